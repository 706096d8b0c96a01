//! Users who share beams: which beam each joins, and how a beam's time is shared.

use haps_gain::{Reception, Targets, Weights};
use haps_scenario::Settings;
use haps_scenario::settings::Association;
use haps_tables::{Assignment, Claim, Points, Power, Ragged, serve_cheapest_first};

use crate::fleet::listen_at;

/// The active users at each of `places`, if a place is not one user.
pub fn active_users(settings: &Settings, places: &Points) -> Option<Vec<f64>> {
    let fraction = settings.active_share()?;
    Some(places.population.as_ref()?.iter().map(|people| people * fraction).collect())
}

/// For each of `users`, the greatest S β² / σ² among the beams `candidates`, with that beam, the lowest
/// of equals, and its own scattered power over σ². All are for one watt. `weights` has every beam's.
pub(crate) fn strongest_beams(
    users: &Targets,
    beams: &Assignment,
    weights: &Weights,
    candidates: &[usize],
) -> Vec<Strongest> {
    let points: Vec<usize> = (0..users.points.len()).collect();
    let mut best =
        vec![
            Strongest { beam: candidates.first().copied().unwrap_or(0), ..Strongest::default() };
            points.len()
        ];
    for (platform, places) in beams.by_platform(candidates) {
        let own: Vec<usize> = places.iter().map(|&place| candidates[place]).collect();
        let weights = weights.radiated(&own, None, users.channel.len());
        let found = users.seen_from(platform, false, |users| {
            listen_at(users, &points, &weights, |_, reception: &Reception, arrivals, lane| {
                let coherent = |at: usize| arrivals[at].coherent[lane];
                let at = (0..own.len())
                    .fold(0, |best, at| if coherent(at) > coherent(best) { at } else { best });
                let scattered = reception.coupling(0.0, arrivals[at].incoherent[lane], true);
                Strongest {
                    beam: own[at],
                    signal: reception.signal * coherent(at) / reception.noise_w,
                    scattered: scattered / reception.noise_w,
                }
            })
        });
        for (best, found) in best.iter_mut().zip(found) {
            if found.signal > best.signal || (found.signal == best.signal && found.beam < best.beam)
            {
                *best = found;
            }
        }
    }
    best
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Strongest {
    pub beam: usize,
    pub signal: f64,
    pub scattered: f64,
}

/// `beams`, with each of `users` on one of the beams `candidates`, by `beams.association`. `weights`
/// gives every beam's as it radiates, and `targets` has where each aims.
pub fn associate(
    users: &Targets,
    targets: &Points,
    beams: Assignment,
    weights: &dyn Fn() -> Weights,
    candidates: &[usize],
) -> Assignment {
    let serving = match users.settings.beams.association {
        Association::Nearest => {
            let nearest = users.points.nearest(&targets.subset(candidates.iter().copied()));
            nearest.into_iter().map(|place| candidates[place]).collect()
        }
        Association::Strongest => strongest_beams(users, &beams, &weights(), candidates)
            .iter()
            .map(|found| found.beam)
            .collect(),
    };
    beams.serving(serving)
}

/// What each of `users` gets for one watt of each beam, over the noise: its own beam's signal, and a
/// row with every beam's interference, which is 0 for those in other slots.
pub fn couple_users(
    users: &Targets,
    assignment: &Assignment,
    weights: &Weights,
) -> (Vec<f64>, Ragged<f32>) {
    let (count, beams, slot) = (users.points.len(), weights.0.len(), &assignment.schedule().slot);
    let (mut signal, mut rows) = (vec![0.0; count], vec![0.0; count * beams]);
    let (points, all): (Vec<usize>, Vec<usize>) = ((0..count).collect(), (0..beams).collect());
    for (platform, own) in assignment.by_platform(&all) {
        let weights = weights.radiated(&own, None, users.channel.len());
        let found = users.seen_from(platform, false, |users| {
            listen_at(users, &points, &weights, |user, reception: &Reception, arrivals, lane| {
                let (serving, mut signal) = (assignment.beam_of(user), 0.0);
                let mut row = Vec::with_capacity(own.len());
                for (&beam, arrival) in own.iter().zip(arrivals) {
                    let (coherent, incoherent) = arrival.at(lane);
                    signal += if beam == serving {
                        reception.signal * coherent / reception.noise_w
                    } else {
                        0.0
                    };
                    let leak = reception.coupling(coherent, incoherent, beam == serving)
                        / reception.noise_w;
                    row.push(if slot[beam] == slot[serving] { leak as f32 } else { 0.0 });
                }
                (signal, row)
            })
        });
        for (user, (own_signal, row)) in found.into_iter().enumerate() {
            signal[user] += own_signal;
            own.iter().zip(row).for_each(|(beam, leak)| rows[user * beams + beam] = leak);
        }
    }
    (signal, Ragged::even(rows, beams))
}

/// The share of time that each of `users` gets, at its spectral `efficiency`. A user whose efficiency
/// is 0 takes none.
pub(crate) fn time_shares(
    users: &Targets,
    assignment: &Assignment,
    power: &Power,
    efficiency: &[f64],
) -> Vec<f64> {
    let (settings, active) = (users.settings, active_users(users.settings, users.points));
    let active_at = |user: usize| active.as_ref().map_or(1.0, |active| active[user]);
    let mut shares = vec![0.0; efficiency.len()];
    for (beam, own) in assignment.users_by_beam(efficiency.len()).iter().enumerate() {
        let time = power.time_share(beam);
        let Some(target_mbps) = settings.target_mbps().filter(|_| settings.serves_most()) else {
            let served = || own.iter().copied().filter(|&user| efficiency[user] > 0.0);
            let sharers = served().map(active_at).sum::<f64>().max(1.0);
            served().for_each(|user| shares[user] = time / sharers);
            continue;
        };
        let claim = |&user: &usize| Claim {
            ratio: settings.link.bandwidth_mhz * efficiency[user] * time / target_mbps,
            active_users: active_at(user),
        };
        let claims: Vec<Claim> = own.iter().map(claim).collect();
        for ((&user, claim), ratio) in own.iter().zip(&claims).zip(serve_cheapest_first(&claims)) {
            shares[user] = if ratio > 0.0 { time * ratio / claim.ratio } else { 0.0 };
        }
    }
    shares
}
