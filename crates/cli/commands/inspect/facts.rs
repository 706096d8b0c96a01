//! The totals and the extent of an input file.

use haps_inputs::Kind;
use haps_numerics::extremes;
use haps_pipeline::Prepared;
use haps_tables::Points;
use serde_json::{Value, json};

pub(super) type Facts = Vec<(&'static str, Value)>;

pub(super) fn rounded(value: f64, decimals: i32) -> Value {
    let scale = 10f64.powi(decimals);
    ((value * scale).round() / scale + 0.0).into()
}

/// The least and the greatest of `values`, rounded.
pub(super) fn range(values: impl IntoIterator<Item = f64>, decimals: i32) -> Value {
    json!(extremes(values).map(|end| rounded(end, decimals)))
}

fn extent(points: &Points) -> Facts {
    match (&points.latitude_deg, &points.longitude_deg) {
        (Some(north), Some(east)) => vec![
            ("latitude_deg", range(north.clone(), 4)),
            ("longitude_deg", range(east.clone(), 4)),
        ],
        _ => [("x_km", &points.x_m), ("y_km", &points.y_m)]
            .map(|(name, all)| (name, range(all.iter().map(|m| m / 1e3), 3)))
            .into(),
    }
}

fn of_places(prepared: &Prepared) -> Option<Facts> {
    let (places, cells) = prepared.site.listed_places()?;
    let polygons = prepared.site.polygons();
    let mut facts = vec![match polygons {
        Some((count, _)) => ("polygons", count.into()),
        None => (if cells.is_some() { "cells_with_people" } else { "places" }, places.len().into()),
    }];
    if let Some(people) = &places.population {
        facts.push(("people", rounded(people.iter().sum(), 0)));
        facts.extend(polygons.is_none().then(|| ("people_in_one", range(people.clone(), 1))));
    }
    let outlines = polygons.map(|(_, [east, north])| {
        vec![("latitude_deg", range(north, 4)), ("longitude_deg", range(east, 4))]
    });
    Some([facts, outlines.unwrap_or_else(|| extent(places))].concat())
}

fn of_region(prepared: &Prepared) -> Option<Facts> {
    let (region, projection) =
        prepared.site.region.as_ref().zip(prepared.site.projection.as_ref())?;
    let corners: Vec<[f64; 2]> =
        region.rings.iter().flatten().map(|&corner| projection.to_map(corner)).collect();
    let along = |axis: usize| range(corners.iter().map(|corner| corner[axis]), 4);
    Some(vec![
        ("area_km2", rounded(region.area_m2 / 1e6, 2)),
        ("rings", region.rings.len().into()),
        ("latitude_deg", along(1)),
        ("longitude_deg", along(0)),
    ])
}

fn of_track(prepared: &Prepared) -> Option<Facts> {
    let track = prepared.site.track()?;
    let mut facts = vec![
        ("rows", track.time_s.len().into()),
        ("duration_minutes", rounded(track.duration_s() / 60.0, 2)),
        ("length_km", rounded(track.length_m() / 1e3, 2)),
        ("mean_speed_m_s", rounded(track.length_m() / track.duration_s(), 1)),
        ("altitude_m", range(track.altitude_m.clone(), 0)),
    ];
    for (name, angles) in [
        ("heading_deg", &track.heading_deg),
        ("pitch_deg", &track.pitch_deg),
        ("roll_deg", &track.roll_deg),
    ] {
        facts.extend(angles.clone().map(|all| (name, range(all, 1))));
    }
    Some([facts, extent(&track.points)].concat())
}

fn of_fleet(prepared: &Prepared) -> Option<Facts> {
    let (platforms, altitudes_m) = prepared.site.listed_platforms()?;
    let mut facts = vec![("platforms", platforms.len().into())];
    facts.extend(altitudes_m.map(|all| ("altitude_m", range(all.to_vec(), 0))));
    Some([facts, extent(platforms)].concat())
}

fn of_layout(prepared: &Prepared) -> Option<Facts> {
    let elements = prepared.site.elements();
    let mut facts = vec![("elements", elements.len().into())];
    facts.extend(
        ["x_m", "y_m", "z_m"]
            .into_iter()
            .zip(elements.position_m)
            .map(|(name, all)| (name, range(all, 4))),
    );
    Some(facts)
}

fn of_pattern(prepared: &Prepared) -> Option<Facts> {
    let pattern = prepared.pattern.as_ref()?;
    let [across, along] = pattern.beamwidths_deg();
    Some(vec![
        ("format", pattern.format.into()),
        ("peak_gain_dbi", rounded(pattern.peak_gain_dbi, 2)),
        ("beamwidth_h_deg", rounded(across, 1)),
        ("beamwidth_v_deg", rounded(along, 1)),
        ("radiated_fraction", rounded(pattern.radiated_fraction(), 2)),
    ])
}

fn of_mask(prepared: &Prepared) -> Option<Facts> {
    let samples = prepared.mask.as_ref()?.samples();
    Some(vec![
        ("rows", samples.len().into()),
        ("elevation_deg", range(samples.iter().map(|sample| sample.0), 2)),
        ("pfd_dbw_m2_mhz", range(samples.iter().map(|sample| sample.1), 2)),
    ])
}

/// The facts of a file of this `kind`, each with its name. A pair is the least and the greatest value.
pub(super) fn of(kind: Kind, prepared: &Prepared) -> Facts {
    let of_kind = match kind {
        Kind::Region => of_region,
        Kind::Track => of_track,
        Kind::Fleet => of_fleet,
        Kind::Layout => of_layout,
        Kind::Pattern => of_pattern,
        Kind::Mask => of_mask,
        _ => of_places,
    };
    of_kind(prepared).unwrap_or_default()
}
