//! Whether a point lies inside some rings.

/// Each horizontal band has the edges that cross it, so that a test of a point sees only a few.
const BANDS: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct Bands {
    /// The corners of the rings' bounding box.
    pub low: [f64; 2],
    pub high: [f64; 2],
    edges: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Bands {
    /// Sorts the edges of `rings` into bands. Each ring must end at its first corner.
    pub fn new(rings: &[Vec<[f64; 2]>]) -> Self {
        let corner = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| {
                rings.iter().flatten().map(|corner| corner[axis]).reduce(pick).unwrap_or(0.0)
            })
        };
        let mut bands =
            Self { low: corner(f64::min), high: corner(f64::max), edges: vec![Vec::new(); BANDS] };
        for pair in rings.iter().flat_map(|ring| ring.windows(2)) {
            let (a, b) = (bands.band(pair[0][1]), bands.band(pair[1][1]));
            bands.edges[a.min(b)..=a.max(b)]
                .iter_mut()
                .for_each(|band| band.push([pair[0], pair[1]]));
        }
        bands
    }

    fn band(&self, y: f64) -> usize {
        (((y - self.low[1]) / (self.high[1] - self.low[1]) * BANDS as f64) as usize).min(BANDS - 1)
    }

    /// Whether a ray from the point crosses the rings an odd number of times.
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        let crosses = |[from, to]: &&[[f64; 2]; 2]| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        self.edges[self.band(y)].iter().filter(crosses).count() % 2 == 1
    }
}
