//! An output folder that may also hold the user's own files.
//!
//! A hidden ledger lists what a command wrote there, with hashes. Only those files are ever replaced
//! or removed, and one that the user has changed since is kept. New files are made whole beside
//! the old ones first, so a failure leaves the earlier output as it was.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use haps_scenario::Stage;
use haps_source::{Error, IoContext, Remarks, Result};
use rayon::prelude::*;
use serde::Serialize;

use crate::cache::store::{children, hash_file};
use crate::cache::transient::Transient;
use crate::steps::StepId;
use crate::update::journal::{JOURNAL, Journal};
use crate::{Cache, Observer};

/// Holds the ledgers, the lock and the files on their way in.
pub(crate) const HIDDEN: &str = ".haps";
/// The command whose ledger `haps run`, `haps stage` and `haps update` share, so that each may replace the
/// others' tables.
pub(crate) const RUN: &str = "run";

/// Each file's relative path, and the hashes that it may have if no one has touched it.
pub(crate) type Ledger = BTreeMap<String, Vec<String>>;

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
    /// Holds the files on their way in.
    scratch: Transient,
    incoming: BTreeMap<String, Incoming>,
    /// Files that count as haps's own as they are, whatever the ledger says.
    claimed: Vec<String>,
    /// Files that stay as they are, and count among the new ones.
    left: BTreeSet<String>,
    /// Files that go, even if the folder is only added to.
    retired: BTreeSet<String>,
    /// Whether a file in the way that haps did not write is set aside, where it would be an error.
    sets_strangers_aside: bool,
    journal: Option<Journal>,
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

/// Renames `path` to the first free `<stem>.yours.<ending>`, and says so. `run` is the folder, if it is a
/// run's.
fn set_aside(path: &Path, run: Option<&Path>, remarks: &mut Remarks) -> Result<()> {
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
    let is_input = StepId::writing(&path.file_name().unwrap_or_default().to_string_lossy())
        .is_some_and(|step| step.stage != Stage::Aggregate);
    let cure = run.map_or(String::new(), |run| match is_input {
        true => {
            format!("; to run on it, give it back its name and use `haps update {}`", run.display())
        }
        false => "; `haps update` keeps your edits of the tables up to the rates".to_owned(),
    });
    remarks.warn(format!(
        "{} is not as haps wrote it, so it is kept as {}{cure}",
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
        let ledger = Self::ledger(root, command);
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
        let scratch = Transient::new(|| fs::create_dir(&scratch).map(|()| scratch))
            .doing("write in", root)?;
        Ok(Self {
            root: root.to_owned(),
            ledger: hidden.join(format!("{command}.json")),
            scratch,
            incoming: BTreeMap::new(),
            claimed: Vec::new(),
            left: BTreeSet::new(),
            retired: BTreeSet::new(),
            sets_strangers_aside: false,
            journal: None,
            _lock: lock,
        })
    }

    /// What `command` has written in `root`.
    pub(crate) fn ledger(root: &Path, command: &str) -> Ledger {
        read_ledger(&root.join(HIDDEN).join(format!("{command}.json")))
    }

    /// The commands that have written in `root`.
    pub(crate) fn commands(root: &Path) -> Vec<String> {
        let names = children(&root.join(HIDDEN)).into_iter().filter(|child| child.0 != JOURNAL);
        names.filter_map(|child| Some(child.0.strip_suffix(".json")?.to_owned())).collect()
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// A cache that lasts no longer than this, on the same disk.
    pub(crate) fn workspace(&self) -> Result<Cache> {
        Cache::temporary_in(self.scratch.path())
    }

    /// Lets the file called `name` be replaced, because its content shows that haps wrote it.
    pub(crate) fn claim(&mut self, name: &str) {
        self.claimed.push(name.to_owned());
    }

    /// Leaves the file called `name` as it is, whoever wrote it.
    pub(crate) fn leave(&mut self, name: String) {
        self.left.insert(name);
    }

    /// Removes the file called `name`, or sets it aside if it is not as haps wrote it.
    pub(crate) fn retire(&mut self, name: &str) {
        self.retired.insert(name.to_owned());
    }

    /// Sets aside any file in the way that haps did not write.
    pub(crate) fn set_strangers_aside(&mut self) {
        self.sets_strangers_aside = true;
    }

    /// Gives the folder this `journal` together with its new files.
    pub(crate) fn set_journal(&mut self, journal: Journal) {
        self.journal = Some(journal);
    }

    /// The hash of the new file called `name`.
    pub(crate) fn hash_of(&self, name: &str) -> Option<&str> {
        self.incoming.get(name).map(|file| file.hash.as_str())
    }

    /// Adds a copy of `source`, which has this hash, as `name`.
    pub(crate) fn copy(&mut self, name: String, source: PathBuf, hash: &str) {
        self.incoming.insert(name, Incoming { source, hash: hash.to_owned(), staged: false });
    }

    /// Adds the files that `make` puts in an empty folder, each with `prefix` before its name.
    pub fn write(&mut self, prefix: &str, make: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let folder = self.scratch.path().join(format!("made-{}", self.incoming.len()));
        fs::create_dir_all(&folder).doing("write in", &self.root)?;
        make(&folder)?;
        for (name, source) in children(&folder) {
            let hash = hash_file(&source).doing("read", &source)?;
            self.incoming
                .insert(format!("{prefix}{name}"), Incoming { source, hash, staged: true });
        }
        Ok(())
    }

    fn save(&self, path: &Path, content: &impl Serialize) -> Result<()> {
        let next = self.scratch.path().join("next.json");
        fs::write(&next, serde_json::json!(content).to_string())
            .and_then(|()| fs::rename(&next, path))
            .doing("write", path)
    }

    /// Puts the new files in place and removes this command's older ones. A file in the way that
    /// haps did not write is an error. Returns the new files' names.
    pub fn commit(self, observer: &dyn Observer) -> Result<Vec<String>> {
        self.finish(true, observer)
    }

    /// Puts the new files in place and removes only those that are retired. A file in the way that
    /// haps did not write is set aside.
    pub(crate) fn add(mut self, observer: &dyn Observer) -> Result<Vec<String>> {
        self.set_strangers_aside();
        self.finish(false, observer)
    }

    fn finish(self, whole: bool, observer: &dyn Observer) -> Result<Vec<String>> {
        let mut ledger = read_ledger(&self.ledger);
        for name in &self.claimed {
            ledger.entry(name.clone()).or_default().extend(hash_file(&self.root.join(name)));
        }
        for name in &self.retired {
            ledger.entry(name.clone()).or_default();
        }
        let (run, journal) =
            (self.journal.as_ref().map(|_| &*self.root), self.root.join(HIDDEN).join(JOURNAL));
        let mut remarks = Remarks::default();
        // The files that differ from what is there, each staged, and with the hash of what is there.
        let stage = |(index, (name, file)): (usize, (&String, &Incoming))| {
            let target = self.root.join(name);
            let present =
                target.symlink_metadata().is_ok().then(|| hash_file(&target).unwrap_or_default());
            if present.as_ref() == Some(&file.hash) {
                return Ok(None);
            }
            if target.is_dir()
                || (present.is_some() && !self.sets_strangers_aside && !ledger.contains_key(name))
            {
                return Err(in_the_way(&target));
            }
            let staged = if file.staged {
                file.source.clone()
            } else {
                self.scratch.path().join(index.to_string())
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
        self.save(&self.ledger, &ledger)?;
        // A folder that is left half written has no journal, and so nothing in it passes for up to date.
        if run.is_some() {
            fs::remove_file(&journal).ok();
        }
        for (staged, target, edited) in changed {
            if edited {
                set_aside(&target, run, &mut remarks)?;
            }
            fs::rename(staged, &target).doing("write", &target)?;
        }
        let stays = |name: &String| self.incoming.contains_key(name) || self.left.contains(name);
        for (name, hashes) in
            ledger.extract_if(.., |name, _| (whole || self.retired.contains(name)) && !stays(name))
        {
            let path = self.root.join(&name);
            match hash_file(&path) {
                Ok(hash) if hashes.contains(&hash) => {
                    fs::remove_file(&path).doing("remove", &path)?
                }
                Ok(_) => set_aside(&path, run, &mut remarks)?,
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
        self.save(&self.ledger, &ledger)?;
        self.journal.iter().try_for_each(|content| self.save(&journal, content))?;
        observer.remarks(&remarks);
        Ok(self.incoming.keys().chain(&self.left).cloned().collect())
    }
}
