//! Patterns that are not radial: the fast gains, fields and selections against plain ones.

use haps_gain::{Channel, Field, LANES, Pattern, Ray, Targets, Weights, Workspace};
use haps_inputs::MeasuredPattern;
use haps_numerics::{Purpose, Simd, dot, stream};
use haps_scenario::Settings;
use haps_selection::{Selector, strongest};
use haps_tables::Points;
use rand::RngExt;

/// A tilted lobe with ripples, which is the same at a pole from every side.
fn gain_dbi(theta_deg: f64, phi_deg: f64) -> f64 {
    let (theta, phi) = (theta_deg.to_radians(), phi_deg.to_radians());
    12.0 * theta.cos() + 5.0 * theta.sin() * (phi + 1.0).cos() + 3.0 * (9.0 * theta).cos()
}

fn sphere(thetas: impl Iterator<Item = f64>, step_deg: usize) -> String {
    let mut text = "theta_deg,phi_deg,gain_dbi\n".to_owned();
    for theta in thetas {
        for phi in (0..360).step_by(step_deg) {
            text += &format!("{theta},{phi},{:.4}\n", gain_dbi(theta, phi as f64));
        }
    }
    text
}

/// Each kind of pattern, on even and uneven knots, with and without an edge, on two arrays.
fn channels() -> Vec<(Settings, Channel)> {
    let cut = |angles: &[f64]| -> String {
        let rows = angles.iter().map(|&angle| format!("{angle},{:.4}\n", gain_dbi(angle, 0.0)));
        format!("angle_deg,gain_dbi\n{}", rows.collect::<String>())
    };
    let files = [
        include_str!("../../../../data/example-sector.msi").to_owned(),
        sphere((0..=36).map(|step| 5.0 * f64::from(step)), 10),
        sphere((0..=20).map(|step| 0.2 * f64::from(step * step)), 45),
        cut(&[0.0, 0.001, 7.3, 20.0, 21.0, 50.0]),
        cut(&[0.0, 60.0, 120.0, 180.0]),
    ];
    let read = |text: &String| Some(MeasuredPattern::read("pattern", text.as_bytes()).unwrap());
    let mut all = Vec::new();
    for measured in files.iter().map(read).chain([None]) {
        let pattern = if measured.is_some() { "element.file=x" } else { "element.pattern=3gpp" };
        for array in ["array.elements=700", "array.kind=cylindrical"] {
            let failures = ["hardware.failed_fraction=0.1", "hardware.failures_known=true"];
            let settings = Settings::with(&[&[pattern, array][..], &failures].concat()).unwrap();
            let elements = haps_geometry::build_array(&settings.array, 0.15);
            let channel = Channel::believed(&settings, elements, measured.as_ref()).unwrap();
            all.push((settings, channel));
        }
    }
    all
}

fn scattered(count: usize) -> Points {
    let rng = &mut stream(1, Purpose::Users, 0, [0; 2]);
    let mut axis =
        || (0..count).map(|at| rng.random_range(-1.0..1.0) * [4e3, 3e4, 3e5][at % 3]).collect();
    Points::at(axis(), axis())
}

fn plain_gains(channel: &Channel, ray: &Ray) -> Vec<f64> {
    let seen =
        |m| Pattern::axes(channel.elements.boresight_of(m)).map(|axis| dot(axis, ray.direction));
    (0..channel.len()).map(|m| channel.working[m] * channel.pattern.gain(seen(m))).collect()
}

#[test]
fn gains_and_fields_are_those_of_the_plain_pattern() {
    let (points, mut trusted) = (scattered(LANES), 0);
    for (settings, mut channel) in channels() {
        assert!(channel.has_bounds());
        let (mut weights, all) =
            (Weights::default(), (0..channel.len() as u32).collect::<Vec<_>>());
        all.chunks(10).for_each(|ten| weights.push_analog(ten, &[0.0; 10]));
        for simd in Simd::available() {
            channel.simd = simd;
            let targets = Targets::users(&settings, &channel, 0, &points);
            let rays: Vec<Ray> = (0..LANES).map(|point| targets.ray(point)).collect();
            let (mut double, mut single) = (Workspace::default(), Workspace::default());
            Field::<f64>::new(&channel, &weights, false).evaluate(&rays, None, &mut double);
            let field = Field::<f32>::new(&channel, &weights, false);
            let is_trusted = field.evaluate(&rays, None, &mut single);
            trusted += usize::from(is_trusted);
            for (lane, ray) in rays.iter().enumerate() {
                let plain = plain_gains(&channel, ray);
                for (fast, plain) in targets.gains(lane).iter().zip(&plain) {
                    assert!((fast - plain).abs() <= 1e-10 * plain, "{fast} against {plain}");
                }
                for (beam, ten) in plain.chunks(10).enumerate() {
                    let mean = ten.iter().sum::<f64>() / 10.0;
                    assert!((double.arrivals[beam].incoherent[lane] - mean).abs() <= 1e-10 * mean);
                    let error = (single.arrivals[beam].incoherent[lane] - mean).abs();
                    assert!(!is_trusted || error <= 16.0 * field.single_precision_error() * mean);
                }
            }
        }
    }
    assert!(trusted >= 8 * Simd::available().len());
}

#[test]
fn pruning_by_bounds_picks_what_a_full_sort_does() {
    // Lists are made only for many beams, of which the first few are tried.
    let (points, tried) = (scattered(30_000), 400);
    for (settings, channel) in channels() {
        let targets = Targets::users(&settings, &channel, 0, &points);
        let fast = Selector::new(&settings, &channel).strongest(&targets, 0..tried).unwrap();
        for beam in 0..tried {
            assert_eq!(fast.elements[beam], strongest(&targets.gains(beam), 64), "{settings:?}");
        }
    }
}
