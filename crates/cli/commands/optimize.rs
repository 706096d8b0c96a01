//! `haps optimize`.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use haps_optimize::{Ending, Found, Fresh, Journal, Missed, Problem, Trial};
use haps_pipeline::{Observer, Silent};
use haps_scenario::{Pipeline, Search, show_value};
use haps_source::{ErrorKind, Result, count};
use serde_json::{Value, json};

use crate::arguments::{Optimize, output_folder};
use crate::commands::library::LIBRARY;
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::signals::Interruptible;

/// How often the watching thread checks for a new best trial and for signals.
const TICK: Duration = Duration::from_millis(50);
/// How long the trials under way may take to stop, before the search is ended without them.
const GRACE: Duration = Duration::from_millis(250);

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

/// A line for each varied key.
fn settings_of(trial: &Trial) -> String {
    trial.values.iter().map(|(key, value)| format!("  {key} = {}\n", short(value))).collect()
}

fn report(search: &Search, found: &Found, fresh: Option<&Fresh>) -> String {
    let trials = count(found.trials.len(), "trial");
    let mut text = format!("the best of {trials} is trial {}\n", found.index);
    text += &settings_of(found.winner());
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
        None if found.stopped => {
            format!("{objective} = {best}, from {start} at the start, on the search's own draws\n")
        }
        None => format!(
            "{objective} = {best}, from {start} at the start\n  nothing is random, so it has no interval\n"
        ),
    };
    text
}

/// A search, and where its results go.
struct Session<'a> {
    arguments: &'a Optimize,
    problem: Problem<'a>,
    journal: Journal,
    out: PathBuf,
    console: &'a Console,
    observer: Interruptible<'a>,
    /// Whether the search has ended. Only the thread that holds this lock may write the output folder.
    has_ended: Mutex<bool>,
}

impl Session<'_> {
    fn search(&self) -> Result<()> {
        let lock = || self.has_ended.lock().unwrap_or_else(PoisonError::into_inner);
        let mut found = match self.problem.search_into(&self.journal, &self.observer)? {
            Ending::Found(found) => found,
            Ending::Missed(missed) => {
                let mut has_ended = lock();
                *has_ended = true;
                return self.give_up(&missed);
            }
        };
        let mut fresh = None;
        if !found.stopped {
            // The winner is safe on disk before more work, which may fail or be interrupted.
            let mut has_ended = lock();
            *has_ended = true;
            found.publish(&self.out, None, false, &Silent).ok();
            drop(has_ended);
            match found.score_afresh(&self.observer) {
                Err(error) if error.kind() == ErrorKind::Cancelled => found.stopped = true,
                scored => fresh = scored?,
            }
        }
        let mut has_ended = lock();
        *has_ended = true;
        self.console.remarks(&found.remarks());
        self.console.warn(fresh.as_mut().and_then(|fresh| found.keep_start_if_better(fresh)));
        self.conclude(&found, fresh.as_ref())
    }

    /// Saves each new best until the search is `over`, and ends the process if a signal finds the
    /// search slow to stop.
    fn watch(&self, over: &Receiver<()>) {
        let (mut saved, mut next_save, mut asked) = (None, Instant::now(), None);
        while over.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            let has_ended = self.has_ended.lock().unwrap_or_else(PoisonError::into_inner);
            if self.observer.is_cancelled()
                && asked.get_or_insert_with(Instant::now).elapsed() > GRACE
            {
                if over.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let concluded = self.journal.ending(self.problem).and_then(|ending| match ending {
                    Ending::Found(found) => {
                        self.console.remarks(&found.remarks());
                        self.conclude(&found, None)
                    }
                    Ending::Missed(missed) => self.give_up(&missed),
                });
                let failure = concluded.err().inspect(|error| self.console.fail(error));
                std::process::exit(failure.map_or(0, |error| error.exit_code().into()));
            }
            if !*has_ended && self.journal.best() != saved && Instant::now() >= next_save {
                let start = Instant::now();
                saved = self.journal.best();
                // A failure to write is reported when the search ends, together with the winner.
                self.journal
                    .so_far(self.problem)
                    .and_then(|found| found.publish(&self.out, None, false, self.console))
                    .ok();
                next_save = start + 10 * start.elapsed();
            }
        }
    }

    /// Writes the trials and prints the nearest miss. The search still fails.
    fn give_up(&self, missed: &Missed) -> Result<()> {
        let files = missed.publish(&self.out, self.console).unwrap_or_else(|error| {
            self.console.warn([format!("the trials are not written: {}", error.cause())]);
            Vec::new()
        });
        let (objective, nearest) = (&self.problem.search.objective.name, missed.nearest());
        let shown = if self.arguments.json {
            self.console.json(&json!({
                "objective": objective,
                "best": null,
                "nearest": nearest.map(|(_, trial)| &trial.values),
                "nearest_trial": nearest.map(|(index, _)| index),
                "trials": missed.trials.len(),
                "stopped": missed.stopped,
                "summary": Vec::from_iter(nearest.map(|(_, trial)| &trial.summary)),
            }))
        } else {
            let report = nearest.map(|(index, trial)| {
                let (settings, score) = (settings_of(trial), short(&trial.score.into()));
                format!("the nearest miss is trial {index}\n{settings}{objective} = {score}\n\n")
            });
            let files = (!files.is_empty()).then(|| written(&self.out, &files));
            self.console.print(&report.into_iter().chain(files).collect::<String>())
        };
        shown.and(Err(missed.error()))
    }

    /// Writes the files, and prints the winner even if that fails.
    fn conclude(&self, found: &Found, fresh: Option<&Fresh>) -> Result<()> {
        let draws = !self.arguments.no_plot && !found.stopped;
        let files = found.publish(&self.out, fresh, false, self.console);
        let files = files.and_then(|files| {
            if draws { found.publish(&self.out, fresh, true, self.console) } else { Ok(files) }
        });
        let shown = show(self, found, fresh, files.as_deref().unwrap_or_default());
        files.and(shown)
    }
}

pub fn optimize(arguments: &Optimize, console: &Console) -> Result<()> {
    let pipeline = Pipeline::open(Some(&arguments.pipeline), &arguments.set, LIBRARY)?;
    let mut problem = Problem::of(&pipeline)?;
    problem.evaluations = arguments.evaluations.map_or(problem.evaluations, |most| most as usize);
    let out = output_folder(&arguments.out, &pipeline.name);
    Found::check_folder(&out, !arguments.no_plot)?;

    let (observer, journal, has_ended) =
        (Interruptible::new(console)?, Journal::default(), Mutex::new(false));
    let most = count(problem.evaluations, "trial");
    console.say(&format!("searching, for up to {most}; Ctrl-C stops and keeps the best"));
    let session = &Session { arguments, problem, journal, out, console, observer, has_ended };
    let (under_way, over) = channel();
    std::thread::scope(|scope| {
        scope.spawn(move || session.watch(&over));
        let _under_way = under_way;
        session.search()
    })
}

fn show(session: &Session, found: &Found, fresh: Option<&Fresh>, files: &[String]) -> Result<()> {
    let Session { arguments, problem, console, out, .. } = session;
    if !arguments.json {
        let report = report(problem.search, found, fresh);
        return console.print(&format!("{report}\n{}", written(out, files)));
    }
    let winner = found.winner();
    console.json(&json!({
        "objective": problem.search.objective.name,
        "score": fresh.map(|fresh| fresh.score).or(winner.score),
        "ci95": fresh.map(|fresh| fresh.ci95),
        "fresh_seeds": fresh.map_or(&[][..], |fresh| &fresh.seeds),
        "search_score": winner.score,
        "start_score": fresh.map_or(found.trials[0].score, |fresh| fresh.start_score),
        "start_search_score": found.trials[0].score,
        "best": winner.values,
        "best_trial": found.index,
        "trials": found.trials.len(),
        "stopped": found.stopped,
        "summary": [winner.summary],
    }))
}
