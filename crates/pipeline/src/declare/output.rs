//! Where a step's tables go: into files, or into memory.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use haps_source::{IoContext, Result};
use haps_tables::{Batch, Block, Provenance, Rows, collect_table, write_table};

use crate::declare::Inputs;
use crate::declare::artifact::Artifact;

/// Told what share of a table has just been made. It fails if the run is to stop.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) -> Result<()> + Sync);

/// Takes the tables of one step.
pub(crate) struct Output<'a> {
    /// Gives each block its inputs.
    inputs: &'a (dyn Fn() -> Inputs<'a> + Sync),
    /// Whether a callback is called for each block.
    calls_back: bool,
    /// The folder that the tables go into, or `None` if they stay in memory.
    folder: Option<&'a Path>,
    provenance: Provenance,
    progress: Progress<'a>,
    pub made: BTreeMap<&'static str, Artifact>,
}

impl<'a> Output<'a> {
    pub fn new(
        inputs: &'a (dyn Fn() -> Inputs<'a> + Sync),
        calls_back: bool,
        folder: Option<&'a Path>,
        provenance: Provenance,
        progress: Progress<'a>,
    ) -> Self {
        Self { inputs, calls_back, folder, provenance, progress, made: BTreeMap::new() }
    }

    pub fn inputs(&self) -> Inputs<'a> {
        (self.inputs)()
    }

    /// Makes the step's main table, of the batch that `make` gives for each block of `rows`.
    pub fn table(
        &mut self,
        file: &'static str,
        rows: &Rows,
        make: impl Fn(&Inputs, &Block) -> Result<Batch> + Sync,
    ) -> Result<()> {
        let (inputs, progress, share) = (self.inputs, self.progress, rows.blocks().len() as f64);
        let make = |block: &Block| {
            progress(0.0)?;
            let inputs = inputs();
            let batch = inputs.timed(&|| make(&inputs, block))?;
            progress(share.recip()).map(|()| batch)
        };
        if !self.calls_back {
            return self.store(file, rows, &make);
        }
        // A callback may draw from a generator of its own, so it is called in order.
        let mut batches = BTreeMap::new();
        for block in rows.blocks() {
            batches.insert((block.drop, block.rows.start), make(block)?);
        }
        self.store(file, rows, &|block| Ok(batches[&(block.drop, block.rows.start)].clone()))
    }

    /// Makes a table that is one batch.
    pub fn whole(&mut self, file: &'static str, batch: Batch) -> Result<()> {
        self.store(file, &Rows::by_drop(0..1, |_| 1, 1), &|_| Ok(batch.clone()))
    }

    fn store(
        &mut self,
        file: &'static str,
        rows: &Rows,
        make: &(dyn Fn(&Block) -> Result<Batch> + Sync),
    ) -> Result<()> {
        let held = match self.folder.map(|folder| folder.join(file)) {
            Some(path) => {
                write_table(&path, &self.provenance, rows, make)?;
                Artifact::File(path)
            }
            None => Artifact::Table(collect_table(file, &self.provenance, rows, make)?),
        };
        self.made.insert(file, held);
        Ok(())
    }

    pub fn text(&mut self, file: &'static str, text: String) -> Result<()> {
        if let Some(path) = self.folder.map(|folder| folder.join(file)) {
            fs::write(&path, &text).doing("write", &path)?;
        }
        self.made.insert(file, Artifact::Text(text));
        Ok(())
    }
}
