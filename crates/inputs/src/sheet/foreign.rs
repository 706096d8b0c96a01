//! Geographic formats that are not read, each known by its content and refused by its name.

use haps_source::{Error, Place, Result, is_tiff};

const TO_GEOJSON: &str =
    "convert it: ogr2ogr -t_srs EPSG:4326 out.geojson FILE, or export GeoJSON from QGIS";
const UNPACK: &str = "unpack it, and name the file inside";

/// What a format starts with, its name, and the cure.
const SIGNATURES: [(&[u8], &str, &str); 7] = [
    (b"\0\0\x27\x0a", "a shapefile", TO_GEOJSON),
    (b"SQLite format 3\0", "a GeoPackage or another SQLite database", TO_GEOJSON),
    (b"fgb\x03", "FlatGeobuf", TO_GEOJSON),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"\xfd7zXZ", "packed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "packed with zstd", UNPACK),
];

/// Refuses a file in a format that is recognised and not read.
pub(crate) fn refuse_foreign(name: &str, bytes: &[u8]) -> Result<()> {
    if is_tiff(bytes) {
        return Err(Error::input("this is a TIFF raster, which only users.file takes")
            .at(Place::named(name))
            .help(format!("list its cells: gdal2xyz -skipnodata -csv {name} out.csv")));
    }
    let Some((format, cure)) = binary_format(bytes).or_else(|| text_format(bytes)) else {
        return Ok(());
    };
    Err(Error::input(format!("this is {format}, which haps does not read"))
        .at(Place::named(name))
        .help(cure.replace("FILE", name)))
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

fn binary_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        return zip_format(bytes);
    }
    // A dBase header has a version, a date, and zeros that no text has.
    if let [3, _, 1..=12, 1..=31, _, _, _, 0, ..] = bytes {
        return Some(("the dBase table of a shapefile", TO_GEOJSON));
    }
    if bytes.get(4..15) == Some(b"\x0a\x09OSMHeader") {
        let cure = "convert one layer: ogr2ogr out.geojson FILE points (or multipolygons)";
        return Some(("OpenStreetMap PBF", cure));
    }
    let found = SIGNATURES.iter().find(|(start, ..)| bytes.starts_with(start));
    found.map(|&(_, format, cure)| (format, cure))
}

/// A zip lists the names of its files at its end, unpacked. A workbook is a zip that is read.
fn zip_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    let listing = bytes[bytes.len().saturating_sub(1 << 20)..].to_ascii_lowercase();
    let is_ods = holds(&bytes[..bytes.len().min(200)], b"opendocument.spreadsheet")
        || (holds(&listing, b"content.xml") && holds(&listing, b"mimetype"));
    if is_ods || holds(&listing, b"xl/workbook.") {
        None
    } else if holds(&listing, b".shp") {
        let cure = "unzip it, and convert: ogr2ogr -t_srs EPSG:4326 out.geojson NAME.shp";
        Some(("a zip archive with a shapefile", cure))
    } else if holds(&listing, b".kml") {
        Some(("KMZ, a zip archive with KML", TO_GEOJSON))
    } else {
        Some(("a zip archive", "unzip it, and name the file inside"))
    }
}

fn text_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    // Without zeros and marks, the ASCII of UTF-16 reads as that of UTF-8.
    let ascii = bytes.iter().take(8192).filter(|byte| byte.is_ascii_graphic());
    let head: String = ascii.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    let has = |part: &str| head.contains(part);
    if head.starts_with('{') && has(r#""type":"topology""#) {
        Some(("TopoJSON", "convert it: ogr2ogr out.geojson FILE, or export GeoJSON from mapshaper"))
    } else if head.starts_with('{') && has(r#""geometrytype":"esrigeometry"#) {
        Some(("Esri JSON", TO_GEOJSON))
    } else if !head.starts_with('<') {
        None
    } else if has("<kml") {
        Some(("KML", TO_GEOJSON))
    } else if has("<gpx") {
        Some(("GPX", "convert it: ogr2ogr out.geojson FILE waypoints (or track_points)"))
    } else if has("<osm") {
        let cure = "convert one layer: ogr2ogr out.geojson FILE points (or multipolygons)";
        Some(("OpenStreetMap XML", cure))
    } else if has("opengis.net/gml") {
        Some(("GML", TO_GEOJSON))
    } else if has("<html") || has("<!doctypehtml") {
        Some(("a web page", "download the raw file, and not the page that shows it"))
    } else {
        head.starts_with("<?xml").then_some(("XML", "export it as CSV or GeoJSON"))
    }
}
