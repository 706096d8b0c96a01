//! The product against values from a separate program, within the tolerances of `docs/validation.md`.

use std::collections::BTreeMap;

use crate::support::{Lab, assert_near, repository};

type Row = BTreeMap<String, String>;

/// The rows of a reference file, grouped by the `--set` words that their columns stand for.
pub fn groups(file: &str) -> BTreeMap<String, Vec<Row>> {
    const KEYS: [(&str, &str); 6] = [
        ("array", "array.kind"),
        ("beamwidth_deg", "element.beamwidth_deg"),
        ("model", "sinr.model"),
        ("side_km", "users.side_km"),
        ("users", "users.count"),
        ("elements_per_user", "selection.elements_per_user"),
    ];
    let mut groups = BTreeMap::<_, Vec<Row>>::new();
    for row in csv::Reader::from_path(repository(&format!("tests/reference/{file}.csv")))
        .unwrap()
        .deserialize()
    {
        let row: Row = row.unwrap();
        let settings =
            KEYS.iter().filter_map(|(column, key)| Some(format!("{key}={} ", row.get(*column)?)));
        groups.entry(settings.collect()).or_default().push(row);
    }
    assert!(!groups.is_empty());
    groups
}

pub fn values(rows: &[Row], column: &str) -> Vec<f64> {
    rows.iter().map(|row| row[column].parse().unwrap()).collect()
}

/// Runs each group of `file`, with the reference's own files at hand.
fn check(file: &str, more: &str, compare: impl Fn(&Lab, &[Row])) {
    let lab = Lab::new();
    for name in ["users16.csv", "footprint.csv"] {
        std::fs::copy(repository(&format!("tests/reference/{name}")), lab.path(name)).unwrap();
    }
    for (settings, rows) in groups(file) {
        println!("{settings}");
        lab.run(&format!("{settings} {more}"));
        compare(&lab, &rows);
    }
}

#[test]
fn elements() {
    check("elements", "", |lab, rows| {
        for column in ["x_m", "y_m", "z_m", "boresight_x", "boresight_y", "boresight_z"] {
            let all = lab.column("elements", column);
            let found: Vec<f64> =
                values(rows, "element").iter().map(|&element| all[element as usize]).collect();
            assert_near(&found, &values(rows, column), 1e-8, 1e-12);
        }
    });
}

#[test]
fn link() {
    check("link16", "users.file=users16.csv", |lab, rows| {
        assert_near(
            &lab.column("gains", "los_probability"),
            &values(rows, "los_probability"),
            1e-6,
            0.0,
        );
        // 10⁻⁶ of the linear gain.
        assert_near(
            &lab.column("gains", "path_gain_db"),
            &values(rows, "path_gain_db"),
            0.0,
            4.3e-6,
        );
    });
}

#[test]
fn gains() {
    check("gains16", "users.file=users16.csv", |lab, rows| {
        let (gains, chosen) = (lab.lists("gains", "gain"), lab.lists("selection", "elements"));
        let each = |of: &dyn Fn(usize) -> f64| (0..rows.len()).map(of).collect::<Vec<_>>();
        assert_eq!(each(&|user| chosen[user][0]), values(rows, "strongest_element"));
        assert_eq!(
            each(&|user| gains[user].iter().filter(|&&gain| gain > 0.0).count() as f64),
            values(rows, "lit_elements")
        );
        assert_near(
            &each(&|user| gains[user][chosen[user][0] as usize]),
            &values(rows, "strongest_gain"),
            1e-6,
            0.0,
        );
        assert_near(&each(&|user| gains[user].iter().sum()), &values(rows, "gain_sum"), 1e-6, 0.0);
    });
}

#[test]
fn max_min() {
    for solver in ["lp", "exact"] {
        check(
            "max_min16",
            &format!("users.file=users16.csv power.solver={solver}"),
            |lab, rows| {
                let sums: Vec<f64> =
                    lab.lists("coupling", "coupling").iter().map(|row| row.iter().sum()).collect();
                assert_near(&sums, &values(rows, "coupling_row_sum"), 1e-6, 0.0);
                assert_near(&lab.column("coupling", "signal"), &values(rows, "signal"), 1e-6, 0.0);
                assert_near(&lab.column("power", "power_w"), &values(rows, "power_w"), 1e-3, 0.0);
                assert_near(&lab.column("power", "sinr"), &values(rows, "sinr"), 1e-5, 0.0);
                assert_near(&lab.column("rates", "sinr"), &values(rows, "sinr"), 1e-5, 0.0);
            },
        );
    }
}

#[test]
fn grid_sum_rate() {
    check("grid_sum_rate", "users.layout=grid --keep results", |lab, rows| {
        assert_near(
            &lab.column("summary", "sum_rate_gbps"),
            &values(rows, "sum_rate_gbps"),
            1e-5,
            0.0,
        );
    });
}

#[test]
fn coverage() {
    check("coverage", "study=coverage --keep results", |lab, rows| {
        for percentile in ["p05", "p50", "p95"] {
            assert_near(
                &lab.column("summary", &format!("se_{percentile}")),
                &values(rows, percentile),
                0.0,
                1e-3,
            );
        }
    });
}

fn efficiency(lab: &Lab, rows: &[Row]) {
    assert_near(
        &lab.column("rates", "spectral_efficiency"),
        &values(rows, "spectral_efficiency"),
        0.0,
        1e-3,
    );
}

#[test]
fn cells() {
    check("cells16", "study=cells users.file=users16.csv beams.count=196", efficiency);
}

#[test]
fn footprint() {
    check(
        "footprint",
        "study=footprint users.file=footprint.csv selection.elements_per_user=[16,32,64,128,256]",
        efficiency,
    );
}

#[test]
fn the_headline_is_printed() {
    let printed =
        Lab::new().haps("run users.layout=grid users.count=256 selection.elements_per_user=256");
    assert!(
        printed
            .ok()
            .says(&["ignores coherent interference", "sinr.model=ricean"])
            .out
            .contains("13.95")
    );
}

#[test]
fn corollary_1_is_closed_form_with_equal_powers_and_no_noise() {
    let lab = Lab::new();
    lab.run("power.method=equal link.noise_density_dbm_hz=-300");
    let (gains, chosen) = (lab.lists("gains", "gain"), lab.lists("selection", "elements"));
    let over = |user: usize, beam: usize, of: fn(f64) -> f64| {
        chosen[beam].iter().map(|&m| of(gains[user][m as usize])).sum::<f64>()
    };
    let sinr = |user| {
        over(user, user, f64::sqrt).powi(2)
            / (0..16).map(|beam| over(user, beam, |gain| gain)).sum::<f64>()
    };
    assert_near(&lab.column("rates", "sinr"), &(0..16).map(sinr).collect::<Vec<_>>(), 1e-9, 0.0);
}

#[test]
fn corollary_2_gives_mk_over_k_and_its_limit() {
    let lab = Lab::new();
    let run = lab.run("power.method=equal link.noise_density_dbm_hz=-300 element.pattern=isotropic users.count=1000 selection.elements_per_user=8");
    assert_near(&lab.column("rates", "sinr"), &[8.0 / 1000.0; 1000], 1e-9, 0.0);
    assert_near(&[run.gbps()], &[0.02 * 8.0 * std::f64::consts::LOG2_E], 0.005, 0.0);
}
