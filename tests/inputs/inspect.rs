//! `haps inspect`.

use serde_json::json;

use crate::support::Lab;

#[test]
fn each_kind_of_file_is_known_measured_and_drawn() {
    for (file, settings, kind, fact, value) in [
        ("p-geonames.txt", "", "places", "people", json!(60_000.0)),
        ("p-swapped.geojson", "", "places", "latitude_deg", json!([38.7, 38.9])),
        ("r-65535.tif", "users.no_data=65535", "raster", "people", json!(120.0)),
        ("r-grid.asc", "", "raster", "cells_with_people", json!(3)),
        ("r-wide.geojson", "", "region", "longitude_deg", json!([5.0, 5.4])),
        ("region.parquet", "", "region", "key", json!("users.region")),
        (
            "t-fr24.csv",
            "flight.altitude_unit=ft",
            "track",
            "passed_over",
            json!(["UTC", "Callsign", "Speed", "Direction"]),
        ),
        ("t-radians.csv", "", "track", "roll_deg", json!([10.4, 10.4])),
        ("fleet-altitudes.csv", "", "fleet", "altitude_m", json!([18e3, 25e3])),
        ("fleet-names.csv", "--as fleet", "fleet", "platforms", json!(2)),
        ("a-wavelengths.csv", "array.unit=wavelengths", "layout", "x_m", json!([-0.1125, 0.1125])),
        ("layout-flat.csv", "", "layout", "z_m", json!([0.0, 0.0])),
        ("e-postfeko.dat", "", "pattern", "peak_gain_dbi", json!(7.78)),
        ("m-descending.csv", "", "mask", "pfd_dbw_m2_mhz", json!([-100.0, -70.0])),
    ] {
        let lab = Lab::with(&[file]);
        let said = lab.haps(&format!("inspect {file} {settings} --json --out out")).ok().json();
        assert_eq!((&said["kind"], &said[fact]), (&json!(kind), &value), "{file}");
        assert!(lab.files("out")["inspect.png"].starts_with(b"\x89PNG"));
    }
}

#[test]
fn it_says_and_refuses_what_a_run_does() {
    let lab = Lab::with(&["t-no-fix.csv", "t-two-craft.csv"]);
    let out = lab.haps("inspect t-no-fix.csv --no-plot").ok().says(&["no fix"]).out;
    assert!(
        out.contains("track, for flight.file") && out.contains("time from `time_s` in seconds"),
        "{out}"
    );
    assert_eq!(
        lab.haps("inspect t-two-craft.csv").err,
        lab.attempt("flight.file=t-two-craft.csv").err
    );
    assert!(!lab.path("data").exists());
}
