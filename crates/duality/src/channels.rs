//! From the model of a drop to the matrices that the solvers take.

use faer::MatRef;
use haps_gain::{Reception, Targets, Weights};
use haps_scenario::settings::SelectionMethod;
use haps_solvers::{Digital, Lists, Platform, Terms, UserChannels};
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
    // The errors of a digital array are its elements', and its beams have allowed for them.
    let is_digital = targets.settings.selection.method == SelectionMethod::Digital;
    let variance = if is_digital { 0.0 } else { targets.settings.hardware.chain_variance() };
    let rows: Vec<_> =
        members.par_iter().map(|&point| targets.steering_of(point, elements)).collect();
    UserChannels::new(
        terms(targets, members),
        elements.len(),
        |user, at| rows[user][at],
        |user| targets.scattering_gains(members[user], elements, &rows[user]),
        targets.channel.simd,
    )
    .with_chain_variance(variance)
}

/// Calls `channel` for each of `groups`, which are the users of the platforms that are on together. It is given
/// the targets as that platform sees them, the users of all the groups, and the group's number.
pub(crate) fn platforms<A: Send>(
    targets: &Targets,
    groups: &[&[usize]],
    channel: impl Fn(&Targets, &[usize], usize) -> A + Sync,
) -> Vec<Platform<A>> {
    let all = groups.concat();
    let of_group = |(number, own): (usize, &&[usize])| {
        let first: usize = groups[..number].iter().map(|group| group.len()).sum();
        let array = match own.first().filter(|_| groups.len() > 1) {
            Some(&user) => {
                targets.seen_from(targets.platform(user), false, |seen| channel(seen, &all, number))
            }
            None => channel(targets, &all, number),
        };
        let budget_w = targets.settings.total_power_w(own.len());
        Platform { array, users: (first..first + own.len()).collect(), budget_w }
    };
    groups.par_iter().enumerate().map(of_group).collect()
}

/// The channel from every element to the points `members`, for an array with a chain on each element.
pub(crate) fn digital(targets: &Targets, members: &[usize]) -> Digital {
    let (all, mut terms) = (targets.all_elements(), terms(targets, members));
    let variance = targets.settings.hardware.chain_variance();
    let of_user = |(&point, user): (&usize, &mut Terms)| {
        let waves = targets.steering(point);
        let mut gains = targets.scattering_gains(point, &all, &waves);
        if variance > 0.0 {
            // Each element is a chain, so its error acts as further scattering.
            for (gain, wave) in gains.iter_mut().zip(&waves) {
                *gain = user.incoherent * *gain + user.coherent * variance * wave.norm_sqr();
            }
            user.incoherent = 1.0;
        }
        (gains, waves)
    };
    let (gains, steering): (Vec<_>, Vec<_>) =
        members.par_iter().zip(&mut terms).map(of_user).unzip();
    let (gains, steering) = (gains.concat(), steering.concat());
    Digital::new(
        terms,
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
