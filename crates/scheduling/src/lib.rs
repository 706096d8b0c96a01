//! The schedule stage: who is served, when, and from which platform.
//!
//! [`assign`] gives the [`Assignment`] that the settings ask for. `fewest` and `reuse` look only at where
//! the beams point. `best` and `most-served` ask what the users would get: they search on a `Surrogate`,
//! a quick model of each slot's SINR, and a `Judge` scores what the search proposes through the stages'
//! own functions.
//!
//! ```
//! use haps_evaluate::DropModel;
//! use haps_gain::{Channel, Targets};
//! use haps_scenario::Settings;
//! use haps_tables::Points;
//!
//! let settings = Settings::with(&["sinr.model=ricean", "schedule.method=best"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! let channel = Channel::believed(&settings, elements, None)?;
//! // Two of the three users are too near each other to share a slot.
//! let users = Points::at(vec![0.0, 50.0, 9e3], vec![0.0; 3]);
//! let model = DropModel::new(Targets::users(&settings, &channel, 0, &users));
//! let assignment = haps_scheduling::assign(&model, None)?;
//! assert_ne!(assignment.schedule().slot[0], assignment.schedule().slot[1]);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod admission;
mod association;
mod best;
mod gains;
mod hint;
mod judge;
mod most_served;
mod packing;
mod plain;
mod reuse;
mod search;
mod slot;
mod surrogate;

use haps_evaluate::DropModel;
use haps_gain::Scene;
use haps_limits::Territory;
use haps_scenario::settings::ScheduleMethod;
use haps_source::Result;
use haps_tables::{Assignment, Points, SCHEDULE, StageIo, USERS};

#[doc(hidden)]
pub use {gains::LARGE_DROP, hint::gain_from_splitting};

use crate::judge::Judge;

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 8;

/// Every beam on together, each on its platform by `beams.association`.
pub fn associate(model: &DropModel) -> Result<Assignment> {
    association::platforms(model).map(Assignment::new)
}

/// Each beam's slot and platform. `people` are those that each beam's user stands for, where
/// `most-served` is to count them and not the users.
pub fn assign(model: &DropModel, people: Option<&[f64]>) -> Result<Assignment> {
    let (settings, uplink) = (model.targets().settings, model.targets().settings.uplink());
    let uplink = uplink.as_ref().map(|settings| model.in_uplink(settings));
    if settings.admits_users() {
        let judge = Judge::new(model)?;
        let other = uplink.as_ref().map(|uplink| judge.in_uplink(uplink)).transpose()?;
        return most_served::most_served(
            &Vec::from_iter([&judge].into_iter().chain(&other)),
            people,
        );
    }
    let platforms = association::platforms(model)?;
    let own = for_everyone(model, &platforms)?;
    let Some(uplink) = uplink else { return Ok(own) };
    Ok(own.with_uplink(for_everyone(&uplink, &platforms)?))
}

fn for_everyone(model: &DropModel, platforms: &[usize]) -> Result<Assignment> {
    let settings = model.targets().settings;
    match settings.schedule.method {
        ScheduleMethod::Best => best::highest_least_rate(&Judge::new(model)?, platforms),
        ScheduleMethod::Fewest | ScheduleMethod::Reuse => {
            plain::slots(model, platforms, &vec![true; platforms.len()])
        }
    }
}

/// Writes `schedule.parquet`. A method that asks what users would get under `pfd.enforce` needs the
/// `territory`.
pub fn write_table(scene: &Scene, territory: Option<Territory>, io: &StageIo) -> Result<()> {
    let settings = scene.settings;
    Territory::check_given(
        territory.as_ref(),
        settings.schedules_by_rates() && settings.pfd.enforce,
    )?;
    let reads_users = settings.schedules_by_rates() && settings.study.aims_at_users();
    let users = reads_users.then(|| Points::read_users(io.input(USERS)?)).transpose()?;
    users.iter().try_for_each(|users| scene.neighbours.check_user_for_each_beam(users))?;
    let chooses_platforms = scene.chooses_platforms();
    io.write(SCHEDULE, &scene.neighbours.rows(64), &|block| {
        let users = users.as_ref().map(|all| &all[block.drop]);
        let model = DropModel::new(scene.targets(block.drop))
            .with_territory(territory)
            .with_demands(users.and_then(|users| users.demand_mbps.as_deref()));
        let assignment = assign(&model, users.and_then(|users| users.population.as_deref()))?;
        Ok(assignment.batch(block, chooses_platforms))
    })
}
