//! JSON documents whose long list is handed on an item at a time, and never held whole.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// Takes an item, and says whether to go on.
type Take<'a> = &'a mut dyn FnMut(Value) -> bool;

/// A list, or an object with a list of `features`. What is left of it has an empty list there.
struct Listing<'a>(Take<'a>);

impl<'de> DeserializeSeed<'de> for Listing<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Value, D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Listing<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object or a list")
    }

    fn visit_unit<E: Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        while let Some(item) = items.next_element()? {
            if !self.0(item) {
                return Err(Error::custom("stopped"));
            }
        }
        Ok(Value::Array(Vec::new()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Value, A::Error> {
        let mut rest = Map::new();
        while let Some(name) = members.next_key::<String>()? {
            let value = match name.eq_ignore_ascii_case("features") {
                true => members.next_value_seed(Listing(&mut *self.0))?,
                false => members.next_value()?,
            };
            rest.insert(name, value);
        }
        Ok(Value::Object(rest))
    }
}

/// What a document gives.
pub(crate) enum Piece {
    Item(Value),
    /// All but its items, after them.
    Rest(Value),
}

/// Hands on the pieces of every document in `text`, until `take` says to stop. serde_json bounds the
/// nesting at 128.
pub(crate) fn read(text: &str, take: &mut dyn FnMut(Piece) -> bool) -> serde_json::Result<()> {
    let mut reader = serde_json::Deserializer::from_reader(text.as_bytes());
    // On a slice, each error of `end` would count the lines from the start.
    while reader.end().is_err() {
        let rest = reader.deserialize_any(Listing(&mut |item| take(Piece::Item(item))))?;
        if !take(Piece::Rest(rest)) {
            break;
        }
    }
    Ok(())
}
