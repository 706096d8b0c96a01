//! The picture of an input file.

use haps_inputs::{Kind, Track};
use haps_pipeline::Prepared;
use haps_plot::{Axis, ColourBar, Curve, Dot, Figure, Mark, Panel, Raster, Style};
use haps_tables::Points;

use crate::commands::pattern;

/// The most points in a picture, so that no file passes 3 MB.
const MOST_POINTS: usize = 15_000;
const MOST_PIXELS: f64 = 700.0;
const MOST_NAMES: usize = 10;

fn in_km(point: [f64; 2]) -> [f64; 2] {
    point.map(|metres| metres / 1e3)
}

/// Evenly spaced indices below `count`, at most [`MOST_POINTS`] of them.
fn thinned(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count.div_ceil(MOST_POINTS).max(1))
}

fn line(label: &str, style: usize, points: impl Iterator<Item = [f64; 2]>) -> Mark {
    Mark::Curve(Curve::new(label, Style::nth(style), points.collect()))
}

fn dots(radius: f64, points: impl Iterator<Item = [f64; 2]>) -> Mark {
    Mark::Dots(points.map(|at| Dot { at, radius, rgb: [0, 114, 178] }).collect())
}

pub(super) fn panel([x, y]: [&str; 2], equal: bool, marks: Vec<Mark>) -> Panel {
    Panel { equal, ..Panel::new(Axis::labelled(x), Axis::labelled(y), marks) }
}

fn ground(prepared: &Prepared, mut marks: Vec<Mark>) -> Panel {
    let rings = prepared.site.region.iter().flat_map(|region| &region.rings);
    marks.extend(rings.map(|ring| Mark::Outline(ring.iter().copied().map(in_km).collect())));
    let title = prepared.site.projection.as_ref().map(|at| {
        format!("About latitude {:.3}, longitude {:.3}", at.latitude_deg, at.longitude_deg)
    });
    Panel { title: title.unwrap_or_default(), ..panel(["East (km)", "North (km)"], true, marks) }
}

fn people_bar(label: &str, levels: impl Iterator<Item = f64>) -> ColourBar {
    let most = levels.fold(1.0, f64::max).ceil();
    ColourBar { label: format!("{label} (log₁₀)"), range: [(most - 4.0).max(0.0), most] }
}

fn places(title: &str, prepared: &Prepared, places: &Points) -> Figure {
    let at = |place: usize| in_km(places.xy(place));
    let level =
        |place: usize| places.population.as_ref().map_or(0.0, |all| all[place].max(1.0).log10());
    let mut order: Vec<usize> = (0..places.len()).collect();
    order.sort_by(|&a, &b| level(b).total_cmp(&level(a)));
    let shown = || thinned(order.len()).map(|rank| order[rank]);
    let radius = (55.0 / (shown().count() as f64).sqrt()).clamp(0.7, 3.5);
    let mut values: Vec<_> = shown().map(|place| (at(place), level(place))).collect();
    values.reverse();
    let mut marks = match places.population {
        Some(_) => vec![Mark::Values(radius, values)],
        None => vec![dots(radius, shown().map(at))],
    };
    let label = |&place: &usize| Some((at(place), places.name.as_ref()?[place].clone()));
    marks.push(Mark::Labels(order.iter().take(MOST_NAMES).filter_map(label).collect()));
    let colour_bar = places.population.as_ref().map(|_| people_bar("People", shown().map(level)));
    Figure { colour_bar, ..Figure::new(title, vec![ground(prepared, marks)]) }
}

/// The cells where they lie, joined into pixels if they are many.
fn raster(title: &str, cells: &Points, span_deg: [f64; 2]) -> Option<Figure> {
    let (east, north, people) =
        (cells.longitude_deg.as_ref()?, cells.latitude_deg.as_ref()?, cells.population.as_ref()?);
    let degrees =
        |cell: usize| [east[cell] + 360.0 * ((east[0] - east[cell]) / 360.0).round(), north[cell]];
    let corner = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| {
            (0..cells.len()).map(|cell| degrees(cell)[axis]).fold(degrees(0)[axis], pick)
        })
    };
    let (first, last) = (corner(f64::min), corner(f64::max));
    let joined = (0..2)
        .map(|axis| ((last[axis] - first[axis]) / span_deg[axis] / MOST_PIXELS).ceil())
        .fold(1.0, f64::max);
    let (low, pixel) =
        ([0, 1].map(|axis| first[axis] - span_deg[axis] / 2.0), span_deg.map(|span| span * joined));
    let index = |at: [f64; 2]| [0, 1].map(|axis| ((at[axis] - low[axis]) / pixel[axis]) as usize);
    let size = index(last).map(|last| last + 1);
    let mut sums = vec![0.0; size[0] * size[1]];
    for (cell, people) in people.iter().enumerate() {
        let [column, row] = index(degrees(cell));
        sums[row * size[0] + column] += people / (joined * joined);
    }
    let values: Vec<f32> =
        sums.iter().map(|&sum| if sum > 0.0 { sum.log10() as f32 } else { f32::NAN }).collect();
    let colour_bar = Some(people_bar("People in a cell", values.iter().map(|&level| level.into())));
    let high = [0, 1].map(|axis| low[axis] + pixel[axis] * size[axis] as f64);
    let marks = vec![Mark::Raster(Raster { low, high, width: size[0], values })];
    Some(Figure {
        colour_bar,
        ..Figure::new(title, vec![panel(["Longitude (°)", "Latitude (°)"], true, marks)])
    })
}

fn track(title: &str, prepared: &Prepared, track: &Track) -> Figure {
    let rows = || thinned(track.time_s.len());
    let in_time = |label: &str, style: usize, all: &[f64], unit: f64| {
        line(label, style, rows().map(|row| [track.time_s[row] / 60.0, all[row] / unit]))
    };
    let start = in_km(track.points.xy(0));
    let path = vec![
        line("", 0, rows().map(|row| in_km(track.points.xy(row)))),
        dots(3.0, [start].into_iter()),
        Mark::Labels(vec![(start, "Start".into())]),
    ];
    let mut panels = vec![
        ground(prepared, path),
        panel(
            ["Time (minutes)", "Altitude (km)"],
            false,
            vec![in_time("", 0, &track.altitude_m, 1e3)],
        ),
    ];
    let tilts = [("Roll", 1, &track.roll_deg), ("Pitch", 2, &track.pitch_deg)];
    let tilts: Vec<Mark> = tilts
        .iter()
        .filter_map(|(name, style, all)| Some(in_time(name, *style, all.as_ref()?, 1.0)))
        .collect();
    panels
        .extend((!tilts.is_empty()).then(|| panel(["Time (minutes)", "Angle (°)"], false, tilts)));
    Figure::new(title, panels)
}

pub(super) fn of(kind: Kind, title: &str, prepared: &Prepared) -> Option<Figure> {
    let site = &prepared.site;
    Some(match kind {
        Kind::Region => Figure::new(title, vec![ground(prepared, Vec::new())]),
        Kind::Track => track(title, prepared, site.track()?),
        Kind::Fleet => places(title, prepared, site.listed_platforms()?.0),
        Kind::Pattern => pattern::figure(title, prepared.pattern.as_ref()?),
        Kind::Layout => {
            let [x, y, z] = site.elements().position_m;
            let seen = |up: &[f64]| {
                vec![dots(1.5, thinned(x.len()).map(|element| [x[element], up[element]]))]
            };
            Figure::new(
                title,
                vec![
                    panel(["East (m)", "North (m)"], true, seen(&y)),
                    panel(["East (m)", "Up (m)"], true, seen(&z)),
                ],
            )
        }
        Kind::Mask => {
            let mask = prepared.mask.as_ref()?;
            let samples = mask.samples().iter().map(|&(elevation, limit)| [elevation, limit]);
            let [first, last] =
                [mask.samples().first()?, mask.samples().last()?].map(|sample| sample.1);
            let points = [[0.0, first]].into_iter().chain(samples).chain([[90.0, last]]);
            Figure::new(
                title,
                vec![panel(
                    ["Elevation (°)", "Limit (dBW/m²/MHz)"],
                    false,
                    vec![line("", 0, points)],
                )],
            )
        }
        _ => match site.listed_places()? {
            (cells, Some(size)) => raster(title, cells, size.span_deg)?,
            (listed, None) => places(title, prepared, listed),
        },
    })
}
