//! Every step, in the order in which they run.

mod advice;
mod aggregate;
mod chains;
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
pub(crate) use gain::own_channel_obstacle;
pub(crate) use geometry::{BeamsStep, ElementsStep};
pub(crate) use parameters::{site as site_parameters, told_to_callbacks};
pub(crate) use platforms::{check_altitude, check_poses};
pub(crate) use power::solver_seconds;
pub(crate) use rate::RateInputs;
pub(crate) use schedule::with_assigned;
pub(crate) use search_time::FULLEST_SLOT;

use crate::declare::Declaration;

pub(crate) static STEPS: &[Declaration] = &[
    Declaration::of::<geometry::ElementsStep>(),
    Declaration::of::<geometry::UsersStep>(),
    Declaration::of::<platforms::PlatformsStep>(),
    Declaration::of::<geometry::BeamsStep>(),
    Declaration::of::<gain::GainStep>(),
    Declaration::of::<schedule::ScheduleStep>(),
    Declaration::of::<selection::SelectionStep>(),
    Declaration::of::<chains::ChainsStep>(),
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

#[cfg(test)]
mod tests {
    use super::STEPS;

    #[test]
    fn a_step_has_the_revision_of_every_crate_that_its_crates_depend_on() {
        let folder = |name: &'static str| name.split('/').next().unwrap();
        for step in STEPS {
            let held: Vec<&str> = step.arithmetic.revisions().into_keys().map(folder).collect();
            for name in &held {
                let path = format!("{}/../{name}/Cargo.toml", env!("CARGO_MANIFEST_DIR"));
                let manifest = std::fs::read_to_string(path).unwrap();
                let lines = manifest.lines().take_while(|line| *line != "[dev-dependencies]");
                let needed = lines.filter_map(|line| line.strip_prefix("haps-")?.split('.').next());
                // Errors and the decoding of text have no arithmetic.
                for needed in needed.filter(|&needed| needed != "source") {
                    assert!(
                        held.contains(&needed),
                        "{} runs {needed} by way of {name}",
                        step.file()
                    );
                }
            }
        }
    }
}
