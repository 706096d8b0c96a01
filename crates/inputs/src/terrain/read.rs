//! Reading files of terrain into tiles.

use std::ops::Range;

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, printable};

use super::heights::{Heights, SharedBytes};
use super::hgt;
use super::names::says_no_heights;
use super::sea::{POLDER_M, raise_sea};
use super::tile::{BelowSea, TerrainOptions};
use super::voids::{Cells, fill};
use crate::archive::{Archive, ends_in, file_name, is_zip};
use crate::raster::band::{Band, RASTER_ENDINGS};
use crate::raster::georeference::Georeference;
use crate::{RasterOptions, Tile, Window, is_raster};

/// No land lies higher. A few higher values are spikes, and more show a file of something else.
const HIGHEST_LAND_M: f32 = 9000.0;
const MOST_SPIKES: f64 = 1e-3;
/// No sea is deeper, so a lower value stands for no data. So do these, by habit.
const DEEPEST_SEA_M: f64 = -11_100.0;
const USUAL_MARKS: [f64; 6] = [-9999.0, -999.0, 9999.0, 32_767.0, 65_535.0, 99_999.0];
/// The most cells of a raster that is read whole. Of a larger one, only the cells near the window are
/// read.
const WHOLE_CELLS: usize = 32_000_000;
const MARGIN_DEG: f64 = 0.1;
/// The memory for a cell while its tile is made: its height in single precision, and then in 16 bits.
const CELL_BYTES: usize = 6;

/// Whether `window` meets the box from the south-west corner `low` that spans so many degrees.
fn meets(window: &Window, low: [f64; 2], span: [f64; 2]) -> bool {
    let [south, north] = window.latitudes_deg;
    let east_of_window = (low[0] - window.west_deg).rem_euclid(360.0);
    let shares_longitudes = east_of_window <= window.width_deg || east_of_window + span[0] >= 360.0;
    shares_longitudes && low[1] <= north && low[1] + span[1] >= south
}

/// The columns and the rows of a raster that lie within `margin_deg` of `window`, if any do.
fn near(
    grid: &Georeference,
    size: [usize; 2],
    window: &Window,
    margin_deg: f64,
) -> Option<[Range<usize>; 2]> {
    let is_near = |axis: usize, index: usize| {
        let reach = grid.step[axis].abs() + margin_deg;
        let (mut low, mut span) = ([0.0, -90.0], [360.0, 180.0]);
        (low[axis], span[axis]) = (grid.along(axis, index as f64) - reach, 2.0 * reach);
        meets(window, low, span)
    };
    let wider = Window {
        west_deg: window.west_deg - margin_deg,
        width_deg: window.width_deg + 2.0 * margin_deg,
        latitudes_deg: [window.latitudes_deg[0] - margin_deg, window.latitudes_deg[1] + margin_deg],
    };
    let flags = match grid.system.converts() {
        true => grid.may_lie_in(&wider, size),
        false => [0, 1].map(|axis| (0..size[axis]).map(|index| is_near(axis, index)).collect()),
    };
    let [columns, rows] = flags
        .map(|flags| Some(flags.iter().position(|&is| is)?..flags.iter().rposition(|&is| is)? + 1));
    Some([columns?, rows?])
}

/// The metres in the unit of a `band` of heights, and any doubt about that.
fn unit_m(band: &Band, options: &TerrainOptions) -> Result<(f64, Option<String>)> {
    let is_in_feet = band.grid.system.unit_m().is_some_and(|unit_m| unit_m < 0.5);
    let unit = band
        .meaning
        .unit
        .as_deref()
        .filter(|unit| !["unknown", "none"].contains(&&*unit.to_lowercase()));
    match (options.unit_m, band.meaning.unit_m(), unit) {
        (Some(set_m), Some(own_m), Some(unit)) if (set_m / own_m - 1.0).abs() > 1e-4 => {
            Ok((set_m, Some(format!("it says that its heights are in `{}`, and terrain.unit overrules that", printable(unit, 40)))))
        }
        (_, Some(unit_m), _) | (Some(unit_m), ..) => Ok((unit_m, None)),
        (.., Some(unit)) => Err(band.refusal((
            format!("this raster's values are in `{}`, which is not a known unit of length", printable(unit, 40)),
            "give a raster of heights; if it is one, set terrain.unit to m or ft",
        ))),
        _ => Ok((1.0, is_in_feet.then(|| "its x and y are in feet, and its heights give no unit and are taken as metres; set terrain.unit to ft or m".to_owned()))),
    }
}

impl Tile {
    /// Whether `path` is that of one SRTM tile, and says where it lies.
    pub fn is_named(path: &str) -> bool {
        let path = path.to_lowercase();
        hgt::corner_deg(&path).is_some()
            && [".hgt", ".hgt.gz", ".zip"].iter().any(|ending| path.ends_with(ending))
    }

    /// Whether the file at `path` is worth opening for `window`. Only an SRTM tile's name can say no.
    pub fn may_meet(path: &str, window: &Window) -> bool {
        let corner = hgt::corner_deg(path).filter(|_| Self::is_named(path));
        corner.is_none_or(|corner| meets(window, corner, [1.0; 2]))
    }

    /// The tiles of a file that meet `window`: GeoTIFF, an ASCII grid or `.hgt`, bare or zipped.
    /// `sidecars` are as [`RasterOptions`] has them.
    pub fn read(
        name: &str,
        bytes: &[u8],
        sidecars: [Option<&[u8]>; 3],
        window: &Window,
    ) -> Result<Vec<Self>> {
        Self::read_with(name, bytes, sidecars, window, &TerrainOptions::default())
    }

    /// As [`read`](Self::read), under the keys of `[terrain]`.
    #[doc(hidden)]
    pub fn read_with(
        name: &str,
        bytes: &[u8],
        sidecars: [Option<&[u8]>; 3],
        window: &Window,
        options: &TerrainOptions,
    ) -> Result<Vec<Self>> {
        if is_zip(bytes) {
            return Self::of_archive(name, Archive::open(name, bytes)?, window, options);
        }
        Ok(Vec::from_iter(Self::of_file(name, bytes, sidecars, window, options)?))
    }

    fn of_file(
        name: &str,
        bytes: &[u8],
        sidecars: [Option<&[u8]>; 3],
        window: &Window,
        options: &TerrainOptions,
    ) -> Result<Option<Self>> {
        if is_raster(bytes) {
            let raster = RasterOptions { is_intensive: true, sidecars, ..RasterOptions::default() };
            return Self::of_band(name, &Band::open(name, bytes, &raster)?, window, options);
        }
        check_reading(name, bytes.len() + CELL_BYTES * (bytes.len() / 2))?;
        let (grid, size) = hgt::locate(name, bytes)?;
        let mut tile =
            Self::filled(name, grid, size, hgt::heights_m(bytes), false, options.below_sea)?;
        tile.warnings.extend(
            options
                .unit_m
                .filter(|&unit_m| unit_m != 1.0)
                .map(|_| "an SRTM tile is in metres, whatever terrain.unit says".to_owned()),
        );
        Ok(Some(tile))
    }

    fn of_archive(
        name: &str,
        mut archive: Archive,
        window: &Window,
        options: &TerrainOptions,
    ) -> Result<Vec<Self>> {
        let fault =
            |cause: String, cure: &str| Error::input(cause).at(Place::named(name)).help(cure);
        let mut paths = archive.paths(&[&RASTER_ENDINGS[..], &[".hgt"]].concat());
        paths.retain(|path| !says_no_heights(path));
        paths.extend(archive.paths(&[".hgts"]).into_iter().take(usize::from(paths.is_empty())));
        if paths.is_empty() {
            return Err(fault(
                "this zip archive holds no .hgt, and no raster of heights".into(),
                "unzip it, and name the file inside",
            ));
        }
        // An archive that is named after a tile is read once, for every window.
        let window = if Self::is_named(name) { &Window::WORLD } else { window };
        let mut tiles: Vec<Self> = Vec::new();
        for path in paths {
            let (inner, is_srtm) = (file_name(&path), ends_in(&path, &[".hgt"]));
            let own_name = match (hgt::corner_deg(name).filter(|_| is_srtm), hgt::corner_deg(inner))
            {
                (Some(outer), Some(own)) if outer != own => {
                    let cause = format!(
                        "this archive is named after another tile than the {inner} that it holds"
                    );
                    return Err(fault(cause, "give it the name of its tile, or unzip it"));
                }
                (Some(_), None) => format!("{name}.hgt"),
                _ => format!("{name}/{inner}"),
            };
            if Self::may_meet(&own_name, window) {
                check_reading(name, tiles.iter().map(Self::bytes).sum())?;
                let (bytes, beside) =
                    (archive.read(&path)?.unwrap_or_default(), archive.sidecars(&path)?);
                tiles.extend(Self::of_file(
                    &own_name,
                    &bytes,
                    beside.each_ref().map(Option::as_deref),
                    window,
                    options,
                )?);
            }
        }
        Ok(tiles)
    }

    /// The SRTM tile in `bytes`, with no copy of them. `None` if they are anything else, or have voids or
    /// heights that [`read`](Self::read) must mend.
    #[doc(hidden)]
    pub fn in_place(name: &str, bytes: SharedBytes, options: &TerrainOptions) -> Option<Self> {
        let is_plain = |bytes: &&[u8]| {
            !is_raster(bytes) && !is_zip(bytes) && *options == TerrainOptions::default()
        };
        let (grid, size) = hgt::locate(name, Some((*bytes).as_ref()).filter(is_plain)?).ok()?;
        let tile = Self::new(name, grid, size, Heights::Whole(bytes), false);
        (tile.lowest_m() >= POLDER_M.into() && tile.highest_m() <= HIGHEST_LAND_M.into())
            .then_some(tile)
    }

    /// Whether it is a whole raster that [`read`](Self::read) would give for `window` too.
    #[doc(hidden)]
    pub fn serves(&self, window: &Window) -> bool {
        self.is_whole_raster && near(&self.grid, self.size(), window, 0.0).is_some()
    }

    fn of_band(
        name: &str,
        band: &Band,
        window: &Window,
        options: &TerrainOptions,
    ) -> Result<Option<Self>> {
        let near = |margin_deg| near(&band.grid, band.size, window, margin_deg);
        let Some(part) = near(0.0).and_then(|_| near(MARGIN_DEG)) else { return Ok(None) };
        let is_whole = band.size[0] * band.size[1] <= WHOLE_CELLS;
        let [columns, rows] = if is_whole { band.size.map(|count| 0..count) } else { part };
        let (size, (unit_m, doubt)) = ([columns.len(), rows.len()], unit_m(band, options)?);
        check_reading(name, size[0].saturating_mul(CELL_BYTES * size[1]))?;
        let flags = |range: &Range<usize>, axis: usize| -> Vec<bool> {
            (0..band.size[axis]).map(|index| range.contains(&index)).collect()
        };
        let mut heights_m = vec![f32::NAN; size[0] * size[1]];
        band.visit([&flags(&columns, 0), &flags(&rows, 1)], &mut |row, first, values| {
            let line = &mut heights_m[(row - rows.start) * size[0]..][..size[0]];
            for (column, &value) in (first..).zip(values).filter(|cell| columns.contains(&cell.0)) {
                let stored = (value - band.meaning.offset) / band.meaning.scale;
                let is_mark = unit_m * value < DEEPEST_SEA_M
                    || ((stored < 0.0 || unit_m * value > HIGHEST_LAND_M.into())
                        && USUAL_MARKS.contains(&stored))
                    || [-32_768.0, -32_767.0].contains(&stored);
                line[column - columns.start] =
                    if is_mark { f32::NAN } else { (unit_m * value) as f32 };
            }
            Ok(())
        })?;
        let first =
            [band.grid.along(0, columns.start as f64), band.grid.along(1, rows.start as f64)];
        let grid = Georeference { first, ..band.grid.clone() };
        let mut tile = Self::filled(name, grid, size, heights_m, true, options.below_sea)?;
        tile.is_whole_raster = is_whole;
        tile.warnings = band.warnings.iter().cloned().chain(doubt).collect();
        tile.warnings.extend((says_no_heights(name) && band.meaning.unit_m().is_none()).then(
            || "its name says that it holds something else, and it is read as heights".to_owned(),
        ));
        Ok(Some(tile))
    }

    /// The tile of `heights_m`, in which NaN marks no data, with its sea raised and its voids filled.
    fn filled(
        name: &str,
        grid: Georeference,
        size: [usize; 2],
        mut heights_m: Vec<f32>,
        is_raster: bool,
        below_sea: BelowSea,
    ) -> Result<Self> {
        let spikes = heights_m.iter().filter(|&&height| height > HIGHEST_LAND_M).count();
        let share = spikes as f64 / heights_m.len() as f64;
        if share > MOST_SPIKES {
            let cure = match is_raster {
                true => format!(
                    "if they are feet, set terrain.unit = \"ft\"; if one value marks no data, name it: gdal_translate -a_nodata VALUE {name} out.tif"
                ),
                false => {
                    "fetch the tile again: its bytes are damaged, or in the wrong order".to_owned()
                }
            };
            let cause = format!(
                "{:.1}% of these heights are over {HIGHEST_LAND_M} m, as no land is",
                100.0 * share
            );
            return Err(Error::input(cause).at(Place::named(name)).help(cure));
        }
        let mut voids = Cells::default();
        for (cell, height) in heights_m.iter_mut().enumerate() {
            if !(DEEPEST_SEA_M as f32..=HIGHEST_LAND_M).contains(height)
                || *height == USUAL_MARKS[0] as f32
            {
                *height = f32::NAN;
                voids.insert(cell);
            }
        }
        let on_map =
            |cell: usize| grid.on_map([cell % size[0], cell / size[0]].map(|index| index as f64));
        let guessed = raise_sea(&mut heights_m, size, below_sea, on_map);
        if voids.bytes() > 0 {
            // SRTM has 0 for the sea.
            fill(&mut heights_m, size, is_raster);
        }
        let mut tile = Self::new(name, grid, size, Heights::of(heights_m), is_raster);
        (tile.voids, tile.guessed) = (voids, guessed);
        Ok(tile)
    }
}
