//! Seeded properties of the allocations, on couplings that span many decades.

use haps_numerics::{Purpose, stream};
use haps_scenario::Settings;
use haps_tables::{Coupling, Ragged};
use rand::RngExt;

fn problems() -> impl Iterator<Item = Coupling> {
    (0..150).map(|seed| {
        let rng = &mut stream(seed, Purpose::Users, 0, [0; 2]);
        let (users, noise_decade, sparse) =
            (rng.random_range(1..25), rng.random_range(-6.0..4.0), rng.random_bool(0.3));
        let mut decades = |count: usize, low: f64, high: f64| {
            (0..count).map(|_| 10f64.powf(rng.random_range(low..high))).collect::<Vec<f64>>()
        };
        let coupling = decades(users * users, -4.0, 3.0)
            .into_iter()
            .map(|c| if sparse && c < 10.0 { 0.0 } else { c });
        let coupling = Ragged::even(coupling.collect(), users);
        Coupling {
            signal: decades(users, 1.0, 4.0),
            noise_w: decades(users, noise_decade, noise_decade + 2.0),
            coupling,
        }
    })
}

fn powers(problem: &Coupling, overrides: &[&str]) -> Vec<f64> {
    haps_power::allocate(&Settings::with(overrides).unwrap(), problem, None, None)
        .unwrap()
        .0
        .power_w
}

fn least_sinr(problem: &Coupling, overrides: &[&str]) -> f64 {
    problem.sinr(&powers(problem, overrides)).into_iter().fold(f64::MAX, f64::min)
}

#[test]
fn lp_and_exact_agree_on_equal_sinrs_that_spend_the_budget() {
    for problem in problems() {
        let [lp, exact] =
            ["power.solver=lp", "power.solver=exact"].map(|solver| powers(&problem, &[solver]));
        let optimum = problem.sinr(&exact)[0];
        for powers in [&lp, &exact] {
            assert!((powers.iter().sum::<f64>() - 100.0).abs() < 1e-9);
            assert!(problem.sinr(powers).iter().all(|sinr| (sinr / optimum - 1.0).abs() < 2e-6));
        }
        assert!(lp.iter().zip(&exact).all(|(lp, exact)| (lp / exact - 1.0).abs() < 1e-3));
    }
}

#[test]
fn more_power_never_hurts_and_nothing_beats_the_optimum() {
    for problem in problems() {
        let optima = ["platform.power_dbm=20", "platform.power_dbm=50", "platform.power_dbm=53"]
            .map(|budget| least_sinr(&problem, &[budget, "power.solver=exact"]));
        assert!(optima.is_sorted_by(|low, high| *low <= high * (1.0 + 1e-8)));
        for other in ["power.method=equal", "power.method=proportional-fair", "power.solver=paper"]
        {
            assert!(least_sinr(&problem, &[other]) <= optima[1] * (1.0 + 1e-8));
        }
        assert!(least_sinr(&problem, &["power.solver=paper"]) >= optima[1].min(1500.0) - 0.01);
    }
}

#[test]
fn no_shift_of_power_raises_the_proportional_fair_sum() {
    for problem in problems() {
        let utility =
            |powers: &[f64]| problem.sinr(powers).iter().map(|sinr| sinr.ln_1p().ln()).sum::<f64>();
        let best = powers(&problem, &["power.method=proportional-fair"]);
        for (user, factor) in (0..best.len()).flat_map(|user| [(user, 0.98), (user, 1.02)]) {
            let mut shifted = best.clone();
            shifted[user] *= factor;
            let shifted: Vec<f64> =
                haps_numerics::normalise(shifted).iter().map(|share| 100.0 * share).collect();
            assert!(utility(&shifted) <= utility(&best) + 1e-9);
        }
    }
}

#[test]
fn demands_are_met_in_equal_measure() {
    for (problem, solver) in
        problems().zip(["power.solver=exact", "power.solver=lp"].iter().cycle())
    {
        let demands: Vec<f64> =
            (0..problem.signal.len()).map(|user| [1.0, 3.0, 10.0][user % 3]).collect();
        let sinr =
            problem.sinr(&powers(&problem, &[solver, &format!("power.demand_mbps={demands:?}")]));
        assert!(
            sinr.iter()
                .zip(&demands)
                .all(|(own, demand)| (own.ln_1p() / demand / sinr[0].ln_1p() - 1.0).abs() < 1e-5)
        );
    }
}
