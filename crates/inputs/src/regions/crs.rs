//! Which coordinate systems may stand for WGS 84, and how files name theirs.

use haps_source::{Error, Place, Result, printable};
use haps_tables::Table;
use serde_json::Value;

pub(crate) const REPROJECT: &str =
    "export it in WGS 84, as with ogr2ogr -t_srs EPSG:4326 out.geojson FILE";

/// EPSG codes of longitude and latitude on datums tied to the ITRF. They differ from WGS 84 by
/// the drift of their plate, a few metres at most. Older datums are off by up to hundreds.
const NEAR_WGS_84: [&[u32]; 6] = [
    // WGS 84 and the ITRF.
    &[4326, 4979, 8997, 8998, 8999, 9000, 9053, 9054, 9055, 9056, 9057, 9755, 9990],
    // ETRS89, and its national forms.
    &[
        4258, 4937, 4081, 4151, 4171, 4173, 4180, 4619, 4659, 4661, 4669, 4670, 4761, 4765, 5252,
        5324, 6706, 7798, 8086, 9067, 9702, 9777, 9782,
    ],
    // NAD83, Greenland and Mexico.
    &[4269, 4140, 4152, 4617, 4759, 6318, 6319, 4747, 4483, 6365],
    // SIRGAS, and its national forms.
    &[4674, 4989, 4170, 4189, 4190, 4686, 4694, 5340, 5360, 5373, 5381],
    // Australia, New Zealand, Japan, China, Korea, Taiwan, Malaysia and Indonesia.
    &[4283, 4939, 7843, 7844, 4167, 4612, 6668, 4490, 4737, 3824, 4742, 4755],
    // South Africa, and overseas France.
    &[4148, 4470, 4624, 4627, 4687, 4749, 5489],
];

/// Checks that a coordinate system may stand for WGS 84, and gives a remark if it is not WGS 84 itself.
/// `name` is a code, a URN, a URL or WKT, all of which end in the code. An error says why the system is
/// refused.
pub(crate) fn check_system(name: &str) -> std::result::Result<Option<String>, String> {
    let plain = name.to_uppercase().replace("CRS:8", "CRS8").replace("WGS 84", "WGS84");
    let mut words = plain.split(|c: char| !c.is_ascii_alphanumeric());
    let code = words.rfind(|word| !word.is_empty()).unwrap_or_default();
    let code = code.trim_start_matches("EPSG");
    let is_near = |code: u32| NEAR_WGS_84.iter().any(|codes| codes.contains(&code));
    let name = printable(name, 60);
    match code {
        "CRS84" | "CRS84H" | "WGS84" | "4326" | "4979" if !plain.starts_with("PROJ") => Ok(None),
        _ if code == "CRS83" || code.parse().is_ok_and(is_near) => {
            Ok(Some(format!("{name} is taken as WGS 84, from which it is a few metres at most")))
        }
        _ => Err(format!(
            "its coordinates are in {name}, which is not known to be longitude and latitude within a few metres of WGS 84"
        )),
    }
}

/// Checks the `crs` member of GeoJSON from before RFC 7946, or of GeoParquet (PROJJSON or WKT).
pub(crate) fn check_member(file: &str, crs: &Value) -> Result<Option<String>> {
    let text = |value: &Value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(code) => Some(format!("EPSG:{code}")),
        _ => None,
    };
    let properties = crs["properties"].as_object().into_iter().flat_map(|map| map.values());
    let mut names = [crs, &crs["id"]["code"], &crs["properties"]["name"], &crs["name"]]
        .into_iter()
        .chain(properties);
    let Some(name) = names.find_map(text) else { return Ok(None) };
    check_system(&name).map_err(|cause| {
        Error::input(cause).at(Place::named(file)).help(REPROJECT.replace("FILE", file))
    })
}

/// What a GeoParquet file says of its geometry.
pub(crate) struct GeoColumn {
    pub name: String,
    /// A note, if the column's coordinate system is near WGS 84 and not WGS 84 itself.
    pub remark: Option<String>,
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
    Ok(Some(GeoColumn { name, remark: check_member(table.name(), &system.into())? }))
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
    let remark = check_member(table.name(), &column["crs"])?;
    Ok(Some(GeoColumn { name: name.to_owned(), remark }))
}
