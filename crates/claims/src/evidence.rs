//! Running a pipeline, and picking numbers out of its tables.

use std::rc::Rc;
use std::sync::Arc;

use haps_pipeline::{Cache, Job, Observer, Results, Run};
use haps_scenario::{Library, Pipeline, show_value};
use haps_source::{Error, Result};
use haps_tables::{Bounds, RATES};

/// Runs the pipelines that the claims are judged on.
pub(crate) struct Lab<'a> {
    pub library: Library,
    pub cache: &'a Cache,
    pub observer: &'a dyn Observer,
}

/// The results of one case.
pub(crate) struct Outcome {
    run: Rc<haps_pipeline::Outcome>,
    case: usize,
}

/// Passes on the progress alone: remarks on a figure's settings say nothing of a claim.
struct Quiet<'a>(&'a dyn Observer);

impl Observer for Quiet<'_> {
    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.0.expect(pipeline, seconds);
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.0.begin(name, steps)
    }
}

/// The results of one pipeline.
pub(crate) struct Evidence(Vec<Outcome>);

impl Lab<'_> {
    pub fn with<T>(
        &self,
        pipeline: Pipeline,
        read: impl FnOnce(&Results) -> Result<T>,
    ) -> Result<T> {
        let job = Job::new(pipeline, None)?;
        read(&job.plan(self.cache, None)?.compute(self.observer)?)
    }

    fn evidence(&self, pipeline: Pipeline) -> Result<Evidence> {
        let run = Rc::new(Run::new(pipeline).cache(self.cache).finish(&Quiet(self.observer))?);
        Ok(Evidence(
            (0..run.summary.len()).map(|case| Outcome { run: run.clone(), case }).collect(),
        ))
    }

    /// A figure of the paper, with some settings changed.
    pub fn figure(&self, name: &str, overrides: &[&str]) -> Result<Evidence> {
        self.evidence(Pipeline::built_in(name, overrides, self.library)?)
    }

    /// A study that no figure covers.
    pub fn study(&self, toml: &str) -> Result<Evidence> {
        self.evidence(Pipeline::from_text("claim", toml, &[])?)
    }
}

impl Evidence {
    /// The case with these values, written `kind=hybrid side_km=60` by the keys' last parts.
    pub fn case(&self, wanted: &str) -> Result<&Outcome> {
        let has = |outcome: &Outcome, pair: &str| {
            outcome.run.job.cases[outcome.case].case.values.iter().any(|(key, value)| {
                format!("{key}={}", show_value(value)).ends_with(&format!(".{pair}"))
            })
        };
        let found = self.0.iter().find(|outcome| wanted.split(' ').all(|pair| has(outcome, pair)));
        found.ok_or_else(|| Error::system(format!("a figure has no case with {wanted}")))
    }

    pub fn named(&self, name: &str) -> Result<&Outcome> {
        let found =
            self.0.iter().find(|outcome| outcome.run.job.cases[outcome.case].case.name == name);
        found.ok_or_else(|| Error::system(format!("a study has no case called {name}")))
    }

    /// A column of the summary, in the case `{start}={value}` for each of `values`. See [`case`](Self::case).
    pub fn along<T: std::fmt::Display>(
        &self,
        column: &str,
        start: &str,
        values: &[T],
    ) -> Result<Vec<f64>> {
        values.iter().map(|value| self.case(&format!("{start}={value}"))?.number(column)).collect()
    }
}

impl Outcome {
    pub fn number(&self, column: &str) -> Result<f64> {
        self.run.summary[self.case]
            .get(column)
            .and_then(|value| value.as_f64())
            .ok_or_else(|| Error::system(format!("the summary has no {column}")))
    }

    pub fn column(&self, table: &str, column: &str) -> Result<Vec<f64>> {
        self.run.table(self.case, table)?.numbers(column, Bounds::ANY)
    }

    /// Each user's spectral efficiency.
    pub fn efficiency(&self) -> Result<Vec<f64>> {
        self.column(RATES, "spectral_efficiency")
    }
}

pub(crate) fn rises(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b)
}

pub(crate) fn falls(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a > b)
}

/// `values` as text, such as `1.44, 0.82, 0.46`.
pub(crate) fn listed(values: &[f64], decimals: usize) -> String {
    values.iter().map(|value| format!("{value:.decimals$}")).collect::<Vec<_>>().join(", ")
}
