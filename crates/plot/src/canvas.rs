//! An SVG document under construction, measured from the top left.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::figure::Point;

pub(crate) const FONT_FAMILY: &str = "DejaVu Sans";
const INK: &str = "#1a1a1a";

/// The sizes of text, in the canvas's units.
#[derive(Clone, Copy)]
pub(crate) struct Fonts {
    pub title: f64,
    pub label: f64,
    pub tick: f64,
    pub small: f64,
}

impl Fonts {
    pub const GRADED: Self = Self { title: 11.0, label: 9.0, tick: 8.0, small: 7.0 };
    pub const EVEN: Self = Self { title: 8.0, label: 8.0, tick: 8.0, small: 8.0 };
}

static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font parses"));

/// Text as XML or HTML content. Characters that XML forbids become spaces.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            c => escaped.push(if c.is_control() { ' ' } else { c }),
        }
    }
    escaped
}

/// Each glyph, and its advance in font units.
fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f64)> {
    text.chars().map(|c| {
        let glyph = FACE.glyph_index(if c.is_control() { ' ' } else { c }).unwrap_or_default();
        (glyph, f64::from(FACE.glyph_hor_advance(glyph).unwrap_or(0)))
    })
}

pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    glyphs(text).map(|glyph| glyph.1).sum::<f64>() * size / f64::from(FACE.units_per_em())
}

/// `text`, cut short if it is wider than `width`.
pub(crate) fn fit(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    let mut used = text_width("…", size);
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]), size);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// All of `text`, in lines no wider than `width`. A word that is wider is broken.
pub(crate) fn wrap(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        if let Some(line) = lines.last_mut()
            && text_width(&format!("{line} {word}"), size) <= width
        {
            *line += &format!(" {word}");
            continue;
        }
        let mut line = String::new();
        for c in word.chars() {
            if !line.is_empty() && text_width(&format!("{line}{c}"), size) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(c);
        }
        lines.push(line);
    }
    lines
}

/// `text` wrapped to `width` in up to `most` lines, of which the last is cut short if there are more.
pub(crate) fn wrap_within(text: &str, size: f64, width: f64, most: usize) -> Vec<String> {
    let mut lines = wrap(text, size, width);
    if lines.len() > most {
        let rest = lines.split_off(most - 1).join(" ");
        lines.push(fit(&rest, size, width));
    }
    lines
}

/// Where along the text its position is: 0 is the start, ½ the middle, 1 the end.
pub(crate) type Anchor = f64;

struct Label {
    text: String,
    /// Puts the text's start at the origin.
    transform: String,
    size: f64,
}

pub(crate) struct Canvas {
    pub fonts: Fonts,
    /// Points on the page for each unit. Lines and markers grow with the text.
    zoom: f64,
    shapes: String,
    labels: Vec<Label>,
}

struct PathData(String);

impl OutlineBuilder for PathData {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("M{x} {y}");
    }
    fn line_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("L{x} {y}");
    }
    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0 += &format!("Q{x1} {y1} {x} {y}");
    }
    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0 += &format!("C{x1} {y1} {x2} {y2} {x} {y}");
    }
    fn close(&mut self) {
        self.0.push('Z');
    }
}

/// Path data through `points`, leaving out those too near to see.
pub(crate) fn polyline(points: impl IntoIterator<Item = Point>) -> String {
    let (mut data, mut last) = (String::new(), [f64::INFINITY; 2]);
    for [x, y] in points {
        if (x - last[0]).hypot(y - last[1]) >= 0.15 {
            data += &format!("{}{x:.2} {y:.2}", if data.is_empty() { 'M' } else { 'L' });
            last = [x, y];
        }
    }
    data
}

impl Canvas {
    pub fn new(fonts: Fonts, zoom: f64) -> Self {
        Self { fonts, zoom, shapes: String::new(), labels: Vec::new() }
    }

    /// Adds markup that holds no user's text.
    pub fn raw(&mut self, markup: &str) {
        self.shapes += markup;
        self.shapes.push('\n');
    }

    pub fn stroke(&mut self, data: &str, colour: &str, width: f64, dash: &str) {
        self.raw(&format!(r#"<path d="{data}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dash}" stroke-linejoin="round"/>"#));
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>) {
        self.stroke(&polyline(points), INK, 0.6, "none");
    }

    pub fn frame(&mut self, [left, top]: Point, [right, bottom]: Point) {
        self.stroke(
            &format!("M{left:.2} {top:.2}H{right:.2}V{bottom:.2}H{left:.2}Z"),
            INK,
            0.6,
            "none",
        );
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        self.turned_text(text, at, size, anchor, 0);
    }

    pub fn turned_text(
        &mut self,
        text: &str,
        [x, y]: Point,
        size: f64,
        anchor: Anchor,
        angle_deg: i32,
    ) {
        let [x, y, size] = [x, y, size].map(|length| length * self.zoom);
        let shift = -anchor * text_width(text, size);
        let transform =
            format!("translate({x:.2} {y:.2}) rotate({angle_deg}) translate({shift:.2})");
        self.labels.push(Label { text: text.to_owned(), transform, size });
    }

    /// The whole document. With `outlined`, letters are paths, which look the same with no font
    /// installed, and the text lies invisibly over them for search and selection.
    pub fn finish(&self, title: &str, [width, height]: Point, outlined: bool) -> String {
        let zoom = self.zoom;
        let [width, height] = [width, height].map(|length| (length * zoom * 1e3).round() / 1e3);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n<g transform=\"scale({zoom})\">\n{}</g>\n",
            escape(title),
            self.shapes
        );
        if outlined {
            svg += &self.outlines();
        }
        let opacity = u8::from(!outlined);
        svg += &format!(
            "<g font-family=\"{FONT_FAMILY}, sans-serif\" fill=\"{INK}\" fill-opacity=\"{opacity}\" style=\"font-kerning:none\">\n"
        );
        for Label { text, transform, size } in &self.labels {
            svg += &format!(
                "<text transform=\"{transform}\" font-size=\"{size}\">{}</text>\n",
                escape(text)
            );
        }
        svg + "</g>\n</svg>\n"
    }

    fn outlines(&self) -> String {
        let (mut used, mut uses) = (BTreeSet::new(), String::new());
        for Label { text, transform, size } in &self.labels {
            let scale = size / f64::from(FACE.units_per_em());
            uses += &format!("<g transform=\"{transform} scale({scale:.6} -{scale:.6})\">");
            let mut x = 0.0;
            for (glyph, advance) in glyphs(text) {
                used.insert(glyph);
                uses += &format!("<use xlink:href=\"#g{}\" x=\"{x}\"/>", glyph.0);
                x += advance;
            }
            uses += "</g>\n";
        }
        let define = |glyph: GlyphId| {
            let mut data = PathData(String::new());
            FACE.outline_glyph(glyph, &mut data);
            format!("<path id=\"g{}\" d=\"{}\"/>\n", glyph.0, data.0)
        };
        format!(
            "<defs>\n{}</defs>\n<g fill=\"{INK}\">\n{uses}</g>\n",
            used.into_iter().map(define).collect::<String>()
        )
    }
}
