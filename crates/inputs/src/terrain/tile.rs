//! One grid of heights on the map.

use std::ops::Range;
use std::sync::OnceLock;

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result};

use super::heights::{Heights, SharedBytes};
use super::hgt;
use super::voids::{fill_from_nearest, flood_sea};
use crate::raster::band::Band;
use crate::raster::georeference::Georeference;
use crate::{RasterOptions, Window, is_raster};

/// No land lies lower, so a lower value is a sea bed.
const LOWEST_LAND_M: f32 = -450.0;
/// No land lies higher. A few higher values are spikes, and more show a file of something else.
const HIGHEST_LAND_M: f32 = 9000.0;
const MOST_SPIKES: f64 = 1e-3;
/// The most cells of a raster that is read whole. Of a larger one, only the cells near the window are
/// read.
const WHOLE_CELLS: usize = 32_000_000;
const MARGIN_DEG: f64 = 0.1;
/// The memory for a cell while its tile is made: its height in single precision, and then in 16 bits.
const CELL_BYTES: usize = 6;
/// The cells along the side of a block, whose greatest height bounds the ground near it.
const BLOCK: usize = 8;
/// An SRTM tile ends at its outer samples, but for rounding.
const SRTM_RIM: f64 = 1e-6;

/// Heights above the sea, with no void left.
pub struct Tile {
    grid: Georeference,
    /// Columns and rows.
    size: [usize; 2],
    heights: Heights,
    /// A bit for each cell, which is set where the file had no data. It is empty if there is no such cell.
    voids: Vec<u64>,
    /// How far beyond its outer samples it reaches, in cells.
    rim: f64,
    /// The lowest and the highest height.
    extremes_m: [f32; 2],
    /// Whether it is all of a raster, and so the same for every window that it meets.
    is_whole_raster: bool,
    /// The greatest height in each block, by rows.
    peaks_m: OnceLock<Vec<f32>>,
}

/// Whether `window` meets the box from the south-west corner `low` that spans so many degrees.
fn meets(window: &Window, low: [f64; 2], span: [f64; 2]) -> bool {
    let [south, north] = window.latitudes_deg;
    let east_of_window = (low[0] - window.west_deg).rem_euclid(360.0);
    let shares_longitudes = east_of_window <= window.width_deg || east_of_window + span[0] >= 360.0;
    shares_longitudes && low[1] <= north && low[1] + span[1] >= south
}

/// The columns (`axis` 0) or the rows of a raster that lie within `margin_deg` of `window`.
fn near(
    grid: &Georeference,
    size: [usize; 2],
    window: &Window,
    axis: usize,
    margin_deg: f64,
) -> Option<Range<usize>> {
    let reach = grid.step[axis].abs() + margin_deg;
    let is_near = |&index: &usize| {
        let (mut low, mut span) = ([0.0, -90.0], [360.0, 180.0]);
        (low[axis], span[axis]) = (grid.degrees(axis, index as f64) - reach, 2.0 * reach);
        meets(window, low, span)
    };
    Some((0..size[axis]).find(is_near)?..(0..size[axis]).rfind(is_near)? + 1)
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

    /// The tiles of a file that meet `window`: GeoTIFF, an ASCII grid, or `.hgt`, bare or zipped.
    /// `sidecars` are as [`RasterOptions`] has them.
    pub fn read(
        name: &str,
        bytes: &[u8],
        sidecars: [Option<&[u8]>; 3],
        window: &Window,
    ) -> Result<Vec<Self>> {
        let mut tiles: Vec<Self> = Vec::new();
        let mut add = |name: &str, bytes: &[u8]| {
            let earlier: usize = tiles.iter().map(Self::bytes).sum();
            check_reading(name, earlier + bytes.len() + CELL_BYTES * (bytes.len() / 2))?;
            let (grid, size) = hgt::locate(name, bytes)?;
            tiles.push(Self::filled(name, grid, size, hgt::heights_m(bytes), false)?);
            Ok(())
        };
        if is_raster(bytes) {
            let options =
                RasterOptions { is_intensive: true, sidecars, ..RasterOptions::default() };
            tiles.extend(Self::of_band(name, &Band::open(name, bytes, &options)?, window)?);
        } else if bytes.starts_with(b"PK") {
            hgt::unzip(name, bytes, &|inner| Self::may_meet(inner, window), &mut add)?;
        } else {
            add(name, bytes)?;
        }
        Ok(tiles)
    }

    /// The SRTM tile in `bytes`, with no copy of them. `None` if they are anything else, or have voids or
    /// heights that [`read`](Self::read) must mend.
    #[doc(hidden)]
    pub fn in_place(name: &str, bytes: SharedBytes) -> Option<Self> {
        let plain =
            Some((*bytes).as_ref()).filter(|bytes| !is_raster(bytes) && !bytes.starts_with(b"PK"));
        let (grid, size) = hgt::locate(name, plain?).ok()?;
        let heights = Heights::Whole(bytes);
        let extremes_m = heights.extremes();
        let is_sound = extremes_m[0] >= LOWEST_LAND_M && extremes_m[1] <= HIGHEST_LAND_M;
        let voids = Vec::new();
        is_sound.then_some(Self {
            grid,
            size,
            heights,
            voids,
            rim: SRTM_RIM,
            extremes_m,
            is_whole_raster: false,
            peaks_m: OnceLock::new(),
        })
    }

    /// Whether it is a whole raster that [`read`](Self::read) would give for `window` too.
    #[doc(hidden)]
    pub fn serves(&self, window: &Window) -> bool {
        self.is_whole_raster
            && (0..2).all(|axis| near(&self.grid, self.size, window, axis, 0.0).is_some())
    }

    /// The memory that it takes.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.heights.bytes() + size_of_val(&self.voids[..])
    }

    fn of_band(name: &str, band: &Band, window: &Window) -> Result<Option<Self>> {
        let near = |axis, margin_deg| near(&band.grid, band.size, window, axis, margin_deg);
        let margin =
            near(0, 0.0).and(near(1, 0.0)).and(near(0, MARGIN_DEG).zip(near(1, MARGIN_DEG)));
        let Some((columns, rows)) = margin else { return Ok(None) };
        let part = (band.size[0] * band.size[1] > WHOLE_CELLS).then_some([columns, rows]);
        let [columns, rows] = part.unwrap_or(band.size.map(|count| 0..count));
        let size = [columns.len(), rows.len()];
        check_reading(name, size[0].saturating_mul(CELL_BYTES * size[1]))?;
        let flags = |range: &Range<usize>, axis: usize| -> Vec<bool> {
            (0..band.size[axis]).map(|index| range.contains(&index)).collect()
        };
        let mut heights_m = vec![f32::NAN; size[0] * size[1]];
        band.visit([&flags(&columns, 0), &flags(&rows, 1)], &mut |row, first, values| {
            let line = &mut heights_m[(row - rows.start) * size[0]..][..size[0]];
            for (column, &value) in (first..).zip(values).filter(|cell| columns.contains(&cell.0)) {
                line[column - columns.start] = value as f32;
            }
            Ok(())
        })?;
        let first =
            [band.grid.degrees(0, columns.start as f64), band.grid.degrees(1, rows.start as f64)];
        let grid = Georeference { first, step: band.grid.step };
        let tile = Self::filled(name, grid, size, heights_m, true)?;
        Ok(Some(Self { is_whole_raster: band.size[0] * band.size[1] <= WHOLE_CELLS, ..tile }))
    }

    /// The tile of `heights_m`, in which NaN marks no data, with its voids filled. A raster's samples
    /// are the centres of cells, and an SRTM tile's outer samples lie on its edges.
    fn filled(
        name: &str,
        grid: Georeference,
        size: [usize; 2],
        mut heights_m: Vec<f32>,
        is_raster: bool,
    ) -> Result<Self> {
        let spikes = heights_m.iter().filter(|&&height| height > HIGHEST_LAND_M).count();
        let share = spikes as f64 / heights_m.len() as f64;
        if share > MOST_SPIKES {
            let cure = match is_raster {
                true => {
                    "give heights in metres, and name the value for no data: gdal_edit -a_nodata VALUE"
                }
                false => "fetch the tile again: its bytes are damaged, or in the wrong order",
            };
            let cause = format!(
                "{:.1}% of these heights are over {HIGHEST_LAND_M} m, as no land is",
                100.0 * share
            );
            return Err(Error::input(cause).at(Place::named(name)).help(cure));
        }
        for height in &mut heights_m {
            *height = match *height {
                spike if spike > HIGHEST_LAND_M => f32::NAN,
                sea_bed if sea_bed < LOWEST_LAND_M => 0.0,
                land => land,
            };
        }
        let bits = |cells: &[f32]| {
            cells.iter().rfold(0, |bits, height| bits << 1 | u64::from(height.is_nan()))
        };
        let mut voids: Vec<u64> = heights_m.chunks(64).map(bits).collect();
        if voids.iter().all(|&bits| bits == 0) {
            voids = Vec::new();
        }
        if is_raster {
            flood_sea(&mut heights_m, size);
        }
        if !voids.is_empty() {
            fill_from_nearest(&mut heights_m, size);
        }
        let (heights, rim) = (Heights::of(heights_m), if is_raster { 0.5 } else { SRTM_RIM });
        let extremes_m = heights.extremes();
        Ok(Self {
            grid,
            size,
            heights,
            voids,
            rim,
            extremes_m,
            is_whole_raster: false,
            peaks_m: OnceLock::new(),
        })
    }

    /// The position of the tile's first sample and the tile's size, as text for a cache key.
    pub fn placement(&self) -> String {
        format!("{:?}{:?}", self.grid.first, self.size)
    }

    /// The longitudes and the latitudes of its first and its last samples.
    pub fn span_deg(&self) -> [[f64; 2]; 2] {
        [0, 1]
            .map(|axis| [0, self.size[axis] - 1].map(|index| self.grid.degrees(axis, index as f64)))
    }

    /// Columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The share of its cells for which the file had no data.
    pub fn void_share(&self) -> f64 {
        let voids: f64 = self.voids.iter().map(|bits| f64::from(bits.count_ones())).sum();
        voids / (self.size[0] * self.size[1]) as f64
    }

    pub fn lowest_m(&self) -> f64 {
        f64::from(self.extremes_m[0])
    }

    pub fn highest_m(&self) -> f64 {
        f64::from(self.extremes_m[1].max(0.0))
    }

    /// A height that none of this tile's exceeds in the box between two positions; `None` if that is off the tile.
    #[inline]
    pub(super) fn highest_between(&self, from: [f64; 2], to: [f64; 2]) -> Option<f64> {
        let blocks = |axis: usize, turn_deg: f64| {
            let [a, b] = [from, to]
                .map(|at| (at[axis] - self.grid.first[axis] + turn_deg) / self.grid.step[axis]);
            let (low, high, last) = (a.min(b) - 1.0, a.max(b) + 2.0, self.size[axis] - 1);
            (high >= 0.0 && low <= last as f64)
                .then(|| low as usize / BLOCK..=(high as usize).min(last) / BLOCK)
        };
        let (rows, across) = (blocks(1, 0.0)?, self.size[0].div_ceil(BLOCK));
        let peaks_m = || {
            let mut peaks_m = vec![f32::MIN; across * self.size[1].div_ceil(BLOCK)];
            for (row, column) in
                (0..self.size[1]).flat_map(|row| (0..self.size[0]).map(move |column| (row, column)))
            {
                let peak_m = &mut peaks_m[row / BLOCK * across + column / BLOCK];
                *peak_m = peak_m.max(self.heights.at([row * self.size[0] + column])[0] as f32);
            }
            peaks_m
        };
        let highest = |columns: std::ops::RangeInclusive<usize>| {
            let peaks_m = self.peaks_m.get_or_init(peaks_m);
            rows.clone()
                .flat_map(|row| &peaks_m[row * across..][columns.clone()])
                .fold(f32::MIN, |most, &own| most.max(own))
        };
        [0.0, 360.0, -360.0]
            .into_iter()
            .filter_map(|turn_deg| blocks(0, turn_deg))
            .map(highest)
            .reduce(f32::max)
            .map(f64::from)
    }

    /// The bilinear height at `[longitude, latitude]`, and whether the file had data there; `None` off
    /// the tile.
    #[inline]
    pub fn at(&self, position: [f64; 2]) -> Option<(f64, bool)> {
        let within = |index: f64, axis: usize| {
            let last = (self.size[axis] - 1) as f64;
            (index >= -self.rim && index <= last + self.rim).then(|| index.clamp(0.0, last))
        };
        let row = within((position[1] - self.grid.first[1]) / self.grid.step[1], 1)?;
        let east_deg = position[0] - self.grid.first[0];
        let in_turn = |turn_deg: f64| within((east_deg + turn_deg) / self.grid.step[0], 0);
        let column = [0.0, 360.0, -360.0].into_iter().find_map(in_turn)?;
        let ([left, top], columns) = ([column as usize, row as usize], self.size[0]);
        let (right, bottom) = ((left + 1).min(columns - 1), (top + 1).min(self.size[1] - 1));
        let along = |row: usize| {
            let [west, east] = self.heights.at([left, right].map(|at| row * columns + at));
            west + (column - left as f64) * (east - west)
        };
        let (above, below) = (along(top), along(bottom));
        let nearest = (row + 0.5) as usize * columns + (column + 0.5) as usize;
        let is_known =
            self.voids.get(nearest / 64).is_none_or(|bits| bits >> (nearest % 64) & 1 == 0);
        Some((above + (row - top as f64) * (below - above), is_known))
    }
}
