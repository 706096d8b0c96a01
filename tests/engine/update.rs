//! `haps update` and `haps stage` on a folder whose tables the user has edited.

use std::fs;

use haps_pipeline::{Run, Silent};
use haps_scenario::Pipeline;
use haps_tables::{Batch, Bounds, Ragged, Table};
use serde_json::{Value, json};

use crate::support::{Lab, Outcome, assert_near, assert_same};

const SMALL: &str = "users.count=4 array.elements=400";
const SWEEP: &str = "users.count=4 array.elements=400 --sweep=platform.power_dbm=40,50";
const POWER: &str = "out/cases/power_dbm-50/power.parquet";

fn equal_powers(lab: &Lab, path: &str) {
    lab.write_table(path, Batch::default().indices("beam", 0..4).numbers("power_w", [25.0; 4]));
}

fn update(lab: &Lab) -> Outcome {
    lab.haps("update out --json").ok()
}

fn record(lab: &Lab) -> Value {
    serde_json::from_str(&lab.text("out/run.json")).unwrap()
}

/// The sum rate of a run in another folder.
fn gbps_of(lab: &Lab, settings: &str) -> f64 {
    lab.haps(&format!("run {settings} --json --no-plot --out other")).ok().gbps()
}

#[track_caller]
fn assert_idle(lab: &Lab) {
    let before = lab.files("out");
    assert_eq!(lab.haps("update out").ok().out, "out is up to date\n");
    assert_same(&before, &lab.files("out"));
}

#[test]
fn an_edited_table_is_kept_and_only_what_follows_it_in_its_case_runs() {
    for keep in ["all", "no-gains", "results"] {
        let lab = Lab::new();
        let first = lab.haps(&format!("run {SWEEP} --keep {keep} --json --out out")).ok().json();
        assert_idle(&lab);
        equal_powers(&lab, POWER);
        let before = lab.files("out");
        assert!(lab.haps("update out --dry-run").ok().out.contains("would run for 1 of 2 cases"));
        assert_same(&before, &lab.files("out"));

        let updated = update(&lab);
        let fused = if keep == "results" { "gain selection coupling " } else { "" };
        assert_eq!(updated.ran(), format!("{fused}rate aggregate"));
        let summary = &updated.json()["summary"];
        assert_eq!(summary[0], first["summary"][0]);
        let equal = gbps_of(&lab, &format!("{SMALL} power.method=equal"));
        assert_near(&[summary[1]["sum_rate_gbps"].as_f64().unwrap()], &[equal], 1e-12, 0.0);

        let after = lab.files("out");
        assert!(before.keys().eq(after.keys()), "{keep}: {:?}", after.keys());
        let changed: Vec<&str> =
            after.iter().filter(|file| before[file.0] != *file.1).map(|file| &**file.0).collect();
        assert!(changed.contains(&"default.png") && changed.contains(&"summary.csv"));
        let is_follower = |name: &&str| name.contains("-50/") && !name.ends_with("power.parquet");
        assert!(changed.iter().filter(|name| name.contains('/')).all(is_follower), "{changed:?}");
        assert_idle(&lab);
    }
}

#[test]
fn no_gains_writes_every_other_table_and_its_stages_run_alone() {
    let lab = Lab::new();
    lab.run(&format!("{SMALL} --keep all"));
    let mut all = lab.tables("out");
    all.remove("gains.parquet").unwrap();
    lab.run(&format!("{SMALL} keep=no-gains"));
    assert_same(&all, &lab.tables("out"));
    for stage in ["selection", "coupling"] {
        lab.haps(&format!("stage {stage} --dir out")).ok().warns_of_nothing();
    }
    assert_same(&all, &lab.tables("out"));
    assert_idle(&lab);
}

#[test]
fn the_record_names_an_own_table_and_a_repeat_asks_for_it() {
    let lab = Lab::new();
    lab.run(SWEEP);
    equal_powers(&lab, POWER);
    let summary = update(&lab).json()["summary"].clone();
    assert_eq!(record(&lab)["own_tables"], json!(["power"]));
    let cure = ["cases/power_dbm-50/power.parquet", "haps update"];
    lab.haps("run out/run.json --out again").refused(&cure);

    // One table for every case would be another run.
    let path = lab.path("out/run.json");
    let pipeline = Pipeline::open(path.to_str(), &[""; 0], Default::default()).unwrap();
    let given = Run::new(pipeline).table("power", Table::open(&lab.path(POWER)).unwrap());
    assert!(given.finish(&Silent).is_err());

    lab.write("again/run.json", lab.text("out/run.json"));
    lab.haps("update again").refused(&cure[..1]);
    lab.write(&POWER.replace("out", "again"), fs::read(lab.path(POWER)).unwrap());
    assert_eq!(lab.haps("update again --json").ok().json()["summary"], summary);
}

#[test]
fn removing_an_own_table_or_putting_back_the_first_gives_the_first_run() {
    let lab = Lab::new();
    lab.run(SWEEP);
    let (first, power) = (lab.files("out"), fs::read(lab.path(POWER)).unwrap());
    for puts_back in [true, false] {
        equal_powers(&lab, POWER);
        update(&lab);
        match puts_back {
            true => lab.write(POWER, &power),
            false => fs::remove_file(lab.path(POWER)).unwrap(),
        }
        assert_eq!(
            update(&lab).ran(),
            if puts_back { "rate aggregate" } else { "power rate aggregate" }
        );
        assert_same(&first, &lab.files("out"));
        assert_idle(&lab);
    }
}

/// A copy of the table in `path` that haps did not write, with `column` scaled.
fn scaled(lab: &Lab, path: &str, column: &str, scale: f64) {
    let (table, mut batch) = (Table::open(&lab.path(path)).unwrap(), Batch::default());
    for (name, kind) in table.columns() {
        let factor = if name == column { scale } else { 1.0 };
        if kind.starts_with("list") {
            let lists: Ragged<f64> = table.lists(&name, Bounds::ANY).unwrap();
            batch = batch.number_lists(&name, lists.map(|value| value * factor));
        } else if kind != "text" {
            let values = table.numbers(&name, Bounds::ANY).unwrap();
            batch = batch
                .numbers(&name, Vec::from_iter(values.into_iter().map(|value| value * factor)));
        }
    }
    lab.write_table(path, batch);
}

#[test]
fn an_edit_of_any_table_gives_what_a_run_on_that_table_does() {
    let fleet = "platform.positions_km=[[-9,0],[9,0]] schedule.rf_chains=2 precoding.method=rzf";
    for (settings, table, column) in [
        ("", "elements", "z_m"),
        ("users.drops=2", "users", "x_m"),
        ("", "beams", "x_m"),
        ("", "gains", "gain"),
        ("", "selection", "phase_rad"),
        ("", "coupling", "noise_w"),
        ("", "rates", "rate_bps"),
        ("study=cells beams.count=4", "beams", "y_m"),
        ("study=coverage", "power", "power_w"),
        (fleet, "platforms", "x_m"),
        (fleet, "precoder", "imag"),
        (fleet, "power", "power_w"),
        ("flight.radius_km=2 flight.steps=3", "power", "power_w"),
        ("link.direction=uplink", "power", "power_w"),
        ("power.element_limit_dbm=20", "limits", "bound"),
    ] {
        let (lab, settings) = (Lab::new(), format!("{SMALL} sinr.model=ricean {settings}"));
        let first = lab.run(&settings).json()["summary"][0].take();
        let path = format!("out/{table}.parquet");
        if table == "limits" {
            let row = Batch::default().texts("name", &["first".to_owned()]).numbers("bound", [1.0]);
            lab.write_table(&path, row.number_lists("weights", Ragged::even(vec![1.0; 4], 4)));
        } else {
            scaled(&lab, &path, column, 0.5);
        }
        let keys: Vec<&str> = settings.split_whitespace().collect();
        let run = Run::new(Pipeline::from_text("", "", &keys).unwrap());
        let run = run.table(table, Table::open(&lab.path(&path)).unwrap()).finish(&Silent).unwrap();
        let found = update(&lab).json()["summary"][0].take();
        let columns = ["sum_rate_gbps", "se_mean"];
        let [found, first] = [&found, &first].map(|row| columns.map(|column| &row[column]));
        assert_eq!(found, columns.map(|column| &run.summary[0][column]), "{settings}: {table}");
        assert_ne!(found, first, "{settings}: {table}");
        assert_idle(&lab);
    }
}

#[test]
fn an_own_table_behind_another_edit_is_kept_with_a_warning() {
    let lab = Lab::new();
    lab.run(SMALL);
    equal_powers(&lab, "out/power.parquet");
    update(&lab);
    scaled(&lab, "out/users.parquet", "x_m", 0.5);
    let updated = update(&lab).says(&["power.parquet is your own", "older than out/users.parquet"]);
    assert_eq!(updated.ran(), "geometry gain selection coupling rate aggregate");
    assert_eq!(lab.column("power", "power_w"), [25.0; 4]);
    assert_idle(&lab);
}

#[test]
fn a_table_that_does_not_fit_changes_nothing() {
    let lab = Lab::new();
    lab.haps(&format!("run {SMALL} --out out")).ok();
    lab.write_table(
        "out/power.parquet",
        Batch::default().indices("beam", 0..3).numbers("power_w", [1.0; 3]),
    );
    let before = lab.files("out");
    lab.haps("update out").refused(&["out/power.parquet", "3 beams"]);
    lab.write("out/power.parquet", "beam,power_w");
    lab.haps("update out").refused(&["not a readable Parquet file"]);
    lab.write("out/power.parquet", &before["power.parquet"]);
    assert_same(&before, &lab.files("out"));
    lab.haps("update nowhere").refused(&["nowhere has no run.json"]);
}

#[test]
fn a_lone_stage_warns_of_a_stale_input_and_leaves_nothing_that_looks_current() {
    let lab = Lab::new();
    lab.haps(&format!("run {SMALL} --out out")).ok();
    let before = lab.files("out");
    assert_eq!(lab.haps("stage power --dir out").ok().err, "");
    assert_same(&before, &lab.files("out"));

    equal_powers(&lab, "out/power.parquet");
    let older = "out/rates.parquet is older than out/power.parquet";
    lab.haps("stage aggregate --dir out").ok().says(&[older, "haps update out"]);
    assert!(!lab.path("out/default.png").exists());
    assert_eq!(
        record(&lab)["out_of_date"],
        json!(["rates.parquet", "drops.parquet", "summary.parquet"])
    );
    for stage in ["rate", "aggregate"] {
        assert!(!lab.haps(&format!("stage {stage} --dir out")).ok().err.contains("older"));
    }
    assert_eq!(record(&lab).get("out_of_date"), None);
    lab.haps("run out/run.json --out again").refused(&["its own power.parquet"]);
    let equal = gbps_of(&lab, &format!("{SMALL} power.method=equal"));
    assert_near(&lab.column("summary", "sum_rate_gbps"), &[equal], 1e-12, 0.0);

    assert_eq!(update(&lab).ran(), "");
    assert!(lab.files("out")["default.png"] != before["default.png"]);
    assert_idle(&lab);
}

#[test]
fn a_stages_settings_hold_for_the_later_stages_until_it_runs_again() {
    let lab = Lab::new();
    lab.run(SMALL);
    lab.haps("stage power power.method=equal --dir out").ok();
    lab.haps("stage power platform.power_dbm=20 --dir out").ok();
    lab.haps("stage rate --dir out").ok().warns_of_nothing();
    let expected = gbps_of(&lab, &format!("{SMALL} platform.power_dbm=20"));
    assert_eq!(gbps_of(&lab, "out/run.json"), expected);
    let updated = update(&lab);
    assert_eq!((&*updated.ran(), updated.gbps()), ("aggregate", expected));

    // The earlier stages read this key too, and follow it.
    lab.haps("stage rate link.noise_figure_db=20 --dir out").ok();
    let updated = update(&lab);
    assert_eq!(updated.ran(), "coupling power rate aggregate");
    assert_eq!(
        updated.gbps(),
        gbps_of(&lab, &format!("{SMALL} platform.power_dbm=20 link.noise_figure_db=20"))
    );
    assert_idle(&lab);
}

#[test]
fn a_folder_of_lone_stages_is_finished() {
    let lab = Lab::new();
    lab.haps(&format!("stage geometry {SMALL} --dir out")).ok();
    lab.haps("stage gain --dir out").ok();
    let updated = update(&lab);
    assert_eq!(updated.ran(), "selection coupling power rate aggregate");
    assert_eq!(updated.gbps(), gbps_of(&lab, SMALL));
    assert_same(&lab.tables("other"), &lab.tables("out"));
}

#[test]
fn a_changed_input_file_reruns_what_read_it() {
    let (lab, settings) = (Lab::new(), "users.file=u.csv array.elements=400");
    lab.write("u.csv", "x_km,y_km\n0,0\n5,5");
    lab.run(settings);
    lab.write("u.csv", "x_km,y_km\n0,0\n5,5\n-9,2");
    assert_eq!(update(&lab).gbps(), gbps_of(&lab, settings));
    assert_same(&lab.files("other"), &lab.files("out"));
}

#[test]
fn a_copy_without_its_hidden_folder_is_updated_and_loses_nothing() {
    let lab = Lab::new();
    lab.run(SWEEP);
    fs::remove_dir_all(lab.path("out/.haps")).unwrap();
    equal_powers(&lab, POWER);
    lab.write("out/summary.csv", "my notes");
    let rate = update(&lab).json()["summary"][1]["sum_rate_gbps"].as_f64().unwrap();
    assert_near(&[rate], &[gbps_of(&lab, &format!("{SMALL} power.method=equal"))], 1e-12, 0.0);
    let yours = lab.files("out").into_keys().filter(|name| name.contains("yours"));
    assert_eq!(Vec::from_iter(yours), ["summary.yours.csv"]);
    assert_idle(&lab);
}

#[test]
fn the_cure_for_a_table_that_a_run_set_aside_works() {
    let lab = Lab::new();
    lab.run(SMALL);
    equal_powers(&lab, "out/power.parquet");
    let edited = update(&lab).gbps();
    lab.run(SMALL).says(&["power.yours.parquet", "give it back its name", "`haps update out`"]);
    assert_eq!(record(&lab)["own_tables"], json!([]));
    fs::rename(lab.path("out/power.yours.parquet"), lab.path("out/power.parquet")).unwrap();
    assert_eq!(update(&lab).gbps(), edited);
}

#[test]
fn what_a_callback_gave_is_kept_and_never_replaced_by_a_built_in_method() {
    let lab = Lab::new();
    let pipeline = Pipeline::from_text("", "", &SMALL.split(' ').collect::<Vec<_>>()).unwrap();
    let run = Run::new(pipeline).allocator(|_| Ok(vec![1.0, 2.0, 3.0, 4.0]));
    run.out(lab.path("out"), Default::default()).finish(&Silent).unwrap();
    assert_idle(&lab);
    fs::remove_file(lab.path("out/rates.parquet")).unwrap();
    assert_eq!(update(&lab).ran(), "rate");
    assert_eq!(record(&lab)["callbacks"], json!(["allocator"]));
    scaled(&lab, "out/users.parquet", "x_m", 0.5);
    lab.haps("update out").refused(&["own allocator", "in Python"]);
    assert_eq!(lab.column("power", "power_w"), [1.0, 2.0, 3.0, 4.0]);
}
