//! The fields of analog beams at very many points of the ground.

use faer::{Mat, MatMut};
use haps_gain::{Field, LANES, Ray, Targets, Weights, Workspace};
use haps_solvers::{Lists, by_columns};
use haps_tables::Points;
use num_complex::Complex64;

/// Single precision is used for a rough field if its error is under this share of the field's mean size.
const ROUGH: f64 = 1e-4;

/// Some analog beams, ready to be evaluated anywhere.
pub(crate) struct GroundFields<'a> {
    targets: &'a Targets<'a>,
    beams: usize,
    double: Field<'a, f64>,
    single: Option<Field<'a, f32>>,
}

impl<'a> GroundFields<'a> {
    /// `by_beam` numbers the elements by their place in `used`. `targets` gives the channel, and points
    /// stand on any terrain that it has. A field that `is_rough` is good only for a search.
    pub fn new(targets: &'a Targets<'a>, used: &[u32], by_beam: &Lists, is_rough: bool) -> Self {
        let weights = &Weights(by_beam.map(|&(place, weight)| (used[place as usize], weight)));
        let double = Field::new(targets.channel, weights, true);
        let will_do = is_rough && double.single_precision_error() < ROUGH;
        let single = will_do.then(|| Field::new(targets.channel, weights, true));
        Self { targets, beams: by_beam.len(), double, single }
    }

    /// F: beams × `points`.
    pub fn at(&self, points: &[[f64; 2]]) -> Mat<Complex64> {
        let (x_m, y_m) = points.iter().map(|&[x, y]| (x, y)).unzip();
        let points = &Points::at(x_m, y_m);
        let ground = Targets { points, are_users: false, stored: None, ..*self.targets };
        let mut fields = Mat::zeros(self.beams, points.len());
        by_columns(&mut fields, |start, mut part: MatMut<Complex64>| {
            let (mut fast, mut exact) = (Workspace::default(), Workspace::default());
            let rays: Vec<Ray> =
                (start..start + part.ncols()).map(|point| ground.ray(point)).collect();
            for (first, rays) in (0..).step_by(LANES).zip(rays.chunks(LANES)) {
                let is_fast = self
                    .single
                    .as_ref()
                    .is_some_and(|single| single.evaluate(rays, None, &mut fast));
                if !is_fast {
                    self.double.evaluate(rays, None, &mut exact);
                }
                for lane in 0..rays.len() {
                    for (beam, field) in part.as_mut().col_mut(first + lane).iter_mut().enumerate()
                    {
                        *field =
                            if is_fast { fast.field(beam, lane) } else { exact.field(beam, lane) };
                    }
                }
            }
        });
        fields
    }
}
