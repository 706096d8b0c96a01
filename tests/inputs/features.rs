//! Shapefiles, GeoPackage and KML; coordinate systems; and people in polygons.
//!
//! The files `f-*` and the projected `r-*` were written by GDAL 3.6 from invented values. Positions are PROJ's.

use haps_inputs::{PlaceOptions, Places};
use serde_json::{Value, json};

use crate::support::{Lab, assert_near, repository, zipped};

const SHAPEFILE: [&str; 5] =
    ["f-tracts.shp", "f-tracts.shx", "f-tracts.dbf", "f-tracts.prj", "f-tracts.cpg"];
const SMALL: &str = "array.elements=20 selection.elements_per_user=2 study=coverage";
/// The two tracts: 0.1° square less a hole of 0.02°, and two of 0.05°.
const TRACTS_KM2: [f64; 2] = [81.24, 42.33];

fn case(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/cases/{name}"))).unwrap()
}

/// A folder with the same two tracts in every form. Returns their files' names.
fn tracts() -> (Lab, [&'static str; 7]) {
    let lab = Lab::with(&[&SHAPEFILE[..], &["f-tracts.kml", "f-tracts.gpkg.gz"]].concat());
    let parts = SHAPEFILE.map(|name| (format!("data/{}", name.to_uppercase()), case(name)));
    lab.write(
        "shp.zip",
        zipped(&parts.each_ref().map(|(name, bytes)| (name.as_str(), &bytes[..]))),
    );
    lab.write(
        "t.kmz",
        zipped(&[("doc.kml", &case("f-tracts.kml")), ("__MACOSX/._doc.kml", b"\0")]),
    );
    lab.write("gpkg.zip", zipped(&[("t.gpkg", &case("f-tracts.gpkg.gz"))]));
    let square = |west: f64, south: f64, side: f64| {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]]
            .map(|[x, y]| [west + side * x, south + side * y])
    };
    let feature = |name: &str, level: u32, pop: u32, polygons: Value| {
        json!({"type": "Feature", "properties": {"name": name, "level": level, "pop": pop},
            "geometry": {"type": "MultiPolygon", "coordinates": polygons}})
    };
    let all = json!({"type": "FeatureCollection", "features": [
        feature("Zürich", 4, 3000, json!([[square(8.0, 46.9, 0.1), square(8.02, 46.92, 0.02)]])),
        feature("Genève", 6, 1000, json!([[square(8.2, 46.9, 0.05)], [square(8.3, 46.9, 0.05)]])),
    ]});
    lab.write(
        "json.zip",
        zipped(&[("t.geojson", all.to_string().as_bytes()), ("meta.json", b"{}")]),
    );
    (
        lab,
        [
            "f-tracts.shp",
            "f-tracts.kml",
            "f-tracts.gpkg.gz",
            "shp.zip",
            "t.kmz",
            "gpkg.zip",
            "json.zip",
        ],
    )
}

fn fact(lab: &Lab, line: &str, name: &str) -> f64 {
    lab.haps(&format!("inspect {line} --json --no-plot")).ok().json()[name].as_f64().unwrap()
}

#[test]
fn every_form_gives_the_same_region_attributes_and_people() {
    let (lab, files) = tracts();
    for file in files {
        assert_near(&[fact(&lab, file, "area_km2")], &[TRACTS_KM2[0] + TRACTS_KM2[1]], 1e-3, 0.0);
        let one = format!("{file} users.region_rows=NAME=genève");
        assert_near(&[fact(&lab, &one, "area_km2")], &TRACTS_KM2[1..], 1e-3, 0.0);
        assert_eq!(fact(&lab, &format!("{file} --as places"), "people"), 4000.0, "{file}");
    }
}

#[test]
fn people_are_spread_evenly_over_their_polygons_and_cut_by_a_region() {
    let (lab, _) = tracts();
    lab.run(&format!("{SMALL} users.file=f-tracts.shp users.layout=population users.count=40000"));
    let [east, north] = ["longitude_deg", "latitude_deg"].map(|name| lab.column("users", name));
    let share = |[west, south, east_end, north_end]: [f64; 4]| {
        let is_inside =
            |(x, y): &(&f64, &f64)| (west..east_end).contains(x) && (south..north_end).contains(y);
        east.iter().zip(&north).filter(is_inside).count() as f64 / 4e4
    };
    // The hole, the gap between the islands, one island, and the half of the first tract that has no hole.
    let boxes = [
        [8.0201, 46.9201, 8.0399, 46.9399],
        [8.2501, 46.0, 8.2999, 48.0],
        [8.3, 46.9, 8.35, 46.95],
        [8.05, 46.9, 8.1, 47.0],
    ];
    assert_eq!([share(boxes[0]), share(boxes[1])], [0.0; 2]);
    assert_near(&[share(boxes[2]), share(boxes[3])], &[0.125, 0.75 * 0.5 / 0.96], 0.0, 0.008);

    lab.write(
        "east.wkt",
        "POLYGON ((8.0713 46.8, 8.19 46.8, 8.19 47.1, 8.0713 47.1, 8.0713 46.8))",
    );
    let in_east = 3000.0 * 0.287 / 0.96;
    for (keys, people) in [
        ("", 4000.0),
        ("users.region=east.wkt", in_east),
        ("users.covered=east.wkt", 4000.0 - in_east),
    ] {
        lab.run(&format!("{SMALL} users.file=f-tracts.shp users.weight=population {keys}"));
        let found = lab.column("users", "population");
        assert_near(
            &[found.iter().sum()],
            &[people],
            0.0,
            if keys.is_empty() { 1e-6 } else { 4.0 },
        );
        assert!(found.len() > 10);
    }
    let as_densities = "f-tracts.shp --as places users.density=true";
    assert_near(
        &[fact(&lab, as_densities, "people")],
        &[3000.0 * TRACTS_KM2[0] + 1000.0 * TRACTS_KM2[1]],
        1e-3,
        0.0,
    );
    lab.run(&format!("{SMALL} users.file=f-tracts.shp"))
        .says(&["each of its 2 polygons counts as one user"]);
    lab.attempt(&format!(
        "{SMALL} users.file=f-tracts.shp users.layout=population users.spread_km=2"
    ))
    .refused(&["fill no disc"]);
}

#[test]
fn polygons_inside_others_are_a_warning() {
    let lab = Lab::new();
    lab.write("p.csv", "pop,wkt\n90,\"POLYGON ((5 45, 5.1 45, 5.1 45.1, 5 45.1))\"\n40,\"POLYGON ((5 45, 5.05 45, 5.05 45.1, 5 45.1))\"\n");
    lab.run(&format!("{SMALL} users.file=p.csv users.weight=population"))
        .says(&["count twice", "users.rows"]);
}

#[test]
fn several_layers_are_refused_with_their_names_and_the_key_that_chooses() {
    let lab = Lab::with(&["f-layers.gpkg.gz"]);
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-130\n90,-100\n");
    let base = "array.elements=20 selection.elements_per_user=2 platform.latitude_deg=45 platform.longitude_deg=5";
    for (keys, key, layer) in [
        ("users.file", "users.layer", "p"),
        ("users.region", "users.region_layer", "A"),
        ("study=footprint users.count=4 beams.file", "beams.layer", "q"),
        ("platform.file", "platform.layer", "p"),
        ("flight.steps=2 flight.file", "flight.layer", "p"),
        ("victims.file", "victims.layer", "p"),
        ("pfd.mask=mask.csv pfd.region", "pfd.region_layer", "b"),
        ("service.target_mbps=1 plot.places", "plot.places_layer", "p"),
    ] {
        let line = format!("{base} {keys}=f-layers.gpkg.gz");
        lab.attempt(&line).refused(&["4 layers", "`a`, `b`, `p`, `q`", key]);
        lab.attempt(&format!("{line} {key}=z")).refused(&["no layer `z`"]);
        lab.run(&format!("{line} {key}={layer}"));
    }
    let placemark = |x: u32| {
        format!("<Placemark><Point><coordinates>{x}, 45, 0</coordinates></Point></Placemark>")
    };
    let folder = |name: &str, x: u32| {
        format!("<Folder><name><![CDATA[{name}]]></name>{}</Folder>", placemark(x))
    };
    lab.write(
        "two.kml",
        format!("<kml><Document>{}{}</Document></kml>", folder("A&B", 5), folder("C", 6)),
    );
    lab.attempt(&format!("{SMALL} users.file=two.kml")).refused(&["`A&B`, `C`", "users.layer"]);
    for (layer, longitudes) in [("C", &[6.0][..]), ("*", &[5.0, 6.0])] {
        lab.run(&format!("{SMALL} users.file=two.kml users.layer={layer}"));
        assert_eq!(lab.column("users", "longitude_deg"), longitudes);
    }
    lab.write("plain.csv", "lat,lon\n45,5\n");
    lab.attempt(&format!("{SMALL} users.file=plain.csv users.layer=a")).refused(&["has no layers"]);
}

#[test]
fn a_shapefiles_other_files_count_for_the_cache_and_a_deleted_row_takes_its_shape() {
    let (lab, _) = tracts();
    let line = format!("{SMALL} users.file=f-tracts.shp users.weight=population");
    let people = || lab.column("users", "population").iter().sum::<f64>().round();
    lab.run(&line);
    assert_eq!(people(), 4000.0);
    let mut table = case("f-tracts.dbf");
    let first_row = usize::from(u16::from_le_bytes([table[8], table[9]]));
    table[first_row] = b'*';
    lab.write("f-tracts.dbf", table);
    lab.run(&line);
    assert_eq!(people(), 1000.0);
    assert!(lab.column("users", "longitude_deg").iter().all(|&east| east > 8.19));
    std::fs::remove_file(lab.path("f-tracts.prj")).unwrap();
    lab.attempt(&line).refused(&["no .prj"]);
}

#[test]
fn an_archive_that_unpacks_beyond_the_limit_is_refused_unread() {
    let mut archive = zipped(&[("big.geojson", b"{}")]);
    let listing = archive.windows(4).position(|start| start == b"PK\x01\x02").unwrap();
    archive[listing + 24..][..4].copy_from_slice(&(1u32 << 30).to_le_bytes());
    let error = haps_inputs::read_polygons("big.zip", &archive).unwrap_err();
    assert!(error.cause().contains("larger than the limit"), "{error}");
}

#[test]
fn positions_are_within_five_metres_of_projs() {
    let greek = r#"PROJCS["Greek_Grid",GEOGCS["GCS_GGRS_1987",DATUM["D_GGRS_1987",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",24.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#;
    let read = |system: &str, at: [f64; 2]| {
        let file = json!({"type": "Point", "crs": system, "coordinates": at}).to_string();
        Places::read_unchecked("f", file.as_bytes(), &PlaceOptions::default())
    };
    for (system, at, [east, north]) in [
        ("EPSG:32632", [450e3, 5200e3], [8.342_918, 46.951_644]),
        ("urn:ogc:def:crs:EPSG::3857", [1e6, 6e6], [8.983_153, 47.353_705]),
        ("EPSG:3035", [4521e3, 3e6], [12.794_578, 50.078_047]),
        ("ESRI:54009", [9e6, 5e6], [107.893_346, 41.894_152]),
        ("EPSG:2056", [2700e3, 1150e3], [8.741_220, 46.493_849]),
        ("EPSG:27700", [400e3, 300e3], [-2.001_433, 52.597_792]),
        ("EPSG:2263", [1e6, 2e5], [-73.943_185, 40.715_616]),
        ("EPSG:28992", [155e3, 400e3], [5.387_201, 51.588_910]),
        ("EPSG:31467", [3500e3, 5500e3], [8.998_964, 49.636_711]),
        (greek, [500e3, 4200e3], [24.001_702, 37.950_185_f64]),
    ] {
        let (Places { points, .. }, cells) = read(system, at).unwrap();
        let across = (points.longitude_deg.unwrap()[0] - east) * north.to_radians().cos();
        let off_m = 111e3 * across.hypot(points.latitude_deg.unwrap()[0] - north);
        assert!(off_m < 5.0 && cells.findings.warnings.is_empty(), "{system}: {off_m}");
    }
    assert!(
        read("EPSG:26717", [5e5, 45e5]).unwrap().1.findings.warnings[0].contains("grid of shifts")
    );
    let of_no_known_datum = greek.replace("GGRS", "X").replace("6378137.0", "6378000.0");
    for system in ["EPSG:99999", "EPSG:4807", &of_no_known_datum] {
        assert!(read(system, [5.0, 45.0]).is_err(), "{system}");
    }
}

#[test]
fn a_projected_raster_keeps_its_people_where_they_are() {
    for (file, fullest) in [
        ("r-mollweide.tif", [107.908_960, 41.880_588]),
        ("r-mercator.tif", [17.988_764, 59.994_439]),
        ("r-own-albers.tif", [-85.324_502, 39.009_963]),
        ("r-british.tif", [-1.964_535, 52.584_303]),
    ] {
        let lab = Lab::with(&[file]);
        lab.write("people.zip", zipped(&[(file, &case(file))]));
        let about =
            format!("platform.latitude_deg={} platform.longitude_deg={}", fullest[1], fullest[0]);
        for (keys, people) in
            [(file.to_owned(), 750.0), (format!("people.zip users.radius_km=0.2 {about}"), 600.0)]
        {
            lab.run(&format!("{SMALL} users.weight=population users.file={keys}"));
            assert_eq!(lab.column("users", "population").iter().sum::<f64>(), people, "{keys}");
            let last = ["longitude_deg", "latitude_deg"]
                .map(|name| *lab.column("users", name).last().unwrap());
            assert_near(&last, &fullest, 0.0, 3e-5);
        }
    }
    // At 60° N, a square kilometre of Web Mercator is a quarter of one on the ground.
    let lab = Lab::with(&["r-mercator.tif"]);
    assert_near(&[fact(&lab, "r-mercator.tif users.density=true", "people")], &[188.0], 0.0, 1.0);
}
