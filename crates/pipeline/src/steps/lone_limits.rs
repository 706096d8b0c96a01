//! The limits on a beam that is on alone, by which the rate stage tells a weak user from a crowded one.

use haps_evaluate::DropModel;
use haps_gain::Targets;
use haps_limits::PowerModel;
use haps_scenario::Settings;
use haps_scenario::settings::{ScheduleMethod, Ties};
use haps_selection::lone_beams;
use haps_sinr::{Design, LoneLimits};
use haps_source::Result;
use haps_tables::Limits;
use rayon::prelude::*;

use super::parameters::{limits, planning, when};
use crate::declare::Inputs;

fn protects(settings: &Settings) -> bool {
    settings.pfd.enforce || settings.victims.enforce
}

/// Whether a beam that must spare the ground or a receiver may move to another platform.
fn may_move(settings: &Settings) -> bool {
    protects(settings)
        && settings.schedule.method == ScheduleMethod::Best
        && settings.study.aims_at_users()
}

pub(super) fn parameters(settings: &Settings) -> Vec<&'static str> {
    match (settings.gives_causes(), may_move(settings)) {
        (false, _) => Vec::new(),
        (true, false) => {
            let of_chains = when(settings.is_wired(), &["selection.elements_per_user"]);
            [&limits(settings)[..], of_chains].concat()
        }
        (true, true) => {
            let of_ties = when(settings.selection.ties == Ties::Lot, &["seed"]);
            [&planning(settings)[..], &["selection"], of_ties].concat()
        }
    }
}

/// Calls `work` with the limits on the beams of `design`, which aim at the targets `believed`. `own` are
/// the rows of the caller's own table.
pub(super) fn with<T>(
    inputs: &Inputs,
    (believed, actual): (&Targets, &Targets),
    design: Design,
    own: Option<&Limits>,
    work: impl FnOnce(LoneLimits) -> Result<T>,
) -> Result<T> {
    let (settings, territory, victims) =
        (believed.settings, inputs.territory()?, inputs.victims()?);
    let wired = (settings.is_wired() && settings.gives_causes()).then(|| lone_beams(believed));
    let wired = wired.transpose()?;
    let (selection, amplitude) = match &wired {
        Some(beams) => (&beams.selection, beams.amplitude.as_ref()),
        None => (&*design.solution.selection, design.amplitude),
    };
    let protecting_w = |beams: &[usize]| {
        let power_model = PowerModel {
            targets: believed,
            assignment: &believed.assignment(),
            analog: &believed.tapered_weights(selection, amplitude),
            territory,
            victims,
            demands_mbps: None,
        };
        beams.par_iter().map(|&beam| power_model.most_alone_w(beam)).collect()
    };
    let sinr_elsewhere = |users: &[usize]| {
        let model = DropModel::new(*believed)
            .with_territory(territory)
            .with_victims(victims)
            .with_demands(actual.points.demand_mbps.as_deref());
        let mut highest = vec![0.0_f64; users.len()];
        for platform in 0..believed.channel.platforms() {
            let all = model.beams_from(platform, users)?;
            let places = highest.par_iter_mut().zip(users).enumerate();
            places.filter(|(_, place)| believed.platform(*place.1) != platform).for_each(
                |(at, (highest, &user))| {
                    let beam = all.radiated(&[at], None, believed.channel.len());
                    // The allocation fails where a limit leaves no power.
                    let (power, _) =
                        model.allocate_slot(&[user], &[platform], &beam).unwrap_or_default();
                    *highest = power.sinr.map_or(*highest, |sinr| sinr[0].max(*highest));
                },
            );
        }
        Ok(highest)
    };
    // A gain table holds only the path from the nearest platform, and own rows only that beam's weights.
    let moves = may_move(settings)
        && believed.channel.is_fleet()
        && believed.stored.is_none()
        && own.is_none();
    work(LoneLimits {
        own,
        beams: wired.as_ref(),
        protecting_w: protects(settings).then_some(&protecting_w),
        sinr_elsewhere: moves.then_some(&sinr_elsewhere),
    })
}
