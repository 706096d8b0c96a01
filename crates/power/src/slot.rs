//! The powers of one time slot, from matrices alone.
//!
//! With S the signals, C the coupling and n the noise, SINR_k = p_k S_k / (Σⱼ C_kj pⱼ + n_k). S and n have
//! an entry for each of K users, and C is K × K.

use std::collections::BTreeMap;

use haps_numerics::Interference;
use haps_scenario::settings::{Direction, PowerMethod, RateModel, Solver};
use haps_scenario::{Modem, PowerBudget};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::Coupling;

use crate::barrier::{self, Utility};
use crate::rows::{Rows, SLACK};
use crate::{bisection, fairness, krylov, programme};

/// The shares of one budget that give the highest least SINR.
pub(crate) fn max_min(problem: &Interference, solver: Solver) -> Result<Vec<f64>> {
    match solver {
        Solver::Lp => bisection::bracketed(problem),
        Solver::Exact | Solver::Paper => problem.perron_shares().ok_or_else(|| {
            Error::system("the exact solver could not make the SINRs equal")
                .of_kind(ErrorKind::Solver)
                .help("try power.solver = \"lp\"")
        }),
    }
}

/// The users of one slot who can be served, and their budgets.
pub(crate) struct SlotProblem {
    pub users: Coupling,
    /// Each user's number in its drop, its platform, and the rate that it asks for at any scale.
    pub served: Vec<usize>,
    pub platform: Vec<usize>,
    pub demands: Vec<f64>,
    /// The budget and the count of beams of each platform that has any.
    fleet: BTreeMap<usize, (PowerBudget, usize)>,
    /// The budget of all the slot's platforms together.
    pub budget_w: f64,
    modem: Modem,
}

impl SlotProblem {
    /// The problem of the users `served` among `all`. `budget_of` gives a platform's budget.
    pub fn of(
        all: &Coupling,
        served: Vec<usize>,
        platform: Vec<usize>,
        demands: Vec<f64>,
        budget_of: impl Fn(usize) -> PowerBudget,
        modem: Modem,
    ) -> Self {
        let mut fleet = BTreeMap::new();
        platform.iter().for_each(|&own| fleet.entry(own).or_insert((budget_of(own), 0)).1 += 1);
        let budget_w = fleet.values().map(|(budget, beams)| budget.total_w(*beams)).sum();
        Self { users: all.among(&served), served, platform, demands, fleet, budget_w, modem }
    }

    pub fn problem(&self) -> Interference {
        let Coupling { signal, coupling, noise_w } = &self.users;
        Interference::new(signal, coupling.values(), noise_w, self.budget_w)
    }

    /// The limits that the budgets make: their sum first, and then each platform's or each terminal's.
    pub fn budget_rows(&self) -> Rows {
        let (mut rows, served) = (Rows::default(), &self.served);
        let sum = vec![self.budget_w.recip(); served.len()];
        match self.fleet[&self.platform[0]].0 {
            PowerBudget::PerBeam(_) => rows.push("the fixed power".to_owned(), sum),
            PowerBudget::PerPlatform(_) if self.fleet.len() == 1 => {
                rows.push("the platform's budget".to_owned(), sum)
            }
            PowerBudget::PerPlatform(_) => {
                rows.push("every platform's budget".to_owned(), sum);
                for (&platform, &(budget, beams)) in &self.fleet {
                    let own = |&of: &usize| f64::from(of == platform) / budget.total_w(beams);
                    rows.push(
                        format!("the budget of platform {platform}"),
                        self.platform.iter().map(own),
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

    fn by_demand(&self, problem: &Interference, solver: Solver) -> Result<Vec<f64>> {
        let least_sinr = self.modem.least_sinr();
        fairness::by_demand_above(least_sinr, problem, &self.demands, &|problem| {
            max_min(problem, solver)
        })
    }

    /// The powers of `method` when only their sum is limited.
    fn within_budget(
        &self,
        method: PowerMethod,
        solver: Solver,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let shares = match method {
            PowerMethod::Fixed | PowerMethod::Equal | PowerMethod::SumRate => {
                let each_w = |own: &usize| match self.fleet[own] {
                    (PowerBudget::PerPlatform(total_w), beams) => total_w / beams as f64,
                    (PowerBudget::PerBeam(each_w) | PowerBudget::PerTerminal(each_w), _) => each_w,
                };
                return Ok(self.platform.iter().map(each_w).collect());
            }
            PowerMethod::MaxMin if solver == Solver::Paper => {
                bisection::as_published(self, warnings)?
            }
            PowerMethod::MaxMin => max_min(&self.problem(), solver)?,
            PowerMethod::ProportionalFair => fairness::proportional(&self.problem()),
            PowerMethod::MaxMinDemand => self.by_demand(&self.problem(), solver)?,
        };
        Ok(shares.iter().map(|share| share * self.budget_w).collect())
    }

    /// `power_w`, changed as `method` would to keep `rows`.
    pub fn within_rows(
        &self,
        method: PowerMethod,
        solver: Solver,
        rows: &Rows,
        power_w: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let users = &self.users;
        match (method, solver) {
            (PowerMethod::MaxMin, Solver::Lp) => programme::within(users, rows, power_w),
            (PowerMethod::MaxMin, Solver::Exact) => {
                rows.meet(users, power_w, &|problem| max_min(problem, Solver::Exact))
            }
            (PowerMethod::MaxMin, Solver::Paper) => Ok(rows.scale_down(power_w)),
            // A row may leave some beams free, whose trial powers then span more than a programme can.
            (PowerMethod::MaxMinDemand, _) => {
                rows.meet(users, power_w, &|problem| self.by_demand(problem, Solver::Exact))
            }
            (PowerMethod::ProportionalFair, _) if rows.fullest(&power_w).1 > 1.0 + SLACK => {
                Ok(barrier::maximise(users, rows, Utility::LogRate, &power_w))
            }
            (PowerMethod::SumRate, _) => self.greatest_sum(rows),
            (PowerMethod::Equal | PowerMethod::Fixed | PowerMethod::ProportionalFair, _) => {
                Ok(rows.scale_down_each(power_w, &self.platform))
            }
        }
    }

    /// The powers of `method` that keep `rows`, of which the first is the sum of the budgets.
    pub fn solve(
        &self,
        method: PowerMethod,
        solver: Solver,
        rows: &Rows,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let is_large = (method, solver) == (PowerMethod::MaxMin, Solver::Exact)
            && self.served.len() >= krylov::MANY_USERS;
        if let Some(power_w) = is_large.then(|| krylov::max_min_within(&self.users, rows)).flatten()
        {
            return Ok(power_w);
        }
        self.within_rows(method, solver, rows, self.within_budget(method, solver, warnings)?)
    }

    /// The best of the other methods' powers, and of the local optimum that each leads to.
    fn greatest_sum(&self, rows: &Rows) -> Result<Vec<f64>> {
        let mut best = (f64::MIN, Vec::new());
        for method in [PowerMethod::Equal, PowerMethod::ProportionalFair, PowerMethod::MaxMin] {
            let start_w = self.solve(method, Solver::Exact, rows, &mut Vec::new())?;
            let utility = Utility::Rate { cap: self.modem.cap() };
            for power_w in [barrier::maximise(&self.users, rows, utility, &start_w), start_w] {
                let sinr = self.users.sinr(&power_w);
                let sum = sinr.iter().map(|&sinr| self.modem.efficiency(sinr)).sum();
                if sum > best.0 {
                    best = (sum, power_w);
                }
            }
        }
        Ok(best.1)
    }
}

/// The watts that `method` gives beams that are all on together, by the exact solver and for Shannon's
/// rates. Beam k is on `platform[k]`, whose budget is in `budgets_w`. A beam with no signal gets none.
pub fn allocate_within(
    coupling: &Coupling,
    method: PowerMethod,
    platform: &[usize],
    budgets_w: &[f64],
) -> Result<Vec<f64>> {
    let mut power_w = vec![0.0; platform.len()];
    let served: Vec<usize> =
        (0..platform.len()).filter(|&beam| coupling.signal[beam] > 0.0).collect();
    if served.is_empty() {
        return Ok(power_w);
    }
    let (platform, demands) =
        (served.iter().map(|&beam| platform[beam]).collect(), vec![1.0; served.len()]);
    let budget_of = |own: usize| PowerBudget::PerPlatform(budgets_w[own]);
    let modem = Modem::new(RateModel::Shannon, Direction::Downlink);
    let slot = SlotProblem::of(coupling, served, platform, demands, budget_of, modem);
    let found_w = slot.solve(method, Solver::Exact, &slot.budget_rows(), &mut Vec::new())?;
    if found_w.len() != slot.served.len() || !found_w.iter().all(|watts| watts.is_finite()) {
        return Err(Error::input("the SINRs are beyond the range of numbers")
            .help("check the units of the coupling and the noise"));
    }
    slot.served.iter().zip(found_w).for_each(|(&beam, watts)| power_w[beam] = watts);
    Ok(power_w)
}
