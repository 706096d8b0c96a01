//! Properties of `most-served` and of plans, on seeded regions: more of anything serves no fewer.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::support::{Lab, hgt};

const SMALL: &str =
    "array.elements=200 array.radius_m=0.7 selection.elements_per_user=40 users.drops=5";
/// A share may fall by a point up a ladder, and `quick` may stay two points under `thorough`.
const FALL: f64 = 0.01;
const GAP: f64 = 0.02;

/// Eight towns with 80,000 people in all, among ridges of up to 2400 m.
fn region(seed: u64) -> Lab {
    let (lab, rng) = (Lab::new(), &mut ChaCha8Rng::seed_from_u64(seed));
    let town = |people: u32| {
        format!("{},{},{people}000\n", rng.random_range(46.25..46.75), rng.random_range(7.15..7.85))
    };
    lab.write(
        "towns.csv",
        format!("lat,lon,population\n{}", [30, 15, 10, 8, 6, 5, 4, 2].map(town).concat()),
    );
    let [across, along] = [(); 2].map(|()| rng.random_range(0.03..0.08));
    let wave = |index: usize, rate: f64| (rate * index as f64).sin();
    lab.write(
        "N46E007.hgt",
        hgt(|column, row| (1200.0 + 600.0 * (wave(column, across) + wave(row, along))) as i16),
    );
    lab
}

/// The share that each fleet of a plan serves.
fn planned(lab: &Lab, more: &str) -> Vec<f64> {
    let answer = lab
        .haps(&format!("plan towns.csv --terrain N46E007.hgt --out plan --json {SMALL} {more}"))
        .ok()
        .json();
    let fleets = answer["fleets"].as_array().unwrap();
    fleets.iter().map(|fleet| fleet["people_served"].as_f64().unwrap() / 8e4).collect()
}

/// The share of each case of the last plan's first fleet, under a `sweep`.
fn swept(lab: &Lab, sweep: &str) -> Vec<f64> {
    let summary = lab.run(&format!("fleet.toml --sweep={sweep}")).json()["summary"].take();
    summary
        .as_array()
        .unwrap()
        .iter()
        .map(|case| case["target_met_fraction"].as_f64().unwrap())
        .collect()
}

fn worst_fall(shares: &[f64]) -> f64 {
    (0..shares.len())
        .flat_map(|at| shares[..at].iter().map(move |less| less - shares[at]))
        .fold(0.0, f64::max)
}

#[test]
fn no_ladder_falls_and_the_quick_search_is_near_the_thorough_one() {
    (0..3).into_par_iter().for_each(|seed| {
        let lab = region(seed);
        let fleets = planned(&lab, "--platforms 1,2,3");
        assert!(worst_fall(&fleets) == 0.0 && fleets[0] < fleets[2], "seed {seed}: {fleets:?}");
        let cases = lab.text("plan/plan.toml");
        let cases: Vec<&str> = cases.split("[[case]]").collect();
        lab.write("fleet.toml", [cases[0], cases[2]].join("[[case]]"));
        for sweep in [
            "link.bandwidth_mhz=9,10,11,20",
            "platform.power_dbm=44,47,50",
            "schedule.rf_chains=4,8,16,64",
            "terminal.power_dbm=5,10,23",
        ] {
            let shares = swept(&lab, sweep);
            assert!(
                worst_fall(&shares) <= FALL && shares[0] < shares[shares.len() - 1],
                "seed {seed}, {sweep}: {shares:?}"
            );
        }
        lab.write("fleet.toml", [cases[0], cases[1]].join("[[case]]"));
        let efforts = swept(&lab, "schedule.effort=quick,thorough");
        assert!(efforts[1] - efforts[0] <= GAP, "seed {seed}: {efforts:?}");
    });
}

#[test]
fn no_drop_crowds_users_out_while_the_served_have_time_to_spare_both_ways() {
    const USERS: usize = 150;
    (0..4).into_par_iter().for_each(|seed| {
        let lab = region(seed);
        let keys = format!(
            "preset=buildable {SMALL} users.file=towns.csv users.layout=population users.count={USERS} users.spread_km=3 \
             terrain.file=N46E007.hgt platform.count=2 link.rate_model=nr precoding.method=rzf service.policy=most-served \
             service.target_mbps=10 service.uplink_mbps=1 schedule.effort=quick seed={seed}"
        );
        let mut crowded_drops = 0;
        for terminal_dbm in [8, 14, 23] {
            lab.run(&format!("{keys} terminal.power_dbm={terminal_dbm}"));
            let ([down, up], causes) = (["rate_bps", "uplink_rate_bps"].map(|column| lab.column("rates", column)), lab.table("rates").texts("cause").unwrap());
            for (drop, causes) in causes.chunks(USERS).enumerate().filter(|own| own.1.iter().any(|cause| cause == "crowded")) {
                let served = || (0..USERS).filter(|&user| causes[user].is_empty()).map(|user| USERS * drop + user);
                let spare = served().map(|user| (down[user] / 1e7).min(up[user] / 1e6)).fold(f64::MAX, f64::min);
                assert!((1.0..2.5).contains(&spare), "seed {seed}, {terminal_dbm} dBm, drop {drop}: {spare}");
                crowded_drops += 1;
            }
        }
        assert!(crowded_drops > 0);
    });
}
