//! A grid of people, with checks that its values are plausible. Only the part that a window touches is
//! unpacked.

use haps_source::Result;

use crate::archive::{Archive, is_zip};
use crate::raster::band::{Band, RASTER_ENDINGS, RasterOptions, is_raster};
use crate::raster::cells::{Block, Cells};
use crate::{Findings, Part};

/// A window of more cells is merged as it is read.
const MOST_HELD: usize = 1_000_000;
/// The cells of a projected raster's row that take the area of one of them.
const AREA_RUN: usize = 8;
/// People per km² that are doubtful, and impossible. The fullest districts on Earth have about 200,000,
/// and a dense crowd has five million.
const DENSITY: [f64; 2] = [500_000.0, 2e7];
/// In a cell of fewer people, the density is that of one building.
const FEW: f64 = 2000.0;
/// Values that stand for no data by habit.
const NINES: [f64; 4] = [9999.0, 99_999.0, 999_999.0, 9_999_999.0];

/// The cells whose centres lie between two latitudes, and up to `width_deg` east of `west_deg`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// The longitude of the western edge.
    pub west_deg: f64,
    /// The degrees of longitude from the western edge to the eastern.
    pub width_deg: f64,
    /// The southern and the northern edge.
    pub latitudes_deg: [f64; 2],
}

impl Window {
    /// The window that holds every cell.
    pub const WORLD: Self = Self { west_deg: 0.0, width_deg: 360.0, latitudes_deg: [-91.0, 91.0] };

    /// Whether it holds a longitude (`axis` 0) or a latitude.
    fn spans(&self, axis: usize, degrees: f64) -> bool {
        match axis {
            0 => (degrees - self.west_deg).rem_euclid(360.0) <= self.width_deg,
            _ => (self.latitudes_deg[0]..=self.latitudes_deg[1]).contains(&degrees),
        }
    }

    /// Whether it holds `[longitude, latitude]`.
    pub(crate) fn holds(&self, position: [f64; 2]) -> bool {
        (0..2).all(|axis| self.spans(axis, position[axis]))
    }
}

/// The raster that `part` wants of a zip archive of people: its bytes, and those of its [`sidecars`](crate::sidecars).
/// `None` if `bytes` are no archive, or one that has no raster.
#[allow(clippy::type_complexity)]
pub fn unzip_raster(
    name: &str,
    bytes: &[u8],
    part: &Part,
) -> Result<Option<(Vec<u8>, [Option<Vec<u8>>; 3])>> {
    let Some(mut archive) = is_zip(bytes).then(|| Archive::open(name, bytes).ok()).flatten() else {
        return is_raster(bytes).then(|| part.check_no_layer(name)).transpose().map(|_| None);
    };
    let paths = archive.paths(&RASTER_ENDINGS);
    if paths.is_empty() || !archive.paths(&[".shp", ".gpkg", ".kml", ".geojson"]).is_empty() {
        return Ok(None);
    }
    let path = part.choose_file(name, &paths)?;
    Ok(Some((archive.read(path)?.unwrap_or_default(), archive.sidecars(path)?)))
}

/// An open raster of one band.
pub struct Raster<'a> {
    band: Band<'a>,
}

/// What is odd among the cells that have been read.
#[derive(Default)]
struct Oddities {
    /// The greatest value, and how many cells hold it.
    greatest: (f64, usize),
    /// The greatest density in a cell of many people, and that cell's value.
    densest: (f64, f64),
}

impl<'a> Raster<'a> {
    /// Opens a raster, or gives `None` if `bytes` are not one.
    pub fn open(name: &'a str, bytes: &'a [u8]) -> Result<Option<Self>> {
        Self::open_with(name, bytes, &RasterOptions::default())
    }

    /// Opens a raster under `options`. The result is `None` if the bytes are not those of a raster.
    pub fn open_with(
        name: &'a str,
        bytes: &'a [u8],
        options: &RasterOptions<'a>,
    ) -> Result<Option<Self>> {
        is_raster(bytes).then(|| Ok(Self { band: Band::open(name, bytes, options)? })).transpose()
    }

    /// The raster's size, and how its values are read, for a note.
    pub fn description(&self) -> String {
        let notes: String = self.band.notes.iter().map(|note| format!("; {note}")).collect();
        format!("a raster of {} by {} cells{notes}", self.band.size[0], self.band.size[1])
    }

    /// The doubts about the raster, and about the cells that have been read.
    pub fn findings(&self) -> Findings {
        Findings { warnings: self.band.warnings.clone(), ..Findings::default() }
    }

    /// The longitude and the latitude at shares of its width and height. For a corner of a projected raster
    /// that is off the Earth, they are those of the box around it.
    pub fn at(&self, shares: [f64; 2]) -> [f64; 2] {
        let Band { grid, size, .. } = &self.band;
        grid.on_map([0, 1].map(|axis| shares[axis] * size[axis] as f64 - 0.5)).unwrap_or_else(
            || {
                let [[west, east], [south, north]] = grid.span_deg(*size);
                [west + shares[0] * (east - west), north + shares[1] * (south - north)]
            },
        )
    }

    /// The degrees of longitude and of latitude that a cell spans: in a projected raster, one in its middle.
    pub fn cell_deg(&self) -> [f64; 2] {
        self.band.grid.cell_deg(self.band.size.map(|count| count as f64 / 2.0)).unwrap_or_default()
    }

    /// The centre of the cell that holds `[longitude, latitude]`, if any does.
    pub fn centre_near(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        let (Band { grid, size, .. }, at) = (&self.band, self.band.grid.indices(position)?);
        // Just west of a grid that goes round the Earth lies its last column.
        let turn =
            if at[0] < -0.5 && !grid.system.converts() { 360.0 / grid.step[0].abs() } else { 0.0 };
        let at = [at[0] + turn, at[1]].map(f64::round);
        grid.on_map(at).filter(|_| (0..2).all(|axis| (0.0..size[axis] as f64).contains(&at[axis])))
    }

    /// Whether its values are lengths, or its file's name says that they are heights.
    pub(crate) fn seems_terrain(&self, name: &str) -> bool {
        self.band.meaning.unit_m().is_some() || crate::terrain::names::says_heights(name)
    }

    /// For each column and each row, its number within `window`. Where the window wraps round the
    /// raster's edge, the columns' numbers run on across that edge, so that only neighbours are merged.
    fn within(&self, window: &Window) -> [Vec<Option<usize>>; 2] {
        let Band { grid, size, .. } = &self.band;
        let inside = match grid.system.converts() {
            true => grid.may_lie_in(window, *size),
            false => [0, 1].map(|axis| {
                (0..size[axis])
                    .map(|index| window.spans(axis, grid.along(axis, index as f64)))
                    .collect()
            }),
        };
        [0, 1].map(|axis| {
            let (size, is_inside) = (size[axis], |&index: &usize| inside[axis][index]);
            let start = (0..size).rfind(|index| !is_inside(index)).map_or(0, |outside| outside + 1);
            let mut numbers = vec![None; size];
            for (number, index) in (start..size).chain(0..start).filter(is_inside).enumerate() {
                numbers[index] = Some(number);
            }
            numbers
        })
    }

    fn check_cell(
        &self,
        value: f64,
        density: f64,
        people: f64,
        [column, row]: [usize; 2],
    ) -> Result<()> {
        let cause = if !(0.0..=1e10).contains(&value) {
            "which is no number of people".to_owned()
        } else if density > DENSITY[1] && people > FEW {
            format!("which makes {density:.0} people per km²")
        } else {
            return Ok(());
        };
        let cure = "if it marks no data, set users.no_data to it (or gdal_translate -a_nodata VALUE FILE out.tif); if the values are per km², set users.density = true; heights belong in terrain.file, and haps inspect takes them with --as terrain";
        Err(self.band.refusal((
            format!("the cell in column {column}, row {row} holds {value:e}, {cause}"),
            cure,
        )))
    }

    fn warn_of(&mut self, Oddities { greatest: (value, cells), densest }: Oddities) {
        let stored = (value - self.band.meaning.offset) / self.band.meaning.scale;
        let is_near = |usual: f64| (stored - usual).abs() < 1e-3;
        let kind = match self.band.greatest() {
            Some(greatest) if is_near(greatest) => Some("the greatest value of its type"),
            _ => [65_535.0, 32_767.0]
                .into_iter()
                .chain(NINES)
                .any(is_near)
                .then_some("a usual mark for no data"),
        };
        self.band.warnings.extend(match kind {
            Some(kind) => Some(format!("{stored:.0}, {kind}, stands in {} and is counted as people; if it marks no data, set users.no_data = {stored:.0}", haps_source::count(cells, "cell"))),
            None => (densest.0 > DENSITY[0]).then(|| {
                format!("a cell that holds {} has {:.0} people per km², more than any city; set users.no_data if that marks no data, or users.density = true if the values are per km²", densest.1, densest.0)
            }),
        });
    }

    /// The people in `window`. A value is their number, or if it `is_density`, their number per km².
    pub fn read(&mut self, window: &Window, is_density: bool) -> Result<Cells> {
        let (inside, grid) = (self.within(window), self.band.grid.clone());
        let counts = [0, 1].map(|axis| inside[axis].iter().flatten().count());
        let side =
            (((counts[0] * counts[1]) as f64 / MOST_HELD as f64).sqrt().ceil() as usize).max(1);
        let [width, height] = counts.map(|count| count.div_ceil(side));
        let mut blocks = vec![Block::default(); width * height];
        // Where a window wraps round the raster's edge, the last columns count as lying before the first.
        let seam = inside[0]
            .iter()
            .position(Option::is_none)
            .filter(|_| inside[0][0].is_some() && !grid.system.converts())
            .unwrap_or(0);
        let turn = 360.0 / grid.step[0].abs();
        let wanted = inside
            .each_ref()
            .map(|numbers| numbers.iter().map(Option::is_some).collect::<Vec<_>>());
        let mut odd = Oddities::default();
        self.band.visit([&wanted[0], &wanted[1]], &mut |row, first_column, values| {
            let (down, mut measured) = (inside[1][row].unwrap_or(0), None);
            for (column, &value) in (first_column..).zip(values) {
                let Some(across) = inside[0][column].filter(|_| value != 0.0 && !value.is_nan())
                else {
                    continue;
                };
                // Along a row the area is the same in degrees, and changes slowly in a projection.
                let run = if grid.system.converts() { column / AREA_RUN } else { 0 };
                let known = measured.filter(|&(own, _)| own == run);
                measured = known.or_else(|| Some((run, grid.area_km2([column as f64, row as f64])?)));
                let Some((_, area_km2)) = measured else {
                    return Err(self.band.refusal((
                        format!("the cell in column {column}, row {row} holds {value:e}, and is off the Earth"),
                        "if that marks no data, set users.no_data to it",
                    )));
                };
                let (people, density) =
                    if is_density { (value * area_km2, value) } else { (value, value / area_km2) };
                self.check_cell(value, density, people, [column, row])?;
                if value >= odd.greatest.0 {
                    odd.greatest =
                        (value, if value > odd.greatest.0 { 1 } else { odd.greatest.1 + 1 });
                }
                if people > FEW && density > odd.densest.0 {
                    odd.densest = (density, value);
                }
                let wraps = seam > 0 && column > seam;
                let at = [column as f64 - if wraps { turn } else { 0.0 }, row as f64];
                blocks[down / side * width + across / side]
                    .absorb(&Block { people, moments: at.map(|index| index * people) });
            }
            Ok(())
        })?;
        self.warn_of(odd);
        if let Some(unit) = self.band.meaning.unit_m().and(self.band.meaning.unit.as_ref()) {
            self.band.warnings.push(format!("its values are in `{}`, as heights are, and are counted as people; terrain belongs in terrain.file", haps_source::printable(unit, 40)));
        }
        let numbered =
            blocks.into_iter().enumerate().map(|(at, block)| ([at / width, at % width], block));
        Ok(Cells { grid, side, blocks: numbered.filter(|(_, block)| block.people > 0.0).collect() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_merged_with_their_neighbours_across_the_rasters_edge() {
        let belt =
            format!("ncols 360 nrows 1 xllcorner -180 yllcorner 0 cellsize 1 {}", "1 ".repeat(360));
        let mut raster = Raster::open("f", belt.as_bytes()).unwrap().unwrap();
        let window = Window { west_deg: 177.0, width_deg: 6.0, latitudes_deg: [0.0, 1.0] };
        let points = raster.read(&window, false).unwrap().merged(3).points();
        assert_eq!(points.longitude_deg.unwrap(), [178.0, -180.0, -178.0]);
    }
}
