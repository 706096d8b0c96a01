//! A plan's output folder.

use std::fs;
use std::path::Path;

use haps_pipeline::{Collection, Folder};
use haps_source::{IoContext, Result, count};
use serde_json::json;

use crate::fleet::{OUTCOMES, positions_key};
use crate::{Plan, Planner, page};

const COMMAND: &str = "plan";
const PAGE: &str = "plan.html";
const PIPELINE: &str = "plan.toml";
const GEOJSON: &str = "plan.geojson";

impl Planner<'_> {
    /// Refuses, before any work, a folder that [`publish`](Self::publish) would.
    pub fn check_folder(&self, out: &Path) -> Result<()> {
        Folder::check(out, COMMAND, &[PAGE, PIPELINE, GEOJSON])
    }

    /// Writes `plan.html`, `plan.toml` and `plan.geojson`, and returns their names. For the page, the chosen
    /// fleet is run three more times.
    pub fn publish(&self, plan: &Plan, out: &Path) -> Result<Vec<String>> {
        let html = page::html(self, plan, &self.sensitivities(plan.chosen())?)?;
        let mut folder = Folder::open(out, COMMAND)?;
        folder.write("", |scratch| {
            self.write_pipeline(plan, scratch)?;
            self.write_geojson(plan, &scratch.join(GEOJSON))?;
            fs::write(scratch.join(PAGE), html).doing("write plan.html in", out)
        })?;
        folder.commit(self.observer)
    }

    fn write_pipeline(&self, plan: &Plan, folder: &Path) -> Result<()> {
        let comment = "Written by `haps plan`. `haps run` takes it, with a case for each fleet.\nThe summary's target_met_fraction is the share of the people who are served.";
        self.job.pipeline.write_case(folder, PIPELINE, comment)?;
        let path = folder.join(PIPELINE);
        let mut text = fs::read_to_string(&path).doing("read", &path)?;
        for fleet in &plan.fleets {
            let (name, positions) =
                (count(fleet.platforms(), "platform"), positions_key(&fleet.positions_m));
            text += &format!("\n[[case]]\nname = \"{name}\"\n{positions}\n");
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
        let people = plan.people as f64 / fleet.users.len() as f64;
        for (user, &outcome) in fleet.outcomes.iter().enumerate() {
            let (name, cause) = (
                fleet.users.name.as_ref().map(|all| &all[user]),
                (outcome > 0).then_some(OUTCOMES[outcome]),
            );
            let properties = json!({"kind": "user", "name": name, "people": people, "served": outcome == 0, "cause": cause});
            collection.point(self.projection.to_map(fleet.users.xy(user)), properties)?;
        }
        if let Some(region) = &self.prepared().site.region {
            let on_map =
                |ring: &Vec<[f64; 2]>| ring.iter().map(|&at| self.projection.to_map(at)).collect();
            collection.lines(region.rings.iter().map(on_map), json!({"kind": "region"}))?;
        }
        collection.finish()
    }
}
