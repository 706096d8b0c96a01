//! The best combiner of the real uplink, at given powers of the terminals.

use faer::Mat;
use haps_gain::{Targets, Weights};

use crate::Precoded;
use crate::cache::{AnalogBeams, FieldCache, USERS};
use crate::problem::{Problem, Users};
use crate::sparse::{lay_out, transposed};

/// Some terminals that are on, each with its power.
#[derive(Clone, Copy, Default)]
pub struct Terminals<'a> {
    pub users: &'a [usize],
    pub power_w: &'a [f64],
}

/// Each terminal's power over its noise n, which is referred to the array that hears it.
fn prices(users: &Users, power_w: &[f64]) -> Vec<f64> {
    power_w.iter().zip(&users.receptions).map(|(watts, user)| watts / user.noise_w).collect()
}

impl Precoded {
    /// The best combiner of the uplink, when the terminal of each of `members` sends `power_w` and no
    /// other is on. It has no `uplink`.
    pub fn combiner(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        power_w: &[f64],
    ) -> Option<Self> {
        let (own, cache) = (Terminals { users: members, power_w }, FieldCache::default());
        Self::combiner_among(targets, weights, own, Terminals::default(), &cache)
    }

    /// The best combiner for a platform's `own` terminals, while it also hears the `others`, which send to
    /// other platforms. `weights` has the analog beam of each of its own.
    #[doc(hidden)]
    pub fn combiner_among(
        targets: &Targets,
        weights: &Weights,
        own: Terminals,
        others: Terminals,
        cache: &FieldCache,
    ) -> Option<Self> {
        let (used, by_beam) = lay_out(weights, targets.channel.len());
        let beams = AnalogBeams { numbers: own.users.to_vec(), used, by_beam };
        let served = cache.fields(targets, &beams, own.users);
        let mut interferers = served.users.interferers(&prices(&served.users, own.power_w));

        // Another platform's terminal adds its scattered power to the noise, and its direct path is a
        // source that the filters null.
        let platform = own.users.first().map_or(0, |&user| targets.platform(user));
        let mut sources = Mat::zeros(others.users.len(), own.users.len());
        let parts = others.users.chunks(USERS).zip(others.power_w.chunks(USERS));
        for (first, (users, power_w)) in (0..).step_by(USERS).zip(parts) {
            let heard = targets.seen_from(platform, false, |all| cache.fields(all, &beams, users));
            let added = heard.users.interferers_over(0.0, &prices(&heard.users, power_w));
            interferers.floor.iter_mut().zip(added.floor).for_each(|(sum, part)| *sum += part);
            for beam in 0..own.users.len() {
                let fields = heard.fields.col_as_slice(beam).iter().zip(&added.direct);
                for (source, (field, direct)) in
                    sources.col_as_slice_mut(beam)[first..].iter_mut().zip(fields)
                {
                    *source = field * direct;
                }
            }
        }
        let problem = Problem {
            users: &served.users,
            by_element: transposed(&beams.by_beam, beams.used.len()),
            fields: served.fields.clone(),
        };
        let sources = (sources.nrows() > 0).then_some(sources.as_ref());
        let mut mix = problem.filters_beside(&interferers, sources)?;
        problem.normalise(&mut mix);
        Some(Self { mix, uplink: None })
    }
}
