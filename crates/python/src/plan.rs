//! Starting a plan.

use std::path::PathBuf;

use haps_pipeline::Cache;
use haps_planning::{Planner, Request, Sizing};
use haps_source::{Error, Result};
use pyo3::prelude::*;

use crate::task::Task;
use crate::watcher::Watcher;

/// The attributes of `haps._plan.PlanRequest`.
#[derive(FromPyObject)]
pub struct PlanRequest {
    people: String,
    region: Option<String>,
    disc: Option<([f64; 2], f64)>,
    terrain: Vec<String>,
    down: f64,
    up: f64,
    active: f64,
    indoors: f64,
    platforms: Option<Vec<usize>>,
    share: Option<f64>,
    at: Vec<[f64; 2]>,
    density: bool,
    covered: Option<String>,
    districts: Option<String>,
    district_name: Option<String>,
    district_layer: Option<String>,
    district_rows: Option<String>,
    overrides: Vec<String>,
    out: Option<PathBuf>,
    cache: Option<PathBuf>,
}

impl PlanRequest {
    /// The answer as JSON, and as text.
    fn finish(self, watcher: &Watcher) -> Result<(String, String)> {
        haps_numerics::Simd::requested().map_err(Error::input)?;
        let mut request = Request::new(&self.people);
        (request.region, request.disc, request.terrain) = (self.region, self.disc, self.terrain);
        (request.down_mbps, request.up_mbps) = (self.down, self.up);
        (request.active_percent, request.indoors_percent) = (self.active, self.indoors);
        (request.at, request.density, request.covered) = (self.at, self.density, self.covered);
        (request.districts, request.district_name) = (self.districts, self.district_name);
        (request.district_layer, request.district_rows) = (self.district_layer, self.district_rows);
        request.overrides = self.overrides;
        if let Some(sizing) = self.share.map(Sizing::Share).or(self.platforms.map(Sizing::Fleets)) {
            request.sizing = sizing;
        }
        let cache = self.cache.as_deref().map(Cache::at);
        let planner = Planner::new(request, haps::LIBRARY, cache.as_ref(), watcher)?;
        self.out.iter().try_for_each(|out| planner.check_folder(out))?;
        let plan = planner.plan()?;
        self.out.map(|out| planner.publish(&plan, &out)).transpose()?;
        Ok((plan.json().to_string(), plan.text()))
    }
}

#[pyfunction]
pub fn plan(py: Python<'_>, request: PlanRequest) -> PyResult<Task> {
    Task::start(py, move |watcher, _| request.finish(watcher))
}
