//! A drop's channel on its way to NumPy, and the scenario that gives any drop's.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::cast_slice;
use haps_pipeline::{LinkMatrices, Observer};
use haps_scenario::Pipeline;
use haps_source::{Error, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyDict};
use rayon::prelude::*;

use crate::task::Task;

/// The links of some drops, which all have the same shape.
#[pyclass(frozen, module = "haps._native")]
pub struct Batch(pub Vec<LinkMatrices>);

#[pymethods]
impl Batch {
    /// The counts of the users, the platforms and one platform's elements.
    #[getter]
    fn counts(&self) -> [usize; 3] {
        let first = &self.0[0];
        [first.serving.len(), first.budget_w.len(), first.elements_m.len()]
    }

    /// Each field's doubles, drop after drop.
    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        type Field = fn(&LinkMatrices) -> Cow<[f64]>;
        let fields: [(&str, Field); 9] = [
            ("mean", |links| cast_slice(&links.channel.mean).into()),
            ("scattered", |links| (&links.channel.scattered).into()),
            ("budget_w", |links| (&links.budget_w).into()),
            ("serving", |links| links.serving.iter().map(|&platform| platform as f64).collect()),
            ("users_m", |links| links.users_m.as_flattened().into()),
            ("platforms_m", |links| links.platforms_m.as_flattened().into()),
            ("elements_m", |links| links.elements_m.as_flattened().into()),
            ("boresights", |links| links.boresights.as_flattened().into()),
            ("directions", |links| links.directions.as_flattened().into()),
        ];
        let arrays = PyDict::new(py);
        for (name, field) in fields {
            let each = size_of_val(&*field(&self.0[0]));
            let fill = |bytes: &mut [u8]| {
                let parts = bytes.chunks_mut(each).zip(&self.0);
                parts.for_each(|(part, links)| part.copy_from_slice(cast_slice(&field(links))));
                Ok(())
            };
            arrays.set_item(name, PyByteArray::new_with(py, each * self.0.len(), fill)?)?;
        }
        Ok(arrays)
    }
}

#[pyclass(frozen, module = "haps._native")]
pub struct Scenario(Arc<haps_pipeline::Scenario>);

#[pymethods]
impl Scenario {
    #[getter]
    fn case(&self) -> &str {
        self.0.case()
    }

    /// A task that gives the `Batch` of these `drops`, of which there is at least one.
    fn links(&self, py: Python<'_>, drops: Vec<usize>) -> PyResult<Task> {
        let scenario = Arc::clone(&self.0);
        Task::start(py, move |watcher, _| {
            let first = scenario.links(drops[0])?;
            // Each entry is held here and in NumPy.
            if let Some(shortage) =
                haps_source::memory::shortage(48 * first.channel.mean.len() * drops.len())
            {
                return Err(Error::input(format!(
                    "the channels of {} drops need {shortage}",
                    drops.len()
                ))
                .help("ask for fewer at a time"));
            }
            let wanted = drops[1..].par_iter().filter(|_| !watcher.is_cancelled());
            let rest: Vec<_> = wanted.map(|&drop| scenario.links(drop)).collect::<Result<_>>()?;
            if let Some(at) =
                rest.iter().position(|links| links.serving.len() != first.serving.len())
            {
                let cause = format!(
                    "drops {} and {} have different counts of users",
                    drops[0],
                    drops[at + 1]
                );
                return Err(Error::input(cause).help("ask for one drop at a time"));
            }
            Ok(Batch([first].into_iter().chain(rest).collect()))
        })
    }

    /// The arguments of `restore_scenario`.
    fn parts(&self) -> (String, BTreeMap<String, Cow<'static, [u8]>>) {
        let (record, files) = self.0.save();
        (record, files.into_iter().map(|(path, bytes)| (path, bytes.into())).collect())
    }
}

/// A case's name, or its place among the cases.
#[derive(FromPyObject)]
pub enum Wanted {
    Name(String),
    Place(i64),
}

/// A task that gives a `Scenario`.
#[pyfunction]
pub fn scenario(
    py: Python<'_>,
    pipeline: Option<String>,
    overrides: Vec<String>,
    case: Wanted,
) -> PyResult<Task> {
    Task::start(py, move |watcher, _| {
        haps_numerics::Simd::requested().map_err(Error::input)?;
        let pipeline = Pipeline::open(pipeline.as_deref(), &overrides, haps::LIBRARY)?;
        let cases = &pipeline.cases;
        let (found, wanted) = match case {
            Wanted::Name(name) => {
                (cases.iter().position(|case| case.name == name), format!("`{name}`"))
            }
            Wanted::Place(place) => {
                (usize::try_from(place).ok().filter(|&at| at < cases.len()), place.to_string())
            }
        };
        let place = found.ok_or_else(|| {
            let cure = format!(
                "give a name such as `{}`, or a number from 0 to {}",
                cases[0].name,
                cases.len() - 1
            );
            Error::input(format!("there is no case {wanted}")).help(cure)
        })?;
        let scenario = haps_pipeline::Scenario::open(pipeline, place)?;
        watcher.remarks(scenario.remarks());
        Ok(Scenario(Arc::new(scenario)))
    })
}

/// A task that gives the `Scenario` whose parts these are.
#[pyfunction]
pub fn restore_scenario(
    py: Python<'_>,
    record: String,
    files: BTreeMap<String, PyBackedBytes>,
) -> PyResult<Task> {
    let files = files.into_iter().map(|(path, bytes)| (path, bytes.to_vec())).collect();
    Task::start(py, move |_, _| {
        Ok(Scenario(Arc::new(haps_pipeline::Scenario::restore(&record, files, haps::LIBRARY)?)))
    })
}
