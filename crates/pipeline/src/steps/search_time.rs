//! The time of a search for slots or for the users to admit, which runs the later stages on what it proposes.

use haps_scenario::settings::{Effort, PrecodingMethod, ScheduleMethod};
use haps_scenario::{PrecoderGoal, Settings};

use super::coupling::CouplingStep;
use super::limits::LimitsStep;
use super::precoding::PrecodingStep;
use crate::declare::{Declaration, Size};

/// `best` seldom leaves more beams than this on at once from a platform.
pub(crate) const FULLEST_SLOT: f64 = 200.0;
/// Among so few users, a thorough search is repeated for up to three smaller fleets.
const FEW_USERS: f64 = 128.0;

/// How many times a search scores every beam of a drop through the later stages, apart from polishing.
pub(crate) fn evaluations(settings: &Settings) -> f64 {
    match (settings.schedule.method, settings.schedule.effort) {
        (ScheduleMethod::Best, Effort::Quick) => 5.0,
        _ => 20.0,
    }
}

/// The time from the precoder to the limits, for every beam of one drop.
fn evaluation_seconds(settings: &Settings, size: &Size) -> f64 {
    // The search finds smaller slots for a combiner, whose time falls with them.
    let is_combined = settings.precoder_goal() == PrecoderGoal::Combiner;
    let one = Size { drops: 1.0, ..if is_combined { size.in_slots_of(50.0) } else { *size } };
    let scored = [
        Declaration::of::<PrecodingStep>(),
        Declaration::of::<CouplingStep>(),
        Declaration::of::<LimitsStep>(),
    ];
    let running = scored.iter().filter(|step| step.runs_in(settings));
    running.map(|step| (step.cost)(settings, &one).seconds).sum()
}

/// The time that polishing takes. The search plans it by a formula that leaves the receivers out.
fn polishing_seconds(settings: &Settings, size: &Size) -> f64 {
    let planned = if settings.precoder_follows_powers() { 0.5 } else { 1.2 };
    let planned = (5e-5 * size.beams.powi(3)).min(planned);
    if !settings.victims.enforce {
        return planned;
    }
    let rounds = match settings.precoding.method {
        PrecodingMethod::None => 1.0,
        _ if settings.precoder_follows_powers() => 60.0,
        _ => 4.0,
    };
    let points = rounds * size.together + f64::from(settings.pfd.enforce) * 3e4;
    let slot_seconds = 5e-5 * rounds + size.used * points * (6e-9 + 3e-10 * size.together);
    let moves = planned / slot_seconds;
    // It is left out where it could not try a move for each user.
    let moves = if moves < size.beams { 0.0 } else { moves };
    // A move changes two slots.
    planned + 2.0 * moves * evaluation_seconds(settings, size) / size.groups()
}

/// The time for one drop.
pub(crate) fn seconds(settings: &Settings, size: &Size) -> f64 {
    let Size { beams, platforms, .. } = *size;
    let scoring = evaluations(settings) * evaluation_seconds(settings, size);
    let one_way = if settings.schedule.method != ScheduleMethod::Best {
        beams * (0.015 + 1e-5 * beams).min(2e-4 * beams) + scoring
    } else {
        let annealing = (0.002 + beams * (3e-4 + 6e-7 * beams)) * platforms.sqrt();
        match settings.schedule.effort {
            Effort::Quick => annealing + scoring,
            Effort::Thorough => {
                let is_repeated = beams <= FEW_USERS && !settings.admits_users();
                let fleets = if is_repeated { platforms.min(4.0) } else { 1.0 };
                fleets * (2.0 * annealing + scoring + polishing_seconds(settings, size))
            }
        }
    };
    // A quick search keeps the downlink's slots for the uplink, where those will do.
    let directions = if settings.schedule.effort == Effort::Quick { 1.3 } else { 2.0 };
    one_way * if settings.service.uplink_mbps.is_some() { directions } else { 1.0 }
}
