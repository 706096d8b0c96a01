//! Tracks as loggers write them.

use crate::support::{Lab, Outcome, assert_near};

/// Flies `file`, which is in `tests/cases` unless `lab` has it.
fn fly(lab: &Lab, file: &str, settings: &str) -> Outcome {
    lab.attempt(&format!(
        "small.toml users.layout=grid users.count=4 flight.file={file} {settings}"
    ))
}

fn case(file: &str, settings: &str) -> (Lab, Outcome) {
    let lab = Lab::with(&["small.toml", file]);
    let outcome = fly(&lab, file, settings);
    (lab, outcome)
}

fn written(text: &str, settings: &str) -> (Lab, Outcome) {
    let lab = Lab::with(&["small.toml"]);
    lab.write("t.csv", text);
    let outcome = fly(&lab, "t.csv", settings);
    (lab, outcome)
}

#[track_caller]
fn assert_lasts((lab, outcome): (Lab, Outcome), seconds: f64) -> Outcome {
    let outcome = outcome.ok();
    assert_near(&[*lab.column("platforms", "time_s").last().unwrap()], &[seconds], 0.0, 1e-3);
    outcome
}

#[test]
fn every_form_of_time_gives_the_same_flight() {
    let gbps = |file| assert_lasts(case(file, "flight.lag_s=10"), 120.0).warns_of_nothing().gbps();
    let forms = ["t-timeus.csv", "t-duration.parquet", "t-epoch-ms.csv", "t-hhmmss.csv"];
    assert_near(&forms.map(gbps), &[gbps("t-seconds.csv"); 4], 1e-12, 0.0);
    assert_near(&[gbps("t-seconds.csv")], &[0.365], 0.0, 5e-4);
    for (file, seconds) in
        [("t-date-column.csv", 180_000.0), ("t-dates.xlsx", 120.0), ("t-seconds-of-day.csv", 120.0)]
    {
        assert_lasts(case(file, ""), seconds);
    }
    case("t-serial.csv", "").1.refused(&["a speed of", "flight.time_unit"]);
    assert_lasts(case("t-serial.csv", "flight.time_unit=d"), 120.0);
}

#[test]
fn times_that_are_written_out_are_read() {
    for (header, first, second, settings) in [
        ("time", "23:59:30", "00:00:30", ""),
        ("time", "11:59:30 AM", "12:00:30 PM", ""),
        ("time", "2024-05-01 14:00:00+02:00", "2024-05-01T12:01:00Z", ""),
        ("time", "01/02/2024 12:00", "01/02/2024 12:01", ""),
        ("time", "0 days 00:00:00", "0 days 00:01:00", ""),
        ("date,time", "31.12.2024,23:59:30", "01.01.2025,00:00:30", ""),
        ("date,elapsed_s", "2024-12-31,5", "2025-01-01,65", ""),
        ("date,time_hhmmss", "20241231,235930", "20250101,30", ""),
        ("h,mi", "12,59", "13,0", r#"flight.time_column=h+mi flight.time_format="%H\u0020%M""#),
    ] {
        let text = format!("{header},lat,lon,alt_m\n{first},52,5,2e4\n{second},52,5.02,2e4");
        assert_lasts(written(&text, settings), 60.0).warns_of_nothing();
    }
    written("time,lat,lon,alt_m\n125900,52,5,2e4\n130000,52,5.02,2e4\n130100,52,5.04,2e4", "")
        .1
        .ok()
        .says(&["warning", "hhmmss"]);
    written("time,lat,lon,alt_m\n0,52,5,2e4\n60000,52,5.02,2e4", "")
        .1
        .ok()
        .says(&["mean speed", "flight.time_unit"]);
}

#[test]
fn what_nothing_could_fly_is_refused_and_the_named_key_cures_it() {
    case("t-two-craft.csv", "").1.refused(&[
        "t-two-craft.csv:3",
        "22.2 km in 1 s",
        "speed",
        "flight.rows",
    ]);
    assert_lasts(case("t-two-craft.csv", "flight.rows=icao24=aaaaaa"), 6.0).warns_of_nothing();
    case("t-altitude-spike.csv", "").1.refused(&[
        "80.0 km in 1 s",
        "rate of climb",
        "flight.repair",
    ]);
    let (lab, outcome) = case("t-altitude-spike.csv", "flight.repair=true");
    outcome.ok().says(&["left out 1 row", "line 4"]);
    assert!(lab.column("platforms", "altitude_m").iter().all(|&metres| metres == 2e4));

    let log =
        "time_s,lat,lon,alt_m\n7200,52,5.4,2e4\n3600,52,5.2,19000\n3600,52,5.2001,19000\n0,52,5,12";
    written(log, "").1.refused(&["on the ground", "flight.min_altitude_km"]);
    written(log, "flight.min_altitude_km=15").1.refused(&["backward", "flight.repair"]);
    assert_lasts(written(log, "flight.min_altitude_km=15 flight.repair=true"), 3600.0);
    written("time_s,lat,lon,alt_m,pitch\n0,52,5,2e4,-90\n60,52,5.02,2e4,-90", "")
        .1
        .refused(&["90°", "flight.pitch_column"]);
    written("time_d,lat,lon,alt_m\n0,52,5,2e4\n9000,52,5.02,2e4", "")
        .1
        .refused(&["9000 days", "flight.time_unit"]);
}

#[test]
fn rows_with_no_fix_are_left_out_and_a_gap_is_named() {
    let (lab, outcome) = case("t-no-fix.csv", "");
    outcome.ok().says(&["warning", "no fix", "line 5"]);
    assert!(lab.column("platforms", "y_m").iter().all(|metres| metres.abs() < 10.0));
    let holes = "time_s,lat,lon,alt_m\n0,52,5,2e4\n10,,,2e4\n20,52,5.01,-9999\n60,52,5.02,2e4";
    assert_lasts(written(holes, ""), 60.0).says(&["2 rows with a missing value", "line 3, 4"]);
    case("t-gap.csv", "").1.ok().says(&[
        "warning",
        "gap of 239.3 minutes",
        "flight.window_s = [0, 40]",
    ]);
    assert_lasts(case("t-gap.csv", "flight.window_s=[0,40]"), 40.0).warns_of_nothing();
}

#[test]
fn angles_are_the_platforms_own_in_their_unit_and_from_its_own_north() {
    let first = |lab: &Lab, column| lab.column("platforms", column)[0];
    let (lab, outcome) = case("t-radians.csv", "");
    outcome.ok().says(&["radians"]);
    assert_near(&[first(&lab, "roll_deg")], &[10.4], 0.0, 0.01);
    assert_eq!(first(&case("t-radians.csv", "flight.angle_unit=deg").0, "roll_deg"), 0.1815);
    let (lab, _) = case(
        "t-true-north.csv",
        "link.earth=sphere platform.latitude_deg=68 platform.longitude_deg=20",
    );
    assert_near(&[first(&lab, "yaw_deg")], &[356.29], 0.0, 0.01);
    assert_eq!(
        case("t-gimbal.csv", "").1.ok().says(&["gimbal_pitch"]).gbps(),
        case("t-level.csv", "").1.gbps()
    );
}

#[test]
fn an_altitude_has_its_unit_from_the_file_or_from_a_key() {
    for (file, settings, metres) in [
        ("t-hundreds.csv", "", 19_812.0),
        ("t-bare-altitude.csv", "flight.altitude_unit=m", 2e4),
        (
            "t-two-altitudes.csv",
            "flight.altitude_column=gps_altitude flight.altitude_unit=ft",
            19_933.92,
        ),
        ("t-fr24.csv", "flight.altitude_unit=ft", 18_288.0),
        ("t-fr24.csv", "flight.altitude_unit=ft flight.time_column=UTC", 18_288.0),
        ("t-iwg1.csv", "", 2e4),
        (
            "t-iwg1.csv",
            "flight.time_column=2 flight.altitude_column=5 flight.altitude_unit=m platform.latitude_column=3 platform.longitude_column=4",
            2e4,
        ),
        ("t-long-head.ict", "", 2e4),
    ] {
        let (lab, outcome) = case(file, settings);
        outcome.ok().warns_of_nothing().says(&["1.0 minutes"]);
        assert_near(&lab.column("platforms", "altitude_m")[..1], &[metres], 1e-9, 0.0);
    }
    case("t-bare-altitude.csv", "").1.refused(&["flight.altitude_unit"]);
    case("t-two-altitudes.csv", "").1.refused(&["flight.altitude_column"]);
    case("t-fr24.csv", "flight.altitude_unit=m").1.ok().says(&["highest altitude is 60000 m"]);
}

#[test]
fn a_fleet_flies_at_its_own_altitudes_under_any_names() {
    let lab = Lab::with(&["small.toml", "fleet-altitudes.csv", "fleet-names.csv"]);
    let altitudes = |settings: &str| {
        let outcome = lab.run(&format!("small.toml platform.file={settings}"));
        (lab.column("platforms", "altitude_m"), outcome.err.contains("warning"))
    };
    assert_eq!(altitudes("fleet-altitudes.csv"), (vec![18e3, 25e3], false));
    assert_eq!(
        altitudes("fleet-altitudes.csv platform.altitude_column=none"),
        (vec![2e4; 2], false)
    );
    assert_eq!(altitudes("fleet-names.csv"), (vec![2e4; 2], false));
    lab.write("towns.csv", "lat,lon,altitude_m\n52.2,5,800\n51.8,5,650");
    assert_eq!(altitudes("towns.csv"), (vec![2e4; 2], true));
}

#[test]
fn a_number_in_a_column_of_dates_is_never_a_time_of_day() {
    let lab = Lab::new();
    let inspect = |[first, second]: [&str; 2], more: &str| {
        lab.write("t.csv", format!("date,time,lat,lon,alt_m\n{first},08:00:00,52,5,20000\n{second},09:00:00,52,5.03,20000\n"));
        lab.haps(&format!("inspect t.csv --as track --json --no-plot {more}"))
    };
    for dates in [["45413", "45414"], ["122", "123"], ["20240501", "20240502"]] {
        assert_eq!(inspect(dates, "").ok().json()["duration_minutes"], 1500.0, "{dates:?}");
    }
    for dates in [["240501", "240502"], ["010524", "020524"]] {
        inspect(dates, "").refused(&["is not a date", "flight.time_format"]);
    }
}
