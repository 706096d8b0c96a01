//! What `[optimize]` asks for, and the candidates that a search makes of a pipeline.

use haps_source::{Error, Place, Result};

use crate::keys::rules;
use crate::read::document::Entry;
use crate::search::search_table::POSITIONS;
use crate::{Case, Key, Pipeline, Settings, Values};

/// A pipeline's `[optimize]` table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Search {
    /// The column of the summary that is optimised.
    pub objective: Column,
    /// Whether a greater objective is better.
    pub maximizes: bool,
    /// The most trials that the search may run.
    pub evaluations: usize,
    /// What a trial must meet to be feasible.
    pub require: Vec<Requirement>,
    /// Never empty.
    pub vary: Vec<Varied>,
}

/// A column of the summary, and where it is named.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// The column's name.
    pub name: String,
    /// Where the pipeline names it, for messages.
    pub place: Place,
}

/// A range, ends included, that a column must lie in. An end may be infinite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Requirement {
    /// The column that is bounded.
    pub column: Column,
    /// The least value allowed.
    pub low: f64,
    /// The greatest value allowed.
    pub high: f64,
}

/// A key that the search sets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Varied {
    /// The key that is varied.
    pub key: &'static Key,
    /// The values that it may take.
    pub domain: Domain,
    /// Where the pipeline names it, for messages.
    pub place: Place,
}

/// The values that a varied key may take.
#[derive(Clone, Copy, Debug)]
pub enum Domain {
    /// Any number within a range.
    Number {
        /// The least value.
        low: f64,
        /// The greatest value.
        high: f64,
    },
    /// Any whole number within a range.
    Whole {
        /// The least value.
        low: f64,
        /// The greatest value.
        high: f64,
    },
    /// Convex profiles within a cylinder.
    Profile {
        /// The cylinder's radius.
        radius_m: f64,
        /// The cylinder's height.
        depth_m: f64,
    },
    /// The x and y of each of so many platforms, each within a range.
    Positions {
        /// The least x or y.
        low_km: f64,
        /// The greatest x or y.
        high_km: f64,
        /// The number of platforms.
        platforms: usize,
    },
}

impl Search {
    /// This search, set to move as many platforms as `settings` have.
    pub(crate) fn for_fleet_of(&self, settings: &Settings) -> Self {
        let (mut search, platform) = (self.clone(), &settings.platform);
        for varied in &mut search.vary {
            if let Domain::Positions { platforms, .. } = &mut varied.domain {
                *platforms =
                    platform.positions_km.as_ref().map(Vec::len).or(platform.count).unwrap_or(1);
            }
        }
        search
    }
}

impl Pipeline {
    /// Its `[optimize]` table, if it has one.
    pub fn search(&self) -> Option<&Search> {
        self.cases.first()?.search.as_deref()
    }

    /// An error if a key would go unused, or the first case could not be made, with `values` set.
    pub fn check_used_with(&self, values: &Values) -> Result<()> {
        self.case_with(values).map(drop)
    }

    /// The first case alone with `values` set, and no `[optimize]`.
    pub fn candidate(&self, values: &Values) -> Result<Self> {
        let case = self.case_with(values)?;
        rules::check(&case)?;
        let name = self.name.clone();
        Ok(Self { name, swept: Vec::new(), cases: vec![case], library: self.library })
    }

    fn case_with(&self, values: &Values) -> Result<Case> {
        let first = &self.cases[0];
        let varied = self.search().map_or(&[][..], |search| &search.vary);
        let mut entries = Vec::new();
        // The number of platforms gave the search its start, and positions take its place.
        for key in first
            .keys()
            .filter(|key| key.name != "platform.count" || !values.contains_key(POSITIONS))
        {
            if let Some(value) = values.get(key.name) {
                let varied = varied.iter().find(|varied| varied.key.name == key.name);
                let place = varied.map(|varied| varied.place.clone()).unwrap_or_default();
                entries.push(Entry { key, value: key.check(value)?, place });
            } else if let (Some(place), Some(value)) =
                (first.places.get(key.name), first.values.get(key.name))
            {
                entries.push(Entry { key, value: value.clone(), place: place.clone() });
            }
        }
        let mut case = Case::resolve(entries.iter())?;
        for Entry { key, place, .. } in entries {
            if let Some(when) = case.unmet.get(key.name) {
                return Err(Error::input(format!("no candidate uses {}", key.name))
                    .at(place)
                    .help(format!("remove it; it applies only when {}", when.describe())));
            }
        }
        case.name.clone_from(&first.name);
        Ok(case)
    }
}
