//! Each beam's far field: toward u it has the gain |Σ √g_m(u) exp(−2πi u·x_m / λ) w_m|².

mod probe;
mod sphere;

use std::f64::consts::{FRAC_PI_2, PI};

use haps_gain::{Channel, Targets, Weights};
use haps_numerics::to_db;
use haps_scenario::settings::PatternKind;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{BeamPattern, Lobe, WorstBeam};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Design;
use probe::{Peak, Probe, bearing_rad};
use sphere::{Direction, Sphere};

/// The beams of the first drop whose samples are kept for a picture.
const SAMPLED_BEAMS: usize = 3;
/// Stands for no gain at all among those samples.
const FLOOR_DBI: f64 = -300.0;
/// The most beams that share a pass over the sphere, and the most gains that it holds.
const MOST_TOGETHER: usize = 64;
const MOST_GAINS: usize = 1 << 27;

/// What one drop gives the tables of `lobes.enabled`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FarFields {
    /// The rows of `lobes.parquet`.
    pub lobes: Vec<Lobe>,
    /// The rows of `pattern.parquet`.
    pub patterns: Vec<BeamPattern>,
    #[doc(hidden)]
    pub worst: Option<WorstBeam>,
}

/// One beam as it is radiated.
struct Beam<'a> {
    number: usize,
    taps: &'a [(u32, Complex64)],
    power_w: f64,
    target: Direction,
}

impl Beam<'_> {
    fn has_elements_of(&self, other: &Self) -> bool {
        self.taps.iter().map(|tap| tap.0).eq(other.taps.iter().map(|tap| tap.0))
    }

    /// The diameter in wavelengths of a ball that holds its elements.
    fn diameter(&self, channel: &Channel) -> f64 {
        let positions = || self.taps.iter().map(|tap| channel.elements.position_of(tap.0 as usize));
        let middle = [0, 1, 2].map(|axis| {
            let along = || positions().map(|position| position[axis]);
            along().fold(f64::MAX, f64::min).midpoint(along().fold(f64::MIN, f64::max))
        });
        let radius_m =
            |[x, y, z]: [f64; 3]| (x - middle[0]).hypot(y - middle[1]).hypot(z - middle[2]);
        2.0 * positions().map(radius_m).fold(0.0, f64::max) / channel.wavelength_m
    }
}

fn weights_of(beams: &[Beam]) -> Weights {
    Weights(beams.iter().map(|beam| beam.taps.iter().copied()).collect())
}

/// The narrowest half-power width of an element, from its gain if no key gives it.
fn element_width_deg(actual: &Targets) -> f64 {
    let element = &actual.settings.element;
    match element.pattern {
        PatternKind::ThreeGpp => element.beamwidth_h_deg.min(element.beamwidth_v_deg),
        _ => 180.0 / actual.channel.pattern.peak_gain().sqrt(),
    }
}

/// The directions in which a beam is evaluated whose elements cover this many square wavelengths.
pub fn directions_for(area: f64) -> f64 {
    Sphere::resolving((4.0 * area / PI).sqrt(), 25.0).cells() as f64
}

/// The far field of each beam of `design`, which was made for the targets `believed`, from the array
/// as `actual` has it.
pub fn far_fields(believed: &Targets, actual: &Targets, design: Design) -> Result<FarFields> {
    let slots = design.on_air(believed);
    let mut beams = Vec::new();
    for slot in &slots {
        for (place, &number) in slot.beams.iter().enumerate() {
            let at_m = believed.points.xy(number);
            let target = actual.channel.ray_to(believed.platform(number), at_m).direction;
            beams.push(Beam {
                number,
                taps: &slot.weights.0[place],
                power_w: slot.power_w[place],
                target,
            });
        }
    }
    let mut fields = FarFields::default();
    // Precoded beams all use the same elements, and so share those elements' fields.
    for alike in beams.chunk_by(Beam::has_elements_of) {
        let diameter = alike[0].diameter(actual.channel);
        let sphere = Sphere::resolving(diameter, element_width_deg(actual));
        if sphere.cells() > MOST_GAINS {
            return Err(Error::input(format!(
                "beam {} spans {diameter:.0} wavelengths, so its pattern needs {} directions, and the limit is {MOST_GAINS}",
                alike[0].number,
                sphere.cells()
            ))
            .of_kind(ErrorKind::TooLarge)
            .help("lower selection.elements_per_user, the array's size or link.carrier_ghz"));
        }
        let shares = sphere.shares();
        for group in alike.chunks((MOST_GAINS / 4 / sphere.cells()).clamp(1, MOST_TOGETHER)) {
            let gains = sphere.gains(actual.channel, &weights_of(group));
            let measured = group.par_iter().zip(&gains).map(|(beam, gains)| {
                measure(actual, beam, sphere, gains, sphere.mean(gains, &shares))
            });
            for ((lobe, peaks), (beam, gains)) in
                measured.collect::<Vec<_>>().into_iter().zip(group.iter().zip(&gains))
            {
                let is_worst =
                    fields.worst.as_ref().is_none_or(|own| lobe.sidelobe_db >= own.sidelobe_db);
                let is_shown = actual.drop == 0 && beam.number < SAMPLED_BEAMS;
                if is_worst || is_shown {
                    let (pattern, sidelobe_cut_dbi) = sample(actual, beam, (sphere, gains), peaks);
                    fields.patterns.extend(is_shown.then(|| pattern.clone()));
                    let Lobe { drop, sidelobe_db, .. } = lobe;
                    let own = WorstBeam { drop, sidelobe_db, pattern, sidelobe_cut_dbi };
                    fields.worst = WorstBeam::among(fields.worst.into_iter().chain([own]));
                }
                fields.lobes.push(lobe);
            }
        }
    }
    fields.lobes.sort_by_key(|lobe| lobe.beam);
    fields.patterns.sort_by_key(|pattern| pattern.beam);
    Ok(fields)
}

fn decibels(ratio: f64) -> Option<f64> {
    Some(to_db(ratio)).filter(|decibels| decibels.is_finite())
}

/// A beam's figures, its peak and its highest sidelobe. `gains` are the beam's on `sphere`.
fn measure(
    actual: &Targets,
    beam: &Beam,
    sphere: Sphere,
    gains: &[f32],
    radiated_fraction: f64,
) -> (Lobe, (Peak, Option<Peak>)) {
    let mut probe = Probe::new(actual.channel, &weights_of(std::slice::from_ref(beam)), sphere);
    let gain = probe.gain(beam.target);
    let (main, sidelobe) = probe.main_and_sidelobe(beam.target, gains);
    let mut lobe = Lobe {
        drop: actual.drop,
        beam: beam.number,
        gain_dbi: decibels(gain),
        radiated_fraction,
        directivity_dbi: decibels(gain / radiated_fraction),
        // In the uplink the array sends nothing.
        eirp_dbm: decibels(1e3 * beam.power_w * main.gain).filter(|_| !actual.settings.is_uplink()),
        ..Lobe::default()
    };
    if main.gain > 0.0 {
        [lobe.width_max_deg, lobe.width_min_deg] = probe.widths_deg(main);
        lobe.sidelobe_db = sidelobe.and_then(|peak| decibels(peak.gain / main.gain));
    }
    (lobe, (main, sidelobe))
}

/// The samples of a beam that has these `gains` on `sphere`, and its cut from the `main` peak through any `sidelobe`.
fn sample(
    actual: &Targets,
    beam: &Beam,
    (sphere, gains): (Sphere, &[f32]),
    (main, sidelobe): (Peak, Option<Peak>),
) -> (BeamPattern, Vec<f64>) {
    let mut probe = Probe::new(actual.channel, &weights_of(std::slice::from_ref(beam)), sphere);
    let in_dbi =
        |gains: Vec<f64>| gains.into_iter().map(|gain| to_db(gain).max(FLOOR_DBI)).collect();
    let toward_rad = sidelobe.map_or(0.0, |peak| bearing_rad(main.direction, peak.direction));
    let [elevation_cut_dbi, cross_cut_dbi, through] =
        [0.0, FRAC_PI_2, toward_rad].map(|bearing| in_dbi(probe.cut(main.direction, bearing)));
    let sphere_dbi = in_dbi(sphere.by_degree(gains));
    (BeamPattern { beam: beam.number, sphere_dbi, elevation_cut_dbi, cross_cut_dbi }, through)
}
