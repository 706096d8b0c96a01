//! The table of limits, from files to files.

use haps_gain::Scene;
use haps_source::Result;
use haps_tables::{
    Analog, Assignment, LIMITS, PRECODER, PerDrop, Precoder, SELECTION, StageIo, Table,
};

use crate::{PowerModel, Territory};

/// The tables from which a [`PowerModel`] is made for any drop.
pub struct PowerModels<'a> {
    scene: &'a Scene<'a>,
    territory: Option<Territory<'a>>,
    assignments: PerDrop<Assignment>,
    analog: PerDrop<Analog>,
    demands_mbps: PerDrop<Option<Vec<f64>>>,
}

impl<'a> PowerModels<'a> {
    /// The users' demands and the `territory` are needed only for work that `allocates` powers.
    pub fn read(
        scene: &'a Scene<'a>,
        territory: Option<Territory<'a>>,
        io: &StageIo,
        allocates: bool,
    ) -> Result<Self> {
        let (settings, dimensions) = (scene.settings, &scene.neighbours);
        settings.refuse_wiring()?;
        Territory::check_given(territory.as_ref(), allocates && settings.pfd.enforce)?;
        Ok(Self {
            scene,
            territory,
            assignments: scene.assignments(io)?,
            analog: Analog::of(Table::open(io.input(SELECTION)?)?, dimensions)?,
            demands_mbps: io.demands_mbps(allocates && settings.demand_is_in_file(), dimensions)?,
        })
    }

    /// Calls `work` with the power model of a drop.
    pub fn with<T>(&self, drop: usize, work: impl FnOnce(&PowerModel) -> T) -> T {
        let (assignment, Analog { selection, amplitude, .. }) =
            (&self.assignments[drop], &self.analog[drop]);
        self.scene.targets(drop).under(assignment, |targets| {
            let analog = &targets.tapered_weights(selection, amplitude.as_ref());
            let demands_mbps = self.demands_mbps[drop].as_deref();
            work(&PowerModel {
                targets,
                assignment,
                analog,
                territory: self.territory,
                victims: None,
                demands_mbps,
            })
        })
    }
}

/// Writes `limits.parquet`. `pfd.enforce` needs the `territory`.
pub fn write_table(scene: &Scene, territory: Option<Territory>, io: &StageIo) -> Result<()> {
    let dimensions = &scene.neighbours;
    let power_models = PowerModels::read(scene, territory, io, scene.settings.pfd.enforce)?;
    let precoders =
        io.optional(PRECODER).map(|path| Precoder::read(path, dimensions)).transpose()?;
    io.write(LIMITS, &dimensions.rows(dimensions.elements), &|block| {
        let precoder = precoders.as_ref().map(|all| &all[block.drop]);
        Ok(power_models
            .with(block.drop, |power_model| power_model.limits(precoder))?
            .batch(block.drop))
    })
}
