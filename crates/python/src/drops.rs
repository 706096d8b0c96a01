//! A drop's way to a Python callback, and the answer's way back. Arrays travel as native doubles.

use std::sync::Mutex;
use std::sync::mpsc::{Sender, channel};

use haps_pipeline::{BeamDrop, Beamformed, PowerDrop};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::Schedule;
use num_complex::Complex64;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use serde_json::Value;

use crate::task::Message;
use crate::watcher::lock;

/// A drop that waits for the caller's function.
#[pyclass(frozen, module = "haps._native")]
pub struct Question {
    /// `scheduler`, `beamformer` or `allocator`.
    #[pyo3(get)]
    callback: &'static str,
    #[pyo3(get)]
    case: String,
    #[pyo3(get)]
    drop: usize,
    #[pyo3(get)]
    budget_w: f64,
    #[pyo3(get)]
    terminal_w: Option<f64>,
    /// The keys that begin with `own.`, as a JSON object.
    #[pyo3(get)]
    parameters: String,
    /// −1 for a beam that is never on.
    #[pyo3(get)]
    slot: Vec<i64>,
    #[pyo3(get)]
    platform: Vec<usize>,
    arrays: Vec<(&'static str, Vec<u8>)>,
    /// The channel to the waiting worker. `close` drops it, since a traceback can keep a question alive.
    reply: Mutex<Option<Sender<Vec<f64>>>>,
}

#[pymethods]
impl Question {
    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let arrays = PyDict::new(py);
        for (name, bytes) in &self.arrays {
            arrays.set_item(name, PyByteArray::new(py, bytes))?;
        }
        Ok(arrays)
    }

    fn answer(&self, doubles: &[u8]) {
        let numbers = doubles.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
        if let Some(reply) = &*lock(&self.reply) {
            reply.send(numbers.collect()).ok();
        }
    }

    /// Frees the worker, with an error if there was no answer.
    fn close(&self) {
        lock(&self.reply).take();
    }
}

fn bytes_of<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> Vec<u8> {
    let doubles: Vec<[u8; 8]> = numbers.into_iter().map(|number| number.to_ne_bytes()).collect();
    doubles.into_flattened()
}

fn signed(slots: &[usize]) -> Vec<i64> {
    slots.iter().map(|&slot| if slot == Schedule::OFF { -1 } else { slot as i64 }).collect()
}

fn ask(outbox: &Sender<Message>, question: Question) -> Result<Vec<f64>> {
    let (reply, answer) = channel();
    *lock(&question.reply) = Some(reply);
    // If nobody listens, the question is dropped, and `recv` fails.
    outbox.send(Box::new(move |py| question.into_py_any(py))).ok();
    answer.recv().map_err(|_| Error::system("the run was stopped").of_kind(ErrorKind::Cancelled))
}

impl Question {
    pub fn about_beams(callback: &'static str, told: BeamDrop) -> Self {
        let arrays = vec![
            ("steering", bytes_of(told.steering.iter().flat_map(|value| [&value.re, &value.im]))),
            ("gain", bytes_of(&told.gain)),
            ("los_probability", bytes_of(&told.los_probability)),
            ("noise_w", bytes_of(&told.noise_w)),
        ];
        let BeamDrop { case, drop, budget_w, terminal_w, parameters, slot, platform, .. } = told;
        let (parameters, reply) = (Value::from(parameters).to_string(), Mutex::default());
        Self {
            callback,
            case,
            drop,
            budget_w,
            terminal_w,
            parameters,
            slot: signed(&slot),
            platform,
            arrays,
            reply,
        }
    }
}

/// Python has checked that the slots are whole numbers.
pub fn ask_scheduler(outbox: &Sender<Message>, told: BeamDrop) -> Result<Vec<i64>> {
    Ok(ask(outbox, Question::about_beams("scheduler", told))?
        .into_iter()
        .map(|slot| slot as i64)
        .collect())
}

/// The answer has the weights, and after them any watts.
pub fn ask_beamformer(outbox: &Sender<Message>, told: BeamDrop) -> Result<Beamformed> {
    let doubles = 2 * told.steering.len();
    let mut parts = ask(outbox, Question::about_beams("beamformer", told))?;
    let powers_w = (parts.len() > doubles).then(|| parts.split_off(doubles));
    Ok((parts.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect(), powers_w))
}

pub fn ask_allocator(outbox: &Sender<Message>, told: PowerDrop) -> Result<Vec<f64>> {
    let PowerDrop {
        case, drop, budget_w, terminal_w, parameters, slot, platform, coupling, ..
    } = told;
    let arrays = vec![
        ("signal", bytes_of(&coupling.signal)),
        ("coupling", bytes_of((0..slot.len()).flat_map(|beam| &coupling.coupling[beam]))),
        ("noise_w", bytes_of(&coupling.noise_w)),
    ];
    let (parameters, reply) = (Value::from(parameters).to_string(), Mutex::default());
    ask(
        outbox,
        Question {
            callback: "allocator",
            case,
            drop,
            budget_w,
            terminal_w,
            parameters,
            slot: signed(&slot),
            platform,
            arrays,
            reply,
        },
    )
}
