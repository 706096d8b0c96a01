//! The flux that a solution puts on a territory, as it is radiated: its highest peaks, and its map.

use haps_gain::Targets;
use haps_numerics::to_db;
use haps_sinr::{Design, flux_dbw};
use haps_source::Result;
use haps_tables::{Batch, FLUX_MAP, PEAKS};

use crate::{Beams, Exposure, Peak, Territory};

/// The peaks that are kept of each drop, and the map's points along each side.
const MOST_PEAKS: usize = 20;
const SIDE: usize = 150;

/// One drop's flux. Only the first has a map.
pub struct Survey {
    drop: usize,
    peaks: Vec<Peak>,
    map: Vec<([f64; 2], f64)>,
}

/// A square grid that holds the beams' targets and the highest peak, with room around.
fn grid(believed: &Targets, highest: Option<&Peak>) -> Vec<[f64; 2]> {
    let held = (0..believed.points.len())
        .map(|beam| believed.points.xy(beam))
        .chain(highest.map(|peak| peak.at_m));
    let half_m =
        1.4 * held.flatten().fold(believed.channel.ground.altitude_m, |most, x| x.abs().max(most));
    let half_m = 2e4 * (half_m / 2e4).ceil();
    let along = |at: usize| half_m * ((2 * at + 1) as f64 / SIDE as f64 - 1.0);
    (0..SIDE * SIDE).map(|at| [along(at % SIDE), along(at / SIDE)]).collect()
}

impl Survey {
    /// Surveys `design`, which was made for the targets `believed`, from the array as `actual` has it.
    pub fn of(
        territory: Territory,
        believed: &Targets,
        actual: &Targets,
        design: Design,
    ) -> Result<Self> {
        let (solution, targets) =
            (design.solution, &Targets { channel: actual.channel, ..*believed });
        let (analog, schedule) = (&design.analog(believed), &solution.power.schedule());
        let slots =
            Beams { targets: believed, analog, precoder: solution.precoder.as_deref(), schedule }
                .by_slot();
        let (mut peaks, mut exposures) = (Vec::new(), Vec::new());
        for slot in &slots {
            let (exposure, power_w) = (
                Exposure::of_slot(territory, targets, slot)?,
                slot.powers_w(&solution.power.power_w),
            );
            peaks.extend(exposure.peaks(&power_w));
            exposures.push((exposure, power_w));
        }
        peaks.sort_by(|a, b| (b.flux / b.mask).total_cmp(&(a.flux / a.mask)));
        peaks.truncate(MOST_PEAKS);

        let points = if believed.drop == 0 { grid(believed, peaks.first()) } else { Vec::new() };
        let mut map: Vec<_> = points.iter().map(|&point| (point, 0.0_f64)).collect();
        for (exposure, power_w) in exposures {
            map.iter_mut()
                .zip(exposure.flux_at(&points, &power_w))
                .for_each(|(cell, flux)| cell.1 = cell.1.max(flux));
        }
        Ok(Self { drop: believed.drop, peaks, map })
    }

    /// The tables of the peaks and of the map, by file name, from `surveys` in any order.
    pub fn tables(mut surveys: Vec<Self>) -> [(&'static str, Batch); 2] {
        surveys.sort_by_key(|survey| survey.drop);
        let peaks = || {
            surveys.iter().flat_map(|survey| survey.peaks.iter().map(|peak| (survey.drop, peak)))
        };
        let column = |of: fn(&Peak) -> f64| peaks().map(|(_, peak)| of(peak)).collect::<Vec<_>>();
        let highest = Batch::default()
            .indices("drop", peaks().map(|(drop, _)| drop))
            .numbers("x_m", column(|peak| peak.at_m[0]))
            .numbers("y_m", column(|peak| peak.at_m[1]))
            .numbers("elevation_deg", column(|peak| peak.elevation_deg))
            .numbers("pfd_dbw_m2_mhz", column(|peak| to_db(peak.flux)))
            .numbers("margin_db", column(|peak| to_db(peak.mask / peak.flux)));

        let cells = || surveys.iter().flat_map(|survey| &survey.map);
        let map = Batch::default()
            .numbers("x_m", cells().map(|cell| cell.0[0]).collect::<Vec<_>>())
            .numbers("y_m", cells().map(|cell| cell.0[1]).collect::<Vec<_>>())
            .numbers("pfd_dbw_m2_mhz", cells().map(|cell| flux_dbw(cell.1)).collect::<Vec<_>>());
        [(PEAKS, highest), (FLUX_MAP, map)]
    }
}
