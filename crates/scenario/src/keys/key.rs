//! What a key is: its type, its default, and when a case uses it.

use haps_source::{Error, Result, did_you_mean};
use serde_json::Value;

use crate::keys::own::{can_hold, own_key, own_name};
use crate::{KEYS, Stage, Values};

/// The values that a key takes. Ranges include both ends.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Number(f64, f64),
    Integer(u64, u64),
    /// One integer for every beam, or a list with one per beam.
    IntegerPerBeam(u64, u64),
    /// One number for every beam, or a list with one per beam.
    NumberPerBeam(f64, f64),
    Switch,
    Choice(&'static [&'static str]),
    Text,
    File,
    /// A file or a folder, or a list of them.
    Files,
    /// `[[x, y], ...]`, each within ± the bound.
    Points(f64),
    /// `[low, high]`.
    Interval,
    /// A key, or a list of keys.
    Names,
    /// A text, or a list of them.
    Texts,
    /// A column of the summary, or a list of them, which is held as one text with commas.
    Columns,
    /// A number, a switch or text, or a list of them, for a variable of the user's own.
    Own,
}

/// The value of a key that is not given.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fallback {
    Unset,
    /// A JSON literal.
    Is(&'static str),
    /// Depends on other keys: the rule in words, and as a function of the values so far.
    Rule(&'static str, fn(&Values) -> Option<Value>),
}

/// A condition on other keys.
#[derive(Clone, Copy, Debug)]
pub(crate) enum When {
    Among(&'static str, &'static [&'static str]),
    Given(&'static str),
    Absent(&'static str),
    /// A switch that is true.
    On(&'static str),
    Any(&'static [When]),
}

/// One setting.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// The key as a pipeline spells it, such as `link.carrier_ghz`.
    pub name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) fallback: Fallback,
    /// A case uses the key when all of these hold.
    pub(crate) when: &'static [When],
    /// The first stage that reads it under the default methods; `None` if no table depends on it.
    pub stage: Option<Stage>,
    /// What the key sets, in the words of the manual.
    pub meaning: &'static str,
}

impl When {
    pub(crate) fn holds(&self, values: &Values) -> bool {
        match *self {
            Self::Among(key, options) => options.contains(&word(values, key)),
            Self::Given(key) => values.contains_key(key),
            Self::Absent(key) => !values.contains_key(key),
            Self::On(key) => values.get(key) == Some(&Value::Bool(true)),
            Self::Any(conditions) => conditions.iter().any(|when| when.holds(values)),
        }
    }

    pub(crate) fn describe(&self) -> String {
        match *self {
            Self::Among(key, options) => format!("{key} is {}", options.join(" or ")),
            Self::Given(key) => format!("{key} is set"),
            Self::Absent(key) => format!("{key} is not set"),
            Self::On(key) => format!("{key} is true"),
            Self::Any(all) => all.iter().map(Self::describe).collect::<Vec<_>>().join(", or "),
        }
    }
}

/// The text value of `key`, or nothing.
pub(crate) fn word<'a>(values: &'a Values, key: &str) -> &'a str {
    values.get(key).and_then(Value::as_str).unwrap_or_default()
}

/// A value as a user would write it, without quotes or a trailing `.0`.
pub fn show_value(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or(0.0).to_string(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(show_value).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

impl Key {
    /// The key of this name, in any letter case. After `own.` any name will do, and its case counts.
    pub fn find(name: &str) -> Result<&'static Self> {
        if let Some(variable) = own_name(name) {
            return own_key(variable);
        }
        KEYS.iter().find(|key| key.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let near = did_you_mean(name, KEYS.iter().map(|key| key.name));
            Error::input(format!("unknown key `{name}`")).help(format!(
                "{near}`haps keys WORD` finds a key, and `haps list --keys` shows them all"
            ))
        })
    }

    /// Whether the key's value is the path of a file.
    pub fn is_file(&self) -> bool {
        matches!(self.kind, Kind::File)
    }

    /// `value`, with each path that it holds as `change` makes it.
    pub(crate) fn with_paths(
        &self,
        value: Value,
        change: &dyn Fn(&str) -> Result<String>,
    ) -> Result<Value> {
        match (self.kind, value) {
            (Kind::File | Kind::Files, Value::String(path)) => change(&path).map(Value::from),
            (Kind::Files, Value::Array(paths)) => {
                paths.into_iter().map(|path| self.with_paths(path, change)).collect()
            }
            (_, value) => Ok(value),
        }
    }

    /// Whether it belongs to the whole pipeline, and so cannot differ between cases.
    pub(crate) fn is_shared(&self) -> bool {
        self.stage.is_none()
    }

    pub(crate) fn default_value(&self, values: &Values) -> Option<Value> {
        match self.fallback {
            Fallback::Unset => None,
            Fallback::Is(json) => self.kind.admit(&serde_json::from_str(json).ok()?),
            Fallback::Rule(_, rule) => self.kind.admit(&rule(values)?),
        }
    }

    /// `value` in its one canonical form, so that `50` and `50.0` share a cache entry.
    pub(crate) fn check(&self, value: &Value) -> Result<Value> {
        self.kind.admit(value).ok_or_else(|| {
            let (name, shown) = (self.name, show_value(value));
            let error = Error::input(format!("{name} cannot be `{shown}`"));
            let wanted = self.kind.describe();
            match (self.kind, value) {
                (_, quoted)
                    if unquoted(quoted).is_some_and(|bare| self.kind.admit(&bare).is_some()) =>
                {
                    Error::input(format!("{name} is in quotes, which makes it text"))
                        .help(format!("remove the quotes: it takes {wanted}"))
                }
                (Kind::Choice(options), Value::String(text)) => {
                    let near = did_you_mean(text, options.iter().copied());
                    error.help(format!("{near}it takes {wanted}"))
                }
                (Kind::Number(..) | Kind::Integer(..) | Kind::Choice(_), Value::Array(_)) => {
                    error.help(format!("give {wanted}; a list of values belongs under [sweep]"))
                }
                _ => error.help(format!("give {wanted}")),
            }
        })
    }
}

/// `value` with each text read as the number, switch or list that it spells.
fn unquoted(value: &Value) -> Option<Value> {
    match value {
        Value::String(text) => serde_json::from_str(text).ok(),
        Value::Array(items) => items.iter().map(unquoted).collect(),
        other => Some(other.clone()),
    }
}

impl Kind {
    pub(crate) fn admit(self, value: &Value) -> Option<Value> {
        let each = |kind: Self| -> Option<Value> {
            let items = value.as_array().filter(|items| !items.is_empty())?;
            items.iter().map(|item| kind.admit(item)).collect()
        };
        let pair = |of: &Value, bound: f64| -> Option<Value> {
            let items = of.as_array().filter(|items| items.len() == 2)?;
            items.iter().map(|item| Self::Number(-bound, bound).admit(item)).collect()
        };
        match self {
            // Adding zero turns −0 into 0.
            Self::Number(low, high) => {
                value.as_f64().filter(|x| (low..=high).contains(x)).map(|x| (x + 0.0).into())
            }
            Self::Integer(low, high) => {
                let whole = || value.as_f64().filter(|x| x.fract() == 0.0 && *x >= 0.0);
                let integer = value.as_u64().or_else(|| whole().map(|x| x as u64))?;
                (low..=high).contains(&integer).then(|| integer.into())
            }
            Self::IntegerPerBeam(low, high) => {
                Self::Integer(low, high).admit(value).or_else(|| each(Self::Integer(low, high)))
            }
            Self::NumberPerBeam(low, high) => {
                Self::Number(low, high).admit(value).or_else(|| each(Self::Number(low, high)))
            }
            Self::Switch => value.as_bool().map(Value::from),
            Self::Choice(options) => {
                let text = value.as_str()?.trim();
                options.iter().find(|option| option.eq_ignore_ascii_case(text)).map(|&o| o.into())
            }
            Self::Text => value.is_string().then(|| value.clone()),
            Self::File => value.as_str().filter(|path| !path.is_empty()).map(Value::from),
            Self::Files => Self::File.admit(value).or_else(|| each(Self::File)),
            Self::Points(bound) => {
                let points = value.as_array().filter(|points| !points.is_empty())?;
                points.iter().map(|point| pair(point, bound)).collect()
            }
            Self::Interval => pair(value, 1e12).filter(|ends| ends[0].as_f64() < ends[1].as_f64()),
            Self::Own => can_hold(value).then(|| value.clone()),
            Self::Columns => {
                let names = Self::Texts.admit(value)?;
                let names: Vec<&str> = names.as_array()?.iter().filter_map(Value::as_str).collect();
                (!names.is_empty()).then(|| names.join(",").into())
            }
            Self::Names | Self::Texts => match value {
                Value::String(_) => Some(vec![value.clone()].into()),
                Value::Array(names) if names.is_empty() => Some(value.clone()),
                _ => each(Self::Text),
            },
        }
    }

    pub(crate) fn describe(self) -> String {
        let per_beam = |kind: Self| format!("{}, or a list with one per beam", kind.describe());
        match self {
            Self::Number(_, high) if high > 1e30 => "a finite number".into(),
            Self::Number(low, high) => format!("a finite number from {low} to {high}"),
            Self::Integer(low, high) => format!("a whole number from {low} to {high}"),
            Self::IntegerPerBeam(low, high) => per_beam(Self::Integer(low, high)),
            Self::NumberPerBeam(low, high) => per_beam(Self::Number(low, high)),
            Self::Switch => "true or false".into(),
            Self::Choice(options) => format!("one of {}", options.join(", ")),
            Self::Text => "text".into(),
            Self::File => "a path".into(),
            Self::Files => "a path, or a list of paths".into(),
            Self::Points(bound) => format!("[[x, y], ...], each within ±{bound}"),
            Self::Interval => "[low, high], with low below high".into(),
            Self::Names => "a key or `case`, or a list of them".into(),
            Self::Own => "a finite number, true or false, text, or a list of those".into(),
            Self::Columns => "a column of the summary, or a list of them".into(),
            Self::Texts => "text, or a list of texts".into(),
        }
    }
}
