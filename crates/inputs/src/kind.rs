//! Which kind of input a file is, by its content.

use haps_source::{Result, Text, unpacked};

use crate::patterns::gain_heading::Heading;
use crate::patterns::measured::is_named_format;
use crate::places::amounts::Amount;
use crate::places::degrees::candidates;
use crate::sheet::columns::{NAME, matching};
use crate::sheet::table::Sheet;
use crate::{Axis, Boundary, PlaceOptions, Tile, is_raster, mask, track};

/// The kinds of file that a pipeline can name.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    Places,
    Raster,
    Region,
    Track,
    Fleet,
    Layout,
    Pattern,
    Mask,
    /// An SRTM tile. A GeoTIFF of heights is a [`Kind::Raster`], since a raster may hold anything.
    Terrain,
}

fn of_sheet(sheet: &Sheet) -> Kind {
    let header = &sheet.header;
    let has = |names| !matching(header, names, true).is_empty();
    let has_people = !Amount::Population.candidates(header).is_empty();
    let is_on_map = sheet.is_features() || !candidates(header, Axis::Latitude).is_empty();
    let [has_time, has_altitude] = track::has_time_and_altitude(sheet);
    let in_km = header.iter().any(|name| name.to_lowercase().contains("km"));
    if has_time && has_altitude && !has_people {
        Kind::Track
    } else if !is_on_map
        && has(&["theta", "angle", "phi"])
        && !has(&["x", "east", "e"])
        && header.iter().any(|name| Heading::parse(name).is_gain())
    {
        Kind::Pattern
    } else if !is_on_map && mask::is_header(header) {
        Kind::Mask
    } else if is_on_map || in_km || has_people {
        if has_altitude && !has_people && sheet.rows.len() <= 1000 {
            Kind::Fleet
        } else {
            Kind::Places
        }
    } else if !sheet.has_header
        || (has(&["x", "east", "e"]) && (has(&["z", "up", "u"]) || !has(NAME)))
    {
        Kind::Layout
    } else {
        Kind::Places
    }
}

impl Kind {
    /// The likeliest kind of a file, even of one that its reader would refuse.
    pub fn of(name: &str, bytes: &[u8], encoding: Option<&str>) -> Result<Self> {
        let bytes = &*unpacked(name, bytes)?;
        if is_raster(bytes) {
            return Ok(Self::Raster);
        }
        if Tile::is_named(name) || name.to_lowercase().ends_with(".hgt") {
            return Ok(Self::Terrain);
        }
        let text = Text::decode(name, bytes, encoding).ok();
        if text.as_ref().is_some_and(is_named_format) {
            return Ok(Self::Pattern);
        }
        let has_polygon = |text: Text| {
            text.body.as_bytes().windows(7).any(|word| word.eq_ignore_ascii_case(b"polygon"))
        };
        if text.is_some_and(has_polygon) || Boundary::read(name, bytes).is_ok() {
            return Ok(Self::Region);
        }
        let options = PlaceOptions { section: "users", encoding, ..PlaceOptions::default() };
        let as_pattern =
            Sheet::open(name, bytes, encoding, &crate::patterns::gain_samples::is_header);
        if as_pattern.is_ok_and(|sheet| of_sheet(&sheet) == Self::Pattern) {
            return Ok(Self::Pattern);
        }
        Ok(of_sheet(&options.open(name, bytes, None, "")?))
    }
}
