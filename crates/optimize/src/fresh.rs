//! The winner's score on draws that the search never saw. Its own score flatters it, since it was
//! chosen for that.

use haps_aggregate::mean_and_interval;
use haps_pipeline::{Observer, Run, draws_at_random};
use haps_scenario::settings::Keep;
use haps_scenario::{Pipeline, Values};
use haps_source::{Error, Remarks, Result};

use crate::trial::{Quiet, number_in};
use crate::{Found, Status};

const SEEDS: usize = 10;

/// The objective's mean over runs of the winner, each with a seed of its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fresh {
    /// The mean of the objective.
    pub score: f64,
    /// Half the width of the mean's 95% interval.
    pub ci95: f64,
    /// The seed of each run.
    pub seeds: Vec<u64>,
    /// The mean of the pipeline as it is written, over the same seeds, if it has a score.
    pub start_score: Option<f64>,
    start_ci95: f64,
}

impl Found<'_> {
    /// Scores the winner on new seeds, and warns of requirements that it then breaks. `None` if nothing is random.
    pub fn score_afresh(&self, observer: &dyn Observer) -> Result<Option<Fresh>> {
        if !draws_at_random(self.best.shared()) {
            return Ok(None);
        }
        let next = |step| (self.best.shared().seed + step as u64) & i64::MAX as u64;
        let seeds: Vec<u64> = (1..=SEEDS).map(next).collect();
        let progress = observer.begin("rescore", SEEDS);
        let start = self.start().filter(|_| self.index > 0);
        let (mut scores, mut breaches, mut start_scores) = (Vec::new(), Vec::new(), Vec::new());
        for &seed in &seeds {
            let numbers = self.numbers_with(&self.best, seed, observer)?;
            scores.push(numbers[0]);
            breaches.extend(self.problem.first_breach(&numbers[1..]));
            start_scores.push(match &start {
                Some(start) => {
                    self.numbers_with(start, seed, observer).ok().map(|numbers| numbers[0])
                }
                None => (self.index == 0).then_some(numbers[0]),
            });
            if let Some(advance) = &progress {
                advance(1.0);
            }
        }
        if let Some(first) = breaches.first() {
            let mut remarks = Remarks::default();
            let broken = breaches.len();
            remarks.warn(format!(
                "the winner breaks a requirement with {broken} of {SEEDS} fresh seeds: {first}"
            ));
            observer.remarks(&remarks);
        }
        let (score, ci95) = mean_and_interval(scores);
        let start = start_scores.into_iter().collect::<Option<Vec<f64>>>().map(mean_and_interval);
        let (start_score, start_ci95) = start.unzip();
        Ok(Some(Fresh { score, ci95, seeds, start_score, start_ci95: start_ci95.unwrap_or(0.0) }))
    }

    /// The first trial as a pipeline, if it had a score.
    fn start(&self) -> Option<Pipeline> {
        let start = self.trials.first().filter(|start| start.score.is_some())?;
        self.problem.pipeline_of(start).ok()
    }

    /// Makes the start the winner if it is feasible, and does better on the `fresh` seeds than the
    /// search's best. That one then only fitted the search's own draws. Returns a warning that says so.
    pub fn keep_start_if_better(&mut self, fresh: &mut Fresh) -> Option<String> {
        let start_score =
            fresh.start_score.filter(|_| self.trials[0].status == Status::Feasible)?;
        let loses = if self.problem.search.maximizes {
            fresh.score < start_score
        } else {
            fresh.score > start_score
        };
        let start = self.start().filter(|_| loses)?;
        let warning = format!(
            "the search found nothing better than its start: on fresh seeds, trial {} has {} = {:.4} and the start {start_score:.4}, so the start is kept; raise users.drops, so that the search cannot fit its own draws",
            self.index, self.problem.search.objective.name, fresh.score
        );
        (self.index, self.best) = (0, start);
        (fresh.score, fresh.ci95) = (start_score, fresh.start_ci95);
        Some(warning)
    }

    /// The objective, then each required column.
    fn numbers_with(
        &self,
        pipeline: &Pipeline,
        seed: u64,
        observer: &dyn Observer,
    ) -> Result<Vec<f64>> {
        let reseeded = pipeline.candidate(&Values::from([("seed", seed.into())]))?;
        let outcome =
            Run::new(reseeded).files(&self.files).keep(Keep::Results).finish(&Quiet(observer))?;
        let mut numbers = Vec::new();
        for column in self.problem.columns() {
            numbers.push(number_in(&outcome.summary[0], column)?.ok_or_else(|| {
                Error::input(format!("the winner has no {} with seed {seed}", column.name))
                    .at(column.place.clone())
                    .help("raise users.drops, so that the search sees such draws too")
            })?);
        }
        Ok(numbers)
    }
}
