//! The gain of one element, in its own frame.

use std::f64::consts::{LOG2_10, PI};

use haps_inputs::{MeasuredPattern, NO_GAIN_DBI, radiated_fraction};
use haps_numerics::{GROUP, Group, Real, angle_squared, cross, exp2, from_db, log2, to_db, unit};
use haps_scenario::settings::{Element, PatternKind};
use haps_source::{Error, Result};

use crate::element::directional::Sector;

/// How a gain falls with the angle α from boresight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Falloff {
    /// Proposition 2: g = peak × 10^(−min(12 (α/θ)², γmax) / 10).
    Gaussian,
    /// g = peak × cos^q α.
    Cosine,
}

/// A gain that falls alike all round boresight, and is 0 behind.
#[derive(Clone, Copy, Debug)]
pub struct RadialPattern {
    peak: f64,
    pub(crate) falloff: Falloff,
    /// The loss per squared radian, or else q; and the greatest loss. All are in powers of two.
    slope: f64,
    floor: f64,
}

impl RadialPattern {
    /// The least cosine that is lit: 90° and 10⁻⁹ more, or a cylinder would be dark at nadir.
    pub const LIT_COSINE: f64 = -1e-9 * PI / 180.0;

    fn new(beamwidth_deg: f64, front_to_back_db: f64) -> Self {
        let per_db = LOG2_10 / 10.0;
        Self {
            falloff: Falloff::Gaussian,
            peak: 32400.0 / beamwidth_deg.powi(2),
            slope: 12.0 * per_db / beamwidth_deg.to_radians().powi(2),
            floor: front_to_back_db * per_db,
        }
    }

    /// Below this cosine a `cosine` element is edge on, but for rounding, and has no gain.
    const EDGE_COSINE: f64 = 1e-9;

    /// With q = G/2 − 1 it radiates just what it is fed. The floor keeps single precision in range.
    fn cosine(peak: f64) -> Self {
        Self { falloff: Falloff::Cosine, peak, slope: (peak / 2.0 - 1.0).max(1.0), floor: 100.0 }
    }

    /// The cosine below which a lit element's gain stops falling.
    pub fn floor_cosine(&self) -> f64 {
        match self.falloff {
            Falloff::Gaussian => (self.floor / self.slope).sqrt().min(PI / 2.0).cos(),
            Falloff::Cosine => (-self.floor / self.slope).exp2().max(Self::EDGE_COSINE),
        }
    }

    /// The power that it radiates for each watt fed: its mean gain over the sphere.
    pub fn radiated_fraction(&self) -> f64 {
        // Rings that narrow toward boresight, to resolve a pencil beam.
        const RINGS: i32 = 200;
        let edge_rad = |ring: i32| PI / 2.0 * (f64::from(ring) / f64::from(RINGS)).powi(2);
        let of_ring = |ring: i32| {
            let (inner, outer) = (edge_rad(ring), edge_rad(ring + 1));
            self.gain(inner.midpoint(outer).cos()) * (inner.cos() - outer.cos()) / 2.0
        };
        (0..RINGS).map(of_ring).sum()
    }

    /// How many times a cosine's own rounding its amplitude's may be, beyond the paper's pattern.
    pub(crate) fn steepness(&self) -> f64 {
        if self.falloff == Falloff::Cosine { self.slope } else { 0.0 }
    }

    /// The linear power gain at the angle with this cosine.
    #[inline(always)]
    pub fn gain<T: Real>(&self, cosine: T) -> T {
        match self.falloff {
            Falloff::Gaussian => self.gaussian(cosine),
            Falloff::Cosine => self.power_of_cosine(cosine),
        }
    }

    #[inline(always)]
    pub(crate) fn power_of_cosine<T: Real>(&self, cosine: T) -> T {
        let edge = T::of(Self::EDGE_COSINE);
        let front = cosine.at_least(edge).at_most(T::of(1.0));
        let exponent = (T::of(self.slope) * log2(front)).at_least(T::of(-self.floor));
        cosine.if_at_least(edge, T::of(self.peak) * exp2(exponent), T::of(0.0))
    }

    #[inline(always)]
    pub(crate) fn gaussian<T: Real>(&self, cosine: T) -> T {
        let front = cosine.at_least(T::of(0.0)).at_most(T::of(1.0));
        let exponent = (T::of(-self.slope) * angle_squared(front)).at_least(T::of(-self.floor));
        cosine.if_at_least(T::of(Self::LIT_COSINE), T::of(self.peak) * exp2(exponent), T::of(0.0))
    }

    /// Replaces each cosine by its [`gain`](Self::gain).
    #[inline(always)]
    pub fn gains_in_place(&self, values: &mut [f64]) {
        // The choice stands outside the loops, which then run in lanes.
        match self.falloff {
            Falloff::Gaussian => Self::replace(
                values,
                #[inline(always)]
                |cosines| self.gaussian(cosines),
            ),
            Falloff::Cosine => Self::replace(
                values,
                #[inline(always)]
                |cosines| self.power_of_cosine(cosines),
            ),
        }
    }

    #[inline(always)]
    fn replace(values: &mut [f64], gain: impl Fn(Group<f64>) -> Group<f64>) {
        // Four runs of whole vectors, side by side.
        let run = values.len() / (8 * GROUP) * 8;
        let (first, rest) = values.split_at_mut(run);
        let (second, rest) = rest.split_at_mut(run);
        let (third, rest) = rest.split_at_mut(run);
        let (fourth, rest) = rest.split_at_mut(run);
        for (((a, b), c), d) in first.iter_mut().zip(second).zip(third).zip(fourth) {
            [*a, *b, *c, *d] = gain(Group([*a, *b, *c, *d])).0;
        }
        for value in rest {
            *value = gain(Group([*value; GROUP])).0[0];
        }
    }
}

/// The element of TR 38.901, Table 7.3-1, and of ITU-R M.2101: a loss of 12 (angle / width)² dB in
/// azimuth and in elevation, up to a floor that holds behind the element too.
#[derive(Clone, Copy, Debug)]
pub struct SectorPattern {
    peak: f64,
    /// As in [`RadialPattern`], in azimuth and in elevation.
    slopes: [f64; 2],
    floor: f64,
}

impl SectorPattern {
    fn new(element: &Element) -> Self {
        let [across, along] = [element.beamwidth_h_deg, element.beamwidth_v_deg]
            .map(|width_deg| RadialPattern::new(width_deg, element.front_to_back_db));
        Self {
            peak: from_db(element.gain_dbi),
            slopes: [across.slope, along.slope],
            floor: across.floor,
        }
    }

    pub(crate) fn in_decibels(&self) -> Sector {
        let per_bit = 10.0 / LOG2_10;
        let per_squared_rad = self.slopes.map(|slope| slope * per_bit);
        Sector { peak: to_db(self.peak), per_squared_rad, most: self.floor * per_bit }
    }

    fn gain(&self, forward: f64, right: f64) -> f64 {
        // The cosine of the elevation. Straight up there is no azimuth, and 0 / 0 gives 0°.
        let level = (forward * forward + right * right).sqrt();
        let from_axis = angle_squared((forward.abs() / level).at_most(1.0));
        let behind = PI - from_axis.sqrt();
        let azimuth_squared = if forward < 0.0 { behind * behind } else { from_axis };
        let loss =
            self.slopes[0] * azimuth_squared + self.slopes[1] * angle_squared(level.at_most(1.0));
        self.peak * exp2(-loss.at_most(self.floor))
    }
}

/// The pattern that every element of an array has.
#[derive(Clone, Debug)]
pub enum Pattern {
    /// The paper's element, or a `cosine` one.
    Paper(RadialPattern),
    /// A gain of 1 in every direction.
    Isotropic,
    /// The element of 3GPP TR 38.901.
    ThreeGpp(SectorPattern),
    /// A pattern from a file.
    Measured(MeasuredPattern),
}

impl Pattern {
    /// `measured` is what `element.file` holds, if that is set.
    pub fn new(element: &Element, measured: Option<&MeasuredPattern>) -> Result<Self> {
        Ok(match element.pattern {
            PatternKind::Paper => {
                Self::Paper(RadialPattern::new(element.beamwidth_deg, element.front_to_back_db))
            }
            PatternKind::Cosine => Self::Paper(RadialPattern::cosine(from_db(element.gain_dbi))),
            PatternKind::Isotropic => Self::Isotropic,
            PatternKind::ThreeGpp => Self::ThreeGpp(SectorPattern::new(element)),
            PatternKind::File => Self::Measured(
                measured.ok_or_else(|| Error::input("element.file has not been read"))?.clone(),
            ),
        })
    }

    /// The linear gain in the strongest direction.
    pub fn peak_gain(&self) -> f64 {
        match self {
            Self::Paper(radial) => radial.peak,
            Self::Isotropic => 1.0,
            Self::ThreeGpp(sector) => sector.peak,
            Self::Measured(measured) => from_db(measured.peak_gain_dbi),
        }
    }

    /// The power that an element radiates for each watt fed.
    pub fn radiated_fraction(&self) -> f64 {
        match self {
            Self::Paper(radial) => radial.radiated_fraction(),
            Self::Isotropic => 1.0,
            Self::ThreeGpp(_) | Self::Measured(_) => radiated_fraction(|toward| self.gain(toward)),
        }
    }

    /// The linear gain toward a unit vector with these parts along the element's [axes](Self::axes).
    pub fn gain(&self, [forward, right, up]: [f64; 3]) -> f64 {
        match self {
            Self::Paper(radial) => radial.gain(forward),
            Self::Isotropic => 1.0,
            Self::ThreeGpp(sector) => sector.gain(forward, right),
            Self::Measured(measured) => match measured.gain_dbi(forward, right, up) {
                ..=NO_GAIN_DBI => 0.0,
                gain_dbi => from_db(gain_dbi),
            },
        }
    }

    /// An element's forward, right and up. It is not rolled: its right is horizontal, and its up
    /// leans toward the zenith. One that faces straight down or up has its up to the north.
    pub fn axes(boresight: [f64; 3]) -> [[f64; 3]; 3] {
        let vertical = boresight[0].hypot(boresight[1]) < 1e-9;
        let right =
            unit(cross(boresight, if vertical { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] }));
        [boresight, right, cross(right, boresight)]
    }
}
