//! The user's own variables: keys that begin with `own.`, which only callbacks read.

use std::sync::{Mutex, PoisonError};

use haps_source::{Error, Result};
use serde_json::{Map, Value};

use crate::keys::key::{Fallback, Kind};
use crate::{Case, KEYS, Key, Stage};

const PREFIX: &str = "own.";

/// `name` without the prefix, which may be in any letter case; `None` if it has none.
pub(crate) fn own_name(name: &str) -> Option<&str> {
    let (start, rest) = name.split_at_checked(PREFIX.len())?;
    start.eq_ignore_ascii_case(PREFIX).then_some(rest)
}

/// The key of the variable `name`. Keys last as long as the process, so each name is made once.
pub(crate) fn own_key(name: &str) -> Result<&'static Key> {
    static MADE: Mutex<Vec<&'static Key>> = Mutex::new(Vec::new());
    let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    if name.is_empty() || name.len() > 60 || !name.chars().all(is_plain) {
        return Err(Error::input(format!("`{PREFIX}{name}` cannot be the name of a variable"))
            .help("after the prefix, give up to 60 letters, digits and underscores, as in own.loading_db"));
    }
    let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(key) = made.iter().find(|key| own_name(key.name) == Some(name)) {
        return Ok(key);
    }
    let key = Box::leak(Box::new(Key {
        name: format!("{PREFIX}{name}").leak(),
        kind: Kind::Own,
        fallback: Fallback::Unset,
        when: &[],
        stage: Some(Stage::Schedule),
        meaning: "A variable of your own, which callbacks get in `drop.parameters`.",
    }));
    made.push(key);
    Ok(key)
}

/// Whether a variable can hold `value`. What TOML calls nan or inf arrives as that text.
pub(crate) fn can_hold(value: &Value) -> bool {
    match value {
        Value::Bool(_) | Value::Number(_) => true,
        Value::String(text) => !["nan", "inf"].contains(&text.trim_start_matches(['+', '-'])),
        Value::Array(items) => items.iter().all(can_hold),
        Value::Null | Value::Object(_) => false,
    }
}

impl Case {
    /// The keys that begin with `own.`, with their values.
    pub fn own_values(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.values
            .iter()
            .map(|(&key, value)| (key, value))
            .filter(|entry| own_name(entry.0).is_some())
    }

    /// Every key of the table, and then the keys of this case's own variables.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static Key> {
        KEYS.iter().chain(self.own_values().filter_map(|(name, _)| Key::find(name).ok()))
    }

    /// The user's own variables by their names without the prefix `own.`, as callbacks get them.
    pub fn parameters(&self) -> Map<String, Value> {
        self.own_values()
            .map(|(key, value)| (key[PREFIX.len()..].to_owned(), value.clone()))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::{Library, Pipeline, Values};

    #[test]
    fn a_candidate_and_its_written_file_keep_the_variables() {
        let pipeline =
            Pipeline::from_text("study", "", &["own.Größe=0.5", "own.a.b=[1, 2]"]).unwrap();
        let candidate = pipeline.candidate(&Values::from([("users.count", 4.into())])).unwrap();
        let folder = std::env::temp_dir().join(format!("haps-variables-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        candidate.write_case(&folder, "best.toml", "").unwrap();
        let written =
            Pipeline::open(folder.join("best.toml").to_str(), &[""; 0], Library::default());
        std::fs::remove_dir_all(&folder).unwrap();
        for pipeline in [candidate, written.unwrap()] {
            let variables = Value::from(pipeline.cases[0].parameters());
            assert_eq!(variables, json!({"Größe": 0.5, "a.b": [1, 2]}));
        }
    }
}
