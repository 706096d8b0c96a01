//! The RF chains and phase shifters that a design needs, and the power that it sends.

use haps_gain::Targets;
use haps_scenario::settings::SelectionMethod;
use haps_tables::PayloadUse;

use crate::Design;

/// A row for each platform. `believed` has the targets of all the drop's beams.
pub(crate) fn payload_use(believed: &Targets, design: Design) -> Vec<PayloadUse> {
    let (solution, settings) = (design.meant.unwrap_or(&design).solution, believed.settings);
    let idle = |platform| PayloadUse { drop: believed.drop, platform, ..PayloadUse::default() };
    let mut rows: Vec<PayloadUse> = (0..believed.channel.platforms()).map(idle).collect();
    let is_on = solution.power.is_on();
    for mut beams in believed.groups(&solution.power.schedule()) {
        let row = &mut rows[believed.platform(beams[0])];
        let sent_w = |&beam: &usize| solution.power.power_w[beam] * solution.power.time_share(beam);
        row.sent_w += if settings.is_uplink() { 0.0 } else { beams.iter().map(sent_w).sum() };
        // Under a precoder, a beam with no power of its own still carries the others' signals.
        beams.retain(|&beam| solution.precoder.is_some() || is_on[beam]);
        let chains = solution.chains_of(settings, &beams);
        let shifters = chains.iter().map(|&row| solution.selection.elements[row].len()).sum();
        // The slot with the most beams need not be the one with the most elements.
        row.rf_chains = row.rf_chains.max(chains.len());
        row.phase_shifters = row.phase_shifters.max(shifters);
    }
    if let Some(chains) = settings.wired_chains() {
        // A platform that serves nobody carries the same hardware.
        let most = rows.iter().map(|row| row.phase_shifters).max().unwrap_or(0);
        for row in rows.iter_mut().filter(|row| row.rf_chains == 0) {
            (row.rf_chains, row.phase_shifters) = (chains, most);
        }
    }
    if settings.selection.method == SelectionMethod::Digital {
        rows.iter_mut()
            .for_each(|row| (row.rf_chains, row.phase_shifters) = (believed.channel.len(), 0));
    }
    rows
}
