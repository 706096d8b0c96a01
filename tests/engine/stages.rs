//! Stages run one by one, and users' own tables between them.

use haps_tables::{Batch, Ragged};

use crate::support::{Lab, Outcome, assert_near, assert_same, repository};

fn run_stages(lab: &Lab, stages: &str, settings: &str) {
    stages
        .split(' ')
        .for_each(|stage| drop(lab.haps(&format!("stage {stage} {settings} --dir out")).ok()));
}

#[test]
fn stages_one_by_one_give_the_tables_of_a_run() {
    for (stages, settings) in [
        ("geometry gain selection coupling power rate aggregate", "users.drops=3"),
        ("geometry gain selection coupling power rate aggregate", "s.toml"),
        (
            "geometry gain selection coupling power rate aggregate",
            "study=cells beams.count=9 users.count=99 link.model=tr38811 sinr.model=ricean",
        ),
        (
            "geometry gain selection power rate aggregate",
            "study=coverage users.count=400 array.kind=hybrid",
        ),
        ("geometry gain selection power rate aggregate", "study=footprint users.count=400"),
        (
            "geometry gain schedule selection precoding coupling power rate aggregate",
            "sinr.model=ricean schedule.rf_chains=6 precoding.method=rzf selection.method=interference-aware selection.rounds=2",
        ),
    ] {
        let lab = Lab::new();
        lab.write("s.toml", "[sweep]\n\"array.kind\" = [\"rectangular\", \"cylindrical\"]");
        lab.haps(&format!("run {settings} --no-plot --out whole")).ok();
        run_stages(&lab, stages, settings);
        assert_same(&lab.tables("whole"), &lab.tables("out"));
    }
}

#[test]
fn selections_from_pyarrow_and_pandas_run_through_the_later_stages() {
    let lab = Lab::new();
    let settings = "users.count=4 sinr.model=ricean";
    run_stages(&lab, "geometry gain", settings);
    let rates_with = |name: &str| {
        std::fs::copy(
            repository(&format!("tests/fixtures/selections/{name}.parquet")),
            lab.path("out/selection.parquet"),
        )
        .unwrap();
        run_stages(&lab, "coupling power rate aggregate", settings);
        lab.column("rates", "sinr")
    };
    let first = rates_with("pandas-snappy");
    // Beam j has the elements 10 j to 10 j + 9, and derived phases add them in step.
    let (gains, los) = (lab.lists("gains", "gain"), lab.column("gains", "los_probability"));
    let signal = |j: usize| {
        los[j] * gains[j][10 * j..10 * j + 10].iter().map(|gain| gain.sqrt()).sum::<f64>().powi(2)
            / 10.0
    };
    assert_near(&lab.column("coupling", "signal"), &[0, 1, 2, 3].map(signal), 1e-9, 0.0);
    for name in ["uint8-gzip", "large-list-zstd", "fixed-size-brotli", "shuffled-lz4"] {
        assert_eq!(rates_with(name), first, "{name}");
    }
}

#[test]
fn own_powers_and_own_gains_are_used() {
    let lab = Lab::new();
    lab.run("users.count=2");
    let beams = || Batch::default().indices("beam", 0..2);
    lab.write_table("out/power.parquet", beams().numbers("power_w", [0.0, 2.0]));
    run_stages(&lab, "rate", "users.count=2");
    let [signal, noise] = ["signal", "noise_w"].map(|column| lab.column("coupling", column)[1]);
    assert_near(
        &lab.column("rates", "sinr"),
        &[0.0, 2.0 * signal / (2.0 * lab.lists("coupling", "coupling")[1][1] + noise)],
        1e-9,
        0.0,
    );

    let rising = Ragged::even((0..2 * 2650).map(|m| f64::from(m % 2650)).collect(), 2650);
    lab.write_table(
        "out/gains.parquet",
        beams()
            .numbers("los_probability", [1.0; 2])
            .numbers("path_gain_db", [-120.0; 2])
            .number_lists("gain", rising),
    );
    run_stages(&lab, "selection coupling", "users.count=2");
    assert_eq!(lab.lists("selection", "elements")[0][..2], [2649.0, 2648.0]);
    lab.haps("stage power --dir out").ok().says(&["power.yours.parquet"]);
    assert!(!lab.haps("stage rate --dir out").ok().err.contains("the SINRs differ"));
    assert_near(&lab.column("rates", "sinr"), &lab.column("power", "sinr"), 1e-9, 0.0);
    std::fs::remove_file(lab.path("out/gains.parquet")).unwrap();
    lab.haps("stage rate --dir out").ok().says(&["the SINRs differ"]);
    lab.haps("stage rate link.carrier_ghz=3 --dir out").ok().says(&["link.carrier_ghz 2 → 3"]);
}

#[test]
fn an_unfitting_table_is_placed_and_leaves_the_output_alone() {
    let lab = Lab::new();
    lab.run("users.count=2");
    let coupling = lab.files("out")["coupling.parquet"].clone();
    let with = |beams: &[usize], elements: &[&[f64]]| -> Outcome {
        let lists = elements.iter().map(|row| row.iter().copied()).collect();
        lab.write_table(
            "out/selection.parquet",
            Batch::default().indices("beam", beams.iter().copied()).number_lists("elements", lists),
        );
        lab.haps("stage coupling --dir out")
    };
    with(&[0, 1], &[&[1.0], &[2650.0]]).refused(&[
        "selection.parquet, column `elements`, row 1",
        "2650 is not",
        "2649",
    ]);
    with(&[0, 1], &[&[-1.0], &[2.0]]).refused(&["row 0", "-1 is not"]);
    with(&[0, 1], &[&[1.0], &[2.5]]).refused(&["row 1", "2.5"]);
    with(&[1, 0], &[&[3.0, 3.0], &[2.0]]).refused(&["row 0", "beam 1 has element 3 twice"]);
    with(&[0, 1], &[&[1.0], &[]]).refused(&["row 1", "no elements"]);
    with(&[0, 0], &[&[1.0], &[2.0]]).refused(&["column `beam`, row 1", "twice"]);
    with(&[0, 2], &[&[1.0], &[2.0]]).refused(&["beam 1 of drop 0 is missing"]);
    with(&[0], &[&[1.0]]).refused(&["1 beam here, and 2 in beams.parquet"]);
    lab.write_table("out/selection.parquet", Batch::default().indices("beam", 0..2));
    lab.haps("stage coupling --dir out").refused(&["no column `elements`"]);
    lab.write("out/selection.parquet", "beam,elements");
    lab.haps("stage coupling --dir out")
        .refused(&["selection.parquet is not a readable Parquet file"]);
    lab.haps("stage coupling --dir elsewhere")
        .refused(&["elements.parquet is missing", "haps stage geometry"]);
    assert!(lab.files("out")["coupling.parquet"] == coupling && !lab.path("elsewhere").exists());
}

#[test]
fn a_table_with_any_byte_changed_gives_a_result_or_an_error() {
    let lab = Lab::new();
    lab.run("users.count=2 array.elements=8 selection.elements_per_user=2");
    let whole = lab.files("out")["selection.parquet"].clone();
    for at in (0..whole.len()).step_by(7) {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x55;
        lab.write("out/selection.parquet", damaged);
        let outcome = lab.haps("stage coupling --dir out");
        assert!(matches!(outcome.code, Some(0 | 2)), "byte {at}: {}", outcome.err);
    }
}
