//! The precoding, coupling and power stages in a row, for work that chooses by what they would give.

use haps_gain::{Targets, Weights};
use haps_limits::Victims;
use haps_limits::{PowerModel, PowerPlan, Territory};
use haps_scenario::Stage;
use haps_source::Result;
use haps_tables::{Assignment, Precoder};

use crate::design::design_with;

/// What the powers of a drop depend on, beside its beams.
#[derive(Clone, Copy, Default)]
pub struct Allocating<'a> {
    /// The ground on which the mask applies, under `pfd.enforce`.
    pub territory: Option<Territory<'a>>,
    /// The receivers to protect, under `victims.enforce`.
    pub victims: Option<Victims<'a>>,
    /// The users' own demands, if the power method takes those.
    pub demands_mbps: Option<&'a [f64]>,
    /// Whether the powers only serve to compare schedules, so that a slow search may end early.
    pub is_rough: bool,
}

/// The precoder, if the settings have one, and the powers of the `analog` beams.
pub fn precode_and_allocate(
    targets: &Targets,
    assignment: &Assignment,
    analog: &Weights,
    allocating: Allocating,
) -> Result<(Option<Precoder>, PowerPlan)> {
    let Allocating { territory, victims, demands_mbps, is_rough } = allocating;
    let power_model = PowerModel { targets, assignment, analog, territory, victims, demands_mbps };
    let precoder = match Stage::Precoding.runs_in(targets.settings) {
        true => Some(design_with(&power_model, &|_| (), is_rough)?.precoder),
        false => None,
    };
    let plan = power_model.plan(precoder.as_ref())?;
    Ok((precoder, plan))
}
