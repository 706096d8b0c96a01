//! The legend and the colour bar. Both stand outside the panels, so they cover no data.

use haps_source::Result;

use crate::canvas::Canvas;
use crate::figure::{Axis, ColourBar, Figure, Mark, Point, Style};
use crate::grid::{Grid, LEADING};
use crate::marks::{draw_box, draw_image, draw_line, draw_markers};
use crate::scale::Scale;
use crate::text::{text_width, wrap};

const SAMPLE: f64 = 26.0;
const LONGEST_STRIP: f64 = 220.0;
pub(crate) const COLOUR_BAR_WIDTH: f64 = 62.0;

#[derive(PartialEq)]
struct Entry {
    lines: Vec<String>,
    style: Style,
    is_bar: bool,
}

fn entries(figure: &Figure, lines_of: impl Fn(&str) -> Vec<String>) -> Vec<Entry> {
    let mut entries = Vec::new();
    for mark in figure.panels.iter().flat_map(|panel| &panel.marks) {
        let (label, style, is_bar) = match mark {
            Mark::Curve(curve) => (&curve.label, curve.style, false),
            Mark::Bars(label, style, _) => (label, *style, true),
            _ => continue,
        };
        let entry = Entry { lines: lines_of(label), style, is_bar };
        if !entry.lines.is_empty() && !entries.contains(&entry) {
            entries.push(entry);
        }
    }
    entries
}

/// Draws the legend in centred columns below `top`, and returns its height.
pub(crate) fn draw_legend(
    canvas: &mut Canvas,
    figure: &Figure,
    grid: &Grid,
    top: f64,
    width: f64,
) -> f64 {
    let font = canvas.fonts.tick;
    let (margin, gap, leading) =
        if grid.on_page { (0.0, 7.0, LEADING + 0.5) } else { (8.0, 15.0, 13.0) };
    let beside_text = SAMPLE + 5.0 + gap;
    let entries =
        entries(figure, |label| grid.lines(label, font, width - 3.0 * margin - beside_text, 1));
    let lines = entries.iter().flat_map(|entry| &entry.lines);
    let cell = lines.map(|line| text_width(line, font)).fold(0.0, f64::max) + beside_text;
    let rows = entries.len().div_ceil((((width - 2.0 * margin) / cell) as usize).max(1)).max(1);
    let mut x = (width - cell * entries.len().div_ceil(rows) as f64 + gap) / 2.0;
    let mut height: f64 = 0.0;
    for column in entries.chunks(rows) {
        let mut y = top + if grid.on_page { 6.0 } else { 8.0 };
        for Entry { lines, style, is_bar } in column {
            if *is_bar {
                draw_box(canvas, *style, [x + 8.0, y - 4.0], [x + SAMPLE, y + 4.0]);
            } else {
                draw_line(canvas, *style, &[[x, y], [x + SAMPLE, y]]);
                draw_markers(canvas, *style, [[x + SAMPLE / 2.0, y]].iter());
            }
            for line in lines {
                canvas.text(line, [x + SAMPLE + 5.0, y + 3.0], font, 0.0);
                y += leading;
            }
        }
        height = height.max(y - top - 2.0);
        x += cell;
    }
    height
}

fn levels() -> impl Iterator<Item = f64> {
    (0..255).map(|level| f64::from(level) / 254.0)
}

/// Draws a horizontal colour bar below `top`, where it takes none of a page's width. Returns its height.
pub(crate) fn draw_colour_strip(
    canvas: &mut Canvas,
    bar: &ColourBar,
    grid: &Grid,
    top: f64,
) -> Result<f64> {
    let (fonts, mut scale) = (canvas.fonts, Scale::new(&Axis::default(), bar.range));
    let widest = scale.ticks.iter().map(|tick| text_width(&tick.1, fonts.tick)).fold(0.0, f64::max);
    let room = grid.width() - grid.left - grid.right;
    let (middle, length) = (grid.left + room / 2.0, (room - widest).min(LONGEST_STRIP));
    let ([left, right], bottom) = ([middle - length / 2.0, middle + length / 2.0], top + 10.0);
    draw_image(canvas, levels(), 255, [left, bottom], [right, top + 3.0])?;
    canvas.frame([left, top + 3.0], [right, bottom]);
    scale.thin(&Axis::default(), length, widest + 5.0);
    for (value, label) in &scale.ticks {
        let x = left + length * scale.share(*value);
        canvas.line([[x, bottom], [x, bottom + 3.0]]);
        canvas.text(label, [x, bottom + 12.0], fonts.tick, 0.5);
    }
    let mut y = bottom + 13.0;
    for line in wrap(&bar.label, fonts.label, room) {
        y += LEADING;
        canvas.text(&line, [middle, y], fonts.label, 0.5);
    }
    Ok(y + 4.0 - top)
}

pub(crate) fn draw_colour_bar(
    canvas: &mut Canvas,
    bar: &ColourBar,
    [left, top]: Point,
    height: f64,
) -> Result<()> {
    let (right, bottom) = (left + 11.0, top + height);
    draw_image(canvas, levels(), 1, [left, bottom], [right, top])?;
    canvas.frame([left, top], [right, bottom]);
    let scale = Scale::new(&Axis::default(), bar.range);
    for (value, label) in &scale.ticks {
        let y = bottom - height * scale.share(*value);
        canvas.line([[right, y], [right + 3.0, y]]);
        canvas.text(label, [right + 5.0, y + 3.0], canvas.fonts.tick, 0.0);
    }
    canvas.turned_text(
        &bar.label,
        [left + COLOUR_BAR_WIDTH - 10.0, top + height / 2.0],
        canvas.fonts.label,
        0.5,
        -90,
    );
    Ok(())
}
