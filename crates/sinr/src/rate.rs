//! The rate stage: what the users of a block get from a solution, and what that asks of the array.

use std::borrow::Cow;
use std::ops::Range;

use haps_gain::Targets;
use haps_inputs::Curve;
use haps_scenario::Settings;
use haps_scenario::settings::Study;
use haps_source::{Error, Place, Result, count};
use haps_tables::{Assignment, BEAMS, Dimensions, Flux, Gains, Loads, PerDrop, Rates, Rows};

use crate::flux::flux;
use crate::{Design, studies};

/// What one block of users gives the rate stage's tables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Received {
    /// What each user of the block gets.
    pub rates: Rates,
    /// With `service.uplink_mbps`, the rates in the uplink. Whoever runs that direction puts them here.
    pub uplink_rate_bps: Option<Vec<f64>>,
    /// The worst of the drop's slots. Only its first block has them.
    pub loads: Loads,
    /// The greatest flux density at each elevation. Only a drop's first block has it.
    pub flux: Flux,
}

/// How the users of `drops`, who number `users` in each, are cut into blocks.
pub fn rate_rows(settings: &Settings, drops: Range<usize>, users: &PerDrop<usize>) -> Rows {
    let rows = Rows::by_drop(drops, |drop| users[drop], 32);
    match settings.study {
        Study::Coverage => rows.split((1 << 17) / settings.selection.most_elements()),
        Study::Footprint => rows.split(1 << 14),
        Study::MultiUser | Study::Cells | Study::Pattern => rows,
    }
}

/// Checks that the table called `name`, with these `users` in each drop, fits the beams.
pub fn check_users(
    study: Study,
    name: &str,
    users: &PerDrop<usize>,
    dimensions: &Dimensions,
) -> Result<()> {
    for drop in dimensions.drops.clone().chain(users.drops()) {
        let held = |all: &PerDrop<usize>| if all.drops().contains(&drop) { all[drop] } else { 0 };
        let (users, beams) = (held(users), held(&dimensions.beams));
        if users == 0 || beams == 0 || (study.aims_at_users() && users != beams) {
            let (users, beams) = (count(users, "user"), count(beams, "beam"));
            return Err(Error::input(format!(
                "drop {drop} has {users} here, and {beams} in {BEAMS}"
            ))
            .at(Place::named(format!("{name}, column `user`")))
            .help(
                "both need the same drops, and in multi-user and coverage a beam for each user",
            ));
        }
    }
    Ok(())
}

/// What the gain table of `believed`, if it has one, says of the users of `actual`. The error is the
/// reason why it says nothing of them.
pub fn gains_at_users<'a>(
    believed: &Targets<'a>,
    actual: &Targets,
) -> std::result::Result<Option<Cow<'a, Gains>>, &'static str> {
    let Some(own) = believed.stored else { return Ok(None) };
    let (targets, users) = (believed.points, actual.points);
    if !believed.are_users {
        return Err("its rows are for the beams' targets, and in this study users stand elsewhere");
    }
    if targets.x_m != users.x_m || targets.y_m != users.y_m {
        return Err("its rows are for the beams' targets, and the users are not at those");
    }
    if actual.channel.lags() {
        return Err("its rows are for the pose of flight.lag_s earlier");
    }
    let hardware = &actual.settings.hardware;
    if hardware.attitude_known && hardware.attitude_error_deg == 0.0 {
        return Ok(Some(Cow::Borrowed(own)));
    }
    // The paths hold at any attitude, and the elements' gains only at the one that was believed.
    if own.has_gains_of(&believed.table(0..targets.len())) {
        let gain = actual.table(0..users.len()).gain;
        return Ok(Some(Cow::Owned(Gains { gain, ..own.clone() })));
    }
    Err(match hardware.attitude_known {
        true => {
            "its gains are for the attitude that was set, and hardware.attitude_error_deg turns the array"
        }
        false => "its gains are for a level array, and hardware.attitude_known is false",
    })
}

/// Calls `work` with the beams' targets and the users as the rate stage sees them: each from its
/// platform in any `assignment`, and the users through any gain table of `believed`. If that table says
/// nothing of the users, `unused` is told why.
#[doc(hidden)]
pub fn with_users<T>(
    believed: &Targets,
    actual: &Targets,
    assignment: Option<&Assignment>,
    unused: &dyn Fn(&str),
    work: impl FnOnce(&Targets, &Targets) -> T,
) -> T {
    let through_gains = |believed: &Targets, actual: &Targets| {
        let gains =
            gains_at_users(believed, actual).inspect_err(|reason| unused(reason)).unwrap_or(None);
        work(believed, &Targets { stored: gains.as_deref(), ..*actual })
    };
    let Some(assignment) = assignment else { return through_gains(believed, actual) };
    believed.under(assignment, |believed| match believed.are_users {
        true => actual.under(assignment, |actual| through_gains(believed, actual)),
        false => through_gains(believed, actual),
    })
}

/// What the users `rows` of `actual` get from `design`, which was made for the targets `believed`.
/// The flux is that on the ground which the mask `protects`.
pub fn receive(
    believed: &Targets,
    actual: &Targets,
    rows: Range<usize>,
    design: Design,
    mask: Option<&Curve>,
    protects: &(dyn Fn([f64; 2]) -> bool + Sync),
) -> Result<Received> {
    let (settings, mut received) = (actual.settings, Received::default());
    if settings.pfd.enabled && rows.start == 0 {
        let beams = (design.solution, &design.analog(believed));
        for members in design.solution.power.schedule().groups() {
            received.flux.absorb(&flux(believed, actual, beams, &members, mask, protects));
        }
    }
    match settings.study {
        Study::MultiUser | Study::Cells | Study::Pattern => {
            (received.rates, received.loads) = studies::shared(believed, actual, design)
        }
        Study::Coverage => received.rates = studies::coverage(believed, actual, rows, design),
        Study::Footprint => {
            let [all] = &design.on_air(believed)[..] else {
                return Err(Error::input("a footprint has no time slots")
                    .help("remove `slot` from the power table"));
            };
            received.rates = studies::footprint(actual, rows, all)
        }
    }
    Ok(received)
}

impl Received {
    /// Keeps the worse loads and flux of the two.
    pub fn absorb(&mut self, other: &Self) {
        if !other.loads.beams.is_empty() {
            self.loads.absorb(&other.loads);
        }
        if !other.flux.elevation_deg.is_empty() {
            self.flux.absorb(&other.flux);
        }
    }
}
