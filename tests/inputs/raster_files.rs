//! Rasters as GDAL and ArcGIS write them.

use serde_json::Value;

use crate::support::{Lab, Outcome, assert_near};

fn cover(lab: &Lab, file: &str, settings: &str) -> Outcome {
    lab.attempt(&format!("cover.toml users.file={file} {settings}"))
}

#[track_caller]
fn people(lab: &Lab, file: &str, settings: &str) -> f64 {
    cover(lab, file, settings).ok();
    lab.column("users", "population").iter().sum()
}

#[test]
fn every_way_to_store_a_raster_gives_its_people() {
    for (file, expected) in [
        ("r-mask.tif", 120.0),
        ("r-lzw.tif", 47_438.0),
        ("r-zstd.tif", 160.0),
        ("r-grid.asc", 60.0),
        ("r-4bit.tif", 3188.0),
        ("r-12bit.tif", 160.0),
        ("r-esri.tif", 21_748.0),
    ] {
        assert_near(&[people(&Lab::with(&["cover.toml", file]), file, "")], &[expected], 0.0, 0.5);
    }
}

#[test]
fn the_files_beside_a_raster_count_and_are_in_the_caches_key() {
    let lab = Lab::with(&["cover.toml", "r-aux.tif", "r-aux.tif.aux.xml", "r-grid.asc"]);
    assert_eq!(people(&lab, "r-aux.tif", ""), 1000.0);
    lab.write(
        "r-aux.tif.aux.xml",
        lab.text("r-aux.tif.aux.xml").replace("<NoData", "<Scale>0.5</Scale><NoData"),
    );
    assert_eq!(people(&lab, "r-aux.tif", ""), 500.0);
    lab.write("r-grid.prj", r#"PROJCS["ETRS89_LAEA",GEOGCS["GCS_ETRS_1989"]]"#);
    cover(&lab, "r-grid.asc", "").refused(&["not a system", "-r sum"]);
    cover(&lab, "r-grid.asc", "users.density=true")
        .refused(&["not a system", "-r average r-grid.asc"]);
}

#[test]
fn a_doubtful_raster_warns_and_an_impossible_one_is_refused() {
    let files = ["r-65535.tif", "r-two-pages.tif", "r-density-country-totals.tif", "r-plain.tif"];
    let lab =
        Lab::with(&[&files[..], &["cover.toml", "r-wide.geojson", "r-tiny.geojson"]].concat());
    cover(&lab, files[0], "").ok().says(&[
        "warning",
        "greatest value of its type",
        "users.no_data = 65535",
    ]);
    assert_eq!(people(&lab, files[0], "users.no_data=65535"), 120.0);
    cover(&lab, files[1], "").ok().says(&["warning", "first page"]);
    cover(&lab, files[2], "").ok().says(&["warning", "users.density = true"]);
    cover(&lab, files[3], "").ok().warns_of_nothing();
    cover(&lab, files[3], "users.region=r-wide.geojson")
        .ok()
        .says(&["90% of the region is off the raster"]);
    cover(&lab, files[3], "users.region=r-tiny.geojson").refused(&["no cell's centre"]);
    lab.write("fine.asc", "ncols 1\nnrows 1\nxllcorner 5\nyllcorner 0\ncellsize 0.0001\n9000");
    cover(&lab, "fine.asc", "").refused(&["people per km²", "users.density", "users.no_data"]);
    cover(&lab, "fine.asc", "users.density=true").ok().warns_of_nothing();
}

/// Every line of positions in some coordinates.
fn lines(coordinates: &Value) -> Vec<Vec<f64>> {
    let items = coordinates.as_array().unwrap();
    match (items[0].as_f64(), items[0][0].is_number()) {
        (Some(longitude), _) => vec![vec![longitude]],
        (_, true) => vec![items.iter().map(|position| position[0].as_f64().unwrap()).collect()],
        _ => items.iter().flat_map(lines).collect(),
    }
}

#[test]
fn geojson_is_wrapped_and_cut_at_the_antimeridian() {
    let lab = Lab::with(&["cover.toml", "r-west.tif", "fiji.geojson"]);
    for source in
        ["users.file=r-west.tif", "users.region=fiji.geojson users.count=50 flight.radius_km=5"]
    {
        lab.run(&format!("cover.toml {source} service.target_mbps=1 --geojson"));
        for file in ["out/rates.geojson", "out/map.geojson"] {
            let all: Value = serde_json::from_str(&lab.text(file)).unwrap();
            let features = all["features"].as_array().unwrap().iter();
            let lines: Vec<_> =
                features.flat_map(|feature| lines(&feature["geometry"]["coordinates"])).collect();
            assert!(
                lines.concat().iter().all(|east| (179.0..=180.0).contains(&east.abs())),
                "{file}"
            );
            assert!(
                lines
                    .iter()
                    .all(|line| line.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 1.0))
            );
        }
    }
}
