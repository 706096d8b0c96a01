//! What the ground does to a path: it lifts the user, and may stand in the way. The loss is that of the
//! single knife edge of ITU-R P.526, at the worst edge and with the platform far behind it.

use std::sync::Arc;

use haps_inputs::Relief;
use haps_scenario::EARTH_RADIUS_M;

const STEP_M: f64 = 30.0;
/// An edge with a lower v costs nothing.
const CLEAR_V: f64 = -0.78;

/// How the terrain bears on one path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Obstruction {
    /// The user's height above the sea.
    pub z_m: f64,
    /// The diffraction parameter of the worst edge, and no less than that of one that costs nothing.
    pub v: f64,
}

impl Obstruction {
    pub fn loss_db(self) -> f64 {
        let shifted = self.v - 0.1;
        if self.v > CLEAR_V { 6.9 + 20.0 * (shifted.hypot(1.0) + shifted).log10() } else { 0.0 }
    }

    pub fn hides(self) -> bool {
        self.v > 0.0
    }
}

#[derive(Debug)]
pub(crate) struct Terrain {
    relief: Arc<Relief>,
    terminal_height_m: f64,
    wavelength_m: f64,
}

impl Terrain {
    pub fn new(relief: Arc<Relief>, terminal_height_m: f64, wavelength_m: f64) -> Self {
        Self { relief, terminal_height_m, wavelength_m }
    }

    /// The height above the sea of a terminal at `xy_m`.
    pub fn z_m(&self, xy_m: [f64; 2]) -> f64 {
        self.relief.height_m(xy_m) + self.terminal_height_m
    }

    /// The worst edge on the path from a terminal at `xy_m` to a platform over `below_m`, at that elevation.
    pub fn obstruction(
        &self,
        xy_m: [f64; 2],
        below_m: [f64; 2],
        elevation_deg: f64,
    ) -> Obstruction {
        let (z_m, (sin, cos)) = (self.z_m(xy_m), elevation_deg.to_radians().sin_cos());
        // sin(α − θ) √(2s / (λ cos α)), where tan α is the edge's rise over its distance s.
        let v_of = |distance_m: f64, height_m: f64| {
            let rise_m = height_m - z_m - distance_m * distance_m / (2.0 * EARTH_RADIUS_M);
            let slant_m = (distance_m * distance_m + rise_m * rise_m).sqrt();
            (rise_m * cos - distance_m * sin) * (2.0 / (self.wavelength_m * slant_m)).sqrt()
        };
        Obstruction { z_m, v: self.relief.greatest([xy_m, below_m], STEP_M, z_m, CLEAR_V, v_of) }
    }
}
