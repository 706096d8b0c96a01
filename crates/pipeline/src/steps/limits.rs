//! The second table of the coupling stage: the limits on the powers, beside the budget.

use haps_limits::Planner;
use haps_scenario::settings::PrecodingMethod;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    BEAMS, ELEMENTS, GAINS, LIMITS, Limits, PLATFORMS, PRECODER, PerDrop, SCHEDULE, SELECTION,
    Table, USERS,
};

use super::geometry::demands_mbps;
use super::parameters::{PHASES, RECEPTION, allocation, limits};
use super::precoding::PrecodingStep;
use super::schedule::with_assigned;
use super::selection::analog_weights;
use crate::engine::arithmetic::{self, Arithmetic};
use crate::engine::output::Output;
use crate::engine::part::Part;
use crate::engine::session::Inputs;
use crate::engine::step::{Layout, Read, Step};
use crate::estimate::cost::{Cost, Size};

/// About as many points as a search for the flux's peaks evaluates.
const SEARCHED_POINTS: f64 = 3e4;

/// The time of one drop's search for the flux's peaks.
pub(super) fn search_seconds(size: &Size) -> f64 {
    let point = 1.5e-8 * size.used + 3e-10 * size.together * (size.taps + size.together);
    SEARCHED_POINTS * size.platforms * point * size.beams / size.together
}

/// Calls `work` with a planner for the analog beams of a drop.
pub(super) fn with_planner<T>(
    inputs: &Inputs,
    drop: usize,
    work: impl FnOnce(&Planner) -> Result<T>,
) -> Result<T> {
    let (territory, victims) = (inputs.territory()?, inputs.victims()?);
    let demands_mbps = demands_mbps(inputs, drop)?;
    with_assigned(inputs, drop, |targets, assignment| {
        let analog = &analog_weights(inputs, targets)?;
        work(&Planner {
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
        [PHASES, &limits(settings), &of_flux].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let (enforces, rows) =
            (f64::from(settings.pfd.enforce), size.used * size.platforms + 500.0);
        // Without a precoder, an amplifier carries only the beams that have its element.
        let is_mixed = settings.precoding.method != PrecodingMethod::None;
        let weights = size.beams * (500.0 + if is_mixed { size.used } else { size.taps });
        Cost {
            table_bytes: 8.0 * rows * size.beams * size.drops,
            drop_bytes: 300.0 * rows
                + 64.0 * weights
                + enforces * 8.0 * SEARCHED_POINTS * size.platforms * size.beams,
            seconds: (2e-8 * weights + enforces * 2.0 * search_seconds(size)) * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Limits> {
        let steered = inputs.read_if_any::<PrecodingStep>(part.drop)?;
        let precoder = steered.as_ref().map(|of| &of.precoder);
        with_planner(inputs, part.drop, |planner| planner.limits(precoder))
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
