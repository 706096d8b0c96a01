//! From the model of a drop to the matrices that the solvers take.

use faer::MatRef;
use haps_gain::{Reception, Targets, Weights};
use haps_solvers::{Digital, Lists, Terms, UserChannels};
use rayon::prelude::*;

fn terms(targets: &Targets, members: &[usize]) -> Vec<Terms> {
    let of_user = |&point: &usize| {
        let Reception { signal, coherent, incoherent, noise_w } =
            targets.reception(point, &targets.ray(point));
        Terms { signal, coherent, incoherent, noise_w }
    };
    members.iter().map(of_user).collect()
}

/// The channel from `elements` to the points `members`.
pub(crate) fn user_channels(
    targets: &Targets,
    members: &[usize],
    elements: &[u32],
) -> UserChannels {
    let rows: Vec<_> =
        members.par_iter().map(|&point| targets.steering_of(point, elements)).collect();
    UserChannels::new(
        terms(targets, members),
        elements.len(),
        |user, at| rows[user][at],
        |user| targets.scattering_gains(members[user], elements, &rows[user]),
        targets.channel.simd,
    )
}

/// The channel from every element to the points `members`, for an array with a chain on each element.
pub(crate) fn digital(targets: &Targets, members: &[usize]) -> Digital {
    let all = targets.all_elements();
    let of_user = |&point: &usize| {
        let waves = targets.steering(point);
        (targets.scattering_gains(point, &all, &waves), waves)
    };
    let (gains, steering): (Vec<_>, Vec<_>) = members.par_iter().map(of_user).unzip();
    let (gains, steering) = (gains.concat(), steering.concat());
    Digital::new(
        terms(targets, members),
        MatRef::from_row_major_slice(&steering, members.len(), all.len()),
        Some(MatRef::from_row_major_slice(&gains, members.len(), all.len())),
        true,
    )
}

/// Those of `elements` that `weights` use, and each beam's weights by their places among those.
/// Elements that serve the same beams stand together, so that their rows stay in the cache.
pub(crate) fn lay_out(weights: &Weights, elements: usize) -> (Vec<u32>, Lists) {
    let mut first_and_last = vec![None; elements];
    for (beam, taps) in weights.0.iter().enumerate() {
        taps.iter()
            .for_each(|tap| first_and_last[tap.0 as usize].get_or_insert([beam; 2])[1] = beam);
    }
    let (mut used, mut place) = weights.support(elements);
    used.sort_by_key(|&m| first_and_last[m as usize]);
    (0..).zip(&used).for_each(|(at, &m)| place[m as usize] = at);
    (used, weights.0.map(|&(m, weight)| (place[m as usize], weight)))
}
