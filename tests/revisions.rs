//! Each stage's arithmetic is pinned to its revision, so that no cache serves an older one's tables.
//!
//! When a pin's numbers change, raise the `REVISION` of the first stage whose tables changed. Then
//! put it in [`REVISIONS`], and the rows that the failure prints in [`PINS`].

use haps_pipeline::revision;
use haps_scenario::Stage::{self, *};
use haps_scenario::{KEYS, Pipeline, json_schema};
use rayon::prelude::*;

use crate::changes::{FILES, choices, schema_of};
use crate::support::Lab;

#[rustfmt::skip]
const REVISIONS: [(Stage, u32); 9] = [
    (Geometry, 2), (Gain, 5), (Schedule, 1), (Selection, 2), (Precoding, 2), (Coupling, 1), (Power, 1), (Rate, 2), (Aggregate, 4),
];

/// A stage, settings, the digest of that stage's tables, and the mean spectral efficiency, which
/// holds the later stages to the same settings.
struct Pin(Stage, &'static str, f64, f64);

/// Rounding differs between processors. It could turn a search another way at a near tie, so the
/// searches here have few beams, at random places, and few elements.
#[rustfmt::skip]
const PINS: &[Pin] = &[
    Pin(Geometry, "", 212.521400545, 1.574788848e0),
    Pin(Geometry, "array.layout=rings users.layout=grid", 180.714934931, 1.452000152e0),
    Pin(Geometry, "array.kind=cylindrical", 157.458553586, 7.273494284e-1),
    Pin(Geometry, "array.kind=rectangular", 161.259782222, 6.273777368e-1),
    Pin(Geometry, "array.kind=hybrid array.base_rows=3 array.base_columns=4", 167.709660914, 6.273777368e-1),
    Pin(Geometry, "array.kind=panels", 209.104626936, 8.184897949e-1),
    Pin(Geometry, "array.file=array.csv users.file=plane.csv users.unit=km", 112.566751728, 8.563595257e-1),
    Pin(Geometry, "users.file=plane.csv users.unit=m", 135.639078914, 1.161202716e0),
    Pin(Geometry, "users.file=map.csv users.layout=population", 203.435300623, 1.232268500e0),
    Pin(Geometry, "users.region=region.json", 203.360368680, 1.434350903e0),
    Pin(Geometry, "users.region=region.json study=coverage", 204.670761498, 6.435041399e0),
    Pin(Geometry, "study=footprint beams.file=plane.csv beams.unit=km", 199.737060959, 3.374038354e0),
    Pin(Geometry, "study=footprint beams.file=plane.csv beams.unit=m", 160.771137392, 2.118233424e0),
    Pin(Geometry, "flight.file=track.csv platform.unit=m flight.steps=3", 280.263916461, 1.635723497e0),
    Pin(Geometry, "study=cells users.file=people.tif users.density=true users.max_cells=50 beams.layout=people beams.count=5 platform.count=2", 313.880433166, 2.330653922e0),
    Pin(Geometry, "array.profile_m=[[0,-2],[1,-2],[2,-1],[2,0]]", 209.861412204, 1.532922829e0),
    Pin(Geometry, "users.radius_km=9", 207.981687821, 1.235446122e0),
    Pin(Geometry, "users.radius_km=9 users.layout=grid", 207.742838045, 1.349041890e0),
    Pin(Gain, "gains.phases=true", 57.830654664, 1.574788848e0),
    Pin(Gain, "element.pattern=cosine", 43.104884317, 1.621725742e0),
    Pin(Selection, "array.kind=rectangular selection.ties=compact", 40.164084434, 6.273777368e-1),
    Pin(Selection, "array.kind=rectangular selection.ties=lot", 40.229014697, 6.273777368e-1),
    Pin(Selection, "sinr.model=ricean precoding.method=max-min selection.method=tuned-phases selection.rounds=1", 40.185914910, 8.640175042e0),
    Pin(Selection, "sinr.model=ricean precoding.method=max-min selection.method=tuned selection.rounds=1", 40.799621859, 8.830752656e0),
    Pin(Gain, "", 42.965444832, 1.574788848e0),
    Pin(Gain, "element.pattern=isotropic", 42.355292977, 6.283182622e-1),
    Pin(Gain, "element.pattern=3gpp", 42.613915814, 1.001572379e0),
    Pin(Gain, "element.file=pattern.csv", 42.866023685, 1.188327106e0),
    Pin(Gain, "link.earth=sphere", 42.965457278, 1.574635853e0),
    Pin(Gain, "link.environment=suburban", 42.960943972, 1.575010517e0),
    Pin(Gain, "link.environment=dense-urban", 42.885645994, 1.574214758e0),
    Pin(Gain, "link.environment=high-rise", 41.214215761, 1.395552037e0),
    Pin(Gain, "link.model=tr38811 link.environment=urban sinr.model=ricean", 53.925013420, 2.282708550e0),
    Pin(Gain, "link.model=tr38811 link.environment=dense-urban sinr.model=ricean", 49.897667467, 2.279610201e0),
    Pin(Gain, "link.model=tr38811 link.environment=rural sinr.model=ricean", 50.402820901, 2.283814548e0),
    Pin(Gain, "link.model=tr38811 link.environment=suburban link.carrier_ghz=20", 50.770545369, 1.474292670e0),
    Pin(Gain, "link.model=tr38811 link.shadowing=false", 49.653159672, 1.573263009e0),
    Pin(Gain, "hardware.roll_deg=3 hardware.pitch_deg=4 hardware.yaw_deg=5", 42.959126933, 1.546422437e0),
    Pin(Gain, "hardware.failed_fraction=0.3 hardware.failures_known=true", 42.663094963, 1.534159301e0),
    Pin(Gain, "link.model=free-space link.carrier_ghz=28 atmosphere.rain_mm_h=42 atmosphere.gas=true terminal.gain_dbi=30", 42.995569890, 1.573871810e0),
    Pin(Precoding, "sinr.model=ricean precoding.method=max-min link.direction=uplink", 28.169333276, 4.334669940e0),
    Pin(Precoding, "sinr.model=ricean precoding.method=max-min power.element_limit_dbm=20", 46.730530909, 3.841586166e0),
    Pin(Coupling, "sinr.model=ricean precoding.method=rzf precoding.keeps_limits=false power.element_limit_dbm=20", 59.479554763, 3.528061482e0),
    Pin(Rate, "array.radius_m=0.3 pfd.mask=mask.csv pfd.enforce=true power.solver=exact link.rate_model=nr", 214.464178778, 1.558621685e-1),
    Pin(Schedule, "schedule.rf_chains=4", 24.644641997, 2.508549265e0),
    Pin(Schedule, "sinr.model=ricean schedule.rf_chains=4 precoding.method=rzf", 24.076041348, 9.952310135e0),
    Pin(Selection, "", 40.262580868, 1.574788848e0),
    Pin(Selection, "selection.max_users_per_element=1 users.side_km=8", 40.441155773, 8.368558952e-1),
    Pin(Selection, "sinr.model=ricean hardware.phase_bits=3", 40.280695126, 2.280754240e0),
    Pin(Selection, "selection.method=interference-aware users.count=4 users.side_km=8", 32.694904077, 1.819147510e0),
    Pin(Selection, "selection.method=interference-aware users.count=4 users.side_km=8 sinr.model=ricean", 32.876237017, 7.069216153e0),
    Pin(Selection, "selection.method=interference-aware users.count=4 users.side_km=8 sinr.model=ricean precoding.method=max-min", 29.323996950, 1.073422436e1),
    Pin(Precoding, "sinr.model=ricean precoding.method=rzf", 28.244989045, 8.439265901e0),
    Pin(Precoding, "sinr.model=ricean precoding.method=max-min", 28.244367145, 8.439497463e0),
    Pin(Precoding, "sinr.model=ricean precoding.method=rzf power.method=fixed", 28.227463755, 6.302440995e0),
    Pin(Coupling, "", 47.265961349, 1.574788848e0),
    Pin(Coupling, "sinr.model=ricean", 46.306032794, 2.275024745e0),
    Pin(Coupling, "sinr.model=line-of-sight", 46.308110541, 2.284113087e0),
    Pin(Coupling, "sinr.model=ricean precoding.method=rzf schedule.rf_chains=4", 39.816662068, 9.952310135e0),
    Pin(Coupling, "study=cells beams.count=4", 37.557938276, 2.319042764e0),
    Pin(Power, "power.solver=lp", 33.501131290, 1.574788848e0),
    Pin(Power, "power.solver=paper", 33.508481304, 1.579974824e0),
    Pin(Power, "power.solver=exact", 33.501131205, 1.574788853e0),
    Pin(Power, "power.method=equal", 34.096575553, 1.711480513e0),
    Pin(Power, "power.method=fixed", 28.912181697, 1.690748939e0),
    Pin(Power, "power.method=proportional-fair", 34.026652752, 1.718684873e0),
    Pin(Power, "users.file=map.csv power.method=max-min-demand", 28.040599975, 1.592876440e0),
    Pin(Power, "users.file=map.csv power.method=max-min-demand power.solver=exact schedule.rf_chains=2", 33.928622936, 1.875001465e0),
    Pin(Power, "schedule.rf_chains=4", 43.759410980, 2.508549265e0),
    Pin(Power, "study=coverage", 33.601656839, 6.730124963e0),
    Pin(Rate, "sinr.model=ricean platform.count=2 link.earth=sphere flight.radius_km=2 flight.steps=2 flight.lag_s=3", 164.728737920, 2.364979000e0),
    Pin(Rate, "study=cells beams.count=4 platform.file=plane.csv platform.unit=km sinr.model=ricean", 167.480962654, 3.241061839e0),
    Pin(Rate, "pfd.mask=mask.csv", 246.616644658, 1.574788848e0),
    Pin(Rate, "sinr.model=ricean schedule.rf_chains=4 precoding.method=max-min", 182.414097699, 9.952344511e0),
    Pin(Rate, "sinr.model=ricean hardware.phase_error_deg=10", 167.528453701, 2.260576041e0),
    Pin(Rate, "sinr.model=ricean hardware.failed_fraction=0.3", 168.220004198, 1.976528780e0),
    Pin(Rate, "sinr.model=ricean hardware.roll_deg=1 hardware.attitude_known=false", 167.513256152, 2.243343496e0),
    Pin(Rate, "study=coverage", 143.647740255, 6.730124963e0),
    Pin(Rate, "study=coverage sinr.model=ricean", 143.555143633, 6.682824264e0),
    Pin(Rate, "study=footprint pfd.enabled=true", 167.673658231, 2.703593869e0),
    Pin(Rate, "study=pattern beams.targets_km=[[1,2]] array.radius_m=0.5", 211.478870870, 2.921760963e0),
    Pin(Rate, "study=cells beams.count=4", 160.691933427, 2.319042764e0),
    Pin(Rate, "study=cells beams.count=4 schedule.rf_chains=2 sinr.model=ricean", 172.943521276, 6.420237433e0),
    Pin(Aggregate, "study=cells users.file=map.csv users.active_fraction=0.01 beams.layout=people power.demand_mbps=50 service.target_mbps=9", 22.818819823, 2.262260105e0),
    Pin(Aggregate, "power.method=equal pfd.mask=mask.csv", 34.479478273, 1.711480513e0),
    Pin(Aggregate, "users.file=map.csv users.weight=population power.method=equal", 22.178072802, 2.448797896e0),
];

/// Settings that make a pin small, each used where it applies and the pin does not set it.
const SMALL: [&str; 8] = [
    "array.elements=200",
    "array.rows=6",
    "array.columns=7",
    "selection.elements_per_user=5",
    "users.count=9",
    "users.drops=2",
    "users.side_km=24",
    "keep=all",
];

impl Pin {
    fn settings(&self) -> Vec<&'static str> {
        let mut settings: Vec<&str> = self.1.split_whitespace().collect();
        for small in SMALL {
            // A later setting overrides an earlier one.
            let tried = [&[small], &settings[..]].concat();
            if Pipeline::from_text("pin", "", &tried).is_ok() {
                settings = tried;
            }
        }
        settings
    }

    /// The row as it should stand today, if it differs.
    fn correction(&self) -> Option<String> {
        let Self(stage, settings, pinned_digest, pinned_efficiency) = *self;
        let lab = Lab::new();
        FILES.iter().for_each(|(name, bytes)| lab.write(name, bytes));
        let efficiency = lab.run(&self.settings().join(" ")).number("se_mean");
        assert!(efficiency > 1e-3, "{settings} serves no one, and so pins nothing");
        let digest = digest_of_stage(&lab, stage);
        let holds = (digest - pinned_digest).abs() < 1e-7
            && (efficiency / pinned_efficiency - 1.0).abs() < 1e-7;
        (!holds)
            .then(|| format!("    Pin({stage:?}, {settings:?}, {digest:.9}, {efficiency:.9e}),"))
    }
}

fn tables_of(stage: Stage) -> &'static [&'static str] {
    match stage {
        Geometry => &["elements", "users", "beams", "platforms"],
        Gain => &["gains"],
        Schedule => &["schedule"],
        Selection => &["selection"],
        Precoding => &["precoder"],
        Coupling => &["coupling", "limits"],
        Power => &["power"],
        Rate => &["rates", "loads", "flux", "lobes", "binding"],
        Aggregate => &["summary"],
    }
}

/// Moves with a column's order and by the share that its scale does, whatever its unit.
fn digest_of_column(values: &[f64]) -> f64 {
    let size: f64 = values.iter().map(|value| value.abs()).sum();
    let placed = values.iter().zip(1..).map(|(value, place)| value * f64::from(place).sin());
    if size == 0.0 { 0.0 } else { size.ln() + placed.sum::<f64>() / size }
}

fn digest_of_stage(lab: &Lab, stage: Stage) -> f64 {
    let mut digests = Vec::new();
    for table in tables_of(stage) {
        if !lab.path(&format!("out/{table}.parquet")).exists() {
            continue;
        }
        for (column, kind) in lab.table(table).columns() {
            if kind.starts_with("list") {
                digests.push(digest_of_column(&lab.lists(table, &column).concat()));
            } else if kind != "text" {
                digests.push(digest_of_column(&lab.column(table, &column)));
            }
        }
    }
    assert!(!digests.is_empty(), "{stage:?} wrote no table");
    // Unequal weights, so that a gain in one column does not cancel a loss in the next.
    digests.iter().zip(1..).map(|(digest, place)| digest * (2.0 + f64::from(place).sin())).sum()
}

#[test]
fn each_stage_gives_the_numbers_of_its_revision() {
    let corrections: Vec<String> = PINS.par_iter().filter_map(Pin::correction).collect();
    assert!(corrections.is_empty(), "raise a revision, and then pin:\n{}", corrections.join("\n"));
    assert_eq!(Stage::ALL.map(|stage| (stage, revision(stage))), REVISIONS);
}

#[test]
fn every_stage_and_every_choice_has_a_pin() {
    let case_of =
        |pin: &Pin| Pipeline::from_text("pin", "", &pin.settings()).unwrap().cases.remove(0);
    let (cases, schema): (Vec<_>, _) = (PINS.iter().map(case_of).collect(), json_schema());
    let mut missing = Vec::new();
    for stage in Stage::ALL {
        if !PINS.iter().any(|pin| pin.0 == stage) {
            missing.push(stage.name().to_owned());
        }
    }
    for key in KEYS.iter().filter(|key| key.stage.is_some()) {
        for choice in choices(schema_of(&schema, key)) {
            if !cases.iter().any(|case| case.values.get(key.name) == Some(&choice)) {
                missing.push(format!("{}={choice}", key.name));
            }
        }
    }
    assert!(missing.is_empty(), "add a row to PINS for {}", missing.join(", "));
}
