//! The flux on the ground, with the border of the protected territory.

use haps_source::Result;
use haps_tables::{Bounds, FLUX_MAP, PEAKS};

use super::maps::{ground_panel, in_km, raster};
use super::{CaseResults, Pictures, labels};
use crate::{ColourBar, Curve, Figure, Mark, Panel, Style};

/// How far below the greatest flux the colours reach.
const DEPTH_DB: f64 = 65.0;
const BORDER: Style = Style { colour: 1, dash: Some(0), marker: None };

/// The panel, and its greatest flux.
fn map(view: &CaseResults) -> Result<(Panel, f64)> {
    let (table, peaks) = (view.table(FLUX_MAP)?, view.table(PEAKS)?);
    let [x_m, y_m, flux] =
        ["x_m", "y_m", "pfd_dbw_m2_mhz"].map(|name| table.numbers(name, Bounds::ANY));
    let (flux, mut marks) = (flux?, Vec::new());
    let raster = raster(&x_m?, &y_m?, &flux, true, flux.len() * 2);
    let ranges = [0, 1].map(|axis| Some([raster.low[axis], raster.high[axis]]));
    marks.push(Mark::Raster(raster));
    for ring in view.border {
        let points = ring.iter().copied().map(in_km).collect();
        marks.push(Mark::Curve(Curve::new("Border of the protected territory", BORDER, points)));
    }
    let [drop, x_m, y_m, margin_db] =
        ["drop", "x_m", "y_m", "margin_db"].map(|name| peaks.numbers(name, Bounds::ANY));
    let (drop, x_m, y_m, margin_db) = (drop?, x_m?, y_m?, margin_db?);
    let mut title = String::new();
    if drop.first() == Some(&0.0) {
        let worst = vec![in_km([x_m[0], y_m[0]])];
        marks.push(Mark::Curve(Curve::new("Least margin to the mask", Style::points(6), worst)));
        title = format!("margin {:.1} dB", margin_db[0]).replace("-0.0", "0.0").replace('-', "−");
    }
    let mut panel = Panel { title, ..ground_panel(marks) };
    [panel.x.range, panel.y.range] = ranges;
    Ok((panel, flux.into_iter().fold(f64::MIN, f64::max)))
}

pub(super) fn flux_maps(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let mut most = f64::MIN;
    let mut figure = pictures.figure("Power flux density on the ground", |cases| {
        let (panel, greatest) = map(&views[cases[0]])?;
        most = most.max(greatest);
        Ok(panel)
    })?;
    let (plot, top) = (&pictures.pipeline.shared().plot, 5.0 * (most / 5.0).ceil());
    let range = plot.color_range.filter(|_| pictures.is_main);
    figure.colour_bar = Some(ColourBar {
        label: labels::FLUX.into(),
        range: range.unwrap_or([top - DEPTH_DB, top]),
    });
    Ok(figure)
}
