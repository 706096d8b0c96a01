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
