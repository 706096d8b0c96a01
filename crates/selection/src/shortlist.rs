//! Pruning by direction.
//!
//! The directions below the array are cut into small cells. Over one cell, each element's gain has
//! a least and a greatest value. An element whose best is below the worst of enough others can
//! never be chosen there, which leaves little more than the winners.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::OnceLock;

use haps_gain::{Channel, Pattern, RadialPattern, Ray};
use haps_inputs::NO_GAIN_DBI;
use haps_numerics::{Real, dot};

use crate::rank::Ranking;

/// Cells along each side of the stereographic square around the lower half of the sphere.
const CELLS: usize = 96;
/// Bounding a pattern that is not radial over a cell takes as long as several beams would with no
/// list, so it pays only from so many beams.
const MANY_BEAMS: usize = 25_000;
/// After so many moves of a bar, a ranking is sooner done.
const MOST_MOVES: usize = 24;

pub(crate) struct Shortlists<'a> {
    channel: Cow<'a, Channel>,
    count: usize,
    all_face_apart: bool,
    /// Every element that could win anywhere.
    eligible: Shortlist,
    cells: Vec<OnceLock<Box<Shortlist>>>,
}

/// Elements in rising order, with their boresights side by side.
pub(crate) struct Shortlist {
    elements: Vec<u32>,
    boresight: [Vec<f64>; 3],
    /// Whether the winners' gains usually differ, so that their cosines are worth ranking first.
    seldom_ties: bool,
}

impl Shortlist {
    fn of(elements: Vec<u32>, channel: &Channel) -> Self {
        let part = |axis: &Vec<f64>| {
            let mut part: Vec<f64> = elements.iter().map(|&m| axis[m as usize]).collect();
            // Whole vectors, so that the kernel has no slow tail.
            part.resize(elements.len().next_multiple_of(32), 0.0);
            part
        };
        Self {
            boresight: channel.elements.boresight.each_ref().map(part),
            elements,
            seldom_ties: false,
        }
    }

    /// The `count` strongest along `ray`, the strongest first.
    pub fn strongest<'r>(
        &'r self,
        channel: &Channel,
        ray: &Ray,
        count: usize,
        ranking: &'r mut Ranking,
    ) -> impl Iterator<Item = u32> + 'r {
        match channel.pattern {
            Pattern::Paper(radial) => channel.simd.run(
                #[inline(always)]
                || self.rank_radial(radial, ray.direction, count, ranking),
            ),
            _ => {
                channel.gains_of(ray, &self.elements, &mut ranking.gains);
                channel.simd.run(
                    #[inline(always)]
                    || ranking.rank(count),
                );
            }
        }
        ranking.order.iter().map(|&place| self.elements[place as usize])
    }

    /// Fills `chosen` with the `count` strongest along `ray`, in rising order of their numbers. Returns false if
    /// that takes a ranking: under another pattern, or where the last place may be tied.
    ///
    /// The winners are those whose cosine passes a bar. That starts where `ranking` left it for the last ray,
    /// which on a map is a neighbour, and moves by one element at a time.
    pub fn winners(
        &self,
        channel: &Channel,
        ray: &Ray,
        count: usize,
        ranking: &mut Ranking,
        chosen: &mut Vec<u32>,
    ) -> bool {
        if !self.seldom_ties || count >= self.elements.len() {
            return false;
        }
        let ([x, y, z], Ranking { gains: cosines, bar, .. }) = (&self.boresight, ranking);
        cosines.resize(x.len(), 0.0);
        channel.simd.run(
            #[inline(always)]
            || {
                for (cosine, ((&x, &y), &z)) in cosines.iter_mut().zip(x.iter().zip(y).zip(z)) {
                    *cosine = dot([x, y, z], ray.direction).at_least(0.0) + 0.0;
                }
                let Some([_, last]) = (0..MOST_MOVES)
                    .find_map(
                        #[inline(always)]
                        |_| {
                            let (above, around @ [next, last]) = about_bar(cosines, *bar);
                            *bar = match above.cmp(&count) {
                                Ordering::Greater => last,
                                Ordering::Less => next.next_down(),
                                Ordering::Equal => next.midpoint(last),
                            };
                            (above == count).then_some(around)
                        },
                    )
                    .filter(|[next, last]| last - next > 1e-12)
                else {
                    return false;
                };
                chosen.clear();
                for (elements, cosines) in self.elements.chunks(64).zip(cosines.chunks(64)) {
                    let wins = |(at, &cosine): (usize, &f64)| u64::from(cosine >= last) << at;
                    let mut winners =
                        cosines.iter().enumerate().map(wins).fold(0, |all, own| all | own);
                    chosen.extend((0..winners.count_ones()).map(|_| {
                        let at = winners.trailing_zeros() as usize;
                        winners &= winners - 1;
                        elements[at]
                    }));
                }
                true
            },
        )
    }

    #[inline(always)]
    fn rank_radial(
        &self,
        radial: RadialPattern,
        direction: [f64; 3],
        count: usize,
        ranking: &mut Ranking,
    ) {
        let [x, y, z] = &self.boresight;
        for by_cosine in [true, false].into_iter().skip(usize::from(!self.seldom_ties)) {
            ranking.gains.resize(x.len(), 0.0);
            let least = if by_cosine { 0.0 } else { -1.0 };
            for (gain, ((&x, &y), &z)) in ranking.gains.iter_mut().zip(x.iter().zip(y).zip(z)) {
                *gain = dot([x, y, z], direction).at_least(least);
            }
            if !by_cosine {
                radial.gains_in_place(&mut ranking.gains);
            }
            ranking.gains.truncate(self.elements.len());
            ranking.rank(count);
            // Cosines that differ by more than rounding are in the order of their gains.
            if by_cosine && ranking.falls_clearly(count) {
                break;
            }
        }
    }
}

/// How many of `cosines` are above `bar`; the greatest that is not, and the least that is. None is negative, so
/// they compare as their bits do, which runs in lanes.
#[inline(always)]
fn about_bar(cosines: &[f64], bar: f64) -> (usize, [f64; 2]) {
    let bar = bar.to_bits() as i64;
    let (mut above, mut next, mut last) = (0, 0, 2f64.to_bits() as i64);
    for cosine in cosines {
        let bits = cosine.to_bits() as i64;
        above += usize::from(bits > bar);
        next = next.max(if bits > bar { 0 } else { bits });
        last = last.min(if bits > bar { bits } else { i64::MAX });
    }
    (above, [next, last].map(|bits| f64::from_bits(bits as u64)))
}

impl<'a> Shortlists<'a> {
    /// Lists that hold the `count` strongest in every direction, if the pattern allows them.
    pub fn new(channel: Cow<'a, Channel>, count: usize) -> Option<Self> {
        if !matches!(channel.pattern, Pattern::Paper(_)) && !channel.has_bounds() {
            return None;
        }
        // Of the elements that face one way, only the first `count` can win a tie.
        let mut facing: HashMap<[u64; 3], usize> = HashMap::with_capacity(channel.len());
        let eligible = (0..channel.len()).filter(|&m| channel.working[m] > 0.0).filter(|&m| {
            let earlier =
                facing.entry(channel.elements.boresight_of(m).map(f64::to_bits)).or_default();
            *earlier += 1;
            *earlier <= count
        });
        let eligible = Shortlist::of(eligible.map(|m| m as u32).collect(), &channel);
        let cells = (0..CELLS * CELLS).map(|_| OnceLock::new()).collect();
        (eligible.elements.len() >= count).then_some(Self {
            channel,
            count,
            all_face_apart: facing.len() == eligible.elements.len(),
            eligible,
            cells,
        })
    }

    /// Whether these are the lists of `channel`, whose failed elements may differ.
    pub fn suit(&self, channel: &Channel) -> bool {
        self.channel.working == channel.working
    }

    /// Whether making the lists for so many beams takes less time than it saves.
    pub fn pay_for(&self, beams: usize) -> bool {
        beams >= MANY_BEAMS || !self.channel.has_bounds()
    }

    /// The list for `ray`, or `None` where every element must be looked at.
    pub fn toward(&self, ray: &Ray) -> Option<&Shortlist> {
        let [x, y, z] = ray.direction;
        if z > 0.0 || !ray.is_visible() {
            return None;
        }
        let cell = [x, y]
            .map(|part| (((part / (1.0 - z) + 1.0) * CELLS as f64 / 2.0) as usize).min(CELLS - 1));
        let list = self.cells[cell[1] * CELLS + cell[0]].get_or_init(|| Box::new(self.build(cell)));
        (!list.elements.is_empty()).then_some(list)
    }

    /// Empty if a winner in this cell may be dark: ties among the dark include the failed.
    fn build(&self, cell: [usize; 2]) -> Shortlist {
        let step = 2.0 / CELLS as f64;
        let [a, b] = cell.map(|index| (index as f64 + 0.5) * step - 1.0);
        let (squared, half_diagonal) = (a * a + b * b, step / 2f64.sqrt());
        let centre = [2.0 * a, 2.0 * b, squared - 1.0].map(|part| part / (1.0 + squared));
        // The projection stretches most at the cell's innermost point. The rest covers rounding,
        // and boresights stored in single precision.
        let radius =
            2.0 * half_diagonal / (1.0 + (squared.sqrt() - half_diagonal).max(0.0).powi(2)) + 2e-3;

        match self.channel.pattern {
            Pattern::Paper(radial) => self.by_angle(radial, centre, radius),
            _ => Shortlist::of(self.by_bounds(centre, radius), &self.channel),
        }
    }

    /// The elements that can win within `radius` of `centre`, by the bounds of their gains.
    fn by_bounds(&self, centre: [f64; 3], radius: f64) -> Vec<u32> {
        let bounds = self.channel.bounds_dbi(centre, radius, &self.eligible.elements);
        let least: Vec<f64> = bounds.iter().map(|bounds| bounds[0]).collect();
        let bar = nth_greatest(&least, self.count) - 1e-9;
        let all = self.eligible.elements.iter().zip(bounds).filter(|_| bar > NO_GAIN_DBI);
        all.filter(|(_, bounds)| bounds[1] >= bar).map(|(m, _)| *m).collect()
    }

    /// The shortlist by the elements' angles from `centre`, for a gain that only falls with the
    /// angle.
    fn by_angle(&self, radial: RadialPattern, centre: [f64; 3], radius: f64) -> Shortlist {
        let [x, y, z] = &self.eligible.boresight;
        let mut cosines = vec![0.0; self.eligible.elements.len()];
        self.channel.simd.run(
            #[inline(always)]
            || {
                for (cosine, ((&x, &y), &z)) in cosines.iter_mut().zip(x.iter().zip(y).zip(z)) {
                    *cosine = dot([x, y, z], centre);
                }
            },
        );
        let last_winner = nth_greatest(&cosines, self.count).clamp(-1.0, 1.0).acos();
        let (floor, edge) = (radial.floor_cosine().acos(), std::f64::consts::FRAC_PI_2);
        let [sure_to_lose, off_floor, may_be_lit, surely_lit] =
            [last_winner + 2.0 * radius, floor + radius, edge + radius, edge - radius]
                .map(f64::cos);
        let all = self.eligible.elements.iter().zip(&cosines);
        let is_above_floor = last_winner + radius < floor;
        let elements = if is_above_floor {
            all.filter(|(_, cosine)| **cosine >= sure_to_lose).map(|(m, _)| *m).collect()
        } else if last_winner + radius < edge {
            // Gains at the floor tie, so the first `count` that are surely lit beat the rest there.
            let mut lit = 0;
            let wins = |&(_, &cosine): &(&u32, &f64)| {
                let early = lit < self.count;
                lit += usize::from(cosine > surely_lit);
                cosine >= off_floor || (early && cosine >= may_be_lit)
            };
            all.filter(wins).map(|(m, _)| *m).collect()
        } else {
            Vec::new()
        };
        Shortlist {
            seldom_ties: is_above_floor && self.all_face_apart,
            ..Shortlist::of(elements, &self.channel)
        }
    }
}

/// The `count`-th greatest of `values`. A sample gives a bar that few pass, and only those are ranked.
fn nth_greatest(values: &[f64], count: usize) -> f64 {
    let nth = |mut values: Vec<f64>, count: usize| {
        (values.len() >= count)
            .then(|| *values.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1)
    };
    let bar = nth(values.iter().step_by(11).copied().collect(), count / 6 + 3);
    let among_few = bar
        .and_then(|bar| nth(values.iter().copied().filter(|&value| value >= bar).collect(), count));
    among_few.or_else(|| nth(values.to_vec(), count)).unwrap_or(-1.0)
}
