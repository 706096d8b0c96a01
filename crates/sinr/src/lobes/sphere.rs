//! A grid over all directions, and beams' gains on it.

use std::f64::consts::{PI, TAU};

use haps_gain::{Channel, Field, LANES, Ray, Weights, Workspace};
use haps_numerics::Float;
use haps_tables::BeamPattern;
use rayon::prelude::*;

/// A unit vector in the array's own frame.
pub(super) type Direction = [f64; 3];

/// The error in F, as a share of √Q, that the grid may have: 60 dB under the usual sidelobe.
const TOLERANCE: f64 = 1e-3;

/// The ray to a point so far away that the paths are parallel, and that no horizon hides.
pub(super) fn far(direction: Direction) -> Ray {
    Ray { direction, distance_m: f64::INFINITY, elevation_deg: 90.0 }
}

/// Cells of equal angles, in rows from nadir to zenith.
#[derive(Clone, Copy)]
pub(super) struct Sphere {
    pub rows: usize,
}

impl Sphere {
    /// For elements within `diameter` wavelengths, each with a lobe `element_width_deg` wide.
    ///
    /// The gain then has harmonics up to the degree 2π × `diameter` and the element's own, and
    /// Fejér's rule is exact below the number of rows. That is even, so that the edge of a level
    /// array's pattern falls between two.
    pub fn resolving(diameter: f64, element_width_deg: f64) -> Self {
        let degree = (TAU * diameter + 720.0 / element_width_deg).min(1e9);
        Self { rows: (degree as usize).max(BeamPattern::ROWS).next_multiple_of(LANES / 2) }
    }

    fn columns(self) -> usize {
        2 * self.rows
    }

    pub fn cells(self) -> usize {
        self.rows * self.columns()
    }

    pub fn step_rad(self) -> f64 {
        PI / self.rows as f64
    }

    fn middle_rad(self, index: usize) -> f64 {
        (index as f64 + 0.5) * self.step_rad()
    }

    pub fn direction(self, cell: usize) -> Direction {
        let (out, down) = self.middle_rad(cell / self.columns()).sin_cos();
        let (north, east) = self.middle_rad(cell % self.columns()).sin_cos();
        [out * east, out * north, -down]
    }

    pub fn cell_of(self, [x, y, z]: Direction) -> usize {
        let row = (x.hypot(y).atan2(-z) / self.step_rad()) as usize;
        let column = (y.atan2(x).rem_euclid(TAU) / self.step_rad()) as usize;
        row.min(self.rows - 1) * self.columns() + column.min(self.columns() - 1)
    }

    /// The eight cells around one. Beyond a pole lies the same row, half a turn on.
    pub fn around(self, cell: usize) -> [usize; 8] {
        let columns = self.columns();
        let (row, column) = (cell / columns, cell % columns);
        let across = (row, column + self.rows);
        let below = if row == 0 { across } else { (row - 1, column) };
        let above = if row + 1 == self.rows { across } else { (row + 1, column) };
        let at = |(row, column): (usize, usize), shift| row * columns + (column + shift) % columns;
        let (level, back) = ((row, column), columns - 1);
        [
            at(level, back),
            at(level, 1),
            at(below, 0),
            at(above, 0),
            at(below, back),
            at(below, 1),
            at(above, back),
            at(above, 1),
        ]
    }

    /// The share of the sphere that a cell of each row stands for, by Fejér's first rule.
    pub fn shares(self) -> Vec<f64> {
        let share = |row: usize| {
            let orders = (1..=self.rows / 2).map(|half| 2.0 * half as f64);
            let terms = orders.map(|k| (k * self.middle_rad(row)).cos() / (k * k - 1.0));
            (1.0 - 2.0 * terms.sum::<f64>()) / self.cells() as f64
        };
        (0..self.rows).map(share).collect()
    }

    /// Each beam's gain in every cell. The elements' fields are computed once for all the beams.
    pub fn gains(self, channel: &Channel, weights: &Weights) -> Vec<Vec<f32>> {
        let single = Field::<f32>::new(channel, weights, true);
        if single.single_precision_error() < TOLERANCE {
            self.scan(&single, weights.0.len())
        } else {
            self.scan(&Field::<f64>::new(channel, weights, true), weights.0.len())
        }
    }

    fn scan<T: Float>(self, field: &Field<T>, beams: usize) -> Vec<Vec<f32>> {
        let mut gains = vec![vec![0.0; self.cells()]; beams];
        let mut rows: Vec<Vec<&mut [f32]>> = (0..self.rows).map(|_| Vec::new()).collect();
        for beam in &mut gains {
            for (row, part) in rows.iter_mut().zip(beam.chunks_mut(self.columns())) {
                row.push(part);
            }
        }
        rows.into_par_iter().enumerate().for_each_init(
            Workspace::default,
            |work, (row, mut parts)| {
                for start in (0..self.columns()).step_by(LANES) {
                    let first = row * self.columns() + start;
                    let rays: [Ray; LANES] =
                        std::array::from_fn(|lane| far(self.direction(first + lane)));
                    // A direction at the very edge of an element's pattern may fall on either side.
                    field.evaluate(&rays, None, work);
                    for (part, arrival) in parts.iter_mut().zip(&work.arrivals) {
                        part[start..start + LANES]
                            .copy_from_slice(&arrival.coherent.map(|gain| gain as f32));
                    }
                }
            },
        );
        gains
    }

    /// The mean of `gains` over all directions, given the [`shares`](Self::shares).
    pub fn mean(self, gains: &[f32], shares: &[f64]) -> f64 {
        let sums = gains
            .chunks(self.columns())
            .map(|row| row.iter().map(|&gain| f64::from(gain)).sum::<f64>());
        sums.zip(shares).map(|(sum, share)| sum * share).sum()
    }

    /// The greatest of `gains` in each cell of a [`BeamPattern`].
    pub fn by_degree(self, gains: &[f32]) -> Vec<f64> {
        let coarse = Self { rows: BeamPattern::ROWS };
        let mut greatest = vec![0.0f64; coarse.cells()];
        for (cell, &gain) in gains.iter().enumerate() {
            let own = &mut greatest[coarse.cell_of(self.direction(cell))];
            *own = own.max(gain.into());
        }
        greatest
    }
}
