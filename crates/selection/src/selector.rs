//! The selection stage: Algorithm 1, and the methods that start from it.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use haps_gain::{Channel, Targets};
use haps_precoding::{Allocating, precode_and_allocate};
use haps_scenario::settings::{PowerMethod, PrecodingMethod, SelectionMethod};
use haps_scenario::{PowerBudget, Settings};
use haps_source::{Error, Result};
use haps_tables::{Analog, Ragged, Schedule, Selection};

use crate::checks::{check_counts, check_limit, is_joint};
use crate::digital::digital;
use crate::rank::Ranking;
use crate::shortlist::Shortlists;
use crate::tuned::Taps;
use crate::{aware, strongest, ties, tuned, within_limit};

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
        let mut lists = self.shortlists.as_ref().filter(|lists| {
            targets.stored.is_none()
                && !targets.channel.has_own_paths()
                && lists.pay_for(targets.points.len())
        });
        let other;
        if lists.is_some_and(|lists| !lists.suit(targets.channel)) {
            other = shortlists(targets.settings, Cow::Borrowed(targets.channel));
            lists = other.as_ref();
        }
        let (mut elements, mut ranking, mut chosen) =
            (Ragged::default(), Ranking::default(), Vec::new());
        for beam in beams {
            let wanted =
                targets.settings.selection.elements_per_user.of(beam).min(targets.channel.len());
            let ray = targets.ray(beam);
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
        allocating: Allocating,
    ) -> Result<Analog> {
        if !is_joint(targets.settings) {
            return Ok(self.strongest(targets, rows)?.into());
        }
        let (settings, mut assignment) = (targets.settings, targets.assignment());
        if let Some(schedule) = schedule {
            assignment = assignment.scheduled(schedule.clone());
        }
        let (method, schedule) = (settings.selection.method, assignment.schedule());
        if method == SelectionMethod::Digital {
            return digital(targets, schedule);
        }
        let found = self.select_by(method, targets, schedule)?;
        let searches_in_fleet = targets.channel.is_fleet() && method != SelectionMethod::Strongest;
        if !needs_second_opinion(settings) && !searches_in_fleet {
            return Ok(found.into());
        }
        let merit = |selection: &Selection| {
            let (_, plan) = precode_and_allocate(
                targets,
                &assignment,
                &targets.analog_weights(selection),
                allocating,
            )?;
            let power = &plan.allocation.power;
            // Beyond a modem's cap and below its floor the rates are equal, so the least SINR decides.
            let reached = power.sinr.iter().flatten().copied().filter(|&sinr| sinr > 0.0);
            let least_sinr = reached.fold(f64::INFINITY, f64::min);
            haps_power::merit(settings, power, allocating.demands_mbps)
                .map(|by_rates| (by_rates, least_sinr))
        };
        let start = self.select_by(SelectionMethod::Strongest, targets, schedule)?;
        Ok(if merit(&found)? >= merit(&start)? { found } else { start }.into())
    }

    /// The elements of all a drop's beams, by the method that the settings name. The phases are left
    /// to be derived, unless the method tunes them.
    pub fn select(&self, targets: &Targets, schedule: &Schedule) -> Result<Selection> {
        let demands_mbps = targets.points.demand_mbps.as_deref();
        let allocating = Allocating { demands_mbps, ..Allocating::default() };
        match self.select_rows(targets, Some(schedule), 0..targets.points.len(), allocating)? {
            Analog { selection, amplitude: None, .. } => Ok(selection),
            _ => Err(Error::input("digital beams have amplitudes, which a Selection cannot hold")
                .help("use write_selection, or haps_pipeline::run")),
        }
    }

    fn select_by(
        &self,
        method: SelectionMethod,
        targets: &Targets,
        schedule: &Schedule,
    ) -> Result<Selection> {
        let first = self.strongest(targets, 0..targets.points.len())?;
        // A beam that is never on keeps the elements of Algorithm 1.
        let mut all: Vec<Taps> = first
            .elements
            .iter()
            .enumerate()
            .map(|(beam, elements)| matched(targets, beam, elements))
            .collect();
        for members in targets.groups(schedule) {
            let chosen = members.iter().map(|&beam| first.elements[beam].to_vec()).collect();
            for (taps, &beam) in
                select_together(method, targets, &members, chosen)?.into_iter().zip(&members)
            {
                all[beam] = taps;
            }
        }
        let taps: Ragged<(u32, f64)> = all.into_iter().collect();
        Ok(Selection {
            elements: taps.map(|tap| tap.0),
            phase_rad: method.tunes_phases().then(|| taps.map(|tap| tap.1)),
        })
    }
}

/// Whether a search's result must be set against Algorithm 1's by the powers that each would get. The
/// searches raise the max-min SINR of one array under one budget, which may not be what the case seeks.
fn needs_second_opinion(settings: &Settings) -> bool {
    let has_one_budget =
        matches!(settings.power_budget(), PowerBudget::PerPlatform(_)) && !settings.has_limits();
    settings.selection.method != SelectionMethod::Strongest
        && !(has_one_budget
            && settings.power.method == PowerMethod::MaxMin
            && settings.precoding.method != PrecodingMethod::Rzf)
}

/// `elements`, with the phases that bring them into step at the target of `beam`.
fn matched(targets: &Targets, beam: usize, elements: &[u32]) -> Taps {
    elements.iter().copied().zip(targets.matched_phases(beam, elements)).collect()
}

/// The beams `members`, which are on together, from the elements that Algorithm 1 has `chosen`.
fn select_together(
    method: SelectionMethod,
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
    let in_step = |chosen: &[Vec<u32>]| -> Vec<Taps> {
        members
            .iter()
            .zip(chosen)
            .map(|(&beam, elements)| matched(targets, beam, elements))
            .collect()
    };
    let mut beams = match method {
        SelectionMethod::Strongest | SelectionMethod::Digital => in_step(&chosen),
        SelectionMethod::InterferenceAware => {
            aware::improve(targets, members, &gains, &mut chosen);
            in_step(&chosen)
        }
        SelectionMethod::TunedPhases | SelectionMethod::Tuned => {
            let (mut beams, trades) = (in_step(&chosen), method == SelectionMethod::Tuned);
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
