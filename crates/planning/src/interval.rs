//! How sure a share of drawn users is.

use haps_aggregate::mean_and_interval;

/// So many drops show their spread. The users of fewer are dealt into [`GROUPS`] by their numbers.
pub(crate) const LEAST_DROPS: usize = 4;
const GROUPS: usize = 20;
/// An outcome that none of n users had may still befall about this many in n, at 95%.
const UNSEEN: f64 = 3.0;

/// Whether each drawn user is served.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    /// By drop, and then by user.
    pub served: Vec<Vec<bool>>,
    /// Whether the drops are the steps of a flight, which all have the same users.
    pub is_flight: bool,
}

impl Draw {
    fn users(&self) -> usize {
        self.served.first().map_or(0, Vec::len)
    }

    /// The share that is served in each of some independent batches of the first so many `drops`. Users who
    /// have the same number fall in the same batch, of which there are at most `most`.
    fn batches(&self, drops: usize, most: usize) -> Vec<f64> {
        let share = |served: &mut dyn Iterator<Item = &bool>| {
            let [yes, all] =
                served.fold([0.0; 2], |[yes, all], &own| [yes + f64::from(own), all + 1.0]);
            yes / all
        };
        let served = &self.served[..drops];
        if drops >= LEAST_DROPS && !self.is_flight {
            return served.iter().map(|users| share(&mut users.iter())).collect();
        }
        let groups = GROUPS.min(most);
        let of_group = |group| {
            share(&mut served.iter().flat_map(|users| users.iter().skip(group).step_by(groups)))
        };
        (0..groups).map(of_group).collect()
    }

    /// The least half-width that so many `drops` can claim.
    fn floor(&self, drops: usize) -> f64 {
        UNSEEN / (self.users() * if self.is_flight { 1 } else { drops }) as f64
    }

    /// The share of all the users who are served.
    pub fn share(&self) -> f64 {
        self.served.iter().flatten().filter(|&&own| own).count() as f64
            / (self.served.len() * self.users()) as f64
    }

    /// The half-width of that share's 95% interval.
    pub fn half_width(&self) -> f64 {
        let drops = self.served.len();
        mean_and_interval(self.batches(drops, self.users())).1.max(self.floor(drops))
    }

    /// By how much the share in `changed` exceeds this one, batch by batch over the drops that both have; and
    /// the half-width of that difference's 95% interval.
    pub fn difference(&self, changed: &Self) -> (f64, f64) {
        let (drops, users) =
            (self.served.len().min(changed.served.len()), self.users().min(changed.users()));
        let pairs = changed.batches(drops, users).into_iter().zip(self.batches(drops, users));
        let (mean, half_width) =
            mean_and_interval(pairs.map(|(after, before)| after - before).collect());
        (mean, half_width.max(self.floor(drops)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Drops of 1000 users, of whom the first so many are served.
    fn draw(served: &[usize]) -> Draw {
        let of_drop = |&served: &usize| (0..1000).map(|user| user < served).collect();
        Draw { served: served.iter().map(of_drop).collect(), is_flight: false }
    }

    #[test]
    fn the_interval_is_students_between_the_drops_and_never_empty() {
        // The standard deviation is √(500 / 3) users, and t is 3.182 for three degrees of freedom.
        let expected = 3.182_446 * (500.0_f64 / 3.0).sqrt() / 2.0 / 1000.0;
        assert!((draw(&[500, 510, 520, 530]).half_width() - expected).abs() < 1e-9);
        assert_eq!(draw(&[1000; 4]).half_width(), 3.0 / 4000.0);
    }

    #[test]
    fn a_paired_difference_is_surer_than_either_share() {
        let (before, after) = (draw(&[400, 500, 600, 700, 300]), draw(&[450, 551, 649, 750]));
        let (difference, half_width) = before.difference(&after);
        assert!(
            (difference - 0.05).abs() < 1e-9 && half_width < 0.002 && before.half_width() > 0.1
        );
    }

    #[test]
    fn the_steps_of_a_flight_are_one_draw() {
        let steps = Draw { is_flight: true, ..draw(&[507; 40]) };
        assert!((steps.half_width() - draw(&[507]).half_width()).abs() < 1e-12);
    }
}
