//! Files of terrain, through a whole run.

use haps_tables::Batch;

use crate::support::{Lab, Outcome, assert_near, hgt};

const SMALL: &str =
    "array.elements=20 selection.elements_per_user=2 study=coverage terminal.height_m=0";

fn zipped(name: &str, bytes: &[u8]) -> Vec<u8> {
    crate::support::zipped(&[(name, bytes)])
}

/// It rises by a metre for each sample to the east, and by two for each to the south.
fn slope() -> Vec<u8> {
    hgt(|column, row| (column + 2 * row) as i16)
}

/// Users at these `rows` of latitude and longitude.
fn attempt(lab: &Lab, terrain: &str, rows: &str) -> Outcome {
    lab.write("users.csv", format!("lat,lon\n{rows}"));
    lab.attempt(&format!("{SMALL} users.file=users.csv terrain.file={terrain}"))
}

#[test]
fn a_tile_lies_where_its_name_says_in_any_form() {
    let lab = Lab::new();
    lab.write("S14W173.hgt", slope());
    lab.write("s14w173.SRTMGL3.HGT.ZIP", zipped("S14W173.hgt", &slope()));
    lab.write("samoa.zip", zipped("tiles/S14W173.hgt", &slope()));
    lab.write("srtm/S14W173.HGT", slope());
    // A folder may hold other things, and tiles that no path crosses are not opened.
    lab.write("srtm/readme.txt", "SRTM");
    lab.write("srtm/N46E007.hgt", "cut short");
    lab.write("own/study.toml", "terrain.file = [\"../srtm\"]");
    for terrain in [
        "S14W173.hgt",
        "s14w173.SRTMGL3.HGT.ZIP",
        "samoa.zip",
        "srtm",
        r#"["srtm/N46E007.hgt","samoa.zip"]"#,
    ] {
        attempt(&lab, terrain, "-13.25,-172.9\n-13.5004,-172.5\n").ok().says(&["terrain: 1 tile"]);
        assert_near(&lab.column("users", "z_m"), &[720.0, 1800.96], 0.0, 0.01);
    }
    lab.run(&format!("own/study.toml {SMALL} users.file=users.csv"));
    assert_near(&lab.column("users", "z_m"), &[720.0, 1800.96], 0.0, 0.01);
}

#[test]
fn voids_sea_beds_and_uncovered_ground_have_their_heights() {
    let lab = Lab::new();
    let height_m = |column: usize, row: usize| match (column, row) {
        (590..=640, 590..=610) => i16::MIN,
        (_, 0..300) => -2000,
        (_, 900..) => -400,
        (..590, _) => 700,
        _ => 100,
    };
    lab.write("N46E179.hgt", hgt(height_m));
    let rows = "46.5,179.4934\n46.9,179.5\n46.1,179.5\n46.5,-179.9\n";
    attempt(&lab, "N46E179.hgt terrain.below_sea=land", rows)
        .ok()
        .says(&["50.0% of the people stand where terrain.file has no data"]);
    assert_near(&lab.column("users", "z_m"), &[700.0, 0.0, -400.0, 0.0], 0.0, 0.01);
}

#[test]
fn a_bad_file_is_refused_with_its_cure() {
    let lab = Lab::new();
    let swapped: Vec<u8> = slope().chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect();
    let whole = zipped("N46E007.hgt", &slope());
    let projected =
        "ncols 2\nnrows 2\nxllcorner 2600000\nyllcorner 1200000\ncellsize 25\n1 2\n3 4\n";
    let cases: [(&str, &[u8], &[&str]); 9] = [
        (
            "short/N46E007.hgt",
            &slope()[..9000],
            &["N46E007.hgt", "cut short", "9000 bytes", "fetch"],
        ),
        ("tile.hgt", &slope(), &["this name does not", "N46E007.hgt"]),
        ("swapped/N46E007.hgt", &swapped, &["over 9000 m", "wrong order"]),
        ("short/N46E007.zip", &whole[..9000], &["zip archive is damaged"]),
        (
            "other/N46E007.zip",
            &zipped("N45E007.hgt", &slope()),
            &["named after another tile", "N45E007.hgt"],
        ),
        (
            "large/N46E007.zip",
            &zipped("N46E007.hgt", &vec![0; 26_000_000]),
            &["damaged or cut short", "26000000 bytes"],
        ),
        ("notes.zip", &zipped("notes.txt", b"none"), &["holds no .hgt"]),
        ("swiss.asc", projected.as_bytes(), &["projected", "-a_srs"]),
        ("heights.csv", b"lat,lon,z\n", &["neither GeoTIFF nor an SRTM tile"]),
    ];
    for (name, bytes, words) in cases {
        lab.write(name, bytes);
        attempt(&lab, name, "46.5,7.5\n").refused(words);
    }
    lab.write("empty/readme.txt", "");
    attempt(&lab, "empty", "46.5,7.5\n").refused(&["holds no terrain"]);
    attempt(&lab, "N10E010.hgt", "46.5,7.5\n").refused(&["cannot read N10E010.hgt"]);
}

#[test]
fn the_cache_follows_the_tiles_of_a_folder_and_own_users_get_theirs() {
    let lab = Lab::new();
    let keys = format!(
        "{SMALL} terrain.file=srtm platform.latitude_deg=46.5 platform.longitude_deg=7.5 users.count=1 users.side_km=1"
    );
    for height_m in [100, 200] {
        lab.write("srtm/N46E007.hgt", hgt(|_, _| height_m));
        lab.run(&keys);
        assert_near(&lab.column("users", "z_m"), &[f64::from(height_m)], 0.0, 1e-6);
    }
    // Beyond a wall that only the next tile has.
    lab.write(
        "srtm/N46E008.hgt",
        hgt(|column, _| if (100..110).contains(&column) { 4000 } else { 0 }),
    );
    assert_eq!(lab.run(&keys).ran(), "");
    let far = |index: &str| {
        Batch::default().indices(index, 0..1).numbers("x_m", [48e3]).numbers("y_m", [0.0])
    };
    lab.write_table("out/users.parquet", far("user"));
    lab.write_table("out/beams.parquet", far("beam"));
    for stage in ["gain", "selection", "power", "rate"] {
        lab.haps(&format!("stage {stage} {keys} --dir out")).ok();
    }
    assert!(lab.column("rates", "terrain_loss_db")[0] > 30.0);
}

#[test]
fn inspect_measures_and_draws_a_tile() {
    let lab = Lab::new();
    lab.write("S14W173.hgt.zip", zipped("S14W173.hgt", &slope()));
    let found = lab.haps("inspect S14W173.hgt.zip --json --out seen").ok().json();
    let facts =
        ["kind", "height_m", "latitude_deg", "longitude_deg"].map(|name| found[name].to_string());
    assert_eq!(facts, ["\"terrain\"", "[0.0,3600.0]", "[-14.0,-13.0]", "[-173.0,-172.0]"]);
    assert!(lab.text("seen/inspect.svg").contains("Height (m)"));
}

#[test]
fn a_raster_far_from_the_paths_is_no_input_of_the_run() {
    let lab = Lab::new();
    let grid = |west: i32| {
        format!("ncols 2\nnrows 2\nxllcorner {west}\nyllcorner 46\ncellsize 0.5\n0 0\n400 800\n")
    };
    lab.write("dem/near.asc", grid(7));
    lab.write("dem/far.asc", grid(70));
    attempt(&lab, "dem", "46.5,7.5\n").ok();
    assert_near(&lab.column("users", "z_m"), &[300.0], 0.0, 1e-3);
    let record = lab.text("out/run.json");
    assert!(record.contains("near.asc") && !record.contains("far.asc"), "{record}");
}
