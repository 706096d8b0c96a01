//! A beam's whole pattern, beside its two principal cuts and any cut through its highest sidelobe.

use haps_source::{Error, Result};
use haps_tables::{BeamPattern, PATTERN, WORST_BEAM, WorstBeam};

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

/// `through` is the cut through the highest sidelobe, or is empty.
fn cuts(pattern: &BeamPattern, through: &[f64], range: [f64; 2]) -> Panel {
    let curve = |label: &str, colour: usize, gains_dbi: &[f64]| {
        let angles_deg = BeamPattern::cut_angles_deg(gains_dbi.len());
        let points = angles_deg.zip(gains_dbi.iter().copied()).map(Into::into).collect();
        Mark::Curve(Curve::new(label, Style { colour, ..Style::nth(0) }, points))
    };
    let mut marks = vec![
        curve("In elevation", 0, &pattern.elevation_cut_dbi),
        curve("Across it", 1, &pattern.cross_cut_dbi),
    ];
    marks.extend((!through.is_empty()).then(|| curve("Through the highest sidelobe", 2, through)));
    // The axis takes in a sidelobe that lies behind the beam.
    let (mut ahead, mut behind) = (f64::MIN, f64::MIN);
    let outward =
        through.iter().zip(BeamPattern::cut_angles_deg(through.len())).skip(through.len() / 2);
    let falling = through.windows(2).skip(through.len() / 2).take_while(|pair| pair[1] <= pair[0]);
    for (&gain_dbi, angle_deg) in outward.skip(falling.count()) {
        let side = if angle_deg <= 85.0 { &mut ahead } else { &mut behind };
        *side = side.max(gain_dbi);
    }
    let (most, step) = if behind > ahead { (180, 60) } else { (90, 30) };
    let gains = Axis { range: Some(range), ..Axis::labelled(GAIN) };
    Panel::new(angles("From the peak (°)", most, step), gains, marks)
}

/// The beams of a case that are drawn, each with its name and with any cut through its highest sidelobe. They are
/// the `first` so many, or else the worst.
fn beams(view: &CaseResults, first: Option<usize>) -> Result<Vec<(String, BeamPattern, Vec<f64>)>> {
    if let Some(count) = first {
        let named = |pattern: BeamPattern| (pattern.beam.to_string(), pattern, Vec::new());
        return Ok(BeamPattern::all_of(&view.table(PATTERN)?)?
            .into_iter()
            .take(count)
            .map(named)
            .collect());
    }
    let Some(WorstBeam { drop, sidelobe_db, pattern, sidelobe_cut_dbi }) =
        WorstBeam::of(&view.table(WORST_BEAM)?)?
    else {
        return Ok(Vec::new());
    };
    let mut name = pattern.beam.to_string();
    if view.case.settings.users.drops > 1 {
        name += &format!(" of drop {drop}");
    }
    let Some(sidelobe_db) = sidelobe_db else { return Ok(vec![(name, pattern, Vec::new())]) };
    name += &format!(", sidelobe {sidelobe_db:.1} dB").replace('-', "−");
    Ok(vec![(name, pattern, sidelobe_cut_dbi)])
}

/// Each case's beam with the highest sidelobe. Unless it is asked for by name, the picture of `study = "pattern"`
/// has the first few beams of a lone case, or the first beam of each of several.
pub(super) fn patterns(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let groups = pictures.group(&pictures.all_cases(), &pictures.panels);
    // The tables of a released run may lack the worst beam.
    let lacks_worst = views.iter().any(|view| (view.open)(WORST_BEAM).is_none());
    let shows_first = pictures.pipeline.shared().plot.kind.is_none() || lacks_worst;
    let first = shows_first.then_some(if groups.len() == 1 { usize::MAX } else { 1 });
    let mut shown = Vec::new();
    for group in &groups {
        let case = pictures.describe(&pictures.panels, &group.values);
        let start = if case.is_empty() { "Beam".to_owned() } else { format!("{case}: beam") };
        let titled = |(name, pattern, through)| (format!("{start} {name}"), pattern, through);
        shown.extend(beams(&views[group.cases[0]], first)?.into_iter().map(titled));
    }
    if shown.is_empty() {
        return Err(
            Error::input("no beam is on, so there is no pattern to draw").help("remove plot.kind")
        );
    }
    let gains = shown.iter().flat_map(|(_, pattern, _)| &pattern.elevation_cut_dbi);
    let top_dbi = 5.0 * (gains.copied().fold(0.0, f64::max) / 5.0).ceil();
    let settings = pictures.pipeline.shared();
    let range = settings.plot.color_range.unwrap_or([top_dbi - DEPTH_DB, top_dbi]);

    let columns = shown.len().clamp(1, 4);
    let mut panels = Vec::new();
    for row in shown.chunks(columns) {
        for (title, pattern, _) in row {
            panels.push(Panel { title: title.clone(), ..whole(pattern) });
        }
        for (title, pattern, through) in row {
            panels.push(Panel { title: title.clone(), ..cuts(pattern, through, range) });
        }
    }
    let title = settings.title.as_deref().unwrap_or(match first {
        Some(_) => "Each beam's whole pattern, and its principal cuts",
        None => "The beam with the highest sidelobe",
    });
    let columns = if shown.len() == 1 && first.is_none() { 2 } else { columns };
    let colour_bar = Some(ColourBar { label: GAIN.into(), range });
    Ok(Figure { columns, colour_bar, ..Figure::new(title, panels) })
}
