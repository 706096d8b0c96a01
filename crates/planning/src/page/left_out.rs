//! The districts, and the places where most people are left out.

use std::collections::BTreeMap;

use super::table;
use crate::count::{Tally, sum};
use crate::trial::{OUTCOMES, SERVED};
use crate::words::{position, thousands};
use crate::{Plan, Planner};

const MOST_PLACES: usize = 10;
/// A page lists so many districts, and the file the rest.
const MOST_DISTRICTS: usize = 300;
/// Homes with no name count with a landmark within this distance, or else in squares of this side.
const NEAR_M: f64 = 5000.0;

/// What the people of some homes are listed under.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    /// A row of the file of people.
    Named(usize),
    Landmark(usize),
    Square([i64; 2]),
}

/// The people of each place that has a name, or else of each neighbourhood.
fn places(planner: &Planner, plan: &Plan) -> Vec<(String, Tally)> {
    let prepared = planner.prepared();
    let Some((homes, _)) = prepared.site.listed_places() else { return Vec::new() };
    let nearest = prepared.landmarks().map(|all| (all, homes.nearest(all)));
    let mut places = BTreeMap::<Place, Tally>::new();
    for (tally, &home) in plan.chosen().tallies.iter().zip(&planner.census.home) {
        let [x, y] = homes.xy(home);
        let landmark = nearest.as_ref().and_then(|(all, nearest)| {
            let [east, north] = all.xy(nearest[home]);
            ((x - east).hypot(y - north) <= NEAR_M).then_some(Place::Landmark(nearest[home]))
        });
        let named =
            homes.name.as_ref().filter(|all| !all[home].is_empty()).map(|_| Place::Named(home));
        let square = Place::Square([x, y].map(|metres| (metres / NEAR_M).floor() as i64));
        let own = places.entry(named.or(landmark).unwrap_or(square)).or_default();
        *own = sum([&*own, tally]);
    }
    let name = |place: Place| match (place, &nearest) {
        (Place::Landmark(at), Some((all, _))) => format!("Near {}", all.label(at)),
        (Place::Named(home) | Place::Landmark(home), _) => homes.label(home),
        (Place::Square(square), _) => {
            let [longitude, latitude] =
                planner.projection.to_map(square.map(|at| (at as f64 + 0.5) * NEAR_M));
            format!("Around {}", position([latitude, longitude], 2))
        }
    };
    places.into_iter().map(|(place, tally)| (name(place), tally)).collect()
}

/// The table of the places, or of the districts, in which most people are left out.
pub(super) fn largest(planner: &Planner, plan: &Plan) -> String {
    let mut places = match &plan.districts {
        Some(all) => {
            all.iter().map(|(name, people)| (name.clone(), people.map(|own| own as f64))).collect()
        }
        None => places(planner, plan),
    };
    let left_out = |tally: &Tally| tally.iter().sum::<f64>() - tally[SERVED];
    places.retain(|place| left_out(&place.1) >= 0.5);
    if places.is_empty() {
        return "<p>No place has anyone who is left out.</p>\n".to_owned();
    }
    places.sort_by(|a, b| left_out(&b.1).total_cmp(&left_out(&a.1)));
    let row = |(name, tally): (String, Tally)| {
        let cause = (1..OUTCOMES.len()).max_by(|&a, &b| tally[a].total_cmp(&tally[b])).unwrap_or(1);
        let [left_out, all] =
            [left_out(&tally), tally.iter().sum()].map(|people| thousands(people.round() as u64));
        vec![name, OUTCOMES[cause].to_owned(), left_out, all]
    };
    let km = NEAR_M / 1e3;
    let aside = match plan.districts.is_none()
        && places.iter().any(|place| place.0.starts_with("Near ") || place.0.starts_with("Around "))
    {
        true => format!(
            "<p class=\"aside\">“Near” counts the people within {km} km who have no nearer name, and “around” those in a square of {km} km. <code>--districts</code> counts them by your own borders.</p>\n"
        ),
        false => String::new(),
    };
    table(&["Place", "Mostly", "Left out", "Of"], 2, places.into_iter().take(MOST_PLACES).map(row))
        + &aside
}

/// The table of the districts, those with the most people first.
pub(super) fn districts(rows: &[(String, [u64; 4])]) -> String {
    let mut rows: Vec<_> =
        rows.iter().map(|(name, people)| (name, people.iter().sum::<u64>(), people)).collect();
    rows.sort_by_key(|row| std::cmp::Reverse(row.1));
    let cells = |&(name, all, people): &(&String, u64, &[u64; 4])| {
        [name.clone(), thousands(all)].into_iter().chain(people.map(thousands)).collect()
    };
    let header = ["District", "People", "Served", "Hidden", "Weak", "Crowded"];
    format!(
        "<div class=\"wide\">{}</div><p class=\"aside\"><code>districts.csv</code> has all {} rows.</p>\n",
        table(&header, 1, rows.iter().take(MOST_DISTRICTS).map(cells)),
        rows.len()
    )
}
