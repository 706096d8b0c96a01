//! The solvers on batches of NumPy arrays. `haps/_solvers.py` has checked their shapes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};

use arrow::array::ArrayData;
use arrow_pyarrow::PyArrowType;
use bytemuck::Pod;
use haps_scenario::settings::PowerMethod;
use haps_solvers::{ChannelMatrix, Method, Precoding};
use haps_source::{Error, Place, Result};
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;
use pyo3::prelude::*;
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::errors::exception;
use crate::numbers::Numbers;
use crate::task::{SPELL, new_pool};
use crate::watcher::lock;

/// One argument of every problem in a batch: the attributes of `haps._solvers.Operand`. Its numbers stay
/// in NumPy's memory, which Arrow lends.
#[derive(FromPyObject)]
pub struct Operand {
    name: String,
    /// Eight-byte numbers, of which each item has `size`.
    numbers: PyArrowType<ArrayData>,
    size: usize,
    /// The item that each problem takes, since arguments are broadcast against each other.
    items: PyArrowType<ArrayData>,
}

/// The values of an array that has no offset and no nulls.
fn values<T: Pod>(array: &PyArrowType<ArrayData>) -> &[T] {
    let bytes = array.0.buffers().first().map_or(&[][..], |buffer| buffer.as_slice());
    bytemuck::try_cast_slice(bytes).unwrap_or_default()
}

impl Operand {
    fn of<T: Pod>(&self, problem: usize) -> &[T] {
        let item = values::<u64>(&self.items)[problem] as usize;
        bytemuck::cast_slice(&values::<f64>(&self.numbers)[item * self.size..][..self.size])
    }

    /// The numbers of a problem, unless one of them is no `rule`, which is the test `holds`.
    fn checked<T: Pod>(
        &self,
        problem: usize,
        rule: &str,
        holds: impl Fn(f64) -> bool,
    ) -> Result<&[T]> {
        let numbers = self.of::<f64>(problem);
        if numbers.iter().fold(true, |all, &number| all & holds(number)) {
            return Ok(bytemuck::cast_slice(numbers));
        }
        let wrong = numbers.iter().copied().find(|&number| !holds(number)).unwrap_or(f64::NAN);
        Err(Error::input(format!(
            "`{}` holds {wrong}, and each of its values must be {rule}",
            self.name
        )))
    }

    fn complex(&self, problem: usize) -> Result<&[Complex64]> {
        self.checked(problem, "finite", f64::is_finite)
    }

    fn powers(&self, problem: usize) -> Result<&[f64]> {
        self.checked(problem, "finite, and 0 or more", |power| {
            (0.0..f64::INFINITY).contains(&power)
        })
    }

    fn above_zero(&self, problem: usize) -> Result<&[f64]> {
        self.checked(problem, "finite, and above 0", |power| power > 0.0 && power.is_finite())
    }

    fn indices(&self, problem: usize) -> Vec<usize> {
        self.of::<u64>(problem).iter().map(|&index| index as usize).collect()
    }
}

/// The threads of this process. A learning loop calls too often to start new ones, and those of a parent
/// are dead after a fork.
pub fn pool(py: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let (mut held, process) = (lock(&POOL), std::process::id());
    if let Some((_, pool)) = held.as_ref().filter(|held| held.0 == process) {
        return Ok(Arc::clone(pool));
    }
    let pool = Arc::new(new_pool(py)?);
    std::mem::forget(held.replace((process, Arc::clone(&pool))));
    Ok(pool)
}

/// The place in a batch of this `shape` of its problem with this `number`.
fn place(shape: &[usize], mut number: usize) -> Place {
    let mut index: Vec<usize> =
        shape.iter().rev().map(|size| (number % size, number /= size).0).collect();
    index.reverse();
    Place::named(format!("at {index:?} of the batch"))
}

/// Calls `solve` with the number of each problem in a batch of this `shape`, and with room for its `size`
/// results. Ctrl-C ends it after the problems in hand.
fn solve_all<T: Pod + Send>(
    py: Python<'_>,
    shape: &[usize],
    size: usize,
    solve: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> PyResult<Numbers> {
    haps_numerics::Simd::requested().map_err(|cause| exception(py, &Error::input(cause)))?;
    let (pool, is_stopped) = (pool(py)?, &AtomicBool::new(false));
    Numbers::filled(shape.iter().product::<usize>() * size, |results: &mut [T]| {
        let failure = |(problem, results): (usize, &mut [T])| {
            let error =
                (!is_stopped.load(Ordering::Relaxed)).then(|| solve(problem, results))?.err()?;
            Some(if shape.is_empty() { error } else { error.at(place(shape, problem)) })
        };
        let (outbox, inbox) = channel();
        py.detach(|| {
            pool.in_place_scope(move |scope| {
                scope.spawn(move |_| {
                    outbox
                        .send(results.par_chunks_mut(size).enumerate().find_map_first(failure))
                        .ok();
                });
                loop {
                    match inbox.recv_timeout(SPELL) {
                        Ok(None) => return Ok(()),
                        Ok(Some(error)) => return Err(Python::attach(|py| exception(py, &error))),
                        // The scope raises the worker's panic.
                        Err(RecvTimeoutError::Disconnected) => return Ok(()),
                        Err(RecvTimeoutError::Timeout) => {
                            Python::attach(|py| py.check_signals())
                                .inspect_err(|_| is_stopped.store(true, Ordering::Relaxed))?
                        }
                    }
                }
            })
        })
    })
}

fn channel_of<'a>(
    h: &'a Operand,
    scattered: &'a Option<Operand>,
    columns: usize,
    problem: usize,
) -> Result<ChannelMatrix<'a>> {
    let scattered = scattered.as_ref().map(|all| all.powers(problem)).transpose()?;
    Ok(ChannelMatrix::new(h.complex(problem)?, scattered, columns))
}

/// Each user's SINR, as doubles.
#[pyfunction]
pub fn sinr(
    py: Python<'_>,
    batch: Vec<usize>,
    users: usize,
    h: Operand,
    w: Operand,
    scattered: Option<Operand>,
) -> PyResult<Numbers> {
    solve_all(py, &batch, users, |problem, sinr| {
        let channel = channel_of(&h, &scattered, h.size / 2 / users, problem)?;
        channel.sinr(w.complex(problem)?).map(|found| sinr.copy_from_slice(&found))
    })
}

/// The weights, as pairs of doubles. `operands` are `h`, `budget_w`, `scattered`, `serving` and `analog`.
#[pyfunction]
pub fn precode(
    py: Python<'_>,
    batch: Vec<usize>,
    users: usize,
    method: &str,
    operands: (Operand, Operand, Option<Operand>, Option<Operand>, Option<Operand>),
) -> PyResult<Numbers> {
    let (h, budget_w, scattered, serving, analog) = operands;
    let methods = [
        ("mrt", Method::Mrt),
        ("zf", Method::Zf),
        ("rzf", Method::Rzf),
        ("max-min", Method::MaxMin),
        ("wmmse", Method::Wmmse),
    ];
    let method = choose(py, method, &methods)?;
    solve_all(py, &batch, h.size / 2, |problem, weights| {
        let serving = serving.as_ref().map(|all| all.indices(problem));
        let precoding = Precoding {
            budgets_w: budget_w.above_zero(problem)?,
            serving: serving.as_deref(),
            analog: analog.as_ref().map(|all| all.complex(problem)).transpose()?,
        };
        channel_of(&h, &scattered, h.size / 2 / users, problem)?.precode(method, precoding, weights)
    })
}

/// The watts, as doubles. `operands` are `signal`, `coupling`, `noise_w`, `budget_w` and `serving`.
#[pyfunction]
pub fn allocate(
    py: Python<'_>,
    batch: Vec<usize>,
    method: &str,
    operands: (Operand, Operand, Operand, Operand, Option<Operand>),
) -> PyResult<Numbers> {
    let (signal, coupling, noise_w, budget_w, serving) = operands;
    let methods = [
        ("max-min", PowerMethod::MaxMin),
        ("equal", PowerMethod::Equal),
        ("proportional-fair", PowerMethod::ProportionalFair),
        ("sum-rate", PowerMethod::SumRate),
    ];
    let (method, users) = (choose(py, method, &methods)?, signal.size);
    solve_all(py, &batch, users, |problem, power_w| {
        let coupling = Coupling {
            signal: signal.powers(problem)?.to_vec(),
            noise_w: noise_w.above_zero(problem)?.to_vec(),
            coupling: Ragged::even(coupling.powers(problem)?.to_vec(), users),
        };
        let platform = serving.as_ref().map_or(vec![0; users], |all| all.indices(problem));
        let found_w = haps_power::allocate_within(
            &coupling,
            method,
            &platform,
            budget_w.above_zero(problem)?,
        );
        found_w.map(|found_w| power_w.copy_from_slice(&found_w))
    })
}

/// The one of `methods` that has this `name`.
fn choose<T: Copy>(py: Python<'_>, name: &str, methods: &[(&str, T)]) -> PyResult<T> {
    methods.iter().find(|method| method.0 == name).map(|method| method.1).ok_or_else(|| {
        let names: Vec<&str> = methods.iter().map(|method| method.0).collect();
        let error = Error::input(format!("this function has no method `{name}`"));
        exception(py, &error.help(format!("its methods are {}", names.join(", "))))
    })
}
