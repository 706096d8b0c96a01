//! What `lobes.enabled` adds to the rate stage.

use haps_scenario::{Settings, Stage};
use haps_tables::{LOBES, PATTERN, WORST_BEAM};

use crate::declare::{Cost, Layout, Size};

/// The directions that the searches for one beam's peaks and widths take.
const PROBES: f64 = 5000.0;
/// The beams with the same elements that share a pass over the sphere.
const SHARING: f64 = 64.0;

pub(super) fn are_wanted(settings: &Settings) -> bool {
    settings.lobes.enabled
}

pub(super) const FIGURES: Layout = Layout::new(
    LOBES,
    &[
        "drop",
        "beam",
        "gain_dbi",
        "radiated_fraction",
        "directivity_dbi",
        "width_max_deg",
        "width_min_deg",
        "sidelobe_db",
        "eirp_dbm",
    ],
)
.only(are_wanted);

pub(super) const SAMPLES: Layout = Layout::new(
    PATTERN,
    &[
        "beam (the first three of drop 0)",
        "sphere_dbi",
        "elevation_cut_dbi",
        "cross_cut_dbi",
        "sphere_nadir_deg",
        "sphere_azimuth_deg",
        "cut_angle_deg",
    ],
)
.only(are_wanted);

pub(super) const WORST: Layout = Layout::new(
    WORST_BEAM,
    &[
        "beam (the one with the highest sidelobe)",
        "sphere_dbi",
        "elevation_cut_dbi",
        "cross_cut_dbi",
        "sphere_nadir_deg",
        "sphere_azimuth_deg",
        "cut_angle_deg",
        "drop",
        "sidelobe_db",
        "sidelobe_cut_dbi (from the peak through that sidelobe)",
    ],
)
.only(are_wanted);

pub(super) fn cost(settings: &Settings, size: &Size) -> Cost {
    if !are_wanted(settings) {
        return Cost::default();
    }
    let (taps, sharing) = match Stage::Precoding.runs_in(settings) {
        true => (size.used, size.together.min(SHARING)),
        false => (size.taps, 1.0),
    };
    let wavelength_m = settings.link.wavelength_m();
    let area_m2 = settings.array.area_per_element_m2(wavelength_m);
    // An array from a file is taken to be spaced at half a wavelength.
    let area = area_m2.map_or(0.25, |area_m2| area_m2 / wavelength_m.powi(2));
    let directions = haps_sinr::directions_for(area * taps);
    let scan = taps * ((2e-9 + size.pattern_seconds) / sharing + 1.5e-10) + 1e-7;
    let probe = taps * (6e-9 + size.pattern_seconds);
    Cost {
        table_bytes: 64.0 * size.beams * size.drops + 5e6,
        held_bytes: 250.0 * size.beams * size.drops,
        drop_bytes: 5.0 * directions * sharing + 24.0 * size.beams * taps,
        seconds: (directions * scan + PROBES * probe) * size.beams * size.drops,
    }
}
