//! Regions and GeoJSON places as people have them, and the formats that are refused by name.

use std::f64::consts::PI;
use std::fs;

use haps_geometry::{Projection, Region};
use haps_inputs::{Boundary, PlaceOptions, Places};

use crate::support::{Lab, Outcome, assert_near, repository};

/// 759 km².
const BOX: &str = "POLYGON ((8 47, 8.3 47, 8.3 47.3, 8 47.3, 8 47))";

fn case(name: &str) -> Vec<u8> {
    fs::read(repository(&format!("tests/cases/{name}"))).unwrap()
}

/// Runs with `bytes` as the file `f`.
fn run(lab: &Lab, bytes: impl AsRef<[u8]>, settings: &str) -> Outcome {
    lab.write("f", bytes);
    let small = "array.elements=60 selection.elements_per_user=6";
    lab.haps(&format!("run {small} {settings} --no-plot --out out"))
}

fn region(bytes: impl AsRef<[u8]>) -> Outcome {
    run(&Lab::new(), bytes, "users.region=f")
}

fn places(bytes: impl AsRef<[u8]>, settings: &str) -> Outcome {
    run(&Lab::new(), bytes, &format!("users.file=f {settings}"))
}

/// The latitude and longitude in the note on the platform.
fn platform(outcome: &Outcome) -> [f64; 2] {
    ["latitude ", "longitude "].map(|word| {
        let note = outcome.err.split_once("centre of the inputs").unwrap().1;
        note.split_once(word).unwrap().1.split([',', '\n']).next().unwrap().parse().unwrap()
    })
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

#[test]
fn overlaps_count_once() {
    let outcome = region(case("overlap.geojson")).ok().says(&["1012 km²", "506 km² of overlap"]);
    assert_near(&platform(&outcome), &[47.15, 8.2], 0.0, 2e-4);
    region(format!("{BOX}\nPOLYGON ((8 47, 8 47.3, 8.3 47.3, 8.3 47, 8 47))"))
        .ok()
        .says(&["region of 759 km²"]);
}

#[test]
fn rings_that_cross_are_repaired_with_a_warning() {
    let outcome = region(case("bow-tie.geojson")).ok().says(&["repaired 1 polygon", "343 km²"]);
    assert_near(&platform(&outcome), &[52.15, 5.15], 0.0, 5e-4);
}

#[test]
fn areas_and_insides_follow_the_rings() {
    let square = |west: u32, east: u32| {
        format!("(0.{west} 0, 0.{east} 0, 0.{east} 0.1, 0.{west} 0.1, 0.{west} 0)")
    };
    let (first, second, wide) = (square(0, 1), square(2, 3), square(0, 3));
    let around = "(-0.1 -0.1, 0.4 -0.1, 0.4 0.2, -0.1 0.2, -0.1 -0.1)";
    let twice = first.replace("0.0 0)", &first[1..]);
    // In squares of 0.1°, and whether the first square is inside.
    for (wkt, squares, has_first) in [
        (format!("POLYGON ({around}, {first})"), 14.0, false),
        (format!("POLYGON ({first}, {around})"), 14.0, false),
        (format!("POLYGON ({around}, {first}, {wide})"), 12.0, false),
        (format!("POLYGON ({first}, {second})"), 2.0, true),
        (format!("POLYGON ({twice})"), 1.0, true),
        (format!("MULTIPOLYGON (({around}, {wide}), ({first}))"), 13.0, true),
    ] {
        let polygons = Boundary::read("f", wkt.as_bytes()).unwrap().polygons;
        let projection = Projection::about(0.0, 0.1);
        let region = Region::project(&polygons, &projection);
        assert_near(&[region.area_m2], &[squares * 11_131.95 * 11_057.43], 1e-4, 0.0);
        assert_eq!(region.contains(projection.to_plane([0.05, 0.05])), has_first, "{wkt}");
    }
}

#[test]
fn a_cap_or_a_belt_may_go_round_a_pole() {
    // Half a degree of the meridian at a pole is 55.847 km.
    let cap_km2 = PI * 55.847f64.powi(2);
    for (ring, share, latitude) in [
        ("-180 89.5, 180 89.5, 180 90, -180 90, -180 89.5", 1.0, 90.0),
        ("0 -89.5, 120 -89.5, -120 -89.5, 0 -89.5", 1.0, -90.0),
        ("-180 89.5, -60 89.5, 60 89.5, 180 89.5, -180 89.5", 1.0, 90.0),
        ("-180 -90, -180 -89.5, 0 -89.5, 180 -89.5, 180 -90, -180 -90", 1.0, -90.0),
        ("0 89.5, 360 89.5, 360 89.75, 0 89.75, 0 89.5", 0.75, 90.0),
    ] {
        let area = format!("region of {:.0} km²", share * cap_km2);
        let outcome = region(format!("POLYGON (({ring}))")).ok().says(&[&area]);
        assert_near(&platform(&outcome)[..1], &[latitude], 0.0, 1e-3);
        assert!(!outcome.err.contains("repaired"), "{}", outcome.err);
    }
}

#[test]
fn a_region_may_be_cut_at_the_180th_meridian_or_not() {
    for wkt in [
        "POLYGON ((179.9 0, -179.9 0, -179.9 0.1, 179.9 0.1, 179.9 0))",
        "POLYGON ((179.9 0, 180.1 0, 180.1 0.1, 179.9 0.1, 179.9 0))",
        "POLYGON ((179.9 0, 180 0, -180 0, -179.9 0, -179.9 0.1, -180 0.1, 180 0.1, 179.9 0.1))",
        "MULTIPOLYGON (((179.9 0, 180 0, 180 0.1, 179.9 0.1)), ((-180 0, -179.9 0, -179.9 0.1, -180 0.1)))",
    ] {
        let outcome = region(wkt).ok().says(&["region of 246 km²"]);
        assert_near(&platform(&outcome).map(f64::abs), &[0.05, 180.0], 0.0, 1e-4);
    }
}

#[test]
fn what_is_no_polygon_is_left_out_and_counted() {
    region(case("boundary-with-centre.geojson")).ok().says(&["759 km²", "left out 1 point"]);
    let lines = r#"{"type":"Feature","geometry":null}
        {"type":"LineString","coordinates":[[8,47],[9,47]]}
        {"type":"Polygon","coordinates":[[[8,47],[8.3,47],[8.3,47.3],[8,47.3]]]}"#;
    region(lines).ok().says(&["759 km²", "left out 1 line and 1 empty feature"]);
    region(case("multipoint.geojson")).refused(&["feature 0", "a polygon is needed"]);
}

#[test]
fn an_old_datum_is_shifted_and_an_unknown_system_is_refused() {
    let sirgas = String::from_utf8(case("crs-4674.geojson")).unwrap();
    region(&sirgas).ok().says(&["4674 is taken as WGS 84", "1067 km²"]);
    region(sirgas.replace("4674", "1234")).refused(&["1234", "EPSG:4326"]);
    let old = sirgas.replace(r#""name": "urn:ogc:def:crs:EPSG::4674""#, r#""code": 4277"#);
    region(old).ok().says(&["converted from EPSG:4277"]);
    region(case("region-ed50.parquet")).ok().says(&["EPSG:4230", "grid of shifts"]);
    // ESRI's WKT has no shift, and this datum has the ellipsoid of WGS 84 but lies 225 m from it.
    let vietnam = r#"{"type": "Polygon", "coordinates": [[[108, 17], [108.2, 17], [108.2, 17.2], [108, 17.2]]],
        "crs": "GEOGCS[\"GCS_VN_2000\",DATUM[\"D_Vietnam_2000\",SPHEROID[\"WGS_1984\",6378137.0,298.257223563]],PRIMEM[\"Greenwich\",0.0],UNIT[\"Degree\",0.0174532925199433]]"}"#;
    let corner = Boundary::read("f", vietnam.as_bytes()).unwrap().polygons[0][0][0];
    assert_near(&corner, &[108.001831, 16.998980], 0.0, 1e-5);
}

#[test]
fn wkt_and_wkb_give_the_same_polygon_alone_or_in_a_table() {
    let ring: [[f64; 2]; 5] = [[8.0, 47.0], [8.3, 47.0], [8.3, 47.3], [8.0, 47.3], [8.0, 47.0]];
    let big_endian: String = ring.as_flattened().iter().map(|x| hex(&x.to_be_bytes())).collect();
    let with_z = ring.map(|[x, y]| [x, y, 5.0].map(|value| hex(&value.to_le_bytes())).concat());
    let texts = [
        BOX.to_lowercase().replace(", ", ",\r\n"),
        format!("# a box\nSRID=4326;{BOX};\n"),
        "POLYGON Z ((8 47 1, 8.3 47 1, 8.3 47.3 1, 8 47.3 1, 8 47 1))".into(),
        "POLYGON((8 47 1,8.3 47 1,8.3 47.3 1,8 47.3 1,8 47 1))".into(),
        format!("GEOMETRYCOLLECTION (POINT (8 47), {BOX})\nPOLYGON EMPTY"),
        format!("\"{BOX}\""),
        format!("WKT\n{BOX}\n"),
        format!("WKT,name\n\"{BOX}\",a\n,b\n"),
        format!("Districts\n\nname;centre;shape\na;POINT (8 47);{BOX}\nb;;NULL\n"),
        format!("id\tgeom\n1\tSRID=4258;{BOX}\n"),
        format!("WKT,name\n\"{}\",a\n", BOX.replace(", ", &format!(",{}", " ".repeat(50_000)))),
        format!("00000000030000000100000005{big_endian}"),
        format!("id,geom\n1,01030000A0E61000000100000005000000{}", with_z.concat()),
        format!("01EB0300000100000005000000{}", with_z.concat()),
    ];
    let files = texts.map(String::into_bytes).into_iter().chain([case("region.parquet")]);
    for (index, file) in files.enumerate() {
        let read = Boundary::read("f", &file).unwrap_or_else(|error| panic!("{index}: {error}"));
        assert_eq!(read.polygons, [[ring]], "{index}");
    }
    region(case("region.parquet")).ok().says(&["`outline`", "left out 1 empty feature", "759 km²"]);
}

#[test]
fn a_damaged_or_doubtful_geometry_is_refused_by_its_line() {
    region(format!("{BOX}\nPOLYGON ((8 47, 8.3 47, 8.3")).refused(&["f:2", "not valid WKT"]);
    region(format!("id,wkt\n1,\"{BOX}\"\n2,unknown\n")).refused(&["f:3", "`unknown`"]);
    region(format!("a;b\n{BOX};{BOX}\n")).refused(&["columns 1 and 2 both hold polygons"]);
    region("POLYGON ((4e5 5e6, 5e5 5e6, 5e5 6e6, 4e5 5e6))").refused(&["longitude", "EPSG:4326"]);
    region("POLYGON ((8 47, 8 47, 8 47, 8 47))").refused(&["no area"]);
    region("GEOMETRYCOLLECTION (".repeat(10_000)).refused(&["nested too deeply"]);
    region("0103000000FFFFFFFFFFFFFFFF").refused(&["cut short"]);
    region("lat,lon\n47,8\n").refused(&["there is no polygon"]);
}

#[test]
fn a_format_that_is_not_read_or_is_cut_short_is_named() {
    let late_type = format!(r#"{{"arcs":[{}[0]],"type":"Topology"}}"#, "[0],".repeat(5000));
    for (bytes, format, cure) in [
        (&case("region.topojson")[..], "TopoJSON", "ogr2ogr"),
        (late_type.as_bytes(), "TopoJSON", "ogr2ogr"),
        (&case("places.gpx"), "GPX", "waypoints"),
        (b"\0\0\x27\x0a\0\0\0\0", "shapefile", "damaged"),
        (b"SQLite format 3\0", "GeoPackage", "damaged"),
        (b"PK\x03\x04\x14\0towns.SHP", "zip archive", "damaged"),
        (b"\n<!DOCTYPE html><html>", "web page", "raw file"),
    ] {
        region(bytes).refused(&[format, cure]);
        places(bytes, "").refused(&[format, cure]);
    }
}

#[test]
fn a_feature_has_its_population_once() {
    let people = |name: &str, population| {
        let options = PlaceOptions { needs_population: true, population, ..Default::default() };
        Places::read(name, &case(name), &options).unwrap().points.population.unwrap()
    };
    let third = 1000.0 / 3.0;
    assert_eq!(people("multipoint.geojson", None), [third, third, third, 1000.0]);
    assert_eq!(people("null-geometry.geojson", None), [1000.0, 1000.0]);
    assert_eq!(people("latest-pop.geojson", Some("latest_pop")), [1000.0, 10.0]);
    places(case("null-geometry.geojson"), "")
        .ok()
        .says(&["2 places", "left out 1 feature with no geometry (number 1)"]);
}

#[test]
fn a_point_stands_where_its_geometry_says() {
    let file = br#"{"type":"Feature","geometry":{"type":"Point","coordinates":[8,47]},
        "properties":{"lat_dir":"S","lon_min":30,"LAT":1,"geo_lon":2,"X":3,"wkt":"POINT (4 5)"}}"#;
    let points = Places::read("f", file, &PlaceOptions::default()).unwrap().points;
    assert_eq!((points.latitude_deg, points.longitude_deg), (Some(vec![47.0]), Some(vec![8.0])));
}

#[test]
fn a_place_far_from_all_the_others_is_named() {
    const FAR: &str = "far from all the other places";
    places(case("null-island.csv"), "").says(&[FAR, "data row 3 (`C` at 0, 0)"]);
    places(case("null-island.csv"), "users.radius_km=60").says(&["data row 3 (`C` at 0, 0)"]);
    places("lat,lon\n0,0\n47,8\n0,0\n", "").says(&[FAR, "data row 1 ", "data row 3 "]);
    places("lat,lon\n47.1,8.1\n47.2,-8.3\n47,8\n", "").says(&[FAR, "data row 2 (at 47.2, -8.3)"]);
    let elsewhere = "platform.latitude_deg=47 platform.longitude_deg=8 users.radius_km=60";
    for outcome in [
        places(case("null-island.csv"), elsewhere),
        places("lat,lon\n0,0\n0.1,0.2\n-0.2,0.1\n", ""),
        places("lat,lon\n47,8\n47.001,8\n47.5,8.5\n", ""),
    ] {
        assert!(!outcome.ok().err.contains(FAR));
    }
}
