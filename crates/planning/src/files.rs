//! A plan's output folder.

use std::fs;
use std::path::Path;

use haps_pipeline::{Collection, Folder};
use haps_source::{IoContext, Result, count};
use haps_tables::Points;
use serde_json::json;

use crate::advice::reword_error;
use crate::trial::{OUTCOMES, positions_key};
use crate::{Plan, Planner, districts, page};

const COMMAND: &str = "plan";
const PAGE: &str = "plan.html";
const PIPELINE: &str = "plan.toml";
const GEOJSON: &str = "plan.geojson";
const GEOTIFF: &str = "plan.tif";
const DISTRICTS: &str = "districts.csv";

impl Planner<'_> {
    /// Refuses, before any work, a folder that [`publish`](Self::publish) would.
    pub fn check_folder(&self, out: &Path) -> Result<()> {
        let mut names = vec![PAGE, PIPELINE, GEOJSON, GEOTIFF];
        names.extend(self.request.districts.as_ref().map(|_| DISTRICTS));
        Folder::check(out, COMMAND, &names)
    }

    /// Writes `plan.html`, `plan.toml`, `plan.geojson`, `plan.tif` and any `districts.csv`, and returns their
    /// names. For the page, the chosen fleet is run a few more times.
    pub fn publish(&self, plan: &Plan, out: &Path) -> Result<Vec<String>> {
        self.write_files(plan, out).map_err(|error| reword_error(error, &self.request.overrides))
    }

    fn write_files(&self, plan: &Plan, out: &Path) -> Result<Vec<String>> {
        let html = page::html(self, plan, &self.sensitivities(plan.chosen())?)?;
        let mut files = vec![
            (PAGE, html.into_bytes()),
            (GEOTIFF, self.geotiff(&self.reach()?, plan.chosen())?),
        ];
        if let Some(rows) = &plan.districts {
            files.push((DISTRICTS, districts::csv(rows)?.into_bytes()));
        }
        let mut folder = Folder::open(out, COMMAND)?;
        folder.write("", |scratch| {
            self.write_pipeline(plan, scratch)?;
            self.write_geojson(plan, &scratch.join(GEOJSON))?;
            files.iter().try_for_each(|(name, bytes)| {
                fs::write(scratch.join(name), bytes).doing("write", &out.join(name))
            })
        })?;
        folder.commit(self.observer)
    }

    fn write_pipeline(&self, plan: &Plan, folder: &Path) -> Result<()> {
        let comment = "Written by `haps plan`. `haps run` takes it, with a case for each fleet.\nThe summary's target_met_fraction is the share of the drawn users who are served.";
        self.job.pipeline.write_case(folder, PIPELINE, comment)?;
        let path = folder.join(PIPELINE);
        let mut text = fs::read_to_string(&path).doing("read", &path)?;
        for fleet in &plan.fleets {
            let (name, positions) =
                (count(fleet.platforms(), "platform"), positions_key(&fleet.positions_m));
            text += &format!("\n[[case]]\nname = \"{name}\"\n{positions}\n");
            let drops = fleet.trial.outcomes.len();
            if drops > self.prepared().case.settings.users.drops {
                text += &format!("users.drops = {drops}\n");
            }
        }
        fs::write(&path, text).doing("write", &path)
    }

    /// The chosen fleet's platforms and users, and any region.
    fn write_geojson(&self, plan: &Plan, path: &Path) -> Result<()> {
        let (fleet, mut collection) =
            (plan.chosen(), Collection::create(path, Some(&plan.json()))?);
        for (platform, &[latitude, longitude]) in fleet.positions_deg.iter().enumerate() {
            collection
                .point([longitude, latitude], json!({"kind": "platform", "platform": platform}))?;
        }
        let users = Points::joined(fleet.trial.users.items());
        let people = plan.people as f64 / users.len() as f64;
        for (user, &outcome) in fleet.trial.outcomes.iter().flatten().enumerate() {
            let (name, cause) = (
                users.name.as_ref().map(|all| &all[user]),
                (outcome > 0).then_some(OUTCOMES[outcome]),
            );
            let properties = json!({"kind": "user", "name": name, "people": people, "served": outcome == 0, "cause": cause});
            collection.point(self.projection.to_map(users.xy(user)), properties)?;
        }
        if let Some(region) = &self.prepared().site.region {
            let on_map =
                |ring: &Vec<[f64; 2]>| ring.iter().map(|&at| self.projection.to_map(at)).collect();
            collection.lines(region.rings.iter().map(on_map), json!({"kind": "region"}))?;
        }
        collection.finish()
    }
}
