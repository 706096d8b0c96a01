//! Each fast kernel against a plain twin, on every instruction set that this processor has.

use std::f64::consts::TAU;

use haps_gain::{Channel, Field, LANES, Pattern, Ray, Weights, Workspace};
use haps_numerics::{Float, Simd};
use haps_scenario::Settings;
use num_complex::Complex64;

const POINTS: [[f64; 2]; 5] =
    [[0.0, 0.0], [900.0, -400.0], [-15e3, 15e3], [29e3, 3e3], [-4e5, 2e5]];

fn channels(overrides: &[&str]) -> impl Iterator<Item = Channel> {
    let settings = Settings::with(overrides).unwrap();
    let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
    let on = move |simd| {
        let mut channel = Channel::actual(&settings, elements.clone(), None).unwrap();
        channel.simd = simd;
        channel
    };
    Simd::available().into_iter().map(on)
}

fn plain_gain(channel: &Channel, element: usize, [x, y]: [f64; 2]) -> f64 {
    let length = (x * x + y * y + 4e8).sqrt();
    let [forward, right, up] = Pattern::axes(channel.elements.boresight_of(element))
        .map(|a| (a[0] * x + a[1] * y - a[2] * 20e3) / length);
    let (angle, azimuth, elevation) = (
        forward.min(1.0).acos().to_degrees(),
        right.atan2(forward).to_degrees(),
        up.asin().to_degrees(),
    );
    match channel.pattern {
        Pattern::ThreeGpp(_) => 10f64.powf(
            (8.0 - (12.0 * (azimuth.powi(2) + elevation.powi(2)) / 65f64.powi(2)).min(30.0)) / 10.0,
        ),
        _ if angle > 90.0 + 1e-9 => 0.0,
        _ => 32400.0 / 625.0 * 10f64.powf(-(12.0 * (angle / 25.0).powi(2)).min(30.0) / 10.0),
    }
}

fn plain_phasor(channel: &Channel, element: usize, [x, y]: [f64; 2]) -> Complex64 {
    let [ex, ey, ez] = channel.elements.position_of(element);
    Complex64::cis(
        TAU * ((x - ex).powi(2) + (y - ey).powi(2) + (20e3 + ez).powi(2)).sqrt()
            / channel.wavelength_m,
    )
}

#[test]
fn gains_and_phases_match_the_plain_formulas() {
    for channel in
        [&["array.kind=hybrid"][..], &[], &["element.pattern=3gpp"]].into_iter().flat_map(channels)
    {
        let all: Vec<u32> = (0..channel.len() as u32).collect();
        for point in POINTS {
            let (ray, mut gains, mut gathered) =
                (channel.ray(point), vec![0.0; channel.len()], Vec::new());
            channel.gains(&ray, &mut gains);
            channel.gains_of(&ray, &all[3..], &mut gathered);
            assert!(gains[3..] == gathered);
            for (m, turns) in channel.turns_of(&ray, &all).into_iter().enumerate() {
                assert!(
                    (gains[m] - plain_gain(&channel, m, point)).abs() <= 1e-11 * gains[m],
                    "element {m}"
                );
                assert!(
                    (Complex64::cis(TAU * turns) - plain_phasor(&channel, m, point)).norm() < 1e-7
                );
            }
        }
    }
}

fn check_field<T: Float>(channel: &Channel, tolerance: impl Fn(&Field<T>) -> f64) {
    let mut weights = Weights::default();
    for (target, elements) in [(POINTS[1], 0..37), (POINTS[2], 20..2001)] {
        let phases: Vec<f64> =
            elements.clone().map(|m| -plain_phasor(channel, m as usize, target).arg()).collect();
        weights.push_analog(&elements.collect::<Vec<u32>>(), &phases);
    }
    let points: Vec<[f64; 2]> =
        (0..LANES - 1).map(|i| [i as f64 * 2111.0 - 15e3, 15e3 - i as f64 * 1777.0]).collect();
    let rays: Vec<Ray> = points.iter().map(|&point| channel.ray(point)).collect();
    let (field, mut work) = (Field::<T>::new(channel, &weights, true), Workspace::default());
    assert!(field.evaluate(&rays, None, &mut work));
    for (taps, arrival) in weights.0.iter().zip(&work.arrivals) {
        for (lane, &point) in points.iter().enumerate() {
            let waves = || {
                taps.iter().map(|&(m, w)| {
                    plain_gain(channel, m as usize, point).sqrt()
                        * plain_phasor(channel, m as usize, point)
                        * w
                })
            };
            let (f, q) = (
                waves().sum::<Complex64>().norm(),
                waves().map(|wave| wave.norm_sqr()).sum::<f64>(),
            );
            assert!(
                (arrival.coherent[lane].sqrt() - f).abs() <= tolerance(&field) * q.sqrt().max(f),
                "{}",
                channel.simd.name
            );
            assert!((arrival.incoherent[lane] - q).abs() <= tolerance(&field) * q);
        }
    }
}

#[test]
fn the_field_matches_a_plain_sum_in_both_precisions() {
    for channel in
        [&["array.radius_m=9"][..], &["array.kind=cylindrical"], &["element.pattern=3gpp"]]
            .into_iter()
            .flat_map(channels)
    {
        check_field::<f64>(&channel, |_| 1e-8);
        check_field::<f32>(&channel, |field| 4.0 * field.single_precision_error());
    }
}

#[test]
fn single_precision_follows_lobes_of_any_width_and_depth() {
    for (width_deg, depth_db) in [(10, 30), (25, 0), (25, 3), (25, 80), (60, 30), (180, 30)] {
        let (width, depth) = (
            format!("element.beamwidth_deg={width_deg}"),
            format!("element.front_to_back_db={depth_db}"),
        );
        for channel in channels(&[&width, &depth]) {
            let mut weights = Weights::default();
            (0..2650).for_each(|m| weights.push_analog(&[m], &[0.0]));
            let (ray, mut work, mut gains) =
                (channel.ray(POINTS[2]), Workspace::default(), vec![0.0; 2650]);
            assert!(Field::<f32>::new(&channel, &weights, false).evaluate(&[ray], None, &mut work));
            channel.gains(&ray, &mut gains);
            for (arrival, gain) in work.arrivals.iter().zip(gains) {
                assert!((arrival.incoherent[0] - gain).abs() <= 3e-5 * gain, "{width} {depth}");
            }
        }
    }
}

#[test]
fn single_precision_owns_up_to_an_element_at_90_degrees() {
    for channel in channels(&["array.kind=cylindrical"]) {
        let mut weights = Weights::default();
        weights.push_analog(&[0], &[0.0]);
        assert!(!Field::<f32>::new(&channel, &weights, true).evaluate(
            &[channel.ray([0.0, 5e3])],
            None,
            &mut Workspace::default()
        ));
    }
}
