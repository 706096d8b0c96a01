//! Analog beams made for the precoder, and not each for its own user.
//!
//! A [`Tuner`] lowers the objective of `objective.rs`. It moves the phases alone by L-BFGS, and the phases
//! and the elements together by way of each beam's `Latent` weights.

use std::ops::Range;

use haps_gain::{Targets, Weights};
use haps_numerics::normalise;
use rayon::prelude::*;

use crate::descent::descend;
use crate::latent::Latent;
use crate::objective::{Balance, Channels, Model};
use crate::precision::single_will_do;
use crate::problem::UserChannels;
use crate::sparse::Lists;

/// The steps of L-BFGS in a round.
const STEPS: usize = 9;
/// A round of trading balances the powers so many times, each after so many steps.
const BALANCES: usize = 2;
const TRADES: usize = 2;

/// Improves analog beams, a round at a time.
pub struct Tuner<'a> {
    targets: &'a Targets<'a>,
    model: Box<dyn Model>,
    /// Every weight has size 1.
    beams: Lists,
    balance: Balance,
    /// One for each beam, while rounds of trading follow each other.
    latent: Vec<Latent>,
}

impl<'a> Tuner<'a> {
    /// Starts from `weights`, which has the analog beam of each of `members`. `None` if the
    /// precoder cannot serve them all.
    pub fn new(targets: &'a Targets<'a>, members: &'a [usize], weights: &Weights) -> Option<Self> {
        Self::start(targets, members, weights, false)
    }

    /// A tuner that works in single precision where the SINR allows it. That suits the trading of
    /// elements. The small steps of L-BFGS alone need double precision when users stand close together.
    #[doc(hidden)]
    pub fn for_trading(
        targets: &'a Targets<'a>,
        members: &'a [usize],
        weights: &Weights,
    ) -> Option<Self> {
        Self::start(targets, members, weights, true)
    }

    fn start(
        targets: &'a Targets<'a>,
        members: &'a [usize],
        weights: &Weights,
        tries_single: bool,
    ) -> Option<Self> {
        let elements: Vec<u32> = (0..targets.channel.len() as u32).collect();
        let channels = UserChannels::new(targets, members, &elements);
        let beams = weights.0.map(|&(m, weight)| (m, weight / weight.norm()));
        let equal = channels.users.equal_prices(targets.settings.total_power_w(members.len()));
        let start = |model: Box<dyn Model>| {
            let rough = model.balance(&beams, &equal)?;
            let balance = model.balance(&beams, &rough.uplink.prices)?;
            Some(Self { targets, model, beams: beams.clone(), balance, latent: Vec::new() })
        };
        let single = tries_single
            .then(|| Channels::boxed(channels.single(), targets, members))
            .and_then(start);
        // Tuning can raise the SINR tenfold.
        let will_do =
            |tuner: &Self| single_will_do(tuner.sinr()) && single_will_do(10.0 * tuner.sinr());
        single.filter(will_do).or_else(|| start(Channels::boxed(channels, targets, members)))
    }

    /// The least SINR that the beams reach under max-min precoding, or a little less.
    pub fn sinr(&self) -> f64 {
        self.balance.uplink.sinr
    }

    /// Each beam's elements, with their phases in radians.
    pub fn beams(&self) -> Vec<Vec<(u32, f64)>> {
        self.beams
            .iter()
            .map(|taps| taps.iter().map(|(m, weight)| (*m, weight.arg())).collect())
            .collect()
    }

    /// Tunes the phases, and balances the powers again. `None` if the equations became singular.
    pub fn tune_phases(&mut self) -> Option<()> {
        let Balance { uplink, emphasis } = &self.balance;
        let interferers = self.model.interferers(&uplink.prices);
        let mut turns = vec![0.0; self.beams.values().len()];
        let slope = |turns: &[f64]| self.model.slope(&self.turned(turns), &interferers, emphasis);
        descend(&mut turns, STEPS, slope);
        self.beams = self.turned(&turns);
        self.balance = self.model.balance(&self.beams, &uplink.prices)?;
        self.latent.clear();
        Some(())
    }

    /// Lets each beam give up its least useful elements for the most promising. `room` has the
    /// number of further beams that each element may carry, and is kept true.
    pub fn trade_elements(&mut self, room: &mut [usize]) -> Option<()> {
        self.trade_during(room, 0.6..0.6)
    }

    /// A round of [`trade_elements`](Self::trade_elements) that takes a search through this part of its
    /// `progress`, which runs from 0 to 1. Early rounds take long steps, and may lower the SINR for a while.
    #[doc(hidden)]
    pub fn trade_during(&mut self, room: &mut [usize], progress: Range<f64>) -> Option<()> {
        if self.latent.is_empty() {
            self.latent = self.beams.iter().map(|taps| Latent::new(taps, room.len())).collect();
        }
        for step in 0..BALANCES * TRADES {
            let Balance { uplink, emphasis } = &self.balance;
            let gradients = self.model.gradients(
                &self.beams,
                &self.model.interferers(&uplink.prices),
                emphasis,
            )?;
            let done = progress.start
                + (progress.end - progress.start) * step as f64 / (BALANCES * TRADES) as f64;
            let moves = self.latent.par_iter_mut().zip(gradients).enumerate();
            moves.for_each(|(beam, (latent, gradient))| {
                latent.step(&self.beams[beam], &gradient, done)
            });
            let traded = |(taps, latent): (_, &Latent)| {
                latent.trade(taps, &self.targets.channel.working, room)
            };
            self.beams = self.beams.iter().zip(&self.latent).map(traded).collect();
            if step % TRADES == TRADES - 1 {
                let Balance { uplink, emphasis: wanted } =
                    self.model.balance(&self.beams, &uplink.prices)?;
                // A crowd's emphasis would otherwise swing from one step to the next.
                let between = emphasis.iter().zip(wanted).map(|(old, new)| (old * new).sqrt());
                self.balance = Balance { uplink, emphasis: normalise(between.collect()) };
            }
        }
        Some(())
    }

    /// The beams with each weight turned by its angle, in radians.
    fn turned(&self, angles_rad: &[f64]) -> Lists {
        let mut phasors = haps_gain::phasors(angles_rad).into_iter();
        self.beams.map(|&(m, weight)| (m, phasors.next().map_or(weight, |phasor| weight * phasor)))
    }
}
