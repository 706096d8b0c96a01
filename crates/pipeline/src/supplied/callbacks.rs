//! The caller's own algorithms, in place of the gain, schedule, selection and power stages.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use haps_gain::{Matrices, Targets};
use haps_scenario::{Case, Settings};
use haps_source::{Error, ErrorKind, Place, Result};
use haps_tables::{Analog, Assignment, Coupling, POWER, Record, Schedule};
use num_complex::Complex64;

use crate::declare::Part;
use crate::engine::timings::Stopwatch;
use crate::supplied::links::{LinkMatrices, LinkSource, associated};
use crate::supplied::own::Supplied;

/// What a beamformer or a scheduler is told of one drop. On a coverage map, a beamformer may be told
/// of some beams at a time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BeamDrop {
    /// The name of the case.
    pub case: String,
    /// The number of the drop.
    pub drop: usize,
    /// The number of elements in one array.
    pub elements: usize,
    /// √g b toward each beam's target: beams × elements, by rows. Under `csi.error` it has the estimate b̂ for b.
    pub steering: Vec<Complex64>,
    /// Each element's gain g toward each target, in the shape of `steering`. It has no `csi.error`.
    pub gain: Vec<f64>,
    /// Each beam's probability of line of sight, P. Under `csi.error` it is the share of the power that the
    /// estimate accounts for.
    pub los_probability: Vec<f64>,
    /// Each beam's noise n, referred to the transmitter.
    pub noise_w: Vec<f64>,
    /// Each beam's time slot: 0 for all without a schedule, and [`Schedule::OFF`] if it is never on.
    pub slot: Vec<usize>,
    /// Each beam's platform: 0 for all without a fleet.
    pub platform: Vec<usize>,
    /// The power of the beams that one platform has on together.
    pub budget_w: f64,
    /// In the uplink, the most that one terminal sends.
    pub terminal_w: Option<f64>,
    /// The keys that begin with `own.`, without that prefix.
    pub parameters: Record,
    links: LinkSource,
}

/// What an allocator is told of one drop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PowerDrop {
    /// The name of the case.
    pub case: String,
    /// The number of the drop.
    pub drop: usize,
    /// The signal, interference gains and noise at each beam's target.
    pub coupling: Coupling,
    /// Each beam's time slot: 0 for all without a schedule, and [`Schedule::OFF`] if it is never on.
    pub slot: Vec<usize>,
    /// Each beam's platform: 0 for all without a fleet.
    pub platform: Vec<usize>,
    /// What one sender may spend: a platform in one slot, or in the uplink one terminal.
    pub budget_w: f64,
    /// In the uplink, the most that one terminal sends.
    pub terminal_w: Option<f64>,
    /// The keys that begin with `own.`, without that prefix.
    pub parameters: Record,
}

/// What a beamformer gives: weights at any scale, beams × elements by rows; and perhaps each beam's watts.
pub type Beamformed = (Vec<Complex64>, Option<Vec<f64>>);
pub(crate) type Beamformer = Arc<dyn Fn(BeamDrop) -> Result<Beamformed> + Send + Sync>;
/// Gives the true channel of a drop, from the model's. It is told the case's name and the drop's number too.
pub(crate) type ChannelModel =
    Arc<dyn Fn((&str, usize, LinkMatrices)) -> Result<Matrices> + Send + Sync>;
/// Gives each beam's slot, or −1 for one that is never on.
pub(crate) type Scheduler = Arc<dyn Fn(BeamDrop) -> Result<Vec<i64>> + Send + Sync>;
/// Gives each beam's power in watts.
pub(crate) type Allocator = Arc<dyn Fn(PowerDrop) -> Result<Vec<f64>> + Send + Sync>;

/// A callback, and the case that it is called for.
pub(crate) struct Call<'a, F> {
    pub function: &'a F,
    /// Nothing that follows from a callback is cached, so it may see all the case's settings.
    pub case: &'a Case,
    pub own: &'a Supplied,
    pub stopwatch: &'a Stopwatch,
    /// The time that the block in hand has been charged for.
    pub counted_s: Rc<Cell<f64>>,
}

impl<F> Call<'_, F> {
    /// Runs `call`, which is the callback `name` at work on a drop.
    fn ask<T>(
        &self,
        name: &'static str,
        drop: usize,
        call: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.stopwatch
            .time_callback(name, &self.counted_s, call)
            .map_err(|error| self.place(drop, error))
    }

    fn place(&self, drop: usize, error: Error) -> Error {
        let place = Place::named(format!("case `{}`, drop {drop}", self.case.name));
        error.of_kind(ErrorKind::Callback).at(place)
    }
}

impl BeamDrop {
    /// The channel from every platform to these beams' targets, as the platforms believe it.
    #[doc(hidden)]
    pub fn links(&self) -> impl Fn() -> Result<LinkMatrices> + Send + Sync + use<> {
        let source = self.links.clone();
        move || source.links()
    }

    /// What a callback is told of the beams of `part`. `assignment` is of the whole drop.
    pub(crate) fn of(case: &Case, targets: &Targets, assignment: &Assignment, part: &Part) -> Self {
        let (beams, elements) = (part.rows_of(targets.points.len()), targets.channel.len());
        let mut told = Self {
            case: case.name.clone(),
            drop: part.drop,
            elements,
            steering: Vec::with_capacity(beams.len() * elements),
            gain: Vec::with_capacity(beams.len() * elements),
            los_probability: Vec::new(),
            noise_w: Vec::new(),
            slot: assignment.schedule().slot[beams.clone()].to_vec(),
            platform: assignment.platforms()[beams.clone()].to_vec(),
            budget_w: slot_budget_w(&case.settings, assignment),
            terminal_w: case.settings.power_budget().terminal_w(),
            parameters: case.parameters(),
            links: LinkSource::of(targets, assignment, &Vec::from_iter(beams.clone())),
        };
        for beam in beams {
            let ray = targets.ray(beam);
            told.steering.extend(targets.steering(beam));
            told.gain.extend(targets.gains(beam));
            let reception = targets.reception(beam, &ray);
            told.los_probability.push(
                match targets.channel.is_estimate() || targets.channel.has_own_paths() {
                    true => reception.coherent,
                    false => targets.link(beam, &ray).los_probability,
                },
            );
            told.noise_w.push(reception.noise_w);
        }
        told
    }
}

/// The budget of the fullest slot.
fn slot_budget_w(settings: &Settings, assignment: &Assignment) -> f64 {
    let fullest = assignment.groups().iter().map(Vec::len).max().unwrap_or(1);
    settings.total_power_w(if settings.study.shares_power() { fullest } else { 1 })
}

/// Refuses the powers that `who` gave, unless each of the `beams` has one from 0 to 10¹² W.
fn check_powers(who: &str, powers_w: &[f64], beams: usize) -> Result<()> {
    if powers_w.len() != beams {
        return Err(Error::input(format!(
            "the {who} gave {} powers for {beams} beams",
            powers_w.len()
        )));
    }
    match powers_w.iter().position(|watts| !(0.0..=1e12).contains(watts)) {
        Some(beam) => Err(Error::input(format!(
            "the {who} gave beam {beam} {} W, and a power is from 0 to 1e12 W",
            powers_w[beam]
        ))),
        None => Ok(()),
    }
}

impl Call<'_, Beamformer> {
    fn check_watts(&self, powers_w: &[f64], beams: usize) -> Result<()> {
        let cause = if self.own.allocator.is_some() || self.own.tables.contains_key(POWER) {
            "the beamformer gave watts, and the run has an allocator or a power table too"
        } else if !self.case.settings.study.shares_power() {
            "the beamformer gave watts, and in this study each beam is on alone at power.beam_watts"
        } else {
            return check_powers("beamformer", powers_w, beams);
        };
        Err(Error::input(cause).help("return the weights alone"))
    }

    /// The analog beams of `part`. `assignment` is of the whole drop.
    pub fn beams(&self, targets: &Targets, assignment: &Assignment, part: &Part) -> Result<Analog> {
        let (beams, elements) = (part.rows_of(targets.points.len()), targets.channel.len());

        let told = BeamDrop::of(self.case, targets, assignment, part);
        let (weights, powers_w) = self.ask("beamformer", part.drop, || (self.function)(told))?;
        if let Some(powers_w) = powers_w {
            self.check_watts(&powers_w, beams.len())
                .map_err(|error| self.place(part.drop, error))?;
            self.own.keep_watts(part.drop, powers_w);
        }
        let cause = if weights.len() != beams.len() * elements {
            format!(
                "the beamformer gave {} weights for {} beams × {elements} elements",
                weights.len(),
                beams.len()
            )
        } else if let Some(at) = weights.iter().position(|weight| !weight.norm().is_finite()) {
            let (beam, element) = (beams.start + at / elements, at % elements);
            format!("the beamformer's weight for beam {beam}, element {element} is NaN or infinite")
        } else {
            return Ok(Analog::of_weights(weights.chunks(elements)));
        };
        Err(self.place(part.drop, Error::input(cause)))
    }
}

impl Call<'_, ChannelModel> {
    /// The true channel to `targets`, in the units of an element's gain. The callback is asked once for a drop.
    pub fn channel(&self, targets: &Targets) -> Result<Arc<Matrices>> {
        if let Some(known) = self.own.channels().get(&targets.drop) {
            return Ok(Arc::clone(known));
        }
        let modelled = targets.channel.as_modelled();
        let (targets, drop) = (
            Targets { settings: &self.case.settings, channel: &modelled, ..*targets },
            targets.drop,
        );
        let told = LinkMatrices::of(&targets, associated(&targets)?)?;
        let (entries, columns) = (told.channel.mean.len(), modelled.platforms() * modelled.len());
        let given = self.ask("channel", drop, || (self.function)((&self.case.name, drop, told)))?;
        let entry = |at: usize| format!("user {}, column {}", at / columns, at % columns);
        let cause = if given.mean.len() != entries || ![0, entries].contains(&given.scattered.len())
        {
            format!("the channel must have {} users × {columns} columns", entries / columns)
        } else if let Some(at) =
            given.mean.iter().position(|wave| !(0.0..1e100).contains(&wave.norm_sqr()))
        {
            format!("the channel's mean for {} is NaN, or beyond 1e50", entry(at))
        } else if let Some(at) =
            given.scattered.iter().position(|power| !(0.0..1e100).contains(power))
        {
            format!(
                "the channel's scattered power for {} is {}, and a power is from 0 to 1e100",
                entry(at),
                given.scattered[at]
            )
        } else {
            let given = Arc::new(targets.in_gains(given));
            self.own.channels().insert(drop, Arc::clone(&given));
            return Ok(given);
        };
        Err(self.place(drop, Error::input(cause)))
    }
}

impl Call<'_, Scheduler> {
    /// The beams of `assignment` in the caller's slots, which are numbered anew from 0 in their order.
    pub fn slots(&self, targets: &Targets, assignment: Assignment) -> Result<Assignment> {
        let (drop, beams) = (targets.drop, targets.points.len());
        let told = BeamDrop::of(self.case, targets, &assignment, &Part::whole(drop));
        let given = self.ask("scheduler", drop, || (self.function)(told))?;
        let cause = if given.len() != beams {
            format!("the scheduler gave {} slots for {beams} beams", given.len())
        } else if let Some(beam) = given.iter().position(|&slot| slot < -1) {
            format!(
                "the scheduler gave beam {beam} the slot {}, and a slot is 0 or more, or −1 for none",
                given[beam]
            )
        } else {
            let mut used: Vec<i64> = given.iter().copied().filter(|&slot| slot >= 0).collect();
            used.sort_unstable();
            used.dedup();
            let slot = given
                .iter()
                .map(|slot| used.binary_search(slot).unwrap_or(Schedule::OFF))
                .collect();
            return Ok(assignment.scheduled(Schedule { slot }));
        };
        Err(self.place(drop, Error::input(cause)))
    }
}

impl Call<'_, Allocator> {
    pub fn powers_w(
        &self,
        drop: usize,
        coupling: &Coupling,
        assignment: &Assignment,
    ) -> Result<Vec<f64>> {
        let slot = &assignment.schedule().slot;
        let terminal_w = self.case.settings.power_budget().terminal_w();
        let told = PowerDrop {
            case: self.case.name.clone(),
            drop,
            coupling: coupling.clone(),
            slot: slot.clone(),
            platform: assignment.platforms().to_vec(),
            budget_w: terminal_w.unwrap_or_else(|| slot_budget_w(&self.case.settings, assignment)),
            terminal_w,
            parameters: self.case.parameters(),
        };
        let powers_w = self.ask("allocator", drop, || (self.function)(told))?;
        check_powers("allocator", &powers_w, slot.len())
            .map_err(|error| self.place(drop, error))?;
        Ok(powers_w)
    }
}
