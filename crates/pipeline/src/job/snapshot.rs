//! Input files, as they were when they were first read.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use haps_inputs::{TerrainOptions, Tile, Window, companions, sidecars};
use haps_scenario::Library;
use haps_source::Result;

pub(crate) struct File {
    pub bytes: Vec<u8>,
    pub hash: String,
}

impl File {
    fn of(bytes: Vec<u8>) -> Self {
        Self { hash: format!("blake3:{}", blake3::hash(&bytes)), bytes }
    }
}

/// The keys and the window that a file of terrain was last read for, and its tiles.
type Unpacked = (String, Vec<Arc<Tile>>);

/// The hash that stands for several.
pub(crate) fn hash_of(text: &str) -> String {
    format!("blake3:{}", blake3::hash(text.as_bytes()))
}

/// Input files as they were when they were first read. Runs that share one all see the same files.
#[derive(Clone, Default)]
pub struct FileSnapshot {
    files: Arc<Mutex<BTreeMap<String, Arc<File>>>>,
    /// The terrain that has been unpacked, by its file's path.
    tiles: Arc<Mutex<BTreeMap<String, Unpacked>>>,
    /// Whether these are the files of a saved result. What lies beside them on this machine is then ignored.
    is_saved: bool,
}

impl FileSnapshot {
    /// The snapshot of a saved result, which holds these files by path.
    pub(crate) fn holding(files: BTreeMap<String, Vec<u8>>) -> Self {
        let files = files.into_iter().map(|(path, bytes)| (path, Arc::new(File::of(bytes))));
        Self { files: Arc::new(Mutex::new(files.collect())), is_saved: true, ..Self::default() }
    }

    /// The paths of a saved result's files, in order. `None` for a run that reads its files from the disk.
    pub(crate) fn saved_paths(&self) -> Option<Vec<String>> {
        let files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        self.is_saved.then(|| files.keys().cloned().collect())
    }

    /// The content of each file, by path.
    pub(crate) fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        let files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        files.iter().map(|(path, file)| (path.clone(), file.bytes.clone())).collect()
    }

    pub(crate) fn read(&self, library: Library, path: &str) -> Result<Arc<File>> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if !files.contains_key(path) {
            files.insert(path.to_owned(), Arc::new(File::of(library.read(path)?)));
        }
        Ok(files[path].clone())
    }

    /// The file at `path`, and then those beside it that change what it means, as a raster and a shapefile
    /// have. Each comes with its path.
    pub(crate) fn read_with_sidecars(
        &self,
        library: Library,
        path: &str,
    ) -> Result<Vec<(String, Arc<File>)>> {
        let mut found = vec![(path.to_owned(), self.read(library, path)?)];
        let beside = companions(path, &found[0].1.bytes);
        let is_held = |path: &String| {
            self.files.lock().unwrap_or_else(PoisonError::into_inner).contains_key(path)
        };
        let is_there = |path: &String| is_held(path) || !self.is_saved && Path::new(path).exists();
        for path in beside.into_iter().filter(is_there) {
            found.push((path.clone(), self.read(library, &path)?));
        }
        Ok(found)
    }

    /// The heights that the file at `path` has for `window`. A file that has none is let go, since a folder
    /// may hold far more terrain than fits in memory.
    pub(crate) fn tiles(
        &self,
        library: Library,
        path: &str,
        window: &Window,
        options: &TerrainOptions,
    ) -> Result<Vec<Arc<Tile>>> {
        let mut known = self.tiles.lock().unwrap_or_else(PoisonError::into_inner);
        let read_for = format!("{options:?}{:?}", Some(window).filter(|_| !Tile::is_named(path)));
        if let Some((_, tiles)) = known.get(path).filter(|held| held.0 == read_for) {
            return Ok(tiles.clone());
        }
        let was_held = self.files.lock().unwrap_or_else(PoisonError::into_inner).contains_key(path);
        let files = self.read_with_sidecars(library, path)?;
        let beside = sidecars(path)
            .map(|path| files.iter().find(|file| file.0 == path).map(|file| &file.1.bytes[..]));
        let tiles: Vec<_> = Tile::read_with(path, &files[0].1.bytes, beside, window, options)?
            .into_iter()
            .map(Arc::new)
            .collect();
        if tiles.is_empty() && !was_held {
            self.files.lock().unwrap_or_else(PoisonError::into_inner).remove(path);
        }
        known.insert(path.to_owned(), (read_for, tiles.clone()));
        Ok(tiles)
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
