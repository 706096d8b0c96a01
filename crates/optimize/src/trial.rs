//! One candidate, run and judged.

use std::cmp::Ordering;

use haps_pipeline::{FileSnapshot, Job, Observer, Run};
use haps_scenario::settings::Keep;
use haps_scenario::{Column, Pipeline, Search, Values};
use haps_source::{Error, ErrorKind, Remarks, Result, did_you_mean};
use haps_tables::Record;
use serde_json::{Value, json};

use crate::space::Space;

/// A pipeline of one case, with what its `[optimize]` asks.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Problem<'a> {
    /// The pipeline whose keys are varied.
    pub pipeline: &'a Pipeline,
    /// The objective, the requirements and the keys to vary.
    pub search: &'a Search,
    /// The most trials.
    pub evaluations: usize,
    /// The input files, once a search has begun.
    pub(crate) files: Option<&'a FileSnapshot>,
}

/// How a trial went, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// It ran, and meets every requirement.
    Feasible,
    /// It breaks a requirement.
    Infeasible,
    /// The pipeline's own values, where they are not within `vary`.
    Outside,
    /// Its settings are not allowed.
    Refused,
    /// Its run ended in an error, or left a needed column empty.
    Failed,
}

impl Status {
    /// The status as the table of trials spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::Outside => "outside",
            Self::Refused => "refused",
            Self::Failed => "failed",
        }
    }
}

/// One setting of the varied keys, and what came of it.
#[derive(Clone, Debug)]
pub struct Trial {
    /// The values of the varied keys.
    pub values: Values,
    /// Whether it ran and met the requirements.
    pub status: Status,
    /// Its objective, if it ran.
    pub score: Option<f64>,
    /// Its row of the summary, or nothing.
    pub summary: Record,
    pub(crate) reason: Option<String>,
    pub(crate) remarks: Remarks,
    pub(crate) point: Vec<f64>,
    /// The score, with the sign that makes less better.
    pub(crate) cost: f64,
    /// How far it is inside each finite end of a requirement, in units of that end or of 1.
    pub(crate) margins: Vec<f64>,
}

impl Trial {
    /// Orders two trials, with the better one first.
    pub(crate) fn rank(&self, other: &Self) -> Ordering {
        let excess = |trial: &Self| trial.margins.iter().map(|x| (-x).max(0.0) + 0.0).sum::<f64>();
        let by_excess = excess(self).total_cmp(&excess(other));
        self.status.cmp(&other.status).then(by_excess).then(self.cost.total_cmp(&other.cost))
    }
}

/// An observer that passes on a request to cancel, and none of a candidate's progress or remarks.
pub(crate) struct Quiet<'a>(pub &'a dyn Observer);

impl Observer for Quiet<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

impl<'a> Problem<'a> {
    /// The search that `pipeline` asks for. A pipeline without `[optimize]` is an error.
    pub fn of(pipeline: &'a Pipeline) -> Result<Self> {
        let Some(search) = pipeline.search() else {
            return Err(Error::input(format!("`{}` has no [optimize] table", pipeline.name))
                .help("add one; `haps init design` writes an example"));
        };
        if !pipeline.swept.is_empty() || pipeline.cases.len() > 1 {
            let error = Error::input("a search starts from one case, not a sweep or several cases")
                .at(search.objective.place.clone())
                .help("remove [sweep] and [[case]], or move a swept key to `vary`");
            return Err(pipeline.cases[0].blame(&pipeline.swept, error));
        }
        let problem = Self { pipeline, search, evaluations: search.evaluations, files: None };
        let middle = vec![0.5; problem.space().dimensions()];
        pipeline.check_used_with(&problem.space().values_at(&middle))?;
        Ok(problem)
    }

    fn files(self) -> FileSnapshot {
        self.files.cloned().unwrap_or_default()
    }

    pub(crate) fn space(self) -> Space<'a> {
        Space(&self.search.vary)
    }

    /// The pipeline with the values of a `trial`.
    pub(crate) fn pipeline_of(self, trial: &Trial) -> Result<Pipeline> {
        // The start sets nothing: a default that is written out can switch other keys on.
        let written = &self.pipeline.cases[0].values;
        let is_start = trial.values.iter().all(|(key, value)| written.get(key) == Some(value));
        self.pipeline.candidate(&if is_start { Values::new() } else { trial.values.clone() })
    }

    /// The objective, then each required column.
    pub(crate) fn columns(self) -> impl Iterator<Item = &'a Column> {
        let required = self.search.require.iter().map(|requirement| &requirement.column);
        [&self.search.objective].into_iter().chain(required)
    }

    /// The trial of the pipeline as it is written, or from the middle of a key that it leaves unset.
    pub(crate) fn try_start(self, observer: &dyn Observer) -> Result<Option<Trial>> {
        let mut values = self.pipeline.cases[0].values.clone();
        if self.pipeline.shared().platform.count.is_some() {
            let site = Job::unchecked(self.pipeline.candidate(&Values::new())?, &self.files())?
                .cases
                .swap_remove(0)
                .site;
            let positions_km: Vec<[f64; 2]> =
                site.positions_m()?.iter().map(|at| at.map(|metres| metres / 1e3)).collect();
            values.insert("platform.positions_km", json!(positions_km));
        }
        values.retain(|key, _| self.search.vary.iter().any(|varied| varied.key.name == *key));
        let (inside, point) = (self.space().holds(&values), self.space().point_near(&values));
        if values.len() < self.search.vary.len() {
            return self.try_at(&point, observer);
        }
        let candidate = self.pipeline.candidate(&Values::new());
        let mut trial = self.judge(candidate, values, point, observer)?;
        if let Some(trial) = trial.as_mut().filter(|trial| !inside && trial.score.is_some()) {
            trial.status = Status::Outside;
            trial.reason = Some("the pipeline's own values are not within `vary`".into());
        }
        Ok(trial)
    }

    /// Runs the trial at `point`, or gives `None` if it was stopped. An error is one that every candidate would have.
    pub(crate) fn try_at(self, point: &[f64], observer: &dyn Observer) -> Result<Option<Trial>> {
        let values = self.space().values_at(point);
        self.judge(self.pipeline.candidate(&values), values, point.to_vec(), observer)
    }

    fn judge(
        self,
        candidate: Result<Pipeline>,
        values: Values,
        point: Vec<f64>,
        observer: &dyn Observer,
    ) -> Result<Option<Trial>> {
        if observer.is_cancelled() {
            return Ok(None);
        }
        let mut trial = Trial {
            values,
            point,
            status: Status::Failed,
            score: None,
            summary: Record::new(),
            reason: None,
            remarks: Remarks::default(),
            cost: 0.0,
            margins: Vec::new(),
        };
        match candidate.and_then(|one| {
            Run::new(one).files(&self.files()).keep(Keep::Results).finish(&Quiet(observer))
        }) {
            Ok(mut outcome) => {
                // The seed is never idle in a search.
                let idle = outcome.job.idle_seed();
                outcome.remarks.warnings.retain(|warning| Some(warning.as_str()) != idle);
                (trial.summary, trial.remarks) = (outcome.summary.remove(0), outcome.remarks);
                trial.summary.shift_remove("case");
                self.score(&mut trial)?;
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => return Ok(None),
            Err(error) => {
                if matches!(error.kind(), ErrorKind::Setting | ErrorKind::TooLarge) {
                    trial.status = Status::Refused;
                }
                trial.reason = Some(error.cause().to_owned());
            }
        }
        Ok(Some(trial))
    }

    fn score(self, trial: &mut Trial) -> Result<()> {
        let mut numbers = Vec::new();
        for column in self.columns() {
            match number_in(&trial.summary, column)? {
                Some(number) => numbers.push(number),
                None => trial.reason = Some(format!("the summary's {} is empty", column.name)),
            }
        }
        if trial.reason.is_some() {
            return Ok(());
        }
        trial.score = Some(numbers[0]);
        trial.cost = if self.search.maximizes { -numbers[0] } else { numbers[0] };
        for (requirement, &value) in self.search.require.iter().zip(&numbers[1..]) {
            for (end, inward) in [(requirement.low, 1.0), (requirement.high, -1.0)] {
                if end.is_finite() {
                    trial.margins.push(inward * (value - end) / end.abs().max(1.0));
                }
            }
        }
        trial.reason = self.first_breach(&numbers[1..]);
        trial.status = if trial.reason.is_some() { Status::Infeasible } else { Status::Feasible };
        Ok(())
    }

    /// In words, the first requirement that these values of the required columns break.
    pub(crate) fn first_breach(self, values: &[f64]) -> Option<String> {
        let mut pairs = self.search.require.iter().zip(values);
        let (range, value) = pairs.find(|(range, x)| !(range.low..=range.high).contains(*x))?;
        Some(format!("{} is {value}, outside [{}, {}]", range.column.name, range.low, range.high))
    }
}

/// The summary's number in `column`, or `None` if that is empty.
pub(crate) fn number_in(summary: &Record, column: &Column) -> Result<Option<f64>> {
    summary.get(&column.name).map(Value::as_f64).ok_or_else(|| {
        let names: Vec<&str> = summary.keys().map(String::as_str).collect();
        let near = did_you_mean(&column.name, names.iter().copied());
        Error::input(format!("the summary has no numeric column `{}`", column.name))
            .at(column.place.clone())
            .help(format!("{near}it has {}", names.join(", ")))
    })
}
