//! TOML text, read into checked values that remember their place.

use std::ops::Range;
use std::sync::Arc;

use haps_source::{Error, Place, Result, Text};
use serde_json::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Rerun;
use crate::search::search_table;
use crate::{KEYS, Key, Search};

/// A key with one value, or with a sweep's several.
#[derive(Clone, Debug)]
pub(crate) struct Entry<T = Value> {
    pub key: &'static Key,
    pub value: T,
    pub place: Place,
}

/// A `[[case]]`.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub name: String,
    pub place: Place,
    pub entries: Vec<Entry>,
}

/// What a pipeline file says.
#[derive(Default)]
pub(crate) struct Document {
    pub entries: Vec<Entry>,
    pub sweep: Vec<Entry<Vec<Value>>>,
    pub variants: Vec<Variant>,
    pub search: Option<Arc<Search>>,
    pub rerun: Option<Rerun>,
}

pub(crate) type Node<'a> = Spanned<DeValue<'a>>;

/// A dotted name, where it is written, and its value.
type Leaf<'a> = (String, Range<usize>, &'a Node<'a>);

struct Reader<'a> {
    text: &'a Text,
    locate: &'a dyn Fn(&str) -> String,
}

impl Document {
    /// `locate` turns a path as the file has it into one that can be opened.
    pub fn parse(text: &Text, locate: &dyn Fn(&str) -> String) -> Result<Self> {
        let root = DeTable::parse(&text.body).map_err(|error| {
            Error::input(format!("this is not valid TOML: {}", error.message()))
                .at(text.place(error.span().map_or(0, |span| span.start)))
                .help("text needs straight quotes, a decimal a point, and a path forward slashes")
        })?;
        let reader = Reader { text, locate };
        let mut document = Self::default();
        let mut plain = Vec::new();
        for (name, node) in root.get_ref() {
            match (name.get_ref().to_lowercase().as_str(), node.get_ref()) {
                ("sweep", DeValue::Table(table)) => {
                    let leaves = leaves_of(table, "");
                    document
                        .sweep
                        .extend(reader.entries(leaves, |key, node| reader.list(key, node))?);
                }
                ("case", DeValue::Array(cases)) => {
                    for case in cases.iter() {
                        document.variants.push(reader.variant(case)?);
                    }
                }
                ("optimize", _) if document.search.is_some() => {
                    let twice = Error::input("[optimize] is there twice");
                    return Err(twice.at(text.place(name.span().start)).help("join the two"));
                }
                ("optimize", _) => document.search = Some(search_table::read(text, node)?.into()),
                ("sweep" | "case", _) => {
                    return Err(Error::input(format!("`{}` has the wrong form", name.get_ref()))
                        .at(text.place(name.span().start))
                        .help(
                            "write [sweep] above lists of values, and [[case]] above each case",
                        ));
                }
                _ => collect_leaves(name.get_ref().to_string(), name.span(), node, &mut plain),
            }
        }
        document.entries = reader.entries(plain, |key, node| reader.value(key, node))?;
        Ok(document)
    }
}

fn leaves_of<'a>(table: &'a DeTable<'a>, prefix: &str) -> Vec<Leaf<'a>> {
    let mut leaves = Vec::new();
    for (name, node) in table {
        collect_leaves(format!("{prefix}{}", name.get_ref()), name.span(), node, &mut leaves);
    }
    leaves
}

fn collect_leaves<'a>(
    name: String,
    span: Range<usize>,
    node: &'a Node<'a>,
    into: &mut Vec<Leaf<'a>>,
) {
    let prefix = format!("{}.", name.to_lowercase());
    let is_section = || prefix == "own." || KEYS.iter().any(|key| key.name.starts_with(&prefix));
    match node.get_ref() {
        DeValue::Table(table) if !table.is_empty() || is_section() => {
            into.extend(leaves_of(table, &prefix));
        }
        _ => into.push((name, span, node)),
    }
}

impl Reader<'_> {
    fn entries<T>(
        &self,
        leaves: Vec<Leaf>,
        read: impl Fn(&Key, &Node) -> Result<T>,
    ) -> Result<Vec<Entry<T>>> {
        let mut entries: Vec<Entry<T>> = Vec::new();
        for (name, span, node) in leaves {
            let key = Key::find(&name).map_err(|error| error.at(self.text.place(span.start)))?;
            let place = self.text.place(node.span().start);
            if entries.iter().any(|entry| entry.key.name == key.name) {
                let twice = Error::input(format!("{} is set twice", key.name));
                return Err(twice.at(place).help("remove one of them"));
            }
            let value = read(key, node).map_err(|error| error.at(place.clone()))?;
            entries.push(Entry { key, value, place });
        }
        Ok(entries)
    }

    fn value(&self, key: &Key, node: &Node) -> Result<Value> {
        let value = key.check(&to_json(node.get_ref()));
        let value = value.map_err(|error| error.at(self.text.place(node.span().start)))?;
        key.with_paths(value, &|path| Ok((self.locate)(&haps_source::expand_home(path))))
    }

    fn list(&self, key: &Key, node: &Node) -> Result<Vec<Value>> {
        varying(key)?;
        match node.get_ref() {
            DeValue::Array(items) if !items.is_empty() => {
                items.iter().map(|item| self.value(key, item)).collect()
            }
            _ => Err(Error::input(format!("the sweep of {} is not a list of values", key.name))
                .help(format!("write \"{}\" = [first, second]", key.name))),
        }
    }

    fn variant(&self, node: &Node) -> Result<Variant> {
        let leaves =
            node.get_ref().as_table().map(|table| leaves_of(table, "")).unwrap_or_default();
        let (names, leaves): (Vec<_>, _) =
            leaves.into_iter().partition(|leaf| leaf.0.eq_ignore_ascii_case("name"));
        let (name, place) = match names[..] {
            [(_, _, node)] => (node.get_ref().as_str(), self.text.place(node.span().start)),
            _ => (None, self.text.place(node.span().start)),
        };
        let Some(name) = name else {
            return Err(Error::input("a case has no name").at(place).help("add name = \"…\""));
        };
        let entries = self.entries(leaves, |key, node| varying(key).and(self.value(key, node)))?;
        Ok(Variant { name: name.to_owned(), place, entries })
    }
}

fn varying(key: &Key) -> Result<()> {
    if key.is_shared() {
        return Err(Error::input(format!("{} cannot differ between cases", key.name))
            .help("set it once, outside [sweep] and [[case]]"));
    }
    Ok(())
}

/// What JSON cannot hold (nan, inf, a date, an overlong integer) becomes its text, which the
/// key's own check then refuses by name.
pub(crate) fn to_json(value: &DeValue) -> Value {
    match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
            .map_or_else(|_| integer.as_str().into(), Value::from),
        DeValue::Float(float) => {
            let finite = float.as_str().parse::<f64>().ok().filter(|x| x.is_finite());
            finite.map_or_else(|| float.as_str().into(), Value::from)
        }
        DeValue::Boolean(switch) => (*switch).into(),
        DeValue::Datetime(date) => date.to_string().into(),
        DeValue::Array(items) => items.iter().map(|item| to_json(item.get_ref())).collect(),
        DeValue::Table(_) => Value::Object(Default::default()),
    }
}
