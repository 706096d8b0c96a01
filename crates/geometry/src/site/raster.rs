//! The people of a raster who live in a case's region, or within its radius.

use haps_inputs::{Polygon, Raster, RasterOptions, Window};
use haps_scenario::Settings;
use haps_scenario::settings::{UserLayout, Weight};
use haps_source::{Error, Place, Remarks, Result, count};
use haps_tables::Points;
use rayon::prelude::*;

use super::extent::window;
use super::files::{Log, People};
use crate::drops::grid_in_region;
use crate::{Projection, Region};

/// The default of `users.max_cells`.
pub(super) const USUAL_CELLS: usize = 10_000;
/// The number of sample points that measure the share of a region that a raster covers.
const SAMPLES: usize = 10_000;

/// The squares that a raster's people stand in.
#[derive(Clone, Copy, Debug)]
pub struct CellSize {
    /// The number of the raster's own cells along a square's side.
    pub side: usize,
    /// The degrees of longitude and of latitude that a square spans.
    pub span_deg: [f64; 2],
}

/// Whether a file's name says that it holds densities (`true`) or counts (`false`). It is `None` if the
/// name says neither, or both.
fn name_says_density(file: &str) -> Option<bool> {
    let name = file.rsplit(['/', '\\']).next().unwrap_or(file).to_lowercase();
    let words = || name.split(|c: char| !c.is_alphabetic());
    let of_density =
        name.contains("density") || words().any(|word| ["pd", "dens", "popdens"].contains(&word));
    let of_count = words().any(|word| ["count", "counts", "popcount", "ppp"].contains(&word));
    (of_density != of_count).then_some(of_density)
}

/// Warns if the name of `file` goes against whether it `is_density`.
pub(super) fn warn_of_name(file: &str, is_density: bool, remarks: &mut Remarks) {
    match (is_density, name_says_density(file)) {
        (false, Some(true)) => remarks.warn(format!("{file}: its name says that it holds densities, and it is read as counts; set users.density = true")),
        (true, Some(false)) => remarks.warn(format!("{file}: its name says that it holds counts, and it is read as densities; remove users.density")),
        _ => {}
    }
}

pub(super) fn options<'a>(
    settings: &Settings,
    file: &str,
    sidecars: &'a [Option<Vec<u8>>; 3],
) -> RasterOptions<'a> {
    let (users, mut options) = (&settings.users, RasterOptions::default());
    (options.no_data, options.band) = (users.no_data, users.band);
    options.is_intensive = users.density || name_says_density(file) == Some(true);
    options.sidecars = sidecars.each_ref().map(Option::as_deref);
    options
}

/// For points spread evenly over `region`, the centre on the plane of the cell that each lies in.
fn centres_under(raster: &Raster, region: &Region, about: &Projection) -> Vec<Option<[f64; 2]>> {
    let points =
        if region.fill() > 1e-4 { grid_in_region(SAMPLES, region, 0) } else { Points::default() };
    let centre = |point: usize| raster.centre_near(about.to_map(points.xy(point)));
    (0..points.len()).map(|point| centre(point).map(|centre| about.to_plane(centre))).collect()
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

/// The raster's cells as places. If `users.radius_km` needs an `origin` and there is none, it becomes the raster's
/// middle.
pub(super) fn read_people(
    settings: &Settings,
    file: &str,
    mut raster: Raster,
    origin: &mut Option<Projection>,
    polygons: Option<&[Polygon]>,
    log: &mut Log,
) -> Result<People> {
    check_keys(settings).map_err(|error| error.at(Place::named(file)))?;
    let (users, [longitude, latitude]) = (&settings.users, raster.at([0.5; 2]));
    let radius_m = users.radius_km.map(|km| km * 1e3);
    *origin = origin.take().or(radius_m.map(|_| Projection::about(latitude, longitude)));
    let region =
        polygons.zip(origin.as_ref()).map(|(polygons, about)| Region::project(polygons, about));
    let bounded = origin.as_ref().filter(|_| radius_m.is_some() || region.is_some());

    let reach_m = radius_m.unwrap_or(f64::MAX);
    let (low, high) = region.as_ref().map_or(([-reach_m; 2], [reach_m; 2]), |region| {
        (region.low.map(|x| x.max(-reach_m)), region.high.map(|x| x.min(reach_m)))
    });
    let window = bounded.map_or(Window::WORLD, |about| window(about, low, high));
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
    if settings.drawn_share().is_none() {
        cells = cells.merged(users.max_cells.unwrap_or(USUAL_CELLS));
    }
    let mut points = cells.points();
    let under = region
        .as_ref()
        .zip(origin.as_ref())
        .map(|(region, about)| centres_under(&raster, region, about))
        .unwrap_or_default();
    let mut centres = under.iter().flatten().peekable();
    if points.is_empty()
        && centres.peek().is_some()
        && centres.all(|&centre| region.as_ref().is_some_and(|region| !region.contains(centre)))
    {
        let [east, north] = raster.cell_deg();
        return Err(Error::input(format!(
            "the region holds no cell's centre: a cell spans {east:.4}° by {north:.4}°"
        ))
        .at(Place::named(file))
        .help("widen users.region, or use a finer raster"));
    }
    let off =
        under.iter().filter(|centre| centre.is_none()).count() as f64 / under.len().max(1) as f64;
    if off > 0.02 {
        log.remarks.warn(format!("{file}: {:.0}% of the region is off the raster, and has no people here; use a raster that covers it, or narrow users.region", 100.0 * off));
    }
    log.add(file, &raster.findings());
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
    log.remarks.note(note);
    warn_of_name(file, users.density, &mut log.remarks);
    if users.layout == UserLayout::File && users.weight == Weight::None {
        log.remarks.warn(format!("{file}: each cell counts as one user, whatever its people; set users.weight = \"population\""));
        points.population = None;
    }
    let cell_size = Some(CellSize { side: cells.side(), span_deg: cells.span_deg() });
    Ok(People {
        places: Some(points),
        cell_size,
        square: cells.projected_square(),
        ..People::default()
    })
}
