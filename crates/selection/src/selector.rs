//! The selection stage: Algorithm 1, and the methods that start from it.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use haps_gain::{Channel, Targets};
use haps_precoding::{Allocating, precode_and_allocate};
use haps_scenario::settings::{PowerMethod, PrecodingMethod, SelectionMethod, Wiring};
use haps_scenario::{PowerBudget, Settings};
use haps_source::{Error, Result};
use haps_tables::{Analog, Ragged, Schedule, Selection};

use crate::checks::{check_counts, check_limit, is_joint};
use crate::digital::digital;
use crate::rank::Ranking;
use crate::shortlist::Shortlists;
use crate::taper::tapered;
use crate::tuned::{Group, Taps};
use crate::{aware, chains, strongest, ties, tuned, within_limit};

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
    /// A selector for the method of `settings`, on the array of `channel`.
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
        self.strongest_of(targets, &Vec::from_iter(beams), true)
    }

    /// The elements of [`strongest`](Self::strongest), with each beam's in any order.
    #[doc(hidden)]
    pub fn strongest_unordered(&self, targets: &Targets, beams: Range<usize>) -> Result<Selection> {
        self.strongest_of(targets, &Vec::from_iter(beams), false)
    }

    fn strongest_of(
        &self,
        targets: &Targets,
        beams: &[usize],
        in_order: bool,
    ) -> Result<Selection> {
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
        for &beam in beams {
            let wanted =
                targets.settings.selection.elements_per_user.of(beam).min(targets.channel.len());
            let ray = targets.ray(beam);
            let list = lists.and_then(|lists| lists.toward(&ray));
            if !in_order
                && list.is_some_and(|list| {
                    list.winners(targets.channel, &ray, wanted, &mut ranking, &mut chosen)
                })
            {
                elements.push(chosen.iter().copied());
                continue;
            }
            chosen.clear();
            match list {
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

    /// Algorithm 1's beam toward each of the targets `beams`, under any taper.
    #[doc(hidden)]
    pub fn plain_beams(&self, targets: &Targets, beams: &[usize]) -> Result<Analog> {
        Ok(tapered(targets, self.strongest_of(targets, beams, true)?, beams.iter().copied()))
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
            return Ok(tapered(targets, self.strongest(targets, rows.clone())?, rows));
        }
        let (settings, mut assignment) = (targets.settings, targets.assignment());
        if let Some(schedule) = schedule {
            assignment = assignment.scheduled(schedule.clone());
        }
        let (method, schedule) = (settings.selection.method, assignment.schedule());
        if method == SelectionMethod::Digital {
            return digital(targets, schedule, allocating.is_rough);
        }
        let found = self.select_by(method, targets, schedule)?;
        let searches_in_fleet = targets.channel.is_fleet() && method != SelectionMethod::Strongest;
        if !needs_second_opinion(settings) && !searches_in_fleet {
            return Ok(found);
        }
        let merit = |analog: &Analog| {
            let weights = targets.tapered_weights(&analog.selection, analog.amplitude.as_ref());
            let (_, plan) = precode_and_allocate(targets, &assignment, &weights, allocating)?;
            haps_power::merit(settings, &plan.allocation.power, allocating.demands_mbps)
        };
        let start = self.select_by(SelectionMethod::Strongest, targets, schedule)?;
        Ok(if merit(&found)? >= merit(&start)? { found } else { start })
    }

    /// The elements of all a drop's beams, by the method that the settings name. The phases are left
    /// to be derived, unless the method tunes them.
    pub fn select(&self, targets: &Targets, schedule: &Schedule) -> Result<Selection> {
        targets.settings.refuse_wiring()?;
        let demands_mbps = targets.points.demand_mbps.as_deref();
        let allocating = Allocating { demands_mbps, ..Allocating::default() };
        match self.select_rows(targets, Some(schedule), 0..targets.points.len(), allocating)? {
            Analog { selection, amplitude: None, .. } => Ok(selection),
            _ => Err(Error::input(
                "digital or tapered beams have amplitudes, which a Selection cannot hold",
            )
            .help("use write_selection, or haps_pipeline::run")),
        }
    }

    /// All a drop's analog beams by `method`, which is not `digital`.
    #[doc(hidden)]
    pub fn select_by(
        &self,
        method: SelectionMethod,
        targets: &Targets,
        schedule: &Schedule,
    ) -> Result<Analog> {
        let (settings, all) = (targets.settings, 0..targets.points.len());
        // Subarrays have their elements already.
        let first = match settings.array.wiring {
            Wiring::Subarrays => Selection::default(),
            Wiring::PerUser | Wiring::Full => self.strongest(targets, all.clone())?,
        };
        let (mut groups, mut amplitudes) = (Vec::new(), Ragged::default());
        for members in targets.groups(schedule) {
            let beams = match settings.is_wired() {
                true => {
                    let is_spared = |&user: &usize| {
                        settings.spares_others()
                            && schedule.slot[user] == schedule.slot[members[0]]
                            && targets.platform(user) != targets.platform(members[0])
                    };
                    let others: Vec<usize> = all.clone().filter(is_spared).collect();
                    let chains = chains::aimed(method, targets, &first, (&members, &others))?;
                    chains.into_iter().map(|(taps, own)| (taps, amplitudes.push(own)).0).collect()
                }
                false => one_for_each(method, targets, &first, &members)?,
            };
            groups.push(Group { members, beams });
        }
        if method.tunes_phases() {
            let trades =
                method == SelectionMethod::Tuned && settings.array.wiring != Wiring::Subarrays;
            let slot_of = |group: &Group| schedule.slot[group.members[0]];
            let are_joint =
                |a: &Group, b: &Group| settings.is_coordinated() && slot_of(a) == slot_of(b);
            let joint: Vec<_> = groups.chunk_by_mut(are_joint).collect();
            joint.into_iter().for_each(|joint| tuned::improve(targets, joint, trades));
        }
        if settings.is_wired() {
            let taps: Ragged<_> = groups.into_iter().flat_map(|group| group.beams).collect();
            let mut chains = Analog::from(selection_of(&taps, true));
            chains.amplitude = (settings.selection.taper_db > 0.0).then_some(amplitudes);
            return Ok(chains);
        }
        // A beam that is never on keeps the elements of Algorithm 1.
        let mut beams: Vec<Taps> =
            all.clone().map(|beam| matched(targets, beam, &first.elements[beam])).collect();
        for (beam, mut taps) in
            groups.into_iter().flat_map(|own| own.members.into_iter().zip(own.beams))
        {
            let gains = targets.gains(beam);
            taps.sort_by(|&(a, _), &(b, _)| {
                gains[b as usize].total_cmp(&gains[a as usize]).then(a.cmp(&b))
            });
            beams[beam] = taps;
        }
        Ok(tapered(targets, selection_of(&beams.into_iter().collect(), method.tunes_phases()), all))
    }
}

fn selection_of(taps: &Ragged<(u32, f64)>, with_phases: bool) -> Selection {
    Selection {
        elements: taps.map(|tap| tap.0),
        phase_rad: with_phases.then(|| taps.map(|tap| tap.1)),
    }
}

/// Whether a search's result must be set against Algorithm 1's by the powers that each would get. The
/// searches raise the max-min SINR of one array under one budget, which may not be what the case seeks.
fn needs_second_opinion(settings: &Settings) -> bool {
    let has_one_budget =
        matches!(settings.power_budget(), PowerBudget::PerPlatform(_)) && !settings.has_limits();
    let is_as_searched = settings.selection.taper_db == 0.0
        && settings.hardware.chain_variance() == 0.0
        && !(settings.is_wired()
            && settings.selection.method == SelectionMethod::InterferenceAware);
    settings.selection.method != SelectionMethod::Strongest
        && !(has_one_budget
            && is_as_searched
            && settings.power.method == PowerMethod::MaxMin
            && settings.precoding.method != PrecodingMethod::Rzf)
}

/// `elements`, with the phases that bring them into step at the target of `beam`.
fn matched(targets: &Targets, beam: usize, elements: &[u32]) -> Taps {
    elements.iter().copied().zip(targets.matched_phases(beam, elements)).collect()
}

/// An analog beam for each of `members`, who are on together, before any tuning. `first` has Algorithm 1's
/// elements for every beam.
fn one_for_each(
    method: SelectionMethod,
    targets: &Targets,
    first: &Selection,
    members: &[usize],
) -> Result<Vec<Taps>> {
    let mut chosen: Vec<Vec<u32>> =
        members.iter().map(|&beam| first.elements[beam].to_vec()).collect();
    let (settings, wanted) = (targets.settings, chosen.iter().map(Vec::len).sum());
    check_limit(settings, targets.channel.len(), members.len(), wanted)?;
    let gains = || Vec::from_iter(members.iter().map(|&beam| targets.gains(beam)));
    if let Some(limit) = settings.selection.max_users_per_element {
        within_limit(&gains(), &mut chosen, limit);
    }
    if method == SelectionMethod::InterferenceAware {
        aware::improve(targets, members, &gains(), &mut chosen);
    }
    Ok(members.iter().zip(&chosen).map(|(&beam, own)| matched(targets, beam, own)).collect())
}
