//! The surface of a built-in array, on which a `cosine` element's gain depends.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::settings::{Array, ArrayKind, HemisphereLayout};

/// Slopes that differ by less are the same but for rounding.
const SAME_SLOPE_RAD: f64 = 1e-9;

/// One straight piece of a revolved array's profile, with its ends as `[r, z]`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Segment {
    /// The end that comes first in the profile.
    pub from_m: [f64; 2],
    /// The end that comes second in the profile.
    pub to_m: [f64; 2],
}

impl Segment {
    /// The pieces of `profile_m` that have a length.
    pub fn all(profile_m: &[[f64; 2]]) -> impl Iterator<Item = Self> {
        let pairs = profile_m.windows(2).filter(|pair| pair[0] != pair[1]);
        pairs.map(|pair| Self { from_m: pair[0], to_m: pair[1] })
    }

    /// The angle of its elements' boresights from nadir.
    pub fn slope_rad(self) -> f64 {
        (self.to_m[1] - self.from_m[1]).atan2(self.to_m[0] - self.from_m[0])
    }

    /// The area that it sweeps about the axis.
    pub fn area_m2(self) -> f64 {
        let ([r0, z0], [r1, z1]) = (self.from_m, self.to_m);
        PI * (r0 + r1) * (r1 - r0).hypot(z1 - z0)
    }
}

/// What is wrong with a profile, if anything is.
pub(crate) fn fault_of(profile_m: &[[f64; 2]]) -> Option<String> {
    if let Some([r, z]) = profile_m.iter().find(|point| point[0] < 0.0) {
        return Some(format!("has a negative radius at [{r}, {z}]"));
    }
    let mut steepest = 0.0;
    for segment in Segment::all(profile_m) {
        let (slope, [r, z]) = (segment.slope_rad(), segment.from_m);
        if !(-SAME_SLOPE_RAD..=FRAC_PI_2 + SAME_SLOPE_RAD).contains(&slope) {
            return Some(format!(
                "goes down or inward from [{r}, {z}], at {:.1}°",
                slope.to_degrees()
            ));
        }
        if slope < steepest - SAME_SLOPE_RAD {
            let [before, after] = [steepest, slope].map(f64::to_degrees);
            return Some(format!(
                "flattens at [{r}, {z}], from {before:.1}° to {after:.1}°, so that elements would shade others"
            ));
        }
        steepest = slope.max(steepest);
    }
    let area_m2: f64 = Segment::all(profile_m).map(Segment::area_m2).sum();
    (area_m2 < 1e-9).then(|| "has no surface".to_owned())
}

impl Array {
    /// The number of elements, without building them; 0 for an array from a file.
    pub fn element_count(&self) -> usize {
        let lattice = self.rows * self.columns;
        match self.kind {
            ArrayKind::Hemispherical if self.layout == HemisphereLayout::Fibonacci => self.elements,
            ArrayKind::Revolved => self.elements,
            ArrayKind::Hybrid => lattice + self.base_rows * self.base_columns,
            ArrayKind::Panels => lattice * self.panels + self.base_rows * self.base_columns,
            ArrayKind::Hemispherical | ArrayKind::Rectangular | ArrayKind::Cylindrical => lattice,
            ArrayKind::File => 0,
        }
    }

    /// Each element's share of the surface; `None` for an array from a file.
    pub fn area_per_element_m2(&self, wavelength_m: f64) -> Option<f64> {
        let surface_m2 = match self.kind {
            ArrayKind::Hemispherical => TAU * self.radius_m.powi(2),
            ArrayKind::Revolved => {
                Segment::all(self.profile_m.as_ref()?).map(Segment::area_m2).sum()
            }
            ArrayKind::Rectangular
            | ArrayKind::Cylindrical
            | ArrayKind::Hybrid
            | ArrayKind::Panels => {
                return Some((self.spacing_wavelengths * wavelength_m).powi(2));
            }
            ArrayKind::File => return None,
        };
        Some(surface_m2 / self.element_count() as f64)
    }
}
