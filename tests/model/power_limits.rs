//! Limits on the amplifiers, on the flux over a territory, and of the user's own.

use std::f64::consts::PI;

use haps_gain::{Field, LANES, Ray, Workspace};
use haps_geometry::{Projection, Region};
use haps_inputs::{read_mask, read_polygons};
use haps_pipeline::{Cache, Job, Silent};
use haps_scenario::Pipeline;
use haps_tables::Batch;
use rayon::prelude::*;

use crate::support::{Lab, assert_near};

const SMALL: &str = "element.pattern=cosine array.elements=300 array.radius_m=1 selection.elements_per_user=40 \
                     sinr.model=ricean users.count=12 users.side_km=24";
const BESIDE: &str = "platform.latitude_deg=45 platform.longitude_deg=5 pfd.mask=mask.csv";
const REGION: &str = r#"{"type":"Polygon","coordinates":[[[5.2,44.6],[6,44.6],[6,45.5],[5.1,45.4],[5.23,45.02],[5.2,44.6]]]}"#;
/// It steps at 30°.
const MASK: &str = "elevation_deg,pfd_dbw_m2_mhz\n0,-118\n30,-112\n30,-106\n90,-100\n";

fn beside_a_border() -> Lab {
    let lab = Lab::new();
    lab.write("region.json", REGION);
    lab.write("mask.csv", MASK);
    lab
}

/// The least margin to the mask at every 100 m of the territory's near part, and every 20 m of its border.
fn margin_by_brute_force(lab: &Lab, settings: &str) -> f64 {
    let absolute = |word: &str| {
        word.replace("=mask", &format!("={}", lab.path("mask").display()))
            .replace("=region", &format!("={}", lab.path("region").display()))
    };
    let words: Vec<String> = settings.split_whitespace().map(absolute).collect();
    let pipeline =
        Pipeline::from_text("brute", "", &words.iter().map(String::as_str).collect::<Vec<_>>())
            .unwrap();
    let (job, cache) = (Job::new(pipeline, None).unwrap(), Cache::at(&lab.path("data/cache")));
    let results = job.plan(&cache, None).unwrap().compute(&Silent).unwrap();

    let region = Region::project(
        &read_polygons("region", REGION.as_bytes()).unwrap(),
        &Projection::about(45.0, 5.0),
    );
    let mask = read_mask("mask", MASK.as_bytes()).unwrap();
    let grid = (0..500 * 700)
        .map(|at| [5e3 + 100.0 * f64::from(at % 500), 100.0 * f64::from(at / 500) - 35e3]);
    let mut points: Vec<[f64; 2]> = grid.filter(|&point| region.contains(point)).collect();
    for edge in region.rings[0].windows(2) {
        points.extend((0..100).map(|step| {
            [0, 1].map(|i| edge[0][i] + (edge[1][i] - edge[0][i]) * f64::from(step) / 100.0)
        }));
    }
    let margins = results.inspect(0, |aimed, heard, design| {
        let mut least = f64::MAX;
        for slot in design.on_air(aimed) {
            let field = Field::<f64>::new(heard.channel, &slot.weights, true);
            let margin = |work: &mut Workspace<f64>, points: &[[f64; 2]]| {
                let rays: Vec<Ray> = points.iter().map(|&point| heard.channel.ray(point)).collect();
                field.evaluate(&rays, None, work);
                let margins = rays.iter().enumerate().map(|(lane, ray)| {
                    let watts: f64 = work
                        .arrivals
                        .iter()
                        .zip(&slot.power_w)
                        .map(|(of, p)| p * of.coherent[lane])
                        .sum();
                    mask.at(ray.elevation_deg)
                        - 10.0 * (watts / (4.0 * PI * ray.distance_m.powi(2) * 20.0)).log10()
                });
                margins.fold(f64::MAX, f64::min)
            };
            least = points
                .par_chunks(LANES)
                .map_init(Workspace::default, margin)
                .reduce(|| least, f64::min);
        }
        least
    });
    margins.unwrap()
}

#[test]
fn the_mask_is_kept_between_the_samples_and_no_power_is_wasted() {
    let lab = beside_a_border();
    for more in [
        "pfd.enforce=false",
        "pfd.enforce=true",
        "pfd.enforce=true precoding.method=max-min seed=2",
        "pfd.enforce=true power.method=proportional-fair schedule.rf_chains=6 link.earth=sphere",
    ] {
        let settings = format!("{SMALL} {BESIDE} pfd.region=region.json {more}");
        let (run, brute_db) = (lab.run(&settings), margin_by_brute_force(&lab, &settings));
        assert_near(&[run.number("pfd_margin_db")], &[brute_db], 0.0, 0.03);
        assert_eq!(run.err.contains("exceeds its mask"), more.contains("false"), "{more}");
        if more.contains("true") {
            assert!(brute_db.abs() < 0.1, "{more}: {brute_db}");
            assert!(
                run.json()["summary"][0]["binding_limit"]
                    .as_str()
                    .unwrap()
                    .starts_with("the flux at")
            );
        }
    }
}

#[test]
fn nulls_cost_less_than_backing_off_and_both_are_reported() {
    let lab = beside_a_border();
    let base = format!("{SMALL} precoding.method=max-min");
    let free = lab.run(&base).gbps();
    for limit in [
        format!("{BESIDE} pfd.region=region.json pfd.enforce=true"),
        "power.element_limit_dbm=15".to_owned(),
    ] {
        let backed_off = lab.run(&format!("{base} {limit} precoding.keeps_limits=false")).gbps();
        let steered = lab.run(&format!("{base} {limit}"));
        assert!(
            backed_off < 0.97 * steered.gbps() && steered.gbps() < free,
            "{limit}: {backed_off} {}",
            steered.gbps()
        );
        let costs = ["limit_cost_gbps", "backoff_cost_gbps"].map(|column| steered.number(column));
        assert_near(&costs, &[free - steered.gbps(), free - backed_off], 0.0, 1e-5);
        assert!(!steered.err.contains("exceeds"));
    }
}

#[test]
fn with_no_region_the_mask_is_kept_everywhere() {
    let run = beside_a_border().run(&format!("{SMALL} pfd.mask=mask.csv pfd.enforce=true"));
    assert!((0.0..0.1).contains(&run.number("pfd_margin_db")));
}

#[test]
fn the_stages_take_rows_of_ones_own() {
    let lab = Lab::new();
    // With no pipeline, a stage would take the folder's settings.
    lab.write("plain.toml", "title = 'Plain'");
    let stage = |name: &str, more: &str| {
        lab.haps(&format!("stage {name} plain.toml {SMALL} {more} --dir out"))
    };
    let limit = "power.element_limit_dbm=20";
    let whole = lab.run(&format!("{SMALL} {limit}"));
    assert_near(&[whole.number("peak_element_power_w")], &[0.1], 1e-9, 0.0);
    let tables = lab.tables("out");
    for name in ["coupling", "power", "rate"] {
        stage(name, limit).ok();
    }
    assert!(["limits", "power", "binding"].iter().all(|name| {
        let rows = |text: &str| text.split_once("]\n[").unwrap().1.to_owned();
        rows(&lab.tables("out")[&format!("{name}.parquet")])
            == rows(&tables[&format!("{name}.parquet")])
    }));
    stage("power", "").ok().says(&["limits.parquet is not used"]);

    let own = |weights: Vec<f64>, bound: f64| {
        let batch = Batch::default()
            .texts("name", &["two beams".into()])
            .number_lists("weights", [weights].into_iter().collect());
        lab.write_table("out/limits.parquet", batch.numbers("bound", [bound]));
    };
    own([vec![1.0; 2], vec![0.0; 10]].concat(), 1e-3);
    stage("power", "").ok();
    assert_near(&[lab.column("power", "power_w")[..2].iter().sum()], &[1e-3], 1e-9, 0.0);
    assert_eq!(lab.table("power").texts("limit").unwrap()[0], "two beams");
    own(vec![1.0; 12], 0.0);
    stage("power", "").refused(&["two beams", "no power"]);
    own(vec![1.0; 3], 1.0);
    stage("power", "").refused(&["limits.parquet", "3 weights", "12 beams"]);
    own(vec![-1.0; 12], 1.0);
    stage("power", "").refused(&["limits.parquet", "weights"]);
}

#[test]
fn limits_with_no_meaning_are_refused_or_named() {
    let lab = beside_a_border();
    let attempt = |more: &str| lab.attempt(&format!("{SMALL} {more}"));
    attempt("power.element_limit_dbm=-150").refused(&["amplifier of element", "no power"]);
    attempt("pfd.enforce=true").refused(&["pfd.mask is set"]);
    attempt("pfd.mask=mask.csv pfd.region=region.json")
        .refused(&["bare plane", "platform.latitude_deg"]);
    attempt("study=coverage power.element_limit_dbm=10").refused(&["no case uses"]);
    let far = "platform.latitude_deg=0 platform.longitude_deg=5 link.earth=sphere";
    attempt(&format!("{far} pfd.mask=mask.csv pfd.region=region.json pfd.enforce=true"))
        .ok()
        .says(&["no flux reaches"]);
    attempt("power.element_limit_dbm=20 precoding.method=max-min hardware.phase_error_deg=30")
        .ok()
        .says(&["exceeds power.element_limit_dbm"]);
}

#[test]
fn a_search_can_trade_a_limit_against_the_rate() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        "[optimize]\nminimize = 'peak_element_power_w'\nevaluations = 40\n\
        require.limit_cost_gbps = [0, 0.01]\nvary.'power.element_limit_dbm' = [-10, 30]",
    );
    lab.haps(&format!("optimize s.toml {SMALL} --no-plot --out best")).ok();
    assert!((0.009..=0.01).contains(&lab.run("best/best.toml").number("limit_cost_gbps")));
}

/// With a weight on every guard in every round, the precoder reaches 2.1629 Gbit/s.
#[test]
fn a_precoder_that_watches_some_of_many_guards_does_as_well() {
    let lab = Lab::new();
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-125\n20,-115\n30,-70\n90,-70\n");
    let run = lab.run("element.pattern=cosine array.radius_m=1.3 array.elements=500 selection.elements_per_user=96 sinr.model=ricean power.solver=exact precoding.method=max-min users.count=36 users.layout=grid pfd.mask=mask.csv pfd.enforce=true");
    assert!(run.gbps() > 2.162 && run.number("pfd_margin_db") > -0.02, "{}", run.gbps());
}
