//! The most total gain under a limit on each element's beams.
//!
//! This is a transportation problem, solved exactly by successive shortest paths. Algorithm 1 is the
//! optimum with no limit. Each excess connection is then moved along the cheapest chain of beams that
//! each give up one element and take another, ending at an element with room.

/// Changes `chosen`, the strongest elements of each beam, so that no element is in more than `limit`
/// beams and the sum of `gains[beam][element]` is greatest. The beams must fit.
pub fn within_limit(gains: &[Vec<f64>], chosen: &mut [Vec<u32>], limit: usize) {
    let elements = gains.first().map_or(0, Vec::len);
    let mut holders = vec![Vec::new(); elements];
    // The gain on offer to each beam; −∞ for an element that it has.
    let mut offers = gains.to_vec();
    let mut margins = Vec::new();
    for (beam, own) in chosen.iter().enumerate() {
        for &m in own {
            holders[m as usize].push(beam);
            offers[beam][m as usize] = f64::NEG_INFINITY;
        }
        margins.push(own.iter().map(|&m| gains[beam][m as usize]).fold(f64::INFINITY, f64::min));
    }
    let mut market = Market { gains, limit, holders, offers, margins, prices: vec![0.0; elements] };
    // One connection from each element in turn, so that prices rise evenly and chains stay short.
    let mut over: Vec<usize> = (0..elements).collect();
    while !over.is_empty() {
        over.retain(|&element| market.holders[element].len() > limit && market.relieve(element));
    }
    chosen.iter_mut().for_each(Vec::clear);
    for (element, beams) in (0..).zip(&market.holders) {
        beams.iter().for_each(|&beam| chosen[beam].push(element));
    }
}

/// An assignment with its dual: a beam holds an element if gain − price is above its margin.
struct Market<'a> {
    gains: &'a [Vec<f64>],
    limit: usize,
    holders: Vec<Vec<usize>>,
    offers: Vec<Vec<f64>>,
    margins: Vec<f64>,
    /// Zero on every element with room.
    prices: Vec<f64>,
}

impl Market<'_> {
    /// Moves one connection away from `start`, by Dijkstra's search over the beams. False if no
    /// element with room can be reached.
    fn relieve(&mut self, start: usize) -> bool {
        let (beams, elements) = (self.margins.len(), self.prices.len());
        // The cost of reaching each element and beam, and the step that reached it.
        let (mut element_cost, mut taken_by) = (vec![f64::INFINITY; elements], vec![0; elements]);
        let (mut beam_cost, mut gives_up) = (vec![f64::INFINITY; beams], vec![0; beams]);
        let mut settled = vec![false; beams];
        let (mut best, mut end) = (f64::INFINITY, None);
        let mut reached = vec![start];
        element_cost[start] = 0.0;
        loop {
            for element in reached.drain(..).filter(|&element| element_cost[element] < best) {
                for &beam in self.holders[element].iter().filter(|&&beam| !settled[beam]) {
                    let loss =
                        (self.gains[beam][element] - self.prices[element] - self.margins[beam])
                            .max(0.0);
                    if element_cost[element] + loss < beam_cost[beam] {
                        (beam_cost[beam], gives_up[beam]) = (element_cost[element] + loss, element);
                    }
                }
            }
            let open = (0..beams).filter(|&beam| !settled[beam] && beam_cost[beam] < best);
            let Some(beam) = open.min_by(|&a, &b| beam_cost[a].total_cmp(&beam_cost[b])) else {
                break;
            };
            settled[beam] = true;
            let (base, margin) = (beam_cost[beam], self.margins[beam]);
            for (element, (offer, price)) in self.offers[beam].iter().zip(&self.prices).enumerate()
            {
                let cost = base + (margin + price - offer).max(0.0);
                if cost < best && cost < element_cost[element] {
                    (element_cost[element], taken_by[element]) = (cost, beam);
                    match self.holders[element].len() < self.limit {
                        true => (best, end) = (cost, Some(element)),
                        false => reached.push(element),
                    }
                }
            }
        }
        let Some(mut element) = end else { return false };
        self.prices
            .iter_mut()
            .zip(&element_cost)
            .for_each(|(price, cost)| *price += (best - cost).max(0.0));
        self.margins
            .iter_mut()
            .zip(&beam_cost)
            .for_each(|(margin, cost)| *margin -= (best - cost).max(0.0));
        while element != start {
            let beam = taken_by[element];
            self.holders[element].push(beam);
            self.offers[beam][element] = f64::NEG_INFINITY;
            element = gives_up[beam];
            self.holders[element].retain(|&holder| holder != beam);
            self.offers[beam][element] = self.gains[beam][element];
        }
        true
    }
}
