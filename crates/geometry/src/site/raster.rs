//! The people of a raster who live in a case's region, or within its radius.

use haps_inputs::{Polygon, Raster, Window};
use haps_scenario::Settings;
use haps_scenario::settings::{UserLayout, Weight};
use haps_source::{Error, Place, Remarks, Result, count};
use haps_tables::Points;
use rayon::prelude::*;

use crate::{Projection, Region};

/// As `users.max_cells` says.
const USUAL_CELLS: usize = 10_000;
/// Points along each side of a box, to find its bounds on the map.
const ALONG: usize = 32;

/// A window that holds the box from `low` to `high` on the plane.
fn window(projection: &Projection, low: [f64; 2], high: [f64; 2]) -> Window {
    let between = |axis: usize, step: usize| {
        low[axis] + (high[axis] - low[axis]) * step as f64 / ALONG as f64
    };
    let sides = |step: usize| {
        [
            [between(0, step), low[1]],
            [between(0, step), high[1]],
            [low[0], between(1, step)],
            [high[0], between(1, step)],
        ]
    };
    let middle_deg = projection.to_map([0, 1].map(|axis| between(axis, ALONG / 2)))[0];
    let (mut least, mut most) = ([f64::MAX; 2], [f64::MIN; 2]);
    for [longitude, latitude] in (0..=ALONG).flat_map(sides).map(|at| projection.to_map(at)) {
        let at = [(longitude - middle_deg + 180.0).rem_euclid(360.0) - 180.0, latitude];
        (least, most) = ([0, 1].map(|i| least[i].min(at[i])), [0, 1].map(|i| most[i].max(at[i])));
    }
    let margin = [0, 1].map(|axis| 0.01 * (most[axis] - least[axis]));
    let mut window = Window {
        west_deg: middle_deg + least[0] - margin[0],
        width_deg: most[0] - least[0] + 2.0 * margin[0],
        latitudes_deg: [least[1] - margin[1], most[1] + margin[1]],
    };
    for (end, pole_deg) in [-90.0, 90.0].into_iter().enumerate() {
        let pole = projection.to_plane([0.0, pole_deg]);
        if (0..2).all(|axis| (low[axis]..=high[axis]).contains(&pole[axis])) {
            (window.latitudes_deg[end], window.width_deg) = (pole_deg, 360.0);
        }
    }
    window
}

/// Refuses the keys that only a table has a use for.
fn check_keys(settings: &Settings) -> Result<()> {
    let users = &settings.users;
    let columns = [
        &users.name_column,
        &users.latitude_column,
        &users.longitude_column,
        &users.x_column,
        &users.y_column,
        &users.population_column,
        &users.encoding,
        &users.rows,
    ];
    if columns.iter().any(|column| column.is_some()) || users.unit.is_some() {
        return Err(Error::input("a raster has no columns, unit or encoding")
            .help("remove those keys from [users]"));
    }
    if settings.demand_is_in_file() {
        return Err(Error::input("a raster has no demands").help("set power.demand_mbps"));
    }
    Ok(())
}

/// The raster's cells as places, and the plane about `origin`, or else about a point of its own if
/// the radius needs one.
pub(super) fn read_people(
    settings: &Settings,
    file: &str,
    mut raster: Raster,
    origin: Option<Projection>,
    polygons: Option<&[Polygon]>,
    remarks: &mut Remarks,
) -> Result<(Points, usize, Option<Projection>)> {
    check_keys(settings).map_err(|error| error.at(Place::named(file)))?;
    let (users, [longitude, latitude]) = (&settings.users, raster.at([0.5; 2]));
    let radius_m = users.radius_km.map(|km| km * 1e3);
    let origin = origin.or(radius_m.map(|_| Projection::about(latitude, longitude)));
    let region =
        polygons.zip(origin.as_ref()).map(|(polygons, about)| Region::project(polygons, about));
    let bounded = origin.as_ref().filter(|_| radius_m.is_some() || region.is_some());

    let reach_m = radius_m.unwrap_or(f64::MAX);
    let (low, high) = region.as_ref().map_or(([-reach_m; 2], [reach_m; 2]), |region| {
        (region.low.map(|x| x.max(-reach_m)), region.high.map(|x| x.min(reach_m)))
    });
    // Beyond a quarter of the way round, the box's edge is no longer its bound on the map.
    let is_near = low.iter().chain(&high).all(|x| x.abs() < 7e6);
    let window =
        bounded.filter(|_| is_near).map_or(Window::WORLD, |about| window(about, low, high));
    let mut cells = raster.read(&window, users.density)?;
    if let Some(about) = bounded {
        let mut points = cells.points();
        about.complete(&mut points);
        let is_kept = |[x, y]: [f64; 2]| {
            x.hypot(y) <= reach_m && region.as_ref().is_none_or(|region| region.contains([x, y]))
        };
        cells.retain(
            &(0..points.len())
                .into_par_iter()
                .map(|cell| is_kept(points.xy(cell)))
                .collect::<Vec<_>>(),
        );
    }
    let cells = cells.merged(users.max_cells.unwrap_or(USUAL_CELLS));
    let mut points = cells.points();
    if points.is_empty() {
        let [[west, north], [east, south]] = [[0.0; 2], [1.0; 2]].map(|corner| raster.at(corner));
        let (part, cure) = match bounded {
            Some(_) => (
                " in the region or the radius",
                format!(
                    "it spans latitudes {south:.2} to {north:.2} and longitudes {west:.2} to {east:.2}; check users.region, users.radius_km and the platform's position"
                ),
            ),
            None => ("", "every cell is 0 or has no data; check the file".to_owned()),
        };
        return Err(Error::input(format!("this raster has no people{part}"))
            .at(Place::named(file))
            .help(cure));
    }

    let people: f64 = points.population.iter().flatten().sum();
    let mut note = format!(
        "{file}: {}, read as people per {}; {people:.0} people in {}",
        raster.description(),
        if users.density { "km²" } else { "cell" },
        count(points.len(), "cell")
    );
    if cells.side() > 1 {
        note += &format!(", each merged from {0} by {0}", cells.side());
    }
    if users.density {
        note += "; where densities are per km² of land, as GPW's are, this overstates a coast";
    }
    remarks.note(note);
    let name = file.rsplit(['/', '\\']).next().unwrap_or(file).to_lowercase();
    match (users.density, name.contains("density") || name.contains("_pd_"), name.contains("count") || name.contains("_ppp_")) {
        (false, true, false) => remarks.warn(format!("{file}: its name says that it holds densities, and it is read as counts; set users.density = true")),
        (true, false, true) => remarks.warn(format!("{file}: its name says that it holds counts, and it is read as densities; remove users.density")),
        _ => {}
    }
    if users.layout == UserLayout::File && users.weight == Weight::None {
        remarks.warn(format!("{file}: each cell counts as one user, whatever its people; set users.weight = \"population\""));
        points.population = None;
    }
    Ok((points, cells.side(), origin))
}
