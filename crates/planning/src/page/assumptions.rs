//! What a plan assumes, in plain words. Each comes from the settings that were run.

use std::path::Path;

use haps_pipeline::Prepared;
use haps_plot::escape;
use haps_scenario::settings::Wiring;
use haps_scenario::settings::{Building, LinkModel, RateModel};
use haps_scenario::{PowerBudget, Settings, show_value};
use haps_source::count;

use crate::Planner;
use crate::sensitivity::in_percent;
use crate::words::{position, thousands, wanted_rates};

fn file_name(path: &str) -> String {
    Path::new(path).file_name().map_or(path.into(), |name| name.to_string_lossy()).into_owned()
}

/// The value of a key, as a user writes it.
fn value(prepared: &Prepared, key: &str) -> String {
    prepared.case.values.get(key).map(show_value).unwrap_or_default()
}

fn people(planner: &Planner) -> String {
    let (prepared, origin) = (planner.prepared(), &planner.projection);
    let users = &prepared.case.settings.users;
    let mut text = format!(
        "{} people, from {}",
        thousands(planner.people()),
        file_name(users.file.as_deref().unwrap_or_default())
    );
    text.extend(users.region.as_deref().map(|region| format!(", inside {}", file_name(region))));
    text.extend(users.radius_km.map(|km| {
        format!(", within {km} km of {}", position([origin.latitude_deg, origin.longitude_deg], 4))
    }));
    text.extend(users.covered.as_deref().map(|file| {
        format!(", less those inside {}, who have a network already", file_name(file))
    }));
    let is_raster = prepared.site.listed_places().is_some_and(|listed| listed.1.is_some());
    text + &match users.people_per_km2 {
        _ if prepared.site.has_polygons() && !prepared.site.has_towns() => {
            ". The people of each polygon are spread evenly over it.".to_owned()
        }
        _ if is_raster => format!(
            ". The raster holds people per {}, and a person stands anywhere in a cell.",
            if users.density { "km²" } else { "cell" }
        ),
        Some(density) => format!(". Each place's people fill a disc, at {density} to a km²."),
        None => {
            format!(". Each place's people fill a disc with a radius of {} km.", users.spread_km)
        }
    }
}

/// The share of a day's traffic that falls in its busiest hour, and the days of a month.
const BUSY_HOUR_SHARE: f64 = 0.1;
const DAYS: f64 = 30.0;

/// What the activity comes to in a month, in words.
fn monthly_volume(settings: &Settings) -> String {
    let Some(mbps) = settings.target_mbps() else { return String::new() };
    let busy_hour_gb = settings.users.active_fraction.unwrap_or(1.0) * mbps * 3600.0 / 8e3;
    let gb: f64 =
        format!("{:.2e}", busy_hour_gb / BUSY_HOUR_SHARE * DAYS).parse().unwrap_or_default();
    format!(
        " That is {gb} GB of downloads for each person in a month, if this is the busiest hour, and carries {}% of the traffic of each of {DAYS} days.",
        in_percent(BUSY_HOUR_SHARE)
    )
}

fn activity(prepared: &Prepared, drops: usize) -> String {
    let settings = &prepared.case.settings;
    let (share, users) = (
        in_percent(settings.users.active_fraction.unwrap_or(1.0)),
        count(prepared.site.sizes().users, "user"),
    );
    let draws = match drops {
        drops if drops > 1 && !settings.flies() => format!("{drops} times"),
        _ => "once".to_owned(),
    };
    format!(
        "{share}% of the people use the link at the same time: {users}.{} They are drawn at random, {draws}, and are the same for every fleet.",
        monthly_volume(settings)
    )
}

fn service(prepared: &Prepared) -> String {
    let settings = &prepared.case.settings;
    let (wanted, width) = (wanted_rates(settings), settings.link.bandwidth_mhz);
    let rates = match settings.service.uplink_mbps {
        Some(_) => {
            format!("A user is served who gets {wanted}. Each direction has its own {width} MHz")
        }
        None => format!(
            "A user is served who gets {wanted}, and the uplink is not looked at. The band is {width} MHz"
        ),
    };
    let modem = match settings.link.rate_model {
        RateModel::Nr => "Rates are those of a 5G modem.",
        RateModel::Shannon => "Rates are Shannon's bound, which no modem reaches.",
    };
    format!(
        "{rates} at {} GHz, shared by all the platforms. {modem} As many users as possible are served, and the rest get nothing.",
        settings.link.carrier_ghz
    )
}

fn ground(prepared: &Prepared) -> String {
    let settings = &prepared.case.settings;
    let Some(paths) = &settings.terrain.file else {
        return "There is none: the ground is smooth. Among hills, this overstates the share that is served.".to_owned();
    };
    let names =
        haps_source::some_of(paths.all().iter().map(|path| file_name(path)), paths.all().len());
    format!(
        "The heights are those in {names}. Terminals stand {} m above the ground. The worst ridge on each path counts as a knife edge (ITU-R P.526).",
        settings.terminal.height_m
    )
}

fn buildings(prepared: &Prepared) -> String {
    let (link, users) = (&prepared.case.settings.link, &prepared.case.settings.users);
    let environment = value(prepared, "link.environment");
    let outdoors = match link.model {
        LinkModel::FreeSpace => "No building or tree stands in any path.".to_owned(),
        LinkModel::AlHourani if environment.is_empty() => {
            "Everyone's surroundings cost the mean loss of Al-Hourani's model, with the constants that were set.".to_owned()
        }
        LinkModel::AlHourani => format!(
            "Everyone's surroundings are {environment}, and cost the mean loss of Al-Hourani's model."
        ),
        LinkModel::Tr38811 => {
            format!("Everyone's surroundings are {environment}, by the tables of 3GPP TR 38.811.")
        }
    };
    let kind =
        if users.building == Building::Efficient { "thermally efficient" } else { "traditional" };
    match in_percent(users.indoor_fraction) {
        0.0 => format!("{outdoors} All users are outdoors."),
        indoors => format!(
            "{outdoors} {indoors}% of the users are indoors, in {kind} buildings (ITU-R P.2109)."
        ),
    }
}

fn weather(prepared: &Prepared) -> String {
    let settings = &prepared.case.settings;
    let atmosphere = &settings.atmosphere;
    let rain = atmosphere.rain_mm_h.map_or("There is no rain.".to_owned(), |_| {
        format!(
            "The loss to rain is one that is not passed for {}% of the year.",
            atmosphere.availability_percent
        )
    });
    let gas =
        if atmosphere.gas { "Oxygen and water vapour absorb." } else { "The air absorbs nothing." };
    format!(
        "{rain} {gas} The further margin on every path is {} dB. No other network interferes.",
        settings.link.extra_loss_db
    )
}

fn power_sent(settings: &Settings) -> String {
    match settings.power_budget() {
        PowerBudget::PerBeam(each_w) => format!("{each_w} W in each beam"),
        _ if settings.budget_w() < 10.0 => format!("{} dBm in all", settings.platform.power_dbm),
        _ => format!("{:.0} W in all", settings.budget_w()),
    }
}

fn channel_knowledge(settings: &Settings) -> &'static str {
    let is_exact = settings.csi.error == 0.0
        && settings.csi.position_error_m == 0.0
        && settings.flight.lag_s == 0.0;
    if is_exact {
        "knows every user's channel"
    } else {
        "has only an estimate of each user's channel"
    }
}

fn platforms(prepared: &Prepared) -> String {
    let settings = &prepared.case.settings;
    let motion = if settings.flies() { "flies its track" } else { "stays still" };
    let taps = settings.selection.most_elements();
    let chains = match (settings.array.wiring, settings.schedule.rf_chains) {
        (_, None) => format!(
            "of which a beam uses {taps}. It steers a beam to each user, and has as many beams at once as it needs"
        ),
        (Wiring::PerUser, Some(chains)) => format!(
            "of which a beam uses {taps}. It steers a beam to each user, and has up to {chains} beams at once"
        ),
        (Wiring::Full, Some(chains)) => format!(
            "under full wiring: each of its {chains} RF chains has {taps} phase shifters, and all of them work in every slot. It steers a beam to each user, and has up to {chains} beams at once"
        ),
        (Wiring::Subarrays, Some(chains)) => format!(
            "in subarrays: each element has one phase shifter, and is wired to one of {chains} RF chains. It steers a beam to each user, and has up to {chains} beams at once"
        ),
    };
    let together = match settings.is_coordinated() {
        true => {
            "The platforms are coordinated: each knows the channel to the others' users too, and steers around them"
        }
        false => "The platforms interfere with each other",
    };
    format!(
        "Each {motion} at a height of {} km, and sends {}. Its array is {}, with {} elements, {chains}. It {}, and its link to the network is no limit. {together}.",
        (10.0 * settings.platform.altitude_km).round() / 10.0,
        power_sent(settings),
        value(prepared, "array.kind"),
        thousands(prepared.site.sizes().elements as u64),
        channel_knowledge(settings)
    )
}

fn terminals(prepared: &Prepared) -> String {
    let settings = &prepared.case.settings;
    let (terminal, link) = (&settings.terminal, &settings.link);
    let sends = settings
        .service
        .uplink_mbps
        .map_or(String::new(), |_| format!(" It sends up to {} dBm.", terminal.power_dbm));
    format!(
        "A terminal has {} dBi of gain, loses {} dB to the body, and has a noise figure of {} dB.{sends}",
        terminal.gain_dbi, terminal.loss_db, link.noise_figure_db
    )
}

pub(super) fn html(planner: &Planner, drops: usize) -> String {
    let prepared = planner.prepared();
    let mut rows = vec![
        ("People", people(planner)),
        ("Activity", activity(prepared, drops)),
        ("Service", service(prepared)),
        ("Terrain", ground(prepared)),
        ("Buildings", buildings(prepared)),
        ("Weather", weather(prepared)),
        ("Platforms", platforms(prepared)),
        ("Terminals", terminals(prepared)),
        (
            "Method",
            format!(
                "Who is hidden or weak is found for every person. Who is crowded out follows from the drawn users near them. {} from a search, and better ones may exist.",
                if planner.request.at.is_empty() {
                    "The positions, and the users' turns in time, come"
                } else {
                    "The positions were given. The users' turns in time come"
                }
            ),
        ),
    ];
    if !planner.request.overrides.is_empty() {
        rows.push(("Also set", planner.request.overrides.join("; ")));
    }
    let row = |(name, text): (&str, String)| {
        format!("<tr><th>{name}</th><td>{}</td></tr>\n", escape(&text))
    };
    format!("<table class=\"words\">\n{}</table>\n", rows.into_iter().map(row).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_in_a_thousand_at_ten_megabits_is_1_35_gigabytes_a_month() {
        // 10 kbit/s for each person is 4.5 MB in the busy hour, and 45 MB in a day.
        let mut settings = Settings::with(&["service.target_mbps=10"]).unwrap();
        settings.users.active_fraction = Some(0.001);
        assert!(monthly_volume(&settings).contains(" 1.35 GB "));
    }

    #[test]
    fn the_power_and_the_channel_knowledge_are_those_that_were_set() {
        let with = |key: &str| Settings::with(&["preset=buildable", key]).unwrap();
        assert_eq!(power_sent(&with("seed=1")), "100 W in all");
        assert_eq!(power_sent(&with("platform.power_dbm=20")), "20 dBm in all");
        assert_eq!(power_sent(&with("power.method=fixed")), "1 W in each beam");
        assert!(channel_knowledge(&with("seed=1")).starts_with("knows"));
        assert!(channel_knowledge(&with("csi.error=0.1")).contains("estimate"));
    }
}
