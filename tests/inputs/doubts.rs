//! Places, regions, masks, layouts and patterns that could be misread without a word.

use std::f64::consts::TAU;

use haps_inputs::read_mask;

use crate::support::{Lab, Outcome, assert_near};

fn weighted(file: &str, settings: &str) -> (Lab, Outcome) {
    let lab = Lab::with(&["cover.toml", file]);
    let outcome =
        lab.attempt(&format!("cover.toml users.file={file} users.weight=population {settings}"));
    (lab, outcome)
}

#[test]
fn a_district_does_not_count_beside_its_towns() {
    let (lab, outcome) = weighted("p-geonames.txt", "");
    outcome.ok().warns_of_nothing().says(&["left out 4 rows"]);
    assert_eq!(lab.column("users", "population"), [45_000.0, 15_000.0]);
    let list = |rows: &str, settings: &str| {
        lab.write("u.csv", format!("name,type,x_km,y_km,population\n{rows}"));
        lab.run(&format!("cover.toml users.file=u.csv users.weight=population {settings}"))
    };
    let typed = "Vale,county,0,0,9000\nA,town,1,0,4100\nB,village,0,2,900";
    list(typed, "").says(&["both districts and towns", "users.rows"]);
    list(typed, "users.rows=type!=county").warns_of_nothing().says(&["2 places"]);
    list("Vale,,0,0,5012\nA,,1,0,4111\nB,,0,2,901", "").says(&["`Vale` is the sum"]);
    list("A,,0,0,1000\nB,,1,0,2000\nC,,0,2,3000", "").warns_of_nothing();
}

#[test]
fn swapped_axes_and_a_foreign_system_are_noticed() {
    let lab = Lab::with(&["cover.toml", "p-swapped.geojson"]);
    lab.run("cover.toml users.file=p-swapped.geojson").says(&[
        "warning",
        "swapped",
        "users.latitude_column",
    ]);
    lab.run("cover.toml users.file=p-swapped.geojson users.latitude_column=latitude users.longitude_column=longitude").warns_of_nothing();
    assert_eq!(lab.column("users", "latitude_deg")[0], 9.0);
    weighted("p-native-grads.parquet", "").1.refused(&["EPSG:4807", "WGS 84"]);
}

#[test]
fn a_workbook_is_read_as_excel_shows_it() {
    for file in ["x-spill.xlsx", "x-padded.xlsx", "x-units-row.xlsx"] {
        weighted(file, "").1.ok().warns_of_nothing().says(&["4 places"]);
    }
    weighted("x-formula-zero.xlsx", "").1.refused(&["row 3", "never computed", "save it"]);
    weighted("x-hidden.xlsx", "").1.ok().says(&["3 places", "1 hidden row", "row 3"]);
}

#[test]
fn a_region_of_many_holes_is_repaired_and_a_shuffled_one_is_refused() {
    let lab = Lab::with(&["cover.toml"]);
    let square = |x: f64, y: f64, side: f64| {
        format!("({x} {y}, {0} {y}, {0} {1}, {x} {1}, {x} {y})", x + side, y + side)
    };
    let holes = (0..2500).map(|at| {
        square(0.005 + f64::from(at % 50) / 50.0, 0.005 + f64::from(at / 50) / 50.0, 0.01)
    });
    let rings: Vec<String> =
        [square(0.0, 0.0, 1.0), square(1.1, 0.0, 0.1)].into_iter().chain(holes).collect();
    lab.write("r.wkt", format!("POLYGON ({})", rings.join(", ")));
    // A square degree at the equator has 12,309 km².
    let area =
        lab.haps("inspect r.wkt --json --no-plot").ok().says(&["repaired"]).json()["area_km2"]
            .as_f64();
    assert_near(&[area.unwrap()], &[12_309.0 * 0.76], 1e-3, 0.0);
    let corner = |at: i32| {
        format!(
            "{} {}",
            (TAU * f64::from(at * 1237) / 3000.0).cos(),
            (TAU * f64::from(at * 1237) / 3000.0).sin()
        )
    };
    lab.write(
        "r.wkt",
        format!("POLYGON (({}))", (0..=3000).map(corner).collect::<Vec<_>>().join(", ")),
    );
    lab.attempt("cover.toml users.region=r.wkt").refused(&["out of order"]);
    lab.write("r.wkt", format!("POLYGON (({}0 0))", "0 0,".repeat(2_100_000)));
    lab.attempt("cover.toml users.region=r.wkt").refused(&["2000000", "-simplify"]);
}

#[test]
fn a_mask_has_its_steps_in_either_order() {
    let falling = read_mask("m.csv", include_bytes!("../cases/m-descending.csv")).unwrap();
    assert_eq!(
        falling,
        read_mask("m.csv", b"elevation,pfd\n0,-100\n20,-100\n20,-70\n90,-70").unwrap()
    );
    assert_eq!(falling.at(10.0), -100.0);
    let shuffled = read_mask("m.csv", b"elevation,pfd\n20,-70\n90,-70\n0,-100\n20,-100");
    assert!(shuffled.unwrap_err().cause().contains("neither rise nor fall"));
}

#[test]
fn a_layout_in_wavelengths_needs_its_unit_and_follows_the_carrier() {
    let lab = Lab::with(&["layout.toml", "a-wavelengths.csv"]);
    lab.attempt("layout.toml array.file=a-wavelengths.csv").refused(&["wavelengths", "array.unit"]);
    for carrier_ghz in [2, 6] {
        let outcome = lab.run(&format!("layout.toml array.file=a-wavelengths.csv array.unit=wavelengths link.carrier_ghz={carrier_ghz}"));
        assert_near(&[outcome.number("width_deg_max")], &[26.4], 0.0, 0.1);
    }
    lab.write("bare.csv", lab.text("a-wavelengths.csv").split_once('\n').unwrap().1);
    lab.run("layout.toml array.file=bare.csv").says(&["0.5 apart", "array.unit"]);
}

#[test]
fn a_pattern_is_read_or_named() {
    let pattern = |file: &str| Lab::with(&[file]).haps(&format!("pattern {file} --json --no-plot"));
    pattern("e-theta-elevation.csv").refused(&["two gains", "elevation and azimuth"]);
    pattern("e-cst-azel.txt").refused(&["over azimuth and elevation"]);
    pattern("e-nsma.adf").refused(&["NSMA"]);
    assert_near(
        &[pattern("e-postfeko.dat").ok().json()["peak_gain_dbi"].as_f64().unwrap()],
        &[7.78],
        0.0,
        0.005,
    );
}
