//! Places whose positions are in one column, as WKT or WKB.

use haps_source::{Result, count};
use haps_tables::Table;

use crate::regions::crs::check_geoparquet;
use crate::regions::shapes::{is_shape, points_of_wkt};
use crate::sheet::columns::Names;
use crate::sheet::rows::{Row, Tally, too_large};
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

const GEOMETRY: Names =
    &["geometry", "geom", "wkt", "wkb", "thegeom", "wktgeom", "wkbgeometry", "geometrywkt"];

pub(crate) fn has_usual_name(name: &str) -> bool {
    is_among(&words(name).concat(), GEOMETRY)
}

/// The column of points, if any. `bytes` are the sheet's file.
pub(crate) fn find(sheet: &mut Sheet, bytes: &[u8]) -> Result<Option<usize>> {
    if bytes.starts_with(b"PAR1")
        && let Some(column) = check_geoparquet(&Table::from_bytes(&sheet.name, bytes.to_vec())?)?
    {
        sheet.notes.extend(column.remark);
        return Ok(sheet.header.iter().position(|name| *name == column.name));
    }
    let mut found = Vec::new();
    for (at, name) in sheet.header.iter().enumerate() {
        let first = sheet.cells(at).find(|cell| !cell.is_empty()).unwrap_or_default();
        // Under another name, hexadecimal digits are more likely an identifier.
        if is_shape(first) && (has_usual_name(name) || first.to_uppercase().contains("POINT")) {
            found.push(at);
        }
    }
    sheet.only(&found, "points", "remove one of them")
}

/// Gives `sheet` a row for each point in `column`, and returns their `[longitude, latitude]`.
pub(crate) fn spread(sheet: &mut Sheet, column: usize) -> Result<Vec<[f64; 2]>> {
    let features = sheet.column(column, points_of_wkt)?;
    let points = features.concat();
    if points.is_empty() {
        return Err(sheet.header_error("every geometry is empty").help("give each row a point"));
    }
    let (mut rows, mut tally) = (Vec::new(), Tally::new(&sheet.name, 0));
    let mut text_bytes = 0;
    for (mut row, feature) in std::mem::take(&mut sheet.rows).into_iter().zip(&features) {
        row.cells[column] = String::new();
        text_bytes += feature.len() * row.cells.iter().map(String::len).sum::<usize>();
        if text_bytes > 1 << 30 {
            return Err(too_large(&sheet.name));
        }
        for _ in feature {
            tally.add(&row.cells)?;
            rows.push(Row { number: row.number, cells: row.cells.clone() });
        }
    }
    sheet.rows = rows;
    let empty = features.iter().filter(|feature| feature.is_empty()).count();
    if empty > 0 {
        sheet.notes.push(format!("left out {} with no geometry", count(empty, "row")));
    }
    Ok(points)
}
