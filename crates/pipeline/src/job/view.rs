//! What a step sees of a case's settings, and the cache key that is the hash of just that.

use std::collections::BTreeMap;

use haps_scenario::{Settings, Shown, Stage};
use haps_tables::FORMAT_VERSION;
use serde_json::{Value, json};

use crate::Prepared;
use crate::cache::store::key_of;
use crate::steps::StepId;

/// Whether `parameters`, which are keys and whole sections, take in the key `section.name`.
fn includes(parameters: &[&str], section: &str, name: &str) -> bool {
    let whole = if section.is_empty() { name } else { section };
    // Every step asks this of every key, so the lengths are compared before any text is searched.
    let length = section.len() + 1 + name.len();
    parameters.iter().any(|&parameter| {
        (parameter.len() == whole.len() && parameter == whole)
            || (parameter.len() == length && parameter.split_once('.') == Some((section, name)))
    })
}

/// Whether `parameters` take in the key with this whole name, such as `users.count`.
pub(crate) fn includes_key(parameters: &[&str], key: &str) -> bool {
    let (section, name) = key.split_once('.').unwrap_or(("", key));
    includes(parameters, section, name)
}

/// `settings` with all but `parameters` hidden, and each file of `hashes` shown as its hash.
pub(crate) fn restricted(
    settings: &Settings,
    parameters: &[&str],
    hashes: &BTreeMap<&'static str, String>,
) -> Settings {
    settings.showing(&|section, name| {
        if !includes(parameters, section, name) {
            return Shown::Hidden;
        }
        let file = hashes.iter().find(|(key, _)| key.split_once('.') == Some((section, name)));
        file.map_or(Shown::AsItIs, |(_, hash)| Shown::Instead(hash))
    })
}

impl Prepared {
    /// All that `step` is given of the settings.
    pub(crate) fn view(&self, step: StepId) -> Settings {
        let settings = &self.case.settings;
        let mut parameters = (step.parameters)(settings);
        // No key tells of the slots of the caller's scheduler, whose time is shared by the modem's rates.
        if self.own.scheduler.is_some() && step.stage > Stage::Schedule {
            parameters.push("link.rate_model");
        }
        restricted(settings, &parameters, &self.hashes)
    }

    /// The values of the keys among `parameters` that the case uses, with a file's hash in place
    /// of its path.
    pub(crate) fn values_among(&self, parameters: &[&str]) -> Vec<(&'static str, Value)> {
        let keys = self.case.values.keys().filter(|key| includes_key(parameters, key));
        keys.filter_map(|&key| Some((key, self.value_of(key)?))).collect()
    }

    pub(crate) fn value_of(&self, key: &str) -> Option<Value> {
        let hash = self.hashes.get(key).map(|hash| hash[..].into());
        hash.or_else(|| self.case.values.get(key).cloned())
    }

    /// Each step's cache key: a hash of its view, its revisions, and the keys of what it reads.
    pub(crate) fn keys(&self) -> BTreeMap<StepId, Key> {
        let (settings, mut keys) = (&self.case.settings, BTreeMap::<StepId, Key>::new());
        for step in self.steps() {
            if let Some(serial) = self.own.serial_of(step) {
                // A callback is told the case's name, so no two cases share what it gives.
                let case = self.own.calls(step).then_some(&self.case.name);
                let hash = key_of(&json!([serial, step.file(), case]));
                keys.insert(step, Key { hash, is_own: true });
                continue;
            }
            let sources: Vec<&Key> =
                self.sources(step).iter().map(|(source, _)| &keys[source]).collect();
            let hashes: Vec<&str> = sources.iter().map(|key| key.hash.as_str()).collect();
            let (version, view) = (env!("CARGO_PKG_VERSION"), format!("{:?}", self.view(step)));
            // The tables' metadata lists the keys that the case uses, so the cache key covers that list.
            let used = self.values_among(&(step.parameters)(settings));
            let revisions = step.arithmetic.revisions();
            let own = json!([version, FORMAT_VERSION, step.file(), revisions, view, used]);
            let hash = key_of(&json!([own, hashes]));
            let is_own = sources.iter().any(|key| key.is_own);
            keys.insert(step, Key { hash, is_own });
        }
        keys
    }
}

pub(crate) struct Key {
    pub hash: String,
    /// Whether the tables follow from what the caller supplied. No later run can use those.
    pub is_own: bool,
}
