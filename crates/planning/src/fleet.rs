//! The answer: each fleet, and whom it serves.

use std::sync::Arc;

use haps_geometry::Projection;
use haps_source::Remarks;
use serde_json::{Value, json};

use crate::Sizing;
use crate::count::{Tally, apportion, sum};
use crate::trial::{CROWDED, HIDDEN, OUTCOMES, SERVED, Trial, WEAK};

/// Some platforms, and whom they serve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fleet {
    /// Each platform's position, east and north of the origin.
    pub positions_m: Vec<[f64; 2]>,
    /// Each platform's latitude and longitude.
    pub positions_deg: Vec<[f64; 2]>,
    /// The people who are served, hidden, weak and crowded. They add up to all the people.
    pub people: [u64; 4],
    /// The share of the people who are served.
    pub share: f64,
    /// The ends of that share's 95% interval.
    pub interval: [f64; 2],
    pub(crate) trial: Arc<Trial>,
    /// The people of each point of the census.
    pub(crate) tallies: Arc<[Tally]>,
}

impl Fleet {
    /// The fleet of `trial`, whose `tallies` stand for so many `people`.
    pub(crate) fn of(
        trial: Trial,
        tallies: Vec<Tally>,
        projection: &Projection,
        people: u64,
    ) -> Self {
        let all = sum(&tallies);
        let (share, drawn) = (all[SERVED] / all.iter().sum::<f64>(), trial.draw.share());
        // Those who are hidden or weak are counted and not drawn, but the interval also holds the drawn share.
        let half_width = trial.draw.half_width();
        let on_map = |&at_m: &[f64; 2]| {
            let [longitude, latitude] = projection.to_map(at_m);
            [latitude, longitude]
        };
        let whole = apportion(&all, people);
        Self {
            positions_deg: trial.positions_m.iter().map(on_map).collect(),
            positions_m: trial.positions_m.clone(),
            people: std::array::from_fn(|outcome| whole[outcome]),
            share,
            interval: [
                (share - half_width).min(drawn).max(0.0),
                (share + half_width).max(drawn).min(1.0),
            ],
            trial: Arc::new(trial),
            tallies: tallies.into(),
        }
    }

    /// This fleet, when it serves only whom a `smaller` one does. That has its first platforms, and the others
    /// stay silent.
    pub(crate) fn serving_as(&self, smaller: &Self, projection: &Projection) -> Self {
        let tally = |(own, theirs): (&Tally, &Tally)| {
            let (left_out, mut tally) = (own.iter().sum::<f64>() - theirs[SERVED], *own);
            tally[HIDDEN] = own[HIDDEN].min(left_out).max(0.0);
            tally[WEAK] = own[WEAK].min(left_out - tally[HIDDEN]).max(0.0);
            (tally[SERVED], tally[CROWDED]) =
                (theirs[SERVED], (left_out - tally[HIDDEN] - tally[WEAK]).max(0.0));
            tally
        };
        let mut trial = Trial::clone(&smaller.trial);
        (trial.positions_m, trial.poses) = (self.positions_m.clone(), self.trial.poses.clone());
        trial.loads.resize(self.platforms(), 0);
        let tallies = self.tallies.iter().zip(smaller.tallies.iter()).map(tally).collect();
        Self {
            share: smaller.share,
            ..Self::of(trial, tallies, projection, self.people.iter().sum())
        }
    }

    /// The number of platforms.
    pub fn platforms(&self) -> usize {
        self.positions_m.len()
    }

    /// The cause that leaves most people out, as an index in [`OUTCOMES`], if anyone is left out.
    pub(crate) fn chief_cause(&self) -> Option<usize> {
        (1..OUTCOMES.len())
            .filter(|&cause| self.people[cause] > 0)
            .max_by_key(|&cause| self.people[cause])
    }

    fn json(&self) -> Value {
        let [served, hidden, weak, crowded] = self.people;
        let all = self.people.iter().sum::<u64>() as f64;
        json!({
            "platforms": self.platforms(),
            "people_served": served,
            "interval": self.interval.map(|share| (share * all).round() as u64),
            "unserved": {"hidden": hidden, "weak": weak, "crowded": crowded},
            "positions": self.positions_deg,
            "most_beams": self.trial.most_beams,
            "broken_limits": self.trial.broken_limits,
        })
    }
}

/// The answer to a [`Request`](crate::Request): the fleets that were tried, and whom each serves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The people who are to be served.
    pub people: u64,
    /// The fleets that were run, the smallest first.
    pub fleets: Vec<Fleet>,
    /// The warnings and notes of the fleets' runs.
    pub remarks: Remarks,
    pub(crate) sizing: Sizing,
    /// The rates that count as served, in words.
    pub(crate) wanted_rates: String,
    /// The greatest distance across the array.
    pub(crate) array_width_m: f64,
    /// With districts, the name of each and its people under the chosen fleet, by outcome.
    pub(crate) districts: Option<Vec<(String, [u64; 4])>>,
}

impl Plan {
    /// The fleet that answers: the smallest that reaches the share, or else that serves the most.
    pub fn chosen(&self) -> &Fleet {
        self.fleets.iter().fold(&self.fleets[0], |best, fleet| {
            if fleet.people[SERVED] > best.people[SERVED]
                || (self.reaches(fleet) && !self.reaches(best))
            {
                fleet
            } else {
                best
            }
        })
    }

    fn reaches(&self, fleet: &Fleet) -> bool {
        matches!(self.sizing, Sizing::Share(percent) if 100.0 * fleet.share >= percent - 1e-9)
    }

    /// Whether a share was sought, and the chosen fleet serves it.
    pub fn reaches_share(&self) -> bool {
        self.reaches(self.chosen())
    }

    /// What `--json` prints.
    pub fn json(&self) -> Value {
        let fleets: Vec<Value> = self.fleets.iter().map(Fleet::json).collect();
        let mut answer =
            json!({"people": self.people, "fleets": fleets, "array_width_m": self.array_width_m});
        if let Some(districts) = &self.districts {
            let row = |(name, people): &(String, [u64; 4])| {
                let [served, hidden, weak, crowded] = people;
                json!({"name": name, "people": people.iter().sum::<u64>(), "served": served, "hidden": hidden, "weak": weak, "crowded": crowded})
            };
            answer["districts"] = districts.iter().map(row).collect();
        }
        answer
    }
}
