//! The winner's score on draws that the search never saw. Its own score flatters it, since it was
//! chosen for that.

use haps_aggregate::mean_and_interval;
use haps_pipeline::{Observer, Run, draws_at_random};
use haps_scenario::Values;
use haps_scenario::settings::Keep;
use haps_source::{Error, Remarks, Result};

use crate::Found;
use crate::trial::{Quiet, number_in};

const SEEDS: usize = 10;

/// The objective's mean over runs of the winner, each with a seed of its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fresh {
    pub score: f64,
    /// Half the width of the mean's 95% interval.
    pub ci95: f64,
    pub seeds: Vec<u64>,
}

impl Found<'_> {
    /// `None` if nothing is random. Warns of requirements that the fresh runs break.
    pub fn score_afresh(&self, observer: &dyn Observer) -> Result<Option<Fresh>> {
        if !draws_at_random(self.best.shared()) {
            return Ok(None);
        }
        let next = |step| (self.best.shared().seed + step as u64) & i64::MAX as u64;
        let seeds: Vec<u64> = (1..=SEEDS).map(next).collect();
        let progress = observer.begin("rescore", SEEDS);
        let (mut scores, mut breaches) = (Vec::new(), Vec::new());
        for &seed in &seeds {
            let numbers = self.numbers_with(seed, observer)?;
            scores.push(numbers[0]);
            breaches.extend(self.problem.first_breach(&numbers[1..]));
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
        Ok(Some(Fresh { score, ci95, seeds }))
    }

    /// The objective, then each required column.
    fn numbers_with(&self, seed: u64, observer: &dyn Observer) -> Result<Vec<f64>> {
        let reseeded = self.best.candidate(&Values::from([("seed", seed.into())]))?;
        let outcome = Run::new(reseeded).keep(Keep::Results).finish(&Quiet(observer))?;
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
