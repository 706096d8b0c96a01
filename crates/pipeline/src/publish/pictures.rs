//! A finished job's pictures, and their entry in the cache.

use std::fs;
use std::path::Path;

use haps_plot::{CaseResults, Figure, Picture, Pictures};
use haps_scenario::Pipeline;
use haps_source::{Error, IoContext, Remarks, Result};
use haps_tables::{Record, USERS};
use serde_json::json;

use crate::cache::store::{Address, Entry, key_of};
use crate::engine::artifact::{Artifact, Tables};
use crate::{Job, Observer, Outcome, Results};

/// The pictures' folder in the cache, and the start of their names there.
pub(crate) const PLOT: &str = "plot";
pub(crate) const PICTURE: &str = "picture";

pub(crate) fn views<'a>(
    job: &'a Job,
    pipeline: &'a Pipeline,
    summary: &'a [Record],
    tables: &'a [Tables],
) -> Vec<CaseResults<'a>> {
    let mut views = Vec::new();
    for (index, prepared) in job.cases.iter().enumerate() {
        let outline = prepared.site.region.as_ref().map_or(&[][..], |region| region.outline());
        let open = move |file: &str| tables[index].get(file).map(Artifact::open);
        let border = prepared.territory.as_ref().map_or(&[][..], |region| region.outline());
        let has_own_users = prepared.own.tables.contains_key(USERS);
        let cells =
            prepared.site.listed_places().and_then(|listed| listed.1).filter(|_| !has_own_users);
        views.push(
            CaseResults::new(&pipeline.cases[index], &summary[index], outline, open)
                .with_border(border)
                .with_cells(
                    cells.map(|size| size.span_deg),
                    cells.is_some_and(|size| size.side > 1),
                )
                .with_places(prepared.landmarks.as_deref().filter(|_| {
                    pipeline.shared().plot.places == job.pipeline.shared().plot.places
                })),
        );
    }
    views
}

/// Each picture, with what its files' names have after the pipeline's name.
pub(crate) fn figures(
    job: &Job,
    summary: &[Record],
    tables: &[Tables],
) -> Result<Vec<(&'static str, Figure)>> {
    Pictures::plan(&job.pipeline)?.draw(&views(job, &job.pipeline, summary, tables))
}

/// The first picture of a plan, for a caller who asked for it and so must get it or an error.
pub(crate) fn main_picture(plan: &Pictures, views: &[CaseResults]) -> Result<Picture> {
    if let Some(reason) = plan.too_crowded() {
        return Err(
            Error::input(reason).help("draw fewer cases, or share them out with plot.panels")
        );
    }
    Ok(plan.pictures(views)?.swap_remove(0).1)
}

impl Outcome {
    /// The run's main picture. `overrides` are `KEY=VALUE`, of `title` and the `plot.*` keys.
    pub fn picture(&self, overrides: &[&str]) -> Result<Picture> {
        let pipeline = self.job.pipeline.clone().redrawn(overrides)?;
        let views = views(&self.job, &pipeline, &self.summary, &self.tables);
        main_picture(&Pictures::plan(&pipeline)?, &views)
    }
}

impl Results<'_> {
    fn picture_key(&self) -> String {
        let (job, mut cases) = (self.job(), Vec::new());
        for (prepared, needs) in job.cases.iter().zip(&self.plan.needs) {
            let keys: Vec<&String> =
                needs.iter().map(|&task| &self.plan.tasks[task].address.key).collect();
            cases.push(json!([
                prepared.case.name,
                prepared.case.variant,
                prepared.case.values,
                prepared.hashes,
                keys
            ]));
        }
        let pipeline = &job.pipeline;
        key_of(&json!([haps_plot::REVISION, pipeline.name, pipeline.swept, self.summary, cases]))
    }

    /// The pictures' entry and whether it is new, unless there is too much to draw.
    pub(crate) fn pictures(&self, observer: &dyn Observer) -> Result<Option<(Entry, bool)>> {
        let (job, plan) = (self.job(), &self.plan);
        if let Some(reason) = Pictures::plan(&job.pipeline)?.too_crowded() {
            observer.remarks(&Remarks { warnings: vec![reason], ..Remarks::default() });
            return Ok(None);
        }
        let address = Address { stage: PLOT, key: self.picture_key(), drops: 0..1 };
        plan.hold.lease.iter().for_each(|lease| lease.add(&address.key));
        let cache = plan.cache.filter(|_| plan.tasks.iter().all(|task| task.is_stored));
        if let Some(entry) = cache.and_then(|cache| cache.find(&address)) {
            entry.touch();
            return Ok(Some((entry, false)));
        }
        observer.begin(PLOT, 1);
        let tables: Vec<Tables> = (0..job.cases.len()).map(|case| plan.tables(case)).collect();
        let views = views(job, &job.pipeline, &self.summary, &tables);
        let pictures = Pictures::plan(&job.pipeline)?.pictures(&views)?;
        let warnings: Vec<String> =
            pictures.iter().flat_map(|(_, picture)| picture.warnings()).collect();
        let write = |folder: &Path| {
            for (suffix, picture) in &pictures {
                picture.write(folder, &format!("{PICTURE}{suffix}"))?;
            }
            Ok(Vec::new())
        };
        // A picture that lacks its font or some letters is not kept, since a font may be installed before the next run.
        let entry = match cache.filter(|_| warnings.is_empty()) {
            Some(_) => plan.store(&address, &write, observer)?,
            None => plan.hold.temporary()?.store(&address, write)?,
        };
        observer.remarks(&Remarks { warnings, ..Remarks::default() });
        Ok(Some((entry, true)))
    }

    /// The pictures as SVG text, drawn now if the cache lacks them.
    pub fn svgs(&self, observer: &dyn Observer) -> Result<Vec<String>> {
        let Some((entry, _)) = self.pictures(observer)? else { return Ok(Vec::new()) };
        let mut svgs = Vec::new();
        for name in entry.manifest.files.keys().rev().filter(|name| name.ends_with(".svg")) {
            let path = entry.folder.join(name);
            svgs.push(fs::read_to_string(&path).doing("read", &path)?);
        }
        Ok(svgs)
    }
}
