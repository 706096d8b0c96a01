//! `haps claims` and `haps validate`.

use haps_claims::Validation;
use haps_pipeline::{Cache, Folder, Job, Observer};
use haps_plot::{Grid, Picture};
use haps_scenario::Pipeline;
use haps_scenario::settings::{Keep, SinrModel};
use haps_source::{Error, Place, Result};
use haps_tables::{Provenance, Record, write_records};
use serde_json::json;

use crate::arguments::{Claims, Validate, output_folder};
use crate::commands::library::LIBRARY;
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::table;
use crate::terminal::text::{width, wrap};

/// The space under a verdict, after which the lines of its claim stand.
const INDENT: &str = "       ";

pub fn claims(arguments: &Claims, console: &Console) -> Result<()> {
    let claims = haps_claims::claims(LIBRARY, &arguments.caching.open()?, console)?;
    if arguments.json {
        return console.json(&json!(claims));
    }
    let line = |text: &str| match console.is_brief() {
        true => wrap(INDENT, text, INDENT.len(), width()),
        false => format!("{INDENT}{text}\n"),
    };
    let entry = |claim: &haps_claims::Claim| {
        let (rule, measured) =
            (format!("rule: {}", claim.rule), format!("measured: {}", claim.measured));
        let lines = [claim.statement, &rule, &measured].map(line).concat();
        format!("{:<6} {}\n{lines}\n", claim.verdict, claim.id)
    };
    let [holding, partly] = ["holds", "partly"]
        .map(|verdict| claims.iter().filter(|claim| claim.verdict == verdict).count());
    console.print(&format!(
        "{}{holding} of {} claims hold, and {partly} partly\n",
        claims.iter().map(entry).collect::<String>(),
        claims.len()
    ))
}

/// Refuses the record of a run with callbacks or tables of its own. Python can supply those again, but
/// it draws no channels.
fn check_built_in(pipeline: &Pipeline) -> Result<()> {
    let Some(first) = pipeline.rerun() else { return Ok(()) };
    let tables = first.own_tables.iter().map(|name| format!("table `{name}`"));
    let own: Vec<String> = first.callbacks.iter().cloned().chain(tables).collect();
    if own.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!(
        "channels are drawn only for the built-in methods, and that run had its own {}",
        own.join(" and ")
    ))
    .at(Place::named(&first.file))
    .help("give that run's pipeline and --set in place of its record, to check the formulas with the built-in methods; to draw channels for your own, start from Python's result.channel()"))
}

/// Runs a pipeline with all its tables, and draws its channels.
pub fn draw(
    pipeline: Pipeline,
    draws: usize,
    cache: &Cache,
    console: &Console,
) -> Result<Validation> {
    check_built_in(&pipeline)?;
    if let Some(case) =
        pipeline.cases.iter().find(|case| case.settings.sinr.model == SinrModel::Instantaneous)
    {
        let error = Error::input(
            "instantaneous has drawn its channel already, so there is no formula to check",
        );
        return Err(case.blame(&["sinr.model"], error.help("set sinr.model to ricean")));
    }
    let mut job = Job::new(pipeline, Some(Keep::All))?;
    job.remarks.notes.clear();
    if job.cases.iter().any(|prepared| prepared.case.settings.users.drops > 1) {
        job.remarks.note("channels are drawn for the first drop of each case, and the rates here are that drop's");
    }
    console.remarks(&job.remarks);
    haps_claims::validate(&job.plan(cache, None)?.compute(console)?, draws, console)
}

pub fn validation_grid(validation: &Validation) -> Grid {
    let columns = [
        ("case", "sum rate in Gbit/s"),
        ("closed_form_gbps", "closed-form"),
        ("line_of_sight_gbps", "line-of-sight"),
        ("ricean_gbps", "ricean"),
        ("drawn_gbps", "drawn"),
        ("ergodic_gbps", "ergodic"),
        ("rms_errors", "rms errors"),
        ("worst_errors", "worst"),
    ];
    table::grid(&validation.summary(), &columns)
}

pub fn validate(arguments: &Validate, console: &Console) -> Result<()> {
    let pipeline = arguments.study.open()?;
    let out = output_folder(&arguments.out, &pipeline.name);
    let page = pipeline.shared().plot.clone();
    let validation = draw(pipeline, arguments.draws as usize, &arguments.caching.open()?, console)?;
    let picture = Picture::on_page(validation.figure(), &page);
    console.warn(picture.warnings());
    let mut folder = Folder::open(&out, "validate")?;
    folder.write("", |scratch| {
        let provenance = Provenance::new(
            "validate",
            Record::from_iter([("draws".to_owned(), arguments.draws.into())]),
        );
        write_records(&scratch.join("validation.parquet"), &provenance, &validation.rows())?;
        picture.render()?.write(scratch, "validation")
    })?;
    let files = folder.commit(console)?;
    if arguments.json {
        return console.json(&json!(validation.summary()));
    }
    let key = "`drawn` is the measured use-and-forget bound. The last two columns give its distance from\n\
               `ricean` over the users, in standard errors: they agree if the rms is near 1.";
    console.print(&format!(
        "{}\n{key}\n\n{}",
        table::render(&validation_grid(&validation)),
        written(&out, &files)
    ))
}
