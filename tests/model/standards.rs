//! The set-ups that others have published results for: 3GPP's calibration, and the ITU's seven sectors.

use haps_numerics::to_db;

use crate::support::{Lab, assert_near, repository};

#[test]
fn every_percentile_of_tr_38821_is_within_half_a_decibel() {
    let lab = Lab::new();
    let rows = lab.haps("calibration --json --out out").ok().warns_of_nothing().json();
    let found: Vec<f64> =
        rows.as_array().unwrap().iter().map(|row| row["haps_db"].as_f64().unwrap()).collect();
    #[rustfmt::skip]
    let companies = [
        123.7, 125.3, 127.0, -3.1, -1.1, 1.0,
        123.7, 125.3, 127.0, 7.3, 8.2, 8.5,
        129.8, 131.3, 133.0, -3.1, -1.1, 1.0,
        129.8, 131.4, 133.0, 7.3, 8.2, 8.5,
    ];
    assert_near(&found, &companies, 0.0, 0.5);
    assert!(lab.text("out/percentiles.svg").contains("Case 15, companies"));
}

#[test]
fn the_seven_sectors_give_what_sharc_does() {
    let reference = std::fs::read_to_string(repository("tests/reference/hibs7.csv")).unwrap();
    let column = |at: usize| -> Vec<f64> {
        reference
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(at).unwrap().parse().unwrap())
            .collect()
    };
    let lab = Lab::new();
    lab.write("points.csv", &reference);
    // The shipped pipeline's first case, at the reference's points. A handset is also a receiver there.
    let shipped = std::fs::read_to_string(repository("pipelines/sectors.toml")).unwrap();
    let first = shipped.split("[[case]]").take(2).collect::<Vec<_>>().join("[[case]]");
    let lines: Vec<&str> = first.lines().filter(|line| !line.starts_with("users =")).collect();
    lab.write("sectors.toml", lines.join("\n"));
    lab.run("sectors.toml users.file=points.csv victims.file=points.csv victims.gain_dbi=-12 victims.noise_figure_db=9");
    let sinr_db: Vec<f64> = lab.column("rates", "sinr").into_iter().map(to_db).collect();
    let total_db = lab.column("victims", "i_over_n_db");
    let worst = |found: &[f64], at: usize| {
        found.iter().zip(column(at)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    };
    println!("worst SINR {:.3} dB, worst total {:.3} dB", worst(&sinr_db, 2), worst(&total_db, 3));
    assert_near(&sinr_db, &column(2), 0.0, 0.4);
    assert_near(&total_db, &column(3), 0.0, 0.4);
}

#[test]
fn a_lattice_has_its_pitch_in_direction_sines_and_users_in_its_inner_cells() {
    let lab = Lab::new();
    let lattice = "study=cells beams.lattice_sine=0.2 array.elements=100";
    lab.run(&format!("{lattice} beams.count=37 users.cells=7 users.count=7000"));
    let sines = |table: &str| -> Vec<[f64; 2]> {
        let places = lab.column(table, "x_m").into_iter().zip(lab.column(table, "y_m"));
        places.map(|(x, y)| [x, y].map(|part| part / x.hypot(y).hypot(20e3))).collect()
    };
    let (beams, apart) =
        (sines("beams"), |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]));
    for beam in &beams[..19] {
        assert_eq!(beams.iter().filter(|other| (apart(beam, other) - 0.2).abs() < 1e-9).count(), 6);
    }
    let mut counts = [0.0; 37];
    for user in sines("users") {
        counts[(0..37)
            .min_by(|&a, &b| apart(&user, &beams[a]).total_cmp(&apart(&user, &beams[b])))
            .unwrap()] += 1.0;
    }
    assert_near(&counts[..7], &[1000.0; 7], 0.12, 0.0);
    assert_eq!(counts[7..], [0.0; 30]);
    lab.attempt(&format!("{lattice} beams.count=20")).refused(&["whole rings", "19 or 37"]);
    lab.write("r.json", r#"{"type":"Polygon","coordinates":[[[5,52],[5.2,52],[5,52.2],[5,52]]]}"#);
    lab.attempt(&format!("{lattice} users.cells=7 users.layout=uniform users.region=r.json"))
        .refused(&["users.cells", "users.region"]);
    lab.attempt(&format!("{lattice} beams.count=91")).refused(&["beyond the horizon"]);
}
