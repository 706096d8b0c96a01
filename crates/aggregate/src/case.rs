//! One case's rates, reduced to one row.

use std::borrow::Cow;
use std::f64::consts::LN_2;
use std::iter::repeat;

use haps_numerics::to_db;
use haps_source::{Error, Result, count, some_of};
use haps_tables::{
    ACTIVE_USERS, BINDING, Batch, Bounds, Consumption, ELEMENTS, Elements, FLUX, Flux, Keyed,
    LOADS, LOBES, Loads, Lobe, PAYLOAD, PEAKS, PayloadUse, RATES, RateContext, Record, SERVED,
    Service, StageIo, Table, VICTIMS,
};
use polars::prelude::ChunkAgg;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::drops::{mean_and_interval, sums_gbps};
use crate::each_drop::{EachDrop, Spread, jain_indices};
use crate::statistics::{column, jain_of_column, mean, percentiles};
use crate::{array, limits, payload, service};

/// The tables that one case's statistics come from.
#[non_exhaustive]
pub struct CaseTables {
    /// `rates.parquet`, the one table that is needed.
    pub rates: Table,
    /// The array, for its size and spacing.
    pub elements: Option<Elements>,
    /// What `loads.parquet` holds.
    pub loads: Option<Loads>,
    /// What `flux.parquet` holds.
    pub flux: Option<Flux>,
    /// The rows of `lobes.parquet`.
    pub lobes: Option<Vec<Lobe>>,
    /// `binding.parquet`, if limits were enforced.
    pub binding: Option<Table>,
    /// `peaks.parquet`, if the flux was searched for peaks.
    pub peaks: Option<Table>,
    /// `victims.parquet`, if there are protected receivers.
    pub victims: Option<Table>,
    /// The targets that the rates are judged by.
    pub service: Service,
    /// Whether the drops are the instants of a flight, and so no sample.
    pub is_flight: bool,
    #[doc(hidden)]
    pub payload: Option<Vec<PayloadUse>>,
    #[doc(hidden)]
    pub consumption: Option<Consumption>,
    /// The carrier frequency, which gives the elements' spacing in wavelengths.
    pub carrier_ghz: Option<f64>,
}

impl CaseTables {
    /// A case's tables when it has only `rates`.
    pub fn new(rates: Table) -> Self {
        Self {
            rates,
            elements: None,
            loads: None,
            flux: None,
            lobes: None,
            binding: None,
            peaks: None,
            victims: None,
            service: Service::default(),
            is_flight: false,
            payload: None,
            consumption: None,
            carrier_ghz: None,
        }
    }

    /// The DC power of all the platforms, if any key of `[payload]` is set.
    pub(crate) fn dc_power_w(&self) -> Result<Option<f64>> {
        let Some(costs) = self.consumption else { return Ok(None) };
        let Some((rows, elements)) = self.payload.as_ref().zip(self.elements.as_ref()) else {
            return Err(Error::input(format!(
                "the keys of [payload] need {PAYLOAD} and {ELEMENTS}"
            ))
            .help(
                "make them with `haps stage rate` and `haps stage geometry`, or remove the keys",
            ));
        };
        Ok(Some(payload::dc_power_w(rows, elements.len(), costs)))
    }

    /// Whether the rates say that they are a map's. A user's own table says nothing.
    pub fn is_map(&self) -> bool {
        RateContext::of(&self.rates).is_map
    }
}

/// A case's columns of the summary, and who in it got nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CaseStatistics {
    /// The statistics, by the names of their columns.
    pub row: Record,
    /// A sentence that names the unserved users, if there are any.
    pub unserved: Option<String>,
}

impl CaseStatistics {
    /// `sums_rates` says whether a drop's users are served together. The points of a map are
    /// alternatives, so its sum rate and the interval are null.
    pub fn of(tables: &CaseTables, sums_rates: bool) -> Result<Self> {
        Ok(Self::with_drops(tables, sums_rates)?.0)
    }

    /// The statistics of [`of`](Self::of), and the rows of `drops.parquet`.
    pub fn with_drops(tables: &CaseTables, sums_rates: bool) -> Result<(Self, Batch)> {
        let rates = Keyed::of(tables.rates.clone(), "user")?;
        let weights = populations(&rates)?;
        let (throughput, efficiency) = rayon::join(
            || Throughput::of(&rates, weights.as_deref(), sums_rates, &tables.service),
            || Efficiency::of(&rates, weights.as_deref()),
        );
        let throughput = throughput?;
        let Efficiency { pooled: efficiency, by_drop, unserved_users, unserved } = efficiency?;
        let mut each = EachDrop { efficiency: by_drop, ..throughput.each };

        let mut row = Record::new();
        let mut put = |name: &str, value: Value| row.insert(name.to_owned(), value);
        put("sum_rate_gbps", throughput.sum_rate_gbps.into());
        put("sum_rate_ci95_gbps", throughput.ci95_gbps.filter(|_| !tables.is_flight).into());
        put("se_min", efficiency.least.into());
        put("se_p05", efficiency.p05.into());
        put("se_p50", efficiency.p50.into());
        put("se_p95", efficiency.p95.into());
        put("se_mean", efficiency.mean.into());
        put("jain_index", throughput.jain_index.into());
        put("unserved_users", unserved_users.into());
        put("sinr_min_db", efficiency.least_sinr_db.into());
        if let Some(loads) = &tables.loads {
            let most_beams = column(loads.beams.clone()).max();
            put("max_element_load", most_beams.map(|beams| beams as u64).into());
            put("peak_element_power_w", column(loads.power_w.clone()).max().into());
        }
        if let Some(flux) = &tables.flux {
            put("pfd_peak_dbw_m2_mhz", column(flux.pfd_dbw_m2_mhz.clone()).max().into());
            if let Some(margins_db) = flux.margin_db() {
                put("pfd_margin_db", column(margins_db).min().into());
            }
        }
        put("se_max", efficiency.greatest.into());
        if tables.is_flight {
            put("sum_rate_min_gbps", throughput.least_gbps.into());
        }
        row.extend(throughput.service);
        if let Some(peaks) = &tables.peaks {
            row.extend(limits::with_peaks(peaks, &row)?);
        }
        if let Some(victims) = &tables.victims {
            let worst_db = column(victims.numbers("i_over_n_db", Bounds::ANY)?).max();
            row.insert("i_over_n_db_max".to_owned(), worst_db.into());
            if victims.has("limit_db") {
                let [found_db, limits_db] =
                    ["i_over_n_db", "limit_db"].map(|name| victims.numbers(name, Bounds::ANY));
                let margins_db = limits_db?
                    .into_iter()
                    .zip(found_db?)
                    .map(|(limit_db, found_db)| limit_db - found_db);
                row.insert(
                    "i_over_n_margin_db".to_owned(),
                    margins_db.fold(f64::MAX, f64::min).into(),
                );
            }
        }
        row.extend(tables.binding.as_ref().map(limits::cost).transpose()?.unwrap_or_default());
        row.extend(tables.lobes.as_deref().map(worst_lobes).unwrap_or_default());
        row.extend(tables.elements.as_ref().map(array::columns).unwrap_or_default());
        if let Some((elements, carrier_ghz)) = tables.elements.as_ref().zip(tables.carrier_ghz) {
            row.extend([array::spacing_column(elements, carrier_ghz)]);
        }
        row.extend(each.means(tables.is_flight));
        row.extend(tables.payload.as_deref().map(payload::columns).unwrap_or_default());
        if let Some(dc_power_w) = tables.dc_power_w()? {
            let of_rate = |gbps: f64| payload::energy_efficiency(gbps, dc_power_w);
            each.energy_efficiency_mbit_j = each
                .sum_rate_gbps
                .as_ref()
                .and_then(|all| all.iter().copied().map(of_rate).collect());
            let per_joule = throughput.sum_rate_gbps.and_then(of_rate);
            row.insert("dc_power_w".to_owned(), dc_power_w.into());
            row.insert("energy_efficiency_mbit_j".to_owned(), per_joule.into());
        }
        Ok((Self { row, unserved }, each.batch(&rates)))
    }

    /// Reads `rates.parquet`, and the rate stage's other tables if `io` has them. The rates are summed unless
    /// their metadata says that they are a map's. A target is taken from the provenance of `io`.
    pub fn read(io: &StageIo) -> Result<Self> {
        let rates = Table::open(io.input(RATES)?)?;
        let RateContext { is_map, is_flight, service, consumption, carrier_ghz, .. } =
            RateContext::under(&rates, &io.provenance);
        let tables = CaseTables {
            elements: io.optional(ELEMENTS).map(Elements::read).transpose()?,
            loads: io.optional(LOADS).map(Loads::read).transpose()?,
            flux: io.optional(FLUX).map(Flux::read).transpose()?,
            lobes: io.optional(LOBES).map(|path| Lobe::all_of(&Table::open(path)?)).transpose()?,
            binding: io.optional(BINDING).map(Table::open).transpose()?,
            victims: io.optional(VICTIMS).map(Table::open).transpose()?,
            peaks: io.optional(PEAKS).map(Table::open).transpose()?,
            payload: io
                .optional(PAYLOAD)
                .map(|path| PayloadUse::all_of(&Table::open(path)?))
                .transpose()?,
            rates,
            service,
            is_flight,
            consumption,
            carrier_ghz,
        };
        Self::of(&tables, !is_map)
    }
}

/// The extremes over all beams of all drops. A beam with no gain makes the least gain null, and
/// one that never falls to half power the greatest width.
fn worst_lobes(lobes: &[Lobe]) -> Record {
    let greatest = |of: fn(&Lobe) -> Option<f64>| lobes.iter().filter_map(of).reduce(f64::max);
    let of_all = |of: fn(&Lobe) -> Option<f64>, worse: fn(f64, f64) -> f64| {
        lobes.iter().map(of).reduce(|a, b| Some(worse(a?, b?))).flatten()
    };
    let fractions = column(lobes.iter().map(|lobe| lobe.radiated_fraction).collect());
    let columns = [
        ("gain_dbi_min", of_all(|lobe| lobe.gain_dbi, f64::min)),
        ("directivity_dbi_min", of_all(|lobe| lobe.directivity_dbi, f64::min)),
        ("radiated_fraction_min", fractions.min()),
        ("radiated_fraction_mean", fractions.mean()),
        ("radiated_fraction_max", fractions.max()),
        ("width_deg_max", of_all(|lobe| lobe.width_max_deg, f64::max)),
        ("sidelobe_db_max", greatest(|lobe| lobe.sidelobe_db)),
        ("eirp_dbm_max", greatest(|lobe| lobe.eirp_dbm)),
    ];
    columns.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect()
}

/// The statistics of `rate_bps`.
struct Throughput {
    sum_rate_gbps: Option<f64>,
    ci95_gbps: Option<f64>,
    /// The least sum of any drop.
    least_gbps: Option<f64>,
    jain_index: f64,
    service: Record,
    /// Each drop's statistics, still without its spectral and energy efficiencies.
    each: EachDrop,
}

impl Throughput {
    fn of(
        rates: &Keyed,
        people: Option<&[f64]>,
        sums_rates: bool,
        service: &Service,
    ) -> Result<Self> {
        let rates_bps = joined(rates.numbers("rate_bps", Bounds::POSITIVE)?);
        let mut carried_bps = Cow::Borrowed(&rates_bps[..]);
        if rates.table.has(ACTIVE_USERS) {
            let active = joined(rates.numbers(ACTIVE_USERS, Bounds::POSITIVE)?);
            carried_bps = rates_bps.iter().zip(active).map(|(bps, users)| bps * users).collect();
        }
        let (service, of_service) = service::columns(service, rates, people)?;
        let sums = sums_rates
            .then(|| sums_gbps(&column(carried_bps.to_vec()), rates.counts().items()))
            .transpose()?;
        let least_gbps = sums.iter().flatten().copied().reduce(f64::min);
        let (sum_rate_gbps, ci95_gbps) = sums.clone().map(mean_and_interval).unzip();
        let (rates_bps, users) = (column(rates_bps), rates.counts());
        let jain_index = jain_of_column(&rates_bps, people);
        let each = EachDrop {
            sum_rate_gbps: sums,
            jain_index: match users.items() {
                [_] => vec![jain_index],
                several => jain_indices(&rates_bps, people, several)?,
            },
            ..of_service
        };
        Ok(Self { sum_rate_gbps, ci95_gbps, least_gbps, jain_index, service, each })
    }
}

/// The statistics of `spectral_efficiency`.
struct Efficiency {
    /// Over the users of all drops.
    pooled: Spread,
    by_drop: Vec<Spread>,
    unserved_users: usize,
    unserved: Option<String>,
}

impl Efficiency {
    fn of(rates: &Keyed, weights: Option<&[f64]>) -> Result<Self> {
        let drops = rates.numbers("spectral_efficiency", Bounds::between(0.0, 1000.0))?;
        // A user whose slot has no time has an efficiency, and no rate.
        let rates_bps = rates.numbers("rate_bps", Bounds::POSITIVE)?;
        let unserved_users = rates_bps.iter().flatten().filter(|&&rate| rate == 0.0).count();
        let unserved = match unserved_users {
            0 => None,
            // Those whom the run chose to leave out have their causes in the table.
            _ if rates.table.has(SERVED) => None,
            _ => Some(name_unserved(rates, &rates_bps, weights, unserved_users)?),
        };
        // A table of Shannon's rates needs no column for the SINR.
        let is_of_modem = RateContext::of(&rates.table).is_of_modem;
        let sinr = is_of_modem.then(|| rates.numbers("sinr", Bounds::POSITIVE)).transpose()?;
        let sinr = sinr.map(joined);
        let (mut by_drop, mut start) = (Vec::new(), 0);
        for (drop, own_bps) in drops.iter().zip(&rates_bps).filter(|_| drops.len() > 1) {
            let rows = start..start + drop.len();
            start = rows.end;
            let [weights, sinr] = [weights, sinr.as_deref()].map(|all| Some(&all?[rows.clone()]));
            by_drop.push(spread(drop.clone(), own_bps, weights, sinr));
        }
        let pooled = spread(joined(drops), &joined(rates_bps), weights, sinr.as_deref());
        if by_drop.is_empty() {
            by_drop.push(pooled);
        }
        Ok(Self { pooled, by_drop, unserved_users, unserved })
    }
}

/// Without the users' `sinr`, it follows from their `efficiencies` by Shannon's formula.
fn spread(
    efficiencies: Vec<f64>,
    rates_bps: &[f64],
    weights: Option<&[f64]>,
    sinr: Option<&[f64]>,
) -> Spread {
    let least_of_served = |values: &[f64]| {
        let served = values.iter().zip(rates_bps).filter(|user| *user.1 > 0.0);
        served.map(|user| *user.0).reduce(f64::min)
    };
    let least_sinr = match sinr {
        Some(sinr) => least_of_served(sinr),
        None => least_of_served(&efficiencies).map(|least| (least * LN_2).exp_m1()),
    };
    let all = column(efficiencies.clone());
    let ranked = percentiles(efficiencies, weights, &[0.05, 0.5, 0.95]);
    Spread {
        least: all.min(),
        p05: ranked[0],
        p50: ranked[1],
        p95: ranked[2],
        mean: mean(&all, weights.map(|weights| column(weights.to_vec())).as_ref()),
        greatest: all.max(),
        least_sinr_db: least_sinr.map(to_db),
    }
}

/// The values of all `drops` in one list. A map has one drop of millions of points, which is not copied.
fn joined(mut drops: Vec<Vec<f64>>) -> Vec<f64> {
    if drops.len() == 1 { drops.swap_remove(0) } else { drops.concat() }
}

/// The people that each row stands for, if the table says.
fn populations(rates: &Keyed) -> Result<Option<Vec<f64>>> {
    if !rates.table.has("population") {
        return Ok(None);
    }
    let people = joined(rates.numbers("population", Bounds::POSITIVE)?);
    if people.iter().all(|&people| people == 0.0) {
        return Err(Error::input(format!("every population in {} is 0", rates.table.name()))
            .help("remove the column"));
    }
    Ok(Some(people))
}

const MOST_NAMED: usize = 3;

fn name_unserved(
    rates: &Keyed,
    by_drop: &[Vec<f64>],
    people: Option<&[f64]>,
    total: usize,
) -> Result<String> {
    let share = people.map_or(String::new(), |people| {
        let left_out = people.iter().zip(by_drop.iter().flatten()).filter(|row| *row.1 == 0.0);
        let share = left_out.fold(0.0, |sum, row| sum + row.0) / people.iter().sum::<f64>();
        format!(" and {:.1}% of the people", 100.0 * share)
    });
    let names = rates.optional_texts("name")?;
    let (latitudes, longitudes) = (
        rates.optional("latitude_deg", Bounds::ANY)?,
        rates.optional("longitude_deg", Bounds::ANY)?,
    );
    let label = |(at, user): (usize, usize)| {
        let name = match (&names[at], latitudes[at].as_ref().zip(longitudes[at].as_ref())) {
            (Some(names), _) if !names[user].is_empty() => names[user].clone(),
            (_, Some((north, east))) if rates.table.has("population") => {
                format!("user {user} (at {:.3}, {:.3})", north[user], east[user])
            }
            _ => format!("user {user}"),
        };
        let drop = rates.drops().start + at;
        if by_drop.len() > 1 { format!("{name} (drop {drop})") } else { name }
    };
    // Only the first few are named, so the rest are never visited. Many with no names are only counted.
    let everyone = (0..by_drop.len()).flat_map(|at| repeat(at).zip(0..by_drop[at].len()));
    let unserved = everyone.filter(|&(at, user)| by_drop[at][user] == 0.0);
    let who = match total {
        ..=MOST_NAMED => format!(": {}", unserved.map(label).collect::<Vec<_>>().join(", ")),
        _ if names.iter().any(Option::is_some) => {
            format!(": {}", some_of(unserved.map(label).take(MOST_NAMED), total))
        }
        _ => format!("; {RATES} has them all"),
    };
    Ok(format!(
        "{} unserved, with rate 0{share}, being {}below the horizon, reached by no chosen element, or given no power or time{who}",
        count(total, "user"),
        if RateContext::of(&rates.table).is_of_modem {
            "under the −10 dB that a modem needs, "
        } else {
            ""
        }
    ))
}
