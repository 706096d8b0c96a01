//! What the rate stage says of a method that serves a drop's users badly, and of the cure.

use haps_gain::Targets;
use haps_scenario::Settings;
use haps_scenario::settings::{
    BeamLayout, PowerMethod, RateModel, ScheduleMethod, SinrModel, Study,
};
use haps_sinr::Design;
use haps_tables::Rates;

use crate::declare::Inputs;

/// Whether to test if `schedule.method = "best"` would do better. The paper's formula ignores the coherent
/// interference among close users, and under an enforced mask the test would take as long as the run.
fn tries_splitting(settings: &Settings) -> bool {
    let seeks_least = matches!(
        settings.power.method,
        PowerMethod::MaxMin | PowerMethod::Equal | PowerMethod::Fixed
    );
    let is_default = settings.schedule.method == ScheduleMethod::Fewest && !settings.serves_most();
    let sees_crowds = settings.sinr.model != SinrModel::ClosedForm && !settings.pfd.enforce;
    settings.study == Study::MultiUser
        && is_default
        && seeks_least
        && sees_crowds
        && !settings.is_wired()
}

const MOST_SERVED: &str = "service.policy = \"most-served\" with a target";

/// Whether the other settings allow `service.policy = "most-served"`.
fn can_serve_most(settings: &Settings) -> bool {
    settings.study != Study::Cells || !(settings.pfd.enforce || settings.demands_mbps().is_some())
}

fn cure_for_idle_beams(settings: &Settings) -> String {
    let can_follow_people =
        settings.users.file.is_some() && settings.beams.layout != BeamLayout::People;
    match (can_follow_people, can_serve_most(settings)) {
        (true, true) => {
            format!("set beams.layout = \"people\", or {MOST_SERVED}, which turns those off")
        }
        (true, false) => "set beams.layout = \"people\"".to_owned(),
        (false, true) => format!("set {MOST_SERVED}, which turns those off"),
        (false, false) => "use fewer beams, or more users".to_owned(),
    }
}

/// Warns or notes where another method would serve the users better. `rates` are those of a whole drop
/// under `design`.
pub(super) fn give(inputs: &Inputs, believed: &Targets, design: Design, rates: &Rates) {
    let Some(settings) = inputs.settings_behind_sources() else { return };
    let (believed, power) = (&Targets { settings, ..*believed }, &*design.solution.power);
    // With `users.cells`, the outer beams are there only to interfere.
    if settings.study == Study::Cells && !settings.serves_most() && settings.users.cells.is_none() {
        let mut has_user = vec![false; power.power_w.len()];
        rates.beam.iter().for_each(|&beam| has_user[beam] = true);
        let idle_w: f64 =
            power.power_w.iter().zip(has_user).filter(|beam| !beam.1).map(|beam| beam.0).sum();
        if idle_w > 0.5 * power.power_w.iter().sum::<f64>() {
            inputs.warn(format!(
                "most of the power goes to beams with no user; {}",
                cure_for_idle_beams(settings)
            ));
        }
    }
    let least_sinr = settings.modem().least_sinr();
    let is_short = |&&beam: &&usize| {
        power.sinr.as_ref().is_some_and(|all| all[beam] > 0.0 && all[beam] < least_sinr)
    };
    let is_levelled_down = settings.link.rate_model == RateModel::Nr
        && power.schedule().groups().iter().any(|slot| slot.iter().filter(is_short).count() > 1);
    if settings.power.method == PowerMethod::MaxMin && is_levelled_down && !settings.serves_most() {
        let other =
            if can_serve_most(settings) { format!(", or {MOST_SERVED}") } else { String::new() };
        inputs.warn(format!("max-min gives all the users of a slot the SINR of its weakest, and that is under the −10 dB that a modem needs, so none of them is served; set power.method = \"equal\"{other}"));
    }
    // One drop is enough to show it.
    if believed.drop == 0 && tries_splitting(settings) && design.amplitude.is_none() {
        let analog = believed.analog_weights(&design.solution.selection);
        if let Some(gain) = haps_scheduling::gain_from_splitting(believed, &analog, power) {
            inputs.note(&format!("users who are on together disturb each other: split into several, the longest slot would carry {gain:.1} times their rate; schedule.method = \"best\" finds such slots"));
        }
    }
}
