//! What a picture needs of a finished run, from memory or from its folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use haps_aggregate::Frame;
use haps_scenario::{Case, Key};
use haps_source::{Error, IoContext, Result};
use haps_tables::{
    BEAMS, CHAINS, DROPS, ELEMENTS, FLUX, FLUX_MAP, PATTERN, PEAKS, PLATFORMS, POWER, RATES,
    Record, SELECTION, SUMMARY, Table, WORST_BEAM,
};
use serde_json::Value;

use crate::Outcome;
use crate::engine::artifact::Artifact;
use crate::publish::record::RECORD;

/// Stands among the swept keys for a run's `[[case]]` entries.
pub(crate) const CASE: &str = "case";
/// The tables that some picture reads.
const DRAWN: [&str; 13] = [
    DROPS, PLATFORMS, FLUX_MAP, PEAKS, ELEMENTS, BEAMS, SELECTION, CHAINS, POWER, RATES, FLUX,
    PATTERN, WORST_BEAM,
];

pub(crate) struct FinishedCase {
    pub case: Case,
    pub summary: Record,
    pub tables: BTreeMap<&'static str, Artifact>,
    /// The rings of its region, in metres. A folder does not hold them.
    pub outline: Vec<Vec<[f64; 2]>>,
    /// If it comes from the caller's table of results and not from a run, its rows in order of their drops.
    pub own_rows: Option<Frame>,
}

pub(crate) struct Finished {
    pub swept: Vec<&'static str>,
    /// Never empty.
    pub cases: Vec<FinishedCase>,
}

impl Finished {
    pub fn of(outcome: &Outcome) -> Result<Self> {
        let mut cases = Vec::new();
        for (index, prepared) in outcome.job.cases.iter().enumerate() {
            let mut tables = BTreeMap::new();
            for file in DRAWN {
                // The run's files may go when it does.
                let held = match outcome.tables[index].get(file) {
                    Some(Artifact::File(path)) => Artifact::Table(Table::from_bytes(
                        file,
                        fs::read(path).doing("read", path)?,
                    )?),
                    Some(held) => held.clone(),
                    None => continue,
                };
                tables.insert(file, held);
            }
            let outline = prepared.site.region.iter().flat_map(|of| of.rings.clone()).collect();
            let (case, summary) = (prepared.case.clone(), outcome.summary[index].clone());
            cases.push(FinishedCase { case, summary, tables, outline, own_rows: None });
        }
        Ok(Self { swept: outcome.job.pipeline.swept.clone(), cases })
    }

    /// Settings come from the tables' metadata. `run.json` may be missing, or older than tables
    /// that `haps stage` has replaced, so it gives only the picture's keys.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(SUMMARY);
        if !path.is_file() {
            return Err(Error::input(format!("{} has no {SUMMARY}", folder.display()))
                .help("name the output folder of `haps run`, or of `haps stage aggregate`"));
        }
        let table = Table::open(&path)?;
        let (names, rows) = (table.texts("case")?, records(&table)?);
        if rows.is_empty() {
            return Err(Error::input(format!("{} has no rows", path.display()))
                .help("make it again with `haps stage aggregate`"));
        }
        let keys = rows[0].keys().filter_map(|column| Key::find(column).ok());
        let swept: Vec<&'static str> = keys.map(|key| key.name).collect();
        let mut shared = table.settings().unwrap_or_default();
        shared.extend(picture_keys(folder));

        let mut cases = Vec::new();
        for (name, summary) in names.iter().zip(rows) {
            let home =
                if names.len() == 1 { folder.into() } else { folder.join("cases").join(name) };
            let found = DRAWN.into_iter().filter(|file| home.join(file).is_file());
            let tables: BTreeMap<_, _> =
                found.map(|file| (file, Artifact::File(home.join(file)))).collect();
            let rates = tables.get(RATES).map(Artifact::open).transpose()?;
            let mut record = rates.and_then(|rates| rates.settings()).unwrap_or_default();
            record.extend(shared.clone());
            record.extend(summary.clone().into_iter().filter(|cell| swept.contains(&&*cell.0)));
            record.insert("pfd.enabled".into(), tables.contains_key(FLUX).into());

            let mut case = Case::recorded(&record)?;
            let value = |key: &&str| case.values.get(key).or(summary.get(*key)).cloned();
            case.swept = swept.iter().map(|key| value(key).unwrap_or_default()).collect();
            case.variant = variant_in(name, &swept);
            case.name.clone_from(name);
            cases.push(FinishedCase { case, summary, tables, outline: Vec::new(), own_rows: None });
        }
        Ok(Self { swept, cases })
    }
}

/// The rows of a summary, with every number as a float.
pub(crate) fn records(table: &Table) -> Result<Vec<Record>> {
    let mut rows = Vec::new();
    table.for_each_row(table.rows(), |cells| {
        let mut row = Record::new();
        for (field, text) in table.schema().fields().iter().zip(cells) {
            let is_number = field.data_type().is_numeric();
            let value = if is_number { text.parse::<f64>().ok().into() } else { text.into() };
            row.insert(field.name().clone(), value);
        }
        rows.push(row);
        Ok(())
    })?;
    Ok(rows)
}

/// The `plot.*` keys in a folder's `run.json`, if it has one.
fn picture_keys(folder: &Path) -> Record {
    let bytes = fs::read(folder.join(RECORD)).unwrap_or_default();
    let run: Value = serde_json::from_slice(&bytes).unwrap_or_default();
    let mut settings = run["cases"][0]["settings"].as_object().cloned().unwrap_or_default();
    settings.retain(|key, _| key.starts_with("plot."));
    settings
}

/// The `[[case]]` in a case's name, which is what stands before the first swept key.
pub(crate) fn variant_in(name: &str, swept: &[&str]) -> Option<String> {
    let Some(first) = swept.first() else { return Some(name.to_owned()) };
    let part = format!("{}-", first.rsplit('.').next().unwrap_or_default());
    let before = name.split_once(&format!("_{part}")).map_or(name, |parts| parts.0);
    (!name.starts_with(&part)).then(|| before.to_owned())
}
