//! Pictures with a curve, or a set of bars, for each series of cases.

use std::cmp::Ordering;

use haps_scenario::settings::AxisScale;
use haps_source::{Error, Result};
use haps_tables::{Bounds, DROPS, FLUX, Flux, RATES, Record};
use serde_json::Value;

use super::labels::Drops;
use super::{CASE, CaseResults, Pictures, RUN, labels};
use crate::{Axis, Bar, Curve, Figure, Mark, Panel, Style};

/// Points on a drawn distribution.
const CDF_POINTS: usize = 400;

/// One curve's cases in a panel.
pub(super) struct Series {
    pub label: String,
    /// Its place among all the figure's series.
    index: usize,
    pub style: Style,
    pub cases: Vec<usize>,
}

impl Pictures<'_> {
    /// The first dimension picks the colour and marker, and the others the dash; a lone dimension
    /// picks all three. A series looks the same in every panel.
    pub(super) fn series_in(&self, cases: &[usize]) -> Vec<Series> {
        let (all, first) = (self.all_cases(), self.series.len().min(1));
        let [whole, leads, rests] =
            [&self.series[..], &self.series[..first], &self.series[first..]]
                .map(|part| self.group(&all, part));
        let series = self.group(cases, &self.series).into_iter().map(|group| {
            let place = |groups: &[super::Group]| {
                groups.iter().position(|other| other.cases.contains(&group.cases[0])).unwrap_or(0)
            };
            let dash = place(if rests.len() > 1 { &rests } else { &leads });
            let style =
                Style { colour: place(&leads), dash: Some(dash), marker: Some(place(&leads)) };
            Series {
                label: self.describe(&self.series, &group.values),
                index: place(&whole),
                style,
                cases: group.cases,
            }
        });
        series.collect()
    }
}

/// Ticks at the values themselves if they are few, on a log scale if they keep doubling.
fn swept_axis(key: &str, mut values: Vec<f64>) -> Axis {
    values.sort_by(f64::total_cmp);
    values.dedup();
    let geometric =
        values.windows(3).all(|v| v[0] > 0.0 && (v[1] * v[1] / (v[0] * v[2]) - 1.0).abs() < 1e-6);
    let tick = |&value: &f64| (value, value.to_string().replace('-', "−"));
    Axis {
        logarithmic: values.len() > 3 && geometric,
        ticks: (values.len() <= 9).then(|| values.iter().map(tick).collect()),
        ..Axis::labelled(labels::key_axis(key))
    }
}

/// Columns of the summary against a key or another column: lines if that is a number, and bars if not.
pub(super) fn lines(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let settings = pictures.pipeline.shared();
    let all_have_sums = views.iter().all(|view| view.case.settings.study.shares_power());
    let of_rates = match all_have_sums {
        _ if views.iter().all(|view| view.case.settings.service.target_mbps.is_some()) => {
            "target_met_fraction"
        }
        true => "sum_rate_gbps",
        false => "se_p50",
    };
    let usual = if pictures.are_patterns() { "gain_dbi_min" } else { of_rates };
    let columns = settings.plot.y.as_deref().unwrap_or(usual).split(',');
    let mut figures = columns
        .map(|column| column_against_key(pictures, views, column.trim()))
        .collect::<Result<Vec<_>>>()?;
    if figures.len() == 1 {
        return Ok(figures.swap_remove(0));
    }
    let in_a_row = figures[0].panels.len();
    let panels = figures.into_iter().flat_map(|figure| figure.panels).collect();
    let title = settings.title.clone().or(pictures.baseline.map(difference_title));
    let mut figure = Figure::new(title.unwrap_or_default(), panels);
    // Where the cases already make panels, each column of the summary has a row of them.
    if (2..=4).contains(&in_a_row) {
        figure.columns = in_a_row;
    }
    Ok(figure)
}

fn difference_title(baseline: &str) -> String {
    format!("Difference from {baseline}, drop by drop")
}

fn drops(pictures: &Pictures, views: &[CaseResults]) -> Drops {
    let asks_for_several =
        |view: &CaseResults| view.case.settings.users.drops > 1 || view.case.settings.flies();
    // The caller's own tables serve all cases of a run, and may have more drops than the settings say.
    let has_several =
        |run: &super::Group| views[run.cases[0]].table(DROPS).is_ok_and(|table| table.rows() > 1);
    if views.iter().any(asks_for_several)
        || pictures.group(&pictures.all_cases(), &[RUN]).iter().any(has_several)
    {
        Drops::Pooled
    } else {
        Drops::One
    }
}

/// Refuses a `column`, which `key` names, unless every run has a number in it.
fn check_column<'a>(
    pictures: &Pictures,
    key: &str,
    column: &str,
    row: impl Fn(usize) -> &'a Record,
) -> Result<()> {
    let (first, all) = (&pictures.pipeline.cases[0], pictures.all_cases());
    let has = |case: usize, name: &str| row(case).get(name).is_some_and(Value::is_number);
    let runs = pictures.group(&all, &[RUN]);
    let lacking =
        |name: &str| runs.iter().find(|run| !run.cases.iter().any(|&case| has(case, name)));
    let Some(run) = lacking(column) else { return Ok(()) };
    let cause = match all.iter().any(|&case| has(case, column)) {
        true => format!("`{}` has no {column} to compare", labels::setting(RUN, &run.values[0])),
        false => format!("the summary has no numeric column `{column}`"),
    };
    let shared = row(0).keys().map(String::as_str).filter(|name| lacking(name).is_none());
    let cure = match (Vec::from_iter(shared).join(", "), key) {
        (shared, _) if shared.is_empty() => "give the runs a column in common".to_owned(),
        (shared, "plot.x") => format!("set {key} to a key, or to one of {shared}"),
        (shared, _) => format!("set {key} to one of {shared}"),
    };
    Err(first.blame(&[key], Error::input(cause).help(cure)))
}

/// The horizontal axis of curves, and each case's place along it.
fn abscissae(pictures: &Pictures, views: &[CaseResults]) -> Result<(Axis, Vec<f64>)> {
    let Some(column) = pictures.x_column else {
        let key = pictures.x.unwrap_or(CASE);
        let place = |case| pictures.value(case, key).as_f64().unwrap_or(0.0);
        let places: Vec<f64> = (0..views.len()).map(place).collect();
        return Ok((swept_axis(key, places.clone()), places));
    };
    check_column(pictures, "plot.x", column, |case| views[case].summary)?;
    let place = |view: &CaseResults| {
        view.summary.get(column).and_then(Value::as_f64).ok_or_else(|| {
            let error = Error::input(format!("the case `{}` has no {column}", view.case.name))
                .help("set plot.x to a key, or to a column that every case has");
            views[0].case.blame(&["plot.x"], error)
        })
    };
    let axis = Axis::labelled(labels::column_axis(column, drops(pictures, views)));
    Ok((axis, views.iter().map(place).collect::<Result<_>>()?))
}

fn column_against_key(pictures: &Pictures, views: &[CaseResults], column: &str) -> Result<Figure> {
    let x = pictures.x.unwrap_or(CASE);
    check_column(pictures, "plot.y", column, |case| views[case].drawn())?;
    // A case's value, and its 95% interval if it has one.
    let height = |case: usize| {
        let read = |column: &str| views[case].drawn().get(column)?.as_f64();
        let of_sum = || read("sum_rate_ci95_gbps").filter(|_| column == "sum_rate_gbps");
        Some((read(column)?, read(&format!("{column}_ci95")).or_else(of_sum).unwrap_or(0.0)))
    };
    let drops = if pictures.baseline.is_some() { Drops::Paired } else { drops(pictures, views) };
    let (mut label, all) = (labels::column_axis(column, drops), pictures.all_cases());
    let mut title = label.split(" (").next().unwrap_or_default().to_owned();
    if let Some(baseline) = pictures.baseline {
        (label, title) = (format!("Δ {label}"), difference_title(baseline));
    }
    let (value_axis, title) = (Axis::labelled(label), title.as_str());
    if pictures.x_column.is_none() && !pictures.is_numeric(x) {
        let categories = pictures.group(&all, &[x]);
        let ticks = categories
            .iter()
            .enumerate()
            .map(|(row, group)| (-(row as f64), labels::setting(x, &group.values[0])));
        let axis = Axis {
            ticks: Some(ticks.collect()),
            range: Some([0.4 - categories.len() as f64, 0.6]),
            ..Axis::default()
        };
        let abreast = pictures.group(&all, &pictures.series).len() as f64;
        return pictures.figure(title, |cases| {
            let bars = |series: Series| {
                let bar = |&case: &usize| {
                    let row =
                        categories.iter().position(|group| group.cases.contains(&case))? as f64;
                    let ((length, error), pitch) = (height(case)?, 0.8 / abreast);
                    Some(Bar {
                        centre: 0.4 - row - pitch * (series.index as f64 + 0.5),
                        thickness: 0.9 * pitch,
                        length,
                        error,
                    })
                };
                Mark::Bars(
                    series.label.clone(),
                    Style::nth(series.index),
                    series.cases.iter().filter_map(bar).collect(),
                )
            };
            Ok(Panel::new(
                value_axis.clone(),
                axis.clone(),
                pictures.series_in(cases).into_iter().map(bars).collect(),
            ))
        });
    }
    let (axis, places) = abscissae(pictures, views)?;
    // A curve follows its swept key, so it may turn back along a column.
    let turn = |case: usize| -> Vec<Option<f64>> {
        pictures
            .x
            .iter()
            .chain(&pictures.path)
            .map(|key| pictures.value(case, key).as_f64())
            .collect()
    };
    pictures.figure(title, |cases| {
        let curve = |Series { label, style, mut cases, .. }| {
            cases.sort_by(|&a, &b| turn(a).partial_cmp(&turn(b)).unwrap_or(Ordering::Equal));
            let (points, band) = cases
                .iter()
                .filter_map(|&case| height(case).map(|(y, half)| ([places[case], y], half)))
                .unzip();
            Mark::Curve(Curve { label, style, points, band })
        };
        Ok(Panel::new(
            axis.clone(),
            value_axis.clone(),
            pictures.series_in(cases).into_iter().map(curve).collect(),
        ))
    })
}

/// The share of users, or of their population, at or below each spectral efficiency.
fn distribution(view: &CaseResults) -> Result<Vec<[f64; 2]>> {
    let rates = view.table(RATES)?;
    let efficiency = rates.numbers("spectral_efficiency", Bounds::POSITIVE)?;
    let weights = if rates.has("population") {
        rates.numbers("population", Bounds::POSITIVE)?
    } else {
        vec![1.0; efficiency.len()]
    };
    let total: f64 = weights.iter().sum();
    let mut users: Vec<(f64, f64)> = efficiency.into_iter().zip(weights).collect();
    users.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut points, mut below) = (Vec::new(), 0.0);
    for (index, &(efficiency, weight)) in users.iter().enumerate() {
        below += weight / total;
        let last = points.last().map_or(0.0, |point: &[f64; 2]| point[1]);
        if index == 0 || index + 1 == users.len() || below - last >= 1.0 / CDF_POINTS as f64 {
            // A user with a visible share of the total is drawn as a vertical step.
            if index == 0 || weight / total >= 1.0 / CDF_POINTS as f64 {
                points.push([efficiency, below - weight / total]);
            }
            points.push([efficiency, below]);
        }
    }
    Ok(points)
}

pub(super) fn cdfs(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let shares = Axis { range: Some([0.0, 1.0]), ..Axis::labelled("Cumulative share of users") };
    let is_log = pictures.pipeline.shared().plot.y_scale == Some(AxisScale::Log);
    pictures.figure("Distribution of spectral efficiency", |cases| {
        let curve = |series: Series| {
            let mut points = distribution(&views[series.cases[0]])?;
            // The foot of the first step stands for no user, so a log scale loses nothing with it.
            points.retain(|point| point[1] > 0.0 || !is_log);
            Ok(Mark::Curve(Curve::new(series.label, series.style, points)))
        };
        let marks = pictures.series_in(cases).into_iter().map(curve).collect::<Result<_>>()?;
        Ok(Panel::new(Axis::labelled(labels::EFFICIENCY), shares.clone(), marks))
    })
}

/// The users' median rate in Mbit/s, in rings about the origin.
fn by_distance(view: &CaseResults) -> Result<Vec<[f64; 2]>> {
    const RINGS: f64 = 50.0;
    let rates = view.table(RATES)?;
    let [x_m, y_m, rate_bps] =
        ["x_m", "y_m", "rate_bps"].map(|name| rates.numbers(name, Bounds::ANY));
    let distances_km = x_m?.into_iter().zip(y_m?).map(|(x, y)| x.hypot(y) / 1e3);
    let mut users: Vec<[f64; 2]> =
        distances_km.zip(rate_bps?).map(|(km, bps)| [km, bps / 1e6]).collect();
    users.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let width_km = users.last().map_or(1.0, |farthest| farthest[0].max(1e-9) / (RINGS - 1e-6));
    let median = |ring: &[[f64; 2]]| {
        [0, 1].map(|part| {
            let mut values: Vec<f64> = ring.iter().map(|user| user[part]).collect();
            *values.select_nth_unstable_by(ring.len() / 2, f64::total_cmp).1
        })
    };
    Ok(users
        .chunk_by(|a, b| (a[0] / width_km).floor() == (b[0] / width_km).floor())
        .map(median)
        .collect())
}

pub(super) fn distances(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    pictures.figure("Rate against distance", |cases| {
        let curve = |Series { label, style, cases, .. }| {
            Ok(Mark::Curve(Curve::new(label, style, by_distance(&views[cases[0]])?)))
        };
        let marks = pictures.series_in(cases).into_iter().map(curve).collect::<Result<_>>()?;
        let [x, y] = ["Distance along the ground (km)", "Median rate (Mbit/s)"].map(Axis::labelled);
        Ok(Panel::new(x, y, marks))
    })
}

pub(super) fn fluxes(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let elevation = Axis { range: Some([0.0, 90.0]), ..Axis::labelled("Elevation (°)") };
    pictures.figure("Greatest power flux density on the ground", |cases| {
        let mut marks = Vec::new();
        for series in pictures.series_in(cases) {
            let flux = Flux::of(&views[series.cases[0]].table(FLUX)?)?;
            let points = |values: &[f64]| {
                // An elevation at which no protected ground lies has a floor value, which is not drawn.
                flux.elevation_deg
                    .iter()
                    .zip(values)
                    .filter(|point| *point.1 > -300.0)
                    .map(|(&x, &y)| [x, y])
                    .collect()
            };
            let label =
                if series.label.is_empty() { "Greatest in any azimuth" } else { &series.label };
            marks.push(Mark::Curve(Curve::new(label, series.style, points(&flux.pfd_dbw_m2_mhz))));
            let black_dashes = Style { colour: 6, dash: Some(4), marker: None };
            marks.extend(
                flux.mask_dbw_m2_mhz
                    .as_ref()
                    .map(|mask| Mark::Curve(Curve::new("Mask", black_dashes, points(mask)))),
            );
        }
        Ok(Panel::new(elevation.clone(), Axis::labelled(labels::FLUX), marks))
    })
}
