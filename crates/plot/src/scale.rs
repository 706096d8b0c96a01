//! From an axis's values to positions, and its ticks.

use crate::figure::{Axis, Mark, Panel, Point};

const MOST_STEPS: f64 = 8.5;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scale {
    range: [f64; 2],
    logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

/// The least and greatest of some values, if any is finite.
pub(crate) fn span(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.filter(|value| value.is_finite());
    finite.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// `range` with a margin on each side, and never empty.
pub(crate) fn padded([low, high]: [f64; 2], share: f64) -> [f64; 2] {
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        width if width > 1e-4 * size => share * width,
        _ if size > 0.0 => 0.1 * size,
        _ => 1.0,
    };
    [low - margin, high + margin]
}

/// The greatest length up to `most` that is 1, 2 or 5 times a power of ten.
pub(crate) fn round_length(most: f64) -> f64 {
    let decade = 10f64.powf(most.log10().floor());
    let mut lengths = [5.0, 2.0].into_iter().map(|factor| factor * decade);
    lengths.find(|&length| length <= most).unwrap_or(decade)
}

fn round_ticks([low, high]: [f64; 2], most_steps: f64) -> Vec<(f64, String)> {
    let least = (high - low).abs() / most_steps;
    let decade = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * decade);
    let decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
    let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    let tick = |value: f64| (value, format!("{value:.decimals$}").replace('-', "−"));
    multiples.take(20).map(|multiple| tick(multiple as f64 * step)).collect()
}

/// A power of ten times `factor`, in full from 0.001 to 90000, and beyond that as 2×10⁻⁵.
fn log_tick(factor: u8, exponent: i32) -> (f64, String) {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let value = f64::from(factor) * 10f64.powi(exponent);
    if (-3..=4).contains(&exponent) {
        return (value, format!("{value:.*}", (-exponent).max(0) as usize));
    }
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    let power: String = exponent.to_string().chars().map(raise).collect();
    (value, if factor == 1 { format!("10{power}") } else { format!("{factor}×10{power}") })
}

/// Powers of ten, with their doubles and halves if they are few. Within a decade, round numbers.
fn log_ticks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let decades = high.log10() - low.log10();
    if decades < 1.0 {
        return round_ticks([low, high], 6.0);
    }
    let factors: &[u8] = if decades < 2.5 { &[1, 2, 5] } else { &[1] };
    let stride = (decades / MOST_STEPS).ceil().clamp(1.0, 100.0) as i32;
    let exponents = low.log10().floor() as i32..=high.log10().ceil().min(308.0) as i32;
    let ticks = |exponent| factors.iter().map(move |&factor| log_tick(factor, exponent));
    exponents.filter(|exponent| exponent % stride == 0).flat_map(ticks).collect()
}

/// `range`, which is above zero, with a margin on each side of a logarithmic axis.
fn log_padded([low, high]: [f64; 2]) -> [f64; 2] {
    let margin = if high > 1.0001 * low { (high / low).powf(0.05) } else { 1.1 };
    [low / margin, high * margin]
}

impl Scale {
    pub fn new(axis: &Axis, range: [f64; 2]) -> Self {
        let logarithmic = axis.logarithmic && range[0] > 0.0;
        let usual = || if logarithmic { log_ticks(range) } else { round_ticks(range, MOST_STEPS) };
        let mut ticks = axis.ticks.clone().unwrap_or_else(usual);
        let mut scale = Self { range, logarithmic, ticks: Vec::new() };
        ticks.retain(|tick| (-1e-6..=1.0 + 1e-6).contains(&scale.share(tick.0)));
        scale.ticks = ticks;
        scale
    }

    /// A panel's two scales. Among `all` the panels, axes with the same label share one range, except on maps.
    pub fn of(panel: &Panel, all: &[Panel]) -> [Self; 2] {
        let extent = |i: usize| {
            let label = |of: &Panel| [&of.x, &of.y][i].label.clone();
            let alike = all
                .iter()
                .filter(|other| !panel.equal && !other.equal && label(other) == label(panel));
            let marks = alike.chain([panel]).flat_map(|panel| &panel.marks);
            let values = marks.flat_map(Mark::extent).map(|point| point[i]);
            span(values.filter(|&value| value > 0.0 || ![&panel.x, &panel.y][i].logarithmic))
        };
        let has = |is: fn(&Mark) -> bool| panel.marks.iter().any(is);
        let fills = has(|mark| matches!(mark, Mark::Raster(_)))
            && !has(|mark| matches!(mark, Mark::Outline(_)));
        // A marker at x = 0 would be cut in half by an axis that starts there.
        let has_markers =
            has(|mark| matches!(mark, Mark::Curve(curve) if curve.style.marker.is_some()));
        let axes = [&panel.x, &panel.y];
        let mut ranges = [0, 1].map(|i| {
            let [low, high] = extent(i).unwrap_or([0.0, 1.0]);
            axes[i].range.unwrap_or_else(|| {
                match padded([low, high], if fills { 0.0 } else { 0.05 }) {
                    _ if axes[i].logarithmic => log_padded([low, high]),
                    [_, top]
                        if (0.0..high / 5.0).contains(&low)
                            && !panel.equal
                            && (i == 1 || (low == 0.0 && !has_markers)) =>
                    {
                        [0.0, top]
                    }
                    range => range,
                }
            })
        });
        if panel.equal {
            let half = ranges.iter().map(|[low, high]| (high - low) / 2.0).fold(0.0, f64::max);
            ranges =
                ranges.map(|[low, high]| [(low + high) / 2.0 - half, (low + high) / 2.0 + half]);
        }
        [0, 1].map(|i| Self::new(axes[i], ranges[i]))
    }

    /// Makes round ticks at least `pitch` apart on an axis `length` long, but keeps two.
    pub fn thin(&mut self, axis: &Axis, length: f64, pitch: f64) {
        let ticks = round_ticks(self.range, (length / pitch).min(MOST_STEPS));
        if axis.ticks.is_none() && !self.logarithmic && ticks.len() >= 2 {
            self.ticks = ticks;
        }
    }

    /// Lengthens the axis until `value` is no further along it than `share`.
    pub fn make_room(&mut self, axis: &Axis, value: f64, share: f64) {
        if axis.range.is_none() && share > 0.0 && self.share(value) > share {
            let low = self.range[0];
            *self = Self::new(axis, [low, low + (value - low) / share]);
        }
    }

    /// 0 at the start of the axis and 1 at its end.
    pub fn share(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        let share = if self.logarithmic {
            (value.max(0.0) / low).ln() / (high / low).ln()
        } else {
            (value - low) / (high - low)
        };
        share.clamp(-1000.0, 1000.0)
    }
}

/// A panel's rectangle on the canvas, and its scales.
pub(crate) struct Frame {
    pub top_left: Point,
    pub size: Point,
    pub scales: [Scale; 2],
    /// Discs shrink with a panel that is smaller than they were sized for.
    pub disc_scale: f64,
}

impl Frame {
    /// Whether `point` has a place, which a value at or below 0 has not on a logarithmic axis.
    pub fn can_place(&self, point: Point) -> bool {
        self.scales.iter().zip(point).all(|(scale, value)| value > 0.0 || !scale.logarithmic)
    }

    pub fn place(&self, [x, y]: Point) -> Point {
        [
            self.top_left[0] + self.size[0] * self.scales[0].share(x),
            self.top_left[1] + self.size[1] * (1.0 - self.scales[1].share(y)),
        ]
    }

    pub fn bottom_right(&self) -> Point {
        [self.top_left[0] + self.size[0], self.top_left[1] + self.size[1]]
    }
}
