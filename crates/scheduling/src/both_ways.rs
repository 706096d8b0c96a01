//! `most-served` with `service.uplink_mbps`: the users who get their target in both directions.
//!
//! One direction admits whom it can, the other admits whom it can of those, and so on in turn until the two
//! agree. So neither spends time on a user that the other cannot serve.

use haps_source::Result;
use haps_tables::Assignment;

use crate::admission::{could_be_served, is_on, most_served, serves_all};
use crate::best::{FEW_USERS, QUICK, THOROUGH};
use crate::judge::Judge;

/// `judges` are of the downlink and the uplink. Without `best`, beams stay on `platforms`.
pub(crate) fn admit(
    judges: [&Judge; 2],
    platforms: &[usize],
    people: Option<&[f64]>,
) -> Result<Assignment> {
    let [down, up] = judges.map(could_be_served);
    let candidates: Vec<bool> = down.into_iter().zip(up).map(|(down, up)| down && up).collect();
    // Among many users the searches of both directions share the time of one, and a direction keeps the
    // other's slots where those will do.
    let are_many = candidates.len() > FEW_USERS;
    let effort = if are_many { QUICK } else { THOROUGH };
    // Also says whether the other direction turned anyone away.
    let starting_with = |first: usize| -> Result<(Assignment, bool)> {
        let (mut turn, mut has_shed) = (first, false);
        let mut last = most_served(judges[turn], platforms, people, &candidates, effort)?;
        loop {
            turn = 1 - turn;
            let next = match are_many && serves_all(judges[turn], &last)? {
                true => last.clone(),
                false => most_served(judges[turn], platforms, people, &is_on(&last), effort)?,
            };
            if is_on(&next) == is_on(&last) {
                let (down, up) = if turn == 0 { (next, last) } else { (last, next) };
                return Ok((down.with_uplink(up), has_shed));
            }
            (last, has_shed) = (next, true);
        }
    };
    let (found, uplink_binds) = starting_with(0)?;
    if !uplink_binds {
        return Ok(found);
    }
    let served = |assignment: &Assignment| -> f64 {
        let on = is_on(assignment).into_iter().enumerate().filter(|user| user.1);
        on.map(|(user, _)| people.map_or(1.0, |all| all[user])).sum()
    };
    let (other, _) = starting_with(1)?;
    Ok(if served(&other) > served(&found) { other } else { found })
}
