//! A finished search, and its files.

use std::path::Path;

use haps_pipeline::{FileSnapshot, Folder, Observer};
use haps_scenario::Pipeline;
use haps_source::{Error, ErrorKind, Remarks, Result, count};
use haps_tables::{Provenance, Record, write_records};
use serde_json::Value;

use crate::{Fresh, Problem, Status, Trial};

/// The trials of a search, of which at least one is feasible.
pub struct Found<'a> {
    pub trials: Vec<Trial>,
    /// The winner's index in `trials`.
    pub index: usize,
    /// The winner, as a pipeline.
    pub best: Pipeline,
    /// Whether the search was cut short.
    pub stopped: bool,
    pub(crate) problem: Problem<'a>,
    pub(crate) files: FileSnapshot,
}

/// Why the nearest of `trials` to being feasible is not.
fn none_feasible(problem: Problem, nearest: &Trial, trials: usize) -> Error {
    let (place, cure) = match problem.search.require.first() {
        Some(first) if nearest.status == Status::Infeasible => {
            (&first.column.place, "loosen `require`, widen `vary`, or raise `evaluations`")
        }
        _ => (
            &problem.search.vary[0].place,
            "change `vary` or the objective, or raise `evaluations`; `haps run` tries the start",
        ),
    };
    let reason = nearest.reason.as_deref().unwrap_or_default();
    Error::input(format!("no candidate is feasible in {}: {reason}", count(trials, "trial")))
        .at(place.clone())
        .help(cure)
}

impl<'a> Found<'a> {
    pub(crate) fn among(
        problem: Problem<'a>,
        files: FileSnapshot,
        trials: Vec<Trial>,
        stopped: bool,
    ) -> Result<Self> {
        let within = trials.iter().enumerate().filter(|(_, trial)| trial.status != Status::Outside);
        match within.min_by(|a, b| a.1.rank(b.1)).or(trials.first().map(|start| (0, start))) {
            Some((index, winner)) if winner.status == Status::Feasible => {
                let best = problem.pipeline_of(winner)?;
                Ok(Self { trials, index, best, stopped, problem, files })
            }
            Some((_, nearest)) if !stopped => Err(none_feasible(problem, nearest, trials.len())),
            _ => Err(Error::system("the search was stopped before any candidate was feasible")
                .of_kind(ErrorKind::Cancelled)),
        }
    }

    pub fn winner(&self) -> &Trial {
        &self.trials[self.index]
    }

    /// What the winner's run said, and what is worth saying of the search.
    pub fn remarks(&self) -> Remarks {
        let mut remarks = self.winner().remarks.clone();
        let trials = count(self.trials.len(), "trial");
        if self.stopped {
            remarks.note(format!("the search was stopped after {trials}, and keeps its best"));
        } else if self.trials.len() < self.problem.evaluations {
            remarks.note(format!("the search found nothing new to try after {trials}"));
        }
        for path in self.files.changed(self.best.library) {
            remarks.warn(format!("{path} has changed since the search began; every trial used it as it was, so best.toml will now give other numbers"));
        }
        if self.trials[0].status == Status::Outside {
            remarks.note("the pipeline's own values are not within `vary`, so they cannot win");
        }
        let lost: Vec<&Trial> = self.trials.iter().filter(|trial| trial.score.is_none()).collect();
        if let Some(reason) = lost.first().and_then(|trial| trial.reason.as_ref()) {
            let lost = lost.len();
            remarks.warn(format!("{lost} of {trials} had no score; in the first, {reason}"));
        }
        let scores: Vec<f64> = self.trials.iter().filter_map(|trial| trial.score).collect();
        if scores.len() > 1 && scores.iter().all(|&score| score == scores[0]) {
            let objective = &self.problem.search.objective.name;
            remarks.warn(format!("what is varied does not change {objective}"));
        }
        remarks
    }

    /// The best feasible score up to each trial.
    pub(crate) fn best_so_far(&self) -> Vec<Option<f64>> {
        let (mut best, mut scores) = (None::<&Trial>, Vec::new());
        for trial in &self.trials {
            if trial.status == Status::Feasible && best.is_none_or(|best| trial.cost < best.cost) {
                best = Some(trial);
            }
            scores.push(best.and_then(|best| best.score));
        }
        scores
    }

    fn rows(&self) -> Vec<Record> {
        let mut rows = Vec::new();
        for (index, (trial, best)) in self.trials.iter().zip(self.best_so_far()).enumerate() {
            let mut row = Record::new();
            let mut put = |name: &str, value: Value| row.insert(name.to_owned(), value);
            put("trial", index.into());
            put("status", trial.status.name().into());
            put("score", trial.score.into());
            put("best_score", best.into());
            for varied in &self.problem.search.vary {
                put(varied.key.name, trial.values.get(varied.key.name).cloned().into());
            }
            for column in self.winner().summary.keys() {
                put(column, trial.summary.get(column).cloned().into());
            }
            put("reason", trial.reason.clone().unwrap_or_default().into());
            rows.push(row);
        }
        rows
    }

    /// Refuses, before a search, a folder that [`publish`](Self::publish) would.
    pub fn check_folder(out: &Path, draws: bool) -> Result<()> {
        let names = ["best.toml", "trials.parquet", "search.png", "search.svg", "search.pdf"];
        Folder::check(out, "optimize", &names[..if draws { 5 } else { 2 }])
    }

    /// Writes `best.toml`, `trials.parquet` and perhaps the picture, and returns the files' names.
    pub fn publish(
        &self,
        out: &Path,
        fresh: Option<&Fresh>,
        draws: bool,
        observer: &dyn Observer,
    ) -> Result<Vec<String>> {
        let objective = &self.problem.search.objective.name;
        let mut comment = format!(
            "The best of {}: {objective} = {} in the search.\n",
            count(self.trials.len(), "trial"),
            Value::from(self.winner().score)
        );
        if let Some(Fresh { score, ci95, start_score, .. }) = fresh {
            comment += &format!("With fresh seeds: {score} ± {ci95} (95%).\n");
            start_score
                .iter()
                .for_each(|start| comment += &format!("The start has {start} with those seeds.\n"));
        }
        let settings = self.best.cases[0].values.iter();
        let mut shared: Record = settings.map(|(key, x)| ((*key).to_owned(), x.clone())).collect();
        shared.retain(|key, _| !self.winner().values.contains_key(key.as_str()));
        let provenance = Provenance::new("optimize", shared);

        let mut folder = Folder::open(out, "optimize")?;
        folder.write("", |scratch| {
            self.best.write_case(scratch, "best.toml", &comment)?;
            write_records(&scratch.join("trials.parquet"), &provenance, &self.rows())?;
            if draws {
                self.picture(fresh).render()?.write(scratch, "search")?;
            }
            Ok(())
        })?;
        folder.commit(observer)
    }
}
