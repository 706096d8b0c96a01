//! Users on terrain: their heights, the loss at the worst edge, and its meeting with every other feature.

use rayon::prelude::*;

use crate::model::reference::{groups, values};
use crate::support::{Lab, assert_near, hgt, repository};

const ON_HILLS: &str = "users.file=users16.csv terrain.file=hills.tif platform.latitude_deg=46 platform.longitude_deg=8 \
    platform.positions_km=[[-45,10]] element.pattern=cosine link.model=free-space sinr.model=ricean power.method=equal";
/// The middle of the tile N46E007.
const IN_TILE: &str = "platform.latitude_deg=46.5 platform.longitude_deg=7.5 link.earth=sphere";

fn hills() -> Lab {
    let lab = Lab::new();
    for name in ["users16.csv", "hills.tif"] {
        lab.write(name, std::fs::read(repository(&format!("tests/reference/{name}"))).unwrap());
    }
    lab
}

#[test]
fn heights_losses_and_sinrs_are_the_references() {
    let (lab, rows) = (hills(), groups("terrain16").into_values().next().unwrap());
    lab.run(ON_HILLS);
    assert_near(&lab.column("users", "z_m"), &values(&rows, "z_m"), 0.0, 0.5);
    assert_near(
        &lab.column("rates", "terrain_loss_db"),
        &values(&rows, "terrain_loss_db"),
        0.0,
        0.2,
    );
    assert_near(&lab.column("gains", "path_gain_db"), &values(&rows, "path_gain_db"), 0.0, 0.2);
    assert_near(&lab.column("rates", "sinr"), &values(&rows, "sinr"), 0.05, 0.0);

    let budget = lab.haps(&format!("budget {ON_HILLS} --user 1 --json")).ok().json();
    let line = budget[0]["lines"]
        .as_array()
        .unwrap()
        .iter()
        .find(|line| line["item"] == "Terrain")
        .unwrap();
    let found = [
        -line["value"].as_f64().unwrap(),
        1e3 * budget[0]["distance_km"].as_f64().unwrap(),
        budget[0]["elevation_deg"].as_f64().unwrap(),
    ];
    assert_near(
        &found,
        &["terrain_loss_db", "range_m", "elevation_deg"].map(|column| values(&rows, column)[1]),
        1e-4,
        0.01,
    );

    lab.run(&format!("{ON_HILLS} service.policy=most-served service.target_mbps=9999"));
    let hidden: Vec<bool> =
        lab.table("rates").texts("cause").unwrap().iter().map(|cause| cause == "hidden").collect();
    assert_eq!(hidden, values(&rows, "v").iter().map(|&v| v > 0.0).collect::<Vec<_>>());
    assert!(hidden.contains(&true) && hidden.contains(&false));
}

/// Users on a plateau of 3 km under a platform at 23 km are users at the sea's level under one at 20.
#[test]
fn a_plateau_is_a_lower_platform_in_every_study_and_mix() {
    let small = "array.elements=300 array.radius_m=0.8 element.pattern=cosine selection.elements_per_user=30 sinr.model=ricean users.count=9 users.side_km=20";
    let mixes = [
        "",
        "study=coverage",
        "study=footprint beams.targets_km=[[-6,-6],[7,0]]",
        "study=cells beams.count=4 beams.association=strongest",
        "study=pattern beams.targets_km=[[6.6,6.6]]",
        "link.direction=uplink precoding.method=max-min",
        "platform.positions_km=[[-8,0],[7,3]] precoding.method=rzf schedule.rf_chains=2 keep=results",
        "flight.radius_km=2 flight.steps=3 flight.lag_s=1 power.method=equal",
        "power.element_limit_dbm=10 precoding.method=max-min",
        "service.target_mbps=1 service.uplink_mbps=1 users.indoor_fraction=0.5 power.method=equal",
        "atmosphere.rain_mm_h=50 link.carrier_ghz=5 element.gain_dbi=9 atmosphere.rain_height_km=RAIN power.method=equal",
    ];
    mixes.par_iter().for_each(|mix| {
        let lab = Lab::new();
        lab.write("N46E007.hgt", hgt(|_, _| 2990));
        let sinr = |more: &str, rain_km: &str| {
            lab.run(&format!("{IN_TILE} {small} {} {more}", mix.replace("RAIN", rain_km)));
            lab.column("rates", "sinr")
        };
        let level = sinr("", "2");
        let raised =
            sinr("terrain.file=N46E007.hgt terminal.height_m=10 platform.altitude_km=23", "5");
        println!("{mix}");
        // The plateau's radius is the greater by 0.05%, and so are its distances.
        assert_near(&raised, &level, 0.02, 1e-3);
    });
}

#[test]
fn gas_and_rain_act_only_above_the_user() {
    let lab = Lab::new();
    lab.write("N46E007.hgt", hgt(|_, _| 4000));
    let loss_db = |more: &str, item: &str| {
        let keys = "link.carrier_ghz=22 atmosphere.gas=true atmosphere.rain_mm_h=40 users.count=1 users.layout=grid";
        let budget = lab.haps(&format!("budget {IN_TILE} {keys} {more} --json")).ok().json();
        let line = budget[0]["lines"]
            .as_array()
            .unwrap()
            .iter()
            .find(|line| line["item"] == item)
            .cloned();
        line.map_or(0.0, |line| -line["value"].as_f64().unwrap())
    };
    assert!(loss_db("", "Rain") > 1.0);
    assert_eq!(loss_db("terrain.file=N46E007.hgt", "Rain"), 0.0);
    // Water vapour thins by a factor of e in every 2 km.
    let left = loss_db("terrain.file=N46E007.hgt", "Gas") / loss_db("", "Gas");
    assert!((0.13..0.35).contains(&left), "{left}");
}

#[test]
fn an_enforced_mask_holds_at_the_level_of_the_sea() {
    let lab = Lab::new();
    lab.write("N46E007.hgt", hgt(|_, _| 3000));
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-100\n90,-100\n");
    let keys = "terrain.file=N46E007.hgt preset=buildable array.elements=300 array.radius_m=0.8 users.count=3 users.side_km=30 pfd.mask=mask.csv pfd.enforce=true";
    let margin_db = lab.run(&format!("{IN_TILE} {keys}")).number("pfd_margin_db");
    assert_near(&[margin_db], &[0.0], 0.0, 0.05);
}

#[test]
fn what_terrain_cannot_go_with_is_refused() {
    let lab = hills();
    lab.attempt(&format!("{ON_HILLS} link.earth=flat")).refused(&["terrain needs the round Earth"]);
    lab.attempt("terrain.file=hills.tif").refused(&["bare plane", "platform.latitude_deg"]);
    lab.attempt("terminal.height_m=3").refused(&["terrain.file is set"]);
    lab.write("N46E007.hgt", hgt(|_, _| 3000));
    lab.attempt(&format!("{IN_TILE} terrain.file=N46E007.hgt platform.altitude_km=2"))
        .refused(&["2000 m above the sea", "3002 m"]);
}
