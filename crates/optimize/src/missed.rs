//! A search in which no candidate was feasible, and its files.

use std::path::Path;

use haps_pipeline::{FileSnapshot, Folder, Observer};
use haps_source::{Error, ErrorKind, Result, count};

use crate::record::write_trials;
use crate::{Found, Problem, Status, Trial};

/// How a search ended.
#[doc(hidden)]
pub enum Ending<'a> {
    Found(Box<Found<'a>>),
    Missed(Missed<'a>),
}

/// The trials of a search, of which none is feasible.
#[doc(hidden)]
#[non_exhaustive]
pub struct Missed<'a> {
    pub trials: Vec<Trial>,
    /// Whether the search was cut short.
    pub stopped: bool,
    /// The place of the trial that ranks first, if there is any trial.
    first: Option<usize>,
    problem: Problem<'a>,
}

impl<'a> Ending<'a> {
    pub(crate) fn of(
        problem: Problem<'a>,
        files: FileSnapshot,
        trials: Vec<Trial>,
        stopped: bool,
    ) -> Result<Self> {
        let within = trials.iter().enumerate().filter(|(_, trial)| trial.status != Status::Outside);
        let first = within.min_by(|a, b| a.1.rank(b.1)).map(|(index, _)| index);
        Ok(match first.or((!trials.is_empty()).then_some(0)) {
            Some(index) if trials[index].status == Status::Feasible => {
                let best = problem.pipeline_of(&trials[index])?;
                Self::Found(Box::new(Found { trials, index, best, stopped, problem, files }))
            }
            first => Self::Missed(Missed { trials, stopped, first, problem }),
        })
    }

    /// The search that found a winner, or the error that says why there is none.
    pub fn found(self) -> Result<Found<'a>> {
        match self {
            Self::Found(found) => Ok(*found),
            Self::Missed(missed) => Err(missed.error()),
        }
    }
}

impl Missed<'_> {
    /// The trial that breaks the requirements least, with its place. There is none if no candidate
    /// had a score.
    pub fn nearest(&self) -> Option<(usize, &Trial)> {
        let index = self.first?;
        Some((index, &self.trials[index])).filter(|(_, trial)| trial.status == Status::Infeasible)
    }

    pub fn error(&self) -> Error {
        let Some(first) = self.first.filter(|_| !self.stopped) else {
            return Error::system("the search was stopped before any candidate was feasible")
                .of_kind(ErrorKind::Cancelled);
        };
        let search = self.problem.search;
        let (place, cure) = match search.require.first().filter(|_| self.nearest().is_some()) {
            Some(first) => {
                (&first.column.place, "loosen `require`, widen `vary`, or raise `evaluations`")
            }
            None => (
                &search.vary[0].place,
                "change `vary` or the objective, or raise `evaluations`; `haps run` tries the start",
            ),
        };
        let reason = self.trials[first].reason.as_deref().unwrap_or_default();
        let trials = count(self.trials.len(), "trial");
        Error::input(format!("no candidate is feasible in {trials}: {reason}"))
            .at(place.clone())
            .help(cure)
    }

    /// Writes `trials.parquet`, and the nearest miss as `nearest.toml`, in place of an earlier search's
    /// files. Returns the files' names. With no trial at all, it leaves the folder as it is.
    pub fn publish(&self, out: &Path, observer: &dyn Observer) -> Result<Vec<String>> {
        let Some(first) = self.first else { return Ok(Vec::new()) };
        let nearest =
            self.nearest().map(|(_, trial)| self.problem.pipeline_of(trial)).transpose()?;
        let mut folder = Folder::open(out, "optimize")?;
        folder.write("", |scratch| {
            if let Some(pipeline) = &nearest {
                let comment = format!(
                    "The nearest miss of {}. It is not feasible: {}.\n",
                    count(self.trials.len(), "trial"),
                    self.trials[first].reason.as_deref().unwrap_or_default()
                );
                pipeline.write_case(scratch, "nearest.toml", &comment)?;
            }
            let pipeline = nearest.as_ref().unwrap_or(self.problem.pipeline);
            write_trials(scratch, self.problem.search, pipeline, &self.trials, first)
        })?;
        folder.commit(observer)
    }
}
