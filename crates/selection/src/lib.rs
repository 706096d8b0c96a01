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
mod limit;
mod rank;
mod schedule;
mod separable;
mod shortlist;
mod tabu;
mod ties;
mod tuned;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use haps_gain::{Channel, Scene, Targets};
use haps_scenario::Settings;
use haps_scenario::settings::SelectionMethod;
use haps_source::{Error, Result, count};
use haps_tables::{Dimensions, Ragged, Rows, SCHEDULE, SELECTION, Schedule, Selection, StageIo};

pub use limit::within_limit;
pub use rank::strongest;
pub use schedule::schedule;

use crate::rank::Ranking;
use crate::shortlist::Shortlists;
use crate::tuned::Taps;

/// Raise these when a stage's table changes for the same settings.
pub const SCHEDULE_REVISION: u32 = 1;
pub const SELECTION_REVISION: u32 = 2;

/// Checks that each of `beams` can have its elements, out of `elements`.
pub fn check_counts(settings: &Settings, elements: usize, beams: Option<usize>) -> Result<()> {
    let (wanted, most) =
        (&settings.selection.elements_per_user, settings.selection.most_elements());
    if most > elements {
        return Err(Error::input(format!("each user asks for {most} elements, but the array has {elements}"))
            .help("lower selection.elements_per_user, or raise array.elements (array.rows and array.columns on a lattice)"));
    }
    match beams.filter(|&beams| !wanted.fits(beams)) {
        Some(beams) => Err(Error::input(format!(
            "selection.elements_per_user lists {}, but there are {}",
            count(wanted.values().len(), "value"),
            count(beams, "beam")
        ))
        .help("give one per beam, or one number for all; a list of cases belongs under [sweep]")),
        None => Ok(()),
    }
}

/// Checks that `beams` which are on together, and want `wanted` elements in all, fit the limit.
pub fn check_limit(
    settings: &Settings,
    elements: usize,
    beams: usize,
    wanted: usize,
) -> Result<()> {
    match settings.selection.max_users_per_element {
        Some(limit) if wanted > limit.saturating_mul(elements) => Err(Error::input(format!(
            "{} on together need {wanted} element connections, but {elements} elements × {limit} give {}",
            count(beams, "beam"),
            limit * elements
        ))
        .help(format!("raise selection.max_users_per_element to {}, or lower selection.elements_per_user", wanted.div_ceil(elements)))),
        _ => Ok(()),
    }
}

/// Chooses elements on one channel, for any number of drops.
pub struct Selector<'a> {
    shortlists: Option<Shortlists<'a>>,
    has_met_ties: AtomicBool,
}

/// Lists of one more than any beam takes: the runner-up shows whether the last place is tied.
fn shortlists<'a>(settings: &Settings, channel: Cow<'a, Channel>) -> Option<Shortlists<'a>> {
    Shortlists::new(channel, settings.selection.most_elements() + 1)
}

impl<'a> Selector<'a> {
    pub fn new(settings: &Settings, channel: &'a Channel) -> Self {
        Self {
            shortlists: shortlists(settings, Cow::Borrowed(channel)),
            has_met_ties: false.into(),
        }
    }

    /// A selector that owns its `channel`, and so can outlive the caller's.
    pub fn owning(settings: &Settings, channel: Channel) -> Self {
        Self { shortlists: shortlists(settings, Cow::Owned(channel)), has_met_ties: false.into() }
    }

    /// Whether some beam so far has had to leave an element as strong as one that it took.
    pub fn has_met_ties(&self) -> bool {
        self.has_met_ties.load(Ordering::Relaxed)
    }

    /// Algorithm 1 for some of a drop's beams. The phases are left to be derived.
    pub fn strongest(&self, targets: &Targets, beams: Range<usize>) -> Result<Selection> {
        check_counts(targets.settings, targets.channel.len(), Some(targets.points.len()))?;
        let mut lists = self
            .shortlists
            .as_ref()
            .filter(|lists| targets.stored.is_none() && lists.pay_for(targets.points.len()));
        let other;
        if lists.is_some_and(|lists| !lists.suit(targets.channel)) {
            other = shortlists(targets.settings, Cow::Borrowed(targets.channel));
            lists = other.as_ref();
        }
        let (mut elements, mut ranking, mut chosen) =
            (Ragged::default(), Ranking::default(), Vec::new());
        for beam in beams {
            let (wanted, ray) =
                (targets.settings.selection.elements_per_user.of(beam), targets.ray(beam));
            chosen.clear();
            match lists.and_then(|lists| lists.toward(&ray)) {
                Some(list) => {
                    chosen.extend(list.strongest(targets.channel, &ray, wanted + 1, &mut ranking))
                }
                None => {
                    ranking.gains = targets.gains(beam);
                    ranking.order = strongest(&ranking.gains, wanted + 1);
                    chosen.extend(&ranking.order);
                }
            }
            chosen.truncate(wanted);
            if ranking.is_tied_after(wanted) {
                if !self.has_met_ties() {
                    self.has_met_ties.store(true, Ordering::Relaxed);
                }
                ties::settle(targets, beam, &mut chosen);
            }
            elements.push(chosen.iter().copied());
        }
        Ok(Selection { elements, phase_rad: None })
    }

    /// The selection stage, for some `rows` of a drop. Where one beam's elements
    /// [depend on the others](is_joint), the rows must be all of them.
    #[doc(hidden)]
    pub fn select_rows(
        &self,
        targets: &Targets,
        schedule: Option<&Schedule>,
        rows: Range<usize>,
    ) -> Result<Selection> {
        match schedule {
            _ if !is_joint(targets.settings) => self.strongest(targets, rows),
            Some(schedule) => self.select(targets, schedule),
            None => self.select(targets, &Schedule::together(targets.points.len())),
        }
    }

    /// The elements of all a drop's beams, by the method that the settings name. The phases are left
    /// to be derived, unless the method tunes them.
    pub fn select(&self, targets: &Targets, schedule: &Schedule) -> Result<Selection> {
        let first = self.strongest(targets, 0..targets.points.len())?;
        if !is_joint(targets.settings) {
            return Ok(first);
        }
        // A beam that is never on keeps the elements of Algorithm 1.
        let matched = |(beam, elements): (usize, &[u32])| -> Taps {
            elements.iter().copied().zip(targets.matched_phases(beam, elements)).collect()
        };
        let mut all: Vec<Taps> = first.elements.iter().enumerate().map(matched).collect();
        for members in targets.groups(schedule) {
            let chosen = members.iter().map(|&beam| first.elements[beam].to_vec()).collect();
            for (taps, &beam) in
                select_together(targets, &members, chosen)?.into_iter().zip(&members)
            {
                all[beam] = taps;
            }
        }
        let taps: Ragged<(u32, f64)> = all.into_iter().collect();
        let is_tuned = targets.settings.selection.method.tunes_phases();
        Ok(Selection {
            elements: taps.map(|tap| tap.0),
            phase_rad: is_tuned.then(|| taps.map(|tap| tap.1)),
        })
    }
}

/// The beams `members`, which are on together, from the elements that Algorithm 1 has `chosen`.
fn select_together(
    targets: &Targets,
    members: &[usize],
    mut chosen: Vec<Vec<u32>>,
) -> Result<Vec<Taps>> {
    let (settings, wanted) = (&targets.settings.selection, chosen.iter().map(Vec::len).sum());
    check_limit(targets.settings, targets.channel.len(), members.len(), wanted)?;
    let gains: Vec<Vec<f64>> = members.iter().map(|&beam| targets.gains(beam)).collect();
    if let Some(limit) = settings.max_users_per_element {
        within_limit(&gains, &mut chosen, limit);
    }
    let matched = |chosen: &[Vec<u32>]| -> Vec<Taps> {
        let taps = |(&beam, elements): (&usize, &Vec<u32>)| {
            elements.iter().copied().zip(targets.matched_phases(beam, elements)).collect()
        };
        members.iter().zip(chosen).map(taps).collect()
    };
    let mut beams = match settings.method {
        SelectionMethod::Strongest => matched(&chosen),
        SelectionMethod::InterferenceAware => {
            aware::improve(targets, members, &gains, &mut chosen);
            matched(&chosen)
        }
        SelectionMethod::TunedPhases | SelectionMethod::Tuned => {
            let (mut beams, trades) = (matched(&chosen), settings.method == SelectionMethod::Tuned);
            tuned::improve(targets, members, &gains, &mut beams, trades);
            beams
        }
    };
    for (taps, gains) in beams.iter_mut().zip(&gains) {
        taps.sort_by(|&(a, _), &(b, _)| {
            gains[b as usize].total_cmp(&gains[a as usize]).then(a.cmp(&b))
        });
    }
    Ok(beams)
}

/// Whether one beam's elements depend on the other beams.
pub fn is_joint(settings: &Settings) -> bool {
    settings.selection.method != SelectionMethod::Strongest
        || settings.selection.max_users_per_element.is_some()
}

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

/// Writes `schedule.parquet`.
pub fn write_schedule(scene: &Scene, io: &StageIo) -> Result<()> {
    io.write(SCHEDULE, &scene.neighbours.rows(64), &|block| {
        Ok(schedule(&scene.targets(block.drop)).batch(block))
    })
}

/// Writes `selection.parquet`.
pub fn write_selection(scene: &Scene, io: &StageIo) -> Result<()> {
    let selector = Selector::new(scene.settings, &scene.channel);
    let assignments = io.optional(SCHEDULE).map(|_| scene.assignments(io)).transpose()?;
    io.write(SELECTION, &rows(scene.settings, &scene.neighbours), &|block| {
        let select = |targets: &Targets, schedule: Option<&Schedule>| {
            let mut selection = selector.select_rows(targets, schedule, block.rows.clone())?;
            fill_phases(targets, &mut selection, block.rows.clone());
            Ok(selection.batch(block))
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
