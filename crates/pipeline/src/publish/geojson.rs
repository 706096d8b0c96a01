//! Results as GeoJSON (RFC 7946).

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use haps_plot::ServiceMap;
use haps_source::{IoContext, Result};
use haps_tables::{Record, Table};
use serde_json::{Value, json};

use crate::Prepared;

/// A rates table as points, with its columns as properties.
pub(crate) fn write(table: &Table, path: &Path) -> Result<()> {
    let columns = table.columns();
    let mut file = BufWriter::new(File::create(path).doing("write", path)?);
    let mut before = "{\"type\":\"FeatureCollection\",\"features\":[";
    table.for_each_row(table.rows(), |cells| {
        let typed = |((name, kind), cell): (&(String, String), String)| {
            if let Some(flag) = cell.parse::<bool>().ok().filter(|_| kind != "text") {
return (name.clone(), flag.into());
}
let number = (kind != "text").then(|| cell.parse().ok()).flatten();
            (name.clone(), number.map_or(cell.into(), Value::Number))
        };
        let properties: Record = columns.iter().zip(cells).map(typed).collect();
        let position = ["longitude_deg", "latitude_deg"].map(|column| properties.get(column).and_then(Value::as_f64).unwrap_or(0.0));
        let coordinates = [if position[0] > 180.0 { position[0] - 360.0 } else { position[0] }, position[1]];
        let feature = json!({"type": "Feature", "geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties});
        write!(file, "{}\n{feature}", std::mem::replace(&mut before, ",")).doing("write", path)
    })?;
    writeln!(file, "\n]}}").and_then(|()| file.flush()).doing("write", path)
}

/// What the map of service shows. Each feature has a `kind`, and the collection has the case's row of
/// the `summary`.
pub(crate) fn write_map(
    prepared: &Prepared,
    map: &ServiceMap,
    summary: &Record,
    path: &Path,
) -> Result<()> {
    let Some(projection) = &prepared.site.projection else { return Ok(()) };
    let line = |points: &[[f64; 2]]| -> Vec<[f64; 2]> {
        points.iter().map(|&point| projection.to_map(point)).collect()
    };
    let mut features = Vec::new();
    let mut add = |shape: &str, coordinates: Value, properties: Value| {
        features.push(json!({"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}));
    };
    let places = &map.places;
    for place in 0..places.len() {
        let properties = json!({
            "kind": "place",
            "name": places.name.as_ref().map(|all| &all[place]),
            "population": places.population.as_ref().map(|all| all[place]),
            "rate_mbps": map.rate_mbps[place],
            "served": map.is_served.as_ref().map(|all| all[place]),
            "served_fraction": map.served_fraction.as_ref().map(|all| all[place]),
        });
        add("Point", json!(projection.to_map(places.xy(place))), properties);
    }
    if let Some(named) = &prepared.landmarks {
        for place in 0..named.len() {
            let properties = json!({"kind": "name", "name": named.label(place), "population": named.population.as_ref().map(|all| all[place])});
            add("Point", json!(projection.to_map(named.xy(place))), properties);
        }
    }
    if let Some(region) = &prepared.site.region {
        let rings: Vec<_> = region.rings.iter().map(|ring| line(ring)).collect();
        add("MultiLineString", json!(rings), json!({"kind": "region"}));
    }
    for (platform, track) in map.tracks.iter().map(|track| line(track)).enumerate() {
        add("Point", json!(track[0]), json!({"kind": "platform", "platform": platform}));
        if track.len() > 1 {
            add("LineString", json!(track), json!({"kind": "track", "platform": platform}));
        }
    }
    let whole = json!({"type": "FeatureCollection", "summary": summary, "features": features});
    std::fs::write(path, format!("{whole}\n")).doing("write", path)
}
