//! Small scenarios, and for each a change of every key that it uses. Nothing here runs them.

use std::path::Path;

use haps_scenario::{KEYS, Key, Pipeline, json_schema};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The files that the scenarios name. `revisions.rs` pins results from them.
#[rustfmt::skip]
pub const FILES: &[(&str, &[u8])] = &[
    ("map.csv", b"name,alias,lat,lon,up,across,population,homes,demand,peak\n\
        Le\xf3n,a,45.01,5.02,45.03,5.05,100,9,10,40\nB,b,45.06,4.95,45.05,4.91,300,5,20,10\n\
        C,c,44.95,5.07,44.92,5.03,50,7,5,30\nD,d,44.9,4.9,44.97,4.96,700,1,15,20\n"),
    ("other-map.csv", b"lat,lon,population,demand\n45.02,5.04,10,5\n44.93,4.96,30,9\n45.07,4.92,5,7\n"),
    ("cyrillic.csv", b"\xf8\xe8\xf0\xee\xf2\xe0,\xe4\xee\xeb\xe3\xee\xf2\xe0,x_km,y_km\n45,5,1,2\n45.1,5,3,4\n"),
    ("plane.csv", b"x,y,u,v\n1,2,3,-1\n-6,3,-2,7\n4,-7,8,-3\n-3,-5,-7,-4\n"),
    ("region.json", br#"{"type":"Polygon","coordinates":[[[4.8,44.8],[5.2,44.85],[5.15,45.2],[4.85,45.1],[4.8,44.8]]]}"#),
    ("covered.json", br#"{"type":"Polygon","coordinates":[[[5.015,45.005],[5.025,45.005],[5.025,45.015],[5.015,45.015],[5.015,45.005]]]}"#),
    ("other-region.json", br#"{"type":"Polygon","coordinates":[[[4.9,44.9],[5.2,44.9],[5.1,45.1],[4.9,45.1],[4.9,44.9]]]}"#),
    ("array.csv", b"x,y,z,theta_deg,phi_deg\n0,0,0,3,0\n0.2,0,0,20,10\n0,0.3,0,25,100\n-0.2,0.1,0,15,190\n0.1,-0.3,0,30,280\n"),
    ("other-array.csv", b"x,y,z\n0,0,0\n0.1,0,0\n0,0.2,0\n-0.3,0.1,0\n"),
    ("pattern.csv", b"angle_deg,gain_dbi\n0,12\n30,6\n90,-10\n180,-20\n"),
    ("other-pattern.csv", b"angle_deg,gain_dbi\n0,9\n45,5\n180,-15\n"),
    ("track.csv", b"time,x,y,u,v,altitude_m,roll\n0,0,0,1,1,19000,0\n60,2,1,-2,3,20000,9\n"),
    ("other-track.csv", b"time,x_km,y_km,altitude_km\n0,1,0,18\n90,3,2,18\n"),
    ("log.csv", b"craft,t,clock,x_km,y_km,alt_ft,gps_km,hdg,roll,pitch,a\n\
        A,0,240102,0,0,60000,19,0.5,0.2,0.1,0.3\nB,60,240202,1,1,61000,20,0.4,0.1,0.2,0.2\n\
        A,120,240302,2,1,66000,21,0.3,0.3,0.1,0.1\nA,180,240402,3,2,66000,21,0.3,0.3,0.1,0.1\n\
        A,190,240502,4,2,49000,21,0.1,0.3,0.1,0.1\n"),
    ("bands.tif", include_bytes!("../cases/r-two-bands.tif")),
    ("layers.gpkg.gz", include_bytes!("../cases/f-layers.gpkg.gz")),
    ("sunken.asc", b"ncols 2\nnrows 2\nxllcorner 4\nyllcorner 44\ncellsize 1\n-200 900\n-100 1200\n"),
    ("fleet.csv", b"x_km,y_km,altitude_km,other_ft\n-4,1,18,50000\n5,0,22,70000\n"),
    ("people.tif", include_bytes!("../../data/people.tif")),
    ("hills.tif", include_bytes!("../reference/hills.tif")),
    ("mask.csv", b"elevation_deg,pfd_dbw_m2_mhz\n0,-130\n90,-100\n"),
    ("other-mask.csv", b"elevation_deg,pfd_dbw_m2_mhz\n0,-120\n90,-80\n"),
];

/// An array and a square that take a few milliseconds.
const SMALL: &str =
    "array.elements=60 selection.elements_per_user=6 users.count=4 users.side_km=20";
const SMALL_FROM_FILE: &str = "array.elements=60 selection.elements_per_user=6";
const READING: &str =
    "array.elements=20 selection.elements_per_user=2 users.count=1 study=coverage";
const READING_VICTIMS: &str = "array.elements=20 selection.elements_per_user=2 users.count=1 platform.latitude_deg=45 platform.longitude_deg=5";
const LATTICE: &str = "array.rows=4 array.columns=5 selection.elements_per_user=4 users.count=4";

/// Each is a size and a study. Between them they must use every key that a table depends on.
#[rustfmt::skip]
const STUDIES: &[(&str, &str)] = &[
    ("users.count=4", ""),
    (SMALL, "sinr.model=ricean users.drops=2 pfd.mask=mask.csv"),
    (SMALL, "sinr.model=instantaneous users.layout=grid precoding.method=rzf platform.positions_km=[[-5,0],[5,1]]"),
    (SMALL, "sinr.model=ricean array.wiring=full schedule.rf_chains=3 precoding.fleet=coordinated platform.positions_km=[[-5,0],[5,1]] hardware.chain_error_deg=5"),
    (SMALL_FROM_FILE, "sinr.model=ricean users.count=4 array.wiring=subarrays schedule.rf_chains=6 service.policy=most-served service.target_mbps=30 schedule.effort=quick"),
    (SMALL, "sinr.model=ricean precoding.method=rzf power.method=fixed"),
    (SMALL, "sinr.model=ricean precoding.method=rzf power.method=fixed keep=results"),
    (SMALL, "sinr.model=ricean precoding.method=max-min power.demand_mbps=[5,10,20,40] schedule.rf_chains=2"),
    (SMALL, "sinr.model=ricean selection.method=interference-aware selection.rounds=1 power.method=fixed"),
    (SMALL, "sinr.model=ricean selection.method=interference-aware selection.rounds=1 precoding.method=max-min schedule.rf_chains=3 selection.max_users_per_element=2"),
    (SMALL, "selection.method=interference-aware selection.rounds=1 power.demand_mbps=[5,10,20,40]"),
    (SMALL, "schedule.rf_chains=2 selection.max_users_per_element=1 power.method=proportional-fair"),
    (SMALL, "sinr.model=ricean users.layout=grid users.drops=2 hardware.failed_fraction=0.3 hardware.failures_known=true precoding.method=max-min"),
    (SMALL, "sinr.model=line-of-sight users.layout=grid hardware.failed_fraction=0.3 hardware.roll_deg=4 hardware.attitude_known=false power.method=equal"),
    (SMALL, "study=coverage hardware.phase_error_deg=10 hardware.pitch_deg=3 element.pattern=3gpp"),
    (SMALL, "study=footprint element.file=pattern.csv pfd.enabled=true"),
    (SMALL, "study=cells beams.count=4 sinr.model=ricean schedule.rf_chains=2 precoding.method=rzf"),
    (SMALL, "study=cells beams.file=plane.csv beams.unit=km users.layout=grid link.model=tr38811 keep=results"),
    (SMALL, "study=footprint beams.file=map.csv"),
    (SMALL, "sinr.model=ricean link.direction=uplink precoding.method=max-min atmosphere.rain_mm_h=42 atmosphere.gas=true atmosphere.latitude_deg=20 atmosphere.polarization_deg=20"),
    (SMALL, "study=coverage link.direction=uplink link.model=free-space link.rate_model=nr"),
    (SMALL, "sinr.model=ricean precoding.method=rzf power.element_limit_dbm=10"),
    (SMALL_FROM_FILE, "users.file=map.csv array.radius_m=0.1 element.beamwidth_deg=80 power.method=max-min-demand pfd.mask=mask.csv pfd.region=region.json pfd.enforce=true"),
    (SMALL, "study=footprint beams.file=cyrillic.csv"),
    (SMALL, "study=pattern beams.targets_km=[[1,2]] array.radius_m=0.4"),
    (SMALL_FROM_FILE, "users.file=map.csv users.radius_km=15 users.weight=population power.method=max-min-demand platform.latitude_deg=45 platform.longitude_deg=5"),
    (SMALL_FROM_FILE, "users.file=map.csv users.layout=population users.count=4 link.earth=sphere"),
    (SMALL_FROM_FILE, "users.region=region.json users.count=4 study=cells beams.count=4"),
    ("selection.elements_per_user=2", "array.file=array.csv users.file=plane.csv users.unit=km sinr.model=ricean"),
    (SMALL, "sinr.model=ricean platform.positions_km=[[-5,0],[5,1]] precoding.method=rzf schedule.rf_chains=1 service.target_mbps=5"),
    (SMALL, "sinr.model=ricean flight.radius_km=2 flight.steps=2 flight.lag_s=5 link.model=tr38811 hardware.failed_fraction=0.2"),
    (SMALL, "sinr.model=ricean flight.file=track.csv platform.unit=km flight.steps=2 link.direction=uplink"),
    (SMALL, "platform.file=map.csv power.element_limit_dbm=20"),
    (SMALL, "platform.file=cyrillic.csv study=coverage"),
    (READING, "flight.file=log.csv flight.steps=2 flight.time_column=clock platform.positions_km=[[0,0]]"),
    (READING, "flight.file=log.csv flight.steps=2"),
    (READING, "platform.file=fleet.csv"),
    ("selection.elements_per_user=2 array.elements=20", "users.file=bands.tif users.band=1 study=coverage"),
    (SMALL_FROM_FILE, "study=cells users.file=people.tif users.max_cells=30 users.active_fraction=0.0001 beams.layout=people beams.count=4 platform.count=2 service.target_mbps=0.1"),
    (SMALL_FROM_FILE, "study=cells users.file=map.csv users.layout=population users.count=9 beams.layout=people beams.count=5 platform.count=2"),
    (SMALL, "preset=buildable schedule.method=best platform.positions_km=[[-5,0],[5,1]] beams.association=strongest"),
    (SMALL, "sinr.model=ricean service.policy=most-served service.target_mbps=30 link.rate_model=nr"),
    (SMALL, "study=cells beams.count=4 service.policy=most-served service.target_mbps=30 schedule.method=reuse schedule.reuse=2"),
    (SMALL, "terrain.file=hills.tif platform.latitude_deg=46 platform.longitude_deg=8 users.indoor_fraction=0.6 users.layout=grid"),
    (SMALL_FROM_FILE, "users.file=map.csv users.layout=population users.active_fraction=0.005 users.people_per_km2=5 service.target_mbps=1 service.uplink_mbps=0.5"),
    (SMALL, "sinr.model=ricean service.policy=most-served service.target_mbps=9 service.uplink_mbps=2 users.count=9 schedule.effort=quick"),
    (LATTICE, "array.kind=panels link.model=tr38811 users.layout=grid sinr.model=ricean"),
    (LATTICE, "array.kind=hybrid array.base_rows=3 array.base_columns=3 study=coverage"),
    (SMALL, "sinr.model=ricean precoding.method=rzf victims.file=plane.csv victims.unit=km victims.enforce=true"),
    (READING_VICTIMS, "victims.file=map.csv"),
    (READING_VICTIMS, "victims.file=layers.gpkg.gz victims.layer=p terrain.file=sunken.asc"),
    (READING_VICTIMS, "pfd.mask=mask.csv pfd.region=layers.gpkg.gz pfd.region_layer=a pfd.enforce=true"),
    (READING, "users.file=layers.gpkg.gz users.layer=a users.layout=population users.count=9 users.region=layers.gpkg.gz users.region_layer=a"),
    (READING, "users.file=layers.gpkg.gz users.layer=a users.layout=population users.count=99 users.covered_rows=level=6 users.covered=layers.gpkg.gz users.covered_layer=b"),
    (READING, "study=cells beams.file=layers.gpkg.gz beams.layer=p platform.file=layers.gpkg.gz platform.layer=p"),
    (READING, "flight.file=layers.gpkg.gz flight.layer=p flight.steps=2"),
    (READING_VICTIMS, "victims.file=cyrillic.csv"),
    ("array.elements=30 selection.elements_per_user=4 users.count=5", "study=cells beams.lattice_sine=0.2 beams.count=7 users.cells=7"),
    (LATTICE, "array.kind=cylindrical payload.fixed_w=20"),
    (SMALL, "sinr.model=ricean csi.error=0.2 csi.position_error_m=300 link.model=tr38811 hardware.attitude_error_deg=1 users.drops=2 platform.positions_km=[[-5,0],[5,1]]"),
    (SMALL_FROM_FILE, "array.profile_m=[[0,-1],[1,-1],[1,0]] element.pattern=cosine selection.ties=lot users.layout=grid users.count=4 users.radius_km=9 sinr.model=ricean"),
];

/// Pipelines in which to change the keys that shape the output and no table.
const PICTURES: &[&str] = &[
    "sweep = { \"users.count\" = [2, 3], \"platform.power_dbm\" = [20, 30] }",
    "study = \"coverage\"\nusers.count = 9",
    "users.count = 3\nservice.target_mbps = 5\nplatform = { latitude_deg = 45, longitude_deg = 5 }",
    "users.count = 3\nservice.target_mbps = 5\nplatform = { latitude_deg = 45, longitude_deg = 5 }\nplot = { places = \"layers.gpkg.gz\", places_layer = \"p\" }",
];

/// Values for the keys whose type and range suggest none.
#[rustfmt::skip]
const OTHER_VALUES: &[(&str, &str)] = &[
    ("array.file", "other-array.csv"), ("element.file", "other-pattern.csv"), ("pfd.mask", "other-mask.csv"),
    ("users.file", "other-map.csv"), ("beams.file", "other-map.csv"), ("users.region", "other-region.json"),
    ("users.covered", "covered.json"), ("pfd.region", "other-region.json"), ("atmosphere.availability_percent", "99"),
    ("users.latitude_column", "up"), ("users.longitude_column", "across"), ("users.x_column", "u"), ("users.y_column", "v"),
    ("beams.latitude_column", "up"), ("beams.longitude_column", "across"), ("beams.x_column", "u"), ("beams.y_column", "v"),
    ("users.name_column", "alias"), ("users.population_column", "homes"), ("users.demand_column", "peak"),
    ("users.encoding", "windows-1251"), ("beams.encoding", "windows-1251"), ("beams.targets_km", "[[1,2],[-5,3],[4,-6],[-3,-3]]"),
    ("platform.latitude_deg", "45.02"), ("platform.longitude_deg", "5.02"), ("power.demand_mbps", "[30,5,10,15]"),
    ("title", "Another"), ("plot.x", "users.count"), ("plot.x", "platform.power_dbm"), ("plot.y", "se_p05"),
    ("plot.x", "se_p50"),
    ("plot.series", "users.count"), ("plot.panels", "users.count"), ("plot.columns", "1"),
    ("plot.x_range", "[1,50]"), ("plot.y_range", "[0,9]"), ("plot.color_range", "[0,3]"),
    ("plot.x_label", "Across"), ("plot.y_label", "Up"), ("plot.labels", r#"["A","B"]"#),
    ("flight.file", "other-track.csv"), ("platform.file", "other-map.csv"), ("platform.positions_km", "[[1,2],[-4,-3]]"),
    ("platform.latitude_column", "up"), ("platform.longitude_column", "across"), ("platform.x_column", "u"), ("platform.y_column", "v"),
    ("platform.encoding", "windows-1251"), ("plot.places", "map.csv"), ("users.max_cells", "9"),
    ("array.profile_m", "[[0,-1],[1,0]]"), ("users.rows", "alias=a,b,c"), ("users.no_data", "7"),
    ("flight.time_column", "clock"), ("flight.time_format", "%y%m%d"), ("flight.altitude_column", "gps_km"),
    ("flight.heading_column", "a"), ("flight.pitch_column", "a"), ("flight.roll_column", "a"), 
    ("users.layer", "b"), ("users.region_layer", "b"), ("users.covered_layer", "a"), ("pfd.region_layer", "b"),
    ("users.region_rows", "level=4"), ("users.covered_rows", "level=4"), ("pfd.region_rows", "level=4"),
    ("beams.layer", "q"), ("platform.layer", "q"), ("flight.layer", "q"), ("victims.layer", "q"), ("plot.places_layer", "q"),
    ("terrain.file", "people.tif"), ("array.chains_per_patch", "1"),
    ("flight.rows", "t!=0"), ("flight.min_altitude_km", "18.4"), ("flight.window_s", "[0,130]"), ("platform.altitude_column", "other_ft"), ("users.cells", "1"),
    ("victims.file", "other-map.csv"), ("victims.latitude_column", "up"), ("victims.longitude_column", "across"),
    ("victims.x_column", "u"), ("victims.y_column", "v"), ("victims.encoding", "windows-1251"),
];

/// A pipeline, and the changes to try on it one at a time.
pub struct Scenario {
    /// The text of its file.
    pub toml: &'static str,
    /// Its `--set` arguments.
    pub base: Vec<String>,
    pub changes: Vec<Change>,
}

/// One more `--set` argument, valid with the base. An input file may still not fit it.
pub struct Change {
    pub key: &'static str,
    pub setting: String,
}

/// The scenarios whose changes are to the tables.
pub fn studies() -> Vec<Scenario> {
    let schema = json_schema();
    let scenario = |(size, study): &(&str, &str)| {
        Scenario::new("", &format!("{size} {study}"), false, &schema)
    };
    STUDIES.par_iter().map(scenario).collect()
}

/// The scenarios whose changes are to the output, and to no table.
pub fn pictures() -> Vec<Scenario> {
    let schema = json_schema();
    let panels =
        (PICTURES[0], "array.elements=100 plot.panels=platform.power_dbm plot.x_range=[1,9]");
    let all = PICTURES.iter().map(|&toml| (toml, SMALL_FROM_FILE)).chain([panels]);
    all.map(|(toml, base)| Scenario::new(toml, base, true, &schema)).collect()
}

/// The part of the JSON Schema that describes one value of `key`.
pub fn schema_of<'a>(schema: &'a Value, key: &Key) -> &'a Value {
    let own = key.name.split('.').fold(schema, |outer, name| &outer["properties"][name]);
    own.get("anyOf").map_or(own, |forms| &forms[0])
}

/// Every value of a choice or a switch, and none for other keys.
pub fn choices(schema: &Value) -> Vec<Value> {
    match schema["enum"].as_array() {
        Some(choices) => choices.clone(),
        None if schema["type"] == "boolean" => vec![json!(false), json!(true)],
        None => Vec::new(),
    }
}

/// Numbers near `now`, the likeliest to be valid first.
fn numbers_near(now: Option<&Value>, schema: &Value) -> Vec<Value> {
    let now = now.and_then(Value::as_f64).filter(|&now| now != 0.0);
    match (schema["type"].as_str(), now) {
        (Some("integer"), Some(now)) => {
            let next_square = (now.sqrt().floor() + 1.0).powi(2);
            vec![json!(now + 1.0), json!(next_square), json!(now - 1.0)]
        }
        (Some("integer"), None) => vec![json!(3)],
        (Some("number"), Some(now)) => vec![json!(now * 0.75), json!(now * 1.25)],
        (Some("number"), None) => vec![json!(schema["maximum"].as_f64().unwrap() / 10.0)],
        _ => Vec::new(),
    }
}

impl Scenario {
    fn new(toml: &'static str, base: &str, draws: bool, schema: &Value) -> Self {
        let base = base.split_whitespace().map(str::to_owned).collect();
        let mut scenario = Self { toml, base, changes: Vec::new() };
        let pipeline =
            scenario.open(None).unwrap_or_else(|error| panic!("{:?}: {error:?}", scenario.base));
        for key in KEYS.iter().filter(|key| key.stage.is_none() == draws) {
            let now = pipeline.cases[0].values.get(key.name);
            let changes = scenario.changes_of(key, now, schema_of(schema, key));
            scenario.changes.extend(changes);
        }
        scenario
    }

    /// The pipeline with one more `setting`, and with the paths of [`FILES`] in `folder`.
    pub fn in_folder(&self, folder: &Path, setting: Option<&str>) -> Pipeline {
        let located = |setting: &str| match setting.split_once('=') {
            Some((key, value)) if FILES.iter().any(|file| file.0 == value) => {
                format!("{key}={}", folder.join(value).display())
            }
            _ => setting.to_owned(),
        };
        let settings: Vec<String> =
            self.base.iter().map(String::as_str).chain(setting).map(located).collect();
        let settings: Vec<&str> = settings.iter().map(String::as_str).collect();
        Pipeline::from_text("study", self.toml, &settings).unwrap()
    }

    fn open(&self, change: Option<&str>) -> haps_source::Result<Pipeline> {
        let settings: Vec<&str> = self.base.iter().map(String::as_str).chain(change).collect();
        Pipeline::from_text("study", self.toml, &settings)
    }

    /// Every other choice and listed value, or else one other number. A key that the scenario does
    /// not use is refused, and so has none.
    fn changes_of(&self, key: &Key, now: Option<&Value>, schema: &Value) -> Vec<Change> {
        let listed = OTHER_VALUES.iter().filter(|other| other.0 == key.name);
        let mut values: Vec<String> = listed.map(|other| other.1.to_owned()).collect();
        values.extend(choices(schema).iter().map(haps_scenario::show_value));
        let mut most = values.len();
        if values.is_empty() {
            values.extend(numbers_near(now, schema).iter().map(Value::to_string));
            most = 1;
        }
        let mut changes = Vec::new();
        for value in values {
            let setting = format!("{}={value}", key.name);
            let Ok(changed) = self.open(Some(&setting)) else { continue };
            if changed.cases[0].values.get(key.name) != now && changes.len() < most {
                changes.push(Change { key: key.name, setting });
            }
        }
        changes
    }
}
