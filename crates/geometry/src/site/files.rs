//! The tables that a case names: its places, its beams' targets, its array, and its platforms.

use std::collections::BTreeMap;

use haps_inputs::{
    BadCells, Findings, Layout, PlaceOptions, Places, Receivers, Track, TrackOptions,
    fleet_altitudes_m,
};
use haps_scenario::settings::{Unit, UserLayout, Weight};
use haps_scenario::{Case, Settings};
use haps_source::{Error, Remarks, Result, count};
use haps_tables::{Elements, Points};

use super::{Read, Site};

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

/// The places, and the cells that [`Site::filter_places`] is to check.
pub(super) fn read_users(
    settings: &Settings,
    file: &str,
    bytes: &[u8],
    log: &mut Log,
) -> Result<(Points, BadCells)> {
    let users = &settings.users;
    if users.density || users.max_cells.or(users.band).is_some() || users.no_data.is_some() {
        return Err(Error::input(format!(
            "users.density, max_cells, no_data and band are for a raster, and {file} is none"
        ))
        .help("remove the key"));
    }
    let (places, bad_cells) =
        Places::read_rows(file, bytes, &user_options(settings), settings.users.rows.as_deref())?;
    log.add(file, &bad_cells.findings);
    Ok((noted(file, places, &mut log.remarks), bad_cells))
}

/// The platforms, and their own altitudes in metres if the file has those.
pub(super) fn read_fleet(
    case: &Case,
    read: Read,
    log: &mut Log,
) -> Result<Option<(Points, Option<Vec<f64>>)>> {
    let (settings, platform) = (&case.settings, &case.settings.platform);
    let Some(file) = &platform.file else { return Ok(None) };
    let (Places { points, mut columns }, mut cells) =
        Places::read_unchecked(file, &read(file)?, &platform_options(settings))?;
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
    let (places, cells) = Places::read_unchecked(file, &read(file)?, &beam_options(settings))?;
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
        let read = |needs_population| {
            let options =
                PlaceOptions { section: "users", needs_population, ..PlaceOptions::default() };
            Places::read_unchecked(file, bytes, &options).map(|read| read.0)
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

    /// The receivers in `file`, which `victims.file` names, on this site's plane.
    #[doc(hidden)]
    pub fn victims(
        &self,
        settings: &Settings,
        file: &str,
        bytes: &[u8],
        remarks: &mut Remarks,
    ) -> Result<Receivers> {
        let (mut receivers, findings) = Receivers::read(file, bytes, &victim_options(settings))?;
        findings.warnings.iter().for_each(|warning| remarks.warn(format!("{file}: {warning}")));
        remarks.note(format!(
            "{file}: {} to protect; {}",
            count(receivers.points.len(), "receiver"),
            receivers.columns
        ));
        self.lay_on_plane(&mut receivers.points, "victims.file")?;
        Ok(receivers)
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
