//! A rates table as GeoJSON points (RFC 7946), with its columns as properties.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use haps_source::{IoContext, Result};
use haps_tables::{Record, Table};
use serde_json::{Value, json};

pub(crate) fn write(table: &Table, path: &Path) -> Result<()> {
    let columns = table.columns();
    let mut file = BufWriter::new(File::create(path).doing("write", path)?);
    let mut before = "{\"type\":\"FeatureCollection\",\"features\":[";
    table.for_each_row(table.rows(), |cells| {
        let typed = |((name, kind), cell): (&(String, String), String)| {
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
