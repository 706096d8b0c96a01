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
        let (still_gbps, still) = positions(origin);
        assert_near(&flown, &still, 0.0, 1e3);
        assert_near(&[gbps], &[still_gbps], 0.1, 0.0);
    }
}

#[test]
fn the_search_for_elements_starts_from_algorithm_1_under_a_limit_and_in_the_uplink() {
    for link in [
        "power.element_limit_dbm=10",
        "link.direction=uplink",
        "link.direction=uplink link.rate_model=nr",
    ] {
        let [searched_db, strongest_db] = ["interference-aware", "strongest"].map(|method| {
            lab()
                .run(&format!("{S} users.count=20 selection.method={method} {link}"))
                .number("sinr_min_db")
        });
        assert!(searched_db >= strongest_db, "{link}");
    }
}

#[test]
fn proportional_fairness_finds_its_optimum_in_the_uplink() {
    let lab = lab();
    lab.run(&format!("{S} link.direction=uplink users.count=30 power.method=proportional-fair"));
    let [signal, noise_w] = ["signal", "noise_w"].map(|name| lab.column("coupling", name));
    let (coupling, found_w) = (lab.lists("coupling", "coupling"), lab.column("power", "power_w"));
    let utility = |power_w: &[f64]| -> f64 {
        let heard_w = |k: usize| coupling[k].iter().zip(power_w).map(|(c, p)| c * p).sum::<f64>();
        (0..30).map(|k| (power_w[k] * signal[k] / (heard_w(k) + noise_w[k])).ln_1p().ln()).sum()
    };
    // The utility is concave in the powers' logarithms, so a point that no small step improves is the
    // optimum. A terminal may send 23 dBm.
    for (user, step) in (0..30).flat_map(|user| [(user, 0.95), (user, 1.05)]) {
        let mut moved_w = found_w.clone();
        moved_w[user] = (step * found_w[user]).min(10_f64.powf(-0.7));
        assert!(utility(&moved_w) <= utility(&found_w) + 1e-5, "user {user}");
    }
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
    let [in_fleet_w, alone_w] =
        ["users.file=twelve-and-abroad.csv platform.positions_km=[[0,0],[2000,0]]", "users.file=twelve.csv"].map(|who| {
            lab.run(&format!("{S} {who} link.earth=sphere power.method=equal link.extra_loss_db=15 power.element_limit_dbm=27"));
            lab.column("power", "power_w")
        });
    assert_near(&in_fleet_w[..12], &alone_w, 1e-9, 0.0);
}

#[test]
fn a_limits_cost_is_in_the_summarys_own_sum_rate() {
    let lab = lab();
    let cells = format!(
        "{S} study=cells beams.count=100 users.file=towns.csv users.active_fraction=0.0003 users.side_km=120 power.method=equal"
    );
    let limited = lab.run(&format!("{cells} power.element_limit_dbm=5"));
    let cost = limited.number("limit_cost_gbps");
    assert!(cost > 0.0);
    assert_near(&[cost], &[lab.run(&cells).gbps() - limited.gbps()], 1e-6, 0.0);
}

#[test]
fn a_pattern_is_measured_at_its_peak() {
    let lab = lab();
    let [level_dbm, rolled_dbm @ ..] = [0, 3, 10].map(|roll_deg| {
        let outcome = lab.run(&format!(
            "study=pattern element.pattern=cosine selection.elements_per_user=256 \
            beams.targets_km=[[10,0]] hardware.roll_deg={roll_deg} hardware.attitude_known=false"
        ));
        assert!(lab.column("lobes", "sidelobe_db")[0] < 0.0);
        outcome.number("eirp_dbm_max")
    });
    // An unknown roll turns the beam with the array, and leaves its peak as high.
    assert_near(&rolled_dbm, &[level_dbm; 2], 0.0, 0.001);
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
    let outcome = outcome.says(&["nothing better than its start"]);
    let [winner_gbps, start_gbps] = ["has sum_rate_gbps = ", "and the start "].map(|before| {
        let rest = outcome.err.split_once(before).unwrap().1;
        rest.split([' ', ',']).next().unwrap().parse::<f64>().unwrap()
    });
    assert!(0.0 < winner_gbps && winner_gbps < start_gbps, "{}", outcome.err);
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
