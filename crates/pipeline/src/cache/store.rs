//! The cache: `<stage>/<key>/<first drop>-<end drop>/`, with the stage's files and a manifest.
//!
//! An entry appears by one rename and is never changed. It is used only if every file has the hash
//! that the manifest gives, so a damaged or half-deleted one is simply a miss.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use haps_source::{Error, ErrorKind, IoContext, Result};
use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempDir};

use crate::cache::transient::Transient;

/// An unfinished entry that has not changed for this long belongs to a run that died.
pub(crate) const ABANDONED: Duration = Duration::from_secs(24 * 3600);
/// Holds what is no entry: the recent cases, and the runs' leases.
pub(crate) const HIDDEN: &str = ".haps";
pub(crate) const MANIFEST: &str = "entry.json";
/// Starts the name of an entry that is still being written.
pub(crate) const UNFINISHED: &str = "unfinished-";
/// Hexadecimal digits in a key.
pub(crate) const KEY_DIGITS: usize = 32;

/// A folder of finished stages, which any number of runs may share.
pub struct Cache {
    pub(crate) root: PathBuf,
    temporary: Option<Transient>,
}

/// Where an entry belongs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub stage: &'static str,
    pub key: String,
    pub drops: Range<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub warnings: Vec<String>,
    /// The hash of each file, by name.
    pub files: BTreeMap<String, String>,
}

/// An entry whose files were whole when it was found.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub folder: PathBuf,
    pub manifest: Manifest,
}

pub(crate) fn hash_file(path: &Path) -> std::io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

pub(crate) fn key_of(description: &serde_json::Value) -> String {
    blake3::hash(description.to_string().as_bytes()).to_hex()[..KEY_DIGITS].to_owned()
}

/// The names and paths in a folder; none if it cannot be read.
pub(crate) fn children(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut children: Vec<_> = entries
        .map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
        .collect();
    children.sort();
    children
}

pub(crate) fn parse_drops(name: &str) -> Option<Range<usize>> {
    let (first, end) = name.split_once('-')?;
    Some(first.parse().ok()?..end.parse().ok()?)
}

impl Manifest {
    /// The file is a JSON array of the manifest's own hash and the manifest.
    fn seal(&self) -> String {
        let body = serde_json::json!(self).to_string();
        format!("[\"{}\",{body}]", blake3::hash(body.as_bytes()))
    }

    pub fn read(folder: &Path) -> Option<Self> {
        let text = fs::read_to_string(folder.join(MANIFEST)).ok()?;
        let (_, manifest): (String, Self) = serde_json::from_str(&text).ok()?;
        (manifest.seal() == text).then_some(manifest)
    }
}

impl Entry {
    pub fn path(&self, file: &str) -> Option<PathBuf> {
        self.manifest.files.contains_key(file).then(|| self.folder.join(file))
    }

    /// Notes that it was used, for pruning, and returns whether it is still there. A read-only cache
    /// still serves.
    pub fn touch(&self) -> bool {
        let path = self.folder.join(MANIFEST);
        let manifest = File::options().write(true).open(&path);
        manifest.and_then(|file| file.set_modified(SystemTime::now())).is_ok() || path.exists()
    }
}

impl Cache {
    /// Nothing is created until something is stored.
    pub fn at(root: &Path) -> Self {
        Self { root: root.to_owned(), temporary: None }
    }

    /// An empty cache that is removed when it is dropped.
    pub fn temporary() -> Result<Self> {
        Self::temporary_in(&std::env::temp_dir())
    }

    pub(crate) fn temporary_in(parent: &Path) -> Result<Self> {
        let folder = Transient::new(|| Ok(TempDir::with_prefix_in("haps-", parent)?.keep()))
            .doing("make a folder in", parent)?;
        Ok(Self { root: folder.path().to_owned(), temporary: Some(folder) })
    }

    /// Whether no other process knows of it.
    pub(crate) fn is_temporary(&self) -> bool {
        self.temporary.is_some()
    }

    /// A new file beside the entries. Others who share the cache may read it.
    pub(crate) fn hidden_file(&self, prefix: &str) -> std::io::Result<NamedTempFile> {
        tempfile::Builder::new()
            .prefix(prefix)
            .make_in(self.root.join(HIDDEN), |path| File::create_new(path))
    }

    fn key_folder(&self, address: &Address) -> PathBuf {
        self.root.join(address.stage).join(&address.key)
    }

    fn folder(&self, address: &Address) -> PathBuf {
        self.key_folder(address).join(format!("{}-{}", address.drops.start, address.drops.end))
    }

    pub(crate) fn find(&self, address: &Address) -> Option<Entry> {
        let folder = self.folder(address);
        let manifest = Manifest::read(&folder)?;
        let whole = manifest
            .files
            .iter()
            .all(|(name, hash)| hash_file(&folder.join(name)).is_ok_and(|found| found == *hash));
        whole.then_some(Entry { folder, manifest })
    }

    /// Whether something stands there, whole or not.
    pub(crate) fn occupies(&self, address: &Address) -> bool {
        self.folder(address).exists()
    }

    /// The drops of `address` in consecutive pieces, each with the entry that a shard left for it
    /// or with none.
    pub(crate) fn pieces(&self, address: &Address) -> Vec<(Range<usize>, Option<Entry>)> {
        let mut stored: Vec<_> = children(&self.key_folder(address))
            .iter()
            .filter_map(|child| parse_drops(&child.0))
            .collect();
        stored.sort_by_key(|drops| (drops.start, usize::MAX - drops.end));
        let (mut pieces, mut next) = (Vec::new(), address.drops.start);
        for drops in stored {
            let fits = drops.start >= next && drops.end <= address.drops.end && !drops.is_empty();
            if let Some(entry) = fits
                .then(|| self.find(&Address { drops: drops.clone(), ..address.clone() }))
                .flatten()
            {
                pieces.extend((drops.start > next).then_some((next..drops.start, None)));
                next = drops.end;
                pieces.push((drops, Some(entry)));
            }
        }
        pieces.extend((next < address.drops.end).then_some((next..address.drops.end, None)));
        pieces
    }

    /// Makes an entry of what `write` puts in an empty folder. `write` returns its warnings.
    pub(crate) fn store(
        &self,
        address: &Address,
        write: impl FnOnce(&Path) -> Result<Vec<String>>,
    ) -> Result<Entry> {
        let parent = self.key_folder(address);
        let scratch = || Transient::folder_in(&parent, UNFINISHED).doing("write in", &parent);
        let unfinished = scratch()?;
        let warnings = write(unfinished.path())?;
        let hashed =
            |(name, path): (String, PathBuf)| Ok((name, hash_file(&path).doing("read", &path)?));
        let files = children(unfinished.path()).into_iter().map(hashed).collect::<Result<_>>()?;
        let (manifest, path) = (Manifest { warnings, files }, unfinished.path().join(MANIFEST));
        fs::write(&path, manifest.seal()).doing("write", &path)?;

        let folder = self.folder(address);
        for _ in 0..5 {
            if fs::rename(unfinished.path(), &folder).is_ok() {
                return Ok(Entry { folder, manifest });
            }
            // Another run got there first, or a damaged entry is in the way.
            if let Some(entry) = self.find(address) {
                return Ok(entry);
            }
            fs::rename(&folder, scratch()?.path().join("damaged")).ok();
        }
        Err(Error::system(format!("cannot replace the cache entry {}", folder.display()))
            .of_kind(ErrorKind::Storage)
            .help("remove it, or use --no-cache"))
    }
}
