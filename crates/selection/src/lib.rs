//! The schedule and selection stages: when each beam is on, and which elements it uses.
//!
//! Algorithm 1 gives beam j the M_j elements with the highest gain toward its target, ties as
//! `selection.ties` says, with weights w = conj(b) / √M_j. A limit on each element's load, and a search for
//! the highest least SINR, both start from it.
//!
//! [`schedule()`] gives the slots. A [`Selector`] keeps what it has learnt of one channel, and chooses
//! the elements of any number of drops.
//!
//! ```
//! assert_eq!(haps_selection::strongest(&[0.5, 2.0, 0.5, 1.0], 3), [1, 3, 0]);
//! ```

mod aware;
mod chains;
mod checks;
mod digital;
mod gram;
mod limit;
mod many;
mod rank;
mod schedule;
mod selector;
mod separable;
mod shortlist;
mod tabu;
mod taper;
mod ties;
mod tuned;

use std::ops::Range;

use haps_gain::{Scene, Targets};
use haps_limits::Territory;
use haps_precoding::Allocating;
use haps_scenario::Settings;
use haps_scenario::settings::ScheduleMethod;
use haps_source::{Error, Result};
use haps_tables::{Dimensions, Rows, SCHEDULE, SELECTION, Schedule, Selection, StageIo};

#[doc(hidden)]
pub use chains::{alone, lone_beams};
pub use checks::{check_counts, check_limit, is_joint};
#[doc(hidden)]
pub use digital::digital;
#[doc(hidden)]
pub use gram::{Border, GramInverse, correlations};
pub use limit::within_limit;
#[doc(hidden)]
pub use many::compares_all_pairs;
pub use rank::strongest;
pub use schedule::schedule;
#[doc(hidden)]
pub use schedule::spread_apart;
pub use selector::Selector;

/// Raise these when a stage's table changes for the same settings.
pub const SCHEDULE_REVISION: u32 = 3;
/// Raised whenever the selection stage's arithmetic changes, so that its cached tables are made again.
pub const SELECTION_REVISION: u32 = 7;

/// How `selection.parquet` is cut into blocks.
pub fn rows(settings: &Settings, dimensions: &Dimensions) -> Rows {
    let rows = dimensions.rows(4 * settings.selection.most_elements());
    if is_joint(settings) { rows } else { rows.split(512) }
}

/// Writes out the phases of a selection that has a row for each of `beams`.
pub fn fill_phases(targets: &Targets, selection: &mut Selection, beams: Range<usize>) {
    let phases = |(row, beam)| targets.phases(beam, selection, row);
    selection.phase_rad = Some(beams.enumerate().map(phases).collect());
}

/// Writes `schedule.parquet` under `schedule.method = "fewest"`.
pub fn write_schedule(scene: &Scene, io: &StageIo) -> Result<()> {
    let settings = scene.settings;
    if settings.schedule.method != ScheduleMethod::Fewest
        || settings.admits_users()
        || scene.chooses_platforms()
        || settings.service.uplink_mbps.is_some()
    {
        return Err(Error::input(
            "this function knows only the fewest slots, for everyone, from the nearest platforms and in one direction",
        )
        .help("use haps_scheduling::write_table"));
    }
    io.write(SCHEDULE, &scene.neighbours.rows(64), &|block| {
        Ok(schedule(&scene.targets(block.drop)).batch(block))
    })
}

/// Writes `selection.parquet`. A search under `pfd.enforce` needs [`write_selection_within`].
pub fn write_selection(scene: &Scene, io: &StageIo) -> Result<()> {
    write_selection_within(scene, None, io)
}

/// Writes `selection.parquet`, with the `territory` on which `pfd.enforce` keeps the mask.
pub fn write_selection_within(
    scene: &Scene,
    territory: Option<Territory>,
    io: &StageIo,
) -> Result<()> {
    let (settings, selector) = (scene.settings, Selector::new(scene.settings, &scene.channel));
    settings.refuse_wiring()?;
    let searches = settings.selection.method.is_search();
    Territory::check_given(territory.as_ref(), searches && settings.pfd.enforce)?;
    let demands_mbps =
        io.demands_mbps(searches && settings.demand_is_in_file(), &scene.neighbours)?;
    let assignments = io.optional(SCHEDULE).map(|_| scene.assignments(io)).transpose()?;
    io.write(SELECTION, &rows(settings, &scene.neighbours), &|block| {
        let allocating = Allocating {
            territory,
            victims: None,
            demands_mbps: demands_mbps[block.drop].as_deref(),
            is_rough: false,
        };
        let select = |targets: &Targets, schedule: Option<&Schedule>| {
            let mut analog =
                selector.select_rows(targets, schedule, block.rows.clone(), allocating)?;
            fill_phases(targets, &mut analog.selection, block.rows.clone());
            Ok(analog.batch(block))
        };
        let targets = scene.targets(block.drop);
        match assignments.as_ref().map(|all| &all[block.drop]) {
            Some(assignment) => {
                targets.under(assignment, |targets| select(targets, assignment.turns()))
            }
            None => select(&targets, None),
        }
    })
}
