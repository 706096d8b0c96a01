//! The receivers of `victims.file`, each with its limit.

use std::sync::Arc;

use haps_inputs::Receivers;
use haps_limits::Victims;
use haps_scenario::Settings;

/// A case's receivers, on its site's plane.
#[derive(Clone)]
pub(crate) struct Protected {
    pub receivers: Arc<Receivers>,
    /// The most I/N of each, if any has a limit of its own.
    pub limits_db: Option<Arc<[f64]>>,
    /// The receivers as `victims.enforce` takes them, all under `victims.limit_db`. One whose own limit is
    /// lower than that has so much more gain here, which is the same constraint.
    levelled: Arc<Receivers>,
}

impl Protected {
    /// `own_db` has the limit of each receiver whose file gives one.
    pub fn new(receivers: Arc<Receivers>, own_db: &[Option<f64>], settings: &Settings) -> Self {
        let keys = &settings.victims;
        let limits_db: Option<Arc<[f64]>> = own_db
            .iter()
            .any(Option::is_some)
            .then(|| own_db.iter().map(|own| own.unwrap_or(keys.limit_db)).collect());
        let level = |limits_db: &Arc<[f64]>| {
            let raised = |(gain_dbi, limit_db): (&Option<f64>, &f64)| {
                Some(gain_dbi.unwrap_or(keys.gain_dbi) + keys.limit_db - limit_db)
            };
            let gain_dbi = receivers.gain_dbi.iter().zip(limits_db.iter()).map(raised).collect();
            Arc::new(Receivers { gain_dbi, ..Receivers::clone(&receivers) })
        };
        let levelled =
            limits_db.as_ref().filter(|_| keys.enforce).map_or_else(|| receivers.clone(), level);
        Self { receivers, limits_db, levelled }
    }

    /// The receivers whose limits the powers and the precoder keep.
    pub fn to_keep(&self) -> Victims<'_> {
        Victims(&self.levelled)
    }
}
