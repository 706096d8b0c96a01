//! The table of every key. A key's conditions and rules see the keys above it resolved, and those
//! below it as they were given.

use serde_json::Value;

use crate::Stage::{self, *};
use crate::Values;
use crate::keys::key::Fallback::{self, *};
use crate::keys::key::Kind::{self, *};
use crate::keys::key::When::{self, *};
use crate::keys::key::{Key, word};
use crate::settings::Band;

const fn key(
    stage: Stage,
    name: &'static str,
    kind: Kind,
    fallback: Fallback,
    when: &'static [When],
    meaning: &'static str,
) -> Key {
    Key { name, kind, fallback, when, stage: Some(stage), meaning }
}

/// A key of the whole pipeline, which no table depends on.
const fn shared(
    name: &'static str,
    kind: Kind,
    fallback: Fallback,
    when: &'static [When],
    meaning: &'static str,
) -> Key {
    Key { name, kind, fallback, when, stage: None, meaning }
}

const ALWAYS: &[When] = &[];
const SHARED_POWER: When = Among("study", &["multi-user", "cells", "pattern"]);
const OWN_BEAMS: When = Among("study", &["footprint", "cells", "pattern"]);
/// The studies with one set of beams to measure. In `coverage`, every point of the map has its own.
const RADIATING: When = Among("study", &["multi-user", "footprint", "cells", "pattern"]);
const HEMISPHERE: When = Among("array.kind", &["hemispherical"]);
const WITH_BASE: &[When] = &[Among("array.kind", &["hybrid", "panels"])];
const REVOLVED: When = Among("array.kind", &["revolved"]);
const PANELS: When = Among("array.kind", &["panels"]);
const LATTICE: When = Among("array.kind", &["cylindrical", "rectangular", "hybrid", "panels"]);
const ROWS: &[When] = &[Any(&[LATTICE, Among("array.layout", &["rings"])])];
const THREE_GPP: When = Among("element.pattern", &["3gpp"]);
const AL_HOURANI: &[When] = &[Among("link.model", &["al-hourani"])];
const TR38811: &[When] = &[Among("link.model", &["tr38811"])];
const FROM_FILE: When = Among("users.layout", &["file", "population"]);
const DRAWN_FROM_PEOPLE: When = Among("users.layout", &["population"]);
const USER_FILE: &[When] = &[FROM_FILE];
const BEAM_FILE: &[When] = &[OWN_BEAMS, Given("beams.file")];
const PLATFORM_FILE: &[When] = &[Any(&[Given("platform.file"), Given("flight.file")])];
const FLYING: &[When] = &[Any(&[Given("flight.radius_km"), Given("flight.file")])];
const TRACK: &[When] = &[Given("flight.file")];
const ALTITUDE_UNITS: Kind = Choice(&["m", "km", "ft", "fl"]);
const BY_DEMAND: When = Among("power.method", &["max-min-demand"]);
const CURVES: &[When] = &[Any(&[
    Absent("plot.kind"),
    Among("plot.kind", &["line", "cdf", "flux", "distance", "time"]),
])];
const DOWNLINK: When = Among("link.direction", &["downlink"]);
const UPLINK: &[When] =
    &[Any(&[Among("link.direction", &["uplink"]), Given("service.uplink_mbps")])];
const RAIN: &[When] = &[Given("atmosphere.rain_mm_h")];
const VICTIMS: &[When] = &[Given("victims.file")];
const SENDING: &[When] = &[SHARED_POWER, DOWNLINK];
const WATTS: Kind = Number(0.0, 1e9);
const SIDE: Kind = Integer(1, 100_000);
const MANY: Kind = Integer(1, 1_000_000_000_000);
const UNITS: Kind = Choice(&["m", "km"]);

/// The first value whose key was given, or `otherwise`.
fn implied(values: &Values, by: &[(&str, &str)], otherwise: &str) -> Option<Value> {
    let found = by.iter().find(|(key, _)| values.contains_key(*key));
    Some(found.map_or(otherwise, |found| found.1).into())
}

/// `[multi-user, coverage, footprint, cells, pattern]`.
fn by_study<T: Into<Value>>(values: &Values, options: [T; 5]) -> Option<Value> {
    let index = STUDIES.iter().position(|study| *study == word(values, "study"))?;
    options.into_iter().nth(index).map(Into::into)
}

/// The default of the preset in use.
fn by_preset<T: Into<Value>>(values: &Values, paper: T, buildable: T) -> Option<Value> {
    Some(if word(values, "preset") == "buildable" { buildable } else { paper }.into())
}

fn element_pattern(values: &Values) -> Option<Value> {
    implied(values, &[("element.file", "file")], by_preset(values, "paper", "cosine")?.as_str()?)
}

fn sinr_model(values: &Values) -> Option<Value> {
    let (sums, maps) = ("closed-form", "line-of-sight");
    by_preset(values, by_study(values, [sums, maps, maps, sums, maps])?, "ricean".into())
}

fn user_layout(values: &Values) -> Option<Value> {
    let plain = by_study(values, ["uniform", "grid", "grid", "uniform", "grid"])?;
    implied(values, &[("users.file", "file"), ("users.region", "region")], plain.as_str()?)
}

fn precoding_method(values: &Values) -> Option<Value> {
    let is_wired = matches!(word(values, "array.wiring"), "full" | "subarrays");
    Some(if is_wired { "max-min" } else { "none" }.into())
}

fn power_method(values: &Values) -> Option<Value> {
    let is_designed_together = values.contains_key("platform.power_dbm")
        || word(values, "precoding.method") != "none"
        || word(values, "selection.method") != "strongest";
    let of_pattern = if is_designed_together { "max-min" } else { "fixed" };
    let plain = by_study(values, ["max-min", "fixed", "fixed", "max-min", of_pattern])?;
    let demands = ["power.demand_mbps", "users.demand_column"].map(|key| (key, "max-min-demand"));
    implied(values, &demands, plain.as_str()?)
}

fn serves_most(values: &Values) -> bool {
    word(values, "service.policy") == "most-served"
}

fn schedule_method(values: &Values) -> Option<Value> {
    // `schedule.reuse` may be given for another case of the pipeline.
    if !SHARED_POWER.holds(values) {
        return Some("fewest".into());
    }
    let admits_users = serves_most(values) && word(values, "study") == "multi-user";
    implied(values, &[("schedule.reuse", "reuse")], if admits_users { "best" } else { "fewest" })
}

fn computes_flux(values: &Values) -> Option<Value> {
    // `pfd.mask` may be given for another case of the pipeline.
    Some((RADIATING.holds(values) && values.contains_key("pfd.mask")).into())
}

fn by_array(values: &Values, usual: u64, hybrid: u64, panels: u64) -> Option<Value> {
    Some(match word(values, "array.kind") {
        "hybrid" => hybrid.into(),
        "panels" => panels.into(),
        _ => usual.into(),
    })
}

/// A side of the rectangle that faces down, which among panels is that of the others: the key `side`.
fn by_base(values: &Values, side: &str, hybrid: u64) -> Option<Value> {
    if word(values, "array.kind") == "panels" {
        values.get(side).cloned()
    } else {
        Some(hybrid.into())
    }
}

/// Parameter `index` of (a, b, line-of-sight loss, other loss), as quoted for the model of
/// Al-Hourani, Kandeepan and Lardner (2014).
fn al_hourani(values: &Values, index: usize) -> Option<Value> {
    let parameters = match word(values, "link.environment") {
        "suburban" => [4.88, 0.43, 0.1, 21.0],
        "dense-urban" => [12.08, 0.11, 1.6, 23.0],
        "high-rise" => [27.23, 0.08, 2.3, 34.0],
        _ => [9.61, 0.16, 1.0, 20.0],
    };
    Some(parameters[index].into())
}

fn band(values: &Values) -> Option<Value> {
    let band = Band::of(values.get("link.carrier_ghz")?.as_f64()?)?;
    Some(if band == Band::S { "s" } else { "ka" }.into())
}

fn beamwidth(values: &Values) -> Option<Value> {
    Some(values.get("element.beamwidth_deg").cloned().unwrap_or(65.into()))
}

/// Whether a file's name says that it is a raster.
fn is_raster_name(file: &str) -> bool {
    let file = file.to_lowercase();
    [".tif", ".tiff", ".tif.gz", ".asc", ".asc.gz"].iter().any(|ending| file.ends_with(ending))
}

fn weight(values: &Values) -> Option<Value> {
    let is_raster = is_raster_name(word(values, "users.file"));
    let asked = [
        "users.population_column",
        "users.active_fraction",
        "users.density",
        "users.max_cells",
        "users.no_data",
        "users.band",
    ];
    implied(
        values,
        &asked.map(|key| (key, "population")),
        if is_raster { "population" } else { "none" },
    )
}

fn five_targets(values: &Values) -> Option<Value> {
    let wanted = matches!(word(values, "study"), "footprint" | "pattern")
        && !values.contains_key("beams.count")
        && !values.contains_key("beams.lattice_sine")
        && word(values, "beams.layout") != "people";
    wanted.then(|| serde_json::json!([[-15, 15], [15, 15], [0, 0], [-15, -15], [15, -15]]))
}

const STUDIES: &[&str] = &["multi-user", "coverage", "footprint", "cells", "pattern"];

/// Every key, in the order in which a case resolves them.
#[rustfmt::skip]
pub static KEYS: &[Key] = &[
    shared("title", Text, Unset, ALWAYS, "The title of the picture and of the printed summary."),
    shared("keep", Choice(&["auto", "all", "results", "no-gains"]), Is("\"auto\""), ALWAYS, "Which tables a run writes; `--keep` overrides it."),
    shared("as_published", Switch, Is("false"), ALWAYS, "Whether the run repeats a published result. Elements that do not fit then get a note and not a warning, and rates above those of a modem get no note."),
    key(Geometry, "study", Choice(STUDIES), Is("\"multi-user\""), ALWAYS, "What is computed. multi-user gives each user a beam, coverage serves each point alone, footprint maps a few beams, cells shares fixed beams among users, and pattern measures the beams themselves."),
    key(Geometry, "seed", Integer(0, i64::MAX as u64), Is("1"), ALWAYS, "The seed of everything random: users, shadowing, walls, hardware errors, and ties that are broken at random."),
    key(Geometry, "preset", Choice(&["paper", "buildable"]), Is("\"paper\""), ALWAYS, "A set of defaults. `buildable` has cosine elements, 256 for each user, ties broken at random, ricean and the round Earth."),

    key(Geometry, "array.kind", Choice(&["hemispherical", "cylindrical", "rectangular", "hybrid", "panels", "revolved", "file"]), Rule("hemispherical; file or revolved if array.file or array.profile_m is set", |v| implied(v, &[("array.file", "file"), ("array.profile_m", "revolved")], "hemispherical")), ALWAYS, "The shape of the array."),
    key(Geometry, "array.layout", Choice(&["fibonacci", "rings"]), Is("\"fibonacci\""), &[HEMISPHERE], "How elements cover the hemisphere."),
    key(Geometry, "array.elements", MANY, Is("2650"), &[Any(&[Among("array.layout", &["fibonacci"]), REVOLVED])], "The number of elements, M."),
    key(Geometry, "array.radius_m", Number(0.001, 1000.0), Is("3"), &[HEMISPHERE], "The hemisphere's radius."),
    key(Geometry, "array.rows", SIDE, Rule("50; 19 for panels", |v| by_array(v, 50, 50, 19)), ROWS, "Rings, layers of a cylinder, or rows of a rectangle or panel."),
    key(Geometry, "array.columns", SIDE, Rule("53; 40 for hybrid, 20 for panels", |v| by_array(v, 53, 40, 20)), ROWS, "Elements in each ring, layer or row."),
    key(Geometry, "array.base_rows", SIDE, Rule("25; array.rows for panels", |v| by_base(v, "array.rows", 25)), WITH_BASE, "Rows of the rectangle that faces down, under a cylinder or among panels."),
    key(Geometry, "array.base_columns", SIDE, Rule("26; array.columns for panels", |v| by_base(v, "array.columns", 26)), WITH_BASE, "The columns of the rectangle that faces down."),
    key(Geometry, "array.spacing_wavelengths", Number(0.01, 100.0), Is("0.5"), &[LATTICE], "The distance between neighbours."),
    key(Geometry, "array.panels", Integer(3, 360), Is("6"), &[PANELS], "Tilted panels in the ring around the one that faces down."),
    key(Geometry, "array.tilt_deg", Number(0.0, 90.0), Is("60"), &[PANELS], "The angle of a ring panel's boresight from nadir."),
    key(Geometry, "array.profile_m", Points(1000.0), Unset, &[REVOLVED], "The outline that is turned about the vertical, as [r, z] from the bottom outward and upward."),
    key(Geometry, "array.file", File, Unset, &[Among("array.kind", &["file"])], "Element positions and boresights, as CSV, Excel or Parquet."),
    key(Geometry, "array.unit", Choice(&["m", "cm", "mm", "km", "ft", "inch", "wavelengths"]), Unset, &[Given("array.file")], "The unit of the file's positions, whatever it says itself."),
    key(Geometry, "array.wiring", Choice(&["per-user", "full", "subarrays"]), Is("\"per-user\""), &[SHARED_POWER], "A platform's RF chains: one for each beam that is on; all of schedule.rf_chains in every slot, each with shifters to any elements; or all of them, with each element wired to one."),
    key(Geometry, "array.chains_per_patch", MANY, Is("4"), &[Among("array.wiring", &["subarrays"])], "The chains that share each compact patch of the surface, unless the elements have a column `chain`."),

    key(Gain, "element.pattern", Choice(&["paper", "cosine", "isotropic", "3gpp", "file"]), Rule("paper; cosine under the preset buildable; file if element.file is set", element_pattern), ALWAYS, "The pattern of one element."),
    key(Gain, "element.beamwidth_deg", Number(0.5, 180.0), Rule("25; 65 for 3gpp", |v| Some(if word(v, "element.pattern") == "3gpp" { 65 } else { 25 }.into())), &[Among("element.pattern", &["paper", "3gpp"]), Any(&[Among("element.pattern", &["paper"]), Absent("element.beamwidth_h_deg"), Absent("element.beamwidth_v_deg")])], "The 3 dB beamwidth, θ."),
    key(Gain, "element.beamwidth_h_deg", Number(0.5, 180.0), Rule("element.beamwidth_deg", beamwidth), &[THREE_GPP], "The horizontal 3 dB beamwidth."),
    key(Gain, "element.beamwidth_v_deg", Number(0.5, 180.0), Rule("element.beamwidth_deg", beamwidth), &[THREE_GPP], "The vertical 3 dB beamwidth."),
    key(Gain, "element.gain_dbi", Number(-30.0, 60.0), Is("8"), &[Among("element.pattern", &["3gpp", "cosine", "file"]), Any(&[THREE_GPP, Given("element.gain_dbi")])], "The peak gain. The default is the 3gpp element's: a cosine one has that of its share of the surface, and a normalised file has none."),
    key(Gain, "element.front_to_back_db", Number(0.0, 200.0), Is("30"), &[Among("element.pattern", &["paper", "3gpp"])], "The greatest loss off boresight, γmax."),
    key(Gain, "element.file", File, Unset, &[Among("element.pattern", &["file"])], "An MSI/Planet, CST, HFSS or FEKO export, or a table of angle and gain."),

    key(Gain, "link.carrier_ghz", Number(0.01, 1000.0), Is("2"), ALWAYS, "The carrier frequency."),
    key(Coupling, "link.direction", Choice(&["downlink", "uplink"]), Is("\"downlink\""), ALWAYS, "Whether the platform sends, or the users' terminals do."),
    key(Rate, "link.rate_model", Choice(&["shannon", "nr"]), Is("\"shannon\""), ALWAYS, "Shannon's bound, or what a 5G modem gets by 3GPP's attenuated one."),
    key(Coupling, "link.bandwidth_mhz", Number(0.001, 100_000.0), Is("20"), ALWAYS, "The bandwidth, which every beam uses whole."),
    key(Coupling, "link.noise_density_dbm_hz", Number(-300.0, -50.0), Is("-174"), ALWAYS, "Thermal noise at the receiver."),
    key(Coupling, "link.noise_figure_db", Number(0.0, 100.0), Is("7"), &[DOWNLINK], "The user's noise figure."),
    key(Gain, "link.model", Choice(&["al-hourani", "tr38811", "free-space"]), Is("\"al-hourani\""), ALWAYS, "The propagation model."),
    key(Gain, "link.environment", Choice(&["urban", "suburban", "dense-urban", "high-rise", "rural"]), Is("\"urban\""), &[Among("link.model", &["al-hourani", "tr38811"]), Any(&[Among("link.model", &["tr38811"]), Absent("link.a"), Absent("link.b"), Absent("link.los_excess_db"), Absent("link.nlos_excess_db")])], "The kind of surroundings. Only al-hourani has high-rise, and only tr38811 has rural."),
    key(Gain, "link.a", Number(0.0, 90.0), Rule("the environment's", |v| al_hourani(v, 0)), AL_HOURANI, "A in the line-of-sight probability."),
    key(Gain, "link.b", Number(0.0, 3.0), Rule("the environment's", |v| al_hourani(v, 1)), AL_HOURANI, "B in the line-of-sight probability, per degree."),
    key(Gain, "link.los_excess_db", Number(0.0, 100.0), Rule("the environment's", |v| al_hourani(v, 2)), AL_HOURANI, "Loss beyond free space with line of sight."),
    key(Gain, "link.nlos_excess_db", Number(0.0, 100.0), Rule("the environment's", |v| al_hourani(v, 3)), AL_HOURANI, "The loss beyond free space when there is no line of sight."),
    key(Gain, "link.band", Choice(&["s", "ka"]), Rule("s from 1 to 6 GHz, ka from 17 to 40", band), TR38811, "Which tables of TR 38.811 apply."),
    key(Gain, "link.shadowing", Switch, Is("true"), TR38811, "Draw each user's state, shadow fading and K factor; false takes their means."),
    key(Gain, "link.line_of_sight", Switch, Is("false"), TR38811, "Every user has a line of sight, whatever the tables' probability."),
    key(Gain, "link.earth", Choice(&["flat", "sphere"]), Rule("flat; sphere under the preset buildable, or with terrain", |v| implied(v, &[("terrain.file", "sphere")], by_preset(v, "flat", "sphere")?.as_str()?)), ALWAYS, "The ground's shape. The sphere's radius is 6371 km."),
    key(Gain, "link.extra_loss_db", Number(0.0, 200.0), Is("0"), ALWAYS, "Any further loss on every path: a wall, a feeder, a margin."),

    key(Gain, "terminal.gain_dbi", Number(-50.0, 80.0), Is("0"), ALWAYS, "The gain of a user's antenna, the same in every direction."),
    key(Gain, "terminal.loss_db", Number(0.0, 100.0), Is("0"), ALWAYS, "The loss of a user's antenna to a body, to pointing or to polarisation."),
    key(Power, "terminal.power_dbm", Number(-100.0, 120.0), Is("23"), UPLINK, "The most that a terminal sends."),
    key(Geometry, "terminal.height_m", Number(0.0, 1000.0), Is("1.5"), &[Given("terrain.file")], "The height of a user's antenna above the terrain."),
    key(Geometry, "terrain.file", Files, Unset, ALWAYS, "The ground's heights, as GeoTIFF, ASCII grids or SRTM's .hgt, bare or zipped: files or folders. Altitudes and the rain's height then count from the sea."),
    key(Geometry, "terrain.unit", Choice(&["m", "ft"]), Unset, &[Given("terrain.file")], "The unit of a raster's heights, in place of the one that it names, or else the metre."),
    key(Geometry, "terrain.below_sea", Choice(&["auto", "sea", "land"]), Is("\"auto\""), &[Given("terrain.file")], "Whether ground below 0 is the sea's bed, over which users stand at 0, or land. `auto` goes by its place, depth and shape."),

    key(Gain, "atmosphere.rain_mm_h", Number(0.0, 300.0), Unset, ALWAYS, "The rain rate that is passed for 0.01% of the year. It turns rain on."),
    key(Gain, "atmosphere.availability_percent", Number(0.0, 100.0), Is("99.9"), RAIN, "The share of the year in which the loss to rain is no greater, from 95 to 99.999."),
    key(Gain, "atmosphere.rain_height_km", Number(0.01, 10.0), Is("3"), RAIN, "How far above the users the rain starts; with terrain, above the sea."),
    key(Gain, "atmosphere.polarization_deg", Number(0.0, 90.0), Is("45"), RAIN, "The tilt from the horizontal; 45 is circular."),
    key(Gain, "atmosphere.latitude_deg", Number(-90.0, 90.0), Rule("the platform's, or 45 off the map", |_| Some(45.into())), RAIN, "The latitude of the rain's climate."),
    key(Gain, "atmosphere.gas", Switch, Rule("false; true if atmosphere.vapor_g_m3 is set", |v| Some(v.contains_key("atmosphere.vapor_g_m3").into())), ALWAYS, "Absorption by oxygen and water vapour."),
    key(Gain, "atmosphere.vapor_g_m3", Number(0.0, 50.0), Is("7.5"), &[On("atmosphere.gas")], "The density of water vapour at the ground."),

    key(Geometry, "flight.file", File, Unset, ALWAYS, "A track: time, position and altitude, and perhaps heading, pitch and roll. Each platform of a fleet flies it, shifted by its position."),
    key(Geometry, "flight.radius_km", Number(0.01, 1000.0), Unset, &[Absent("flight.file")], "The radius of a banked circle that each platform flies about its position, anticlockwise."),
    key(Geometry, "flight.speed_m_s", Number(0.1, 1000.0), Is("30"), &[Given("flight.radius_km")], "The speed along the circle."),
    key(Geometry, "flight.steps", Integer(1, 1_000_000), Rule("36", |v| FLYING[0].holds(v).then(|| 36.into())), FLYING, "The instants that are computed, evenly in time. Each is a drop."),
    key(Geometry, "flight.lag_s", Number(0.0, 1e6), Is("0"), FLYING, "The age of the pose that elements, weights and powers are made for."),
    key(Geometry, "flight.time_column", Text, Unset, TRACK, "The column of times: its name, or its number from 1. Several are joined as `date+time`."),
    key(Geometry, "flight.time_unit", Choice(&["s", "ms", "us", "ns", "min", "h", "d", "hhmmss"]), Unset, TRACK, "The unit of times that are numbers. A spreadsheet's dates are in days, `d`."),
    key(Geometry, "flight.time_format", Text, Unset, &[Given("flight.file"), Absent("flight.time_unit")], "The form of times that are text, as for strftime: `%d/%m/%Y %H:%M:%S`."),
    key(Geometry, "flight.altitude_column", Text, Unset, TRACK, "The column of altitudes."),
    key(Geometry, "flight.altitude_unit", ALTITUDE_UNITS, Unset, TRACK, "The unit of a track's altitudes. `fl` is hundreds of feet."),
    key(Geometry, "flight.heading_column", Text, Unset, TRACK, "The column of headings, or `none` to follow the motion."),
    key(Geometry, "flight.pitch_column", Text, Unset, TRACK, "The column of pitch angles, or `none`."),
    key(Geometry, "flight.roll_column", Text, Unset, TRACK, "The column of roll angles, or `none`."),
    key(Geometry, "flight.angle_unit", Choice(&["deg", "rad", "cdeg"]), Unset, TRACK, "The unit of heading, pitch and roll. `cdeg` is hundredths of a degree."),
    key(Geometry, "flight.rows", Text, Unset, TRACK, "The rows of the track to keep: `callsign=A1` keeps one craft of several."),
    key(Geometry, "flight.layer", Text, Unset, TRACK, "The layer of flight.file to read, if it has several."),
    key(Geometry, "flight.min_altitude_km", Number(0.1, 2000.0), Unset, TRACK, "Lower rows are left out, such as those of the take-off and the landing."),
    key(Geometry, "flight.window_s", Interval, Unset, TRACK, "The part of the track that is flown, in seconds from its first row."),
    key(Geometry, "flight.repair", Switch, Is("false"), TRACK, "Sort the rows by time, and leave out repeated times and rows that nothing could fly to."),

    key(Geometry, "users.layout", Choice(&["uniform", "grid", "file", "region", "population"]), Rule("file or region if that key is set; else grid for coverage, footprint and pattern, or uniform", user_layout), ALWAYS, "Where users stand. `region` is a grid for coverage and footprint, and uniform otherwise. `population` draws them around the places in users.file."),
    key(Geometry, "users.count", MANY, Rule("16; 10000 for coverage, 160000 for footprint, 5000 for cells, 400 for pattern", |v| by_study(v, [16, 10_000, 160_000, 5000, 400])), &[Among("users.layout", &["uniform", "grid", "region", "population"]), Any(&[Among("users.layout", &["uniform", "grid", "region"]), Absent("users.active_fraction")])], "Users in each drop. A grid on the square needs a square number; one in a region comes as near as it can."),
    key(Geometry, "users.drops", Integer(1, 1_000_000_000), Rule("1; flight.steps in a flight", |v| Some(v.get("flight.steps").cloned().unwrap_or(1.into()))), &[Absent("flight.radius_km"), Absent("flight.file")], "Independent draws of everything random."),
    key(Geometry, "users.region", File, Unset, ALWAYS, "Polygons that bound drops, grids and places: a shapefile, GeoPackage, KML, GeoJSON, WKT or GeoParquet."),
    key(Geometry, "users.region_layer", Text, Unset, &[Given("users.region")], "The layer of users.region to read, if it has several."),
    key(Geometry, "users.region_rows", Text, Unset, &[Given("users.region")], "The polygons of users.region to keep, by an attribute: `COLUMN=A,B` or `COLUMN!=A,B`."),
    key(Geometry, "users.covered", File, Unset, USER_FILE, "Polygons whose people have a network already, and are left out."),
    key(Geometry, "users.covered_layer", Text, Unset, &[Given("users.covered")], "The layer of users.covered to read, if it has several."),
    key(Geometry, "users.covered_rows", Text, Unset, &[Given("users.covered")], "The polygons of users.covered to keep, by an attribute: `COLUMN=A,B` or `COLUMN!=A,B`."),
    key(Geometry, "users.file", File, Unset, USER_FILE, "Places, as CSV, Excel or Parquet; points or polygons, in any form that users.region takes; or a grid of people, as GeoTIFF or an ASCII grid."),
    key(Geometry, "users.layer", Text, Unset, USER_FILE, "The layer of users.file to read, if it has several."),
    key(Geometry, "users.radius_km", Number(0.001, 20_000.0), Unset, &[Any(&[FROM_FILE, Among("users.layout", &["uniform", "grid"])]), Any(&[FROM_FILE, Absent("users.region")])], "Users stand within this distance of the platform's ground point: a disc in place of the square, or a bound on the places of a file."),
    key(Geometry, "users.people_per_km2", Number(0.001, 1e6), Unset, &[DRAWN_FROM_PEOPLE], "Gives each place a disc of its own, which its people fill at this density."),
    key(Geometry, "users.spread_km", Number(0.0, 1000.0), Is("1"), &[DRAWN_FROM_PEOPLE, Absent("users.people_per_km2")], "The radius of the disc around a place in which its users stand."),
    key(Geometry, "users.name_column", Text, Unset, USER_FILE, "The column of names, if it has no usual name."),
    key(Geometry, "users.latitude_column", Text, Unset, USER_FILE, "The column of latitudes: its name, or its number from 1."),
    key(Geometry, "users.longitude_column", Text, Unset, USER_FILE, "The column of longitudes."),
    key(Geometry, "users.x_column", Text, Unset, USER_FILE, "The column of distances east."),
    key(Geometry, "users.y_column", Text, Unset, USER_FILE, "The column of distances north."),
    key(Geometry, "users.unit", UNITS, Unset, USER_FILE, "The unit of x and y, if their names do not give it."),
    key(Geometry, "users.encoding", Text, Unset, USER_FILE, "The file's code page, if it is not Unicode or Windows-1252."),
    key(Geometry, "users.population_column", Text, Unset, USER_FILE, "The column of populations."),
    key(Geometry, "users.rows", Text, Unset, USER_FILE, "The rows to keep, as `COLUMN=A,B`, or to leave out, as `COLUMN!=A,B`."),
    key(Geometry, "users.weight", Choice(&["none", "population"]), Rule("none; population for a raster, or if users.population_column or users.active_fraction is set", weight), &[Among("users.layout", &["file"])], "What weights the statistics, the share that is served, and the placing of beams and platforms."),
    key(Rate, "users.active_fraction", Number(1e-9, 1.0), Unset, &[Any(&[DRAWN_FROM_PEOPLE, Among("study", &["cells"])]), Any(&[DRAWN_FROM_PEOPLE, Among("users.weight", &["population"])])], "The share of the people who use the link at once. With `population` so many users are drawn, each anywhere in its cell of a raster. In cells, a place is one user without it."),
    key(Geometry, "users.density", Switch, Is("false"), USER_FILE, "Whether a raster, a table of its cells, or polygons hold people per km², and not their number."),
    key(Geometry, "users.max_cells", Integer(1, 1_000_000), Unset, USER_FILE, "The most cells of a raster that become places; more are merged into squares. It also bounds the pieces that polygons are cut into. By default 10000."),
    key(Geometry, "users.no_data", Number(-1e39, 1e39), Unset, USER_FILE, "A value that marks a cell of a raster as having no data, beside any that the file names."),
    key(Geometry, "users.band", Integer(1, 65_535), Unset, USER_FILE, "The band of a raster that holds the people, from 1."),
    key(Gain, "users.building", Choice(&["traditional", "efficient"]), Is("\"traditional\""), &[Given("users.indoor_fraction")], "The kind of building that users indoors are in: traditional, or thermally efficient."),
    key(Gain, "users.indoor_fraction", Number(0.0, 1.0), Is("0"), ALWAYS, "The share of the users who are indoors, and lose what ITU-R P.2109 draws for a wall."),
    key(Aggregate, "service.target_mbps", Number(1e-6, 1e6), Unset, ALWAYS, "The rate that counts as served, for `target_met_fraction`."),
    key(Schedule, "service.policy", Choice(&["everyone", "most-served"]), Is("\"everyone\""), &[Among("study", &["multi-user", "cells"])], "Whether every user gets a share, or as many as possible get their target and the rest nothing."),
    key(Schedule, "service.uplink_mbps", Number(1e-6, 1e6), Unset, &[Among("study", &["multi-user"]), DOWNLINK], "The rate that a user must also get in the uplink, which has a band of the same width and its own slots."),

    key(Geometry, "beams.file", File, Unset, &[OWN_BEAMS], "Beam centres, in any form that users.file takes."),
    key(Geometry, "beams.targets_km", Points(5000.0), Rule("the five beams of Figure 8, for footprint and pattern", five_targets), &[OWN_BEAMS, Absent("beams.file")], "Beam centres, east and north of the platform."),
    key(Geometry, "beams.lattice_sine", Number(1e-4, 1.0), Unset, &[OWN_BEAMS, Absent("beams.file"), Absent("beams.targets_km"), Absent("flight.file")], "Puts the beams on a hexagonal lattice about nadir, with this pitch in direction sines as seen from above the origin."),
    key(Geometry, "beams.count", MANY, Rule("196; 19 on a lattice", |v| Some(if v.contains_key("beams.lattice_sine") { 19 } else { 196 }.into())), &[OWN_BEAMS, Absent("beams.file"), Absent("beams.targets_km")], "The number of beams that beams.layout places. A lattice has whole rings: 1, 7, 19, 37, 61 and so on."),
    key(Geometry, "beams.layout", Choice(&["grid", "people"]), Is("\"grid\""), &[Given("beams.count"), Absent("beams.lattice_sine")], "A grid over the square, the disc or the region; or the centres of groups of people, by k-means."),
    key(Schedule, "beams.association", Choice(&["nearest", "strongest"]), Rule("nearest; strongest under most-served", |v| Some(if serves_most(v) { "strongest" } else { "nearest" }.into())), &[SHARED_POWER, Any(&[OWN_BEAMS, Given("platform.positions_km"), Given("platform.file"), Given("platform.count")])], "How a user in `cells` joins a beam, and a beam a platform: by distance, or by the strongest signal."),
    key(Geometry, "users.cells", MANY, Unset, &[Given("beams.lattice_sine"), Among("users.layout", &["uniform"]), Absent("users.radius_km"), Absent("users.region")], "Users fill so many of the lattice's inner cells, in whole rings, in place of the square."),
    key(Geometry, "users.side_km", Number(0.001, 10_000.0), Is("60"), &[Any(&[Among("users.layout", &["uniform", "grid"]), Among("beams.layout", &["grid"])]), Absent("users.region"), Absent("users.cells"), Any(&[FROM_FILE, Absent("users.radius_km")])], "The side of the square under the platform, for users and for a grid of beams."),
    key(Geometry, "beams.latitude_column", Text, Unset, BEAM_FILE, "The column of latitudes in beams.file: its name, or its number from 1."),
    key(Geometry, "beams.longitude_column", Text, Unset, BEAM_FILE, "The column of longitudes in beams.file."),
    key(Geometry, "beams.x_column", Text, Unset, BEAM_FILE, "The column of distances east in beams.file."),
    key(Geometry, "beams.y_column", Text, Unset, BEAM_FILE, "The column of distances north in beams.file."),
    key(Geometry, "beams.unit", UNITS, Unset, BEAM_FILE, "The unit of x and y in beams.file, if their names do not give it."),
    key(Geometry, "beams.encoding", Text, Unset, BEAM_FILE, "The code page of beams.file, if it is not Unicode or Windows-1252."),
    key(Geometry, "beams.layer", Text, Unset, BEAM_FILE, "The layer of beams.file to read, if it has several."),

    key(Gain, "gains.phases", Switch, Is("false"), ALWAYS, "Also write the phase of each element's path, which with its gain is the complex channel."),
    key(Gain, "csi.error", Number(0.0, 1.0), Is("0"), ALWAYS, "The share ε of each element's path that the platform does not know, from 0 to below 1."),
    key(Geometry, "csi.position_error_m", Number(0.0, 100_000.0), Is("0"), &[Among("study", &["multi-user", "coverage"])], "The standard deviation, in x and in y, of a beam's target about its user."),

    key(Schedule, "schedule.method", Choice(&["fewest", "best", "reuse"]), Rule("fewest; reuse if schedule.reuse is set; best under most-served in multi-user", schedule_method), &[SHARED_POWER], "The time slots: as few as the RF chains allow, those with the highest least rate, or a pattern of reuse."),
    key(Schedule, "schedule.reuse", Integer(1, 1000), Is("3"), &[Among("schedule.method", &["reuse"])], "The number of equal slots, with neighbouring beams in different ones."),
    key(Schedule, "schedule.effort", Choice(&["thorough", "quick"]), Is("\"thorough\""), &[Among("schedule.method", &["best"])], "How long `best` searches. `quick` is several times faster, and finds slightly poorer slots."),
    key(Schedule, "schedule.rf_chains", MANY, Unset, &[SHARED_POWER], "A platform's RF chains, and so the most beams that it has on at once; more take turns in time slots."),

    key(Selection, "selection.method", Choice(&["strongest", "interference-aware", "tuned-phases", "tuned", "digital"]), Is("\"strongest\""), ALWAYS, "Algorithm 1, or a search for the highest least SINR: over the elements, over the phases together with the precoder, or over both. `digital` gives every element its own RF chain."),
    key(Selection, "selection.elements_per_user", IntegerPerBeam(1, 1_000_000_000), Rule("64; under the preset buildable 256, or all that the array has", |v| by_preset(v, 64, 256)), ALWAYS, "Elements in each beam, Mk."),
    key(Selection, "selection.ties", Choice(&["first", "compact", "lot"]), Rule("first; lot under the preset buildable", |v| by_preset(v, "first", "lot")), ALWAYS, "How ties between elements of equal gain are broken: by the lowest index (`first`), by nearness to their middle (`compact`), or at random for each beam (`lot`)."),
    key(Selection, "selection.max_users_per_element", MANY, Unset, &[SHARED_POWER], "The most beams that one element carries at once."),
    key(Selection, "selection.rounds", Integer(1, 1000), Is("8"), &[Among("selection.method", &["interference-aware", "tuned-phases", "tuned"])], "The rounds of the search. For `tuned` they are the length of its annealing, so more rounds reach more."),
    key(Selection, "selection.taper_db", Number(0.0, 100.0), Is("0"), &[Among("selection.method", &["strongest", "interference-aware"])], "How far the amplitudes of an analog beam fall from its middle to its edge, which lowers its sidelobes."),

    key(Precoding, "precoding.method", Choice(&["none", "rzf", "max-min"]), Rule("none; max-min if array.wiring is full or subarrays", precoding_method), ALWAYS, "Digital precoding across the analog beams."),
    key(Precoding, "precoding.fleet", Choice(&["separate", "coordinated"]), Is("\"separate\""), &[SHARED_POWER], "Whether each platform's precoder in the downlink also spares the other platforms' users."),
    key(Precoding, "precoding.keeps_limits", Switch, Is("true"), &[Among("precoding.method", &["rzf", "max-min"]), Any(&[Given("power.element_limit_dbm"), On("pfd.enforce"), On("victims.enforce")])], "Whether the precoder steers around the limits on power; false leaves the powers to back off."),

    key(Power, "power.method", Choice(&["max-min", "equal", "fixed", "proportional-fair", "max-min-demand", "sum-rate"]), Rule("max-min; fixed for coverage and footprint, and for pattern with no budget, precoder or search; max-min-demand if a demand is set", power_method), ALWAYS, "How beams share the power."),
    key(Power, "power.solver", Choice(&["lp", "paper", "exact"]), Is("\"lp\""), &[Among("power.method", &["max-min", "max-min-demand"]), Any(&[Among("study", &["multi-user", "pattern"]), Among("service.policy", &["everyone"])])], "Bisection over linear programmes, the same as published, or the Perron vector. If none is named and `lp` would be slow, a run takes `exact`."),
    key(Power, "power.beam_watts", Number(1e-9, 1e9), Is("1"), &[Among("power.method", &["fixed"]), DOWNLINK], "The power of each beam."),
    key(Coupling, "power.element_limit_dbm", Number(-200.0, 120.0), Unset, &[SHARED_POWER], "The most mean power that one element's amplifier gives."),
    key(Power, "power.demand_mbps", NumberPerBeam(1e-6, 1e6), Unset, &[BY_DEMAND], "The rate that each beam asks for."),
    key(Geometry, "users.demand_column", Text, Rule("a column named demand_mbps or demand", |_| Some("".into())), &[BY_DEMAND, Among("study", &["multi-user"]), FROM_FILE, Absent("power.demand_mbps")], "The column of demands, in Mbit/s unless its name gives another unit."),

    key(Coupling, "sinr.model", Choice(&["closed-form", "ricean", "line-of-sight", "instantaneous"]), Rule("closed-form; line-of-sight for coverage, footprint and pattern; ricean under the preset buildable", sinr_model), ALWAYS, "The formula for the SINR. Under ricean the methods know only the line of sight. Under instantaneous each drop draws the Ricean channel once, and they know all of it."),

    key(Gain, "platform.altitude_km", Number(0.1, 2000.0), Is("20"), &[Absent("flight.file")], "The array's height above the ground, H; with terrain, above the sea."),
    key(Power, "platform.power_dbm", Number(-100.0, 120.0), Is("50"), &[Among("power.method", &["max-min", "equal", "proportional-fair", "max-min-demand", "sum-rate"]), DOWNLINK], "The power that all the beams of a platform share."),
    key(Coupling, "platform.noise_figure_db", Number(0.0, 100.0), Is("5"), UPLINK, "The noise figure of the array's receivers."),
    key(Geometry, "platform.latitude_deg", Number(-90.0, 90.0), Unset, ALWAYS, "The origin of x and y, over which a lone platform stands; by default the centre of the inputs on the map."),
    key(Geometry, "platform.longitude_deg", Number(-360.0, 360.0), Unset, ALWAYS, "The longitude of that origin, in degrees east."),
    key(Geometry, "platform.positions_km", Points(5000.0), Unset, ALWAYS, "A fleet: each platform's position, east and north of the origin."),
    key(Geometry, "platform.file", File, Unset, &[Absent("platform.positions_km")], "A fleet, as a file of places."),
    key(Geometry, "platform.count", Integer(1, 1000), Unset, &[Absent("platform.positions_km"), Absent("platform.file")], "A fleet of so many, over the centres of groups of people, by k-means."),
    key(Geometry, "platform.latitude_column", Text, Unset, PLATFORM_FILE, "The column of latitudes in platform.file or flight.file: its name, or its number from 1."),
    key(Geometry, "platform.longitude_column", Text, Unset, PLATFORM_FILE, "The column of longitudes in platform.file or flight.file."),
    key(Geometry, "platform.x_column", Text, Unset, PLATFORM_FILE, "The column of distances east in platform.file or flight.file."),
    key(Geometry, "platform.y_column", Text, Unset, PLATFORM_FILE, "The column of distances north in platform.file or flight.file."),
    key(Geometry, "platform.unit", UNITS, Unset, PLATFORM_FILE, "The unit of x and y in platform.file or flight.file, if their names do not give it."),
    key(Geometry, "platform.encoding", Text, Unset, PLATFORM_FILE, "The code page of platform.file or flight.file, if it is not Unicode or Windows-1252."),
    key(Geometry, "platform.layer", Text, Unset, &[Given("platform.file")], "The layer of platform.file to read, if it has several."),
    key(Geometry, "platform.altitude_column", Text, Unset, &[Given("platform.file"), Absent("flight.file")], "The column of each platform's own altitude, or `none`."),
    key(Geometry, "platform.altitude_unit", ALTITUDE_UNITS, Unset, &[Given("platform.file"), Absent("flight.file")], "The unit of the platforms' own altitudes. `fl` is hundreds of feet."),

    key(Selection, "hardware.phase_bits", Integer(0, 32), Is("0"), ALWAYS, "Bits of each phase shifter; 0 is continuous."),
    key(Rate, "hardware.phase_error_deg", Number(0.0, 360.0), Is("0"), ALWAYS, "The standard deviation of each phase shifter's error."),
    key(Rate, "hardware.amplitude_error_db", Number(0.0, 20.0), Is("0"), ALWAYS, "The standard deviation of each element's gain."),
    key(Coupling, "hardware.chain_error_db", Number(0.0, 20.0), Is("0"), &[SHARED_POWER], "The standard deviation of each RF chain's gain. The methods know it, and not the errors themselves."),
    key(Coupling, "hardware.chain_error_deg", Number(0.0, 180.0), Is("0"), &[SHARED_POWER], "The standard deviation of each RF chain's phase."),
    key(Rate, "hardware.position_error_mm", Number(0.0, 1000.0), Is("0"), ALWAYS, "The standard deviation of each coordinate of each element."),
    key(Rate, "hardware.attitude_error_deg", Number(0.0, 90.0), Is("0"), ALWAYS, "The standard deviation of each platform's roll, pitch and yaw about their set values."),
    key(Gain, "hardware.failures_known", Switch, Is("false"), &[Given("hardware.failed_fraction")], "Whether the beamformer knows which elements have failed."),
    key(Rate, "hardware.failed_fraction", Number(0.0, 1.0), Is("0"), ALWAYS, "The share of elements that radiate nothing; each drop has its own."),
    key(Gain, "hardware.attitude_known", Switch, Is("true"), &[Any(&[Given("hardware.roll_deg"), Given("hardware.pitch_deg"), Given("hardware.yaw_deg")])], "Whether the beamformer knows the roll, pitch and yaw."),
    key(Gain, "hardware.roll_deg", Number(-180.0, 180.0), Is("0"), ALWAYS, "Rotation about the nose, which points north; positive lowers the east side."),
    key(Gain, "hardware.pitch_deg", Number(-90.0, 90.0), Is("0"), ALWAYS, "The pitch of the array. A positive angle raises the nose."),
    key(Gain, "hardware.yaw_deg", Number(-360.0, 360.0), Is("0"), ALWAYS, "The yaw of the array. A positive angle turns the nose from north to east."),
    key(Aggregate, "payload.amplifier_efficiency", Number(0.001, 1.0), Unset, SENDING, "The watts that the amplifiers send for each that they draw; 1 if it is not set. Any key of this section adds the DC power to the summary."),
    key(Aggregate, "payload.chain_w", WATTS, Unset, SENDING, "What each RF chain draws."),
    key(Aggregate, "payload.shifter_w", WATTS, Unset, SENDING, "What each phase shifter draws."),
    key(Aggregate, "payload.element_w", WATTS, Unset, SENDING, "What each element draws, beside its amplifier."),
    key(Aggregate, "payload.fixed_w", WATTS, Unset, SENDING, "What the rest of a platform's payload draws."),
    key(Rate, "lobes.enabled", Switch, Rule("false; true for pattern", |v| Some((word(v, "study") == "pattern").into())), &[RADIATING], "Measure each beam's far field, and add its gain, width and sidelobes to the summary."),

    key(Rate, "pfd.enabled", Switch, Rule("false; true if pfd.mask is set", computes_flux), &[RADIATING], "Compute the power flux density on the ground against elevation."),
    key(Rate, "pfd.mask", File, Unset, &[Given("pfd.enabled")], "The limit, as CSV: elevation_deg, pfd_dbw_m2_mhz."),
    key(Rate, "pfd.region", File, Unset, &[Given("pfd.mask")], "The territory on which the mask applies, in any form that users.region takes; by default everywhere."),
    key(Rate, "pfd.region_layer", Text, Unset, &[Given("pfd.region")], "The layer of pfd.region to read, if it has several."),
    key(Rate, "pfd.region_rows", Text, Unset, &[Given("pfd.region")], "The polygons of pfd.region to keep, by an attribute: `COLUMN=A,B` or `COLUMN!=A,B`."),
    key(Coupling, "pfd.enforce", Switch, Is("false"), &[Given("pfd.mask"), SHARED_POWER], "Whether the allocation must keep the mask."),
    key(Rate, "victims.file", File, Unset, &[RADIATING, DOWNLINK], "Receivers to protect, as a file of places. It may have the columns gain_dbi or gain_dbd, noise_figure_db and limit_db."),
    key(Rate, "victims.gain_dbi", Number(-100.0, 100.0), Is("0"), VICTIMS, "A receiver's gain toward every platform, where the file gives none."),
    key(Rate, "victims.noise_figure_db", Number(0.0, 100.0), Is("7"), VICTIMS, "A receiver's noise figure, where the file gives none."),
    key(Rate, "victims.limit_db", Number(-100.0, 100.0), Is("-6"), VICTIMS, "The most interference over noise that a receiver may get, where the file gives none. A run warns if one gets more."),
    key(Coupling, "victims.enforce", Switch, Is("false"), &[Given("victims.file"), SHARED_POWER], "Whether the powers and the precoder must keep that limit."),
    key(Rate, "victims.latitude_column", Text, Unset, VICTIMS, "The column of latitudes in victims.file: its name, or its number from 1."),
    key(Rate, "victims.longitude_column", Text, Unset, VICTIMS, "The column of longitudes in victims.file."),
    key(Rate, "victims.x_column", Text, Unset, VICTIMS, "The column of distances east in victims.file."),
    key(Rate, "victims.y_column", Text, Unset, VICTIMS, "The column of distances north in victims.file."),
    key(Rate, "victims.unit", UNITS, Unset, VICTIMS, "The unit of x and y in victims.file, if their names do not give it."),
    key(Rate, "victims.encoding", Text, Unset, VICTIMS, "The code page of victims.file, if it is not Unicode or Windows-1252."),
    key(Rate, "victims.layer", Text, Unset, VICTIMS, "The layer of victims.file to read, if it has several."),

    shared("plot.kind", Choice(&["line", "cdf", "heatmap", "users", "array", "flux", "flux-map", "pattern", "distance", "service", "time"]), Unset, ALWAYS, "The picture; by default the one that suits the study and the sweep."),
    shared("plot.x", Text, Unset, &[Any(&[Absent("plot.kind"), Among("plot.kind", &["line"])])], "What stands along a line plot's horizontal axis: a key, `case`, or a numeric column of the summary such as dc_power_w."),
    shared("plot.y", Columns, Unset, &[Any(&[Absent("plot.kind"), Among("plot.kind", &["line"])])], "The summary's columns that a line plot draws, each in a panel of its own; by default sum_rate_gbps, target_met_fraction with a target, gain_dbi_min for patterns, or se_p50 if a case is a coverage or footprint map."),
    shared("plot.series", Names, Unset, CURVES, "What tells curves apart: the first by colour, the rest by dash."),
    shared("plot.panels", Names, Unset, ALWAYS, "What tells panels apart."),
    shared("plot.columns", Integer(1, 8), Unset, ALWAYS, "Panels in a row."),
    shared("plot.x_range", Interval, Unset, ALWAYS, "The ends of the horizontal axis."),
    shared("plot.y_range", Interval, Unset, ALWAYS, "The ends of the vertical axis."),
    shared("plot.x_scale", Choice(&["linear", "log"]), Unset, CURVES, "The scale of the horizontal axis of curves; by default linear, but log for four or more swept values in a constant ratio."),
    shared("plot.y_scale", Choice(&["linear", "log"]), Unset, CURVES, "The scale of the vertical axis of curves; by default linear."),
    shared("plot.color_range", Interval, Unset, &[Any(&[Absent("plot.kind"), Among("plot.kind", &["heatmap", "users", "flux-map", "pattern", "service"])])], "The ends of the colour bar; 0 to 10 bit/s/Hz on a heatmap."),
    shared("plot.places", File, Unset, &[Any(&[Absent("plot.kind"), Among("plot.kind", &["service"])])], "Places whose names the map of service shows, the largest first; by default those of users.file."),
    shared("plot.places_layer", Text, Unset, &[Given("plot.places")], "The layer of plot.places to read, if it has several."),
    shared("plot.x_label", Text, Unset, ALWAYS, "The horizontal axis's label."),
    shared("plot.y_label", Text, Unset, ALWAYS, "The vertical axis's label."),
    shared("plot.labels", Texts, Unset, ALWAYS, "The legend's entries, in its order."),
    shared("plot.width_mm", Number(40.0, 1000.0), Unset, ALWAYS, "The picture's exact width. Panels that do not fit in a row move to the next."),
    shared("plot.font_pt", Number(4.0, 40.0), Unset, ALWAYS, "The size of all the picture's text; 8 if only plot.width_mm is set."),
    shared("plot.font", Text, Unset, ALWAYS, "The family of the picture's text, such as Times, from the machine's fonts; by default DejaVu Sans, which is built in."),
];

#[cfg(test)]
mod tests {
    use crate::{Pipeline, Settings};

    #[test]
    fn a_key_that_is_given_for_another_study_changes_nothing_in_coverage() {
        let toml =
            "schedule.reuse = 3\npfd.mask = 'mask.csv'\n[sweep]\nstudy = ['cells', 'coverage']";
        let cases = Pipeline::from_text("mixed", toml, &[]).unwrap().cases;
        assert!(cases[0].settings.pfd.enabled);
        assert_eq!(cases[0].values["schedule.method"], "reuse");
        assert_eq!(cases[1].settings, Settings::with(&["study=coverage"]).unwrap());
    }
}
