//! The map of service: what each place gets, and where the platforms fly.

use std::collections::BTreeMap;

use haps_scenario::settings::{Direction, UserLayout};
use haps_source::{Error, Result};
use haps_tables::Points;

use super::cells::{cells, grid_pitch_m, raster_pitch_m};
use super::maps::{ground_panel, in_km, no_service, raster};
use super::{CaseResults, Pictures, ServiceMap};
use crate::palette::colour;
use crate::scale::{round_length, span};
use crate::{ColourBar, Curve, Dot, Figure, Mark, Panel, Raster, Style};

const MISSED: Style = Style { colour: 1, dash: Some(0), marker: Some(0) };
const PLATFORM: Style = Style { colour: 6, dash: None, marker: Some(2) };
const TRACK: Style = Style { colour: 6, dash: Some(0), marker: None };
const MOST_NAMES: usize = 8;
/// Up to so many points of a grid are drawn as discs. So are so many cells of a raster, if they would be
/// too small to see.
const FEW_PLACES: usize = 400;
const MOST_CELLS_ACROSS: f64 = 100.0;
/// The most discs in a whole figure, so that no file passes 3 MB.
const MOST_DISCS: usize = 24_000;
/// Discs come in so many sizes, each this much wider than the last.
const SIZES: i32 = 7;
const GROWTH: f64 = 1.3;

impl ServiceMap {
    fn misses(&self, place: usize) -> bool {
        self.is_served.as_ref().is_some_and(|all| !all[place])
    }

    /// The places as cells, if they are those of a raster, or of a fine grid.
    fn cells(&self, view: &CaseResults) -> Option<Mark> {
        let (settings, places) = (&view.case.settings, &self.places);
        let are_many = places.len() > FEW_PLACES;
        let pitch = match view.cell_deg.filter(|_| settings.users.layout == UserLayout::File) {
            Some(span_deg) => raster_pitch_m(places, span_deg)?,
            None if settings.users_are_on_a_grid() && are_many => grid_pitch_m(places)?,
            None => return None,
        };
        // Where beams share the power, a user who is left out for others has no rate either.
        let value = |place: usize| match self.rate_mbps[place] {
            0.0 if !settings.study.shares_power() => f32::INFINITY,
            _ if self.misses(place) => f32::NEG_INFINITY,
            mbps => mbps as f32,
        };
        let values: Vec<f32> = (0..self.places.len()).map(value).collect();
        let is_clear = |image: &Raster| {
            (0..2).all(|axis| {
                1e3 * (image.high[axis] - image.low[axis]) <= MOST_CELLS_ACROSS * pitch[axis]
            })
        };
        cells(places, &values, pitch, view.are_cells_merged)
            .filter(|image| are_many || is_clear(image))
            .map(Mark::Raster)
    }

    /// A disc for each place, the larger for more people; or an image, if a figure of so many
    /// `panels` would have too many.
    fn ground(&self, panels: usize) -> Vec<Mark> {
        let (places, count, most) = (&self.places, self.places.len(), MOST_DISCS / panels);
        let (at, rgb) = (|place: usize| in_km(places.xy(place)), colour(MISSED.colour));
        if count > most {
            let missed =
                (0..count).step_by(count.div_ceil(most)).filter(|&place| self.misses(place));
            let image = raster(&places.x_m, &places.y_m, &self.rate_mbps, false, 250_000);
            return vec![
                Mark::Raster(image),
                Mark::Dots(missed.map(|place| Dot { at: at(place), radius: 0.8, rgb }).collect()),
            ];
        }
        let usual = (55.0 / (count as f64).sqrt() / (panels as f64).powf(0.2)).clamp(0.6, 3.5);
        let mean = places.population.iter().flatten().sum::<f64>() / count as f64;
        let size = |place: usize| match &places.population {
            Some(people) => {
                ((people[place] / mean).powf(0.3).log(GROWTH).round() as i32).clamp(-2, SIZES - 3)
            }
            None => 0,
        };
        let mut marks = Vec::new();
        for step in -2..SIZES - 2 {
            let radius = usual * GROWTH.powi(step);
            let (missed, served): (Vec<usize>, Vec<usize>) = (0..count)
                .filter(|&place| size(place) == step)
                .partition(|&place| self.misses(place));
            marks.push(Mark::Values(
                radius,
                served.iter().map(|&place| (at(place), self.rate_mbps[place])).collect(),
            ));
            marks.push(Mark::Dots(
                missed.iter().map(|&place| Dot { at: at(place), radius, rgb }).collect(),
            ));
        }
        marks
    }

    /// The platforms and their tracks. `closes` says whether a track ends where it began.
    fn platforms(&self, closes: bool) -> Vec<Mark> {
        let mut marks = Vec::new();
        for track in self.tracks.iter().filter(|track| track.len() > 1) {
            let points = track.iter().chain(track.first().filter(|_| closes)).copied().map(in_km);
            marks.push(Mark::Curve(Curve::new("Track", TRACK, points.collect())));
        }
        let starts = self.tracks.iter().filter_map(|track| track.first()).copied().map(in_km);
        marks.push(Mark::Dots(
            starts.clone().map(|at| Dot { at, radius: 5.0, rgb: [255; 3] }).collect(),
        ));
        marks.push(Mark::Curve(Curve::new("Platform", PLATFORM, starts.collect())));
        marks
    }
}

/// The dots and the names of those of `places` with the most people, among those between two corners. They keep
/// clear of where the `tracks` start.
fn largest(places: &Points, tracks: &[Vec<[f64; 2]>], [low, high]: [[f64; 2]; 2]) -> [Mark; 2] {
    let is_shown = |&place: &usize| {
        (0..2).all(|axis| (low[axis]..=high[axis]).contains(&in_km(places.xy(place))[axis]))
    };
    // Users who are drawn around a place share its name, and stand for its people.
    let mut named: BTreeMap<&str, (f64, usize)> = BTreeMap::new();
    for (place, name) in
        places.name.iter().flatten().enumerate().filter(|(place, _)| is_shown(place))
    {
        let largest = named.entry(name).or_insert((0.0, place));
        match &places.population {
            Some(people) if people[place] > largest.0 => *largest = (people[place], place),
            Some(_) => {}
            None => largest.0 += 1.0,
        }
    }
    let mut order: Vec<_> = named.into_iter().filter(|(name, _)| !name.is_empty()).collect();
    order.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let label = |(name, (_, place)): (&str, (f64, usize))| {
        let bears_name =
            |other: &usize| places.name.as_ref().is_some_and(|all| all[*other] == name);
        let median = |all: &[f64]| {
            let mut own: Vec<f64> =
                (0..places.len()).filter(bears_name).map(|user| all[user]).collect();
            let middle = own.len() / 2;
            *own.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let at_m = if places.population.is_some() {
            places.xy(place)
        } else {
            [median(&places.x_m), median(&places.y_m)]
        };
        (in_km(at_m), name.to_owned())
    };
    let mut labels: Vec<_> = order.into_iter().take(MOST_NAMES).map(label).collect();
    let dot = |label: &([f64; 2], String)| {
        [(2.2, [0; 3]), (1.3, [255; 3])].map(|(radius, rgb)| Dot { at: label.0, radius, rgb })
    };
    let dots = Mark::Dots(labels.iter().flat_map(dot).collect());
    labels.extend(tracks.iter().filter_map(|track| Some((in_km(*track.first()?), String::new()))));
    [dots, Mark::Labels(labels)]
}

/// A bar of a round length, below the lower left of two corners.
fn scale_bar([low, high]: [[f64; 2]; 2]) -> [Mark; 2] {
    let reach = (high[0] - low[0]).max(high[1] - low[1]).max(1.0);
    let length = round_length(reach / 4.0);
    let ([left, right], [y, tip]) =
        ([low[0], low[0] + length], [0.05, 0.035].map(|share| low[1] - share * reach));
    [
        Mark::Outline(vec![[left, tip], [left, y], [right, y], [right, tip]]),
        Mark::Labels(vec![([right, y], format!("{length} km"))]),
    ]
}

/// A panel's heading, such as `83% of the people get 10 Mbit/s`. The share is rounded down.
fn headline(view: &CaseResults, map: &ServiceMap, wanted: &str) -> String {
    let share = view.summary.get("target_met_fraction").and_then(|share| share.as_f64());
    let who = if map.places.population.is_some() { "people" } else { "users" };
    share.map_or(String::new(), |share| {
        let settings = &view.case.settings;
        let over = match (settings.study.shares_power(), settings.link.direction) {
            (false, Direction::Downlink) => ", each alone on the whole downlink",
            (false, Direction::Uplink) => ", each alone on the whole uplink",
            (true, Direction::Uplink) => " in the uplink",
            (true, Direction::Downlink) => "",
        };
        let over = format!("{over}{}", if map.drops > 1 { ", on average" } else { "" });
        format!("{}% of the {who} get {wanted}{over}", (1e3 * share + 1e-6).floor() / 10.0)
    })
}

/// A case's panel, and the 90th percentile of its places' rates.
fn panel(view: &CaseResults, panels: usize) -> Result<(Panel, f64)> {
    let (settings, map) = (&view.case.settings, ServiceMap::of(view)?);
    let mut marks = map.cells(view).map_or_else(|| map.ground(panels), |cells| vec![cells]);
    if matches!(&marks[0], Mark::Raster(image) if image.values.contains(&f32::INFINITY)) {
        marks.push(no_service());
    }
    marks.extend(
        view.outline.iter().map(|ring| Mark::Outline(ring.iter().copied().map(in_km).collect())),
    );
    let wanted =
        settings.target_mbps().map_or("their demand".to_owned(), |mbps| format!("{mbps} Mbit/s"));
    if map.is_served.is_some() {
        let when = match map.drops {
            1 => "",
            _ if settings.flies() => " at times",
            _ => " in some drops",
        };
        let label = format!("Under {wanted}{when}");
        marks.push(Mark::Curve(Curve::new(label, MISSED, Vec::new())));
    }
    marks.extend(map.platforms(settings.flight.radius_km.is_some()));
    let held: Vec<[f64; 2]> = marks.iter().flat_map(Mark::extent).collect();
    let [x, y] = [0, 1].map(|axis| span(held.iter().map(|point| point[axis])).unwrap_or_default());
    let corners = [[x[0], y[0]], [x[1], y[1]]];
    marks.extend(largest(view.places.unwrap_or(&map.places), &map.tracks, corners));
    marks.extend(scale_bar(corners));
    let mut rates_mbps = map.rate_mbps.clone();
    let rank = rates_mbps.len() * 9 / 10;
    let high_mbps = *rates_mbps.select_nth_unstable_by(rank, f64::total_cmp).1;
    Ok((Panel { title: headline(view, &map, &wanted), ..ground_panel(marks) }, high_mbps))
}

pub(super) fn maps(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let settings = pictures.pipeline.shared();
    if settings.plot.places.is_some() && views.iter().any(|view| view.places.is_none()) {
        return Err(Error::input("plot.places is read when a run starts")
            .help("set it in the pipeline, and run that"));
    }
    let mut most_mbps: f64 = 1.5 * settings.service.target_mbps.unwrap_or(1e-3);
    let mut figure = pictures.figure("The rate of a user, on the ground", |cases| {
        let (panel, high_mbps) = panel(&views[cases[0]], views.len())?;
        most_mbps = most_mbps
            .max(high_mbps.min(5.0 * settings.service.target_mbps.unwrap_or(f64::INFINITY)));
        Ok(panel)
    })?;
    let range = settings.plot.color_range.filter(|_| pictures.is_main);
    figure.colour_bar = Some(ColourBar {
        label: "Rate of a user (Mbit/s)".into(),
        range: range.unwrap_or([0.0, most_mbps]),
    });
    Ok(figure)
}
