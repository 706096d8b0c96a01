//! The three SINR formulas beside channels drawn at random, for the beams and powers of a run.

use std::f64::consts::LN_2;

use haps_gain::Targets;
use haps_pipeline::{Observer, Results};
use haps_plot::{Axis, Curve, Figure, Mark, Panel, Style};
use haps_scenario::settings::{LinkModel, RateModel, SinrModel, Study};
use haps_sinr::{Drawn, OnAir, Solution, draw_channels};
use haps_source::{Error, Result};
use haps_tables::Record;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// The formulas, in the order of [`UserValidation::formulas`].
const MODELS: [(SinrModel, &str); 3] = [
    (SinrModel::ClosedForm, "closed-form"),
    (SinrModel::Ricean, "ricean"),
    (SinrModel::LineOfSight, "line-of-sight"),
];
const RICEAN: usize = 1;
/// The most cases that the picture shows.
const MOST_PANELS: usize = 12;
/// Raise this when the draws, or what is measured of them, change.
const REVISION: u32 = 2;

/// One user's SINR and rate, as drawn channels give them and as each formula does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserValidation {
    /// The user's number in its drop.
    pub user: usize,
    /// What the drawn channels give.
    pub drawn: Drawn,
    /// The SINR under `closed-form`, `ricean` and `line-of-sight`.
    pub formulas: [f64; 3],
    /// The rate that the case's modem gives at each formula's SINR.
    formulas_bps: [f64; 3],
    /// The rate that the case's modem gives at the drawn SINR.
    drawn_bps: f64,
    /// The ergodic Shannon rate. It is `None` under any other rate model, whose rates it cannot be compared with.
    ergodic_bps: Option<f64>,
}

/// The served users of a case's first drop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CaseValidation {
    /// The name of the case.
    pub name: String,
    /// The comparison for each served user.
    pub users: Vec<UserValidation>,
}

/// The formulas of a pipeline's cases, each compared with drawn channels.
#[derive(Clone, Debug)]
pub struct Validation {
    /// The number of channels that were drawn for each case.
    pub draws: usize,
    /// The comparison for each case.
    pub cases: Vec<CaseValidation>,
}

/// Shannon's spectral efficiency, in bit/s/Hz.
pub(crate) fn efficiency(sinr: f64) -> f64 {
    sinr.ln_1p() / LN_2
}

fn record(object: Value) -> Record {
    if let Value::Object(record) = object { record } else { Record::new() }
}

/// Draws each case's channel `draws` times.
pub fn validate(results: &Results, draws: usize, observer: &dyn Observer) -> Result<Validation> {
    let progress = observer.begin("draws", results.summary.len());
    let advance = |share| progress.iter().for_each(|advance| advance(share));
    let cases = results.job().cases.iter().enumerate().map(|(case, prepared)| {
        let name = format!("{draws} draws of {}, revision {REVISION}", prepared.case.name);
        results.remembered(case, &name, observer, || validate_case(results, case, draws, &advance))
    });
    Ok(Validation { draws, cases: cases.collect::<Result<_>>()? })
}

fn validate_case(
    results: &Results,
    index: usize,
    draws: usize,
    advance: &dyn Fn(f64),
) -> Result<CaseValidation> {
    let prepared = &results.job().cases[index];
    let (case, settings) = (&prepared.case, &prepared.case.settings);
    if settings.study != Study::MultiUser || settings.link.model == LinkModel::Tr38811 {
        let error = Error::input("only the paper's own channel can be drawn")
            .help("use study = \"multi-user\" and link.model = \"al-hourani\"");
        return Err(case.blame(&["link.model", "study"], error));
    }
    let mut users = results.inspect(index, |believed, actual, design| {
        let mut users = Vec::new();
        for slot in design.on_air(believed) {
            users.extend(validate_slot(actual, design.solution, &slot, draws));
            advance(slot.beams.len() as f64 / actual.points.len() as f64);
        }
        users
    })?;
    users.retain(|user| user.drawn.sinr > 0.0);
    users.sort_by_key(|user| user.user);
    Ok(CaseValidation { name: case.name.clone(), users })
}

fn validate_slot(
    actual: &Targets,
    solution: &Solution,
    slot: &OnAir,
    draws: usize,
) -> Vec<UserValidation> {
    let formulas = MODELS.map(|(model, _)| {
        let mut settings = actual.settings.clone();
        settings.sinr.model = model;
        slot.coupling(&Targets { settings: &settings, ..*actual }).sinr(&slot.power_w)
    });
    let mut users = Vec::new();
    for (place, drawn) in draw_channels(actual, slot, draws).into_iter().enumerate() {
        let user = slot.beams[place];
        let (settings, formulas) = (actual.settings, formulas.each_ref().map(|sinr| sinr[place]));
        let airtime_hz = settings.link.bandwidth_hz() * solution.power.time_share(user);
        users.push(UserValidation {
            user,
            drawn,
            formulas,
            formulas_bps: formulas.map(|sinr| airtime_hz * settings.efficiency(sinr)),
            drawn_bps: airtime_hz * settings.efficiency(drawn.sinr),
            ergodic_bps: (settings.link.rate_model == RateModel::Shannon)
                .then_some(airtime_hz * drawn.ergodic),
        });
    }
    users
}

impl CaseValidation {
    /// The root mean square and the greatest of the users' distances between the drawn SINR and a
    /// formula's, in standard errors. For a formula that is right, the first is near 1.
    pub fn deviation(&self, formula: usize) -> (f64, f64) {
        // The draws are in single precision, which bounds how small their error can be.
        let score = |user: &UserValidation| {
            (user.drawn.sinr - user.formulas[formula]).abs()
                / user.drawn.sinr_error.max(1e-6 * user.drawn.sinr)
        };
        let scores = || self.users.iter().map(score);
        (
            (scores().map(|score| score * score).sum::<f64>() / self.users.len().max(1) as f64)
                .sqrt(),
            scores().fold(0.0, f64::max),
        )
    }
}

impl Validation {
    /// A row for each case: its sum rate by each measure, and how near the draws are to `ricean`.
    pub fn summary(&self) -> Vec<Record> {
        let row = |case: &CaseValidation| {
            let gbps =
                |of: &dyn Fn(&UserValidation) -> f64| case.users.iter().map(of).sum::<f64>() / 1e9;
            let (rms, worst) = case.deviation(RICEAN);
            record(json!({
                "case": case.name,
                "closed_form_gbps": gbps(&|user| user.formulas_bps[0]),
                "line_of_sight_gbps": gbps(&|user| user.formulas_bps[2]),
                "ricean_gbps": gbps(&|user| user.formulas_bps[RICEAN]),
                "drawn_gbps": gbps(&|user| user.drawn_bps),
                "ergodic_gbps": case.users.iter().map(|user| Some(user.ergodic_bps? / 1e9)).sum::<Option<f64>>(),
                "rms_errors": rms,
                "worst_errors": worst,
            }))
        };
        self.cases.iter().map(row).collect()
    }

    /// A row for each user.
    pub fn rows(&self) -> Vec<Record> {
        let row =
            |case: &CaseValidation,
             UserValidation { user, drawn, formulas, .. }: &UserValidation| {
                record(json!({
                    "case": case.name,
                    "user": user,
                    "sinr_drawn": drawn.sinr,
                    "sinr_drawn_error": drawn.sinr_error,
                    "sinr_closed_form": formulas[0],
                    "sinr_ricean": formulas[RICEAN],
                    "sinr_line_of_sight": formulas[2],
                    "se_ergodic": drawn.ergodic,
                    "se_ergodic_error": drawn.ergodic_error,
                }))
            };
        self.cases
            .iter()
            .flat_map(|case| case.users.iter().map(move |user| row(case, user)))
            .collect()
    }

    /// A panel for each of the first 12 cases, with its users in the order of their drawn SINR.
    pub fn figure(&self) -> Figure {
        let panel = |case: &CaseValidation| {
            let mut users: Vec<&UserValidation> = case.users.iter().collect();
            users.sort_by(|a, b| a.drawn.sinr.total_cmp(&b.drawn.sinr));
            let curve = |label: &str, style, of: &dyn Fn(&UserValidation) -> f64| {
                Mark::Curve(Curve::new(
                    label,
                    style,
                    (1..).zip(&users).map(|(rank, user)| [f64::from(rank), of(user)]).collect(),
                ))
            };
            let mut marks: Vec<Mark> = (0..3)
                .map(|i| curve(MODELS[i].1, Style::points(i), &|user| efficiency(user.formulas[i])))
                .collect();
            marks.push(curve(
                "Drawn: ergodic rate",
                Style { colour: 3, dash: Some(0), marker: None },
                &|user| user.drawn.ergodic,
            ));
            marks.push(curve(
                "Drawn: use-and-forget",
                Style { colour: 6, dash: Some(0), marker: None },
                &|user| efficiency(user.drawn.sinr),
            ));
            // Cases differ in their number of users, so each has a range of its own.
            let count = users.len() as f64;
            let margin = 0.5 + 0.03 * count;
            let ranks = Axis {
                range: Some([1.0 - margin, count.max(1.0) + margin]),
                ticks: (count <= 8.0)
                    .then(|| (1..=8).map(|n| (f64::from(n), n.to_string())).collect()),
                ..Axis::labelled("Users, by drawn SINR")
            };
            let rates = Axis::labelled("Spectral efficiency (bit/s/Hz)");
            Panel { title: case.name.clone(), ..Panel::new(ranks, rates, marks) }
        };
        let mut title = format!("The three formulas beside {} drawn channels", self.draws);
        if self.cases.len() > MOST_PANELS {
            title += &format!(", in the first {MOST_PANELS} of {} cases", self.cases.len());
        }
        Figure::new(title, self.cases.iter().take(MOST_PANELS).map(panel).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_that_leaves_cases_out_says_so() {
        let title = |cases: usize| {
            let case = CaseValidation { name: String::new(), users: Vec::new() };
            Validation { draws: 9, cases: vec![case; cases] }.figure().title
        };
        assert_eq!(title(12), "The three formulas beside 9 drawn channels");
        assert_eq!(title(13), format!("{}, in the first 12 of 13 cases", title(12)));
    }
}
