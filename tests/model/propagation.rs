//! Environments, TR 38.811, the round Earth and the flux on the ground.

use std::f64::consts::PI;

use crate::support::{Lab, assert_near};

fn free_space_db(distance_m: f64, wavelength_m: f64) -> f64 {
    20.0 * (wavelength_m / (4.0 * PI * distance_m)).log10()
}

#[test]
fn an_environment_is_its_four_parameters() {
    let lab = Lab::new();
    for (name, [a, b, los, nlos]) in [
        ("suburban", [4.88, 0.43, 0.1, 21.0]),
        ("dense-urban", [12.08, 0.11, 1.6, 23.0]),
        ("high-rise", [27.23, 0.08, 2.3, 34.0]),
    ] {
        let own = lab
            .run(&format!(
                "link.a={a} link.b={b} link.los_excess_db={los} link.nlos_excess_db={nlos}"
            ))
            .gbps();
        assert_eq!(lab.run(&format!("link.environment={name}")).gbps(), own);
        assert_ne!(lab.run("").gbps(), own);
    }
}

#[test]
fn tr38811_draws_the_statistics_of_its_tables() {
    let lab = Lab::new();
    // An elevation of 29.7°, and so the row of 30°.
    lab.write("u.csv", "x_km,y_km\n35,0");
    let base = "users.file=u.csv link.model=tr38811 array.elements=64 link.environment=dense-urban";
    for (carrier_ghz, los_sigma, clutter, k_db) in [(2.0, 2.9, 29.0, 9.3), (20.0, 2.7, 37.5, 12.9)]
    {
        lab.run(&format!(
            "{base} link.carrier_ghz={carrier_ghz} users.drops=4000 power.method=equal"
        ));
        assert_eq!(lab.column("gains", "los_probability")[0], 0.398);
        let free_space = free_space_db(35e3f64.hypot(20e3), 0.3 / carrier_ghz);
        let users = lab
            .column("gains", "path_gain_db")
            .into_iter()
            .map(|gain| free_space - gain)
            .zip(lab.column("gains", "rician_k"));
        let (seen, hidden): (Vec<_>, Vec<_>) = users.partition(|(_, k)| *k > 0.0);
        let mean = |users: &[(f64, f64)], of: fn(&(f64, f64)) -> f64| {
            users.iter().map(of).sum::<f64>() / users.len() as f64
        };
        assert_near(&[seen.len() as f64 / 4000.0], &[0.398], 0.0, 0.025);
        let found = [
            mean(&seen, |user| user.0 * user.0).sqrt(),
            mean(&hidden, |user| user.0),
            mean(&seen, |user| 10.0 * user.1.log10()),
        ];
        assert_near(&found, &[los_sigma, clutter, k_db], 0.06, 0.0);
        lab.run(&format!("{base} link.carrier_ghz={carrier_ghz} link.shadowing=false"));
        assert_near(
            &lab.column("gains", "path_gain_db"),
            &[free_space - 0.602 * clutter],
            1e-12,
            0.0,
        );
    }
}

#[test]
fn tr38811_fades_the_link_and_leaves_the_beams_shape() {
    let lab = Lab::new();
    let [faded, steady] = ["ricean", "line-of-sight"].map(|model| {
        lab.run(&format!("link.model=tr38811 sinr.model={model}"));
        (lab.lists("coupling", "coupling"), lab.column("coupling", "noise_w"))
    });
    assert_eq!(faded.0, steady.0);
    // From none to Rayleigh's 2.5 dB.
    assert!(
        faded
            .1
            .iter()
            .zip(&steady.1)
            .all(|(faded, steady)| (1.0..1.7811).contains(&(faded / steady)))
    );
    assert_ne!(faded.1, steady.1);
}

#[test]
fn the_sphere_has_a_slant_range_and_a_horizon() {
    let lab = Lab::new();
    lab.write("u.csv", "name,x_km,y_km\nFar,300,0\nBeyond,0,510");
    lab.run("users.file=u.csv").says(&["510 km", "sphere"]);
    lab.run("users.file=u.csv link.earth=sphere").says(&["unserved", "Beyond"]);
    let (ground, platform, arc): (f64, f64, f64) = (6371e3, 6391e3, 300.0 / 6371.0);
    let range =
        (ground * ground + platform * platform - 2.0 * ground * platform * arc.cos()).sqrt();
    let off_nadir = (ground * arc.sin() / range).asin();
    let los = 1.0 / (1.0 + 9.61 * (-0.16 * (90.0 - (off_nadir + arc).to_degrees() - 9.61)).exp());
    assert_near(
        &lab.column("gains", "path_gain_db")[..1],
        &[free_space_db(range, 0.15) - 20.0 + 19.0 * los],
        1e-9,
        0.0,
    );
    let best = lab.lists("selection", "elements")[0][0] as usize;
    assert_near(&[(-lab.column("elements", "boresight_z")[best]).acos()], &[off_nadir], 0.0, 0.03);
    assert!(lab.column("rates", "rate_bps")[0] > 0.0);
}

#[test]
fn an_isotropic_source_gives_the_inverse_square_flux() {
    let lab = Lab::new();
    lab.write("mask.csv", "Elevation (deg);PFD (dBW/m2/MHz)\n0;-100\n90;-91");
    let run = lab.run(
        "users.count=1 element.pattern=isotropic selection.elements_per_user=1 pfd.mask=mask.csv",
    );
    let elevations = lab.column("flux", "elevation_deg");
    let flux = |elevation: &f64| {
        10.0 * (100.0 / (4.0 * PI * (20e3 / elevation.to_radians().sin()).powi(2)) / 20.0).log10()
    };
    // The user's own position counts at its nearest degree.
    assert_near(
        &lab.column("flux", "pfd_dbw_m2_mhz"),
        &elevations.iter().map(flux).collect::<Vec<_>>(),
        0.0,
        0.15,
    );
    let margin = elevations
        .iter()
        .map(|elevation| -100.0 + elevation / 10.0 - flux(elevation))
        .fold(f64::MAX, f64::min);
    assert_near(&[run.says(&["exceeds its mask"]).number("pfd_margin_db")], &[margin], 0.0, 0.15);
}

#[test]
fn a_model_outside_its_range_says_so() {
    let lab = Lab::new();
    let dry = |settings: &str| lab.run(&format!("{settings} --dry-run"));
    dry("link.model=tr38811 users.side_km=200").says(&["warning: TR 38.811", "below 10°", "8.0°"]);
    dry("link.model=tr38811 link.band=s link.carrier_ghz=28").says(&["S band", "28 GHz"]);
    dry("link.carrier_ghz=28").says(&["warning", "al-hourani", "28 GHz"]);
    for fitting in [
        "link.model=tr38811",
        "link.carrier_ghz=3.5",
        "link.carrier_ghz=28 link.los_excess_db=2 link.nlos_excess_db=30",
    ] {
        assert!(!dry(&format!("as_published=true {fitting}")).err.contains("warning"), "{fitting}");
    }
}

#[test]
fn without_shadowing_a_user_who_mostly_lacks_line_of_sight_fades_as_rayleigh() {
    let lab = Lab::new();
    lab.write("u.csv", "x_km,y_km\n0,0\n55,0");
    lab.run("users.file=u.csv link.model=tr38811 link.shadowing=false");
    let (sight, k) = (lab.column("gains", "los_probability"), lab.column("gains", "rician_k"));
    assert!(sight[0] > 0.5 && k[0] > 1.0 && sight[1] < 0.5 && k[1] == 0.0, "{sight:?} {k:?}");
}
