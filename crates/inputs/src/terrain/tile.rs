//! One grid of heights on the map.

use std::sync::OnceLock;

use super::heights::Heights;
use super::relief::Ground;
use super::voids::Cells;
use crate::Window;
use crate::raster::georeference::{Georeference, lattice};

/// The cells along the side of a block, whose greatest height bounds the ground near it.
const BLOCK: usize = 8;
/// An SRTM tile ends at its outer samples, but for rounding.
const SRTM_RIM: f64 = 1e-6;
/// A raster ends half a cell beyond its outer samples, so that two of them leave no gap at their seam.
const RASTER_RIM: f64 = 0.5 + SRTM_RIM;
const TURNS_DEG: [f64; 3] = [0.0, 360.0, -360.0];

/// What ground below 0 is, as `terrain.below_sea` says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum BelowSea {
    /// It is told by its place, its depth and its shape.
    #[default]
    Auto,
    /// It is all the sea's bed.
    Sea,
    /// It is land, down to the lowest land on Earth.
    Land,
}

/// What the keys of `[terrain]` say about its files.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TerrainOptions {
    /// The metres in the unit of a raster's heights.
    pub unit_m: Option<f64>,
    /// What ground below 0 is.
    pub below_sea: BelowSea,
}

/// Heights above the sea, with no void left.
pub struct Tile {
    /// The name of its file.
    #[doc(hidden)]
    pub name: String,
    /// What may be wrong in its file.
    #[doc(hidden)]
    pub warnings: Vec<String>,
    pub(super) grid: Georeference,
    /// Columns and rows.
    size: [usize; 2],
    heights: Heights,
    /// The cells for which the file had no data, and those below 0 of which it could not tell sea from land.
    pub(super) voids: Cells,
    pub(super) guessed: Cells,
    /// How far beyond its outer samples it reaches, in cells.
    rim: f64,
    /// A window that holds it, if its grid is not in latitude and longitude.
    window: Option<Window>,
    /// The lowest and the highest height.
    extremes_m: [f32; 2],
    /// Whether it is all of a raster, and so the same for every window that it meets.
    pub(super) is_whole_raster: bool,
    /// The greatest height in each block, by rows.
    peaks_m: OnceLock<Vec<f32>>,
}

impl Tile {
    /// A raster's samples are the centres of cells, and an SRTM tile's outer samples lie on its edges.
    pub(super) fn new(
        name: &str,
        grid: Georeference,
        size: [usize; 2],
        heights: Heights,
        is_raster: bool,
    ) -> Self {
        let window = grid.system.converts().then(|| {
            let wider =
                Georeference { first: [0, 1].map(|axis| grid.along(axis, -2.0)), ..grid.clone() };
            let [[west, east], [south, north]] = wider.span_deg(size.map(|count| count + 4));
            let margin = 0.02 * (east - west).max(north - south);
            let around = Window {
                west_deg: west - margin,
                width_deg: east - west + 2.0 * margin,
                latitudes_deg: [south - margin, north + margin],
            };
            if around.width_deg < 180.0 { around } else { Window::WORLD }
        });
        Self {
            name: name.to_owned(),
            warnings: Vec::new(),
            extremes_m: heights.extremes(),
            grid,
            size,
            heights,
            voids: Cells::default(),
            guessed: Cells::default(),
            rim: if is_raster { RASTER_RIM } else { SRTM_RIM },
            window,
            is_whole_raster: false,
            peaks_m: OnceLock::new(),
        }
    }

    /// The memory that it takes.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.heights.bytes() + self.voids.bytes() + self.guessed.bytes()
    }

    /// The position of the tile's first sample and the tile's size, as text for a cache key.
    pub fn placement(&self) -> String {
        format!("{:?}{:?}", self.grid.first, self.size)
    }

    /// The longitudes and the latitudes of its first and its last samples; or if it is projected, the least and
    /// the greatest of any sample.
    pub fn span_deg(&self) -> [[f64; 2]; 2] {
        if self.grid.system.converts() {
            return self.grid.span_deg(self.size);
        }
        [0, 1].map(|axis| [0, self.size[axis] - 1].map(|index| self.grid.along(axis, index as f64)))
    }

    /// The `[longitude, latitude]` of its highest sample.
    #[doc(hidden)]
    pub fn summit_deg(&self) -> Option<[f64; 2]> {
        let is_summit = |&cell: &usize| {
            self.heights.at([cell])[0] == f64::from(self.extremes_m[1]) && !self.voids.has(cell)
        };
        let cell = (0..self.size[0] * self.size[1]).find(is_summit)?;
        self.grid.on_map([cell % self.size[0], cell / self.size[0]].map(|index| index as f64))
    }

    /// The mean heights that it and `other` give to the ground for which both have data, if that is more than a seam.
    #[doc(hidden)]
    pub fn shared_means_m(&self, other: &Self) -> Option<[f64; 2]> {
        let [own, others] = [self, other].map(|tile| match tile.window {
            Some(Window { west_deg, width_deg, latitudes_deg }) => {
                [[west_deg, west_deg + width_deg], latitudes_deg]
            }
            None => tile.span_deg().map(|[a, b]| [a.min(b), a.max(b)]),
        });
        let low = [0, 1].map(|axis| own[axis][0].max(others[axis][0]));
        let high = [0, 1].map(|axis| own[axis][1].min(others[axis][1]));
        if (0..2).any(|axis| high[axis] <= low[axis] + 1e-9) {
            return None;
        }
        let inside = |tile: &Self, position: [f64; 2]| {
            let at = tile.indices(position).filter(|&at| !tile.is_in_rim(at))?;
            Some(tile.sample(at)).filter(|found| found.1 == Ground::Known).map(|found| found.0)
        };
        let both: Vec<_> = lattice(low, high)
            .filter_map(|at| Some([inside(self, at)?, inside(other, at)?]))
            .collect();
        let mean =
            |tile: usize| both.iter().map(|pair| pair[tile]).sum::<f64>() / both.len() as f64;
        (both.len() >= 16).then(|| [0, 1].map(mean))
    }

    /// Columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The share of its cells for which the file had no data.
    pub fn void_share(&self) -> f64 {
        self.voids.count() as f64 / (self.size[0] * self.size[1]) as f64
    }

    /// The height of the tile's lowest ground.
    pub fn lowest_m(&self) -> f64 {
        f64::from(self.extremes_m[0])
    }

    /// The height of the tile's highest ground, or 0 if all of it is below the sea.
    pub fn highest_m(&self) -> f64 {
        f64::from(self.extremes_m[1].max(0.0))
    }

    /// A height that none of this tile's exceeds in the box between two positions; `None` if that is off the tile.
    #[inline]
    pub(super) fn highest_between(&self, from: [f64; 2], to: [f64; 2]) -> Option<f64> {
        let (ends, turns_deg) = match &self.window {
            Some(window) if !(window.holds(from) || window.holds(to) || window.width_deg < 0.1) => {
                return None;
            }
            Some(_) => {
                ([self.grid.system.of_map(from)?, self.grid.system.of_map(to)?], &TURNS_DEG[..1])
            }
            None => ([from, to], &TURNS_DEG[..]),
        };
        let blocks = |axis: usize, turn_deg: f64| {
            let [a, b] =
                ends.map(|at| (at[axis] - self.grid.first[axis] + turn_deg) / self.grid.step[axis]);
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
        turns_deg
            .iter()
            .filter_map(|&turn_deg| blocks(0, turn_deg))
            .map(highest)
            .reduce(f32::max)
            .map(f64::from)
    }

    /// The column and the row of `[longitude, latitude]`, with their fractions; `None` off the tile.
    #[inline]
    pub(super) fn indices(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        let within = |index: f64, axis: usize| {
            (index >= -self.rim && index <= (self.size[axis] - 1) as f64 + self.rim)
                .then_some(index)
        };
        if let Some(window) = &self.window {
            let at = window.holds(position).then(|| self.grid.indices(position))??;
            return Some([within(at[0], 0)?, within(at[1], 1)?]);
        }
        let row = within((position[1] - self.grid.first[1]) / self.grid.step[1], 1)?;
        let east_deg = position[0] - self.grid.first[0];
        let in_turn = |turn_deg: f64| within((east_deg + turn_deg) / self.grid.step[0], 0);
        Some([TURNS_DEG.into_iter().find_map(in_turn)?, row])
    }

    /// Whether these [`indices`](Self::indices) lie beyond its outer samples.
    #[inline]
    pub(super) fn is_in_rim(&self, at: [f64; 2]) -> bool {
        (0..2)
            .any(|axis| at[axis] < -SRTM_RIM || at[axis] > (self.size[axis] - 1) as f64 + SRTM_RIM)
    }

    /// The bilinear height at some [`indices`](Self::indices), and what is known of the ground there.
    #[inline]
    pub(super) fn sample(&self, at: [f64; 2]) -> (f64, Ground) {
        let [column, row] = [0, 1].map(|axis| at[axis].clamp(0.0, (self.size[axis] - 1) as f64));
        let ([left, top], columns) = ([column as usize, row as usize], self.size[0]);
        let (right, bottom) = ((left + 1).min(columns - 1), (top + 1).min(self.size[1] - 1));
        let along = |row: usize| {
            let [west, east] = self.heights.at([left, right].map(|at| row * columns + at));
            west + (column - left as f64) * (east - west)
        };
        let (above, below) = (along(top), along(bottom));
        let nearest = (row + 0.5) as usize * columns + (column + 0.5) as usize;
        let ground = match (self.voids.has(nearest), self.guessed.has(nearest)) {
            (true, _) if self.heights.at([nearest])[0] == 0.0 => Ground::VoidSea,
            (true, _) => Ground::Void,
            (_, true) => Ground::Guessed,
            _ => Ground::Known,
        };
        (above + (row - top as f64) * (below - above), ground)
    }

    /// The bilinear height at [`indices`](Self::indices) in its rim. A sample beyond its edge is what `beyond` has
    /// for that position on the map, or else its own nearest.
    pub(super) fn across_seam(
        &self,
        at: [f64; 2],
        beyond: impl Fn([f64; 2]) -> Option<f64>,
    ) -> f64 {
        let [left, top] = at.map(f64::floor);
        let corner = |corner: [f64; 2]| {
            let outside = self.grid.on_map(corner).filter(|_| self.is_in_rim(corner));
            outside.and_then(&beyond).unwrap_or_else(|| self.sample(corner).0)
        };
        let [above, below] = [top, top + 1.0].map(|row| {
            let [west, east] = [left, left + 1.0].map(|column| corner([column, row]));
            west + (at[0] - left) * (east - west)
        });
        above + (at[1] - top) * (below - above)
    }

    /// The bilinear height at `[longitude, latitude]`, and whether the file had data there; `None` off
    /// the tile.
    #[inline]
    pub fn at(&self, position: [f64; 2]) -> Option<(f64, bool)> {
        let (height_m, ground) = self.sample(self.indices(position)?);
        Some((height_m, ground.has_data()))
    }
}
