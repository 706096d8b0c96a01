//! Rules between the keys of one case. Those that need an input file are in `haps-geometry`.

use haps_source::{Error, Result};

use crate::Case;
use crate::lattice_rings;
use crate::settings::*;
use crate::surface::fault_of;

impl Settings {
    /// The advice that leads to a study whose beams are on together, and that has this link's direction.
    #[doc(hidden)]
    pub fn how_to_share_power(&self) -> &'static str {
        match self.is_uplink() {
            true => "use study = \"multi-user\"",
            false => "use study = \"multi-user\" or \"cells\"",
        }
    }
}

pub(crate) fn check(case: &Case) -> Result<()> {
    let refuse = |keys: &[&str], cause: &str, cure: &str| {
        Err(case.blame(keys, Error::input(cause).help(cure)))
    };
    let s = &case.settings;
    // First, so that no later cure has to hold for a study that has no uplink.
    check_uplink(case)?;

    let from_file = matches!(s.users.layout, UserLayout::File | UserLayout::Population);
    for (needed, file, choice, key) in [
        (s.array.kind == ArrayKind::File, &s.array.file, "array.kind", "array.file"),
        (
            s.element.pattern == PatternKind::File,
            &s.element.file,
            "element.pattern",
            "element.file",
        ),
        (from_file, &s.users.file, "users.layout", "users.file"),
        (s.users.layout == UserLayout::Region, &s.users.region, "users.layout", "users.region"),
    ] {
        if needed && file.is_none() {
            return refuse(
                &[choice],
                &format!("this {choice} needs a file"),
                &format!("set {key}"),
            );
        }
    }

    if s.array.kind == ArrayKind::Revolved {
        let fault = s.array.profile_m.as_deref().map_or(Some("is missing".to_owned()), fault_of);
        if let Some(fault) = fault {
            let cure = "give points [r, z] from the bottom outward and upward, ever steeper: [[0, -3], [3, -3], [3, 0]] is a drum";
            return refuse(
                &["array.profile_m", "array.kind"],
                &format!("array.profile_m {fault}"),
                cure,
            );
        }
    }
    if s.element.pattern == PatternKind::Cosine && !case.was_given("element.gain_dbi") {
        let keys = ["element.pattern", "preset"];
        if s.array.kind == ArrayKind::File {
            return refuse(
                &keys,
                "an array from a file does not say what surface a cosine element has",
                "set element.gain_dbi",
            );
        }
        if !(-30.0..=60.0).contains(&s.element.gain_dbi) {
            let cause = format!(
                "a cosine element that fills its share of this surface has {:.0} dBi, and the range is -30 to 60",
                s.element.gain_dbi
            );
            return refuse(
                &keys,
                &cause,
                "change the array's size or its number of elements, or set element.gain_dbi",
            );
        }
    }

    let beam_grid = case.values.contains_key("beams.layout") && s.beams.layout == BeamLayout::Grid;
    for (on_grid, count, key) in [
        (s.users_are_on_a_grid(), s.users.count, "users.count"),
        (beam_grid, s.beams.count, "beams.count"),
    ] {
        let side = count.isqrt();
        if on_grid
            && s.users.region.is_none()
            && s.disc_radius_m().is_none()
            && side * side != count
        {
            let cause = format!("a grid needs a square number of points, and {key} is {count}");
            let cure = format!("set {key} to {} or {}", side * side, (side + 1) * (side + 1));
            return refuse(&[key, "users.layout"], &cause, &cure);
        }
    }

    if s.beams.layout == BeamLayout::People && case.was_given("beams.layout") && !from_file {
        let cause = "beams.layout = \"people\" needs to know where the people are";
        return refuse(&["beams.layout"], cause, "set users.file, or remove beams.layout");
    }

    if s.platform.latitude_deg.is_some() != s.platform.longitude_deg.is_some() {
        let keys = ["platform.latitude_deg", "platform.longitude_deg"];
        return refuse(
            &keys,
            "the platform has half a position",
            &format!("set both {}", keys.join(" and ")),
        );
    }

    if s.terrain.file.is_some() && s.link.earth == Earth::Flat {
        return refuse(&["link.earth"], "terrain needs the round Earth", "remove link.earth");
    }

    match (s.link.model, s.link.environment, s.link.band) {
        (LinkModel::AlHourani, Environment::Rural, _) => {
            let cure = "use suburban, or set link.model = \"tr38811\"";
            return refuse(&["link.environment"], "al-hourani has no rural environment", cure);
        }
        (LinkModel::Tr38811, Environment::HighRise, _) => {
            let cure = "use dense-urban, urban, suburban or rural";
            return refuse(&["link.environment"], "tr38811 has no high-rise environment", cure);
        }
        (LinkModel::Tr38811, _, None) => {
            let cause = format!("TR 38.811 has no tables for {} GHz", s.link.carrier_ghz);
            return refuse(
                &["link.carrier_ghz"],
                &cause,
                "set link.band to s or ka to use that band's",
            );
        }
        _ => {}
    }

    check_wiring(case)?;
    let precoded = s.precoding.method != PrecodingMethod::None;
    for (wanted, key) in [
        (s.power.method != PowerMethod::Fixed, "power.method"),
        (s.selection.method != SelectionMethod::Strongest, "selection.method"),
        (precoded, "precoding.method"),
    ] {
        if wanted && !s.study.shares_power() {
            let cause =
                format!("this {key} needs beams that are on together, and here each is on alone");
            return refuse(&[key], &cause, &format!("remove it, or {}", s.how_to_share_power()));
        }
    }

    let is_digital = s.selection.method == SelectionMethod::Digital;
    for (wanted, key) in [
        (s.hardware.phase_bits > 0, "hardware.phase_bits"),
        (s.selection.max_users_per_element.is_some(), "selection.max_users_per_element"),
    ] {
        if wanted && is_digital {
            let cause = format!("{key} is about phase shifters, and digital beams have none");
            return refuse(&[key], &cause, "remove it, or choose another selection.method");
        }
    }
    if s.selection.method.tunes_phases() && !precoded && !is_digital {
        let cause =
            "this selection.method tunes the analog beams for a precoder, and there is none";
        let cure = match s.sinr.model {
            SinrModel::ClosedForm => {
                "set precoding.method = \"max-min\" and sinr.model = \"ricean\""
            }
            _ => "set precoding.method = \"max-min\"",
        };
        return refuse(&["selection.method"], cause, cure);
    }

    let hardware = &s.hardware;
    let turned = [hardware.roll_deg, hardware.pitch_deg, hardware.yaw_deg] != [0.0; 3];
    for (wanted, key) in [
        (precoded, "precoding.method"),
        (is_digital, "selection.method"),
        (hardware.phase_bits > 0, "hardware.phase_bits"),
        (hardware.phase_error_deg > 0.0, "hardware.phase_error_deg"),
        (hardware.chain_error_db > 0.0, "hardware.chain_error_db"),
        (hardware.chain_error_deg > 0.0, "hardware.chain_error_deg"),
        (turned && !hardware.attitude_known, "hardware.attitude_known"),
        (hardware.position_error_mm > 0.0, "hardware.position_error_mm"),
        (hardware.attitude_error_deg > 0.0, "hardware.attitude_error_deg"),
        (s.flight.lag_s > 0.0, "flight.lag_s"),
        (s.csi.error > 0.0, "csi.error"),
        (s.csi.position_error_m > 0.0, "csi.position_error_m"),
    ] {
        if wanted && s.sinr.model == SinrModel::ClosedForm {
            let cause =
                format!("closed-form ignores the weights' phases, so it has no meaning with {key}");
            return refuse(&[key], &cause, "set sinr.model to ricean or line-of-sight");
        }
    }

    if s.sinr.model == SinrModel::Instantaneous {
        if s.study != Study::MultiUser {
            let cause = "instantaneous draws each user's channel for a beam of its own, and this study has no such users";
            return refuse(
                &["sinr.model", "study"],
                cause,
                "set study to multi-user, or sinr.model to ricean",
            );
        }
        if s.csi.position_error_m > 0.0 {
            let cause = "under instantaneous the platform knows each user's channel, and so needs no position";
            return refuse(
                &["csi.position_error_m"],
                cause,
                "remove it; csi.error blurs what the platform knows",
            );
        }
    }

    if s.csi.error == 1.0 {
        return refuse(
            &["csi.error"],
            "with csi.error = 1 the platform knows nothing of the channel",
            "give a value below 1",
        );
    }
    if s.demand_is_in_file() && !case.values.contains_key("users.demand_column") {
        let cure =
            "set power.demand_mbps, or give multi-user a users.file with a column of demands";
        return refuse(&["power.method"], "max-min-demand has no demands", cure);
    }
    if s.power.method == PowerMethod::MaxMinDemand && s.power.solver == Solver::Paper {
        let cause = "the paper's solver is too coarse to balance demands";
        return refuse(&["power.solver"], cause, "use lp or exact");
    }
    if s.study == Study::Pattern && !s.lobes.enabled {
        return refuse(
            &["lobes.enabled"],
            "the lobes are what study = \"pattern\" measures",
            "remove lobes.enabled, or use study = \"cells\"",
        );
    }
    if s.pfd.mask.is_some() && !s.pfd.enabled {
        return refuse(&["pfd.enabled"], "pfd.mask is set, but pfd.enabled is false", "remove one");
    }
    check_lattice(case)?;
    check_service(case)?;
    check_losses(case)
}

fn check_wiring(case: &Case) -> Result<()> {
    let s = &case.settings;
    let (is_digital, is_fixed) =
        (s.selection.method == SelectionMethod::Digital, s.array.wiring == Wiring::Subarrays);
    let has_no_precoder = s.precoding.method == PrecodingMethod::None;
    let (key, cause, cure) = match s.array.wiring {
        Wiring::PerUser
            if s.precoding.fleet == FleetPrecoding::Coordinated
                && has_no_precoder
                && !is_digital =>
        {
            (
                "precoding.fleet",
                "coordinated platforms spare each other's users by their precoders, and there are none",
                "set precoding.method = \"max-min\"",
            )
        }
        Wiring::PerUser => return Ok(()),
        _ if is_digital => (
            "selection.method",
            "digital gives every element a chain of its own, and array.wiring gives them fewer",
            "remove one of them",
        ),
        _ if s.schedule.rf_chains.is_none() => (
            "array.wiring",
            "this array.wiring needs to know how many RF chains there are",
            "set schedule.rf_chains",
        ),
        _ if s.sinr.model == SinrModel::ClosedForm => (
            "sinr.model",
            "closed-form ignores the weights' phases, so it has no meaning with array.wiring",
            "set sinr.model to ricean or line-of-sight",
        ),
        _ if has_no_precoder => (
            "precoding.method",
            "under this array.wiring a precoder makes each beam from the chains, and there is none",
            "remove precoding.method, or set it to max-min or rzf",
        ),
        _ if s.selection.elements_per_user.values().len() > 1 => (
            "selection.elements_per_user",
            "under this array.wiring a chain belongs to no beam, so its elements cannot be listed by beam",
            "give one number",
        ),
        _ if is_fixed && s.selection.method == SelectionMethod::InterferenceAware => (
            "selection.method",
            "interference-aware chooses a beam's elements, and those of a subarray are fixed",
            "use tuned, which chooses the phases",
        ),
        Wiring::Full | Wiring::Subarrays => return Ok(()),
    };
    Err(case.blame(&[key, "array.wiring"], Error::input(cause).help(cure)))
}

fn check_lattice(case: &Case) -> Result<()> {
    let s = &case.settings;
    let Some(pitch) = s.beams.lattice_sine else { return Ok(()) };
    // A cell's corner lies less than a pitch beyond its centre.
    for (key, count, margin) in
        [("beams.count", Some(s.beams.count), 0.0), ("users.cells", s.users.cells, 0.6)]
    {
        let Some(count) = count else { continue };
        let rings = lattice_rings(count);
        let whole = |rings: usize| 3 * rings * (rings + 1) + 1;
        let error = if whole(rings) != count {
            Error::input(format!("a hexagonal lattice has whole rings, and {key} is {count}"))
                .help(format!("set {key} to {} or {}", whole(rings), whole(rings + 1)))
        } else if (rings as f64 + margin) * pitch >= s.horizon_sine() {
            Error::input(format!("{count} cells at a pitch of {pitch} reach beyond the horizon"))
                .help(format!("lower {key} or beams.lattice_sine"))
        } else {
            continue;
        };
        return Err(case.blame(&[key, "beams.lattice_sine"], error));
    }
    Ok(())
}

fn check_service(case: &Case) -> Result<()> {
    let s = &case.settings;
    let has_other_goal =
        matches!(s.power.method, PowerMethod::ProportionalFair | PowerMethod::SumRate);
    let (key, cause, cure) = if s.admits_users()
        && s.target_mbps().is_none()
        && s.demands_mbps().is_none()
    {
        (
            "service.policy",
            "most-served needs to know what counts as served",
            "set service.target_mbps, or give demands",
        )
    } else if s.service.uplink_mbps.is_some()
        && s.target_mbps().is_none()
        && s.demands_mbps().is_none()
    {
        (
            "service.uplink_mbps",
            "a user is served who reaches both targets, and the downlink has none",
            "set service.target_mbps, or study the uplink alone with link.direction = \"uplink\"",
        )
    } else if s.follows_loads() && s.target_mbps().is_none() {
        (
            "service.policy",
            "most-served needs a target for each user, and in cells a demand is a beam's",
            "set service.target_mbps",
        )
    } else if s.follows_loads() && s.demands_mbps().is_some() {
        (
            "power.demand_mbps",
            "under most-served a beam's power follows its users, and not a demand",
            "remove the demands",
        )
    } else if s.follows_loads() && s.pfd.enforce {
        (
            "pfd.enforce",
            "the search for the flux's peaks does not know the powers that follow the beams' loads",
            "use study = \"multi-user\", or service.policy = \"everyone\"",
        )
    } else if has_other_goal && (s.admits_users() || s.schedule.method == ScheduleMethod::Best) {
        (
            "power.method",
            "this power.method seeks a sum of rates, and schedule.method = \"best\" and most-served seek the least",
            "use max-min, or schedule.method = \"fewest\" for everyone",
        )
    } else {
        return Ok(());
    };
    Err(case.blame(&[key, "service.policy"], Error::input(cause).help(cure)))
}

fn check_uplink(case: &Case) -> Result<()> {
    let s = &case.settings;
    let downlink = "remove it, or set link.direction = \"downlink\"";
    let (key, cause, cure) = match s.study {
        _ if !s.is_uplink() => return Ok(()),
        Study::Cells | Study::Footprint | Study::Pattern => (
            "study",
            "the uplink needs a beam for each terminal, and this study aims its beams at other points",
            "use study = \"multi-user\" or \"coverage\"",
        ),
        _ if s.pfd.enabled => (
            "pfd.mask",
            "the platform sends nothing in the uplink, so it has no flux",
            "remove the keys of [pfd], or set link.direction = \"downlink\"",
        ),
        _ if s.power.element_limit_dbm.is_some() => {
            ("power.element_limit_dbm", "the elements' amplifiers are idle in the uplink", downlink)
        }
        Study::MultiUser | Study::Coverage => return Ok(()),
    };
    Err(case.blame(&[key, "pfd.enabled", "link.direction"], Error::input(cause).help(cure)))
}

fn check_losses(case: &Case) -> Result<()> {
    let Settings { atmosphere, link, platform, .. } = &case.settings;
    let (rains, carrier_ghz) = (atmosphere.rain_mm_h.is_some(), link.carrier_ghz);
    let availability = atmosphere.availability_percent;
    let (key, cause, cure) = if rains && !(95.0..=99.999).contains(&availability) {
        let cause = format!(
            "ITU-R P.618 holds for availabilities from 95 to 99.999%, and this is {availability}%"
        );
        ("atmosphere.availability_percent", cause, "give one in that range, in per cent")
    } else if rains && !(1.0..=55.0).contains(&carrier_ghz) {
        let cause = format!(
            "ITU-R P.618 and P.838 give rain from 1 to 55 GHz, and the carrier is {carrier_ghz} GHz"
        );
        (
            "link.carrier_ghz",
            cause,
            "remove atmosphere.rain_mm_h, and give any loss as link.extra_loss_db",
        )
    } else if rains && platform.altitude_km < atmosphere.rain_height_km {
        let cause = "ITU-R P.618 needs a platform above the rain".to_owned();
        ("platform.altitude_km", cause, "raise it, or lower atmosphere.rain_height_km")
    } else if case.settings.users.indoor_fraction > 0.0 && !(0.08..=100.0).contains(&carrier_ghz) {
        let cause = format!(
            "ITU-R P.2109 gives walls from 0.08 to 100 GHz, and the carrier is {carrier_ghz} GHz"
        );
        (
            "link.carrier_ghz",
            cause,
            "remove users.indoor_fraction, and give any loss as link.extra_loss_db",
        )
    } else if atmosphere.gas && carrier_ghz < 1.0 {
        let cause =
            format!("ITU-R P.676 gives gas from 1 GHz up, and the carrier is {carrier_ghz} GHz");
        ("link.carrier_ghz", cause, "remove atmosphere.gas: the loss there is negligible")
    } else {
        return Ok(());
    };
    Err(case.blame(&[key, "atmosphere.rain_mm_h"], Error::input(cause).help(cure)))
}
