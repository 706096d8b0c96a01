//! The second table of the coupling stage: the limits on the powers, beside the budget.

use haps_limits::PowerModel;
use haps_scenario::settings::PrecodingMethod;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    BEAMS, CHAINS, ELEMENTS, GAINS, LIMITS, Limits, PLATFORMS, PRECODER, PerDrop, SCHEDULE,
    SELECTION, Table, USERS,
};

use super::geometry::demands_mbps;
use super::parameters::{RECEPTION, allocation, analog, limits};
use super::precoding::PrecodingStep;
use super::schedule::with_assigned;
use super::selection::analog_weights;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Part, Read, Size, Step};

/// The samples that the memory of a search for the flux's peaks is reckoned for. The search checks its own.
const SEARCHED_POINTS: f64 = 3e4;
/// A receiver's weight of one beam: in the limits and in the power stage's rows, each as it grows.
const WEIGHT_BYTES: f64 = 44.0;

/// The time that the beams of one platform and slot take at one point, at so much for each element.
fn point_seconds(size: &Size, element_seconds: f64) -> f64 {
    1e-6 + (element_seconds + size.pattern_seconds) * size.used
        + 4e-10 * size.together * (size.taps + size.together)
}

/// The time of one drop's search for the flux's peaks.
pub(super) fn search_seconds(size: &Size) -> f64 {
    size.flux_points * size.platforms * size.groups() * point_seconds(size, 1.6e-9)
}

/// The time that one drop's gains toward all the receivers take.
pub(super) fn receivers_seconds(size: &Size) -> f64 {
    size.receivers * size.groups() * point_seconds(size, 4e-9)
}

/// The time that one drop's rows of the flux and of the receivers take.
pub(super) fn protection_seconds(settings: &Settings, size: &Size) -> f64 {
    f64::from(settings.pfd.enforce) * search_seconds(size)
        + f64::from(settings.victims.enforce) * receivers_seconds(size)
}

/// The memory of the receivers' rows, for so many `beams`.
pub(super) fn receivers_bytes(settings: &Settings, size: &Size, beams: f64) -> f64 {
    f64::from(settings.victims.enforce)
        * size.receivers
        * (200.0 + 2.0 * size.name_bytes + WEIGHT_BYTES * beams)
}

/// Calls `work` with a power model for the analog beams of a drop.
pub(super) fn with_power_model<T>(
    inputs: &Inputs,
    drop: usize,
    work: impl FnOnce(&PowerModel) -> Result<T>,
) -> Result<T> {
    let (territory, victims) = (inputs.territory()?, inputs.victims()?);
    let demands_mbps = demands_mbps(inputs, drop)?;
    with_assigned(inputs, drop, |targets, assignment| {
        let analog = &analog_weights(inputs, targets)?;
        work(&PowerModel {
            targets,
            assignment,
            analog,
            territory,
            victims,
            demands_mbps: demands_mbps.as_deref(),
        })
    })
}

pub(crate) struct LimitsStep;

impl Step for LimitsStep {
    type Data = Limits;
    const STAGE: Stage = Stage::Coupling;
    const ARITHMETIC: &Arithmetic = &arithmetic::LIMITS;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS).only(Settings::demand_is_in_file),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
        Read::of(SELECTION),
        Read::of(CHAINS),
        Read::of(PRECODER),
    ];
    const WRITES: &[Layout] =
        &[Layout::new(LIMITS, &["drop", "name", "weights (a, one per beam)", "bound (b)"])
            .only(Settings::has_limits)];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_flux = if settings.pfd.enforce {
            [RECEPTION, &allocation(settings)].concat()
        } else {
            Vec::new()
        };
        [&analog(settings)[..], &limits(settings), &of_flux].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let (enforces, rows) =
            (f64::from(settings.pfd.enforce), size.used * size.platforms + 500.0);
        // Without a precoder, an amplifier carries only the beams that have its element.
        let is_mixed = settings.precoding.method != PrecodingMethod::None;
        let weights = size.beams * (500.0 + if is_mixed { size.used } else { size.taps });
        Cost {
            table_bytes: 8.0
                * (rows + f64::from(settings.victims.enforce) * size.receivers)
                * size.beams
                * size.drops,
            drop_bytes: 300.0 * rows
                + 64.0 * weights
                + receivers_bytes(settings, size, size.beams)
                + enforces * 8.0 * SEARCHED_POINTS * size.platforms * size.beams,
            seconds: (2e-8 * weights + protection_seconds(settings, size)) * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Limits> {
        let steered = inputs.read_if_any::<PrecodingStep>(part.drop)?;
        let precoder = steered.as_ref().map(|of| &of.precoder);
        with_power_model(inputs, part.drop, |power_model| power_model.limits(precoder))
    }

    fn write(output: &mut Output) -> Result<()> {
        let dimensions = output.inputs().dimensions();
        output.table(LIMITS, &dimensions.rows(dimensions.elements), |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.batch(block.drop))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Limits>>> {
        Limits::of(&table, inputs.dimensions()).map(Some)
    }
}
