//! Pictures of one run, and of several side by side.

use std::path::PathBuf;
use std::sync::Arc;

use haps_pipeline::Comparison;
use pyo3::prelude::*;

use crate::outcome::Outcome;
use crate::task::Task;

#[pyclass(frozen, module = "haps._native")]
pub struct Picture(Arc<haps_plot::Picture>);

impl Picture {
    pub fn new(picture: haps_plot::Picture) -> Self {
        Self(Arc::new(picture))
    }
}

#[pymethods]
impl Picture {
    /// A task that gives each format's bytes, by its ending.
    fn render(&self, py: Python<'_>) -> PyResult<Task> {
        let picture = Arc::clone(&self.0);
        Task::start(py, move |_, _| {
            let files = picture.render()?;
            Ok([(".svg", files.svg.into_bytes()), (".png", files.png), (".pdf", files.pdf)])
        })
    }

    /// A task that gives the curves as text.
    fn csv(&self, py: Python<'_>) -> PyResult<Task> {
        let picture = Arc::clone(&self.0);
        Task::start(py, move |_, _| picture.csv())
    }
}

#[derive(FromPyObject)]
pub enum Source {
    Run(Outcome),
    Folder(PathBuf),
}

/// A task that gives a `Picture` of labelled runs.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    runs: Vec<(String, Source)>,
    overrides: Vec<String>,
) -> PyResult<Task> {
    Task::start(py, move |_, _| {
        let mut comparison = Comparison::new();
        for (label, source) in &runs {
            match source {
                Source::Run(outcome) => comparison.add(label, &outcome.0)?,
                Source::Folder(folder) => comparison.add_folder(label, folder)?,
            }
        }
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        comparison.picture(&overrides).map(Picture::new)
    })
}
