//! The two stages from files to files.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use haps_gain::{Scene, Targets};
use haps_inputs::Curve;
use haps_scenario::Settings;
use haps_source::{Error, Result};
use haps_tables::{
    Block, COUPLING, FLUX, LOADS, POWER, PRECODER, PerDrop, Points, Power, Precoder, RATES,
    SCHEDULE, SELECTION, Selection, StageIo, USERS,
};

use crate::{
    Design, Received, Solution, check_users, couple, gains_at_users, lone_rows, lone_sinr,
    rate_rows, receive,
};

/// Gives the solution for a block of users: of their own beams in `coverage`, else of the drop's.
pub type Solve<'a> = &'a (dyn Fn(&Block) -> Result<Solution<'a>> + Sync);

/// The tables that hold every drop's [`Solution`].
pub struct Solutions {
    selections: PerDrop<Selection>,
    precoders: Option<PerDrop<Precoder>>,
    powers: PerDrop<Power>,
}

impl Solutions {
    pub fn read(scene: &Scene, io: &StageIo) -> Result<Self> {
        let neighbours = &scene.neighbours;
        let powers = Power::read(io.input(POWER)?, neighbours)?;
        if scene.settings.schedule.rf_chains.is_some() && powers.items()[0].turns.is_none() {
            return Err(Error::input(format!("{POWER} has no `slot` and `time_share`")).help(
                format!("add them, as schedule.rf_chains is set and {SCHEDULE} has no shares"),
            ));
        }
        Ok(Self {
            selections: Selection::read(io.input(SELECTION)?, neighbours)?,
            precoders: io
                .optional(PRECODER)
                .map(|path| Precoder::read(path, neighbours))
                .transpose()?,
            powers,
        })
    }

    pub fn of(&self, drop: usize) -> Solution<'_> {
        Solution {
            first_beam: 0,
            selection: Cow::Borrowed(&self.selections[drop]),
            precoder: self.precoders.as_ref().map(|all| Cow::Borrowed(&all[drop])),
            power: Cow::Borrowed(&self.powers[drop]),
        }
    }
}

fn refuse_limits(settings: &Settings) -> Result<()> {
    if settings.has_territory() {
        return Err(Error::input("this function cannot read pfd.region or keep pfd.enforce")
            .help("use haps_pipeline::run, or run_alone"));
    }
    Ok(())
}

/// Writes `coupling.parquet`.
pub fn write_coupling(scene: &Scene, io: &StageIo) -> Result<()> {
    let neighbours = &scene.neighbours;
    let selections = Selection::read(io.input(SELECTION)?, neighbours)?;
    let precoders =
        io.optional(PRECODER).map(|path| Precoder::read(path, neighbours)).transpose()?;
    let schedules = io.schedules(neighbours)?;
    io.write(COUPLING, &neighbours.rows(neighbours.most_beams()), &|block| {
        let (drop, precoders) = (block.drop, precoders.as_ref());
        Ok(couple(
            &scene.targets(drop),
            &selections[drop],
            precoders.map(|all| &all[drop]),
            &schedules[drop],
        )
        .batch(block))
    })
}

/// Writes `power.parquet` for a study whose beams are each on alone at a fixed power, and so need
/// no coupling table.
pub fn write_lone_power(scene: &Scene, io: &StageIo) -> Result<()> {
    let selections = Selection::read(io.input(SELECTION)?, &scene.neighbours)?;
    let power_w = scene.settings.beam_w();
    io.write(POWER, &lone_rows(&scene.neighbours), &|block| {
        let selection = selections[block.drop].part(block.rows.clone()).into();
        let sinr = lone_sinr(&scene.targets(block.drop), block.rows.clone(), &selection, power_w);
        Ok(Power { power_w: vec![power_w; sinr.len()], sinr: Some(sinr), turns: None }.batch(block))
    })
}

/// Writes `rates.parquet` from the users, selection, precoder and power tables.
pub fn write_rates_from_tables(scene: &Scene, mask: Option<&Curve>, io: &StageIo) -> Result<()> {
    let path = io.input(USERS)?;
    let (users, name) = (Points::read_users(path)?, path.display().to_string());
    check_users(scene.settings.study, &name, &users.map(Points::len), &scene.neighbours)?;
    let solutions = Solutions::read(scene, io)?;
    write_rates(scene, &users, mask, io, &|block| Ok(solutions.of(block.drop)))
}

/// Writes `rates.parquet`; `loads.parquet` where beams are on together; and `flux.parquet` if that
/// is asked for. Only a few blocks' solutions are in memory at a time.
pub fn write_rates(
    scene: &Scene,
    users: &PerDrop<Points>,
    mask: Option<&Curve>,
    io: &StageIo,
    solve: Solve,
) -> Result<()> {
    refuse_limits(scene.settings)?;
    let (settings, first) = (scene.settings, scene.actual_channel()?);
    let worst = Mutex::new(Received::default());
    let rows = rate_rows(settings, scene.neighbours.drops.clone(), &users.map(Points::len));
    io.write(RATES, &rows, &|block| {
        let (aimed, own) = (scene.targets(block.drop), first.in_drop(block.drop));
        let channel = own.as_ref().unwrap_or(&first);
        let heard = Targets::users(settings, channel, block.drop, &users[block.drop]);
        // A table that is not for the users has steered the beams, and says no more.
        let gains = gains_at_users(&aimed, &heard).unwrap_or(None);
        let heard = Targets { stored: gains.as_deref(), ..heard };
        let solution = solve(block)?;
        let received = receive(
            &aimed,
            &heard,
            block.rows.clone(),
            Design::new(&solution, None),
            mask,
            &|_| true,
        )?;
        worst.lock().unwrap_or_else(PoisonError::into_inner).absorb(&received);
        Ok(received.rates.batch(block, heard.points))
    })?;
    let worst = worst.into_inner().unwrap_or_else(PoisonError::into_inner);
    if settings.study.shares_power() {
        worst.loads.write(&io.output.join(LOADS), &io.provenance)?;
    }
    if settings.pfd.enabled {
        worst.flux.write(&io.output.join(FLUX), &io.provenance)?;
    }
    Ok(())
}
