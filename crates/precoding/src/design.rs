//! The precoder for the powers that will be allocated: the uplink's combiner, or one that steers
//! around the limits.

use haps_duality::FieldCache;
use haps_limits::PowerModel;
use haps_scenario::PrecoderGoal;
use haps_scenario::settings::PowerMethod;
use haps_source::Result;
use haps_tables::{Power, Precoder, Steered};

use crate::filters::{combine_again, precode_for_budget, precode_guarding};

/// The uplink's combiner and powers have settled when no power moves by more than this share.
const SETTLED: f64 = 1e-4;
/// Max-min powers converge quadratically, so after a move of this share they are within about [`SETTLED`].
const SETTLED_MAX_MIN: f64 = 1e-2;
const MOST_ROUNDS: usize = 50;
/// The rounds keep this much of the analog beams' fields, and compute any more again.
const CACHE_BYTES: usize = 128 << 20;

/// The precoding stage, for the analog beams of `power_model`.
pub fn design(power_model: &PowerModel, warn: &dyn Fn(String)) -> Result<Steered> {
    design_with(power_model, warn, false)
}

/// What [`design`] gives. A `rough` search for a coordinated fleet's precoders ends early.
pub(crate) fn design_with(
    power_model: &PowerModel,
    warn: &dyn Fn(String),
    rough: bool,
) -> Result<Steered> {
    let PowerModel { targets, analog, assignment, .. } = *power_model;
    let plain = || precode_for_budget(targets, analog, assignment.schedule(), rough);
    match power_model.targets.settings.precoder_goal() {
        PrecoderGoal::Budget => Ok(plain()?.into()),
        PrecoderGoal::Combiner => settle_combiner(power_model, warn).map(Steered::from),
        PrecoderGoal::Limits => steer_around_limits(power_model, plain()?),
    }
}

/// Alternates the powers and the combiner that is best at them, from terminals at full power.
fn settle_combiner(power_model: &PowerModel, warn: &dyn Fn(String)) -> Result<Precoder> {
    let PowerModel { targets, analog, assignment, .. } = *power_model;
    let is_max_min = targets.settings.power.method == PowerMethod::MaxMin;
    let settled = if is_max_min { SETTLED_MAX_MIN } else { SETTLED };
    let cache = FieldCache::of_bytes(CACHE_BYTES);
    let best_at =
        |power_w: &[f64]| combine_again(targets, analog, assignment.schedule(), power_w, &cache);
    let mut before_w = vec![targets.settings.beam_w(); targets.points.len()];
    let mut combiner = best_at(&before_w)?;
    for _ in 0..MOST_ROUNDS {
        let power_w = power_model.plan_again(Some(&combiner), &cache)?.allocation.power.power_w;
        let is_near = |(now, before): (&f64, &f64)| (now - before).abs() <= settled * before;
        if power_w.iter().zip(&before_w).all(is_near) {
            return Ok(combiner);
        }
        before_w = power_w;
        combiner = best_at(&before_w)?;
    }
    warn(format!(
        "the uplink's combiner and powers have not settled after {MOST_ROUNDS} rounds, so the rates may be a little below the best; precoding.method = \"rzf\" needs no rounds, and schedule.rf_chains puts fewer users on at once"
    ));
    Ok(combiner)
}

/// The precoder that steers around the limits, or `plain` if that does as well by backing off.
fn steer_around_limits(power_model: &PowerModel, plain: Precoder) -> Result<Steered> {
    let PowerModel { targets, analog, assignment, .. } = *power_model;
    let backed_off = power_model.plan(Some(&plain))?.allocation;
    let mut steered = Steered::from(plain.clone());
    if backed_off.power.sinr != backed_off.sinr_unlimited {
        let precoder =
            precode_guarding(targets, analog, assignment.schedule(), &power_model.guards()?)?;
        let merit =
            |power: &Power| haps_power::merit(targets.settings, power, power_model.demands_mbps);
        if merit(&power_model.plan(Some(&precoder))?.allocation.power)? > merit(&backed_off.power)?
        {
            steered.precoder = precoder;
        }
    }
    steered.sinr_unlimited = backed_off.sinr_unlimited;
    steered.sinr_backed_off = backed_off.power.sinr.clone();
    steered.plain = backed_off.unlimited.map(|unlimited| (plain, [unlimited, backed_off.power]));
    Ok(steered)
}

#[cfg(test)]
mod tests {
    use haps_gain::{Channel, Targets};
    use haps_scenario::Settings;
    use haps_tables::{Points, Pose, Ragged, Schedule, Selection};
    use num_complex::Complex64;

    use super::*;
    use crate::precode_weights;

    /// Four users, two of them 1 km apart, in these slots.
    fn with_power_model(keys: &[&str], slot: [usize; 4], test: impl FnOnce(&PowerModel)) {
        with_fleet(keys, &[], slot, test);
    }

    /// The users of [`with_power_model`], under a platform at each of `x_m`.
    fn with_fleet(keys: &[&str], x_m: &[f64], slot: [usize; 4], test: impl FnOnce(&PowerModel)) {
        let small = [
            "array.elements=200",
            "array.radius_m=0.7",
            "element.pattern=cosine",
            "sinr.model=ricean",
            "precoding.method=max-min",
        ];
        let settings = Settings::with(&[&small, keys].concat()).unwrap();
        let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
        let pose = |&x: &f64| Pose { at_m: [x, 0.0], altitude_m: 2e4, ..Pose::default() };
        let poses: Vec<Pose> = x_m.iter().map(pose).collect();
        let channel = Channel::believed(&settings, elements, None).unwrap().posed(&poses, &poses);
        let users = Points::at(vec![0.0, 1e3, -9e3, 2e4], vec![0.0, 0.0, 4e3, 1e4]);
        let targets = &Targets::users(&settings, &channel, 0, &users);
        let elements = [0..60, 10..70, 0..80, 30..120].into_iter().collect();
        let analog = &targets.analog_weights(&Selection { elements, phase_rad: None });
        let assignment = &targets.assignment().scheduled(Schedule { slot: slot.into() });
        test(&PowerModel {
            targets,
            assignment,
            analog,
            territory: None,
            victims: None,
            demands_mbps: None,
        });
    }

    fn least_sinr(power_model: &PowerModel, precoder: Option<&Precoder>) -> f64 {
        let sinr = power_model.plan(precoder).unwrap().allocation.power.sinr.unwrap();
        sinr.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The least SINR with no precoder, with the one for the budget alone, and with the stage's.
    fn sinrs(power_model: &PowerModel) -> [f64; 3] {
        let plain = precode_weights(
            power_model.targets,
            power_model.analog,
            power_model.assignment.schedule(),
        );
        let (plain, designed) = (plain.unwrap(), design(power_model, &|_| ()).unwrap().precoder);
        [None, Some(&plain), Some(&designed)].map(|precoder| least_sinr(power_model, precoder))
    }

    #[test]
    fn a_precoder_parts_neighbours_and_mixes_only_beams_of_one_slot() {
        with_power_model(&[], [0, 0, 0, 1], |power_model| {
            let [none, plain, designed] = sinrs(power_model);
            assert!(plain > 3.0 * none && designed == plain, "{none} {plain}");
            let mix = design(power_model, &|_| ()).unwrap().precoder.mix;
            assert!((0..3).all(|beam| mix[beam][3].norm() == 0.0 && mix[3][beam].norm() == 0.0));
        });
    }

    #[test]
    fn the_combiner_gains_from_following_the_terminals_powers() {
        with_power_model(&["link.direction=uplink"], [0; 4], |power_model| {
            let [_, full_power, settled] = sinrs(power_model);
            assert!(settled > full_power * (1.0 + 1e-6), "{full_power} {settled}");
        });
    }

    /// The two users who are 1 km apart send to different platforms, so each platform hears the other's.
    #[test]
    fn in_a_fleet_no_small_change_of_a_combiner_raises_its_users_sinr() {
        for method in ["power.method=max-min", "power.method=equal"] {
            with_fleet(&["link.direction=uplink", method], &[-5e3, 6e3], [0; 4], |power_model| {
                assert_eq!(power_model.assignment.platforms(), [0, 1, 0, 1]);
                let best = design(power_model, &|_| ()).unwrap().precoder;
                let plan = power_model.plan(Some(&best)).unwrap();
                let power_w = plan.allocation.power.power_w;
                let reached = plan.coupling.sinr(&power_w);
                for (beam, turn) in (0..4).flat_map(|beam| (0..4).map(move |turn| (beam, turn))) {
                    let mut mix = best.mix.values().to_vec();
                    mix[4 * beam + (beam + 2) % 4] += 0.03 * Complex64::I.powi(turn);
                    let changed = Precoder { mix: Ragged::even(mix, 4) };
                    let sinr = power_model.plan(Some(&changed)).unwrap().coupling.sinr(&power_w);
                    assert!(sinr[beam] < reached[beam], "{method}: {sinr:?} against {reached:?}");
                }
            });
        }
    }

    #[test]
    fn steering_around_a_limit_beats_backing_off_unless_it_is_turned_off() {
        let limit = "power.element_limit_dbm=0";
        with_power_model(&[limit], [0; 4], |power_model| {
            let [_, backed_off, steered] = sinrs(power_model);
            assert!(steered > 1.02 * backed_off, "{backed_off} {steered}");
        });
        with_power_model(&[limit, "precoding.keeps_limits=false"], [0; 4], |power_model| {
            let [_, backed_off, steered] = sinrs(power_model);
            assert_eq!(steered, backed_off);
        });
    }
}
