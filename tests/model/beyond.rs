//! The methods that go beyond the paper.

use std::f64::consts::TAU;

use crate::support::{Lab, assert_near};

const GRID: &str = "sinr.model=ricean power.solver=exact users.layout=grid --keep results";
const CROWD: &str = "sinr.model=ricean users.count=24 users.side_km=20";

#[test]
fn the_grids_reach_their_goals() {
    let lab = Lab::new();
    for (settings, goal_gbps) in [
        ("users.count=196 selection.method=interference-aware", 8.5),
        ("users.count=196 selection.method=interference-aware precoding.method=max-min", 17.0),
        ("users.count=256 selection.elements_per_user=256 precoding.method=max-min", 25.5),
        ("users.count=400 selection.elements_per_user=256 precoding.method=max-min", 31.0),
    ] {
        assert!(lab.run(&format!("{GRID} {settings}")).gbps() >= goal_gbps, "{settings}");
    }
}

/// Slots chosen by angles alone give 20.35 Gbit/s here.
#[test]
fn slots_refined_for_precoding_serve_a_crowd_better() {
    let crowd = "users.count=1024 selection.elements_per_user=256 schedule.rf_chains=256";
    let method = "sinr.model=ricean power.solver=exact precoding.method=max-min --keep results";
    assert!(Lab::new().run(&format!("{crowd} {method}")).gbps() >= 21.0);
}

#[test]
fn each_method_is_no_worse_than_the_one_before_on_every_array() {
    let lab = Lab::new();
    for array in ["hemispherical", "cylindrical", "rectangular", "hybrid", "panels"] {
        let aware = "selection.method=interference-aware selection.rounds=2";
        let [paper, selected, rzf, optimal, both] = [
            "",
            aware,
            "precoding.method=rzf",
            "precoding.method=max-min",
            &format!("{aware} precoding.method=max-min"),
        ]
        .map(|method| lab.run(&format!("{CROWD} array.kind={array} {method}")).gbps());
        assert!(
            selected > paper
                && optimal > paper
                && optimal >= rzf * (1.0 - 1e-6)
                && both >= optimal * (1.0 - 1e-5),
            "{array}"
        );
    }
}

/// With ties going to the lowest index, the search sees only a strip of each panel, and reaches 7.0.
#[test]
fn the_search_spans_a_panel_of_equal_gains() {
    let panel = "users.count=196 array.kind=panels selection.method=interference-aware";
    assert!(Lab::new().run(&format!("{GRID} {panel}")).gbps() > 10.0);
}

#[test]
fn the_precoder_table_mixes_the_analog_beams_to_unit_norm() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n1,1\n1,1\n2,1\n-4,9");
    for method in ["rzf", "max-min"] {
        assert!(
            lab.run(&format!("users.file=u.csv sinr.model=ricean precoding.method={method}"))
                .number("se_min")
                > 0.9
        );
        let (elements, phases) =
            (lab.lists("selection", "elements"), lab.lists("selection", "phase_rad"));
        for (real, imag) in lab.lists("precoder", "real").iter().zip(lab.lists("precoder", "imag"))
        {
            let mut sum = vec![(0.0, 0.0); 2650];
            for analog in 0..4 {
                for (&m, phase) in elements[analog].iter().zip(&phases[analog]) {
                    sum[m as usize].0 +=
                        (real[analog] * phase.cos() - imag[analog] * phase.sin()) / 8.0;
                    sum[m as usize].1 +=
                        (real[analog] * phase.sin() + imag[analog] * phase.cos()) / 8.0;
                }
            }
            assert_near(&[sum.iter().map(|(re, im)| re * re + im * im).sum()], &[1.0], 1e-6, 0.0);
        }
    }
}

#[test]
fn a_precoded_and_scheduled_design_holds_against_drawn_channels() {
    let lab = Lab::new();
    lab.write("s.toml", "schedule.rf_chains = 12\nprecoding.method = \"max-min\"\nselection.method = \"interference-aware\"");
    let case = &lab
        .haps("validate s.toml sinr.model=ricean users.count=24 --draws 500 --json")
        .ok()
        .json()[0];
    assert!(case["worst_errors"].as_f64().unwrap() < 4.5, "{case}");
    assert_near(
        &[case["drawn_gbps"].as_f64().unwrap()],
        &[lab.run("s.toml sinr.model=ricean users.count=24").gbps()],
        0.005,
        0.0,
    );
}

#[test]
fn the_limit_on_an_elements_users_is_kept_and_the_loads_reported() {
    let lab = Lab::new();
    assert!(lab.run(CROWD).number("max_element_load") > 2.0);
    for method in ["strongest", "interference-aware"] {
        let run = lab
            .run(&format!("{CROWD} selection.max_users_per_element=2 selection.method={method}"));
        let (mut beams, mut watts) = (vec![0.0; 2650], vec![0.0; 2650]);
        for (chosen, power_w) in
            lab.lists("selection", "elements").iter().zip(lab.column("power", "power_w"))
        {
            assert_eq!(chosen.len(), 64);
            chosen.iter().for_each(|&m| {
                (beams[m as usize], watts[m as usize]) =
                    (beams[m as usize] + 1.0, watts[m as usize] + power_w / 64.0)
            });
        }
        assert_eq!((lab.column("loads", "beams"), run.number("max_element_load")), (beams, 2.0));
        assert_near(
            &[run.number("peak_element_power_w")],
            &[watts.into_iter().fold(0.0, f64::max)],
            1e-9,
            0.0,
        );
    }
}

#[test]
fn slots_fit_the_chains_and_share_time_for_equal_rates() {
    let lab = Lab::new();
    let together = lab.run(CROWD).gbps();
    assert!(lab.run(&format!("{CROWD} schedule.rf_chains=9")).gbps() > 1.5 * together);
    let [slots, shares, powers] =
        ["slot", "time_share", "power_w"].map(|column| lab.column("power", column));
    let mut time = 0.0;
    for slot in [0.0, 1.0, 2.0] {
        let members: Vec<usize> = (0..24).filter(|&beam| slots[beam] == slot).collect();
        assert_near(
            &[members.len() as f64, members.iter().map(|&beam| powers[beam]).sum()],
            &[8.0, 100.0],
            1e-9,
            0.0,
        );
        time += shares[members[0]];
    }
    let rates = lab.column("rates", "rate_bps");
    assert_near(&[time], &[1.0], 1e-12, 0.0);
    assert_near(&rates, &[rates[0]; 24], 1e-5, 0.0);
}

#[test]
fn rates_follow_the_demands_from_a_file_or_a_list() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km,demand_mbps\n0,0,10\n9,9,20\n-20,5,40\n5,-25,5");
    for how in [
        "power.method=max-min-demand",
        "power.demand_mbps=[10,20,40,5] power.solver=exact schedule.rf_chains=2",
    ] {
        lab.run(&format!("users.file=u.csv {how}"));
        let rates = lab.column("rates", "rate_bps");
        assert_near(&rates, &[1.0, 2.0, 4.0, 0.5].map(|share| share * rates[0]), 1e-4, 0.0);
    }
}

#[test]
fn flawed_hardware_costs_what_theory_says() {
    let lab = Lab::new();
    let mean_snr = |flaw: &str| {
        lab.run(&format!("study=coverage users.count=900 selection.elements_per_user=256 {flaw}"));
        lab.column("rates", "sinr")
    };
    let ideal = mean_snr("");
    let share = |flaw: &str| {
        mean_snr(flaw).iter().zip(&ideal).map(|(flawed, ideal)| flawed / ideal).sum::<f64>() / 900.0
    };
    let found = [
        share("hardware.phase_error_deg=30"),
        share("hardware.failed_fraction=0.2"),
        share("hardware.phase_bits=2"),
    ];
    let half_step = TAU / 8.0;
    assert_near(
        &found,
        &[(-30f64.to_radians().powi(2)).exp(), 0.64, (half_step.sin() / half_step).powi(2)],
        0.025,
        0.0,
    );
    assert!(
        lab.lists("selection", "phase_rad")[0]
            .iter()
            .all(|phase| (phase / (TAU / 4.0)).fract().abs() < 1e-12)
    );
    assert!(share("hardware.failed_fraction=0.2 hardware.failures_known=true") > 0.75);
    assert!(
        share("hardware.roll_deg=10") > 0.98
            && share("hardware.roll_deg=10 hardware.attitude_known=false") < 0.1
    );
}

#[test]
fn roll_pitch_and_yaw_turn_the_array_as_an_aircraft() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n-20,0\n0,20\n20,0");
    for (attitude, lit) in [
        ("hardware.roll_deg=45", 0),
        ("hardware.pitch_deg=45", 1),
        ("hardware.pitch_deg=45 hardware.yaw_deg=90", 2),
    ] {
        lab.run(&format!("users.file=u.csv array.kind=rectangular {attitude}"));
        assert_near(&lab.lists("gains", "gain")[lit][..1], &[51.84], 1e-9, 0.0);
    }
}

#[test]
fn the_papers_element_does_not_fit() {
    let run = Lab::new().run("").says(&["do not fit"]);
    assert_near(
        &[run.number("element_area_needed_m2"), run.number("element_area_m2")],
        &[0.093, 0.021],
        0.0,
        5e-4,
    );
}

/// With the flux asked for, the rates come from the dense weights, and else through the analog beams.
#[test]
fn precoded_rates_and_loads_are_the_same_by_both_routes() {
    let lab = Lab::new();
    let found = |more: &str| {
        lab.run(&format!(
            "sinr.model=ricean precoding.method=max-min array.elements=200 users.count=21 \
             schedule.rf_chains=12 hardware.phase_error_deg=9 hardware.failed_fraction=0.1 {more}"
        ));
        [lab.column("rates", "sinr"), lab.column("loads", "power_w"), lab.column("loads", "beams")]
            .concat()
    };
    assert_near(&found(""), &found("pfd.enabled=true"), 1e-9, 1e-15);
}

/// A table of all pairs, refined for the precoder, gives these users 8.146 Gbit/s.
#[test]
fn slots_for_over_a_thousand_users_are_as_good_without_a_table_of_all_pairs() {
    let lab = Lab::new();
    let run = lab.run("element.pattern=cosine selection.elements_per_user=256 sinr.model=ricean power.solver=exact precoding.method=max-min users.count=1100 schedule.rf_chains=64 --keep results");
    assert!(run.gbps() > 8.146, "{}", run.gbps());
    let slots = lab.column("schedule", "slot");
    assert!((0..18).all(|slot| {
        (61..=62).contains(&slots.iter().filter(|&&own| own == f64::from(slot)).count())
    }));
}

/// Among random users some stand close together. In single precision this search reaches only 7.05 Gbit/s.
#[test]
fn tuned_phases_keep_their_rate_where_users_stand_close_together() {
    let run = Lab::new().run("element.pattern=cosine selection.elements_per_user=256 sinr.model=ricean power.solver=exact precoding.method=max-min users.count=64 users.drops=3 selection.method=tuned-phases selection.rounds=4 --keep results");
    assert!(run.gbps() > 7.3, "{}", run.gbps());
}
