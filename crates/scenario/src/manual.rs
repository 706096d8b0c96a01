//! The table of keys, written out for people and for editors.

use serde_json::{Value, json};

use crate::key::{Fallback, Kind};
use crate::{KEYS, Key, Values, show_value};

impl Key {
    /// The unit, which the name's ending gives.
    pub fn unit(&self) -> &'static str {
        const ENDINGS: [(&str, &str); 12] = [
            ("_km", "km"),
            ("_m", "m"),
            ("_deg", "°"),
            ("_dbm", "dBm"),
            ("_dbi", "dBi"),
            ("_db", "dB"),
            ("_ghz", "GHz"),
            ("_mhz", "MHz"),
            ("_dbm_hz", "dBm/Hz"),
            ("_watts", "W"),
            ("_mbps", "Mbit/s"),
            ("_wavelengths", "λ"),
        ];
        ENDINGS.iter().find(|(ending, _)| self.name.ends_with(ending)).map_or("", |found| found.1)
    }

    fn constant_default(&self) -> Option<Value> {
        matches!(self.fallback, Fallback::Is(_)).then(|| self.default_value(&Values::new()))?
    }

    fn default_in_words(&self) -> String {
        match self.fallback {
            Fallback::Rule(words, _) => words.to_owned(),
            _ => self.constant_default().map_or("not set".to_owned(), |value| show_value(&value)),
        }
    }

    fn meaning_in_full(&self) -> String {
        let conditions: Vec<_> = self.when.iter().map(|when| when.describe()).collect();
        match conditions.is_empty() {
            true => self.meaning.to_owned(),
            false => format!("{} Used when {}.", self.meaning, conditions.join("; and ")),
        }
    }
}

/// Every key with its unit, default and range, as Markdown tables.
pub fn key_manual() -> String {
    let section = |key: &Key| key.name.split_once('.').map_or("", |(section, _)| section);
    let mut sections: Vec<&str> = Vec::new();
    for name in KEYS.iter().map(section) {
        if !sections.contains(&name) {
            sections.push(name);
        }
    }
    let mut page = String::new();
    for name in sections {
        let heading = if name.is_empty() { "Top level".to_owned() } else { format!("`[{name}]`") };
        page += &format!(
            "\n### {heading}\n\n| Key | Unit | Default | Takes | Meaning |\n|---|---|---|---|---|\n"
        );
        for key in KEYS.iter().filter(|key| section(key) == name) {
            let cells = [key.default_in_words(), key.kind.describe(), key.meaning_in_full()];
            page += &format!("| `{}` | {} | {} |\n", key.name, key.unit(), cells.join(" | "));
        }
    }
    page
}

fn schema_of(kind: Kind) -> Value {
    let list = |kind| json!({"type": "array", "items": schema_of(kind)});
    let one_or_list = |kind| json!({"anyOf": [schema_of(kind), list(kind)]});
    let pair = json!({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2});
    match kind {
        Kind::Number(low, high) => json!({"type": "number", "minimum": low, "maximum": high}),
        Kind::Integer(low, high) => json!({"type": "integer", "minimum": low, "maximum": high}),
        Kind::IntegerPerBeam(low, high) => one_or_list(Kind::Integer(low, high)),
        Kind::NumberPerBeam(low, high) => one_or_list(Kind::Number(low, high)),
        Kind::Switch => json!({"type": "boolean"}),
        Kind::Choice(options) => json!({"type": "string", "enum": options}),
        Kind::Text | Kind::File => json!({"type": "string"}),
        Kind::Points(_) => json!({"type": "array", "items": pair, "minItems": 1}),
        Kind::Interval => pair,
        Kind::Names => one_or_list(Kind::Text),
    }
}

/// An object that holds `keys` in their sections and, if `dotted`, under their whole names too.
fn object(keys: &[&Key], dotted: bool, shape: impl Fn(&Key) -> Value) -> Value {
    let closed = || json!({"type": "object", "additionalProperties": false, "properties": {}});
    let mut root = closed();
    for key in keys {
        let mut schema = shape(key);
        schema["description"] = key.meaning_in_full().into();
        let properties = &mut root["properties"];
        let parts = key.name.split_once('.');
        if dotted || parts.is_none() {
            properties[key.name] = schema.clone();
        }
        if let Some((section, field)) = parts {
            if properties[section].is_null() {
                properties[section] = closed();
            }
            properties[section]["properties"][field] = schema;
        }
    }
    root
}

/// A JSON Schema (draft 7) of pipeline files.
pub fn json_schema() -> Value {
    let all: Vec<&Key> = KEYS.iter().collect();
    let varying: Vec<&Key> = KEYS.iter().filter(|key| !key.is_shared()).collect();
    let single = |key: &Key| {
        let mut schema = schema_of(key.kind);
        if let Some(default) = key.constant_default() {
            schema["default"] = default;
        }
        schema
    };
    let swept = |key: &Key| json!({"type": "array", "items": schema_of(key.kind), "minItems": 1});
    let mut case = object(&varying, true, single);
    case["properties"]["name"] =
        json!({"type": "string", "description": "Names the case's folder and curve."});
    case["required"] = json!(["name"]);
    let mut root = object(&all, false, single);
    root["properties"]["sweep"] = object(&varying, true, swept);
    root["properties"]["case"] = json!({"type": "array", "items": case});
    root["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    root["title"] = "haps pipeline".into();
    root
}
