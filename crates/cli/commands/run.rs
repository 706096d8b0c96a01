//! `haps run` and `haps stage`.

use std::path::Path;

use haps_pipeline::{Extras, Job, Observer, Plan, Results, run_alone};
use haps_plot::Grid;
use haps_scenario::Stage;
use haps_source::{Result, count, printable};
use serde_json::{Value, json};

use crate::arguments::{OneStage, Output, Run, output_folder};
use crate::terminal::console::Console;
use crate::terminal::table;

/// Checks a job's outputs, and says what is known of it before it runs.
pub fn prepare(mut job: Job, output: &Output, console: &Console) -> Result<(Job, Extras)> {
    let extras = Extras { pictures: !output.no_plot, geojson: output.geojson };
    job.check_extras(extras)?;
    job.remarks.warnings.extend(job.idle_seed().map(str::to_owned));
    console.remarks(&job.remarks);
    Ok((job, extras))
}

fn stages_json(plan: &Plan) -> Value {
    let step = |step: haps_pipeline::StepReport| match step.reason {
        Some(reason) => {
            json!({"case": step.case, "stage": step.stage.name(), "status": "ran", "reason": reason})
        }
        None => json!({"case": step.case, "stage": step.stage.name(), "status": "cached"}),
    };
    plan.steps().map(step).collect()
}

/// A line for each stage: whether it runs, in how many cases, and why.
fn stages_text(plan: &Plan, verb: &str) -> String {
    let line = |stage: Stage| {
        let steps: Vec<_> = plan.steps().filter(|step| step.stage == stage).collect();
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

/// The columns of the summary that say most about this study.
fn summary_grid(results: &Results) -> Grid {
    let (pipeline, mut rows) = (&results.job().pipeline, results.summary.clone());
    let mut columns = Vec::new();
    if pipeline.cases[0].variant.is_some() {
        columns.push(("case", "case"));
        rows.iter_mut()
            .zip(&pipeline.cases)
            .for_each(|(row, case)| row["case"] = case.variant.clone().into());
    }
    // It never rounds up to everyone.
    for share in rows.iter_mut().filter_map(|row| row.get_mut("target_met_fraction")) {
        *share = share.as_f64().map(|share| (100.0 * share + 1e-9).floor() / 100.0).into();
    }
    columns.extend(pipeline.swept.iter().map(|&key| (key, key)));
    let any = |column: &str, test: fn(f64) -> bool| {
        rows.iter().any(|row| row.get(column).and_then(Value::as_f64).is_some_and(test))
    };
    let has_lobes = any("radiated_fraction_max", f64::is_finite);
    let wanted = [
        ("gain_dbi_min", "least gain dBi", has_lobes),
        ("radiated_fraction_max", "most radiated/fed", has_lobes),
        ("width_deg_max", "widest °", has_lobes),
        ("sidelobe_db_max", "sidelobe dB", has_lobes),
        (
            "sum_rate_gbps",
            "sum rate Gbit/s",
            pipeline.cases.iter().any(|case| case.settings.study.shares_power()),
        ),
        ("sum_rate_ci95_gbps", "±95%", any("sum_rate_ci95_gbps", |width| width > 0.0)),
        ("sum_rate_min_gbps", "at worst", any("sum_rate_min_gbps", f64::is_finite)),
        ("target_met_fraction", "share served", any("target_met_fraction", f64::is_finite)),
        ("dc_power_w", "DC W", any("dc_power_w", f64::is_finite)),
        ("energy_efficiency_mbit_j", "Mbit/J", any("dc_power_w", f64::is_finite)),
        ("sinr_min_db", "least SINR dB", !has_lobes),
        ("se_min", "least bit/s/Hz", !has_lobes),
        ("se_p50", "median bit/s/Hz", true),
        ("jain_index", "Jain", !has_lobes && any("jain_index", |index| index < 0.9999)),
        ("unserved_users", "unserved", any("unserved_users", |users| users > 0.0)),
        ("pfd_margin_db", "mask margin dB", any("pfd_margin_db", f64::is_finite)),
        ("i_over_n_db_max", "worst I/N dB", any("i_over_n_db_max", f64::is_finite)),
        ("binding_limit", "what binds", any("limit_cost_gbps", f64::is_finite)),
        ("limit_cost_gbps", "its cost Gbit/s", any("limit_cost_gbps", |cost| cost != 0.0)),
        (
            "backoff_cost_gbps",
            "by backing off",
            rows.iter().any(|row| row.get("backoff_cost_gbps") != row.get("limit_cost_gbps")),
        ),
    ];
    columns.extend(wanted.iter().filter(|column| column.2).map(|column| (column.0, column.1)));
    table::grid(&rows, &columns)
}

/// The paths of `files`, with those in the cases' folders counted and not listed.
pub fn written(folder: &Path, files: &[String]) -> String {
    let (nested, top): (Vec<&String>, Vec<&String>) =
        files.iter().partition(|name| name.contains('/'));
    let mut text: String =
        top.iter().map(|name| format!("wrote {}\n", folder.join(name).display())).collect();
    if !nested.is_empty() {
        text += &format!(
            "wrote {} under {}\n",
            count(nested.len(), "file"),
            folder.join("cases").display()
        );
    }
    text
}

pub fn run(arguments: &Run, console: &Console) -> Result<()> {
    let job = Job::new(arguments.study.open()?, arguments.output.keep())?;
    let (job, extras) = prepare(job, &arguments.output, console)?;
    let cache = arguments.caching.open()?;
    let mut plan = job.plan(&cache, arguments.shard)?;
    if arguments.dry_run || arguments.shard.is_some() {
        if arguments.dry_run {
            console.remarks(&plan.forecast());
        } else {
            plan.fill(console)?;
        }
        return match stages_text(&plan, if arguments.dry_run { "would run" } else { "ran" }) {
            _ if arguments.json => console.json(
                &json!({"summary": [], "stages": stages_json(&plan), "dry_run": arguments.dry_run}),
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
        return console
            .json(&json!({"summary": results.summary, "stages": stages_json(&results.plan)}));
    }
    let mut steps = stages_text(&results.plan, "ran");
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
    let job = Job::for_stage(arguments.study.open()?, arguments.stage)?;
    if arguments.stage == Stage::Geometry {
        console.remarks(&job.remarks);
    }
    let files = run_alone(&job, arguments.stage, &arguments.dir, console)?;
    console.print(&written(&arguments.dir, &files))
}
