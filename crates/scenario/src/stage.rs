//! The stages, and which settings each depends on.

use crate::Key;
use crate::settings::*;

/// A stage of the pipeline. The order is the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    Geometry,
    Gain,
    Schedule,
    Selection,
    Precoding,
    Coupling,
    Power,
    Rate,
    Aggregate,
}

impl Stage {
    pub const ALL: [Self; 9] = [
        Self::Geometry,
        Self::Gain,
        Self::Schedule,
        Self::Selection,
        Self::Precoding,
        Self::Coupling,
        Self::Power,
        Self::Rate,
        Self::Aggregate,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Geometry => "geometry",
            Self::Gain => "gain",
            Self::Schedule => "schedule",
            Self::Selection => "selection",
            Self::Precoding => "precoding",
            Self::Coupling => "coupling",
            Self::Power => "power",
            Self::Rate => "rate",
            Self::Aggregate => "aggregate",
        }
    }

    /// Whether a case with these settings has this stage.
    pub fn runs_in(self, settings: &Settings) -> bool {
        match self {
            Self::Schedule => settings.schedule.rf_chains.is_some(),
            Self::Precoding => settings.precoding.method != PrecodingMethod::None,
            Self::Coupling => settings.study.shares_power(),
            _ => true,
        }
    }

    /// Whether this stage's tables depend on `key`, directly or through the tables that it reads.
    pub fn depends_on(self, key: &Key, settings: &Settings) -> bool {
        let designs_beams = self > Self::Geometry && self < Self::Rate;
        if key.name == "users.count" && designs_beams && !settings.study.aims_at_users() {
            return false;
        }
        first_reader(key, settings).is_some_and(|first| first <= self)
    }
}

/// [`Key::stage`], except where a method makes an earlier or a later stage read the key first.
fn first_reader(key: &Key, settings: &Settings) -> Option<Stage> {
    let hardware = &settings.hardware;
    let known_at = |known| Some(if known { Stage::Gain } else { Stage::Rate });
    match key.name {
        "seed" => seed_reader(settings),
        "link.carrier_ghz" if settings.array.is_spaced_in_wavelengths() => Some(Stage::Geometry),
        "hardware.roll_deg" | "hardware.pitch_deg" | "hardware.yaw_deg" => {
            known_at(hardware.attitude_known)
        }
        "hardware.failed_fraction" => known_at(hardware.failures_known),
        "platform.power_dbm"
        | "link.bandwidth_mhz"
        | "link.noise_density_dbm_hz"
        | "link.noise_figure_db"
        | "sinr.model" => {
            if settings.selection.method == SelectionMethod::InterferenceAware {
                Some(Stage::Selection)
            } else if Stage::Precoding.runs_in(settings) {
                Some(Stage::Precoding)
            } else {
                key.stage
            }
        }
        "precoding.method" if Stage::Schedule.runs_in(settings) => Some(Stage::Schedule),
        "precoding.method" if settings.selection.method == SelectionMethod::InterferenceAware => {
            Some(Stage::Selection)
        }
        _ => key.stage,
    }
}

/// The first stage that draws anything at random.
pub(crate) fn seed_reader(settings: &Settings) -> Option<Stage> {
    let hardware = &settings.hardware;
    let fails = hardware.failed_fraction > 0.0;
    let shadowed = settings.link.model == LinkModel::Tr38811 && settings.link.shadowing;
    if settings.users_are_drawn() {
        Some(Stage::Geometry)
    } else if shadowed || (fails && hardware.failures_known) {
        Some(Stage::Gain)
    } else {
        (fails || hardware.phase_error_deg > 0.0).then_some(Stage::Rate)
    }
}
