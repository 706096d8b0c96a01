//! `haps report`.

use std::collections::BTreeSet;
use std::fs;

use haps_claims::Claim;
use haps_pipeline::{Cache, Folder, Job};
use haps_plot::{Chapter, Grid, report_html};
use haps_scenario::{Pipeline, show_value};
use haps_source::{IoContext, Result};

use crate::arguments::{Report, output_folder};
use crate::commands::library::LIBRARY;
use crate::commands::paper;
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::table;

const INTRODUCTION: &str = "The results of O. Abbasi, H. Yanikomeroglu and G. Kaddoum, \
    “Hemispherical Antenna Array Architecture for High-Altitude Platform Stations (HAPS) for \
    Uniform Capacity Provision”, IEEE Transactions on Wireless Communications 23(12), 2024, \
    computed anew by haps, with a verdict on each claim and the methods that go beyond the paper.";
const DRAWS: usize = 1000;

/// Each key with its value, or with its values where the cases differ.
fn settings_grid(pipeline: &Pipeline) -> Grid {
    let keys: BTreeSet<&str> =
        pipeline.cases.iter().flat_map(|case| case.values.keys().copied()).collect();
    let row = |key: &str| {
        let mut seen = BTreeSet::new();
        let values = pipeline.cases.iter().filter_map(|case| case.values.get(key)).map(show_value);
        vec![
            key.to_owned(),
            values.filter(|value| seen.insert(value.clone())).collect::<Vec<_>>().join(" | "),
        ]
    };
    Grid { header: vec!["key".into(), "value".into()], rows: keys.into_iter().map(row).collect() }
}

fn chapter(wanted: &str, job: &Job, cache: &Cache, console: &Console) -> Result<Chapter> {
    let (pipeline, results) = (&job.pipeline, job.plan(cache, None)?.compute(console)?);
    Ok(Chapter {
        name: pipeline.name.clone(),
        title: pipeline.shared().title.clone().unwrap_or(pipeline.name.clone()),
        command: format!("haps run {wanted}"),
        svgs: results.svgs(console)?,
        findings: None,
        details: vec![
            ("Numbers".into(), table::whole_grid(&results.summary)),
            ("Settings".into(), settings_grid(pipeline)),
        ],
    })
}

fn paper_chapters(cache: &Cache, console: &Console) -> Result<Vec<Chapter>> {
    let row = |Claim { id, verdict, measured, rule, statement }| {
        [id, verdict, statement, rule, &measured].map(String::from).into()
    };
    let rows = haps_claims::claims(LIBRARY, cache, console)?.into_iter().map(row).collect();
    let findings = Grid {
        header: ["Claim", "Verdict", "The paper says", "Rule", "Measured"].map(String::from).into(),
        rows,
    };
    let titled = |name: &str, title: &str| Chapter {
        name: name.into(),
        title: title.into(),
        command: format!("haps {name}"),
        ..Chapter::default()
    };
    let mut chapters =
        vec![Chapter { findings: Some(findings), ..titled("claims", "The paper's claims") }];
    for start in ["arrays", "fig", "beyond"] {
        let mut names: Vec<&str> = LIBRARY
            .pipelines()
            .map(|(name, _)| name)
            .filter(|name| name.starts_with(start))
            .collect();
        names.sort_unstable();
        for name in names {
            let job = Job::new(Pipeline::built_in(name, &[], LIBRARY)?, None)?;
            chapters.push(chapter(name, &job, cache, console)?);
        }
    }
    let validation =
        paper::draw(Pipeline::built_in("validate", &[], LIBRARY)?, DRAWS, cache, console)?;
    chapters.push(Chapter {
        svgs: vec![validation.figure().render()?.svg],
        details: vec![("Numbers".into(), paper::validation_grid(&validation))],
        ..titled("validate", "The formulas beside drawn channels")
    });
    Ok(chapters)
}

pub fn report(arguments: &Report, console: &Console) -> Result<()> {
    let cache = arguments.caching.open()?;
    let html = if arguments.pipelines.is_empty() {
        report_html(
            "Hemispherical arrays on high-altitude platforms",
            INTRODUCTION,
            &paper_chapters(&cache, console)?,
        )
    } else {
        let own = |wanted: &String| {
            let job = Job::new(Pipeline::open(Some(wanted), &[""; 0], LIBRARY)?, None)?;
            let warnings = job.remarks.warnings.iter().map(String::as_str).chain(job.idle_seed());
            console.warn(warnings.map(|text| format!("{wanted}: {text}")));
            chapter(wanted, &job, &cache, console)
        };
        let chapters = arguments.pipelines.iter().map(own).collect::<Result<Vec<_>>>()?;
        report_html(
            "Antenna array studies",
            &format!("Computed by haps {}.", env!("CARGO_PKG_VERSION")),
            &chapters,
        )
    };
    let out = output_folder(&arguments.out, "report");
    let mut folder = Folder::open(&out, "report")?;
    folder.write("", |scratch| {
        fs::write(scratch.join("report.html"), html).doing("write report.html in", &out)
    })?;
    let files = folder.commit(console)?;
    console.print(&written(&out, &files))
}
