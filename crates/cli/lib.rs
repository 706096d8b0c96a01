//! The `haps` command: arguments, messages and exit codes. It is a library so that the Python
//! package can carry it too.

mod arguments;
mod commands;
mod help;
mod launcher;
mod terminal;
mod ulimit;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};
use haps_source::{Error, Result};

use crate::arguments::{Arguments, Command};
pub use crate::commands::library::LIBRARY;
use crate::commands::{
    budget, cache, calibration, inspect, keys, library, optimize, paper, pattern, plan, plot,
    report, run, show, submit, update,
};
pub use crate::launcher::Launcher;
use crate::terminal::console::Console;
use crate::terminal::signals;

/// Left to itself, rayon starts its threads at their first use, and panics if it cannot.
fn start_threads(threads: Option<u16>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    pool.build_global().map_err(|cause| {
        let wanted = threads.map_or("a thread for each core".into(), |n| format!("{n} threads"));
        let cause = format!("cannot start {wanted}: {cause}");
        if ulimit::is_set() {
            Error::input(cause).help("lower --threads, or raise ulimit -v or -d")
        } else {
            Error::system(cause).help("lower --threads")
        }
    })
}

fn dispatch(arguments: Arguments, launcher: &Launcher, console: &Console) -> Result<()> {
    haps_numerics::Simd::requested().map_err(Error::input)?;
    start_threads(arguments.threads)?;
    // A search listens for itself, and keeps its best.
    if !matches!(arguments.command, Command::Optimize(_)) {
        signals::clean_up_on_signals();
    }
    match arguments.command {
        Command::Run(arguments) => run::run(&arguments, console),
        Command::Stage(arguments) => run::stage(&arguments, console),
        Command::Update(arguments) => update::update(&arguments, console),
        Command::Plan(arguments) => plan::plan(&arguments, console),
        Command::Optimize(arguments) => optimize::optimize(&arguments, console),
        Command::Budget(arguments) => budget::budget(&arguments, console),
        Command::Plot(arguments) => plot::plot(&arguments, console),
        Command::Show(arguments) => show::show(&arguments, console),
        Command::Inspect(arguments) => inspect::inspect(&arguments, console),
        Command::List { keys: true, .. } => console.print(&haps_scenario::key_manual()),
        Command::List { stages: true, .. } => console.print(&haps_pipeline::stage_manual()),
        Command::List { .. } => library::list(console),
        Command::Keys { word } => keys::keys(word.as_deref(), console),
        Command::Init { name } => library::init(&name, console),
        Command::Cache(arguments) => cache::cache(&arguments, console),
        Command::Pattern(arguments) => pattern::pattern(&arguments, console),
        Command::Claims(arguments) => paper::claims(&arguments, console),
        Command::Validate(arguments) => paper::validate(&arguments, console),
        Command::Calibration(arguments) => calibration::calibration(&arguments, console),
        Command::Report(arguments) => report::report(&arguments, console),
        Command::Submit(submit) => submit::submit(&submit, launcher, arguments.threads, console),
        Command::Schema => console.json(&haps_scenario::json_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "haps", &mut script);
            console.print(&String::from_utf8_lossy(&script))
        }
    }
}

/// The Parquet decoder panics on some damaged files, and the reader makes an error of that. This
/// keeps those panics from being printed too.
pub fn hush_decoder_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !haps_tables::is_decoding() {
            usual(panic);
        }
    }));
}

/// `word`, with the home folder for a `~/` that a shell has left: in quotes, or after `--option=`.
fn at_home(word: &OsString) -> OsString {
    let Some(text) = word.to_str() else { return word.clone() };
    let start = text.find('=').filter(|_| text.starts_with("--")).map_or(0, |at| at + 1);
    (text[..start].to_owned() + &haps_source::expand_home(&text[start..])).into()
}

/// Runs the command with the `words` after its name, and returns its exit code. It takes over the
/// process, which it may end or replace.
pub fn command(launcher: &Launcher, words: &[OsString]) -> u8 {
    ulimit::restart_if_set(launcher, words);
    let words = ["haps".into()].into_iter().chain(words.iter().map(at_home));
    let matches = help::command().get_matches_from(words);
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let console = Console::new(arguments.verbose);
    hush_decoder_panics();
    let outcome = dispatch(arguments, launcher, &console);
    // Work whose folders a signal has removed fails, and that failure is not worth reporting.
    signals::end_if_asked();
    match outcome {
        Ok(()) => 0,
        Err(_) if console.reader_has_left() => 0,
        Err(error) => {
            console.fail(&error);
            error.exit_code()
        }
    }
}
