//! Finished runs side by side in one picture.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use haps_aggregate::{Frame, align};
use haps_plot::{CaseResults, Picture, Pictures};
use haps_scenario::settings::PlotKind;
use haps_scenario::{Case, Key, Library, Pipeline, show_value};
use haps_source::{Error, Result};
use haps_tables::{Record, Table};
use serde_json::Value;

use crate::Outcome;
use crate::engine::artifact::Artifact;
use crate::publish::finished::{CASE, Finished, FinishedCase};
use crate::publish::own_results::name_of_mean;
use crate::publish::paired::Labelled;
use crate::publish::pictures::main_picture;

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
    /// The place among `runs` of the one from which the others' differences are shown.
    baseline: Option<usize>,
}

impl Finished {
    fn value(&self, case: &Case, key: &str) -> Value {
        match self.swept.iter().position(|swept| *swept == key) {
            Some(axis) => case.swept[axis].clone(),
            None if key == CASE => case.variant.clone().into(),
            None => case.values.get(key).cloned().unwrap_or_default(),
        }
    }

    /// A row for each case, with its values of `keys`.
    fn frame(&self, keys: &[&str]) -> Result<Frame> {
        Frame::of_keys(self.cases.len(), keys, |row, key| self.value(&self.cases[row].case, key))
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
    /// A comparison with no run in it yet.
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

    /// Adds the caller's own results: a table with `drop`, a column for each swept key, and any columns of
    /// numbers.
    #[doc(hidden)]
    pub fn add_table(&mut self, label: &str, table: &Table) -> Result<()> {
        self.push(label, Finished::of_table(label, table)?)
    }

    fn push(&mut self, label: &str, mut run: Finished) -> Result<()> {
        run.cases.iter_mut().for_each(FinishedCase::add_missing_means);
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

    /// Makes the picture show each run's difference from the run with this `label`, drop by drop.
    pub fn set_baseline(&mut self, label: &str) -> Result<()> {
        let labels = || self.runs.iter().map(|run| run.0.as_str());
        let Some(place) = labels().position(|own| own == label) else {
            let all = Vec::from_iter(labels()).join("`, `");
            return Err(Error::input(format!("no run has the label `{label}`"))
                .help(format!("the baseline is one of `{all}`")));
        };
        if self.runs.len() < 2 {
            return Err(
                Error::input("the baseline is the only run").help("add a run to set against it")
            );
        }
        self.baseline = Some(place);
        Ok(())
    }

    /// For each case of each run, its differences from the baseline's case with the same swept values.
    fn paired(&self, baseline: usize) -> Result<Vec<Record>> {
        let (base_label, base) = &self.runs[baseline];
        let (keys, mut rows) = (base.varied(), Vec::new());
        let base_cases = base.frame(&keys)?;
        for (label, run) in &self.runs {
            for (finished, partner) in
                run.cases.iter().zip(run.frame(&keys)?.partners(&base_cases, &keys)?)
            {
                let Some(other) = partner.map(|row| &base.cases[row]) else {
                    let cause = format!(
                        "`{base_label}` has no case to pair with `{}` of `{label}`",
                        finished.case.name
                    );
                    return Err(Error::input(cause)
                        .help(format!("give both the same values of {}", keys.join(" and "))));
                };
                rows.push(
                    Labelled { label, finished }
                        .difference_from(Labelled { label: base_label, finished: other })?,
                );
            }
        }
        Ok(rows)
    }

    /// A row for each case of each run but the baseline, with its mean differences from the baseline and
    /// their 95% intervals. There are none without a baseline.
    pub fn differences(&self) -> Result<Vec<Record>> {
        let Some(baseline) = self.baseline else { return Ok(Vec::new()) };
        let (merged, mut rows) = (self.merged(), Vec::new());
        let labels = self.runs.iter().flat_map(|(label, run)| run.cases.iter().map(move |_| label));
        for ((label, case), differences) in labels.zip(&merged.cases).zip(self.paired(baseline)?) {
            if *label != self.runs[baseline].0 {
                let mut row = Record::from_iter([
                    ("run".to_owned(), label.clone().into()),
                    ("case".to_owned(), case.name.clone().into()),
                ]);
                row.extend(merged.swept.iter().map(|key| key.to_string()).zip(case.swept.clone()));
                row.extend(differences);
                rows.push(row);
            }
        }
        Ok(align(rows))
    }

    /// `pipeline` with the line plot that shows `differences`.
    fn of_differences(pipeline: Pipeline, differences: &[Record]) -> Result<Pipeline> {
        let (case, plot) = (&pipeline.cases[0], &pipeline.shared().plot);
        if plot.kind.is_some_and(|kind| kind != PlotKind::Line) {
            let error = Error::input("differences from a baseline are drawn as lines or bars")
                .help("remove plot.kind");
            return Err(case.blame(&["plot.kind"], error));
        }
        let mut shared: Vec<&str> = differences[0].keys().map(String::as_str).collect();
        shared.retain(|&name| {
            !name.ends_with("_ci95") && differences.iter().all(|row| row.contains_key(name))
        });
        if shared.is_empty() {
            return Err(Error::input("no column is known for each drop of every run and table")
                .help("give the tables a column of a run's `drops`, such as sum_rate_gbps"));
        }
        let mut asked = plot.y.iter().flat_map(|names| names.split(','));
        if let Some(name) = asked.find(|name| !shared.contains(&name.trim())) {
            let mean = format!("{}_mean", name.trim());
            let (cause, cure) = match shared.contains(&mean.as_str()) {
                true => ("pools all drops", mean),
                false => (
                    "is not known for each drop of every run",
                    format!("one of {}", shared.join(", ")),
                ),
            };
            let error = Error::input(format!("`{name}` {cause}, so it has no paired difference"))
                .help(format!("set plot.y to {cure}"));
            return Err(case.blame(&["plot.y"], error));
        }
        let mut keys = vec!["plot.kind=line"];
        keys.extend(
            (plot.y.is_none() && !shared.contains(&"sum_rate_gbps"))
                .then_some("plot.y=se_min_mean"),
        );
        pipeline.redrawn(&keys)
    }

    /// `pipeline` with the line plot that the caller's tables can be in, if there are any. They hold each
    /// drop's own values, so a pooled column stands for its mean over the drops, in the runs too.
    fn of_tables(&self, pipeline: Pipeline) -> Result<Pipeline> {
        let Some(mut columns) = self.runs.iter().find_map(|run| run.1.own_columns()) else {
            return Ok(pipeline);
        };
        let (case, plot) = (&pipeline.cases[0], &pipeline.shared().plot);
        if plot.kind.is_some_and(|kind| kind != PlotKind::Line) {
            let error = Error::input("a table of results is drawn as lines or bars")
                .help("remove plot.kind");
            return Err(case.blame(&["plot.kind"], error));
        }
        let x = plot.x.as_deref().map(name_of_mean);
        columns.retain(|&name| self.all_have(name) && x.as_deref() != Some(name));
        let y = match (&plot.y, &columns[..]) {
            (Some(names), _) => names.split(',').map(|name| name_of_mean(name.trim())).collect(),
            _ if columns.contains(&"sum_rate_gbps") => vec!["sum_rate_gbps".to_owned()],
            (None, [only]) => vec![(*only).to_owned()],
            (None, []) => {
                return Err(Error::input("the runs and tables have no column in common").help(
                    "give each table's result the name that the others have, such as sum_rate_gbps",
                ));
            }
            (None, several) => {
                return Err(Error::input("there are several columns to draw")
                    .help(format!("set plot.y to one or more of {}", several.join(", "))));
            }
        };
        let mut keys = vec!["plot.kind=line".to_owned(), format!("plot.y={}", Value::from(y))];
        keys.extend(x.filter(|x| plot.x.as_ref() != Some(x)).map(|x| format!("plot.x={x}")));
        pipeline.redrawn(&keys)
    }

    /// Whether every run's summary has a number in `column`.
    fn all_have(&self, column: &str) -> bool {
        let has = |of: &FinishedCase| of.summary.get(column).is_some_and(Value::is_number);
        self.runs.iter().all(|run| run.1.cases.iter().any(has))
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
        pipeline = self.of_tables(pipeline)?;
        let differences = self.baseline.map(|baseline| self.paired(baseline)).transpose()?;
        if let Some(differences) = &differences {
            pipeline = Self::of_differences(pipeline, differences)?;
        }
        let (mut labels, mut views) = (Vec::new(), Vec::new());
        for (label, run) in &self.runs {
            for finished in &run.cases {
                let open = |file: &str| finished.tables.get(file).map(Artifact::open);
                let case = &pipeline.cases[views.len()];
                let differences = differences.as_ref().map(|all| &all[views.len()]);
                let view = CaseResults::new(case, &finished.summary, &finished.outline, open);
                views.push(view.with_differences(differences));
                labels.push(label.clone());
            }
        }
        let mut plan = Pictures::plan_runs(&pipeline, &labels)?;
        if let Some(baseline) = self.baseline {
            plan = plan.against(&self.runs[baseline].0);
        }
        main_picture(&plan, &views)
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
        let (mut cases, mut seen) = (Vec::new(), vec![HashMap::new(); swept.len()]);
        for (_, run) in &self.runs {
            for own in run.cases.iter().map(|finished| &finished.case) {
                let mut case = own.clone();
                // A folder or a table gives 1 as 1.0, where a run in memory has the whole number.
                let as_first_seen = |(key, seen): (&&str, &mut HashMap<String, Value>)| {
                    let value = run.value(own, key);
                    seen.entry(show_value(&value)).or_insert(value).clone()
                };
                case.swept = swept.iter().zip(&mut seen).map(as_first_seen).collect();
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
        let is_column = |name: &str| Key::find(name).is_err() && self.all_have(name);
        let mut roles = Vec::new();
        for key in ROLES {
            match first.values.get(key) {
                Some(Value::Array(names)) => {
                    let names: Value =
                        names.iter().filter(|name| is_shared(name)).cloned().collect();
                    roles.push(format!("{key}={names}"));
                }
                Some(name) if is_shared(name) || name.as_str().is_some_and(is_column) => {
                    roles.push(format!("{key}={name}"))
                }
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
            let are_runs = first.own_columns().or(other.own_columns()).is_none();
            if are_runs && first.studies() != other.studies() && !chooses("plot.y") {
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
                let cure = match are_runs {
                    true => "sweep one key in every run, or choose the axis with plot.x",
                    false => {
                        "sweep one key in all, and give each table a column with that key's name"
                    }
                };
                return Err(refuse(first.sweep_in_words(), other.sweep_in_words()).help(cure));
            }
        }
        Ok(())
    }
}
