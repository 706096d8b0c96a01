//! The coupling stage: S, C and n at the beams' targets.

use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    BEAMS, CHAINS, COUPLING, Coupling, ELEMENTS, GAINS, PLATFORMS, PRECODER, PerDrop, SCHEDULE,
    SELECTION, Table,
};

use super::parameters::{RECEPTION, analog};
use super::precoding::PrecodingStep;
use super::schedule::with_assigned;
use super::selection::analog_weights;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Part, Read, Size, Step};

/// The time that the field of the beams that are on together takes at one point.
pub(super) fn field_seconds(settings: &Settings, size: &Size) -> f64 {
    let taps = if Stage::Precoding.runs_in(settings) { size.used } else { size.taps };
    size.platforms
        * ((6e-9 + size.pattern_seconds) * size.used + 4e-10 * size.together * (taps + 10.0))
}

pub(crate) struct CouplingStep;

impl Step for CouplingStep {
    type Data = Coupling;

    const STAGE: Stage = Stage::Coupling;
    const ARITHMETIC: &Arithmetic = &arithmetic::COUPLING;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
        Read::of(SELECTION),
        Read::of(CHAINS),
        Read::of(PRECODER),
    ];
    const WRITES: &[Layout] =
        &[Layout::new(COUPLING, &["drop", "beam", "signal", "noise_w", "coupling (the row of C)"])];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        [&analog(settings)[..], RECEPTION].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        Cost {
            table_bytes: 8.0 * size.beams * size.beams * size.drops,
            drop_bytes: 16.0 * size.beams * size.beams,
            seconds: field_seconds(settings, size) * size.beams * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Coupling> {
        let steered = inputs.read_if_any::<PrecodingStep>(part.drop)?;
        let precoder = steered.as_ref().map(|of| &of.precoder);
        with_assigned(inputs, part.drop, |targets, assignment| {
            let analog = analog_weights(inputs, targets)?;
            Ok(haps_sinr::couple_weights(targets, &analog, precoder, assignment.schedule()))
        })
    }

    fn write(output: &mut Output) -> Result<()> {
        let dimensions = output.inputs().dimensions();
        output.table(COUPLING, &dimensions.rows(dimensions.most_beams()), |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.batch(block))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Coupling>>> {
        Coupling::of(table, inputs.dimensions()).map(Some)
    }
}
