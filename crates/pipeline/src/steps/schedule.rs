//! The schedule stage: the time slot of each beam.

use std::sync::Arc;

use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{BEAMS, ELEMENTS, GAINS, PLATFORMS, PerDrop, SCHEDULE, Schedule, Table};

use super::gain::GainStep;
use super::platforms::serving;
use crate::output::Output;
use crate::resources::{Cost, Size};
use crate::session::Inputs;
use crate::step::{Layout, Own, Part, Read, Step};

/// The slots of a drop: its schedule, or else every beam on together.
pub(super) fn slots(inputs: &Inputs, drop: usize) -> Result<Arc<Schedule>> {
    let together = || Arc::new(Schedule::together(inputs.neighbours().beams[drop]));
    Ok(inputs.read_if_any::<ScheduleStep>(drop)?.unwrap_or_else(together))
}

/// The beams of each slot of `schedule` on each platform.
pub(super) fn on_one_array(
    inputs: &Inputs,
    drop: usize,
    schedule: &Schedule,
) -> Result<Vec<Vec<usize>>> {
    Ok(serving(inputs, drop)?
        .map_or_else(|| schedule.groups(), |all| schedule.apart(&all).groups()))
}

/// Warns if one of the caller's slots, in these drops, holds more beams than there are RF chains.
pub(super) fn check_chains<'a>(
    inputs: &Inputs,
    own: &Own,
    schedules: impl Iterator<Item = (usize, &'a Schedule)>,
) -> Result<()> {
    let mut fullest = 0;
    for (drop, schedule) in schedules {
        fullest =
            on_one_array(inputs, drop, schedule)?.iter().map(Vec::len).fold(fullest, usize::max);
    }
    if let Some(chains) = own.settings.schedule.rf_chains.filter(|&chains| fullest > chains) {
        inputs.warn(format!(
            "{} has {fullest} beams on at once, and schedule.rf_chains is {chains}",
            own.name
        ));
    }
    Ok(())
}

pub(crate) struct ScheduleStep;

impl Step for ScheduleStep {
    type Data = Schedule;

    const STAGE: Stage = Stage::Schedule;
    const REVISION: u32 = haps_selection::SCHEDULE_REVISION;
    const READS: &[Read] =
        &[Read::of(ELEMENTS), Read::of(PLATFORMS), Read::of(BEAMS), Read::of(GAINS)];
    const WRITES: &[Layout] = &[Layout::new(SCHEDULE, &["drop", "beam", "slot"])];

    fn parameters(_: &Settings) -> Vec<&'static str> {
        vec!["schedule", "precoding.method"]
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let Size { beams, elements, together, .. } = *size;
        let mut cost = Cost { table_bytes: 16.0 * beams * size.drops, ..Cost::default() };
        cost.seconds = size.drops * beams * (5e-5 + 1e-7 * beams);
        if Stage::Precoding.runs_in(settings) {
            cost.drop_bytes = 8.0 * beams * (2.0 * beams + elements);
            cost.seconds += size.drops * beams * beams * (elements + 40.0 * together) * 1.5e-10;
        }
        cost
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Schedule> {
        let paths = inputs.read::<GainStep>(part.drop)?;
        Ok(haps_selection::schedule(&paths.targets(inputs.settings())))
    }

    fn write(output: &mut Output) -> Result<()> {
        let rows = output.inputs().neighbours().rows(64);
        output.table(SCHEDULE, &rows, |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.batch(block))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Schedule>>> {
        Schedule::of(table, inputs.neighbours()).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Schedule>) -> Result<()> {
        check_chains(inputs, own, data.drops().zip(data.items()))
    }
}
