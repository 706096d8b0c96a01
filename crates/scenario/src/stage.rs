//! The stages' names, and which of them a case has.

use crate::settings::*;

/// A stage of the pipeline. The order is the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    /// Places the elements, the users, the beams' targets and the platforms.
    Geometry,
    /// Finds the path and each element's gain toward each target.
    Gain,
    /// Gives each beam a time slot.
    Schedule,
    /// Chooses the elements of each analog beam.
    Selection,
    /// Finds the digital weights over the analog beams.
    Precoding,
    /// Finds the signal, the interference gains and the noise at each target.
    Coupling,
    /// Shares the power and the time among the beams.
    Power,
    /// Finds each user's SINR and rate.
    Rate,
    /// Sums the rates up as statistics.
    Aggregate,
}

impl Stage {
    /// Every stage, in the order in which they run.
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

    /// The stage's name, as `haps stage` takes it.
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
