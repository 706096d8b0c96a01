//! Drawing what is inside a panel.

use base64::prelude::{BASE64_STANDARD, Engine};
use haps_source::{Error, Result};

use crate::canvas::{Canvas, polyline};
use crate::figure::{Bar, Curve, Mark, Point, Raster, Style};
use crate::palette::{colour, dash, hex, marker, ramp};
use crate::scale::Frame;
use crate::text::{fit, text_width};

/// A line through more points than this gets only a few markers.
const MOST_MARKERS: usize = 30;

pub(crate) fn draw_line(canvas: &mut Canvas, style: Style, points: &[Point]) {
    let rgb = hex(colour(style.colour));
    if let Some(index) = style.dash {
        canvas.stroke(&polyline(points.iter().copied()), &rgb, 1.3, dash(index));
    }
}

/// Markers on a solid line are filled, and others hollow.
pub(crate) fn draw_markers<'a>(
    canvas: &mut Canvas,
    style: Style,
    points: impl Iterator<Item = &'a Point>,
) {
    let Some(index) = style.marker else { return };
    let data: String = points.map(|[x, y]| format!("M{x:.2} {y:.2}{}", marker(index))).collect();
    let rgb = hex(colour(style.colour));
    let fill = style.dash.map_or("none", |dash| if dash == 0 { &rgb } else { "#fff" });
    canvas.raw(&format!(r#"<path d="{data}" fill="{fill}" stroke="{rgb}" stroke-width="0.9"/>"#));
}

pub(crate) fn draw_box(canvas: &mut Canvas, style: Style, [x0, y0]: Point, [x1, y1]: Point) {
    canvas.raw(&format!(
        r#"<path d="M{x0:.2} {y0:.2}H{x1:.2}V{y1:.2}H{x0:.2}Z" fill="{}"/>"#,
        hex(colour(style.colour))
    ));
}

fn draw_curve(canvas: &mut Canvas, frame: &Frame, curve: &Curve) {
    // The line breaks at a point that is left out.
    let mut start = 0;
    for points in curve.points.split(|&point| !frame.can_place(point)) {
        let band = curve.band.get(start..).unwrap_or_default();
        start += points.len() + 1;
        if !points.is_empty() {
            draw_stretch(canvas, frame, curve.style, points, band);
        }
    }
}

fn draw_stretch(canvas: &mut Canvas, frame: &Frame, style: Style, points: &[Point], band: &[f64]) {
    if band.iter().any(|&half| half > 0.0) {
        let edge = |sign: f64| {
            points.iter().zip(band).map(move |([x, y], half)| frame.place([*x, y + sign * half]))
        };
        let data = polyline(edge(1.0).chain(edge(-1.0).rev()));
        canvas.raw(&format!(
            r#"<path d="{data}Z" fill="{}" fill-opacity="0.2"/>"#,
            hex(colour(style.colour))
        ));
    }
    let points: Vec<Point> = points.iter().map(|&point| frame.place(point)).collect();
    draw_line(canvas, style, &points);
    let stride =
        if style.dash.is_some() && points.len() > MOST_MARKERS { points.len() / 5 } else { 1 };
    draw_markers(
        canvas,
        style,
        points.iter().skip(stride * (1 + style.colour % 7) / 8).step_by(stride),
    );
}

fn draw_bar(canvas: &mut Canvas, frame: &Frame, style: Style, bar: &Bar) {
    let Bar { centre, thickness, length, error } = *bar;
    draw_box(
        canvas,
        style,
        frame.place([0.0, centre - thickness / 2.0]),
        frame.place([length, centre + thickness / 2.0]),
    );
    canvas.line([length - error, length + error].map(|x| frame.place([x, centre])));
    let [x, y] = frame.place([(length + error).max(0.0), centre]);
    canvas.text(&bar_text(bar), [x + 3.0, y + 2.5], canvas.fonts.small, 0.0);
}

/// A bar's length, to three digits.
pub(crate) fn bar_text(Bar { length, .. }: &Bar) -> String {
    if *length == 0.0 {
        return "0".to_owned();
    }
    let decimals = (2.0 - length.abs().max(1e-3).log10().floor()).max(0.0) as usize;
    format!("{length:.decimals$}").replace('-', "−")
}

/// An image of the ramp's colours at `shares`, by rows from the bottom, between two corners. NaN is clear, −∞ marks
/// a missed target, and +∞ no service at all.
pub(crate) fn draw_image(
    canvas: &mut Canvas,
    shares: impl Iterator<Item = f64>,
    width: usize,
    [left, bottom]: Point,
    [right, top]: Point,
) -> Result<()> {
    const CLEAR: u8 = 255;
    const MARKED: u8 = 254;
    const UNREACHED: u8 = 253;
    let level = |share: f64| match share {
        _ if share.is_nan() => CLEAR,
        _ if share == f64::NEG_INFINITY => MARKED,
        _ if share == f64::INFINITY => UNREACHED,
        _ => (share.clamp(0.0, 1.0) * 252.0).round() as u8,
    };
    let levels: Vec<u8> = shares.map(level).collect();
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width as u32, (levels.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_compression(png::Compression::Balanced);
    encoder.set_palette(
        (0..UNREACHED)
            .map(|level| ramp(f64::from(level) / 252.0))
            .chain([colour(3), colour(1), [255; 3]])
            .flatten()
            .collect::<Vec<u8>>(),
    );
    if levels.contains(&CLEAR) {
        encoder.set_trns(
            (0..=CLEAR).map(|level| if level == CLEAR { 0 } else { 255 }).collect::<Vec<u8>>(),
        );
    }
    let from_top: Vec<u8> = levels.chunks(width).rev().flatten().copied().collect();
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&from_top));
    written.map_err(|cause| Error::system(format!("cannot encode a map: {cause}")))?;
    canvas.raw(&format!(
        r#"<image x="{left:.2}" y="{top:.2}" width="{:.2}" height="{:.2}" preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{}"/>"#,
        right - left,
        bottom - top,
        BASE64_STANDARD.encode(png)
    ));
    Ok(())
}

fn crosses(frame: &Frame, points: impl Iterator<Item = Point>) -> String {
    points
        .map(|point| frame.place(point))
        .map(|[x, y]| format!("M{x:.2} {y:.2}m-2-2l4 4m0-4l-4 4"))
        .collect()
}

fn draw_labels(canvas: &mut Canvas, frame: &Frame, labels: &[(Point, String)]) {
    let dots: Vec<Point> = labels.iter().map(|label| frame.place(label.0)).collect();
    // A label with no text stands for a platform, whose sign is larger than a place's dot.
    let sign = 2.0 + 5.0 * frame.disc_scale.max(1.0);
    let around = |([x, y], label): (&Point, &(Point, String))| {
        let reach = if label.1.is_empty() { sign } else { 4.0 };
        [x - reach, y - reach, x + reach, y + reach]
    };
    let mut taken: Vec<[f64; 4]> = dots.iter().zip(labels).map(around).collect();
    let ([left, top], [right, bottom]) = (frame.top_left, frame.bottom_right());
    for ([x, y], (_, text)) in dots.into_iter().zip(labels).filter(|(_, label)| !label.1.is_empty())
    {
        let text = fit(text, canvas.fonts.small, 110.0);
        let width = text_width(&text, canvas.fonts.small);
        let spots = [
            [x + 6.0, y + 2.5],
            [x - 6.0 - width, y + 2.5],
            [x - width / 2.0, y - 7.0],
            [x - width / 2.0, y + 11.5],
            [x + 13.0, y + 2.5],
            [x - 13.0 - width, y + 2.5],
            [x - width / 2.0, y - sign - 4.0],
            [x - width / 2.0, y + sign + 8.5],
        ];
        let free = |b: &[f64; 4]| {
            let inside = b[0] > left && b[1] > top && b[2] < right && b[3] < bottom;
            inside && taken.iter().all(|t| b[2] < t[0] || t[2] < b[0] || b[3] < t[1] || t[3] < b[1])
        };
        if let Some(spot) =
            spots.map(|[x, y]| [x, y - 6.0, x + width, y + 1.5]).into_iter().find(free)
        {
            let [x0, y0, x1, y1] = spot;
            canvas.raw(&format!(r##"<path d="M{x0:.2} {y0:.2}H{x1:.2}V{y1:.2}H{x0:.2}Z" fill="#fff" fill-opacity="0.8"/>"##));
            canvas.text(&text, [spot[0], spot[1] + 6.0], canvas.fonts.small, 0.0);
            taken.push(spot);
        }
    }
}

/// Draws one mark. `colours` is the colour bar's range.
pub(crate) fn draw(
    canvas: &mut Canvas,
    frame: &Frame,
    mark: &Mark,
    colours: [f64; 2],
) -> Result<()> {
    let share = |value: f64| (value - colours[0]) / (colours[1] - colours[0]);
    let disc = |at: Point, radius: f64, rgb: [u8; 3]| {
        let ([x, y], radius) = (frame.place(at), radius * frame.disc_scale);
        format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" fill="{}"/>"#, hex(rgb))
    };
    match mark {
        Mark::Curve(curve) => draw_curve(canvas, frame, curve),
        Mark::Bars(_, style, bars) => {
            bars.iter().for_each(|bar| draw_bar(canvas, frame, *style, bar))
        }
        Mark::Raster(Raster { low, high, width, values }) => {
            draw_image(
                canvas,
                values.iter().map(|&value| share(value.into())),
                *width,
                frame.place(*low),
                frame.place(*high),
            )?;
        }
        Mark::Dots(dots) => {
            dots.iter().for_each(|dot| canvas.raw(&disc(dot.at, dot.radius, dot.rgb)))
        }
        Mark::Values(radius, values) => {
            let discs = values
                .iter()
                .filter(|value| !value.1.is_nan())
                .map(|&(at, value)| disc(at, *radius, ramp(share(value))));
            canvas.raw(&format!(
                r##"<g stroke="#444" stroke-width="{:.2}">{}</g>"##,
                radius * frame.disc_scale / 10.0,
                discs.collect::<String>()
            ));
            canvas.stroke(
                &crosses(
                    frame,
                    values.iter().filter(|value| value.1.is_nan()).map(|value| value.0),
                ),
                "#777",
                0.9,
                "none",
            );
        }
        Mark::Targets(points) => {
            canvas.stroke(&crosses(frame, points.iter().copied()), "#e31a1c", 1.0, "none")
        }
        Mark::Outline(points) => canvas.line(points.iter().map(|&point| frame.place(point))),
        Mark::Labels(labels) => draw_labels(canvas, frame, labels),
    }
    Ok(())
}
