//! Formats that are not read, each known by its content and refused by its name.

use haps_source::{Error, Place, Result, is_tiff};

use crate::archive::{ends_in, is_zip};

const TO_GEOJSON: &str = "convert it: ogr2ogr out.geojson FILE";
const TO_GEOTIFF: &str = "convert it: gdal_translate FILE out.tif";
const ONE_LAYER: &str = "convert one layer: ogr2ogr out.geojson FILE points (or multipolygons)";
const UNPACK: &str = "unpack it, and name the file inside";

/// What a format starts with, its name, and the cure.
const SIGNATURES: [(&[u8], &str, &str); 9] = [
    (b"fgb\x03", "FlatGeobuf", TO_GEOJSON),
    (b"UHL1", "DTED", TO_GEOTIFF),
    (b"CDF\x01", "NetCDF", TO_GEOTIFF),
    (b"\x89HDF", "NetCDF or another HDF5 file", TO_GEOTIFF),
    (b"EHFA_HEADER_TAG", "an ERDAS image", TO_GEOTIFF),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"\xfd7zXZ", "packed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "packed with zstd", UNPACK),
];

/// Refuses a file in a format that is recognised and not read.
pub(crate) fn refuse_foreign(name: &str, bytes: &[u8]) -> Result<()> {
    if is_tiff(bytes) {
        return Err(Error::input(
            "this is a TIFF raster, which only users.file and terrain.file take",
        )
        .at(Place::named(name))
        .help(format!(
            "list its cells: gdal_translate -of XYZ -co ADD_HEADER_LINE=YES {name} out.csv"
        )));
    }
    let Some((format, cure)) = binary_format(bytes).or_else(|| text_format(bytes)) else {
        return Ok(());
    };
    // GDAL unpacks gzip only when the path says so.
    let path = if ends_in(name, &[".gz"]) { format!("/vsigzip/{name}") } else { name.to_owned() };
    Err(Error::input(format!("this is {format}, which haps does not read"))
        .at(Place::named(name))
        .help(cure.replace("FILE", &path)))
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

/// Whether a zip archive is a spreadsheet. It lists the names of its files at its end, unpacked.
pub(crate) fn is_zipped_workbook(bytes: &[u8]) -> bool {
    let listing = bytes[bytes.len().saturating_sub(1 << 20)..].to_ascii_lowercase();
    let is_ods = holds(&bytes[..bytes.len().min(200)], b"opendocument.spreadsheet")
        || (holds(&listing, b"content.xml") && holds(&listing, b"mimetype"));
    // A workbook may stand beside a shapefile, and describe it.
    is_ods || (holds(&listing, b"xl/workbook.") && !holds(&listing, b".shp"))
}

fn binary_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    if is_zip(bytes) {
        let format = "a zip archive with no shapefile, GeoPackage, KML or GeoJSON";
        return (!is_zipped_workbook(bytes))
            .then_some((format, "unzip it, and name the file inside"));
    }
    // A dBase header has a version, a date, and zeros that no text has.
    if let [3, _, 1..=12, 1..=31, _, _, _, 0, ..] = bytes {
        return Some(("the dBase table of a shapefile, alone", "name the .shp beside it"));
    }
    if bytes.get(4..15) == Some(b"\x0a\x09OSMHeader") {
        return Some(("OpenStreetMap PBF", ONE_LAYER));
    }
    if bytes.get(257..262) == Some(b"ustar") {
        return Some(("a tar archive", UNPACK));
    }
    let found = SIGNATURES.iter().find(|(start, ..)| bytes.starts_with(start));
    found.map(|&(_, format, cure)| (format, cure))
}

/// The start of a text in lower case, with no spaces. Without zeros and marks, the ASCII of UTF-16 reads as
/// that of UTF-8.
pub(crate) fn text_start(bytes: &[u8]) -> String {
    let ascii = bytes.iter().take(8192).filter(|byte| byte.is_ascii_graphic());
    ascii.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

fn text_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    let head = text_start(bytes);
    let has = |part: &str| head.contains(part);
    if head.starts_with('{') && has(r#""type":"topology""#) {
        Some(("TopoJSON", TO_GEOJSON))
    } else if head.starts_with('{') && has(r#""geometrytype":"esrigeometry"#) {
        Some(("Esri JSON", TO_GEOJSON))
    } else if head.starts_with('a') && has("hfdte") {
        Some((
            "a flight recorder's IGC log",
            "export it as CSV, with the columns time, latitude, longitude and altitude_m",
        ))
    } else if !head.starts_with('<') {
        None
    } else if has("<vrtdataset") {
        Some((
            "a virtual raster of GDAL (.vrt)",
            "name the files that it lists, or convert it: gdal_translate FILE out.tif",
        ))
    } else if has("<gpx") {
        Some(("GPX", "convert it: ogr2ogr out.geojson FILE waypoints (or track_points)"))
    } else if has("<osm") {
        Some(("OpenStreetMap XML", ONE_LAYER))
    } else if has("opengis.net/gml") {
        Some(("GML", TO_GEOJSON))
    } else if has("<html") || has("<!doctypehtml") {
        Some(("a web page", "download the raw file, and not the page that shows it"))
    } else {
        head.starts_with("<?xml").then_some(("XML", "export it as CSV or GeoJSON"))
    }
}
