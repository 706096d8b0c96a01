//! Every person, by outcome.
//!
//! Who is hidden or weak follows from each point's own link, and needs no draw. Of the others, the share that is
//! left out is that among the drawn users who are reached too, and it is spread as it is among the nearest of those.

use haps_source::Result;
use haps_tables::Points;
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::reach::Reach;
use crate::trial::{CROWDED, HIDDEN, SERVED, Trial, WEAK};

/// A point's people fare as so many of the nearest drawn users do.
const NEIGHBOURS: usize = 12;
/// The most steps of a flight from which the people are looked at.
const MOST_STEPS: usize = 16;

/// The people of one point, or of many, with each of the [`OUTCOMES`](crate::trial::OUTCOMES).
pub(crate) type Tally = [f64; 4];

pub(crate) fn sum<'a>(tallies: impl IntoIterator<Item = &'a Tally>) -> Tally {
    tallies.into_iter().fold([0.0; 4], |all, own| [0, 1, 2, 3].map(|kind| all[kind] + own[kind]))
}

/// Whole numbers in the proportions of `parts` that add up to `total`, by the largest remainders. A part of 0 gets none.
pub(crate) fn apportion(parts: &[f64], total: u64) -> Vec<u64> {
    let scale = total as f64 / parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let exact = |at: usize| if parts[at] > 0.0 { parts[at] * scale } else { 0.0 };
    let mut whole: Vec<u64> = (0..parts.len()).map(|at| exact(at) as u64).collect();
    let mut order: Vec<usize> = (0..parts.len()).filter(|&at| parts[at] > 0.0).collect();
    order.sort_by(|&a, &b| exact(b).fract().total_cmp(&exact(a).fract()));
    let left = total.saturating_sub(whole.iter().sum());
    order.into_iter().take(left as usize).for_each(|at| whole[at] += 1);
    whole
}

/// Each point of the `census` with the fleet of `trial` to itself: its people are served, hidden or weak. The
/// points are shared among the steps of a flight.
pub(crate) fn alone(reach: &Reach, census: &Points, trial: &Trial) -> Result<Vec<Tally>> {
    let steps = if trial.draw.is_flight { trial.poses.len().min(MOST_STEPS) } else { 1 };
    let (people, mut tallies) =
        (census.population.as_deref().unwrap_or_default(), vec![[0.0; 4]; census.len()]);
    for step in 0..steps {
        let members: Vec<usize> = (step..census.len()).step_by(steps).collect();
        let poses = &trial.poses[step * trial.poses.len() / steps];
        for (&point, link) in
            members.iter().zip(reach.of_fleet(poses, Some(0), (census, &members), 1)?)
        {
            let outcome = match (link.is_reached, link.is_hidden) {
                (true, _) => SERVED,
                (_, true) => HIDDEN,
                _ => WEAK,
            };
            tallies[point][outcome] = people[point];
        }
    }
    Ok(tallies)
}

/// The drawn users who would be served alone, with their outcomes. One of them is weak only where a limit that
/// protects the ground, or an error of the hardware, makes it so.
fn reached_users(reach: &Reach, trial: &Trial) -> Result<Vec<GeomWithData<[f64; 2], usize>>> {
    let mut reached = Vec::new();
    for (drop, (outcomes, poses)) in trial.outcomes.iter().zip(&trial.poses).enumerate() {
        let users = &trial.users[drop];
        let (doubtful, sure): (Vec<usize>, Vec<usize>) =
            (0..users.len()).partition(|&user| [HIDDEN, WEAK].contains(&outcomes[user]));
        let links = reach.of_fleet(poses, Some(drop), (users, &doubtful), 1)?;
        let others =
            doubtful.iter().zip(links).filter(|pair| pair.1.is_reached).map(|pair| *pair.0);
        for user in sure.into_iter().chain(others) {
            let outcome = if outcomes[user] == HIDDEN { CROWDED } else { outcomes[user] };
            reached.push(GeomWithData::new(users.xy(user), outcome));
        }
    }
    Ok(reached)
}

/// Moves `people` from the served to `outcome`, in proportion to each point's `rates` as far as it has them.
fn move_people(tallies: &mut [Tally], rates: &[f64], outcome: usize, people: f64) {
    // A trace everywhere takes any who are more than the neighbourhoods of the unserved users hold.
    let moved =
        |factor: f64, tally: &Tally, rate: f64| tally[SERVED] * (factor * (rate + 1e-12)).min(1.0);
    let (mut low, mut high) = (1e-9, 1e13_f64);
    for _ in 0..50 {
        let factor = (low * high).sqrt();
        let all: f64 =
            tallies.iter().zip(rates).map(|(tally, &rate)| moved(factor, tally, rate)).sum();
        (low, high) = if all < people { (factor, high) } else { (low, factor) };
    }
    for (tally, &rate) in tallies.iter_mut().zip(rates) {
        let own = moved(high, tally, rate);
        (tally[SERVED], tally[outcome]) = (tally[SERVED] - own, tally[outcome] + own);
    }
}

/// The `tallies` of the `census` [`alone`], less those who lose their service among the users of `trial`.
pub(crate) fn among_others(
    reach: &Reach,
    census: &Points,
    trial: &Trial,
    mut tallies: Vec<Tally>,
) -> Result<Vec<Tally>> {
    let (users, reached) = (RTree::bulk_load(reached_users(reach, trial)?), sum(&tallies)[SERVED]);
    for outcome in [WEAK, CROWDED] {
        let drawn = users.iter().filter(|user| user.data == outcome).count();
        if drawn > 0 {
            let rate = |point: usize| {
                let nearest = users.nearest_neighbor_iter(census.xy(point)).take(NEIGHBOURS);
                nearest.filter(|user| user.data == outcome).count() as f64 / NEIGHBOURS as f64
            };
            let rates: Vec<f64> = (0..census.len()).into_par_iter().map(rate).collect();
            move_people(
                &mut tallies,
                &rates,
                outcome,
                reached * drawn as f64 / users.size() as f64,
            );
        }
    }
    Ok(tallies)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_people_add_up_and_an_empty_cause_gets_nobody() {
        assert_eq!(apportion(&[1.0, 1.0, 0.0, 1.0], 100), [34, 33, 0, 33]);
        assert_eq!(apportion(&[5.0, 0.0, 0.0, 0.0], 7), [7, 0, 0, 0]);
    }

    #[test]
    fn the_crowded_stand_near_the_crowded_users_as_far_as_there_is_room() {
        let crowded = |people: f64| {
            let mut tallies = [[100.0, 0.0, 0.0, 0.0]; 3];
            move_people(&mut tallies, &[0.5, 0.25, 0.0], CROWDED, people);
            tallies.map(|tally| tally[CROWDED].round())
        };
        assert_eq!(
            [30.0, 180.0, 250.0].map(crowded),
            [[20.0, 10.0, 0.0], [100.0, 80.0, 0.0], [100.0, 100.0, 50.0]]
        );
    }
}
