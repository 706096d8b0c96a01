//! The system-level calibration of 3GPP TR 38.821: our coupling loss and SINR beside the companies'.

use haps_aggregate::percentiles;
use haps_numerics::to_db;
use haps_pipeline::Results;
use haps_plot::{Axis, Curve, Figure, Mark, Panel, Style};
use haps_source::{Error, Result};
use haps_tables::{Bounds, RATES, Record, Table};
use serde_json::json;

/// The most by which a percentile may differ from the companies'.
pub const TOLERANCE_DB: f64 = 0.5;
const SHARES: [f64; 3] = [0.05, 0.5, 0.95];
const QUANTITIES: [&str; 2] = ["Coupling loss", "SINR"];
/// The companies' mean results at those shares, for each quantity. They are second-hand, from the tests
/// of the ns-3 simulator.
const COMPANIES_DB: [(&str, [[f64; 3]; 2]); 4] = [
    ("Case 9", [[123.7, 125.3, 127.0], [-3.1, -1.1, 1.0]]),
    ("Case 10", [[123.7, 125.3, 127.0], [7.3, 8.2, 8.5]]),
    ("Case 14", [[129.8, 131.3, 133.0], [-3.1, -1.1, 1.0]]),
    ("Case 15", [[129.8, 131.4, 133.0], [7.3, 8.2, 8.5]]),
];
const CURVE_POINTS: u16 = 200;

/// One quantity in one case.
struct Distribution {
    case: &'static str,
    quantity: &'static str,
    /// One for each user.
    values_db: Vec<f64>,
    companies_db: [f64; 3],
}

/// The distributions of coupling loss and SINR that haps gives in the four cases of TR 38.821.
pub struct Calibration(Vec<Distribution>);

/// Each user's −10 log10(S β²) on its serving beam, in the first drop of a case.
fn coupling_losses_db(results: &Results, case: usize) -> Result<Vec<f64>> {
    results.inspect(case, |believed, actual, design| {
        let (assignment, weights) =
            (design.assignment(believed, actual), design.radiated(believed));
        let over_noise = haps_sinr::couple_users(actual, &assignment, &weights).0;
        over_noise.into_iter().map(|signal| -to_db(signal * actual.settings.noise_w())).collect()
    })
}

impl Calibration {
    /// Measures the distributions in `results`, which are those of the built-in pipeline `calibration`.
    pub fn of(results: &Results) -> Result<Self> {
        let mut distributions = Vec::new();
        for (case, companies_db) in COMPANIES_DB {
            let index = results.job().cases.iter().position(|own| own.case.name == case);
            let index =
                index.ok_or_else(|| Error::input(format!("the pipeline has no `{case}`")))?;
            let sinr =
                Table::open(&results.tables(index)[RATES])?.numbers("sinr", Bounds::POSITIVE)?;
            let measured =
                [coupling_losses_db(results, index)?, sinr.into_iter().map(to_db).collect()];
            for ((quantity, values_db), companies_db) in
                QUANTITIES.into_iter().zip(measured).zip(companies_db)
            {
                if !values_db.iter().all(|value| value.is_finite()) {
                    return Err(Error::input(format!("in `{case}` some users get no signal"))
                        .help("leave out the settings that you changed"));
                }
                distributions.push(Distribution { case, quantity, values_db, companies_db });
            }
        }
        Ok(Self(distributions))
    }

    /// A row for each percentile of each quantity in each case.
    pub fn rows(&self) -> Vec<Record> {
        let mut rows = Vec::new();
        for Distribution { case, quantity, values_db, companies_db } in &self.0 {
            let own_db = percentiles(values_db.clone(), None, &SHARES);
            for ((share, own_db), companies_db) in SHARES.iter().zip(own_db).zip(companies_db) {
                let row = json!({
                    "case": case,
                    "quantity": quantity,
                    "percent": (100.0 * share).round() as u8,
                    "haps_db": own_db,
                    "companies_db": companies_db,
                    "difference_db": own_db - companies_db,
                });
                rows.extend(row.as_object().cloned());
            }
        }
        rows
    }

    /// The greatest distance of any percentile from the companies'.
    pub fn worst_difference_db(&self) -> f64 {
        self.rows()
            .iter()
            .filter_map(|row| row["difference_db"].as_f64())
            .map(f64::abs)
            .fold(0.0, f64::max)
    }

    /// A panel for each quantity, with each case's distribution over the companies' points.
    pub fn figure(&self) -> Figure {
        let shares: Vec<f64> =
            (1..CURVE_POINTS).map(|at| f64::from(at) / f64::from(CURVE_POINTS)).collect();
        let with_shares = |values_db: &[f64], shares: &[f64]| {
            values_db.iter().zip(shares).map(|(&x, &y)| [x, y]).collect()
        };
        let panel = |quantity: &str| {
            let mut marks = Vec::new();
            for (index, own) in self.0.iter().filter(|own| own.quantity == quantity).enumerate() {
                let curve =
                    with_shares(&percentiles(own.values_db.clone(), None, &shares), &shares);
                marks.push(Mark::Curve(Curve::new(
                    format!("{}, haps", own.case),
                    Style::nth(index),
                    curve,
                )));
                let points = with_shares(&own.companies_db, &SHARES);
                marks.push(Mark::Curve(Curve::new(
                    format!("{}, companies", own.case),
                    Style::points(index),
                    points,
                )));
            }
            let shares =
                Axis { range: Some([0.0, 1.0]), ..Axis::labelled("Cumulative share of users") };
            Panel::new(Axis::labelled(format!("{quantity} (dB)")), shares, marks)
        };
        Figure::new(
            "3GPP TR 38.821: haps beside the companies' mean results (second-hand)",
            QUANTITIES.map(panel).into(),
        )
    }
}
