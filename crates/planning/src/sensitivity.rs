//! How far the answer moves with the assumptions that are least sure.

use haps_source::{ErrorKind, Result};

use crate::planner::JUDGING_USERS;
use crate::trial::{CROWDED, Trial};
use crate::{Fleet, Planner};

/// With more users than this, the activity is halved and not doubled, and the bandwidth is not doubled.
const MOST_DOUBLED: usize = 500;
/// Each change is run on the plan's first drops, until those have so many users.
const ENOUGH_USERS: usize = 1200;
/// The share of the people who are moved indoors, or else out.
const MOVED_INDOORS: f64 = 0.3;
/// Platforms are lost in turn, the busiest first, until the runs of one drop have had so many users.
const USERS_FOR_LOSSES: usize = 3000;

/// One assumption changed.
pub(crate) struct Sensitivity {
    pub change: String,
    /// The change in the share that is served and the half-width of its 95% interval, or else why that is not known.
    pub difference: std::result::Result<(f64, f64), String>,
}

/// A share in per cent, without the digits that rounding adds.
pub(crate) fn in_percent(share: f64) -> f64 {
    (1e11 * share).round() / 1e9
}

impl Planner<'_> {
    /// Sets the `trial` of a `change` against `fleet` on the same drops.
    fn compare(fleet: &Fleet, change: String, trial: Result<Trial>) -> Result<Sensitivity> {
        // One change that is refused, as walls are above 100 GHz, must not cost the others.
        let difference = match trial {
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => Err(error.cause().to_owned()),
            Ok(trial) => Ok(fleet.trial.draw.difference(&trial.draw)),
        };
        Ok(Sensitivity { change, difference })
    }

    /// The loss of the platform that matters most.
    fn worst_loss(&self, fleet: &Fleet) -> Result<Sensitivity> {
        if fleet.platforms() == 1 {
            let half_width = fleet.trial.draw.half_width();
            return Ok(Sensitivity {
                change: "The only platform is lost".into(),
                difference: Ok((-fleet.share, half_width)),
            });
        }
        let mut order: Vec<usize> = (0..fleet.platforms()).collect();
        order.sort_by_key(|&platform| std::cmp::Reverse(fleet.trial.loads[platform]));
        order.truncate((USERS_FOR_LOSSES / self.prepared().site.sizes().users).max(1));
        let which = match order.len() {
            tried if tried == fleet.platforms() => "matters most".to_owned(),
            1 => "serves the most".to_owned(),
            tried => format!("matters most of the {tried} busiest"),
        };
        let without = |&lost: &usize| {
            let mut others = fleet.positions_m.clone();
            others.remove(lost);
            Ok((lost, self.run(&others, self.drops_for(JUDGING_USERS), None)?))
        };
        let (lost, trial) = match order.iter().map(without).collect::<Result<Vec<_>>>() {
            Ok(mut losses) => {
                losses.sort_by(|a, b| a.1.draw.share().total_cmp(&b.1.draw.share()));
                let (lost, trial) = losses.swap_remove(0);
                (lost, self.lengthen(trial, self.drops_for(ENOUGH_USERS)))
            }
            Err(error) => (order[0], Err(error)),
        };
        Self::compare(fleet, format!("Platform {}, which {which}, is lost", lost + 1), trial)
    }

    /// Runs `fleet` with another activity, other bandwidths, another share indoors, and a platform fewer.
    pub(crate) fn sensitivities(&self, fleet: &Fleet) -> Result<Vec<Sensitivity>> {
        let (prepared, settings) = (self.prepared(), &self.prepared().case.settings);
        let (active, indoors) =
            (settings.users.active_fraction.unwrap_or(1.0), settings.users.indoor_fraction);
        let is_small = prepared.site.sizes().users <= MOST_DOUBLED;
        let (times, active) = if is_small && active <= 0.5 {
            ("Twice", 2.0 * active)
        } else {
            ("Half", active / 2.0)
        };
        let indoors =
            indoors + if indoors + MOVED_INDOORS <= 1.0 { MOVED_INDOORS } else { -MOVED_INDOORS };
        let bandwidth = |times: &str, factor: f64| {
            let mhz = factor * settings.link.bandwidth_mhz;
            (format!("{times} the bandwidth: {mhz} MHz"), format!("link.bandwidth_mhz={mhz}"))
        };
        let mut changes = vec![
            (
                format!("{times} as many people are active: {}%", in_percent(active)),
                format!("users.active_fraction={active}"),
            ),
            bandwidth("Half", 0.5),
        ];
        // More bandwidth can only show where some are left out for lack of time.
        let is_crowded = fleet.people[CROWDED] as f64 > 0.02 * self.people() as f64;
        changes.extend((is_crowded && is_small).then(|| bandwidth("Twice", 2.0)));
        changes.push((
            format!("{}% of the users are indoors", in_percent(indoors)),
            format!("users.indoor_fraction={indoors}"),
        ));
        let changed = changes.into_iter().map(|(change, setting)| {
            let trial = self.run(&fleet.positions_m, self.drops_for(ENOUGH_USERS), Some(&setting));
            Self::compare(fleet, change, trial)
        });
        changed.chain([self.worst_loss(fleet)]).collect()
    }
}
