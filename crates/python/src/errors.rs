//! The engine's errors, as Python's exceptions.

use haps_source::Error;
use pyo3::prelude::*;

/// The command's exit code for input that the user must fix.
const BAD_INPUT: u8 = 2;

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let class = if error.exit_code() == BAD_INPUT { "InputError" } else { "Error" };
    let module = py.import("haps._errors");
    match module.and_then(|module| module.call_method1(class, (error.to_string(),))) {
        Ok(instance) => PyErr::from_value(instance),
        Err(failure) => failure,
    }
}
