//! Starting a run, and reading its tables.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use arrow_pyarrow::PyArrowType;
use haps_pipeline::{Cache, Extras, Observer, Run, Saved};
use haps_scenario::Pipeline;
use haps_source::{Error, Result};
use haps_tables::Table;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::drops::{Question, ask_allocator, ask_beamformer, ask_channel, ask_scheduler};
use crate::errors::exception;
use crate::picture::Picture;
use crate::task::{Message, Task};
use crate::watcher::Watcher;

pub type ArrowTable = PyArrowType<arrow_pyarrow::Table>;

/// The attributes of `haps._run.Request`.
#[derive(FromPyObject)]
pub struct Request {
    pipeline: Option<String>,
    overrides: Vec<String>,
    sweeps: Vec<String>,
    tables: Vec<(String, ArrowTable)>,
    has_channel: bool,
    has_scheduler: bool,
    has_beamformer: bool,
    has_allocator: bool,
    out: Option<PathBuf>,
    cache: Option<PathBuf>,
}

impl Request {
    fn finish(self, watcher: &Watcher, outbox: &Sender<Message>) -> Result<Outcome> {
        haps_numerics::Simd::requested().map_err(Error::input)?;
        let wanted = self.pipeline.as_deref();
        let implied: &[&str] = if self.has_channel { &["sinr.model=ricean"] } else { &[] };
        let pipeline =
            Pipeline::open_implying(wanted, &self.overrides, &self.sweeps, implied, haps::LIBRARY)?;
        let cache = self.cache.as_deref().map(Cache::at);
        let mut run = Run::new(pipeline);
        for (name, table) in self.tables {
            run = run.table(&name, from_arrow(&format!("tables[{name:?}]"), &table)?);
        }
        if self.has_channel {
            let outbox = outbox.clone();
            run = run.channel(move |told| ask_channel(&outbox, told));
        }
        if self.has_scheduler {
            let outbox = outbox.clone();
            run = run.scheduler(move |drop| ask_scheduler(&outbox, drop));
        }
        if self.has_beamformer {
            let outbox = outbox.clone();
            run = run.beamformer_with_powers(move |drop| ask_beamformer(&outbox, drop));
        }
        if self.has_allocator {
            let outbox = outbox.clone();
            run = run.allocator(move |drop| ask_allocator(&outbox, drop));
        }
        if let Some(cache) = &cache {
            run = run.cache(cache);
        }
        if let Some(folder) = self.out {
            run = run.out(folder, Extras { pictures: true, geojson: false });
        }
        Ok(Outcome(Arc::new(run.finish(watcher)?)))
    }
}

/// A task that gives an `Outcome`.
#[pyfunction]
pub fn run(py: Python<'_>, request: Request) -> PyResult<Task> {
    Task::start(py, move |watcher, outbox| request.finish(watcher, outbox))
}

/// The pickled form of a run: its description, its input files, and each case's tables.
type Parts = (String, BTreeMap<String, Cow<'static, [u8]>>, Vec<BTreeMap<String, ArrowTable>>);

/// A task that gives the `Outcome` whose parts these are.
#[pyfunction]
pub fn restore(
    py: Python<'_>,
    description: String,
    files: BTreeMap<String, PyBackedBytes>,
    tables: Vec<BTreeMap<String, ArrowTable>>,
) -> PyResult<Task> {
    let files = files.into_iter().map(|(path, bytes)| (path, bytes.to_vec())).collect();
    Task::start(py, move |_, _| {
        let of_case = |tables: &BTreeMap<String, ArrowTable>| {
            tables
                .iter()
                .map(|(name, table)| Ok((name.clone(), from_arrow(name, table)?)))
                .collect()
        };
        let saved = Saved {
            description,
            files,
            tables: tables.iter().map(of_case).collect::<Result<_>>()?,
        };
        Ok(Outcome(Arc::new(haps_pipeline::Outcome::restore(saved, haps::LIBRARY)?)))
    })
}

pub fn from_arrow(name: &str, PyArrowType(table): &ArrowTable) -> Result<Table> {
    Table::from_batches(name, &table.schema(), table.record_batches())
}

pub fn to_arrow(table: &Table) -> Result<ArrowTable> {
    arrow_pyarrow::Table::try_new(table.batches()?, Arc::clone(table.schema()))
        .map(PyArrowType)
        .map_err(|cause| Error::system(format!("cannot hand over {}: {cause}", table.name())))
}

#[pyclass(frozen, from_py_object, module = "haps._native")]
#[derive(Clone)]
pub struct Outcome(pub Arc<haps_pipeline::Outcome>);

#[pymethods]
impl Outcome {
    #[getter]
    fn title(&self) -> &str {
        let pipeline = &self.0.job.pipeline;
        pipeline.shared().title.as_deref().unwrap_or(&pipeline.name)
    }

    #[getter]
    fn cases(&self) -> Vec<&str> {
        self.0.job.cases.iter().map(|prepared| prepared.case.name.as_str()).collect()
    }

    #[getter]
    fn swept(&self) -> Vec<&str> {
        self.0.job.pipeline.swept.clone()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.remarks.notes.clone()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.remarks.warnings.clone()
    }

    #[getter]
    fn timings(&self) -> Vec<(&'static str, f64)> {
        self.0.timings.seconds()
    }

    fn summary(&self, py: Python<'_>) -> PyResult<ArrowTable> {
        py.detach(|| to_arrow(&self.0.summary_table()?)).map_err(|error| exception(py, &error))
    }

    /// A task that gives the table called `name` of each of `cases`.
    fn tables(&self, py: Python<'_>, name: String, cases: Vec<usize>) -> PyResult<Task> {
        let outcome = Arc::clone(&self.0);
        Task::start(py, move |watcher, _| {
            let advance = watcher.begin(&name, cases.len());
            let mut tables = Vec::new();
            for case in cases.into_iter().take_while(|_| !watcher.is_cancelled()) {
                tables.push(to_arrow(&outcome.table(case, &name)?)?);
                advance.iter().for_each(|advance| advance(1.0));
            }
            Ok(tables)
        })
    }

    /// A task that gives each line of a link budget: its item, value, unit, and whether it is a total.
    fn budget(&self, py: Python<'_>, case: usize, drop: usize, user: String) -> PyResult<Task> {
        let outcome = Arc::clone(&self.0);
        Task::start(py, move |_, _| {
            let lines = outcome.budget(case, drop, &user)?.lines.into_iter();
            Ok(lines
                .map(|line| (line.item, line.value, line.unit, line.is_total))
                .collect::<Vec<_>>())
        })
    }

    /// A task that gives a drop's channel, as a list of one `Question`.
    fn channel(&self, py: Python<'_>, case: usize, drop: usize) -> PyResult<Task> {
        let outcome = Arc::clone(&self.0);
        Task::start(py, move |_, _| {
            Ok(vec![Question::about_beams("beamformer", outcome.channel(case, drop)?)])
        })
    }

    /// The places of the cases that meet the `conditions`, which are a JSON object.
    fn cases_where(&self, py: Python<'_>, conditions: &str) -> PyResult<Vec<usize>> {
        let conditions = serde_json::from_str(conditions)
            .map_err(|cause| Error::input(format!("cannot read the conditions: {cause}")));
        conditions.and_then(|all| self.0.cases_where(&all)).map_err(|error| exception(py, &error))
    }

    fn only(&self, py: Python<'_>, places: Vec<usize>) -> PyResult<Self> {
        Ok(Self(Arc::new(self.0.only(&places).map_err(|error| exception(py, &error))?)))
    }

    /// A task that gives the arguments of `restore`.
    fn parts(&self, py: Python<'_>) -> PyResult<Task> {
        let outcome = Arc::clone(&self.0);
        Task::start(py, move |_, _| -> Result<Parts> {
            let Saved { description, files, tables } = outcome.save()?;
            let of_case = |tables: &BTreeMap<String, Table>| {
                tables.iter().map(|(name, table)| Ok((name.clone(), to_arrow(table)?))).collect()
            };
            let files = files.into_iter().map(|(path, bytes)| (path, bytes.into())).collect();
            Ok((description, files, tables.iter().map(of_case).collect::<Result<_>>()?))
        })
    }

    /// A task that gives a `Picture`.
    fn picture(&self, py: Python<'_>, overrides: Vec<String>) -> PyResult<Task> {
        let outcome = Arc::clone(&self.0);
        Task::start(py, move |watcher, _| {
            let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
            Ok(Picture::new(outcome.picture(&overrides)?, watcher))
        })
    }
}
