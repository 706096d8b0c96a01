//! The summary: a row for each case, and what is worth saying of the rows.

use std::collections::HashMap;
use std::path::Path;

use haps_aggregate::{CaseStatistics, align, write_summary};
use haps_numerics::to_db;
use haps_scenario::{Settings, Stage};
use haps_source::{Remarks, Result, remark_kind};
use haps_tables::{Provenance, Record};
use serde_json::Value;

use crate::Job;

/// Results that differ by less than this share differ by rounding alone.
const ROUNDING: f64 = 1e-9;

fn are_alike(a: &Record, b: &Record) -> bool {
    let alike = |(a, b): (&Value, &Value)| match (a.as_f64(), b.as_f64()) {
        (Some(a), Some(b)) => (a - b).abs() <= ROUNDING * a.abs().max(b.abs()),
        _ => a == b,
    };
    let is_size = |name: &str| {
        ["elements", "width_m", "depth_m", "spacing_wavelengths", "rf_chains", "phase_shifters"]
            .contains(&name)
    };
    // The interval of a statistic that is the same in every drop is all rounding.
    let is_skipped = |name: &str| is_size(name) || name.ends_with("_mean_ci95");
    a.len() == b.len()
        && a.iter().zip(b.values()).all(|((name, a), b)| is_skipped(name) || alike((a, b)))
}

/// The spectral efficiency of 1024-QAM at the highest code rate of 5G, in bit/s/Hz.
const BEST_MODEM: f64 = 9.26;

/// A sentence for each limit that a case's `row` of the summary shows to be broken.
pub fn broken_limits(settings: &Settings, row: &Record) -> Vec<String> {
    let number = |column: &str| row.get(column).and_then(Value::as_f64);
    // The search for peaks is good to a hundredth of a decibel.
    let slack_db = if settings.pfd.enforce { 0.02 } else { 0.0 };
    let element_db = number("peak_element_power_w").zip(settings.element_limit_w());
    let own_margin_db = number("i_over_n_margin_db");
    let excesses = [
        (
            "the power flux density exceeds its mask",
            number("pfd_margin_db").map(|db| -db),
            slack_db,
        ),
        (
            "an element's power exceeds power.element_limit_dbm",
            element_db.map(|(peak_w, most_w)| to_db(peak_w / most_w)),
            to_db(1.0 + 1e-6),
        ),
        (
            "the interference at a protected receiver exceeds victims.limit_db",
            number("i_over_n_db_max")
                .filter(|_| own_margin_db.is_none())
                .map(|worst_db| worst_db - settings.victims.limit_db),
            0.01,
        ),
        (
            "the interference at a protected receiver exceeds its limit_db",
            own_margin_db.map(|db| -db),
            0.01,
        ),
    ];
    let broken = |(what, excess_db, slack_db): (&str, Option<f64>, f64)| {
        excess_db.filter(|&db| db > slack_db).map(|db| format!("{what} by {db:.1} dB"))
    };
    excesses.into_iter().filter_map(broken).collect()
}

/// Says what a case's `row` shows of its limits and its rates.
fn remark_on(settings: &Settings, row: &Record, remarks: &mut Remarks) {
    let number = |column: &str| row.get(column).and_then(Value::as_f64);
    broken_limits(settings, row).into_iter().for_each(|limit| remarks.warn(limit));
    if number("pfd_margin_db").is_none() && settings.pfd.region.is_some() {
        remarks
            .warn("no flux reaches pfd.region: it is below the horizon, or behind every element");
    }
    if let Some(ratio) = number("demand_ratio_min").filter(|&ratio| ratio < 1.0 - ROUNDING) {
        remarks.warn(format!(
            "a demand is missed: the worst served gets {}% of what it asks",
            (1e3 * ratio).floor() / 10.0
        ));
    }
    if number("se_max").is_some_and(|most| most > BEST_MODEM) && !settings.as_published {
        remarks.note("some efficiencies pass the 9.3 bit/s/Hz that a 5G modem can reach; link.rate_model = \"nr\" gives a modem's rates");
    }
}

/// One warning for each kind among `warnings`, which come with the names of their cases. It quotes the
/// case whose first number is the greatest, or for a share of a demand the least.
fn once_each(warnings: Vec<(&str, String)>, cases: usize) -> Vec<String> {
    let severity = |text: &str| {
        let first = text.split([' ', '%']).find_map(|word| word.parse::<f64>().ok()).unwrap_or(0.0);
        if text.contains("of what it asks") { -first } else { first }
    };
    let mut kinds: Vec<Vec<(&str, String)>> = Vec::new();
    for warning in warnings {
        match kinds.iter_mut().find(|kind| remark_kind(&kind[0].1) == remark_kind(&warning.1)) {
            Some(kind) => kind.push(warning),
            None => kinds.push(vec![warning]),
        }
    }
    let merged = |kind: Vec<(&str, String)>| {
        let (name, text) =
            kind.iter().rev().max_by(|a, b| severity(&a.1).total_cmp(&severity(&b.1)))?;
        Some(match kind.len() {
            _ if cases == 1 => text.clone(),
            1 => format!("{name}: {text}"),
            alike => format!("in {alike} of {cases} cases, and at worst in {name}: {text}"),
        })
    };
    kinds.into_iter().filter_map(merged).collect()
}

impl Job {
    /// The summary, from each case's statistics.
    pub(crate) fn summarise(
        &self,
        statistics: Vec<CaseStatistics>,
        remarks: &mut Remarks,
    ) -> Vec<Record> {
        for (axis, key) in self.pipeline.swept.iter().enumerate() {
            if self.is_idle(axis, &statistics) {
                remarks.warn(format!(
                    "the sweep of {key} changes no result: its cases have the same rates"
                ));
            }
        }
        let (mut rows, mut warnings) = (Vec::new(), Vec::new());
        for (prepared, statistics) in self.cases.iter().zip(statistics) {
            let case = &prepared.case;
            let mut own =
                Remarks { warnings: Vec::from_iter(statistics.unserved), ..Remarks::default() };
            remark_on(&case.settings, &statistics.row, &mut own);
            own.notes.into_iter().for_each(|text| remarks.note(text));
            warnings.extend(own.warnings.into_iter().map(|text| (case.name.as_str(), text)));
            let mut row = Record::from_iter([("case".to_owned(), case.name.clone().into())]);
            row.extend(
                self.pipeline.swept.iter().map(|key| key.to_string()).zip(case.swept.clone()),
            );
            row.extend(case.own_values().map(|(key, value)| (key.to_owned(), value.clone())));
            row.extend(statistics.row);
            row.insert("element_gain_dbi".to_owned(), prepared.element_gain().map(to_db).into());
            if let Some((needed, held)) = prepared.element_areas_m2() {
                row.insert("element_area_m2".to_owned(), held.into());
                row.insert("element_area_needed_m2".to_owned(), needed.into());
            }
            rows.push(row);
        }
        once_each(warnings, self.cases.len()).into_iter().for_each(|text| remarks.warn(text));
        align(rows)
    }

    /// Whether cases that differ only along the sweep's `axis` always have the same statistics.
    fn is_idle(&self, axis: usize, statistics: &[CaseStatistics]) -> bool {
        let mut first_of = HashMap::new();
        for (prepared, own) in self.cases.iter().zip(statistics) {
            let mut others = prepared.case.swept.clone();
            others.remove(axis);
            let first = *first_of.entry((&prepared.case.variant, others)).or_insert(own);
            if !are_alike(&first.row, &own.row) {
                return false;
            }
        }
        first_of.len() < self.cases.len()
    }

    /// Writes the summary's two files.
    pub(crate) fn write_summary(&self, folder: &Path, rows: &[Record]) -> Result<()> {
        write_summary(folder, &self.summary_provenance(), rows)
    }

    /// The settings that all cases share.
    pub(crate) fn summary_provenance(&self) -> Provenance {
        let mut shared = self.cases[0].settings_for(Stage::Aggregate);
        for prepared in &self.cases[1..] {
            let other = prepared.settings_for(Stage::Aggregate);
            shared.retain(|key, value| other.get(key) == Some(value));
        }
        Provenance::new(Stage::Aggregate.name(), shared)
    }
}
