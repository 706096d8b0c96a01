//! What the metadata of a table of rates says of how to read it.

use serde_json::Value;

use crate::{Consumption, Provenance, Record, Service, Table};

/// The facts about some rates that their columns do not hold. A user's own table has none of them.
#[derive(Clone, Debug, Default)]
pub struct RateContext {
    /// Whether the rows are the points of a map, and so alternatives that have no sum.
    pub is_map: bool,
    /// Whether the rates are a modem's, and not Shannon's.
    pub is_of_modem: bool,
    /// Whether the drops are the instants of a flight.
    pub is_flight: bool,
    /// The targets that the rates are judged by.
    pub service: Service,
    /// The keys of `[payload]`, if the run had them.
    pub consumption: Option<Consumption>,
    /// The carrier frequency of the run.
    pub carrier_ghz: Option<f64>,
}

impl RateContext {
    /// The context that the table `rates` records in its metadata.
    pub fn of(rates: &Table) -> Self {
        Self::recorded(&rates.settings().unwrap_or_default())
    }

    /// With what a later stage's `provenance` adds, such as a target.
    pub fn under(rates: &Table, provenance: &Provenance) -> Self {
        let mut settings = rates.settings().unwrap_or_default();
        settings.extend(provenance.settings.clone());
        Self::recorded(&settings)
    }

    fn recorded(settings: &Record) -> Self {
        let word = |key: &str| settings.get(key).and_then(Value::as_str).unwrap_or_default();
        let listed: Vec<f64> = match settings.get("power.demand_mbps") {
            Some(Value::Array(each)) => each.iter().filter_map(Value::as_f64).collect(),
            all => all.and_then(Value::as_f64).into_iter().collect(),
        };
        let demands_mbps = (word("power.method") == "max-min-demand").then_some(&listed[..]);
        let has_own = demands_mbps.is_some() && word("study") == "multi-user";

        let number = |key: &str| settings.get(key).and_then(Value::as_f64);
        let payload = ["amplifier_efficiency", "chain_w", "shifter_w", "element_w", "fixed_w"];
        Self {
            consumption: Consumption::of(payload.map(|name| number(&format!("payload.{name}")))),
            carrier_ghz: number("link.carrier_ghz"),
            is_map: matches!(word("study"), "coverage" | "footprint"),
            is_of_modem: word("link.rate_model") == "nr",
            is_flight: settings.contains_key("flight.steps"),
            service: Service::new(number("service.target_mbps").filter(|_| !has_own), demands_mbps),
        }
    }
}
