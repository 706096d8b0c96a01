//! Straight-line interpolation over one or two angles, with no search.
//!
//! The knots are the file's own, so nothing is resampled and no accuracy is lost. Even buckets point
//! at the knots, and where those are even too, each bucket holds one piece.

use std::f64::consts::PI;

use haps_numerics::{Float, Real};

/// Angles that differ by less are one knot.
const SAME_DEG: f64 = 1e-9;
const MOST_BUCKETS: f64 = 8192.0;
/// Adding this rounds to an integer and leaves it in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The span between two knots, in radians.
#[derive(Clone, Copy, Debug)]
struct Piece {
    start: f64,
    end: f64,
    per_rad: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Knots {
    pub degrees: Vec<f64>,
    pieces: Vec<Piece>,
    /// The piece at the start of each bucket.
    first: Vec<u32>,
    buckets_per_rad: f64,
    first_bucket: f64,
    /// Whether each piece is one bucket.
    is_even: bool,
}

impl Knots {
    /// Those of `angles_deg` that lie between the `ends_deg`, and those two.
    pub fn new(angles_deg: impl Iterator<Item = f64>, ends_deg: [f64; 2]) -> Self {
        let [low, high] = ends_deg;
        let inside = angles_deg.filter(|&angle| low + SAME_DEG < angle && angle < high - SAME_DEG);
        let mut degrees: Vec<f64> = inside.chain(ends_deg).collect();
        degrees.sort_by(f64::total_cmp);
        degrees.dedup_by(|a, b| *a - *b < SAME_DEG);
        let piece = |pair: &[f64]| {
            let (start, end) = (pair[0].to_radians(), pair[1].to_radians());
            Piece { start, end, per_rad: (end - start).recip() }
        };
        let mut pieces: Vec<Piece> = degrees.windows(2).map(piece).collect();
        let finest = pieces.iter().map(|piece| piece.per_rad).fold(0.0, f64::max);
        let (start, span) = (low.to_radians(), (high - low).to_radians());
        let buckets = (span * finest).round().min(MOST_BUCKETS);
        if let Some(last) = pieces.last_mut() {
            last.end = f64::INFINITY;
        }
        let first = (0..=buckets as usize).map(|bucket| {
            let angle = start + span * bucket as f64 / buckets + 1e-13;
            pieces.partition_point(|piece| piece.end <= angle) as u32
        });
        let buckets_per_rad = buckets / span;
        let first_bucket = -start * buckets_per_rad - 0.5;
        let is_even =
            pieces.iter().all(|piece| (piece.per_rad / buckets_per_rad - 1.0).abs() < 1e-11);
        Self { first: first.collect(), degrees, pieces, buckets_per_rad, first_bucket, is_even }
    }

    /// The piece that an angle between the ends lies in, and the share of it that lies before.
    #[inline(always)]
    fn locate(&self, angle_rad: f64) -> (usize, f64) {
        let bucket = angle_rad.mul_add(self.buckets_per_rad, self.first_bucket) + ROUNDER;
        // Rounding may put an angle just before the first bucket.
        let mut at = self.first.get(bucket.to_bits() as u32 as usize).map_or(0, |&at| at as usize);
        while angle_rad > self.pieces[at].end {
            at += 1;
        }
        (at, (angle_rad - self.pieces[at].start) * self.pieces[at].per_rad)
    }

    /// Locates many angles among the knots, in lanes if the knots are even.
    #[inline(always)]
    fn locate_all<T: Float, const N: usize>(&self, angles_rad: &[T; N]) -> ([u32; N], [f64; N]) {
        let (mut places, mut shares) = ([0; N], [0.0; N]);
        if self.is_even {
            let last = (self.pieces.len() - 1) as f64;
            for i in 0..N {
                let middle = angles_rad[i].into().mul_add(self.buckets_per_rad, self.first_bucket);
                let rounded = middle.at_least(0.0).at_most(last) + ROUNDER;
                (places[i], shares[i]) =
                    (rounded.to_bits() as u32, middle + 0.5 - (rounded - ROUNDER));
            }
        } else {
            for i in 0..N {
                let (at, share) = self.locate(angles_rad[i].into());
                (places[i], shares[i]) = (at as u32, share);
            }
        }
        (places, shares)
    }

    /// Calls `visit` with each place in `range_rad` at which an extreme can lie. A range that passes
    /// ±π goes on at the other end.
    #[inline(always)]
    fn visit(&self, [low, high]: [f64; 2], mut visit: impl FnMut((usize, f64))) {
        let (first, last) = (self.pieces[0].start, self.degrees[self.pieces.len()].to_radians());
        let turn = if first < -3.0 { 2.0 * PI } else { f64::INFINITY };
        for shift in [0.0, turn, -turn] {
            let (from, to) = ((low + shift).max(first), (high + shift).min(last));
            if from <= to {
                let (from, to) = (self.locate(from), self.locate(to));
                visit(from);
                (from.0 + 1..=to.0).for_each(|knot| visit((knot, 0.0)));
                visit(to);
            }
        }
    }
}

#[inline(always)]
fn between(from: f64, to: f64, share: f64) -> f64 {
    share.mul_add(to - from, from)
}

/// The least and the greatest of no values.
const NO_EXTREMES: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

#[inline(always)]
fn widen(extremes: &mut [f64; 2], value: f64) {
    *extremes = [extremes[0].min(value), extremes[1].max(value)];
}

/// A function of one angle.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    knots: Knots,
    values: Vec<f64>,
}

impl Line {
    /// `value` takes degrees.
    pub fn new(knots: Knots, value: impl Fn(f64) -> f64) -> Self {
        Self { values: knots.degrees.iter().map(|&angle| value(angle)).collect(), knots }
    }

    #[inline(always)]
    fn value(&self, (at, share): (usize, f64)) -> f64 {
        between(self.values[at], self.values[at + 1], share)
    }

    #[inline(always)]
    pub fn at<T: Float, const N: usize>(&self, angles_rad: &[T; N]) -> [T; N] {
        let ((places, shares), mut values) = (self.knots.locate_all(angles_rad), *angles_rad);
        for i in 0..N {
            values[i] = T::of(self.value((places[i] as usize, shares[i])));
        }
        values
    }

    #[inline(always)]
    pub fn extremes(&self, range_rad: [f64; 2]) -> [f64; 2] {
        let mut extremes = NO_EXTREMES;
        self.knots.visit(
            range_rad,
            #[inline(always)]
            |place| widen(&mut extremes, self.value(place)),
        );
        extremes
    }

    /// The root mean square of its slope, per radian.
    pub fn steepness(&self) -> f64 {
        steepness(&self.knots, |at| self.values[at])
    }
}

fn steepness(knots: &Knots, value: impl Fn(usize) -> f64) -> f64 {
    let pieces = knots.pieces.iter().enumerate();
    let squares = pieces.map(|(at, piece)| (value(at + 1) - value(at)).powi(2) * piece.per_rad);
    let span_deg = knots.degrees[knots.pieces.len()] - knots.degrees[0];
    (squares.sum::<f64>() / span_deg.to_radians()).sqrt()
}

/// A function of two angles.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    rows: Knots,
    columns: Knots,
    values: Vec<f64>,
}

impl Grid {
    /// `value` takes degrees.
    pub fn new(rows: Knots, columns: Knots, value: impl Fn(f64, f64) -> f64) -> Self {
        let mut values = Vec::new();
        for &row in &rows.degrees {
            values.extend(columns.degrees.iter().map(|&column| value(row, column)));
        }
        Self { rows, columns, values }
    }

    #[inline(always)]
    fn value(&self, (row, down): (usize, f64), (column, across): (usize, f64)) -> f64 {
        let width = self.columns.degrees.len();
        let corner = &self.values[row * width + column..][..width + 2];
        let (near, far) = (between(corner[0], corner[1], across), &corner[width..]);
        between(near, between(far[0], far[1], across), down)
    }

    #[inline(always)]
    pub fn at<T: Float, const N: usize>(&self, rows_rad: &[T; N], columns_rad: &[T; N]) -> [T; N] {
        let (rows, down) = self.rows.locate_all(rows_rad);
        let ((columns, across), mut values) = (self.columns.locate_all(columns_rad), *rows_rad);
        for i in 0..N {
            values[i] =
                T::of(self.value((rows[i] as usize, down[i]), (columns[i] as usize, across[i])));
        }
        values
    }

    #[inline(always)]
    pub fn extremes(&self, rows_rad: [f64; 2], columns_rad: [f64; 2]) -> [f64; 2] {
        let mut extremes = NO_EXTREMES;
        self.rows.visit(
            rows_rad,
            #[inline(always)]
            |row| {
                self.columns.visit(
                    columns_rad,
                    #[inline(always)]
                    |column| widen(&mut extremes, self.value(row, column)),
                );
            },
        );
        extremes
    }

    /// The steepness of the grid's steepest column and steepest row together, in the unit of a
    /// [`Line`]'s.
    pub fn steepness(&self) -> f64 {
        let (height, width) = (self.rows.degrees.len(), self.columns.degrees.len());
        let down = |column| steepness(&self.rows, |row| self.values[row * width + column]);
        let across = |row| steepness(&self.columns, |column| self.values[row * width + column]);
        (0..width).map(down).fold(0.0, f64::max) + (0..height).map(across).fold(0.0, f64::max)
    }
}
