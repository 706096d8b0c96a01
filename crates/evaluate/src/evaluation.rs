//! From an assignment to the rates, through the function of each stage.

use std::borrow::Cow;

use haps_gain::Targets;
use haps_limits::PowerPlan;
use haps_precoding::precode_and_allocate;
use haps_sinr::{Design, Solution, active_users, receive, with_users};
use haps_source::{Error, Result, count};
use haps_tables::{
    Allocation, Analog, Assignment, Coupling, Delivery, Limits, Precoder, Rates, Service,
};

use crate::{DropModel, allocate_by_loads};

/// All that follows from an assignment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The analog beams.
    pub analog: Analog,
    /// The digital weights, if there is a precoder.
    pub precoder: Option<Precoder>,
    /// The signal, interference gains and noise at each beam's target.
    pub coupling: Coupling,
    /// The linear limits that the powers keep.
    pub limits: Limits,
    /// The powers and the shares of time.
    pub allocation: Allocation,
    /// What each user gets.
    pub rates: Rates,
    /// With `service.uplink_mbps`, each user's rate in the uplink.
    pub uplink_rate_bps: Option<Vec<f64>>,
    /// Whether each user gets its target or its demand, if there is one, and any target of the uplink.
    pub served: Option<Vec<bool>>,
}

/// Refuses an assignment that is for another drop, or a model that lacks what its settings ask for.
fn check(model: &DropModel, assignment: &Assignment) -> Result<()> {
    let Targets { settings, channel, points, .. } = model.targets();
    let platforms = assignment.platforms();
    let (cause, cure) = if !settings.study.shares_power() {
        (
            "here each beam is on alone, so there is nothing to assign".to_owned(),
            settings.how_to_share_power(),
        )
    } else if platforms.len() != points.len() {
        let (assigned, beams) = (count(platforms.len(), "beam"), points.len());
        (format!("the assignment has {assigned}, and the drop {beams}"), "assign each beam once")
    } else if let Some(platform) = platforms.iter().find(|&&own| own >= channel.platforms()) {
        (format!("there is no platform {platform}"), "number the platforms from 0")
    } else if settings.pfd.enforce && model.allocating.territory.is_none() {
        ("pfd.enforce needs the mask and its territory".to_owned(), "call with_territory")
    } else if settings.victims.enforce && model.allocating.victims.is_none() {
        ("victims.enforce needs the receivers".to_owned(), "call with_victims")
    } else if !settings.study.aims_at_users() && model.users().is_none() {
        ("in this study the users do not stand at the beams' targets".to_owned(), "call with_users")
    } else {
        return model.targets().check_assignment(assignment);
    };
    Err(Error::input(cause).help(cure))
}

/// What the stages before the rates decide for an assignment.
pub struct Decisions {
    /// The analog beams.
    pub analog: Analog,
    /// The digital weights, if there is a precoder.
    pub precoder: Option<Precoder>,
    /// The coupling, the limits and the powers.
    pub plan: PowerPlan,
}

/// Takes `assignment` as far as the powers.
pub fn decide(model: &DropModel, assignment: &Assignment) -> Result<Decisions> {
    model.targets().under(assignment, |targets| {
        let (beams, allocating) = (0..targets.points.len(), model.allocating);
        let analog = model.selector.select_rows(targets, assignment.turns(), beams, allocating)?;
        let weights = targets.tapered_weights(&analog.selection, analog.amplitude.as_ref());
        let (precoder, mut plan) = precode_and_allocate(targets, assignment, &weights, allocating)?;
        if let Some(users) = model.users().filter(|_| targets.settings.follows_loads()) {
            let beams = (&weights, precoder.as_ref());
            plan.allocation = allocate_by_loads(
                targets,
                users.points,
                assignment,
                beams,
                &plan.coupling,
                &plan.limits,
            )?;
        }
        Ok(Decisions { analog, precoder, plan })
    })
}

/// What the users of `model` get when they are served as `assignment` says. The powers are those of
/// the exact solver, whichever the settings name.
pub fn evaluate(model: &DropModel, assignment: &Assignment) -> Result<Evaluation> {
    check(model, assignment)?;
    let Decisions { analog, precoder, plan } = decide(model, assignment)?;
    let PowerPlan { coupling, limits, allocation } = plan;
    let targets = model.targets();
    let (settings, users) = (targets.settings, model.users().unwrap_or(targets));
    let solution = Solution {
        first_beam: 0,
        selection: Cow::Borrowed(&analog.selection),
        precoder: precoder.as_ref().map(Cow::Borrowed),
        power: Cow::Borrowed(&allocation.power),
    };
    let received = with_users(&targets, &users, Some(assignment), &|_| (), |believed, actual| {
        let design = Design::new(&solution, analog.amplitude.as_ref());
        design
            .coupled(model.is_as_planned.then_some(&coupling))
            .with_chain_errors(believed, |design| {
                receive(believed, actual, 0..actual.points.len(), design, None, &|_| false)
            })
    });
    let (rates, active) = (received?.rates, active_users(settings, users.points));
    let delivery = Delivery {
        beam: &rates.beam,
        rate_bps: &rates.rate_bps,
        active: active.as_deref(),
        demand_mbps: model.allocating.demands_mbps,
    };
    let service = Service::new(settings.target_mbps(), settings.demands_mbps());
    let mut verdict = service.judge(delivery, "the drop")?;
    let uplink_rate_bps = uplink_rates_bps(model, assignment)?;
    if let (Some(verdict), Some(rates_bps), Some(mbps)) =
        (&mut verdict, &uplink_rate_bps, settings.service.uplink_mbps)
    {
        verdict.require(rates_bps, mbps);
    }
    let served = verdict.map(|verdict| verdict.served);
    Ok(Evaluation {
        analog,
        precoder,
        coupling,
        limits,
        allocation,
        rates,
        uplink_rate_bps,
        served,
    })
}

/// With `service.uplink_mbps`, what the users get in the uplink of `assignment`.
#[doc(hidden)]
pub fn uplink_rates_bps(model: &DropModel, assignment: &Assignment) -> Result<Option<Vec<f64>>> {
    let Some(settings) = model.targets().settings.uplink() else { return Ok(None) };
    Ok(Some(evaluate(&model.in_uplink(&settings), assignment.uplink())?.rates.rate_bps))
}

#[cfg(test)]
mod tests {
    use haps_gain::Channel;
    use haps_scenario::Settings;
    use haps_tables::{Points, Pose, Schedule};

    use super::*;

    /// Two pairs of users 60 m apart, each pair under one of two platforms.
    fn with_fleet(test: impl FnOnce(&DropModel)) {
        let keys = [
            "array.elements=400",
            "array.radius_m=1",
            "element.pattern=cosine",
            "sinr.model=ricean",
            "service.target_mbps=30",
        ];
        let settings = Settings::with(&keys).unwrap();
        let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
        let poses =
            [-2e4, 2e4].map(|x| Pose { at_m: [x, 0.0], altitude_m: 2e4, ..Pose::default() });
        let channel = Channel::believed(&settings, elements, None).unwrap().posed(&poses, &poses);
        let users = Points::at(vec![-2e4, -2e4, 2e4, 2e4], vec![0.0, 60.0, 0.0, 60.0]);
        test(&DropModel::new(Targets::users(&settings, &channel, 0, &users)));
    }

    #[test]
    fn of_two_schedules_of_a_fleet_the_one_that_parts_neighbours_serves_all() {
        with_fleet(|model| {
            let score = |slot: [usize; 4]| {
                evaluate(model, &model.nearest().scheduled(Schedule { slot: slot.into() })).unwrap()
            };
            let (paired, parted) = (score([0, 0, 1, 1]), score([0, 1, 0, 1]));
            // Two users within one beam's width have an SINR near 1.
            assert!(
                paired.rates.sinr.iter().all(|sinr| (0.8..1.2).contains(sinr)),
                "{:?}",
                paired.rates
            );
            assert_eq!(paired.served.unwrap(), [false; 4]);
            assert_eq!(parted.served.unwrap(), [true; 4]);
        });
    }

    #[test]
    fn a_beam_can_change_platform() {
        with_fleet(|model| {
            let (links, alone) = (model.links(), Schedule { slot: vec![0, 1, 2, 3] });
            assert_eq!(model.nearest().platforms(), [0, 0, 1, 1]);
            let noise_w = |platform: [usize; 4]| {
                let assignment = Assignment::new(platform.into()).scheduled(alone.clone());
                let found = evaluate(model, &assignment).unwrap();
                let planned = found.allocation.power.sinr.unwrap();
                assert!((planned[0] / found.rates.sinr[0] - 1.0).abs() < 1e-9);
                found.coupling.noise_w[0]
            };
            let [near_db, far_db] = [0, 1].map(|from| links.path(from, 0).losses.link.path_gain_db);
            let further_db = 10.0 * (noise_w([1, 0, 1, 1]) / noise_w([0, 0, 1, 1])).log10();
            assert!(further_db > 7.0 && (further_db - (near_db - far_db)).abs() < 1e-9);
        });
    }

    #[test]
    fn an_assignment_for_another_drop_is_refused() {
        with_fleet(|model| {
            for (platform, cause) in [(vec![0; 3], "3 beams"), (vec![0, 0, 1, 2], "no platform 2")]
            {
                let error = evaluate(model, &Assignment::new(platform)).unwrap_err();
                assert!(error.cause().contains(cause), "{error:?}");
            }
        });
    }
}
