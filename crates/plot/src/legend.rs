//! The legend and the colour bar. Both stand outside the panels, so they cover no data.

use haps_source::Result;

use crate::canvas::{Canvas, LABEL_TEXT, TICK_TEXT, fit, text_width};
use crate::figure::{Axis, ColourBar, Figure, Mark, Point, Style};
use crate::marks::{draw_box, draw_image, draw_line, draw_markers};
use crate::scale::Scale;

const SAMPLE: f64 = 26.0;
const LINE_HEIGHT: f64 = 13.0;
pub(crate) const COLOUR_BAR_WIDTH: f64 = 62.0;

/// Draws the legend in centred columns below `top`, and returns its height.
pub(crate) fn draw_legend(canvas: &mut Canvas, figure: &Figure, top: f64, width: f64) -> f64 {
    let mut entries: Vec<(String, Style, bool)> = Vec::new();
    for mark in figure.panels.iter().flat_map(|panel| &panel.marks) {
        let (label, style, is_bar) = match mark {
            Mark::Curve(curve) => (&curve.label, curve.style, false),
            Mark::Bars(label, style, _) => (label, *style, true),
            _ => continue,
        };
        let entry = (fit(label, TICK_TEXT, width - 70.0), style, is_bar);
        if !label.is_empty() && !entries.contains(&entry) {
            entries.push(entry);
        }
    }
    let cell = entries.iter().map(|entry| text_width(&entry.0, TICK_TEXT)).fold(0.0, f64::max)
        + SAMPLE
        + 20.0;
    let rows = entries.len().div_ceil((((width - 16.0) / cell) as usize).max(1));
    let left = (width - cell * entries.len().div_ceil(rows.max(1)) as f64) / 2.0 + 8.0;
    for (index, (label, style, is_bar)) in entries.iter().enumerate() {
        let (x, y) =
            (left + cell * (index / rows) as f64, top + 8.0 + LINE_HEIGHT * (index % rows) as f64);
        if *is_bar {
            draw_box(canvas, *style, [x + 8.0, y - 4.0], [x + SAMPLE, y + 4.0]);
        } else {
            draw_line(canvas, *style, &[[x, y], [x + SAMPLE, y]]);
            draw_markers(canvas, *style, [[x + SAMPLE / 2.0, y]].iter());
        }
        canvas.text(label, [x + SAMPLE + 5.0, y + 3.0], TICK_TEXT, 0.0);
    }
    if rows == 0 { 0.0 } else { LINE_HEIGHT * rows as f64 + 6.0 }
}

pub(crate) fn draw_colour_bar(
    canvas: &mut Canvas,
    bar: &ColourBar,
    [left, top]: Point,
    height: f64,
) -> Result<()> {
    let (right, bottom) = (left + 11.0, top + height);
    draw_image(
        canvas,
        (0..255).map(|level| f64::from(level) / 254.0),
        1,
        [left, bottom],
        [right, top],
    )?;
    canvas.frame([left, top], [right, bottom]);
    let scale = Scale::new(&Axis::default(), bar.range);
    for (value, label) in &scale.ticks {
        let y = bottom - height * scale.share(*value);
        canvas.line([[right, y], [right + 3.0, y]]);
        canvas.text(label, [right + 5.0, y + 3.0], TICK_TEXT, 0.0);
    }
    canvas.turned_text(
        &bar.label,
        [left + COLOUR_BAR_WIDTH - 10.0, top + height / 2.0],
        LABEL_TEXT,
        0.5,
        -90,
    );
    Ok(())
}
