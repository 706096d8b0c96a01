//! Why a stage runs again: the least change from a recent case.
//!
//! The recent cases stand in one small file, so a run never looks through the cache's entries. Each is a line of
//! JSON with a tab before each key, so that cases are compared as text and only the nearest is parsed.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::PathBuf;

use haps_scenario::Key;
use haps_tables::Record;

use crate::cache::store::HIDDEN;
use crate::engine::plan::Task;
use crate::job::provenance::change;
use crate::{Cache, Plan, Prepared};

const MOST_CASES: usize = 64;
/// More changes than this mean another study, and explain nothing.
const MOST_CHANGES: usize = 4;

impl Cache {
    pub(crate) fn recent_path(&self) -> PathBuf {
        self.root.join(HIDDEN).join("recent.json")
    }

    /// The lines of the cases that ran last, the latest first.
    fn recent(&self) -> Vec<String> {
        let text = fs::read_to_string(self.recent_path()).unwrap_or_default();
        text.lines().filter(|line| line.starts_with("{\t")).map(str::to_owned).collect()
    }
}

/// The line of the values that any table of the case may depend on.
fn line_of(prepared: &Prepared) -> String {
    let keys = prepared.case.values.keys().filter(|key| first_stage(key).is_some());
    let entries = keys.filter_map(|&key| Some(format!("\t\"{key}\":{}", prepared.value_of(key)?)));
    format!("{{{}\t}}", Vec::from_iter(entries).join(","))
}

fn first_stage(key: &str) -> Option<haps_scenario::Stage> {
    Key::find(key).ok()?.stage
}

/// The case of `recent` whose values are nearest to those of `prepared`.
fn nearest(recent: &[String], prepared: &Prepared) -> Option<Record> {
    fn entries(line: &str) -> impl Iterator<Item = &str> {
        line.split('\t').map(|entry| entry.trim_end_matches(','))
    }
    let line = line_of(prepared);
    let now: HashSet<&str> = entries(&line).collect();
    let changes = |old: &&String| {
        let (all, same) = entries(old)
            .fold((0, 0), |(all, same), entry| (all + 1, same + usize::from(now.contains(entry))));
        now.len().max(all) - same
    };
    serde_json::from_str(recent.iter().min_by_key(changes)?).ok()
}

/// What has changed since `old`, of all that the tables of `task` depend on.
fn changes(old: &Record, prepared: &Prepared, task: &Task) -> Vec<String> {
    let mut changes = Vec::new();
    for (key, now) in &prepared.record_of(task.step) {
        if old.get(key) != Some(now) {
            changes.push(change(key, old.get(key), Some(now)));
        }
    }
    for (key, value) in old {
        let is_gone = !prepared.case.values.contains_key(key.as_str());
        if is_gone && first_stage(key).is_some_and(|first| first <= task.step.stage) {
            changes.push(change(key, Some(value), None));
        }
    }
    changes
}

impl Plan<'_> {
    /// Gives each task that must run its reason.
    pub(crate) fn explain(&mut self) {
        let mut recent = None;
        // Tasks come case by case, so one case's nearest serves several.
        let mut nearest_to: Option<(usize, Option<Record>)> = None;
        for task in self.tasks.iter_mut().filter(|task| task.missing_drops() > 0) {
            let mut reason = "not in the cache".to_owned();
            let prepared = &self.job.cases[task.case];
            match self.cache.filter(|_| task.is_stored) {
                None => {}
                Some(cache) if cache.occupies(&task.address) => {
                    reason = "its cache entry is damaged".to_owned();
                }
                Some(_) if task.pieces.len() > 1 => {
                    reason = "some of its drops are not in the cache".to_owned();
                }
                Some(cache) => {
                    let recent = recent.get_or_insert_with(|| cache.recent());
                    nearest_to.take_if(|(case, _)| *case != task.case);
                    let (_, old) =
                        nearest_to.get_or_insert_with(|| (task.case, nearest(recent, prepared)));
                    let changes =
                        old.as_ref().map_or(Vec::new(), |old| changes(old, prepared, task));
                    if (1..=MOST_CHANGES).contains(&changes.len()) {
                        reason = changes.join(", ");
                    }
                }
            }
            task.reason = Some(reason);
        }
    }

    /// Notes this run's cases as the latest. Only reasons depend on it, so a failure is no matter.
    pub(crate) fn remember(&self, cache: &Cache) {
        let mut recent: Vec<String> = self.job.cases.iter().take(MOST_CASES).map(line_of).collect();
        for old in cache.recent() {
            if recent.len() < MOST_CASES && !recent.contains(&old) {
                recent.push(old);
            }
        }
        let text = recent.join("\n");
        if let Ok(mut file) = cache.hidden_file("recent-") {
            let written = file.write_all(text.as_bytes());
            written.ok().and_then(|()| file.persist(cache.recent_path()).ok());
        }
    }
}
