//! Results as GeoJSON (RFC 7946), written a feature at a time.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use haps_plot::ServiceMap;
use haps_source::{IoContext, Result};
use haps_tables::{Record, Table};
use serde_json::{Value, json};

use crate::Prepared;

/// A feature collection on its way into a file.
pub struct Collection<'a> {
    file: BufWriter<File>,
    path: &'a Path,
    is_empty: bool,
}

fn wrapped([longitude, latitude]: [f64; 2]) -> [f64; 2] {
    [
        if longitude.abs() > 180.0 {
            (longitude + 180.0).rem_euclid(360.0) - 180.0
        } else {
            longitude
        },
        latitude,
    ]
}

/// A line in parts, none of which crosses the 180° meridian.
fn cut(line: &[[f64; 2]]) -> Vec<Vec<[f64; 2]>> {
    let mut parts: Vec<Vec<[f64; 2]>> = vec![Vec::new()];
    for to in line.iter().copied().map(wrapped) {
        let last = parts.len() - 1;
        if let Some(&from) = parts[last].last().filter(|from| (to[0] - from[0]).abs() > 180.0) {
            let edge = 180f64.copysign(from[0]);
            let share = (edge - from[0]).abs() / (360.0 - (to[0] - from[0]).abs()).max(1e-12);
            let latitude = from[1] + share.min(1.0) * (to[1] - from[1]);
            parts[last].push([edge, latitude]);
            parts.push(vec![[-edge, latitude]]);
        }
        parts.last_mut().into_iter().for_each(|part| part.push(to));
    }
    parts
}

impl<'a> Collection<'a> {
    /// With any `summary` as a member of its own.
    pub fn create(path: &'a Path, summary: Option<&Value>) -> Result<Self> {
        let mut file = BufWriter::new(File::create(path).doing("write", path)?);
        let summary = summary.map_or(String::new(), |summary| format!("\"summary\":{summary},"));
        write!(file, "{{\"type\":\"FeatureCollection\",{summary}\"features\":[")
            .doing("write", path)?;
        Ok(Self { file, path, is_empty: true })
    }

    fn add(&mut self, shape: &str, coordinates: Value, properties: Value) -> Result<()> {
        let feature = json!({"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties});
        let comma = if std::mem::take(&mut self.is_empty) { "" } else { "," };
        write!(self.file, "{comma}\n{feature}").doing("write", self.path)
    }

    /// At `[longitude, latitude]`.
    pub fn point(&mut self, position: [f64; 2], properties: Value) -> Result<()> {
        self.add("Point", json!(wrapped(position)), properties)
    }

    /// Adds a line of longitudes and latitudes, which is cut where it crosses the 180° meridian.
    pub fn line(&mut self, line: &[[f64; 2]], properties: Value) -> Result<()> {
        match &cut(line)[..] {
            [whole] => self.add("LineString", json!(whole), properties),
            parts => self.add("MultiLineString", json!(parts), properties),
        }
    }

    /// Adds several lines of longitudes and latitudes as one feature.
    pub fn lines(
        &mut self,
        lines: impl Iterator<Item = Vec<[f64; 2]>>,
        properties: Value,
    ) -> Result<()> {
        self.add(
            "MultiLineString",
            json!(lines.flat_map(|line| cut(&line)).collect::<Vec<_>>()),
            properties,
        )
    }

    /// Ends the collection, and flushes the file.
    pub fn finish(mut self) -> Result<()> {
        writeln!(self.file, "\n]}}").and_then(|()| self.file.flush()).doing("write", self.path)
    }
}

/// A rates table as points, with its columns as properties.
pub(crate) fn write(table: &Table, path: &Path) -> Result<()> {
    let (columns, mut collection) = (table.columns(), Collection::create(path, None)?);
    let typed = |((name, kind), cell): (&(String, String), String)| {
        let value = match (kind.as_str(), cell.parse::<bool>(), cell.parse()) {
            ("text", ..) => cell.into(),
            (_, Ok(flag), _) => flag.into(),
            (.., number) => number.map_or(cell.into(), Value::Number),
        };
        (name.clone(), value)
    };
    table.for_each_row(table.rows(), |cells| {
        let properties: Record = columns.iter().zip(cells).map(typed).collect();
        let degrees = |column: &str| properties.get(column).and_then(Value::as_f64).unwrap_or(0.0);
        collection.point(["longitude_deg", "latitude_deg"].map(degrees), properties.into())
    })?;
    collection.finish()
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
    let on_map = |points: &Vec<[f64; 2]>| -> Vec<[f64; 2]> {
        points.iter().map(|&point| projection.to_map(point)).collect()
    };
    let (places, mut collection) = (&map.places, Collection::create(path, Some(&json!(summary)))?);
    for place in 0..places.len() {
        let properties = json!({
            "kind": "place",
            "name": places.name.as_ref().map(|all| &all[place]),
            "population": places.population.as_ref().map(|all| all[place]),
            "rate_mbps": map.rate_mbps[place],
            "served": map.is_served.as_ref().map(|all| all[place]),
            "served_fraction": map.served_fraction.as_ref().map(|all| all[place]),
        });
        collection.point(projection.to_map(places.xy(place)), properties)?;
    }
    if let Some(named) = &prepared.landmarks {
        for place in 0..named.len() {
            let properties = json!({"kind": "name", "name": named.label(place), "population": named.population.as_ref().map(|all| all[place])});
            collection.point(projection.to_map(named.xy(place)), properties)?;
        }
    }
    if let Some(region) = &prepared.site.region {
        collection.lines(region.rings.iter().map(on_map), json!({"kind": "region"}))?;
    }
    for (platform, track) in map.tracks.iter().map(on_map).enumerate() {
        collection.point(track[0], json!({"kind": "platform", "platform": platform}))?;
        if track.len() > 1 {
            collection.line(&track, json!({"kind": "track", "platform": platform}))?;
        }
    }
    collection.finish()
}
