//! A grid of people, as GeoTIFF. Only the strips or tiles that a window touches are unpacked.

use std::collections::BTreeMap;
use std::io::Cursor;

use haps_source::{Error, Place, Result, is_tiff};
use haps_tables::{Points, guarded};
use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::raster::geotiff::{Fault, Georeference, Tiff};

/// The most cells that are unpacked, and the most in one strip or tile.
const MOST_RASTER_CELLS: usize = 400_000_000;
const MOST_AT_ONCE: usize = 32_000_000;
/// A window of more cells is merged as it is read.
const MOST_HELD: usize = 1_000_000;
const MOST_ON_A_SIDE: usize = 10_000_000;

/// The cells whose centres lie between two latitudes, and up to `width_deg` east of `west_deg`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub west_deg: f64,
    pub width_deg: f64,
    pub latitudes_deg: [f64; 2],
}

impl Window {
    pub const WORLD: Self = Self { west_deg: 0.0, width_deg: 360.0, latitudes_deg: [-91.0, 91.0] };
}

/// Some people, and the sums of their columns and of their rows.
#[derive(Clone, Copy, Default)]
struct Block {
    people: f64,
    moments: [f64; 2],
}

impl Block {
    fn absorb(&mut self, other: &Self) {
        self.people += other.people;
        self.moments = [0, 1].map(|axis| self.moments[axis] + other.moments[axis]);
    }
}

/// The squares of a raster that have people, from north to south.
#[derive(Clone)]
pub struct Cells {
    grid: Georeference,
    /// The raster's cells along a square's side.
    side: usize,
    /// By row and column.
    blocks: Vec<([usize; 2], Block)>,
}

impl Cells {
    pub fn side(&self) -> usize {
        self.side
    }

    /// Each square at its people's centre of gravity. `x_m` and `y_m` are zero until a projection
    /// fills them.
    pub fn points(&self) -> Points {
        let column = |of: &dyn Fn(&Block) -> f64| {
            Some(self.blocks.iter().map(|(_, block)| of(block)).collect())
        };
        let degrees = |axis: usize, block: &Block| {
            self.grid.degrees(axis, block.moments[axis] / block.people)
        };
        Points {
            longitude_deg: column(&|block| degrees(0, block)),
            latitude_deg: column(&|block| degrees(1, block).clamp(-90.0, 90.0)),
            population: column(&|block| block.people),
            ..Points::at(vec![0.0; self.blocks.len()], vec![0.0; self.blocks.len()])
        }
    }

    /// Keeps the squares whose numbers `is_kept` takes.
    pub fn retain(&mut self, is_kept: &[bool]) {
        let mut is_kept = is_kept.iter();
        self.blocks.retain(|_| is_kept.next() == Some(&true));
    }

    /// The people of these cells, in squares that are large enough for there to be `most` or fewer.
    pub fn merged(self, most: usize) -> Self {
        let (mut factor, mut merged) = (1, self.clone());
        while merged.blocks.len() > most {
            // Merging by a further k leaves at least one square in k².
            let least = (merged.blocks.len() as f64 / most as f64).sqrt();
            factor = (factor + 1).max((factor as f64 * least) as usize);
            let mut blocks = BTreeMap::<[usize; 2], Block>::new();
            for (at, block) in &self.blocks {
                blocks.entry(at.map(|index| index / factor)).or_default().absorb(block);
            }
            (merged.side, merged.blocks) = (self.side * factor, blocks.into_iter().collect());
        }
        merged
    }
}

/// An open raster of one band.
pub struct Raster<'a> {
    name: &'a str,
    tiff: Tiff<'a>,
    /// Columns and rows.
    size: [usize; 2],
    grid: Georeference,
}

fn refusal(name: &str, (cause, cure): Fault) -> Error {
    Error::input(cause).at(Place::named(name)).help(cure.replace("FILE", name))
}

/// Runs the decoder, whose failures are the file's.
fn decoded<T>(name: &str, decode: impl FnOnce() -> tiff::TiffResult<T>) -> Result<T> {
    let fault = match guarded(decode) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(tiff::TiffError::UnsupportedError(cause))) => (
            format!("this TIFF is stored in a way that haps does not read: {cause}"),
            "store it plainly: gdal_translate -co COMPRESS=DEFLATE -co TILED=YES FILE out.tif",
        ),
        failed => {
            let cause = failed
                .and_then(|result| result.err())
                .map_or(String::new(), |cause| format!(": {cause}"));
            (format!("this TIFF is damaged or cut short{cause}"), "download or export it again")
        }
    };
    Err(refusal(name, fault))
}

/// The values, with NaN for `no_data`.
fn values(decoded: DecodingResult, no_data: Option<f64>) -> Vec<f64> {
    // The tag is text, which often has fewer digits than the value.
    let is_missing = |value: f64| {
        no_data.is_some_and(|none| {
            value == none
                || (none.abs() > 1e10 && (value / none - 1.0).abs() < 1e-5)
                || value == f64::from(none as f32)
        })
    };
    macro_rules! widen {
        ($($kind:ident)*) => {
            match decoded {
                $(DecodingResult::$kind(all) => all.into_iter().map(|value| value as f64).collect::<Vec<f64>>(),)*
                DecodingResult::F16(all) => all.into_iter().map(f64::from).collect(),
                DecodingResult::F64(all) => all,
            }
        };
    }
    let all = widen!(U8 U16 U32 U64 I8 I16 I32 I64 F32);
    all.into_iter().map(|value| if is_missing(value) { f64::NAN } else { value }).collect()
}

impl<'a> Raster<'a> {
    /// `None` if `bytes` are not TIFF.
    pub fn open(name: &'a str, bytes: &'a [u8]) -> Result<Option<Self>> {
        if !is_tiff(bytes) {
            return Ok(None);
        }
        let mut tiff = decoded(name, || Decoder::new(Cursor::new(bytes)))?;
        let size = decoded(name, || tiff.dimensions())
            .map(|(columns, rows)| [columns as usize, rows as usize])?;
        let bands = tiff.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1);
        if bands != 1 {
            let cure = "keep the band of people: gdal_translate -b 1 FILE out.tif";
            return Err(refusal(
                name,
                (format!("this raster has {bands} bands, and a grid of people has one"), cure),
            ));
        }
        // The decoder would turn such values upside down, as it does a picture's.
        if tiff.get_tag_u32(Tag::PhotometricInterpretation).is_ok_and(|meaning| meaning != 1) {
            let cure =
                "store it as plain values: gdal_translate -co PHOTOMETRIC=MINISBLACK FILE out.tif";
            return Err(refusal(
                name,
                ("this raster is stored as a picture, inverted or with a palette".into(), cure),
            ));
        }
        if size.iter().any(|side| !(1..=MOST_ON_A_SIDE).contains(side)) {
            return Err(too_large(
                name,
                format!(
                    "has {} by {} cells, and the limit is {MOST_ON_A_SIDE} on a side",
                    size[0], size[1]
                ),
            ));
        }
        let grid = Georeference::read(&mut tiff, size).map_err(|fault| refusal(name, fault))?;
        Ok(Some(Self { name, tiff, size, grid }))
    }

    /// Its size, and anything odd in its system.
    pub fn description(&self) -> String {
        let remark = self.grid.remark.as_ref().map_or(String::new(), |text| format!("; {text}"));
        format!("a raster of {} by {} cells{remark}", self.size[0], self.size[1])
    }

    /// The longitude and the latitude at shares of its width and height.
    pub fn at(&self, shares: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.grid.degrees(axis, shares[axis] * self.size[axis] as f64 - 0.5))
    }

    /// For each column and each row, its number within `window`.
    fn within(&self, window: &Window) -> [Vec<Option<usize>>; 2] {
        let holds = |axis: usize, degrees: f64| match axis {
            0 => (degrees - window.west_deg).rem_euclid(360.0) <= window.width_deg,
            _ => (window.latitudes_deg[0]..=window.latitudes_deg[1]).contains(&degrees),
        };
        [0, 1].map(|axis| {
            let mut numbers = 0..;
            let number = |index: usize| {
                holds(axis, self.grid.degrees(axis, index as f64)).then(|| numbers.next()).flatten()
            };
            (0..self.size[axis]).map(number).collect()
        })
    }

    /// The number and the first cell of each strip or tile that has a cell `inside`.
    fn chunks(&mut self, inside: &[Vec<Option<usize>>; 2]) -> Result<Vec<(u32, [usize; 2])>> {
        let (width, height) = self.tiff.chunk_dimensions();
        let shape = [width as usize, (height as usize).min(self.size[1])].map(|side| side.max(1));
        let [across, down] = [0, 1].map(|axis| {
            let runs = inside[axis].chunks(shape[axis]).enumerate();
            runs.filter(|(_, run)| run.iter().any(Option::is_some))
                .map(|run| run.0)
                .collect::<Vec<_>>()
        });
        let each = shape[0].saturating_mul(shape[1]);
        let cells = each.saturating_mul(across.len() * down.len());
        if cells > MOST_RASTER_CELLS || each > MOST_AT_ONCE {
            let cause = format!(
                "would unpack to {cells} cells, {each} at a time, and the limits are {MOST_RASTER_CELLS} and {MOST_AT_ONCE}"
            );
            return Err(too_large(self.name, cause));
        }
        let tag = if self.tiff.get_chunk_type() == ChunkType::Tile {
            Tag::TileByteCounts
        } else {
            Tag::StripByteCounts
        };
        let (lengths, per_row) =
            (self.tiff.get_tag_u64_vec(tag).unwrap_or_default(), self.size[0].div_ceil(shape[0]));
        let all = down.iter().flat_map(|&row| {
            across
                .iter()
                .map(move |&column| (row * per_row + column, [column * shape[0], row * shape[1]]))
        });
        // A sparse file leaves out the chunks that have no data.
        Ok(all
            .filter(|chunk| lengths.get(chunk.0) != Some(&0))
            .map(|(number, first)| (number as u32, first))
            .collect())
    }

    /// The people in `window`. A value is their number, or if it `is_density`, their number per km².
    pub fn read(&mut self, window: &Window, is_density: bool) -> Result<Cells> {
        let inside = self.within(window);
        let chunks = self.chunks(&inside)?;
        let counts = [0, 1].map(|axis| inside[axis].iter().flatten().count());
        let side =
            (((counts[0] * counts[1]) as f64 / MOST_HELD as f64).sqrt().ceil() as usize).max(1);
        let [width, height] = counts.map(|count| count.div_ceil(side));
        let mut blocks = vec![Block::default(); width * height];
        // Where a window wraps round the raster's edge, no square may take in both ends.
        let seam = inside[0]
            .iter()
            .position(Option::is_none)
            .filter(|_| inside[0][0].is_some())
            .unwrap_or(0);
        let turn = 360.0 / self.grid.step[0].abs();
        for (number, [first_column, first_row]) in chunks {
            let all =
                values(decoded(self.name, || self.tiff.read_chunk(number))?, self.grid.no_data);
            let columns = (self.tiff.chunk_data_dimensions(number).0 as usize).max(1);
            for (row, values) in (first_row..self.size[1]).zip(all.chunks(columns)) {
                let Some(down) = inside[1][row] else { continue };
                let scale = if is_density { self.grid.area_km2(row) } else { 1.0 };
                for (column, &value) in (first_column..self.size[0]).zip(values) {
                    let Some(across) =
                        inside[0][column].filter(|_| value != 0.0 && !value.is_nan())
                    else {
                        continue;
                    };
                    if !(0.0..=1e10).contains(&value) {
                        let cause = format!(
                            "the cell in column {column}, row {row} holds {value:e}, which is no number of people"
                        );
                        return Err(refusal(
                            self.name,
                            (cause, "if it marks no data, say so: gdal_edit -a_nodata VALUE FILE"),
                        ));
                    }
                    let (people, wraps) = (value * scale, seam > 0 && column > seam);
                    let at = [column as f64 - if wraps { turn } else { 0.0 }, row as f64];
                    blocks[down / side * width + across / side]
                        .absorb(&Block { people, moments: at.map(|index| index * people) });
                }
            }
        }
        let numbered =
            blocks.into_iter().enumerate().map(|(at, block)| ([at / width, at % width], block));
        Ok(Cells {
            grid: self.grid.clone(),
            side,
            blocks: numbered.filter(|(_, block)| block.people > 0.0).collect(),
        })
    }
}

fn too_large(name: &str, cause: String) -> Error {
    let cure = "set users.region or users.radius_km, or cut it and store it in tiles: gdal_translate -co TILED=YES -projwin WEST NORTH EAST SOUTH FILE out.tif";
    refusal(name, (format!("this raster {cause}"), cure))
}
