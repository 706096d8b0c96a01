//! A share of a job's cases and drops.

use std::ops::Range;
use std::str::FromStr;

/// Share `index` of `count`, from 0.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// Which share this is, counted from 0.
    pub index: usize,
    /// The number of shares that the work is cut into.
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match numbers {
            Some((index, count)) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N, with I from 0 to N − 1".into()),
        }
    }
}

impl Shard {
    /// This shard's drops of a case. Each case is cut into as many pieces as it can be, and the
    /// pieces are dealt out in turn; `dealt` counts those of the earlier cases.
    pub(crate) fn share(self, drops: usize, dealt: &mut usize) -> Option<Range<usize>> {
        let pieces = drops.min(self.count);
        let piece = if self.index >= *dealt {
            self.index - *dealt
        } else {
            self.count - (*dealt - self.index)
        };
        *dealt = (*dealt + pieces) % self.count;
        (piece < pieces).then(|| piece * drops / pieces..(piece + 1) * drops / pieces)
    }
}
