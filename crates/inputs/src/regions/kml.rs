//! KML (OGC 12-007): placemarks in folders, in longitude and latitude on WGS 84. A folder is a layer.

use haps_source::{Error, Place, Result, Text, printable};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::regions::features::{Features, Part};
use crate::regions::shapes::{Polygon, Shape, Systems};
use crate::sheet::foreign::text_start;
use crate::sheet::rows::Tally;

/// The value of a layer's key that takes every folder.
const ALL: &str = "*";
const MOST_DEPTH: usize = 200;

pub(crate) fn is_kml(bytes: &[u8]) -> bool {
    let start = text_start(bytes);
    start.starts_with('<') && (start.contains("<kml") || start.contains("opengis.net/kml"))
}

/// An element that has been opened, with its attribute `name`.
struct Element {
    tag: String,
    name: String,
}

/// What has been read so far.
#[derive(Default)]
struct Document {
    features: Features,
    /// The name of each folder, and the folder of each feature.
    folders: Vec<String>,
    folder_of: Vec<Option<usize>>,
    open: Vec<Element>,
    open_folders: Vec<usize>,
    /// The text since the last tag.
    content: String,
    shape: Shape,
    polygon: Polygon,
    cells: Vec<String>,
    has_links: bool,
}

/// Reads tuples of longitude, latitude and perhaps altitude. Google Earth lets spaces follow their commas.
fn positions(text: &str) -> std::result::Result<Vec<[f64; 2]>, String> {
    let packed = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let position = |tuple: &str| {
        let numbers: Option<Vec<f64>> =
            tuple.split(',').map(|number| number.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[x, y] | &[x, y, _]) => Ok([x, y]),
            _ => Err(format!("`{}` is not a longitude and a latitude", printable(tuple, 40))),
        }
    };
    packed.split_whitespace().map(position).collect()
}

impl Document {
    fn start(&mut self, start: &BytesStart) -> std::result::Result<(), String> {
        if self.open.len() == MOST_DEPTH {
            return Err("its elements are nested too deeply".into());
        }
        let attribute = start.try_get_attribute("name").ok().flatten();
        let name = attribute.and_then(|name| {
            Some(name.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
        });
        let tag = start.local_name().as_ref().to_lowercase();
        match tag.as_str() {
            "folder" | "document" => {
                self.open_folders.push(self.folders.len());
                self.folders.push(format!("folder {}", self.folders.len()));
            }
            "placemark" => (self.shape, self.cells) = Default::default(),
            "networklink" => self.has_links = true,
            _ => {}
        }
        self.open.push(Element { tag, name: name.unwrap_or_default() });
        self.content.clear();
        Ok(())
    }

    /// Closes an element. Returns whether it is a placemark, which is then whole.
    fn end(&mut self) -> std::result::Result<bool, String> {
        let (Some(element), content) = (self.open.pop(), std::mem::take(&mut self.content)) else {
            return Ok(false);
        };
        let above =
            |levels: usize| self.open.iter().nth_back(levels).map_or("", |own| own.tag.as_str());
        let value = content.trim().to_owned();
        match (element.tag.as_str(), above(0), above(1)) {
            ("folder" | "document", ..) => drop(self.open_folders.pop()),
            ("name", "folder" | "document", _) => {
                self.open_folders
                    .last()
                    .into_iter()
                    .for_each(|&folder| self.folders[folder].clone_from(&value));
            }
            ("name", "placemark", _) => self.features.set(&mut self.cells, "name", value),
            ("simpledata", ..) => self.features.set(&mut self.cells, &element.name, value),
            ("value", "data", _) => {
                self.features.set(&mut self.cells, &self.open[self.open.len() - 1].name, value)
            }
            ("coordinates", "point", _) => self.shape.points.extend(positions(&value)?),
            ("coordinates", "linearring", "outerboundaryis") => {
                self.polygon.insert(0, positions(&value)?)
            }
            ("coordinates", "linearring", "innerboundaryis") => {
                self.polygon.push(positions(&value)?)
            }
            ("coordinates", "linearring" | "linestring", _) | ("track", ..) => {
                self.shape.lines += 1
            }
            ("polygon", ..) => self.shape.add_polygon(std::mem::take(&mut self.polygon)),
            _ => {}
        }
        Ok(element.tag == "placemark")
    }

    /// Takes one event. Returns whether a placemark is whole.
    fn take(&mut self, event: Event) -> std::result::Result<bool, String> {
        match event {
            Event::Start(start) => self.start(&start)?,
            Event::End(_) => return self.end(),
            Event::Text(text) => self.content += &text,
            Event::CData(text) => self.content += &text,
            Event::GeneralRef(entity) => match entity.resolve_char_ref() {
                Ok(Some(letter)) => self.content.push(letter),
                _ => {
                    self.content +=
                        quick_xml::escape::resolve_predefined_entity(&entity).unwrap_or(" ")
                }
            },
            _ => {}
        }
        Ok(false)
    }

    /// The features of the folder that `part` wants. Folders that share a name are one layer.
    fn layer(mut self, file: &str, part: &Part) -> Result<Features> {
        let name =
            |folder: &Option<usize>| folder.map_or("", |folder| self.folders[folder].as_str());
        let mut seen = std::collections::HashSet::new();
        let layers: Vec<&str> =
            self.folder_of.iter().map(name).filter(|&layer| seen.insert(layer)).collect();
        if layers.is_empty() && self.has_links {
            return Err(Error::input("this KML only links to other files")
                .at(Place::named(file))
                .help("download the data itself: in Google My Maps, export it without \"Keep data up to date\""));
        }
        if layers.is_empty() || part.layer == Some(ALL) {
            return Ok(self.features);
        }
        let wanted = layers[part.choose(file, &layers).map_err(|error| {
            let cure = format!("{}, or to \"{ALL}\" for all", error.cure().unwrap_or_default());
            Error::input(error.cause()).at(Place::named(file)).help(cure)
        })?];
        let is_kept = || self.folder_of.iter().map(|folder| name(folder) == wanted);
        let (mut shapes, mut rows) = (is_kept(), is_kept());
        self.features.shapes.retain(|_| shapes.next() == Some(true));
        self.features.attributes.retain(|_| rows.next() == Some(true));
        self.features.notes.extend(
            (layers.len() > 1).then(|| format!("from the folder `{}`", printable(wanted, 60))),
        );
        Ok(self.features)
    }
}

/// Reads the placemarks of the folder that `part` wants.
pub(crate) fn read(text: &Text, part: &Part) -> Result<Features> {
    let (mut reader, mut document) = (Reader::from_str(&text.body), Document::default());
    reader.config_mut().allow_dangling_amp = true;
    let mut tally = Tally::new(&text.name, 3 * text.body.len());
    loop {
        let outcome = match reader.read_event() {
            Ok(Event::Eof) if document.open.is_empty() => break,
            Ok(Event::Eof) => Err("it ends before its elements do".to_owned()),
            Ok(event) => document.take(event),
            Err(cause) => Err(printable(&cause.to_string(), 200)),
        };
        let is_whole = outcome.map_err(|cause| {
            Error::input(format!("this KML is damaged or cut short: {cause}"))
                .at(text.place(reader.buffer_position() as usize))
                .help("download or export it again")
        })?;
        if is_whole {
            let (shape, cells) =
                (std::mem::take(&mut document.shape), std::mem::take(&mut document.cells));
            document.features.push(shape, cells, &mut tally)?;
            document.folder_of.push(document.open_folders.last().copied());
        }
    }
    let cure = "KML's positions are longitude,latitude, in degrees";
    document.layer(&text.name, part)?.placed(&text.name, Systems::default(), cure)
}
