//! Settings for drawing a run that has finished.

use haps_source::{Error, Place, Result};
use serde_json::{Map, Value};

use crate::read::changes::Changes;
use crate::read::document::Entry;
use crate::{Case, Key, Pipeline};

fn shapes_picture(key: &str) -> bool {
    key == "title" || key.starts_with("plot.")
}

impl Case {
    /// The case that a table's metadata describes. What is no key, or no value of one, is passed
    /// over, and the rest take their defaults: it serves to draw the tables, not to make them.
    pub fn recorded(record: &Map<String, Value>) -> Result<Self> {
        let mut entries = Vec::new();
        for (name, value) in record {
            let Ok(key) = Key::find(name) else { continue };
            // A summary holds a swept list as text.
            let spelt = || key.check(&serde_json::from_str(value.as_str()?).ok()?).ok();
            if let Some(value) = key.check(value).ok().or_else(spelt) {
                entries.push(Entry { key, value, place: Place::named(name.clone()) });
            }
        }
        Self::resolve(entries.iter())
    }
}

impl Pipeline {
    /// This pipeline's cases with another picture. `overrides` are `KEY=VALUE`, of `title` and
    /// `plot.*`.
    pub fn redrawn(mut self, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let overrides = Changes::parse(overrides, &[""; 0])?.overrides;
        let (first, mut entries) = (&self.cases[0], Vec::new());
        for (name, value) in first.values.iter().filter(|entry| shapes_picture(entry.0)) {
            let place = first.places.get(name).cloned().unwrap_or_default();
            entries.push(Entry { key: Key::find(name)?, value: value.clone(), place });
        }
        let drawn = Case::resolve(entries.iter().chain(&overrides))?;
        for Entry { key, place, .. } in &overrides {
            let error = if !shapes_picture(key.name) {
                Error::input(format!("{} cannot change once a run has finished", key.name))
                    .help("a picture takes title and the plot.* keys; run again to change others")
            } else if let Some(when) = drawn.unmet.get(key.name) {
                Error::input(format!("this picture does not use {}", key.name))
                    .help(format!("remove it; it applies only when {}", when.describe()))
            } else {
                continue;
            };
            return Err(error.at(place.clone()));
        }
        for case in &mut self.cases {
            case.values.retain(|key, _| !shapes_picture(key));
            case.values.extend(drawn.values.clone().into_iter().filter(|of| shapes_picture(of.0)));
            case.places.retain(|key, _| !shapes_picture(key));
            case.places.extend(drawn.places.clone());
            case.settings.title.clone_from(&drawn.settings.title);
            case.settings.plot.clone_from(&drawn.settings.plot);
        }
        Ok(self)
    }
}
