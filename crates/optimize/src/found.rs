//! A finished search, and its files.

use std::path::Path;

use haps_pipeline::{FileSnapshot, Folder, Observer};
use haps_scenario::Pipeline;
use haps_source::{Remarks, Result, count};
use serde_json::Value;

use crate::record::write_trials;
use crate::{Fresh, Problem, Status, Trial};

/// The trials of a search, of which at least one is feasible.
pub struct Found<'a> {
    /// Every trial, in the order in which they were run.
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

impl Found<'_> {
    /// The best feasible trial.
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

        let mut folder = Folder::open(out, "optimize")?;
        folder.write("", |scratch| {
            self.best.write_case(scratch, "best.toml", &comment)?;
            write_trials(scratch, self.problem.search, &self.best, &self.trials, self.index)?;
            if draws {
                self.picture(fresh).render()?.write(scratch, "search")?;
            }
            Ok(())
        })?;
        folder.commit(observer)
    }
}
