//! Warnings of a model that is used outside its range.

use std::ops::RangeInclusive;

use haps_gain::Ground;
use haps_scenario::settings::{Band, Earth, Environment, LinkModel};
use haps_source::Remarks;
use haps_tables::USERS;

use crate::Prepared;

/// The error in elevation from which a flat Earth is worth a warning.
const FLAT_EARTH_ERROR_DEG: f64 = 0.5;
/// The lowest row of the tables of TR 38.811.
const LOWEST_TABULATED_DEG: f64 = 10.0;
/// Within a factor of three of the 2 GHz that Al-Hourani's excess losses are quoted for.
const NEAR_AL_HOURANI_GHZ: RangeInclusive<f64> = 0.66..=6.0;
/// Above this, rain and gas are worth a word.
const CLEAR_SKY_GHZ: f64 = 10.0;
/// ITU-R P.618 gives no rain above this.
const HIGHEST_RAIN_GHZ: f64 = 55.0;

impl Prepared {
    /// Users stand up to `farthest_m` from the point below their platform.
    pub(crate) fn check_ranges(&self, farthest_m: f64, remarks: &mut Remarks) {
        self.check_carrier(remarks);
        // The site says nothing of where the caller's own users stand.
        if !self.own.tables.contains_key(USERS) {
            self.check_earth(farthest_m, remarks);
            self.check_elevation(farthest_m, remarks);
        }
    }

    fn check_carrier(&self, remarks: &mut Remarks) {
        let (case, link) = (&self.case, &self.case.settings.link);
        let carrier_ghz = link.carrier_ghz;
        let atmosphere = &case.settings.atmosphere;
        if carrier_ghz > CLEAR_SKY_GHZ && atmosphere.rain_mm_h.is_none() && !atmosphere.gas {
            let cure = match carrier_ghz <= HIGHEST_RAIN_GHZ {
                true => "set atmosphere.rain_mm_h and atmosphere.gas",
                false => "set atmosphere.gas, and give the rain's loss as link.extra_loss_db",
            };
            remarks.note(format!(
                "at {carrier_ghz} GHz rain and gas matter, and this run has neither; {cure}"
            ));
        }
        match link.model {
            LinkModel::AlHourani => {
                let own_losses =
                    case.was_given("link.los_excess_db") && case.was_given("link.nlos_excess_db");
                if !own_losses && !NEAR_AL_HOURANI_GHZ.contains(&carrier_ghz) {
                    let has_tables = Band::of(carrier_ghz).is_some()
                        && link.environment != Environment::HighRise;
                    let other = if has_tables { ", or link.model = \"tr38811\"" } else { "" };
                    remarks.warn(format!(
                        "the excess losses of al-hourani were fitted near 2 GHz, and the carrier is {carrier_ghz} GHz; set link.los_excess_db and link.nlos_excess_db{other}"
                    ));
                }
            }
            LinkModel::FreeSpace => {}
            LinkModel::Tr38811 => {
                if let Some(band) = link.band.filter(|&band| Band::of(carrier_ghz) != Some(band)) {
                    remarks.warn(format!(
                        "the tables of TR 38.811 for the {band:?} band are used at {carrier_ghz} GHz, outside that band"
                    ));
                }
            }
        }
    }

    fn check_elevation(&self, farthest_m: f64, remarks: &mut Remarks) {
        let settings = &self.case.settings;
        let elevation_deg = Ground::new(settings).sight([farthest_m, 0.0]).1;
        if settings.link.model == LinkModel::Tr38811 && elevation_deg < LOWEST_TABULATED_DEG {
            remarks.warn(format!(
                "TR 38.811 has no tables below 10° of elevation, and users stand as low as {:.1}°; they get the values of 10°, which flatter them",
                elevation_deg.max(0.0)
            ));
        }
    }

    fn check_earth(&self, farthest_m: f64, remarks: &mut Remarks) {
        let [flat_deg, true_deg] = [Earth::Flat, Earth::Sphere].map(|earth| {
            Ground { earth, ..Ground::new(&self.case.settings) }.sight([farthest_m, 0.0]).1
        });
        let is_flat_by_default =
            self.case.settings.link.earth == Earth::Flat && !self.case.was_given("link.earth");
        if is_flat_by_default && flat_deg - true_deg > FLAT_EARTH_ERROR_DEG {
            remarks.warn(format!(
                "users stand up to {:.0} km away, where a flat Earth gives an elevation of {flat_deg:.1}° and the true one is {true_deg:.1}°; set link.earth = \"sphere\"",
                farthest_m / 1e3,
            ));
        }
    }
}
