//! The rate that each beam asks for.

use haps_scenario::Settings;
use haps_scenario::settings::{PerBeam, PowerMethod};
use haps_source::{Error, Result, count};

/// The demands in Mbit/s, from the settings or else `of_users`. Under other methods all ask for 1.
pub fn demands(
    settings: &Settings,
    beams: usize,
    of_users: Option<&[f64]>,
) -> Result<PerBeam<f64>> {
    let demands = match (settings.power.method, &settings.power.demand_mbps, of_users) {
        (PowerMethod::MaxMinDemand, Some(demands), _) => demands.clone(),
        (PowerMethod::MaxMinDemand, _, Some(demands)) => PerBeam::Each(demands.to_vec()),
        (PowerMethod::MaxMinDemand, ..) => {
            return Err(Error::input("the users have no column `demand_mbps`")
                .help("add it, or set power.demand_mbps"));
        }
        _ => PerBeam::All(1.0),
    };
    if !demands.fits(beams) {
        let cause = format!(
            "power.demand_mbps lists {}, but there are {}",
            count(demands.values().len(), "value"),
            count(beams, "beam")
        );
        return Err(Error::input(cause).help("give one per beam"));
    }
    Ok(demands)
}

/// Checks that any list of demands has one for each of so many `beams`.
#[doc(hidden)]
pub fn check_demands(settings: &Settings, beams: usize) -> Result<()> {
    demands(settings, beams, Some(&vec![1.0; beams])).map(drop)
}
