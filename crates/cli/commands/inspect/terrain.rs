//! A whole file of terrain. A run reads only the part around its users, so this reads the file without a job.

use std::path::Path;

use haps_inputs::{Tile, Window, sidecars};
use haps_numerics::extremes;
use haps_pipeline::terrain_options;
use haps_plot::{ColourBar, Figure, Mark, Raster};
use haps_scenario::Pipeline;
use haps_source::{Error, Remarks, Result, read_bytes};
use serde_json::json;

use super::Reading;
use super::facts::{range, rounded};
use super::pictures::panel;
use crate::arguments::Inspect;
use crate::commands::library::LIBRARY;

const PIXELS: usize = 600;

/// The heights between the `low` and the `high` longitude and latitude, clear where there is no data.
fn picture(title: &str, tiles: &[Tile], low: [f64; 2], high: [f64; 2], range: [f64; 2]) -> Figure {
    let height = |pixel: usize| {
        let shares =
            [pixel % PIXELS, pixel / PIXELS].map(|index| (index as f64 + 0.5) / PIXELS as f64);
        let position = [0, 1].map(|axis| low[axis] + shares[axis] * (high[axis] - low[axis]));
        tiles
            .iter()
            .filter_map(|tile| tile.at(position))
            .find(|found| found.1)
            .map_or(f32::NAN, |found| found.0 as f32)
    };
    let marks = vec![Mark::Raster(Raster {
        low,
        high,
        width: PIXELS,
        values: (0..PIXELS * PIXELS).map(height).collect(),
    })];
    let colour_bar = Some(ColourBar {
        label: "Height (m)".into(),
        range: [range[0], range[1].max(range[0] + 1.0)],
    });
    Figure {
        colour_bar,
        ..Figure::new(title, vec![panel(["Longitude (°)", "Latitude (°)"], true, marks)])
    }
}

pub(super) fn read(arguments: &Inspect, name: &str, bytes: &[u8]) -> Result<Reading> {
    if arguments.set.iter().any(|pair| !pair.trim().to_lowercase().starts_with("terrain.")) {
        return Err(Error::input("only the keys of [terrain] change how terrain is read")
            .help("remove the others"));
    }
    let keys = [&[format!("terrain.file={}", json!(arguments.file))], &arguments.set[..]].concat();
    let options = terrain_options(Pipeline::open(None, &keys, LIBRARY)?.shared());
    let beside = sidecars(&arguments.file).map(|path| read_bytes(Path::new(&path)).ok());
    let tiles = Tile::read_with(
        &arguments.file,
        bytes,
        beside.each_ref().map(Option::as_deref),
        &Window::WORLD,
        &options,
    )?;
    let ends = |of: &dyn Fn(&Tile) -> [f64; 2]| extremes(tiles.iter().flat_map(of));
    let [east, north] = [0, 1].map(|axis| ends(&|tile| tile.span_deg()[axis]));
    let heights_m = ends(&|tile| [tile.lowest_m(), tile.highest_m()]);
    let cells = |tile: &Tile| tile.size()[0] * tile.size()[1];
    let all: usize = tiles.iter().map(cells).sum();
    let voids: f64 = tiles.iter().map(|tile| tile.void_share() * cells(tile) as f64).sum();
    let mut facts = vec![
        ("tiles", tiles.len().into()),
        ("cells", all.into()),
        ("no_data_percent", rounded(100.0 * voids / all as f64, 2)),
        ("height_m", range(heights_m, 1)),
        ("latitude_deg", range(north, 4)),
        ("longitude_deg", range(east, 4)),
    ];
    let summit = tiles
        .iter()
        .max_by(|a, b| a.highest_m().total_cmp(&b.highest_m()))
        .and_then(Tile::summit_deg);
    facts.extend(
        summit
            .map(|[east, north]| ("highest_at_deg", json!([rounded(north, 4), rounded(east, 4)]))),
    );
    let mut remarks = Remarks::default();
    for tile in &tiles {
        tile.warnings.iter().for_each(|warning| remarks.warn(format!("{}: {warning}", tile.name)));
    }
    let has_area = east[0] < east[1] && north[0] < north[1];
    let figure = has_area
        .then(|| picture(name, &tiles, [east[0], north[0]], [east[1], north[1]], heights_m));
    Ok(Reading { facts, passed_over: Vec::new(), remarks, figure })
}
