//! The stages' names, and which of them a case has.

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
            Self::Schedule => {
                settings.schedule.rf_chains.is_some()
                    || settings.schedule.method != ScheduleMethod::Fewest
                    || settings.admits_users()
                    || settings.chooses_platforms()
            }
            Self::Precoding => settings.precoding.method != PrecodingMethod::None,
            Self::Coupling => settings.study.shares_power(),
            _ => true,
        }
    }
}
