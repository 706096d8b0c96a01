//! Who gets the rate that was promised or asked for.

use haps_source::{Error, Result};
use haps_tables::{Bounds, Keyed, Record};

/// A rate may fall short by this share, which is rounding.
const ROUNDING: f64 = 1e-9;

/// What a case's rates are measured against.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Service {
    /// For everyone.
    pub target_mbps: Option<f64>,
    /// Whether the beams have demands: these, or else those in the table.
    pub has_demands: bool,
    /// One for all beams, or one for each.
    pub demands_mbps: Option<Vec<f64>>,
}

/// The rates of a table, in the order of its drops and users.
pub(crate) struct Users<'a> {
    pub table: &'a Keyed,
    pub rates_bps: &'a [f64],
    /// Each row's rate, times the active users that it stands for.
    pub carried_bps: &'a [f64],
    pub people: Option<&'a [f64]>,
}

impl Users<'_> {
    /// The share of the people, or else of the rows, whose ratio is 1 or more.
    fn share_met(&self, ratios: &[f64]) -> f64 {
        let weight = |row: usize| self.people.map_or(1.0, |people| people[row]);
        let met = (0..ratios.len()).filter(|&row| ratios[row] >= 1.0 - ROUNDING);
        met.map(weight).fold(0.0, |sum, weight| sum + weight)
            / (0..ratios.len()).map(weight).sum::<f64>()
    }

    /// For each row, what its beam carries over what that asks for.
    fn demand_ratios(&self, listed: Option<&[f64]>) -> Result<Vec<f64>> {
        let own = self.table.optional("demand_mbps", Bounds::between(1e-6, 1e6))?;
        let mut ratios = Vec::with_capacity(self.rates_bps.len());
        for (beams, own) in self.table.numbers("beam", Bounds::between(0.0, 1e8))?.iter().zip(own) {
            let mut carried_bps =
                vec![0.0; beams.iter().fold(0.0, |most: f64, &beam| most.max(beam)) as usize + 1];
            beams
                .iter()
                .zip(&self.carried_bps[ratios.len()..])
                .for_each(|(&beam, bps)| carried_bps[beam as usize] += bps);
            for (user, beam) in beams.iter().map(|&beam| beam as usize).enumerate() {
                let demand_mbps = match listed {
                    Some([all]) => Some(all),
                    Some(each) => each.get(beam),
                    None => own.as_ref().map(|own| &own[user]),
                };
                let missing = || {
                    Error::input(format!(
                        "{} has a beam {beam} with no demand",
                        self.table.table.name()
                    ))
                    .help("give it a column `demand_mbps`, or set power.demand_mbps")
                };
                ratios.push(carried_bps[beam] / (1e6 * demand_mbps.ok_or_else(missing)?));
            }
        }
        Ok(ratios)
    }
}

impl Service {
    /// Its columns of the summary.
    pub(crate) fn columns(&self, users: &Users) -> Result<Record> {
        let mut row = Record::new();
        let of_demands = self
            .has_demands
            .then(|| users.demand_ratios(self.demands_mbps.as_deref()))
            .transpose()?;
        let of_target: Option<Vec<f64>> = self
            .target_mbps
            .map(|mbps| users.rates_bps.iter().map(|bps| bps / (1e6 * mbps)).collect());
        if let Some(ratios) = of_target.as_ref().or(of_demands.as_ref()) {
            row.insert("target_met_fraction".to_owned(), users.share_met(ratios).into());
        }
        if let Some(ratios) = of_demands {
            row.insert("demand_ratio_min".to_owned(), ratios.into_iter().reduce(f64::min).into());
        }
        Ok(row)
    }
}
