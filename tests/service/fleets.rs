//! Several platforms on one band. `link.rs` holds them to the reference.

use crate::support::{Lab, assert_near};

const THREE: &str =
    "platform.positions_km=[[-15,-10],[15,-10],[0,16]] sinr.model=ricean users.count=18";

/// The sum of `values` on each of three platforms.
fn by_platform(lab: &Lab, values: &[f64]) -> [f64; 3] {
    let mut sums = [0.0; 3];
    lab.column("beams", "platform")
        .iter()
        .zip(values)
        .for_each(|(&of, value)| sums[of as usize] += value);
    sums
}

#[test]
fn a_fleet_of_one_at_the_origin_is_the_lone_platform() {
    let lab = Lab::new();
    for study in [
        "",
        "sinr.model=ricean precoding.method=max-min schedule.rf_chains=6 link.earth=sphere hardware.roll_deg=5",
        "study=cells users.count=50 beams.count=9 link.model=tr38811 users.drops=2",
        "study=coverage users.count=25",
        "study=footprint users.count=25 pfd.enabled=true",
    ] {
        let rates = |fleet: &str| {
            lab.run(&format!("array.elements=300 selection.elements_per_user=16 {study} {fleet}"));
            lab.column("rates", "rate_bps")
        };
        assert_eq!(rates(""), rates("platform.positions_km=[[0,0]]"), "{study}");
    }
}

#[test]
fn a_moved_platform_sees_what_moved_users_would() {
    let lab = Lab::new();
    lab.write("here.csv", "x_km,y_km\n1,2\n-9,4\n6,-7");
    lab.write("there.csv", "x_km,y_km\n31,-18\n21,-16\n36,-27");
    let rates = |settings: &str| {
        lab.run(&format!("sinr.model=ricean link.earth=flat {settings}"));
        lab.column("rates", "rate_bps")
    };
    assert_near(
        &rates("users.file=there.csv platform.positions_km=[[30,-20]]"),
        &rates("users.file=here.csv"),
        1e-6,
        0.0,
    );
}

#[test]
fn each_platform_has_its_own_budget_chains_and_amplifiers() {
    let lab = Lab::new();
    for method in ["max-min", "equal", "proportional-fair"] {
        lab.run(&format!("{THREE} power.method={method}"));
        let totals_w = by_platform(&lab, &lab.column("power", "power_w"));
        assert_near(&[totals_w.into_iter().fold(0.0, f64::max)], &[100.0], 1e-6, 0.0);
        assert!(method != "equal" || totals_w.iter().all(|watts| (watts - 100.0).abs() < 1e-9));
    }
    lab.run(&format!("{THREE} schedule.rf_chains=3"));
    let slots = lab.column("schedule", "slot");
    let busiest = by_platform(&lab, &[1.0; 18]).into_iter().fold(0.0, f64::max);
    assert_eq!(slots.iter().copied().fold(0.0, f64::max) + 1.0, (busiest / 3.0).ceil());
    for slot in 0..6 {
        let on: Vec<f64> = slots.iter().map(|&own| f64::from(own == f64::from(slot))).collect();
        assert!(by_platform(&lab, &on).iter().all(|&beams| beams <= 3.0));
    }
    let peak_w =
        lab.run(&format!("{THREE} power.element_limit_dbm=10")).number("peak_element_power_w");
    assert_near(&[peak_w], &[0.01], 1e-6, 0.0);
}

#[test]
fn each_platform_precodes_its_own_users() {
    let lab = Lab::new();
    let plain = lab.run(THREE).gbps();
    assert!(lab.run(&format!("{THREE} precoding.method=max-min")).gbps() > plain);
    let platform = lab.column("beams", "platform");
    for (beam, row) in lab.lists("precoder", "real").iter().enumerate() {
        assert!(
            row.iter()
                .enumerate()
                .all(|(other, &share)| (share != 0.0) == (platform[other] == platform[beam]))
        );
    }
    assert_near(&lab.column("rates", "sinr"), &lab.column("power", "sinr"), 1e-6, 0.0);
}

#[test]
fn cells_and_budgets_hear_the_fleet_as_the_coupling_does() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n-12,-9\n-1,-8\n1,-9\n14,-3\n2,11\n0,2");
    let fleet =
        "platform.positions_km=[[-15,-10],[15,-10],[0,16]] sinr.model=ricean users.file=u.csv";
    for more in ["", "precoding.method=rzf", "link.direction=uplink"] {
        lab.run(&format!("{fleet} {more}"));
        let sinr = lab.column("rates", "sinr");
        let budget = lab.haps(&format!("budget --user 2 --json {fleet} {more}")).ok().json();
        let line = budget[0]["lines"]
            .as_array()
            .unwrap()
            .iter()
            .find(|line| line["item"] == "SINR")
            .unwrap();
        assert_near(&[line["value"].as_f64().unwrap()], &[10.0 * sinr[2].log10()], 0.0, 1e-6);
        if !more.contains("uplink") {
            lab.run(&format!("{fleet} {more} study=cells beams.file=u.csv"));
            assert_near(&lab.column("rates", "sinr"), &sinr, 1e-6, 0.0);
        }
    }
}

#[test]
fn a_file_of_platforms_is_a_list_of_positions() {
    let lab = Lab::new();
    lab.write("fleet.csv", "X (km);Y (km)\r\n-15;-10\r\n15;-10\r\n0;16,0\r\n");
    assert_eq!(
        lab.run("platform.file=fleet.csv sinr.model=ricean users.count=18").gbps(),
        lab.run(THREE).gbps()
    );
    assert_eq!(lab.column("platforms", "y_m"), [-1e4, -1e4, 1.6e4]);
    assert_eq!(lab.column("rates", "platform"), lab.column("beams", "platform"));
}

#[test]
fn a_counted_fleet_stands_over_the_people() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km,population\n-40,0,300\n-44,0,100\n40,8,5\n40,0,15");
    lab.run("users.file=u.csv users.weight=population platform.count=2");
    assert_near(&lab.column("platforms", "x_m"), &[-41e3, 40e3], 1e-12, 0.0);
    assert_near(&lab.column("platforms", "y_m"), &[0.0, 2e3], 1e-12, 0.0);
    lab.attempt("users.file=u.csv platform.count=5").refused(&["4 places", "platform.count"]);
}

#[test]
fn platforms_beyond_each_others_horizon_are_each_alone() {
    let lab = Lab::new();
    lab.write("u.csv", "name,x_km,y_km\na,1,2\nb,-4,3\nc,1501,2\nLost,750,0");
    for solver in ["lp", "exact"] {
        let settings = format!(
            "users.file=u.csv link.earth=sphere platform.positions_km=[[0,0],[1500,0]] power.solver={solver}"
        );
        lab.run(&settings).says(&["1 user unserved", "horizon", "Lost"]);
        let (sinr, power_w) = (lab.column("rates", "sinr"), lab.column("power", "power_w"));
        assert_near(&sinr, &[sinr[0], sinr[0], sinr[0], 0.0], 1e-4, 0.0);
        assert_near(&[power_w[0] + power_w[1]], &[100.0], 1e-6, 0.0);
    }
}

#[test]
fn what_a_fleet_cannot_do_is_refused() {
    let lab = Lab::new();
    lab.attempt("platform.positions_km=[[0,0],[5,5],[5,5.01]]").refused(&[
        "platforms 1 and 2",
        "one place",
        "apart",
    ]);

    lab.attempt("platform.count=2 study=footprint").refused(&["one array", "cells"]);
    lab.attempt("platform.count=2 platform.positions_km=[[0,0]]").refused(&["platform.count"]);
}

#[test]
fn drawn_channels_confirm_a_fleets_rates() {
    let lab = Lab::new();
    let fleet = "array.elements=200 array.radius_m=0.7 element.pattern=cosine link.rate_model=nr precoding.method=max-min schedule.method=best";
    lab.haps(&format!("validate {THREE} {fleet} users.count=16 --draws 1000 --out out")).ok();
    assert_near(
        &lab.column("validation", "sinr_drawn"),
        &lab.column("validation", "sinr_ricean"),
        0.1,
        0.0,
    );
}

#[test]
fn the_stages_one_by_one_give_the_fleets_run() {
    let (lab, settings) =
        (Lab::new(), format!("{THREE} flight.radius_km=2 flight.steps=2 flight.lag_s=3"));
    lab.run(&settings);
    let whole = lab.column("rates", "rate_bps");
    std::fs::remove_dir_all(lab.path("out")).unwrap();
    for stage in ["geometry", "gain", "selection", "coupling", "power", "rate"] {
        lab.haps(&format!("stage {stage} --dir out {settings}")).ok();
    }
    assert_near(&lab.column("rates", "rate_bps"), &whole, 1e-9, 0.0);
}

#[test]
fn a_search_moves_a_platform_toward_the_people() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km,population\n50,50,900\n55,44,500\n44,56,300\n-70,-70,1");
    let search = "users = { file = 'u.csv', weight = 'population' }\nstudy = 'coverage'\narray.elements = 300\nservice.target_mbps = 100\n\
        [optimize]\nmaximize = 'target_met_fraction'\nevaluations = 60\nvary.platform.positions_km = [-80, 80]";
    lab.write("s.toml", search);
    lab.haps("optimize s.toml --out out --no-plot").ok();
    let scores = lab.column("trials", "score");
    assert!(scores[0] < 0.1, "{scores:?}");
    assert!(
        lab.haps("run out/best.toml --json --out best --no-plot")
            .ok()
            .number("target_met_fraction")
            > 0.99
    );
}

#[test]
fn an_own_table_of_platforms_is_a_fleet_whatever_the_keys_say() {
    let lab = Lab::new();
    let flight = "array.elements=200 array.radius_m=0.7 element.pattern=cosine sinr.model=ricean users.count=12 \
        users.side_km=8 flight.radius_km=1 flight.steps=2";
    for method in [
        "schedule.method=best",
        "service.policy=most-served service.target_mbps=20 schedule.method=fewest",
    ] {
        let settings = format!("{flight} {method}");
        lab.run(&format!("{settings} platform.count=2"));
        let words: Vec<&str> = settings.split_whitespace().collect();
        let run = haps_pipeline::Run::new(
            haps_scenario::Pipeline::from_text("test", "", &words).unwrap(),
        );
        let own =
            run.table("platforms", lab.table("platforms")).finish(&haps_pipeline::Silent).unwrap();
        for (table, column) in [("schedule", "platform"), ("rates", "rate_bps")] {
            let found =
                own.table(0, table).unwrap().numbers(column, haps_tables::Bounds::ANY).unwrap();
            assert_eq!(found, lab.column(table, column), "{method}");
        }
    }
}
