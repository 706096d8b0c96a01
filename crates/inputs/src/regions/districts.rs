//! Polygons that have names.

use std::collections::{HashMap, HashSet};

use haps_source::{Error, Place, Result, count, printable};

use crate::regions::features::{Features, Part, listed};
use crate::regions::shapes::Polygon;

/// Words for a name, in the languages of the usual sources of boundaries.
const NAME_WORDS: [&str; 7] = ["name", "nombre", "nom", "nome", "naam", "navn", "gen"];

/// The named areas of a file.
#[derive(Clone, Debug)]
pub struct Districts {
    /// Each name with its polygons, in the order of the file. Features that share a name are one district.
    pub areas: Vec<(String, Vec<Polygon>)>,
    /// The attribute that was taken, and what was left out.
    pub notes: Vec<String>,
    /// What may be wrong in the file.
    pub warnings: Vec<String>,
}

/// The attribute that surely names the features: the one called `name`, or else of those whose own names
/// say so, the only one that has the most different values.
fn usual_attribute(areas: &Features) -> Option<usize> {
    let lower: Vec<String> = areas.names.iter().map(|name| name.to_lowercase()).collect();
    let values = |column: usize| {
        let cells = areas.attributes.iter().filter_map(|row| row.get(column));
        cells.filter(|cell| !cell.is_empty()).collect::<HashSet<_>>().len()
    };
    let is_exact = |name: &String| NAME_WORDS.contains(&name.as_str());
    if let Some(column) = lower.iter().position(is_exact).filter(|&column| values(column) > 0) {
        return Some(column);
    }
    let says_name =
        |&column: &usize| NAME_WORDS[..3].iter().any(|word| lower[column].contains(word));
    let named: Vec<usize> = (0..lower.len()).filter(says_name).collect();
    let most = named.iter().map(|&column| values(column)).max().filter(|&most| most > 0)?;
    let mut best = named.into_iter().filter(|&column| values(column) == most);
    best.next().filter(|_| best.next().is_none())
}

impl Districts {
    /// Reads polygons in any form that a [`Boundary`](crate::Boundary) takes. They are named by `attribute`,
    /// which is set as the `part` is, or else by the one that is usual for names.
    pub fn read(file: &str, bytes: &[u8], attribute: Option<&str>, part: &Part) -> Result<Self> {
        let mut areas = Features::areas(file, bytes, part)?;
        let column = match attribute {
            Some(wanted) => areas.names.iter().position(|name| name == wanted).or_else(|| {
                areas
                    .names
                    .iter()
                    .position(|name| name.to_lowercase() == wanted.trim().to_lowercase())
            }),
            None => usual_attribute(&areas),
        };
        let Some(column) = column else {
            let cause = match attribute {
                Some(wanted) => {
                    format!("the polygons have no attribute `{}`", printable(wanted, 40))
                }
                None => "no one attribute clearly names the polygons".to_owned(),
            };
            let cure = match areas.names.len() {
                0 => "give a file in which each polygon has a name".to_owned(),
                _ => format!(
                    "give {}name one of {}",
                    part.keys,
                    listed(areas.names.iter().map(String::as_str))
                ),
            };
            return Err(Error::input(cause).at(Place::named(file)).help(cure));
        };
        let mut found = Self {
            areas: Vec::new(),
            notes: std::mem::take(&mut areas.notes),
            warnings: std::mem::take(&mut areas.warnings),
        };
        found.notes.push(format!("names from `{}`", printable(&areas.names[column], 40)));
        let (mut places, mut joined) = (HashMap::new(), 0);
        for (number, (shape, row)) in areas.shapes.into_iter().zip(&areas.attributes).enumerate() {
            if shape.polygons.is_empty() {
                continue;
            }
            let name = row.get(column).map(|name| name.trim()).filter(|name| !name.is_empty());
            let name = name.map_or_else(|| format!("(feature {number})"), str::to_owned);
            let place = *places.entry(name.clone()).or_insert(found.areas.len());
            if place == found.areas.len() {
                found.areas.push((name, Vec::new()));
            } else {
                joined += 1;
            }
            found.areas[place].1.extend(shape.polygons);
        }
        if joined > 0 {
            found.notes.push(format!(
                "joined {} to an earlier one of the same name",
                count(joined, "feature")
            ));
        }
        Ok(found)
    }
}
