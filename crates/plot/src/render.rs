//! A figure as files.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use haps_source::{Error, IoContext, Result, some_of};
use resvg::{tiny_skia, usvg};

use crate::layout::Page;
use crate::text::is_missing;
use crate::{Figure, layout, pdf};

const DOTS_PER_INCH: f64 = 300.0;
const MOST_PIXELS: f64 = 12e6;
const MOST_PNG_BYTES: usize = 2_900_000;

/// One figure in three formats.
#[derive(Clone, Debug)]
pub struct Files {
    /// The text of the SVG file.
    pub svg: String,
    /// The bytes of the PNG file.
    pub png: Vec<u8>,
    /// The bytes of the PDF file.
    pub pdf: Vec<u8>,
}

fn failure(cause: impl ToString) -> Error {
    Error::system(format!("cannot draw the picture: {}", cause.to_string()))
        .help("--no-plot gives the tables alone")
}

/// A PNG at 300 dots per inch, or at as many as keep the file under 3 MB.
fn png(tree: &usvg::Tree) -> Result<Vec<u8>> {
    let [width, height] = [tree.size().width(), tree.size().height()].map(f64::from);
    let mut zoom = (DOTS_PER_INCH / 72.0).min((MOST_PIXELS / (width * height)).sqrt());
    loop {
        let mut pixels = tiny_skia::Pixmap::new((width * zoom) as u32, (height * zoom) as u32)
            .ok_or_else(|| failure("it has no area"))?;
        resvg::render(
            tree,
            tiny_skia::Transform::from_scale(zoom as f32, zoom as f32),
            &mut pixels.as_mut(),
        );
        let rgb: Vec<[u8; 3]> = pixels
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|&[red, green, blue, _]| [red, green, blue])
            .collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
        let per_metre = (zoom * 72.0 / 0.0254).round() as u32;
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Balanced);
        encoder.set_filter(png::Filter::Up);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: per_metre,
            yppu: per_metre,
            unit: png::Unit::Meter,
        }));
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(rgb.as_flattened()))
            .map_err(failure)?;
        if bytes.len() <= MOST_PNG_BYTES {
            return Ok(bytes);
        }
        zoom *= 0.75;
    }
}

impl Figure {
    /// Draws the figure at its natural size, in all three formats.
    pub fn render(&self) -> Result<Files> {
        self.render_on(Page::default())
    }

    pub(crate) fn render_on(&self, page: Page) -> Result<Files> {
        let (canvas, size) = layout::draw(self, page)?;
        let options = usvg::Options { dpi: 72.0, ..Default::default() };
        let parsed =
            |svg: &str| usvg::Tree::from_str(svg, &options, &Default::default()).map_err(failure);
        let svg = canvas.finish(&self.title, size, true);
        let pdf = || {
            let shapes = parsed(&canvas.finish(&self.title, size, false))?;
            pdf::document(&shapes, &canvas.labels).map_err(failure)
        };
        let (png, pdf) = rayon::join(|| png(&parsed(&svg)?), pdf);
        Ok(Files { svg, png: png?, pdf: pdf? })
    }

    /// A warning, if it has letters that no font of this machine can draw.
    pub fn warning(&self) -> Option<String> {
        let texts = self.texts();
        let letters: BTreeSet<char> = texts.iter().flat_map(|text| text.chars()).collect();
        let missing: Vec<char> = letters.into_iter().filter(|&letter| is_missing(letter)).collect();
        (!missing.is_empty()).then(|| {
            let letters = some_of(missing.iter().map(char::to_string), missing.len());
            format!("no font on this machine has {letters}, so the picture shows empty boxes; install one that does, such as Noto, and run again")
        })
    }
}

impl Files {
    /// Writes `<stem>.png`, `.svg` and `.pdf` into `folder`.
    pub fn write(&self, folder: &Path, stem: &str) -> Result<()> {
        [("png", &self.png[..]), ("svg", self.svg.as_bytes()), ("pdf", &self.pdf)]
            .iter()
            .try_for_each(|(ending, bytes)| {
                let path = folder.join(format!("{stem}.{ending}"));
                fs::write(&path, bytes).doing("write", &path)
            })
    }
}
