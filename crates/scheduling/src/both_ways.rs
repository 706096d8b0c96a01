//! `most-served` with `service.uplink_mbps`: the users who get their target in both directions.
//!
//! One direction admits whom it can, the other admits whom it can of those, and so on in turn until the two
//! agree. So neither spends time on a user that the other cannot serve.

use std::cell::OnceCell;

use haps_evaluate::{DropModel, decide};
use haps_source::Result;
use haps_tables::Assignment;

use crate::admission::{FULL, could_be_served, is_on, most_served, trim, turn_off};
use crate::best::Effort;
use crate::judge::Judge;

/// The target of the `uplink`, in bit/s/Hz.
fn demand(uplink: &DropModel) -> f64 {
    let settings = uplink.targets().settings;
    settings.service.target_mbps.unwrap_or(0.0) / settings.link.bandwidth_mhz
}

/// Whether all who have a slot in `assignment` are served in the same slots of the `uplink`.
fn serves_all(uplink: &DropModel, assignment: &Assignment) -> Result<bool> {
    let (power, modem) =
        (decide(uplink, assignment)?.plan.allocation.power, uplink.targets().settings.modem());
    let sinr = power.sinr.as_deref().unwrap_or_default();
    let is_served = |user: usize| {
        FULL * power.time_share(user) * modem.efficiency(sinr[user]) >= demand(uplink)
    };
    Ok(is_on(assignment).into_iter().enumerate().all(|(user, on)| !on || is_served(user)))
}

/// The slots of both directions, for the users whom both can serve. `down` judges the downlink.
/// Without `best`, beams stay on `platforms`.
pub(crate) fn admit(
    down: &Judge,
    uplink: &DropModel,
    platforms: &[usize],
    people: Option<&[f64]>,
) -> Result<Assignment> {
    let (noise_w, mut candidates) =
        (down.model.targets().settings.noise_w(), could_be_served(down));
    for (user, could) in candidates.iter_mut().enumerate() {
        *could &= FULL
            * down.surrogate.efficiency_alone_in(uplink.targets().settings, noise_w, user)
            >= demand(uplink);
    }
    let (up, is_hasty) = (OnceCell::new(), Effort::of(down).is_hasty);
    let admit_among = |is_uplink: bool, on: &[bool]| {
        let judge = if is_uplink {
            up.get_or_init(|| Judge::new(uplink)).as_ref().map_err(Clone::clone)?
        } else {
            down
        };
        most_served(judge, platforms, people, on)
    };
    // Also says whether the other direction turned anyone away.
    let starting_with = |mut is_uplink: bool| -> Result<(Assignment, bool)> {
        let (mut last, mut has_shed) = (admit_among(is_uplink, &candidates)?, false);
        let mut downlink = None;
        loop {
            is_uplink = !is_uplink;
            let on = is_on(&last);
            // A quick search keeps the downlink's slots where those will do: in the uplink, and for fewer users.
            let kept = match (is_hasty, is_uplink, &downlink) {
                (true, true, _) => serves_all(uplink, &last)?.then(|| last.clone()),
                (true, false, Some(before)) => Some(trim(down, people, turn_off(before, &on)?)?),
                _ => None,
            };
            let next = kept.map_or_else(|| admit_among(is_uplink, &on), Ok)?;
            if is_on(&next) == on {
                let (down, up) = if is_uplink { (last, next) } else { (next, last) };
                return Ok((down.with_uplink(up), has_shed));
            }
            downlink = Some(last).filter(|_| is_uplink);
            (last, has_shed) = (next, true);
        }
    };
    let (found, uplink_binds) = starting_with(false)?;
    if !uplink_binds || is_hasty {
        return Ok(found);
    }
    let served = |assignment: &Assignment| -> f64 {
        let on = is_on(assignment).into_iter().enumerate().filter(|user| user.1);
        on.map(|(user, _)| people.map_or(1.0, |all| all[user])).sum()
    };
    let (other, _) = starting_with(true)?;
    Ok(if served(&other) > served(&found) { other } else { found })
}
