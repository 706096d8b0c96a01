//! Every step, in the order in which they run.

mod aggregate;
mod coupling;
mod gain;
mod geometry;
mod parameters;
mod power;
mod precoding;
mod rate;
mod schedule;
mod selection;

use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result};

pub(crate) use aggregate::STATISTICS;
pub(crate) use geometry::{BeamsStep, ElementsStep};
pub(crate) use parameters::site as site_parameters;
pub(crate) use power::solver_seconds;
pub(crate) use rate::Served;

use crate::step::{Declaration, Need};

pub(crate) static STEPS: &[Declaration] = &[
    Declaration::of::<geometry::ElementsStep>(),
    Declaration::of::<geometry::UsersStep>(),
    Declaration::of::<geometry::BeamsStep>(),
    Declaration::of::<gain::GainStep>(),
    Declaration::of::<schedule::ScheduleStep>(),
    Declaration::of::<selection::SelectionStep>(),
    Declaration::of::<precoding::PrecodingStep>(),
    Declaration::of::<coupling::CouplingStep>(),
    Declaration::of::<power::PowerStep>(),
    Declaration::of::<rate::RateStep>(),
    Declaration::of::<aggregate::AggregateStep>(),
];

/// A place in [`STEPS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StepId(pub usize);

impl std::ops::Deref for StepId {
    type Target = Declaration;

    fn deref(&self) -> &Declaration {
        &STEPS[self.0]
    }
}

impl StepId {
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (0..STEPS.len()).map(Self)
    }

    /// The steps that a case with these settings has.
    pub fn running(settings: &Settings) -> impl Iterator<Item = Self> {
        Self::all().filter(|step| step.stage.runs_in(settings))
    }

    pub fn writing(file: &str) -> Option<Self> {
        Self::all().find(|step| step.writes.iter().any(|table| table.file == file))
    }

    /// The same, for a table that some step is known to write.
    pub fn of_table(file: &str) -> Result<Self> {
        Self::writing(file).ok_or_else(|| Error::system(format!("no step writes {file}")))
    }

    /// The steps that it reads under these settings.
    pub fn sources(self, settings: &Settings) -> Vec<(Self, Need)> {
        let mut sources = Vec::new();
        for read in self.reads.iter().filter(|read| (read.when)(settings)) {
            let source = Self::writing(read.file).filter(|step| step.stage.runs_in(settings));
            sources.extend(source.map(|source| (source, read.need)));
        }
        sources
    }
}

/// The revision of a stage's algorithm, which is part of its cache key and of all later ones.
pub fn revision(stage: Stage) -> u32 {
    STEPS.iter().filter(|step| step.stage == stage).map(|step| step.revision).max().unwrap_or(0)
}

/// Each stage's tables, and what it reads, as a Markdown table.
pub fn stage_manual() -> String {
    let mut page = "| Stage | Reads | Writes | Columns |\n|---|---|---|---|\n".to_owned();
    let stem = |file: &'static str| file.trim_end_matches(".parquet");
    for step in STEPS {
        let mut reads: Vec<&str> = step.reads.iter().map(|read| stem(read.file)).collect();
        reads.dedup();
        let mut start = format!("| `{}` | {} |", step.stage.name(), reads.join(", "));
        for table in step.writes {
            let name = if table.file == STATISTICS { "summary" } else { stem(table.file) };
            page += &format!("{start} `{name}` | {} |\n", table.columns.join(", "));
            start = "| | |".to_owned();
        }
    }
    page
}
