//! The power stage where it must know each beam's users: `most-served` in `cells`.

use haps_gain::{Targets, Weights};
use haps_power::Cells;
use haps_sinr::{active_users, associate, couple_users};
use haps_source::Result;
use haps_tables::{Allocation, Assignment, Coupling, Limits, Points, Precoder};

/// The powers that serve the most of `users`, on the channel of the beams' `targets`.
pub fn allocate_by_loads(
    targets: &Targets,
    users: &Points,
    beams: &Assignment,
    (analog, precoder): (&Weights, Option<&Precoder>),
    coupling: &Coupling,
    limits: &Limits,
) -> Result<Allocation> {
    let (settings, all) = (targets.settings, (0..targets.points.len()).collect::<Vec<_>>());
    let ground = Targets::users(settings, targets.channel, targets.drop, users);
    let weights = analog.radiated(&all, precoder, targets.channel.len());
    let mut on = beams.schedule().groups().concat();
    on.sort_unstable();
    let candidates = if on.is_empty() { &all } else { &on };
    let assignment =
        &associate(&ground, targets.points, beams.clone(), &|| weights.clone(), candidates);
    let ((signal, interference), active) =
        (couple_users(&ground, assignment, &weights), active_users(settings, users));
    let cells = Cells {
        settings,
        assignment,
        signal: &signal,
        interference: &interference,
        active: active.as_deref(),
        people: users.population.as_deref(),
    };
    cells.allocate(coupling, limits)
}
