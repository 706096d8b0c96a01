//! What a run leaves on a terminal: the result, then its remarks, the stages, and what to open.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use haps_pipeline::{CLOSED_FORM_NOTE, ELEMENTS_DO_NOT_FIT, Observer, Published, Results};
use haps_scenario::settings::PatternKind;
use haps_scenario::{Pipeline, Stage};
use haps_source::{Remarks, Result, count, printable, remark_kind};

use crate::terminal::console::Console;
use crate::terminal::fit::fitted;
use crate::terminal::summary::summary_grid;
use crate::terminal::text::{width, wrap};

/// The most lines that a run prints, with one case and with several. Only warnings may add more.
const LINES: [usize; 2] = [14, 32];
/// A run that is expected to take longer gives its first warnings before it starts.
const PATIENCE_SECONDS: f64 = 30.0;
const PAPERS_MODEL: &str =
    "the paper's model is optimistic; preset = \"buildable\" gives real rates";

/// Shows a run's progress, and keeps its remarks until the result is printed.
pub struct Brief<'a> {
    console: &'a Console,
    has_papers_elements: bool,
    held: Mutex<Remarks>,
    /// How many of the held warnings have been printed.
    warned: Mutex<usize>,
}

impl<'a> Brief<'a> {
    pub fn new(console: &'a Console, pipeline: &Pipeline) -> Self {
        let is_papers =
            |case: &haps_scenario::Case| case.settings.element.pattern == PatternKind::Paper;
        Self {
            console,
            has_papers_elements: pipeline.cases.iter().any(is_papers),
            held: Mutex::default(),
            warned: Mutex::default(),
        }
    }

    fn held(&self) -> Remarks {
        self.held.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The warnings that have not been printed, as lines.
    fn fresh_warnings(&self) -> String {
        let warnings = self.held().warnings;
        let first = std::mem::replace(
            &mut *self.warned.lock().unwrap_or_else(PoisonError::into_inner),
            warnings.len(),
        );
        warnings[first..]
            .iter()
            .map(|text| wrap("warning: ", &printable(text, 1000), 2, width()))
            .collect()
    }

    fn say(&self, lines: &str) {
        lines.lines().for_each(|line| self.console.say(line));
    }

    /// Prints every held remark after a failure, since one of them may explain it.
    pub fn give_up(&self) {
        self.held()
            .notes
            .iter()
            .for_each(|text| self.say(&wrap("note: ", &printable(text, 1000), 2, width())));
        self.say(&self.fresh_warnings());
    }

    pub fn finish(&self, results: &Results, folder: &Path, published: &Published) -> Result<()> {
        let (pipeline, width) = (&results.job().pipeline, width());
        let title = pipeline
            .shared()
            .title
            .as_ref()
            .map(|title| wrap("", &printable(title, 150), 0, width));
        let (title, mut remarks) = (title.unwrap_or_default(), self.fresh_warnings());
        let closing = stages(results, width) + &places(folder, &pipeline.name, published);
        let lines = |texts: &[&str]| texts.iter().map(|text| text.lines().count()).sum::<usize>();

        // A blank line follows the table. The notes get the lines that remain, and two are kept for them.
        let notes = self.held().notes;
        let room = LINES[usize::from(pipeline.cases.len() > 1)]
            .saturating_sub(1 + lines(&[&title, &remarks, &closing]));
        let keys = usize::from(pipeline.cases[0].variant.is_some()) + pipeline.swept.len();
        let table = fitted(
            summary_grid(results),
            keys,
            width,
            room.saturating_sub(notes.len().min(2)).max(8),
        );
        let mut room = room.saturating_sub(lines(&[&table]));
        for (at, note) in notes.iter().enumerate() {
            let note = wrap("note: ", &printable(note, 1000), 2, width);
            if lines(&[&note]) + usize::from(at + 1 < notes.len()) > room {
                remarks +=
                    &format!("note: --verbose shows {}\n", count(notes.len() - at, "more note"));
                break;
            }
            room -= lines(&[&note]);
            remarks += &note;
        }
        self.console.print(&format!("{title}{table}\n"))?;
        self.say(&remarks);
        self.console.print(&closing)
    }
}

/// Which stages ran, in one line if they fit.
fn stages(results: &Results, width: usize) -> String {
    let steps: Vec<_> = results.plan.steps().collect();
    let is_used = |stage: &Stage| steps.iter().any(|step| step.stage == *stage);
    let has_run =
        |stage: &Stage| steps.iter().any(|step| step.stage == *stage && step.reason.is_some());
    let (ran, cached): (Vec<Stage>, Vec<Stage>) =
        Stage::ALL.into_iter().filter(is_used).partition(has_run);
    let text =
        match (ran.iter().map(|stage| stage.name()).collect::<Vec<_>>().join(", "), cached.len()) {
            _ if ran.is_empty() => "all from the cache".to_owned(),
            (_, 0) => format!("all {} ran", ran.len()),
            (names, cached) => format!("{names} ran; {cached} cached"),
        };
    wrap("stages:  ", &text, 9, width)
}

/// The folder, and the picture that is named after the pipeline or else the first.
pub fn places(folder: &Path, name: &str, published: &Published) -> String {
    let pictures = || published.files.iter().filter(|file| file.ends_with(".png"));
    let picture =
        pictures().find(|file| **file == format!("{name}.png")).or_else(|| pictures().next());
    let picture = picture.map(|file| format!("picture: {}\n", folder.join(file).display()));
    format!(
        "folder:  {} ({})\n{}",
        folder.display(),
        count(published.files.len(), "file"),
        picture.unwrap_or_default()
    )
}

impl Observer for Brief<'_> {
    fn remarks(&self, remarks: &Remarks) {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let is_papers = |text: &str| {
            self.has_papers_elements
                && (text == CLOSED_FORM_NOTE || text.starts_with(ELEMENTS_DO_NOT_FIT))
        };
        for note in &remarks.notes {
            if !is_papers(note)
                && held.notes.iter().all(|other| remark_kind(other) != remark_kind(note))
            {
                held.note(note);
            }
        }
        remarks.warnings.iter().filter(|text| !is_papers(text)).for_each(|text| held.warn(text));
        if remarks.notes.iter().chain(&remarks.warnings).any(|text| is_papers(text)) {
            held.notes.retain(|note| note != PAPERS_MODEL);
            held.notes.insert(0, PAPERS_MODEL.to_owned());
        }
    }

    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        if seconds.iter().map(|stage| stage.1).sum::<f64>() > PATIENCE_SECONDS {
            self.say(&self.fresh_warnings());
        }
        self.console.expect(pipeline, seconds);
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.console.begin(name, steps)
    }
}
