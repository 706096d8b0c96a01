//! Every stage from gain to rate at once, block by block, with no table in between.

use std::borrow::Cow;
use std::sync::Arc;

use haps_gain::Scene;
use haps_scenario::Stage;
use haps_scenario::settings::Study;
use haps_selection::{Selector, schedule};
use haps_sinr::{Solution, couple, write_rates};
use haps_source::{Result, Warnings};
use haps_tables::{BEAMS, Block, Points, Power, StageIo, USERS};

use crate::Prepared;

/// Writes the rate stage's tables from the geometry's. Returns the warnings.
pub(crate) fn run(prepared: &Prepared, io: &StageIo) -> Result<Vec<String>> {
    let settings = &prepared.case.settings;
    let users = Arc::new(Points::read_users(io.input(USERS)?)?);
    let beams = if settings.study.aims_at_users() {
        users.clone()
    } else {
        Arc::new(Points::read_beams(io.input(BEAMS)?)?)
    };
    let scene = Scene::with_beams(settings, prepared.pattern.as_deref(), io, beams)?;
    let (selector, warnings) = (Selector::new(settings, &scene.channel), Warnings::default());

    let solve = |block: &Block| {
        let targets = scene.targets(block.drop);
        if !settings.study.shares_power() {
            let beams = if settings.study == Study::Coverage {
                block.rows.clone()
            } else {
                0..targets.points.len()
            };
            let power =
                Power { power_w: vec![settings.power.beam_watts; beams.len()], ..Power::default() };
            let selection = Cow::Owned(selector.strongest(&targets, beams.clone())?);
            return Ok(Solution {
                first_beam: beams.start,
                selection,
                precoder: None,
                power: Cow::Owned(power),
            });
        }
        let slots = schedule(&targets);
        let selection = selector.select(&targets, &slots)?;
        let precoder = Stage::Precoding
            .runs_in(settings)
            .then(|| haps_precoding::precode(&targets, &selection, &slots))
            .transpose()?;
        let coupling = couple(&targets, &selection, precoder.as_ref(), &slots);
        let slots = Stage::Schedule.runs_in(settings).then_some(&slots);
        let (power, said) = haps_power::allocate(
            settings,
            &coupling,
            slots,
            users[block.drop].demand_mbps.as_deref(),
        )?;
        warnings.extend(said);
        Ok(Solution {
            first_beam: 0,
            selection: Cow::Owned(selection),
            precoder: precoder.map(Cow::Owned),
            power: Cow::Owned(power),
        })
    };
    write_rates(&scene, &users, prepared.mask.as_ref(), io, &solve)?;
    Ok(warnings.into_vec())
}
