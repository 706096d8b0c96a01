//! A selection whose weights may have amplitudes of their own.

use std::ops::Range;

use haps_source::Result;
use num_complex::Complex64;

use crate::{Batch, Block, Bounds, Dimensions, Keyed, PerDrop, Ragged, Selection, Table};

pub(crate) const AMPLITUDE: &str = "amplitude";

/// All that `selection.parquet` says of one drop's analog beams. Where `array.wiring` parts the RF chains
/// from the beams, it has a row for each row of `chains.parquet`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Analog {
    /// The elements of each beam, and any phases of their own.
    pub selection: Selection,
    /// The amplitude on each of a beam's elements. Those of one beam have norm 1, or are all 0. `None`
    /// stands for equal amplitudes.
    pub amplitude: Option<Ragged<f64>>,
}

impl From<Selection> for Analog {
    fn from(selection: Selection) -> Self {
        Self { selection, amplitude: None }
    }
}

/// `amplitudes` at norm 1, unless all are 0. Those that have that norm but for rounding stay as they are,
/// so that a table gives back the bits that were written to it.
pub(crate) fn at_unit_norm(amplitudes: &[f64]) -> Vec<f64> {
    let squares: f64 = amplitudes.iter().map(|value| value * value).sum();
    if (squares - 1.0).abs() <= 4.0 * f64::EPSILON * amplitudes.len() as f64 {
        return amplitudes.to_vec();
    }
    // Scaled first, so that no square leaves the range of numbers.
    let greatest = amplitudes.iter().copied().fold(0.0, f64::max);
    if greatest == 0.0 {
        return amplitudes.to_vec();
    }
    let norm = amplitudes.iter().map(|value| (value / greatest).powi(2)).sum::<f64>().sqrt();
    amplitudes.iter().map(|value| value / greatest / norm).collect()
}

impl Analog {
    /// The analog beams that have these finite weights on every element, at any scale.
    pub fn of_weights<'a>(beams: impl Iterator<Item = &'a [Complex64]>) -> Self {
        let (mut elements, mut phase_rad, mut amplitude) =
            (Ragged::default(), Ragged::default(), Ragged::default());
        for weights in beams {
            let mut used: Vec<u32> = (0..weights.len() as u32).collect();
            used.retain(|&m| weights[m as usize] != Complex64::ZERO);
            // A row has at least one element.
            used.extend(used.is_empty().then_some(0));
            let sizes: Vec<f64> = used.iter().map(|&m| weights[m as usize].norm()).collect();
            amplitude.push(at_unit_norm(&sizes));
            phase_rad.push(used.iter().map(|&m| weights[m as usize].arg()));
            elements.push(used);
        }
        Self {
            selection: Selection { elements, phase_rad: Some(phase_rad) },
            amplitude: Some(amplitude),
        }
    }

    /// The rows of `beams`.
    pub fn part(&self, beams: Range<usize>) -> Self {
        let amplitude = self.amplitude.as_ref().map(|all| all.part(beams.clone()));
        Self { selection: self.selection.part(beams), amplitude }
    }

    /// The rows of `selection.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        let batch = self.selection.batch(block);
        match self.amplitude {
            Some(amplitude) => batch.number_lists(AMPLITUDE, amplitude),
            None => batch,
        }
    }

    /// Checks a table of analog beams against `dimensions`, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let selections = Selection::of_keyed(&keyed, dimensions)?;
        if !keyed.table.has(AMPLITUDE) {
            return Ok(selections.into_map(|_, selection| selection.into()));
        }
        let length = |drop: usize, beam: usize| Some(selections[drop].elements[beam].len());
        let per = "element of the beam, or leave the column out";
        let lists = keyed.lists(AMPLITUDE, Bounds::POSITIVE, per, length)?;
        let first = keyed.drops().start;
        Ok(selections.into_map(|drop, selection| Self {
            selection,
            amplitude: Some(lists[drop - first].iter().map(at_unit_norm).collect()),
        }))
    }
}
