//! Placing the title, the panels and their axes.

use haps_source::Result;

use crate::canvas::{Canvas, LABEL_TEXT, TICK_TEXT, TITLE_TEXT, fit, polyline, text_width, wrap};
use crate::figure::{Figure, Mark, Panel, Point};
use crate::legend::{COLOUR_BAR_WIDTH, draw_colour_bar, draw_legend};
use crate::marks;
use crate::scale::{Frame, Scale};

const WIDEST_TICK: f64 = 230.0;

fn has_axes(panel: &Panel) -> bool {
    [&panel.x, &panel.y]
        .iter()
        .any(|axis| axis.ticks.as_ref().is_none_or(|ticks| !ticks.is_empty()))
}

fn count_bars(panel: &Panel) -> usize {
    panel
        .marks
        .iter()
        .map(|mark| if let Mark::Bars(_, _, bars) = mark { bars.len() } else { 0 })
        .sum()
}

fn panel_size(figure: &Figure) -> Point {
    let width = if figure.panels.len() == 1 { 320.0 } else { 230.0 };
    match figure.panels.iter().map(count_bars).max() {
        _ if figure.panels.iter().all(|panel| panel.equal) => [width; 2],
        Some(bars @ 1..) => [width, (14.0 * bars as f64).max(90.0)],
        _ => [width, width * 0.75],
    }
}

fn draw_axes(canvas: &mut Canvas, frame: &Frame, panel: &Panel, margin: f64) {
    let ([left, top], [right, bottom]) = (frame.top_left, frame.bottom_right());
    let mut last_end = f64::MIN;
    for (value, label) in &frame.scales[0].ticks {
        let (x, half) = (frame.place([*value, 1.0])[0], text_width(label, TICK_TEXT) / 2.0);
        canvas.line([[x, bottom], [x, bottom + 3.0]]);
        if x - half > last_end + 3.0 {
            canvas.text(label, [x, bottom + 12.5], TICK_TEXT, 0.5);
            last_end = x + half;
        }
    }
    for (value, label) in &frame.scales[1].ticks {
        let y = frame.place([1.0, *value])[1];
        canvas.line([[left - 3.0, y], [left, y]]);
        canvas.text(&fit(label, TICK_TEXT, WIDEST_TICK), [left - 5.0, y + 3.0], TICK_TEXT, 1.0);
    }
    canvas.frame([left, top], [right, bottom]);
    canvas.text(
        &fit(&panel.x.label, LABEL_TEXT, right - left + 20.0),
        [(left + right) / 2.0, bottom + 26.0],
        LABEL_TEXT,
        0.5,
    );
    let label = fit(&panel.y.label, LABEL_TEXT, bottom - top + 40.0);
    canvas.turned_text(&label, [left - margin + 14.0, (top + bottom) / 2.0], LABEL_TEXT, 0.5, -90);
}

fn draw_grid(canvas: &mut Canvas, frame: &Frame, panel: &Panel) {
    let ([left, top], [right, bottom]) = (frame.top_left, frame.bottom_right());
    let upright = frame.scales[0]
        .ticks
        .iter()
        .map(|tick| frame.place([tick.0, 1.0])[0])
        .map(|x| [[x, top], [x, bottom]]);
    let level = frame.scales[1]
        .ticks
        .iter()
        .map(|tick| frame.place([1.0, tick.0])[1])
        .map(|y| [[left, y], [right, y]]);
    let data: String =
        upright.chain(level.filter(|_| count_bars(panel) == 0)).map(polyline).collect();
    canvas.stroke(&data, "#e4e4e4", 0.5, "none");
}

/// Draws `figure`, and returns the canvas with its size.
pub(crate) fn draw(figure: &Figure) -> Result<(Canvas, Point)> {
    let mut canvas = Canvas::default();
    let scales: Vec<[Scale; 2]> =
        figure.panels.iter().map(|panel| Scale::of(panel, &figure.panels)).collect();
    let size = panel_size(figure);
    let widest = scales
        .iter()
        .flat_map(|scales| &scales[1].ticks)
        .map(|tick| text_width(&tick.1, TICK_TEXT))
        .fold(0.0, f64::max);
    let (left, below) = if figure.panels.iter().any(has_axes) {
        (widest.min(WIDEST_TICK) + 27.0, 36.0)
    } else {
        (10.0, 6.0)
    };
    let heading = |(index, panel): (usize, &Panel)| {
        let lettered = (2..=26).contains(&figure.panels.len());
        let letter =
            if lettered { format!("({}) ", char::from(b'a' + index as u8)) } else { String::new() };
        wrap(&(letter + &panel.title), LABEL_TEXT, size[0] + 10.0, 3)
    };
    let headings: Vec<Vec<String>> = figure.panels.iter().enumerate().map(heading).collect();
    let above = 8.0 + 11.0 * headings.iter().map(Vec::len).max().unwrap_or(0) as f64;
    let cell = [left + size[0] + 14.0, above + size[1] + below];
    let columns = figure.columns.clamp(1, figure.panels.len().max(1));
    let grid = [cell[0] * columns as f64, cell[1] * figure.panels.len().div_ceil(columns) as f64];
    let width = grid[0] + if figure.colour_bar.is_some() { COLOUR_BAR_WIDTH } else { 0.0 };

    let mut top = 4.0;
    for line in wrap(&figure.title, TITLE_TEXT, width - 16.0, 4) {
        top += 14.0;
        canvas.text(&line, [width / 2.0, top], TITLE_TEXT, 0.5);
    }
    top += 4.0;
    let colours = figure.colour_bar.as_ref().map_or([0.0, 1.0], |bar| bar.range);
    for (index, (panel, scales)) in figure.panels.iter().zip(scales).enumerate() {
        let [x, y] = [
            cell[0] * (index % columns) as f64 + left,
            top + cell[1] * (index / columns) as f64 + above,
        ];
        let frame = Frame { top_left: [x, y], size, scales };
        for (rise, line) in headings[index].iter().rev().enumerate() {
            canvas.text(line, [x + size[0] / 2.0, y - 6.0 - 11.0 * rise as f64], LABEL_TEXT, 0.5);
        }
        draw_grid(&mut canvas, &frame, panel);
        canvas.raw(&format!(
            r#"<clipPath id="p{index}"><rect x="{x:.2}" y="{y:.2}" width="{}" height="{}"/></clipPath><g clip-path="url(#p{index})">"#,
            size[0], size[1]
        ));
        panel.marks.iter().try_for_each(|mark| marks::draw(&mut canvas, &frame, mark, colours))?;
        canvas.raw("</g>");
        if has_axes(panel) {
            draw_axes(&mut canvas, &frame, panel, left);
        }
    }
    if let Some(bar) = &figure.colour_bar {
        draw_colour_bar(&mut canvas, bar, [grid[0], top + above], grid[1] - above - below)?;
    }
    let height = top + grid[1] + draw_legend(&mut canvas, figure, top + grid[1], width);
    Ok((canvas, [width.ceil(), height.ceil()]))
}
