//! The summary's columns on the hardware that the beams need, and on the power that it draws.

use std::collections::{BTreeMap, BTreeSet};

use haps_tables::{Consumption, PayloadUse, Record};

/// The greater count of RF chains, and the greater count of phase shifters.
fn greater(a: (usize, usize), b: (usize, usize)) -> (usize, usize) {
    (a.0.max(b.0), a.1.max(b.1))
}

/// Each platform's RF chains and phase shifters: of each, the most in any slot of any drop.
fn busiest(rows: &[PayloadUse]) -> Vec<(usize, usize)> {
    let mut by_platform = BTreeMap::new();
    for row in rows {
        let most = by_platform.entry(row.platform).or_insert((0, 0));
        *most = greater(*most, (row.rf_chains, row.phase_shifters));
    }
    by_platform.into_values().collect()
}

/// Of each count, the most on any platform.
pub(crate) fn columns(rows: &[PayloadUse]) -> Record {
    let (chains, shifters) = busiest(rows).into_iter().fold((0, 0), greater);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_count_is_the_most_of_any_drop_and_platform() {
        let rows = [(0, 0, 2, 16), (1, 0, 1, 256), (0, 1, 3, 24)].map(
            |(drop, platform, rf_chains, phase_shifters)| PayloadUse {
                drop,
                platform,
                rf_chains,
                phase_shifters,
                sent_w: 0.0,
            },
        );
        let found = columns(&rows);
        assert_eq!([&found["rf_chains"], &found["phase_shifters"]], [3, 256]);
        let costs = Consumption::of([None, Some(1000.0), Some(1.0), None, None]).unwrap();
        assert_eq!(dc_power_w(&rows, 1, costs), 5000.0 + 256.0 + 24.0);
    }
}
