//! The channel of any drop of a finished run, as a beamformer is told of it.

use haps_gain::Targets;
use haps_source::{Error, ErrorKind, Result, memory};
use haps_tables::SELECTION;

use crate::declare::Part;
use crate::engine::session::Session;
use crate::steps::{StepId, with_assigned};
use crate::{BeamDrop, Outcome};

/// A steering vector's entry and its gain, in the drop and in two copies on their way to the caller.
const ENTRY_BYTES: usize = 3 * 24;

impl Outcome {
    /// What a beamformer gets for a drop of a case, with all its beams.
    pub fn channel(&self, case: usize, drop: usize) -> Result<BeamDrop> {
        let missing = || Error::input(format!("there is no case {case}"));
        let (prepared, tables) =
            self.job.cases.get(case).zip(self.tables.get(case)).ok_or_else(missing)?;
        let session = Session::open_wide(prepared, tables, StepId::of_table(SELECTION)?)?;
        let inputs = session.inputs();
        let dimensions = inputs.dimensions();
        if !dimensions.drops.contains(&drop) {
            return Err(Error::input(format!("there is no drop {drop}"))
                .help(format!("give a number from 0 to {}", dimensions.drops.end - 1)));
        }
        let (beams, elements) = (dimensions.beams[drop], dimensions.elements);
        if let Some(shortage) = memory::shortage(ENTRY_BYTES * beams * elements) {
            return Err(Error::input(format!(
                "the channel of {beams} beams × {elements} elements needs {shortage}"
            ))
            .of_kind(ErrorKind::TooLarge)
            .help("run with fewer users"));
        }
        with_assigned(&inputs, drop, |targets: &Targets, assignment| {
            Ok(BeamDrop::of(&prepared.case, targets, assignment, &Part::whole(drop)))
        })
    }
}
