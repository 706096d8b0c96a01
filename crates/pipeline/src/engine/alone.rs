//! One stage, on the tables in a folder: a run in which the caller supplies every earlier table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use haps_scenario::{Settings, Stage};
use haps_source::{Error, ErrorKind, Remarks, Result};
use haps_tables::{BINDING, LIMITS, PLATFORMS, PRECODER, Platforms, RATES, Table};

use crate::declare::Need;
use crate::engine::plan::Scope;
use crate::publish::record::RECORD;
use crate::steps::StepId;
use crate::supplied::own::{Supplied, switch_of};
use crate::update::survey::Survey;
use crate::{Job, Observer, Plan, Prepared, Results};

/// Runs `stage` for each case, in `dir` or in its `cases/<case>/`. Returns the tables' names.
/// If that changes a run's folder, its `run.json` is corrected and its pictures are removed.
pub fn run_alone(
    job: &Job,
    stage: Stage,
    dir: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let mut remarks = Remarks::default();
    let mut survey = Survey::of(job, dir)?;
    if survey.has_callback("channel") && (Stage::Gain..Stage::Aggregate).contains(&stage) {
        return Err(Error::input(format!(
            "the run in {} had its own channel, which its tables do not hold whole",
            dir.display()
        ))
        .help("run it again in Python, with channel=… and your tables in tables="));
    }
    let bare = as_in_folder(job, &survey);
    let job = with_tables_of(&bare, stage, dir, &mut remarks)?;
    for (case, prepared) in survey.cases.iter().zip(&job.cases) {
        let inputs = StepId::all().filter(|&step| prepared.own.has(step));
        let warning = inputs.filter_map(|step| survey.older_than_source(case, step)).next();
        warning.into_iter().for_each(|text| remarks.warn(text));
    }
    observer.remarks(&remarks);
    survey.compare_settings(&bare);

    let mut folder = survey.open_folder()?;
    let workspace = folder.workspace()?;
    let mut plan = Plan::new(&job, Some(&workspace), Scope::Stage(stage))?;
    plan.fill(observer).map_err(|error| error.of_kind(ErrorKind::Table))?;
    for case in 0..job.cases.len() {
        plan.copy_tables(case, &|_| true, &mut folder)?;
    }
    let statistics: Vec<_> = plan.statistics().collect();
    if stage == Stage::Aggregate {
        let results = Results::collect(plan, &mut remarks)?;
        folder.write("", |scratch| job.write_summary(scratch, &results.summary))?;
    } else {
        plan.warnings(&mut remarks);
    }
    survey.after_stage(&bare, stage, statistics.into_iter(), &mut folder, &mut remarks)?;
    observer.remarks(&remarks);
    let mut files = folder.add(observer)?;
    files.retain(|name| name != RECORD);
    Ok(files)
}

/// `job`, with each case keeping the tables that the folder's run did, and having the folder's platforms.
fn as_in_folder(job: &Job, survey: &Survey) -> Job {
    let mut job = job.with_cases(job.cases.clone());
    for (prepared, case) in job.cases.iter_mut().zip(&survey.cases) {
        prepared.keep(survey.keep_of(prepared));
        // A damaged table is refused by the stages that read it.
        let platforms = Table::open(&survey.dir.join(case.path(PLATFORMS))).and_then(Platforms::of);
        if let Some(all) = platforms.ok().filter(|_| prepared.case.settings.has_poses()) {
            prepared.case.fit_fleet_to(Platforms::most(&all));
        }
    }
    job
}

impl Job {
    fn with_cases(&self, cases: Vec<Prepared>) -> Self {
        let (pipeline, inputs) = (self.pipeline.clone(), self.inputs.clone());
        Self { pipeline, cases, remarks: Remarks::default(), inputs }
    }
}

/// `job`, with each case given the tables in its folder.
fn with_tables_of(job: &Job, stage: Stage, dir: &Path, remarks: &mut Remarks) -> Result<Job> {
    if !job.cases.iter().any(|prepared| stage.runs_in(&prepared.case.settings)) {
        let cause = format!("with these settings there is no {} stage", stage.name());
        return Err(Error::input(cause).help(switch_of(stage)));
    }
    let mut cases = job.cases.clone();
    for (index, prepared) in cases.iter_mut().enumerate() {
        let settings = &prepared.case.settings;
        if !stage.runs_in(settings) {
            continue;
        }
        let dir = dir.join(job.case_prefix(index));
        let tables =
            open_tables(prepared, stage, &dir, remarks).map_err(|e| e.of_kind(ErrorKind::Table))?;
        prepared.supply(Supplied::new(tables), remarks)?;
        if stage == Stage::Power {
            prepared.choose_solver(remarks);
        }
    }
    Ok(job.with_cases(cases))
}

/// The tables in `dir` that `stage` reads.
fn open_tables(
    prepared: &Prepared,
    stage: Stage,
    dir: &Path,
    remarks: &mut Remarks,
) -> Result<BTreeMap<&'static str, Table>> {
    let (settings, steps) =
        (&prepared.case.settings, prepared.steps().filter(|step| step.stage == stage));
    let mut tables = unasked_tables(settings, stage, dir, remarks)?;
    for (source, need) in steps.flat_map(|step| prepared.sources(step)) {
        if source.stage == stage {
            continue;
        }
        let path = dir.join(source.file());
        let is_left_out = prepared.keeps_file.get(source.file()) == Some(&false);
        if need == Need::Refuse && !is_left_out && !path.exists() {
            let (path, reader, writer) = (path.display(), stage.name(), source.stage.name());
            return Err(Error::input(format!(
                "{path} is missing, and the {reader} stage reads it"
            ))
            .help(format!("make it with `haps stage {writer}`, or write your own")));
        }
        for layout in source.writes.iter().filter(|layout| (layout.when)(settings)) {
            let path = dir.join(layout.file);
            if path.exists() {
                tables.insert(layout.file, Table::open(&path)?);
            }
        }
    }
    remove_stale_binding(&mut tables, remarks);
    Ok(tables)
}

/// The rate stage writes `binding.parquet` only where limits bind, and a folder may have been filled by hand. So
/// the one in it may belong to earlier rates.
fn remove_stale_binding(tables: &mut BTreeMap<&'static str, Table>, remarks: &mut Remarks) {
    let made_with = |file: &str| tables.get(file)?.settings();
    let is_stale =
        made_with(BINDING).zip(made_with(RATES)).is_some_and(|(own, of_rates)| own != of_rates);
    if is_stale && let Some(binding) = tables.remove(BINDING) {
        remarks.warn(format!(
            "{} is not used, since it was made with other settings than {RATES}",
            binding.name()
        ));
    }
}

/// The tables in `dir` that `stage` reads though the settings do not ask for them: a user's own
/// precoder or limits. Warns of any other.
fn unasked_tables(
    settings: &Settings,
    stage: Stage,
    dir: &Path,
    remarks: &mut Remarks,
) -> Result<BTreeMap<&'static str, Table>> {
    let mut tables = BTreeMap::new();
    let reads = StepId::all().filter(|step| step.stage == stage).flat_map(|step| step.reads);
    let files: BTreeSet<&str> =
        reads.filter(|read| (read.when)(settings)).map(|read| read.file).collect();
    for file in files {
        let (writer, path) = (StepId::of_table(file)?, dir.join(file));
        if writer.runs_in(settings)
            || !path.exists()
            || (writer.stage == Stage::Coupling && !settings.study.shares_power())
        {
            continue;
        }
        let table = Table::open(&path)?;
        // One that haps made is left over from a run with other settings.
        let names_method =
            table.settings().is_some_and(|made| made.contains_key("precoding.method"));
        let is_left_over = table.is_original()
            && (names_method
                || (file == LIMITS
                    && table.settings().is_some_and(|made| made.contains_key("study"))));
        if [PRECODER, LIMITS].contains(&file) && !is_left_over {
            tables.insert(file, table);
        } else {
            let cure = if writer.stage == Stage::Selection {
                "set the array.wiring that it was made with"
            } else if file == LIMITS {
                "set the limits that it was made with"
            } else {
                switch_of(writer.stage)
            };
            remarks.warn(format!("{} is not used; to use it, {}", path.display(), cure));
        }
    }
    Ok(tables)
}

#[cfg(test)]
mod tests {
    use haps_scenario::Pipeline;
    use haps_tables::SUMMARY;

    use super::*;
    use crate::{Extras, Run, Silent};

    #[test]
    fn the_summary_names_a_binding_limit_only_while_the_rates_are_under_it() {
        let folder = tempfile::tempdir().unwrap();
        let pipeline = |keys: &[&str]| Pipeline::from_text("", "users.count = 4", keys).unwrap();
        let names_limit_after = |stages: &[Stage], keys: &[&str]| {
            for &stage in stages {
                let job = Job::for_stage(pipeline(keys), stage).unwrap();
                run_alone(&job, stage, folder.path(), &Silent).unwrap();
            }
            Table::open(&folder.path().join(SUMMARY)).unwrap().has("binding_limit")
        };
        let limited = ["power.element_limit_dbm=20"];
        let run = Run::new(pipeline(&limited)).out(folder.path().to_owned(), Extras::default());
        run.finish(&Silent).unwrap();
        assert!(names_limit_after(&[Stage::Aggregate], &limited));
        assert!(!names_limit_after(&[Stage::Power, Stage::Rate, Stage::Aggregate], &[]));
    }
}
