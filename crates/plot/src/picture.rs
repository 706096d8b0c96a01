//! A figure with its page, and the numbers behind its curves.

use std::fs;
use std::path::Path;

use haps_scenario::settings::Plot;
use haps_source::{Error, IoContext, Result, count};
use haps_tables::csv_line;

use crate::layout::Page;
use crate::typeface::{FAMILY, Typeface};
use crate::{Figure, Files, Mark, Panel};

const HEADER: [&str; 7] = ["curve", "panel", "label", "category", "x", "y", "ci95"];

/// A figure, and the page that it is laid out for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// What is drawn.
    pub figure: Figure,
    /// The width of the page. By default it is what the panels need.
    pub width_mm: Option<f64>,
    /// The size of all text. By default 8 with a width, and from 7 to 11 without.
    pub font_pt: Option<f64>,
    /// The family of all text, among the machine's fonts. By default it is the embedded one.
    pub font: Option<String>,
}

impl From<Figure> for Picture {
    fn from(figure: Figure) -> Self {
        Self { figure, width_mm: None, font_pt: None, font: None }
    }
}

/// A point of a curve, or the end of a bar.
struct Row<'a> {
    label: &'a str,
    category: &'a str,
    /// x, y, and half the interval.
    numbers: [f64; 3],
}

fn rows_of<'a>(mark: &'a Mark, panel: &'a Panel) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    match mark {
        Mark::Curve(curve) => {
            for (index, &[x, y]) in curve.points.iter().enumerate() {
                let half = curve.band.get(index).copied().unwrap_or(0.0);
                rows.push(Row { label: &curve.label, category: "", numbers: [x, y, half] });
            }
        }
        Mark::Bars(label, _, bars) => {
            for bar in bars {
                let mut ticks = panel.y.ticks.iter().flatten();
                let tick = ticks.find(|tick| (tick.0 - bar.centre).abs() < 0.5);
                let category = tick.map_or("", |tick| &tick.1);
                rows.push(Row {
                    label,
                    category,
                    numbers: [bar.length, bar.centre + 0.0, bar.error],
                });
            }
        }
        _ => {}
    }
    rows
}

/// A CSV cell with no comma or line break, since pgfplots splits at those even inside quotes.
fn text_cell(text: &str) -> (String, bool) {
    (text.replace(',', " /").replace(char::is_control, " "), true)
}

impl Picture {
    /// Draws the figure on its page, in all three formats.
    pub fn render(&self) -> Result<Files> {
        let face = self.font.as_deref().and_then(Typeface::of_family);
        self.figure.render_on(Page { width_mm: self.width_mm, font_pt: self.font_pt, face })
    }

    /// `figure` on the page that the keys of `[plot]` ask for.
    #[doc(hidden)]
    pub fn on_page(figure: Figure, plot: &Plot) -> Self {
        Self { figure, width_mm: plot.width_mm, font_pt: plot.font_pt, font: plot.font.clone() }
    }

    /// Warnings of a family or of letters that no font of this machine has, and of points that are left out.
    pub fn warnings(&self) -> Vec<String> {
        let missing = self.font.iter().filter(|family| Typeface::of_family(family).is_none());
        let of_family = |family| {
            format!(
                "this machine has no font `{family}`, so the picture is in {FAMILY}; install it, and run again. For Times and Helvetica, the Liberation fonts will do"
            )
        };
        let left_out = self.figure.panels.iter().flat_map(Panel::left_out).filter(|&is| is).count();
        let of_points = (left_out > 0).then(|| {
            format!(
                "the log scale leaves out {} at or below 0; the curves' CSV has every point",
                count(left_out, "point")
            )
        });
        missing.map(of_family).chain(self.figure.warning()).chain(of_points).collect()
    }

    /// Whether it has curves or bars, and so a [`csv`](Self::csv).
    pub fn has_curves(&self) -> bool {
        let has = |panel: &Panel| panel.marks.iter().any(|mark| !rows_of(mark, panel).is_empty());
        self.figure.panels.iter().any(has)
    }

    /// A row for each point of a curve and each bar. `curve` counts from 1, through all panels.
    pub fn csv(&self) -> Result<String> {
        if !self.has_curves() {
            return Err(Error::input("this picture has no curves or bars to write as CSV")
                .help("take its numbers from the run's tables, or set plot.kind = \"cdf\""));
        }
        let (mut csv, mut curve) = (csv_line(HEADER.map(text_cell))?, 0);
        for panel in &self.figure.panels {
            for mark in &panel.marks {
                let rows = rows_of(mark, panel);
                curve += usize::from(!rows.is_empty());
                for Row { label, category, numbers } in rows {
                    let mut cells = vec![(curve.to_string(), false)];
                    cells.extend([&panel.title, label, category].map(text_cell));
                    cells.extend(numbers.map(|number| (format!("{number:?}"), false)));
                    csv += &csv_line(cells)?;
                }
            }
        }
        Ok(csv)
    }

    /// Writes `<stem>.png`, `.svg` and `.pdf` into `folder`, and `<stem>-curves.csv` if it has any.
    pub fn write(&self, folder: &Path, stem: &str) -> Result<()> {
        self.render()?.write(folder, stem)?;
        if self.has_curves() {
            let path = folder.join(format!("{stem}-curves.csv"));
            fs::write(&path, self.csv()?).doing("write", &path)?;
        }
        Ok(())
    }
}
