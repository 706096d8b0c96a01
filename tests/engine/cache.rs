//! What reruns, and what never changes a result.

use crate::support::{Lab, assert_same};

const AFTER_GAIN: &str = "selection coupling power rate aggregate";

#[test]
fn a_setting_reruns_its_first_reader_and_what_follows() {
    let lab = Lab::new();
    assert_eq!(lab.run("").ran(), format!("geometry gain {AFTER_GAIN}"));
    for (change, stages) in [
        ("", ""),
        ("title=Another platform.power_dbm=50.0 link.environment=URBAN", ""),
        ("platform.power_dbm=47", "power rate aggregate"),
        ("sinr.model=ricean", "coupling power rate aggregate"),
        ("sinr.model=ricean hardware.phase_error_deg=5", "rate aggregate"),
        ("selection.elements_per_user=32", AFTER_GAIN),
        ("element.beamwidth_deg=10", &format!("gain {AFTER_GAIN}")),
    ] {
        assert_eq!(lab.run(change).ran(), stages, "{change}");
    }
}

#[test]
fn more_users_in_cells_keep_the_beams() {
    let lab = Lab::new();
    lab.run("study=cells beams.count=4 users.count=10");
    assert_eq!(
        lab.run("study=cells beams.count=4 users.count=20").ran(),
        "geometry rate aggregate"
    );
}

#[test]
fn an_input_file_counts_by_its_content() {
    let lab = Lab::new();
    ["a.csv", "b.csv"].iter().for_each(|name| lab.write(name, "x_km,y_km\n1,2\n"));
    lab.run("users.file=a.csv");
    assert_eq!(lab.run("users.file=b.csv").ran(), "");
    lab.write("a.csv", "x_km,y_km\n1,3\n");
    assert!(lab.run("users.file=a.csv").ran().starts_with("geometry"));
    assert!(lab.text("out/run.json").contains("\"a.csv\": \"blake3:"));
}

#[test]
fn a_dry_run_gives_the_reason_and_writes_nothing() {
    let lab = Lab::new();
    lab.run("");
    let before = lab.files("");
    let printed = lab.haps("run platform.power_dbm=47 --dry-run").ok().out;
    assert!(
        printed.contains("coupling   cached")
            && printed.contains("power      would run: platform.power_dbm 50 → 47"),
        "{printed}"
    );
    let planned = lab.run("platform.power_dbm=47 --dry-run").json()["stages"].clone();
    assert_same(&before, &lab.files(""));
    assert_eq!(planned, lab.run("platform.power_dbm=47").json()["stages"]);
}

#[test]
fn threads_instruction_sets_and_fusing_change_no_number() {
    for study in [
        "users.count=40 users.drops=3 sinr.model=ricean power.method=equal",
        "study=coverage users.count=2500 sinr.model=ricean array.kind=hybrid",
        "study=coverage users.count=400 hardware.phase_bits=3 hardware.phase_error_deg=9 element.pattern=3gpp",
        "study=footprint users.count=22500",
        "study=cells users.count=3000 beams.count=25 sinr.model=ricean",
        "users.count=30 sinr.model=ricean schedule.rf_chains=10 precoding.method=max-min selection.max_users_per_element=2",
    ] {
        let lab = Lab::new();
        lab.run(&format!("{study} --no-cache --keep all --threads 1"));
        let all = lab.tables("out");
        lab.run(&format!("{study} --no-cache --keep all --threads 5"));
        assert_same(&all, &lab.tables("out"));
        for simd in haps_numerics::Simd::available() {
            let mut command =
                lab.command(&format!("run {study} --no-cache --keep results --no-plot --out out"));
            crate::support::Outcome::of(command.env("HAPS_SIMD", simd.name)).ok();
            let kept = lab.tables("out");
            assert_eq!(
                kept.keys().filter(|name| *name != "schedule.parquet").collect::<Vec<_>>(),
                [
                    "drops.parquet",
                    "elements.parquet",
                    "rates.parquet",
                    "summary.parquet",
                    "users.parquet"
                ]
            );
            kept.iter().for_each(|(name, table)| {
                assert!(*table == all[name], "{study}: {name} differs on {}", simd.name)
            });
        }
    }
}

#[test]
fn a_drop_has_the_same_users_in_every_case() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        "[sweep]\n\"users.drops\" = [2, 3]\n\"array.kind\" = [\"hybrid\", \"panels\"]",
    );
    lab.run("s.toml");
    let (two, three) = (
        lab.column("cases/drops-2_kind-hybrid/users", "x_m"),
        lab.column("cases/drops-3_kind-panels/users", "x_m"),
    );
    assert_eq!(two, three[..32]);
    assert_ne!(two[..16], two[16..]);
}

#[test]
fn a_run_leaves_no_stale_case_and_keeps_an_edited_file() {
    let lab = Lab::new();
    lab.write("s.toml", "[sweep]\n\"users.count\" = [2, 3, 4]");
    lab.run("s.toml");
    lab.run("s.toml users.count=4");
    assert!(!lab.path("out/cases").exists());
    let before = lab.tables("out");
    lab.write("out/summary.csv", "mine");
    std::fs::copy(lab.path("out/users.parquet"), lab.path("out/rates.parquet")).unwrap();
    assert_eq!(lab.run("s.toml users.count=4").says(&["summary.yours.csv"]).ran(), "");
    assert_eq!(lab.text("out/summary.yours.csv"), "mine");
    assert_eq!(lab.tables("out")["rates.parquet"], before["rates.parquet"]);
}

#[test]
fn pruning_goes_by_age_or_size_and_spares_other_files() {
    let lab = Lab::new();
    lab.haps("run").ok();
    let entry =
        lab.files("data/cache").into_keys().find(|name| name.ends_with("gains.parquet")).unwrap();
    let mine = [
        "notes.txt",
        "gain/notes.txt",
        "gain/mine/0-1/gains.parquet",
        &entry.replace("gains.parquet", "notes.txt"),
    ]
    .map(String::from);
    mine.iter().for_each(|name| lab.write(&format!("data/cache/{name}"), "mine"));
    assert!(lab.haps("cache info").ok().out.contains("10 entries"));
    assert!(
        lab.haps("cache prune --older-than 1h --max-size 1GB").ok().out.starts_with("removed 0")
    );
    lab.haps("cache prune --max-size 200kB").ok();
    assert!((1..200_100).contains(&lab.files("data/cache").values().map(Vec::len).sum::<usize>()));
    lab.haps("cache prune --older-than 0s").ok();
    assert_eq!(
        lab.files("data/cache").into_keys().collect::<std::collections::BTreeSet<_>>(),
        mine.into()
    );
    assert!(lab.run("").ran().contains("gain"));
}
