//! The analog beams of RF chains that are parted from the users, before any tuning. Each is aimed at one user.
//!
//! Under `full`, the first chains have Algorithm 1's beams toward the platform's own users. A spare chain either
//! points at another platform's user, whom the precoder can then null, or takes an own user's next strongest
//! elements, which widens that user's aperture. Under `subarrays`, the users take turns to choose a chain.

use std::borrow::Cow;

use haps_gain::Targets;
use haps_scenario::settings::{SelectionMethod, Wiring};
use haps_source::Result;
use haps_tables::{Analog, Ragged, Selection};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::checks::check_limit;
use crate::tuned::Taps;
use crate::{aware, strongest, taper, within_limit};

/// Another platform's user gets a chain before any own user gets a second, if it would otherwise suffer this
/// much interference over its noise. Values from 10 to 40 did equally well on a crowd, and 1 did worse.
const LOUD: f64 = 20.0;
/// The other users get theirs after each own user has had so many more.
const WIDENINGS: usize = 3;

/// A chain's elements, and the user at whom it points.
struct Aim {
    user: usize,
    elements: Vec<u32>,
}

/// The elements of each subarray.
fn subarrays(targets: &Targets) -> Result<Vec<Vec<u32>>> {
    let (settings, channel) = (targets.settings, targets.channel);
    let own = channel.wiring().map(<[u32]>::to_vec);
    let chain_of = haps_geometry::subarrays(settings, &channel.elements, own)?;
    let mut elements = vec![Vec::new(); settings.wired_chains().unwrap_or(0)];
    (0..).zip(chain_of.iter().flatten()).for_each(|(m, &chain)| elements[chain as usize].push(m));
    Ok(elements)
}

/// The mean of √g over some `elements`, which is their field when they are in step, over their number.
fn mean_root(gains: &[f64], elements: &[u32]) -> f64 {
    elements.iter().map(|&m| gains[m as usize].sqrt()).sum::<f64>() / elements.len() as f64
}

/// The user who has least so far takes the free subarray that brings it most, until none is free.
fn aim_subarrays(targets: &Targets, members: &[usize]) -> Result<Vec<Aim>> {
    let subarrays = subarrays(targets)?;
    let worth_to = |&user: &usize| -> Vec<f64> {
        let (gains, path) = (targets.gains(user), targets.reception(user, &targets.ray(user)));
        let snr = |own: &Vec<u32>| mean_root(&gains, own).powi(2) * own.len() as f64;
        subarrays.iter().map(|own| snr(own) * path.signal / path.noise_w).collect()
    };
    let worth: Vec<Vec<f64>> = members.par_iter().map(worth_to).collect();
    let mut wishes: Vec<_> =
        worth.iter().map(|all| strongest(all, all.len()).into_iter()).collect();
    let (mut has, mut taker) = (vec![0.0_f64; members.len()], vec![None; subarrays.len()]);
    let least = |has: &[f64]| (0..has.len()).min_by(|&a, &b| has[a].total_cmp(&has[b]));
    while let Some(user) = least(&has).filter(|&user| has[user].is_finite()) {
        let free = wishes[user].find(|&chain| taker[chain as usize].is_none());
        match free.map(|chain| chain as usize).filter(|&chain| worth[user][chain] > 0.0) {
            Some(chain) => (taker[chain], has[user]) = (Some(user), has[user] + worth[user][chain]),
            None => has[user] = f64::INFINITY,
        }
    }
    let aim =
        |(elements, taker): (_, Option<usize>)| Aim { user: members[taker.unwrap_or(0)], elements };
    Ok(subarrays.into_iter().zip(taker).map(aim).collect())
}

/// The `others`, each with the interference over its noise that the beams `own` would bring it at equal powers,
/// and the most disturbed first. `seen` is from the platform of those beams.
fn by_disturbance(seen: &Targets, own: &[Aim], others: &[usize]) -> Vec<(usize, f64)> {
    let weights_of = |aim: &Aim| -> Vec<(u32, Complex64)> {
        let phases = seen.matched_phases(aim.user, &aim.elements);
        aim.elements.iter().copied().zip(phases.into_iter().map(Complex64::cis)).collect()
    };
    let beams: Vec<_> = own.iter().filter(|_| !others.is_empty()).map(weights_of).collect();
    let disturbance = |&user: &usize| {
        let (waves, path) = (seen.steering(user), seen.reception(user, &seen.ray(user)));
        let power = |taps: &Vec<(u32, Complex64)>| {
            let field: Complex64 = taps.iter().map(|&(m, weight)| waves[m as usize] * weight).sum();
            field.norm_sqr() / taps.len() as f64
        };
        beams.iter().map(power).sum::<f64>() * path.coherent / path.noise_w
    };
    let all: Vec<f64> = others.par_iter().map(disturbance).collect();
    let each_w = seen.settings.total_power_w(own.len()) / own.len() as f64;
    let order = strongest(&all, all.len()).into_iter().map(|at| at as usize);
    order.filter(|&at| all[at] > 0.0).map(|at| (others[at], all[at] * each_w)).collect()
}

/// So many `chains` under `full`, for a platform's own `members` while the `others` are on. `first` has
/// Algorithm 1's elements.
fn aim_freely(
    (targets, seen): (&Targets, &Targets),
    first: &Selection,
    (members, others): (&[usize], &[usize]),
    chains: usize,
) -> Vec<Aim> {
    let own = |&user: &usize| Aim { user, elements: first.elements[user].to_vec() };
    let mut aims: Vec<Aim> = members.iter().take(chains).map(own).collect();
    let (size, spare) = (targets.settings.selection.most_elements(), chains - aims.len());
    let disturbed = by_disturbance(seen, &aims, others);
    let toward =
        |&(user, _): &(usize, f64)| Aim { user, elements: strongest(&seen.gains(user), size) };
    let (loud, faint) = disturbed.split_at(disturbed.partition_point(|other| other.1 > LOUD));
    aims.par_extend(loud[..loud.len().min(spare)].par_iter().map(toward));

    let rounds = (chains - aims.len()).div_ceil(members.len());
    // Each user's elements from the strongest on, as far as they have any gain. Past the last they begin again.
    let ranked = |&user: &usize| {
        let (mut gains, mut order) = (targets.gains(user), first.elements[user].to_vec());
        let path = targets.reception(user, &targets.ray(user));
        let snr = mean_root(&gains, &order).powi(2) * path.signal / path.noise_w;
        order.iter().for_each(|&m| gains[m as usize] = 0.0);
        let next = strongest(&gains, size.saturating_mul(rounds)).into_iter();
        order.extend(next.filter(|&m| gains[m as usize] > 0.0));
        (snr, user, order)
    };
    let mut orders: Vec<_> = members.par_iter().map(ranked).collect();
    orders.sort_by(|a, b| a.0.total_cmp(&b.0));
    for round in 1..=rounds {
        let next = |(_, user, order): &(f64, usize, Vec<u32>)| {
            let block = (round * size..).take(size).map(|rank| order[rank % order.len()]);
            Aim { user: *user, elements: block.collect() }
        };
        aims.extend(orders.iter().map(next).take(chains - aims.len()));
        if round == WIDENINGS {
            aims.extend(faint.iter().take(chains - aims.len()).map(toward));
        }
    }
    aims
}

/// Moves the elements of `aims` so that none has more than `limit` chains. A chain would rather keep its own
/// elements than take any other.
fn keep_limit(gains: Vec<Vec<f64>>, aims: &mut [Aim], limit: usize) {
    let wish = |(mut gains, aim): (Vec<f64>, &Aim)| {
        let weakest = aim.elements.iter().map(|&m| gains[m as usize]).fold(f64::MAX, f64::min);
        let own: Vec<f64> = aim.elements.iter().map(|&m| gains[m as usize]).collect();
        gains.iter_mut().for_each(|gain| *gain = gain.min(weakest));
        aim.elements.iter().zip(own).for_each(|(&m, gain)| gains[m as usize] = gain);
        gains
    };
    let wishes: Vec<Vec<f64>> = gains.into_iter().zip(&*aims).map(wish).collect();
    let mut chosen: Vec<Vec<u32>> = aims.iter().map(|aim| aim.elements.clone()).collect();
    within_limit(&wishes, &mut chosen, limit);
    aims.iter_mut().zip(chosen).for_each(|(aim, elements)| aim.elements = elements);
}

/// The chains of the platform that serves `members`, each with its amplitudes if there is a taper. `others` are
/// the users of other platforms whom it is to spare, and `first` has Algorithm 1's elements for every beam.
pub(crate) fn aimed(
    method: SelectionMethod,
    targets: &Targets,
    first: &Selection,
    (members, others): (&[usize], &[usize]),
) -> Result<Vec<(Taps, Vec<f64>)>> {
    let (settings, platform) = (targets.settings, targets.platform(members[0]));
    let chains = settings.wired_chains().unwrap_or(members.len());
    targets.seen_from(platform, false, |seen| {
        // A gain table holds only the paths to a platform's own users.
        let view = |user: usize| if targets.platform(user) == platform { targets } else { seen };
        let mut aims = match settings.array.wiring {
            Wiring::Subarrays => aim_subarrays(targets, members)?,
            Wiring::Full | Wiring::PerUser => {
                let wanted = chains.saturating_mul(settings.selection.most_elements());
                check_limit(settings, targets.channel.len(), chains, wanted)?;
                aim_freely((targets, seen), first, (members, others), chains)
            }
        };
        let gains =
            |aims: &[Aim]| Vec::from_iter(aims.iter().map(|aim| view(aim.user).gains(aim.user)));
        let limit = settings.selection.max_users_per_element;
        if let Some(limit) = limit.filter(|_| settings.array.wiring == Wiring::Full) {
            keep_limit(gains(&aims), &mut aims, limit);
        }
        if method == SelectionMethod::InterferenceAware {
            let own = &members[..members.len().min(chains)];
            let mut chosen: Vec<Vec<u32>> = aims.iter().map(|aim| aim.elements.clone()).collect();
            aware::improve(targets, own, &gains(&aims[..own.len()]), &mut chosen);
            aims.iter_mut().zip(chosen).for_each(|(aim, elements)| aim.elements = elements);
        }
        let chain = |Aim { user, elements }: Aim| {
            let (view, mut amplitudes) = (view(user), Vec::new());
            if settings.selection.taper_db > 0.0 {
                amplitudes = taper::amplitudes(view, view.ray(user).direction, &elements);
            }
            (
                elements.iter().copied().zip(view.matched_phases(user, &elements)).collect(),
                amplitudes,
            )
        };
        Ok(aims.into_par_iter().map(chain).collect())
    })
}

/// Calls `each` for every beam with the elements that it would have alone, on all of its platform's chains, and
/// with their amplitudes. The squares of those add up to its |F|² at unit norm.
pub fn alone<T: Send>(
    targets: &Targets,
    each: impl Fn(Vec<u32>, Vec<f64>) -> T + Sync,
) -> Result<Vec<T>> {
    let (settings, size) = (targets.settings, targets.settings.selection.most_elements());
    let fixed =
        (settings.array.wiring == Wiring::Subarrays).then(|| subarrays(targets)).transpose()?;
    let of_beam = |beam: usize| {
        let gains = targets.gains(beam);
        let chains = fixed.as_ref().map(Cow::Borrowed).unwrap_or_else(|| {
            let order =
                strongest(&gains, size.saturating_mul(settings.wired_chains().unwrap_or(1)));
            Cow::Owned(order.chunks(size).map(<[u32]>::to_vec).collect())
        });
        let amplitudes = chains.iter().flat_map(|own| vec![mean_root(&gains, own); own.len()]);
        each(chains.concat(), amplitudes.collect())
    };
    Ok((0..targets.points.len()).into_par_iter().map(of_beam).collect())
}

/// What each beam would radiate [`alone`], with its phases left to be derived.
pub fn lone_beams(targets: &Targets) -> Result<Analog> {
    let unit = |elements, sizes: Vec<f64>| {
        let norm = sizes.iter().map(|size| size * size).sum::<f64>().sqrt().max(1e-300);
        (elements, Vec::from_iter(sizes.into_iter().map(|size| size / norm)))
    };
    let (elements, amplitudes): (Vec<Vec<u32>>, Vec<_>) = alone(targets, unit)?.into_iter().unzip();
    let mut analog =
        Analog::from(Selection { elements: Ragged::from_iter(elements), phase_rad: None });
    analog.amplitude = Some(Ragged::from_iter(amplitudes));
    Ok(analog)
}
