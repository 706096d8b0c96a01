//! One fleet, and what its run says of the people.

use haps_geometry::Projection;
use haps_source::Result;
use haps_tables::{Keyed, Points, Table};
use serde_json::{Value, json};

/// What becomes of a user: it is served, or else left out for a cause, as `rates.parquet` names those.
pub(crate) const OUTCOMES: [&str; 4] = ["served", "hidden", "weak", "crowded"];
/// The normal deviate of a two-sided 95% interval.
const Z_95: f64 = 1.96;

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
    /// The share that is served, and the ends of its 95% interval.
    pub share: f64,
    pub interval: [f64; 2],
    /// The users of all the drops, and each one's index in [`OUTCOMES`].
    pub(crate) users: Points,
    pub(crate) outcomes: Vec<usize>,
}

/// Wilson's interval of a `share` that was found among so many independent `users`.
fn interval(share: f64, users: f64) -> [f64; 2] {
    let spread = Z_95 * Z_95 / users;
    let half_width = (spread * share * (1.0 - share) + spread * spread / 4.0).sqrt();
    let [low, high] =
        [-half_width, half_width].map(|off| (share + spread / 2.0 + off) / (1.0 + spread));
    // At a share of 0 or 1, rounding could leave the share outside.
    [low.clamp(0.0, share), high.clamp(share, 1.0)]
}

/// Whole numbers in the proportions of `counts` that add up to `total`.
fn apportion(counts: [usize; 4], total: u64) -> [u64; 4] {
    let (all, mut so_far, mut given) = (counts.iter().sum::<usize>() as f64, 0, 0);
    counts.map(|count| {
        so_far += count;
        let upto = (total as f64 * so_far as f64 / all).round() as u64;
        upto - std::mem::replace(&mut given, upto)
    })
}

impl Fleet {
    /// Counts who is served in the table `rates`. Its users stand for so many `people`, and `drawn` of them
    /// are independent draws.
    pub(crate) fn of(
        positions_m: Vec<[f64; 2]>,
        projection: &Projection,
        rates: Table,
        people: u64,
        drawn: usize,
    ) -> Result<Self> {
        let outcome = |cause: String| OUTCOMES.iter().position(|name| *name == cause).unwrap_or(0);
        let outcomes: Vec<usize> = rates.texts("cause")?.into_iter().map(outcome).collect();
        let users = Points::joined(Points::of(&Keyed::of(rates, "user")?)?.items());
        let counts = [0, 1, 2, 3].map(|kind| outcomes.iter().filter(|&&own| own == kind).count());
        let share = counts[0] as f64 / outcomes.len() as f64;
        let on_map = |&at_m: &[f64; 2]| {
            let [longitude, latitude] = projection.to_map(at_m);
            [latitude, longitude]
        };
        Ok(Self {
            positions_deg: positions_m.iter().map(on_map).collect(),
            positions_m,
            people: apportion(counts, people),
            share,
            interval: interval(share, drawn as f64),
            users,
            outcomes,
        })
    }

    pub fn platforms(&self) -> usize {
        self.positions_m.len()
    }

    /// The cause that leaves most people out, as an index in [`OUTCOMES`], if anyone is left out.
    pub(crate) fn chief_cause(&self) -> Option<usize> {
        (1..OUTCOMES.len())
            .filter(|&cause| self.people[cause] > 0)
            .max_by_key(|&cause| self.people[cause])
    }

    pub(crate) fn json(&self) -> Value {
        let [served, hidden, weak, crowded] = self.people;
        let all = self.people.iter().sum::<u64>() as f64;
        json!({
            "platforms": self.platforms(),
            "people_served": served,
            "interval": self.interval.map(|share| (share * all).round() as u64),
            "unserved": {"hidden": hidden, "weak": weak, "crowded": crowded},
            "positions": self.positions_deg,
        })
    }
}

/// The setting that puts platforms at these positions.
pub(crate) fn positions_key(positions_m: &[[f64; 2]]) -> String {
    let km: Vec<[f64; 2]> =
        positions_m.iter().map(|at| at.map(|metres| metres / 1e3 + 0.0)).collect();
    format!("platform.positions_km = {}", json!(km))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_people_add_up_and_an_empty_cause_gets_nobody() {
        assert_eq!(apportion([1, 1, 0, 1], 100), [33, 34, 0, 33]);
        assert_eq!(apportion([5, 0, 0, 0], 7), [7, 0, 0, 0]);
    }

    #[test]
    fn the_interval_is_wilsons() {
        // Newcombe (1998), Table I: 81 of 263, and 0 of 20.
        let [low, high] = interval(81.0 / 263.0, 263.0);
        assert!((low - 0.2553).abs() < 1e-4 && (high - 0.3662).abs() < 1e-4);
        assert!((interval(0.0, 20.0)[1] - 0.1611).abs() < 1e-4);
        assert_eq!(interval(1.0, 441.0)[1], 1.0);
    }
}
