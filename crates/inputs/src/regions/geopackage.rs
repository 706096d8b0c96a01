//! GeoPackage (OGC 12-128): layers of features in an SQLite database.

use std::io::Read;

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, printable};
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OptionalExtension};

use crate::regions::crs::unknown_system;
use crate::regions::features::{Features, Part, feature_place};
use crate::regions::shapes::{Shape, Systems};
use crate::regions::system::System;
use crate::regions::wkb;
use crate::sheet::rows::Tally;

/// Where SQLite's header has the two bytes that ask for a write-ahead log.
const JOURNAL_AT: usize = 18;
/// The tables that describe the layers.
const CATALOGUE: [&str; 2] = ["gpkg_geometry_columns", "gpkg_spatial_ref_sys"];

pub(crate) fn is_sqlite(bytes: &[u8]) -> bool {
    bytes.starts_with(b"SQLite format 3\0")
}

struct Layer {
    table: String,
    geometry: String,
    system: i64,
}

struct Package<'a> {
    name: &'a str,
    database: Connection,
}

/// A copy of the database in memory, which can only be read, and whose schema can call nothing.
fn connect(bytes: &[u8]) -> rusqlite::Result<Connection> {
    let mut database = Connection::open_in_memory()?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    // A view may compute without end.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    // A database in memory can have no log, and a file that was closed needs none.
    let (head, rest) = (bytes.get(..JOURNAL_AT), bytes.get(JOURNAL_AT + 2..));
    let plain = head.unwrap_or_default().chain(&[1, 1][..]).chain(rest.unwrap_or_default());
    database.deserialize_read_exact(MAIN_DB, plain, bytes.len(), true)?;
    Ok(database)
}

fn damaged(name: &str, cause: &rusqlite::Error) -> Error {
    Error::input(format!(
        "this GeoPackage is damaged or cut short: {}",
        printable(&cause.to_string(), 200)
    ))
    .at(Place::named(name))
    .help("download or export it again")
}

/// The geometry in a blob, which has a header and perhaps an envelope before its WKB.
fn shape(blob: ValueRef) -> std::result::Result<Shape, &'static str> {
    match blob {
        ValueRef::Null => Ok(Shape::default()),
        ValueRef::Blob([b'G', b'P', _, flags, _, _, _, _, rest @ ..]) => {
            let envelope = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7));
            wkb::parse(envelope.and_then(|&bytes| rest.get(bytes..)).ok_or("has a damaged header")?)
        }
        _ => Err("is not one of GeoPackage's"),
    }
}

fn cell(value: ValueRef) -> String {
    match value {
        ValueRef::Null | ValueRef::Blob(_) => String::new(),
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => number.to_string(),
        ValueRef::Text(text) => String::from_utf8_lossy(text).trim().to_owned(),
    }
}

impl Package<'_> {
    /// Whether `name` is a `table` or a `view`, if it is either.
    fn kind_of(&self, name: &str) -> rusqlite::Result<Option<String>> {
        let query = "SELECT type FROM sqlite_master WHERE name = ?1 COLLATE NOCASE AND type IN ('table', 'view')";
        self.database.query_row(query, [name], |row| row.get(0)).optional()
    }

    fn layers(&self) -> rusqlite::Result<Vec<Layer>> {
        for table in CATALOGUE {
            if self.kind_of(table)?.is_none() {
                return Ok(Vec::new());
            }
        }
        let query = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1";
        let layer = |row: &rusqlite::Row| {
            Ok(Layer { table: row.get(0)?, geometry: row.get(1)?, system: row.get(2)? })
        };
        self.database.prepare(query)?.query_map([], layer)?.collect()
    }

    /// The system of `layer`, by its code or else by its WKT. `None` if the file leaves it undefined.
    fn system(&self, layer: &Layer) -> Result<Option<System>> {
        let query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
        let texts = |row: &rusqlite::Row| {
            Ok([0, 1, 2].map(|at| row.get_ref(at).map(cell).unwrap_or_default()))
        };
        let found = self.database.query_row(query, [layer.system], texts);
        let [authority, code, wkt] = found.map_err(|cause| damaged(self.name, &cause))?;
        let is_listed = ["EPSG", "ESRI"].iter().any(|own| own.eq_ignore_ascii_case(&authority));
        if !is_listed && (layer.system <= 0 || wkt.contains("Undefined")) {
            return Ok(None);
        }
        let system = match is_listed.then(|| System::named(&format!("{authority}:{code}"))) {
            Some(Err(cause)) => System::named(&wkt).map_err(|_| cause),
            listed => listed.unwrap_or_else(|| System::named(&wkt)),
        };
        system.map(Some).map_err(|cause| unknown_system(self.name, cause))
    }

    fn features(&self, layer: &Layer, tally: &mut Tally) -> Result<Features> {
        let (name, failed) = (self.name, |cause| damaged(self.name, &cause));
        if self.kind_of(&layer.table).map_err(failed)?.as_deref() == Some("view") {
            return Err(Error::input(format!(
                "the layer `{}` is a view, and haps reads only tables",
                printable(&layer.table, 60)
            ))
            .at(Place::named(name))
            .help(format!("store it as one: ogr2ogr out.gpkg {name}")));
        }
        // Between double quotes, with its own doubled, a name stays a name.
        let query = format!("SELECT * FROM \"{}\"", layer.table.replace('"', "\"\""));
        let mut statement = self.database.prepare(&query).map_err(failed)?;
        let geometry = statement.column_index(&layer.geometry).map_err(failed)?;
        let mut names: Vec<String> = statement.column_names().map(str::to_owned).collect();
        let others: Vec<usize> = (0..names.len()).filter(|&column| column != geometry).collect();
        names.remove(geometry);
        let (mut features, mut rows) =
            (Features { names, ..Features::default() }, statement.query([]).map_err(failed)?);
        while let Some(row) = rows.next().map_err(failed)? {
            let shape = shape(row.get_ref(geometry).map_err(failed)?).map_err(|cause| {
                Error::input(format!("this geometry {cause}"))
                    .at(feature_place(name, features.shapes.len()))
                    .help(format!("write it again: ogr2ogr -nlt CONVERT_TO_LINEAR out.gpkg {name}"))
            })?;
            let cells = others.iter().map(|&column| row.get_ref(column).map(cell));
            features.push(shape, cells.collect::<rusqlite::Result<_>>().map_err(failed)?, tally)?;
        }
        Ok(features)
    }
}

fn read_layer(name: &str, bytes: &[u8], part: &Part) -> Result<Features> {
    let package =
        Package { name, database: connect(bytes).map_err(|cause| damaged(name, &cause))? };
    let layers = package.layers().map_err(|cause| damaged(name, &cause))?;
    if layers.is_empty() {
        return Err(Error::input("this SQLite database is no GeoPackage of features")
            .at(Place::named(name))
            .help(format!("convert its features with ogr2ogr out.gpkg {name}, or its raster with gdal_translate {name} out.tif")));
    }
    let names: Vec<&str> = layers.iter().map(|layer| layer.table.as_str()).collect();
    let layer = &layers[part.choose(name, &names)?];
    let system = package.system(layer)?;
    let mut features = package.features(layer, &mut Tally::new(name, 2 * bytes.len()))?;
    features.notes.extend(
        (layers.len() > 1).then(|| format!("from the layer `{}`", printable(&layer.table, 60))),
    );
    features
        .notes
        .extend(system.is_none().then(|| "it names no system, and is taken as WGS 84".to_owned()));
    let cure = format!("name its true system: ogr2ogr -a_srs EPSG:CODE out.gpkg {name}");
    features.placed(name, Systems::of_file(system.unwrap_or_default()), &cure)
}

/// Reads the layer that `part` wants.
pub(crate) fn read(name: &str, bytes: &[u8], part: &Part) -> Result<Features> {
    check_reading(name, 4 * bytes.len())?;
    // The driver panics at a column's name that is not UTF-8.
    haps_tables::guarded(|| read_layer(name, bytes, part)).unwrap_or_else(|| {
        Err(damaged(name, &rusqlite::Error::InvalidColumnName("not UTF-8".into())))
    })
}
