//! A user's own weights and powers: amplitudes, the complex channel, a precoder, and callbacks.

use std::sync::{Arc, Mutex};

use haps_pipeline::{Cache, Observer, Outcome, Run, Silent};
use haps_scenario::Pipeline;
use haps_scenario::settings::Keep;
use haps_source::ErrorKind;
use haps_tables::{Batch, Bounds, Ragged};
use num_complex::Complex64;

use crate::support::{Lab, assert_near};

const SMALL: &str = "array.elements=200 users.count=4 users.side_km=10";

fn study(settings: &str) -> Run<'static> {
    let settings = format!("{SMALL} {settings}");
    Run::new(
        Pipeline::from_text("test", "", &settings.split_whitespace().collect::<Vec<_>>()).unwrap(),
    )
}

fn matched(run: Run) -> Run {
    run.beamformer(|drop| Ok(drop.steering.iter().map(|wave| 7.0 * wave.conj()).collect()))
}

fn column(outcome: &Outcome, table: &str, column: &str) -> Vec<f64> {
    outcome.table(0, table).unwrap().numbers(column, Bounds::ANY).unwrap()
}

/// The complex channel √g b of each beam, from `gains.parquet`.
fn steering(lab: &Lab) -> Vec<Vec<Complex64>> {
    let rows = lab.lists("gains", "gain").into_iter().zip(lab.lists("gains", "phase_rad"));
    rows.map(|(gains, phases)| {
        gains
            .iter()
            .zip(phases)
            .map(|(gain, phase)| Complex64::from_polar(gain.sqrt(), phase))
            .collect()
    })
    .collect()
}

#[test]
fn amplitudes_in_a_table_and_from_a_beamformer_give_the_matched_filter() {
    for (settings, stages) in
        [("sinr.model=line-of-sight", "coupling power rate"), ("study=coverage", "power rate")]
    {
        let (lab, all) = (Lab::new(), format!("{SMALL} {settings} gains.phases=true"));
        lab.run(&all);
        let channel = steering(&lab);
        let each =
            |part: fn(&Complex64) -> f64| channel.iter().map(|row| row.iter().map(part)).collect();
        let selection = Batch::default()
            .indices("beam", 0..4)
            .index_lists("elements", &(0..4).map(|_| 0..200).collect())
            .number_lists("phase_rad", each(|wave| -wave.arg()))
            .number_lists("amplitude", each(|wave| 3.0 * wave.norm()));
        lab.write_table("out/selection.parquet", selection);
        for stage in stages.split(' ') {
            let said = lab.haps(&format!("stage {stage} {all} --dir out")).ok().err;
            assert!(!said.contains("warning"), "{said}");
        }

        let power_w = lab.column("power", "power_w");
        let plain = |k: usize| {
            let heard = |j: usize| {
                let field: Complex64 =
                    channel[k].iter().zip(&channel[j]).map(|(h, w)| h * w.conj()).sum();
                power_w[j] * field.norm_sqr()
                    / channel[j].iter().map(Complex64::norm_sqr).sum::<f64>()
            };
            let others: f64 =
                (0..4).filter(|&j| j != k && stages.contains("coupling")).map(heard).sum();
            let noise_w =
                10f64.powf((-197.0 - lab.column("gains", "path_gain_db")[k]) / 10.0) * 20e6;
            heard(k) / (others + noise_w)
        };
        let expected = [0, 1, 2, 3].map(plain);
        assert_near(&lab.column("rates", "sinr"), &expected, 1e-9, 0.0);
        for keep in [Keep::All, Keep::Results] {
            let outcome = matched(study(settings)).keep(keep).finish(&Silent).unwrap();
            assert_near(&column(&outcome, "rates", "sinr"), &expected, 1e-5, 0.0);
        }
    }
}

#[test]
fn an_own_precoder_needs_no_method() {
    let (lab, ricean) = (Lab::new(), format!("{SMALL} sinr.model=ricean"));
    lab.run(&format!("{ricean} precoding.method=rzf"));
    let precoded = lab.column("rates", "sinr");
    // With no pipeline, a stage would take the folder's settings.
    lab.write("plain.toml", "title = 'Plain'");
    lab.haps(&format!("stage coupling plain.toml {ricean} --dir out"))
        .ok()
        .says(&["precoder.parquet is not used"]);
    let lists = |name: &str| -> Ragged<f64> { lab.lists("precoder", name).into_iter().collect() };
    let own = Batch::default().indices("beam", 0..4).number_lists("real", lists("real"));
    lab.write_table("out/precoder.parquet", own.number_lists("imag", lists("imag")));
    for stage in ["coupling", "power", "rate"] {
        lab.haps(&format!("stage {stage} plain.toml {ricean} --dir out")).ok();
    }
    assert_near(&lab.column("rates", "sinr"), &precoded, 1e-9, 0.0);
    lab.haps(&format!("stage coupling plain.toml {SMALL} --dir out"))
        .refused(&["precoder.parquet", "closed-form"]);
}

#[test]
fn callbacks_are_called_once_a_drop_in_order_and_never_cached() {
    let lab = Lab::new();
    let cache = Cache::at(&lab.path("cache"));
    let equal =
        study("users.drops=20 power.method=equal schedule.rf_chains=2").finish(&Silent).unwrap();
    for keep in [Keep::All, Keep::All, Keep::Results] {
        let calls = Arc::new(Mutex::new(Vec::new()));
        let seen = calls.clone();
        let run = study("users.drops=20 schedule.rf_chains=2").allocator(move |drop| {
            seen.lock().unwrap().push(drop.drop);
            Ok(vec![drop.budget_w / 2.0; 4])
        });
        let outcome = run.keep(keep).cache(&cache).finish(&Silent).unwrap();
        assert_eq!(*calls.lock().unwrap(), (0..20).collect::<Vec<_>>());
        assert_near(
            &column(&outcome, "rates", "rate_bps"),
            &column(&equal, "rates", "rate_bps"),
            1e-12,
            0.0,
        );
    }
    assert!(cache.usage().contains_key("coupling") && !cache.usage().contains_key("power"));
}

#[test]
fn what_a_callback_gives_is_checked() {
    let check = |run: Run, words: &[&str]| {
        let error = run.finish(&Silent).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Callback);
        assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
    };
    let late_nan = |drop: usize| if drop == 2 { f64::NAN } else { 1.0 };
    check(study("").beamformer(|_| Ok(vec![Complex64::ONE; 3])), &["3 weights", "4 beams × 200"]);
    check(
        study("users.drops=3").beamformer(move |drop| Ok(vec![late_nan(drop.drop).into(); 800])),
        &["NaN", "case `default`, drop 2"],
    );
    check(study("").allocator(|_| Ok(vec![1.0, -2.0, 1.0, 1.0])), &["beam 1 -2 W"]);
    check(study("").allocator(|_| Ok(vec![1.0])), &["1 powers for 4 beams"]);

    let warnings = |run: Run| run.finish(&Silent).unwrap().remarks.warnings.join("\n");
    assert!(warnings(study("").allocator(|_| Ok(vec![50.0; 4]))).contains("200 W"));
    assert!(warnings(study("").beamformer(|_| Ok(vec![Complex64::ONE; 800]))).contains("phase"));
    assert!(
        warnings(study("").beamformer(|_| Ok(vec![Complex64::ZERO; 800])))
            .contains("4 users unserved")
    );
    assert!(
        warnings(matched(study("selection.elements_per_user=8")))
            .contains("no stage uses selection.elements_per_user")
    );
}

#[test]
fn a_cancelled_run_writes_nothing() {
    struct Impatient;
    impl Observer for Impatient {
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let lab = Lab::new();
    let error =
        study("").out(lab.path("out"), Default::default()).finish(&Impatient).err().unwrap();
    assert!(error.kind() == ErrorKind::Cancelled && lab.files("").is_empty());
}
