//! Centres for groups of people, by Lloyd's k-means. Nothing in it is drawn at random.

use haps_tables::Points;

use crate::drops::collect;

const MOST_ROUNDS: usize = 40;

fn squared([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> f64 {
    (ax - bx).powi(2) + (ay - by).powi(2)
}

/// Up to `count` centres with a low sum, over the people, of the squared distance to the nearest.
/// There are fewer if the people stand in fewer places. A place without a population counts as one.
pub(crate) fn centres(places: &Points, count: usize) -> Vec<[f64; 2]> {
    let people = |place: usize| places.population.as_ref().map_or(1.0, |all| all[place]);
    let mut centres: Vec<[f64; 2]> = Vec::new();
    // Each next one starts where the people are worst off.
    let mut nearest = vec![f64::MAX.sqrt(); places.len()];
    while centres.len() < count {
        let need = |place: usize| people(place) * nearest[place];
        let neediest = (0..places.len()).rev().max_by(|&a, &b| need(a).total_cmp(&need(b)));
        let Some(at) = neediest.filter(|&place| need(place) > 0.0).map(|place| places.xy(place))
        else {
            break;
        };
        nearest
            .iter_mut()
            .enumerate()
            .for_each(|(place, least)| *least = least.min(squared(places.xy(place), at)));
        centres.push(at);
    }
    let mut homes = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let now = places.nearest(&collect(centres.iter().copied()));
        if now == homes || centres.is_empty() {
            break;
        }
        homes = now;
        let mut sums = vec![[0.0; 3]; centres.len()];
        for (place, &home) in homes.iter().enumerate() {
            let ([x, y], weight) = (places.xy(place), people(place));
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
