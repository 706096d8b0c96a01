//! `haps budget`.

use haps_pipeline::Run;
use haps_scenario::Pipeline;
use haps_scenario::settings::Keep;
use haps_sinr::Budget;
use haps_source::{Error, Result, did_you_mean, printable};
use serde_json::json;

use crate::arguments::LinkBudget;
use crate::terminal::console::Console;

/// `pipeline` with only the case of this name, or this number from 0.
fn only_case(mut pipeline: Pipeline, wanted: &str) -> Result<Pipeline> {
    let names: Vec<&str> = pipeline.cases.iter().map(|case| case.name.as_str()).collect();
    let number = wanted.parse().ok().filter(|&case| case < names.len());
    let Some(case) = names.iter().position(|name| *name == wanted).or(number) else {
        let near = did_you_mean(wanted, names.iter().copied());
        return Err(Error::input(format!("there is no case `{wanted}`")).help(format!(
            "{near}give a case's name, or its number from 0 to {}",
            names.len() - 1
        )));
    };
    pipeline.cases = vec![pipeline.cases.swap_remove(case)];
    Ok(pipeline)
}

fn render(budget: &Budget, case: &str) -> String {
    let Budget { name, beam, distance_km, elevation_deg, .. } = budget;
    let (case, name) = (printable(case, 100), printable(name, 100));
    let mut text = format!(
        "{case}: {name}, on beam {beam}, {distance_km:.1} km away at an elevation of {elevation_deg:.1}°\n\n"
    );
    for line in &budget.lines {
        let value = line.value.map_or("none".to_owned(), |value| format!("{value:.2}"));
        let (start, unit) = (
            if line.is_total { "=" } else { " " },
            if line.value.is_some() { line.unit } else { "" },
        );
        text += format!("{start} {:<36}{value:>9} {unit}", line.item).trim_end();
        text += if line.is_total && line.unit != "dB" { "\n\n" } else { "\n" };
    }
    text
}

pub fn budget(arguments: &LinkBudget, console: &Console) -> Result<()> {
    let mut pipeline = arguments.study.open()?;
    if let Some(wanted) = &arguments.case {
        pipeline = only_case(pipeline, wanted)?;
    }
    let cache = arguments.caching.open()?;
    // With the pipeline's own `keep`, the tables of an earlier run are found in the cache. A map's
    // tables are large, and one user's budget does not need them.
    let keep = if pipeline.cases.iter().all(|case| case.settings.study.shares_power()) {
        pipeline.shared().keep
    } else {
        Keep::Results
    };
    let outcome = Run::new(pipeline).keep(keep).cache(&cache).finish(console)?;
    let (mut budgets, mut text) = (Vec::new(), String::new());
    for (index, prepared) in outcome.job.cases.iter().enumerate() {
        let budget = outcome.budget(index, arguments.drop, &arguments.user)?;
        text += &render(&budget, &prepared.case.name);
        budgets.push(json!(budget));
        budgets[index]["case"] = prepared.case.name.clone().into();
    }
    if arguments.json {
        console.json(&budgets.into())
    } else {
        console.print(&format!("{}\n", text.trim_end()))
    }
}
