//! The built-in arrays.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use haps_inputs::direction;
use haps_numerics::NearestNeighbours;
use haps_scenario::settings::{Array, ArrayKind, HemisphereLayout};
use haps_tables::Elements;

use crate::revolved;

/// The elements of a built-in array; none for one that a file describes.
pub fn build_array(array: &Array, wavelength_m: f64) -> Elements {
    let spacing_m = array.spacing_wavelengths * wavelength_m;
    let (rows, columns) = (array.rows, array.columns);
    let mut elements = Elements::default();
    match array.kind {
        ArrayKind::Hemispherical => hemisphere(&mut elements, array),
        ArrayKind::Rectangular => {
            Panel::facing_down(0.0).fill(&mut elements, rows, columns, spacing_m)
        }
        ArrayKind::Cylindrical => cylinder(&mut elements, rows, columns, spacing_m),
        ArrayKind::Hybrid => {
            cylinder(&mut elements, rows, columns, spacing_m);
            let base = Panel::facing_down(-(rows as f64) * spacing_m);
            base.fill(&mut elements, array.base_rows, array.base_columns, spacing_m);
        }
        ArrayKind::Panels => panels(&mut elements, array, spacing_m),
        ArrayKind::Revolved => revolved::fill(&mut elements, array),
        ArrayKind::File => {}
    }
    elements
}

fn hemisphere(elements: &mut Elements, array: &Array) {
    for index in 0..array.element_count() {
        let (theta, phi) = match array.layout {
            HemisphereLayout::Fibonacci => {
                let golden_angle = PI * (3.0 - 5f64.sqrt());
                (
                    (1.0 - (index as f64 + 0.5) / array.elements as f64).acos(),
                    index as f64 * golden_angle,
                )
            }
            HemisphereLayout::Rings => {
                let (ring, place) =
                    ((index / array.columns) as f64, (index % array.columns) as f64);
                ((ring + 0.5) * FRAC_PI_2 / array.rows as f64, TAU * place / array.columns as f64)
            }
        };
        let boresight = direction(theta, phi);
        elements.push(boresight.map(|part| array.radius_m * part), boresight);
    }
}

fn cylinder(elements: &mut Elements, layers: usize, around: usize, spacing_m: f64) {
    let radius_m = around as f64 * spacing_m / TAU;
    for layer in 0..layers {
        for place in 0..around {
            let (sin, cos) = (TAU * place as f64 / around as f64).sin_cos();
            elements.push(
                [radius_m * cos, radius_m * sin, 0.0 - layer as f64 * spacing_m],
                [cos, sin, 0.0],
            );
        }
    }
}

/// A flat lattice: its centre, and the directions of its rows, columns and boresight.
struct Panel {
    centre_m: [f64; 3],
    across: [f64; 3],
    along: [f64; 3],
    boresight: [f64; 3],
}

impl Panel {
    fn facing_down(z_m: f64) -> Self {
        Self {
            centre_m: [0.0, 0.0, z_m],
            across: [1.0, 0.0, 0.0],
            along: [0.0, 1.0, 0.0],
            boresight: [0.0, 0.0, -1.0],
        }
    }

    fn fill(&self, elements: &mut Elements, rows: usize, columns: usize, spacing_m: f64) {
        let offset_m =
            |index: usize, of: usize| (index as f64 - (of as f64 - 1.0) / 2.0) * spacing_m;
        for row in 0..rows {
            for column in 0..columns {
                let (a, b) = (offset_m(column, columns), offset_m(row, rows));
                let position =
                    [0, 1, 2].map(|i| self.centre_m[i] + a * self.across[i] + b * self.along[i]);
                elements.push(position, self.boresight);
            }
        }
    }
}

/// One panel faces down. The others stand around it like the sides of a bowl, the first to the
/// east, as close as they can without touching it or each other.
fn panels(elements: &mut Elements, array: &Array, spacing_m: f64) {
    let (width_m, height_m) = (array.columns as f64 * spacing_m, array.rows as f64 * spacing_m);
    let [base_width_m, base_height_m] =
        [array.base_columns, array.base_rows].map(|count| count as f64 * spacing_m);
    let foot_m = (base_width_m.hypot(base_height_m) / 2.0)
        .max(width_m / 2.0 / (PI / array.panels as f64).tan());
    let tilt = array.tilt_deg.to_radians();
    Panel::facing_down(0.0).fill(elements, array.base_rows, array.base_columns, spacing_m);
    for index in 0..array.panels {
        let phi = TAU * index as f64 / array.panels as f64;
        let (sin, cos) = phi.sin_cos();
        let along = direction(tilt + FRAC_PI_2, phi);
        let foot = [foot_m * cos, foot_m * sin, 0.0];
        let centre_m = [0, 1, 2].map(|i| foot[i] + height_m / 2.0 * along[i]);
        let panel =
            Panel { centre_m, across: [-sin, cos, 0.0], along, boresight: direction(tilt, phi) };
        panel.fill(elements, array.rows, array.columns, spacing_m);
    }
}

/// The surface that each element has. In an array from a file it is the square of the least
/// distance between two elements, and so `None` for a lone one.
pub fn area_per_element_m2(
    array: &Array,
    wavelength_m: f64,
    from_file: Option<&Elements>,
) -> Option<f64> {
    from_file.map_or_else(|| array.area_per_element_m2(wavelength_m), least_spacing_squared)
}

fn least_spacing_squared(elements: &Elements) -> Option<f64> {
    let all =
        NearestNeighbours::of((0..elements.len()).map(|element| elements.position_of(element)));
    let least =
        (0..elements.len()).fold(f64::INFINITY, |least, place| all.squared_distance(place, least));
    least.is_finite().then_some(least)
}
