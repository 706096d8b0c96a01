//! Words for keys and columns.

use haps_scenario::{Key, show_value};
use haps_source::{Error, Result};
use serde_json::Value;

use crate::{Curve, Figure, Mark};

/// A key, its name on an axis, and how one value reads in a legend.
const KEYS: [(&str, &str, &str); 27] = [
    ("csi.error", "Error of the channel's estimate, ε", "ε = {}"),
    ("csi.position_error_m", "Error of the users' positions", "positions ± {} m"),
    ("users.count", "Users", "{} users"),
    ("users.side_km", "Side of the square", "{} km × {} km"),
    ("beams.count", "Beams", "{} beams"),
    ("selection.elements_per_user", "Elements per user, Mₖ", "Mₖ = {}"),
    ("selection.max_users_per_element", "Most users per element", "at most {} per element"),
    ("element.beamwidth_deg", "Element beamwidth, θ", "θ = {}°"),
    ("array.elements", "Elements, M", "M = {}"),
    ("array.radius_m", "Radius", "radius {} m"),
    ("platform.power_dbm", "Total power", "{} dBm"),
    ("platform.altitude_km", "Altitude", "{} km up"),
    ("link.carrier_ghz", "Carrier", "{} GHz"),
    ("atmosphere.availability_percent", "Availability", "{}% of the year"),
    ("atmosphere.rain_mm_h", "Rain rate", "rain of {} mm/h"),
    ("power.element_limit_dbm", "Most power of an element", "{} dBm an element"),
    ("platform.count", "Platforms", "fleet of {}"),
    ("users.active_fraction", "Share of the people who are active", "{} of the people active"),
    ("service.target_mbps", "Target", "target {} Mbit/s"),
    ("flight.radius_km", "Radius of the circle", "circle of {} km"),
    ("flight.lag_s", "Lag of the beams", "lag {} s"),
    ("schedule.rf_chains", "RF chains", "{} RF chains"),
    ("precoding.method", "Precoding", "precoding: {}"),
    ("hardware.phase_bits", "Bits per phase shifter", "{}-bit phases"),
    ("hardware.roll_deg", "Roll", "roll {}°"),
    ("hardware.pitch_deg", "Pitch", "pitch {}°"),
    ("hardware.yaw_deg", "Yaw", "yaw {}°"),
];

const ARRAYS: [(&str, &str); 6] = [
    ("hemispherical", "Hemispherical (HAA)"),
    ("cylindrical", "Cylindrical (CAA)"),
    ("rectangular", "Rectangular (RAA)"),
    ("hybrid", "Hybrid (HRCAA)"),
    ("panels", "Panels"),
    ("revolved", "Revolved"),
];

pub(super) const FLUX: &str = "Power flux density (dBW/m²/MHz)";
pub(super) const EFFICIENCY: &str = "Spectral efficiency (bit/s/Hz)";

/// A key's value as a legend or a heading shows it, such as `θ = 25°`.
pub(super) fn setting(key: &str, value: &Value) -> String {
    let shown = show_value(value);
    let is_file = Key::find(key).is_ok_and(Key::is_file);
    match KEYS.iter().find(|known| known.0 == key) {
        _ if value.is_null() => format!("no {key}"),
        Some(known) => known.2.replace("{}", &shown),
        None if key == "array.kind" => {
            ARRAYS.iter().find(|array| array.0 == shown).map_or(shown, |array| array.1.into())
        }
        None if is_file => shown.rsplit(['/', '\\']).next().unwrap_or_default().to_owned(),
        None if value.is_string() => shown,
        None => format!("{key} = {shown}"),
    }
}

/// The label of an axis along a key, such as `Total power (dBm)`.
pub(super) fn key_axis(key: &str) -> String {
    let name = KEYS.iter().find(|known| known.0 == key).map_or(key, |known| known.1);
    match Key::find(key).map_or("", Key::unit) {
        "" => name.to_owned(),
        unit => format!("{name} ({unit})"),
    }
}

/// The summary's columns that pool all drops, each with its name and its unit.
const POOLED: [(&str, &str, &str); 16] = [
    ("target_met_fraction", "Share that is served", ""),
    ("demand_ratio_min", "Least rate over demand", ""),
    ("se_min", "Least spectral efficiency", " (bit/s/Hz)"),
    ("se_p05", "5th percentile", " (bit/s/Hz)"),
    ("se_p50", "Median spectral efficiency", " (bit/s/Hz)"),
    ("se_p95", "95th percentile", " (bit/s/Hz)"),
    ("se_mean", "Mean spectral efficiency", " (bit/s/Hz)"),
    ("se_max", "Greatest spectral efficiency", " (bit/s/Hz)"),
    ("sinr_min_db", "Least SINR", " (dB)"),
    ("jain_index", "Jain's index", ""),
    ("unserved_users", "Unserved users", ""),
    ("gain_dbi_min", "Least gain", " (dBi)"),
    ("radiated_fraction_max", "Most watts radiated per watt fed", ""),
    ("sidelobe_db_max", "Highest sidelobe", " (dB)"),
    ("i_over_n_margin_db", "Least margin of a protected receiver", " (dB)"),
    ("i_over_n_db_max", "Worst I/N at a protected receiver", " (dB)"),
];

/// How the cases of a picture come by the value of a pooled column.
#[derive(Clone, Copy)]
pub(super) enum Drops {
    One,
    Pooled,
    /// Each drop has its own difference from a baseline, and their mean is drawn.
    Paired,
}

/// The label of an axis along a column of the summary, such as `Sum rate (Gbit/s)`.
pub(super) fn column_axis(column: &str, drops: Drops) -> String {
    let is_of = |name: &str| column == name || column.strip_suffix("_mean") == Some(name);
    if let Some((pooled, name, unit)) = POOLED.iter().find(|known| is_of(known.0)) {
        let scope = match drops {
            Drops::One if column == *pooled => "",
            Drops::Pooled if column == *pooled => " over all drops",
            _ => " in each drop, averaged",
        };
        return format!("{name}{scope}{unit}");
    }
    let label = match column {
        "sum_rate_gbps" => "Sum rate (Gbit/s)",
        "sum_rate_min_gbps" => "Least sum rate of the flight (Gbit/s)",
        "dc_power_w" => "DC power (W)",
        "energy_efficiency_mbit_j" => "Energy efficiency (Mbit/J)",
        "rf_chains" => "RF chains",
        "phase_shifters" => "Phase shifters",
        other => other,
    };
    label.to_owned()
}

/// Gives the legend's entries these `names`, in order. A lone curve, which has none, gets one.
pub(super) fn rename(figure: &mut Figure, names: &[String]) -> Result<()> {
    let (mut labels, mut old) = (Vec::new(), Vec::new());
    for mark in figure.panels.iter_mut().flat_map(|panel| &mut panel.marks) {
        if let Mark::Curve(Curve { label, .. }) | Mark::Bars(label, ..) = mark {
            let place = old.iter().position(|seen| seen == label).unwrap_or(old.len());
            if place == old.len() {
                old.push(label.clone());
            }
            labels.push((label, place));
        }
    }
    if old.is_empty() {
        return Err(Error::input("this picture has no legend").help("remove plot.labels"));
    }
    if old.len() != names.len() {
        let (given, needed) = (names.len(), old.len());
        return Err(Error::input(format!(
            "plot.labels names {given}, and the legend has {needed}"
        ))
        .help(format!("give a list with a label for each of {old:?}")));
    }
    for (label, place) in labels {
        label.clone_from(&names[place]);
    }
    Ok(())
}
