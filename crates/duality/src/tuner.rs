//! The tuning of a drop's analog beams.

use std::ops::Range;

use haps_gain::{Targets, Weights};

use crate::channels::{platforms, user_channels};

/// Improves analog beams for the max-min precoder, a round at a time.
pub struct Tuner<'a> {
    targets: &'a Targets<'a>,
    solver: haps_solvers::Tuner,
}

impl<'a> Tuner<'a> {
    /// Starts from `weights`, which has any number of analog beams for the users `members`. `None` if the
    /// precoder cannot serve them all.
    pub fn new(targets: &'a Targets<'a>, members: &'a [usize], weights: &Weights) -> Option<Self> {
        Self::together(targets, &[(members, weights)], false)
    }

    /// A tuner for platforms that spare each other's users. Each of `groups` has one's users and its analog
    /// beams. If it `tries_single`, it works in single precision where the SINR allows it. That suits the
    /// trading of elements. The small steps of L-BFGS alone need double precision when users stand close together.
    #[doc(hidden)]
    pub fn together(
        targets: &'a Targets<'a>,
        groups: &[(&[usize], &Weights)],
        tries_single: bool,
    ) -> Option<Self> {
        let users: Vec<&[usize]> = groups.iter().map(|group| group.0).collect();
        let platforms = platforms(targets, &users, |seen, all, number| {
            (user_channels(seen, all, &seen.all_elements()), groups[number].1.0.clone())
        });
        Some(Self { targets, solver: haps_solvers::Tuner::new(platforms, tries_single)? })
    }

    /// The least SINR that the beams reach under max-min precoding, or a little less.
    pub fn sinr(&self) -> f64 {
        self.solver.sinr()
    }

    /// Each beam's elements, with their phases in radians. One platform's beams follow another's.
    pub fn beams(&self) -> Vec<Vec<(u32, f64)>> {
        let beams = self.solver.analog().flat_map(|own| own.iter());
        beams.map(|taps| taps.iter().map(|(m, weight)| (*m, weight.arg())).collect()).collect()
    }

    /// Tunes the phases, and balances the powers again. `None` if the equations became singular.
    pub fn tune_phases(&mut self) -> Option<()> {
        self.solver.tune_phases()
    }

    /// Tunes the phases with the powers balanced anew at every step, which suits subarrays.
    #[doc(hidden)]
    pub fn tune_balanced(&mut self) -> Option<()> {
        self.solver.tune_balanced()
    }

    /// Lets each beam give up its least useful elements for the most promising. `room` has the
    /// number of further beams that each element may carry, and is kept true.
    pub fn trade_elements(&mut self, room: &mut [usize]) -> Option<()> {
        self.trade_during(&mut [room], 0.6..0.6)
    }

    /// A round of [`trade_elements`](Self::trade_elements) that takes a search through this part of its
    /// `progress`, which runs from 0 to 1. Early rounds take long steps, and may lower the SINR for a while.
    #[doc(hidden)]
    pub fn trade_during(&mut self, rooms: &mut [&mut [usize]], progress: Range<f64>) -> Option<()> {
        self.solver.trade_elements(&self.targets.channel.working, rooms, progress)
    }
}
