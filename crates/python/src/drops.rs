//! A drop's way to a Python callback, and the answer's way back. Arrays travel as native doubles.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};

use haps_pipeline::{BeamDrop, Beamformed, LinkMatrices, Matrices, PowerDrop};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::Schedule;
use num_complex::Complex64;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use serde_json::Value;

use crate::errors::exception;
use crate::links::Batch;
use crate::solvers::pool;
use crate::task::Message;
use crate::watcher::lock;

/// A drop that waits for the caller's function.
#[pyclass(frozen, module = "haps._native")]
#[derive(Default)]
pub struct Question {
    /// `channel`, `scheduler`, `beamformer` or `allocator`.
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
    /// Gives the drop's links, which an allocator is not told.
    links: Option<Arc<dyn Fn() -> Result<LinkMatrices> + Send + Sync>>,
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

    /// The drop's links, which are computed now.
    fn links(&self, py: Python<'_>) -> PyResult<Batch> {
        let (pool, missing) = (pool(py)?, || Err(Error::input("this drop has no links")));
        let links =
            py.detach(|| pool.install(|| self.links.as_ref().map_or_else(missing, |give| give())));
        links.map(|links| Batch(vec![links])).map_err(|error| exception(py, &error))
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
        let links = Some(Arc::new(told.links()) as _);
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
            links,
            reply,
        }
    }
}

/// The answer has the mean, and after it any scattered powers.
pub fn ask_channel(
    outbox: &Sender<Message>,
    (case, drop, told): (&str, usize, LinkMatrices),
) -> Result<Matrices> {
    let (doubles, links) =
        (2 * told.channel.mean.len(), Some(Arc::new(move || Ok(told.clone())) as _));
    let question =
        Question { callback: "channel", case: case.to_owned(), drop, links, ..Question::default() };
    let mut parts = ask(outbox, question)?;
    let scattered = parts.split_off(doubles.min(parts.len()));
    Ok(Matrices { mean: bytemuck::cast_slice(&parts).to_vec(), scattered })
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
            links: None,
            reply,
        },
    )
}
