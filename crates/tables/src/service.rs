//! Who is served: who gets the rate that was promised or asked for. The summary, the pictures and
//! the exports all ask here.

use haps_source::{Error, Result};

use crate::{ACTIVE_USERS, Bounds, Keyed, SERVED};

/// A rate may fall short by this share, which is rounding.
const ROUNDING: f64 = 1e-9;

/// What a case's rates are measured against.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Service {
    /// The rate that every user must get. If it is set, it decides who is served, and no demand does.
    pub target_mbps: Option<f64>,
    /// Whether the beams have demands: these, or else those in the table.
    pub has_demands: bool,
    /// The demands: one for all beams, or one for each.
    pub demands_mbps: Option<Vec<f64>>,
}

/// What the users of one drop get.
#[derive(Clone, Copy)]
pub struct Delivery<'a> {
    /// The beam that serves each user.
    pub beam: &'a [usize],
    /// Each user's rate.
    pub rate_bps: &'a [f64],
    /// The active users that each row stands for, where that is not one.
    pub active: Option<&'a [f64]>,
    /// The users' own demands.
    pub demand_mbps: Option<&'a [f64]>,
}

/// The judgement on each user of one drop.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    /// Whether the user gets its target or its demand.
    pub served: Vec<bool>,
    /// Under demands: what the user's beam carries, over what it asks for.
    pub demand_ratio: Option<Vec<f64>>,
}

impl Service {
    /// Empty `demands_mbps` stand for those of the users themselves.
    #[doc(hidden)]
    pub fn new(target_mbps: Option<f64>, demands_mbps: Option<&[f64]>) -> Self {
        Self {
            target_mbps,
            has_demands: demands_mbps.is_some(),
            demands_mbps: demands_mbps.filter(|listed| !listed.is_empty()).map(<[f64]>::to_vec),
        }
    }

    /// Judges one drop; `None` if nothing is promised or asked for. Messages call the rates `name`.
    #[doc(hidden)]
    pub fn judge(&self, users: Delivery, name: &str) -> Result<Option<Verdict>> {
        let demand_ratio = self.has_demands.then(|| self.demand_ratios(users, name)).transpose()?;
        let is_met = |ratio: f64| ratio >= 1.0 - ROUNDING;
        let served = match (self.target_mbps, &demand_ratio) {
            (Some(mbps), _) => {
                users.rate_bps.iter().map(|bps| is_met(bps / (1e6 * mbps))).collect()
            }
            (None, Some(ratios)) => ratios.iter().copied().map(is_met).collect(),
            (None, None) => return Ok(None),
        };
        Ok(Some(Verdict { served, demand_ratio }))
    }

    fn demand_ratios(&self, users: Delivery, name: &str) -> Result<Vec<f64>> {
        let mut carried_bps = vec![0.0; users.beam.iter().max().map_or(0, |last| last + 1)];
        for (user, (&beam, bps)) in users.beam.iter().zip(users.rate_bps).enumerate() {
            carried_bps[beam] += bps * users.active.map_or(1.0, |active| active[user]);
        }
        let ratio = |(user, &beam): (usize, &usize)| {
            let demand_mbps = match self.demands_mbps.as_deref() {
                Some([all]) => Some(all),
                Some(each) => each.get(beam),
                None => users.demand_mbps.map(|own| &own[user]),
            };
            let missing = || {
                Error::input(format!("{name} has a beam {beam} with no demand"))
                    .help("give it a column `demand_mbps`, or set power.demand_mbps")
            };
            Ok(carried_bps[beam] / (1e6 * demand_mbps.ok_or_else(missing)?))
        };
        users.beam.iter().enumerate().map(ratio).collect()
    }

    /// Judges each drop of a table of `rates`, by its column `served` if it has that; `None` if nothing is promised or asked for.
    #[doc(hidden)]
    pub fn judge_table(&self, rates: &Keyed) -> Result<Option<Vec<Verdict>>> {
        if self.target_mbps.is_none() && !self.has_demands {
            return Ok(None);
        }
        let beams = self
            .has_demands
            .then(|| rates.numbers("beam", Bounds::between(0.0, 1e8)))
            .transpose()?;
        let active = rates.optional(ACTIVE_USERS, Bounds::POSITIVE)?;
        let demands = rates.optional("demand_mbps", Bounds::between(1e-6, 1e6))?;
        let judge = |(at, rate_bps): (usize, &Vec<f64>)| {
            let beam: Vec<usize> =
                beams.iter().flat_map(|all| &all[at]).map(|&beam| beam as usize).collect();
            let (active, demand_mbps) = (active[at].as_deref(), demands[at].as_deref());
            self.judge(Delivery { beam: &beam, rate_bps, active, demand_mbps }, rates.table.name())
        };
        let rates_bps = rates.numbers("rate_bps", Bounds::POSITIVE)?;
        let mut verdicts: Option<Vec<Verdict>> =
            rates_bps.iter().enumerate().map(judge).collect::<Result<_>>()?;
        for (verdict, written) in
            verdicts.iter_mut().flatten().zip(rates.optional(SERVED, Bounds::index(2))?)
        {
            if let Some(written) = written {
                verdict.served = written.iter().map(|&is| is == 1.0).collect();
            }
        }
        Ok(verdicts)
    }
}

impl Verdict {
    /// Leaves served only those whose further `rates_bps` reach `target_mbps` too.
    #[doc(hidden)]
    pub fn require(&mut self, rates_bps: &[f64], target_mbps: f64) {
        for (served, bps) in self.served.iter_mut().zip(rates_bps) {
            *served &= bps / (1e6 * target_mbps) >= 1.0 - ROUNDING;
        }
    }

    /// The share of the `people`, or else of the users, who are served in some `drops`. `people` has
    /// the drops one after another.
    pub fn share(drops: &[Self], people: Option<&[f64]>) -> f64 {
        let (mut served, mut all) = (0.0, 0.0);
        for (row, &is_served) in drops.iter().flat_map(|drop| &drop.served).enumerate() {
            let weight = people.map_or(1.0, |people| people[row]);
            served += if is_served { weight } else { 0.0 };
            all += weight;
        }
        served / all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_for_each_user_and_a_demand_for_each_beam() {
        let users = Delivery {
            beam: &[0, 0, 1],
            rate_bps: &[1e6, 3e6, 2e6],
            active: None,
            demand_mbps: None,
        };
        let served = |target, demands| {
            Service::new(target, demands).judge(users, "rates").unwrap().map(|of| of.served)
        };
        assert_eq!(served(None, None), None);
        assert_eq!(served(Some(2.0 + 1e-12), None).unwrap(), [false, true, true]);
        assert_eq!(served(None, Some(&[4.0, 3.0])).unwrap(), [true, true, false]);
        assert_eq!(served(Some(3.0), Some(&[1.0])).unwrap(), [false, true, false]);
        assert!(Service::new(None, Some(&[])).judge(users, "rates").is_err());
    }
}
