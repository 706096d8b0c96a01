//! What an output folder remembers between commands, beyond the hashes of its files.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use haps_scenario::Stage;
use serde::{Deserialize, Serialize};

use crate::Extras;
use crate::publish::folder::HIDDEN;
use crate::publish::record::RECORD;

pub(crate) const JOURNAL: &str = "journal.json";

/// A folder works without one: what it lacks is then computed again. Paths are relative to the folder.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Journal {
    /// The hash that each of the user's own tables had when haps last looked.
    pub own: BTreeMap<String, String>,
    /// For each stale table, the table whose change made it so.
    pub stale: BTreeMap<String, String>,
    /// Each case's row of the summary, as the aggregate step gave it, by the case's name.
    pub statistics: BTreeMap<String, String>,
    /// The hash of the settings that every table was made with, if that is known.
    pub settings: Option<String>,
    /// Whether the folder should have pictures, and whether GeoJSON, even while it lacks them.
    pub extras: Option<[bool; 2]>,
    /// Whether its pictures have been removed, since they were out of date.
    pub lacks_drawings: bool,
    /// The text of `run.json` before `haps stage` put other settings in it.
    pub base: Option<String>,
    /// The record of each stage that was run alone with other settings than it would have taken.
    pub staged: BTreeMap<String, String>,
}

impl Journal {
    pub fn read(dir: &Path) -> Self {
        let bytes = fs::read(dir.join(HIDDEN).join(JOURNAL)).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    pub fn want(&mut self, extras: Extras) {
        self.extras = Some([extras.pictures, extras.geojson]);
    }

    /// The record of the last of `stages` that was run with settings of its own.
    pub fn last_staged(&self, stages: impl DoubleEndedIterator<Item = Stage>) -> Option<String> {
        stages.rev().find_map(|stage| self.staged.get(stage.name())).cloned()
    }

    /// The record whose settings `stage` takes in `dir`. A `--set` belongs to the tables that it made, so
    /// it holds for the later stages, and ends when its own stage runs again.
    pub fn record_before(&self, stage: Stage, dir: &Path) -> Option<String> {
        let earlier = Stage::ALL.into_iter().filter(|&earlier| earlier < stage);
        let of_run = || fs::read_to_string(dir.join(RECORD)).ok();
        self.last_staged(earlier).or_else(|| self.base.clone()).or_else(of_run)
    }
}
