//! The powers that some beams would be given, for work that must know them before the power stage.

use haps_duality::FieldCache;
use haps_duality::Guard;
use haps_duality::Guards;
use haps_gain::{Targets, Weights};
use haps_power::Request;
use haps_scenario::settings::Solver;
use haps_source::Result;
use haps_tables::{Allocation, Assignment, Coupling, Limits, Precoder, Schedule};

use crate::Victims;
use crate::{Beams, Territory};

/// The analog beams of one drop, and all that their powers depend on but the precoder.
#[derive(Clone, Copy)]
pub struct PowerModel<'a> {
    /// The beams' targets, as their platforms in `assignment` see them.
    pub targets: &'a Targets<'a>,
    /// Each beam's platform and slot.
    pub assignment: &'a Assignment,
    /// The weights of the analog beams.
    pub analog: &'a Weights,
    /// The ground on which the mask applies. It counts only under `pfd.enforce`.
    pub territory: Option<Territory<'a>>,
    /// The receivers to protect. They count only under `victims.enforce`.
    pub victims: Option<Victims<'a>>,
    /// The users' own demands, if the power method takes those.
    pub demands_mbps: Option<&'a [f64]>,
}

/// What the coupling and power stages give for one precoder.
pub struct PowerPlan {
    /// The signal, interference gains and noise at each beam's target.
    pub coupling: Coupling,
    /// The linear limits that the powers keep.
    pub limits: Limits,
    /// The powers, and the limits that bind.
    pub allocation: Allocation,
}

impl<'a> PowerModel<'a> {
    /// The ground on which the allocation must keep the mask.
    pub fn protected(&self) -> Option<Territory<'a>> {
        self.territory.filter(|_| self.targets.settings.pfd.enforce)
    }

    /// For each platform, the points that its precoder must spare. It allows itself an equal share of what
    /// each can take, and the powers then settle how the platforms really share it.
    pub fn guards(&self) -> Result<Vec<Guards>> {
        let platforms = self.targets.channel.platforms();
        let of_platform = |targets: &Targets| {
            let guards = self
                .protected()
                .map(|territory| territory.guards(targets, targets.points.len()))
                .transpose()?;
            let shared = |guard: Guard| Guard { most_w: guard.most_w / platforms as f64, ..guard };
            let victims = self.victims.filter(|_| targets.settings.victims.enforce);
            Ok(Guards {
                ground: guards.into_iter().flatten().map(shared).collect(),
                receivers: victims
                    .into_iter()
                    .flat_map(|victims| victims.guards(targets))
                    .map(shared)
                    .collect(),
            })
        };
        (0..platforms).map(|platform| self.targets.seen_from(platform, true, of_platform)).collect()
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
        Beams { targets, analog, precoder, schedule }.limits_beside(
            self.protected(),
            self.victims,
            &powers_w,
        )
    }

    /// The most power that the budget and the limits leave to the analog `beam`, with no other on.
    pub fn most_alone_w(&self, beam: usize) -> Result<f64> {
        let (targets, analog) = (self.targets, self.analog);
        let (beams, budget_w) = (targets.points.len(), targets.settings.total_power_w(1));
        let mut slot = vec![Schedule::OFF; beams];
        slot[beam] = 0;
        let most_w = |limits: &Limits| limits.most_alone_w(beam).unwrap_or(budget_w).min(budget_w);
        let alone = Beams { targets, analog, precoder: None, schedule: &Schedule { slot } };
        let powers_w = |limits: &Limits| Ok(vec![most_w(limits); beams]);
        Ok(most_w(&alone.limits_beside(self.protected(), self.victims, &powers_w)?))
    }

    /// The coupling, the limits and the powers of the beams mixed by `precoder`.
    pub fn plan(&self, precoder: Option<&Precoder>) -> Result<PowerPlan> {
        self.plan_again(precoder, &FieldCache::default())
    }

    /// What [`plan`](Self::plan) gives, with a `cache` that has served only this model.
    #[doc(hidden)]
    pub fn plan_again(&self, precoder: Option<&Precoder>, cache: &FieldCache) -> Result<PowerPlan> {
        let Self { targets, analog, assignment, .. } = *self;
        let coupling =
            haps_sinr::couple_again(targets, analog, precoder, assignment.schedule(), cache);
        let limits = self.limits_at(precoder, &coupling)?;
        Ok(PowerPlan { allocation: self.allocate(&coupling, &limits)?, coupling, limits })
    }
}

#[cfg(test)]
mod tests {
    use haps_gain::Channel;
    use haps_inputs::read_mask;
    use haps_numerics::{inner, to_db};
    use haps_scenario::Settings;
    use haps_tables::{Points, Selection};

    use super::*;
    use crate::flux_rows;

    /// Two beams, of the elements 0 to 39 and 20 to 59, under a mask of −100 dBW/m²/MHz.
    fn with_power_model(keys: &[&str], test: impl FnOnce(&PowerModel)) {
        let small = [
            "array.elements=200",
            "array.radius_m=0.3",
            "element.pattern=cosine",
            "sinr.model=ricean",
        ];
        let settings = Settings::with(&[&small, keys].concat()).unwrap();
        let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
        let channel = Channel::believed(&settings, elements, None).unwrap();
        let users = Points::at(vec![-6e3, 9e3], vec![0.0, 2e3]);
        let targets = &Targets::users(&settings, &channel, 0, &users);
        let selection =
            Selection { elements: [0..40, 20..60].into_iter().collect(), phase_rad: None };
        let mask =
            &read_mask("mask.csv", b"elevation_deg,pfd_dbw_m2_mhz\n0,-100\n90,-100\n").unwrap();
        test(&PowerModel {
            victims: None,
            targets,
            assignment: &targets.assignment(),
            analog: &targets.analog_weights(&selection),
            territory: Some(Territory { region: None, mask }),
            demands_mbps: None,
        });
    }

    #[test]
    fn without_a_limit_there_are_no_rows_and_the_budget_is_spent() {
        with_power_model(&[], |power_model| {
            let plan = power_model.plan(None).unwrap();
            assert!(plan.limits.is_empty());
            assert!((plan.allocation.power.power_w.iter().sum::<f64>() - 100.0).abs() < 1e-9);
        });
    }

    #[test]
    fn an_element_that_both_beams_use_binds_their_sum() {
        with_power_model(&["power.element_limit_dbm=20"], |power_model| {
            let plan = power_model.plan(None).unwrap();
            let rows: Vec<_> = plan.limits.rows().collect();
            assert_eq!((rows.len(), rows[20].0), (60, "the amplifier of element 20"));
            assert!(rows[20].1.iter().all(|share| (share - 1.0 / 40.0).abs() < 1e-12));
            assert!((plan.allocation.power.power_w.iter().sum::<f64>() - 40.0 * 0.1).abs() < 1e-9);
        });
    }

    #[test]
    fn the_flux_on_a_fine_grid_just_keeps_the_mask() {
        with_power_model(&["pfd.mask=mask.csv", "pfd.enforce=true"], |power_model| {
            let power_w = power_model.plan(None).unwrap().allocation.power.power_w;
            let PowerModel { targets, analog, assignment, .. } = *power_model;
            let slots =
                Beams { targets, analog, precoder: None, schedule: assignment.schedule() }.slots();
            let along = |step: i32| 200.0 * f64::from(step - 100);
            let grid: Vec<[f64; 2]> =
                (0..200 * 200).map(|at| [along(at % 200), along(at / 200)]).collect();
            let rows = flux_rows(targets, &slots[0].1, &grid);
            let peak_db = to_db(rows.iter().map(|row| inner(row, &power_w)).fold(0.0, f64::max));
            assert!((-100.1..=-100.0).contains(&peak_db), "{peak_db}");
        });
    }
}
