//! One beam's gain in any direction, and the searches for its peaks and widths.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use haps_gain::{Channel, Field, LANES, Weights, Workspace};
use haps_numerics::{cross, dot, unit};

use super::sphere::{Direction, Sphere, far};

/// The most moves of one climb. Only one along a ridge, which gains next to nothing, takes so many.
const MOST_MOVES: usize = 200;
/// The planes in which a width is measured first, and the halvings of the angle between them.
const PLANES: usize = 12;
const HALVINGS: i32 = 6;
/// The grid can miss a lobe's top by 3 dB, so its highest sample need not be the highest lobe's.
const CANDIDATE_SHARE: f32 = 0.45;
const MOST_CANDIDATES: usize = 16;
/// Below this share of the peak, a lobe is the grid's rounding.
const LEAST_SIDELOBE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub direction: Direction,
    pub gain: f64,
}

/// The direction `off_rad` from `centre`, on a `bearing_rad` that is 0 away from nadir. At nadir
/// itself, 0 is east.
fn beside(centre: Direction, bearing_rad: f64, off_rad: f64) -> Direction {
    let [x, y, _] = centre;
    let level = if x.hypot(y) < 1e-3 { [0.0, 1.0, 0.0] } else { [-y, x, 0.0] };
    let outward = unit(cross(centre, level));
    let sideways = cross(outward, centre);
    let ((across, along), (sin, cos)) = (bearing_rad.sin_cos(), off_rad.sin_cos());
    from_fn(|i| cos * centre[i] + sin * (along * outward[i] + across * sideways[i]))
}

/// The bearing of `other` from `centre`, as [`beside`] takes it.
pub(super) fn bearing_rad(centre: Direction, other: Direction) -> f64 {
    let [along, across] = [0.0, PI / 2.0].map(|axis| dot(other, beside(centre, axis, PI / 2.0)));
    across.atan2(along)
}

pub(super) struct Probe<'a> {
    field: Field<'a, f64>,
    work: Workspace<f64>,
    /// A grid that resolves the beam's lobes.
    sphere: Sphere,
}

impl<'a> Probe<'a> {
    /// `beam` holds one beam.
    pub fn new(channel: &'a Channel, beam: &Weights, sphere: Sphere) -> Self {
        Self { field: Field::new(channel, beam, true), work: Workspace::default(), sphere }
    }

    fn gains(&mut self, directions: [Direction; LANES]) -> [f64; LANES] {
        self.field.evaluate(&directions.map(far), None, &mut self.work);
        self.work.arrivals[0].coherent
    }

    pub fn gain(&mut self, direction: Direction) -> f64 {
        self.gains([direction; LANES])[0]
    }

    /// The top of the lobe that `start` is on, to within `finest` steps of the grid.
    pub fn climb(&mut self, start: Direction, finest: f64) -> Peak {
        let mut peak = Peak { direction: start, gain: self.gain(start) };
        let mut stride = 0.4;
        for _ in 0..MOST_MOVES {
            // Two rings, the inner at half the stride.
            let ring: [Direction; LANES] = from_fn(|i| {
                let off_rad = stride * self.sphere.step_rad() / (1 + i % 2) as f64;
                unit(beside(peak.direction, TAU * i as f64 / LANES as f64, off_rad))
            });
            let before = peak.gain;
            for (direction, gain) in ring.into_iter().zip(self.gains(ring)) {
                if gain > peak.gain * (1.0 + 1e-12) {
                    peak = Peak { direction, gain };
                }
            }
            if peak.gain < before * (1.0 + 1e-2 * finest * finest) || peak.gain == 0.0 {
                stride /= 4.0;
            }
            if stride < finest {
                break;
            }
        }
        peak
    }

    /// How far from `peak` on a bearing the gain first falls to half; infinite if it never does.
    fn half_power_rad(&mut self, peak: Peak, bearing_rad: f64) -> f64 {
        let (half, coarse_rad) = (peak.gain / 2.0, self.sphere.step_rad() / 2.0);
        let (mut inner_rad, mut inner_gain, mut stride_rad) = (0.0, peak.gain, coarse_rad);
        while inner_rad < PI {
            let off_rad = |lane: usize| inner_rad + stride_rad * (lane + 1) as f64;
            let line = from_fn(|lane| beside(peak.direction, bearing_rad, off_rad(lane)));
            for gain in self.gains(line) {
                if gain >= half {
                    (inner_rad, inner_gain) = (inner_rad + stride_rad, gain);
                } else if stride_rad < coarse_rad {
                    return inner_rad + stride_rad * (inner_gain - half) / (inner_gain - gain);
                } else {
                    stride_rad /= LANES as f64;
                    break;
                }
            }
        }
        f64::INFINITY
    }

    fn width_rad(&mut self, peak: Peak, plane_rad: f64) -> f64 {
        self.half_power_rad(peak, plane_rad) + self.half_power_rad(peak, plane_rad + PI)
    }

    /// The widest and the narrowest half-power width, of all planes through `peak`.
    pub fn widths_deg(&mut self, peak: Peak) -> [Option<f64>; 2] {
        let spacing_rad = PI / PLANES as f64;
        let planes_rad: [f64; PLANES] = from_fn(|plane| spacing_rad * plane as f64);
        let widths_rad = planes_rad.map(|plane_rad| self.width_rad(peak, plane_rad));
        [1.0, -1.0].map(|sign| {
            let (mut best_rad, mut plane_rad) = (widths_rad[0], 0.0);
            for (width_rad, tried_rad) in widths_rad.into_iter().zip(planes_rad) {
                if sign * width_rad > sign * best_rad {
                    (best_rad, plane_rad) = (width_rad, tried_rad);
                }
            }
            for halving in 1..=HALVINGS {
                let turn_rad = spacing_rad / 2f64.powi(halving);
                for tried_rad in [plane_rad - turn_rad, plane_rad + turn_rad] {
                    let width_rad = self.width_rad(peak, tried_rad);
                    if sign * width_rad > sign * best_rad {
                        (best_rad, plane_rad) = (width_rad, tried_rad);
                    }
                }
            }
            best_rad.is_finite().then(|| best_rad.to_degrees())
        })
    }

    /// The highest peak that a fall below half power parts from `main`. `gains` are
    /// the beam's on the grid.
    fn highest_sidelobe(&mut self, main: Peak, gains: &[f32]) -> Option<Peak> {
        let sphere = self.sphere;
        let in_main = main_lobe(sphere, main, gains);
        let least = (main.gain * LEAST_SIDELOBE) as f32;
        let is_top = |&cell: &usize| {
            gains[cell] > least
                && !in_main[cell]
                && sphere.around(cell).iter().all(|&other| gains[other] <= gains[cell])
        };
        let mut tops: Vec<usize> = (0..gains.len()).filter(is_top).collect();
        tops.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));

        let (mut highest, mut found) = (Peak { gain: 0.0, ..main }, 0);
        for cell in tops {
            if found == MOST_CANDIDATES || gains[cell] < CANDIDATE_SHARE * highest.gain as f32 {
                break;
            }
            // A top of the grid may be only a sample on a narrow ridge that rises to the main lobe.
            let peak = self.climb(sphere.direction(cell), 0.02);
            let is_near = dot(peak.direction, main.direction) > sphere.step_rad().cos();
            if !is_near && !in_main[sphere.cell_of(peak.direction)] {
                highest = if peak.gain > highest.gain { peak } else { highest };
                found += 1;
            }
        }
        (found > 0).then_some(highest)
    }

    /// The pattern's highest peak, wherever it points, and its highest sidelobe. Of lobes that are
    /// equally high, the peak is the one that `target` is on.
    pub fn main_and_sidelobe(&mut self, target: Direction, gains: &[f32]) -> (Peak, Option<Peak>) {
        let mut main = self.climb(target, 1e-3);
        let mut sidelobe = self.highest_sidelobe(main, gains);
        // A target off the main lobe may lie so low that the whole pattern counts as its lobe.
        let brightest = (0..gains.len()).max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
        let brightest = brightest.map(|cell| self.sphere.direction(cell));
        for start in brightest.into_iter().chain(sidelobe.map(|peak| peak.direction)) {
            let other = self.climb(start, 1e-3);
            if other.gain > main.gain * (1.0 + 1e-4) {
                (main, sidelobe) = (other, self.highest_sidelobe(other, gains));
            }
        }
        (main, sidelobe.map(|peak| Peak { gain: peak.gain.min(main.gain), ..peak }))
    }

    /// The gains round the great circle through `centre` on a bearing, from −180° to 180°.
    pub fn cut(&mut self, centre: Direction, bearing_rad: f64) -> Vec<f64> {
        let steps = 8 * self.sphere.rows;
        let at = |step: usize| beside(centre, bearing_rad, TAU * step as f64 / steps as f64 - PI);
        let mut gains = Vec::new();
        for start in (0..=steps).step_by(LANES) {
            gains.extend(self.gains(from_fn(|lane| at(start + lane))));
        }
        gains.truncate(steps + 1);
        gains
    }
}

/// Whether each cell is joined to `main` by cells of at least half its gain.
fn main_lobe(sphere: Sphere, main: Peak, gains: &[f32]) -> Vec<bool> {
    let (start, half) = (sphere.cell_of(main.direction), (main.gain / 2.0) as f32);
    let (mut inside, mut open) = (vec![false; gains.len()], vec![start]);
    inside[start] = true;
    while let Some(cell) = open.pop() {
        for other in sphere.around(cell) {
            if !inside[other] && gains[other] >= half {
                inside[other] = true;
                open.push(other);
            }
        }
    }
    inside
}
