//! The crates whose arithmetic a step runs. Its cache key holds the revision of each.

use std::collections::BTreeMap;

/// A crate, or one stage of a crate that has two.
pub(crate) struct Arithmetic {
    /// The crate's folder, and after a slash any stage.
    name: &'static str,
    revision: u32,
    /// What it calls. A test holds this to the crate's dependencies.
    calls: &'static [&'static Arithmetic],
}

const fn of(
    name: &'static str,
    revision: u32,
    calls: &'static [&'static Arithmetic],
) -> Arithmetic {
    Arithmetic { name, revision, calls }
}

const NUMERICS: Arithmetic = of("numerics", haps_numerics::REVISION, &[]);
const SCENARIO: Arithmetic = of("scenario", haps_scenario::REVISION, &[]);
const TABLES: Arithmetic = of("tables", haps_tables::REVISION, &[]);
const INPUTS: Arithmetic = of("inputs", haps_inputs::REVISION, &[&NUMERICS, &TABLES]);
pub(crate) const GEOMETRY: Arithmetic =
    of("geometry", haps_geometry::REVISION, &[&INPUTS, &SCENARIO]);
pub(crate) const GAIN: Arithmetic = of("gain", haps_gain::REVISION, &[&INPUTS, &SCENARIO]);
const POWERS: Arithmetic = of("power", haps_power::REVISION, &[&NUMERICS, &SCENARIO, &TABLES]);
const SOLVERS: Arithmetic = of("solvers", haps_solvers::REVISION, &[&POWERS]);
const DUALITY: Arithmetic = of("duality", haps_duality::REVISION, &[&GAIN, &SOLVERS]);
const FEWEST: Arithmetic =
    of("selection/schedule", haps_selection::SCHEDULE_REVISION, &[&PRECODING]);
pub(crate) const SELECTION: Arithmetic =
    of("selection/selection", haps_selection::SELECTION_REVISION, &[&PRECODING]);
pub(crate) const COUPLING: Arithmetic =
    of("sinr/coupling", haps_sinr::COUPLING_REVISION, &[&DUALITY]);
pub(crate) const LIMITS: Arithmetic = of("limits", haps_limits::REVISION, &[&COUPLING, &GEOMETRY]);
pub(crate) const PRECODING: Arithmetic = of("precoding", haps_precoding::REVISION, &[&LIMITS]);
const EVALUATE: Arithmetic = of("evaluate", haps_evaluate::REVISION, &[&SELECTION, &RECEPTION]);
pub(crate) const SCHEDULE: Arithmetic =
    of("scheduling", haps_scheduling::REVISION, &[&FEWEST, &EVALUATE]);
/// Where the powers follow the users of each beam, the power stage runs `haps-evaluate`.
pub(crate) const POWER: Arithmetic = of("power", haps_power::REVISION, &[&EVALUATE]);
/// The rate stage surveys the flux with `haps-limits`.
const RECEPTION: Arithmetic = of("sinr/rate", haps_sinr::RATE_REVISION, &[&LIMITS]);
/// It runs the uplink of `service.uplink_mbps` with `haps-evaluate`.
pub(crate) const RATE: Arithmetic = of("sinr/rate", haps_sinr::RATE_REVISION, &[&EVALUATE]);
pub(crate) const AGGREGATE: Arithmetic =
    of("aggregate", haps_aggregate::REVISION, &[&NUMERICS, &SCENARIO, &TABLES]);

impl Arithmetic {
    /// Its own revision, and those of all that it calls.
    pub fn revisions(&self) -> BTreeMap<&'static str, u32> {
        let called = self.calls.iter().flat_map(|called| called.revisions());
        called.chain([(self.name, self.revision)]).collect()
    }
}
