//! One run of the engine, for platforms at some positions.

use std::collections::HashMap;

use haps_pipeline::{Run, broken_limits};
use haps_source::{Remarks, Result};
use haps_tables::{Bounds, Keyed, PerDrop, Points, Pose, Table};
use serde_json::json;

use crate::Planner;
use crate::advice::{Unremarked, reword_remarks};
use crate::interval::Draw;

/// What becomes of a person: it is served, or else left out for a cause, as `rates.parquet` names those.
pub(crate) const OUTCOMES: [&str; 4] = ["served", "hidden", "weak", "crowded"];
pub(crate) const SERVED: usize = 0;
pub(crate) const HIDDEN: usize = 1;
pub(crate) const WEAK: usize = 2;
pub(crate) const CROWDED: usize = 3;

/// What a fleet does for the drawn users.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub positions_m: Vec<[f64; 2]>,
    /// The platforms, the users, and each user's index in [`OUTCOMES`], by drop.
    pub poses: Vec<Vec<Pose>>,
    pub users: PerDrop<Points>,
    pub outcomes: Vec<Vec<usize>>,
    pub draw: Draw,
    /// The users that each platform serves, in all the drops.
    pub loads: Vec<usize>,
    /// The most beams that one platform has on at once, in either direction.
    pub most_beams: usize,
    pub broken_limits: Vec<String>,
    pub remarks: Remarks,
}

/// The setting that puts platforms at these positions.
pub(crate) fn positions_key(positions_m: &[[f64; 2]]) -> String {
    let km: Vec<[f64; 2]> =
        positions_m.iter().map(|at| at.map(|metres| metres.round() / 1e3 + 0.0)).collect();
    format!("platform.positions_km = {}", json!(km))
}

/// The number of beams of each slot and platform in each drop of a `schedule` from the `first` on, by the columns
/// that start with `prefix`.
fn groups(schedule: &Table, prefix: &str, first: usize) -> Result<HashMap<[i64; 3], usize>> {
    let column = |name: String| match schedule.has(&name) {
        true => schedule.numbers(&name, Bounds::ANY),
        false => Ok(vec![if name.ends_with("slot") { -1.0 } else { 0.0 }; schedule.rows()]),
    };
    let (drop, slot) = (column("drop".into())?, column(format!("{prefix}slot"))?);
    let (platform, mut counts) = (column(format!("{prefix}platform"))?, HashMap::new());
    for row in (0..slot.len()).filter(|&row| slot[row] >= 0.0 && drop[row] >= first as f64) {
        *counts
            .entry([drop[row], slot[row], platform[row]].map(|number| number as i64))
            .or_default() += 1;
    }
    Ok(counts)
}

impl Planner<'_> {
    /// Runs platforms at `positions_m` on so many `drops`, with any `change` to the settings as `KEY=VALUE`. A
    /// flight has its own number of drops.
    pub(crate) fn run(
        &self,
        positions_m: &[[f64; 2]],
        drops: usize,
        change: Option<&str>,
    ) -> Result<Trial> {
        self.run_from(0, positions_m, drops, change)
    }

    /// `trial` on at least so many `drops`. Only the new ones are run, unless it breaks a limit, whose worst breach is sought in all.
    pub(crate) fn lengthen(&self, trial: Trial, drops: usize) -> Result<Trial> {
        if trial.outcomes.len() >= drops || trial.draw.is_flight {
            return Ok(trial);
        }
        if !trial.broken_limits.is_empty() {
            return self.run(&trial.positions_m, drops, None);
        }
        let mut rest = self.run_from(trial.outcomes.len(), &trial.positions_m, drops, None)?;
        rest.users = PerDrop::new(0, [trial.users.items(), rest.users.items()].concat());
        rest.outcomes.splice(..0, trial.outcomes);
        rest.draw.served.splice(..0, trial.draw.served);
        rest.loads.iter_mut().zip(trial.loads).for_each(|(sum, users)| *sum += users);
        rest.most_beams = rest.most_beams.max(trial.most_beams);
        rest.remarks.extend(&trial.remarks);
        Ok(rest)
    }

    /// A [run](Self::run) without the drops before the `first`. Only its poses are those of all.
    fn run_from(
        &self,
        first: usize,
        positions_m: &[[f64; 2]],
        drops: usize,
        change: Option<&str>,
    ) -> Result<Trial> {
        let is_flight = self.prepared().case.settings.flies();
        let mut more = vec![positions_key(positions_m)];
        more.extend((!is_flight).then(|| format!("users.drops={drops}")));
        more.extend(change.map(str::to_owned));
        let mut run = Run::new(self.pipeline_with(&more)?).files(&self.files).skip_drops(first);
        if let Some(cache) = self.cache {
            run = run.cache(cache);
        }
        let outcome = run.finish(&Unremarked(self.observer))?;
        let (prepared, schedule) = (&outcome.job.cases[0], outcome.table(0, "schedule")?);
        let rates = Keyed::of(outcome.table(0, "rates")?, "user")?;
        let users = Points::of(&rates)?;
        let skipped = first - users.drops().start;
        let index =
            |cause: &String| OUTCOMES.iter().position(|name| name == cause).unwrap_or(SERVED);
        let of_drop = |causes: Option<Vec<String>>| causes.iter().flatten().map(index).collect();
        let outcomes: Vec<Vec<usize>> =
            rates.optional_texts("cause")?.into_iter().skip(skipped).map(of_drop).collect();
        let served = outcomes.iter().map(|all| all.iter().map(|&own| own == SERVED).collect());
        let (down, up) = (groups(&schedule, "", first)?, groups(&schedule, "uplink_", first)?);
        let mut loads = vec![0; positions_m.len()];
        down.iter().for_each(|([.., platform], beams)| loads[*platform as usize] += beams);
        Ok(Trial {
            positions_m: positions_m.to_vec(),
            poses: prepared
                .site
                .platforms()?
                .items()
                .iter()
                .map(|all| all.actual.clone())
                .collect(),
            users: PerDrop::new(first, users.items()[skipped..].to_vec()),
            draw: Draw { served: served.collect(), is_flight },
            outcomes,
            loads,
            most_beams: down.into_values().chain(up.into_values()).max().unwrap_or(0),
            broken_limits: broken_limits(&prepared.case.settings, &outcome.summary[0]),
            remarks: reword_remarks(&outcome.remarks),
        })
    }
}
