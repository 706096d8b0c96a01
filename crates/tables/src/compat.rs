//! What only the promise to released programs keeps alive. Nothing in the workspace calls it.

#![allow(deprecated)]

use haps_source::Result;

use crate::{Dimensions, PerDrop, SCHEDULE, Schedule, StageIo};

/// The former name of [`Dimensions`].
#[deprecated(note = "use Dimensions")]
pub type Neighbours = Dimensions;

impl StageIo {
    /// The former name of [`StageIo::dimensions`].
    #[deprecated(note = "use dimensions")]
    pub fn neighbours(&self, elements: usize, beams: PerDrop<usize>) -> Dimensions {
        self.dimensions(elements, beams)
    }

    /// The schedule if there is one, or else every beam on together.
    #[deprecated(note = "use Assignment, which also has each beam's platform")]
    pub fn schedules(&self, dimensions: &Dimensions) -> Result<PerDrop<Schedule>> {
        match self.optional(SCHEDULE) {
            Some(path) => Schedule::read(path, dimensions),
            None => Ok(dimensions.beams.map(|&beams| Schedule::together(beams))),
        }
    }
}
