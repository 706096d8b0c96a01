//! The payload's columns of the summary, and each drop's statistics.

use haps_tables::Batch;

use crate::support::{Lab, assert_near};

const COSTS: &str = "payload.amplifier_efficiency=0.25 payload.chain_w=2 payload.shifter_w=0.1 payload.element_w=0.5 payload.fixed_w=30";
const PANEL: &str =
    "array.kind=rectangular array.rows=10 array.columns=12 element.pattern=3gpp sinr.model=ricean";

#[test]
fn the_summary_counts_the_hardware_and_prices_it() {
    let lab = Lab::new();
    let columns = [
        "elements",
        "element_gain_dbi",
        "spacing_wavelengths",
        "rf_chains",
        "phase_shifters",
        "dc_power_w",
    ];
    // 100 W are sent at an efficiency of a quarter, and the elements and the rest draw 90 W.
    for (more, chains, shifters) in [
        ("selection.elements_per_user=20", 16.0, 320.0),
        ("selection.elements_per_user=20 schedule.rf_chains=6", 6.0, 120.0),
        ("selection.method=digital", 120.0, 0.0),
    ] {
        let run = lab.run(&format!("{PANEL} {COSTS} users.drops=2 {more}"));
        let dc_power_w = 490.0 + 2.0 * chains + 0.1 * shifters;
        assert_near(
            &columns.map(|name| run.number(name)),
            &[120.0, 8.0, 0.5, chains, shifters, dc_power_w],
            1e-6,
            0.0,
        );
        assert_near(
            &[run.number("energy_efficiency_mbit_j")],
            &[1e3 * run.gbps() / dc_power_w],
            1e-6,
            0.0,
        );
    }
    assert!(lab.run(PANEL).json()["summary"][0].get("dc_power_w").is_none());
    lab.attempt(&format!("{PANEL} {COSTS} link.direction=uplink"))
        .refused(&["link.direction is downlink"]);
}

#[test]
fn each_platform_of_a_fleet_pays_for_its_own_busiest_slot() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n-9,0\n-12,5\n-14,-5\n10,0");
    let fleet = "users.file=u.csv platform.positions_km=[[-10,0],[10,0],[0,90]] power.method=equal selection.elements_per_user=20";
    let run = lab.run(&format!("{PANEL} {COSTS} {fleet}"));
    // The third platform has no beam, and sends nothing.
    let expected = 2.0 * 400.0 + 4.0 * (2.0 + 20.0 * 0.1) + 3.0 * 90.0;
    assert_near(
        &["rf_chains", "phase_shifters", "dc_power_w"].map(|name| run.number(name)),
        &[3.0, 60.0, expected],
        1e-9,
        0.0,
    );
}

#[test]
fn any_study_has_the_lobes_of_the_pattern_study() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n-9,0\n12,5");
    let shared = format!("{PANEL} power.method=fixed");
    let pattern = lab.run(&format!("{shared} study=pattern beams.file=u.csv"));
    for study in [
        "users.file=u.csv",
        "study=footprint beams.file=u.csv users.count=40000",
        "study=cells beams.file=u.csv",
    ] {
        let run = lab.run(&format!("{shared} {study} lobes.enabled=true"));
        let columns = ["gain_dbi_min", "sidelobe_db_max", "width_deg_max", "eirp_dbm_max"];
        assert_near(
            &columns.map(|name| run.number(name)),
            &columns.map(|name| pattern.number(name)),
            1e-9,
            0.0,
        );
        assert_eq!(lab.table("lobes").rows(), 2);
    }
}

#[test]
fn each_drop_has_its_own_statistics() {
    let lab = Lab::new();
    let run = lab
        .run("users.count=5 users.drops=3 power.method=equal service.target_mbps=90 keep=results");
    let (rates, efficiencies) =
        (lab.column("rates", "rate_bps"), lab.column("rates", "spectral_efficiency"));
    let each = |values: &[f64], of: fn(&[f64]) -> f64| values.chunks(5).map(of).collect::<Vec<_>>();
    let jain = each(&rates, |own| {
        own.iter().sum::<f64>().powi(2) / own.iter().map(|r| 5.0 * r * r).sum::<f64>()
    });
    for (column, expected) in [
        ("drop", vec![0.0, 1.0, 2.0]),
        ("sum_rate_gbps", each(&rates, |own| own.iter().sum::<f64>() / 1e9)),
        ("se_min", each(&efficiencies, |own| own.iter().copied().fold(f64::MAX, f64::min))),
        ("jain_index", jain.clone()),
        (
            "target_met_fraction",
            each(&rates, |own| own.iter().filter(|&&r| r >= 90e6).count() as f64 / 5.0),
        ),
    ] {
        assert_near(&lab.column("drops", column), &expected, 1e-12, 0.0);
    }
    assert_near(&[run.number("jain_index_mean")], &[jain.iter().sum::<f64>() / 3.0], 1e-12, 0.0);
}

#[test]
fn the_slot_with_the_most_elements_sets_the_phase_shifters() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n-9,0\n12,5\n0,0");
    let settings = format!(
        "{PANEL} {COSTS} users.file=u.csv selection.elements_per_user=[8,8,100] schedule.rf_chains=2"
    );
    lab.run(&settings);
    let slots = Batch::default().indices("beam", 0..3).indices("slot", [0, 0, 1].into_iter());
    lab.write_table("out/schedule.parquet", slots);
    for stage in ["selection", "coupling", "power", "rate", "aggregate"] {
        lab.haps(&format!("stage {stage} {settings} --dir out")).ok();
    }
    assert_near(
        &["rf_chains", "phase_shifters", "dc_power_w"].map(|name| lab.column("summary", name)[0]),
        &[2.0, 100.0, 490.0 + 2.0 * 2.0 + 0.1 * 100.0],
        1e-9,
        0.0,
    );
}
