//! The tables that a case names: its places, its beams' targets, its array, and its platforms.

use std::collections::BTreeMap;

use haps_inputs::{
    BadCells, Findings, Layout, Part, PlaceOptions, Places, Polygon, Raster, Receivers, Square,
    Track, TrackOptions, fleet_altitudes_m, is_raster, sidecars, unzip_raster,
};
use haps_scenario::settings::{Unit, UserLayout, Weight};
use haps_scenario::{Case, Settings};
use haps_source::{Error, Remarks, Result, count};
use haps_tables::{Elements, Points};

use super::{CellSize, Read, Site, densities, raster};
use crate::Projection;

const MOST_PLATFORMS: usize = 1000;

fn unit_m(unit: Option<Unit>) -> Option<f64> {
    unit.map(|unit| if unit == Unit::Km { 1000.0 } else { 1.0 })
}

fn user_options(settings: &Settings) -> PlaceOptions<'_> {
    let users = &settings.users;
    PlaceOptions {
        section: "users",
        encoding: users.encoding.as_deref(),
        name: users.name_column.as_deref(),
        latitude: users.latitude_column.as_deref(),
        longitude: users.longitude_column.as_deref(),
        x: users.x_column.as_deref(),
        y: users.y_column.as_deref(),
        unit_m: unit_m(users.unit),
        population: users.population_column.as_deref(),
        needs_population: users.layout == UserLayout::Population
            || users.weight == Weight::Population,
        demand: Some(users.demand_column.as_str()).filter(|name| !name.is_empty()),
        needs_demand: settings.demand_is_in_file(),
    }
}

fn beam_options(settings: &Settings) -> PlaceOptions<'_> {
    let beams = &settings.beams;
    PlaceOptions {
        section: "beams",
        encoding: beams.encoding.as_deref(),
        latitude: beams.latitude_column.as_deref(),
        longitude: beams.longitude_column.as_deref(),
        x: beams.x_column.as_deref(),
        y: beams.y_column.as_deref(),
        unit_m: unit_m(beams.unit),
        ..PlaceOptions::default()
    }
}

fn platform_options(settings: &Settings) -> PlaceOptions<'_> {
    let platform = &settings.platform;
    PlaceOptions {
        section: "platform",
        encoding: platform.encoding.as_deref(),
        latitude: platform.latitude_column.as_deref(),
        longitude: platform.longitude_column.as_deref(),
        x: platform.x_column.as_deref(),
        y: platform.y_column.as_deref(),
        unit_m: unit_m(platform.unit),
        ..PlaceOptions::default()
    }
}

fn victim_options(settings: &Settings) -> PlaceOptions<'_> {
    let victims = &settings.victims;
    PlaceOptions {
        section: "victims",
        encoding: victims.encoding.as_deref(),
        latitude: victims.latitude_column.as_deref(),
        longitude: victims.longitude_column.as_deref(),
        x: victims.x_column.as_deref(),
        y: victims.y_column.as_deref(),
        unit_m: unit_m(victims.unit),
        ..PlaceOptions::default()
    }
}

fn track_options(settings: &Settings) -> TrackOptions<'_> {
    let (flight, mut options) = (&settings.flight, TrackOptions::default());
    options.places = platform_options(settings);
    options.time_column = flight.time_column.as_deref();
    options.time_unit = flight.time_unit.as_deref();
    options.time_format = flight.time_format.as_deref();
    options.altitude_column = flight.altitude_column.as_deref();
    options.altitude_unit = flight.altitude_unit.as_deref();
    options.heading_column = flight.heading_column.as_deref();
    options.pitch_column = flight.pitch_column.as_deref();
    options.roll_column = flight.roll_column.as_deref();
    options.angle_unit = flight.angle_unit.as_deref();
    options.layer = flight.layer.as_deref();
    options.rows = flight.rows.as_deref();
    options.min_altitude_km = flight.min_altitude_km;
    options.window_s = flight.window_s;
    options.repair = flight.repair;
    options
}

/// What is said of a case's files while they are read.
#[derive(Default)]
pub(super) struct Log {
    pub remarks: Remarks,
    /// The columns that were not read, by file.
    pub passed_over: BTreeMap<String, Vec<String>>,
}

impl Log {
    pub fn add(&mut self, file: &str, findings: &Findings) {
        findings
            .warnings
            .iter()
            .for_each(|warning| self.remarks.warn(format!("{file}: {warning}")));
        self.passed_over.insert(file.to_owned(), findings.passed_over.clone());
    }
}

fn noted(file: &str, places: Places, remarks: &mut Remarks) -> Points {
    remarks.note(format!("{file}: {}; {}", count(places.points.len(), "place"), places.columns));
    places.points
}

/// What `users.file` holds.
#[derive(Default)]
pub(super) struct People {
    pub places: Option<Points>,
    /// Of a table: the cells that [`Site::filter_places`] is to check, and any polygons of each row.
    pub bad_cells: Option<BadCells>,
    pub outlines: Vec<Vec<Polygon>>,
    /// Of a raster: the size and the shape of its cells.
    pub cell_size: Option<CellSize>,
    pub square: Option<Square>,
}

/// Reads `users.file`. Of a raster it takes only the cells inside the radius and the region's `polygons`, and
/// it sets the `origin` if that needs one.
pub(super) fn read_people(
    settings: &Settings,
    file: &str,
    read: Read,
    origin: &mut Option<Projection>,
    polygons: Option<&[Polygon]>,
    log: &mut Log,
) -> Result<People> {
    let (users, bytes) = (&settings.users, read(file)?);
    let part = Part::new("users.", &users.layer, users.rows.as_ref());
    let (bytes, beside) = unzip_raster(file, &bytes, &part)?.unwrap_or_else(|| {
        let beside =
            sidecars(file).map(|path| is_raster(&bytes).then(|| read(&path).ok()).flatten());
        (bytes, beside)
    });
    if let Some(grid) = Raster::open_with(file, &bytes, &raster::options(settings, file, &beside))?
    {
        return raster::read_people(settings, file, grid, origin, polygons, log);
    }
    let (places, mut bad_cells) = Places::read_part(file, &bytes, &user_options(settings), &part)?;
    let outlines = bad_cells.take_outlines();
    if users.band.is_some()
        || users.no_data.is_some()
        || (users.max_cells.is_some() && outlines.is_empty())
    {
        return Err(Error::input(format!(
            "users.max_cells, no_data and band are for a raster, and {file} is none"
        ))
        .help("remove the key"));
    }
    log.add(file, &bad_cells.findings);
    let mut places = noted(file, places, &mut log.remarks);
    let mut cell_size = None;
    if users.density && outlines.iter().any(Vec::is_empty) {
        return Err(Error::input(format!(
            "{file} has points among its polygons, and a point has no density"
        ))
        .help("remove users.density, or keep the polygons with users.rows"));
    } else if users.density && outlines.is_empty() {
        cell_size = densities::count_people(file, &mut places)?;
        let people: f64 = places.population.iter().flatten().sum();
        log.remarks.note(format!(
            "{file}: the cells of a grid, read as people per km²; {people:.0} people"
        ));
    }
    if places.population.is_some() {
        raster::warn_of_name(file, users.density, &mut log.remarks);
    }
    Ok(People {
        places: Some(places),
        bad_cells: Some(bad_cells),
        outlines,
        cell_size,
        square: None,
    })
}

/// The platforms, and their own altitudes in metres if the file has those.
pub(super) fn read_fleet(
    case: &Case,
    read: Read,
    log: &mut Log,
) -> Result<Option<(Points, Option<Vec<f64>>)>> {
    let (settings, platform) = (&case.settings, &case.settings.platform);
    let Some(file) = &platform.file else { return Ok(None) };
    let (Places { points, mut columns }, mut cells) = Places::read_part(
        file,
        &read(file)?,
        &platform_options(settings),
        &Part::new("platform.", &platform.layer, None),
    )?;
    if points.len() > MOST_PLATFORMS {
        return Err(Error::input(format!(
            "{file} lists {} platforms, and the limit is {MOST_PLATFORMS}",
            points.len()
        ))
        .help("a track belongs in flight.file"));
    }
    let (column, unit) = (platform.altitude_column.as_deref(), platform.altitude_unit.as_deref());
    let (mut altitudes_m, source) = fleet_altitudes_m(&mut cells, column, unit, &columns)?.unzip();
    log.add(file, &cells.findings);
    match source {
        Some(_) if settings.flight.file.is_some() => {
            log.remarks.warn(format!(
                "{file}: every platform flies at the altitude of the track, and not at its own"
            ));
            altitudes_m = None;
        }
        Some(source) => {
            columns = format!("{source}, {columns}");
            if case.was_given("platform.altitude_km") {
                log.remarks.warn(format!("{file}: each platform flies at its own altitude, whatever platform.altitude_km says; platform.altitude_column = \"none\" passes the column over"));
            }
        }
        None => {}
    }
    log.remarks.note(format!("{file}: {}; {columns}", count(points.len(), "platform")));
    Ok(Some((points, altitudes_m)))
}

pub(super) fn read_track(settings: &Settings, read: Read, log: &mut Log) -> Result<Option<Track>> {
    let Some(file) = &settings.flight.file else { return Ok(None) };
    let track = Track::read_with(file, &read(file)?, &track_options(settings))?;
    log.add(file, &track.findings);
    let (rows, minutes) = (track.time_s.len(), track.duration_s() / 60.0);
    log.remarks.note(format!(
        "{file}: a track of {rows} rows over {minutes:.1} minutes; {}",
        track.columns
    ));
    Ok(Some(track))
}

pub(super) fn read_targets(
    settings: &Settings,
    read: Read,
    log: &mut Log,
) -> Result<Option<Points>> {
    let Some(file) = &settings.beams.file else { return Ok(None) };
    let (places, cells) = Places::read_part(
        file,
        &read(file)?,
        &beam_options(settings),
        &Part::new("beams.", &settings.beams.layer, None),
    )?;
    log.add(file, &cells.findings);
    Ok(Some(noted(file, places, &mut log.remarks)))
}

pub(super) fn read_layout(
    settings: &Settings,
    read: Read,
    log: &mut Log,
) -> Result<Option<(Elements, Option<Vec<u32>>)>> {
    let Some(file) = &settings.array.file else { return Ok(None) };
    let (unit, wavelength_m) = (settings.array.unit.as_deref(), settings.link.wavelength_m());
    let has_subarrays = settings.array.wiring == haps_scenario::settings::Wiring::Subarrays;
    let (Layout { elements, columns }, wiring, findings) =
        Layout::read_wired(file, &read(file)?, unit, wavelength_m, has_subarrays)?;
    log.add(file, &findings);
    log.remarks.note(format!("{file}: {}; {columns}", count(elements.len(), "element")));
    Ok(Some((elements, wiring)))
}

impl Site {
    /// The named places of a file that only a map shows, with their people if it has those.
    pub fn landmarks(&self, file: &str, bytes: &[u8], remarks: &mut Remarks) -> Result<Points> {
        self.landmarks_in(file, bytes, &None, remarks)
    }

    /// The [`landmarks`](Self::landmarks) in the `layer` that `plot.places_layer` names.
    #[doc(hidden)]
    pub fn landmarks_in(
        &self,
        file: &str,
        bytes: &[u8],
        layer: &Option<String>,
        remarks: &mut Remarks,
    ) -> Result<Points> {
        let read = |needs_population| {
            let options =
                PlaceOptions { section: "users", needs_population, ..PlaceOptions::default() };
            Places::read_part(file, bytes, &options, &Part::new("plot.places_", layer, None))
                .map(|read| read.0)
        };
        let usual = |error: Error| {
            error.help("plot.places needs the usual names of columns: name, latitude, longitude and perhaps population")
        };
        let mut places = noted(file, read(true).or_else(|_| read(false)).map_err(usual)?, remarks);
        if places.name.is_none() {
            return Err(usual(Error::input(format!("{file} has no column of names"))));
        }
        self.lay_on_plane(&mut places, "plot.places")?;
        Ok(places)
    }

    /// The receivers in `file`, which `victims.file` names, on this site's plane, and the limit of each that has its own.
    #[doc(hidden)]
    pub fn victims(
        &self,
        settings: &Settings,
        file: &str,
        bytes: &[u8],
        remarks: &mut Remarks,
    ) -> Result<(Receivers, Vec<Option<f64>>)> {
        let part = Part::new("victims.", &settings.victims.layer, None);
        let (mut receivers, limits_db, findings) =
            Receivers::read_part(file, bytes, &victim_options(settings), &part)?;
        findings.warnings.iter().for_each(|warning| remarks.warn(format!("{file}: {warning}")));
        remarks.note(format!(
            "{file}: {} to protect; {}",
            count(receivers.points.len(), "receiver"),
            receivers.columns
        ));
        self.lay_on_plane(&mut receivers.points, "victims.file")?;
        Ok((receivers, limits_db))
    }

    /// Gives x and y to the `places` of the file that `key` names, which has no say in where the plane lies.
    fn lay_on_plane(&self, places: &mut Points, key: &str) -> Result<()> {
        match &self.projection {
            Some(projection) => projection.complete(places),
            None if places.latitude_deg.is_some() => {
                return Err(Error::input(format!(
                    "{key} is on the map, and this study is on a bare plane"
                ))
                .help("set platform.latitude_deg and platform.longitude_deg"));
            }
            None => {}
        }
        Ok(())
    }
}
