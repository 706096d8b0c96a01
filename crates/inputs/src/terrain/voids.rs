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

/// Sets to 0 each patch of NaN that touches the grid's edge.
pub(super) fn flood_sea(heights_m: &mut [f32], size: [usize; 2]) {
    let [columns, rows] = size;
    let ends = (0..columns).flat_map(|column| [column, (rows - 1) * columns + column]);
    let sides = (0..rows).flat_map(|row| [row * columns, (row + 1) * columns - 1]);
    let mut shore: Vec<usize> = ends.chain(sides).collect();
    while !shore.is_empty() {
        shore.retain(|&cell| {
            let is_sea = heights_m[cell].is_nan();
            if is_sea {
                heights_m[cell] = 0.0;
            }
            is_sea
        });
        shore = shore.iter().flat_map(|&cell| beside(cell, size)).collect();
    }
}

/// Gives each NaN the nearest height, or 0 if there is none at all.
pub(super) fn fill_from_nearest(heights_m: &mut [f32], size: [usize; 2]) {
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
    fn no_data_at_the_edge_is_sea_and_a_hole_takes_its_nearest_height() {
        let none = f32::NAN;
        #[rustfmt::skip]
        let mut heights_m = [
            none, 7.0, 7.0, 7.0, 9.0, 9.0,
            none, none, 7.0, none, 9.0, 9.0,
            5.0, 5.0, 5.0, 7.0, 9.0, 9.0,
        ];
        flood_sea(&mut heights_m, [6, 3]);
        assert_eq!([heights_m[0], heights_m[6], heights_m[7]], [0.0; 3]);
        assert!(heights_m[9].is_nan());
        let mut row = [1.0, none, none, none, none, 8.0];
        fill_from_nearest(&mut row, [6, 1]);
        assert_eq!(row, [1.0, 1.0, 1.0, 8.0, 8.0, 8.0]);
    }
}
