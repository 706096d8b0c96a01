//! Protected ground, and points on it that lie close enough to see every lobe.

use std::f64::consts::TAU;

use haps_duality::Guard;
use haps_gain::{Channel, Ray, Targets};
use haps_geometry::Region;
use haps_inputs::Curve;
use haps_numerics::{dot, from_db};
use haps_sinr::spreading;
use haps_source::{Error, ErrorKind, Result, memory};

/// Samples across the narrowest lobe that the array can make, λ/D. A peak between them is then
/// within 3 dB of the nearest.
const SAMPLES_PER_LOBE: f64 = 3.0;
/// The most directions that are tried, and the most samples × beams that are held.
const MOST_DIRECTIONS: f64 = 5e7;
const MOST_VALUES: usize = 200_000_000;
/// The memory for one beam at one sample, with its copies.
const VALUE_BYTES: usize = 28;

/// The ground on which a mask applies.
#[derive(Clone, Copy)]
pub struct Territory<'a> {
    /// The outline of the protected ground; `None` if the mask applies everywhere.
    pub region: Option<&'a Region>,
    /// The flux that is allowed, in dBW/m²/MHz against the elevation.
    pub mask: &'a Curve,
}

/// A point of a territory, and the ways in which it may move without leaving.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Spot {
    Inside {
        elevation_deg: f64,
        bearing_rad: f64,
    },
    /// On a ring of the region, at a corner's number and the share of the way to the next.
    /// `per_rad` is how far that moves for a radian as the platform sees it.
    Border {
        ring: usize,
        along: f64,
        per_rad: f64,
    },
}

fn too_large(what: String) -> Error {
    Error::input(format!("the search for the flux's peaks needs {what}"))
        .of_kind(ErrorKind::TooLarge)
        .help("set pfd.region to the ground that matters, or take a smaller array or fewer beams")
}

/// The angle between samples.
pub(crate) fn step_rad(channel: &Channel) -> f64 {
    let positions = || (0..channel.len()).map(|m| channel.elements.position_of(m));
    let middle = channel.elements.position_m.each_ref().map(|axis| {
        axis.iter()
            .copied()
            .fold(f64::MAX, f64::min)
            .midpoint(axis.iter().copied().fold(f64::MIN, f64::max))
    });
    let offset = |position: [f64; 3]| [0, 1, 2].map(|axis| position[axis] - middle[axis]);
    let diameter_m = 2.0 * positions().map(offset).map(|v| dot(v, v)).fold(0.0, f64::max).sqrt();
    // An element of gain G has lobes of its own, as narrow as an aperture of √G λ / π makes.
    let wavelengths = diameter_m / channel.wavelength_m + channel.pattern.peak_gain().sqrt() / 3.0;
    (SAMPLES_PER_LOBE * wavelengths).recip().min(1f64.to_radians())
}

fn angle_rad(a: &Ray, b: &Ray) -> f64 {
    let chord = [0, 1, 2].map(|axis| a.direction[axis] - b.direction[axis]);
    // Near the horizon the elevation, and so the mask, changes faster than the direction.
    dot(chord, chord).sqrt().max((a.elevation_deg - b.elevation_deg).abs().to_radians())
}

impl Territory<'_> {
    /// Refuses work that `enforces` the mask and has no `territory`.
    #[doc(hidden)]
    pub fn check_given(territory: Option<&Self>, enforces: bool) -> Result<()> {
        if enforces && territory.is_none() {
            return Err(Error::input(
                "pfd.enforce needs the mask and its territory, and this call has none",
            )
            .help("give the territory, or use haps_pipeline::run or run_alone"));
        }
        Ok(())
    }

    /// Whether the mask applies at this point of the plane.
    pub fn holds(&self, at_m: [f64; 2]) -> bool {
        self.region.is_none_or(|region| region.contains(at_m))
    }

    /// The flux that is allowed at the end of `ray`, in W/m²/MHz.
    pub(crate) fn allowed(&self, ray: &Ray) -> f64 {
        from_db(self.mask.at(ray.elevation_deg))
    }

    fn rings(&self) -> &[Vec<[f64; 2]>] {
        self.region.map_or(&[], |region| &region.rings)
    }

    /// Where a spot is, if that is in the territory and in sight.
    pub(crate) fn place(&self, channel: &Channel, spot: Spot) -> Option<[f64; 2]> {
        match spot {
            Spot::Inside { elevation_deg, bearing_rad } => {
                let at_m = channel.ground_point(elevation_deg, bearing_rad);
                (elevation_deg > 0.0 && self.holds(at_m)).then_some(at_m)
            }
            Spot::Border { ring, along, .. } => {
                let corners = &self.rings()[ring];
                let along = along.rem_euclid((corners.len() - 1) as f64);
                let first = (along as usize).min(corners.len() - 2);
                let (from, to) = (corners[first], corners[first + 1]);
                let at_m = [0, 1].map(|i| from[i] + (along - first as f64) * (to[i] - from[i]));
                channel.ray(at_m).is_visible().then_some(at_m)
            }
        }
    }

    /// Spots all over the territory and along its border, `step_rad` apart or less, each with its place.
    pub(crate) fn samples(
        &self,
        channel: &Channel,
        step_rad: f64,
        beams: usize,
    ) -> Result<Vec<(Spot, [f64; 2])>> {
        if TAU / step_rad.powi(2) > MOST_DIRECTIONS {
            return Err(too_large(format!("{:.0} directions", TAU / step_rad.powi(2))));
        }
        let rings = (90.0 / step_rad.to_degrees()).ceil();
        let even = (0..rings as usize).map(|ring| 90.0 * (ring as f64 + 0.5) / rings);
        // A mask is lowest at a corner of its curve, and may step there.
        let corners =
            self.mask.samples().iter().flat_map(|corner| [corner.0 - 1e-6, corner.0 + 1e-6]);
        let corners = corners.filter(|_| self.mask.samples().len() <= 32);
        let mut samples = Vec::new();
        let mut add = |spot| samples.extend(self.place(channel, spot).map(|at_m| (spot, at_m)));
        for elevation_deg in even.chain(corners).filter(|&elevation| elevation < 90.0) {
            let count = (TAU * elevation_deg.to_radians().cos() / step_rad).ceil();
            for at in 0..count as usize {
                add(Spot::Inside { elevation_deg, bearing_rad: TAU * at as f64 / count });
            }
        }
        for (ring, corners) in self.rings().iter().enumerate() {
            walk(channel, corners, step_rad / 2.0, |along, per_rad| {
                add(Spot::Border { ring, along, per_rad })
            });
        }
        if samples.len().saturating_mul(beams) > MOST_VALUES {
            return Err(too_large(format!("{} points for each of {beams} beams", samples.len())));
        }
        memory::shortage(VALUE_BYTES * samples.len() * beams)
            .map_or(Ok(samples), |shortage| Err(too_large(shortage)))
    }

    /// The points at which a precoder of so many `beams` must keep the mask, so that it nearly does so all
    /// over the territory.
    pub fn guards(&self, targets: &Targets, beams: usize) -> Result<Vec<Guard>> {
        let samples = self.samples(targets.channel, 1.25 * step_rad(targets.channel), 4 * beams)?;
        let guard = |(_, at_m)| {
            let ray = targets.channel.ray(at_m);
            Guard { at_m, most_w: self.allowed(&ray) / spreading(targets.settings, &ray) }
        };
        Ok(samples.into_iter().map(guard).collect())
    }
}

/// Calls `visit` along a closed ring, at most `step_rad` apart, with a [`Spot::Border`]'s two numbers.
fn walk(channel: &Channel, corners: &[[f64; 2]], step_rad: f64, mut visit: impl FnMut(f64, f64)) {
    let mut since_rad = f64::INFINITY;
    for (edge, pair) in corners.windows(2).enumerate() {
        let ray_at = |share: f64| {
            channel.ray([0, 1].map(|i| pair[0][i] + share * (pair[1][i] - pair[0][i])))
        };
        // Spans of the edge, the first last, which are halved until they look short.
        let mut open = vec![[0.0, 1.0]];
        while let Some([from, to]) = open.pop() {
            let span_rad = angle_rad(&ray_at(from), &ray_at(to));
            if span_rad > step_rad / 2.0 && to - from > 1e-9 {
                open.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
                continue;
            }
            if since_rad + span_rad > step_rad {
                visit(edge as f64 + from, (to - from) / span_rad.max(1e-12));
                since_rad = 0.0;
            }
            since_rad += span_rad;
        }
    }
}
