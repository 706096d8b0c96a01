//! An SVG document under construction, measured from the top left.

use std::collections::HashMap;

use crate::figure::Point;
use crate::text::{Font, Run, shape};
use crate::typeface::{FAMILY, Typeface};

/// The grey of text and frames, in each of red, green and blue.
pub(crate) const INK_LEVEL: u8 = 0x1a;
const INK: &str = "#1a1a1a";

/// The font of each kind of text.
#[derive(Clone, Copy)]
pub(crate) struct Fonts {
    pub title: Font,
    pub label: Font,
    pub tick: Font,
    pub small: Font,
}

impl Fonts {
    /// Fonts with one size for all text if they are `even`, and else with larger headings.
    pub fn new(face: &'static Typeface, even: bool) -> Self {
        let sizes = if even { [8.0; 4] } else { [11.0, 9.0, 8.0, 7.0] };
        let [title, label, tick, small] = sizes.map(|size| Font { face, size });
        Self { title, label, tick, small }
    }
}

/// Text as XML or HTML content. Characters that XML forbids become spaces.
pub fn escape(text: &str) -> String {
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

/// Where along the text its position is: 0 is the start, ½ the middle, 1 the end.
pub(crate) type Anchor = f64;

/// A line of text. Lengths are in points on the page.
pub(crate) struct Label {
    text: String,
    pub runs: Vec<Run>,
    /// The point that it is turned about.
    pub at: Point,
    pub angle_deg: i32,
    /// The distance along the text from `at` to its left end.
    pub shift: f64,
    pub size: f64,
}

impl Label {
    /// Puts the text's left end at the origin.
    fn transform(&self) -> String {
        let Self { at: [x, y], angle_deg, shift, .. } = self;
        format!("translate({x:.2} {y:.2}) rotate({angle_deg}) translate({shift:.2})")
    }
}

pub(crate) struct Canvas {
    pub fonts: Fonts,
    /// Points on the page for each unit. Lines and markers grow with the text.
    zoom: f64,
    shapes: String,
    pub labels: Vec<Label>,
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

    pub fn text(&mut self, text: &str, at: Point, font: Font, anchor: Anchor) {
        self.turned_text(text, at, font, anchor, 0);
    }

    pub fn turned_text(
        &mut self,
        text: &str,
        [x, y]: Point,
        font: Font,
        anchor: Anchor,
        angle_deg: i32,
    ) {
        let [x, y, size] = [x, y, font.size].map(|length| length * self.zoom);
        let runs = shape(text, font.face);
        let shift = -anchor * size * runs.iter().map(Run::width).sum::<f64>();
        self.labels.push(Label { text: text.to_owned(), runs, at: [x, y], angle_deg, shift, size });
    }

    /// The whole document. If it is `lettered`, letters are paths, which look the same with no font
    /// installed, and the text lies invisibly over them for search and selection.
    pub fn finish(&self, title: &str, [width, height]: Point, lettered: bool) -> String {
        let zoom = self.zoom;
        let [width, height] = [width, height].map(|length| (length * zoom * 1e3).round() / 1e3);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n<g transform=\"scale({zoom})\">\n{}</g>\n",
            escape(title),
            self.shapes
        );
        if lettered {
            svg += &(self.outlines() + &self.hidden_text());
        }
        svg + "</svg>\n"
    }

    fn hidden_text(&self) -> String {
        let line = |label: &Label| {
            let (transform, size, text) = (label.transform(), label.size, escape(&label.text));
            format!("<text transform=\"{transform}\" font-size=\"{size}\">{text}</text>\n")
        };
        format!(
            "<g font-family=\"{FAMILY}, sans-serif\" fill=\"{INK}\" fill-opacity=\"0\" style=\"font-kerning:none\">\n{}</g>\n",
            self.labels.iter().map(line).collect::<String>()
        )
    }

    fn outlines(&self) -> String {
        let (mut numbers, mut definitions, mut uses) =
            (HashMap::new(), String::new(), String::new());
        for label in &self.labels {
            let mut x = 0.0;
            for Run { face, glyphs, .. } in &label.runs {
                let (em, transform) = (face.units_per_em(), label.transform());
                uses += &format!(
                    "<g transform=\"{transform} scale({0:.6} -{0:.6})\">",
                    label.size / em
                );
                for glyph in glyphs {
                    let next = numbers.len();
                    let number =
                        *numbers.entry((std::ptr::from_ref(*face), glyph.id)).or_insert(next);
                    if number == next {
                        definitions +=
                            &format!("<path id=\"g{number}\" d=\"{}\"/>\n", face.outline(glyph.id));
                    }
                    let [right, up] = [x + glyph.offset[0], glyph.offset[1]].map(|ems| ems * em);
                    uses +=
                        &format!("<use xlink:href=\"#g{number}\" x=\"{right:.0}\" y=\"{up:.0}\"/>");
                    x += glyph.advance;
                }
                uses += "</g>\n";
            }
        }
        format!("<defs>\n{definitions}</defs>\n<g fill=\"{INK}\">\n{uses}</g>\n")
    }
}
