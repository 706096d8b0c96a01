//! Which kind of input a file is, by its content.

use haps_source::{Result, Text, unpacked};

use crate::archive::ends_in;
use crate::patterns::gain_heading::Heading;
use crate::patterns::measured::is_named_format;
use crate::places::amounts::Amount;
use crate::places::degrees::candidates;
use crate::sheet::columns::{NAME, matching};
use crate::sheet::table::Sheet;
use crate::terrain::names::says_heights;
use crate::{
    Axis, Boundary, Part, PlaceOptions, Raster, Tile, is_raster, mask, track, unzip_raster,
};

/// The kinds of file that a pipeline can name.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// Points, such as towns, users or receivers.
    Places,
    /// A grid of people.
    Raster,
    /// Polygons that bound an area.
    Region,
    /// The log of a flight.
    Track,
    /// The positions of platforms.
    Fleet,
    /// The positions and boresights of an array's elements.
    Layout,
    /// The pattern of one element.
    Pattern,
    /// A limit on the power flux density against elevation.
    Mask,
    /// An SRTM tile, or a raster whose unit or name says that it holds heights.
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
        Self::of_part(name, bytes, encoding, &Part { keys: "users.", ..Part::default() })
    }

    /// The likeliest kind of a `part` of a file.
    #[doc(hidden)]
    pub fn of_part(name: &str, bytes: &[u8], encoding: Option<&str>, part: &Part) -> Result<Self> {
        let bytes = &*unpacked(name, bytes)?;
        if Tile::is_named(name) || ends_in(name, &[".hgt", ".hgts"]) {
            return Ok(Self::Terrain);
        }
        let unzipped = unzip_raster(name, bytes, part)
            .or_else(|error| if says_heights(name) { Ok(None) } else { Err(error) })?;
        let raster = unzipped.as_ref().map_or(bytes, |found| &found.0);
        if is_raster(raster) || (says_heights(name) && ends_in(name, &[".zip"])) {
            let open = Raster::open(name, raster).ok().flatten();
            let is_terrain = open.map_or(says_heights(name), |raster| raster.seems_terrain(name));
            return Ok(if is_terrain { Self::Terrain } else { Self::Raster });
        }
        let text = Text::decode(name, bytes, encoding).ok();
        if text.as_ref().is_some_and(is_named_format) {
            return Ok(Self::Pattern);
        }
        let has_polygon = |text: Text| {
            text.body.as_bytes().windows(7).any(|word| word.eq_ignore_ascii_case(b"polygon"))
        };
        let options = PlaceOptions { section: "users", encoding, ..PlaceOptions::default() };
        if text.is_some_and(has_polygon) || Boundary::read_part(name, bytes, part).is_ok() {
            // Polygons with names are boundaries, whatever else is known of them.
            let has_only_people = |sheet: Sheet| {
                let is_named = sheet.header.iter().any(|name| name.to_lowercase().contains("name"));
                !Amount::Population.candidates(&sheet.header).is_empty() && !is_named
            };
            let are_people = options.open(name, bytes, part).is_ok_and(has_only_people);
            return Ok(if are_people { Self::Places } else { Self::Region });
        }
        let as_pattern =
            Sheet::open(name, bytes, encoding, &crate::patterns::gain_samples::is_header);
        if as_pattern.is_ok_and(|sheet| of_sheet(&sheet) == Self::Pattern) {
            return Ok(Self::Pattern);
        }
        Ok(of_sheet(&options.open(name, bytes, part)?))
    }
}
