//! `haps optimize`.

use std::process::{Command, Stdio};

use crate::support::{Lab, Outcome, assert_near};

const SMALL: &str = "element.pattern = 'cosine'\narray.elements = 200\nusers.count = 4\n\
                     selection.elements_per_user = 8\nsinr.model = 'ricean'\n";

fn search(lab: &Lab, settings: &str, table: &str, options: &str) -> Outcome {
    lab.write("s.toml", format!("{SMALL}{settings}\n[optimize]\n{table}"));
    lab.haps(&format!("optimize s.toml --json --out out {options}"))
}

#[test]
fn the_least_power_that_meets_a_requirement_is_found() {
    let lab = Lab::new();
    let table = "minimize = 'peak_element_power_w'\nevaluations = 60\nrequire = { se_min = [1, inf] }\n\
                 vary.'platform.power_dbm' = [0, 60]";
    let found = search(&lab, "users.layout = 'grid'", table, "").ok().json();
    assert!(found["ci95"].is_null() && lab.path("out/search.png").exists());
    assert!(lab.table("trials").rows() <= 60);
    let best = lab.haps("run out/best.toml --json --no-plot --out again").ok();
    assert_eq!(best.number("peak_element_power_w"), found["score"].as_f64().unwrap());
    assert!((1.0..1.01).contains(&best.number("se_min")));
}

#[test]
fn a_shape_beats_the_plain_ones_and_is_scored_again_on_fresh_drops() {
    let lab = Lab::new();
    let settings = "array.profile_m = [[0, 0], [1, 0]]\nusers.drops = 2";
    let table = "maximize = 'sum_rate_gbps'\nevaluations = 40\n\
                 vary.'array.profile_m' = { radius_m = 1, depth_m = 1 }";
    let found = search(&lab, settings, table, "--no-plot").ok().json();
    assert_eq!(search(&lab, settings, table, "--no-plot --threads 1").ok().json(), found);
    let rate = |more: &str| {
        lab.haps(&format!("run out/best.toml {more} --json --no-plot --out again")).ok().gbps()
    };
    assert_eq!(rate(""), found["search_score"].as_f64().unwrap());
    for plain in ["[[0,0],[1,0]]", "[[0,-1],[1,0]]", "[[0,-1],[1,-1],[1,0]]"] {
        assert!(rate("") >= rate(&format!("array.profile_m={plain}")));
    }
    let seeds = found["fresh_seeds"].as_array().unwrap();
    assert!(!seeds.contains(&1.into()) && found["ci95"].as_f64().unwrap() > 0.0);
    let total: f64 = seeds.iter().map(|seed| rate(&format!("seed={seed}"))).sum();
    assert_near(&[found["score"].as_f64().unwrap()], &[total / seeds.len() as f64], 1e-12, 0.0);
}

#[test]
fn a_search_that_makes_no_sense_is_refused() {
    let lab = Lab::new();
    let check =
        |table: &str, words: &[&str]| search(&lab, "", table, "--evaluations 6").refused(words);
    let vary = "vary.'platform.altitude_km' = [18, 24]";
    check(vary, &["no objective"]);
    check("maximize = 'se_min'", &["nothing to vary"]);
    check(&format!("maximize = 'se_mni'\n{vary}"), &["se_min", "s.toml:8"]);
    check("maximize = 'se_min'\nvary.'platform.altitude_km' = [24, 18]", &["low below high"]);
    check("maximize = 'se_min'\nvary.'array.rows' = [2, 9]", &["no candidate uses array.rows"]);
    check("maximize = 'se_min'\nvary.'link.earth' = [0, 1]", &["cannot vary link.earth"]);
    check(
        &format!("maximize = 'se_min'\nrequire.se_min = [99, inf]\n{vary}"),
        &["no candidate is feasible"],
    );
    lab.haps("optimize fig13").refused(&["no [optimize]"]);
}

#[test]
fn a_search_with_no_feasible_candidate_keeps_its_trials_and_the_nearest_miss() {
    let lab = Lab::new();
    let table = "minimize = 'peak_element_power_w'\nevaluations = 8\n\
                 vary.'platform.power_dbm' = [20, 50]";
    search(&lab, "", table, "--no-plot").ok();
    let missed = search(&lab, "", &format!("{table}\nrequire.se_min = [99, inf]"), "");
    // The least rate grows with the power, so the greatest power misses least.
    assert_eq!(missed.json()["nearest"]["platform.power_dbm"], 50.0);
    missed.refused(&["no candidate is feasible in 8 trials"]);
    assert_eq!(Vec::from_iter(lab.files("out").into_keys()), ["nearest.toml", "trials.parquet"]);
    let nearest = lab.haps("run out/nearest.toml --json --no-plot --out again").ok();
    let best_tried = lab.column("trials", "se_min").into_iter().fold(0.0, f64::max);
    assert_eq!(nearest.number("se_min"), best_tried);
    assert!(lab.haps("optimize s.toml --out out").out.contains("platform.power_dbm = 50"));

    let too_many =
        "maximize = 'se_min'\nevaluations = 4\nvary.'selection.elements_per_user' = [300, 400]";
    search(&lab, "", too_many, "").refused(&["no candidate is feasible"]);
    assert_eq!(Vec::from_iter(lab.files("out").into_keys()), ["trials.parquet"]);
    assert_eq!(lab.table("trials").texts("status").unwrap()[1], "refused");
}

#[test]
fn no_signal_loses_the_best_so_far() {
    let table = "[optimize]\nmaximize = 'se_min'\nevaluations = 1e6\nvary.'platform.altitude_km' = [18, 24]";
    for signal in ["INT", "TERM", "HUP", "KILL"] {
        let lab = Lab::new();
        lab.write("s.toml", format!("{SMALL}{table}"));
        let mut command = lab.command("optimize s.toml --json --out out");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        while !lab.path("out/trials.parquet").exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        // Under nohup the hangup is ignored, and this then stops the search.
        if signal == "HUP" {
            Command::new("sh")
                .args(["-c", &format!("sleep 1; kill {} 2>&-", child.id())])
                .status()
                .unwrap();
        }
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.success(), signal != "KILL", "{signal}");
        assert_eq!(
            String::from_utf8(output.stdout).unwrap().contains("\"stopped\": true"),
            signal != "KILL"
        );
        assert!(lab.haps("run out/best.toml --json --no-plot").ok().number("se_min") > 0.0);
    }
}

#[test]
fn a_folder_that_will_not_do_is_refused_before_the_work() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        format!("{SMALL}[optimize]\nmaximize = 'se_min'\nvary.'platform.altitude_km' = [18, 24]"),
    );
    ["file", "out/best.toml", "out/rates.parquet"].iter().for_each(|name| lab.write(name, "mine"));
    for (line, words) in [
        ("optimize s.toml --out out", "best.toml is there already"),
        ("optimize s.toml --out file/out", "cannot write in file/out"),
        ("run s.toml --out out", "rates.parquet is there already"),
        ("run s.toml --out file/out", "cannot write in file/out"),
    ] {
        let outcome = lab.haps(line).says(&[words]);
        assert!(
            outcome.code != Some(0)
                && !outcome.err.contains("searching")
                && !lab.path("data").exists()
        );
    }
}

#[test]
fn a_search_reads_its_files_once() {
    let lab = Lab::new();
    let table =
        "[optimize]\nmaximize = 'se_min'\nevaluations = 60\nvary.'platform.altitude_km' = [19, 20]";
    lab.write(
        "s.toml",
        format!("{}users.file = 'u.csv'\n{table}", SMALL.replace("users.count = 4\n", "")),
    );
    // The least efficiency is about 12 bit/s/Hz with the pair, and over 14 with the lone user.
    let mut versions = ["x_km,y_km\n-9,0\n9,0", "x_km,y_km\n0,0"].into_iter().cycle();
    let mut edit = || {
        lab.write("next.csv", versions.next().unwrap());
        std::fs::rename(lab.path("next.csv"), lab.path("u.csv")).unwrap();
    };
    edit();
    let mut child = lab
        .command("optimize s.toml --no-plot --out out")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        edit();
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    let scores = lab.column("trials", "score");
    assert!(
        scores.len() > 5 && scores.iter().all(|score| (score - scores[0]).abs() < 1.0),
        "{scores:?}"
    );
}
