//! A user's own tables: what in them reaches the rates, and what is said of the rest.

use haps_tables::{Batch, Ragged};

use crate::support::{Lab, Outcome, assert_near};

const RICEAN: &str = "sinr.model=ricean users.count=64";

fn beams(count: usize) -> Batch {
    Batch::default().indices("beam", 0..count)
}

fn ragged(rows: Vec<Vec<f64>>) -> Ragged<f64> {
    rows.into_iter().collect()
}

fn stage(lab: &Lab, name: &str, settings: &str) -> Outcome {
    lab.haps(&format!("stage {name} {settings} --dir out")).ok()
}

/// Writes the gain table again, with more loss on each path and each element's gain scaled.
fn edit_gains(lab: &Lab, loss_db: f64, scale: f64) {
    let path_db: Vec<f64> =
        lab.column("gains", "path_gain_db").iter().map(|db| db - loss_db).collect();
    let batch = beams(path_db.len())
        .numbers("los_probability", lab.column("gains", "los_probability"))
        .numbers("path_gain_db", path_db)
        .number_lists("gain", ragged(lab.lists("gains", "gain")).map(|gain| gain * scale));
    lab.write_table("out/gains.parquet", batch);
}

#[test]
fn a_fixed_power_reaches_the_precoder_on_a_warm_cache() {
    let lab = Lab::new();
    let rates = ["0.0001", "10"].map(|watts| {
        lab.run(&format!(
            "{RICEAN} precoding.method=rzf power.method=fixed power.beam_watts={watts}"
        ))
        .gbps()
    });
    assert_near(&rates[1..], &[8.41], 0.0, 0.005);
}

#[test]
fn powers_without_slots_keep_the_schedule() {
    for method in ["max-min", "proportional-fair"] {
        let (lab, settings) =
            (Lab::new(), format!("{RICEAN} schedule.rf_chains=4 power.method={method}"));
        lab.run(&settings);
        let planned = lab.column("rates", "rate_bps");
        lab.write_table(
            "out/power.parquet",
            beams(64).numbers("power_w", lab.column("power", "power_w")),
        );
        assert!(!stage(&lab, "rate", &settings).err.contains("warning"));
        assert_near(&lab.column("rates", "rate_bps"), &planned, 1e-9, 0.0);
    }
}

#[test]
fn own_losses_and_gains_reach_the_rates() {
    for (settings, stages) in [
        (RICEAN, "selection coupling power rate"),
        ("users.count=9", "selection coupling power rate"),
        (
            "users.count=9 sinr.model=ricean precoding.method=rzf",
            "selection precoding coupling power rate",
        ),
        ("study=coverage users.count=25 hardware.failed_fraction=0.2", "selection power rate"),
        ("study=coverage users.count=25 hardware.roll_deg=2 hardware.attitude_known=false", "rate"),
    ] {
        // 40 dB less on every path is 40 dB more noise.
        let lab = Lab::new();
        lab.run(&format!("{settings} link.noise_figure_db=47"));
        let expected = lab.column("rates", "sinr");
        let turned = settings.contains("roll");
        for (loss_db, scale) in
            [(40.0, 1.0), (if turned { 40.0 } else { 20.0 }, if turned { 1.0 } else { 0.01 })]
        {
            lab.run(settings);
            edit_gains(&lab, loss_db, scale);
            for name in stages.split(' ') {
                assert!(!stage(&lab, name, settings).err.contains("do not reach"), "{settings}");
            }
            assert_near(&lab.column("rates", "sinr"), &expected, 1e-5, 0.0);
        }
    }
}

#[test]
fn own_gains_that_cannot_reach_the_rates_are_named() {
    for settings in [
        "study=cells beams.count=4 users.count=20",
        "study=footprint users.count=16",
        "sinr.model=ricean hardware.roll_deg=2 hardware.attitude_known=false",
    ] {
        let lab = Lab::new();
        lab.run(settings);
        assert_eq!(stage(&lab, "rate", settings).err, "");
        edit_gains(&lab, 0.0, 0.5);
        stage(&lab, "rate", settings).says(&["warning", "gains.parquet", "do not reach the rates"]);
    }
}

#[test]
fn a_table_that_breaks_a_setting_or_changes_nothing_is_warned_of() {
    let check = |settings: &str, table: &str, make: &dyn Fn(&Lab) -> Batch, words: &[&str]| {
        let lab = Lab::new();
        lab.run(settings);
        lab.write_table(&format!("out/{table}.parquet"), make(&lab));
        stage(&lab, "rate", settings).says(&["warning", table]).says(words);
    };
    let powers = |watts: f64| beams(16).numbers("power_w", [watts; 16]);
    let turns = |slots: usize, share: f64| {
        powers(1.0)
            .indices("slot", (0..16).map(|beam| beam % slots))
            .numbers("time_share", [share; 16])
    };
    let phases = |lab: &Lab| {
        let elements = ragged(lab.lists("selection", "elements"));
        beams(16)
            .number_lists("phase_rad", elements.map(|_| 0.3))
            .number_lists("elements", elements)
    };
    let one_element = |_: &Lab| beams(16).number_lists("elements", Ragged::even(vec![7.0; 16], 1));
    let mixed = |_: &Lab| {
        let ones = || Ragged::even(vec![1.0; 256], 16);
        beams(16).number_lists("real", ones()).number_lists("imag", ones())
    };
    let clear_sky = |lab: &Lab| {
        let gain = ragged(lab.lists("gains", "gain"));
        let batch = beams(16).numbers("path_gain_db", lab.column("gains", "path_gain_db"));
        batch.numbers("los_probability", [1.0; 16]).number_lists("gain", gain)
    };
    let chains = "schedule.rf_chains=4";
    check("platform.power_dbm=40", "power", &|_| powers(1000.0), &["16000 W", "10 W"]);
    check("", "power", &|_| powers(1.0).numbers("power_dbm", [0.0; 16]), &["`power_dbm`"]);
    check(chains, "power", &|_| turns(2, 0.5), &["8 beams on at once", "other slots"]);
    check(chains, "power", &|_| turns(4, 0.5), &["adds up to 2"]);
    check(chains, "schedule", &|_| beams(16).numbers("slot", [0.0; 16]), &["16 beams on at once"]);
    check("", "selection", &phases, &["phase", "closed-form"]);
    check("sinr.model=ricean hardware.phase_bits=2", "selection", &phases, &["phase_bits"]);
    check("selection.max_users_per_element=2", "selection", &one_element, &["16 beams on one"]);
    check(
        &format!("{chains} sinr.model=ricean precoding.method=rzf"),
        "precoder",
        &mixed,
        &["different slots"],
    );
    check("", "gains", &clear_sky, &["`los_probability`"]);
}

#[test]
fn a_table_made_with_other_settings_is_named_and_its_provenance_kept() {
    let lab = Lab::new();
    lab.run("");
    let recorded = |table: &str, key: &str| lab.table(table).settings().unwrap().get(key).cloned();
    for name in ["rate", "aggregate"] {
        stage(&lab, name, "platform.power_dbm=60 seed=5").says(&[
            "warning",
            "platform.power_dbm 50 → 60",
            "seed 1 → 5",
        ]);
    }
    for table in ["rates", "summary"] {
        assert_eq!(recorded(table, "platform.power_dbm").unwrap(), 50.0);
        assert_eq!(recorded(table, "seed").unwrap(), 1);
    }
    stage(&lab, "rate", "link.noise_figure_db=9");
    assert_eq!(recorded("rates", "link.noise_figure_db").unwrap(), 7.0);
    assert_eq!(recorded("rates", "link.noise_figure_db (rate)").unwrap(), 9.0);

    let own = std::fs::read(crate::support::repository(
        "tests/fixtures/selections/pandas-snappy.parquet",
    ));
    lab.run("users.count=4");
    lab.write("out/selection.parquet", own.unwrap());
    stage(&lab, "coupling", "users.count=4");
    assert_eq!(recorded("coupling", "table.selection").unwrap(), "own");
    assert_eq!(recorded("coupling", "selection.elements_per_user"), None);
}
