//! `haps update`.

use haps_pipeline::{Observer, Published, Results, Update};
use haps_scenario::Stage;
use haps_source::{Remarks, Result, count, printable};
use serde_json::json;

use crate::arguments::UpdateFolder;
use crate::commands::library::LIBRARY;
use crate::commands::run::{stages_json, stages_text};
use crate::terminal::brief::places;
use crate::terminal::console::Console;
use crate::terminal::summary::summary_grid;
use crate::terminal::table;

/// The most tables of the user's, and the most rows of the summary, that a terminal is shown.
const MOST_LINES: usize = 8;

/// The first of `lines` that fit, and a count of the rest, each of which is a `noun`.
fn some_lines(lines: &str, most: usize, noun: &str) -> String {
    let shown: String = lines.lines().take(most).map(|line| format!("{line}\n")).collect();
    match lines.lines().count().saturating_sub(most) {
        0 => shown,
        rest => format!("{shown}and {}\n", count(rest, noun)),
    }
}

/// The tables that are kept, and the stages that run, with `verb` for what those do.
fn account(update: &Update, verb: &str, most: usize) -> String {
    let kept = |path: &String| format!("{:<10} {}\n", "yours", printable(path, 300));
    let own: String = update.own_files().iter().map(kept).collect();
    let steps = update.steps();
    let runs = |stage: Stage| steps.iter().any(|step| step.stage == stage && step.reason.is_some());
    let running: Vec<_> = steps.iter().filter(|step| runs(step.stage)).copied().collect();
    let chore = update.chore().map(|reason| format!("{:<10} {verb}: {reason}\n", "summary"));
    some_lines(&own, most, "more table") + &stages_text(&running, verb) + &chore.unwrap_or_default()
}

pub fn update(arguments: &UpdateFolder, console: &Console) -> Result<()> {
    let update = Update::open(&arguments.dir, !arguments.no_plot, LIBRARY)?;
    let most = if console.is_brief() { MOST_LINES } else { usize::MAX - 1 };
    let as_json = |summary| {
        let (stages, own) = (stages_json(&update.steps()), update.own_files());
        console.json(&json!({"summary": summary, "stages": stages, "own_files": own}))
    };
    if update.is_idle() {
        console.warn(update.doubts());
        return match arguments.json {
            true => as_json(update.stored_summary()?),
            false => console.print(&format!("{} is up to date\n", arguments.dir.display())),
        };
    }
    // The notes are about the settings, and the run has given them.
    console.remarks(&Remarks { notes: Vec::new(), ..update.job().remarks.clone() });
    console.warn(update.doubts());
    if arguments.dry_run {
        return match arguments.json {
            true => as_json(Vec::new()),
            false => console.print(&account(&update, "would run", most)),
        };
    }
    update.finish(console, |results: &Results, published: &Published| {
        if arguments.json {
            return as_json(results.summary.clone());
        }
        let mut grid = summary_grid(results);
        let mut touched = (0..).map(|case| update.touches(case));
        grid.rows.retain(|_| touched.next() == Some(true));
        let rows = match grid.rows.is_empty() {
            true => String::new(),
            false => format!("\n{}", some_lines(&table::render(&grid), most + 1, "more case")),
        };
        let drawn = published.drawn.map_or("", |_| "plot       drawn\n");
        let files = places(&arguments.dir, &results.job().pipeline.name, published);
        console.print(&format!("{}{drawn}{rows}\n{files}", account(&update, "ran", most)))
    })
}
