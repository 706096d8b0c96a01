//! The tables with one row per beam, from gains to powers. Each type holds one drop.

use std::mem::take;
use std::ops::Range;
use std::path::Path;

use haps_source::{Error, Result};
use num_complex::Complex64;

use crate::analog::AMPLITUDE;
use crate::{
    Batch, Block, Bounds, ChainLayout, Dimensions, ELEMENTS, Keyed, PerDrop, Ragged, Table,
};

/// The path and every element's gain toward each beam's target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gains {
    /// The probability P of a line of sight to each target.
    pub los_probability: Vec<f64>,
    /// β² in dB.
    pub path_gain_db: Vec<f64>,
    /// The Rician K factor: linear, and 0 without line of sight. Only TR 38.811 has it.
    pub rician_k: Option<Vec<f64>>,
    /// Each element's linear gain, in a row for each beam.
    pub gain: Ragged<f64>,
}

/// Whether two columns are the same but for rounding.
fn alike(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs())
}

impl Gains {
    /// The rows of `beams`.
    pub fn subset(&self, beams: &[usize]) -> Self {
        let of = |values: &Vec<f64>| beams.iter().map(|&beam| values[beam]).collect();
        Self {
            los_probability: of(&self.los_probability),
            path_gain_db: of(&self.path_gain_db),
            rician_k: self.rician_k.as_ref().map(of),
            gain: beams.iter().map(|&beam| self.gain[beam].iter().copied()).collect(),
        }
    }

    /// Whether the elements' gains are those of `other`.
    pub fn has_gains_of(&self, other: &Self) -> bool {
        alike(self.gain.values(), other.gain.values())
    }

    /// Whether the line-of-sight probabilities are those of `other`.
    pub fn has_probabilities_of(&self, other: &Self) -> bool {
        alike(&self.los_probability, &other.los_probability)
    }

    /// Whether the path gains and K factors are those of `other`.
    pub fn has_paths_of(&self, other: &Self) -> bool {
        let [own_k, other_k] = [self, other].map(|gains| gains.rician_k.as_deref().unwrap_or(&[]));
        alike(&self.path_gain_db, &other.path_gain_db) && alike(own_k, other_k)
    }

    /// The rows of `gains.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        Batch::keyed(block, "beam")
            .numbers("los_probability", self.los_probability)
            .numbers("path_gain_db", self.path_gain_db)
            .number_lists("gain", self.gain)
            .optional("rician_k", self.rician_k)
    }

    /// Reads `gains.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of gains against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let mut los = keyed.numbers("los_probability", Bounds::between(0.0, 1.0))?;
        let mut path_gain = keyed.numbers("path_gain_db", Bounds::between(-500.0, 200.0))?;
        let mut rician_k = keyed.optional("rician_k", Bounds::POSITIVE)?;
        let per = format!("row of {ELEMENTS}");
        let mut gain = keyed
            .lists("gain", Bounds::between(0.0, 1e12), &per, |_, _| Some(dimensions.elements))?;
        Ok(keyed.assemble(|at| Self {
            los_probability: take(&mut los[at]),
            path_gain_db: take(&mut path_gain[at]),
            rician_k: rician_k[at].take(),
            gain: take(&mut gain[at]),
        }))
    }

    /// Each drop's `phase_rad`, with a row for each beam. There are none if the table lacks that column.
    #[doc(hidden)]
    pub fn phases_of(table: Table, dimensions: &Dimensions) -> Result<Vec<Ragged<f64>>> {
        if !table.has("phase_rad") {
            return Ok(Vec::new());
        }
        let (keyed, per) = (Keyed::of_beams(table, dimensions)?, format!("row of {ELEMENTS}"));
        keyed.lists("phase_rad", Bounds::ANY, &per, |_, _| Some(dimensions.elements))
    }
}

/// The time slot in which each beam is on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// Each beam's slot, counted from 0, or [`Schedule::OFF`].
    pub slot: Vec<usize>,
}

impl Schedule {
    /// The slot of a beam that is never on. Tables hold it as −1.
    pub const OFF: usize = usize::MAX;

    /// Every beam on at once.
    pub fn together(beams: usize) -> Self {
        Self { slot: vec![0; beams] }
    }

    /// The beams of each slot that has any, in index order.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let on = || self.slot.iter().enumerate().filter(|(_, slot)| **slot != Self::OFF);
        let mut groups = vec![Vec::new(); on().map(|(_, slot)| slot + 1).max().unwrap_or(0)];
        on().for_each(|(beam, &slot)| groups[slot].push(beam));
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// This schedule with a slot of its own for each platform's beams, where `platform` has each
    /// beam's.
    pub fn apart(&self, platform: &[usize]) -> Self {
        let count = platform.iter().max().map_or(1, |last| last + 1);
        let parted = |(&slot, own): (&usize, &usize)| {
            if slot == Self::OFF { slot } else { slot * count + own }
        };
        Self { slot: self.slot.iter().zip(platform).map(parted).collect() }
    }

    /// The rows of `schedule.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        Batch::keyed(block, "beam").indices("slot", self.slot.into_iter())
    }

    /// Reads `schedule.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of slots against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of_column(&Keyed::of_beams(table, dimensions)?, "slot")
    }

    pub(crate) fn of_column(keyed: &Keyed, column: &str) -> Result<PerDrop<Self>> {
        let slots = keyed.numbers(column, Bounds::index(keyed.table.rows()).or_none())?;
        let slot_of = |&slot: &f64| if slot < 0.0 { Self::OFF } else { slot as usize };
        Ok(keyed.assemble(|at| Self { slot: slots[at].iter().map(slot_of).collect() }))
    }
}

/// Each beam's elements, and the phases of their weights.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    /// Each beam's elements, the strongest first.
    pub elements: Ragged<u32>,
    /// `None` stands for the phases that match each beam to its target.
    pub phase_rad: Option<Ragged<f64>>,
}

impl Selection {
    /// The rows of `beams`.
    pub fn part(&self, beams: Range<usize>) -> Self {
        let phase_rad = self.phase_rad.as_ref().map(|phases| phases.part(beams.clone()));
        Self { elements: self.elements.part(beams), phase_rad }
    }

    /// The rows of `selection.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        let batch = Batch::keyed(block, "beam").index_lists("elements", &self.elements);
        match self.phase_rad {
            Some(phases) => batch.number_lists("phase_rad", phases),
            None => batch,
        }
    }

    /// Reads `selection.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of elements and splits it by drop. A table with amplitudes is refused.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        if table.has(AMPLITUDE) {
            let error = Error::input(format!(
                "{} has amplitudes, which a Selection cannot hold",
                table.name()
            ));
            return Err(error.help("read it as an Analog"));
        }
        Self::of_keyed(&Keyed::of_beams(table, dimensions)?, dimensions)
    }

    pub(crate) fn of_keyed(keyed: &Keyed, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let lists = keyed.lists("elements", Bounds::index(dimensions.elements), "", |_, _| None);
        let lists = lists
            .map_err(|error| error.help(format!("list elements by their number in {ELEMENTS}")))?;
        let elements = keyed.assemble(|at| lists[at].map(|&element| element as u32));
        let mut holder = vec![None; dimensions.elements];
        for drop in keyed.drops() {
            for (beam, chosen) in elements[drop].iter().enumerate() {
                let mine = Some((drop, beam));
                let repeat = chosen
                    .iter()
                    .find(|&&m| std::mem::replace(&mut holder[m as usize], mine) == mine);
                let cause = match repeat {
                    Some(element) => format!("beam {beam} has element {element} twice"),
                    None if chosen.is_empty() => format!("beam {beam} has no elements"),
                    None => continue,
                };
                return Err(keyed
                    .fault("elements", drop, beam, cause)
                    .help("give each beam one or more different elements"));
            }
        }
        let length = |drop: usize, beam: usize| Some(elements[drop][beam].len());
        let read = || {
            keyed.lists(
                "phase_rad",
                Bounds::between(-1e12, 1e12),
                "element of the beam, or leave the column out",
                length,
            )
        };
        let mut phases = keyed.table.has("phase_rad").then(read).transpose()?;
        Ok(keyed.assemble(|at| Self {
            elements: elements.items()[at].clone(),
            phase_rad: phases.as_mut().map(|phases| take(&mut phases[at])),
        }))
    }
}

/// Reads a column that holds a square matrix in each drop.
fn square(
    keyed: &Keyed,
    column: &str,
    bounds: Bounds,
    dimensions: &Dimensions,
) -> Result<Vec<Ragged<f64>>> {
    keyed.lists(column, bounds, "beam of the drop", |drop, _| Some(dimensions.beams[drop]))
}

/// The digital precoder: beam j radiates Σᵢ D_ij wᵢ.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Precoder {
    /// Row j holds D_ij over all analog beams i.
    pub mix: Ragged<Complex64>,
}

impl Precoder {
    /// The rows of `precoder.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        self.with_columns(Batch::keyed(block, "beam"), ["real", "imag"])
    }

    pub(crate) fn with_columns(&self, batch: Batch, [real, imag]: [&str; 2]) -> Batch {
        batch.number_lists(real, self.mix.map(|d| d.re)).number_lists(imag, self.mix.map(|d| d.im))
    }

    /// Reads `precoder.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of a precoder against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of_columns(&Keyed::of_beams(table, dimensions)?, ["real", "imag"], dimensions, None)
    }

    /// `layouts` are those of the chains, if they are parted from the beams.
    pub(crate) fn of_columns(
        keyed: &Keyed,
        [real, imag]: [&str; 2],
        dimensions: &Dimensions,
        layouts: Option<&PerDrop<ChainLayout>>,
    ) -> Result<PerDrop<Self>> {
        let layout = |drop| layouts.filter(|all| all.drops().contains(&drop)).map(|all| &all[drop]);
        let read = |column| match layouts {
            Some(_) => keyed.lists(
                column,
                Bounds::ANY,
                "chain of its platform, or none if it is never on",
                |drop, beam| Some(layout(drop)?.of_beam(beam).len()),
            ),
            None => square(keyed, column, Bounds::ANY, dimensions),
        };
        let (real, imag) = (read(real)?, read(imag)?);
        Ok(keyed.assemble(|at| {
            let mut imag = imag[at].values().iter();
            let mix = real[at].map(|&re| Complex64::new(re, imag.next().copied().unwrap_or(0.0)));
            match layout(keyed.drops().start + at) {
                Some(layout) => layout.widened(&Self { mix }),
                None => Self { mix },
            }
        }))
    }
}

/// The SINR of every model and study, from p S, each beam's C p, and n.
#[inline(always)]
pub fn sinr(signal_w: f64, interference_w: impl Iterator<Item = f64>, noise_w: f64) -> f64 {
    signal_w / interference_w.fold(noise_w, |sum, part| sum + part)
}

/// SINR_k = p_k S_k / (Σⱼ C_kj pⱼ + n_k) at each beam's target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coupling {
    /// The gain S_k of each beam toward its own target.
    pub signal: Vec<f64>,
    /// The noise n_k at each target, referred to the transmitter.
    pub noise_w: Vec<f64>,
    /// Row k holds C_kj, which is 0 for a beam in another slot.
    pub coupling: Ragged<f64>,
}

impl Coupling {
    /// Each target's SINR under these powers.
    pub fn sinr(&self, power_w: &[f64]) -> Vec<f64> {
        let at = |k: usize| {
            let interference_w = self.coupling[k].iter().zip(power_w).map(|(c, p)| c * p);
            sinr(power_w[k] * self.signal[k], interference_w, self.noise_w[k])
        };
        (0..power_w.len()).map(at).collect()
    }

    /// The rows and columns of the beams `members`.
    #[doc(hidden)]
    pub fn among(&self, members: &[usize]) -> Self {
        let pick = |values: &[f64]| members.iter().map(|&beam| values[beam]).collect::<Vec<f64>>();
        let coupling = members.iter().map(|&beam| pick(&self.coupling[beam])).collect();
        Self { signal: pick(&self.signal), coupling, noise_w: pick(&self.noise_w) }
    }

    /// The coupling of the uplink, in which these beams receive and the powers are the terminals'.
    pub fn reversed(&self) -> Self {
        let (beams, noise_w) = (self.signal.len(), &self.noise_w);
        let row =
            |k: usize| (0..beams).map(move |j| self.coupling[j][k] * (noise_w[k] / noise_w[j]));
        Self {
            coupling: (0..beams).map(row).collect(),
            signal: self.signal.clone(),
            noise_w: noise_w.clone(),
        }
    }

    /// The rows of `coupling.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        Batch::keyed(block, "beam")
            .numbers("signal", self.signal)
            .numbers("noise_w", self.noise_w)
            .number_lists("coupling", self.coupling)
    }

    /// Reads `coupling.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of coupling against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let mut signal = keyed.numbers("signal", Bounds::POSITIVE)?;
        let mut noise = keyed.numbers("noise_w", Bounds::between(1e-100, 1e100))?;
        let mut coupling = square(&keyed, "coupling", Bounds::POSITIVE, dimensions)?;
        Ok(keyed.assemble(|at| Self {
            signal: take(&mut signal[at]),
            noise_w: take(&mut noise[at]),
            coupling: take(&mut coupling[at]),
        }))
    }
}

/// Each beam's power while it is on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Power {
    /// The power p_k of each beam.
    pub power_w: Vec<f64>,
    /// What the allocation expects at the beam's target. No stage computes from it.
    pub sinr: Option<Vec<f64>>,
    /// With a schedule: the slots, and the share of time of each beam's slot.
    pub turns: Option<(Schedule, Vec<f64>)>,
}

impl Power {
    /// The rows of `power.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        let batch = Batch::keyed(block, "beam")
            .numbers("power_w", self.power_w)
            .optional("sinr", self.sinr);
        match self.turns {
            Some((schedule, shares)) => {
                batch.indices("slot", schedule.slot.into_iter()).numbers("time_share", shares)
            }
            None => batch,
        }
    }

    /// The slots, or all beams together.
    pub fn schedule(&self) -> Schedule {
        self.turns
            .as_ref()
            .map_or_else(|| Schedule::together(self.power_w.len()), |turns| turns.0.clone())
    }

    /// Whether each beam has power. What is 150 dB below the strongest beam's counts as none.
    #[doc(hidden)]
    pub fn is_on(&self) -> Vec<bool> {
        let least_w = 1e-15 * self.power_w.iter().copied().fold(0.0, f64::max);
        self.power_w.iter().map(|&watts| watts > least_w).collect()
    }

    /// The share of the time for which `beam` is on. It is 1 without a schedule.
    pub fn time_share(&self, beam: usize) -> f64 {
        self.turns.as_ref().map_or(1.0, |turns| turns.1[beam])
    }

    /// Reads `power.parquet`, which must agree with `dimensions`.
    pub fn read(path: &Path, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of(Table::open(path)?, dimensions)
    }

    /// Checks an open table of powers against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let mut power = keyed.numbers("power_w", Bounds::between(0.0, 1e12))?;
        let mut turns = None;
        if keyed.table.has("slot") || keyed.table.has("time_share") {
            turns = Some((
                Schedule::of(keyed.table.clone(), dimensions)?,
                keyed.numbers("time_share", Bounds::between(0.0, 1.0))?,
            ));
        }
        let mut sinr = keyed.optional("sinr", Bounds::between(0.0, f64::MAX))?;
        Ok(keyed.assemble(|at| Self {
            power_w: take(&mut power[at]),
            sinr: sinr[at].take(),
            turns: turns
                .as_mut()
                .map(|(slots, shares)| (slots.items()[at].clone(), take(&mut shares[at]))),
        }))
    }
}
