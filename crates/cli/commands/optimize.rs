//! `haps optimize`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use haps_optimize::{Found, Fresh, Problem};
use haps_pipeline::Observer;
use haps_scenario::{Pipeline, Search, show_value};
use haps_source::{Error, Remarks, Result, count};
use serde_json::{Value, json};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::arguments::{Optimize, output_folder};
use crate::commands::library::LIBRARY;
use crate::commands::run::written;
use crate::terminal::console::Console;

/// The console, and whether Ctrl-C was pressed.
struct Interruptible<'a> {
    console: &'a Console,
    pressed: Arc<AtomicBool>,
}

impl<'a> Interruptible<'a> {
    /// A second Ctrl-C ends the process.
    fn new(console: &'a Console) -> Result<Self> {
        let pressed = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, Arc::clone(&pressed))
            .and_then(|_| flag::register(SIGINT, Arc::clone(&pressed)))
            .map_err(|cause| Error::system(format!("cannot listen for Ctrl-C: {cause}")))?;
        Ok(Self { console, pressed })
    }
}

impl Observer for Interruptible<'_> {
    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.console.expect(pipeline, seconds);
    }

    fn is_cancelled(&self) -> bool {
        self.pressed.load(Ordering::Relaxed)
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.console.begin(name, steps)
    }
}

/// Numbers cut to four digits, for people to read.
fn short(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Array(items), _) => {
            format!("[{}]", items.iter().map(short).collect::<Vec<_>>().join(", "))
        }
        (_, Some(x)) if value.is_f64() => format!("{x:.3e}").parse().unwrap_or(x).to_string(),
        (Value::Null, _) => "none".to_owned(),
        _ => show_value(value),
    }
}

fn report(search: &Search, found: &Found, fresh: Option<&Fresh>) -> String {
    let trials = count(found.trials.len(), "trial");
    let mut text = format!("the best of {trials} is trial {}\n", found.index);
    for (key, value) in &found.winner().values {
        text += &format!("  {key} = {}\n", short(value));
    }
    let [start, best] = [&found.trials[0], found.winner()].map(|trial| short(&trial.score.into()));
    let objective = &search.objective.name;
    text += &match fresh {
        Some(fresh) => format!(
            "{objective} = {} ± {} (95%), with {} fresh seeds, from {} at the start\n  on the search's own draws: {best}, from {start} at the start\n",
            short(&fresh.score.into()),
            crate::terminal::table::number(fresh.ci95),
            fresh.seeds.len(),
            short(&fresh.start_score.into()),
        ),
        None => format!(
            "{objective} = {best}, from {start} at the start\n  nothing is random, so it has no interval\n"
        ),
    };
    text
}

pub fn optimize(arguments: &Optimize, console: &Console) -> Result<()> {
    let pipeline = Pipeline::open(Some(&arguments.pipeline), &arguments.set, LIBRARY)?;
    let mut problem = Problem::of(&pipeline)?;
    problem.evaluations = arguments.evaluations.map_or(problem.evaluations, |most| most as usize);
    let out = output_folder(&arguments.out, &pipeline.name);

    let observer = Interruptible::new(console)?;
    let most = count(problem.evaluations, "trial");
    console.say(&format!("searching, for up to {most}; Ctrl-C stops and keeps the best"));
    let mut found = problem.solve(&observer)?;
    // The winner is safe on disk before more work, which may fail or be interrupted.
    found.publish(&out, None, false, console)?;
    console.remarks(&found.remarks());
    let mut fresh = found.score_afresh(console)?;
    let warnings =
        fresh.as_mut().and_then(|fresh| found.keep_start_if_better(fresh)).into_iter().collect();
    console.remarks(&Remarks { warnings, ..Remarks::default() });
    let files = found.publish(&out, fresh.as_ref(), !arguments.no_plot, console)?;

    if !arguments.json {
        let report = report(problem.search, &found, fresh.as_ref());
        return console.print(&format!("{report}\n{}", written(&out, &files)));
    }
    let winner = found.winner();
    console.json(&json!({
        "objective": problem.search.objective.name,
        "score": fresh.as_ref().map(|fresh| fresh.score).or(winner.score),
        "ci95": fresh.as_ref().map(|fresh| fresh.ci95),
        "fresh_seeds": fresh.as_ref().map_or(&[][..], |fresh| &fresh.seeds),
        "search_score": winner.score,
        "start_score": fresh.as_ref().map_or(found.trials[0].score, |fresh| fresh.start_score),
        "start_search_score": found.trials[0].score,
        "best": winner.values,
        "best_trial": found.index,
        "trials": found.trials.len(),
        "stopped": found.stopped,
        "summary": [winner.summary],
    }))
}
