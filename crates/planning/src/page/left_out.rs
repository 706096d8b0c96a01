//! The places where most people are left out.

use std::collections::BTreeMap;

use super::table;
use crate::fleet::OUTCOMES;
use crate::words::{position, roughly};
use crate::{Plan, Planner};

const MOST_PLACES: usize = 10;
/// Users with no name count with a landmark within this distance, or else in squares of this side.
const NEAR_M: f64 = 5000.0;

/// The users of one place.
#[derive(Default)]
struct Tally {
    outcomes: [usize; 4],
    /// The sum of the positions of those who are left out.
    sum_m: [f64; 2],
}

impl Tally {
    fn left_out(&self) -> usize {
        self.outcomes[1..].iter().sum()
    }
}

pub(super) fn html(planner: &Planner, plan: &Plan) -> String {
    let (fleet, landmarks) = (plan.chosen(), planner.prepared().landmarks());
    let (users, nearest) = (&fleet.users, landmarks.map(|all| (all, fleet.users.nearest(all))));
    // By name, or else by square.
    let mut places = BTreeMap::<Result<String, [i64; 2]>, Tally>::new();
    for (user, &outcome) in fleet.outcomes.iter().enumerate() {
        let [x, y] = users.xy(user);
        let landmark = nearest.as_ref().and_then(|(all, nearest)| {
            let [east, north] = all.xy(nearest[user]);
            ((x - east).hypot(y - north) <= NEAR_M).then(|| all.label(nearest[user]))
        });
        let name = users.name.as_ref().map(|all| all[user].clone()).filter(|name| !name.is_empty());
        let tally = places
            .entry(name.or(landmark).ok_or([x, y].map(|metres| (metres / NEAR_M).floor() as i64)))
            .or_default();
        tally.outcomes[outcome] += 1;
        if outcome > 0 {
            tally.sum_m = [tally.sum_m[0] + x, tally.sum_m[1] + y];
        }
    }
    let mut places: Vec<_> = places.into_iter().filter(|place| place.1.left_out() > 0).collect();
    if places.is_empty() {
        return "<p>Every user that was drawn is served.</p>\n".to_owned();
    }
    places.sort_by_key(|place| std::cmp::Reverse(place.1.left_out()));
    let people = |count: usize| roughly(plan.people as f64 * count as f64 / users.len() as f64);
    let row = |(name, tally): (Result<String, [i64; 2]>, Tally)| {
        let [longitude, latitude] =
            planner.projection.to_map(tally.sum_m.map(|sum| sum / tally.left_out() as f64));
        let name =
            name.unwrap_or_else(|_| format!("Around {}", position([latitude, longitude], 2)));
        let cause = (1..OUTCOMES.len()).max_by_key(|&cause| tally.outcomes[cause]).unwrap_or(1);
        vec![
            name,
            OUTCOMES[cause].to_owned(),
            people(tally.left_out()),
            people(tally.outcomes.iter().sum()),
        ]
    };
    table(&["Place", "Mostly", "Left out", "Of"], 2, places.into_iter().take(MOST_PLACES).map(row))
        + "<p class=\"aside\">These numbers are scaled up from the few users in each place, so they are rough.</p>\n"
}
