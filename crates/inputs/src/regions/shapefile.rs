//! Esri's shapefile: geometries in a `.shp`, and beside it their attributes and their system.

use std::io::Cursor;

use haps_source::{Error, Place, Result, Text, count, is_meant_as_utf8, printable};
use haps_tables::guarded;
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use shapefile::dbase::{self, FieldIndex, FieldValue, UnicodeLossy};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, ShapeReader};

use crate::regions::crs::unknown_system;
use crate::regions::features::Features;
use crate::regions::shapes::{Polygon, Shape, Systems, encloses};
use crate::regions::system::System;
use crate::sheet::rows::Tally;

/// The endings of its attributes, its system, its index and its code page.
pub(crate) const PARTS: [&str; 4] = [".dbf", ".prj", ".shx", ".cpg"];
/// Where a dBase header names its code page, and where it gives its own length.
const CODE_PAGE_AT: usize = 29;
const LENGTH_AT: usize = 8;

type Table<'a> = dbase::File<Cursor<&'a [u8]>>;

pub(crate) fn is_shapefile(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\0\0\x27\x0a")
}

fn damaged(name: &str, part: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this shapefile's {part} is damaged or cut short: {cause}"))
        .at(Place::named(name))
        .help("download or export it again, with all its files")
}

fn positions(points: &[impl HasXY]) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.x(), point.y()]).collect()
}

/// Gives each hole to the smallest outline around it. The format tells the two apart by their sense alone,
/// and some programs get that wrong, so a hole that is in no outline is an outline.
fn polygons(rings: &[PolygonRing<impl HasXY>]) -> Vec<Polygon> {
    let of_kind = |is_outer: bool| {
        let own =
            rings.iter().filter(move |ring| matches!(ring, PolygonRing::Outer(_)) == is_outer);
        own.map(|ring| positions(ring.points())).filter(|ring| !ring.is_empty())
    };
    let mut found: Vec<Polygon> = of_kind(true).map(|outline| vec![outline]).collect();
    let width = |ring: &[[f64; 2]]| {
        let all = || ring.iter().map(|corner| corner[0]);
        all().fold(f64::MIN, f64::max) - all().fold(f64::MAX, f64::min)
    };
    for hole in of_kind(false) {
        // A hole may touch its outline at a corner, and so is tried at the middle of its first edge.
        let probe = [0, 1].map(|axis| (hole[0][axis] + hole[1 % hole.len()][axis]) / 2.0);
        let around = found.iter_mut().filter(|polygon| encloses(&polygon[..1], probe));
        match around.min_by(|a, b| width(&a[0]).total_cmp(&width(&b[0]))) {
            Some(polygon) => polygon.push(hole),
            None => found.push(vec![hole]),
        }
    }
    found
}

fn converted(shape: shapefile::Shape) -> std::result::Result<Shape, String> {
    use shapefile::Shape::*;
    let mut own = Shape::default();
    match shape {
        NullShape => {}
        Point(point) => own.points = positions(&[point]),
        PointM(point) => own.points = positions(&[point]),
        PointZ(point) => own.points = positions(&[point]),
        Multipoint(many) => own.points = positions(many.points()),
        MultipointM(many) => own.points = positions(many.points()),
        MultipointZ(many) => own.points = positions(many.points()),
        Polyline(_) | PolylineM(_) | PolylineZ(_) => own.lines = 1,
        Polygon(polygon) => own.polygons = polygons(polygon.rings()),
        PolygonM(polygon) => own.polygons = polygons(polygon.rings()),
        PolygonZ(polygon) => own.polygons = polygons(polygon.rings()),
        Multipatch(_) => return Err("it has a surface in three dimensions".into()),
    }
    Ok(own)
}

fn shapes(bytes: &[u8], index: Option<&[u8]>) -> std::result::Result<Vec<Shape>, String> {
    let reader = match index {
        Some(index) => ShapeReader::with_shx(Cursor::new(bytes), index),
        None => ShapeReader::new(Cursor::new(bytes)),
    };
    let mut reader = reader.map_err(|cause| cause.to_string())?;
    // An index could list one large shape again and again.
    let mut room = bytes.len() / size_of::<[f64; 2]>();
    let next = |shape: std::result::Result<_, shapefile::Error>| {
        let shape = converted(shape.map_err(|cause| cause.to_string())?)?;
        room = room.checked_sub(shape.positions()).ok_or("its index lists shapes twice")?;
        Ok(shape)
    };
    reader.iter_shapes().map(next).collect()
}

/// The encoding that a `.cpg` names, as `UTF-8`, `1252`, `ANSI 1251` or `88591` do.
fn code_page(text: &str) -> Option<&'static Encoding> {
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    let numbered = match digits.as_str() {
        "65001" => "utf-8".to_owned(),
        "866" => "ibm866".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "950" => "big5".to_owned(),
        _ => digits
            .strip_prefix("8859")
            .map_or(format!("windows-{digits}"), |part| format!("iso-8859-{part}")),
    };
    Encoding::for_label(text.as_bytes()).or_else(|| Encoding::for_label(numbered.as_bytes()))
}

/// Opens the attributes in `encoding`, or else as UTF-8, by their own header, or as Windows-1252.
fn open_table<'a>(
    bytes: &'a [u8],
    encoding: Option<&'static Encoding>,
) -> std::result::Result<Table<'a>, dbase::Error> {
    let header = bytes
        .get(LENGTH_AT..)
        .and_then(<[u8]>::first_chunk)
        .map_or(0, |&length| u16::from_le_bytes(length));
    let is_utf_8 = || is_meant_as_utf8(bytes.get(header.into()..).unwrap_or_default());
    let coded =
        |encoding| Table::open_with_encoding(Cursor::new(bytes), EncodingRs::from(encoding));
    match encoding.or_else(|| is_utf_8().then_some(UTF_8)) {
        // A field may end in the middle of a letter.
        Some(encoding) if encoding == UTF_8 => {
            Table::open_with_encoding(Cursor::new(bytes), UnicodeLossy)
        }
        Some(encoding) => coded(encoding),
        None if matches!(bytes.get(CODE_PAGE_AT), Some(0 | 0x57)) => coded(WINDOWS_1252),
        None => Table::open(Cursor::new(bytes)).or_else(|_| coded(WINDOWS_1252)),
    }
}

fn cell(value: std::result::Result<FieldValue, dbase::Error>) -> String {
    let text = match value {
        Ok(FieldValue::Character(text)) => text,
        Ok(FieldValue::Memo(text)) => Some(text),
        Ok(FieldValue::Numeric(number)) => number.map(|number| number.to_string()),
        Ok(FieldValue::Float(number)) => number.map(|number| number.to_string()),
        Ok(FieldValue::Integer(number)) => Some(number.to_string()),
        Ok(FieldValue::Currency(number) | FieldValue::Double(number)) => Some(number.to_string()),
        Ok(FieldValue::Logical(flag)) => flag.map(|flag| flag.to_string()),
        Ok(FieldValue::Date(date)) => date.map(|date| date.to_string()),
        // A bad cell matters only in a column that is used.
        Ok(FieldValue::DateTime(_)) | Err(_) => Some("(unreadable)".to_owned()),
    };
    text.unwrap_or_default()
}

/// Joins `shapes` to the rows of `table`. A row that is marked as deleted takes its shape with it.
fn joined(name: &str, shapes: Vec<Shape>, mut table: Table, tally: &mut Tally) -> Result<Features> {
    if table.num_records() != shapes.len() {
        let (rows, shapes) = (count(table.num_records(), "row"), count(shapes.len(), "shape"));
        return Err(damaged(name, ".dbf", format!("it has {rows} for {shapes}")));
    }
    let names = table.fields().iter().map(|field| field.name().to_owned()).collect();
    let mut features = Features { names, ..Features::default() };
    for (index, shape) in shapes.into_iter().enumerate() {
        let Some(mut row) = table.record(index) else { break };
        if !row.is_deleted().map_err(|cause| damaged(name, ".dbf", cause))? {
            let cells =
                (0..features.names.len()).map(|field| cell(row.read_field(FieldIndex(field))));
            features.push(shape, cells.collect(), tally)?;
        }
    }
    Ok(features)
}

/// Reads the `.shp` in `bytes`, with those of its [`PARTS`] that it has.
pub(crate) fn read(
    name: &str,
    bytes: &[u8],
    parts: [Option<Vec<u8>>; 4],
    encoding: Option<&str>,
) -> Result<Features> {
    let [table, system, index, named_page] = parts.each_ref().map(Option::as_deref);
    let text = |bytes: Option<&[u8]>| {
        let text = bytes.map(|bytes| Text::decode(name, bytes, None)).transpose()?;
        Ok::<_, Error>(text.map(|text| text.body.trim().to_owned()).filter(|body| !body.is_empty()))
    };
    let system = text(system)?.map(|wkt| System::named(&wkt)).transpose();
    let system = system.map_err(|cause| unknown_system(name, cause))?;
    let encoding = match encoding {
        Some(label) => Some(code_page(label).ok_or_else(|| {
            Error::input(format!("`{}` is not a known encoding", printable(label, 40)))
                .help("use a name such as utf-8, windows-1250, macintosh or shift_jis")
        })?),
        None => text(named_page)?.and_then(|text| code_page(&text)),
    };
    let inconsistent = |part| damaged(name, part, "its lengths are inconsistent");
    let mut tally = Tally::new(name, 3 * bytes.len() + table.map_or(0, <[u8]>::len));
    tally.add(&[])?;
    let shapes = guarded(|| shapes(bytes, index)).ok_or_else(|| inconsistent(".shp"))?;
    let shapes = shapes.map_err(|cause| damaged(name, ".shp", cause))?;
    let mut features = match table {
        Some(bytes) => guarded(|| {
            let table =
                open_table(bytes, encoding).map_err(|cause| damaged(name, ".dbf", cause))?;
            joined(name, shapes, table, &mut tally)
        })
        .ok_or_else(|| inconsistent(".dbf"))??,
        None => Features {
            attributes: vec![Vec::new(); shapes.len()],
            shapes,
            notes: vec!["it has no .dbf beside it, and so no attributes".to_owned()],
            ..Features::default()
        },
    };
    let cure = match system {
        Some(_) => "check that its .prj is its own",
        None => {
            features.notes.push("it has no .prj beside it, and is taken as WGS 84".to_owned());
            "it has no .prj to name its system: put the one that came with it beside it"
        }
    };
    features.placed(name, Systems::of_file(system.unwrap_or_default()), cure)
}
