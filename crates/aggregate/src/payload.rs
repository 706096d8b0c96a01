//! The summary's columns on the hardware that the beams need, and on the power that it draws.

use std::collections::{BTreeMap, BTreeSet};

use haps_tables::{Consumption, PayloadUse, Record};

/// Each platform's RF chains and phase shifters, in its busiest slot of any drop.
fn busiest(rows: &[PayloadUse]) -> Vec<(usize, usize)> {
    let mut by_platform = BTreeMap::new();
    for row in rows {
        let most = by_platform.entry(row.platform).or_insert((0, 0));
        *most = (row.rf_chains, row.phase_shifters).max(*most);
    }
    by_platform.into_values().collect()
}

/// The counts of the busiest platform.
pub(crate) fn columns(rows: &[PayloadUse]) -> Record {
    let (chains, shifters) = busiest(rows).into_iter().max().unwrap_or_default();
    Record::from_iter([
        ("rf_chains".into(), chains.into()),
        ("phase_shifters".into(), shifters.into()),
    ])
}

/// The DC power of all the platforms, each of which has so many `elements`.
pub(crate) fn dc_power_w(rows: &[PayloadUse], elements: usize, costs: Consumption) -> f64 {
    let drops = rows.iter().map(|row| row.drop).collect::<BTreeSet<_>>().len().max(1);
    let sent_w = rows.iter().map(|row| row.sent_w).sum::<f64>() / drops as f64;
    let circuits_w = |(chains, shifters): (usize, usize)| {
        chains as f64 * costs.chain_w
            + shifters as f64 * costs.shifter_w
            + elements as f64 * costs.element_w
            + costs.fixed_w
    };
    sent_w / costs.amplifier_efficiency + busiest(rows).into_iter().map(circuits_w).sum::<f64>()
}

/// The energy efficiency in Mbit/J, or `None` if no power is drawn.
pub(crate) fn energy_efficiency(sum_rate_gbps: f64, dc_power_w: f64) -> Option<f64> {
    (dc_power_w > 0.0).then(|| 1e3 * sum_rate_gbps / dc_power_w)
}
