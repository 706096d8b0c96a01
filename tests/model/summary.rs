//! What the summary says where a statistic has no value, or no spread.

use crate::support::Lab;

const SUMS: [&str; 2] = ["sum_rate_gbps", "sum_rate_ci95_gbps"];

#[test]
fn a_map_has_no_sum_rate_in_any_format() {
    for study in ["coverage", "footprint"] {
        let lab = Lab::new();
        let settings = format!("study={study} users.count=16 users.drops=2 array.elements=200");
        let summary = lab.run(&settings).json()["summary"][0].clone();
        let csv = lab.text("out/summary.csv");
        assert!(csv.starts_with("case,sum_rate_gbps,sum_rate_ci95_gbps,"), "{csv}");
        assert!(csv.contains("\ndefault,,,"), "{csv}");
        for column in SUMS {
            assert!(summary.get(column).unwrap().is_null(), "{summary}");
            assert!(lab.table("summary").columns().contains(&(column.into(), "float64".into())));
        }
        lab.haps(&format!("stage aggregate {settings} --dir out")).ok();
        assert_eq!(lab.text("out/summary.csv"), csv);
        lab.haps("show out/summary.parquet").ok();
    }
}

#[test]
fn a_line_plot_of_maps_and_other_studies_draws_what_all_of_them_have() {
    let lab = Lab::new();
    let sweep = "[sweep]\nstudy = [\"multi-user\", \"coverage\"]\n\"users.count\" = [4, 9]";
    lab.write("s.toml", sweep);
    let run = "run s.toml array.elements=200 plot.kind=line --out out";
    let printed = lab.haps(run).ok().out;
    assert!(printed.contains("sum rate") && !printed.contains("null"), "{printed}");
    assert!(!lab.text("out/s.svg").contains("Sum rate"));
    for axes in ["plot.x=study", "plot.x=users.count", "plot.x=users.count plot.panels=study"] {
        lab.haps(&format!("{run} plot.y=sum_rate_gbps {axes}")).ok();
        let picture = lab.text("out/s.svg");
        assert!(picture.contains("Sum rate") && !picture.contains("NaN"), "{axes}");
    }
    lab.haps(&format!("{run} plot.y=sum_rate_gbps study=coverage"))
        .refused(&["sum_rate_gbps", "se_p50"]);
}

#[test]
fn identical_drops_have_an_interval_of_zero() {
    let lab = Lab::new();
    let one = lab.run("users.layout=grid array.elements=200").gbps();
    let many = lab.run("users.layout=grid array.elements=200 users.drops=50");
    assert_eq!(SUMS.map(|column| many.number(column)), [one, 0.0]);
}
