//! Measuring and shrinking the cache. Only what the cache itself wrote is counted or removed.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use haps_scenario::Stage;
use haps_source::{IoContext, Result};

use crate::Cache;
use crate::cache::lease::InUse;
use crate::cache::memo::{MEASURED, MEASUREMENT};
use crate::cache::store::{
    ABANDONED, KEY_DIGITS, MANIFEST, Manifest, UNFINISHED, children, parse_drops,
};
use crate::publish::pictures::{PICTURE, PLOT};
use crate::steps::STEPS;

/// An amount of the cache.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The number of entries, each of which holds what one step wrote.
    pub entries: usize,
    /// The size of their files.
    pub bytes: u64,
}

/// What to keep. With neither limit, nothing is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pruning {
    /// Entries used within this time.
    pub newer_than: Option<Duration>,
    /// The most recently used entries, up to this size.
    pub max_bytes: Option<u64>,
}

struct Stored {
    stage: &'static str,
    folder: PathBuf,
    finished: bool,
    files: Vec<PathBuf>,
    bytes: u64,
    age: Duration,
}

/// The folders in `folder`. A link is not followed: it leads to something of the user's.
fn folders(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    children(folder)
        .into_iter()
        .filter(|(_, path)| path.symlink_metadata().is_ok_and(|found| found.is_dir()))
}

impl Stored {
    fn inspect(
        stage: &'static str,
        expected: &[&str],
        name: &str,
        folder: PathBuf,
    ) -> Option<Self> {
        let finished = parse_drops(name).is_some();
        if !finished && !name.starts_with(UNFINISHED) {
            return None;
        }
        let listed = Manifest::read(&folder).map(|manifest| manifest.files).unwrap_or_default();
        let own =
            |name: &str| name == MANIFEST || listed.contains_key(name) || expected.contains(&name);
        let files: Vec<PathBuf> = children(&folder)
            .into_iter()
            .filter(|(name, _)| own(name))
            .map(|(_, path)| path)
            .collect();
        let details = || files.iter().filter_map(|path| path.symlink_metadata().ok());
        let used = details()
            .filter_map(|file| file.modified().ok())
            .max()
            .or_else(|| folder.metadata().ok()?.modified().ok())?;
        let (bytes, age) = (
            details().map(|file| file.len()).sum(),
            SystemTime::now().duration_since(used).unwrap_or_default(),
        );
        Some(Self { stage, folder, finished, files, bytes, age })
    }

    fn key(&self) -> String {
        let key = self.folder.parent().and_then(Path::file_name);
        key.unwrap_or_default().to_string_lossy().into_owned()
    }

    fn remove(&self) -> Result<()> {
        for path in &self.files {
            fs::remove_file(path)
                .or_else(|cause| if path.exists() { Err(cause) } else { Ok(()) })
                .doing("remove", path)?;
        }
        // These fail, as they should, on a folder that holds anything else. The stage's folder
        // stays, as a run may be about to write in it.
        self.folder.ancestors().take(2).for_each(|folder| drop(fs::remove_dir(folder)));
        Ok(())
    }
}

impl Usage {
    fn add(&mut self, stored: &Stored) {
        self.entries += usize::from(stored.finished && !stored.files.is_empty());
        self.bytes += stored.bytes;
    }
}

impl Cache {
    /// Every entry of the cache, the most recently used first.
    fn stored(&self) -> Vec<Stored> {
        let endings = |suffix| {
            [".png", ".svg", ".pdf", "-curves.csv"]
                .map(|ending| format!("{PICTURE}{suffix}{ending}"))
        };
        let pictures: Vec<String> =
            [""].into_iter().chain(haps_plot::SUFFIXES).flat_map(endings).collect();
        let mut found = Vec::new();
        let files_of = |stage: Stage| {
            let tables =
                STEPS.iter().filter(|step| step.stage == stage).flat_map(|step| step.writes);
            (stage.name(), tables.map(|table| table.file).collect())
        };
        for (stage, expected) in Stage::ALL.map(files_of).into_iter().chain([
            (PLOT, pictures.iter().map(String::as_str).collect()),
            (MEASURED, vec![MEASUREMENT]),
        ]) {
            let is_key = |name: &str| {
                name.len() == KEY_DIGITS && name.bytes().all(|byte| byte.is_ascii_hexdigit())
            };
            for (_, key) in folders(&self.root.join(stage)).filter(|(name, _)| is_key(name)) {
                found.extend(
                    folders(&key).filter_map(|(name, folder)| {
                        Stored::inspect(stage, &expected, &name, folder)
                    }),
                );
            }
        }
        found.sort_by_key(|stored| stored.age);
        found
    }

    /// What each stage holds.
    pub fn usage(&self) -> BTreeMap<&'static str, Usage> {
        let mut usage = BTreeMap::<_, Usage>::new();
        self.stored().iter().for_each(|stored| usage.entry(stored.stage).or_default().add(stored));
        usage
    }

    /// Returns what was removed, and what was kept. An entry that a run is using is kept.
    pub fn prune(&self, limits: Pruning) -> Result<(Usage, Usage)> {
        let (mut removed, mut kept, mut seen_bytes) = (Usage::default(), Usage::default(), 0);
        let everything = limits.newer_than.is_none() && limits.max_bytes.is_none();
        let in_use = InUse::of(self);
        for stored in self.stored() {
            seen_bytes += stored.bytes;
            let too_old = limits.newer_than.is_some_and(|limit| stored.age >= limit);
            let too_much = limits.max_bytes.is_some_and(|limit| seen_bytes > limit);
            let unwanted = if stored.finished {
                everything || too_old || too_much
            } else {
                stored.age > ABANDONED
            };
            if unwanted && !in_use.keys.contains(&stored.key()) {
                stored.remove()?;
                removed.add(&stored);
            } else {
                kept.add(&stored);
            }
        }
        if kept.entries == 0 {
            fs::remove_file(self.recent_path()).ok();
        }
        Ok((removed, kept))
    }
}
