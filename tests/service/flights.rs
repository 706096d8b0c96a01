//! Circles and tracks. `link.rs` holds a circle to the reference.

use crate::support::{Lab, assert_near};

const SMALL: &str =
    "array.elements=300 selection.elements_per_user=16 users.count=6 sinr.model=ricean";

#[test]
fn a_circle_is_banked_and_its_summary_has_no_interval() {
    let lab = Lab::new();
    let outcome = lab.run(&format!("{SMALL} flight.radius_km=3 flight.steps=4"));
    let quarter_s = std::f64::consts::FRAC_PI_2 * 100.0;
    assert_near(
        &lab.column("platforms", "time_s"),
        &[0.0, quarter_s, 2.0 * quarter_s, 3.0 * quarter_s],
        1e-12,
        0.0,
    );
    assert_near(&lab.column("platforms", "y_m"), &[0.0, 3e3, 0.0, -3e3], 0.0, 1e-9);
    assert_near(&lab.column("platforms", "yaw_deg"), &[0.0, -90.0, -180.0, -270.0], 0.0, 1e-9);
    assert_near(&lab.column("platforms", "roll_deg"), &[-1.752_217; 4], 1e-6, 0.0);
    let sums: Vec<f64> = lab
        .column("rates", "rate_bps")
        .chunks(6)
        .map(|step| step.iter().sum::<f64>() / 1e9)
        .collect();
    let expected = [sums.iter().sum::<f64>() / 4.0, sums.iter().copied().fold(f64::MAX, f64::min)];
    assert_near(&[outcome.gbps(), outcome.number("sum_rate_min_gbps")], &expected, 1e-12, 0.0);
    assert!(outcome.json()["summary"][0]["sum_rate_ci95_gbps"].is_null());
}

#[test]
fn users_shadowing_and_failures_last_through_a_flight() {
    let lab = Lab::new();
    lab.write("still.csv", "time_s,x_m,y_m,altitude_km\ns,m,m,km\n0,0,0,20\n10,0,0,20");
    let random = format!("{SMALL} link.model=tr38811 hardware.failed_fraction=0.3");
    lab.run(&random);
    let first = lab.column("rates", "rate_bps");
    lab.run(&format!("{random} flight.file=still.csv flight.steps=3"));
    assert_eq!(lab.column("rates", "rate_bps"), first.repeat(3));
}

#[test]
fn a_lag_costs_rate_in_every_study() {
    let lab = Lab::new();
    for study in ["multi-user", "cells beams.count=4", "coverage", "footprint"] {
        let mean = |lag_s: u32| {
            let flight = format!("flight.radius_km=1 flight.steps=2 flight.lag_s={lag_s}");
            lab.run(&format!(
                "sinr.model=ricean users.count=4 users.side_km=60 study={study} {flight}"
            ))
            .number("se_mean")
        };
        assert!(mean(20) < 0.8 * mean(0), "{study}");
    }
    lab.attempt("flight.radius_km=1 flight.lag_s=1").refused(&["closed-form", "flight.lag_s"]);
    lab.attempt("flight.radius_km=1 users.drops=3").refused(&["users.drops"]);
}

#[test]
fn a_track_is_interpolated_and_its_heading_turns_the_short_way() {
    let lab = Lab::new();
    lab.write("t.csv", "time,x_km,y_km,altitude_ft,heading,roll_rate\n2024-05-01T23:59:00Z,0,0,60000,350,9\n2024-05-02T02:00:00+0200,4,2,62000,30,9");
    lab.run(&format!("{SMALL} flight.file=t.csv flight.steps=3 flight.lag_s=15"))
        .says(&["2 rows over 1.0 minutes", "in ft"]);
    for (column, values) in [
        ("time_s", [0.0, 30.0, 60.0]),
        ("x_m", [0.0, 2e3, 4e3]),
        ("altitude_m", [18_288.0, 18_592.8, 18_897.6]),
        ("yaw_deg", [350.0, 10.0, 30.0]),
        ("roll_deg", [0.0; 3]),
        ("aimed_x_m", [0.0, 1e3, 3e3]),
    ] {
        assert_near(&lab.column("platforms", column), &values, 1e-12, 1e-9);
    }
}

#[test]
fn a_missing_heading_follows_the_motion_and_a_fleet_flies_abreast() {
    let lab = Lab::new();
    lab.write(
        "t.csv",
        "Time (min);x_km;y_km;Alt (m)\n0;0;0;20000\n1;1,5;0;20000\n2;1,5;0;20000\n3;1,5;-2;20000",
    );
    lab.run(&format!(
        "{SMALL} flight.file=t.csv flight.steps=3 platform.positions_km=[[0,0],[10,0]]"
    ));
    assert_eq!(lab.column("platforms", "yaw_deg"), [90.0, 90.0, 90.0, 90.0, 180.0, 180.0]);
    assert_eq!(lab.column("platforms", "x_m"), [0.0, 1e4, 1.5e3, 1.15e4, 1.5e3, 1.15e4]);
    assert_eq!(lab.column("platforms", "time_s")[5], 180.0);
}

#[test]
fn a_bad_track_is_refused_at_its_row() {
    let lab = Lab::new();
    for (text, words) in [
        (
            "time,lat,lon,alt_m\n0,1,1,2e4\n9,1,2,2e4\n5,1,3,2e4",
            &["t.csv:4", "backward", "sort"][..],
        ),
        ("time,lat,lon,alt_m\n0,1,1,2e4\n0,1,2,2e4", &["t.csv:3", "row before"]),
        ("time,lat,lon,alt_m\n0,1,1,12\n9,1,2,2e4", &["t.csv:2", "on the ground", "take-off"]),
        ("time,lat,lon,alt\n0,1,1,20\n9,1,2,20", &["`alt`", "unit", "altitude_km"]),
        ("lat,lon,alt_m\n1,1,2e4\n1,2,2e4", &["no column holds the time"]),
        ("time,lat,lon,alt_m\n01/02/2024,1,1,2e4\n02/02/2024,1,2,2e4", &["t.csv:2", "2024-05-01T"]),
        ("time,lat,lon,alt_m\n0,1,1,2e4", &["two rows"]),
    ] {
        lab.write("t.csv", text);
        lab.attempt("flight.file=t.csv").refused(words);
    }
    lab.write("t.csv", "time,lat,lon,alt_m\n0,1,1,900\n9000,1,2,2e4");
    lab.attempt("flight.file=t.csv atmosphere.rain_mm_h=9").refused(&["above the rain", "900 m"]);
}

#[test]
fn the_flux_is_measured_around_a_platform_that_has_moved() {
    let lab = Lab::new();
    lab.write("here.csv", "x_km,y_km\n1,2\n-9,4");
    lab.write("there.csv", "x_km,y_km\n31,-18\n21,-16");
    let flux = |settings: &str| {
        lab.run(&format!("array.elements=300 selection.elements_per_user=16 link.earth=flat pfd.enabled=true {settings}"));
        lab.column("flux", "pfd_dbw_m2_mhz")
    };
    assert_near(
        &flux("users.file=there.csv platform.positions_km=[[30,-20]]"),
        &flux("users.file=here.csv"),
        0.0,
        1e-4,
    );
}
