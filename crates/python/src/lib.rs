//! The native half of the Python package. `haps/_native.pyi` describes it to Python.

mod drops;
mod errors;
mod links;
mod numbers;
mod outcome;
mod picture;
mod plan;
mod solvers;
mod task;
mod watcher;

use std::ffi::OsString;
use std::path::PathBuf;

use haps_scenario::{KEYS, Key};
use pyo3::prelude::*;

/// Runs the `haps` command, which `program` and `start` would start again.
#[pyfunction]
fn command(py: Python<'_>, program: PathBuf, start: Vec<OsString>, words: Vec<OsString>) -> u8 {
    let launcher = haps::Launcher::Interpreter { program, words: start };
    py.detach(|| haps::command(&launcher, &words))
}

/// Each key's name, unit, default, range and meaning.
#[pyfunction]
fn keys() -> Vec<[String; 5]> {
    let row = |key: &Key| {
        [
            key.name.to_owned(),
            key.unit().to_owned(),
            key.default_in_words(),
            key.range_in_words(),
            key.meaning_in_full(),
        ]
    };
    KEYS.iter().map(row).collect()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    haps::hush_decoder_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<drops::Question>()?;
    module.add_class::<links::Batch>()?;
    module.add_class::<links::Scenario>()?;
    module.add_class::<outcome::Outcome>()?;
    module.add_class::<picture::Picture>()?;
    module.add_class::<task::Task>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(keys, module)?)?;
    module.add_function(wrap_pyfunction!(links::restore_scenario, module)?)?;
    module.add_function(wrap_pyfunction!(links::scenario, module)?)?;
    module.add_function(wrap_pyfunction!(outcome::run, module)?)?;
    module.add_function(wrap_pyfunction!(outcome::restore, module)?)?;
    module.add_class::<numbers::Numbers>()?;
    module.add_function(wrap_pyfunction!(solvers::allocate, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::precode, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::sinr, module)?)?;
    module.add_function(wrap_pyfunction!(plan::plan, module)?)?;
    module.add_function(wrap_pyfunction!(picture::compare, module)?)
}
