//! What keeps `cache prune` from the entries that a run is using.
//!
//! A run lists its keys in a file that it keeps locked. It writes that list under a shared lock on
//! the cache's folder, and pruning holds that lock alone, so neither waits for more than a moment.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Cache;
use crate::cache::store::{ABANDONED, HIDDEN, children};

const LEASE: &str = "lease-";

/// A run's hold on some entries, which ends when it is dropped or the run dies.
pub(crate) struct Lease {
    root: PathBuf,
    list: Option<NamedTempFile>,
    /// A run that cannot write a list keeps the whole cache from being pruned.
    _whole: Option<File>,
}

/// The cache's folder, locked by `lock`. Some network file systems have no locks.
fn locked(root: &Path, lock: fn(&File) -> std::io::Result<()>) -> Option<File> {
    File::open(root).ok().filter(|folder| lock(folder).is_ok())
}

impl Lease {
    pub fn take<'k>(cache: &Cache, keys: impl Iterator<Item = &'k str>) -> Self {
        fs::create_dir_all(cache.root.join(HIDDEN)).ok();
        let guard = locked(&cache.root, File::lock_shared);
        let text: String = keys.map(|key| format!("{key}\n")).collect();
        let list = cache.hidden_file(LEASE).ok().filter(|list| {
            list.as_file().lock().ok();
            list.as_file().write_all(text.as_bytes()).is_ok()
        });
        Self { root: cache.root.clone(), _whole: guard.filter(|_| list.is_none()), list }
    }

    pub fn add(&self, key: &str) {
        let _guard = locked(&self.root, File::lock_shared);
        if let Some(list) = &self.list {
            writeln!(list.as_file(), "{key}").ok();
        }
    }
}

/// The keys that runs are using. While it lasts, no run takes more.
pub(crate) struct InUse {
    pub keys: HashSet<String>,
    _guard: Option<File>,
}

impl InUse {
    /// Reads the keys that live runs have listed, and removes the lists of runs that died.
    pub fn of(cache: &Cache) -> Self {
        let (guard, mut keys) = (locked(&cache.root, File::lock), HashSet::new());
        for (name, path) in children(&cache.root.join(HIDDEN)) {
            if !name.starts_with(LEASE) {
                continue;
            }
            if is_live(&path) {
                keys.extend(
                    fs::read_to_string(&path).unwrap_or_default().lines().map(String::from),
                );
            } else {
                fs::remove_file(&path).ok();
            }
        }
        Self { keys, _guard: guard }
    }
}

fn is_live(list: &Path) -> bool {
    match File::open(list).map(|file| file.try_lock_shared()) {
        Ok(Ok(())) => false,
        Ok(Err(TryLockError::WouldBlock)) => true,
        Ok(Err(TryLockError::Error(_))) | Err(_) => {
            let age = list.metadata().ok().and_then(|file| file.modified().ok()?.elapsed().ok());
            age.is_none_or(|age| age < ABANDONED)
        }
    }
}
