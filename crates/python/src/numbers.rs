//! Memory for a solver's results, which NumPy then takes over with no copy.

use std::sync::Mutex;

use bytemuck::Pod;
use memmap2::MmapMut;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// From so many bytes, results are asked to lie in huge pages. Small pages would take a third as long to
/// touch as a batch of small precoders takes to solve.
const HUGE: usize = 4 << 20;

/// The memory of the last large result that was let go, if it has no more bytes than this. A loop's next result
/// has the same size, and the system need not clear pages for it again.
const MOST_SPARE: usize = 128 << 20;
static SPARE: Mutex<Option<MmapMut>> = Mutex::new(None);

enum Memory {
    Heap(Vec<f64>),
    Mapped(MmapMut),
}

/// Doubles that `numpy.asarray` makes an array of. The array keeps them alive, and Rust never reads them again.
#[pyclass(frozen, module = "haps._native")]
pub struct Numbers {
    memory: Memory,
    address: usize,
    count: usize,
}

impl Numbers {
    /// So many `values` of one or more doubles each, every one of which `fill` must set.
    pub fn filled<T: Pod>(
        values: usize,
        fill: impl FnOnce(&mut [T]) -> PyResult<()>,
    ) -> PyResult<Self> {
        let bytes = values.saturating_mul(size_of::<T>());
        let mut memory = match bytes {
            ..HUGE => Memory::Heap(vec![0.0; bytes / 8]),
            _ => {
                let too_large = |_| pyo3::exceptions::PyMemoryError::new_err(bytes);
                // A lock that was held at a fork is never let go, so none is waited for.
                let spare = SPARE.try_lock().ok().and_then(|mut spare| spare.take());
                let mapped = match spare.filter(|spare| spare.len() == bytes) {
                    Some(spare) => spare,
                    None => MmapMut::map_anon(bytes).map_err(too_large)?,
                };
                #[cfg(target_os = "linux")]
                mapped.advise(memmap2::Advice::HugePage).ok();
                Memory::Mapped(mapped)
            }
        };
        let doubles: &mut [f64] = match &mut memory {
            Memory::Heap(doubles) => doubles,
            Memory::Mapped(mapped) => bytemuck::cast_slice_mut(&mut mapped[..]),
        };
        fill(bytemuck::cast_slice_mut(doubles))?;
        let (address, count) = (doubles.as_mut_ptr().expose_provenance(), doubles.len());
        Ok(Self { memory, address, count })
    }
}

impl Drop for Numbers {
    fn drop(&mut self) {
        let memory = std::mem::replace(&mut self.memory, Memory::Heap(Vec::new()));
        if let (Memory::Mapped(mapped), Ok(mut spare)) = (memory, SPARE.try_lock()) {
            *spare = Some(mapped).filter(|mapped| mapped.len() <= MOST_SPARE);
        }
    }
}

#[pymethods]
impl Numbers {
    #[getter(__array_interface__)]
    fn array_interface<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.count,))?;
        interface
            .set_item("typestr", if cfg!(target_endian = "little") { "<f8" } else { ">f8" })?;
        interface.set_item("data", (self.address, false))?;
        Ok(interface)
    }
}
