//! How large the panels are, and the room around them for their text.

use haps_source::{Error, Result};

use crate::canvas::Fonts;
use crate::figure::{Bar, Figure, Mark, Panel, Point};
use crate::marks::bar_text;
use crate::scale::Scale;
use crate::text::{Font, text_width, wrap, wrap_within};

/// The distance from one line of a label to the next.
pub(crate) const LEADING: f64 = 10.0;
const WIDEST_TICK: f64 = 230.0;
/// On a page, narrower panels than these move to the next row.
const NARROWEST_CURVES: f64 = 125.0;
const NARROWEST_MAP: f64 = 85.0;
/// A lone column that is narrower cannot be read.
const NARROWEST: f64 = 50.0;
const TALLEST_CURVES: f64 = 240.0;

pub(crate) fn has_axes(panel: &Panel) -> bool {
    [&panel.x, &panel.y]
        .iter()
        .any(|axis| axis.ticks.as_ref().is_none_or(|ticks| !ticks.is_empty()))
}

pub(crate) fn bars(panel: &Panel) -> impl Iterator<Item = &Bar> {
    panel
        .marks
        .iter()
        .flat_map(|mark| if let Mark::Bars(_, _, bars) = mark { &bars[..] } else { &[] })
}

fn most(figure: &Figure, count: impl Fn(&Panel) -> usize) -> f64 {
    figure.panels.iter().map(count).max().unwrap_or(0) as f64
}

fn widest_tick<'a>(scales: impl Iterator<Item = &'a Scale>, font: Font) -> f64 {
    scales.flat_map(|scale| &scale.ticks).map(|tick| text_width(&tick.1, font)).fold(0.0, f64::max)
}

/// A panel's width when no page limits it.
pub(crate) fn usual_width(figure: &Figure) -> f64 {
    if figure.panels.len() == 1 { 320.0 } else { 230.0 }
}

/// Panels of one size, in rows.
pub(crate) struct Grid {
    pub columns: usize,
    pub panel: Point,
    pub scales: Vec<[Scale; 2]>,
    /// The room left of the first column, between two, and right of the last.
    pub left: f64,
    pub gap: f64,
    pub right: f64,
    /// The room under a row's panels.
    pub below: f64,
    /// The room for a tick's label on the vertical axis.
    pub tick_width: f64,
    /// How far left of its panel the vertical axis's label begins.
    pub label_offset: f64,
    /// How much longer than their axes the two labels may be.
    pub overhang: Point,
    /// Whether only the first column labels the vertical axis.
    pub shares_y: bool,
    /// Whether it fills a page of a given width.
    pub on_page: bool,
}

impl Grid {
    /// Panels of the usual size, on as wide a page as they need.
    pub fn free(figure: &Figure, fonts: Fonts) -> Self {
        let scales: Vec<[Scale; 2]> =
            figure.panels.iter().map(|panel| Scale::of(panel, &figure.panels)).collect();
        let (width, bars) = (usual_width(figure), most(figure, |panel| bars(panel).count()));
        let height = match bars {
            _ if figure.panels.iter().any(|panel| panel.equal) => width,
            1.0.. => (14.0 * bars).max(90.0),
            _ => width * 0.75,
        };
        let tick_width = widest_tick(scales.iter().map(|of| &of[1]), fonts.tick).min(WIDEST_TICK);
        let axes = figure.panels.iter().any(has_axes);
        let left = if axes { tick_width + 27.0 } else { 10.0 };
        Self {
            columns: figure.columns.clamp(1, figure.panels.len().max(1)),
            panel: [width, height],
            scales,
            left,
            gap: left + 14.0,
            right: 14.0,
            below: if axes { 36.0 } else { 6.0 },
            tick_width,
            label_offset: left - 14.0,
            overhang: [20.0, 40.0],
            shares_y: false,
            on_page: false,
        }
    }

    /// As many panels in a row as can be read on a page `width` wide.
    pub fn on_page(figure: &Figure, fonts: Fonts, width: f64) -> Result<Self> {
        let wanted = figure.columns.clamp(1, figure.panels.len().max(1));
        let are_maps = figure.panels.iter().all(|panel| panel.equal);
        for columns in (1..=wanted).rev() {
            let narrowest = match columns {
                1 => NARROWEST,
                _ if are_maps => NARROWEST_MAP,
                _ => NARROWEST_CURVES,
            };
            // Four in a row become two and two, not three and one.
            if !wanted.is_multiple_of(columns) && wanted.is_multiple_of(2) && columns % 2 == 1 {
                continue;
            }
            // A label on more lines leaves a smaller panel, which may break it into more again.
            for label_lines in 1..=6 {
                let grid = Self::fitted(figure, fonts, width, columns, label_lines);
                let lines = most(figure, |panel| grid.axis_label(panel, 1, fonts).len());
                if grid.panel[0] >= narrowest && lines <= f64::from(label_lines) {
                    return Ok(grid.with_ticks_that_fit(figure, fonts));
                }
            }
        }
        Err(Error::input("the picture's text leaves no room for a panel at this width")
            .help("raise plot.width_mm, lower plot.font_pt, or shorten plot.y_label"))
    }

    fn fitted(figure: &Figure, fonts: Fonts, width: f64, columns: usize, label_lines: u8) -> Self {
        let mut grid =
            Self { columns, on_page: true, overhang: [0.0, 10.0], ..Self::free(figure, fonts) };
        [grid.left, grid.gap, grid.right, grid.below] = [2.0, 4.0, 2.0, 2.0];
        let axes = figure.panels.iter().any(has_axes);
        if axes {
            let labelled = figure.panels.iter().any(|panel| !panel.y.label.is_empty());
            let label = if labelled { LEADING * f64::from(label_lines) + 2.0 } else { 0.0 };
            grid.tick_width = grid.tick_width.min(0.36 * width);
            grid.left = label + grid.tick_width + 7.0;
            grid.label_offset = grid.left - 9.0;
            grid.right = widest_tick(grid.scales.iter().map(|of| &of[0]), fonts.tick) / 2.0 + 1.0;
            grid.shares_y = figure.panels.windows(2).all(|two| two[0].y.label == two[1].y.label)
                && grid.scales.windows(2).all(|two| two[0][1] == two[1][1]);
            grid.gap = grid.right + if grid.shares_y { grid.right } else { grid.left };
        }
        let between = grid.gap * (columns - 1) as f64;
        let across = (width - grid.left - grid.right - between) / columns as f64;
        grid.panel = [across, grid.height_for(figure, fonts, across)];
        if axes {
            let lines = most(figure, |panel| grid.axis_label(panel, 0, fonts).len());
            grid.below = 18.0 + LEADING * lines;
        }
        grid
    }

    fn height_for(&self, figure: &Figure, fonts: Fonts, across: f64) -> f64 {
        if figure.panels.iter().any(|panel| panel.equal) {
            return across;
        }
        let mut height: f64 = 0.0;
        for (panel, [_, scale]) in figure.panels.iter().zip(&self.scales) {
            // Each bar has room for its number, and each category for its name.
            let unit = (scale.share(1.0) - scale.share(0.0)).abs();
            for bar in bars(panel) {
                let names = scale.ticks.iter().map(|tick| self.tick_label(&tick.1, fonts).len());
                let name = LEADING * names.max().unwrap_or(0) as f64 + 3.0;
                height = height.max(name.max(LEADING / bar.thickness) / unit).max(50.0);
            }
        }
        let aspect = if figure.panels.len() > self.columns { 0.6 } else { 0.75 };
        if height > 0.0 { height } else { (aspect * across).min(TALLEST_CURVES) }
    }

    fn with_ticks_that_fit(mut self, figure: &Figure, fonts: Fonts) -> Self {
        let [across, up] = self.panel;
        for (panel, [x, y]) in figure.panels.iter().zip(&mut self.scales) {
            let alike = figure.panels.iter().filter(|other| other.x.label == panel.x.label);
            for bar in alike.flat_map(bars) {
                let room = text_width(&bar_text(bar), fonts.small) + 6.0;
                x.make_room(&panel.x, bar.length.max(0.0) + bar.error, 1.0 - room / across);
            }
            let widest = widest_tick([&*x].into_iter(), fonts.tick);
            x.thin(&panel.x, across, widest + 4.0);
            y.thin(&panel.y, up, if panel.equal { widest + 4.0 } else { 13.0 });
        }
        self
    }

    pub fn width(&self) -> f64 {
        self.left + (self.panel[0] + self.gap) * self.columns as f64 - self.gap + self.right
    }

    /// `text` wrapped to `width`. It is cut to `most` lines, unless the page has a given width.
    pub fn lines(&self, text: &str, font: Font, width: f64, most: usize) -> Vec<String> {
        if self.on_page { wrap(text, font, width) } else { wrap_within(text, font, width, most) }
    }

    /// The lines of an axis's label. `axis` is 0 for the horizontal one, and 1 for the vertical.
    pub fn axis_label(&self, panel: &Panel, axis: usize, fonts: Fonts) -> Vec<String> {
        let room = self.panel[axis] + self.overhang[axis];
        self.lines(&[&panel.x, &panel.y][axis].label, fonts.label, room, 1)
    }

    pub fn tick_label(&self, text: &str, fonts: Fonts) -> Vec<String> {
        self.lines(text, fonts.tick, self.tick_width + 0.01, 1)
    }
}
