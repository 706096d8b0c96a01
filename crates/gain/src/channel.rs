//! An array on its platform: each element's gain and phase toward the ground.

mod flaws;
mod knowledge;
pub(crate) mod own;
mod rays;

use std::borrow::Cow;
use std::sync::Arc;

use haps_inputs::{MeasuredPattern, Relief};
use haps_numerics::{Real, Simd, dot, wrap_turns};
use haps_scenario::Settings;
use haps_source::{Error, Result};
use haps_tables::{Elements, Platforms, Pose};

use crate::channel::flaws::Flaws;
use crate::channel::knowledge::Knowledge;
use crate::channel::own::Own;
use crate::element::directional::{BATCH, Directional, Directions};
use crate::path::station::{Frame, Station, angles_deg, attitude};
use crate::path::terrain::Terrain;
use crate::{Ground, Links, Pattern, Propagation};

/// The line from the array's centre to a ground point.
#[derive(Clone, Copy, Debug)]
pub struct Ray {
    /// A unit vector in the array's own frame.
    pub direction: [f64; 3],
    /// The length of the line.
    pub distance_m: f64,
    /// Negative below the horizon, where no element reaches.
    pub elevation_deg: f64,
}

impl Ray {
    /// Whether the point has the platform above its horizon.
    pub fn is_visible(&self) -> bool {
        self.elevation_deg >= -1e-9
    }
}

/// An array, its pattern, its attitude and the ground below.
#[derive(Clone, Debug)]
pub struct Channel {
    /// The array, in its own frame.
    pub elements: Elements,
    /// The pattern of every element.
    pub pattern: Pattern,
    /// The shape of the ground, and the platform's height.
    pub ground: Ground,
    /// The model of the path's losses.
    pub propagation: Propagation,
    /// The wavelength of the carrier.
    pub wavelength_m: f64,
    /// 1 for an element that works, 0 for one that has failed.
    pub working: Vec<f64>,
    /// The instruction set that the kernels run on.
    pub simd: Simd,
    /// The roll, pitch and yaw of `[hardware]`, and the frame that they make.
    mounting_deg: [f64; 3],
    frame: Frame,
    /// Empty for one platform that is still over the origin.
    stations: Vec<Station>,
    /// Where the beamformer takes them to be, which decides whose a point is.
    homes: Vec<Pose>,
    lags: bool,
    pub(crate) linked: Option<Linked>,
    /// Each element's own axes, if the pattern needs more than the boresight.
    pub(crate) element_axes: Arc<[[[f64; 3]; 3]]>,
    pub(crate) directional: Option<Arc<Directional>>,
    flaws: Flaws,
    /// The factor on each element's gain, if `hardware.amplitude_error_db` gives it one.
    gain_errors: Option<Arc<[f64]>>,
    /// The drop that its flaws are drawn for.
    drop: usize,
    pub(crate) knowledge: Knowledge,
    own: Own,
    /// The number in the fleet of its first platform, which is not 0 once it is cut down to one.
    first_platform: usize,
    flies: bool,
    terrain: Option<Arc<Terrain>>,
    /// The chain of each element, if the wiring is fixed and is known.
    wiring: Option<Arc<[u32]>>,
}

/// The paths to some points, and the platform that serves each.
#[derive(Clone, Debug)]
pub(crate) struct Linked {
    pub links: Arc<Links>,
    pub platform: Vec<usize>,
}

/// (d_m − d) / λ, for an element at `position` and a point at 1 / `nearness`, both in wavelengths.
/// Nothing large is subtracted, so single precision keeps the phase.
#[inline(always)]
pub(crate) fn extra_path<T: Real>(
    position: [T; 3],
    radius_squared: T,
    direction: [T; 3],
    nearness: T,
) -> T {
    let one = T::of(1.0);
    let mut excess = radius_squared * nearness;
    for axis in 0..3 {
        excess = position[axis].fma(T::of(-2.0) * direction[axis], excess);
    }
    if T::IS_SINGLE {
        // The series of what follows, exact to single precision beyond 500 times the position.
        let (second, third) = (T::of(-0.125) * nearness, T::of(0.0625) * nearness * nearness);
        return excess * excess.fma(third, second).fma(excess, T::of(0.5));
    }
    let ratio_squared = excess.fma(nearness, one);
    excess / (one + ratio_squared.at_least(T::of(0.0)).root())
}

impl Channel {
    /// The channel as it is, in drop 0.
    pub fn actual(
        settings: &Settings,
        elements: Elements,
        measured: Option<&MeasuredPattern>,
    ) -> Result<Self> {
        Self::actual_over(settings, elements, measured, None)
    }

    /// The channel as it is, with all its flaws, over the `relief` that `terrain.file` holds.
    pub fn actual_over(
        settings: &Settings,
        elements: Elements,
        measured: Option<&MeasuredPattern>,
        relief: Option<Arc<Relief>>,
    ) -> Result<Self> {
        let flaws = Flaws::of(settings, &elements);
        Ok(Self { flaws, ..Self::nominal(settings, elements, measured, relief)? }.drawn(0))
    }

    /// The channel of the array as it is designed and mounted, with no flaws.
    fn nominal(
        settings: &Settings,
        elements: Elements,
        measured: Option<&MeasuredPattern>,
        relief: Option<Arc<Relief>>,
    ) -> Result<Self> {
        if settings.terrain.file.is_some() && relief.is_none() {
            return Err(Error::input("this function cannot read terrain.file").help(
                "use haps_pipeline::run or run_alone, or give Channel::actual_over the relief",
            ));
        }
        let (height_m, wavelength_m) = (settings.terminal.height_m, settings.link.wavelength_m());
        let pattern = Pattern::new(&settings.element, measured)?;
        let working = vec![1.0; elements.len()];
        let element_axes = match pattern {
            Pattern::Paper(_) => Arc::from([]),
            _ => (0..elements.len()).map(|m| Pattern::axes(elements.boresight_of(m))).collect(),
        };
        Ok(Self {
            elements,
            directional: Directional::of(&pattern).map(Arc::new),
            pattern,
            ground: Ground::new(settings),
            propagation: Propagation::new(settings),
            wavelength_m,
            working,
            simd: Simd::chosen(),
            mounting_deg: angles_deg(&settings.hardware),
            frame: attitude(angles_deg(&settings.hardware)),
            stations: Vec::new(),
            homes: Vec::new(),
            lags: false,
            linked: None,
            element_axes,
            flaws: Flaws::default(),
            gain_errors: None,
            drop: 0,
            knowledge: Knowledge::default(),
            own: Own::of(settings),
            first_platform: 0,
            flies: settings.flies(),
            wiring: None,
            terrain: relief.map(|relief| Arc::new(Terrain::new(relief, height_m, wavelength_m))),
        })
    }

    /// The channel as the beamformer takes it to be, in drop 0.
    pub fn believed(
        settings: &Settings,
        elements: Elements,
        measured: Option<&MeasuredPattern>,
    ) -> Result<Self> {
        Self::believed_over(settings, elements, measured, None)
    }

    /// The channel that the beamformer believes in, over the `relief` that `terrain.file` holds.
    pub fn believed_over(
        settings: &Settings,
        elements: Elements,
        measured: Option<&MeasuredPattern>,
        relief: Option<Arc<Relief>>,
    ) -> Result<Self> {
        let flaws = Flaws::known(settings, &elements);
        let knowledge = Knowledge::of(settings);
        let mut channel =
            Self { flaws, knowledge, ..Self::nominal(settings, elements, measured, relief)? };
        if !settings.hardware.attitude_known {
            channel.mounting_deg = [0.0; 3];
        }
        Ok(channel.drawn(0))
    }

    /// The channel in `drop`, in those poses of any `platforms` that `pick` gives; `None` if it is
    /// this one, which is of drop 0.
    #[doc(hidden)]
    pub fn at_instant(
        &self,
        drop: usize,
        platforms: Option<&Platforms>,
        pick: fn(&Platforms) -> &[Pose],
    ) -> Option<Self> {
        let flawed = self.in_drop(drop);
        let Some(platforms) = platforms else { return flawed };
        Some(flawed.as_ref().unwrap_or(self).posed(pick(platforms), &platforms.aimed))
    }

    /// This array on a platform in each of `poses`. Unless it is assigned to another, a point is
    /// reached from the platform whose pose among `homes` is nearest.
    pub fn posed(&self, poses: &[Pose], homes: &[Pose]) -> Self {
        let stations: Vec<Station> = poses
            .iter()
            .enumerate()
            .map(|(platform, pose)| {
                Station::new(self.ground.earth, pose, self.mounted_deg(platform))
            })
            .collect();
        let ground = stations.first().map_or(self.ground, |first| first.ground);
        let (homes, lags) = (homes.to_vec(), poses != homes);
        Self { stations, ground, homes, lags, linked: None, ..self.clone() }
    }

    /// This array with each element wired to the chain that any `wiring` gives it.
    #[doc(hidden)]
    pub fn wired(self, wiring: Option<&[u32]>) -> Self {
        Self { wiring: wiring.map(Arc::from), ..self }
    }

    /// The chain of each element, if it has been [`wired`](Self::wired).
    #[doc(hidden)]
    pub fn wiring(&self) -> Option<&[u32]> {
        self.wiring.as_deref()
    }

    /// Whether it is in other poses than those that the beams are made for.
    pub fn lags(&self) -> bool {
        self.lags
    }

    /// The number of platforms.
    pub fn platforms(&self) -> usize {
        self.stations.len().max(1)
    }

    /// Whether its platforms have poses of their own, as in a fleet or a flight.
    #[doc(hidden)]
    pub fn is_posed(&self) -> bool {
        !self.stations.is_empty()
    }

    /// Whether there is more than one platform.
    pub fn is_fleet(&self) -> bool {
        self.platforms() > 1
    }

    /// The platform that is nearest the ground point at `xy_m`.
    #[inline]
    pub fn platform_at(&self, xy_m: [f64; 2]) -> usize {
        Pose::nearest(&self.homes, xy_m)
    }

    /// The channel from one platform of a fleet to every point; `None` if there is no fleet.
    pub fn of_platform(&self, platform: usize) -> Option<Self> {
        let station = *self.stations.get(platform).filter(|_| self.is_fleet())?;
        let linked = self.linked.as_ref().map(|Linked { links, .. }| Linked {
            links: Arc::new(links.of_platform(platform)),
            platform: vec![0; links.points()],
        });
        let (stations, homes) = (vec![station], Vec::new());
        Some(Self {
            stations,
            ground: station.ground,
            homes,
            linked,
            first_platform: platform,
            ..self.clone()
        })
    }

    /// The channel from one platform to every point, whether or not there is a fleet.
    #[doc(hidden)]
    pub fn alone(&self, platform: usize) -> Cow<'_, Self> {
        self.of_platform(platform).map_or(Cow::Borrowed(self), Cow::Owned)
    }

    /// Whether its arrays stand and are turned as those of `other`.
    pub fn stands_as(&self, other: &Self) -> bool {
        self.frame == other.frame && self.stations == other.stations
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.working.len()
    }

    /// Whether the array has no element.
    pub fn is_empty(&self) -> bool {
        self.working.is_empty()
    }

    /// Every element's linear gain along `ray`.
    pub fn gains(&self, ray: &Ray, gains: &mut [f64]) {
        self.nominal_gains(ray, gains);
        if let Some(errors) = &self.gain_errors {
            gains.iter_mut().zip(errors.iter()).for_each(|(gain, factor)| *gain *= factor);
        }
    }

    /// Every element's gain along `ray` by its pattern, before any error of its amplitude.
    pub(crate) fn nominal_gains(&self, ray: &Ray, gains: &mut [f64]) {
        let Pattern::Paper(radial) = self.pattern else {
            return self.gains_by_pattern(ray, 0..self.len(), gains);
        };
        let (visible, direction) = (ray.is_visible(), ray.direction);
        let [x, y, z] = &self.elements.boresight;
        self.simd.run(
            #[inline(always)]
            || {
                let elements = x.iter().zip(y).zip(z).zip(&self.working);
                for (gain, (((&x, &y), &z), working)) in gains.iter_mut().zip(elements) {
                    *gain =
                        if visible && *working > 0.0 { dot([x, y, z], direction) } else { -1.0 };
                }
                radial.gains_in_place(gains);
            },
        );
    }

    /// The gains of `chosen` alone, bit for bit those of [`gains`](Self::gains).
    pub fn gains_of(&self, ray: &Ray, chosen: &[u32], gains: &mut Vec<f64>) {
        self.nominal_gains_of(ray, chosen, gains);
        if let Some(errors) = &self.gain_errors {
            gains.iter_mut().zip(chosen).for_each(|(gain, &m)| *gain *= errors[m as usize]);
        }
    }

    pub(crate) fn nominal_gains_of(&self, ray: &Ray, chosen: &[u32], gains: &mut Vec<f64>) {
        gains.resize(chosen.len(), 0.0);
        let Pattern::Paper(radial) = self.pattern else {
            return self.gains_by_pattern(ray, chosen.iter().map(|&m| m as usize), gains);
        };
        let (visible, direction, gains) = (ray.is_visible(), ray.direction, &mut gains[..]);
        self.simd.run(
            #[inline(always)]
            || {
                // Slices of one length need one check of each element's number.
                let working = &self.working[..];
                let [x, y, z] = self.elements.boresight.each_ref().map(|all| &all[..working.len()]);
                for (cosine, m) in gains.iter_mut().zip(chosen.iter().map(|&m| m as usize)) {
                    let lit = visible & (working[m] > 0.0);
                    *cosine = if lit { dot([x[m], y[m], z[m]], direction) } else { -1.0 };
                }
                radial.gains_in_place(gains);
            },
        );
    }

    /// `direction` as each of the next [`BATCH`] of `chosen` sees it, and whether each works.
    #[inline(always)]
    fn seen_by(
        &self,
        direction: [f64; 3],
        chosen: &mut impl Iterator<Item = usize>,
    ) -> (Directions<f64>, [f64; BATCH]) {
        let (mut seen, mut working) = ([[1.0; BATCH]; 3], [0.0; BATCH]);
        for (at, m) in (0..BATCH).zip(chosen) {
            for (part, &axis) in seen.iter_mut().zip(&self.element_axes[m]) {
                part[at] = dot(axis, direction);
            }
            working[at] = self.working[m];
        }
        (seen, working)
    }

    /// Whether [`bounds_dbi`](Self::bounds_dbi) knows the pattern.
    pub fn has_bounds(&self) -> bool {
        self.directional.is_some()
    }

    /// For each of `chosen`, a range that holds its pattern's gain within `radius_rad` of
    /// `direction`. It is without end unless the channel [has bounds](Self::has_bounds).
    pub fn bounds_dbi(
        &self,
        direction: [f64; 3],
        radius_rad: f64,
        chosen: &[u32],
    ) -> Vec<[f64; 2]> {
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; chosen.len()];
        let Some(directional) = &self.directional else { return bounds };
        let mut chosen = chosen.iter().map(|&m| m as usize);
        self.simd.run(
            #[inline(always)]
            || {
                for bounds in bounds.chunks_mut(BATCH) {
                    directional.bound(&self.seen_by(direction, &mut chosen).0, radius_rad, bounds);
                }
            },
        );
        bounds
    }

    fn gains_by_pattern(
        &self,
        ray: &Ray,
        mut chosen: impl Iterator<Item = usize>,
        gains: &mut [f64],
    ) {
        if let Some(directional) = self.directional.as_ref().filter(|_| ray.is_visible()) {
            return self.simd.run(
                #[inline(always)]
                || {
                    for gains in gains.chunks_mut(BATCH) {
                        let (seen, working) = self.seen_by(ray.direction, &mut chosen);
                        let found = directional.gains(&seen).0;
                        for (gain, (found, works)) in
                            gains.iter_mut().zip(found.iter().zip(&working))
                        {
                            *gain = found * works;
                        }
                    }
                },
            );
        }
        // Neighbours in a panel face the same way.
        let mut last = ([0.0; 3], 0.0);
        for (gain, m) in gains.iter_mut().zip(chosen) {
            let (axes, u) = (self.element_axes[m], ray.direction);
            if axes[0] != last.0 && ray.is_visible() {
                last = (
                    axes[0],
                    self.pattern.gain(axes.map(|a| a[0] * u[0] + a[1] * u[1] + a[2] * u[2])),
                );
            }
            *gain = self.working[m] * last.1;
        }
    }

    /// An element's position in wavelengths.
    #[inline(always)]
    pub(crate) fn position_in_wavelengths(&self, element: usize) -> [f64; 3] {
        let ([x, y, z], scale) = (self.elements.position_of(element), self.wavelength_m.recip());
        [x * scale, y * scale, z * scale]
    }

    /// The phase of b_m for each of `chosen`, in turns from −½ to ½.
    pub fn turns_of(&self, ray: &Ray, chosen: &[u32]) -> Vec<f64> {
        let (common, nearness) =
            (wrap_turns(ray.distance_m / self.wavelength_m), self.wavelength_m / ray.distance_m);
        let mut turns = vec![0.0; chosen.len()];
        self.simd.run(
            #[inline(always)]
            || {
                // The positions are gathered first, so that the roots and divisions run in lanes.
                let [mut x, mut y, mut z] = [[0.0; BATCH]; 3];
                for (turns, chosen) in turns.chunks_mut(BATCH).zip(chosen.chunks(BATCH)) {
                    for (at, &m) in (0..BATCH).zip(chosen) {
                        [x[at], y[at], z[at]] = self.position_in_wavelengths(m as usize);
                    }
                    let mut found = [0.0; BATCH];
                    for at in 0..BATCH {
                        let position = [x[at], y[at], z[at]];
                        let extra =
                            extra_path(position, dot(position, position), ray.direction, nearness);
                        found[at] = wrap_turns(common + extra);
                    }
                    turns.copy_from_slice(&found[..turns.len()]);
                }
            },
        );
        turns
    }
}
