//! The schedule stage: the time slot of each beam.

use std::sync::Arc;

use haps_evaluate::DropModel;
use haps_gain::Targets;
use haps_scenario::settings::Ties;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    Assignment, BEAMS, ELEMENTS, GAINS, PLATFORMS, PerDrop, Platforms, SCHEDULE, Table, USERS,
};

use super::gain::GainStep;
use super::geometry::{BeamsStep, UsersStep};
use super::limits::receivers_bytes;
use super::parameters::{FLEET, RECEPTION, analog, planning, uplink, when};
use super::platforms::poses;
use super::search_time;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// Who serves whom in a drop: as the schedule says, or else every beam on together, each from the
/// nearest platform.
pub(super) fn assignment(inputs: &Inputs, drop: usize) -> Result<Arc<Assignment>> {
    match inputs.read_if_any::<ScheduleStep>(drop)? {
        Some(scheduled) => Ok(scheduled),
        None => Ok(Arc::new(nearest(inputs, drop)?.0)),
    }
}

/// A drop's beams on the platforms nearest them, and the number of platforms.
fn nearest(inputs: &Inputs, drop: usize) -> Result<(Assignment, usize)> {
    Ok(match poses(inputs, drop)? {
        Some(Platforms { aimed, .. }) => {
            (Assignment::nearest(&aimed, &inputs.read::<BeamsStep>(0)?[drop]), aimed.len())
        }
        // The power stage may then have no table of beams.
        None => (Assignment::new(vec![0; inputs.dimensions().beams[drop]]), 1),
    })
}

/// Calls `work` with a drop's assignment, and with the beams' targets as their platforms see them.
pub(crate) fn with_assigned<T>(
    inputs: &Inputs,
    drop: usize,
    work: impl FnOnce(&Targets, &Assignment) -> Result<T>,
) -> Result<T> {
    let (paths, assignment) = (inputs.read::<GainStep>(drop)?, assignment(inputs, drop)?);
    let nearest = paths.targets(inputs.settings());
    nearest.check_assignment(&assignment)?;
    nearest.under(&assignment, |targets| work(targets, &assignment))
}

/// Warns if one of the caller's `groups` of beams, which an array carries at once, has more beams than
/// there are RF chains.
pub(super) fn check_chains(inputs: &Inputs, own: &Own, groups: impl Iterator<Item = Vec<usize>>) {
    let fullest = groups.map(|group| group.len()).max().unwrap_or(0);
    if let Some(chains) = own.settings.schedule.rf_chains.filter(|&chains| fullest > chains) {
        inputs.warn(format!(
            "{} has {fullest} beams on at once, and schedule.rf_chains is {chains}",
            own.name
        ));
    }
}

pub(crate) struct ScheduleStep;

impl Step for ScheduleStep {
    type Data = Assignment;

    const STAGE: Stage = Stage::Schedule;
    const ARITHMETIC: &Arithmetic = &arithmetic::SCHEDULE;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS)
            .only(|settings| settings.schedules_by_rates() && settings.study.aims_at_users()),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
    ];
    const WRITES: &[Layout] = &[Layout::new(
        SCHEDULE,
        &[
            "drop",
            "beam",
            "slot (−1 if it is never on)",
            "platform (where the stage chooses it)",
            "uplink_slot",
            "uplink_platform (the same two with `service.uplink_mbps`)",
        ],
    )];

    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let chooses = settings.chooses_platforms();
        let mut groups = vec![&["schedule", "precoding.method"][..]];
        let of_beams = analog(settings);
        let of_rates = if settings.schedules_by_rates() { planning(settings) } else { Vec::new() };
        if settings.schedules_by_rates() || chooses {
            groups.extend([
                &["selection"],
                &of_beams[..],
                RECEPTION,
                &of_rates,
                when(settings.selection.ties == Ties::Lot, &["seed"]),
            ]);
        }
        let of_uplink = uplink(settings);
        groups.extend([when(chooses, FLEET), &of_uplink]);
        groups.concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let Size { beams, elements, together, .. } = *size;
        let mut cost = Cost { table_bytes: 16.0 * beams * size.drops, ..Cost::default() };
        // Very many small slots are found without a table of all pairs, and are not refined.
        let pairs_all =
            haps_selection::compares_all_pairs(beams.ceil() as usize, together.ceil() as usize);
        let paired = if pairs_all { beams } else { 8.0 * together };
        cost.seconds = size.drops * beams * (5e-5 + 1e-7 * paired);
        if Stage::Precoding.runs_in(settings) && pairs_all {
            cost.drop_bytes = 8.0 * beams * (2.0 * beams + elements);
            cost.seconds += size.drops * beams * beams * (elements + 40.0 * together) * 1.5e-10;
        }
        if settings.schedules_by_rates() {
            // In a large drop each user has a few beams, and hears only the platforms around it.
            let is_large = beams > haps_scheduling::LARGE_DROP as f64;
            let links = beams * if is_large { size.platforms.min(2.5) } else { size.platforms };
            let (each, heard) = (links / size.platforms, beams * (8.0 / size.platforms).min(1.0));
            let heard = if is_large { heard } else { beams };
            cost.drop_bytes = links * (8.0 * heard + 16.0 * each + 24.0 * size.taps)
                + each * (16.0 * elements + 16.0 * heard)
                + if is_large { 4.0 } else { 44.0 } * beams * beams;
            // Threads that have no drop of their own score other proposals.
            cost.held_bytes = (size.threads - size.drops).clamp(0.0, 3.0)
                * receivers_bytes(settings, size, beams);
            cost.seconds += size.drops * search_time::seconds(settings, size);
        }
        cost
    }
    fn compute(inputs: &Inputs, part: &Part) -> Result<Assignment> {
        let (settings, paths) = (inputs.settings(), inputs.read::<GainStep>(part.drop)?);
        if let Some(settings) = inputs.callback_settings() {
            let nearest = paths.targets(settings);
            let beams = haps_scheduling::associate(&DropModel::new(nearest))?;
            let assignment =
                nearest.under(&beams.clone(), |targets| inputs.own_slots(targets, beams))?;
            let own = Own { name: "the scheduler's result", settings };
            check_chains(inputs, &own, assignment.groups().into_iter());
            return Ok(assignment);
        }
        let (targets, all_users) = (paths.targets(settings), inputs.read_if_any::<UsersStep>(0)?);
        all_users
            .iter()
            .try_for_each(|users| inputs.dimensions().check_user_for_each_beam(users))?;
        if targets.stored.is_some() && settings.chooses_platforms() {
            inputs.warn(format!("{GAINS} holds only the path from the nearest platform, so every beam stays on that one"));
        }
        let users = all_users.as_ref().map(|all| &all[part.drop]);
        let model = DropModel::new(targets)
            .with_territory(inputs.territory()?)
            .with_victims(inputs.victims()?)
            .with_demands(users.and_then(|users| users.demand_mbps.as_deref()));
        haps_scheduling::assign(&model, users.and_then(|users| users.population.as_deref()))
    }

    fn write(output: &mut Output) -> Result<()> {
        let rows = output.inputs().dimensions().rows(64);
        output.table(SCHEDULE, &rows, |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?
                .batch(block, inputs.settings().chooses_platforms()))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Assignment>>> {
        Assignment::of(table, inputs.dimensions(), &|drop| nearest(inputs, drop)).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Assignment>) -> Result<()> {
        check_chains(inputs, own, data.items().iter().flat_map(Assignment::groups));
        Ok(())
    }
}
