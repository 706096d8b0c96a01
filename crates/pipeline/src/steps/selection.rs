//! The selection stage: each beam's elements and phases.

use std::f64::consts::TAU;
use std::sync::Arc;

use haps_gain::{Reception, Targets, Weights};
use haps_precoding::Allocating;
use haps_scenario::settings::{SelectionMethod, Ties};
use haps_scenario::{Settings, Stage};
use haps_selection::{Selector, is_joint};
use haps_source::Result;
use haps_tables::{
    Analog, BEAMS, ELEMENTS, GAINS, PLATFORMS, PerDrop, SCHEDULE, SELECTION, Schedule, Selection,
    Table, USERS,
};

use super::chains::ChainsStep;
use super::gain::GainStep;
use super::geometry::demands_mbps;
use super::parameters::{RECEPTION, analog, budget, planning, when};
use super::precoding;
use super::schedule::{ScheduleStep, assignment, with_assigned};
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// Phases that differ by less are the same: single precision holds them no better.
const SAME_RAD: f64 = 1e-5;

/// The weights of a drop's analog beams.
pub(super) fn analog_weights(inputs: &Inputs, targets: &Targets) -> Result<Weights> {
    let analog = selection_of(inputs, &Part::whole(targets.drop))?;
    Ok(targets.tapered_weights(&analog.selection, analog.amplitude.as_ref()))
}

/// Calls `work` with the beams' targets and any schedule. The beams of a map have neither slots nor an
/// assignment, which would cost each of its blocks a pass over all its points.
fn with_targets<T>(
    inputs: &Inputs,
    drop: usize,
    work: impl FnOnce(&Targets, Option<&Schedule>) -> Result<T>,
) -> Result<T> {
    if inputs.read_if_any::<ScheduleStep>(drop)?.is_none() {
        return work(&inputs.read::<GainStep>(drop)?.targets(inputs.settings()), None);
    }
    with_assigned(inputs, drop, |targets, assignment| work(targets, assignment.turns()))
}

/// The selection of the beams of `part`, whose first is then row 0, or else the chains of its drop.
pub(super) fn selection_of(inputs: &Inputs, part: &Part) -> Result<Arc<Analog>> {
    match inputs.read_if_any::<ChainsStep>(part.drop)? {
        Some(chains) => Ok(chains),
        None => inputs.read_part::<SelectionStep>(part, Analog::part),
    }
}

pub(crate) struct SelectionStep;

impl SelectionStep {
    fn select(
        inputs: &Inputs,
        targets: &Targets,
        schedule: Option<&Schedule>,
        part: &Part,
    ) -> Result<Analog> {
        if let Some(settings) = inputs.callback_settings() {
            let targets = Targets { settings, ..*targets };
            let analog = inputs.own_beams(&targets, &*assignment(inputs, part.drop)?, part)?;
            let own = Own { name: "the beamformer's result", settings };
            check_phases(inputs, &own, &targets, part.rows_of(0).start, &analog.selection);
            return Ok(analog);
        }
        let selector =
            inputs.once(|| Ok(Selector::owning(targets.settings, targets.channel.clone())))?;
        let demands_mbps = demands_mbps(inputs, part.drop)?;
        let allocating = Allocating {
            territory: inputs.territory()?,
            victims: inputs.victims()?,
            demands_mbps: demands_mbps.as_deref(),
            is_rough: false,
        };
        let (settings, rows) = (targets.settings, part.rows_of(targets.points.len()));
        let needs_order =
            !part.in_any_order || is_joint(settings) || settings.selection.taper_db > 0.0;
        let analog = match needs_order {
            true => selector.select_rows(targets, schedule, rows, allocating)?,
            false => selector.strongest_unordered(targets, rows)?.into(),
        };
        if selector.has_met_ties() {
            inputs.note(match targets.settings.selection.ties {
                Ties::First => "ties among elements of equal gain decide the selection, and each beam takes the lowest indices; on a flat or cylindrical array, selection.ties = \"lot\" or \"compact\" gives other rates",
                Ties::Compact => "ties among elements of equal gain decide the selection, and each beam takes those nearest their middle",
                Ties::Lot => "ties among elements of equal gain decide the selection, and each beam breaks them at random",
            });
        }
        Ok(analog)
    }
}

impl Step for SelectionStep {
    type Data = Analog;

    const STAGE: Stage = Stage::Selection;
    const ARITHMETIC: &Arithmetic = &arithmetic::SELECTION;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS)
            .only(|settings| settings.selection.method.is_search() && settings.demand_is_in_file()),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
    ];
    const WRITES: &[Layout] = &[Layout::new(
        SELECTION,
        &[
            "drop",
            "beam",
            "elements (strongest first)",
            "phase_rad (one per element)",
            "amplitude (of digital or tapered beams, or your own)",
        ],
    )
    .only(|settings| !settings.is_wired())];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_method = match settings.selection.method {
            SelectionMethod::Strongest if !settings.is_wired() => Vec::new(),
            SelectionMethod::Strongest | SelectionMethod::Digital => {
                let of_fleet = when(settings.is_wired(), &["precoding.method"]);
                [&["precoding.fleet"], of_fleet, RECEPTION, budget(settings)].concat()
            }
            SelectionMethod::InterferenceAware
            | SelectionMethod::TunedPhases
            | SelectionMethod::Tuned => planning(settings),
        };
        let is_plain =
            settings.selection.method == SelectionMethod::Strongest && !settings.is_wired();
        let of_beams = if is_plain { vec!["hardware.phase_bits"] } else { analog(settings) };
        [
            &["selection"][..],
            &of_beams,
            &of_method,
            when(settings.selection.ties == Ties::Lot, &["seed"]),
        ]
        .concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let Size { beams, elements, together, taps, .. } = *size;
        let mut seconds = beams * (30e-9 * taps + size.pattern_seconds * elements);
        let round = match settings.selection.method {
            SelectionMethod::Strongest => 0.0,
            SelectionMethod::Digital => 1e-9 * beams * together * elements,
            SelectionMethod::InterferenceAware => {
                let pool = taps + 192.0;
                let search = beams * pool * (2e-6 + 2e-11 * pool * together);
                search + precoding::seconds(settings, size) + 1e-8 * beams * elements
            }
            SelectionMethod::TunedPhases => 1e-8 * beams * together * (taps + together),
            SelectionMethod::Tuned => {
                beams * together * (4e-9 * (taps + together) + 1e-9 * elements)
            }
        };
        seconds += settings.selection.rounds as f64 * round;
        let shared = if settings.study.shares_power() { 100.0 * beams * taps } else { 0.0 };
        Cost {
            table_bytes: 12.0 * beams * taps * size.drops,
            drop_bytes: shared + if is_joint(settings) { 120.0 * together * elements } else { 0.0 },
            seconds: seconds * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Analog> {
        with_targets(inputs, part.drop, |targets, schedule| {
            Self::select(inputs, targets, schedule, part)
        })
    }

    fn write(output: &mut Output) -> Result<()> {
        let inputs = output.inputs();
        let rows = match inputs.callback_settings() {
            Some(_) => inputs.dimensions().rows(3 * inputs.dimensions().elements),
            None => haps_selection::rows(inputs.settings(), inputs.dimensions()),
        };
        output.table(SELECTION, &rows, |inputs, block| {
            let mut analog = Self::compute(inputs, &Part::of(block))?;
            with_targets(inputs, block.drop, |targets, _| {
                haps_selection::fill_phases(targets, &mut analog.selection, block.rows.clone());
                Ok(analog.batch(block))
            })
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Analog>>> {
        Analog::of(table, inputs.dimensions()).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Analog>) -> Result<()> {
        let mut most_beams = 0;
        for (drop, Analog { selection, .. }) in data.each_mut() {
            with_assigned(inputs, drop, |targets, assignment| {
                check_phases(
                    inputs,
                    own,
                    &Targets { settings: own.settings, ..*targets },
                    0,
                    selection,
                );
                if own.settings.selection.max_users_per_element.is_some() {
                    let load =
                        greatest_load(selection, &assignment.groups(), targets.channel.len());
                    most_beams = most_beams.max(load);
                }
                Ok(())
            })?;
        }
        let limit = own.settings.selection.max_users_per_element;
        if let Some(limit) = limit.filter(|&limit| most_beams > limit) {
            inputs.warn(format!(
                "{} puts {most_beams} beams on one element, and selection.max_users_per_element is {limit}",
                own.name
            ));
        }
        Ok(())
    }
}

/// Whether `angle_rad` is a whole multiple of `step_rad`.
fn is_multiple(angle_rad: f64, step_rad: f64) -> bool {
    (angle_rad - (angle_rad / step_rad).round() * step_rad).abs() < SAME_RAD
}

/// Warns if the caller's phases are ignored by the SINR model, or cannot be made by the phase shifters.
/// The first row of `selection` is for the beam `first`.
fn check_phases(
    inputs: &Inputs,
    own: &Own,
    targets: &Targets,
    first: usize,
    selection: &Selection,
) {
    let Some(phases) = &selection.phase_rad else { return };
    let is_matched = |beam: usize| {
        let matched = targets.matched_phases(first + beam, &selection.elements[beam]);
        phases[beam].iter().zip(matched).all(|(own, matched)| is_multiple(own - matched, TAU))
    };
    if !Reception::needs_phases(own.settings) && !(0..phases.len()).all(is_matched) {
        inputs.warn(format!(
            "{} has phases of its own, and closed-form ignores every phase; set sinr.model to ricean or line-of-sight",
            own.name
        ));
    }
    check_bits(inputs, own, phases.values());
}

/// Warns if the phase shifters cannot make the caller's `phases`.
pub(super) fn check_bits(inputs: &Inputs, own: &Own, phases: &[f64]) {
    let bits = own.settings.hardware.phase_bits;
    let step_rad = TAU / f64::from(bits).exp2();
    if bits > 0 && !phases.iter().all(|&phase| is_multiple(phase, step_rad)) {
        inputs.warn(format!(
            "{} has phases that hardware.phase_bits = {bits} cannot make; they are used as they are",
            own.name
        ));
    }
}

/// The most beams that one element carries at once.
pub(super) fn greatest_load(
    selection: &Selection,
    groups: &[Vec<usize>],
    elements: usize,
) -> usize {
    let mut most = 0;
    for slot in groups {
        let mut loads = vec![0; elements];
        for &element in slot.iter().flat_map(|&beam| &selection.elements[beam]) {
            loads[element as usize] += 1;
            most = most.max(loads[element as usize]);
        }
    }
    most
}
