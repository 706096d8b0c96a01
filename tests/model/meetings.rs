//! Right values where two features meet, and the warnings of results that mislead.

use crate::support::{Lab, assert_near, repository};

pub const S: &str = "array.elements=400 array.radius_m=1 element.pattern=cosine sinr.model=ricean";

/// With the small inputs at hand.
pub fn lab() -> Lab {
    let lab = Lab::new();
    let cases = [
        "fleet.csv",
        "track.csv",
        "dip.csv",
        "slack-mask.csv",
        "twelve.csv",
        "twelve-and-abroad.csv",
        "twelve-and-far.csv",
        "overfit.toml",
    ];
    for (folder, names) in [("tests/cases", &cases[..]), ("data", &["towns.csv", "people.tif"])] {
        names.iter().for_each(|name| {
            lab.write(name, std::fs::read(repository(folder).join(name)).unwrap())
        });
    }
    lab
}

#[test]
fn a_fleet_flies_a_track_about_its_own_places() {
    let lab = lab();
    let positions = |more: &str| {
        let gbps =
            lab.run(&format!("{S} users.file=towns.csv platform.file=fleet.csv {more}")).gbps();
        (
            gbps,
            [&lab.column("platforms", "x_m")[..2], &lab.column("platforms", "y_m")[..2]].concat(),
        )
    };
    for origin in ["", "platform.latitude_deg=52.6 platform.longitude_deg=4.5"] {
        let (gbps, flown) = positions(&format!("{origin} flight.file=track.csv flight.steps=2"));
        assert_near(&flown, &positions(origin).1, 0.0, 1e3);
        assert_near(&[gbps], &[2.0], 0.1, 0.0);
    }
}

#[test]
fn the_search_for_elements_starts_from_algorithm_1_under_a_limit_and_in_the_uplink() {
    for (link, least_db) in
        [("power.element_limit_dbm=10", -0.555), ("link.direction=uplink", -0.342)]
    {
        let outcome =
            lab().run(&format!("{S} users.count=20 selection.method=interference-aware {link}"));
        assert!(outcome.number("sinr_min_db") >= least_db, "{link}");
    }
}

#[test]
fn proportional_fairness_finds_its_optimum_in_the_uplink() {
    let lab = lab();
    lab.run(&format!("{S} link.direction=uplink users.count=30 power.method=proportional-fair"));
    let mean =
        lab.column("rates", "rate_bps").iter().map(|rate| rate.ln() / 30.0).sum::<f64>().exp();
    assert_near(&[mean / 1e6], &[40.8], 0.0, 0.05);
}

#[test]
fn a_small_demand_gets_the_modems_least_sinr() {
    let demands = "power.demand_mbps=[30,30,30,30,30,30,30,30,30,30,30,0.5]";
    let outcome = lab().run(&format!("{S} users.file=twelve.csv link.rate_model=nr {demands}"));
    assert!(outcome.number("demand_ratio_min") >= 1.0);
}

#[test]
fn one_platforms_limit_does_not_hold_another_back() {
    let lab = lab();
    lab.run(&format!("{S} users.file=twelve-and-abroad.csv platform.positions_km=[[0,0],[2000,0]] link.earth=sphere \
        power.method=equal link.extra_loss_db=15 power.element_limit_dbm=27"));
    assert_near(&[lab.column("power", "power_w")[..12].iter().sum()], &[96.0], 0.0, 0.5);
}

#[test]
fn a_limits_cost_is_in_the_summarys_own_sum_rate() {
    let lab = lab();
    let cells = format!(
        "{S} study=cells beams.count=100 users.file=towns.csv users.active_fraction=0.0003 users.side_km=120 power.method=equal"
    );
    let limited = lab.run(&format!("{cells} power.element_limit_dbm=5"));
    let cost = limited.number("limit_cost_gbps");
    assert_near(&[cost, cost], &[0.301, lab.run(&cells).gbps() - limited.gbps()], 0.0, 5e-4);
}

#[test]
fn a_pattern_is_measured_at_its_peak() {
    let lab = lab();
    for roll_deg in [3, 10] {
        let outcome = lab.run(&format!(
            "study=pattern element.pattern=cosine selection.elements_per_user=256 \
            beams.targets_km=[[10,0]] hardware.roll_deg={roll_deg} hardware.attitude_known=false"
        ));
        assert_near(&[outcome.number("eirp_dbm_max")], &[63.8], 0.0, 0.05);
        assert!(lab.column("lobes", "sidelobe_db")[0] < 0.0);
    }
}

#[test]
fn the_map_has_the_summarys_share() {
    let lab = lab();
    for more in [
        "users.drops=10",
        "flight.radius_km=1 flight.steps=4 flight.lag_s=1",
        "users.drops=3 power.demand_mbps=[9,9,9,9,9,9,50,50,50,50,50,50]",
    ] {
        let outcome = lab
            .haps(&format!("run {S} users.count=12 service.target_mbps=40 {more} --json --out out"))
            .ok();
        let map = lab.files("out").into_iter().filter(|file| file.0.ends_with(".svg"));
        // A share is rounded down, so that 100% means all.
        let heading =
            format!("{}% of", (1e3 * outcome.number("target_met_fraction") + 1e-6).floor() / 10.0);
        assert!(
            map.into_iter().any(|file| String::from_utf8_lossy(&file.1).contains(&heading)),
            "{more}: {heading}"
        );
    }
}

#[test]
fn shards_with_empty_tables_are_gathered() {
    let lab = lab();
    let run = format!("{S} pfd.mask=slack-mask.csv pfd.enforce=true users.drops=2");
    let whole = lab.run(&format!("{run} --no-cache")).gbps();
    for shard in ["0/2", "1/2"] {
        lab.haps(&format!("run {run} --shard {shard}")).ok();
    }
    assert_eq!(lab.run(&run).gbps(), whole);
}

#[test]
fn a_platform_in_the_rain_is_refused_at_any_step() {
    let run = format!("{S} flight.file=dip.csv flight.steps=101 atmosphere.rain_mm_h=42");
    lab().attempt(&run).refused(&["above the rain", "1000 m"]);
}

#[test]
fn a_winner_that_loses_on_fresh_seeds_is_not_called_one() {
    let outcome = lab().haps("optimize overfit.toml --out out").ok();
    let outcome = outcome.says(&["nothing better than its start", "0.2246", "0.2973"]);
    assert!(outcome.out.contains("platform.positions_km = [[0, 0]]"));
}

#[test]
fn a_count_that_misses_a_shape_is_named_and_the_summary_has_the_sizes() {
    let outcome = lab().run("array.elements=512 --sweep=array.kind=cylindrical,hemispherical");
    let summary =
        outcome.says(&["array.elements does not apply to the cylindrical", "2650"]).json();
    let [cylinder, hemisphere] = [0, 1].map(|case| {
        ["elements", "width_m", "depth_m"]
            .map(|name| summary["summary"][case][name].as_f64().unwrap())
    });
    assert_near(&cylinder, &[2650.0, 53.0 * 0.075 / std::f64::consts::PI, 49.0 * 0.075], 1e-3, 0.0);
    assert_near(&hemisphere, &[512.0, 6.0, 3.0], 0.01, 0.0);
}

#[test]
fn a_result_that_misleads_has_a_warning_with_its_cure() {
    let lab = lab();
    let people = "study=cells users.active_fraction=0.0003 beams.layout=people beams.count=100";
    for (settings, words) in [
        (
            "study=cells users.file=towns.csv users.side_km=120 beams.count=100",
            ["beams with no user", "most-served"],
        ),
        (
            "link.direction=uplink link.rate_model=nr users.count=30 users.side_km=100",
            ["none of them is served", "equal"],
        ),
        (
            "link.carrier_ghz=28 selection.elements_per_user=192",
            ["face elsewhere", "elements_per_user"],
        ),
        (&format!("{people} users.file=towns.csv"), ["Amsterdam is one point", "users.spread_km"]),
        (
            "study=coverage users.count=9 service.target_mbps=5",
            ["alone on the whole band", "downlink"],
        ),
        (
            "atmosphere.rain_mm_h=42 platform.latitude_deg=5 platform.longitude_deg=0",
            ["P.839", "rain_height_km"],
        ),
        (
            "flight.radius_km=0.01 flight.speed_m_s=1000 flight.steps=2",
            ["89.99°", "flight.radius_km"],
        ),
        (
            "users.file=people.tif users.max_cells=100 service.target_mbps=5",
            ["one user with a beam", "population"],
        ),
    ] {
        lab.run(&format!("{S} {settings}")).says(&words);
    }
    assert!(!lab.run(&format!("{S} {people} users.file=people.tif")).err.contains("warning"));
}
