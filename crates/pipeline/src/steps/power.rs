//! The power stage: each beam's power, and its share of time.

use haps_numerics::to_db;
use haps_power::Request;
use haps_scenario::settings::{PowerMethod, Solver};
use haps_scenario::{Settings, Stage};
use haps_sinr::RateTables;
use haps_source::{Error, Result};
use haps_tables::{
    Allocation, Assignment, BEAMS, CHAINS, COUPLING, Coupling, ELEMENTS, GAINS, LIMITS, Limits,
    PLATFORMS, POWER, PRECODER, PerDrop, Power, SCHEDULE, SELECTION, Schedule, Table, USERS,
};

use super::coupling::CouplingStep;
use super::gain::{GainStep, paths_seconds};
use super::geometry::{UsersStep, demands_mbps};
use super::limits::LimitsStep;
use super::parameters::{RECEPTION, allocation, analog};
use super::precoding::PrecodingStep;
use super::schedule::{assignment, check_chains, with_assigned};
use super::selection::{analog_weights, selection_of};
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Need, Output, Own, Part, Read, Size, Step};

/// A sum may pass its limit by this share, as single precision rounds.
const ROUNDING: f64 = 1e-6;

/// Whether each beam is on alone, at a fixed power.
fn is_lone(settings: &Settings) -> bool {
    !settings.study.shares_power()
}

/// Whether the stage needs the beams themselves, and not only their coupling.
fn needs_beams(settings: &Settings) -> bool {
    is_lone(settings) || settings.follows_loads()
}

/// The powers that serve the most of a drop's users.
fn follow_loads(
    inputs: &Inputs,
    drop: usize,
    coupling: &Coupling,
    limits: &Limits,
) -> Result<Allocation> {
    let (users, steered) =
        (inputs.read::<UsersStep>(0)?, inputs.read_if_any::<PrecodingStep>(drop)?);
    RateTables::rows(inputs.settings(), &inputs.name_of(USERS), &users, inputs.dimensions())?;
    with_assigned(inputs, drop, |targets, assignment| {
        let beams = (&analog_weights(inputs, targets)?, steered.as_ref().map(|of| &of.precoder));
        haps_evaluate::allocate_by_loads(targets, &users[drop], assignment, beams, coupling, limits)
    })
}

/// The time that `solver` takes over all drops.
pub(crate) fn solver_seconds(settings: &Settings, size: &Size, solver: Solver) -> f64 {
    let users = size.together * size.platforms;
    let direct = users * users * (3e-8 + 8e-11 * users);
    let once = match solver {
        Solver::Exact => direct,
        Solver::Lp => haps_power::lp_seconds(users as usize),
        Solver::Paper => 4.0 * haps_power::lp_seconds(users as usize),
    };
    let slot = match settings.power.method {
        _ if settings.follows_loads() => 0.0,
        PowerMethod::Equal | PowerMethod::Fixed => 0.0,
        PowerMethod::MaxMin => once,
        PowerMethod::MaxMinDemand => 6.0 * once,
        PowerMethod::ProportionalFair => 10.0 * direct,
        PowerMethod::SumRate => 400.0 * direct,
    };
    slot * size.beams / users * size.drops
}

pub(crate) struct PowerStep;

impl Step for PowerStep {
    type Data = Allocation;

    const STAGE: Stage = Stage::Power;
    const ARITHMETIC: &Arithmetic = &arithmetic::POWER;
    const READS: &[Read] = &[
        Read::of(ELEMENTS).only(needs_beams),
        Read::of(USERS).only(|settings| settings.demand_is_in_file() || settings.follows_loads()),
        Read::of(PLATFORMS),
        Read::of(BEAMS).only(needs_beams),
        Read::of(BEAMS).if_missing(Need::DoWithout),
        Read::of(GAINS).if_missing(Need::Compute).only(needs_beams),
        Read::of(SCHEDULE),
        Read::of(SELECTION).only(needs_beams),
        Read::of(CHAINS).only(needs_beams),
        Read::of(PRECODER).only(Settings::follows_loads),
        Read::of(COUPLING),
        Read::of(LIMITS),
    ];
    const WRITES: &[Layout] = &[Layout::new(
        POWER,
        &[
            "drop",
            "beam",
            "power_w",
            "sinr (as planned)",
            "slot (with a schedule)",
            "time_share (with a schedule)",
            "limit (the one that binds)",
            "sinr_unlimited (both under limits, and in the uplink)",
            "power_unlimited_w",
            "time_share_unlimited (both under limits)",
        ],
    )];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        if is_lone(settings) {
            return [&["study", "power", "terminal.power_dbm"][..], &analog(settings), RECEPTION]
                .concat();
        }
        let of_loads = match settings.follows_loads() {
            true => [
                &["beams.association"][..],
                super::parameters::activity(settings),
                &analog(settings),
                RECEPTION,
            ]
            .concat(),
            false => Vec::new(),
        };
        [&allocation(settings)[..], &["power", "pfd.enforce", "victims.enforce"], &of_loads]
            .concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let entries = f64::from(settings.follows_loads()) * size.users * size.beams;
        let per_entry = if settings.power.solver == Solver::Exact { 32.0 } else { 120.0 };
        Cost {
            table_bytes: 16.0 * size.beams * size.drops,
            drop_bytes: if is_lone(settings) {
                0.0
            } else {
                per_entry * (size.together * size.platforms).powi(2) + 9.0 * entries
            },
            seconds: solver_seconds(settings, size, settings.power.solver)
                + 6e-7 * entries * size.drops
                + f64::from(settings.follows_loads()) * paths_seconds(settings, size, size.users),
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Allocation> {
        let settings = inputs.settings();
        if is_lone(settings) {
            let beams = part.rows_of(inputs.dimensions().beams[part.drop]).len();
            return Ok(Power { power_w: vec![settings.beam_w(); beams], ..Power::default() }.into());
        }
        let coupling = inputs.read::<CouplingStep>(part.drop)?;
        let assignment = assignment(inputs, part.drop)?;
        if let Some((own, power_w)) = inputs.own_powers(part.drop, &coupling, &assignment)? {
            let mut power = Power { sinr: Some(coupling.sinr(&power_w)), power_w, turns: None };
            if let Some(schedule) = assignment.turns() {
                follow_schedule(inputs, &own, part.drop, schedule, &mut power)?;
            }
            check_budget(inputs, &own, [(part.drop, &power)].into_iter())?;
            check_limits(inputs, &own, part.drop, &power)?;
            return Ok(power.into());
        }
        let (demands, limits) =
            (demands_mbps(inputs, part.drop)?, inputs.read_if_any::<LimitsStep>(part.drop)?);
        if settings.follows_loads() {
            return follow_loads(inputs, part.drop, &coupling, &limits.unwrap_or_default());
        }
        let (mut request, mut warnings) =
            (Request::new(settings, &coupling).assigned(&assignment), Vec::new());
        request.demands_mbps = demands.as_deref();
        let allocation = request.allocate(&limits.unwrap_or_default(), &mut warnings)?;
        warnings.into_iter().for_each(|text| inputs.warn(text));
        Ok(allocation)
    }

    fn write(output: &mut Output) -> Result<()> {
        let (settings, dimensions) = (output.inputs().settings(), output.inputs().dimensions());
        let rows = if is_lone(settings) {
            haps_sinr::lone_rows(dimensions)
        } else {
            dimensions.rows(dimensions.most_beams())
        };
        output.table(POWER, &rows, |inputs, block| {
            let mut allocation = Self::compute(inputs, &Part::of(block))?;
            if is_lone(settings) {
                let paths = inputs.read::<GainStep>(block.drop)?;
                let (targets, beams) = (paths.targets(settings), block.rows.clone());
                let selection = selection_of(inputs, &Part::of(block))?;
                let power_w = settings.beam_w();
                allocation.power.sinr =
                    Some(haps_sinr::lone_sinr(&targets, beams, &selection, power_w));
            }
            Ok(allocation.batch(block))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Allocation>>> {
        Allocation::of(table, inputs.dimensions()).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Allocation>) -> Result<()> {
        if is_lone(own.settings) {
            if data.items()[0].power.turns.is_some() {
                return Err(Error::input(format!(
                    "{} has time slots, and here each beam is on alone",
                    own.name
                ))
                .help("remove `slot` and `time_share` from the power table"));
            }
            return Ok(());
        }
        let mut groups = Vec::new();
        for (drop, Allocation { power, .. }) in data.each_mut() {
            if let Some(schedule) = assignment(inputs, drop)?.turns() {
                follow_schedule(inputs, own, drop, schedule, power)?;
            }
            groups.extend(on_one_array(inputs, drop, power)?);
        }
        check_chains(inputs, own, groups.into_iter());
        let powers = || data.items().iter().map(|allocation| &allocation.power);
        check_budget(inputs, own, data.drops().zip(powers()))?;
        check_time(inputs, own, powers());
        Ok(())
    }
}

/// The beams that one array carries at once, in the slots of `power`.
fn on_one_array(inputs: &Inputs, drop: usize, power: &Power) -> Result<Vec<Vec<usize>>> {
    Ok(Assignment::clone(&*assignment(inputs, drop)?).scheduled(power.schedule()).groups())
}

/// Gives powers that have no slots those of `schedule`, with the time that the method would give.
fn follow_schedule(
    inputs: &Inputs,
    own: &Own,
    drop: usize,
    schedule: &Schedule,
    power: &mut Power,
) -> Result<()> {
    if let Some((slots, _)) = &power.turns {
        if slots != schedule {
            let name = own.name;
            inputs.warn(format!("{name} has other slots than {SCHEDULE}, and its own are used"));
        }
        return Ok(());
    }
    let sinr = inputs.read::<CouplingStep>(drop)?.sinr(&power.power_w);
    let demands = demands_mbps(inputs, drop)?;
    let shares = haps_power::share_time(inputs.settings(), schedule, &sinr, demands.as_deref())?;
    power.turns = Some((schedule.clone(), shares));
    Ok(())
}

/// Warns of the row of the table of limits that the caller's powers pass the farthest.
fn check_limits(inputs: &Inputs, own: &Own, drop: usize, power: &Power) -> Result<()> {
    let Some(limits) = inputs.read_if_any::<LimitsStep>(drop)? else { return Ok(()) };
    let mut worst = ("", 1.0 + ROUNDING);
    for slot in power.schedule().groups() {
        let mut on_w = vec![0.0; power.power_w.len()];
        slot.iter().for_each(|&beam| on_w[beam] = power.power_w[beam]);
        for (name, weights, bound) in limits.sparse_rows() {
            let load = weights.map(|(beam, weight)| weight * on_w[beam]).sum::<f64>() / bound;
            worst = if load > worst.1 { (name, load) } else { worst };
        }
    }
    if !worst.0.is_empty() {
        inputs.warn(format!(
            "{} passes the limit `{}` by {:.1} dB; the rates are those of its powers",
            own.name,
            worst.0,
            to_db(worst.1)
        ));
    }
    Ok(())
}

fn check_budget<'a>(
    inputs: &Inputs,
    own: &Own,
    drops: impl Iterator<Item = (usize, &'a Power)>,
) -> Result<()> {
    let budget = own.settings.power_budget();
    // The total and the budget of the slot that is farthest over.
    let mut worst = (0.0, 1.0);
    for (drop, power) in drops {
        let sharing = match budget.terminal_w() {
            Some(_) => (0..power.power_w.len()).map(|beam| vec![beam]).collect(),
            None => on_one_array(inputs, drop, power)?,
        };
        for slot in sharing {
            let total_w: f64 = slot.iter().map(|&beam| power.power_w[beam]).sum();
            let budget_w = budget.total_w(slot.len());
            if total_w / budget_w > worst.0 / worst.1 {
                worst = (total_w, budget_w);
            }
        }
    }
    if worst.0 > worst.1 * (1.0 + ROUNDING) {
        let key = budget.keys().last().unwrap_or(&"");
        let [total_w, budget_w] = [worst.0, worst.1].map(|watts| watts as f32);
        inputs.warn(format!(
            "{} has {total_w} W on at once, and {key} gives a budget of {budget_w} W; the rates are those of its powers",
            own.name
        ));
    }
    Ok(())
}

fn check_time<'a>(inputs: &Inputs, own: &Own, drops: impl Iterator<Item = &'a Power>) {
    let mut most: f64 = 0.0;
    for power in drops {
        let longest =
            |slot: &Vec<usize>| slot.iter().map(|&beam| power.time_share(beam)).fold(0.0, f64::max);
        most = most.max(power.schedule().groups().iter().map(longest).sum());
    }
    if most > 1.0 + ROUNDING {
        let (name, most) = (own.name, most as f32);
        inputs.warn(format!("{name}: the slots' `time_share` adds up to {most}, which is over 1"));
    }
}
