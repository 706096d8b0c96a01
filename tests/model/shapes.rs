//! Arrays that can be built: cosine elements, revolved surfaces, ties, and users in a disc.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use crate::support::{Lab, assert_near};

#[test]
fn a_cosine_element_has_the_gain_of_its_share_of_the_surface() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n0,0\n20,0");
    let disc = 4.0 * PI * (9.0 * PI / 2650.0) / 0.15f64.powi(2);
    for (array, peak) in [
        ("array.profile_m=[[0,0],[3,0]]", disc),
        ("array.kind=rectangular", PI),
        ("array.kind=rectangular element.gain_dbi=20", 100.0),
    ] {
        lab.run(&format!("users.file=u.csv element.pattern=cosine {array}"));
        let gains = lab.lists("gains", "gain");
        let exponent = (peak / 2.0 - 1.0).max(1.0);
        assert_near(
            &[gains[0][0], gains[1][0]],
            &[peak, peak * 0.5f64.sqrt().powf(exponent)],
            1e-12,
            0.0,
        );
    }
    lab.write("a.csv", "x,y,z\n0,0,0\n1,0,0");
    lab.attempt("array.file=a.csv element.pattern=cosine").refused(&["set element.gain_dbi"]);
}

#[test]
fn a_footprint_of_cosine_elements_peaks_at_the_exact_gain() {
    let lab = Lab::new();
    let base = "element.pattern=cosine users.count=9 selection.elements_per_user=256";
    lab.run(&format!("{base} study=coverage"));
    let exact = lab.column("rates", "spectral_efficiency");
    lab.run(&format!("{base} study=footprint beams.count=9"));
    assert_near(&lab.column("rates", "spectral_efficiency"), &exact, 0.0, 1e-3);
}

#[test]
fn a_profile_that_would_shade_itself_is_refused() {
    let check = |profile: &str, words: &[&str]| Lab::new().attempt(profile).refused(words);
    check("array.kind=revolved", &["array.profile_m is missing"]);
    check("array.profile_m=[[0,-3],[1,-1],[3,0]]", &["flattens at [1, -1]", "63.4° to 26.6°"]);
    check("array.profile_m=[[3,0],[0,-3]]", &["down or inward"]);
    check("array.profile_m=[[-1,0],[3,0]]", &["negative radius"]);
    check("array.profile_m=[[0,0],[0,3]]", &["no surface"]);
}

#[test]
fn ties_go_to_the_first_to_the_middle_or_by_lot() {
    let lab = Lab::new();
    let chosen = |settings: &str| {
        lab.run(&format!("array.kind=rectangular users.layout=grid {settings}"))
            .says(&["note: ties"]);
        lab.lists("selection", "elements")
    };
    assert!(chosen("").iter().all(|beam| beam.iter().copied().eq((0..64).map(f64::from))));
    let compact = chosen("selection.ties=compact");
    let (x_m, y_m) = (lab.column("elements", "x_m"), lab.column("elements", "y_m"));
    assert!(compact[0].iter().all(|&m| x_m[m as usize].hypot(y_m[m as usize]) < 0.35));
    let lots = chosen("selection.ties=lot");
    let different: BTreeSet<String> = lots.iter().map(|beam| format!("{beam:?}")).collect();
    assert!(
        different.len() == 16
            && lots.iter().all(|beam| beam.len() == 64 && beam.is_sorted_by(|a, b| a < b))
    );
    assert_eq!(lots, chosen("selection.ties=lot --no-cache"));
    assert_ne!(lots, chosen("selection.ties=lot seed=2"));

    // On a cylinder the strongest column is taken whole, and the lot is for the next.
    let sums = ["first", "lot"].map(|ties| {
        lab.run(&format!("array.kind=cylindrical selection.ties={ties}"));
        lab.column("coupling", "signal")
    });
    assert_near(&sums[1], &sums[0], 1e-12, 0.0);
    assert!(!lab.run("").err.contains("ties"));
}

#[test]
fn users_fill_a_disc_evenly() {
    let lab = Lab::new();
    for layout in ["uniform", "grid"] {
        lab.run(&format!("study=coverage users.layout={layout} users.count=3000 users.radius_km=40 --keep results"));
        let (x_m, y_m) = (lab.column("users", "x_m"), lab.column("users", "y_m"));
        let within = |km: f64| {
            x_m.iter().zip(&y_m).filter(|(x, y)| x.hypot(**y) <= km * 1000.001).count() as f64
        };
        assert_eq!((x_m.len(), within(40.0)), (3000, 3000.0));
        assert_near(&[within(20.0), within(36.0)], &[750.0, 2430.0], 0.0, 75.0);
    }
    lab.run("study=cells users.count=50 beams.count=7 users.radius_km=5");
    assert!(lab.column("beams", "x_m").iter().all(|x| x.abs() <= 5000.0));
    lab.attempt("users.radius_km=5 users.side_km=9").refused(&["no case uses users.side_km"]);
}

#[test]
fn tuning_gains_on_the_precoder_and_keeps_the_hardwares_limits() {
    let lab = Lab::new();
    let base = "element.pattern=cosine array.elements=400 array.radius_m=1.2 sinr.model=ricean precoding.method=max-min \
        users.layout=grid users.count=36 selection.elements_per_user=32";
    let sets = || -> Vec<BTreeSet<u64>> {
        lab.lists("selection", "elements")
            .iter()
            .map(|beam| beam.iter().map(|&m| m as u64).collect())
            .collect()
    };
    let (plain, strongest) = (lab.run(base).gbps(), sets());
    let phases = lab.run(&format!("{base} selection.method=tuned-phases")).gbps();
    assert_eq!(sets(), strongest);
    let both = lab.run(&format!("{base} selection.method=tuned")).gbps();
    assert!(sets().iter().all(|beam| beam.len() == 32));
    assert!(phases > 1.02 * plain && both > 1.02 * phases, "{plain} {phases} {both}");
    assert_eq!(
        lab.run(&format!("{base} selection.method=tuned --no-cache --keep results --threads 1"))
            .gbps(),
        both
    );

    let limited = format!("{base} selection.max_users_per_element=4 hardware.phase_bits=4");
    let before = lab.run(&limited).gbps();
    let tuned = lab.run(&format!("{limited} selection.method=tuned"));
    assert!(tuned.gbps() > before && tuned.number("max_element_load") == 4.0);
    let steps = |phase: &f64| phase / (PI / 8.0);
    assert!(
        lab.lists("selection", "phase_rad")
            .concat()
            .iter()
            .map(steps)
            .all(|n| (n - n.round()).abs() < 1e-9)
    );
    lab.attempt("sinr.model=ricean selection.method=tuned").refused(&["precoding.method"]);
}

#[test]
fn every_array_of_the_contest_keeps_to_the_same_bounds() {
    let lab = Lab::new();
    lab.haps("stage geometry contest users.layout=grid --dir out").ok();
    for shape in ["hemisphere", "disc", "cone", "drum", "panels"] {
        let [x, y, z] = ["x_m", "y_m", "z_m"]
            .map(|axis| lab.column(&format!("cases/{shape}, near_layout-grid/elements"), axis));
        let radius_m = x.iter().zip(&y).map(|(x, y)| x.hypot(*y)).fold(0.0, f64::max);
        let depth_m =
            z.iter().copied().fold(f64::MIN, f64::max) - z.iter().copied().fold(f64::MAX, f64::min);
        assert!(
            x.len().abs_diff(2650) <= 10
                && (2.85..=3.0 + 1e-9).contains(&radius_m)
                && depth_m <= 3.0,
            "{shape}"
        );
    }
}

#[test]
fn a_few_rounds_of_tuning_take_an_open_cone_past_28_gbps() {
    let run = Lab::new().run("element.pattern=cosine array.profile_m=[[1.2,-3],[3,0]] users.layout=grid users.count=256 selection.elements_per_user=256 selection.ties=lot selection.method=tuned selection.rounds=5 sinr.model=ricean power.solver=exact precoding.method=max-min --keep results");
    assert!(run.gbps() > 28.2, "{}", run.gbps());
}
