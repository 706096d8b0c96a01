//! Every step, in the order in which they run.

mod advice;
mod aggregate;
mod coupling;
mod gain;
mod geometry;
mod limits;
mod lobes;
mod lone_limits;
mod parameters;
mod platforms;
mod power;
mod precoding;
mod rate;
mod schedule;
mod search_time;
mod selection;

use std::collections::BTreeMap;

use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result};

pub(crate) use aggregate::STATISTICS;
pub(crate) use geometry::{BeamsStep, ElementsStep};
pub(crate) use parameters::{site as site_parameters, told_to_callbacks};
pub(crate) use platforms::{check_altitude, check_poses};
pub(crate) use power::solver_seconds;
pub(crate) use rate::RateInputs;
pub(crate) use schedule::with_assigned;
pub(crate) use search_time::FULLEST_SLOT;

use crate::Prepared;
use crate::declare::{Declaration, Need};

pub(crate) static STEPS: &[Declaration] = &[
    Declaration::of::<geometry::ElementsStep>(),
    Declaration::of::<geometry::UsersStep>(),
    Declaration::of::<platforms::PlatformsStep>(),
    Declaration::of::<geometry::BeamsStep>(),
    Declaration::of::<gain::GainStep>(),
    Declaration::of::<schedule::ScheduleStep>(),
    Declaration::of::<selection::SelectionStep>(),
    Declaration::of::<precoding::PrecodingStep>(),
    Declaration::of::<coupling::CouplingStep>(),
    Declaration::of::<limits::LimitsStep>(),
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

    pub fn last() -> Self {
        Self(STEPS.len() - 1)
    }

    pub fn writing(file: &str) -> Option<Self> {
        Self::all().find(|step| step.writes.iter().any(|table| table.file == file))
    }

    /// The step that writes `file`, which some step is known to write.
    pub fn of_table(file: &str) -> Result<Self> {
        Self::writing(file).ok_or_else(|| Error::system(format!("no step writes {file}")))
    }
}

impl Prepared {
    /// Whether the case has `step`. The caller's own scheduler, precoder or limits need no key to ask for
    /// them.
    pub(crate) fn has_step(&self, step: StepId) -> bool {
        step.runs_in(&self.case.settings) || self.own.has(step) || self.own.calls(step)
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = StepId> {
        StepId::all().filter(|&step| self.has_step(step))
    }

    /// The steps that `step` reads in this case.
    pub(crate) fn sources(&self, step: StepId) -> Vec<(StepId, Need)> {
        let mut sources = Vec::new();
        for read in step.reads.iter().filter(|read| (read.when)(&self.case.settings)) {
            let source = StepId::writing(read.file).filter(|&source| self.has_step(source));
            sources.extend(source.map(|source| (source, read.need)));
        }
        sources
    }
}

/// The revision of a stage's algorithm: the sum of those of all the crates that it runs. They are
/// part of its cache key and of all later ones.
pub fn revision(stage: Stage) -> u32 {
    let steps = STEPS.iter().filter(|step| step.stage == stage);
    let revisions: BTreeMap<_, _> = steps.flat_map(|step| step.arithmetic.revisions()).collect();
    revisions.values().sum()
}

/// Whether the seed changes any table of a case with these settings.
pub fn draws_at_random(settings: &Settings) -> bool {
    STEPS.iter().any(|step| step.runs_in(settings) && (step.parameters)(settings).contains(&"seed"))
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
