//! The aggregate stage: one case's row of the summary.

use haps_aggregate::{CaseStatistics, CaseTables};
use haps_scenario::settings::{Payload, PowerMethod};
use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result};
use haps_tables::{
    BINDING, Batch, Consumption, DROPS, ELEMENTS, Elements, FLUX, Flux, LOADS, LOBES, Loads, Lobe,
    PAYLOAD, PEAKS, PayloadUse, RATES, Service, VICTIMS,
};

use super::parameters::{FLIGHT, when};
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Need, Output, Part, Read, Size, Step};

/// One case's row of the summary, as the cache holds it.
pub(crate) const STATISTICS: &str = "statistics.json";

pub(crate) struct AggregateStep;

impl Step for AggregateStep {
    /// The case's statistics, and the rows of `drops.parquet`.
    type Data = (CaseStatistics, Batch);

    const STAGE: Stage = Stage::Aggregate;
    const ARITHMETIC: &Arithmetic = &arithmetic::AGGREGATE;
    const READS: &[Read] = &[Read::of(ELEMENTS).if_missing(Need::DoWithout), Read::of(RATES)];
    const WRITES: &[Layout] = &[
        Layout::new(STATISTICS, &["a row for each case, also as CSV"]),
        Layout::new(
            DROPS,
            &[
                "drop",
                "sum_rate_gbps",
                "se_min",
                "jain_index",
                "target_met_fraction",
                "energy_efficiency_mbit_j",
                "demand_ratio_min (these three where the summary has them)",
                "se_p05",
                "se_p50",
                "se_p95",
                "se_mean",
                "se_max",
                "sinr_min_db",
            ],
        ),
    ];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let demands = when(
            settings.power.method == PowerMethod::MaxMinDemand,
            &["power.method", "power.demand_mbps"],
        );
        [&["study", "service", "payload", "link.carrier_ghz"], FLIGHT, demands].concat()
    }

    fn cost(_: &Settings, size: &Size) -> Cost {
        Cost { seconds: 1e-7 * size.users * size.drops, ..Cost::default() }
    }

    fn compute(inputs: &Inputs, _: &Part) -> Result<Self::Data> {
        let rates =
            inputs.table(RATES)?.ok_or_else(|| Error::input(format!("{RATES} is missing")))?;
        let mut tables = CaseTables::new(rates);
        tables.elements = inputs.table(ELEMENTS)?.map(Elements::of).transpose()?;
        tables.loads = inputs.table(LOADS)?.as_ref().map(Loads::of).transpose()?;
        tables.flux = inputs.table(FLUX)?.as_ref().map(Flux::of).transpose()?;
        tables.lobes = inputs.table(LOBES)?.as_ref().map(Lobe::all_of).transpose()?;
        (tables.binding, tables.peaks) = (inputs.table(BINDING)?, inputs.table(PEAKS)?);
        tables.victims = inputs.table(VICTIMS)?;
        let settings = inputs.settings();
        tables.is_flight = settings.flies();
        tables.payload = inputs.table(PAYLOAD)?.as_ref().map(PayloadUse::all_of).transpose()?;
        let Payload { amplifier_efficiency, chain_w, shifter_w, element_w, fixed_w, .. } =
            settings.payload;
        tables.consumption =
            Consumption::of([amplifier_efficiency, chain_w, shifter_w, element_w, fixed_w]);
        tables.carrier_ghz = Some(settings.link.carrier_ghz);
        tables.service = Service::new(settings.target_mbps(), settings.demands_mbps());
        if settings.target_mbps() != settings.service.target_mbps {
            inputs.warn("service.target_mbps is not used: each user has a demand, and `target_met_fraction` is the share whose demand is met".to_owned());
        }
        let sums_rates = inputs.settings().study.shares_power() && !tables.is_map();
        CaseStatistics::with_drops(&tables, sums_rates)
    }

    fn write(output: &mut Output) -> Result<()> {
        let (statistics, drops) = Self::compute(&output.inputs(), &Part::whole(0))?;
        output.whole(DROPS, drops)?;
        output.text(STATISTICS, serde_json::json!(statistics).to_string())
    }
}
