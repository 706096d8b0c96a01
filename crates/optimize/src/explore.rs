//! The order of the trials: the start, the landmarks, then rounds of scattering and descent.
//!
//! Work that runs side by side sees only the trials before it, and is recorded in a fixed order,
//! so the threads change nothing.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use cobyla::{RhoBeg, StopTols};
use haps_pipeline::Observer;
use haps_scenario::Values;
use haps_source::{Error, Result};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::{Ending, Found, Journal, Problem, Status, Trial};

/// The trials or descents that run side by side. Each trial uses the other threads too.
const LANES: usize = 4;
/// The first step of each lane's descent, as a share of every range.
const STEPS: [f64; LANES] = [0.12, 0.25, 0.06, 0.18];
/// What each round keeps of the last one's steps.
const SHRINKING: f64 = 0.7;
/// After so many rounds the steps are long again, to leave a local optimum.
const CYCLE: usize = 8;
/// A descent ends once its steps are this short.
const LAST_STEP: f64 = 1e-5;

struct Explorer<'a> {
    problem: Problem<'a>,
    observer: &'a dyn Observer,
    journal: &'a Journal,
    progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
    trials: Vec<Trial>,
    /// Each trial's place, by its values. None is run twice.
    known: HashMap<Values, usize>,
}

/// One run of COBYLA.
struct Descent {
    /// Its new trials, and how many it may have.
    trials: Vec<Trial>,
    budget: usize,
    error: Option<Error>,
}

impl<'a> Problem<'a> {
    /// Searches until the evaluations are spent, nothing new is found, or `observer` cancels.
    pub fn solve(self, observer: &dyn Observer) -> Result<Found<'a>> {
        self.solve_into(&Journal::default(), observer)
    }

    /// As [`solve`](Self::solve), with each trial also in `journal` as soon as it ends.
    pub fn solve_into(self, journal: &Journal, observer: &dyn Observer) -> Result<Found<'a>> {
        self.search_into(journal, observer)?.found()
    }

    /// As [`solve_into`](Self::solve_into), with the trials even if none is feasible.
    #[doc(hidden)]
    pub fn search_into(self, journal: &Journal, observer: &dyn Observer) -> Result<Ending<'a>> {
        observer.expect(&self.pipeline.name, &[]);
        let progress = observer.begin("search", self.evaluations);
        let (trials, known) = (Vec::new(), HashMap::new());
        let files = &journal.files;
        let mut explorer = Explorer {
            problem: Problem { files: Some(files), ..self },
            journal,
            observer,
            progress,
            trials,
            known,
        };
        explorer.explore()?;
        Ending::of(self, files.clone(), explorer.trials, observer.is_cancelled())
    }
}

impl Explorer<'_> {
    fn explore(&mut self) -> Result<()> {
        let space = self.problem.space();
        let Some(start) = self.problem.try_start(self.observer)? else { return Ok(()) };
        let landmarks = space.landmarks_from(&start.point);
        self.journal.add(&start);
        self.record([start]);
        self.try_all(landmarks)?;

        let mut random = ChaCha8Rng::seed_from_u64(self.problem.pipeline.shared().seed);
        let (mut round, mut idle_rounds) = (0, 0);
        while self.left() > 0 && idle_rounds < CYCLE {
            let before = self.trials.len();
            let scattered = if round == 0 { self.left() / 8 } else { LANES };
            let mut draw = |_| (0..space.dimensions()).map(|_| random.random::<f64>()).collect();
            self.try_all((0..scattered).map(&mut draw).collect())?;
            self.descend_side_by_side(round)?;
            idle_rounds = if self.trials.len() == before { idle_rounds + 1 } else { 0 };
            round += 1;
        }
        Ok(())
    }

    fn left(&self) -> usize {
        let left = self.problem.evaluations.saturating_sub(self.trials.len());
        if self.observer.is_cancelled() { 0 } else { left }
    }

    fn record(&mut self, trials: impl IntoIterator<Item = Trial>) {
        for trial in trials {
            if !self.known.contains_key(&trial.values) {
                self.known.insert(trial.values.clone(), self.trials.len());
                self.trials.push(trial);
            }
        }
    }

    fn try_at(&self, point: &[f64]) -> Result<Option<Trial>> {
        let trial = self.problem.try_at(point, self.observer);
        trial.iter().flatten().for_each(|trial| self.journal.add(trial));
        if let Some(advance) = &self.progress {
            advance(1.0);
        }
        trial
    }

    fn try_all(&mut self, points: Vec<Vec<f64>>) -> Result<()> {
        for chunk in points.chunks(LANES) {
            let is_new =
                |at: &&Vec<f64>| !self.known.contains_key(&self.problem.space().values_at(at));
            let new: Vec<_> = chunk.iter().filter(is_new).take(self.left()).collect();
            let trials: Result<Vec<_>> = new.par_iter().map(|point| self.try_at(point)).collect();
            self.record(trials?.into_iter().flatten());
        }
        Ok(())
    }

    /// The first round starts from the best few trials. In later ones, half start from the best.
    fn descend_side_by_side(&mut self, round: usize) -> Result<()> {
        let mut starts: Vec<&Trial> =
            self.trials.iter().filter(|trial| trial.status <= Status::Infeasible).collect();
        starts.sort_by(|a, b| a.rank(b));
        let length = 3 * self.problem.space().dimensions() + 6;
        let (mut lanes, mut left) = (Vec::new(), self.left());
        for (lane, step) in STEPS.into_iter().enumerate() {
            let rank = if round == 0 { lane } else { lane.saturating_sub(1) };
            if let Some(&start) = starts.get(rank).filter(|_| left > 0) {
                lanes.push((
                    start,
                    step * SHRINKING.powi((round % CYCLE) as i32),
                    length.min(left),
                ));
                left -= length.min(left);
            }
        }
        let descents: Result<Vec<_>> =
            lanes.par_iter().map(|&(start, step, most)| self.descend(start, step, most)).collect();
        self.record(descents?.into_iter().flatten());
        Ok(())
    }

    fn descend(&self, start: &Trial, step: f64, budget: usize) -> Result<Vec<Trial>> {
        let descent = RefCell::new(Descent { trials: Vec::new(), budget, error: None });
        // COBYLA needs numbers everywhere: a candidate with no score is a little worse than the start.
        let no_cost = start.cost + 0.1 * start.cost.abs().max(1e-9);
        let cost = |at: &[f64], _: &mut ()| {
            self.read(&mut descent.borrow_mut(), at, |trial| trial.cost).unwrap_or(no_cost)
        };
        let margin = |index: usize| {
            let (descent, no_margin) = (&descent, start.margins[index].min(0.0) - 0.1);
            move |at: &[f64], _: &mut ()| {
                let margin = self.read(&mut descent.borrow_mut(), at, |trial| trial.margins[index]);
                // COBYLA nears a limit from either side, so it aims a little inside.
                margin.unwrap_or(no_margin) - LAST_STEP
            }
        };
        let margins: Vec<_> = (0..start.margins.len()).map(margin).collect();
        let bounds = vec![(0.0, 1.0); start.point.len()];
        let stop = StopTols { xtol_abs: vec![LAST_STEP; bounds.len()], ..StopTols::default() };
        // However it ends, its result is among the trials. Known points cost it nothing.
        let (calls, step) = (2 * budget + 1, RhoBeg::All(step));
        cobyla::minimize(cost, &start.point, &bounds, &margins, (), calls, step, Some(stop)).ok();
        let Descent { trials, error, .. } = &mut *descent.borrow_mut();
        error.take().map_or_else(|| Ok(std::mem::take(trials)), Err)
    }

    /// A number of the trial at a point, which runs if it is new and the descent can afford it.
    fn read(&self, descent: &mut Descent, at: &[f64], of: impl Fn(&Trial) -> f64) -> Option<f64> {
        if at.iter().any(|x| !x.is_finite()) {
            return None;
        }
        let at: Vec<f64> = at.iter().map(|x| x.clamp(0.0, 1.0)).collect();
        let values = self.problem.space().values_at(&at);
        let scored = |trial: &Trial| trial.score.map(|_| of(trial));
        let earlier = self.known.get(&values).map(|&index| &self.trials[index]);
        if let Some(trial) = earlier.or_else(|| descent.trials.iter().find(|t| t.values == values))
        {
            return scored(trial);
        }
        if descent.trials.len() == descent.budget {
            return None;
        }
        let trial = self.try_at(&at).map_err(|error| descent.error = Some(error)).ok()??;
        let number = scored(&trial);
        descent.trials.push(trial);
        number
    }
}
