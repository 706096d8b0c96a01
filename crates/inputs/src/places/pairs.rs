//! Positions that stand in one column as two numbers, such as `"52.0,5.0"`.

use crate::places::degrees::candidates;
use crate::regions::coordinate::Axis;
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;
use crate::sheet::words::words;

/// What the two numbers are, if a column of this name says. `coordinates` may be either way round.
pub(crate) fn order(name: &str) -> Option<[&'static str; 2]> {
    match words(name).concat().as_str() {
        "position" | "location" | "latlon" | "latlng" | "latlong" | "latitudelongitude"
        | "geopoint" => Some(["latitude", "longitude"]),
        "lonlat" | "lnglat" | "longlat" | "longitudelatitude" => Some(["longitude", "latitude"]),
        _ => None,
    }
}

fn halves(cell: &str) -> Option<[&str; 2]> {
    let cell = cell.trim_matches(['(', ')', '[', ']']);
    let (first, second) = [";", ", ", " ", ","].iter().find_map(|mark| cell.split_once(mark))?;
    Some([first.trim(), second.trim()])
        .filter(|both| both.iter().all(|half| parse_decimal(half).is_some()))
}

/// Gives a sheet that has no latitudes two columns in place of one of pairs, if it has that.
pub(crate) fn split(sheet: &mut Sheet) {
    let has_pairs =
        |column: usize| sheet.cells(column).take(100).any(|cell| halves(cell).is_some());
    let mut named =
        sheet.header.iter().enumerate().filter_map(|(at, name)| Some((at, order(name)?)));
    let Some((column, order)) = named.find(|&(at, _)| has_pairs(at)) else { return };
    if !candidates(&sheet.header, Axis::Latitude).is_empty() {
        return;
    }
    sheet.notes.push(format!(
        "{} was split into {} and {}",
        sheet.listed(&[column]),
        order[0],
        order[1]
    ));
    let width = sheet.header.len();
    sheet.header.extend(order.map(str::to_owned));
    for row in sheet.rows.iter_mut().filter(|row| row.cells.len() >= width) {
        let whole = row.cells[column].clone();
        row.cells.splice(width..width, halves(&whole).unwrap_or([&whole; 2]).map(str::to_owned));
    }
}
