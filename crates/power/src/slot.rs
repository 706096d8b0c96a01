//! The problem that one time slot poses to a solver.

use haps_numerics::Interference;
use haps_tables::{Coupling, Ragged};

/// The users of one slot who can be served, and their budget.
pub(crate) struct SlotProblem {
    pub users: Coupling,
    pub budget_w: f64,
}

impl SlotProblem {
    pub fn of(all: &Coupling, members: &[usize], budget_w: f64) -> Self {
        let pick = |values: &[f64]| members.iter().map(|&beam| values[beam]).collect::<Vec<f64>>();
        let coupling: Ragged<f64> = members.iter().map(|&beam| pick(&all.coupling[beam])).collect();
        Self {
            users: Coupling { signal: pick(&all.signal), coupling, noise_w: pick(&all.noise_w) },
            budget_w,
        }
    }

    pub fn problem(&self) -> Interference {
        let Coupling { signal, coupling, noise_w } = &self.users;
        Interference::new(signal, coupling.values(), noise_w, self.budget_w)
    }
}
