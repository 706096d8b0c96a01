//! A beam's whole pattern, beside its two principal cuts.

use haps_source::Result;
use haps_tables::{BeamPattern, PATTERN};

use super::{CaseResults, Pictures};
use crate::{Axis, ColourBar, Curve, Figure, Mark, Panel, Raster, Style};

const PIXELS: usize = 360;
/// How far below the greatest gain the picture reaches.
const DEPTH_DB: f64 = 50.0;
const GAIN: &str = "Gain (dBi)";

/// All directions as a disc, with nadir in the middle, the horizon halfway and the zenith as its rim.
fn whole(pattern: &BeamPattern) -> Panel {
    let degrees = |pixel: usize| 360.0 * (pixel as f64 + 0.5) / PIXELS as f64 - 180.0;
    let mut values = Vec::new();
    for pixel in 0..PIXELS * PIXELS {
        let (east, north) = (degrees(pixel % PIXELS), degrees(pixel / PIXELS));
        let row = east.hypot(north) as usize;
        let column = north.atan2(east).to_degrees().rem_euclid(360.0) as usize;
        let gain_dbi = pattern.sphere_dbi.get(row * 2 * BeamPattern::ROWS + column);
        values.push(gain_dbi.map_or(f32::NAN, |&gain_dbi| gain_dbi as f32));
    }
    let turn = (0..=360).map(|degrees| f64::from(degrees).to_radians().sin_cos());
    let horizon = turn.map(|(sin, cos)| [90.0 * cos, 90.0 * sin]).collect();
    let raster = Raster { low: [-180.0; 2], high: [180.0; 2], width: PIXELS, values };
    let panel = Panel::new(
        angles("From nadir, along x (°)", 180, 90),
        angles("From nadir, along y (°)", 180, 90),
        vec![Mark::Raster(raster), Mark::Outline(horizon)],
    );
    Panel { equal: true, ..panel }
}

fn angles(label: &str, most: i32, step: usize) -> Axis {
    let ticks = (-most..=most).step_by(step);
    let ticks = ticks.map(|tick| (tick.into(), tick.to_string().replace('-', "−"))).collect();
    Axis { range: Some([(-most).into(), most.into()]), ticks: Some(ticks), ..Axis::labelled(label) }
}

fn cuts(pattern: &BeamPattern, range: [f64; 2]) -> Panel {
    let curve = |label: &str, colour: usize, gains_dbi: &[f64]| {
        let angles_deg = BeamPattern::cut_angles_deg(gains_dbi.len());
        let points = angles_deg.zip(gains_dbi.iter().copied()).map(Into::into).collect();
        Mark::Curve(Curve::new(label, Style { colour, ..Style::nth(0) }, points))
    };
    Panel::new(
        angles("From the peak (°)", 90, 30),
        Axis { range: Some(range), ..Axis::labelled(GAIN) },
        vec![
            curve("In elevation", 0, &pattern.elevation_cut_dbi),
            curve("Across it", 1, &pattern.cross_cut_dbi),
        ],
    )
}

/// The first few beams of a lone case, or the first beam of each of several.
pub(super) fn patterns(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let groups = pictures.group(&pictures.all_cases(), &pictures.panels);
    let mut shown = Vec::new();
    for group in &groups {
        let all = BeamPattern::all_of(&views[group.cases[0]].table(PATTERN)?)?;
        let case = pictures.describe(&pictures.panels, &group.values);
        for pattern in all.into_iter().take(if groups.len() == 1 { usize::MAX } else { 1 }) {
            let start = if case.is_empty() { "Beam".to_owned() } else { format!("{case}: beam") };
            shown.push((format!("{start} {}", pattern.beam), pattern));
        }
    }
    let gains = shown.iter().flat_map(|(_, pattern)| &pattern.elevation_cut_dbi);
    let top_dbi = 5.0 * (gains.copied().fold(0.0, f64::max) / 5.0).ceil();
    let settings = pictures.pipeline.shared();
    let range = settings.plot.color_range.unwrap_or([top_dbi - DEPTH_DB, top_dbi]);

    let columns = shown.len().clamp(1, 4);
    let mut panels = Vec::new();
    for row in shown.chunks(columns) {
        for (title, pattern) in row {
            panels.push(Panel { title: title.clone(), ..whole(pattern) });
        }
        for (title, pattern) in row {
            panels.push(Panel { title: title.clone(), ..cuts(pattern, range) });
        }
    }
    let title =
        settings.title.as_deref().unwrap_or("Each beam's whole pattern, and its principal cuts");
    let colour_bar = Some(ColourBar { label: GAIN.into(), range });
    Ok(Figure { columns, colour_bar, ..Figure::new(title, panels) })
}
