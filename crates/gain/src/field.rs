//! The field kernel: F and Q of many beams at a few points at once.
//!
//! Lanes run across points, so there is no sum across lanes and every instruction set gives the
//! same bits. Each element's field is computed once for a point, and shared by all its beams.

use std::array::from_fn;

use haps_numerics::{Float, GROUP, Group, Real, dot, sin_cos_turns};
use haps_tables::Ragged;
use num_complex::Complex64;

use crate::Targets;
use crate::channel::extra_path;
use crate::element::directional::{BATCH, Directional};
use crate::element::lobe::Lobe;
use crate::element::pattern::Falloff;
use crate::{Channel, Pattern, Ray, Weights};

/// The points in one call.
pub const LANES: usize = 16;

type Lanes<T> = [T; LANES];

/// What one beam brings to each point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arrival {
    /// |F|². Without phases, (Σ √g |w|)².
    pub coherent: Lanes<f64>,
    /// Q.
    pub incoherent: Lanes<f64>,
}

impl Arrival {
    /// |F|² and Q at one point.
    #[inline(always)]
    pub fn at(&self, lane: usize) -> (f64, f64) {
        (self.coherent[lane], self.incoherent[lane])
    }
}

#[derive(Clone, Copy)]
struct Source<T> {
    /// In wavelengths.
    position: [T; 3],
    radius_squared: T,
    boresight: [T; 3],
}

#[derive(Clone, Copy)]
struct Tap<T> {
    source: u32,
    re: T,
    im: T,
    power: T,
}

/// One element's √g b and g at each point.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Wave<T> {
    re: Lanes<T>,
    im: Lanes<T>,
    gain: Lanes<T>,
}

/// Memory that one thread reuses from call to call.
#[derive(Default)]
pub struct Workspace<T> {
    waves: Vec<Wave<T>>,
    gains: Vec<f64>,
    /// The real and the imaginary part of F, by beam, if the last call had phases.
    fields: Vec<[Lanes<T>; 2]>,
    /// The last call's result, by beam.
    pub arrivals: Vec<Arrival>,
}

impl<T: Float> Workspace<T> {
    /// One beam's F at one point of the last call, which had phases.
    #[doc(hidden)]
    #[inline]
    pub fn field(&self, beam: usize, lane: usize) -> Complex64 {
        let [re, im] = &self.fields[beam];
        Complex64::new(re[lane].into(), im[lane].into())
    }
}

/// Some beams on a channel, laid out for the kernel in precision `T`.
pub struct Field<'a, T> {
    channel: &'a Channel,
    with_phases: bool,
    lobe: Option<Lobe>,
    used: Vec<u32>,
    sources: Vec<Source<T>>,
    /// Each source's own axes, if the pattern needs them.
    axes: Vec<[[T; 3]; 3]>,
    taps: Ragged<Tap<T>>,
    /// The farthest element in use, in wavelengths.
    reach: f64,
}

impl<'a, T: Float> Field<'a, T> {
    /// Without phases every element adds in step, which is Proposition 1's signal.
    pub fn new(channel: &'a Channel, weights: &Weights, with_phases: bool) -> Self {
        let (used, place) = weights.support(channel.len());
        let source = |&m: &u32| {
            let position = channel.position_in_wavelengths(m as usize);
            let boresight = channel.elements.boresight_of(m as usize).map(T::of);
            Source {
                position: position.map(T::of),
                radius_squared: T::of(dot(position, position)),
                boresight,
            }
        };
        // Whole groups: the last element fills the gap.
        let padding =
            used.last().into_iter().cycle().take(used.len().next_multiple_of(GROUP) - used.len());
        let padded = used.iter().chain(padding);
        let sources: Vec<Source<T>> = padded.clone().map(source).collect();
        let axes = padded.filter_map(|&m| channel.element_axes.get(m as usize));
        let axes = axes.map(|axes| axes.map(|axis| axis.map(T::of))).collect();
        let taps = weights.0.map(|&(m, weight)| {
            let weight = weight * channel.gain_factor(m as usize).sqrt();
            let (re, im) =
                if with_phases { (weight.re, weight.im) } else { (weight.norm_sqr().sqrt(), 0.0) };
            Tap {
                source: place[m as usize],
                re: T::of(re),
                im: T::of(im),
                power: T::of(weight.norm_sqr()),
            }
        });
        let reach =
            sources.iter().map(|source| source.radius_squared.into()).fold(0.0, f64::max).sqrt();
        let lobe = match &channel.pattern {
            Pattern::Paper(radial) if T::IS_SINGLE && radial.falloff == Falloff::Gaussian => {
                Lobe::fit(radial)
            }
            _ => None,
        };
        Self { channel, with_phases, lobe, used, sources, axes, taps, reach }
    }

    /// The usual error of F in single precision, as a share of √Q.
    pub fn single_precision_error(&self) -> f64 {
        let phase_rad = if self.with_phases { std::f64::consts::TAU * self.reach } else { 0.0 };
        let steepness = match (&self.channel.pattern, &self.channel.directional) {
            (Pattern::Paper(radial), _) => radial.steepness(),
            (_, directional) => directional.as_ref().map_or(0.0, |pattern| pattern.steepness),
        };
        (phase_rad + steepness + 32.0) * f64::from(f32::EPSILON) / 2.0
    }

    /// Fills `work.arrivals` for up to [`LANES`] `rays`. `stored` holds every element's gain along
    /// each ray, if those are not the pattern's.
    ///
    /// Returns false if single precision will not do: an element stands too near 90° from a ray to
    /// tell whether it is lit, or a point is too near the array for the short series of its paths.
    pub fn evaluate(
        &self,
        rays: &[Ray],
        stored: Option<&[&[f64]]>,
        work: &mut Workspace<T>,
    ) -> bool {
        self.evaluate_with(rays, stored, None, work)
    }

    /// Fills `work.arrivals` at up to [`LANES`] `points` of `targets`, whose `rays` are given. It follows
    /// any gain table, estimate or paths of their own that the targets have.
    #[doc(hidden)]
    pub fn evaluate_at(
        &self,
        targets: &Targets,
        points: &[usize],
        rays: &[Ray],
        work: &mut Workspace<T>,
    ) -> bool {
        if targets.are_own() {
            self.evaluate_own(targets, points, work);
            return true;
        }
        let factors: Option<Vec<_>> =
            points.iter().map(|&point| targets.estimate_factors(point, &self.used)).collect();
        self.evaluate_with(rays, targets.stored_rows(points).as_deref(), factors.as_deref(), work)
    }

    /// Fills `work.arrivals` at `points`, whose paths are not the model's.
    fn evaluate_own(&self, targets: &Targets, points: &[usize], work: &mut Workspace<T>) {
        self.make_room(work);
        work.waves.fill(Wave::default());
        for (lane, paths) in points
            .iter()
            .filter_map(|&point| targets.known_own_paths(point, &self.used))
            .enumerate()
        {
            for ((wave, mean), power) in work.waves.iter_mut().zip(paths.mean).zip(paths.scattered)
            {
                let mean = if self.with_phases { mean } else { mean.norm().into() };
                (wave.re[lane], wave.im[lane], wave.gain[lane]) =
                    (T::of(mean.re), T::of(mean.im), T::of(power));
            }
        }
        self.channel.simd.run(
            #[inline(always)]
            || self.sum_beams(&work.waves, &mut work.arrivals, &mut work.fields),
        );
    }

    fn make_room(&self, work: &mut Workspace<T>) {
        work.waves.resize(self.sources.len(), Wave::default());
        work.arrivals.resize(self.taps.len(), Arrival::default());
        work.fields.resize(self.taps.len(), Default::default());
    }

    #[inline(always)]
    fn sum_beams(&self, waves: &[Wave<T>], arrivals: &mut [Arrival], fields: &mut [[Lanes<T>; 2]]) {
        for (beam, arrival) in arrivals.iter_mut().enumerate() {
            *arrival = match self.with_phases {
                true => sum_beam(&self.taps[beam], waves, &mut fields[beam]),
                false => sum_in_step(&self.taps[beam], waves),
            };
        }
    }

    /// `factors` has b̂ / b of each element in use, for each ray.
    fn evaluate_with(
        &self,
        rays: &[Ray],
        stored: Option<&[&[f64]]>,
        factors: Option<&[Vec<Complex64>]>,
        work: &mut Workspace<T>,
    ) -> bool {
        self.make_room(work);
        let ray = |lane: usize| &rays[lane.min(rays.len() - 1)];
        let direction: [Lanes<T>; 3] =
            from_fn(|axis| from_fn(|lane| T::of(ray(lane).direction[axis])));
        let nearness: Lanes<T> =
            from_fn(|lane| T::of(self.channel.wavelength_m / ray(lane).distance_m));
        let nearest = self.channel.wavelength_m
            / rays.iter().map(|ray| ray.distance_m).fold(f64::MAX, f64::min);
        let is_own = stored.is_none() && rays.iter().all(Ray::is_visible);
        let radial = match self.channel.pattern {
            Pattern::Paper(radial) if is_own => Some(radial),
            _ => None,
        };
        let mut is_clear = true;
        match self.channel.directional.as_ref().filter(|_| is_own) {
            Some(pattern) => self.channel.simd.run(
                #[inline(always)]
                || {
                    is_clear =
                        directional_amplitudes(&self.axes, pattern, &direction, &mut work.waves)
                },
            ),
            None if radial.is_none() => self.look_up_amplitudes(rays, stored, work),
            None => {}
        }
        let Workspace { waves, arrivals, fields, .. } = work;
        self.channel.simd.run(
            #[inline(always)]
            || {
                let certain = match (self.lobe, radial) {
                    (_, None) => is_clear,
                    (Some(lobe), _) => radial_amplitudes(
                        &self.sources,
                        #[inline(always)]
                        |cosine| {
                            let amplitude = lobe.amplitude(cosine);
                            (amplitude, amplitude * amplitude)
                        },
                        &direction,
                        waves,
                    ),
                    (None, Some(radial)) if radial.falloff == Falloff::Cosine => radial_amplitudes(
                        &self.sources,
                        #[inline(always)]
                        |cosine| {
                            let gain = radial.power_of_cosine(cosine);
                            (gain.root(), gain)
                        },
                        &direction,
                        waves,
                    ),
                    (None, Some(radial)) => radial_amplitudes(
                        &self.sources,
                        #[inline(always)]
                        |cosine| {
                            let gain = radial.gaussian(cosine);
                            (gain.root(), gain)
                        },
                        &direction,
                        waves,
                    ),
                };
                if self.with_phases {
                    turn_waves(&self.sources, &direction, &nearness, waves);
                    factors.into_iter().for_each(|factors| scale_waves(factors, waves));
                }
                self.sum_beams(waves, arrivals, fields);
                certain && nearest * self.reach < 2e-3
            },
        )
    }

    fn look_up_amplitudes(&self, rays: &[Ray], stored: Option<&[&[f64]]>, work: &mut Workspace<T>) {
        work.waves.fill(Wave::default());
        for (lane, ray) in rays.iter().enumerate() {
            match stored {
                Some(rows) => {
                    work.gains = self.used.iter().map(|&m| rows[lane][m as usize]).collect()
                }
                None => self.channel.nominal_gains_of(ray, &self.used, &mut work.gains),
            }
            for (wave, gain) in work.waves.iter_mut().zip(&work.gains) {
                (wave.re[lane], wave.gain[lane]) = (T::of(gain.sqrt()), T::of(*gain));
            }
        }
    }
}

/// Fills each wave's real part and gain with the √g and g that `pattern` gives for its cosine.
/// Returns whether every cosine is clear of zero.
#[inline(always)]
fn radial_amplitudes<T: Float>(
    sources: &[Source<T>],
    pattern: impl Fn(Group<T>) -> (Group<T>, Group<T>),
    [x, y, z]: &[Lanes<T>; 3],
    waves: &mut [Wave<T>],
) -> bool {
    let mut least = [T::of(1.0); LANES];
    for (&sources, waves) in
        sources.as_chunks::<GROUP>().0.iter().zip(waves.as_chunks_mut::<GROUP>().0)
    {
        for lane in 0..LANES {
            let cosines = Group::each(|i| dot(sources[i].boresight, [x[lane], y[lane], z[lane]]));
            let [a, b, c, d] = (cosines * cosines).0;
            least[lane] = a.at_most(b).at_most(c.at_most(d)).at_most(least[lane]);
            let (amplitudes, gains) = pattern(cosines);
            for (i, wave) in waves.iter_mut().enumerate() {
                (wave.re[lane], wave.gain[lane]) = (amplitudes.0[i], gains.0[i]);
            }
        }
    }
    least.iter().all(|&squared| squared >= T::of(1e-13))
}

/// Each source's amplitude √g toward the points, for a pattern that needs the source's `axes`.
#[inline(always)]
fn directional_amplitudes<T: Float>(
    axes: &[[[T; 3]; 3]],
    pattern: &Directional,
    [x, y, z]: &[Lanes<T>; 3],
    waves: &mut [Wave<T>],
) -> bool {
    const { assert!(BATCH == GROUP * LANES) };
    let (mut is_clear, mut seen) = (true, [[T::of(0.0); BATCH]; 3]);
    for (axes, waves) in axes.as_chunks::<GROUP>().0.iter().zip(waves.as_chunks_mut::<GROUP>().0) {
        for (part, seen) in seen.iter_mut().enumerate() {
            for (seen, axes) in seen.as_chunks_mut::<LANES>().0.iter_mut().zip(axes) {
                for lane in 0..LANES {
                    seen[lane] = dot(axes[part], [x[lane], y[lane], z[lane]]);
                }
            }
        }
        let (gains, all_are_clear) = pattern.gains(&seen);
        is_clear &= all_are_clear;
        for (wave, gains) in waves.iter_mut().zip(gains.as_chunks::<LANES>().0) {
            wave.gain = *gains;
            for (amplitude, gain) in wave.re.iter_mut().zip(gains) {
                *amplitude = gain.root();
            }
        }
    }
    is_clear
}

#[inline(always)]
fn turn_waves<T: Float>(
    sources: &[Source<T>],
    [x, y, z]: &[Lanes<T>; 3],
    nearness: &Lanes<T>,
    waves: &mut [Wave<T>],
) {
    for (&sources, waves) in
        sources.as_chunks::<GROUP>().0.iter().zip(waves.as_chunks_mut::<GROUP>().0)
    {
        let along = |axis: usize| Group::each(|i| sources[i].position[axis]);
        let (position, radius_squared) =
            ([along(0), along(1), along(2)], Group::each(|i| sources[i].radius_squared));
        for lane in 0..LANES {
            let all = |values: &Lanes<T>| Group([values[lane]; GROUP]);
            let (sin, cos) = sin_cos_turns(extra_path(
                position,
                radius_squared,
                [all(x), all(y), all(z)],
                all(nearness),
            ));
            for (i, wave) in waves.iter_mut().enumerate() {
                (wave.re[lane], wave.im[lane]) =
                    (wave.re[lane] * cos.0[i], wave.re[lane] * sin.0[i]);
            }
        }
    }
}

/// Multiplies each wave by its complex factor. `factors` has a list for each lane.
fn scale_waves<T: Float>(factors: &[Vec<Complex64>], waves: &mut [Wave<T>]) {
    for (lane, factors) in factors.iter().enumerate() {
        for (wave, factor) in waves.iter_mut().zip(factors) {
            let scaled = Complex64::new(wave.re[lane].into(), wave.im[lane].into()) * factor;
            (wave.re[lane], wave.im[lane]) = (T::of(scaled.re), T::of(scaled.im));
        }
    }
}

#[inline(always)]
fn sum_beam<T: Float>(taps: &[Tap<T>], waves: &[Wave<T>], field: &mut [Lanes<T>; 2]) -> Arrival {
    // Five sums and not three, so that no addition waits for another.
    let [mut rr, mut ii, mut ri, mut ir, mut power] = [[T::of(0.0); LANES]; 5];
    for tap in taps {
        let wave = &waves[tap.source as usize];
        for lane in 0..LANES {
            rr[lane] = wave.re[lane].fma(tap.re, rr[lane]);
            ii[lane] = wave.im[lane].fma(tap.im, ii[lane]);
            ri[lane] = wave.re[lane].fma(tap.im, ri[lane]);
            ir[lane] = wave.im[lane].fma(tap.re, ir[lane]);
            power[lane] = wave.gain[lane].fma(tap.power, power[lane]);
        }
    }
    let mut arrival = Arrival::default();
    for lane in 0..LANES {
        (field[0][lane], field[1][lane]) = (rr[lane] - ii[lane], ri[lane] + ir[lane]);
        let (re, im): (f64, f64) = (field[0][lane].into(), field[1][lane].into());
        arrival.coherent[lane] = re * re + im * im;
        arrival.incoherent[lane] = power[lane].into();
    }
    arrival
}

/// One beam's |F|² and Q at the points, for waves and taps that are all real.
#[inline(always)]
fn sum_in_step<T: Float>(taps: &[Tap<T>], waves: &[Wave<T>]) -> Arrival {
    let [mut field, mut power] = [[T::of(0.0); LANES]; 2];
    for tap in taps {
        let wave = &waves[tap.source as usize];
        for lane in 0..LANES {
            field[lane] = wave.re[lane].fma(tap.re, field[lane]);
            power[lane] = wave.gain[lane].fma(tap.power, power[lane]);
        }
    }
    let mut arrival = Arrival::default();
    for lane in 0..LANES {
        arrival.coherent[lane] = field[lane].into() * field[lane].into();
        arrival.incoherent[lane] = power[lane].into();
    }
    arrival
}
