//! Input files, as they were when they were first read.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use haps_inputs::{Tile, Window, is_raster, sidecars};
use haps_scenario::Library;
use haps_source::Result;

pub(crate) struct File {
    pub bytes: Vec<u8>,
    pub hash: String,
}

/// The hash that stands for several.
pub(crate) fn hash_of(text: &str) -> String {
    format!("blake3:{}", blake3::hash(text.as_bytes()))
}

/// Input files as they were when they were first read. Runs that share one all see the same files.
#[derive(Clone, Default)]
pub struct FileSnapshot {
    files: Arc<Mutex<BTreeMap<String, Arc<File>>>>,
    /// By the file, and by the window if that decides what is read of it.
    tiles: Arc<Mutex<BTreeMap<String, Vec<Arc<Tile>>>>>,
}

impl FileSnapshot {
    pub(crate) fn read(&self, library: Library, path: &str) -> Result<Arc<File>> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if !files.contains_key(path) {
            let bytes = library.read(path)?;
            let hash = format!("blake3:{}", blake3::hash(&bytes));
            files.insert(path.to_owned(), Arc::new(File { bytes, hash }));
        }
        Ok(files[path].clone())
    }

    /// The file at `path`, and then those that GDAL keeps beside it if it is a raster, which change what
    /// it means. Each comes with its path.
    pub(crate) fn read_with_sidecars(
        &self,
        library: Library,
        path: &str,
    ) -> Result<Vec<(String, Arc<File>)>> {
        let mut found = vec![(path.to_owned(), self.read(library, path)?)];
        let beside = is_raster(&found[0].1.bytes).then(|| sidecars(path));
        for path in beside.into_iter().flatten().filter(|path| Path::new(path).exists()) {
            found.push((path.clone(), self.read(library, &path)?));
        }
        Ok(found)
    }

    /// The heights that a file and its sidecars have for `window`.
    pub(crate) fn tiles(
        &self,
        files: &[(String, Arc<File>)],
        window: &Window,
    ) -> Result<Vec<Arc<Tile>>> {
        let (path, file) = &files[0];
        let mut known = self.tiles.lock().unwrap_or_else(PoisonError::into_inner);
        let is_one_tile = Tile::is_named(path);
        let key = if is_one_tile { path.clone() } else { format!("{path}{window:?}") };
        if !known.contains_key(&key) {
            let beside = sidecars(path)
                .map(|path| files.iter().find(|file| file.0 == path).map(|file| &file.1.bytes[..]));
            let tiles = Tile::read(path, &file.bytes, beside, window)?;
            // A search that moves the platforms asks for ever new windows.
            known.retain(|held, _| !held.starts_with(&format!("{path}Window")));
            known.insert(key.clone(), tiles.into_iter().map(Arc::new).collect());
        }
        Ok(known[&key].clone())
    }

    /// The paths of the files that are no longer as they were.
    pub fn changed(&self, library: Library) -> Vec<String> {
        let files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        let differs = |(path, file): &(&String, &Arc<File>)| {
            library.read(path).ok().as_ref() != Some(&file.bytes)
        };
        files.iter().filter(differs).map(|(path, _)| path.clone()).collect()
    }
}
