//! Tables of places, layouts and masks in the forms that people have, through a whole run.

use crate::support::{Lab, assert_near};

const SMALL: &str = "array.elements=60 selection.elements_per_user=2";

/// The file has `count` places, the last at `[latitude, longitude]`, and the note says `words`.
#[track_caller]
fn check(file: &str, settings: &str, count: usize, last: [f64; 2], words: &[&str]) -> Lab {
    let lab = Lab::with(&[file]);
    lab.run(&format!("{SMALL} users.file={file} {settings}")).says(words);
    let columns = ["latitude_deg", "longitude_deg"].map(|column| lab.column("users", column));
    assert_eq!(columns[0].len(), count);
    assert_near(&columns.map(|column| column[count - 1]), &last, 0.0, 1e-12);
    lab
}

#[test]
fn a_header_is_understood_whole() {
    let last = [46.0 + 50.0 / 60.0, 7.0 + 55.0 / 60.0];
    check("split-degrees.csv", "", 2, last, &["`lat_deg`, `lat_min`, `lat_sec` as degrees, min"]);
    check("hemisphere-in-header.csv", "", 2, [-31.6, -64.5], &["degrees south", "degrees west"]);
    check("lat-err.csv", "", 2, [47.2, 8.3], &["`site_lat`", "`site_lon`"]);
    let lab = check("demand-kbps.csv", "power.method=max-min-demand", 2, [47.2, 8.3], &["kbit/s"]);
    assert_eq!(lab.column("users", "demand_mbps"), [0.5, 2.0]);
    Lab::with(&["population-dots.csv"])
        .attempt("users.file=population-dots.csv users.weight=population")
        .refused(&["population-dots.csv:3", "`12.500`", "thousands"]);
}

#[test]
fn what_people_have_is_read() {
    let weighted = "users.weight=population";
    check("name-with-hash.csv", "", 3, [42.4, -5.7], &["3 places"]);
    check("prefixed-names.csv", "", 2, [47.2, 8.3], &["`geo_lat`"]);
    check("wkt.csv", "", 1, [47.1, 8.1], &["`geometry`"]);
    check("places.csv.gz", "", 1, [47.1, 8.1], &[]);
    check("header-over-two-lines.csv", weighted, 2, [42.5, -5.8], &["`population 2020`"]);
    check("utc-timestamps.parquet", "", 2, [42.5, -5.75], &[]);
    let lab = check("geonames.txt", weighted, 2, [47.2, 8.3], &["GeoNames"]);
    assert_eq!(lab.column("users", "population"), [900.0, 300.0]);
    let numbered = "users.latitude_column=5 users.longitude_column=6 users.population_column=17";
    let lab = check("geonames.txt", numbered, 2, [47.2, 8.3], &["latitude from column 5"]);
    assert_eq!(lab.column("users", "population"), [400.0, 410.0]);
    let lab =
        check("towns.xlsx", weighted, 2, [47.2, -8.3], &["sheet `Towns`", "not from `Notes`"]);
    assert_eq!(lab.column("users", "population"), [1500.0, 12_000.0]);
}

#[test]
fn a_bad_cell_matters_only_in_a_place_that_is_kept() {
    let near = "users.weight=population platform.latitude_deg=47 platform.longitude_deg=8";
    let lab =
        check("far-row-empty.csv", &format!("{near} users.radius_km=60"), 1, [47.1, 8.1], &[]);
    lab.write("u.csv", "lat,lon,population\n10,10,5\n47.1,8.1,\n47,8,1");
    lab.attempt(&format!("users.file=u.csv {near} users.radius_km=60"))
        .refused(&["u.csv:3", "`population` is empty"]);
}

#[test]
fn a_garbled_header_points_to_the_key_that_mends_it() {
    let file = "cp1251-header.csv";
    let lab = check(file, "users.encoding=windows-1251", 1, [55.1, 37.2], &["`Широта`"]);
    lab.attempt(&format!("users.file={file}")).refused(&["users.encoding"]);
    let beams = format!("{SMALL} study=footprint beams.file={file}");
    lab.attempt(&beams).refused(&["beams.encoding"]);
    lab.run(&format!("{beams} beams.encoding=windows-1251")).says(&["`Широта`"]);
}

#[test]
fn layouts_may_be_flat_or_have_no_header() {
    for (file, words) in [
        ("layout-flat.csv", "z = 0"),
        ("layout-no-header.csv", "column 3 in m (assumed)"),
        ("layout-unit-remark.tsv", "`Z` in mm"),
    ] {
        let lab = Lab::with(&[file]);
        lab.run(&format!("array.file={file} selection.elements_per_user=1 users.count=1"))
            .says(&[words]);
        assert_eq!(lab.column("elements", "x_m"), [0.0, 0.075]);
        assert_eq!(lab.column("elements", "z_m"), [0.0, 0.0]);
    }
}

#[test]
fn a_mask_per_hertz_is_60_db_higher_per_megahertz() {
    let lab = Lab::with(&["mask-per-hz.csv"]);
    lab.write("mhz.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-130\n90,-110");
    let converted = lab.run(&format!("{SMALL} pfd.mask=mask-per-hz.csv")).says(&["+60.00 dB"]);
    let plain = lab.run(&format!("{SMALL} pfd.mask=mhz.csv"));
    assert_eq!(converted.number("pfd_margin_db"), plain.number("pfd_margin_db"));
}
