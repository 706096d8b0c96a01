//! The summary's columns on who is served.

use haps_source::Result;
use haps_tables::{Keyed, Record, Service, Verdict};

use crate::each_drop::EachDrop;

/// The summary's columns, and the same of each drop. `people` are those that each row
/// of `rates` stands for.
pub(crate) fn columns(
    service: &Service,
    rates: &Keyed,
    people: Option<&[f64]>,
) -> Result<(Record, EachDrop)> {
    let mut row = Record::new();
    let Some(drops) = service.judge_table(rates)? else { return Ok((row, EachDrop::default())) };
    row.insert("target_met_fraction".to_owned(), Verdict::share(&drops, people).into());
    let least_ratio = |drop: &Verdict| drop.demand_ratio.iter().flatten().copied().reduce(f64::min);
    if let Some(least) = drops.iter().filter_map(least_ratio).reduce(f64::min) {
        row.insert("demand_ratio_min".to_owned(), least.into());
    }
    let mut people = people;
    let share = |drop: &Verdict| {
        let own = people.as_mut().and_then(|rest| rest.split_off(..drop.served.len()));
        // A drop with no people has no share, and counts as unserved.
        Verdict::share(std::slice::from_ref(drop), own).max(0.0)
    };
    let each = EachDrop {
        target_met_fraction: Some(drops.iter().map(share).collect()),
        demand_ratio_min: drops.iter().map(least_ratio).collect(),
        ..EachDrop::default()
    };
    Ok((row, each))
}
