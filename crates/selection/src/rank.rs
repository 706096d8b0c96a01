//! The strongest few of many gains, without a full sort.

use std::cmp::Reverse;

/// Memory that one thread reuses from beam to beam.
#[derive(Default)]
pub(crate) struct Ranking {
    pub gains: Vec<f64>,
    pub order: Vec<u32>,
    /// A cosine that parted the last beam's winners from the rest.
    pub bar: f64,
}

/// The indices of the `count` greatest `gains`, the greatest first and ties to the lowest index.
/// No gain is negative.
pub fn strongest(gains: &[f64], count: usize) -> Vec<u32> {
    // Floats that are not negative sort as their bits do.
    let mut keyed: Vec<_> = gains
        .iter()
        .zip(0u32..)
        .map(|(gain, index)| (Reverse((gain + 0.0).to_bits()), index))
        .collect();
    if count < keyed.len() {
        keyed.select_nth_unstable(count);
        keyed.truncate(count);
    }
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, index)| index).collect()
}

impl Ranking {
    /// The most gains for which counting beats sorting.
    const MOST_COUNTED: usize = 256;
    const LANES: usize = 16;

    /// Whether the first `count` in `order` leave out a gain as great as the last of them. Among
    /// elements with no gain the choice is no matter.
    pub fn is_tied_after(&self, count: usize) -> bool {
        let gain = |place: usize| self.gains[self.order[place] as usize];
        count < self.order.len() && gain(count) > 0.0 && gain(count) == gain(count - 1)
    }

    /// Whether the first `count` in `order` fall from 1 by more than rounding at every step.
    #[inline(always)]
    pub fn falls_clearly(&self, count: usize) -> bool {
        let (mut before, mut is_clear) = (1.0, true);
        for &place in &self.order[..count] {
            is_clear &= before - self.gains[place as usize] > 1e-12;
            before = self.gains[place as usize];
        }
        is_clear
    }

    /// Puts in `order` what [`strongest`] gives for `gains`.
    ///
    /// A gain's rank is the number of greater ones. That is quadratic, but has no branch to
    /// mispredict. Each key is a gain's leading 24 bits over its index, so that keys never tie; a
    /// last pass of insertion settles the gains that differ only further down.
    #[inline(always)]
    pub fn rank(&mut self, count: usize) {
        let (gains, total) = (&self.gains[..], self.gains.len());
        if total > Self::MOST_COUNTED {
            self.order = strongest(gains, count);
            return;
        }
        let mut keys = [0i32; Self::MOST_COUNTED];
        for (index, (key, &gain)) in keys.iter_mut().zip(gains).enumerate() {
            *key = ((gain as f32).to_bits() | 0xff) as i32 - index as i32;
        }
        let keys = &keys[..total.next_multiple_of(Self::LANES)];
        let mut ranks = [0i32; Self::MOST_COUNTED];
        for others in &keys.as_chunks::<8>().0[..total.div_ceil(8)] {
            for (rank, own) in ranks.iter_mut().zip(keys) {
                for other in others {
                    *rank += i32::from(other > own);
                }
            }
        }
        let mut order = [0u8; Self::MOST_COUNTED];
        for (index, &rank) in ranks[..total].iter().enumerate() {
            order[usize::from(rank as u8)] = index as u8;
        }
        for sorted in 1..total {
            let mut at = sorted;
            while at > 0 && gains[usize::from(order[at])] > gains[usize::from(order[at - 1])] {
                order.swap(at, at - 1);
                at -= 1;
            }
        }
        self.order.clear();
        self.order.extend(order[..count].iter().map(|&index| u32::from(index)));
    }
}
