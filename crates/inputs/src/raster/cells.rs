//! The people of a raster, in squares that can be merged.

use std::collections::BTreeMap;

use haps_tables::Points;

use crate::raster::georeference::Georeference;

/// The people of a square, and the sums over those people of their column and of their row, which give
/// their centre of gravity.
#[derive(Clone, Copy, Default)]
pub(crate) struct Block {
    pub people: f64,
    pub moments: [f64; 2],
}

impl Block {
    /// The column and the row of its people's centre of gravity.
    fn centre(&self) -> [f64; 2] {
        self.moments.map(|moment| moment / self.people)
    }

    pub fn absorb(&mut self, other: &Self) {
        self.people += other.people;
        self.moments = [0, 1].map(|axis| self.moments[axis] + other.moments[axis]);
    }
}

/// The squares of a raster that have people, from north to south.
#[derive(Clone)]
pub struct Cells {
    pub(crate) grid: Georeference,
    /// The raster's cells along a square's side.
    pub(crate) side: usize,
    /// By row and column.
    pub(crate) blocks: Vec<([usize; 2], Block)>,
}

/// The shape on the map of a square of a projected raster's cells.
#[derive(Clone, Debug)]
pub struct Square {
    grid: Georeference,
    side: f64,
}

impl Square {
    /// The position in the square about `centre` for a point of the `unit` square.
    pub fn at(&self, centre: [f64; 2], unit: [f64; 2]) -> [f64; 2] {
        let moved = |at: [f64; 2]| [0, 1].map(|axis| at[axis] + self.side * (unit[axis] - 0.5));
        self.grid.indices(centre).and_then(|at| self.grid.on_map(moved(at))).unwrap_or(centre)
    }
}

/// A longitude from −180° to 360°, as a file of places may have it.
fn on_the_map(longitude_deg: f64) -> f64 {
    if (-180.0..=360.0).contains(&longitude_deg) {
        longitude_deg
    } else {
        (longitude_deg + 180.0).rem_euclid(360.0) - 180.0
    }
}

impl Cells {
    /// How many of the raster's cells make the side of one merged cell.
    pub fn side(&self) -> usize {
        self.side
    }

    fn position(&self, block: &Block) -> [f64; 2] {
        // Cells with people are on the Earth, and so is any point between them.
        self.grid.on_map(block.centre()).unwrap_or_default()
    }

    /// The degrees of longitude and of latitude that a square spans: in a projected raster, the middle one.
    #[doc(hidden)]
    pub fn span_deg(&self) -> [f64; 2] {
        let at =
            self.blocks.get(self.blocks.len() / 2).map_or([0.0; 2], |(_, block)| block.centre());
        self.grid.cell_deg(at).unwrap_or_default().map(|degrees| degrees * self.side as f64)
    }

    /// The shape of the squares, if the raster is not in latitude and longitude.
    #[doc(hidden)]
    pub fn projected_square(&self) -> Option<Square> {
        self.grid
            .system
            .converts()
            .then(|| Square { grid: self.grid.clone(), side: self.side as f64 })
    }

    /// Each square at its people's centre of gravity. `x_m` and `y_m` are zero until a projection
    /// fills them.
    pub fn points(&self) -> Points {
        let positions: Vec<[f64; 2]> =
            self.blocks.iter().map(|(_, block)| self.position(block)).collect();
        Points {
            longitude_deg: Some(positions.iter().map(|at| on_the_map(at[0])).collect()),
            latitude_deg: Some(positions.iter().map(|at| at[1].clamp(-90.0, 90.0)).collect()),
            population: Some(self.blocks.iter().map(|(_, block)| block.people).collect()),
            ..Points::at(vec![0.0; self.blocks.len()], vec![0.0; self.blocks.len()])
        }
    }

    /// Keeps the squares whose entry in `is_kept` is true. The order is that of
    /// [`points`](Self::points).
    pub fn retain(&mut self, is_kept: &[bool]) {
        let mut is_kept = is_kept.iter();
        self.blocks.retain(|_| is_kept.next() == Some(&true));
    }

    /// The people of these cells, in squares that are large enough for there to be `most` or fewer.
    pub fn merged(self, most: usize) -> Self {
        let (mut factor, mut merged) = (1, self.clone());
        while merged.blocks.len() > most {
            // Merging by a further k leaves at least one square in k².
            let least = (merged.blocks.len() as f64 / most as f64).sqrt();
            factor = (factor + 1).max((factor as f64 * least) as usize);
            let mut blocks = BTreeMap::<[usize; 2], Block>::new();
            for (at, block) in &self.blocks {
                blocks.entry(at.map(|index| index / factor)).or_default().absorb(block);
            }
            (merged.side, merged.blocks) = (self.side * factor, blocks.into_iter().collect());
        }
        merged
    }
}
