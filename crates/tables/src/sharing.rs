//! How a beam's time is shared out to serve the most people.

/// One place on a beam.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// The rate of a user who has all of the beam's time, over the target.
    pub ratio: f64,
    /// How many active users the place stands for.
    pub active_users: f64,
}

/// Each place's rate over the target: 0, or at least 1.
///
/// The places that need least time for each user are served first, each if it still fits. A place where
/// one user cannot reach the target alone is never served. Those who are served then share the time
/// that is left, at one common multiple of the target, and no user has more than all of it.
pub fn serve_cheapest_first(claims: &[Claim]) -> Vec<f64> {
    let mut order: Vec<usize> =
        (0..claims.len()).filter(|&place| claims[place].ratio >= 1.0).collect();
    order.sort_by(|&a, &b| claims[b].ratio.total_cmp(&claims[a].ratio));
    let mut used = 0.0;
    order.retain(|&place| {
        let need = claims[place].active_users / claims[place].ratio;
        let fits = used + need <= 1.0;
        used += if fits { need } else { 0.0 };
        fits
    });
    let mut ratios = vec![0.0; claims.len()];
    order.into_iter().for_each(|place| ratios[place] = claims[place].ratio.min(used.recip()));
    ratios
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheapest_places_that_fit_share_the_time() {
        let claims = [(2.0, 1.5), (8.0, 2.0), (0.9, 0.01), (4.0, 1.0), (1.25, 0.125)];
        let ratios = serve_cheapest_first(
            &claims.map(|(ratio, active_users)| Claim { ratio, active_users }),
        );
        assert_eq!(ratios, [0.0, 1.0 / 0.6, 0.0, 1.0 / 0.6, 1.25]);
    }
}
