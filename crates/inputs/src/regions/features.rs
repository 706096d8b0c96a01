//! Geometries with attributes, from any format that has them, and the choice of a part of such a file.

use haps_source::{Error, Place, Result, Text, count, printable, some_of, unpacked};

use crate::archive::{Archive, ends_in, file_name, is_zip, stem};
use crate::regions::shapes::{Shape, Systems};
use crate::regions::{geojson, geopackage, kml, shapefile};
use crate::sheet::foreign::{is_zipped_workbook, refuse_foreign};
use crate::sheet::rows::{MAX_COLUMNS, Row, Tally};
use crate::sheet::table::Sheet;

/// What the rows of a sheet of features are called.
pub(crate) const FEATURE: &str = "feature";
/// The files in a zip archive that are layers of features.
const LAYERS: [&str; 5] = [".shp", ".gpkg", ".kml", ".geojson", ".json"];
/// What a position takes, with the room that its ring has to grow.
const POSITION_BYTES: usize = 32;

/// The part of a file that is wanted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Part<'a> {
    /// What stands before `layer` and `rows` in the names of the two keys, such as `users.region_`.
    pub keys: &'a str,
    /// The name of a layer, where the file has several.
    pub layer: Option<&'a str>,
    /// A rule such as `type=city,town` or `type!=district`.
    pub rows: Option<&'a str>,
}

impl<'a> Part<'a> {
    /// The part that the keys `{keys}layer` and `{keys}rows` choose.
    pub fn new(keys: &'a str, layer: &'a Option<String>, rows: Option<&'a String>) -> Self {
        Self { keys, layer: layer.as_deref(), rows: rows.map(String::as_str) }
    }

    pub(crate) fn rows_key(&self) -> String {
        format!("{}rows", self.keys)
    }

    /// The index of the wanted one of a file's `layers`.
    pub(crate) fn choose(&self, file: &str, layers: &[&str]) -> Result<usize> {
        let alike = |wanted: &str| {
            layers.iter().position(|layer| layer.to_lowercase() == wanted.trim().to_lowercase())
        };
        let cause = match self.layer {
            None if layers.len() == 1 => return Ok(0),
            None => format!("this file has {}", count(layers.len(), "layer")),
            Some(wanted) => {
                match layers.iter().position(|&layer| layer == wanted).or_else(|| alike(wanted)) {
                    Some(index) => return Ok(index),
                    None => format!("this file has no layer `{}`", printable(wanted, 60)),
                }
            }
        };
        let names = listed(layers.iter().copied());
        Err(Error::input(cause)
            .at(Place::named(file))
            .help(format!("set {}layer to one of {names}", self.keys)))
    }

    /// Refuses the choice of a layer in a `file` that has none.
    pub(crate) fn check_no_layer(&self, file: &str) -> Result<()> {
        let Some(layer) = self.layer else { return Ok(()) };
        Err(Error::input(format!("this file has no layers, so none is `{}`", printable(layer, 60)))
            .at(Place::named(file))
            .help(format!("remove {}layer", self.keys)))
    }

    /// The path of the wanted one of the `paths` in the archive `file`.
    pub(crate) fn choose_file<'p>(&self, file: &str, paths: &'p [String]) -> Result<&'p str> {
        let mut names: Vec<&str> = paths.iter().map(|path| file_name(stem(path))).collect();
        if (1..names.len()).any(|at| names[..at].contains(&names[at])) {
            names = paths.iter().map(String::as_str).collect();
        }
        let by_path = paths.iter().position(|path| Some(file_name(path)) == self.layer);
        Ok(&paths[by_path.map_or_else(|| self.choose(file, &names), Ok)?])
    }
}

/// Some names of which a user is to choose one, for a message.
pub(crate) fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let (all, quoted) = (names.len(), names.map(|name| format!("`{}`", printable(name, 60))));
    if all <= 40 { Vec::from_iter(quoted).join(", ") } else { some_of(quoted, all) }
}

pub(crate) fn feature_place(file: &str, feature: usize) -> Place {
    Place::named(format!("{file}, feature {feature}"))
}

/// A file's geometries in its order, with their attributes.
#[derive(Default)]
pub(crate) struct Features {
    pub shapes: Vec<Shape>,
    /// The names of the attributes, and each feature's as text under them. A row may end early.
    pub names: Vec<String>,
    pub attributes: Vec<Vec<String>>,
    /// What was taken, left out and assumed.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Features {
    /// Reads `bytes`, which are unpacked, or gives `None` if they are in no format of features.
    pub fn open(
        name: &str,
        bytes: &[u8],
        encoding: Option<&str>,
        part: &Part,
    ) -> Result<Option<Self>> {
        if is_zip(bytes) && !is_zipped_workbook(bytes) {
            return Self::of_archive(name, &mut Archive::open(name, bytes)?, encoding, part);
        }
        if geopackage::is_sqlite(bytes) {
            return geopackage::read(name, bytes, part).map(Some);
        }
        if kml::is_kml(bytes) {
            return kml::read(&Text::decode(name, bytes, encoding)?, part).map(Some);
        }
        if shapefile::is_shapefile(bytes) {
            part.check_no_layer(name)?;
            return shapefile::read(name, bytes, [None, None, None, None], encoding).map(Some);
        }
        Ok(None)
    }

    fn of_archive(
        name: &str,
        archive: &mut Archive,
        encoding: Option<&str>,
        part: &Part,
    ) -> Result<Option<Self>> {
        let mut paths = archive.paths(&LAYERS);
        // Beside other layers, plain JSON describes them.
        if !paths.iter().all(|path| ends_in(path, &[".json"])) {
            paths.retain(|path| !ends_in(path, &[".json"]));
        }
        let (path, inner) = match &paths[..] {
            [] => return Ok(None),
            [only] if ends_in(only, &[".gpkg", ".kml"]) => (only.as_str(), *part),
            _ => (part.choose_file(name, &paths)?, Part { layer: None, ..*part }),
        };
        let bytes = archive.read(path)?.unwrap_or_default();
        let mut found = if ends_in(path, &[".shp"]) {
            let [table, system, index, code_page] =
                shapefile::PARTS.map(|ending| archive.read(&format!("{}{ending}", stem(path))));
            shapefile::read(name, &bytes, [table?, system?, index?, code_page?], encoding)?
        } else {
            let bytes = &*unpacked(name, &bytes)?;
            match Some(bytes)
                .filter(|bytes| !is_zip(bytes))
                .map(|bytes| Self::open(name, bytes, encoding, &inner))
            {
                Some(Ok(Some(found))) => found,
                Some(Err(error)) => return Err(error),
                _ => {
                    refuse_foreign(name, bytes)?;
                    geojson::read(&Text::decode(name, bytes, encoding)?)?
                }
            }
        };
        if paths.len() > 1 {
            found.notes.insert(0, format!("from `{}`", printable(path, 60)));
        }
        Ok(Some(found))
    }

    /// Adds a feature whose attributes stand in the order of the names.
    pub fn push(&mut self, mut shape: Shape, cells: Vec<String>, tally: &mut Tally) -> Result<()> {
        tally.hold(POSITION_BYTES * shape.positions());
        tally.add(&cells)?;
        shape.points.shrink_to_fit();
        self.shapes.push(shape);
        self.attributes.push(cells);
        Ok(())
    }

    /// Puts `value` among a feature's `cells`, under the attribute `name`.
    pub fn set(&mut self, cells: &mut Vec<String>, name: &str, value: String) {
        let column = self.names.iter().position(|known| known == name).unwrap_or(self.names.len());
        if column < MAX_COLUMNS {
            self.names.extend((column == self.names.len()).then(|| name.to_owned()));
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = value;
        }
    }

    /// Gives every geometry longitudes and latitudes. `cure` is for one that has none.
    pub fn placed(mut self, file: &str, mut systems: Systems, cure: &str) -> Result<Self> {
        for (feature, shape) in self.shapes.iter_mut().enumerate() {
            systems.place(shape).map_err(|cause| {
                Error::input(format!("this geometry {cause}"))
                    .at(feature_place(file, feature))
                    .help(cure)
            })?;
        }
        let [notes, warnings] = systems.remarks();
        self.notes.extend(notes);
        self.warnings.extend(warnings);
        Ok(self)
    }

    /// Empties the geometries of the features that the rule of `part` leaves out, so that the others keep
    /// their numbers. Returns how many had none before.
    pub fn keep(&mut self, file: &str, part: &Part) -> Result<usize> {
        let empty = |shapes: &[Shape]| shapes.iter().filter(|shape| shape.is_empty()).count();
        let Some(rule) = part.rows else { return Ok(empty(&self.shapes)) };
        if self.names.is_empty() {
            return Err(Error::input("these geometries have no attributes to choose them by")
                .at(Place::named(file))
                .help(format!("remove {}", part.rows_key())));
        }
        let rows = self
            .attributes
            .iter()
            .cloned()
            .enumerate()
            .map(|(number, cells)| Row { number, cells });
        let mut sheet = Sheet::typed(file, FEATURE, self.names.clone(), rows.collect())?;
        sheet.filter(rule, &part.rows_key())?;
        let mut all: Vec<Shape> = self.shapes.iter_mut().map(std::mem::take).collect();
        let mut without = 0;
        for row in &sheet.rows {
            self.shapes[row.number] = std::mem::take(&mut all[row.number]);
            without += empty(&self.shapes[row.number..=row.number]);
        }
        let (kept, all) = (sheet.rows.len(), count(all.len(), FEATURE));
        self.notes.push(format!("kept {kept} of {all}, by {}", printable(rule, 60)));
        Ok(without)
    }

    /// A row for each feature: two empty columns for its position, and its attributes.
    pub fn into_sheet(self, file: &str) -> Result<Sheet> {
        let Self { shapes, names, attributes, notes, warnings } = self;
        if shapes.iter().all(Shape::is_empty) {
            return Err(Error::input("no feature has a point")
                .at(Place::named(file))
                .help("export it with its geometry; or, if the positions are properties, as CSV"));
        }
        // An attribute keeps its name, so that a key can choose it.
        let axis = |name: &str| match names.iter().any(|own| own.eq_ignore_ascii_case(name)) {
            true => format!("geometry {}", if name == "longitude" { "east" } else { "north" }),
            false => name.to_owned(),
        };
        let header = [&["longitude", "latitude"].map(axis), &names[..]].concat();
        let row = |(number, own): (usize, Vec<String>)| {
            let mut cells = [vec![String::new(); 2], own].concat();
            cells.resize(header.len(), String::new());
            Row { number, cells }
        };
        let rows = attributes.into_iter().enumerate().map(row).collect();
        let mut sheet = Sheet::typed(file, FEATURE, header, rows)?;
        (sheet.notes, sheet.warnings, sheet.shapes) = (notes, warnings, shapes);
        Ok(sheet)
    }
}
