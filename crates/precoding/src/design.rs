//! The precoder for the powers that will be allocated: the uplink's combiner, or one that steers
//! around the limits.

use haps_limits::Planner;
use haps_scenario::PrecoderGoal;
use haps_source::Result;
use haps_tables::{Allocation, Precoder, Steered};

use crate::filters::{combine, precode_weights, precode_within};

/// The uplink's combiner and powers have settled when no power moves by more than this share.
const SETTLED: f64 = 1e-4;
const MOST_ROUNDS: usize = 50;

/// The precoding stage, for the analog beams of `planner`.
pub fn design(planner: &Planner) -> Result<Steered> {
    let plain = precode_weights(planner.targets, planner.analog, planner.assignment.schedule())?;
    match planner.targets.settings.precoder_goal() {
        PrecoderGoal::Budget => Ok(plain.into()),
        PrecoderGoal::Combiner => settle_combiner(planner, plain).map(Steered::from),
        PrecoderGoal::Limits => steer_around_limits(planner, plain),
    }
}

/// Alternates the powers and the combiner that is best at them, from the full-power `combiner`.
fn settle_combiner(planner: &Planner, mut combiner: Precoder) -> Result<Precoder> {
    let Planner { targets, analog, assignment, .. } = *planner;
    let mut before_w = vec![targets.settings.beam_w(); targets.points.len()];
    for _ in 0..MOST_ROUNDS {
        let power_w = planner.plan(Some(&combiner))?.allocation.power.power_w;
        let is_near = |(now, before): (&f64, &f64)| (now - before).abs() <= SETTLED * before;
        if power_w.iter().zip(&before_w).all(is_near) {
            break;
        }
        combiner = combine(targets, analog, assignment.schedule(), &power_w)?;
        before_w = power_w;
    }
    Ok(combiner)
}

/// The sum of the logarithms of the rates, which ranks equal rates and unequal ones alike.
fn merit(plan: &Allocation) -> f64 {
    let served = plan.power.sinr.iter().flatten().filter(|&&sinr| sinr > 0.0);
    served.map(|sinr| sinr.ln_1p().ln()).sum()
}

/// The precoder that steers around the limits, or `plain` if that does as well by backing off.
fn steer_around_limits(planner: &Planner, plain: Precoder) -> Result<Steered> {
    let Planner { targets, analog, assignment, .. } = *planner;
    let backed_off = planner.plan(Some(&plain))?.allocation;
    let mut steered = Steered::from(plain);
    if backed_off.power.sinr != backed_off.sinr_unlimited {
        let guards = match planner.protected() {
            Some(territory) => territory.guards(targets, targets.points.len())?,
            None => Vec::new(),
        };
        let precoder = precode_within(targets, analog, assignment.schedule(), &guards)?;
        if merit(&planner.plan(Some(&precoder))?.allocation) > merit(&backed_off) {
            steered.precoder = precoder;
        }
    }
    steered.sinr_unlimited = backed_off.sinr_unlimited;
    steered.sinr_backed_off = backed_off.power.sinr;
    Ok(steered)
}
