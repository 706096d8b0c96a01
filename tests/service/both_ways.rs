//! `service.uplink_mbps`: the same users, served in both directions.

use haps_pipeline::{Run, Silent};
use haps_scenario::Pipeline;

use crate::support::{Lab, assert_near};

const BASE: &str = "preset=buildable array.elements=300 array.radius_m=0.8 selection.elements_per_user=40 users.count=24 users.side_km=70 link.rate_model=nr precoding.method=rzf";

#[test]
fn for_everyone_the_uplink_is_that_of_a_run_of_its_own() {
    for mix in [
        "",
        "schedule.rf_chains=5 platform.positions_km=[[-9,0],[9,0]]",
        "schedule.method=best flight.radius_km=1 flight.steps=2 flight.lag_s=2",
    ] {
        let (lab, keys) =
            (Lab::new(), format!("{BASE} {mix} power.method=equal terminal.power_dbm=30"));
        lab.run(&format!("{keys} link.direction=uplink"));
        let uplink = lab.column("rates", "rate_bps");
        let mbps = uplink.iter().sum::<f64>() / uplink.len() as f64 / 1e6;
        let outcome = lab.run(&format!(
            "{keys} service.target_mbps=2 service.uplink_mbps={mbps} power.element_limit_dbm=20"
        ));
        assert_near(&lab.column("rates", "uplink_rate_bps"), &uplink, 1e-6, 0.0);
        let both = lab
            .column("rates", "rate_bps")
            .iter()
            .zip(&uplink)
            .filter(|(down, up)| **down >= 2e6 && **up >= 1e6 * mbps)
            .count();
        assert!(0 < both && both < uplink.len(), "{both}");
        assert_near(
            &[outcome.number("target_met_fraction")],
            &[both as f64 / uplink.len() as f64],
            0.0,
            1e-9,
        );
    }
}

#[test]
fn neither_direction_spends_time_on_a_user_that_the_other_cannot_serve() {
    for mix in [
        "",
        "schedule.effort=quick platform.positions_km=[[-9,0],[9,0]]",
        "schedule.method=fewest schedule.rf_chains=6",
    ] {
        let (lab, keys) =
            (Lab::new(), format!("{BASE} {mix} service.policy=most-served service.target_mbps=3"));
        let one_way = lab.run(&keys).number("target_met_fraction");
        let both_ways = lab
            .run(&format!("{keys} service.uplink_mbps=6 terminal.power_dbm=14"))
            .number("target_met_fraction");
        assert!(0.0 < both_ways && both_ways < one_way, "{mix}: {both_ways} {one_way}");
        let ([down, up], causes) = (
            ["rate_bps", "uplink_rate_bps"].map(|column| lab.column("rates", column)),
            lab.table("rates").texts("cause").unwrap(),
        );
        let slots = ["slot", "uplink_slot"].map(|column| lab.column("schedule", column));
        for user in 0..24 {
            let is_served = causes[user].is_empty();
            assert_eq!([slots[0][user] >= 0.0, slots[1][user] >= 0.0], [is_served; 2]);
            assert!(if is_served {
                down[user] >= 3e6 && up[user] >= 6e6
            } else {
                down[user] + up[user] == 0.0
            });
        }
        // Who is weak in the uplink alone is weak here.
        lab.run(&format!(
            "{keys} link.direction=uplink service.target_mbps=6 terminal.power_dbm=14"
        ));
        let weak =
            |causes: &[String]| (0..24).filter(|&user| causes[user] == "weak").collect::<Vec<_>>();
        let in_uplink = weak(&lab.table("rates").texts("cause").unwrap());
        assert!(!in_uplink.is_empty());
        assert_eq!(weak(&causes), in_uplink, "{mix}");
    }
}

#[test]
fn an_uplink_target_with_no_meaning_is_refused() {
    let lab = Lab::new();
    lab.attempt("service.uplink_mbps=1").refused(&["the downlink has none"]);
    lab.attempt("service.uplink_mbps=1 service.target_mbps=1 study=cells")
        .refused(&["study is multi-user"]);
    lab.attempt("service.uplink_mbps=1 service.target_mbps=1 link.direction=uplink")
        .refused(&["link.direction is downlink"]);
    let pipeline =
        Pipeline::from_text("own", "service = { target_mbps = 1, uplink_mbps = 1 }", &[]).unwrap();
    let error = Run::new(pipeline).allocator(|_| Ok(vec![1.0; 16])).finish(&Silent).err().unwrap();
    assert!(error.cause().contains("for one direction"), "{error:?}");
}
