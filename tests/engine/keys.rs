//! Every key changes a result, and no change of a key is served a stale one.

use std::collections::{BTreeMap, BTreeSet};

use haps_scenario::KEYS;
use haps_tables::Table;
use rayon::prelude::*;

use crate::engine::changes::{FILES, Scenario, scenarios};
use crate::support::Lab;

/// What a run leaves, each part under its file's name.
struct Output {
    contents: BTreeMap<String, String>,
    /// Kept apart, because it repeats the settings whether or not they had any effect.
    provenance: BTreeMap<String, Vec<(String, String)>>,
}

impl Output {
    /// `None` if the run is refused, as when a file lacks the column that a key names.
    fn of(lab: &Lab, scenario: &Scenario, more: &str, out: &str) -> Option<Self> {
        let (base, plot) = (scenario.base.join(" "), if scenario.draws { "" } else { "--no-plot" });
        let outcome = lab
            .haps(&format!("run study.toml {base} {more} {plot} --json --threads 1 --out {out}"));
        if outcome.code == Some(2) {
            return None;
        }
        let summary = outcome.ok().json()["summary"].to_string();
        let mut contents = BTreeMap::from([("--json".to_owned(), summary)]);
        let mut provenance = BTreeMap::new();
        for (name, bytes) in lab.files(out) {
            if name.ends_with(".parquet") {
                let table = Table::from_bytes(&name, bytes).unwrap();
                provenance.insert(name.clone(), table.provenance());
                contents.insert(name, cells(&table));
            } else if name.ends_with(".svg") || name.ends_with(".csv") {
                contents.insert(name, String::from_utf8(bytes).unwrap());
            }
        }
        Some(Self { contents, provenance })
    }

    fn differences(&self, other: &Self) -> BTreeSet<String> {
        let names = self.contents.keys().chain(other.contents.keys());
        let differs = |name: &&String| {
            self.contents.get(*name) != other.contents.get(*name)
                || self.provenance.get(*name) != other.provenance.get(*name)
        };
        names.filter(differs).cloned().collect()
    }
}

/// A table's columns and values, with all their digits.
fn cells(table: &Table) -> String {
    let mut text = String::new();
    for (name, _) in table.columns() {
        text += &format!("{name}: {:?}\n", table.texts(&name).unwrap());
    }
    text
}

#[derive(Default)]
struct Findings {
    stale: Vec<String>,
    /// The keys that changed a result.
    effective: BTreeSet<&'static str>,
}

/// Runs the base and then each change on one cache, and each change again on none.
fn try_changes(scenario: &Scenario) -> Findings {
    let (lab, name) = (Lab::new(), scenario.base.join(" "));
    lab.write("study.toml", scenario.toml);
    FILES.iter().for_each(|(name, bytes)| lab.write(name, bytes));
    let base =
        Output::of(&lab, scenario, "", "warm").unwrap_or_else(|| panic!("{name} is refused"));
    let mut findings = Findings::default();
    for change in &scenario.changes {
        let setting = &change.setting;
        let warm = Output::of(&lab, scenario, setting, "warm");
        let cold = Output::of(&lab, scenario, &format!("{setting} --no-cache"), "cold");
        match (warm, cold) {
            (Some(warm), Some(cold)) => {
                let stale = warm.differences(&cold);
                if !stale.is_empty() {
                    findings.stale.push(format!("{setting} after {name}: {stale:?}"));
                }
                if cold.contents != base.contents {
                    findings.effective.insert(change.key);
                }
            }
            (None, None) => {}
            _ => findings.stale.push(format!("{setting} after {name}: only one run is refused")),
        }
    }
    findings
}

#[test]
fn every_key_changes_a_result_and_a_warm_cache_gives_what_an_empty_one_does() {
    let findings: Vec<Findings> = scenarios().par_iter().with_max_len(1).map(try_changes).collect();
    let mut faults: Vec<String> = findings.iter().flat_map(|found| found.stale.clone()).collect();
    // The first changes only what is said, which `lobes.rs` tests, and the second needs a font, which
    // `research.rs` brings.
    for key in KEYS.iter().filter(|key| !["as_published", "plot.font"].contains(&key.name)) {
        if !findings.iter().any(|found| found.effective.contains(key.name)) {
            faults.push(format!(
                "{} changes nothing: give it a scenario or a value in tests/engine/changes.rs, or pass it to its stage",
                key.name
            ));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
