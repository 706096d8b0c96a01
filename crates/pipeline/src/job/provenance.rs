//! The settings that a table was made with, which its metadata records.

use std::collections::{BTreeMap, BTreeSet};

use haps_scenario::{Key, Stage, Values, show_value};
use haps_source::{Remarks, printable};
use haps_tables::{Provenance, Record};
use serde_json::Value;

use crate::Prepared;
use crate::declare::Need;
use crate::steps::{StepId, told_to_callbacks};

/// Starts the entry that marks a table as the caller's own.
const OWN: &str = "table.";

/// `platform.power_dbm 50 → 47`.
pub(crate) fn change(key: &str, old: Option<&Value>, new: Option<&Value>) -> String {
    let [old, new] = [old, new]
        .map(|value| value.map_or("unset".to_owned(), |value| printable(&show_value(value), 24)));
    format!("{key} {old} → {new}")
}

/// Settings from several sources. Where two disagree, the later is named with its source.
#[derive(Default)]
struct Merged(BTreeMap<String, Value>);

impl Merged {
    fn add(&mut self, source: &str, key: &str, value: Value) {
        let clashes = self.0.get(key).is_some_and(|held| *held != value);
        self.0.insert(if clashes { format!("{key} ({source})") } else { key.to_owned() }, value);
    }
}

impl Prepared {
    /// `step`, and the steps behind it as far as the caller's tables.
    fn ancestry(&self, step: StepId, stop_at_own: bool) -> BTreeSet<StepId> {
        let (mut found, mut open) = (BTreeSet::from([step]), vec![step]);
        while let Some(reader) = open.pop() {
            if stop_at_own && self.own.has(reader) {
                continue;
            }
            for (source, need) in self.sources(reader) {
                if need != Need::DoWithout && found.insert(source) {
                    open.push(source);
                }
            }
        }
        found
    }

    fn values_of(&self, steps: impl Iterator<Item = StepId>) -> Vec<(&'static str, Value)> {
        let settings = &self.case.settings;
        self.values_among(&steps.flat_map(|step| (step.parameters)(settings)).collect::<Vec<_>>())
    }

    /// What the tables of `step` are made with: what the caller's tables say of themselves, and
    /// the parameters of every step that is computed.
    pub(crate) fn record_of(&self, step: StepId) -> Record {
        let (ancestry, mut merged) = (self.ancestry(step, true), Merged::default());
        for source in ancestry.iter().rev() {
            let Some(table) = self.own.tables.get(source.file()) else { continue };
            for (key, value) in table.settings().unwrap_or_default() {
                merged.add(source.file(), &key, value);
            }
            if !table.is_original() {
                let stem = source.file().trim_end_matches(".parquet");
                merged.add(source.file(), &format!("{OWN}{stem}"), "own".into());
            }
        }
        for called in ancestry.iter().filter(|&&step| self.own.calls(step)) {
            merged.add(called.file(), &format!("{OWN}{}", called.stage.name()), "callback".into());
        }
        for (key, value) in self.applied_values(ancestry.into_iter()) {
            merged.add(step.stage.name(), key, value);
        }
        merged.0.into_iter().collect()
    }

    /// The values that `steps` apply, but for those that the caller stands in for.
    fn applied_values(&self, steps: impl Iterator<Item = StepId>) -> Vec<(&'static str, Value)> {
        let (settings, mut parameters) = (&self.case.settings, Vec::new());
        for step in steps {
            if self.own.calls(step) {
                parameters.extend(told_to_callbacks(settings));
                // A scheduler is held to the chains, and is told each beam's platform. The modem's rates
                // share the time among its slots.
                parameters.extend(
                    ["schedule.rf_chains", "beams.association", "link.rate_model"]
                        .into_iter()
                        .filter(|_| step.stage == Stage::Schedule),
                );
            }
            if !(self.own.calls(step) || self.own.has(step)) || (step.is_recomputed)(settings) {
                parameters.extend((step.parameters)(settings));
            }
        }
        self.values_among(&parameters)
    }

    /// The keys that only a step would use for which the caller stands in. A table in an output folder
    /// makes none idle, since the step runs again when the table is removed.
    fn idle_keys(&self) -> Vec<&'static str> {
        if self.own.in_folder.is_some() {
            return Vec::new();
        }
        let applied = self.applied_values(self.ancestry(StepId::last(), true).into_iter());
        let all = self.values_of(self.steps()).into_iter().map(|value| value.0);
        all.filter(|key| !applied.iter().any(|value| value.0 == *key)).collect()
    }

    /// The case's values, without those that the caller's own tables and functions make idle.
    pub(crate) fn settings_in_use(&self) -> Values {
        let (mut values, idle) = (self.case.values.clone(), self.idle_keys());
        values.retain(|key, _| self.own.is_empty() || !idle.contains(key));
        values
    }

    /// Warns of keys that were given for a step that the caller stands in for.
    pub(crate) fn warn_of_idle_keys(&self, remarks: &mut Remarks) {
        let variables: Vec<&str> = self.case.own_values().map(|variable| variable.0).collect();
        if !variables.is_empty() && self.own.callbacks().is_empty() {
            remarks.warn(format!(
                "only a callback reads {}, and this run has none",
                variables.join(", ")
            ));
        }
        if self.own.is_empty() {
            return;
        }
        let mut idle = self.idle_keys();
        idle.retain(|key| self.case.was_given(key));
        if !idle.is_empty() {
            remarks.warn(format!(
                "with your own table or function, no stage uses {}",
                idle.join(", ")
            ));
        }
    }

    pub(crate) fn provenance_of(&self, step: StepId) -> Provenance {
        Provenance::new(step.stage.name(), self.record_of(step))
    }

    /// The settings that the tables of `stage` depend on, with a file's hash in place of its path.
    pub fn settings_for(&self, stage: Stage) -> Record {
        let is_written =
            |step: &StepId| (step.writes[0].when)(&self.case.settings) || self.own.has(*step);
        let steps = StepId::all().filter(|step| step.stage == stage).filter(is_written);
        let merged: BTreeMap<_, _> = steps.flat_map(|step| self.record_of(step)).collect();
        merged.into_iter().collect()
    }

    /// Warns of each key that a supplied table was made with another value of.
    pub(crate) fn compare_own_tables(&self, remarks: &mut Remarks) {
        let mut tables_by_change = BTreeMap::<String, Vec<&str>>::new();
        for step in StepId::all() {
            let Some(table) = self.own.tables.get(step.file()) else { continue };
            for change in self.changes_since(step, &table.settings().unwrap_or_default()) {
                tables_by_change.entry(change).or_default().push(table.name());
            }
        }
        let mut changes_by_table = BTreeMap::<&str, Vec<String>>::new();
        for (change, tables) in tables_by_change {
            changes_by_table.entry(tables[0]).or_default().push(change);
        }
        for (table, changes) in changes_by_table {
            remarks.warn(format!(
                "{table} was made with other settings, and is used as it is: {}",
                changes.join(", ")
            ));
        }
    }

    /// How the case's settings differ from those that a table of `step` has `recorded`.
    pub(crate) fn changes_since(&self, step: StepId, recorded: &Record) -> Vec<String> {
        let mut changes = Vec::new();
        // Where two sources disagreed, the key of the later is followed by its name.
        let values = recorded.iter().map(|(key, old)| (key.split(" (").next().unwrap_or(key), old));
        for (key, old) in values.filter(|(key, _)| Key::find(key).is_ok()) {
            let now = self.value_of(key);
            // A run may choose the solver itself.
            let chosen = key == "power.solver" && !self.case.was_given(key);
            if now.as_ref() != Some(old) && !chosen {
                changes.push(change(key, Some(old), now.as_ref()));
            }
        }
        // A table that stems from one of the caller's own does not record every key.
        if !recorded.is_empty() && !recorded.keys().any(|key| key.starts_with(OWN)) {
            for (key, now) in self.values_of(self.ancestry(step, false).into_iter()) {
                if self.case.was_given(key) && !recorded.contains_key(key) {
                    changes.push(change(key, None, Some(&now)));
                }
            }
        }
        changes
    }
}
