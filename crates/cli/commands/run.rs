//! `haps run` and `haps stage`.

use haps_pipeline::{Extras, Job, Observer, Plan, StepReport, run_alone};
use haps_scenario::Stage;
use haps_source::{Result, printable};
use serde_json::{Value, json};

use crate::arguments::{OneStage, Output, Run, output_folder};
use crate::terminal::brief::Brief;
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::summary::summary_grid;
use crate::terminal::table;

/// Checks a job's outputs, and says what is known of it before it runs.
pub fn prepare(mut job: Job, output: &Output, console: &dyn Observer) -> Result<(Job, Extras)> {
    let extras = Extras { pictures: !output.no_plot, geojson: output.geojson };
    job.check_extras(extras)?;
    job.remarks.warnings.extend(job.idle_seed().map(str::to_owned));
    console.remarks(&job.remarks);
    Ok((job, extras))
}

fn steps_of<'a>(plan: &'a Plan) -> Vec<StepReport<'a>> {
    plan.steps().collect()
}

pub fn stages_json(steps: &[StepReport]) -> Value {
    let step = |step: &StepReport| match step.reason {
        Some(reason) => {
            json!({"case": step.case, "stage": step.stage.name(), "status": "ran", "reason": reason})
        }
        None => json!({"case": step.case, "stage": step.stage.name(), "status": "cached"}),
    };
    steps.iter().map(step).collect()
}

/// A line for each stage: whether it runs, in how many cases, and why.
pub fn stages_text(steps: &[StepReport], verb: &str) -> String {
    let line = |stage: Stage| {
        let steps: Vec<_> = steps.iter().filter(|step| step.stage == stage).collect();
        let mut reasons: Vec<&str> = steps.iter().filter_map(|step| step.reason).collect();
        let extent = if steps.len() > 1 {
            format!(" for {} of {} cases", reasons.len(), steps.len())
        } else {
            String::new()
        };
        reasons.dedup();
        let status = match reasons[..] {
            [] => "cached".to_owned(),
            [reason] => format!("{verb}{extent}: {reason}"),
            [reason, ..] => format!("{verb}{extent}: {reason}, and other changes"),
        };
        (!steps.is_empty()).then(|| format!("{:<10} {status}\n", stage.name()))
    };
    Stage::ALL.into_iter().filter_map(line).collect()
}

/// Runs a job for a person at a terminal.
fn run_briefly(job: Job, arguments: &Run, brief: &Brief) -> Result<()> {
    let (job, extras) = prepare(job, &arguments.output, brief)?;
    let cache = arguments.caching.open()?;
    let (plan, out) =
        (job.plan(&cache, None)?, output_folder(&arguments.output.out, &job.pipeline.name));
    job.check_folder(&out, extras)?;
    let results = plan.compute(brief)?;
    brief.finish(&results, &out, &results.publish(&out, extras, brief)?)
}

pub fn run(arguments: &Run, console: &Console) -> Result<()> {
    let job = Job::new(arguments.study.open()?, arguments.output.keep())?;
    if console.is_brief() && !arguments.json && !arguments.dry_run && arguments.shard.is_none() {
        let brief = Brief::new(console, &job.pipeline);
        return run_briefly(job, arguments, &brief).inspect_err(|_| brief.give_up());
    }
    let (job, extras) = prepare(job, &arguments.output, console)?;
    let cache = arguments.caching.open()?;
    let mut plan = job.plan(&cache, arguments.shard)?;
    if arguments.dry_run || arguments.shard.is_some() {
        if arguments.dry_run {
            console.remarks(&plan.forecast());
        } else {
            plan.fill(console)?;
        }
        return match stages_text(&steps_of(&plan), if arguments.dry_run { "would run" } else { "ran" }) {
            _ if arguments.json => console.json(
                &json!({"summary": [], "stages": stages_json(&steps_of(&plan)), "dry_run": arguments.dry_run}),
            ),
            text if text.is_empty() => console.print("this shard has no cases or drops\n"),
            text => console.print(&text),
        };
    }
    let out = output_folder(&arguments.output.out, &job.pipeline.name);
    job.check_folder(&out, extras)?;
    let results = plan.compute(console)?;
    let published = results.publish(&out, extras, console)?;
    if arguments.json {
        return console.json(
            &json!({"summary": results.summary, "stages": stages_json(&steps_of(&results.plan))}),
        );
    }
    let mut steps = stages_text(&steps_of(&results.plan), "ran");
    steps.extend(
        published
            .drawn
            .map(|drawn| format!("{:<10} {}\n", "plot", if drawn { "drawn" } else { "cached" })),
    );
    console.say(&steps);
    let title =
        job.pipeline.shared().title.as_ref().map(|title| format!("{}\n\n", printable(title, 300)));
    console.print(&format!(
        "{}{}\n{}",
        title.unwrap_or_default(),
        table::render(&summary_grid(&results)),
        written(&out, &published.files)
    ))
}

pub fn stage(arguments: &OneStage, console: &Console) -> Result<()> {
    let job = Job::for_stage(arguments.open()?, arguments.stage)?;
    if arguments.stage == Stage::Geometry {
        console.remarks(&job.remarks);
    }
    let files = run_alone(&job, arguments.stage, &arguments.dir, console)?;
    console.print(&written(&arguments.dir, &files))
}
