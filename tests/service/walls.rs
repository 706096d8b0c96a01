//! Users indoors.

use haps_gain::wall_loss_db;
use haps_scenario::settings::Building;

use crate::model::reference::{groups, values};
use crate::support::{Lab, assert_near};

/// The standard normal deviate that is not passed with this probability, by Simpson's rule and bisection.
fn deviate(probability: f64) -> f64 {
    let density = |x: f64| (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
    let below = |x: f64| {
        let part = |step: u32| {
            [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)]
                .map(|(at, weight)| weight * density((f64::from(step) + at) * x / 100.0))
        };
        0.5 + (0..100).flat_map(part).sum::<f64>() * x / 600.0
    };
    (1..40).fold(0.0, |x, halving| x + 8.0 * (probability - below(x)).signum() / 2f64.powi(halving))
}

#[test]
fn a_walls_loss_is_the_references() {
    let rows = groups("walls").into_values().next().unwrap();
    let [carrier_ghz, elevation_deg, probability] =
        ["carrier_ghz", "elevation_deg", "probability"].map(|column| values(&rows, column));
    let loss_db = |row: usize| {
        let building = if rows[row]["building"] == "efficient" {
            Building::Efficient
        } else {
            Building::Traditional
        };
        wall_loss_db(building, carrier_ghz[row], elevation_deg[row], deviate(probability[row]))
    };
    assert_near(
        &(0..rows.len()).map(loss_db).collect::<Vec<_>>(),
        &values(&rows, "loss_db"),
        0.0,
        0.005,
    );
}

#[test]
fn the_share_indoors_draw_their_walls_once() {
    let lab = Lab::new();
    let gains_db = |more: &str| {
        lab.run(&format!("study=coverage array.elements=20 selection.elements_per_user=2 users.count=2500 users.side_km=0.1 link.model=tr38811 {more}"));
        lab.column("gains", "path_gain_db")
    };
    let outdoors = gains_db("");
    let losses_db = |more: &str| {
        outdoors.iter().zip(gains_db(more)).map(|(out, own)| out - own).collect::<Vec<f64>>()
    };
    let (some, mut all) =
        (losses_db("users.indoor_fraction=0.3"), losses_db("users.indoor_fraction=1"));
    // The shadowing stays as it was, and whoever is indoors has the same wall under any share.
    assert!(some.iter().zip(&all).all(|(some, all)| *some == 0.0 || (some - all).abs() < 1e-9));
    let share = some.iter().filter(|&&loss| loss > 0.0).count() as f64 / 2500.0;
    assert_near(&[share], &[0.3], 0.0, 0.03);
    all.sort_by(f64::total_cmp);
    let expected =
        [0.1, 0.5, 0.9].map(|share| wall_loss_db(Building::Traditional, 2.0, 90.0, deviate(share)));
    assert_near(&[all[250], all[1250], all[2250]], &expected, 0.0, 1.2);
    lab.attempt("users.indoor_fraction=0.3 link.carrier_ghz=140").refused(&["P.2109", "140 GHz"]);
}
