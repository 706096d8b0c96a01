//! The stage graph: what each stage reads and writes, and the call that runs it.

use std::fs;

use haps_aggregate::CaseStatistics;
use haps_gain::Scene;
use haps_scenario::{Settings, Stage};
use haps_source::{IoContext, Result, Warnings};
use haps_tables::*;

use crate::Prepared;

/// One case's row of the summary, as the cache holds it.
pub(crate) const STATISTICS: &str = "statistics.json";

/// The revision of a stage's algorithm, which is part of its cache key and of all later ones.
pub fn revision(stage: Stage) -> u32 {
    match stage {
        Stage::Geometry => haps_geometry::REVISION,
        Stage::Gain => haps_gain::REVISION,
        Stage::Schedule => haps_selection::SCHEDULE_REVISION,
        Stage::Selection => haps_selection::SELECTION_REVISION,
        Stage::Precoding => haps_precoding::REVISION,
        Stage::Coupling => haps_sinr::COUPLING_REVISION,
        Stage::Power => haps_power::REVISION,
        Stage::Rate => haps_sinr::RATE_REVISION,
        Stage::Aggregate => haps_aggregate::REVISION,
    }
}

/// The files that a stage can write.
pub(crate) fn files_of(stage: Stage) -> &'static [&'static str] {
    match stage {
        Stage::Geometry => &[ELEMENTS, USERS, BEAMS],
        Stage::Gain => &[GAINS],
        Stage::Schedule => &[SCHEDULE],
        Stage::Selection => &[SELECTION],
        Stage::Precoding => &[PRECODER],
        Stage::Coupling => &[COUPLING],
        Stage::Power => &[POWER],
        Stage::Rate => &[RATES, LOADS, FLUX],
        Stage::Aggregate => &[STATISTICS],
    }
}

/// The stage that writes a table.
pub(crate) fn writer_of(table: &str) -> Stage {
    Stage::ALL
        .into_iter()
        .find(|&stage| files_of(stage).contains(&table))
        .unwrap_or(Stage::Aggregate)
}

/// The tables that a stage needs, and those that it uses if they are there.
pub(crate) fn reads(stage: Stage, settings: &Settings) -> [Vec<&'static str>; 2] {
    let (needed, optional): (&[&str], &[&str]) = match stage {
        Stage::Geometry => (&[], &[]),
        Stage::Gain => (&[ELEMENTS, BEAMS], &[]),
        Stage::Schedule => (&[ELEMENTS, BEAMS, GAINS], &[]),
        Stage::Selection => (&[ELEMENTS, BEAMS, GAINS, SCHEDULE], &[]),
        Stage::Precoding => (&[ELEMENTS, BEAMS, GAINS, SCHEDULE, SELECTION], &[]),
        Stage::Coupling => (&[ELEMENTS, BEAMS, GAINS, SCHEDULE, SELECTION, PRECODER], &[]),
        Stage::Power if !settings.study.shares_power() => (&[ELEMENTS, BEAMS, SELECTION], &[]),
        Stage::Power if settings.demand_is_in_file() => (&[USERS, SCHEDULE, COUPLING], &[BEAMS]),
        Stage::Power => (&[SCHEDULE, COUPLING], &[BEAMS]),
        Stage::Rate => (&[ELEMENTS, USERS, BEAMS, SELECTION, PRECODER, POWER], &[]),
        Stage::Aggregate => (&[RATES], &[LOADS, FLUX]),
    };
    let made = |table: &&str| match *table {
        LOADS => settings.study.shares_power(),
        FLUX => settings.pfd.enabled,
        table => writer_of(table).runs_in(settings),
    };
    [needed, optional].map(|tables| tables.iter().copied().filter(made).collect())
}

/// Runs one stage, from the tables of `io` into its output folder. Returns its warnings.
pub(crate) fn run(stage: Stage, prepared: &Prepared, io: &StageIo) -> Result<Vec<String>> {
    let (settings, warnings) = (&prepared.case.settings, Warnings::default());
    let scene = || Scene::open(settings, prepared.pattern.as_deref(), io);
    match stage {
        Stage::Geometry => haps_geometry::write_tables(&prepared.site, &io.output, &io.provenance),
        Stage::Gain => haps_gain::write_table(&scene()?, io),
        Stage::Schedule => haps_selection::write_schedule(&scene()?, io),
        Stage::Selection => haps_selection::write_selection(&scene()?, io),
        Stage::Precoding => haps_precoding::write_table(&scene()?, io),
        Stage::Coupling => haps_sinr::write_coupling(&scene()?, io),
        Stage::Power if settings.study.shares_power() => {
            haps_power::write_table(settings, io, &warnings)
        }
        Stage::Power => haps_sinr::write_lone_power(&scene()?, io),
        Stage::Rate => haps_sinr::write_rates_from_tables(&scene()?, prepared.mask.as_ref(), io),
        Stage::Aggregate => {
            let path = io.output.join(STATISTICS);
            fs::write(&path, serde_json::json!(CaseStatistics::read(io)?).to_string())
                .doing("write", &path)
        }
    }?;
    Ok(warnings.into_vec())
}
