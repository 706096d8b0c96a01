//! Centres for groups of people, by Lloyd's k-means. Nothing in it is drawn at random.

use haps_tables::Points;

use crate::drops::collect;

const MOST_ROUNDS: usize = 40;
const CANDIDATES: usize = 8;

fn squared([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> f64 {
    (ax - bx).powi(2) + (ay - by).powi(2)
}

/// A place without a population counts as one person.
fn people(places: &Points, place: usize) -> f64 {
    places.population.as_ref().map_or(1.0, |all| all[place])
}

/// Up to `count` of the places, as greedy k-means++ takes them: each is the best of some candidates,
/// which are spread evenly over the cost that is left.
fn first_centres(places: &Points, count: usize) -> Vec<[f64; 2]> {
    let all = || 0..places.len();
    let beyond_all =
        1.0 + 4.0 * all().map(|place| squared(places.xy(place), [0.0; 2])).fold(0.0, f64::max);
    let (mut centres, mut nearest) = (Vec::new(), vec![beyond_all; places.len()]);
    while centres.len() < count {
        let mut total = 0.0;
        let running = |place: usize| {
            total += people(places, place) * nearest[place];
            total
        };
        let below: Vec<f64> = all().map(running).collect();
        let candidate = |at: usize| {
            below.partition_point(|&cost| cost < total * (at as f64 + 0.5) / CANDIDATES as f64)
        };
        let cost_with = |at: [f64; 2]| {
            all()
                .map(|place| {
                    people(places, place) * nearest[place].min(squared(places.xy(place), at))
                })
                .sum::<f64>()
        };
        let tried = (0..CANDIDATES).filter(|_| total > 0.0).map(|at| places.xy(candidate(at)));
        let Some((_, best)) =
            tried.map(|at| (cost_with(at), at)).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            break;
        };
        all()
            .for_each(|place| nearest[place] = nearest[place].min(squared(places.xy(place), best)));
        centres.push(best);
    }
    centres
}

/// Up to `count` centres with a low sum, over the people, of the squared distance to the nearest.
/// There are fewer if the people stand in fewer places.
pub(crate) fn centres(places: &Points, count: usize) -> Vec<[f64; 2]> {
    let mut centres = first_centres(places, count);
    let mut homes = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let now = places.nearest(&collect(centres.iter().copied()));
        if now == homes || centres.is_empty() {
            break;
        }
        homes = now;
        let mut sums = vec![[0.0; 3]; centres.len()];
        for (place, &home) in homes.iter().enumerate() {
            let ([x, y], weight) = (places.xy(place), people(places, place));
            sums[home] =
                [sums[home][0] + weight * x, sums[home][1] + weight * y, sums[home][2] + weight];
        }
        for (centre, [x, y, weight]) in centres.iter_mut().zip(sums).filter(|(_, sum)| sum[2] > 0.0)
        {
            *centre = [x / weight, y / weight];
        }
    }
    centres
}
