//! What the input files of a job take in memory, and the terrain that its cases share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use haps_inputs::Tile;
use haps_source::memory;

#[derive(Default)]
struct Held {
    /// The bytes of each thing, by the key that names its file and by a name of its own.
    bytes: BTreeMap<(&'static str, String), usize>,
    /// By the path of their file.
    tiles: BTreeMap<String, Vec<Arc<Tile>>>,
}

/// One for all the cases of a job, since all of them are held while any runs.
#[derive(Clone, Default)]
pub(crate) struct Holdings(Arc<Mutex<Held>>);

impl Holdings {
    fn held(&self) -> MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts something that came from the file of `key`. A `name` counts once.
    pub fn count(&self, key: &'static str, name: &str, bytes: usize) {
        self.held().bytes.insert((key, name.to_owned()), bytes);
    }

    pub fn bytes(&self) -> usize {
        self.held().bytes.values().sum()
    }

    /// The key whose files take most.
    pub fn largest(&self) -> Option<&'static str> {
        let mut totals = BTreeMap::new();
        for ((key, _), bytes) in &self.held().bytes {
            *totals.entry(*key).or_insert(0) += bytes;
        }
        totals.into_iter().max_by_key(|total| total.1).map(|total| total.0)
    }

    /// Calls `read`, whose checks of memory then count what is held already.
    pub fn beside<T>(&self, read: impl FnOnce() -> T) -> T {
        memory::beside(self.bytes(), read)
    }

    /// The tiles that any case has taken from the file at `path`.
    pub fn tiles(&self, path: &str) -> Vec<Arc<Tile>> {
        self.held().tiles.get(path).cloned().unwrap_or_default()
    }

    /// Keeps a `tile` of the file at `path` for later cases.
    pub fn keep(&self, path: &str, tile: Arc<Tile>) {
        self.held().tiles.entry(path.to_owned()).or_default().push(tile);
    }
}
