//! Places whose positions are geometries: those of features, or a column of WKT or WKB.

use haps_source::{Result, count, some_of};
use haps_tables::Table;

use crate::regions::crs::check_geoparquet;
use crate::regions::shapes::{Polygon, Shape, Systems, is_shape};
use crate::regions::system::System;
use crate::sheet::columns::Names;
use crate::sheet::rows::{Row, Tally, too_large};
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

const GEOMETRY: Names =
    &["geometry", "geom", "wkt", "wkb", "thegeom", "wktgeom", "wkbgeometry", "geometrywkt"];

pub(crate) fn has_usual_name(name: &str) -> bool {
    is_among(&words(name).concat(), GEOMETRY)
}

/// The column of geometries, if any, and their system. `bytes` are the sheet's file.
pub(crate) fn find(sheet: &Sheet, bytes: &[u8]) -> Result<Option<(usize, System)>> {
    if bytes.starts_with(b"PAR1")
        && let Some(column) = check_geoparquet(&Table::from_bytes(&sheet.name, bytes.to_vec())?)?
    {
        return Ok(sheet
            .header
            .iter()
            .position(|name| *name == column.name)
            .zip(Some(column.system)));
    }
    let mut found = Vec::new();
    for (at, name) in sheet.header.iter().enumerate() {
        let first = sheet.cells(at).find(|cell| !cell.is_empty()).unwrap_or_default();
        // Under another name, hexadecimal digits are more likely an identifier.
        if is_shape(first) && (has_usual_name(name) || first.contains('(')) {
            found.push(at);
        }
    }
    Ok(sheet.only(&found, "points", "remove one of them")?.zip(Some(System::default())))
}

/// Why a `shape` cannot be a place, if it cannot.
fn misfit(shape: &Shape, takes_polygons: bool) -> Option<String> {
    let is_area = takes_polygons && shape.points.is_empty();
    if shape.lines > 0 || !(is_area || shape.polygons.is_empty()) {
        return Some(format!(
            "is {}, and a point is needed",
            if shape.lines > 0 { "a line" } else { shape.kind() }
        ));
    }
    let is_short = shape.polygons.iter().flatten().any(|ring| ring.len() < 3);
    is_short.then(|| "has a ring of fewer than three positions".to_owned())
}

/// The middle of the box around the outline with the most corners, which stands for `polygons` in a list.
fn middle(polygons: &[Polygon]) -> Option<[f64; 2]> {
    let outline =
        polygons.iter().filter_map(|polygon| polygon.first()).max_by_key(|ring| ring.len())?;
    let first = *outline.first()?;
    let [east, north] = [0, 1].map(|axis| {
        let offsets = || {
            outline
                .iter()
                .map(|corner| (corner[axis] - first[axis] + 180.0).rem_euclid(360.0) - 180.0)
        };
        first[axis] + (offsets().fold(0.0, f64::min) + offsets().fold(0.0, f64::max)) / 2.0
    });
    Some([
        if east.abs() > 180.0 { east - 360f64.copysign(east) } else { east },
        north.clamp(-90.0, 90.0),
    ])
}

/// Gives `sheet` a row for each point of `shapes`, which are those of its rows, and one for each shape of
/// polygons. Returns their `[longitude, latitude]`.
fn spread(sheet: &mut Sheet, shapes: Vec<Shape>) -> Result<Vec<[f64; 2]>> {
    let (mut points, mut unlocated, mut text_bytes) = (Vec::new(), Vec::new(), 0);
    let (mut rows, mut tally) = (Vec::new(), Tally::new(&sheet.name, 0));
    for (row, mut shape) in std::mem::take(&mut sheet.rows).into_iter().zip(shapes) {
        shape.points.extend(middle(&shape.polygons));
        unlocated.extend(shape.points.is_empty().then(|| row.number.to_string()));
        text_bytes += shape.points.len() * row.cells.iter().map(String::len).sum::<usize>();
        if text_bytes > 1 << 30 {
            return Err(too_large(&sheet.name));
        }
        for _ in &shape.points {
            tally.add(&row.cells)?;
            rows.push(Row { number: row.number, cells: row.cells.clone() });
        }
        points.extend(shape.points);
        sheet.outlines.extend((!shape.polygons.is_empty()).then_some((row.number, shape.polygons)));
    }
    if rows.is_empty() {
        return Err(sheet.header_error("every geometry is empty").help("give each row a point"));
    }
    sheet.rows = rows;
    sheet.notes.extend(match (unlocated.len(), sheet.is_features()) {
        (0, _) => None,
        (all, true) => Some(format!(
            "left out {} with no geometry (number {})",
            count(all, "feature"),
            some_of(unlocated, all)
        )),
        (all, false) => Some(format!("left out {} with no geometry", count(all, "row"))),
    });
    Ok(points)
}

/// [Spreads](spread) the geometries in `column`, which are in `system` unless they name their own.
pub(crate) fn spread_column(
    sheet: &mut Sheet,
    column: usize,
    system: System,
    takes_polygons: bool,
) -> Result<Vec<[f64; 2]>> {
    let systems = std::cell::RefCell::new(Systems::of_file(system));
    let shapes = sheet.column(column, |cell| {
        let shape = Shape::placed(cell, &mut systems.borrow_mut())?;
        misfit(&shape, takes_polygons).map_or(Ok(shape), Err)
    })?;
    let [notes, warnings] = systems.borrow().remarks();
    sheet.notes.extend(notes);
    sheet.warnings.extend(warnings);
    sheet.rows.iter_mut().for_each(|row| row.cells[column] = String::new());
    spread(sheet, shapes)
}

/// [Spreads](spread) the geometries of a sheet of features, and writes their positions in its first two columns.
pub(crate) fn spread_features(sheet: &mut Sheet, takes_polygons: bool) -> Result<()> {
    let mut all = std::mem::take(&mut sheet.shapes);
    let shapes: Vec<Shape> =
        sheet.rows.iter().map(|row| std::mem::take(&mut all[row.number])).collect();
    if let Some(row) = shapes.iter().position(|shape| misfit(shape, takes_polygons).is_some()) {
        let cause =
            format!("this feature {}", misfit(&shapes[row], takes_polygons).unwrap_or_default());
        let cure = "only users.file takes polygons as places, and nothing takes lines; export the points alone, or the centroids";
        return Err(sheet.row_error(row, cause).help(cure));
    }
    let points = spread(sheet, shapes)?;
    for (row, point) in sheet.rows.iter_mut().zip(points) {
        row.cells.splice(..2, point.map(|degrees| degrees.to_string()));
    }
    Ok(())
}
