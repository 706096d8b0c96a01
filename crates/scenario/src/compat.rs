//! What only the promise to released programs keeps alive. Nothing in the workspace calls it.
//!
//! What a table depends on is declared once, by its step in `haps-pipeline`. The answers here are a
//! bound that errs toward "it may", and `tests/engine` checks that they leave no declared key out.

#![allow(deprecated)]

use haps_source::{Error, Result};

use crate::settings::*;
use crate::{Case, KEYS, Key, Stage, Values};

impl Stage {
    /// Whether this stage's tables may depend on `key`, directly or through the tables that it reads.
    #[deprecated(note = "use haps_pipeline::Prepared::settings_for")]
    pub fn depends_on(self, key: &Key, settings: &Settings) -> bool {
        let designs_beams = self > Self::Geometry && self < Self::Rate;
        let sees_users = settings.study.aims_at_users() || settings.serves_most();
        if key.name == "users.count" && designs_beams && !sees_users {
            return false;
        }
        let planner = power_planner(settings).filter(|_| {
            ["power.", "pfd.", "victims.", "platform.power", "terminal."]
                .iter()
                .any(|start| key.name.starts_with(start))
        });
        // These choose by what the users would get, and so may read any key.
        let chooser = Some(Self::Schedule).filter(|_| {
            settings.serves_most()
                || settings.service.uplink_mbps.is_some()
                || settings.beams.association == Association::Strongest
                || settings.schedule.method == ScheduleMethod::Best
        });
        let searcher = Some(Self::Selection)
            .filter(|_| settings.selection.method != SelectionMethod::Strongest);
        // The beams' table leaves out the platforms if a later stage chooses them.
        let marker =
            Some(Self::Geometry).filter(|_| settings.has_fleet() && key.name == "schedule.method");
        let anything = chooser.into_iter().chain(searcher).filter(|_| key.stage.is_some());
        first_reader(key, settings)
            .into_iter()
            .chain(planner)
            .chain(anything)
            .chain(marker)
            .any(|first| first <= self)
    }
}

impl Case {
    /// The values that the tables of `stage` may depend on.
    #[deprecated(note = "use haps_pipeline::Prepared::settings_for")]
    pub fn values_for(&self, stage: Stage) -> Values {
        let read = KEYS.iter().filter(|key| stage.depends_on(key, &self.settings));
        read.filter_map(|key| Some((key.name, self.values.get(key.name)?.clone()))).collect()
    }

    /// Whether the seed changes any table.
    #[deprecated(note = "use haps_pipeline::draws_at_random")]
    pub fn is_random(&self) -> bool {
        seed_reader(&self.settings).is_some()
    }
}

impl Settings {
    /// For a function that knows only one platform, still over the origin.
    #[deprecated(note = "every stage knows fleets and flights")]
    pub fn refuse_poses(&self) -> Result<()> {
        if self.has_poses() {
            return Err(Error::input("this function knows no fleet and no flight")
                .help("use haps_pipeline::run, or run_alone"));
        }
        Ok(())
    }
}

/// The first stage that allocates powers for its own work, if one before the power stage does.
fn power_planner(settings: &Settings) -> Option<Stage> {
    if settings.precoder_follows_powers() {
        return Some(Stage::Precoding);
    }
    settings.has_limits().then_some(Stage::Coupling)
}

/// [`Key::stage`], except where a method makes an earlier or a later stage read the key first.
fn first_reader(key: &Key, settings: &Settings) -> Option<Stage> {
    let hardware = &settings.hardware;
    let known_at = |known| Some(if known { Stage::Gain } else { Stage::Rate });
    match key.name {
        "seed" => seed_reader(settings),
        "beams.association" => Some(Stage::Geometry),
        "users.active_fraction" if settings.drawn_share().is_some() => Some(Stage::Geometry),
        "link.rate_model" => Some(power_planner(settings).unwrap_or(Stage::Power)),
        "link.carrier_ghz" if settings.array.is_spaced_in_wavelengths() => Some(Stage::Geometry),
        "hardware.roll_deg" | "hardware.pitch_deg" | "hardware.yaw_deg" => {
            known_at(hardware.attitude_known)
        }
        "platform.altitude_km" | "link.earth" if settings.beams.lattice_sine.is_some() => {
            Some(Stage::Geometry)
        }
        "platform.altitude_km" if settings.has_poses() => Some(Stage::Geometry),
        "hardware.failed_fraction" => known_at(hardware.failures_known),
        "power.method" if settings.demand_is_in_file() => Some(Stage::Geometry),
        "platform.power_dbm"
        | "power.method"
        | "power.beam_watts"
        | "terminal.power_dbm"
        | "platform.noise_figure_db"
        | "link.direction"
        | "link.bandwidth_mhz"
        | "link.noise_density_dbm_hz"
        | "link.noise_figure_db"
        | "sinr.model" => {
            if settings.selection.method != SelectionMethod::Strongest {
                Some(Stage::Selection)
            } else if Stage::Precoding.runs_in(settings) {
                Some(Stage::Precoding)
            } else {
                key.stage
            }
        }
        "precoding.method" if Stage::Schedule.runs_in(settings) => Some(Stage::Schedule),
        "precoding.method" if settings.selection.method != SelectionMethod::Strongest => {
            Some(Stage::Selection)
        }
        _ => key.stage,
    }
}

/// The first stage that draws anything at random.
fn seed_reader(settings: &Settings) -> Option<Stage> {
    let hardware = &settings.hardware;
    let fails = hardware.failed_fraction > 0.0;
    if settings.users_are_drawn() || settings.csi.position_error_m > 0.0 {
        Some(Stage::Geometry)
    } else if settings.draws_paths()
        || settings.csi.error > 0.0
        || (fails && hardware.failures_known)
    {
        Some(Stage::Gain)
    } else if settings.selection.ties == Ties::Lot {
        Some(Stage::Selection)
    } else {
        (fails || hardware.has_errors()).then_some(Stage::Rate)
    }
}
