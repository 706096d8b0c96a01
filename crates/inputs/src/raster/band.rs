//! One band of values on the map, from any format, with the files that GDAL keeps beside it.

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, Text, count, is_tiff};

use crate::raster::ascii::{AsciiGrid, is_ascii_grid};
use crate::raster::chunks::Image;
use crate::raster::georeference::{Fault, Georeference, WARP};
use crate::raster::geotiff::{self, GeoTiff};
use crate::raster::metadata::{Meaning, content};
use crate::regions::system::System;

pub(crate) const RASTER_ENDINGS: [&str; 3] = [".tif", ".tiff", ".asc"];
/// The most cells that are unpacked, and the most in one strip or tile.
const MOST_CELLS: usize = 400_000_000;
const MOST_AT_ONCE: usize = 32_000_000;
const MOST_ON_A_SIDE: usize = 10_000_000;

/// What the pipeline says about a raster, and the files beside it.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct RasterOptions<'a> {
    /// A further stored value that means no data.
    pub no_data: Option<f64>,
    /// The band to read, counted from 1.
    pub band: Option<usize>,
    /// Whether the values are averaged, and not added, when cells are joined.
    pub is_intensive: bool,
    /// The bytes of each of [`sidecars`], where there is one.
    pub sidecars: [Option<&'a [u8]>; 3],
}

/// Whether `bytes` are GeoTIFF or an ASCII grid.
pub fn is_raster(bytes: &[u8]) -> bool {
    is_tiff(bytes) || is_ascii_grid(bytes)
}

/// The paths at which a raster may have its metadata, its mask and its system.
pub fn sidecars(path: &str) -> [String; 3] {
    let path = path.trim_end_matches(".gz");
    let stem = path.rsplit_once('.').map_or(path, |split| split.0);
    [format!("{path}.aux.xml"), format!("{path}.msk"), format!("{stem}.prj")]
}

enum Store<'a> {
    Tiff(Image<'a>),
    /// By rows.
    Values(Vec<f64>),
}

pub(crate) struct Band<'a> {
    name: &'a str,
    store: Store<'a>,
    mask: Option<Image<'a>>,
    is_intensive: bool,
    pub meaning: Meaning,
    /// Columns and rows.
    pub size: [usize; 2],
    pub grid: Georeference,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// For each column and each row, whether it is wanted.
pub(crate) type Wanted<'a> = [&'a [bool]; 2];
/// Takes a row's number, the number of a column, and the values from there on.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(usize, usize, &[f64]) -> Result<()>;

fn refusal(name: &str, is_intensive: bool, (cause, cure): Fault) -> Error {
    let cure = match cure.replace("RESAMPLING", if is_intensive { "average" } else { "sum" }) {
        warp if warp != cure && !is_intensive => warp + " (for densities, -r average)",
        cure => cure,
    };
    Error::input(cause).at(Place::named(name)).help(cure.replace("FILE", name))
}

/// The name of the unit of the vertical system in `wkt`, if it has one.
fn vertical_unit(wkt: &str) -> Option<String> {
    let vertical =
        ["VERT_CS[", "VERTCS[", "VERTCRS["].iter().find_map(|word| wkt.split_once(word))?.1;
    vertical.split_once("UNIT[")?.1.split('"').nth(1).map(str::to_owned)
}

impl<'a> Band<'a> {
    /// Opens one band of a file that [`is_raster`] accepts.
    pub fn open(name: &'a str, bytes: &'a [u8], options: &RasterOptions<'a>) -> Result<Self> {
        let (is_intensive, band) =
            (options.is_intensive, options.band.map(|band| band.saturating_sub(1)));
        let refuse = |fault| refusal(name, is_intensive, fault);
        let paths = sidecars(name);
        let text = |at: usize| {
            options.sidecars[at].map(|bytes| Text::decode(&paths[at], bytes, None)).transpose()
        };
        let (metadata, system) = (text(0)?.map(|text| text.body), text(2)?.map(|text| text.body));
        let (store, size, placement, mut meaning, mask, own, pages);
        if is_tiff(bytes) {
            let image;
            GeoTiff { image, placement, meaning, mask, system: own, further_pages: pages } =
                GeoTiff::read(bytes, band).map_err(refuse)?;
            (size, store) = (image.size, Store::Tiff(image));
        } else {
            if band.is_some_and(|band| band > 0) {
                return Err(refuse(("an ASCII grid has one band".into(), "remove users.band")));
            }
            let ascii = AsciiGrid::read(name, bytes)?;
            meaning = Meaning { no_data: Vec::from_iter(ascii.no_data), ..Meaning::default() };
            (placement, size) = ([ascii.first, ascii.step], ascii.size);
            (store, mask, own, pages) = (Store::Values(ascii.values), None, Ok(None), 0);
        }
        let wkt = system.as_deref().or(metadata.as_deref().and_then(|xml| content(xml, "<SRS")));
        let wkt = wkt.filter(|wkt| wkt.contains('[')).map(|wkt| wkt.replace("&quot;", "\""));
        meaning.unit = meaning.unit.or_else(|| vertical_unit(wkt.as_deref()?));
        let system = match (own, wkt) {
            (Ok(None) | Err(_), Some(wkt)) => {
                System::named(&wkt).map(Some).map_err(|cause| (cause, WARP))
            }
            (own, _) => own,
        };
        let system = system.map_err(refuse)?;
        let unnamed = || Some("it names no system, and is taken as WGS 84".to_owned());
        let notes =
            Vec::from_iter(system.as_ref().map_or_else(unnamed, |system| system.note.clone()));
        let grid = Georeference::new(placement[0], placement[1], size, system.unwrap_or_default())
            .map_err(refuse)?;
        let warnings = Vec::from_iter(grid.system.warning.clone());
        let mut band =
            Self { name, store, mask, is_intensive, meaning, size, grid, notes, warnings };
        if pages > 0 {
            band.warnings.push(format!("only its first page is read, and not {}; gdal_translate GTIFF_DIR:2:{name} out.tif takes the second", count(pages, "further page")));
        }
        metadata.iter().for_each(|xml| {
            band.meaning.take_sidecar(xml, options.band.unwrap_or(1).saturating_sub(1))
        });
        band.meaning.no_data.extend(options.no_data);
        if let Some(bytes) = options.sidecars[1] {
            let mask = geotiff::open(bytes).and_then(|mut tiff| Image::read(&mut tiff, bytes, 0));
            band.mask = Some(mask.map_err(|fault| refusal(&paths[1], is_intensive, fault))?);
        }
        band.checked()
    }

    fn checked(mut self) -> Result<Self> {
        if self.size.iter().any(|&side| side > MOST_ON_A_SIDE) {
            let [columns, rows] = self.size;
            return Err(self.too_large(format!(
                "has {columns} by {rows} cells, and the limit is {MOST_ON_A_SIDE} on a side"
            )));
        }
        if self.mask.as_ref().is_some_and(|mask| mask.size != self.size) {
            return Err(self.refusal((
                "this raster's mask has another size than its band".into(),
                "export it again",
            )));
        }
        let Meaning { no_data, scale, offset, .. } = &self.meaning;
        let shown = |value: &f64| {
            if value.abs() < 1e10 { value.to_string() } else { format!("{value:.3e}") }
        };
        let none: Vec<String> = no_data.iter().filter(|value| !value.is_nan()).map(shown).collect();
        self.notes.extend(
            (!none.is_empty()).then(|| format!("no data where it holds {}", none.join(" or "))),
        );
        self.notes.extend(self.mask.as_ref().map(|_| "no data where its mask says so".to_owned()));
        self.notes.extend(
            ([*scale, *offset] != [1.0, 0.0])
                .then(|| format!("with the scale {scale} and the offset {offset}")),
        );
        Ok(self)
    }

    pub fn refusal(&self, fault: Fault) -> Error {
        refusal(self.name, self.is_intensive, fault)
    }

    fn too_large(&self, cause: String) -> Error {
        let cure = "set users.region or users.radius_km, or cut it and store it in tiles: gdal_translate -co TILED=YES -projwin WEST NORTH EAST SOUTH FILE out.tif";
        self.refusal((format!("this raster {cause}"), cure))
    }

    /// The greatest value of its type, if that is one of whole numbers.
    pub fn greatest(&self) -> Option<f64> {
        let Store::Tiff(image) = &self.store else { return None };
        image.greatest()
    }

    /// Visits the stored values of each strip or tile of `image` that has a wanted cell.
    fn visit_image(&self, image: &Image, wanted: Wanted, visit: Visit) -> Result<()> {
        let [across, down] = [0, 1].map(|axis| {
            let runs = wanted[axis].chunks(image.shape[axis]).enumerate();
            runs.filter(|(_, run)| run.contains(&true)).map(|run| run.0).collect::<Vec<_>>()
        });
        let each = image.shape[0]
            .saturating_mul(image.shape[1].min(self.size[1]))
            .saturating_mul(image.samples);
        let cells = each.saturating_mul(across.len() * down.len());
        if cells > MOST_CELLS || each > MOST_AT_ONCE {
            return Err(self.too_large(format!("would unpack to {cells} cells, {each} at a time, and the limits are {MOST_CELLS} and {MOST_AT_ONCE}")));
        }
        check_reading(self.name, 16 * each)?;
        for at in down.iter().flat_map(|&row| across.iter().map(move |&column| [column, row])) {
            let values = image.chunk(at).map_err(|fault| self.refusal(fault))?;
            let [column, first_row] = [0, 1].map(|axis| at[axis] * image.shape[axis]);
            for (row, values) in
                (first_row..).zip(values.chunks(image.shape[0])).filter(|row| wanted[1][row.0])
            {
                visit(row, column, &values[..values.len().min(self.size[0] - column)])?;
            }
        }
        Ok(())
    }

    /// Visits every wanted cell, and some beside them, with NaN for no data.
    pub fn visit(&self, wanted: Wanted, visit: Visit) -> Result<()> {
        // For each row, the runs of columns that the mask hides.
        let mut hidden =
            vec![Vec::<[usize; 2]>::new(); if self.mask.is_some() { self.size[1] } else { 0 }];
        if let Some(mask) = &self.mask {
            self.visit_image(mask, wanted, &mut |row, mut column, values| {
                for run in values.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)) {
                    hidden[row].extend(
                        (run[0] <= 0.0 || run[0].is_nan()).then_some([column, column + run.len()]),
                    );
                    column += run.len();
                }
                Ok(())
            })?;
        }
        let mut interpret = |row: usize, column: usize, stored: &[f64]| {
            let mut values: Vec<f64> = stored.iter().map(|&value| self.meaning.of(value)).collect();
            for run in hidden.get(row).into_iter().flatten() {
                let [from, to] = run.map(|end| end.saturating_sub(column).min(stored.len()));
                values[from..to].fill(f64::NAN);
            }
            visit(row, column, &values)
        };
        match &self.store {
            Store::Tiff(image) => self.visit_image(image, wanted, &mut interpret),
            Store::Values(all) => {
                let mut rows = all.chunks(self.size[0]).enumerate().filter(|row| wanted[1][row.0]);
                rows.try_for_each(|(row, stored)| interpret(row, 0, stored))
            }
        }
    }
}
