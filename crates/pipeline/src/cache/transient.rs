//! The files and folders that must not outlive this process. A signal runs no destructor, so they are listed.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static LISTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// Other threads may still add files to a folder while it is being removed.
const ATTEMPTS: usize = 100;

fn listed() -> MutexGuard<'static, Vec<PathBuf>> {
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every temporary file and folder, and then calls `end`, before any thread can make another.
#[doc(hidden)]
pub fn remove_transients(end: impl FnOnce()) {
    let paths = listed();
    paths.iter().for_each(|path| remove(path));
    end();
}

fn remove(path: &Path) {
    for _ in 0..ATTEMPTS {
        let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
        if !removed.is_err_and(|cause| cause.kind() == ErrorKind::DirectoryNotEmpty) {
            return;
        }
    }
}

/// A file or a folder that is removed when this is dropped, or by [`remove_transients`].
pub(crate) struct Transient(PathBuf);

impl Transient {
    /// `make` creates it, with any folders above it, and gives its path.
    pub fn new(make: impl FnOnce() -> io::Result<PathBuf>) -> io::Result<Self> {
        let mut paths = listed();
        let path = make()?;
        paths.push(path.clone());
        Ok(Self(path))
    }

    /// A new folder in `parent`, whose name starts with `prefix`.
    pub fn folder_in(parent: &Path, prefix: &str) -> io::Result<Self> {
        Self::new(|| {
            fs::create_dir_all(parent)?;
            Ok(tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?.keep())
        })
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Transient {
    fn drop(&mut self) {
        remove(&self.0);
        listed().retain(|path| *path != self.0);
    }
}
