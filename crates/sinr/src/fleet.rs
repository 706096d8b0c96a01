//! Beams from several platforms at one point. Each comes along its own platform's path, so its
//! power counts over the noise that is referred to that platform.

use haps_duality::FieldCache;
use haps_gain::{Arrival, Field, LANES, Ray, Reception, Targets, Weights, Workspace};
use haps_tables::{Assignment, Coupling, Ragged};
use rayon::prelude::*;

use crate::OnAir;
use crate::radiating::Radiating;

/// What `listen` makes of the beams `weights` at each of `points`, which it is told by place.
pub(crate) fn listen_at<T: Send>(
    actual: &Targets,
    points: &[usize],
    weights: &Weights,
    listen: impl Fn(usize, &Reception, &[Arrival], usize) -> T + Sync,
) -> Vec<T> {
    let field =
        Field::<f64>::new(actual.channel, weights, Reception::needs_phases(actual.settings));
    let of_block = |work: &mut Workspace<f64>, (block, points): (usize, &[usize])| -> Vec<T> {
        let rays: Vec<Ray> = points.iter().map(|&point| actual.ray(point)).collect();
        field.evaluate_at(&Targets { stored: None, ..*actual }, points, &rays, work);
        let at = |lane: usize| {
            listen(
                block * LANES + lane,
                &actual.reception(points[lane], &rays[lane]),
                &work.arrivals,
                lane,
            )
        };
        (0..points.len()).map(at).collect()
    };
    points
        .par_chunks(LANES)
        .enumerate()
        .map_init(Workspace::default, of_block)
        .flatten_iter()
        .collect()
}

/// S, C and n among the beams `members`, which are on together, in the direction that the settings name.
/// `radiate` gives those of one platform as they radiate.
pub(crate) fn couple(
    actual: &Targets,
    assignment: &Assignment,
    members: &[usize],
    radiate: &mut dyn FnMut(&[usize]) -> Radiating,
    cache: &FieldCache,
) -> Coupling {
    let platforms = assignment.by_platform(members);
    if let [(only, _)] = platforms[..] {
        let among = |actual: &Targets| radiate(members).among(actual, members, cache);
        return actual.in_direction(actual.seen_from(only, true, among));
    }
    let (count, platform) = (members.len(), assignment.platforms());
    let (mut signal, mut noise_w, mut rows) =
        (vec![0.0; count], vec![0.0; count], vec![0.0; count * count]);
    let beams_at =
        |places: &[usize]| -> Vec<usize> { places.iter().map(|&place| members[place]).collect() };
    for (number, places) in &platforms {
        actual.seen_from(*number, true, |actual| {
            let noise_at = |beam: usize| actual.reception(beam, &actual.ray(beam)).noise_w;
            places.iter().for_each(|&k| noise_w[k] = noise_at(members[k]));
        });
    }
    for (number, places) in &platforms {
        let beams = beams_at(places);
        let radiating = radiate(&beams);
        let own = actual.seen_from(*number, true, |actual| radiating.among(actual, &beams, cache));
        for (at, &k) in places.iter().enumerate() {
            signal[k] = own.signal[at];
            places
                .iter()
                .zip(&own.coupling[at])
                .for_each(|(j, &value)| rows[k * count + j] = value);
        }
        let others: Vec<usize> = (0..count).filter(|&k| platform[members[k]] != *number).collect();
        let toward = |actual: &Targets| radiating.toward(actual, &beams_at(&others), cache);
        for (&k, (path_noise_w, row)) in others.iter().zip(actual.seen_from(*number, false, toward))
        {
            let scale = noise_w[k] / path_noise_w;
            places.iter().zip(row).for_each(|(j, value)| rows[k * count + j] = scale * value);
        }
    }
    actual.in_direction(Coupling { signal, noise_w, coupling: Ragged::even(rows, count) })
}

/// The signal and the interference at each of `users`, both over the noise, from the beams of `slot`.
pub(crate) fn received(
    actual: &Targets,
    assignment: &Assignment,
    slot: &OnAir,
    users: &[usize],
) -> Vec<[f64; 2]> {
    let mut sums = vec![[0.0; 2]; users.len()];
    for (number, places) in assignment.by_platform(&slot.beams) {
        let both = |at: usize, reception: &Reception, arrivals: &[Arrival], lane: usize| {
            let (mut signal, mut interference) = (0.0, 0.0);
            for (&place, arrival) in places.iter().zip(arrivals) {
                let (serves, (coherent, incoherent)) =
                    (slot.beams[place] == assignment.beam_of(users[at]), arrival.at(lane));
                let power = slot.power_w[place] / reception.noise_w;
                signal += if serves { power * reception.signal * coherent } else { 0.0 };
                interference += power * reception.coupling(coherent, incoherent, serves);
            }
            [signal, interference]
        };
        let weights = slot.weights.radiated(&places, None, actual.channel.len());
        let parts =
            actual.seen_from(number, false, |actual| listen_at(actual, users, &weights, both));
        sums.iter_mut()
            .zip(parts)
            .for_each(|(sum, part)| *sum = [sum[0] + part[0], sum[1] + part[1]]);
    }
    sums
}
