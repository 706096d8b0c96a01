//! How GeoJSON and GeoParquet name their coordinate systems.

use haps_source::{Error, Place, Result, printable};
use haps_tables::Table;
use serde_json::Value;

use crate::regions::system::System;

/// The refusal of a file of features whose system is not known, for this `cause`.
pub(crate) fn unknown_system(file: &str, cause: String) -> Error {
    Error::input(cause)
        .at(Place::named(file))
        .help(format!("export it in WGS 84, as with ogr2ogr -t_srs EPSG:4326 out.geojson {file}"))
}

/// The system in the `crs` member of GeoJSON from before RFC 7946, or of GeoParquet (PROJJSON or WKT).
pub(crate) fn of_member(file: &str, crs: &Value) -> Result<Option<System>> {
    let text = |value: &Value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(code) => Some(format!("EPSG:{code}")),
        _ => None,
    };
    let properties = crs["properties"].as_object().into_iter().flat_map(|map| map.values());
    let mut names = [crs, &crs["id"]["code"], &crs["properties"]["name"], &crs["name"]]
        .into_iter()
        .chain(properties);
    let system = names.find_map(text).map(|name| System::named(&name)).transpose();
    system.map_err(|cause| unknown_system(file, cause))
}

/// What a GeoParquet file says of its geometry.
pub(crate) struct GeoColumn {
    pub name: String,
    pub system: System,
}

/// The first column of Parquet's own types for shapes. Its system is a name, PROJJSON, `srid:CODE`,
/// or `projjson:KEY` for an entry of the metadata.
fn check_native(table: &Table) -> Result<Option<GeoColumn>> {
    let Some((name, system)) = table.geometries().into_iter().next() else { return Ok(None) };
    let system = system.filter(|text| !text.is_empty()).map(|text| {
        let text =
            text.strip_prefix("projjson:").and_then(|key| table.metadata(key)).unwrap_or(text);
        serde_json::from_str(&text).unwrap_or(Value::String(text))
    });
    Ok(Some(GeoColumn {
        name,
        system: of_member(table.name(), &system.into())?.unwrap_or_default(),
    }))
}

/// The primary geometry column, once its system and encoding are checked. `None` in plain Parquet.
pub(crate) fn check_geoparquet(table: &Table) -> Result<Option<GeoColumn>> {
    let native = check_native(table)?;
    let Some(text) = table.metadata("geo") else { return Ok(native) };
    let fault = |cause: String| Error::input(cause).at(Place::named(table.name()));
    let geo: Value = serde_json::from_str(&text).unwrap_or_default();
    let Some(name) = geo["primary_column"].as_str() else {
        return Err(fault("its GeoParquet metadata names no geometry column".into())
            .help("write the file again"));
    };
    // A copy without the geometry may keep the metadata.
    if !table.has(name) {
        return Ok(None);
    }
    let column = &geo["columns"][name];
    if let Some(encoding) = column["encoding"].as_str().filter(|e| !e.eq_ignore_ascii_case("wkb")) {
        return Err(fault(format!("its geometry is GeoArrow `{}`", printable(encoding, 40)))
            .help("write it as WKB: in GeoPandas, to_parquet(geometry_encoding=\"WKB\")"));
    }
    let system = of_member(table.name(), &column["crs"])?.unwrap_or_default();
    Ok(Some(GeoColumn { name: name.to_owned(), system }))
}
