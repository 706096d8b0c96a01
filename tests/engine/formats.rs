//! Files stored by a release open, whole, in every later one. The fixtures are never rewritten.

use serde_json::Value;

use crate::support::{Lab, Outcome, assert_near, repository};

fn with_format_1() -> Lab {
    with_fixtures("format-1")
}

/// A lab whose `out` holds this folder of `tests/fixtures`.
fn with_fixtures(folder: &str) -> Lab {
    let lab = Lab::new();
    for entry in std::fs::read_dir(repository("tests/fixtures").join(folder)).unwrap() {
        let path = entry.unwrap().path();
        lab.write(
            &format!("out/{}", path.file_name().unwrap().display()),
            std::fs::read(&path).unwrap(),
        );
    }
    lab
}

/// One column of `table` is the same in both folders: exactly, unless it holds floats.
fn assert_same_column(found: &Lab, stored: &Lab, table: &str, column: &str, kind: &str) {
    println!("{table}: {column}");
    let relative = if kind.ends_with("float64") { 1e-5 } else { 0.0 };
    if kind == "text" {
        let [found, stored] = [found, stored].map(|lab| lab.table(table).texts(column).unwrap());
        assert_eq!(found, stored);
    } else if kind.starts_with("list") {
        let [found, stored] = [found, stored].map(|lab| lab.lists(table, column));
        assert_eq!(found.len(), stored.len());
        for (found, stored) in found.iter().zip(&stored) {
            assert_near(found, stored, relative, 0.0);
        }
    } else {
        assert_near(&found.column(table, column), &stored.column(table, column), relative, 0.0);
    }
}

#[test]
fn each_stage_reads_its_stored_inputs_and_gives_its_stored_tables() {
    let stored = with_format_1();
    for (stage, tables) in [
        ("geometry", &["elements", "users", "beams"][..]),
        ("gain", &["gains"]),
        ("schedule", &["schedule"]),
        ("selection", &["selection"]),
        ("precoding", &["precoder"]),
        ("coupling", &["coupling"]),
        ("power", &["power"]),
        ("rate", &["rates", "loads", "flux"]),
        ("aggregate", &["summary"]),
    ] {
        let lab = with_format_1();
        for table in tables {
            std::fs::remove_file(lab.path(&format!("out/{table}.parquet"))).unwrap();
        }
        lab.haps(&format!("stage {stage} out/study.toml --dir out")).ok();
        for table in tables {
            let columns = lab.table(table).columns();
            for column in stored.table(table).columns() {
                assert!(columns.contains(&column), "{table} has lost {column:?}");
                assert_same_column(&lab, &stored, table, &column.0, &column.1);
            }
        }
    }
}

#[test]
fn every_stored_table_shows_and_every_stored_pipeline_runs() {
    let lab = with_format_1();
    let names: Vec<String> = lab.files("out").into_keys().collect();
    assert_eq!(names.iter().filter(|name| name.ends_with(".parquet")).count(), 13);
    for name in names {
        match name.rsplit('.').next() {
            Some("parquet") => assert!(
                lab.haps(&format!("show out/{name}")).ok().out.contains("format_version: 1")
            ),
            Some("toml") => drop(lab.haps(&format!("run out/{name}")).ok()),
            _ => {}
        }
    }
}

/// Everything in `stored` is in `found`, whose objects may have gained keys.
fn assert_holds(found: &Value, stored: &Value, place: &str) {
    match (found, stored) {
        (_, Value::Object(stored)) => {
            for (key, stored) in stored {
                assert_holds(&found[key], stored, &format!("{place}/{key}"));
            }
        }
        (Value::Array(found), Value::Array(stored)) if found.len() == stored.len() => {
            found.iter().zip(stored).for_each(|(found, stored)| assert_holds(found, stored, place));
        }
        // The ground point is computed, and rounding differs between processors.
        (Value::Number(found), Value::Number(stored)) if place.contains("ground_point") => {
            assert_near(&[found.as_f64().unwrap()], &[stored.as_f64().unwrap()], 1e-12, 0.0);
        }
        _ => assert_eq!(found, stored, "{place}"),
    }
}

#[test]
fn a_stored_record_repeats_its_run() {
    let (stored, lab) = (with_fixtures("release-b823443"), Lab::new());
    let mut command = lab.command("run --no-plot --out out");
    Outcome::of(command.arg(stored.path("out/run.json"))).ok();
    for (column, kind) in stored.table("summary").columns() {
        assert_same_column(&lab, &stored, "summary", &column, &kind);
    }

    // The input files were found beside the record, and the new one names them there.
    let found = lab.text("out/run.json").replace(&stored.path("out/").display().to_string(), "");
    let [found, first]: [Value; 2] =
        [found, stored.text("out/run.json")].map(|text| serde_json::from_str(&text).unwrap());
    for part in ["name", "inputs", "swept", "cases"] {
        assert_holds(&found[part], &first[part], part);
    }

    stored.write("out/places.csv", stored.text("out/places.csv").replace("300", "301"));
    stored.haps("run out/run.json").refused(&["places.csv has changed since that run"]);
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let lab = with_format_1();
    std::fs::copy(
        repository("tests/fixtures/selections/format-2.parquet"),
        lab.path("out/selection.parquet"),
    )
    .unwrap();
    for command in ["show out/selection.parquet", "stage coupling out/study.toml --dir out"] {
        lab.haps(command).refused(&["selection.parquet has table format 2", "upgrade"]);
    }
}

#[test]
fn a_file_that_panics_the_decoder_is_refused() {
    let lab = Lab::new();
    lab.write(
        "a.parquet",
        std::fs::read(repository("tests/fixtures/negative-offset.parquet")).unwrap(),
    );
    for command in ["show a.parquet", "run array.file=a.parquet"] {
        lab.haps(command).refused(&["a.parquet is not a readable Parquet file"]);
    }
}
