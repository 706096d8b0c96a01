//! The cells of a grid of heights that have no data.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The cells that share a side with `cell`, in a grid of `size` columns and rows.
fn beside(cell: usize, [columns, rows]: [usize; 2]) -> impl Iterator<Item = usize> {
    let (column, row) = (cell % columns, cell / columns);
    let sides = [
        (column > 0, cell.wrapping_sub(1)),
        (column + 1 < columns, cell + 1),
        (row > 0, cell.wrapping_sub(columns)),
        (row + 1 < rows, cell + columns),
    ];
    sides.into_iter().filter(|side| side.0).map(|side| side.1)
}

/// A void is the sea if a tenth of its rim is no higher than this. Beside ground above the highest cliffs it is not.
const SHORE_M: f32 = 100.0;
const CLIFF_M: f32 = 1000.0;

/// A set of a grid's cells, as a bit for each up to the last.
#[derive(Default)]
pub(super) struct Cells(Vec<u64>);

impl Cells {
    pub fn insert(&mut self, cell: usize) {
        self.0.resize(self.0.len().max(cell / 64 + 1), 0);
        self.0[cell / 64] |= 1 << (cell % 64);
    }

    #[inline]
    pub fn has(&self, cell: usize) -> bool {
        self.0.get(cell / 64).is_some_and(|bits| bits >> (cell % 64) & 1 == 1)
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// Cells that are joined by their sides.
pub(super) struct Patch<'a> {
    pub cells: &'a [u32],
    pub reaches_edge: bool,
    /// The heights beside it.
    rim_m: &'a mut [f32],
}

/// Visits each patch of the cells whose height `belongs`.
pub(super) fn patches(
    heights_m: &mut [f32],
    size: [usize; 2],
    belongs: impl Fn(f32) -> bool,
    mut visit: impl FnMut(&mut [f32], Patch),
) {
    let (mut seen, mut cells, mut rim_m) = (Cells::default(), Vec::new(), Vec::new());
    for first in 0..heights_m.len() {
        if !belongs(heights_m[first]) || seen.has(first) {
            continue;
        }
        let (mut done, mut reaches_edge) = (0, false);
        cells.clear();
        rim_m.clear();
        cells.push(first as u32);
        seen.insert(first);
        while let Some(&cell) = cells.get(done) {
            let mut sides = 0;
            for next in beside(cell as usize, size) {
                sides += 1;
                if !belongs(heights_m[next]) {
                    rim_m.push(heights_m[next]);
                } else if !seen.has(next) {
                    seen.insert(next);
                    cells.push(next as u32);
                }
            }
            (done, reaches_edge) = (done + 1, reaches_edge || sides < 4);
        }
        visit(heights_m, Patch { cells: &cells, reaches_edge, rim_m: &mut rim_m });
    }
}

/// Gives a height to each NaN. If the grid `has_void_seas`, a patch that reaches its edge from a low shore is
/// the sea, at 0. Any other cell takes the nearest height.
pub(super) fn fill(heights_m: &mut [f32], size: [usize; 2], has_void_seas: bool) {
    // A file that is cut at a country's border has one void for both its sea and its neighbours' mountains.
    let mut mixed: Vec<u32> = Vec::new();
    let is_void = |height: f32| has_void_seas && height.is_nan();
    patches(heights_m, size, is_void, |heights_m, Patch { cells, reaches_edge, rim_m }| {
        rim_m.sort_unstable_by(f32::total_cmp);
        match rim_m.get(rim_m.len() / 10).zip(rim_m.last()) {
            Some((&low_m, _)) if low_m > SHORE_M || !reaches_edge => {}
            Some((_, &high_m)) if high_m > CLIFF_M => mixed.extend(cells),
            _ => cells.iter().for_each(|&cell| heights_m[cell as usize] = 0.0),
        }
    });
    fill_from_nearest(heights_m, size);
    for cell in mixed.into_iter().map(|cell| cell as usize) {
        heights_m[cell] *= f32::from(heights_m[cell] > CLIFF_M);
    }
}

/// Gives each NaN the nearest height, or 0 if there is none at all.
fn fill_from_nearest(heights_m: &mut [f32], size: [usize; 2]) {
    // The square of the distance, the void, and the cell whose height it would take.
    let offer = |void: usize, source: usize| {
        let across = (void % size[0]).abs_diff(source % size[0]);
        let down = (void / size[0]).abs_diff(source / size[0]);
        Reverse((across * across + down * down, void, source))
    };
    let mut offers = BinaryHeap::new();
    for void in (0..heights_m.len()).filter(|&cell| heights_m[cell].is_nan()) {
        let sources = beside(void, size).filter(|&cell| !heights_m[cell].is_nan());
        offers.extend(sources.map(|source| offer(void, source)));
    }
    while let Some(Reverse((_, void, source))) = offers.pop() {
        if heights_m[void].is_nan() {
            heights_m[void] = heights_m[source];
            let next = beside(void, size).filter(|&cell| heights_m[cell].is_nan());
            offers.extend(next.map(|cell| offer(cell, source)));
        }
    }
    heights_m.iter_mut().filter(|height| height.is_nan()).for_each(|height| *height = 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_data_off_a_shore_is_sea_and_any_other_takes_its_nearest_height() {
        let none = f32::NAN;
        #[rustfmt::skip]
        let mut heights_m = [
            none, 7.0, 7.0, 7.0, 9.0, 9.0,
            none, none, 7.0, none, 9.0, 9.0,
            5.0, 5.0, 5.0, 7.0, 9.0, 9.0,
        ];
        let mut in_mountains = heights_m.map(|height| height + 3000.0);
        fill(&mut heights_m, [6, 3], true);
        assert_eq!([heights_m[0], heights_m[6], heights_m[7]], [0.0; 3]);
        assert!(heights_m[9] >= 7.0);
        fill(&mut in_mountains, [6, 3], true);
        assert!(in_mountains.iter().all(|&height| height >= 3005.0));
        let mut row = [1.0, none, none, none, none, 8.0];
        fill_from_nearest(&mut row, [6, 1]);
        assert_eq!(row, [1.0, 1.0, 1.0, 8.0, 8.0, 8.0]);
    }
}
