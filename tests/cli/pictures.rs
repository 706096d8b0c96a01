//! Pictures for a paper: their page, their numbers, and runs side by side.

use haps_pipeline::{Comparison, run};
use haps_scenario::Pipeline;

use crate::support::{Lab, Outcome};

const SMALL: &str = "array.elements=60 selection.elements_per_user=6 users.count=4";
const SWEEP: &str = "users.drops=3 --sweep=platform.power_dbm=30,40,50";

/// `haps plot`, whose words are passed as they are.
fn plot(lab: &Lab, line: &str) -> Outcome {
    Outcome::of(lab.command("plot --out both").args(line.split(' ')))
}

fn column(csv: &str, name: &str) -> Vec<String> {
    let place = csv.lines().next().unwrap().split(',').position(|cell| cell == name).unwrap();
    csv.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().to_owned()).collect()
}

/// The numbers that follow each `start` in `text`.
fn numbers_after(text: &str, start: &str) -> Vec<f64> {
    let ends = |c: char| !c.is_ascii_digit() && c != '.';
    text.split(start)
        .skip(1)
        .map(|rest| rest.split(ends).next().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn every_kind_has_the_width_and_font_asked_for_and_no_text_is_cut() {
    let toml = "title = \"A title that is much too long for one line of a narrow column\"\n\
        users.count = 4\nselection.elements_per_user = 6\n\
        sweep = { \"array.kind\" = [\"hemispherical\", \"hybrid\"], \"element.beamwidth_deg\" = [10, 25] }";
    let outcome = run(Pipeline::from_text("study", toml, &[]).unwrap()).unwrap();
    let kinds = ["kind=line", "x=array.kind", "kind=cdf", "kind=users", "kind=array"];
    for (kind, (width_mm, font_pt)) in kinds.iter().zip([(88.0, 8.0), (181.0, 10.0)].iter().cycle())
    {
        let keys = [kind.to_string(), format!("width_mm={width_mm}"), format!("font_pt={font_pt}")];
        let keys = keys.map(|key| format!("plot.{key}"));
        let files =
            outcome.picture(&keys.each_ref().map(String::as_str)).unwrap().render().unwrap();
        let pdf = String::from_utf8_lossy(&files.pdf);
        let svg_width = numbers_after(&files.svg[..200], "width=\"")[0];
        for width_pt in [svg_width, numbers_after(&pdf, "/MediaBox [0 0 ")[0]] {
            assert!((width_pt - width_mm * 72.0 / 25.4).abs() < 1e-3, "{kind}: {width_pt}");
        }
        let sizes = numbers_after(&files.svg, "font-size=\"");
        assert!(sizes.len() > 5 && sizes.iter().all(|size| size == font_pt), "{kind}");
        assert!(!files.svg.contains('…'), "{kind}");
    }
}

#[test]
fn a_comparison_draws_the_summaries_from_folders_as_from_memory() {
    let (lab, mut comparison) = (Lab::new(), Comparison::new());
    let (mut means, mut intervals) = (Vec::new(), Vec::new());
    for method in ["max-min", "equal"] {
        let line = format!("run {SMALL} {SWEEP} power.method={method} --no-plot --out {method}");
        lab.haps(&line).ok();
        let summary = lab.text(&format!("{method}/summary.csv"));
        means.extend(column(&summary, "sum_rate_gbps"));
        intervals.extend(column(&summary, "sum_rate_ci95_gbps"));
        let set = format!("{SMALL} users.drops=3 power.method={method}");
        let (set, sweep) = (Vec::from_iter(set.split(' ')), ["platform.power_dbm=30,40,50"]);
        let pipeline = Pipeline::open_with(None, &set, &sweep, Default::default()).unwrap();
        comparison.add(method, &run(pipeline).unwrap()).unwrap();
    }
    // `haps stage` writes none.
    std::fs::remove_file(lab.path("equal/run.json")).unwrap();
    plot(&lab, "max-min equal").ok();
    let csv = lab.text("both/comparison-curves.csv");
    assert_eq!(csv, comparison.picture(&[]).unwrap().csv().unwrap());
    assert_eq!((column(&csv, "y"), column(&csv, "ci95")), (means, intervals));
    assert_eq!(column(&csv, "x"), ["30.0", "40.0", "50.0"].repeat(2));
    assert_eq!(column(&csv, "label"), [["max-min"; 3], ["equal"; 3]].concat());

    plot(&lab, r#"max-min equal --set plot.labels=["=1+1","a,b"]"#).ok();
    let labels = column(&lab.text("both/comparison-curves.csv"), "label");
    assert_eq!(labels, [["'=1+1"; 3], ["a /b"; 3]].concat());
}

#[test]
fn single_cases_are_bars_maps_are_distributions_and_unlike_runs_are_refused() {
    let lab = Lab::new();
    for (out, more) in [("one", ""), ("map", "study=coverage"), ("swept", SWEEP)] {
        lab.haps(&format!("run {SMALL} {more} --no-plot --out {out}")).ok();
    }
    lab.haps(&format!("stage aggregate {SMALL} --dir one")).ok();
    plot(&lab, "A=one K=4=one").ok();
    let csv = lab.text("both/comparison-curves.csv");
    assert_eq!(column(&csv, "category"), ["A", "K=4"]);
    assert_eq!(column(&csv, "x")[..1], column(&lab.text("one/summary.csv"), "sum_rate_gbps"));
    plot(&lab, "map map --label A --label B").ok();
    assert!(lab.text("both/comparison.svg").contains("Cumulative share"));

    plot(&lab, "one map").refused(&["`one` is a multi-user study", "`map` is a coverage study"]);
    plot(&lab, "one map --set plot.y=sum_rate_gbps").refused(&["`map` has no sum_rate_gbps"]);
    plot(&lab, "one swept").refused(&["single case", "varies platform.power_dbm"]);
    plot(&lab, "one one").refused(&["two runs have the label `one`"]);
    plot(&lab, "one nowhere").refused(&["nowhere has no summary.parquet"]);
    plot(&lab, "one map --label A").refused(&["1 of 2 folders"]);
    plot(&lab, "one --set users.count=9").refused(&["users.count cannot change"]);
    plot(&lab, r#"swept --set plot.labels=["A","B"]"#).refused(&["the legend has 1"]);
    plot(&lab, "one --set plot.width_mm=40 --set plot.font_pt=40").refused(&["no room"]);
}

#[test]
fn elements_that_beams_share_are_named_as_shared() {
    let set = ["study=footprint", "users.count=4", "beams.targets_km=[[0,0],[20,9]]"];
    let title = |kind: &str| {
        let pipeline = Pipeline::from_text("study", &format!("array.kind = \"{kind}\""), &set);
        let picture =
            run(pipeline.unwrap().redrawn(&["plot.kind=array"]).unwrap()).unwrap().picture(&[]);
        picture.unwrap().figure.panels[0].title.clone()
    };
    assert_eq!(title("rectangular"), "All 2 share 64 elements");
    assert_eq!(title("hemispherical"), "");
}

#[test]
fn names_in_any_script_are_drawn_or_warned_of() {
    let lab = Lab::with(&["cover.toml", "p-arabic.csv", "p-japanese.csv"]);
    let draw = |settings: &str| {
        lab.haps(&format!("run cover.toml service.target_mbps=1 {settings} --out out")).ok()
    };
    assert!(!draw("users.file=p-arabic.csv title=שלום_(1)").err.contains("no font"));
    assert!(lab.text("out/cover-map.svg").contains("القاهرة"));
    let is_warned = draw("users.file=p-japanese.csv").err.contains("no font");
    let glyphs = |svg: String| {
        svg.lines()
            .filter_map(|line| {
                Some(line.strip_prefix("<path id=\"g")?.split_once(' ')?.1.to_owned())
            })
            .collect::<Vec<_>>()
    };
    let japanese = glyphs(lab.text("out/cover-map.svg"));
    // No font has a letter of the private planes, and the warning comes on every run.
    for _ in 0..2 {
        draw("users.file=p-arabic.csv title=\u{10fffd}").says(&["no font", "install"]);
    }
    let empty_box = &glyphs(lab.text("out/cover-map.svg"))[0];
    assert_eq!(japanese.contains(empty_box), is_warned);
}

#[test]
fn a_picture_that_fails_leaves_the_tables() {
    let lab = Lab::new();
    lab.haps(&format!("run {SMALL} {SWEEP} plot.y=no_such_column --out out"))
        .refused(&["no_such_column", "only the picture failed"]);
    assert_eq!(lab.column("summary", "sum_rate_gbps").len(), 3);
}
