//! Powers within each slot, and time between the slots.

use haps_scenario::Settings;
use haps_scenario::settings::{PerBeam, Solver};
use haps_source::{Error, Result};
use haps_tables::{Allocation, Assignment, Coupling, Limits, Power, Ragged, Schedule};

use crate::demands::demands;
use crate::rows::{Rows, leaves_no_power};
use crate::slot::{SlotProblem, max_min};
use crate::time::{long_slot_warning, shares_of_time};

/// A limit that leaves less than this share of the power is taken for a mistake.
const LEAST_SHARE: f64 = 1e-9;

/// The powers of one drop, and any warnings. A beam with no signal gets no power. Each slot of a
/// `schedule` has the whole budget, and `demands_mbps` are the users' own, if they have any.
pub fn allocate(
    settings: &Settings,
    coupling: &Coupling,
    schedule: Option<&Schedule>,
    demands_mbps: Option<&[f64]>,
) -> Result<(Power, Vec<String>)> {
    let mut warnings = Vec::new();
    let request = Request { schedule, demands_mbps, ..Request::new(settings, coupling) };
    Ok((request.allocate(&Limits::default(), &mut warnings)?.power, warnings))
}

/// The max-min powers of `users`, who all have a signal, with a·p ≤ 1 for each of `rows`. The first
/// row is above zero throughout.
pub fn max_min_within(users: &Coupling, rows: Ragged<f64>) -> Result<Vec<f64>> {
    let start_w = rows[0].iter().map(|weight| 1e12 / weight).collect();
    let mut all = Rows::default();
    rows.iter().for_each(|row| all.weights.push_dense(row.iter().copied()));
    all.meet(users, start_w, &|problem| max_min(problem, Solver::Exact))
}

/// What an allocation starts from, as [`allocate`] takes it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The case's settings, with the method and the budget.
    pub settings: &'a Settings,
    /// The signal, interference gains and noise at each beam's target.
    pub coupling: &'a Coupling,
    /// Each beam's slot. Without it, all beams are on together.
    pub schedule: Option<&'a Schedule>,
    /// The rate that each beam asks for, if the method uses demands.
    pub demands_mbps: Option<&'a [f64]>,
    /// The solver, which takes the place of `power.solver`.
    pub solver: Solver,
    /// The platform of each beam, if there may be several. Each has the whole budget.
    pub platform: Option<&'a [usize]>,
}

impl<'a> Request<'a> {
    /// A request with every beam on at once, and no demands of the users' own.
    pub fn new(settings: &'a Settings, coupling: &'a Coupling) -> Self {
        Self {
            settings,
            coupling,
            schedule: None,
            demands_mbps: None,
            solver: settings.power.solver,
            platform: None,
        }
    }

    /// This request with the beams on the platforms and in the slots of `assignment`.
    pub fn assigned(self, assignment: &'a Assignment) -> Self {
        Self { schedule: assignment.turns(), platform: Some(assignment.platforms()), ..self }
    }

    fn slots(&self) -> Vec<Vec<usize>> {
        let together = || Schedule::together(self.coupling.signal.len()).groups();
        self.schedule.map_or_else(together, Schedule::groups)
    }

    fn problem_of(&self, served: &[usize], demands: &PerBeam<f64>) -> SlotProblem {
        let platform =
            served.iter().map(|&beam| self.platform.map_or(0, |all| all[beam])).collect();
        let demands = served.iter().map(|&beam| demands.of(beam)).collect();
        let (budget, modem) = (self.settings.power_budget(), self.settings.modem());
        SlotProblem::of(self.coupling, served.to_vec(), platform, demands, |_| budget, modem)
    }

    /// The powers that also keep `limits`, and what binds them.
    pub fn allocate(&self, limits: &Limits, warnings: &mut Vec<String>) -> Result<Allocation> {
        let (settings, coupling) = (self.settings, self.coupling);
        let (beams, method) = (coupling.signal.len(), settings.power.method);
        let demands = demands(settings, beams, self.demands_mbps)?;
        let [mut power_w, mut sinr, mut unlimited_w, mut unlimited] =
            [(); 4].map(|()| vec![0.0; beams]);
        let mut binding = vec![String::new(); beams];
        for mut served in self.slots() {
            served.retain(|&beam| coupling.signal[beam] > 0.0);
            if served.is_empty() {
                continue;
            }
            let slot = self.problem_of(&served, &demands);
            let mut rows = slot.budget_rows();
            let free_w = slot.solve(method, self.solver, &rows, warnings)?;
            let budget_rows = rows.names.len();
            rows.extend(limits, &served)?;
            let (fullest, load) = rows.fullest(&free_w);
            if load * LEAST_SHARE > 1.0 {
                return Err(leaves_no_power(&rows.names[fullest]));
            }
            let kept_w = match rows.names.len() > budget_rows && load > 1.0 + 1e-12 {
                true => slot.within_rows(method, self.solver, &rows, free_w.clone())?,
                false => free_w.clone(),
            };
            let (name, reached, free) = (
                &rows.names[rows.fullest(&kept_w).0],
                slot.users.sinr(&kept_w),
                slot.users.sinr(&free_w),
            );
            for (place, &beam) in served.iter().enumerate() {
                (power_w[beam], sinr[beam], unlimited[beam]) =
                    (kept_w[place], reached[place], free[place]);
                unlimited_w[beam] = free_w[place];
                binding[beam].clone_from(name);
            }
        }
        if let Some(beam) = sinr.iter().position(|sinr| !sinr.is_finite()) {
            return Err(Error::input(format!(
                "the SINR of beam {beam} is beyond the range of numbers"
            ))
            .help("check the coupling table's units"));
        }

        let turns_at = |sinr: &[f64]| {
            self.schedule
                .map(|slots| (slots.clone(), shares_of_time(settings, slots, sinr, &demands)))
        };
        let turns = turns_at(&sinr);
        warnings.extend(
            turns.as_ref().and_then(|(slots, shares)| long_slot_warning(settings, slots, shares)),
        );
        let mut allocation = Allocation::from(Power { power_w, sinr: Some(sinr), turns });
        if settings.has_limits() || !limits.is_empty() {
            allocation.unlimited =
                Some(Power { power_w: unlimited_w, sinr: None, turns: turns_at(&unlimited) });
        }
        let limits_terminals = settings.power_budget().terminal_w().is_some();
        if limits_terminals || allocation.unlimited.is_some() {
            (allocation.limit, allocation.sinr_unlimited) = (Some(binding), Some(unlimited));
        }
        Ok(allocation)
    }
}
