//! Powers within each slot, and time between the slots.

use haps_numerics::Interference;
use haps_scenario::settings::{PerBeam, PowerMethod, Solver};
use haps_scenario::{PowerBudget, Settings};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Allocation, Assignment, Coupling, Limits, Power, Ragged, Schedule};

use crate::barrier::{self, Utility};
use crate::demands::demands;
use crate::rows::{Rows, SLACK, leaves_no_power};
use crate::slot::SlotProblem;
use crate::time::{long_slot_warning, shares_of_time};
use crate::{bisection, fairness, programme};

/// A limit that leaves less than this share of the power is taken for a mistake.
const LEAST_SHARE: f64 = 1e-9;

fn max_min(problem: &Interference, solver: Solver) -> Result<Vec<f64>> {
    match solver {
        Solver::Lp => bisection::bracketed(problem),
        Solver::Exact | Solver::Paper => problem.perron_shares().ok_or_else(|| {
            Error::system("the exact solver could not make the SINRs equal")
                .of_kind(ErrorKind::Solver)
                .help("try power.solver = \"lp\"")
        }),
    }
}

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
    pub settings: &'a Settings,
    pub coupling: &'a Coupling,
    pub schedule: Option<&'a Schedule>,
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
        SlotProblem::of(self.coupling, served, platform, demands, self.settings.power_budget())
    }

    /// The limits that the budget puts on `served`: their sum first, and then each platform's or
    /// each terminal's.
    fn budget_rows(&self, slot: &SlotProblem, served: &[usize]) -> Rows {
        let (fleet, mut rows) = (slot.beams_by_platform(), Rows::default());
        let sum = vec![slot.budget_w.recip(); served.len()];
        match self.settings.power_budget() {
            PowerBudget::PerBeam(_) => rows.push("the fixed power".to_owned(), sum),
            PowerBudget::PerPlatform(_) if fleet.len() == 1 => {
                rows.push("the platform's budget".to_owned(), sum)
            }
            PowerBudget::PerPlatform(total_w) => {
                rows.push("every platform's budget".to_owned(), sum);
                for &platform in fleet.keys() {
                    let own = |&of: &usize| f64::from(of == platform) / total_w;
                    rows.push(
                        format!("the budget of platform {platform}"),
                        slot.platform.iter().map(own),
                    );
                }
            }
            PowerBudget::PerTerminal(each_w) => {
                rows.push("every terminal's power".to_owned(), sum);
                for &beam in served {
                    let own = |&other: &usize| f64::from(other == beam) / each_w;
                    rows.push(format!("the terminal of user {beam}"), served.iter().map(own));
                }
            }
        }
        rows
    }

    fn by_demand(
        &self,
        problem: &Interference,
        wanted: &[f64],
        solver: Solver,
    ) -> Result<Vec<f64>> {
        let least_sinr = self.settings.modem().least_sinr();
        fairness::by_demand_above(least_sinr, problem, wanted, &|problem| max_min(problem, solver))
    }

    /// The powers of `method` when only their sum is limited.
    fn within_budget(
        &self,
        method: PowerMethod,
        slot: &SlotProblem,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let shares = match method {
            PowerMethod::Fixed => return Ok(vec![self.settings.beam_w(); slot.platform.len()]),
            PowerMethod::Equal | PowerMethod::SumRate => {
                let fleet = slot.beams_by_platform();
                slot.platform.iter().map(|own| 1.0 / (fleet.len() * fleet[own]) as f64).collect()
            }
            PowerMethod::MaxMin if self.solver == Solver::Paper => {
                bisection::as_published(slot, warnings)?
            }
            PowerMethod::MaxMin => max_min(&slot.problem(), self.solver)?,
            PowerMethod::ProportionalFair => fairness::proportional(&slot.problem()),
            PowerMethod::MaxMinDemand => {
                self.by_demand(&slot.problem(), &slot.demands, self.solver)?
            }
        };
        Ok(shares.iter().map(|share| share * slot.budget_w).collect())
    }

    /// `power_w`, changed as `method` would to keep `rows`.
    fn within_rows(
        &self,
        method: PowerMethod,
        slot: &SlotProblem,
        rows: &Rows,
        power_w: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let users = &slot.users;
        match (method, self.solver) {
            (PowerMethod::MaxMin, Solver::Lp) => programme::within(users, rows, power_w),
            (PowerMethod::MaxMin, Solver::Exact) => {
                rows.meet(users, power_w, &|problem| max_min(problem, Solver::Exact))
            }
            (PowerMethod::MaxMin, Solver::Paper) => Ok(rows.scale_down(power_w)),
            // A row may leave some beams free, whose trial powers then span more than a programme can.
            (PowerMethod::MaxMinDemand, _) => rows.meet(users, power_w, &|problem| {
                self.by_demand(problem, &slot.demands, Solver::Exact)
            }),
            (PowerMethod::ProportionalFair, _) if rows.fullest(&power_w).1 > 1.0 + SLACK => {
                Ok(barrier::maximise(users, rows, Utility::LogRate, &power_w))
            }
            (PowerMethod::SumRate, _) => self.greatest_sum(slot, rows),
            (PowerMethod::Equal | PowerMethod::Fixed | PowerMethod::ProportionalFair, _) => {
                Ok(rows.scale_down_each(power_w, &slot.platform))
            }
        }
    }

    /// The best of the other methods' powers, and of the local optimum that each leads to.
    fn greatest_sum(&self, slot: &SlotProblem, rows: &Rows) -> Result<Vec<f64>> {
        let (exact, modem) = (Self { solver: Solver::Exact, ..*self }, self.settings.modem());
        let mut best = (f64::MIN, Vec::new());
        for method in [PowerMethod::Equal, PowerMethod::ProportionalFair, PowerMethod::MaxMin] {
            let free_w = exact.within_budget(method, slot, &mut Vec::new())?;
            let start_w = exact.within_rows(method, slot, rows, free_w)?;
            let utility = Utility::Rate { cap: modem.cap() };
            for power_w in [barrier::maximise(&slot.users, rows, utility, &start_w), start_w] {
                let sum =
                    slot.users.sinr(&power_w).iter().map(|&sinr| modem.efficiency(sinr)).sum();
                if sum > best.0 {
                    best = (sum, power_w);
                }
            }
        }
        Ok(best.1)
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
            let mut rows = self.budget_rows(&slot, &served);
            let free_w = self.within_rows(
                method,
                &slot,
                &rows,
                self.within_budget(method, &slot, warnings)?,
            )?;
            let budget_rows = rows.names.len();
            rows.extend(limits, &served)?;
            let (fullest, load) = rows.fullest(&free_w);
            if load * LEAST_SHARE > 1.0 {
                return Err(leaves_no_power(&rows.names[fullest]));
            }
            let kept_w = match rows.names.len() > budget_rows && load > 1.0 + 1e-12 {
                true => self.within_rows(method, &slot, &rows, free_w.clone())?,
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
