//! What the beamformer decided, and what the hardware makes of it.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use haps_gain::{Targets, Weights};
use haps_numerics::{Purpose, normal, stream};
use haps_scenario::Settings;
use haps_tables::Coupling;
use haps_tables::{Allocation, Assignment, Loads, Power, Precoder, Ragged, Selection, Steered};
use num_complex::Complex64;

use crate::cells::associate;

/// The decisions for the beams of one drop, from `first_beam` on.
#[derive(Clone, Debug)]
pub struct Solution<'a> {
    /// Above 0 only in a block of a coverage map.
    pub first_beam: usize,
    /// The elements of each analog beam.
    pub selection: Cow<'a, Selection>,
    /// The digital weights, if there is a precoder.
    pub precoder: Option<Cow<'a, Precoder>>,
    /// The powers, with any slots and their shares of time.
    pub power: Cow<'a, Power>,
}

/// Beams that radiate together.
#[derive(Clone, Debug)]
pub struct OnAir {
    /// The beams' numbers in their drop.
    pub beams: Vec<usize>,
    /// One for each of `beams`.
    pub weights: Weights,
    /// The power of each of `beams`.
    pub power_w: Vec<f64>,
}

/// Adds to `weights` the analog `beam` that is in `row` of `selection` and of any `amplitude`. `believed` has
/// its target. If it is made `with_errors`, each phase shifter has its seeded error.
pub(crate) fn push_beam(
    weights: &mut Weights,
    believed: &Targets,
    (selection, amplitude): (&Selection, Option<&Ragged<f64>>),
    [beam, row]: [usize; 2],
    with_errors: bool,
) {
    let Targets { settings, drop, .. } = *believed;
    let mut phases_rad = believed.phases(beam, selection, row);
    let spread_rad = settings.hardware.phase_error_deg.to_radians();
    if with_errors && spread_rad > 0.0 {
        let rng = &mut stream(settings.seed, Purpose::PhaseErrors, drop, [beam as u64, 0]);
        phases_rad.iter_mut().for_each(|phase| *phase += spread_rad * normal(rng));
    }
    weights.push_tapered(&selection.elements[row], &phases_rad, amplitude.map(|all| &all[row]));
}

/// A solution whose analog beams may have amplitudes of their own.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Design<'a> {
    /// The elements, precoder and powers.
    pub solution: &'a Solution<'a>,
    /// A row for each row of the selection, as [`Analog`](haps_tables::Analog) has them.
    pub amplitude: Option<&'a Ragged<f64>>,
    /// What the power and precoding stages say of the limits, if that is known.
    pub(crate) allocation: Option<&'a Allocation>,
    pub(crate) steered: Option<&'a Steered>,
    /// S, C and n at the users, if they need not be computed again.
    pub(crate) coupling: Option<&'a Coupling>,
    /// The design as it was meant, if this one has the errors of the chains.
    pub(crate) meant: Option<&'a Design<'a>>,
}

impl<'a> Design<'a> {
    /// `solution` with the amplitudes of its analog beams. `None` stands for equal ones.
    pub fn new(solution: &'a Solution<'a>, amplitude: Option<&'a Ragged<f64>>) -> Self {
        Self { solution, amplitude, allocation: None, steered: None, coupling: None, meant: None }
    }

    /// This design, with the tables that its powers and its precoder come from.
    #[doc(hidden)]
    pub fn allocated(self, allocation: &'a Allocation, steered: Option<&'a Steered>) -> Self {
        Self { allocation: Some(allocation), steered, ..self }
    }

    /// This design with the `coupling` that its powers were allocated by. The caller must know that the
    /// users stand at the beams' targets, and that the channel is as the beamformer believes.
    #[doc(hidden)]
    pub fn coupled(self, coupling: Option<&'a Coupling>) -> Self {
        Self { coupling, ..self }
    }

    /// Who serves whom among the users of `actual`.
    #[doc(hidden)]
    pub fn assignment(&self, believed: &Targets, actual: &Targets) -> Assignment {
        let (power, settings) = (&self.solution.power, actual.settings);
        let beams = believed.assignment().scheduled(power.schedule());
        if settings.study.aims_at_users() {
            return beams;
        }
        // The beams that most-served has turned off take no user, whatever the channel has become.
        let (all, is_on) = (0..power.power_w.len(), power.is_on());
        let mut candidates: Vec<usize> =
            all.clone().filter(|&beam| !settings.serves_most() || is_on[beam]).collect();
        if candidates.is_empty() {
            candidates = all.collect();
        }
        associate(actual, believed.points, beams, &|| self.radiated(believed), &candidates)
    }

    /// Every beam's weights as it radiates, phase errors included.
    #[doc(hidden)]
    pub fn radiated(&self, believed: &Targets) -> Weights {
        let all: Vec<usize> = (0..believed.points.len()).collect();
        self.analog(believed).radiated(
            &all,
            self.solution.precoder.as_deref(),
            believed.channel.len(),
        )
    }

    /// The analog beams, phase errors included. `believed` has their targets.
    pub fn analog(&self, believed: &Targets) -> Weights {
        let Solution { first_beam, selection, .. } = self.solution;
        self.analog_of(believed, *first_beam..first_beam + selection.elements.len())
    }

    /// The analog `beams` alone, phase errors included.
    pub(crate) fn analog_of(&self, believed: &Targets, beams: Range<usize>) -> Weights {
        let (rows, mut analog) = ((&*self.solution.selection, self.amplitude), Weights::default());
        for beam in beams {
            push_beam(&mut analog, believed, rows, [beam, beam - self.solution.first_beam], true);
        }
        analog
    }

    /// What each slot radiates, phase errors included. `believed` has the beams' targets.
    pub fn on_air(&self, believed: &Targets) -> Vec<OnAir> {
        let (analog, Solution { precoder, power, .. }) = (self.analog(believed), self.solution);
        let slot = |beams: Vec<usize>| OnAir {
            weights: analog.radiated(&beams, precoder.as_deref(), believed.channel.len()),
            power_w: beams.iter().map(|&beam| power.power_w[beam]).collect(),
            beams,
        };
        power.schedule().groups().into_iter().map(slot).collect()
    }
}

impl Solution<'_> {
    /// What each slot radiates, phase errors included. `believed` has the beams' targets.
    pub fn on_air(&self, believed: &Targets) -> Vec<OnAir> {
        Design::new(self, None).on_air(believed)
    }

    /// The rows of the selection that are on with `beams`, which one platform has in one slot.
    pub(crate) fn chains_of(&self, settings: &Settings, beams: &[usize]) -> Vec<usize> {
        let Some((chains, precoder)) = settings.wired_chains().zip(self.precoder.as_ref()) else {
            return beams.to_vec();
        };
        let first_of =
            |&beam: &usize| precoder.mix[beam].iter().position(|&share| share != Complex64::ZERO);
        let groups = BTreeSet::from_iter(beams.iter().filter_map(first_of).map(|row| row / chains));
        groups.into_iter().flat_map(|group| group * chains..(group + 1) * chains).collect()
    }

    /// How many analog beams each of `elements` carries while `beams` are on.
    pub(crate) fn beams_on(
        &self,
        settings: &Settings,
        beams: &[usize],
        elements: usize,
    ) -> Vec<f64> {
        let mut counts = vec![0.0; elements];
        for row in self.chains_of(settings, beams) {
            self.selection.elements[row].iter().for_each(|&m| counts[m as usize] += 1.0);
        }
        counts
    }

    /// Each element's beams and power, in whichever of `slots` and on whichever platform it has the most.
    pub(crate) fn worst_loads(
        &self,
        settings: &Settings,
        slots: &[OnAir],
        assignment: &Assignment,
        elements: usize,
    ) -> Loads {
        let mut worst = Loads { beams: vec![0.0; elements], power_w: vec![0.0; elements] };
        let groups = slots.iter().flat_map(|slot| {
            assignment.by_platform(&slot.beams).into_iter().map(move |group| (slot, group.1))
        });
        for (slot, places) in groups {
            let beams: Vec<usize> = places.iter().map(|&place| slot.beams[place]).collect();
            let fed = places.iter().map(|&place| (&slot.weights.0[place], slot.power_w[place]));
            worst.absorb(&Loads {
                beams: self.beams_on(settings, &beams, elements),
                power_w: element_powers_w(fed, elements),
            });
        }
        worst
    }
}

/// The power of each of `elements`, from each beam's weights and watts.
pub(crate) fn element_powers_w<'a>(
    beams: impl Iterator<Item = (&'a [(u32, Complex64)], f64)>,
    elements: usize,
) -> Vec<f64> {
    let mut power_w = vec![0.0; elements];
    for (weights, beam_w) in beams {
        weights.iter().for_each(|(m, weight)| power_w[*m as usize] += beam_w * weight.norm_sqr());
    }
    power_w
}
