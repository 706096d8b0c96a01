//! Active users, targets, missed demands, and the map of service.

use serde_json::Value;

use crate::support::{Lab, assert_near};

const TOWNS: &str = "name,lat,lon,population\nCity,45,5,9000\nSuburb,45.002,5,1000\nVillage,45.1,5.1,40\nHamlet,44.9,4.9,10";
const CELLS: &str =
    "study=cells users.file=u.csv beams.layout=people beams.count=3 sinr.model=ricean";

#[test]
fn a_beams_time_is_shared_among_its_active_users() {
    let lab = Lab::new();
    lab.write("u.csv", TOWNS);
    let outcome = lab.run(&format!("{CELLS} users.active_fraction=0.05 service.target_mbps=10"));
    let (efficiency, rates_bps) =
        (lab.column("rates", "spectral_efficiency"), lab.column("rates", "rate_bps"));
    let expected: Vec<f64> = efficiency
        .iter()
        .zip([500.0, 500.0, 2.0, 1.0])
        .map(|(bits, users)| 20e6 * bits / users)
        .collect();
    assert_near(&rates_bps, &expected, 1e-12, 0.0);
    let carried: f64 =
        rates_bps.iter().zip([450.0, 50.0, 2.0, 0.5]).map(|(bps, users)| bps * users).sum();
    assert_near(
        &[outcome.gbps(), outcome.number("target_met_fraction")],
        &[carried / 1e9, 50.0 / 10_050.0],
        1e-12,
        0.0,
    );
    let budget = lab
        .haps(&format!("budget --user City --json {CELLS} users.active_fraction=0.05"))
        .ok()
        .json();
    assert_near(
        &[budget[0]["lines"].as_array().unwrap().last().unwrap()["value"].as_f64().unwrap()],
        &[rates_bps[0] / 1e6],
        1e-6,
        0.0,
    );
}

#[test]
fn without_people_the_share_is_of_the_users() {
    let lab = Lab::new();
    let share = lab.run("power.method=equal service.target_mbps=95").number("target_met_fraction");
    let met = lab.column("rates", "rate_bps").iter().filter(|&&bps| bps >= 95e6).count();
    assert!((1..16).contains(&met), "{met}");
    assert_eq!(share, met as f64 / 16.0);
    lab.attempt("users.active_fraction=0.1").refused(&["users.active_fraction", "cells"]);
}

#[test]
fn a_missed_demand_is_warned_of() {
    let lab = Lab::new();
    let easy = lab.run("power.demand_mbps=1");
    assert!(easy.number("target_met_fraction") == 1.0 && !easy.err.contains("missed"));
    for study in ["", "study=cells beams.count=4 users.count=40"] {
        let hard =
            lab.run(&format!("power.demand_mbps=1000 {study}")).says(&["a demand is missed"]);
        assert_eq!(hard.number("target_met_fraction"), 0.0);
    }
    let ratio = lab.run("power.demand_mbps=1000").number("demand_ratio_min");
    assert_near(&[ratio], &[lab.column("rates", "rate_bps")[0] / 1e9], 1e-5, 0.0);
    lab.run("power.demand_mbps=1 service.target_mbps=1000")
        .says(&["service.target_mbps is not used"]);
}

#[test]
fn beams_go_where_the_people_are() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km,population\n0,0,3000\n1,0,1000\n20,0,1\n-9,9,0");
    let people = "study=cells users.file=u.csv users.weight=population beams.layout=people";
    lab.run(&format!("{people} beams.count=2"));
    assert_near(&lab.column("beams", "x_m"), &[0.0, 1_020_000.0 / 1001.0], 1e-12, 0.0);
    lab.run(people).says(&["each of those 3 has a beam"]);
    lab.run("study=cells users.file=u.csv users.layout=population users.spread_km=4 users.count=9 beams.layout=people beams.count=7");
    assert_eq!(lab.column("beams", "x_m").iter().filter(|x_m| x_m.abs() < 5e3).count(), 7);
    lab.attempt("study=cells beams.layout=people").refused(&["users.file"]);
}

#[test]
fn the_map_names_the_largest_places() {
    let lab = Lab::new();
    let rows = (0..12).map(|at| {
        format!("Town{at:02},{},{},{}\n", at % 4 * 9, at / 4 * 9, if at < 4 { 1 } else { 50 })
    });
    lab.write("u.csv", format!("name,x_km,y_km,population\n{}", rows.collect::<String>()));
    for users in ["users.weight=population", "users.layout=population users.count=2000"] {
        lab.haps(&format!("run --out out study=cells users.file=u.csv beams.layout=people service.target_mbps=1 {users}")).ok();
        let map = lab.text("out/default.svg");
        let named: Vec<usize> =
            (0..12).filter(|at| map.contains(&format!("Town{at:02}"))).collect();
        assert_eq!(named, [4, 5, 6, 7, 8, 9, 10, 11], "{users}");
    }
}

#[test]
fn the_map_and_its_geojson_show_the_same() {
    let lab = Lab::new();
    lab.write("u.csv", TOWNS.replace("City", "<City & Co>"));
    lab.write("r.json", r#"{"type":"Polygon","coordinates":[[[4.8,44.8],[5.2,44.8],[5.2,45.2],[4.8,45.2],[4.8,44.8]]]}"#);
    let fleet = "users.region=r.json platform.positions_km=[[-5,0],[5,0]] flight.radius_km=1 flight.steps=4 plot.places=u.csv";
    lab.haps(&format!(
        "run --out out --geojson {CELLS} {fleet} users.active_fraction=0.05 service.target_mbps=10"
    ))
    .ok();
    let map = lab.text("out/default.svg");
    for words in [
        "&lt;City &amp; Co&gt;",
        "Village",
        "0.4% of the people get 10 Mbit/s",
        "Track",
        "Platform",
        "10 km",
    ] {
        assert!(map.contains(words), "{words}");
    }
    assert!(lab.text("out/default-time.svg").contains("Time (minutes)"));
    let geojson: Value = serde_json::from_str(&lab.text("out/map.geojson")).unwrap();
    let of_kind = |kind: &str| -> Vec<&Value> {
        geojson["features"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|feature| feature["properties"]["kind"] == kind)
            .collect()
    };
    assert_eq!(
        ["place", "name", "region", "platform", "track"].map(|kind| of_kind(kind).len()),
        [4, 4, 1, 2, 2]
    );
    let served: Vec<bool> =
        of_kind("place").iter().map(|place| place["properties"]["served"] == true).collect();
    assert_eq!(served, [false, false, true, true]);
    let at: Vec<f64> =
        serde_json::from_value(of_kind("place")[2]["geometry"]["coordinates"].clone()).unwrap();
    assert_near(&at, &[5.1, 45.1], 0.0, 1e-9);
}
