//! Placing the title, the panels and their axes.

use haps_source::{Error, Result};

use crate::canvas::{Canvas, Fonts, polyline};
use crate::figure::{Figure, Panel, Point};
use crate::grid::{Grid, LEADING, bars, has_axes, usual_width};
use crate::legend::{COLOUR_BAR_WIDTH, draw_colour_bar, draw_colour_strip, draw_legend};
use crate::marks;
use crate::scale::Frame;
use crate::text::{Font, text_width};
use crate::typeface::{EMBEDDED, Typeface};

const POINTS_PER_MM: f64 = 72.0 / 25.4;

/// The width, font size and typeface of a figure. `None` takes the default.
#[derive(Clone, Copy, Default)]
pub(crate) struct Page {
    pub width_mm: Option<f64>,
    pub font_pt: Option<f64>,
    pub face: Option<&'static Typeface>,
}

fn draw_x_axis(canvas: &mut Canvas, frame: &Frame, panel: &Panel, grid: &Grid) {
    let (fonts, [right, bottom]) = (canvas.fonts, frame.bottom_right());
    let mut last_end = f64::MIN;
    for (value, label) in &frame.scales[0].ticks {
        let (x, half) = (frame.place([*value, 1.0])[0], text_width(label, fonts.tick) / 2.0);
        canvas.line([[x, bottom], [x, bottom + 3.0]]);
        if x - half > last_end + 3.0 {
            canvas.text(label, [x, bottom + 12.5], fonts.tick, 0.5);
            last_end = x + half;
        }
    }
    let mut at = [right - frame.size[0] / 2.0, bottom + if grid.on_page { 23.5 } else { 26.0 }];
    for line in grid.axis_label(panel, 0, fonts) {
        canvas.text(&line, at, fonts.label, 0.5);
        at[1] += LEADING;
    }
}

fn draw_y_axis(canvas: &mut Canvas, frame: &Frame, panel: &Panel, grid: &Grid, labelled: bool) {
    let (fonts, [left, top]) = (canvas.fonts, frame.top_left);
    let mut last = f64::MIN;
    for (value, label) in &frame.scales[1].ticks {
        let y = frame.place([1.0, *value])[1];
        canvas.line([[left - 3.0, y], [left, y]]);
        if labelled && (y - last).abs() >= fonts.tick.size {
            let lines = grid.tick_label(label, fonts);
            let first = y + 3.0 - LEADING * (lines.len() as f64 - 1.0) / 2.0;
            for (row, line) in lines.iter().enumerate() {
                canvas.text(line, [left - 5.0, first + LEADING * row as f64], fonts.tick, 1.0);
            }
            last = y;
        }
    }
    let mut at = [left - grid.label_offset, top + frame.size[1] / 2.0];
    for line in grid.axis_label(panel, 1, fonts).iter().filter(|_| labelled) {
        canvas.turned_text(line, at, fonts.label, 0.5, -90);
        at[0] += LEADING;
    }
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
        upright.chain(level.filter(|_| bars(panel).next().is_none())).map(polyline).collect();
    canvas.stroke(&data, "#e4e4e4", 0.5, "none");
}

/// Draws the title, and returns where the panels' headings may begin.
fn draw_title(canvas: &mut Canvas, title: &str, grid: &Grid, width: f64) -> f64 {
    let font = canvas.fonts.title;
    let (margin, leading) = if grid.on_page { (0.0, LEADING) } else { (4.0, font.size + 3.0) };
    let mut top = margin;
    for line in grid.lines(title, font, width - 4.0 - 3.0 * margin, 4) {
        top += leading;
        canvas.text(&line, [width / 2.0, top], font, 0.5);
    }
    top + margin
}

fn headings(figure: &Figure, grid: &Grid, font: Font) -> Vec<Vec<String>> {
    let lettered = (2..=26).contains(&figure.panels.len());
    let room = grid.panel[0] + if grid.on_page { 0.0 } else { 10.0 };
    let mut headings = Vec::new();
    for (index, panel) in figure.panels.iter().enumerate() {
        let letter =
            if lettered { format!("({}) ", char::from(b'a' + index as u8)) } else { String::new() };
        headings.push(grid.lines(&(letter + &panel.title), font, room, 3));
    }
    headings
}

/// Draws the panels below `top`. Returns the top of the first row's frames, and the rows' end.
fn draw_panels(canvas: &mut Canvas, figure: &Figure, grid: &Grid, top: f64) -> Result<[f64; 2]> {
    let (size, label) = (grid.panel, canvas.fonts.label);
    let headings = headings(figure, grid, label);
    let (clear, leading) = if grid.on_page { (6.0, LEADING) } else { (8.0, 11.0) };
    let above = clear + leading * headings.iter().map(Vec::len).max().unwrap_or(0) as f64;
    let pitch = [size[0] + grid.gap, above + size[1] + grid.below];
    let colours = figure.colour_bar.as_ref().map_or([0.0, 1.0], |bar| bar.range);
    let disc_scale = (size[0] / usual_width(figure)).clamp(0.4, 1.0);
    for (index, (panel, scales)) in figure.panels.iter().zip(&grid.scales).enumerate() {
        let (row, column) = (index / grid.columns, index % grid.columns);
        let [x, y] = [grid.left + pitch[0] * column as f64, top + pitch[1] * row as f64 + above];
        let frame = Frame { top_left: [x, y], size, scales: scales.clone(), disc_scale };
        for (rise, line) in headings[index].iter().rev().enumerate() {
            let at = [x + size[0] / 2.0, y + 2.0 - clear - leading * rise as f64];
            canvas.text(line, at, label, 0.5);
        }
        draw_grid(canvas, &frame, panel);
        canvas.raw(&format!(
            r#"<clipPath id="p{index}"><rect x="{x:.2}" y="{y:.2}" width="{:.2}" height="{:.2}"/></clipPath><g clip-path="url(#p{index})">"#,
            size[0], size[1]
        ));
        panel.marks.iter().try_for_each(|mark| marks::draw(canvas, &frame, mark, colours))?;
        canvas.raw("</g>");
        if has_axes(panel) {
            draw_x_axis(canvas, &frame, panel, grid);
            draw_y_axis(canvas, &frame, panel, grid, column == 0 || !grid.shares_y);
            canvas.frame(frame.top_left, frame.bottom_right());
        }
    }
    Ok([top + above, top + pitch[1] * figure.panels.len().div_ceil(grid.columns) as f64])
}

/// Draws `figure`, and returns the canvas with its size.
pub(crate) fn draw(figure: &Figure, page: Page) -> Result<(Canvas, Point)> {
    let Page { width_mm, font_pt, face } = page;
    let mut given = width_mm.into_iter().chain(font_pt);
    if let Some(bad) = given.find(|length| !(length.is_finite() && *length > 0.0)) {
        return Err(Error::input(format!("a picture's width or font size cannot be {bad}"))
            .help("give a finite number above zero"));
    }
    let fonts = Fonts::new(face.unwrap_or(&EMBEDDED), width_mm.or(font_pt).is_some());
    let zoom = font_pt.map_or(1.0, |points| points / fonts.tick.size);
    let mut canvas = Canvas::new(fonts, zoom);
    let grid = match width_mm {
        Some(width_mm) => Grid::on_page(figure, fonts, width_mm * POINTS_PER_MM / zoom)?,
        None => Grid::free(figure, fonts),
    };
    let bar_beside = figure.colour_bar.is_some() && !grid.on_page;
    let width = grid.width() + if bar_beside { COLOUR_BAR_WIDTH } else { 0.0 };

    let top = draw_title(&mut canvas, &figure.title, &grid, width);
    let [first, mut bottom] = draw_panels(&mut canvas, figure, &grid, top)?;
    match &figure.colour_bar {
        Some(bar) if bar_beside => {
            draw_colour_bar(&mut canvas, bar, [grid.width(), first], bottom - grid.below - first)?
        }
        Some(bar) => bottom += draw_colour_strip(&mut canvas, bar, &grid, bottom)?,
        None => {}
    }
    bottom += draw_legend(&mut canvas, figure, &grid, bottom, width);
    Ok((canvas, [if grid.on_page { width } else { width.ceil() }, bottom.ceil()]))
}
