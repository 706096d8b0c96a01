//! Seeded problems with limits: no method breaks one, and the two solvers find the same optimum.

use haps_numerics::{Purpose, stream};
use haps_power::Request;
use haps_scenario::Settings;
use haps_tables::{Allocation, Coupling, Limits, Ragged, Schedule};
use rand::RngExt;

/// Values over many decades, of which some are zero.
fn problem(seed: u64) -> (Coupling, Limits, Schedule) {
    let rng = &mut stream(seed, Purpose::Users, 0, [0; 2]);
    let (users, rows, slots) =
        (rng.random_range(1..14), rng.random_range(1..200), rng.random_range(1..3));
    let (sparse, top) = ([0.0, 0.5, 0.9][seed as usize % 3], rng.random_range(-3.0..2.0));
    let mut values = |count: usize, zeros: f64, low: f64, high: f64| -> Vec<f64> {
        let mut value =
            |_| if rng.random_bool(zeros) { 0.0 } else { 10f64.powf(rng.random_range(low..high)) };
        (0..count).map(&mut value).collect()
    };
    let coupling = Ragged::even(values(users * users, sparse, top - 4.0, top), users);
    let coupling = Coupling {
        signal: values(users, 0.05, 1.0, 3.0),
        noise_w: values(users, 0.0, -3.0, 1.0),
        coupling,
    };
    let mut limits = Limits::default();
    for row in 0..rows {
        limits.push(
            format!("row {row}"),
            values(users, sparse, -3.0, 0.0),
            values(1, 0.0, -2.0, 2.0)[0],
        );
    }
    (coupling, limits, Schedule { slot: (0..users).map(|user| user % slots).collect() })
}

/// The allocation, and the greatest load of any limit in each slot that has power.
fn solve(seed: u64, overrides: &str) -> (Allocation, Vec<f64>) {
    let settings = Settings::with(&overrides.split(' ').collect::<Vec<_>>()).unwrap();
    let (coupling, limits, schedule) = problem(seed);
    let mut request = Request::new(&settings, &coupling);
    request.schedule = Some(&schedule);
    let allocation = request
        .allocate(&limits, &mut Vec::new())
        .unwrap_or_else(|error| panic!("{seed} {overrides}: {error}"));
    let power_w = &allocation.power.power_w;
    let fullest = |slot: Vec<usize>| {
        let total = |weight: &dyn Fn(usize) -> f64| {
            slot.iter().map(|&beam| weight(beam) * power_w[beam]).sum::<f64>()
        };
        let mut loads: Vec<f64> =
            limits.rows().map(|(_, row, bound)| total(&|beam| row[beam]) / bound).collect();
        loads.push(total(&|_| 1.0) / settings.total_power_w(slot.len()));
        if settings.is_uplink() || overrides.contains("fixed") {
            loads.extend(slot.iter().map(|&beam| power_w[beam] / settings.beam_w()));
        }
        loads.into_iter().fold(0.0, f64::max)
    };
    let loads = schedule.groups().into_iter().map(fullest).filter(|&load| load > 0.0).collect();
    (allocation, loads)
}

#[test]
fn every_method_fills_a_limit_and_breaks_none() {
    for seed in 0..150 {
        for direction in ["downlink", "uplink"] {
            for method in [
                "solver=lp",
                "solver=exact",
                "solver=paper",
                "method=equal",
                "method=fixed",
                "method=proportional-fair",
                "demand_mbps=10",
            ] {
                let (_, loads) = solve(seed, &format!("link.direction={direction} power.{method}"));
                assert!(
                    loads.iter().all(|load| (load - 1.0).abs() < 1e-9),
                    "{seed} {direction} {method}: {loads:?}"
                );
            }
        }
    }
}

/// Equal SINRs that fill a limit are optimal: a higher SINR needs more of every power.
#[test]
fn both_solvers_give_equal_sinrs_and_the_same_powers() {
    for seed in 0..400 {
        for direction in ["downlink", "uplink"] {
            let [lp, exact] = ["lp", "exact"].map(|solver| {
                solve(seed, &format!("link.direction={direction} power.solver={solver}")).0.power
            });
            let (sinr, slots) = (exact.sinr.as_ref().unwrap(), exact.schedule().groups());
            for beam in (0..sinr.len()).filter(|&beam| sinr[beam] > 0.0) {
                let slot = slots.iter().find(|slot| slot.contains(&beam)).unwrap();
                let common = slot.iter().map(|&other| sinr[other]).fold(0.0, f64::max);
                assert!((sinr[beam] / common - 1.0).abs() < 1e-6, "{seed} {direction}");
                assert!(
                    (lp.sinr.as_ref().unwrap()[beam] / common - 1.0).abs() < 1e-5,
                    "{seed} {direction}"
                );
                assert!(
                    (lp.power_w[beam] / exact.power_w[beam] - 1.0).abs() < 1e-3,
                    "{seed} {direction}"
                );
            }
        }
    }
}
