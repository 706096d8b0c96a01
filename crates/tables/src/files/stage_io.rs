//! Where one run of a stage reads and writes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use haps_source::{Error, Result};

use crate::assignment::Nearest;
use crate::{
    Assignment, Batch, Block, Dimensions, PLATFORMS, PerDrop, Platforms, Points, Provenance, Rows,
    SCHEDULE, Table, USERS, write_table,
};

/// All that a stage knows of the world outside it.
#[derive(Clone)]
pub struct StageIo {
    /// The path of each table that it may read, by the table's file name.
    pub inputs: BTreeMap<&'static str, PathBuf>,
    /// The folder that the stage writes its tables to.
    pub output: PathBuf,
    /// What each written table records of its origin.
    pub provenance: Provenance,
    /// The drops to compute; `None` for all that the inputs have.
    pub drops: Option<Range<usize>>,
    /// Told what share of a table each finished block was.
    pub progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

impl StageIo {
    /// The path of an input table, if there is one with this file name.
    pub fn optional(&self, table: &str) -> Option<&Path> {
        self.inputs.get(table).map(PathBuf::as_path)
    }

    /// The path of an input table that the stage cannot do without.
    pub fn input(&self, table: &str) -> Result<&Path> {
        self.optional(table).ok_or_else(|| Error::input(format!("{table} is missing")))
    }

    /// What the other inputs must fit, given these counts of elements and of beams.
    pub fn dimensions(&self, elements: usize, beams: PerDrop<usize>) -> Dimensions {
        Dimensions { elements, drops: self.drops.clone().unwrap_or(beams.drops()), beams }
    }

    /// The platforms' poses, which must be there if the case `has_poses`.
    #[doc(hidden)]
    pub fn platforms(&self, has_poses: bool) -> Result<Option<PerDrop<Platforms>>> {
        has_poses.then(|| Platforms::of(Table::open(self.input(PLATFORMS)?)?)).transpose()
    }

    /// Each drop's assignment: that of the schedule if there is one, or else `nearest`.
    #[doc(hidden)]
    pub fn assignments(
        &self,
        dimensions: &Dimensions,
        nearest: Nearest,
    ) -> Result<PerDrop<Assignment>> {
        match self.optional(SCHEDULE) {
            Some(path) => Assignment::of(Table::open(path)?, dimensions, nearest),
            None => {
                let all = dimensions
                    .drops
                    .clone()
                    .map(|drop| Ok(nearest(drop)?.0))
                    .collect::<Result<_>>()?;
                Ok(PerDrop::new(dimensions.drops.start, all))
            }
        }
    }

    /// The users' own demands in each drop, if they are `wanted` and the users have any.
    #[doc(hidden)]
    pub fn demands_mbps(
        &self,
        wanted: bool,
        dimensions: &Dimensions,
    ) -> Result<PerDrop<Option<Vec<f64>>>> {
        if !wanted {
            return Ok(dimensions.beams.map(|_| None));
        }
        let users = Points::read_users(self.input(USERS)?)?;
        dimensions.check_user_for_each_beam(&users)?;
        Ok(users.into_map(|_, users| users.demand_mbps))
    }

    /// Writes an output table, whose blocks `make` computes in parallel.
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

impl Dimensions {
    /// A block for each drop's beams, with about `width` values in a row.
    pub fn rows(&self, width: usize) -> Rows {
        Rows::by_drop(self.drops.clone(), |drop| self.beams[drop], width)
    }

    #[doc(hidden)]
    pub fn check_user_for_each_beam(&self, users: &PerDrop<Points>) -> Result<()> {
        if users.map(Points::len) != self.beams {
            return Err(Error::input(format!("{USERS} does not have a user for each beam"))
                .help("run the stages again, from geometry"));
        }
        Ok(())
    }

    /// The most beams in any drop.
    pub fn most_beams(&self) -> usize {
        self.beams.items().iter().copied().max().unwrap_or(0)
    }
}
