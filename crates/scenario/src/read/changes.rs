//! `--set` and `--sweep` arguments, read into checked values that remember their place.

use haps_source::{Error, Place, Result, expand_home};
use serde_json::Value;
use toml::de::DeValue;

use crate::Key;
use crate::keys::key::Kind;
use crate::read::document::{Entry, to_json};

const SWEEP_FORM: &str = "--sweep KEY=A,B,C";

/// What the caller changes in a pipeline.
pub(crate) struct Changes {
    pub overrides: Vec<Entry>,
    pub sweeps: Vec<Entry<Vec<Value>>>,
    /// Values for keys that nothing else sets.
    pub implied: Vec<Entry>,
}

impl Changes {
    pub fn parse(overrides: &[impl AsRef<str>], sweeps: &[impl AsRef<str>]) -> Result<Self> {
        let mut changes = Self { overrides: Vec::new(), sweeps: Vec::new(), implied: Vec::new() };
        for argument in overrides {
            changes.overrides.push(entry("--set KEY=VALUE", argument.as_ref(), value)?);
        }
        for argument in sweeps {
            let axis = entry(SWEEP_FORM, argument.as_ref(), values)?;
            let name = axis.key.name;
            let clash = if changes.overrides.iter().any(|entry| entry.key.name == name) {
                Error::input(format!("{name} is in both --set and --sweep")).help("remove one")
            } else if changes.sweeps.iter().any(|earlier| earlier.key.name == name) {
                Error::input(format!("{name} is swept twice")).help("put its values in one --sweep")
            } else {
                changes.sweeps.push(axis);
                continue;
            };
            return Err(clash.at(axis.place));
        }
        Ok(changes)
    }

    pub fn of_overrides(overrides: &[&str]) -> Result<Self> {
        Self::parse(overrides, &[""; 0])
    }
}

/// Reads `KEY=TEXT`. `form` is the option, and how it is written.
fn entry<T>(form: &str, argument: &str, read: fn(&Key, &str) -> Result<T>) -> Result<Entry<T>> {
    let option = form.split(' ').next().unwrap_or_default();
    let place = Place::named(format!("{option} {argument}"));
    let here = |error: Error| error.at(place.clone());
    let Some((name, text)) = argument.split_once('=') else {
        let error = Error::input(format!("`{argument}` has no value"));
        return Err(here(error.help(format!("write {form}"))));
    };
    let key = Key::find(name.trim()).map_err(here)?;
    let value = read(key, text.trim()).map_err(here)?;
    Ok(Entry { key, value, place })
}

/// TOML, or else a bare string.
fn value(key: &Key, text: &str) -> Result<Value> {
    let parsed = DeValue::parse(text).ok().map(|node| to_json(node.get_ref()));
    // `title=2024` means the text.
    let wants_text = matches!(key.kind, Kind::Text | Kind::File)
        || (matches!(key.kind, Kind::Files) && !text.starts_with('['));
    let value = parsed.filter(|value| !wants_text || value.is_string());
    key.with_paths(key.check(&value.unwrap_or_else(|| text.into()))?, &|path| Ok(expand_home(path)))
}

fn values(key: &Key, text: &str) -> Result<Vec<Value>> {
    let name = key.name;
    if key.is_shared() {
        return Err(Error::input(format!("{name} cannot differ between cases"))
            .help("give it one value, with --set"));
    }
    let items = split_at_commas(text)?;
    if items.contains(&"") {
        return Err(Error::input(format!("the sweep of {name} has an empty value"))
            .help(format!("write {SWEEP_FORM}, with no spaces and no spare comma")));
    }
    let values: Result<_> = items.iter().map(|item| value(key, item)).collect();
    if values.is_err() && items.len() == 1 && text.starts_with('[') {
        return Err(Error::input(format!("{name} cannot be `{text}`")).help(format!(
            "write {SWEEP_FORM}, with no brackets around the values; each is {}",
            key.kind.describe()
        )));
    }
    values
}

/// Splits at the commas outside brackets and quotes. An apostrophe inside a bare word is no quote.
fn split_at_commas(text: &str) -> Result<Vec<&str>> {
    let mut items = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut quote = None;
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        match (quote, character) {
            (Some('"'), '\\') => drop(characters.next()),
            (Some(open), _) if character == open => quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') if depth > 0 || text[start..at].trim().is_empty() => {
                quote = Some(character);
            }
            (None, '[') => depth += 1,
            (None, ']') => depth = depth.saturating_sub(1),
            (None, ',') if depth == 0 => {
                items.push(text[start..at].trim());
                start = at + 1;
            }
            (None, _) => {}
        }
    }
    if let Some(open) = quote.or((depth > 0).then_some('[')) {
        return Err(Error::input(format!("a `{open}` is never closed"))
            .help("close it, or put the value that holds it in quotes"));
    }
    items.push(text[start..].trim());
    Ok(items)
}

#[cfg(test)]
mod tests {
    #[track_caller]
    fn check(text: &str, items: &[&str]) {
        assert_eq!(super::split_at_commas(text).unwrap(), items);
    }

    #[test]
    fn only_commas_outside_brackets_and_quotes_split() {
        check("1, 2,3", &["1", "2", "3"]);
        check("[[0,1],[2,3]],[[4,5]]", &["[[0,1],[2,3]]", "[[4,5]]"]);
        check(r#""a,\",b", 'c,\',d"#, &[r#""a,\",b""#, r"'c,\'", "d"]);
        check(r#"["],"],x"#, &[r#"["],"]"#, "x"]);
        check("l'été.csv,d'or.csv", &["l'été.csv", "d'or.csv"]);
    }
}
