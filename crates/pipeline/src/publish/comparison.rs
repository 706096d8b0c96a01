//! Finished runs side by side in one picture.

use std::collections::BTreeSet;
use std::path::Path;

use haps_plot::{CaseResults, Picture, Pictures};
use haps_scenario::{Case, Library, Pipeline, show_value};
use haps_source::{Error, Result};
use serde_json::Value;

use crate::Outcome;
use crate::engine::artifact::Artifact;
use crate::publish::finished::Finished;
use crate::publish::pictures::main_picture;

/// Stands among the swept keys for a run's `[[case]]` entries.
const CASE: &str = "case";
/// The keys that give each swept key its place in a picture.
const ROLES: [&str; 3] = ["plot.x", "plot.series", "plot.panels"];

/// Finished runs, each under its label.
///
/// ```
/// use haps_pipeline::{Comparison, run};
/// use haps_scenario::Pipeline;
///
/// let mut comparison = Comparison::new();
/// for (label, method) in [("Max-min", "power.method=max-min"), ("Equal", "power.method=equal")] {
///     comparison.add(label, &run(Pipeline::from_text("", "users.count = 4", &[method])?)?)?;
/// }
/// assert_eq!(comparison.picture(&["plot.width_mm=88"])?.csv()?.lines().count(), 3);
/// # Ok::<(), haps_source::Error>(())
/// ```
#[derive(Default)]
pub struct Comparison {
    runs: Vec<(String, Finished)>,
}

impl Finished {
    fn value(&self, case: &Case, key: &str) -> Value {
        match self.swept.iter().position(|swept| *swept == key) {
            Some(axis) => case.swept[axis].clone(),
            None if key == CASE => case.variant.clone().into(),
            None => case.values.get(key).cloned().unwrap_or_default(),
        }
    }

    /// The dimensions along which its cases differ.
    fn varied(&self) -> Vec<&'static str> {
        let mut keys = [&[CASE], &self.swept[..]].concat();
        keys.retain(|key| {
            let first = self.value(&self.cases[0].case, key);
            self.cases.iter().any(|of| self.value(&of.case, key) != first)
        });
        keys
    }

    fn sweep_in_words(&self) -> String {
        match &self.varied()[..] {
            [] => "is a single case".to_owned(),
            keys => format!("varies {}", keys.join(" and ")),
        }
    }

    fn studies(&self) -> String {
        let study = |case: &Case| show_value(&self.value(case, "study"));
        let studies: BTreeSet<String> = self.cases.iter().map(|of| study(&of.case)).collect();
        Vec::from_iter(studies).join(" and ")
    }
}

impl Comparison {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a run, and keeps what a picture needs of it.
    pub fn add(&mut self, label: &str, outcome: &Outcome) -> Result<()> {
        self.push(label, Finished::of(outcome)?)
    }

    /// Adds the output folder of `haps run`, or of `haps stage aggregate`.
    pub fn add_folder(&mut self, label: &str, folder: &Path) -> Result<()> {
        self.push(label, Finished::read(folder)?)
    }

    fn push(&mut self, label: &str, run: Finished) -> Result<()> {
        let cause = if label.trim().is_empty() {
            "a run's label is empty".to_owned()
        } else if self.runs.iter().any(|run| run.0 == label) {
            format!("two runs have the label `{label}`")
        } else {
            self.runs.push((label.to_owned(), run));
            return Ok(());
        };
        Err(Error::input(cause).help("give each run a label of its own"))
    }

    /// Curves against a swept key, bars for single cases, or distributions for maps and cells.
    /// `overrides` are `KEY=VALUE`, of `title` and the `plot.*` keys, which know the runs as `run`.
    pub fn picture(&self, overrides: &[&str]) -> Result<Picture> {
        if self.runs.is_empty() {
            return Err(Error::input("there is no run to compare").help("add at least one"));
        }
        let mut pipeline = self.merged().redrawn(overrides)?;
        self.check(&pipeline.cases[0])?;
        if !ROLES.iter().chain(&["plot.kind"]).any(|key| pipeline.cases[0].was_given(key)) {
            let roles = self.first_roles();
            pipeline = pipeline.redrawn(&roles)?;
        }
        let (mut labels, mut views) = (Vec::new(), Vec::new());
        for (label, run) in &self.runs {
            for finished in &run.cases {
                let open = |file: &str| finished.tables.get(file).map(Artifact::open);
                let case = &pipeline.cases[views.len()];
                views.push(CaseResults::new(case, &finished.summary, &finished.outline, open));
                labels.push(label.clone());
            }
        }
        main_picture(&Pictures::plan_runs(&pipeline, &labels)?, &views)
    }

    /// Every run's cases as one pipeline, with no picture's keys. It sweeps what any run varies,
    /// and first what all do.
    fn merged(&self) -> Pipeline {
        let mut swept = self.varied_by_all();
        for key in self.runs.iter().flat_map(|run| run.1.varied()) {
            if !swept.contains(&key) {
                swept.push(key);
            }
        }
        let has_variants = swept.contains(&CASE);
        swept.retain(|key| *key != CASE);
        let mut cases = Vec::new();
        for (_, run) in &self.runs {
            for own in run.cases.iter().map(|finished| &finished.case) {
                let mut case = own.clone();
                case.swept = swept.iter().map(|key| run.value(own, key)).collect();
                case.variant = case.variant.filter(|_| has_variants);
                case.values.retain(|key, _| *key != "title" && !key.starts_with("plot."));
                cases.push(case);
            }
        }
        Pipeline { name: "default".to_owned(), swept, cases, library: Library::default() }
    }

    fn varied_by_all(&self) -> Vec<&'static str> {
        let mut keys = self.runs[0].1.varied();
        for (_, run) in &self.runs {
            let own = run.varied();
            keys.retain(|key| own.contains(key));
        }
        keys
    }

    /// How the first run's own picture places the swept keys, if every run varies the same ones.
    fn first_roles(&self) -> Vec<String> {
        let (first, shared) = (&self.runs[0].1.cases[0].case, self.varied_by_all());
        if self.runs.iter().any(|run| run.1.varied().len() != shared.len()) {
            return Vec::new();
        }
        let is_shared = |name: &Value| name.as_str().is_some_and(|name| shared.contains(&name));
        let mut roles = Vec::new();
        for key in ROLES {
            match first.values.get(key) {
                Some(Value::Array(names)) => {
                    let names: Value =
                        names.iter().filter(|name| is_shared(name)).cloned().collect();
                    roles.push(format!("{key}={names}"));
                }
                Some(name) if is_shared(name) => roles.push(format!("{key}={name}")),
                _ => {}
            }
        }
        roles
    }

    /// Refuses runs that have no picture in common, unless the keys of `asked` name one.
    fn check(&self, asked: &Case) -> Result<()> {
        let chooses = |key: &str| asked.was_given(key) || asked.was_given("plot.kind");
        let ((label, first), mut shared) = (&self.runs[0], self.runs[0].1.varied());
        for (other_label, other) in &self.runs[1..] {
            let refuse = |own: String, others: String| {
                Error::input(format!(
                    "the runs cannot be compared: `{label}` {own}, and `{other_label}` {others}"
                ))
            };
            if first.studies() != other.studies() && !chooses("plot.y") {
                let [own, others] =
                    [first, other].map(|run| format!("is a {} study", run.studies()));
                return Err(refuse(own, others).help(
                    "run both as the same study, or say what to draw with plot.y or plot.kind",
                ));
            }
            let varied = other.varied();
            shared.retain(|key| varied.contains(key));
            let are_single = first.cases.len() == 1 && other.cases.len() == 1;
            if shared.is_empty() && !are_single && !chooses("plot.x") {
                return Err(refuse(first.sweep_in_words(), other.sweep_in_words())
                    .help("sweep one key in every run, or choose the axis with plot.x"));
            }
        }
        Ok(())
    }
}
