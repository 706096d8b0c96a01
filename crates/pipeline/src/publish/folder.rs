//! An output folder that may also hold the user's own files.
//!
//! A hidden ledger lists what a command wrote there, with hashes. Only those files are ever replaced
//! or removed, and one that the user has changed since is kept. New files are made whole beside
//! the old ones first, so a failure leaves the earlier output as it was.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use haps_source::{Error, IoContext, Remarks, Result};
use rayon::prelude::*;

use crate::cache::store::{children, hash_file};
use crate::{Cache, Observer};

/// Holds the ledgers, the lock and the files on their way in.
const HIDDEN: &str = ".haps";

/// Each file's relative path, and the hashes that it may have if no one has touched it.
type Ledger = BTreeMap<String, Vec<String>>;

struct Incoming {
    source: PathBuf,
    hash: String,
    /// Whether the source is already in the scratch folder, and may be moved.
    staged: bool,
}

/// A folder that this process alone is writing to.
pub struct Folder {
    root: PathBuf,
    ledger: PathBuf,
    scratch: PathBuf,
    incoming: BTreeMap<String, Incoming>,
    /// Files that count as haps's own as they are, whatever the ledger says.
    claimed: Vec<&'static str>,
    _lock: File,
}

fn read_ledger(path: &Path) -> Ledger {
    let mut ledger: Ledger = fs::read(path)
        .ok()
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
        .unwrap_or_default();
    ledger.retain(|name, _| {
        Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
    });
    ledger
}

/// Renames `path` to the first free `<stem>.yours.<ending>`, and says so.
fn set_aside(path: &Path, remarks: &mut Remarks) -> Result<()> {
    let ending = path.extension().unwrap_or_default().to_string_lossy();
    let numbered = |number| {
        path.with_extension(if number == 1 {
            format!("yours.{ending}")
        } else {
            format!("yours{number}.{ending}")
        })
    };
    let kept =
        (1..).map(numbered).find(|kept| kept.symlink_metadata().is_err()).unwrap_or_default();
    remarks.warn(format!(
        "{} is not as haps wrote it, so it is kept as {}",
        path.display(),
        kept.display()
    ));
    fs::rename(path, &kept).doing("rename", path)
}

fn in_the_way(path: &Path) -> Error {
    Error::input(format!("{} is there already, and no earlier run wrote it", path.display()))
        .help("move it away, or choose another folder with --out")
}

impl Folder {
    /// Refuses, before any work, a folder in which `command` could not put the files of these `names`.
    /// It leaves nothing behind.
    pub fn check(root: &Path, command: &str, names: &[impl AsRef<str>]) -> Result<()> {
        let (hidden, here) = (root.join(HIDDEN), Path::new("."));
        let existing = hidden.ancestors().find(|path| path.symlink_metadata().is_ok());
        tempfile::tempfile_in(existing.unwrap_or(here)).doing("write in", root)?;
        if hidden.exists() {
            tempfile::tempfile_in(root).doing("write in", root)?;
        }
        let ledger = read_ledger(&hidden.join(format!("{command}.json")));
        let is_taken = |name: &&str| {
            let path = root.join(name);
            path.is_dir() || (path.symlink_metadata().is_ok() && !ledger.contains_key(*name))
        };
        names
            .iter()
            .map(AsRef::as_ref)
            .find(is_taken)
            .map_or(Ok(()), |name| Err(in_the_way(&root.join(name))))
    }

    /// Creates `root` if need be, and waits for any other run that is writing to it. Each `command`
    /// has its own ledger, so one never clears away another's files.
    pub fn open(root: &Path, command: &str) -> Result<Self> {
        let hidden = root.join(HIDDEN);
        fs::create_dir_all(&hidden).doing("create", root)?;
        let lock = File::create(hidden.join("lock")).doing("write in", root)?;
        // Some network file systems have no locks, and a lone run needs none.
        lock.lock().ok();
        let scratch = hidden.join("incoming");
        fs::remove_dir_all(&scratch).ok();
        fs::create_dir(&scratch).doing("write in", root)?;
        Ok(Self {
            root: root.to_owned(),
            ledger: hidden.join(format!("{command}.json")),
            scratch,
            incoming: BTreeMap::new(),
            claimed: Vec::new(),
            _lock: lock,
        })
    }

    /// A cache that lasts no longer than this, on the same disk.
    pub(crate) fn workspace(&self) -> Result<Cache> {
        Cache::temporary_in(&self.scratch)
    }

    /// Lets the file called `name` be replaced, because its content shows that haps wrote it.
    pub(crate) fn claim(&mut self, name: &'static str) {
        self.claimed.push(name);
    }

    /// Adds a copy of `source`, which has this hash, as `name`.
    pub(crate) fn copy(&mut self, name: String, source: PathBuf, hash: &str) {
        self.incoming.insert(name, Incoming { source, hash: hash.to_owned(), staged: false });
    }

    /// Adds the files that `make` puts in an empty folder, each with `prefix` before its name.
    pub fn write(&mut self, prefix: &str, make: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let folder = self.scratch.join(format!("made-{}", self.incoming.len()));
        fs::create_dir_all(&folder).doing("write in", &self.root)?;
        make(&folder)?;
        for (name, source) in children(&folder) {
            let hash = hash_file(&source).doing("read", &source)?;
            self.incoming
                .insert(format!("{prefix}{name}"), Incoming { source, hash, staged: true });
        }
        Ok(())
    }

    fn save(&self, ledger: &Ledger) -> Result<()> {
        let next = self.scratch.join("ledger");
        fs::write(&next, serde_json::json!(ledger).to_string())
            .and_then(|()| fs::rename(&next, &self.ledger))
            .doing("write", &self.ledger)
    }

    /// Puts the new files in place and removes this command's older ones. A file in the way that
    /// haps did not write is an error. Returns the new files' names.
    pub fn commit(self, observer: &dyn Observer) -> Result<Vec<String>> {
        self.finish(true, observer)
    }

    /// Puts the new files in place and removes nothing. A file in the way that haps did not write
    /// is set aside.
    pub(crate) fn add(self, observer: &dyn Observer) -> Result<Vec<String>> {
        self.finish(false, observer)
    }

    fn finish(self, whole: bool, observer: &dyn Observer) -> Result<Vec<String>> {
        let mut ledger = read_ledger(&self.ledger);
        for &name in &self.claimed {
            ledger.entry(name.to_owned()).or_default().extend(hash_file(&self.root.join(name)));
        }
        let mut remarks = Remarks::default();
        // The files that differ from what is there, each staged, and with the hash of what is there.
        let stage = |(index, (name, file)): (usize, (&String, &Incoming))| {
            let target = self.root.join(name);
            let present =
                target.symlink_metadata().is_ok().then(|| hash_file(&target).unwrap_or_default());
            if present.as_ref() == Some(&file.hash) {
                return Ok(None);
            }
            if target.is_dir() || (present.is_some() && whole && !ledger.contains_key(name)) {
                return Err(in_the_way(&target));
            }
            let staged = if file.staged {
                file.source.clone()
            } else {
                self.scratch.join(index.to_string())
            };
            if !file.staged {
                fs::copy(&file.source, &staged).doing("write", &target)?;
            }
            let edited = present
                .is_some_and(|hash| !ledger.get(name).is_some_and(|known| known.contains(&hash)));
            Ok(Some((staged, target, edited)))
        };
        let files: Vec<_> = self.incoming.iter().enumerate().collect();
        // A few files are staged on this thread, so that a search can save while its trials fill the pool.
        let changed: Vec<_> = files
            .into_par_iter()
            .with_min_len(if self.incoming.len() <= 2 { 2 } else { 1 })
            .map(stage)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        for parent in changed.iter().filter_map(|(_, target, _)| target.parent()) {
            fs::create_dir_all(parent).doing("create", parent)?;
        }

        // While files are being swapped, the ledger answers for both the old and the new.
        self.incoming.iter().for_each(|(name, file)| {
            ledger.entry(name.clone()).or_default().push(file.hash.clone())
        });
        self.save(&ledger)?;
        for (staged, target, edited) in changed {
            if edited {
                set_aside(&target, &mut remarks)?;
            }
            fs::rename(staged, &target).doing("write", &target)?;
        }
        for (name, hashes) in
            ledger.extract_if(.., |name, _| whole && !self.incoming.contains_key(name))
        {
            let path = self.root.join(&name);
            match hash_file(&path) {
                Ok(hash) if hashes.contains(&hash) => {
                    fs::remove_file(&path).doing("remove", &path)?
                }
                Ok(_) => set_aside(&path, &mut remarks)?,
                Err(_) => {}
            }
            path.ancestors()
                .skip(1)
                .take(name.matches('/').count())
                .for_each(|folder| drop(fs::remove_dir(folder)));
        }
        ledger.extend(
            self.incoming.iter().map(|(name, file)| (name.clone(), vec![file.hash.clone()])),
        );
        self.save(&ledger)?;
        observer.remarks(&remarks);
        Ok(self.incoming.keys().cloned().collect())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.scratch).ok();
    }
}
