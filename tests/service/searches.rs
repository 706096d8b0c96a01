//! Properties on seeded crowds: more hardware serves no worse, and no search ends below its start.

use haps_scenario::Settings;
use haps_tables::Power;
use rayon::prelude::*;

use crate::support::Lab;

const SMALL: &str = "array.elements=120 array.radius_m=0.55 element.pattern=cosine selection.elements_per_user=24 sinr.model=ricean";
/// A town in the countryside, from which each seed draws its own users.
const CROWD: &str = "users.file=towns.csv users.layout=population users.count=16 users.spread_km=4";
const TOWNS: &str = "x_km,y_km,population\n-4,1,500\n12,-9,150\n8,14,150\n-18,-12,100";
const FLEETS: [&str; 3] = ["[[0,0]]", "[[0,0],[10,-5]]", "[[0,0],[10,-5],[-9,-4]]"];

type Score = fn(&[f64]) -> f64;
const LEAST: Score = |rates| rates[0];
const SUM: Score = |rates| rates.iter().sum();
const PRODUCT: Score =
    |rates| rates.iter().map(|rate| rate.ln() / rates.len() as f64).sum::<f64>().exp();

/// The rates, in order, under each of `variants`.
fn rates(settings: &str, variants: &[String]) -> Vec<Vec<f64>> {
    let lab = Lab::new();
    lab.write("towns.csv", TOWNS);
    let under = |variant: &String| {
        lab.run(&format!("{SMALL} {CROWD} {settings} {variant}"));
        let mut rates = lab.column("rates", "rate_bps");
        rates.sort_by(f64::total_cmp);
        rates
    };
    variants.iter().map(under).collect()
}

/// Each of `links` under each of three seeds.
fn seeded(links: &[&str]) -> Vec<String> {
    (0..3).flat_map(|seed| links.iter().map(move |link| format!("{link} seed={seed}"))).collect()
}

const LINKS: [&str; 5] = [
    "",
    "link.direction=uplink",
    "power.element_limit_dbm=15",
    "precoding.method=max-min link.rate_model=nr",
    "precoding.method=rzf link.direction=uplink",
];

#[test]
fn the_least_rate_never_falls_with_more_chains_or_platforms() {
    let chains = [2, 4, 7, 16]
        .map(|chains| format!("schedule.rf_chains={chains} platform.positions_km={}", FLEETS[1]));
    let fleets = FLEETS.map(|fleet| format!("schedule.rf_chains=8 platform.positions_km={fleet}"));
    let falls = |link: &String| {
        let ladders = [&chains[..], &fleets].map(|ladder| {
            let all = rates(&format!("{link} schedule.method=best"), ladder);
            all.iter().map(|rates| rates[0]).collect::<Vec<_>>()
        });
        let rises = |least: &Vec<f64>| {
            (0..least.len()).all(|more| {
                least[..=more].iter().all(|&less| less > 0.0 && least[more] >= 0.98 * less)
            })
        };
        (!ladders.iter().all(rises)).then(|| format!("{link}: {ladders:.0?}"))
    };
    assert_eq!(seeded(&LINKS).par_iter().filter_map(falls).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn no_search_is_worse_than_the_method_that_it_starts_from() {
    let served: Score =
        |rates| rates.iter().filter(|&&rate| rate >= 8e6 * (1.0 - 1e-9)).count() as f64;
    let aware = "selection.method=interference-aware selection.rounds=1";
    let others = ["power.method=equal", "power.method=max-min", "power.method=proportional-fair"];
    let searches: [(&str, &[&str], Score); 6] = [
        (aware, &[""], LEAST),
        ("precoding.method=max-min", &[""], LEAST),
        ("schedule.method=best schedule.rf_chains=6", &["schedule.rf_chains=6"], LEAST),
        ("service.policy=most-served service.target_mbps=8", &["", "schedule.method=best"], served),
        ("power.method=proportional-fair", &others[..2], PRODUCT),
        ("power.method=sum-rate", &others, SUM),
    ];
    let fleet = format!("platform.positions_km={}", FLEETS[1]);
    let losses = |link: &String| {
        let loses = |&(search, starts, score): &(&str, &[&str], Score)| {
            let variants: Vec<String> =
                [search].iter().chain(starts).map(|&own| own.to_owned()).collect();
            let scores: Vec<f64> =
                rates(link, &variants).iter().map(|rates| score(rates)).collect();
            scores
                .iter()
                .any(|&start| scores[0] < start * (1.0 - 1e-4))
                .then(|| format!("{link} {search}: {scores:.0?}"))
        };
        searches.iter().filter_map(loses).collect::<Vec<_>>()
    };
    let links = seeded(&[LINKS[0], LINKS[1], LINKS[2], &fleet]);
    assert_eq!(links.par_iter().flat_map(losses).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn steering_around_limits_is_chosen_by_the_objective_of_the_power_method() {
    let steering = ["true", "false"].map(|keeps| {
        format!("precoding.method=rzf power.element_limit_dbm=25 precoding.keeps_limits={keeps}")
    });
    for (method, score) in [("equal", LEAST), ("proportional-fair", PRODUCT), ("sum-rate", SUM)] {
        seeded(&[&format!("power.method={method}")]).par_iter().for_each(|link| {
            let rates = rates(link, &steering);
            assert!(score(&rates[0]) >= score(&rates[1]) * (1.0 - 1e-4), "{link}: {rates:.0?}");
        });
    }
}

#[test]
fn no_objective_gains_by_losing_a_user() {
    for method in ["max-min", "equal", "proportional-fair", "sum-rate"] {
        for modem in ["shannon", "nr"] {
            let keys = [format!("power.method={method}"), format!("link.rate_model={modem}")];
            let settings = Settings::with(&[&keys[0], &keys[1]]).unwrap();
            let merit = |sinr: [f64; 4]| {
                let power = Power { power_w: vec![1.0; 4], sinr: Some(sinr.into()), turns: None };
                haps_power::merit(&settings, &power, None).unwrap()
            };
            // The first is below the floor of `nr`, and the last above its cap.
            let sinr = [0.01, 0.2, 30.0, 1e4];
            for lost in 0..4 {
                let mut without = sinr;
                without[lost] = 0.0;
                assert!(merit(without) < merit(sinr), "{keys:?} {lost}");
            }
        }
    }
}
