//! What each place gets, as the map of service and its GeoJSON show it.

use haps_source::Result;
use haps_tables::{Bounds, Keyed, PLATFORMS, Platforms, Points, RATES, Service, Verdict};

use super::CaseResults;

/// What the map of one case shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServiceMap {
    /// The users of all drops. Users who stay in place from drop to drop, as in a flight, are
    /// listed once.
    pub places: Points,
    /// Each place's mean rate over its drops.
    pub rate_mbps: Vec<f64>,
    /// Whether each place gets its target or its demand in all its drops. `None` if the case has neither.
    pub is_served: Option<Vec<bool>>,
    /// The share of its drops in which each place is served. The mean of these is the summary's
    /// `target_met_fraction`.
    pub served_fraction: Option<Vec<f64>>,
    /// Each platform's position in each step of a flight, or its only one.
    pub tracks: Vec<Vec<[f64; 2]>>,
    /// The drops that each place stands for.
    pub(super) drops: usize,
}

/// Who is served in each drop of a case's `rates`, if it has a target or demands.
pub(super) fn verdicts(view: &CaseResults, rates: &Keyed) -> Result<Option<Vec<Verdict>>> {
    let settings = &view.case.settings;
    Service::new(settings.target_mbps(), settings.demands_mbps()).judge_table(rates)
}

/// Each platform's position in each of the first `steps`.
fn tracks(view: &CaseResults, steps: usize) -> Result<Vec<Vec<[f64; 2]>>> {
    let Some(table) = (view.open)(PLATFORMS) else { return Ok(vec![vec![[0.0; 2]]]) };
    let all = Platforms::of(table?)?;
    let track = |platform: usize| {
        let steps = all.items().iter().take(steps);
        steps.filter_map(|step| Some(step.actual.get(platform)?.at_m)).collect()
    };
    Ok((0..all.items()[0].actual.len()).map(track).collect())
}

impl ServiceMap {
    /// Reads who is served, and why the others are not, from a case's rates.
    pub fn of(view: &CaseResults) -> Result<Self> {
        let rates = Keyed::of(view.table(RATES)?, "user")?;
        let users = Points::of(&rates)?;
        let (first, all_drops) = (&users.items()[0], users.items().len());
        let (places, drops) = match users.items().iter().all(|users| users == first) {
            true => (first.clone(), all_drops),
            false => (Points::joined(users.items()), 1),
        };
        // `rows` has a value for each user of each drop.
        let mean_by_place = |rows: &mut dyn Iterator<Item = f64>| {
            let mut sums = vec![0.0; places.len()];
            rows.enumerate().for_each(|(row, value)| sums[row % places.len()] += value);
            sums.iter().map(|sum| sum / drops as f64).collect::<Vec<f64>>()
        };
        let rates_bps = rates.numbers("rate_bps", Bounds::POSITIVE)?;
        let served_fraction = verdicts(view, &rates)?.map(|all| {
            mean_by_place(&mut all.iter().flat_map(|drop| &drop.served).map(|&is| f64::from(is)))
        });
        Ok(Self {
            rate_mbps: mean_by_place(&mut rates_bps.iter().flatten().map(|bps| bps / 1e6)),
            is_served: served_fraction
                .as_ref()
                .map(|all| all.iter().map(|&share| share == 1.0).collect()),
            served_fraction,
            tracks: tracks(view, if view.case.settings.flies() { all_drops } else { 1 })?,
            places,
            drops,
        })
    }
}
