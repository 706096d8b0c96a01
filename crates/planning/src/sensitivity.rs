//! How far the answer moves with the assumptions that are least sure.

use haps_pipeline::Observer;
use haps_source::{ErrorKind, Remarks, Result};

use crate::planner::Trial;
use crate::{Fleet, Planner};

/// With more users than this, the activity is halved and not doubled: a run's time grows as their square.
const MOST_DOUBLED: usize = 500;
/// The share of the people who are moved indoors, or else out.
const MOVED_INDOORS: f64 = 0.3;

/// One assumption changed, and the share that the same platforms then serve, or else why that is not known.
pub(crate) struct Sensitivity {
    pub change: String,
    pub share: std::result::Result<f64, String>,
}

/// Passes on the progress, and no remark: those of a changed run are not about the plan.
struct Unremarked<'a>(&'a dyn Observer);

impl Observer for Unremarked<'_> {
    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.0.expect(pipeline, seconds);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn begin(&self, name: &str, steps: usize) -> Option<std::sync::Arc<dyn Fn(f64) + Send + Sync>> {
        self.0.begin(name, steps)
    }
}

/// A share in per cent, without the digits that rounding adds.
pub(crate) fn in_percent(share: f64) -> f64 {
    (1e11 * share).round() / 1e9
}

impl Planner<'_> {
    /// Runs `fleet` with another activity, another bandwidth, and another share indoors.
    pub(crate) fn sensitivities(&self, fleet: &Fleet) -> Result<Vec<Sensitivity>> {
        let (prepared, settings) = (self.prepared(), &self.prepared().case.settings);
        let (active, indoors) =
            (settings.users.active_fraction.unwrap_or(1.0), settings.users.indoor_fraction);
        let doubles = prepared.site.sizes().users <= MOST_DOUBLED && active <= 0.5;
        let (times, active) =
            if doubles { ("Twice", 2.0 * active) } else { ("Half", active / 2.0) };
        // More bandwidth can only show where some are left out for lack of time.
        let is_crowded = fleet.people[3] as f64 > 0.02 * self.people() as f64;
        let (width, factor) = if is_crowded { ("Twice", 2.0) } else { ("Half", 0.5) };
        let bandwidth_mhz = factor * settings.link.bandwidth_mhz;
        let indoors =
            indoors + if indoors + MOVED_INDOORS <= 1.0 { MOVED_INDOORS } else { -MOVED_INDOORS };
        let changes = [
            (
                format!("{times} as many people are active: {}%", in_percent(active)),
                format!("users.active_fraction={active}"),
            ),
            (
                format!("{width} the bandwidth: {bandwidth_mhz} MHz"),
                format!("link.bandwidth_mhz={bandwidth_mhz}"),
            ),
            (
                format!("{}% of the users are indoors", in_percent(indoors)),
                format!("users.indoor_fraction={indoors}"),
            ),
        ];
        let trial = |change: &(String, String)| Trial {
            positions_m: fleet.positions_m.clone(),
            change: Some(change.1.clone()),
        };
        let run = |changes: &[(String, String)]| {
            self.run(
                changes.iter().map(trial).collect(),
                &Unremarked(self.observer),
                &mut Remarks::default(),
            )
        };
        let together = run(&changes);
        let sensitivity = |(at, (change, _)): (usize, &(String, String))| {
            // One change that is refused, as walls are above 100 GHz, must not cost the others.
            let found = together
                .as_ref()
                .map(|all| all[at].share)
                .or_else(|_| run(&changes[at..=at]).map(|all| all[0].share));
            match found {
                Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
                found => Ok(Sensitivity {
                    change: change.clone(),
                    share: found.map_err(|error| error.cause().to_owned()),
                }),
            }
        };
        changes.iter().enumerate().map(sensitivity).collect()
    }
}
