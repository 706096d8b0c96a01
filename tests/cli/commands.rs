//! The small commands.

use crate::support::{Lab, repository};

#[test]
fn init_writes_a_pipeline_that_runs_and_replaces_nothing() {
    let lab = Lab::new();
    for (name, file) in [("", "study.toml"), ("towns", "towns.toml"), ("mine.toml", "mine.toml")] {
        lab.haps(&format!("init {name}")).ok();
        assert!(lab.run(file).gbps() > 1.0);
        lab.write(file, "# mine");
        lab.haps(&format!("init {name}")).refused(&[file, "already"]);
        assert_eq!(lab.text(file), "# mine");
    }
}

#[test]
fn every_listed_pipeline_is_valid_far_from_the_checkout() {
    let lab = Lab::new();
    let listed = lab.haps("list").ok().out;
    assert_eq!(
        listed.lines().count() - 1,
        std::fs::read_dir(repository("pipelines")).unwrap().count()
    );
    for line in listed.lines().skip(1) {
        assert!(
            !lab.run(&format!("{} --dry-run", line.split(' ').next().unwrap())).ran().is_empty()
        );
    }
}

#[test]
fn a_pipeline_from_notepad_finds_its_files_beside_it() {
    let lab = Lab::new();
    lab.write("far/towns.csv", "x_km,y_km\n1,2");
    let toml = "\u{feff}Title = \"León\"\r\n[Users]\r\nfile = \"towns.csv\"\r\n";
    lab.write("far/utf8.toml", toml);
    lab.write(
        "far/utf16.toml",
        toml.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    for name in ["utf8", "utf16"] {
        assert!(lab.haps(&format!("run far/{name}.toml --no-plot")).ok().out.starts_with("León\n"));
    }
}

#[test]
fn show_gives_columns_provenance_and_rows() {
    let lab = Lab::new();
    assert!(!lab.haps("run --out out").ok().err.contains('\u{1b}'), "no progress bar in a pipe");
    let shown = lab.haps("show out/selection.parquet --rows 2").ok().out;
    for part in [
        "16 rows",
        "list of int32",
        "stage: selection",
        "selection.elements_per_user = 64",
        "64 in all",
    ] {
        assert!(shown.contains(part), "{part} is not in:\n{shown}");
    }
    assert_eq!(lab.haps("show out/rates.parquet --csv").ok().out.lines().count(), 17);
}

#[test]
fn the_schema_and_completions_know_the_keys_and_commands() {
    let lab = Lab::new();
    let schema = lab.haps("schema").ok().json();
    assert_eq!(schema["properties"]["platform"]["properties"]["power_dbm"]["default"], 50.0);
    assert_eq!(schema["properties"]["sweep"]["properties"]["users.count"]["type"], "array");
    assert!(lab.haps("completions bash").ok().out.contains("--dry-run"));
}

#[test]
fn the_manual_lists_the_keys_as_the_code_has_them() {
    let manual = std::fs::read_to_string(repository("docs/keys.md")).unwrap();
    assert!(
        manual.ends_with(&Lab::new().haps("list --keys").ok().out),
        "put the output of `haps list --keys` at the end of docs/keys.md"
    );
}

#[test]
fn keys_are_found_by_a_word_with_their_defaults_and_when_they_apply() {
    let lab = Lab::new();
    let rain = lab.haps("keys RAIN").ok().out;
    assert!(
        rain.starts_with("atmosphere.rain_mm_h") && !rain.contains("terminal.height_m"),
        "{rain}"
    );
    assert!(rain.contains("atmosphere.rain_height_km  (default: 3 km)"), "{rain}");
    assert!(rain.lines().all(|line| line.chars().count() <= 80));
    let words =
        lab.haps("keys environment").ok().out.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("It is not used in free space"), "{words}");
    for (word, first) in [
        ("rzf", "precoding.method"),
        ("power", "platform.power_dbm"),
        ("users", "users.count"),
        ("altitude", "platform.altitude_km"),
        ("chains", "schedule.rf_chains"),
        ("noise", "link.noise_figure_db"),
        ("frequency", "link.carrier_ghz"),
    ] {
        assert!(lab.haps(&format!("keys {word}")).ok().out.starts_with(first), "{word}");
    }
    lab.haps("keys atmosphre").refused(&["no key matches", "`atmosphere`"]);
}

#[test]
fn help_fits_80_columns_and_every_pipeline_has_a_group() {
    let lab = Lab::new();
    for command in ["", "run", "plan", "budget", "submit", "inspect", "stage"] {
        let help = lab.haps(&format!("{command} --help")).ok().out;
        assert!(help.lines().all(|line| line.chars().count() <= 80), "{help}");
    }
    assert!(lab.haps("run --help").out.contains("\nSettings:\n"));
    let listed = lab.haps("list").ok().out;
    assert!(listed.contains("array design") && !listed.contains("your own"), "{listed}");
}

#[test]
fn a_budget_is_found_for_the_worst_user_and_for_a_position() {
    let lab = Lab::new();
    lab.write("u.csv", "name,lat,lon\nNear,-30,20\nFar,-30.4,20.3\nMiddle,-30.1,20.1");
    let study =
        "users.file=u.csv power.method=equal platform.latitude_deg=-30 platform.longitude_deg=20";
    let name = |user: &str| {
        lab.haps(&format!("budget {study} --user {user} --json")).ok().json()[0]["name"].clone()
    };
    assert_eq!(name("worst"), "Far");
    assert_eq!(name("-30.11,20.1"), "Middle (1.1 km from -30.11, 20.1)");
    lab.haps(&format!("budget {study} --user 120,20")).refused(&["no place on the Earth"]);
    lab.haps("budget --user 45,5").refused(&["no latitudes", "platform.latitude_deg"]);
}

#[test]
fn a_warning_stands_once_for_a_sweep_and_quotes_its_worst_case() {
    let lab = Lab::new();
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-150\n90,-150");
    let err = lab.run("users.count=2 pfd.mask=mask.csv --sweep=platform.power_dbm=30,50,40").err;
    let warnings: Vec<&str> =
        err.lines().filter(|line| line.contains("exceeds its mask")).collect();
    assert!(
        matches!(warnings[..], [only] if only.contains("in 3 of 3 cases") && only.contains("50")),
        "{err}"
    );
}
