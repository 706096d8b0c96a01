//! The ends of each range give finite, right numbers.

use crate::support::{Lab, assert_near};

#[test]
fn one_element_on_a_user_at_nadir_gives_the_link_budget() {
    let lab = Lab::new();
    lab.run("users.layout=grid users.count=1 array.kind=rectangular array.rows=1 array.columns=1 selection.elements_per_user=1 \
        element.beamwidth_deg=180 sinr.model=line-of-sight link.carrier_ghz=30");
    let los = 1.0 / (1.0 + 9.61 * (-0.16f64 * (90.0 - 9.61)).exp());
    let loss_db =
        20.0 * (4.0 * std::f64::consts::PI * 20e3 / 0.01).log10() + los + 20.0 * (1.0 - los);
    let noise_dbm = -174.0 + 7.0 + 10.0 * 20e6f64.log10();
    assert_near(
        &lab.column("rates", "sinr"),
        &[10f64.powf((50.0 - loss_db - noise_dbm) / 10.0)],
        1e-9,
        0.0,
    );
}

#[test]
fn extremes_keep_the_sinrs_equal_and_the_solvers_agreed() {
    let lab = Lab::new();
    for extreme in [
        "users.count=1",
        "array.kind=rectangular array.rows=1 array.columns=1 selection.elements_per_user=1",
        "element.beamwidth_deg=180",
        "element.beamwidth_deg=0.5 element.front_to_back_db=200",
        "platform.power_dbm=-30",
        "platform.power_dbm=90 users.count=60",
        "platform.power_dbm=120 array.kind=cylindrical",
        "link.carrier_ghz=30",
        "users.side_km=1000",
        "users.side_km=0.001",
    ] {
        for model in ["closed-form", "ricean", "line-of-sight"] {
            let [lp, exact] = ["lp", "exact"].map(|solver| {
                println!("{extreme} {model} {solver}");
                lab.run(&format!("{extreme} sinr.model={model} power.solver={solver}"));
                lab.column("rates", "sinr")
            });
            assert!(exact[0] > 0.0);
            assert_near(&lp, &vec![exact[0]; exact.len()], 1e-5, 0.0);
            assert_near(&exact, &vec![exact[0]; exact.len()], 1e-6, 0.0);
        }
    }
}

#[test]
fn every_method_and_picture_copes_with_the_extremes() {
    let lab = Lab::new();
    let methods = [
        "precoding.method=max-min selection.method=interference-aware selection.rounds=1",
        "power.method=proportional-fair schedule.rf_chains=3",
        "power.demand_mbps=5 pfd.enabled=true selection.elements_per_user=2",
        "power.solver=paper",
    ];
    for extreme in [
        "users.count=1",
        "platform.power_dbm=-30",
        "platform.power_dbm=90",
        "users.side_km=0.001",
        "users.side_km=1200 link.earth=sphere",
    ] {
        for method in methods {
            println!("{extreme} {method}");
            lab.haps(&format!("run users.count=5 {extreme} {method} sinr.model=ricean --out out"))
                .ok();
            let [x_m, y_m, rates_bps] =
                ["x_m", "y_m", "rate_bps"].map(|of| lab.column("rates", of));
            // On the sphere, the horizon is 504 km from the point below a platform at 20 km.
            let in_sight: Vec<bool> =
                x_m.iter().zip(y_m).map(|(x, y)| x.hypot(y) < 504e3).collect();
            assert!(in_sight.contains(&true));
            assert_eq!(rates_bps.iter().map(|&bps| bps > 0.0).collect::<Vec<_>>(), in_sight);
        }
    }
    for method in methods {
        let beyond = "users.side_km=9000 link.earth=sphere sinr.model=ricean";
        let run = lab.haps(&format!("run users.count=5 {beyond} {method} --out out")).ok();
        run.says(&["5 users unserved", "below the horizon"]);
        assert_eq!(lab.column("rates", "rate_bps"), [0.0; 5]);
    }
    for study in ["coverage", "footprint", "cells"] {
        lab.haps(&format!("run study={study} users.count=1 --out out")).ok();
        assert!(matches!(lab.column("rates", "sinr")[..], [sinr] if sinr > 0.0));
    }
}

#[test]
fn a_user_that_nothing_reaches_is_named_and_the_others_are_served() {
    let lab = Lab::new();
    lab.write("east.csv", "x,y,z,azimuth,elevation\n0,0,0,90,0\n0,0.075,0,90,0");
    lab.write("users.csv", "name,x_km,y_km\nEastwick,30,0\nWestley,-30,0\nEastham,20,9");
    for solver in ["lp", "exact", "paper"] {
        let run = lab.run(&format!("array.file=east.csv users.file=users.csv selection.elements_per_user=2 power.solver={solver}"));
        assert_eq!(run.says(&["1 user unserved", "Westley"]).number("unserved_users"), 1.0);
        let (rates, powers) = (lab.column("rates", "rate_bps"), lab.column("power", "power_w"));
        assert!(rates[0] > 0.0 && rates[1] == 0.0 && rates[2] > 0.0 && powers[1] == 0.0);
        assert_near(&[powers.iter().sum()], &[100.0], 1e-9, 0.0);
    }
}
