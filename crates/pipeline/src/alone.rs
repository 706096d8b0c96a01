//! One stage, on the tables in a folder, with no cache.

use std::path::Path;

use haps_aggregate::CaseStatistics;
use haps_scenario::Stage;
use haps_source::{Error, Remarks, Result};
use haps_tables::{
    Bounds, Keyed, POWER, PRECODER, Provenance, RATES, Record, SCHEDULE, StageIo, Table,
};

use crate::plan::changes;
use crate::stages::{self, reads, writer_of};
use crate::{Folder, Job, Observer, Prepared};

/// The setting that gives a case a stage which not every case has.
fn switch_of(stage: Stage) -> &'static str {
    match stage {
        Stage::Schedule => "set schedule.rf_chains",
        Stage::Precoding => "set precoding.method",
        _ => {
            "use study = \"multi-user\" or \"cells\"; at a fixed power, `power` follows `selection`"
        }
    }
}

/// Runs `stage` for each case, in `dir` or in its `cases/<case>/`. Returns the files' names.
pub fn run_alone(
    job: &Job,
    stage: Stage,
    dir: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let cases: Vec<usize> = (0..job.cases.len())
        .filter(|&case| stage.runs_in(&job.cases[case].case.settings))
        .collect();
    if cases.is_empty() {
        return Err(Error::input(format!(
            "with these settings there is no {} stage",
            stage.name()
        ))
        .help(switch_of(stage)));
    }
    let mut remarks = Remarks::default();
    let find = |&case: &usize| {
        inputs(&job.cases[case], stage, &dir.join(job.case_prefix(case)), &mut remarks)
    };
    let ios = cases.iter().map(find).collect::<Result<Vec<_>>>()?;
    observer.remarks(&remarks);

    // It shares the ledger of `haps run`, so either may replace the other's tables.
    let mut folder = Folder::open(dir, "run")?;
    if stage == Stage::Aggregate {
        let rows = job
            .summarise(ios.iter().map(CaseStatistics::read).collect::<Result<_>>()?, &mut remarks);
        folder.write("", |scratch| job.write_summary(scratch, &rows))?;
    } else {
        let progress = observer.begin(stage.name(), cases.len());
        for (&case, io) in cases.iter().zip(ios) {
            folder.write(&job.case_prefix(case), |scratch| {
                let io = StageIo { output: scratch.to_owned(), progress: progress.clone(), ..io };
                stages::run(stage, &job.cases[case], &io)?
                    .iter()
                    .for_each(|text| remarks.warn(text));
                if stage == Stage::Rate {
                    compare_with_power(&job.cases[case], &io, &mut remarks)
                } else {
                    Ok(())
                }
            })?;
        }
    }
    observer.remarks(&remarks);
    folder.add(observer)
}

fn inputs(prepared: &Prepared, stage: Stage, dir: &Path, remarks: &mut Remarks) -> Result<StageIo> {
    let settings = &prepared.case.settings;
    let [needed, optional] = reads(stage, settings);
    if let Some(table) = needed.iter().find(|table| !dir.join(table).exists()) {
        return Err(Error::input(format!(
            "{} is missing, and the {} stage reads it",
            dir.join(table).display(),
            stage.name()
        ))
        .help(format!(
            "make it with `haps stage {}`, or write your own",
            writer_of(table).name()
        )));
    }
    for table in [SCHEDULE, PRECODER] {
        let (writer, path) = (writer_of(table), dir.join(table));
        if path.exists() && writer < stage && !writer.runs_in(settings) {
            remarks.warn(format!(
                "{} is not used; to use it, {}",
                path.display(),
                switch_of(writer)
            ));
        }
    }
    let present = needed
        .into_iter()
        .chain(optional)
        .map(|table| (table, dir.join(table)))
        .filter(|(_, path)| path.exists());
    let provenance = Provenance::new(stage.name(), prepared.settings_for(stage));
    let io = StageIo {
        inputs: present.collect(),
        output: dir.to_owned(),
        provenance,
        drops: None,
        progress: None,
    };
    for (table, path) in &io.inputs {
        let recorded =
            Table::open(path)?.provenance().into_iter().find(|(key, _)| key == "haps.settings");
        let Some(mut recorded) =
            recorded.and_then(|(_, text)| serde_json::from_str::<Record>(&text).ok())
        else {
            continue;
        };
        // Only a setting that this stage applies again can clash with a table.
        let mut now = prepared.settings_for(writer_of(table));
        let applied = |key: &String| {
            ["study", "link.", "element.", "platform.altitude", "hardware.", "sinr."]
                .iter()
                .any(|start| key.starts_with(start))
        };
        [&mut recorded, &mut now]
            .into_iter()
            .for_each(|settings| settings.retain(|key, _| applied(key)));
        let changes = changes(&recorded, &now);
        if !changes.is_empty() && stage != Stage::Aggregate {
            remarks.warn(format!(
                "{} was made with other settings: {}",
                path.display(),
                changes.join(", ")
            ));
        }
    }
    Ok(io)
}

/// The rate stage computes from the pattern and the powers. If the user's own gains or coupling led
/// the allocation to expect something else, that is worth knowing.
fn compare_with_power(prepared: &Prepared, io: &StageIo, remarks: &mut Remarks) -> Result<()> {
    let (settings, power) = (&prepared.case.settings, Keyed::open(io.input(POWER)?, "beam")?);
    let hardware = &settings.hardware;
    let surprised = hardware.phase_error_deg > 0.0
        || hardware.failed_fraction > 0.0
        || !hardware.attitude_known;
    if surprised || !settings.study.aims_at_users() || !power.table.has("sinr") {
        return Ok(());
    }
    let expected = power.numbers("sinr", Bounds::ANY)?.concat();
    let found = Table::open(&io.output.join(RATES))?.numbers("sinr", Bounds::ANY)?;
    if expected
        .iter()
        .zip(found)
        .any(|(expected, found)| (expected - found).abs() > 1e-4 * expected)
    {
        remarks.warn(format!("the SINRs differ from those in {POWER}: rates come from the element pattern, the selection and power_w, not from an edited gain or coupling table"));
    }
    Ok(())
}
