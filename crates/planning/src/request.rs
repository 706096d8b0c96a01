//! What a planner asks, and the settings that stand for it.

use haps_source::{Error, Result};
use serde_json::{Value, json};

/// The largest fleet that is placed.
const MOST_PLATFORMS: usize = 100;
/// The keys that make the study a plan, each with the advice for a user who sets it.
const FIXED: [(&str, &str); 8] = [
    ("study", "a plan steers a beam to each user; for fixed cells, start from `haps init plan`"),
    (
        "service.policy",
        "a plan serves as many as it can; edit plan.toml, and give it to `haps run`",
    ),
    ("link.direction", "give the two rates as --down and --up"),
    ("users.layout", "a plan draws its users from the people"),
    ("users.count", "give the share of the people who are active as --active"),
    ("platform.count", "give it as --platforms"),
    ("platform.positions_km", "give each platform's position as --at LAT,LON"),
    ("platform.file", "give each platform's position as --at LAT,LON"),
];

/// Which fleets are tried.
#[derive(Clone, Debug, PartialEq)]
pub enum Sizing {
    /// One of each of these numbers of platforms.
    Fleets(Vec<usize>),
    /// Ever larger ones, until one serves this percentage of the people.
    Share(f64),
}

/// The question that a plan answers. Messages name its fields as the command's options.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The file of people, in any form that `users.file` takes.
    pub people: String,
    /// A file of polygons. Only the people in them are counted.
    pub region: Option<String>,
    /// The latitude and longitude of a disc's centre, and its radius in kilometres.
    pub disc: Option<([f64; 2], f64)>,
    /// The files and folders that hold the ground's heights.
    pub terrain: Vec<String>,
    /// The rate that a user must be able to receive.
    pub down_mbps: f64,
    /// The rate that a user must be able to send. 0 leaves the uplink out.
    pub up_mbps: f64,
    /// The share of the people who are active at once.
    pub active_percent: f64,
    /// The share of the people who are indoors.
    pub indoors_percent: f64,
    /// Which fleets are tried.
    pub sizing: Sizing,
    /// Further settings as `KEY=VALUE`, as for `--set`.
    pub overrides: Vec<String>,
    /// The latitude and longitude of each platform of a given fleet. With any, `sizing` is not used.
    pub at: Vec<[f64; 2]>,
    /// Whether a raster of `people` holds them per km², and not per cell.
    pub density: bool,
    /// A file of polygons whose people have a network already, and are not counted.
    pub covered: Option<String>,
    /// A file of named polygons, in each of which the people are counted.
    pub districts: Option<String>,
    /// The attribute that names those polygons, if it has no usual name.
    pub district_name: Option<String>,
    /// The layer of those polygons, if their file has several.
    pub district_layer: Option<String>,
    /// A rule such as `admin_level=4`, which keeps some of those polygons.
    pub district_rows: Option<String>,
}

impl Request {
    /// A request for 10 Mbit/s down and 1 up, for one in a thousand of the `people`, all outdoors, from 1 to 4 platforms.
    pub fn new(people: &str) -> Self {
        Self {
            people: people.to_owned(),
            region: None,
            disc: None,
            terrain: Vec::new(),
            down_mbps: 10.0,
            up_mbps: 1.0,
            active_percent: 0.1,
            indoors_percent: 0.0,
            sizing: Sizing::Fleets(vec![1, 2, 3, 4]),
            overrides: Vec::new(),
            at: Vec::new(),
            density: false,
            covered: None,
            districts: None,
            district_name: None,
            district_layer: None,
            district_rows: None,
        }
    }

    /// Whether an override sets a key whose name starts with `start`.
    pub(crate) fn sets(&self, start: &str) -> bool {
        self.overrides.iter().any(|text| text.trim().to_lowercase().starts_with(start))
    }

    /// The word that the last override of `key` gives it, in lower case and without quotes.
    fn value_of(&self, key: &str) -> Option<String> {
        let mut pairs = self.overrides.iter().rev().filter_map(|text| text.split_once('='));
        let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        Some(value.trim().trim_matches(['"', '\'']).to_lowercase())
    }

    pub(crate) fn check(&self) -> Result<()> {
        let mut numbers = vec![
            ("--down", self.down_mbps, [1e-6, 1e6], "a rate in Mbit/s, above 0"),
            ("--active", self.active_percent, [1e-7, 100.0], "a percentage above 0, up to 100"),
            ("--indoors", self.indoors_percent, [0.0, 100.0], "a percentage from 0 to 100"),
        ];
        if self.up_mbps != 0.0 {
            numbers.push((
                "--up",
                self.up_mbps,
                [1e-6, 1e6],
                "a rate in Mbit/s, or 0 to leave the uplink out",
            ));
        }
        if let Some(([latitude, longitude], radius_km)) = self.disc {
            numbers.extend([
                (
                    "the latitude of --around",
                    latitude,
                    [-90.0, 90.0],
                    "LAT,LON in degrees, the latitude first",
                ),
                ("the longitude of --around", longitude, [-360.0, 360.0], "LAT,LON in degrees"),
                ("--radius", radius_km, [1e-3, 2e4], "kilometres, from 0.001 to 20000"),
            ]);
        }
        for &[latitude, longitude] in &self.at {
            numbers.extend([
                (
                    "the latitude of --at",
                    latitude,
                    [-90.0, 90.0],
                    "LAT,LON in degrees, the latitude first",
                ),
                ("the longitude of --at", longitude, [-360.0, 360.0], "LAT,LON in degrees"),
            ]);
        }
        numbers.push((
            "the number of --at",
            self.at.len() as f64,
            [0.0, MOST_PLATFORMS as f64],
            "at most 100",
        ));
        let of_districts = [
            ("name", &self.district_name),
            ("layer", &self.district_layer),
            ("rows", &self.district_rows),
        ];
        if let Some((option, _)) =
            of_districts.iter().find(|own| own.1.is_some() && self.districts.is_none())
        {
            return Err(Error::input(format!(
                "--district-{option} is for the polygons of --districts"
            ))
            .help("give those too"));
        }
        match &self.sizing {
            Sizing::Share(percent) => numbers.push((
                "--share",
                *percent,
                [1e-9, 100.0],
                "a percentage above 0, up to 100",
            )),
            Sizing::Fleets(sizes) => {
                let ends = [sizes.iter().min(), sizes.iter().max()]
                    .map(|size| size.map_or(0.0, |&size| size as f64));
                numbers.extend(ends.map(|size| {
                    (
                        "--platforms",
                        size,
                        [1.0, MOST_PLATFORMS as f64],
                        "numbers from 1 to 100, as in 1,2,3",
                    )
                }));
            }
        }
        if let Some((name, value, _, wanted)) =
            numbers.iter().find(|(_, value, [low, high], _)| !(low..=high).contains(&value))
        {
            return Err(
                Error::input(format!("{name} cannot be {value}")).help(format!("give {wanted}"))
            );
        }
        let key_of =
            |text: &String| text.split('=').next().unwrap_or_default().trim().to_lowercase();
        let given: Vec<String> = self.overrides.iter().map(key_of).collect();
        match FIXED.iter().find(|fixed| given.iter().any(|key| key == fixed.0)) {
            Some((key, cure)) => Err(Error::input(format!("a plan sets {key} itself")).help(*cure)),
            None => Ok(()),
        }
    }

    /// The settings as `KEY=VALUE`: the plan's own, then `more`, and last the planner's overrides.
    pub(crate) fn settings(&self, more: &[String]) -> Vec<String> {
        let mut keys = vec![
            ("preset", json!("buildable")),
            ("keep", json!("results")),
            ("link.rate_model", json!("nr")),
            ("precoding.method", json!("rzf")),
            ("schedule.method", json!("best")),
            ("service.policy", json!("most-served")),
            ("service.target_mbps", json!(self.down_mbps)),
            ("users.file", json!(self.people)),
            ("users.layout", json!("population")),
            ("users.active_fraction", json!(self.active_percent / 100.0)),
        ];
        // Only `best` has an effort.
        let keeps_best = self.value_of("schedule.method").is_none_or(|method| method == "best");
        keys.extend(keeps_best.then(|| ("schedule.effort", json!("quick"))));
        keys.extend((self.up_mbps > 0.0).then(|| ("service.uplink_mbps", json!(self.up_mbps))));
        keys.extend(
            (self.indoors_percent > 0.0)
                .then(|| ("users.indoor_fraction", json!(self.indoors_percent / 100.0))),
        );
        keys.extend(self.region.as_ref().map(|path| ("users.region", json!(path))));
        keys.extend(self.covered.as_ref().map(|path| ("users.covered", json!(path))));
        keys.extend(self.density.then(|| ("users.density", json!(true))));
        keys.extend((!self.terrain.is_empty()).then(|| ("terrain.file", json!(self.terrain))));
        if let Some(([latitude, longitude], radius_km)) = self.disc {
            let names = ["platform.latitude_deg", "platform.longitude_deg", "users.radius_km"];
            keys.extend(names.into_iter().zip([latitude, longitude, radius_km].map(Value::from)));
        }
        let own = keys.into_iter().map(|(key, value)| format!("{key}={value}"));
        own.chain(more.iter().chain(&self.overrides).cloned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_stays_quick_unless_another_method_takes_its_place() {
        let is_quick = |method: &str| {
            let overrides = vec![format!("schedule.method = {method}")];
            let settings = Request { overrides, ..Request::new("people.csv") }.settings(&[]);
            settings.contains(&"schedule.effort=\"quick\"".to_owned())
        };
        assert_eq!(["best", "\"best\"", "fewest"].map(is_quick), [true, true, false]);
    }
}
