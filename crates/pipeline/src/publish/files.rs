//! Writing a finished job's output folder.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use haps_aggregate::SUMMARY_CSV;
use haps_plot::{Pictures, ServiceMap};
use haps_source::{Error, IoContext, Remarks, Result};
use haps_tables::{
    BINDING, DROPS, ELEMENTS, FLUX, FLUX_MAP, LOBES, PATTERN, PEAKS, PLATFORMS, RATES, SCHEDULE,
    SUMMARY, USERS, VICTIMS, WORST_BEAM, save_table,
};

use crate::engine::artifact::Artifact;
use crate::engine::observer::go_on;
use crate::engine::product::Product;
use crate::publish::folder::RUN;
use crate::publish::geojson;
use crate::publish::pictures::{PICTURE, views};
use crate::publish::record::{RECORD, fingerprint};
use crate::steps::{STATISTICS, StepId};
use crate::update::journal::Journal;
use crate::{Folder, Job, Observer, Plan, Prepared, Results};

/// What an output folder gets besides the tables.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    /// Whether the pipeline's figures are drawn.
    pub pictures: bool,
    /// Whether the results are also written as GeoJSON.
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

    /// Refuses, before any work, an output folder that [`Results::publish`] would.
    pub fn check_folder(&self, out: &Path, extras: Extras) -> Result<()> {
        let mut names = vec![RECORD.to_owned(), SUMMARY.to_owned(), SUMMARY_CSV.to_owned()];
        let endings = ["png", "svg", "pdf"].into_iter().filter(|_| extras.pictures);
        names.extend(endings.map(|ending| format!("{}.{ending}", self.pipeline.name)));
        for (case, prepared) in self.cases.iter().enumerate() {
            let tables =
                prepared.steps().map(|step| step.file()).filter(|file| prepared.publishes(file));
            let files = tables.chain([DROPS]).chain(extras.geojson.then_some("rates.geojson"));
            names.extend(files.map(|file| self.case_prefix(case) + file));
        }
        // A copy of this run's own output may have lost its ledger, and then has the same bytes.
        if self.earlier_record(out).is_some() {
            names.clear();
        }
        Folder::check(out, RUN, &names)
    }
}

impl Prepared {
    /// Whether the table in this `file` goes into the output folder, if the case has it.
    pub(crate) fn publishes(&self, file: &str) -> bool {
        let results = [
            ELEMENTS, USERS, PLATFORMS, SCHEDULE, RATES, FLUX, BINDING, PEAKS, FLUX_MAP, LOBES,
            PATTERN, WORST_BEAM, VICTIMS, DROPS,
        ];
        let is_usual = self.keeps_all || results.contains(&file);
        file != STATISTICS && *self.keeps_file.get(file).unwrap_or(&is_usual)
    }
}

impl Plan<'_> {
    /// Adds to `folder` those tables of a case that are `wanted`.
    pub(crate) fn copy_tables(
        &self,
        case: usize,
        wanted: &dyn Fn(&str) -> bool,
        folder: &mut Folder,
    ) -> Result<()> {
        let (prepared, prefix) = (&self.job.cases[case], self.job.case_prefix(case));
        let wanted = |name: &str| name != STATISTICS && wanted(name);
        for (step, product) in self.products(case) {
            match product {
                Product::Stored(entry) => {
                    for (name, hash) in entry.manifest.files.iter().filter(|file| wanted(file.0)) {
                        folder.copy(format!("{prefix}{name}"), entry.folder.join(name), hash);
                    }
                }
                Product::InMemory(made) => {
                    for (name, held) in made.tables.iter().filter(|file| wanted(file.0)) {
                        // A file that is no cache entry's stands in the folder already.
                        if let Artifact::File(_) = held {
                            folder.leave(format!("{prefix}{name}"));
                            continue;
                        }
                        let (provenance, table) = (prepared.provenance_of(step), held.open()?);
                        folder
                            .write(&prefix, |to| save_table(&to.join(name), &provenance, &table))?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Results<'_> {
    /// Makes `out` hold this run's files, and none from an earlier run. If a picture fails, the
    /// tables are written before its error is returned.
    pub fn publish(
        &self,
        out: &Path,
        extras: Extras,
        observer: &dyn Observer,
    ) -> Result<Published> {
        let mut journal = Journal::default();
        journal.want(extras);
        self.publish_into(|| Folder::open(out, RUN), extras, journal, observer)
    }

    /// As [`publish`](Self::publish), into the folder that `open` gives, which then has this `journal`.
    pub(crate) fn publish_into(
        &self,
        open: impl FnOnce() -> Result<Folder>,
        extras: Extras,
        mut journal: Journal,
        observer: &dyn Observer,
    ) -> Result<Published> {
        let job = self.job();
        let drawing =
            AssertUnwindSafe(|| if extras.pictures { self.pictures(observer) } else { Ok(None) });
        let drawn = catch_unwind(drawing).unwrap_or_else(|_| {
            Err(Error::system("cannot draw the picture").help("--no-plot gives the tables alone"))
        });
        let pictures = drawn.as_ref().ok().and_then(Option::as_ref);
        go_on(observer)?;
        let mut folder = open()?;
        let out = &folder.root().to_owned();
        for case in 0..job.cases.len() {
            self.publish_case(case, extras, &mut folder)?;
        }
        if extras.geojson {
            self.publish_maps(&mut folder)?;
        }
        if let Some((entry, _)) = pictures {
            for (name, hash) in &entry.manifest.files {
                let published = name.replacen(PICTURE, &job.pipeline.name, 1);
                folder.copy(published, entry.folder.join(name), hash);
            }
        }
        let earlier = job.earlier_record(out);
        earlier.iter().for_each(|_| folder.claim(RECORD));
        // A run that computed nothing leaves the times of the one that did.
        let has_computed = self.plan.tasks.iter().any(|task| task.reason.is_some());
        let record = earlier
            .filter(|_| !has_computed)
            .unwrap_or_else(|| job.record_text(&self.plan.timings));
        folder.write("", |scratch| {
            job.write_summary(scratch, &self.summary)?;
            fs::write(scratch.join(RECORD), record).doing("write run.json in", out)
        })?;
        journal.statistics = self.plan.statistics().collect();
        journal.settings = Some(fingerprint(&job.record()));
        journal.lacks_drawings = !extras.pictures || drawn.is_err();
        folder.set_journal(journal);
        let files = folder.commit(observer)?;
        if drawn.is_err() {
            let mut remarks = Remarks::default();
            remarks
                .note(format!("the tables are in {}, and only the picture failed", out.display()));
            observer.remarks(&remarks);
        }
        Ok(Published { files, drawn: drawn?.map(|(_, drawn)| drawn) })
    }

    /// The map of service as GeoJSON, for each case that has one.
    fn publish_maps(&self, folder: &mut Folder) -> Result<()> {
        let job = self.job();
        let tables: Vec<_> = (0..job.cases.len()).map(|case| self.plan.tables(case)).collect();
        for (case, view) in views(job, &job.pipeline, &self.summary, &tables).iter().enumerate() {
            let prepared = &job.cases[case];
            if prepared.case.settings.has_service_map() {
                let map = ServiceMap::of(view)?;
                folder.write(&job.case_prefix(case), |scratch| {
                    geojson::write_map(
                        prepared,
                        &map,
                        &self.summary[case],
                        &scratch.join("map.geojson"),
                    )
                })?;
            }
        }
        Ok(())
    }

    fn publish_case(&self, case: usize, extras: Extras, folder: &mut Folder) -> Result<()> {
        let (prepared, prefix) = (&self.job().cases[case], self.job().case_prefix(case));
        let wanted = |name: &str| prepared.publishes(name);
        self.plan.copy_tables(case, &wanted, folder)?;
        for (&name, table) in prepared.own.tables.iter().filter(|table| wanted(table.0)) {
            if prepared.own.in_folder.is_some() {
                folder.leave(format!("{prefix}{name}"));
                continue;
            }
            let provenance = prepared.provenance_of(StepId::of_table(name)?);
            folder.write(&prefix, |scratch| save_table(&scratch.join(name), &provenance, table))?;
        }
        if extras.geojson {
            let rates = self.plan.tables(case)[RATES].open()?;
            folder
                .write(&prefix, |scratch| geojson::write(&rates, &scratch.join("rates.geojson")))?;
        }
        Ok(())
    }
}
