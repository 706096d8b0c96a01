//! A sampled function of one angle.

/// At or below this, a pattern radiates nothing. CST writes it for zero.
pub const NO_GAIN_DBI: f64 = -200.0;

/// Values at rising angles in degrees, joined by straight lines. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    /// `samples` is not empty. Two values at one angle make a step, in the order given.
    pub(crate) fn new(mut samples: Vec<(f64, f64)>) -> Self {
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(samples)
    }

    /// A curve that closes on itself, for angles from 0° to 360°.
    pub(crate) fn periodic(samples: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let Self(mut samples) =
            Self::new(samples.into_iter().map(|(a, value)| (a.rem_euclid(360.0), value)).collect());
        let (first, last) = (samples[0], samples[samples.len() - 1]);
        samples.insert(0, (last.0 - 360.0, last.1));
        samples.push((first.0 + 360.0, first.1));
        Self(samples)
    }

    /// The pairs of an argument and a value, by rising argument.
    pub fn samples(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// The value at `angle_deg`. The end values hold beyond the ends, and the lower one at a step.
    pub fn at(&self, angle_deg: f64) -> f64 {
        let next = self.0.partition_point(|sample| sample.0 < angle_deg);
        let (before, after) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        if after.0 == angle_deg || after.0 == before.0 {
            let step = self.0.get(next + 1).filter(|sample| sample.0 == angle_deg);
            return step.map_or(after.1, |step| step.1.min(after.1));
        }
        before.1 + (after.1 - before.1) * (angle_deg - before.0) / (after.0 - before.0)
    }

    /// The value of a periodic curve at any angle.
    pub fn around(&self, angle_deg: f64) -> f64 {
        self.at(angle_deg.rem_euclid(360.0))
    }

    /// The least and the greatest value.
    pub fn extremes(&self) -> (f64, f64) {
        self.0.iter().fold((f64::MAX, f64::MIN), |(low, high), sample| {
            (low.min(sample.1), high.max(sample.1))
        })
    }

    /// The angle of the greatest value, from −180° to 180°. Of several, the one nearest to 0°.
    pub(crate) fn peak_deg(&self) -> f64 {
        let peak = self.extremes().1;
        let tops = self.0.iter().filter(|sample| sample.1 == peak);
        let signed = tops.map(|sample| 180.0 - (180.0 - sample.0).rem_euclid(360.0));
        signed.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }

    /// Adds to a curve of gains, except where there is none.
    pub(crate) fn raise(&mut self, rise_db: f64) {
        for sample in self.0.iter_mut().filter(|sample| sample.1 > NO_GAIN_DBI) {
            sample.1 += rise_db;
        }
    }

    /// The width of a periodic curve between the first points 3 dB below its maximum on each side
    /// of it, or 360° if it never falls so far.
    pub(crate) fn half_power_width_deg(&self) -> f64 {
        let ring = &self.0[1..self.0.len() - 1];
        let peak = self.extremes().1;
        let top = ring.iter().position(|sample| sample.1 == peak).unwrap_or(0);
        let reach = |stride: usize, sign: f64| {
            let (mut at, mut walked) = (top, 0.0);
            for _ in 1..ring.len() {
                let next = (at + stride) % ring.len();
                let step = (sign * (ring[next].0 - ring[at].0)).rem_euclid(360.0);
                if ring[next].1 <= peak - 3.0 {
                    return walked
                        + step * (ring[at].1 - (peak - 3.0)) / (ring[at].1 - ring[next].1);
                }
                (at, walked) = (next, walked + step);
            }
            180.0
        };
        reach(1, 1.0) + reach(ring.len() - 1, -1.0)
    }
}
