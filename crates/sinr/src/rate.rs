//! The rate stage: its tables, and the order of its work.

use std::sync::{Mutex, PoisonError};

use haps_gain::{Scene, Targets};
use haps_inputs::Curve;
use haps_scenario::settings::Study;
use haps_source::{Error, Place, Result, count};
use haps_tables::{
    BEAMS, Block, FLUX, Flux, LOADS, Loads, PerDrop, Points, RATES, Rows, StageIo, USERS,
};

use crate::flux::flux;
use crate::{Solution, Solutions, studies};

/// Gives the solution for a block of users: of their own beams in `coverage`, else of the drop's.
pub type Solve<'a> = &'a (dyn Fn(&Block) -> Result<Solution<'a>> + Sync);

/// Writes `rates.parquet` from the users, selection, precoder and power tables.
pub fn write_rates_from_tables(scene: &Scene, mask: Option<&Curve>, io: &StageIo) -> Result<()> {
    let path = io.input(USERS)?;
    let users = Points::read_users(path)?;
    for drop in scene.neighbours.drops.clone().chain(users.drops()) {
        let held = |points: &PerDrop<Points>| {
            if points.drops().contains(&drop) { points[drop].len() } else { 0 }
        };
        let (users, beams) = (held(&users), held(&scene.beams));
        if users == 0 || beams == 0 || (scene.settings.study.aims_at_users() && users != beams) {
            return Err(Error::input(format!(
                "drop {drop} has {} here, and {} in {BEAMS}",
                count(users, "user"),
                count(beams, "beam")
            ))
            .at(Place::named(format!("{}, column `user`", path.display())))
            .help(
                "both need the same drops, and in multi-user and coverage a beam for each user",
            ));
        }
    }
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
    let (settings, channel) = (scene.settings, scene.actual_channel()?);
    let worst = Mutex::new((Loads::default(), Flux::default()));
    let lock = || worst.lock().unwrap_or_else(PoisonError::into_inner);
    let rows = Rows::by_drop(scene.neighbours.drops.clone(), |drop| users[drop].len(), 32);
    let rows = match settings.study {
        Study::Coverage => rows.split((1 << 17) / settings.selection.most_elements()),
        Study::Footprint => rows.split(1 << 14),
        _ => rows,
    };
    io.write(RATES, &rows, &|block| {
        let aimed = scene.targets(block.drop);
        let heard = Targets::users(settings, &channel, block.drop, &users[block.drop]);
        let solution = solve(block)?;
        let slots =
            if settings.study == Study::Coverage { Vec::new() } else { solution.on_air(&aimed) };
        for slot in slots.iter().filter(|_| block.rows.start == 0) {
            let loads = solution.loads(slot, channel.len());
            lock().0.absorb(&loads);
            if settings.pfd.enabled {
                let flux = flux(&aimed, &heard, slot, mask);
                lock().1.absorb(&flux);
            }
        }
        let rates = match (settings.study, &slots[..]) {
            (Study::Coverage, _) => {
                studies::coverage(&aimed, &heard, block.rows.clone(), &solution)
            }
            (Study::Footprint, [all]) => studies::footprint(&heard, block.rows.clone(), all),
            (Study::Footprint, _) => {
                return Err(Error::input("a footprint has no time slots")
                    .help("remove `slot` from the power table"));
            }
            _ => studies::together(&aimed, &heard, &solution, &slots),
        };
        Ok(rates.batch(block, heard.points))
    })?;
    let (loads, flux) = &*lock();
    if settings.study.shares_power() {
        loads.write(&io.output.join(LOADS), &io.provenance)?;
    }
    if settings.pfd.enabled {
        flux.write(&io.output.join(FLUX), &io.provenance)?;
    }
    Ok(())
}
