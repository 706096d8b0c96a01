//! The field of some beams over many points, in single precision wherever that is enough.

use haps_gain::{Arrival, Field, LANES, Ray, Reception, Targets, Workspace};
use rayon::prelude::*;

use crate::OnAir;

/// The error of ln SINR, by the estimate below, above which a point is redone in double precision.
/// A tenth of what the maps are held to.
const TOLERANCE: f64 = 7e-5;

/// What one point makes of the beams.
#[derive(Clone, Copy, Default)]
pub(crate) struct PointSinr {
    /// The serving beam's place in the slot.
    pub beam: usize,
    pub sinr: f64,
    /// Σ p Q over the interference and noise. An error ε in each F / √Q moves ln(1 + SINR) by about
    /// ε times its root.
    pub exposure: f64,
}

/// Decides for a point, from its reception, each beam's arrival, and its lane in those.
pub(crate) type Listen<'a> = &'a (dyn Fn(usize, &Reception, &[Arrival], usize) -> PointSinr + Sync);

/// Calls `listen` at each of `points`.
pub(crate) fn sweep(
    actual: &Targets,
    points: &[usize],
    slot: &OnAir,
    listen: Listen,
) -> Vec<PointSinr> {
    let with_phases = Reception::needs_phases(actual.settings);
    let double = Field::<f64>::new(actual.channel, &slot.weights, with_phases);
    let error = double.single_precision_error();
    let single =
        (error < TOLERANCE).then(|| Field::<f32>::new(actual.channel, &slot.weights, with_phases));
    let mut results = vec![PointSinr::default(); points.len()];
    let blocks = points.par_chunks(LANES).zip(results.par_chunks_mut(LANES)).with_min_len(64);
    blocks.for_each_init(
        <(Workspace<f32>, Workspace<f64>, Vec<Ray>)>::default,
        |(fast, exact, rays), (points, results)| {
            rays.clear();
            rays.extend(points.iter().map(|&point| actual.ray(point)));
            let stored = actual.stored_rows(points);
            // Fills the results, and returns the greatest exposure.
            let mut decide = |arrivals: &[Arrival]| {
                for (lane, (result, &point)) in results.iter_mut().zip(points).enumerate() {
                    *result = listen(point, &actual.reception(point, &rays[lane]), arrivals, lane);
                }
                results.iter().map(|result| result.exposure).fold(0.0, f64::max)
            };
            if single.as_ref().is_some_and(|field| field.evaluate(rays, stored.as_deref(), fast))
                && error * decide(&fast.arrivals).sqrt() < TOLERANCE
            {
                return;
            }
            double.evaluate(rays, stored.as_deref(), exact);
            decide(&exact.arrivals);
        },
    );
    results
}
