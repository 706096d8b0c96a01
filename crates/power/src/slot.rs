//! The problem that one time slot poses to a solver.

use std::collections::BTreeMap;

use haps_numerics::Interference;
use haps_scenario::PowerBudget;
use haps_tables::Coupling;

/// The users of one slot who can be served, and their budget.
pub(crate) struct SlotProblem {
    pub users: Coupling,
    /// Each user's platform, and the rate that it asks for at any scale.
    pub platform: Vec<usize>,
    pub demands: Vec<f64>,
    /// The budget of all the slot's platforms together.
    pub budget_w: f64,
}

impl SlotProblem {
    pub fn of(
        all: &Coupling,
        members: &[usize],
        platform: Vec<usize>,
        demands: Vec<f64>,
        budget: PowerBudget,
    ) -> Self {
        let users = all.among(members);
        let mut slot = Self { users, platform, demands, budget_w: 0.0 };
        slot.budget_w = slot.beams_by_platform().values().map(|&beams| budget.total_w(beams)).sum();
        slot
    }

    /// How many beams each platform has, if it has any.
    pub fn beams_by_platform(&self) -> BTreeMap<usize, usize> {
        let mut beams = BTreeMap::new();
        self.platform.iter().for_each(|&own| *beams.entry(own).or_insert(0) += 1);
        beams
    }

    pub fn problem(&self) -> Interference {
        let Coupling { signal, coupling, noise_w } = &self.users;
        Interference::new(signal, coupling.values(), noise_w, self.budget_w)
    }
}
