//! Analog beams made for the precoder, and not each for its own user.
//!
//! A [`Tuner`] lowers the objective of `objective.rs`. It moves the phases alone by L-BFGS, and the phases
//! and the elements together by way of each beam's `Latent` weights.

use std::f64::consts::TAU;
use std::ops::Range;

use haps_numerics::{Simd, normalise, sin_cos_turns};
use num_complex::Complex64;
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
pub struct Tuner {
    model: Box<dyn Model>,
    /// Every weight has size 1.
    beams: Lists,
    balance: Balance,
    /// One for each beam, while rounds of trading follow each other.
    latent: Vec<Latent>,
}

impl Tuner {
    /// Starts from the `analog` beams, of which there may be any number, for users who share `budget_w`. If
    /// it `tries_single`, it works in single precision where the SINR allows it. `None` if the precoder
    /// cannot serve them all.
    pub fn new(
        channels: UserChannels,
        analog: &Lists,
        budget_w: f64,
        tries_single: bool,
    ) -> Option<Self> {
        let beams = analog.map(|&(m, weight)| (m, weight / weight.norm()));
        let equal = channels.users.equal_prices(budget_w);
        let start = |model: Box<dyn Model>| {
            let rough = model.balance(&beams, &equal)?;
            let balance = model.balance(&beams, &rough.uplink.prices)?;
            Some(Self { model, beams: beams.clone(), balance, latent: Vec::new() })
        };
        let single =
            tries_single.then(|| Channels::boxed(channels.single(), budget_w)).and_then(start);
        // Tuning can raise the SINR tenfold.
        let will_do =
            |tuner: &Self| single_will_do(tuner.sinr()) && single_will_do(10.0 * tuner.sinr());
        single.filter(will_do).or_else(|| start(Channels::boxed(channels, budget_w)))
    }

    /// The least SINR that the beams reach under max-min precoding, or a little less.
    pub fn sinr(&self) -> f64 {
        self.balance.uplink.sinr
    }

    /// The analog beams, in which every weight has size 1.
    pub fn analog(&self) -> &Lists {
        &self.beams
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

    /// Lets each beam give up its least useful elements for the most promising of those that are `working`.
    /// `room` has the number of further beams that each element may carry, and is kept true. The round
    /// takes a search through this part of its `progress`, which runs from 0 to 1.
    pub fn trade_elements(
        &mut self,
        working: &[f64],
        room: &mut [usize],
        progress: Range<f64>,
    ) -> Option<()> {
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
            let traded = |(taps, latent): (_, &Latent)| latent.trade(taps, working, room);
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
