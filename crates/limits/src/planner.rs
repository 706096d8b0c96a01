//! The powers that some beams would be given, for work that must know them before the power stage.

use haps_gain::{Targets, Weights};
use haps_power::Request;
use haps_scenario::settings::Solver;
use haps_source::Result;
use haps_tables::{Allocation, Assignment, Coupling, Limits, Precoder};

use crate::{Beams, Territory};

/// The analog beams of one drop, and all that their powers depend on but the precoder.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    /// The beams' targets, as their platforms in `assignment` see them.
    pub targets: &'a Targets<'a>,
    pub assignment: &'a Assignment,
    pub analog: &'a Weights,
    /// The ground on which the mask applies. It counts only under `pfd.enforce`.
    pub territory: Option<Territory<'a>>,
    /// The users' own demands, if the power method takes those.
    pub demands_mbps: Option<&'a [f64]>,
}

/// What the coupling and power stages give for one precoder.
pub struct PowerPlan {
    pub coupling: Coupling,
    pub limits: Limits,
    pub allocation: Allocation,
}

impl<'a> Planner<'a> {
    /// The ground on which the allocation must keep the mask.
    pub fn protected(&self) -> Option<Territory<'a>> {
        self.territory.filter(|_| self.targets.settings.pfd.enforce)
    }

    fn couple(&self, precoder: Option<&Precoder>) -> Coupling {
        haps_sinr::couple_weights(self.targets, self.analog, precoder, self.assignment.schedule())
    }

    /// The power stage's result by the exact solver, whichever the settings name.
    fn allocate(&self, coupling: &Coupling, limits: &Limits) -> Result<Allocation> {
        let mut request = Request::new(self.targets.settings, coupling).assigned(self.assignment);
        (request.demands_mbps, request.solver) = (self.demands_mbps, Solver::Exact);
        request.allocate(limits, &mut Vec::new())
    }

    /// The table of limits, for the beams mixed by `precoder`.
    pub fn limits(&self, precoder: Option<&Precoder>) -> Result<Limits> {
        // Only the search for the flux's peaks allocates powers.
        let coupling = self.protected().map(|_| self.couple(precoder));
        self.limits_at(precoder, &coupling.unwrap_or_default())
    }

    fn limits_at(&self, precoder: Option<&Precoder>, coupling: &Coupling) -> Result<Limits> {
        if !self.targets.settings.has_limits() {
            return Ok(Limits::default());
        }
        let (targets, analog, schedule) = (self.targets, self.analog, self.assignment.schedule());
        let powers_w = |limits: &Limits| Ok(self.allocate(coupling, limits)?.power.power_w);
        Beams { targets, analog, precoder, schedule }.limits(self.protected(), &powers_w)
    }

    /// The coupling, the limits and the powers of the beams mixed by `precoder`.
    pub fn plan(&self, precoder: Option<&Precoder>) -> Result<PowerPlan> {
        let coupling = self.couple(precoder);
        let limits = self.limits_at(precoder, &coupling)?;
        Ok(PowerPlan { allocation: self.allocate(&coupling, &limits)?, coupling, limits })
    }
}
