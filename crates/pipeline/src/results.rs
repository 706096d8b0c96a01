//! A finished job: its summary, its pictures, and its output folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use haps_aggregate::{CaseStatistics, align, write_summary};
use haps_plot::{CaseView, Pictures};
use haps_scenario::Stage;
use haps_source::{Error, IoContext, Remarks, Result};
use haps_tables::{ELEMENTS, FLUX, FORMAT_VERSION, Provenance, RATES, Record, USERS};
use serde_json::json;

use crate::cache::{Address, Entry, key_of};
use crate::stages::STATISTICS;
use crate::{Folder, Job, Observer, Plan, geojson};

/// The pictures' folder in the cache, and the start of their names there.
pub(crate) const PLOT: &str = "plot";
const PICTURE: &str = "picture";

/// A job whose tables are all in the cache.
pub struct Results<'a> {
    pub plan: Plan<'a>,
    /// A row for each case.
    pub summary: Vec<Record>,
}

/// What an output folder gets besides the tables.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    pub pictures: bool,
    pub geojson: bool,
}

/// What [`Results::publish`] did.
#[derive(Clone, Debug)]
pub struct Published {
    /// Relative to the folder.
    pub files: Vec<String>,
    /// Whether the pictures were drawn anew, if there are any.
    pub drawn: Option<bool>,
}

impl Job {
    /// Where a case's tables stand in an output folder: nothing, or a path that ends in a slash.
    pub(crate) fn case_prefix(&self, case: usize) -> String {
        if self.cases.len() == 1 {
            String::new()
        } else {
            format!("cases/{}/", self.cases[case].case.name)
        }
    }

    /// The summary, from each case's statistics.
    pub(crate) fn summarise(
        &self,
        statistics: Vec<CaseStatistics>,
        remarks: &mut Remarks,
    ) -> Vec<Record> {
        let mut rows = Vec::new();
        for (prepared, statistics) in self.cases.iter().zip(statistics) {
            let case = &prepared.case;
            let mut row = Record::from_iter([("case".to_owned(), case.name.clone().into())]);
            row.extend(
                self.pipeline.swept.iter().map(|key| key.to_string()).zip(case.swept.clone()),
            );
            row.extend(statistics.row);
            if let Some((needed, held)) = prepared.element_areas_m2() {
                row.extend(
                    [("element_area_m2", json!(held)), ("element_area_needed_m2", json!(needed))]
                        .map(|(name, area)| (name.to_owned(), area)),
                );
            }
            let of_case =
                if self.cases.len() == 1 { String::new() } else { format!("{}: ", case.name) };
            statistics.unserved.iter().for_each(|text| remarks.warn(format!("{of_case}{text}")));
            if let Some(margin) = row
                .get("pfd_margin_db")
                .and_then(|margin| margin.as_f64())
                .filter(|&margin| margin < 0.0)
            {
                remarks.warn(format!(
                    "{of_case}the power flux density exceeds its mask by {:.1} dB",
                    -margin
                ));
            }
            rows.push(row);
        }
        align(rows)
    }

    /// Writes the summary's two files, with the settings that all cases share as its provenance.
    pub(crate) fn write_summary(&self, folder: &Path, rows: &[Record]) -> Result<()> {
        let mut shared = self.cases[0].settings_for(Stage::Aggregate);
        shared.retain(|key, _| {
            self.cases.iter().all(|other| {
                other.case.values.get(key.as_str()) == self.cases[0].case.values.get(key.as_str())
            })
        });
        write_summary(folder, &Provenance::new(Stage::Aggregate.name(), shared), rows)
    }

    /// Refuses, before any work, extras that this job cannot give.
    pub fn check_extras(&self, extras: Extras) -> Result<()> {
        Pictures::plan(&self.pipeline)?;
        if extras.geojson && self.cases.iter().any(|prepared| prepared.site.projection.is_none()) {
            return Err(Error::input(
                "--geojson needs a place on the map, and this study is on a bare plane",
            )
            .help("set platform.latitude_deg and platform.longitude_deg"));
        }
        Ok(())
    }

    fn record(&self) -> String {
        let case = |prepared: &crate::Prepared| {
            let place = prepared.site.projection.as_ref().map(
                |at| json!({"latitude_deg": at.latitude_deg, "longitude_deg": at.longitude_deg}),
            );
            let kept = if prepared.keeps_all { "all" } else { "results" };
            json!({"name": prepared.case.name, "kept": kept, "ground_point": place, "settings": prepared.case.values})
        };
        let cases: Vec<_> = self.cases.iter().map(case).collect();
        let version = env!("CARGO_PKG_VERSION");
        format!(
            "{:#}\n",
            json!({"name": self.pipeline.name, "version": version, "format_version": FORMAT_VERSION, "inputs": self.inputs, "cases": cases})
        )
    }
}

impl<'a> Results<'a> {
    pub(crate) fn collect(plan: Plan<'a>, remarks: &mut Remarks) -> Result<Self> {
        let mut statistics = Vec::new();
        for case in 0..plan.job.cases.len() {
            plan.entries(case)
                .flat_map(|(_, entry)| &entry.manifest.warnings)
                .for_each(|text| remarks.warn(text));
            let path = plan
                .tables(case)
                .remove(STATISTICS)
                .ok_or_else(|| Error::system("a shard has no summary"))?;
            let read = serde_json::from_slice(&fs::read(&path).doing("read", &path)?);
            statistics.push(read.map_err(std::io::Error::other).doing("read", &path)?);
        }
        Ok(Self { summary: plan.job.summarise(statistics, remarks), plan })
    }

    pub fn job(&self) -> &'a Job {
        self.plan.job
    }

    /// A case's tables in the cache, by file name. They must not be changed.
    pub fn tables(&self, case: usize) -> BTreeMap<&'static str, PathBuf> {
        self.plan.tables(case)
    }

    /// The pictures' entry and whether it is new, unless there is too much to draw.
    fn pictures(&self, observer: &dyn Observer) -> Result<Option<(Entry, bool)>> {
        let (job, plan) = (self.job(), &self.plan);
        let pictures = Pictures::plan(&job.pipeline)?;
        if let Some(reason) = pictures.too_crowded() {
            observer.remarks(&Remarks { warnings: vec![reason], ..Remarks::default() });
            return Ok(None);
        }
        let describe = |(prepared, needs): (&crate::Prepared, &Vec<(Stage, usize)>)| {
            let keys: Vec<&str> =
                needs.iter().map(|need| plan.tasks[need.1].address.key.as_str()).collect();
            json!([prepared.case.name, prepared.case.variant, prepared.case.values, keys])
        };
        let cases: Vec<_> = job.cases.iter().zip(&plan.needs).map(describe).collect();
        let key = key_of(&json!([
            haps_plot::REVISION,
            job.pipeline.name,
            job.pipeline.swept,
            self.summary,
            cases
        ]));
        let address = Address { stage: PLOT, key, drops: 0..1 };
        if let Some(entry) = plan.cache.find(&address) {
            entry.touch();
            return Ok(Some((entry, false)));
        }
        observer.begin(PLOT, 1);
        let view = |(index, prepared): (usize, &'a crate::Prepared)| CaseView {
            case: &prepared.case,
            summary: &self.summary[index],
            tables: self.tables(index),
            outline: prepared.site.region.as_ref().map_or(&[], |region| &region.rings),
        };
        let figures =
            pictures.figures(&job.cases.iter().enumerate().map(view).collect::<Vec<_>>())?;
        let entry = plan.cache.store(&address, Record::new(), |folder| {
            figures.iter().try_for_each(|(suffix, figure)| {
                figure.render()?.write(folder, &format!("{PICTURE}{suffix}"))
            })?;
            Ok(Vec::new())
        })?;
        Ok(Some((entry, true)))
    }

    /// The pictures as SVG text, drawn now if the cache lacks them.
    pub fn svgs(&self, observer: &dyn Observer) -> Result<Vec<String>> {
        let Some((entry, _)) = self.pictures(observer)? else { return Ok(Vec::new()) };
        let paths = entry
            .manifest
            .files
            .keys()
            .rev()
            .filter(|name| name.ends_with(".svg"))
            .map(|name| entry.folder.join(name));
        paths.map(|path| fs::read_to_string(&path).doing("read", &path)).collect()
    }

    /// Makes `out` hold this run's files, and none from an earlier run.
    pub fn publish(
        &self,
        out: &Path,
        extras: Extras,
        observer: &dyn Observer,
    ) -> Result<Published> {
        let job = self.job();
        let pictures = if extras.pictures { self.pictures(observer)? } else { None };
        let mut folder = Folder::open(out, "run")?;
        for (case, prepared) in job.cases.iter().enumerate() {
            let prefix = job.case_prefix(case);
            let wanted = |name: &str| {
                if prepared.keeps_all {
                    name != STATISTICS
                } else {
                    [ELEMENTS, USERS, RATES, FLUX].contains(&name)
                }
            };
            for (_, entry) in self.plan.entries(case) {
                for (name, hash) in entry.manifest.files.iter().filter(|file| wanted(file.0)) {
                    folder.copy(format!("{prefix}{name}"), entry.folder.join(name), hash);
                }
            }
            if extras.geojson {
                folder.write(&prefix, |scratch| {
                    geojson::write(&self.tables(case)[RATES], &scratch.join("rates.geojson"))
                })?;
            }
        }
        if let Some((entry, _)) = &pictures {
            for (name, hash) in &entry.manifest.files {
                folder.copy(
                    name.replacen(PICTURE, &job.pipeline.name, 1),
                    entry.folder.join(name),
                    hash,
                );
            }
        }
        folder.write("", |scratch| {
            job.write_summary(scratch, &self.summary)?;
            fs::write(scratch.join("run.json"), job.record()).doing("write run.json in", out)
        })?;
        Ok(Published { files: folder.commit(observer)?, drawn: pictures.map(|(_, drawn)| drawn) })
    }
}
