//! The two stages from files to files.

use std::borrow::Cow;

use haps_gain::{Scene, Targets};
use haps_inputs::Curve;
use haps_source::{Error, Result};
use haps_tables::{
    Allocation, Analog, Block, COUPLING, LIMITS, Limits, POWER, PRECODER, PerDrop, Points, Power,
    Precoder, RATES, Rows, SCHEDULE, SELECTION, Selection, StageIo, Steered, Table, USERS,
    write_batch,
};

use crate::{
    Design, LoneLimits, RateTables, Solution, couple_weights, lone_rows, lone_sinr, receive,
    with_users,
};

/// Gives the solution for a block of users: of their own beams in `coverage`, else of the drop's.
pub type Solve<'a> = &'a (dyn Fn(&Block) -> Result<Solution<'a>> + Sync);

/// The tables that hold every drop's [`Solution`].
pub struct Solutions {
    analog: PerDrop<Analog>,
    precoders: Option<PerDrop<Steered>>,
    powers: PerDrop<Allocation>,
}

impl Solutions {
    /// Refuses a selection with amplitudes, which a [`Solution`] cannot hold.
    pub fn read(scene: &Scene, io: &StageIo) -> Result<Self> {
        scene.settings.refuse_wiring()?;
        let analog = Selection::read(io.input(SELECTION)?, &scene.neighbours)?;
        Self::with_beams(scene, io, analog.into_map(|_, selection| selection.into()))
    }

    fn with_beams(scene: &Scene, io: &StageIo, analog: PerDrop<Analog>) -> Result<Self> {
        let dimensions = &scene.neighbours;
        let powers = Allocation::of(Table::open(io.input(POWER)?)?, dimensions)?;
        if scene.settings.schedule.rf_chains.is_some() && powers.items()[0].power.turns.is_none() {
            return Err(Error::input(format!("{POWER} has no `slot` and `time_share`")).help(
                format!("add them, as schedule.rf_chains is set and {SCHEDULE} has no shares"),
            ));
        }
        Ok(Self {
            analog,
            precoders: io
                .optional(PRECODER)
                .map(|path| Steered::of(Table::open(path)?, dimensions))
                .transpose()?,
            powers,
        })
    }

    /// The elements, precoder and powers of the beams of `drop`.
    pub fn of(&self, drop: usize) -> Solution<'_> {
        Solution {
            first_beam: 0,
            selection: Cow::Borrowed(&self.analog[drop].selection),
            precoder: self.precoders.as_ref().map(|all| Cow::Borrowed(&all[drop].precoder)),
            power: Cow::Borrowed(&self.powers[drop].power),
        }
    }
}

/// Writes `coupling.parquet`.
pub fn write_coupling(scene: &Scene, io: &StageIo) -> Result<()> {
    scene.settings.refuse_wiring()?;
    let dimensions = &scene.neighbours;
    let analog = Analog::of(Table::open(io.input(SELECTION)?)?, dimensions)?;
    let precoders =
        io.optional(PRECODER).map(|path| Precoder::read(path, dimensions)).transpose()?;
    let assignments = scene.assignments(io)?;
    io.write(COUPLING, &dimensions.rows(dimensions.most_beams()), &|block| {
        let (analog, assignment) = (&analog[block.drop], &assignments[block.drop]);
        let precoder = precoders.as_ref().map(|all| &all[block.drop]);
        let coupling = scene.targets(block.drop).under(assignment, |targets| {
            let weights = targets.tapered_weights(&analog.selection, analog.amplitude.as_ref());
            couple_weights(targets, &weights, precoder, assignment.schedule())
        });
        Ok(coupling.batch(block))
    })
}

/// Writes `power.parquet` for a study whose beams are each on alone at a fixed power, and so need
/// no coupling table.
pub fn write_lone_power(scene: &Scene, io: &StageIo) -> Result<()> {
    let selections = Analog::of(Table::open(io.input(SELECTION)?)?, &scene.neighbours)?;
    let power_w = scene.settings.beam_w();
    io.write(POWER, &lone_rows(&scene.neighbours), &|block| {
        let selection = selections[block.drop].part(block.rows.clone());
        let sinr = lone_sinr(&scene.targets(block.drop), block.rows.clone(), &selection, power_w);
        Ok(Power { power_w: vec![power_w; sinr.len()], sinr: Some(sinr), turns: None }.batch(block))
    })
}

/// Writes `rates.parquet` from the users, selection, precoder and power tables.
pub fn write_rates_from_tables(scene: &Scene, mask: Option<&Curve>, io: &StageIo) -> Result<()> {
    scene.settings.refuse_wiring()?;
    let path = io.input(USERS)?;
    let (users, name) = (Points::read_users(path)?, path.display().to_string());
    let rows = RateTables::rows(scene.settings, &name, &users, &scene.neighbours)?;
    let analog = Analog::of(Table::open(io.input(SELECTION)?)?, &scene.neighbours)?;
    let solutions = Solutions::with_beams(scene, io, analog)?;
    write_blocks(
        scene,
        &users,
        mask,
        io,
        &|block| Ok(solutions.of(block.drop)),
        &rows,
        Some(&solutions),
    )
}

/// Writes `rates.parquet` and the rate stage's further tables. Only a few blocks' solutions are in
/// memory at a time. A [`Solution`] does not say which limit binds, so there is no `binding.parquet`.
pub fn write_rates(
    scene: &Scene,
    users: &PerDrop<Points>,
    mask: Option<&Curve>,
    io: &StageIo,
    solve: Solve,
) -> Result<()> {
    scene.settings.refuse_wiring()?;
    let rows = RateTables::rows(scene.settings, USERS, users, &scene.neighbours)?;
    write_blocks(scene, users, mask, io, solve, &rows, None)
}

fn write_blocks(
    scene: &Scene,
    users: &PerDrop<Points>,
    mask: Option<&Curve>,
    io: &StageIo,
    solve: Solve,
    rows: &Rows,
    stored: Option<&Solutions>,
) -> Result<()> {
    let tables = RateTables::default();
    let (settings, first) = (scene.settings, scene.actual_channel()?);
    if settings.victims.file.is_some() {
        return Err(Error::input("this function cannot read victims.file")
            .help("use haps_pipeline::run, or run_alone"));
    }
    if settings.has_territory() {
        return Err(Error::input(
            "this function cannot survey the flux of pfd.region or pfd.enforce",
        )
        .help("use haps_pipeline::run, or run_alone"));
    }
    let assignments = io.optional(SCHEDULE).map(|_| scene.assignments(io)).transpose()?;
    let limits =
        io.optional(LIMITS).filter(|_| settings.gives_causes()).map(Table::open).transpose()?;
    let own_limits = limits
        .filter(|table| LoneLimits::is_own(table, settings))
        .map(|table| Limits::of(&table, &scene.neighbours))
        .transpose()?;
    io.write(RATES, rows, &|block| {
        let drop = block.drop;
        let posed = first.at_instant(drop, scene.platforms(drop), |of| &of.actual);
        let actual = Targets::users(settings, posed.as_ref().unwrap_or(&first), drop, &users[drop]);
        let solution = solve(block)?;
        let mut design =
            Design::new(&solution, stored.and_then(|all| all.analog[drop].amplitude.as_ref()));
        if let Some(all) = stored {
            let steered = all.precoders.as_ref().map(|all| &all[drop]);
            design = design.allocated(&all.powers[drop], steered);
        }
        let assignment = assignments.as_ref().map(|all| &all[drop]);
        // A gain table that is not for the users has steered the beams, and says no more.
        with_users(&scene.targets(drop), &actual, assignment, &|_| (), |believed, actual| {
            let own = own_limits.as_ref().map(|all| &all[drop]);
            design.with_chain_errors(believed, |design| {
                let received =
                    receive(believed, actual, block.rows.clone(), design, mask, &|_| true)?;
                let limits = LoneLimits { own, ..LoneLimits::default() };
                tables.add(believed, actual, design, block, received, limits)
            })
        })
    })?;
    let write = |(file, batch)| write_batch(&io.output.join::<&str>(file), &io.provenance, &batch);
    tables.finish(settings).into_iter().try_for_each(write)
}
