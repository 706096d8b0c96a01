//! Where one run of a stage reads and writes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use haps_source::{Error, Result};

use crate::{Batch, Block, Neighbours, PerDrop, Provenance, Rows, SCHEDULE, Schedule, write_table};

/// All that a stage knows of the world outside it.
#[derive(Clone)]
pub struct StageIo {
    /// The path of each table that it may read, by the table's file name.
    pub inputs: BTreeMap<&'static str, PathBuf>,
    pub output: PathBuf,
    pub provenance: Provenance,
    /// The drops to compute; `None` for all that the inputs have.
    pub drops: Option<Range<usize>>,
    /// Told what share of a table each finished block was.
    pub progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

impl StageIo {
    pub fn optional(&self, table: &str) -> Option<&Path> {
        self.inputs.get(table).map(PathBuf::as_path)
    }

    pub fn input(&self, table: &str) -> Result<&Path> {
        self.optional(table).ok_or_else(|| Error::input(format!("{table} is missing")))
    }

    /// What the other inputs must fit, given these counts of elements and of beams.
    pub fn neighbours(&self, elements: usize, beams: PerDrop<usize>) -> Neighbours {
        Neighbours { elements, drops: self.drops.clone().unwrap_or(beams.drops()), beams }
    }

    /// The schedule if there is one, or else every beam on together.
    pub fn schedules(&self, neighbours: &Neighbours) -> Result<PerDrop<Schedule>> {
        match self.optional(SCHEDULE) {
            Some(path) => Schedule::read(path, neighbours),
            None => Ok(neighbours.beams.map(|&beams| Schedule::together(beams))),
        }
    }

    pub fn write(
        &self,
        table: &str,
        rows: &Rows,
        make: &(dyn Fn(&Block) -> Result<Batch> + Sync),
    ) -> Result<()> {
        write_table(&self.output.join(table), &self.provenance, rows, &|block| {
            let batch = make(block);
            self.progress.iter().for_each(|tell| tell(1.0 / rows.blocks.len() as f64));
            batch
        })
    }
}

impl Neighbours {
    /// A block for each drop's beams, with about `width` values in a row.
    pub fn rows(&self, width: usize) -> Rows {
        Rows::by_drop(self.drops.clone(), |drop| self.beams[drop], width)
    }

    /// The most beams in any drop.
    pub fn most_beams(&self) -> usize {
        self.beams.items().iter().copied().max().unwrap_or(0)
    }
}
