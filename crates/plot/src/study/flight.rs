//! The rates of a flight against time.

use haps_source::Result;
use haps_tables::{ACTIVE_USERS, Bounds, Keyed, PLATFORMS, Platforms, RATES, Verdict};

use super::served::verdicts;
use super::{CaseResults, Pictures};
use crate::{Axis, Curve, Figure, Mark, Panel};

/// The users in one step of a flight.
struct Instant {
    minutes: f64,
    rates_mbps: Vec<f64>,
    active: Vec<f64>,
    /// The share of the people, or else of the users, who are served.
    served: f64,
}

type Measure = fn(&Instant) -> f64;

const SUM: (&str, Measure) = ("Sum rate (Gbit/s)", |at| {
    at.rates_mbps.iter().zip(&at.active).map(|(mbps, users)| mbps * users).sum::<f64>() / 1e3
});
const LEAST: (&str, Measure) = ("Least rate of a user (Mbit/s)", |at| {
    at.rates_mbps.iter().copied().fold(f64::INFINITY, f64::min)
});
const SERVED: (&str, Measure) = ("Share that gets the target", |at| at.served);

fn instants(view: &CaseResults) -> Result<Vec<Instant>> {
    let (rates, platforms) =
        (Keyed::of(view.table(RATES)?, "user")?, Platforms::of(view.table(PLATFORMS)?)?);
    let (mut active, people) = (
        rates.optional(ACTIVE_USERS, Bounds::POSITIVE)?,
        rates.optional("population", Bounds::POSITIVE)?,
    );
    let (verdicts, mut instants) = (verdicts(view, &rates)?, Vec::new());
    for (step, (rates_bps, poses)) in
        rates.numbers("rate_bps", Bounds::POSITIVE)?.iter().zip(platforms.items()).enumerate()
    {
        let served =
            |all: &Vec<Verdict>| Verdict::share(&all[step..=step], people[step].as_deref());
        instants.push(Instant {
            minutes: poses.time_s / 60.0,
            rates_mbps: rates_bps.iter().map(|bps| bps / 1e6).collect(),
            active: active[step].take().unwrap_or_else(|| vec![1.0; rates_bps.len()]),
            served: verdicts.as_ref().map_or(0.0, served),
        });
    }
    Ok(instants)
}

pub(super) fn times(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let all = views.iter().map(instants).collect::<Result<Vec<_>>>()?;
    let has_sums = views.iter().all(|view| view.case.settings.study.shares_power());
    let has_target = views.iter().all(|view| view.case.settings.service.target_mbps.is_some());
    let against_time = |(label, measure): (&str, Measure)| {
        pictures.figure("Rates along the flight", |cases| {
            let mut marks = Vec::new();
            for series in pictures.series_in(cases) {
                let points =
                    all[series.cases[0]].iter().map(|at| [at.minutes, measure(at)]).collect();
                marks.push(Mark::Curve(Curve::new(series.label, series.style, points)));
            }
            Ok(Panel::new(Axis::labelled("Time (minutes)"), Axis::labelled(label), marks))
        })
    };
    let mut figure = against_time(if has_target { SERVED } else { LEAST })?;
    if has_sums {
        figure.columns = figure.panels.len().max(2);
        figure.panels.splice(..0, against_time(SUM)?.panels);
    }
    Ok(figure)
}
