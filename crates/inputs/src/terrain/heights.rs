//! A tile's heights, in as little memory as keeps them exact.

use std::sync::Arc;

/// Bytes that their owner may use for something else too.
pub(super) type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

pub(super) enum Heights {
    /// Whole metres, as the big-endian 16-bit numbers of an SRTM tile.
    Whole(SharedBytes),
    Fractional(Vec<f32>),
}

impl Heights {
    pub fn of(heights_m: Vec<f32>) -> Self {
        if heights_m.iter().any(|&height| f32::from(height as i16) != height) {
            return Self::Fractional(heights_m);
        }
        let pairs: Vec<[u8; 2]> =
            heights_m.iter().map(|&height| (height as i16).to_be_bytes()).collect();
        Self::Whole(Arc::new(pairs.into_flattened()))
    }

    /// The heights of some `cells`, in metres.
    #[inline]
    pub fn at<const N: usize>(&self, cells: [usize; N]) -> [f64; N] {
        match self {
            Self::Whole(bytes) => {
                let pairs = (**bytes).as_ref().as_chunks().0;
                cells.map(|cell| f64::from(i16::from_be_bytes(pairs[cell])))
            }
            Self::Fractional(heights_m) => cells.map(|cell| f64::from(heights_m[cell])),
        }
    }

    /// The lowest and the highest, in metres.
    pub fn extremes(&self) -> [f32; 2] {
        match self {
            Self::Whole(bytes) => {
                let all =
                    (**bytes).as_ref().as_chunks().0.iter().map(|&pair| i16::from_be_bytes(pair));
                let (low, high) =
                    all.fold((i16::MAX, i16::MIN), |(low, high), h| (low.min(h), high.max(h)));
                [low, high].map(f32::from)
            }
            Self::Fractional(all) => {
                all.iter().fold([f32::MAX, f32::MIN], |[low, high], &h| [low.min(h), high.max(h)])
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Whole(bytes) => (**bytes).as_ref().len(),
            Self::Fractional(heights_m) => size_of_val(&heights_m[..]),
        }
    }
}
