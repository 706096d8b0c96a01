//! What only the promise to released programs keeps alive. Nothing in the workspace calls it.
//!
//! What a table depends on is declared once, by its step in `haps-pipeline`. The answers here are a
//! coarse bound that errs toward "it may", and `tests/engine` checks that they leave no declared key out.

#![allow(deprecated)]

use haps_source::{Error, Result};

use crate::settings::*;
use crate::{Case, KEYS, Key, Stage, Values};

impl Stage {
    /// Whether this stage's tables may depend on `key`, directly or through the tables that it reads.
    #[deprecated(note = "use haps_pipeline::Prepared::settings_for")]
    pub fn depends_on(self, key: &Key, settings: &Settings) -> bool {
        let Some(first) = key.stage else { return false };
        // Any stage that chooses by what the users would get may read the keys of the powers too.
        let looks_ahead =
            [Self::Schedule, Self::Precoding].iter().any(|stage| stage.runs_in(settings))
                || settings.selection.method != SelectionMethod::Strongest
                || settings.is_wired()
                || settings.has_limits()
                || settings.demand_is_in_file();
        let is_of_powers = ["power.", "platform.power_dbm", "terminal.power_dbm", "payload."];
        first <= self
            || looks_ahead
            || !is_of_powers.iter().any(|start| key.name.starts_with(start))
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
        let settings = &self.settings;
        settings.users_are_drawn()
            || settings.draws_paths()
            || settings.csi.position_error_m > 0.0
            || settings.csi.error > 0.0
            || settings.sinr.model == SinrModel::Instantaneous
            || settings.selection.ties == Ties::Lot
            || settings.hardware.failed_fraction > 0.0
            || settings.hardware.has_errors()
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
