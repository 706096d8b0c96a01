//! A finished job's pictures, and their entry in the cache.

use std::fs;
use std::path::Path;

use haps_plot::{CaseResults, Figure, Pictures};
use haps_source::{IoContext, Remarks, Result};
use haps_tables::Record;
use serde_json::json;

use crate::cache::{Address, Entry, key_of};
use crate::output::Held;
use crate::session::Tables;
use crate::{Job, Observer, Results};

/// The pictures' folder in the cache, and the start of their names there.
pub(crate) const PLOT: &str = "plot";
pub(crate) const PICTURE: &str = "picture";

/// Each picture, with what its files' names have after the pipeline's name.
pub(crate) fn figures(
    job: &Job,
    summary: &[Record],
    tables: &[Tables],
) -> Result<Vec<(&'static str, Figure)>> {
    let mut cases = Vec::new();
    for ((prepared, row), tables) in job.cases.iter().zip(summary).zip(tables) {
        let outline = prepared.site.region.as_ref().map_or(&[][..], |region| &region.rings);
        let open = |file: &str| tables.get(file).map(Held::open);
        cases.push(CaseResults::new(&prepared.case, row, outline, open));
    }
    Pictures::plan(&job.pipeline)?.draw(&cases)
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
        plan.holdings.lease.iter().for_each(|lease| lease.add(&address.key));
        let cache = plan.cache.filter(|_| plan.tasks.iter().all(|task| task.is_stored));
        if let Some(entry) = cache.and_then(|cache| cache.find(&address)) {
            entry.touch();
            return Ok(Some((entry, false)));
        }
        observer.begin(PLOT, 1);
        let tables: Vec<Tables> = (0..job.cases.len()).map(|case| plan.tables(case)).collect();
        let figures = figures(job, &self.summary, &tables)?;
        let write = |folder: &Path| {
            for (suffix, figure) in &figures {
                figure.render()?.write(folder, &format!("{PICTURE}{suffix}"))?;
            }
            Ok(Vec::new())
        };
        let entry = match cache {
            Some(_) => plan.store(&address, &write, observer)?,
            None => plan.holdings.temporary()?.store(&address, write)?,
        };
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
