//! Pictures of one run, and of several side by side.

use std::path::PathBuf;
use std::sync::Arc;

use haps_pipeline::{Comparison, Observer};
use haps_source::Remarks;
use haps_tables::{Provenance, Record, records_table};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::outcome::{ArrowTable, Outcome, from_arrow, to_arrow};
use crate::task::Task;
use crate::watcher::Watcher;

#[pyclass(frozen, module = "haps._native")]
pub struct Picture {
    picture: Arc<haps_plot::Picture>,
    /// Each run's differences from the baseline of a comparison. Empty if there is no baseline.
    differences: Vec<Record>,
}

impl Picture {
    /// Wraps `picture`, and warns `watcher` of any font that the machine lacks and any point that is left out.
    pub fn new(picture: haps_plot::Picture, watcher: &Watcher) -> Self {
        watcher.remarks(&Remarks { warnings: picture.warnings(), ..Remarks::default() });
        Self { picture: Arc::new(picture), differences: Vec::new() }
    }
}

#[pymethods]
impl Picture {
    /// A task that gives each format's bytes, by its ending.
    fn render(&self, py: Python<'_>) -> PyResult<Task> {
        let picture = Arc::clone(&self.picture);
        Task::start(py, move |_, _| {
            let files = picture.render()?;
            Ok([(".svg", files.svg.into_bytes()), (".png", files.png), (".pdf", files.pdf)])
        })
    }

    fn differences(&self, py: Python<'_>) -> PyResult<Option<ArrowTable>> {
        let table = || {
            to_arrow(&records_table(
                "differences",
                &Provenance::new("compare", Record::new()),
                &self.differences,
            )?)
        };
        (!self.differences.is_empty())
            .then(table)
            .transpose()
            .map_err(|error| exception(py, &error))
    }

    /// A task that gives the curves as text.
    fn csv(&self, py: Python<'_>) -> PyResult<Task> {
        let picture = Arc::clone(&self.picture);
        Task::start(py, move |_, _| picture.csv())
    }
}

#[derive(FromPyObject)]
pub enum Source {
    Run(Outcome),
    Folder(PathBuf),
    Table(ArrowTable),
}

/// A task that gives a `Picture` of labelled runs.
#[pyfunction]
#[pyo3(signature = (runs, overrides, baseline=None))]
pub fn compare(
    py: Python<'_>,
    runs: Vec<(String, Source)>,
    overrides: Vec<String>,
    baseline: Option<String>,
) -> PyResult<Task> {
    Task::start(py, move |watcher, _| {
        let mut comparison = Comparison::new();
        for (label, source) in &runs {
            match source {
                Source::Run(outcome) => comparison.add(label, &outcome.0)?,
                Source::Folder(folder) => comparison.add_folder(label, folder)?,
                Source::Table(table) => comparison.add_table(label, &from_arrow(label, table)?)?,
            }
        }
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        baseline.iter().try_for_each(|label| comparison.set_baseline(label))?;
        Ok(Picture {
            differences: comparison.differences()?,
            ..Picture::new(comparison.picture(&overrides)?, watcher)
        })
    })
}
