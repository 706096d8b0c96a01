//! Receivers to protect, and the flux of a fleet.

use std::f64::consts::PI;

use haps_numerics::{from_db, to_db};

use crate::support::{Lab, assert_near, repository};

const SMALL: &str = "preset=buildable array.elements=300 array.radius_m=0.6 selection.elements_per_user=60 users.layout=grid users.count=16 users.side_km=30";
const FLEET: &str = "platform.positions_km=[[-9,0],[8,2]]";
const RECEIVERS: &str =
    "name,x_km,y_km,Gain (dBi),noise_figure_db\nDish,25,9,20,2\nHandset,-3,-24,,";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("v.csv", RECEIVERS);
    lab
}

#[test]
fn a_receiver_gets_the_free_space_power_of_every_platform() {
    let lab = lab();
    // A lone isotropic element on each platform has the gain 1 toward every receiver.
    lab.write("u.csv", "x_km,y_km\n-9,0\n8,2");
    let lone = "array.elements=1 element.pattern=isotropic selection.elements_per_user=1 users.file=u.csv power.method=equal";
    let run = lab.run(&format!("{lone} {FLEET} victims.file=v.csv victims.gain_dbi=-3"));
    let expected = [(25e3, 9e3, 20.0 - 2.0), (-3e3, -24e3, -3.0 - 7.0)].map(
        |(x, y, net_db): (f64, f64, f64)| {
            let path = |(east, north): (f64, f64)| {
                (0.15 / (4.0 * PI * (x - east).hypot(y - north).hypot(20e3))).powi(2)
            };
            to_db(100.0 * (path((-9e3, 0.0)) + path((8e3, 2e3))) / (from_db(-204.0) * 20e6))
                + net_db
        },
    );
    assert_near(&lab.column("victims", "i_over_n_db"), &expected, 0.0, 1e-6);
    assert_near(&[run.number("i_over_n_db_max")], &expected[..1], 0.0, 1e-6);
    assert_eq!(lab.table("victims").texts("name").unwrap(), ["Dish", "Handset"]);
    run.says(&["exceeds victims.limit_db"]);
}

#[test]
fn the_limit_is_kept_in_every_mix_and_nulls_cost_less_than_backing_off() {
    let lab = lab();
    lab.write("hills.tif", std::fs::read(repository("tests/reference/hills.tif")).unwrap());
    let enforced = format!("{SMALL} victims.file=v.csv victims.enforce=true victims.limit_db=-10");
    for more in [
        "",
        FLEET,
        "schedule.rf_chains=8 power.method=proportional-fair",
        "schedule.method=best",
        "flight.radius_km=2 flight.steps=2",
        "power.element_limit_dbm=20",
        "terrain.file=hills.tif platform.latitude_deg=46 platform.longitude_deg=8",
        "study=cells beams.count=16 service.policy=most-served service.target_mbps=1",
        "service.target_mbps=1 service.uplink_mbps=0.1",
    ] {
        let [_, backed_off, steered] = [
            "",
            "precoding.method=max-min precoding.keeps_limits=false",
            "precoding.method=max-min",
        ]
        .map(|method| {
            let run = lab.run(&format!("{enforced} {more} {method}"));
            assert!(run.number("i_over_n_db_max") <= -10.0 + 1e-4, "{more} {method}");
            run
        });
        assert!(
            backed_off.json()["summary"][0]["binding_limit"]
                .as_str()
                .unwrap()
                .contains("the interference at"),
            "{more}"
        );
        assert!(
            steered.gbps() > 1.5 * backed_off.gbps(),
            "{more}: {} against {}",
            steered.gbps(),
            backed_off.gbps()
        );
    }
    lab.attempt(&format!("{enforced} link.direction=uplink"))
        .refused(&["link.direction is downlink"]);
}

#[test]
fn a_file_of_receivers_is_checked() {
    let lab = Lab::new();
    let attempt = |text: &str| {
        lab.write("v.csv", text);
        lab.attempt(&format!("{SMALL} victims.file=v.csv"))
    };
    attempt("x_km,y_km,gain\n1,2,30").ok().says(&["`gain` is passed over", "gain_dbi"]);
    attempt("x_km,y_km,noise_figure_db\n1,2,-3").refused(&["noise_figure_db", "v.csv:2"]);
    attempt("lat,lon\n46,8").refused(&["bare plane"]);
    attempt("x_km,y_km\n900,0").ok().warns_of_nothing();
    assert_eq!(lab.column("victims", "i_over_n_db"), [-300.0]);
}

/// −125 at the horizon, and −110 overhead.
const MASK: &str = "elevation_deg,pfd_dbw_m2_mhz\n0,-125\n90,-110";

#[test]
fn a_fleets_flux_is_the_sum_of_each_platforms_share_of_the_mask() {
    let lab = Lab::new();
    lab.write("mask.csv", MASK);
    lab.write("u.csv", "x_km,y_km\n-9,0\n8,2");
    let lone = "array.elements=1 element.pattern=isotropic selection.elements_per_user=1 users.file=u.csv power.method=equal";
    let points = (-800..=800)
        .flat_map(|x| (-800..=800).map(move |y| [f64::from(x) * 150.0, f64::from(y) * 150.0]));
    let (mut peak, mut share) = (0.0_f64, 0.0_f64);
    for [x, y] in points {
        let parts = [(-9e3, 0.0), (8e3, 2e3)].map(|(east, north): (f64, f64)| {
            let ground_m = (x - east).hypot(y - north);
            let flux = 100.0 / (4.0 * PI * (ground_m.powi(2) + 4e8) * 20.0);
            (flux, flux / from_db(-125.0 + 15.0 * 20e3_f64.atan2(ground_m).to_degrees() / 90.0))
        });
        (peak, share) = (peak.max(parts[0].0 + parts[1].0), share.max(parts[0].1 + parts[1].1));
    }
    let plain = lab.run(&format!("{lone} {FLEET} pfd.enabled=true"));
    assert_near(&[plain.number("pfd_peak_dbw_m2_mhz")], &[to_db(peak)], 0.0, 0.01);
    let masked = lab.run(&format!("{lone} {FLEET} pfd.mask=mask.csv"));
    assert_near(&[masked.number("pfd_margin_db")], &[-to_db(share)], 0.0, 0.03);
    let kept = lab.run(&format!("{lone} {FLEET} pfd.mask=mask.csv pfd.enforce=true"));
    assert_near(&[kept.number("pfd_margin_db")], &[0.03], 0.0, 0.04);
    assert_near(&lab.column("power", "power_w"), &[100.0 / share; 2], 0.02, 0.0);
}

#[test]
fn a_flying_fleet_keeps_a_border() {
    let lab = Lab::new();
    lab.write("abroad.json", r#"{"type":"Polygon","coordinates":[[[8.3,45.8],[8.8,45.8],[8.8,46.2],[8.3,46.2],[8.3,45.8]]]}"#);
    // Receivers all over the territory measure the flux again, by other code.
    let places = (0..900).map(|at| {
        format!(
            "{},{}\n",
            45.8 + f64::from(at / 30) * 0.4 / 29.0,
            8.301 + f64::from(at % 30) * 0.01
        )
    });
    lab.write("v.csv", format!("lat,lon\n{}", places.collect::<String>()));
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-115\n90,-115");
    let border = format!(
        "{SMALL} {FLEET} flight.radius_km=2 flight.steps=2 platform.latitude_deg=46 platform.longitude_deg=8 \
        pfd.mask=mask.csv pfd.region=abroad.json pfd.enforce=true victims.file=v.csv precoding.method=max-min"
    );
    let [backed_off, steered] = ["false", "true"].map(|keeps| {
        let run = lab.run(&format!("{border} precoding.keeps_limits={keeps}"));
        // A flux of −115 dBW/m²/MHz on an isotropic antenna, over a noise of −137 dBW/MHz.
        let allowed_db = -115.0 + to_db(0.15_f64.powi(2) / (4.0 * PI)) + 137.0;
        assert!(
            (-1.5..=0.02).contains(&(run.number("i_over_n_db_max") - allowed_db)),
            "{}",
            run.out
        );
        assert_near(&[run.number("pfd_margin_db")], &[0.04], 0.0, 0.06);
        run.gbps()
    });
    assert!(steered > backed_off);
}
