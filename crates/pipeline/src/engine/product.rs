//! What a task has made, and what keeps its files in place.

use std::sync::OnceLock;

use haps_source::Result;

use crate::Cache;
use crate::cache::lease::Lease;
use crate::cache::store::Entry;
use crate::engine::artifact::{Artifact, Tables};

/// What a task has made.
#[derive(Clone)]
pub(crate) enum Product {
    Stored(Entry),
    InMemory(StepTables),
}

#[derive(Clone)]
pub(crate) struct StepTables {
    pub tables: Tables,
    pub warnings: Vec<String>,
}

impl Product {
    pub fn warnings(&self) -> &[String] {
        match self {
            Self::Stored(entry) => &entry.manifest.warnings,
            Self::InMemory(made) => &made.warnings,
        }
    }

    pub fn get(&self, file: &str) -> Option<Artifact> {
        match self {
            Self::Stored(entry) => entry.path(file).map(Artifact::File),
            Self::InMemory(made) => made.tables.get(file).cloned(),
        }
    }
}

/// What keeps a plan's files in place for as long as they may be read.
#[derive(Default)]
pub(crate) struct CacheHold {
    pub lease: Option<Lease>,
    /// Stands in for a cache that cannot be written.
    pub overflow: OnceLock<Result<Cache>>,
}

impl CacheHold {
    pub fn temporary(&self) -> Result<&Cache> {
        self.overflow.get_or_init(Cache::temporary).as_ref().map_err(Clone::clone)
    }
}
