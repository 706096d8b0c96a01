//! Imperfect knowledge of the channel, and errors of the hardware.

use std::f64::consts::{LN_10, PI, TAU};
use std::sync::{Arc, Mutex};

use haps_numerics::from_db;
use haps_pipeline::{BeamDrop, Run, Silent, run};
use haps_scenario::Pipeline;
use haps_tables::Bounds;
use num_complex::Complex64;

use crate::support::{Lab, assert_near};

/// One user straight below 64 elements that all have the gain 1, so that the SNR follows |F|².
const LONE: &str = "array.kind=rectangular array.rows=8 array.columns=8 element.pattern=isotropic \
    users.layout=grid users.count=1 sinr.model=line-of-sight power.method=equal keep=results";
const ELEMENTS: f64 = 64.0;
const SMALL: &str = "preset=buildable array.elements=300 array.radius_m=1 selection.elements_per_user=40 users.count=9";

fn pipeline(settings: &str) -> Pipeline {
    Pipeline::from_text("test", "", &settings.split_whitespace().collect::<Vec<_>>()).unwrap()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The lone user's mean SNR over 2000 drops with `more` keys, over its SNR without them.
fn kept_share(more: &str) -> f64 {
    let snr = |more: &str| {
        let rates = run(pipeline(&format!("{LONE} {more}"))).unwrap().table(0, "rates").unwrap();
        mean(rates.numbers("sinr", Bounds::ANY).unwrap().into_iter())
    };
    snr(&format!("{more} users.drops=2000")) / snr("")
}

/// The mean |F|² of elements whose fields have this mean and this mean square, over its ideal value.
fn array_share(mean: f64, square: f64) -> f64 {
    mean * mean + (square - mean * mean) / ELEMENTS
}

/// The mean cosine of the phase of a Rician variable with the factor `k`.
fn mean_cosine(k: f64) -> f64 {
    let bessel = |order: f64| {
        mean(
            (0..400)
                .map(|at| PI * (f64::from(at) + 0.5) / 400.0)
                .map(|t| (k / 2.0 * (t.cos() - 1.0)).exp() * (order * t).cos()),
        )
    };
    (PI * k).sqrt() / 2.0 * (bessel(0.0) + bessel(1.0))
}

#[test]
fn a_lone_user_loses_what_each_closed_form_says() {
    for error in [0.1, 0.5, 0.9] {
        let expected = array_share(mean_cosine((1.0 - error) / error), 1.0);
        assert_near(&[kept_share(&format!("csi.error={error}"))], &[expected], 0.0, 0.005);
    }
    // Ruze's law, for 12 mm at a wavelength of 150.
    let expected = array_share((-(TAU * 12.0 / 150.0_f64).powi(2) / 2.0).exp(), 1.0);
    assert_near(&[kept_share("hardware.position_error_mm=12")], &[expected], 0.005, 0.0);
    // A gain that is normal in decibels has a log-normal amplitude.
    let variance = (3.0 * LN_10 / 20.0).powi(2);
    let expected = array_share((variance / 2.0).exp(), (2.0 * variance).exp());
    assert_near(&[kept_share("hardware.amplitude_error_db=3")], &[expected], 0.007, 0.0);
}

#[test]
fn a_beam_that_points_aside_loses_its_array_factor() {
    // The mean array factor of 8 elements λ/2 apart, under a normal error of 3° in each of two planes.
    let spread_rad = 3_f64.to_radians();
    let lags = (0..64).map(|pair| f64::from(pair / 8 - pair % 8));
    let expected = mean(lags.map(|lag| (-(PI * lag * spread_rad).powi(2) / 2.0).exp())).powi(2);
    let on_the_ground = format!("csi.position_error_m={}", 20e3 * spread_rad);
    for key in ["hardware.attitude_error_deg=3", &on_the_ground] {
        assert_near(&[kept_share(key)], &[expected], 0.025, 0.0);
    }
}

fn channel(settings: &str, drop: usize) -> BeamDrop {
    run(pipeline(&format!("{SMALL} users.drops=2 {settings}"))).unwrap().channel(0, drop).unwrap()
}

#[test]
fn a_callback_gets_the_estimate_that_every_method_does() {
    let fleet = "platform.positions_km=[[-9,0],[9,0]]";
    let (exact, estimate) = (channel(fleet, 1), channel(&format!("{fleet} csi.error=0.36"), 1));
    let lit = (0..exact.gain.len()).filter(|&at| exact.gain[at] > 0.0);
    let errors: Vec<Complex64> = lit
        .map(|at| {
            (estimate.steering[at] - 0.8 * exact.steering[at]) / (0.6 * exact.gain[at].sqrt())
        })
        .collect();
    let tolerance = 4.0 / (errors.len() as f64).sqrt();
    let moments = [
        |e: &Complex64| e.re,
        |e: &Complex64| e.im,
        |e: &Complex64| (e * e).re,
        Complex64::norm_sqr,
    ];
    assert_near(
        &moments.map(|of| mean(errors.iter().map(of))),
        &[0.0, 0.0, 0.0, 1.0],
        0.0,
        tolerance,
    );
    assert_eq!(estimate.gain, exact.gain);
    let expected: Vec<f64> = exact.los_probability.iter().map(|p| 0.64 * p).collect();
    assert_near(&estimate.los_probability, &expected, 1e-12, 0.0);
    let direct = channel("csi.error=0.36 sinr.model=line-of-sight", 0);
    assert_near(&direct.los_probability, &[0.64; 9], 1e-12, 0.0);

    let told = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&told);
    let settings = format!("{SMALL} users.drops=2 {fleet} csi.error=0.36 precoding.method=rzf");
    let matched = move |drop: BeamDrop| {
        seen.lock().unwrap().clone_from(&drop.steering);
        Ok(drop.steering.iter().map(Complex64::conj).collect())
    };
    Run::new(pipeline(&settings)).beamformer(matched).finish(&Silent).unwrap();
    assert_eq!(*told.lock().unwrap(), estimate.steering);
}

#[test]
fn the_powers_are_planned_on_the_estimate() {
    for more in ["", "precoding.method=max-min", "selection.method=digital"] {
        let settings = format!("{SMALL} csi.error=0.3 {more}");
        let lab = Lab::new();
        assert!(!lab.run(&settings).err.contains("SINRs differ"));
        let estimate = run(pipeline(&settings)).unwrap().channel(0, 0).unwrap();
        let [elements, phases] = ["elements", "phase_rad"].map(|name| lab.lists("selection", name));
        let (signal, coupling) =
            (lab.column("coupling", "signal"), lab.lists("coupling", "coupling"));
        let analog = |beam: usize| {
            let sizes = if more.contains("digital") {
                lab.lists("selection", "amplitude")[beam].clone()
            } else {
                vec![40_f64.sqrt().recip(); 40]
            };
            let mut weights = vec![Complex64::ZERO; 300];
            for (tap, &m) in elements[beam].iter().enumerate() {
                weights[m as usize] = Complex64::from_polar(sizes[tap], phases[beam][tap]);
            }
            weights
        };
        let mut weights = analog(0);
        if more.contains("precoding") {
            let [real, imag] = ["real", "imag"].map(|name| lab.lists("precoder", name).remove(0));
            let all: Vec<_> = (0..9).map(analog).collect();
            weights = (0..300)
                .map(|m| (0..9).map(|i| Complex64::new(real[i], imag[i]) * all[i][m]).sum())
                .collect();
        }
        let field: Complex64 = weights.iter().zip(&estimate.steering).map(|(w, b)| w * b).sum();
        let spread: f64 = weights.iter().zip(&estimate.gain).map(|(w, g)| w.norm_sqr() * g).sum();
        let known = estimate.los_probability[0];
        assert_near(
            &[signal[0], coupling[0][0]],
            &[known * field.norm_sqr(), (1.0 - known) * spread],
            1e-6,
            0.0,
        );
    }
}

#[test]
fn drawn_channels_agree_with_the_rates_under_every_error() {
    let errors = "csi.error=0.2 csi.position_error_m=200 hardware.amplitude_error_db=2 hardware.position_error_mm=5 hardware.attitude_error_deg=0.5";
    for more in [
        "precoding.method=max-min",
        "link.direction=uplink precoding.method=rzf",
        "platform.positions_km=[[-9,0],[9,0]]",
    ] {
        let lab = Lab::new();
        lab.write("study.toml", "");
        let drawn = lab
            .haps(&format!("validate study.toml {SMALL} {errors} {more} --json --draws 4000"))
            .ok()
            .json();
        assert!(drawn[0]["rms_errors"].as_f64().unwrap() < 1.8, "{more}: {drawn}");
        let gbps = lab.run(&format!("{SMALL} {errors} {more}")).warns_of_nothing().gbps();
        assert_near(&[drawn[0]["drawn_gbps"].as_f64().unwrap()], &[gbps], 0.01, 0.0);
        assert!(gbps < lab.run(&format!("{SMALL} {more}")).gbps());
    }
}

#[test]
fn a_target_that_is_off_its_user_keeps_that_users_shadowing_and_wall() {
    let lab = Lab::new();
    let paths = |more: &str| {
        lab.run(&format!(
            "{SMALL} link.model=tr38811 users.indoor_fraction=0.5 schedule.method=best {more}"
        ));
        (
            lab.column("gains", "path_gain_db").into_iter().map(from_db).collect::<Vec<_>>(),
            lab.column("beams", "x_m"),
        )
    };
    let (exact, moved) = (paths(""), paths("csi.position_error_m=0.01"));
    assert_near(&moved.0, &exact.0, 1e-4, 0.0);
    assert_ne!(moved.1, exact.1);
}

#[test]
fn errors_of_phase_are_refused_where_they_would_change_nothing() {
    let lab = Lab::new();
    for key in [
        "csi.error",
        "csi.position_error_m",
        "hardware.position_error_mm",
        "hardware.attitude_error_deg",
    ] {
        lab.attempt(&format!("{key}=0.5")).refused(&["closed-form ignores", key]);
    }
    lab.attempt("sinr.model=ricean csi.error=1").refused(&["knows nothing"]);
    lab.attempt("sinr.model=ricean study=cells csi.position_error_m=9")
        .refused(&["multi-user or coverage"]);
}
