//! `haps calibration`.

use std::fs;

use haps_claims::{Calibration, TOLERANCE_DB};
use haps_pipeline::{Extras, Folder, Job, Observer};
use haps_plot::{Grid, Picture};
use haps_scenario::Pipeline;
use haps_source::{IoContext, Result};
use haps_tables::{Record, records_csv};
use serde_json::json;

use crate::arguments::{self, output_folder};
use crate::commands::library::LIBRARY;
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::table;

const NAME: &str = "calibration";
/// The run's own picture, which `haps run calibration` draws, has the pipeline's name.
const STEM: &str = "percentiles";

/// A line for each quantity of each case, with the companies' values in brackets.
fn grid(rows: &[Record]) -> Grid {
    let line = |percentiles: &[Record]| {
        let text = |name: &str| percentiles[0][name].as_str().unwrap_or_default().to_owned();
        let cell = |row: &Record| {
            let [own, companies] =
                ["haps_db", "companies_db"].map(|name| row[name].as_f64().unwrap_or_default());
            format!("{own:.2} ({companies:.1})")
        };
        [text("case"), text("quantity")].into_iter().chain(percentiles.iter().map(cell)).collect()
    };
    let header = ["case", "in dB", "5%", "50%", "95%"].map(String::from).into();
    Grid { header, rows: rows.chunks(3).map(line).collect() }
}

pub fn calibration(arguments: &arguments::Calibration, console: &Console) -> Result<()> {
    let overrides: Vec<&str> = arguments.set.iter().map(String::as_str).collect();
    let job = Job::new(Pipeline::built_in(NAME, &overrides, LIBRARY)?, None)?;
    console.remarks(&job.remarks);
    let (out, cache) = (output_folder(&arguments.out, NAME), arguments.caching.open()?);
    job.check_folder(&out, Extras::default())?;
    let results = job.plan(&cache, None)?.compute(console)?;
    results.publish(&out, Extras::default(), console)?;
    let calibration = Calibration::of(&results)?;
    let (rows, picture) =
        (calibration.rows(), Picture::on_page(calibration.figure(), &job.pipeline.shared().plot));
    console.warn(picture.warnings());
    let mut folder = Folder::open(&out, NAME)?;
    folder.write("", |scratch| {
        let path = scratch.join(format!("{STEM}.csv"));
        fs::write(&path, records_csv(&rows)?).doing("write", &path)?;
        picture.write(scratch, STEM)
    })?;
    let files = folder.commit(console)?;
    if arguments.json {
        return console.json(&json!(rows));
    }
    let worst_db = calibration.worst_difference_db();
    let verdict = if worst_db <= TOLERANCE_DB { "within" } else { "beyond" };
    console.print(&format!(
        "{}\nThe companies' mean results are in brackets. They are second-hand, from ns-3.\n\
         The worst difference is {worst_db:.2} dB, {verdict} the tolerance of {TOLERANCE_DB} dB.\n\n{}",
        table::render(&grid(&rows)),
        written(&out, &files)
    ))
}
