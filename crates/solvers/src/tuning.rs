//! Analog beams made for the precoder, and not each for its own user.
//!
//! A [`Tuner`] lowers the objective of `objective.rs`. It moves the phases alone by L-BFGS, and the phases
//! and the elements together by way of each beam's `Latent` weights.

mod descent;
mod latent;
mod objective;

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::Range;

use haps_numerics::{Simd, normalise, sin_cos_turns};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::dual::Dual;
use crate::fleet::{Duals, Fleet, Reached, Serving, prices};
use crate::platforms::{Hybrid, Platform, budgets_w};
use crate::precision::single_will_do;
use crate::problem::Interferers;
use crate::sparse::Lists;
use descent::descend;
use latent::Latent;
use objective::{Balance, Channels, Model};

/// The steps of L-BFGS in a round.
const STEPS: usize = 9;
/// The same, where the powers are balanced at every step.
const BALANCED_STEPS: usize = 20;
/// A round of trading balances the powers so many times, each after so many steps.
const BALANCES: usize = 2;
const TRADES: usize = 2;

/// The rounds of duality before a fleet's first round of tuning.
const FIRST_BALANCES: usize = 6;

/// One platform's analog beams.
struct Array {
    model: Box<dyn Model>,
    serving: Serving,
    /// Every weight has size 1.
    beams: Lists,
    /// One for each beam, while rounds of trading follow each other.
    latent: Vec<Latent>,
}

/// Improves analog beams, a round at a time: those of one platform, or of several that are coordinated.
pub struct Tuner {
    arrays: Vec<Array>,
    budgets_w: Vec<f64>,
    /// In a fleet its dual variables are the dual powers, which each array divides by its own noise.
    balance: Balance,
    /// Those of a fleet.
    duals: Option<Duals>,
}

impl Tuner {
    /// Starts from the analog beams of the `platforms`, of which there may be any number. If it
    /// `tries_single`, it works in single precision where the SINR allows it. `None` if the precoder cannot
    /// serve all the users.
    pub fn new(platforms: Vec<Platform<Hybrid>>, tries_single: bool) -> Option<Self> {
        let budgets_w = budgets_w(&platforms);
        let (first, mut plans) = (&platforms.first()?.array.0.users, Vec::new());
        let equal = first.equal_prices(budgets_w[0]);
        for (number, platform) in platforms.iter().enumerate() {
            let (channels, analog) = &platform.array;
            let beams = analog.map(|&(m, weight)| (m, weight / weight.norm()));
            plans.push((platform.serving(number, channels.users.gains.nrows()), beams));
        }
        let start = |models: Vec<Box<dyn Model>>| {
            let array =
                |(model, (serving, beams))| Array { model, serving, beams, latent: Vec::new() };
            let uplink = Dual { sinr: 0.0, prices: equal.clone() };
            let mut tuner = Self {
                arrays: models.into_iter().zip(plans.clone()).map(array).collect(),
                budgets_w: budgets_w.clone(),
                balance: Balance { uplink, emphasis: Vec::new() },
                duals: (plans.len() > 1).then(|| Duals::equal(equal.len(), plans.len())),
            };
            for _ in 0..tuner.duals.as_ref().map_or(2, |_| FIRST_BALANCES) {
                tuner.balance = tuner.balanced()?;
            }
            Some(tuner)
        };
        let narrow = |own: &Platform<Hybrid>| Channels::boxed(own.array.0.single(), own.budget_w);
        let single = tries_single.then(|| platforms.iter().map(narrow).collect()).and_then(start);
        // Tuning can raise the SINR tenfold.
        let will_do =
            |tuner: &Self| single_will_do(tuner.sinr()) && single_will_do(10.0 * tuner.sinr());
        let wide = |own: Platform<Hybrid>| Channels::boxed(own.array.0, own.budget_w);
        single.filter(will_do).or_else(|| start(platforms.into_iter().map(wide).collect()))
    }

    /// The least SINR that the beams reach under max-min precoding, or a little less.
    pub fn sinr(&self) -> f64 {
        self.balance.uplink.sinr
    }

    /// Each platform's analog beams, in which every weight has size 1.
    pub fn analog(&self) -> impl Iterator<Item = &Lists> {
        self.arrays.iter().map(|array| &array.beams)
    }

    /// What one more round of duality reaches with the present beams.
    fn balanced(&mut self) -> Option<Balance> {
        let Some(duals) = &mut self.duals else {
            let Array { model, beams, .. } = &self.arrays[0];
            return model.balance(beams, &self.balance.uplink.prices);
        };
        let arrays =
            self.arrays.iter().map(|own| (own.model.chains(&own.beams), own.serving.clone()));
        let now =
            Fleet { arrays: arrays.collect(), budgets_w: &self.budgets_w }.radiate_at(duals)?;
        let Reached { sinr, power_w, .. } = duals.follow(&now)?;
        let emphasis =
            (0..power_w.len()).map(|k| power_w[k] * duals.dual_w[k] * now.coupling.signal[k]);
        Some(Balance {
            emphasis: normalise(emphasis.collect()),
            uplink: Dual { sinr, prices: duals.dual_w.clone() },
        })
    }

    /// The same, with an emphasis halfway to the new one. A crowd's would otherwise swing from step to step.
    fn balanced_gently(&mut self) -> Option<Balance> {
        let Balance { uplink, emphasis: wanted } = self.balanced()?;
        let between = self.balance.emphasis.iter().zip(wanted).map(|(old, new)| (old * new).sqrt());
        Some(Balance { uplink, emphasis: normalise(between.collect()) })
    }

    /// What the array with this `number` hears in the balanced uplink, and its emphasis on each user.
    fn task(&self, number: usize) -> (Interferers, Vec<f64>) {
        let (Array { model, serving, .. }, Balance { uplink, emphasis }) =
            (&self.arrays[number], &self.balance);
        let Some(duals) = &self.duals else {
            return (model.interferers(1.0, &uplink.prices), emphasis.clone());
        };
        let noise = duals.multipliers.weights[number] / self.budgets_w[number];
        let mut own = vec![0.0; emphasis.len()];
        serving.users.iter().for_each(|&user| own[user] = emphasis[user]);
        (model.interferers(noise, &prices(&uplink.prices, model.terms())), normalise(own))
    }

    /// Tunes the phases, and balances the powers again. `None` if the equations became singular.
    pub fn tune_phases(&mut self) -> Option<()> {
        for number in 0..self.arrays.len() {
            let ((interferers, emphasis), array) = (self.task(number), &mut self.arrays[number]);
            let mut turns = vec![0.0; array.beams.values().len()];
            let slope =
                |turns: &[f64]| array.model.slope(&array.turned(turns), &interferers, &emphasis);
            descend(&mut turns, STEPS, slope);
            array.beams = array.turned(&turns);
            array.latent.clear();
        }
        self.balance =
            if self.duals.is_some() { self.balanced_gently()? } else { self.balanced()? };
        Some(())
    }

    /// Tunes a lone array's phases for the max-min SINR itself, with the powers balanced anew at every step. A
    /// step costs twice as much as one of [`tune_phases`](Self::tune_phases), whose rounds overshoot where the
    /// chains have few shifters. A fleet has those rounds all the same.
    pub fn tune_balanced(&mut self) -> Option<()> {
        let [array] = &mut self.arrays[..] else { return self.tune_phases() };
        let best = RefCell::new(self.balance.uplink.clone());
        let slope = |turns: &[f64]| {
            let beams = array.turned(turns);
            let Balance { uplink, emphasis } =
                array.model.balance(&beams, &best.borrow().prices)?;
            let interferers = array.model.interferers(1.0, &uplink.prices);
            let slope = array.model.slope(&beams, &interferers, &emphasis)?;
            if uplink.sinr > best.borrow().sinr {
                best.replace(uplink);
            }
            Some(slope)
        };
        let mut turns = vec![0.0; array.beams.values().len()];
        descend(&mut turns, BALANCED_STEPS, slope);
        array.beams = array.turned(&turns);
        self.balance = array.model.balance(&array.beams, &best.into_inner().prices)?;
        Some(())
    }

    /// Lets each beam give up its least useful elements for the most promising of those that are `working`.
    /// Each platform's `rooms` has the number of further beams that each element may carry, and is kept true.
    /// The round takes a search through this part of its `progress`, which runs from 0 to 1.
    pub fn trade_elements(
        &mut self,
        working: &[f64],
        rooms: &mut [&mut [usize]],
        progress: Range<f64>,
    ) -> Option<()> {
        for step in 0..BALANCES * TRADES {
            let done = progress.start
                + (progress.end - progress.start) * step as f64 / (BALANCES * TRADES) as f64;
            for (number, room) in rooms.iter_mut().enumerate() {
                let (interferers, emphasis) = self.task(number);
                self.arrays[number].trade(&interferers, &emphasis, (working, room), done)?;
            }
            if step % TRADES == TRADES - 1 {
                self.balance = self.balanced_gently()?;
            }
        }
        Some(())
    }
}

impl Array {
    /// One step of trading, when the share `done` of the search is done.
    fn trade(
        &mut self,
        interferers: &Interferers,
        emphasis: &[f64],
        (working, room): (&[f64], &mut [usize]),
        done: f64,
    ) -> Option<()> {
        if self.latent.is_empty() {
            self.latent = self.beams.iter().map(|taps| Latent::new(taps, room.len())).collect();
        }
        let gradients = self.model.gradients(&self.beams, interferers, emphasis)?;
        let moves = self.latent.par_iter_mut().zip(gradients).enumerate();
        moves
            .for_each(|(beam, (latent, gradient))| latent.step(&self.beams[beam], &gradient, done));
        let traded = |(taps, latent): (_, &Latent)| latent.trade(taps, working, room);
        self.beams = self.beams.iter().zip(&self.latent).map(traded).collect();
        Some(())
    }

    /// The beams with each weight turned by its angle, in radians.
    fn turned(&self, angles_rad: &[f64]) -> Lists {
        let mut phasors = vec![Complex64::ZERO; angles_rad.len()];
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (phasor, angle) in phasors.iter_mut().zip(angles_rad) {
                    (phasor.im, phasor.re) = sin_cos_turns(angle / TAU);
                }
            },
        );
        let mut phasors = phasors.into_iter();
        self.beams.map(|&(m, weight)| (m, phasors.next().map_or(weight, |phasor| weight * phasor)))
    }
}
