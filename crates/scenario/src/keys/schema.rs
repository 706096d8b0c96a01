//! The table of keys as a JSON Schema, for editors.
//!
//! Each name stands under `properties`, which editors complete from, and again under
//! `patternProperties` in any letter case, as haps reads it.

use serde_json::{Value, json};

use crate::keys::key::Kind;
use crate::search::search_table::{
    DEFAULT_EVALUATIONS, DEPTH_M, EVALUATIONS, PROFILE, RADIUS_M, end_kind,
};
use crate::{KEYS, Key};

/// A regular expression for `word` in any letter case. JSON Schema has no flag for that.
fn in_any_case(word: &str) -> String {
    let letter = |c: char| match c {
        'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
        '.' => r"\.".to_owned(),
        _ => c.to_string(),
    };
    word.chars().map(letter).collect()
}

fn schema_of(kind: Kind) -> Value {
    let list = |kind, least| json!({"type": "array", "items": schema_of(kind), "minItems": least});
    let one_or_list = |kind, least| json!({"anyOf": [schema_of(kind), list(kind, least)]});
    let pair = |bound: f64| json!({"type": "array", "items": schema_of(Kind::Number(-bound, bound)), "minItems": 2, "maxItems": 2});
    match kind {
        Kind::Number(low, high) => json!({"type": "number", "minimum": low, "maximum": high}),
        Kind::Integer(low, high) => json!({"type": "integer", "minimum": low, "maximum": high}),
        Kind::IntegerPerBeam(low, high) => one_or_list(Kind::Integer(low, high), 1),
        Kind::NumberPerBeam(low, high) => one_or_list(Kind::Number(low, high), 1),
        Kind::Switch => json!({"type": "boolean"}),
        Kind::Choice(options) => {
            let words: Vec<String> = options.iter().map(|option| in_any_case(option)).collect();
            let pattern = format!(r"^\s*({})\s*$", words.join("|"));
            json!({"type": "string", "anyOf": [{"enum": options}, {"pattern": pattern}]})
        }
        Kind::Text => json!({"type": "string"}),
        Kind::File => json!({"type": "string", "minLength": 1}),
        Kind::Own => json!({"type": ["number", "boolean", "string", "array"]}),
        Kind::Columns => one_or_list(Kind::Text, 1),
        Kind::Files => one_or_list(Kind::File, 1),
        Kind::Points(bound) => json!({"type": "array", "items": pair(bound), "minItems": 1}),
        Kind::Interval => pair(1e12),
        // With no names, every dimension takes its usual role.
        Kind::Names | Kind::Texts => one_or_list(Kind::Text, 0),
    }
}

/// An object with no members but those that it is given, at the JSON pointer `place`.
struct Object {
    place: String,
    schema: Value,
}

impl Object {
    fn at(place: String) -> Self {
        let schema = json!({"type": "object", "additionalProperties": false, "properties": {}, "patternProperties": {}});
        Self { place, schema }
    }

    fn place_of(&self, name: &str) -> String {
        format!("{}/properties/{name}", self.place)
    }

    fn add(&mut self, name: &str, schema: Value) {
        self.schema["properties"][name] = schema;
        self.add_alias(name, &self.place_of(name));
    }

    /// Lets `name`, in any letter case, stand for the schema at `place`.
    fn add_alias(&mut self, name: &str, place: &str) {
        self.schema["patternProperties"][format!("^{}$", in_any_case(name))] =
            json!({"$ref": place});
    }

    /// Adds the section `own`, and its keys under their whole names. Each has the schema `value`.
    fn add_variables(&mut self, value: &Value) {
        let nested = json!({"anyOf": [value, {"type": "object"}]});
        self.add("own", json!({"type": "object", "additionalProperties": nested, "description": "Variables of your own, for callbacks."}));
        self.schema["patternProperties"][format!("^{}.", in_any_case("own."))] = value.clone();
    }

    /// Adds `keys` in their sections, and under their whole names. Editors offer those only where
    /// they are `usual`.
    fn add_keys(&mut self, keys: &[&Key], usual: bool, shape: impl Fn(&Key) -> Value) {
        let mut sections: Vec<(&str, Self)> = Vec::new();
        for key in keys {
            let mut schema = shape(key);
            schema["description"] = key.meaning_in_full().into();
            let Some((name, field)) = key.name.split_once('.') else {
                self.add(key.name, schema);
                continue;
            };
            let index =
                sections.iter().position(|section| section.0 == name).unwrap_or_else(|| {
                    sections.push((name, Self::at(self.place_of(name))));
                    sections.len() - 1
                });
            let section = &mut sections[index].1;
            if usual {
                self.schema["properties"][key.name] = schema.clone();
            }
            section.add(field, schema);
            self.add_alias(key.name, &section.place_of(field));
        }
        for (name, section) in sections {
            self.add(name, section.schema);
        }
    }
}

/// The `[optimize]` table, at the JSON pointer `place`.
fn search_schema(place: String) -> Value {
    let range = |end: Value| json!({"type": "array", "items": end, "minItems": 2, "maxItems": 2});
    let mut search = Object::at(place);
    for goal in ["maximize", "minimize"] {
        search.add(goal, json!({"type": "string", "description": "A column of the summary."}));
    }
    let mut evaluations = schema_of(EVALUATIONS);
    evaluations["default"] = DEFAULT_EVALUATIONS.into();
    search.add("evaluations", evaluations);
    // An editor may hand on TOML's inf as text or as null.
    let limits = range(json!({"type": ["number", "string", "null"]}));
    search.add("require", json!({"type": "object", "additionalProperties": limits}));

    let mut vary = Object::at(search.place_of("vary"));
    let mut cylinder = Object::at(format!("{}/properties/profile_m", vary.place_of("array")));
    cylinder.add("radius_m", schema_of(RADIUS_M));
    cylinder.add("depth_m", schema_of(DEPTH_M));
    cylinder.schema["minProperties"] = 2.into();
    let keys: Vec<&Key> =
        KEYS.iter().filter(|key| key.name == PROFILE || end_kind(key).is_some()).collect();
    vary.add_keys(&keys, true, |key| match end_kind(key) {
        Some(kind) => range(schema_of(kind)),
        None => cylinder.schema.clone(),
    });
    search.add("vary", vary.schema);
    search.schema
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
    let swept = |key: &Key| json!({"type": "array", "items": schema_of(key.kind), "minItems": 1, "uniqueItems": true});
    let mut root = Object::at("#".to_owned());
    root.add_keys(&all, false, single);
    root.add_variables(&schema_of(Kind::Own));

    let mut sweep = Object::at(root.place_of("sweep"));
    sweep.add_keys(&varying, true, swept);
    sweep.add_variables(&json!({"type": "array", "items": schema_of(Kind::Own), "minItems": 1}));
    root.add("sweep", sweep.schema);

    let mut case = Object::at(format!("{}/items", root.place_of("case")));
    case.add_keys(&varying, true, single);
    case.add_variables(&schema_of(Kind::Own));
    case.add("name", json!({"type": "string", "minLength": 1, "description": "Names the case's folder and curve."}));
    // `required` knows one spelling: this says that not every member is something else.
    let nameless =
        json!({"propertyNames": {"not": {"pattern": format!("^{}$", in_any_case("name"))}}});
    case.schema["anyOf"] = json!([{"required": ["name"]}, {"not": nameless}]);
    root.add("case", json!({"type": "array", "items": case.schema}));

    root.add("optimize", search_schema(root.place_of("optimize")));

    root.schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    root.schema["title"] = "haps pipeline".into();
    root.schema
}
