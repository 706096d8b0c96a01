//! Groups of keys that several steps see.

use haps_scenario::settings::{PowerMethod, ScheduleMethod, Ties};
use haps_scenario::{Settings, Stage};

/// What decides how the files of places and regions are read, and where they lie on the plane.
const SITE: &[&str] = &[
    "study",
    "platform.latitude_deg",
    "platform.longitude_deg",
    "beams.file",
    "beams.targets_km",
    "beams.count",
    "beams.layout",
    "beams.latitude_column",
    "beams.longitude_column",
    "beams.x_column",
    "beams.y_column",
    "beams.unit",
    "beams.encoding",
    "beams.layer",
    "users.layout",
    "users.side_km",
    "users.region",
    "users.region_layer",
    "users.region_rows",
    "users.covered",
    "users.covered_layer",
    "users.covered_rows",
    "users.layer",
    "users.file",
    "users.radius_km",
    "users.name_column",
    "users.latitude_column",
    "users.longitude_column",
    "users.x_column",
    "users.y_column",
    "users.unit",
    "users.encoding",
    "users.population_column",
    "users.rows",
    "users.weight",
    "users.demand_column",
    "users.density",
    "users.max_cells",
    "users.no_data",
    "users.band",
    "users.people_per_km2",
    "platform.file",
    "platform.latitude_column",
    "platform.longitude_column",
    "platform.x_column",
    "platform.y_column",
    "platform.unit",
    "platform.encoding",
    "platform.layer",
    "platform.altitude_column",
    "platform.altitude_unit",
    "flight.file",
    "flight.time_column",
    "flight.time_unit",
    "flight.time_format",
    "flight.altitude_column",
    "flight.altitude_unit",
    "flight.heading_column",
    "flight.pitch_column",
    "flight.roll_column",
    "flight.angle_unit",
    "flight.rows",
    "flight.layer",
    "flight.min_altitude_km",
    "flight.window_s",
    "flight.repair",
];

/// The element, the platform's height, and the path's loss.
pub(super) const CHANNEL: &[&str] = &[
    "element",
    "platform.altitude_km",
    "link.carrier_ghz",
    "link.model",
    "link.environment",
    "link.a",
    "link.b",
    "link.los_excess_db",
    "link.nlos_excess_db",
    "link.band",
    "link.shadowing",
    "link.line_of_sight",
    "link.earth",
    "link.extra_loss_db",
    "terminal.gain_dbi",
    "terminal.loss_db",
    "atmosphere",
    "users.indoor_fraction",
    "users.building",
    "terrain",
    "terminal.height_m",
];

/// What tells a step that users, shadowing and failures stay those of drop 0.
pub(super) const FLIGHT: &[&str] = &["flight.steps"];

/// What tells a step that the schedule stage chooses the beams' platforms.
pub(super) const FLEET: &[&str] = &[
    "platform.positions_km",
    "platform.file",
    "platform.count",
    "beams.association",
    "schedule.method",
];

pub(super) const ATTITUDE: &[&str] =
    &["hardware.roll_deg", "hardware.pitch_deg", "hardware.yaw_deg"];

/// What turns a selection or a table of chains into weights, and says how far those may err.
pub(super) fn analog(settings: &Settings) -> Vec<&'static str> {
    let errors = &["hardware.chain_error_db", "hardware.chain_error_deg", "selection.method"];
    [
        &["hardware.phase_bits"],
        when(settings.is_wired(), &["array.wiring", "schedule.rf_chains"]),
        when(settings.hardware.chain_variance() > 0.0, errors),
    ]
    .concat()
}

/// What turns fields into S, C and n.
pub(super) const RECEPTION: &[&str] = &[
    "sinr.model",
    "link.bandwidth_mhz",
    "link.noise_density_dbm_hz",
    "link.noise_figure_db",
    "link.direction",
    "platform.noise_figure_db",
];

/// What gives [`Settings::total_power_w`].
pub(super) fn budget(settings: &Settings) -> &'static [&'static str] {
    settings.power_budget().keys()
}

/// What a step needs to allocate powers and time as the power stage will, by any solver.
pub(super) fn allocation(settings: &Settings) -> Vec<&'static str> {
    let always = [
        "study",
        "power.method",
        "power.beam_watts",
        "power.demand_mbps",
        "platform.power_dbm",
        "link.direction",
        "terminal.power_dbm",
    ];
    let sees_modem =
        matches!(settings.power.method, PowerMethod::MaxMinDemand | PowerMethod::SumRate)
            || Stage::Schedule.runs_in(settings)
            || settings.serves_most();
    let of_slots = when(
        settings.schedule.method != ScheduleMethod::Fewest,
        &["schedule.method", "schedule.reuse"],
    );
    [&always, when(sees_modem, &["link.rate_model"]), of_slots, service(settings)].concat()
}

/// What a step needs to find the precoder and the powers that some analog beams would get.
pub(super) fn planning(settings: &Settings) -> Vec<&'static str> {
    [
        &["precoding", "link.rate_model"][..],
        &analog(settings),
        RECEPTION,
        &allocation(settings),
        &limits(settings),
    ]
    .concat()
}

/// What a step needs to run the uplink of `service.uplink_mbps` from the selection to the rates.
pub(super) fn uplink(settings: &Settings) -> Vec<&'static str> {
    if settings.service.uplink_mbps.is_none() {
        return Vec::new();
    }
    let own = ["service", "schedule", "selection"];
    [&own[..], &planning(settings), when(settings.selection.ties == Ties::Lot, &["seed"])].concat()
}

/// What decides who is left out, where anyone is.
pub(super) fn service(settings: &Settings) -> &'static [&'static str] {
    when(settings.serves_most(), &["study", "service", "link.bandwidth_mhz"])
}

/// What gives the limits on the amplifiers, the flux and the protected receivers.
pub(super) fn limits(settings: &Settings) -> Vec<&'static str> {
    let mut keys = vec!["power.element_limit_dbm"];
    if settings.pfd.enforce {
        keys.extend(
            ["pfd.mask", "pfd.region", "pfd.region_layer", "pfd.region_rows", "pfd.enforce"]
                .into_iter()
                .chain(territory(settings)),
        );
    }
    if settings.victims.enforce {
        keys.extend(victims(settings));
    }
    keys
}

/// What gives the protected receivers, where they lie on the plane, and their noise.
pub(super) fn victims(settings: &Settings) -> Vec<&'static str> {
    match settings.victims.file {
        Some(_) => [&["victims"], RECEPTION, &site(settings)].concat(),
        None => Vec::new(),
    }
}

/// What decides where `pfd.region` lies on the plane.
pub(super) fn territory(settings: &Settings) -> Vec<&'static str> {
    if settings.pfd.region.is_some() { site(settings) } else { Vec::new() }
}

/// `keys` if they are `wanted`, and else none.
pub(super) fn when(wanted: bool, keys: &'static [&'static str]) -> &'static [&'static str] {
    if wanted { keys } else { &[] }
}

/// What gives the active users of a place, where a row stands for them all.
pub(super) fn activity(settings: &Settings) -> &'static [&'static str] {
    when(settings.drawn_share().is_none(), &["users.active_fraction"])
}

/// [`SITE`], and what tells whether demands are read and whether a raster's cells stay as they are.
pub(crate) fn site(settings: &Settings) -> Vec<&'static str> {
    [
        SITE,
        when(
            settings.beams.lattice_sine.is_some(),
            &["beams.lattice_sine", "users.cells", "platform.altitude_km", "link.earth"],
        ),
        when(settings.demand_is_in_file(), &["power.method"]),
        when(settings.drawn_share().is_some(), &["users.active_fraction"]),
    ]
    .concat()
}

/// What a beamformer or an allocator is told of, beyond the earlier steps' data.
pub(crate) fn told_to_callbacks(settings: &Settings) -> Vec<&'static str> {
    [RECEPTION, budget(settings), &["own"]].concat()
}
