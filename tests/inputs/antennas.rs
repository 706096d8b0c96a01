//! Users' own arrays and element patterns.

use crate::support::{Lab, assert_near, repository};

#[test]
fn the_papers_element_as_a_table_gives_its_rates() {
    let lab = Lab::new();
    let line = |angle: f64| {
        format!("{angle},{}\n", 10.0 * 51.84f64.log10() - (12.0 * (angle / 25.0).powi(2)).min(30.0))
    };
    lab.write(
        "p.csv",
        format!("angle_deg,gain_dbi\n{}", (0..=90).map(f64::from).map(line).collect::<String>()),
    );
    for array in ["hemispherical", "hybrid"] {
        let [built_in, table] = ["", "element.file=p.csv"].map(|pattern| {
            lab.run(&format!("array.kind={array} {pattern}"));
            lab.column("rates", "rate_bps")
        });
        assert_near(&table, &built_in, 0.01, 0.0);
    }
}

#[test]
fn elements_fed_back_give_identical_rates() {
    let lab = Lab::new();
    for array in
        ["array.kind=hemispherical", "array.layout=rings", "array.kind=hybrid", "array.kind=panels"]
    {
        lab.run(&format!("{array} sinr.model=ricean"));
        let rates = lab.column("rates", "rate_bps");
        lab.write("a.parquet", &lab.files("out")["elements.parquet"]);
        lab.write("a.csv", lab.haps("show a.parquet --csv").ok().out);
        for file in ["a.parquet", "a.csv"] {
            lab.run(&format!("array.file={file} sinr.model=ricean"));
            assert_eq!(lab.column("rates", "rate_bps"), rates, "{array} from {file}");
        }
    }
}

#[test]
fn panels_face_down_and_outward_without_touching() {
    let lab = Lab::new();
    lab.run("array.kind=panels array.panels=4 array.tilt_deg=30");
    let down = lab.column("elements", "boresight_z");
    assert_near(
        &[down[379], down[380], down.len() as f64],
        &[-1.0, -0.75f64.sqrt(), 5.0 * 380.0],
        1e-12,
        0.0,
    );
    lab.write("a.parquet", &lab.files("out")["elements.parquet"]);
    assert_near(
        &[lab.run("array.file=a.parquet").number("element_area_m2")],
        &[0.075 * 0.075],
        1e-9,
        0.0,
    );
}

/// The gains in dBi of one element toward some users.
fn gains_dbi(lab: &Lab, facing: &str, users_km: &str, pattern: &str) -> Vec<f64> {
    lab.write("a.csv", format!("x,y,z,azimuth,elevation\n0,0,0,{facing}"));
    lab.write("u.csv", format!("x_km,y_km\n{}", users_km.replace(' ', "\n")));
    lab.run(&format!("array.file=a.csv users.file=u.csv selection.elements_per_user=1 {pattern}"));
    lab.lists("gains", "gain").iter().map(|gain| 10.0 * gain[0].log10()).collect()
}

#[test]
fn the_3gpp_element_has_two_widths_and_a_floor() {
    let (lab, pattern) = (Lab::new(), "element.pattern=3gpp element.beamwidth_h_deg=90");
    let loss = 12.0 * (45.0f64 / 65.0).powi(2);
    // At nadir an element's up is north, so east is its horizontal.
    assert_near(
        &gains_dbi(&lab, "0,-90", "0,0 20,0 0,20", pattern),
        &[8.0, 5.0, 8.0 - loss],
        0.0,
        1e-9,
    );
    assert_near(
        &gains_dbi(&lab, "90,0", "20,0 0,20 -20,0", pattern),
        &[8.0 - loss, -4.0 - loss, -22.0],
        0.0,
        1e-9,
    );
}

#[test]
fn msi_angles_run_clockwise_and_downward() {
    let lab = Lab::new();
    // The loss grows by 0.1 dB a degree to the right and downward, and by 0.2 dB the other way.
    let cut: String = (0..360)
        .map(|a| {
            format!("{a} {}\n", if a < 240 { 0.1 * f64::from(a) } else { 0.2 * f64::from(360 - a) })
        })
        .collect();
    lab.write("p.txt", format!("GAIN 7.85\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}"));
    assert_near(
        &gains_dbi(&lab, "90,0", "20,0 0,-20 0,20", "element.file=p.txt"),
        &[5.5, -3.5, -12.5],
        0.0,
        1e-9,
    );
    assert_near(
        &gains_dbi(&lab, "0,-90", "0,0 0,-20 0,20 20,0", "element.file=p.txt"),
        &[10.0, 5.5, 1.0, 5.5],
        0.0,
        1e-9,
    );
}

#[test]
fn selection_ranks_by_true_gain() {
    let lab = Lab::new();
    lab.write("ring.csv", "angle_deg,gain_dbi\n0,-10\n40,10\n90,-10");
    lab.run("element.file=ring.csv users.layout=grid users.count=1");
    let down = lab.column("elements", "boresight_z");
    let angles: Vec<f64> = lab.lists("selection", "elements")[0]
        .iter()
        .map(|&m| (-down[m as usize]).acos().to_degrees())
        .collect();
    assert_near(&angles, &[40.0; 64], 0.0, 1.5);
}

#[test]
fn the_pattern_command_reports_and_draws() {
    let lab = Lab::new();
    std::fs::copy(repository("data/example-sector.msi"), lab.path("p.msi")).unwrap();
    let facts = lab.haps("pattern p.msi --json --out out").ok().json();
    assert_near(
        &["peak_gain_dbi", "beamwidth_h_deg", "beamwidth_v_deg"]
            .map(|key| facts[key].as_f64().unwrap()),
        &[13.5, 50.0, 28.0],
        0.0,
        0.01,
    );
    assert!(lab.text("out/pattern.svg").contains("Vertical cut, 28.0° wide"));
}
