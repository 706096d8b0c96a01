//! Some of the cases of a finished run.

use haps_aggregate::Frame;
use haps_scenario::{Case, Key, Pipeline, show_value};
use haps_source::{Error, Result};
use haps_tables::Record;
use serde_json::Value;

use crate::publish::finished::CASE;
use crate::{Job, Outcome};

/// Stands for the name of a case's `[[case]]`.
const VARIANT: &str = "[[case]]";

fn value_in(pipeline: &Pipeline, case: &Case, key: &str) -> Value {
    match pipeline.swept.iter().position(|swept| *swept == key) {
        Some(axis) => case.swept[axis].clone(),
        None if key == CASE => case.name.clone().into(),
        None if key == VARIANT => case.variant.clone().into(),
        None => case.values.get(key).cloned().unwrap_or_default(),
    }
}

/// The key that `name` stands for, which may be the last part of a swept key.
fn key_named(pipeline: &Pipeline, name: &str) -> Result<&'static str> {
    let ends_so = |key: &&str| key.rsplit('.').next() == Some(name);
    match Vec::from_iter(pipeline.swept.iter().copied().filter(ends_so))[..] {
        _ if name == CASE => Ok(CASE),
        [] => Ok(Key::find(name)?.name),
        [key] => Ok(key),
        ref several => Err(Error::input(format!("`{name}` may be {}", several.join(" or ")))
            .help("give the whole key, in a dict")),
    }
}

/// For each case, whether its value of `key` is `wanted`, or in that list.
fn matches(pipeline: &Pipeline, key: &str, wanted: &Value) -> Result<Vec<bool>> {
    let readings: &[&str] = if key == CASE { &[CASE, VARIANT] } else { &[key] };
    let of_case = |case| readings.iter().map(move |key| value_in(pipeline, case, key));
    let values: Vec<Value> = pipeline.cases.iter().flat_map(of_case).collect();
    let frame =
        |values: &[Value]| Frame::of_keys(values.len(), &[key], |row, _| values[row].clone());
    let (held, whole) = (frame(&values)?, std::slice::from_ref(wanted));
    // Some keys take a list as one value.
    let choices = match wanted {
        Value::Array(items)
            if !items.is_empty() && frame(whole)?.partners(&held, &[key])?[0].is_none() =>
        {
            items
        }
        _ => whole,
    };
    let asked = frame(choices)?;
    if let Some(absent) = asked.partners(&held, &[key])?.iter().position(Option::is_none) {
        let firsts = held.groups(&[key])?.into_iter().map(|rows| &values[rows[0]]);
        let all: Vec<String> = firsts.filter(|value| !value.is_null()).map(show_value).collect();
        let cure = match all.len() {
            0 => "remove it: this run does not use that key".to_owned(),
            1..=20 => format!("its values are {}", all.join(", ")),
            _ => {
                format!("its values are {} and more, which the summary shows", all[..20].join(", "))
            }
        };
        return Err(Error::input(format!("no case has {key} = {}", show_value(&choices[absent])))
            .help(cure));
    }
    let partners = held.partners(&asked, &[key])?;
    Ok(partners.chunks(readings.len()).map(|own| own.iter().any(Option::is_some)).collect())
}

impl Outcome {
    /// The places of the cases that meet all `conditions`, of which there is at least one. A condition is a
    /// key or `case`, with a value or a list of values to choose from.
    #[doc(hidden)]
    pub fn cases_where(&self, conditions: &Record) -> Result<Vec<usize>> {
        let pipeline = &self.job.pipeline;
        let mut kept: Vec<usize> = (0..pipeline.cases.len()).collect();
        for (name, wanted) in conditions {
            let is_met = matches(pipeline, key_named(pipeline, name)?, wanted)?;
            kept.retain(|&case| is_met[case]);
        }
        if kept.is_empty() {
            let each =
                conditions.iter().map(|(name, wanted)| format!("{name} = {}", show_value(wanted)));
            return Err(Error::input(format!(
                "no case has {} at once",
                Vec::from_iter(each).join(" and ")
            ))
            .help("remove one condition; the summary shows the cases"));
        }
        Ok(kept)
    }

    /// The outcome of the cases at these `places`. It reads this one's files, so this one must outlive it.
    /// Its cases may be no whole sweep, which a record cannot describe, so only this one can be saved.
    #[doc(hidden)]
    pub fn only(&self, places: &[usize]) -> Result<Self> {
        fn pick<T: Clone>(all: &[T], places: &[usize]) -> Vec<T> {
            places.iter().map(|&place| all[place].clone()).collect()
        }
        if places.is_empty() || places.iter().any(|&place| place >= self.summary.len()) {
            return Err(Error::input(format!("the run has no cases at the places {places:?}")));
        }
        let Job { pipeline, cases, remarks, inputs } = &self.job;
        let job = Job {
            pipeline: Pipeline { cases: pick(&pipeline.cases, places), ..pipeline.clone() },
            cases: pick(cases, places),
            remarks: remarks.clone(),
            inputs: inputs.clone(),
        };
        Ok(Self {
            job,
            summary: pick(&self.summary, places),
            remarks: self.remarks.clone(),
            timings: self.timings.clone(),
            tables: pick(&self.tables, places),
            files: self.files.clone(),
            _hold: Default::default(),
        })
    }
}
