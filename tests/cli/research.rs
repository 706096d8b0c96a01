//! Paired differences, pictures for a journal, and runs that repeat another.

use std::fs;

use serde_json::Value;

use crate::support::{Lab, assert_near, assert_same};

const STUDY: &str =
    "sinr.model=ricean users.count=6 users.drops=6 --sweep=platform.power_dbm=30,50";

/// A column of a CSV file that has no quotes.
fn csv_column(text: &str, name: &str) -> Vec<f64> {
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let place = rows.next().unwrap().iter().position(|own| *own == name).unwrap();
    rows.map(|row| row[place].parse().unwrap()).collect()
}

/// The mean of six samples, and the half-width of Student's 95% interval.
fn mean_of_six(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / 6.0;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    [mean, 2.570_582 * (squares / 30.0).sqrt()]
}

#[test]
fn a_baseline_gives_the_difference_of_each_drop_with_its_interval() {
    let lab = Lab::new();
    let sums = |more: &str, out: &str| {
        lab.run(&format!("{STUDY} {more}"));
        let sums = ["30", "50"]
            .map(|dbm| lab.column(&format!("cases/power_dbm-{dbm}/drops"), "sum_rate_gbps"));
        fs::rename(lab.path("out"), lab.path(out)).unwrap();
        sums
    };
    let (plain, coarse) = (sums("", "plain"), sums("hardware.phase_bits=3", "coarse"));
    lab.haps("plot coarse plain --baseline plain --out paired").ok();
    let (table, curves) =
        (lab.text("paired/comparison-differences.csv"), lab.text("paired/comparison-curves.csv"));
    for case in 0..2 {
        let gains: Vec<f64> = coarse[case].iter().zip(&plain[case]).map(|(a, b)| a - b).collect();
        for (text, names) in
            [(&table, ["sum_rate_gbps", "sum_rate_gbps_ci95"]), (&curves, ["y", "ci95"])]
        {
            assert_near(
                &names.map(|name| csv_column(text, name)[case]),
                &mean_of_six(&gains),
                1e-9,
                0.0,
            );
        }
    }
    sums("seed=2", "seeded");
    sums("users.side_km=30", "nearer");
    lab.haps("plot seeded plain --baseline plain").refused(&["no pair", "the seeds 2 and 1"]);
    lab.haps("plot nearer plain --baseline plain").refused(&["no pair", "other users"]);
    lab.haps("plot coarse plain --baseline other").refused(&["`coarse`, `plain`"]);
    lab.haps("plot coarse plain --baseline plain plot.y=se_p50").refused(&["no paired difference"]);
    lab.haps(r#"plot coarse plain plot.y=["se_min","jain_index"] plot.y_label=Rate"#)
        .refused(&["plot.y_label", "several columns"]);
}

#[test]
fn a_pooled_column_has_a_mean_over_the_drops_and_the_axis_says_which_is_drawn() {
    let lab = Lab::new();
    let study = "sinr.model=ricean users.count=5 users.drops=6 service.target_mbps=60";
    lab.haps(&format!("run {study} --no-plot --out fair")).ok();
    let run = lab.run(&format!("{study} power.method=equal"));
    let mut sorted = lab.column("rates", "spectral_efficiency");
    sorted.chunks_mut(5).for_each(|drop| drop.sort_by(f64::total_cmp));
    let each = |of: fn(&[f64]) -> f64| sorted.chunks(5).map(of).collect::<Vec<_>>();
    for (column, values) in [
        ("se_min", each(|drop| drop[0])),
        ("se_p05", each(|drop| 0.8 * drop[0] + 0.2 * drop[1])),
        ("se_p50", each(|drop| drop[2])),
        ("se_p95", each(|drop| 0.2 * drop[3] + 0.8 * drop[4])),
        ("se_mean", each(|drop| drop.iter().sum::<f64>() / 5.0)),
        ("se_max", each(|drop| drop[4])),
        ("sinr_min_db", each(|drop| 10.0 * (drop[0].exp2() - 1.0).log10())),
        ("jain_index", lab.column("drops", "jain_index")),
        ("target_met_fraction", lab.column("drops", "target_met_fraction")),
    ] {
        assert_near(&lab.column("drops", column), &values, 1e-9, 0.0);
        let found = ["mean", "mean_ci95"].map(|part| run.number(&format!("{column}_{part}")));
        assert_near(&found, &mean_of_six(&values), 1e-9, 1e-12);
    }

    let draws = |options: &str, label: &str| {
        lab.haps(&format!("plot out fair {options} --out both")).ok();
        assert!(lab.text("both/comparison.svg").contains(label), "{options}");
        ["x", "ci95"].map(|name| csv_column(&lab.text("both/comparison-curves.csv"), name))
    };
    let [pooled, no_interval] = draws("plot.y=se_min", "over all drops");
    assert_eq!([pooled[0], no_interval[0]], [run.number("se_min"), 0.0]);
    let [means, intervals] = draws("plot.y=se_min_mean", "in each drop, averaged");
    assert_near(&[means[0], intervals[0]], &mean_of_six(&each(|drop| drop[0])), 1e-9, 0.0);
    for column in ["se_min", "se_min_mean"] {
        let options = format!("plot.y={column} --baseline fair");
        let [differences, _] = draws(&options, "in each drop, averaged");
        assert_near(&differences[..1], &[means[0] - means[1]], 1e-9, 0.0);
    }
    lab.haps("plot out fair --baseline fair plot.y=se_p05").refused(&["plot.y to se_p05_mean"]);
    // Beside bars of 7 bit/s/Hz, Jain's index has an axis of its own, with ticks below 1.
    lab.haps(r#"plot out fair plot.y=["se_min","jain_index"] --out both"#).ok();
    assert!([">0.4<", ">0.5<"].iter().any(|tick| lab.text("both/comparison.svg").contains(tick)));
}

#[test]
fn a_patterns_curves_have_its_true_gains_and_its_table_the_angles() {
    let lab = Lab::new();
    lab.write("beam.csv", "x_km,y_km\n-10,10");
    let study =
        "study=pattern beams.file=beam.csv array.kind=rectangular array.rows=8 array.columns=8";
    lab.haps(&format!("run {study} element.pattern=cosine --out out")).ok();
    let list = |column| lab.lists("pattern", column).remove(0);
    let (curves, angles_deg) = (lab.text("out/default-curves.csv"), list("cut_angle_deg"));
    let gains_dbi = [list("elevation_cut_dbi"), list("cross_cut_dbi")].concat();
    assert_eq!(csv_column(&curves, "y"), gains_dbi);
    assert_eq!(csv_column(&curves, "x"), angles_deg.repeat(2));
    assert!(gains_dbi.iter().any(|&gain_dbi| gain_dbi < -50.0));

    let peak = |gains: Vec<f64>| (0..gains.len()).max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
    let (on_cut, cell) = (peak(list("cross_cut_dbi")).unwrap(), peak(list("sphere_dbi")).unwrap());
    let found =
        [angles_deg[on_cut], list("sphere_nadir_deg")[cell], list("sphere_azimuth_deg")[cell]];
    // From 20 km up, the target lies 35.3° from nadir. The elements pull the peak a little toward nadir.
    assert_near(&found, &[0.0, 35.3, 135.0], 0.0, 1.5);
}

#[test]
fn each_column_has_a_panel_and_the_same_run_gives_the_same_files() {
    let lab = Lab::new();
    let keys =
        r#"plot.y=["sum_rate_gbps","jain_index_mean"] plot.width_mm=181 title=Δρόμος --no-cache"#;
    for (out, threads) in [("a", 1), ("b", 2)] {
        lab.haps(&format!("run {STUDY} {keys} --out {out} --threads {threads}")).ok();
    }
    assert!(lab.files("a")["default.pdf"] == lab.files("b")["default.pdf"]);
    assert_eq!(csv_column(&lab.text("a/default-curves.csv"), "curve"), [1.0, 1.0, 2.0, 2.0]);
    assert!(
        ["Sum rate (Gbit/s)", "Jain"].iter().all(|label| lab.text("a/default.svg").contains(label))
    );
}

#[test]
fn a_picture_takes_a_font_of_the_machine_or_says_that_there_is_none() {
    let lab = Lab::new();
    lab.write("fonts/serif.ttf", dejavu::serif::regular());
    lab.write(
        "fonts.conf",
        format!("<fontconfig><dir>{}</dir></fontconfig>", lab.path("fonts").display()),
    );
    let draw = |family: &str| {
        let mut command = lab.command("run preset=buildable --out out");
        command
            .args(["--set", &format!("plot.font={family}")])
            .env("FONTCONFIG_FILE", lab.path("fonts.conf"));
        let run = crate::support::Outcome::of(&mut command).ok();
        (run, String::from_utf8_lossy(&lab.files("out")["default.pdf"]).contains("DejaVuSerif"))
    };
    let (run, is_serif) = draw("dejavu serif");
    assert!(is_serif);
    run.warns_of_nothing();
    let (run, is_serif) = draw("Times");
    assert!(!is_serif);
    run.says(&["no font `Times`", "Liberation"]);
}

const MIXED: &str = r#"
preset = "buildable"
users.file = "inputs/u.csv"
[[case]]
name = "plain"
[[case]]
name = "precoded"
precoding.method = "rzf"
array = { kind = "rectangular", rows = 20 }
[sweep]
"csi.error" = [0, 0.2]
"#;

#[test]
fn a_run_is_repeated_from_its_record() {
    let lab = Lab::new();
    lab.write("project/inputs/u.csv", "x_km,y_km\n-9,0\n12,5");
    lab.write("project/mixed.toml", MIXED);
    let first = lab.haps("run project/mixed.toml platform.power_dbm=41 --out project/first").ok();
    lab.haps("run project/first/run.json --out second --no-cache").ok().warns_of_nothing();
    let [mut a, mut b] = ["project/first", "second"].map(|folder| lab.files(folder));
    let record: Value = serde_json::from_str(&lab.text("project/first/run.json")).unwrap();
    a.remove("run.json");
    b.remove("run.json");
    assert_same(&a, &b);
    assert!(first.out.contains("precoded") && record["timings"]["precoding"].as_f64() > Some(0.0));

    // A reader has the record with its inputs beside it, and other folders around them.
    let reader = Lab::new();
    reader.write("study/u.csv", "x_km,y_km\n-9,0\n12,5");
    let as_of = |change: &dyn Fn(&mut Value)| {
        let mut record = record.clone();
        change(&mut record);
        reader.write("study/run.json", record.to_string());
        reader.attempt("study/run.json")
    };
    let expected = as_of(&|_| ()).ok().warns_of_nothing().json()["summary"].clone();
    as_of(&|record| record["version"] = "0.0.1".into()).ok().says(&["version 0.0.1"]);
    as_of(&|record| record["revisions"]["gain"] = 0.into()).ok().says(&["in these stages: gain"]);
    as_of(&|record| record["callbacks"] = vec!["scheduler"].into()).refused(&["its own scheduler"]);
    as_of(&|record| record["own_tables"] = vec!["users"].into())
        .refused(&["its own table `users`"]);
    as_of(&|record| record["cases"] = Value::Null).refused(&["not the run.json of a run"]);
    // The first releases recorded neither the sweep nor which keys were given.
    let released = as_of(&|record| {
        ["swept", "revisions"]
            .iter()
            .for_each(|name| drop(record.as_object_mut().unwrap().remove(*name)));
        for case in record["cases"].as_array_mut().unwrap() {
            ["given", "variant"]
                .iter()
                .for_each(|name| drop(case.as_object_mut().unwrap().remove(*name)));
        }
    });
    let found = released.ok().says(&["an earlier build"]).json();
    for case in 0..4 {
        assert_eq!(found["summary"][case]["sum_rate_gbps"], expected[case]["sum_rate_gbps"]);
    }
    reader.write("study/u.csv", "x_km,y_km\n-9,0\n12,6");
    as_of(&|_| ()).refused(&["u.csv has changed"]);
}

#[test]
fn a_variable_of_ones_own_is_a_column_and_needs_a_callback() {
    let lab = Lab::new();
    lab.write("own.toml", "[own]\nRounds = 3\n[sweep]\n\"own.rule\" = [\"a\", \"b\"]");
    let summary = lab.run("own.toml").says(&["only a callback reads own.Rounds, own.rule"]).json()
        ["summary"]
        .clone();
    assert_eq!((&summary[1]["own.rule"], &summary[1]["own.Rounds"]), (&"b".into(), &3.into()));
    lab.attempt("own.x=nan").refused(&["a finite number"]);
    lab.attempt("own.=1").refused(&["name of a variable"]);
}

#[test]
fn a_column_of_the_summary_stands_along_the_horizontal_axis() {
    let lab = Lab::new();
    lab.haps(&format!("run {STUDY} payload.fixed_w=10 plot.x=dc_power_w --out out")).ok();
    lab.haps("plot out --out again").ok();
    for file in ["out/default-curves.csv", "again/comparison-curves.csv"] {
        for (axis, column) in [("x", "dc_power_w"), ("y", "sum_rate_gbps")] {
            assert_eq!(csv_column(&lab.text(file), axis), lab.column("summary", column));
        }
    }
    assert!(lab.text("out/default.svg").contains("DC power (W)"));
    lab.haps("plot out plot.x=watts").refused(&["no numeric column `watts`", "dc_power_w"]);
}

#[test]
fn a_log_scale_is_drawn_or_refused_for_every_kind_of_picture() {
    let lab = Lab::new();
    lab.run(&format!("{STUDY} pfd.enabled=true"));
    for kind in ["line", "cdf", "distance"] {
        let plot = format!("plot out plot.kind={kind} --out drawn");
        let [linear, log] = ["", "plot.x_scale=log plot.y_scale=log"].map(|scales| {
            lab.haps(&format!("{plot} {scales}")).ok();
            lab.text("drawn/comparison.svg")
        });
        assert!(log != linear && !log.contains("NaN"), "{kind}");
    }
    for (options, words) in [
        ("plot.kind=flux", "only values above 0"),
        ("plot.kind=users", "does not use plot.y_scale"),
        ("plot.x=run", "bars start at 0"),
        ("plot.y_range=[0,9]", "start plot.y_range above 0"),
    ] {
        lab.haps(&format!("plot out plot.y_scale=log {options}")).refused(&[words]);
    }
    lab.haps("run plot.x_scale=log").refused(&["a map", "plot.x_scale"]);
}
