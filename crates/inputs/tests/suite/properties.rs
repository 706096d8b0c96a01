//! Seeded properties of every reader: any bytes give a value or an error, and what is written is
//! read back. `HAPS_FUZZ_ROUNDS=3000000` turns the first into a long fuzzing run.

use std::io::{Cursor, Write, read_to_string};

use haps_inputs::{
    Axis, Kind, Layout, MeasuredPattern, PlaceOptions, Places, Raster, Track, TrackOptions, Window,
    parse_coordinate, read_mask, read_polygons,
};
use haps_numerics::{Purpose, stream};
use haps_scenario::{KEYS, Pipeline, Settings, show_value};
use haps_tables::csv_line;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const SEEDS: &[&str] = &[
    "SRID=4326;MULTIPOLYGON (((0 0, 0 1, 1 1, 0 0)))\nPOINT EMPTY\n",
    "id,wkt\n1,\"POLYGON ((0 0, 0 1, 1 1, 0 0))\"\n2,\n",
    "01030000000100000003000000000000000000F03F000000000000F03F0000000000000040000000000000F03F00000000000000400000000000000040",
    "lat_d,lat_m,lat_s,NS,Lon (°W),\"pop\n('000)\"\n1,2,3,S,4,5\n# a,2,3,N,4,5\n",
    "1\tA\tA\t\t47.1\t8.1\tP\tPPL\tXX\t\t01\t\t\t\t900\t\t400\tUTC\t2020-01-01\n",
    "wkt,pop\n\"MULTIPOINT (1 2, 3 4)\",10\n,7\n",
    "# unit: mm\n0,0\n75,0\n",
    "name,lat,lon,pop\n\"A, \"\"B\"\"\",42°30'1\"N,-5.25,1.200\nC,1,2,3\n",
    "x_km;y_km;population\r\n1,5;-2;1.234,5\r\n",
    "x y z theta phi\n0 0 0 45 90\n1 1e-3 0 0 0\n",
    "e\tn\tu\tnx\tny\tnz\n0\t0\t0\t0\t3\t-3\n",
    "GAIN 3 dBd\nHORIZONTAL 4\n0 0\n90 9\n180 20\n270 9\nVERTICAL 4\n0 0\n90 9\n180 20\n270 9\n",
    "Phi[deg],Theta[deg],dB(GainTotal)\n0,0,3\n0,40,1\n90,40,1\n0,-40,1\n90,-40,1\n0,80,0\n90,80,0\n0,-80,0\n90,-80,0\n",
    "##File Type: Far field\n#Frequency: 2E+09\n#No. of Theta Samples: 2\n#No. of Phi Samples: 1\n# \"Theta\" \"Phi\" \"Gain(Theta)\" \"Gain(Phi)\"\n0 0 3 1\n90 0 -3 -9\n",
    "Theta [deg],GainTotal [] - Freq='2GHz' Phi='0deg',dB20(GainTotal) [] - Freq='2GHz' Phi='90deg'\n0,1,0\n30,0.5,-6\n90,0,-40\n",
    "angle_deg,gain_dbi\n0,7\n60,1\n-60,1\n",
    "elevation,pfd\n0,-120\n25,-110\n",
    "date,time,lat,lon,alt (100 ft),yaw,roll\n31.12.2024,23:59:30,52,5,650,1.5,0.1\n01.01.2025,00:00:30,52,5.02,651,1.6,0\n01.01.2025,00:01:30,0,0,,1.6,0\n",
    "TimeUS,Position,alt_m\n0,\"52,5\",2e4\n60000000,\"52,5.02\",2e4\n99000000,\"52,5.03\",2e4\n",
    "IWG1,20240501T120000+0200,52.0,5.0,20000\nIWG1,20240501T120100+0200,52.0,5.0262,20000\n",
    "ncols 2\nnrows 2\nxllcorner 5\nyllcorner 52\ncellsize 0.01\nNODATA_value -9999\n10 20\n30 -9999\n",
    r#"{"type":"Feature","properties":{"name":"a","pop":1},"geometry":{"type":"MultiPoint","coordinates":[[1,2]]}}"#,
    r#"{"type":"MultiPolygon","coordinates":[[[[0,0],[0,1],[1,1],[0,0]]]]}"#,
    "<kml><Folder><name>a</name><Placemark><ExtendedData><Data name=\"pop\"><value>3</value></Data></ExtendedData><Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 0,1 1,1</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></kml>",
    "SRID=2056;POLYGON ((2600000 1200000, 2610000 1200000, 2600000 1210000))",
    "title='a'\n[users]\ncount=4\n[sweep]\n\"beams.targets_km\"=[[[1,2]]]\n[[case]]\nname='b'\nstudy='cells'\n",
];
const PIECES: [&str; 22] = [
    ",", ";", "\t", " ", "\"", "\n", "\r", "-", "−", ".", "0", "360", "1e308", "-1e-320", "nan",
    "°", "é", "[", "]", "#", "\u{feff}", "PAR1",
];

fn rng(seed: u64) -> ChaCha8Rng {
    stream(seed, Purpose::Users, 0, [0; 2])
}

fn mutated(text: &str, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.random_range(0..5) {
        let start = rng.random_range(0..=bytes.len());
        let end = (start + rng.random_range(0..4)).min(bytes.len());
        let replacement = match rng.random_range(0..5) {
            0 => vec![rng.random()],
            1 => Vec::new(),
            2 => bytes[rng.random_range(0..=start)..end].to_vec(),
            _ => PIECES.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

fn finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Whether a raster's people are finite.
fn people(bytes: &[u8]) -> haps_source::Result<bool> {
    let mut raster =
        Raster::open("FILE", bytes)?.ok_or(haps_source::Error::input("FILE is no raster"))?;
    let points = raster.read(&Window::WORLD, false)?.points();
    Ok([points.population, points.latitude_deg, points.longitude_deg]
        .iter()
        .flatten()
        .all(|all| finite(all)))
}

#[test]
fn a_raster_with_any_damage_gives_finite_people_or_an_error_that_names_the_file() {
    for name in
        ["r-mask", "r-zstd", "r-12bit", "r-esri", "r-two-pages", "r-mollweide", "r-own-albers"]
    {
        let sound = case(&format!("{name}.tif"));
        for (at, byte) in
            (0..sound.len().min(600)).flat_map(|at| [0, 3, 64, 255].map(|byte| (at, byte)))
        {
            let mut bytes = sound.clone();
            bytes[at] = byte;
            assert!(
                people(&bytes).unwrap_or_else(|error| error.to_string().contains("FILE")),
                "{name} {at} {byte}"
            );
        }
    }
}

fn case(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/cases/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Whether `bytes` give finite polygons and places, or errors that name the file; and whether they gave polygons.
fn features_are_sound(bytes: &[u8]) -> (bool, bool) {
    let polygons =
        read_polygons("FILE", bytes).map(|all| finite(all.concat().concat().as_flattened()));
    let options = PlaceOptions { section: "users", needs_population: true, ..Default::default() };
    let places = Places::read("FILE", bytes, &options)
        .map(|found| finite(&found.points.latitude_deg.unwrap()));
    let is_read = polygons.is_ok();
    let is_sound = |outcome: haps_source::Result<bool>| {
        outcome.unwrap_or_else(|error| error.to_string().contains("FILE"))
    };
    ([polygons, places].into_iter().all(is_sound), is_read)
}

#[test]
fn a_shapefile_or_a_geopackage_with_any_damage_gives_finite_values_or_an_error_that_names_the_file()
{
    let package = haps_source::unpacked("f", &case("f-tracts.gpkg.gz")).unwrap().into_owned();
    let mut accepted = [0; 2];
    for seed in 0..1500 {
        let rng = &mut rng(seed);
        let damaged = ["shp", "shx", "dbf", "prj", "cpg"].choose(rng).unwrap();
        let mut damage = |mut bytes: Vec<u8>| {
            let at = rng.random_range(0..bytes.len());
            match rng.random_range(0..8) {
                0 => bytes.truncate(at),
                _ => bytes[at] = *[0, 1, 64, 127, 255].choose(rng).unwrap(),
            }
            bytes
        };
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for part in ["shp", "shx", "dbf", "prj", "cpg"] {
            let (name, options) = (format!("f-tracts.{part}"), SimpleFileOptions::default());
            archive
                .start_file(&name, options.compression_method(CompressionMethod::Stored))
                .unwrap();
            archive
                .write_all(&if part == *damaged { damage(case(&name)) } else { case(&name) })
                .unwrap();
        }
        for (bytes, accepted) in [archive.finish().unwrap().into_inner(), damage(package.clone())]
            .iter()
            .zip(&mut accepted)
        {
            let (is_sound, is_read) = features_are_sound(bytes);
            assert!(is_sound, "seed {seed}");
            *accepted += usize::from(is_read);
        }
    }
    assert!(accepted.iter().all(|count| (300..1500).contains(count)), "{accepted:?}");
}

#[test]
fn any_bytes_give_finite_values_or_an_error_that_names_the_file() {
    let rounds = std::env::var("HAPS_FUZZ_ROUNDS").map_or(9000, |rounds| rounds.parse().unwrap());
    let mut accepted = [0; 8];
    for seed in 0..rounds {
        let rng = &mut rng(seed);
        let bytes = mutated(SEEDS.choose(rng).unwrap(), rng);
        let options = PlaceOptions { needs_population: rng.random(), ..Default::default() };
        let mut flight = TrackOptions::default();
        flight.repair = rng.random();
        let outcomes = [
            Places::read("FILE", &bytes, &options).map(|Places { points, .. }| {
                finite(&[points.x_m, points.latitude_deg.unwrap_or_default()].concat())
            }),
            Layout::read("FILE", &bytes).map(|layout| finite(&layout.elements.boresight.concat())),
            MeasuredPattern::read("FILE", &bytes).map(|pattern| {
                finite(&pattern.beamwidths_deg())
                    && finite(&[
                        pattern.gain_dbi(1.0, 0.0, 0.0),
                        pattern.gain_dbi(0.6, -0.64, 0.48),
                        pattern.gain_dbi(-1.0, 0.0, 0.0),
                        pattern.peak_bearing().off_boresight_deg(),
                    ])
            }),
            Track::read_with("FILE", &bytes, &flight).map(|track| {
                let rises = track.time_s.is_sorted_by(|a, b| a < b) && track.duration_s() > 0.0;
                rises
                    && finite(
                        &[track.time_s, track.altitude_m, track.heading_deg.unwrap_or_default()]
                            .concat(),
                    )
            }),
            Kind::of("FILE", &bytes, None).and_then(|_| people(&bytes)),
            read_mask("FILE", &bytes)
                .map(|mask| finite(&[mask.at(0.0), mask.at(25.0), mask.at(7.5)])),
            read_polygons("FILE", &bytes)
                .map(|polygons| finite(polygons.concat().concat().as_flattened())),
            Pipeline::from_text("FILE", &String::from_utf8_lossy(&bytes), &[])
                .map(|pipeline| !pipeline.cases.is_empty()),
        ];
        for (outcome, accepted) in outcomes.into_iter().zip(&mut accepted) {
            *accepted += usize::from(outcome.is_ok());
            let sound = outcome.unwrap_or_else(|error| {
                error.exit_code() == 2 && error.to_string().contains("FILE")
            });
            assert!(sound, "seed {seed}: {:?}", String::from_utf8_lossy(&bytes));
        }

        let value = mutated(
            ["4", "1.5", "[1,2]", "[[1,2]]", "true", "ricean", "'a'"].choose(rng).unwrap(),
            rng,
        );
        let pair =
            format!("{}={}", KEYS.choose(rng).unwrap().name, String::from_utf8_lossy(&value));
        assert!(
            Settings::with(&[&pair])
                .err()
                .is_none_or(|error| error.exit_code() == 2 && error.to_string().contains("--set")),
            "{pair}"
        );
    }
    assert!(accepted.iter().all(|&count| count > 50), "{accepted:?}");
}

#[test]
fn a_workbook_with_any_damage_gives_finite_values_or_an_error_that_names_the_file() {
    let sound = include_bytes!("../../../../tests/cases/towns.xlsx");
    let mut archive = ZipArchive::new(Cursor::new(sound)).unwrap();
    let mut accepted = 0;
    for seed in 0..1000 {
        let rng = &mut rng(seed);
        // Damage to the packed bytes would only ever fail a checksum.
        let damaged = rng.random_range(0..archive.len());
        let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
        for index in 0..archive.len() {
            let mut part = archive.by_index(index).unwrap();
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            copy.start_file(part.name().unwrap(), options).unwrap();
            let text = read_to_string(&mut part).unwrap();
            copy.write_all(&if index == damaged { mutated(&text, rng) } else { text.into() })
                .unwrap();
        }
        let bytes = copy.finish().unwrap().into_inner();
        match Places::read("FILE", &bytes, &PlaceOptions::default()) {
            Ok(places) => accepted += usize::from(finite(&places.points.latitude_deg.unwrap())),
            Err(error) => assert!(error.to_string().contains("FILE"), "seed {seed}: {error}"),
        }
    }
    assert!((300..1000).contains(&accepted), "{accepted}");
}

#[test]
fn written_places_and_layouts_are_read_back() {
    for seed in 0..500 {
        let rng = &mut rng(seed);
        let name = format!(
            "n{}e",
            (0..4)
                .map(|_| *PIECES.choose(rng).unwrap())
                .filter(|piece| *piece != "\r")
                .collect::<String>()
        );
        let position: [f64; 3] = [(); 3].map(|()| rng.random_range(-9e4..9e4));
        let row = csv_line(
            [(name.clone(), true)]
                .into_iter()
                .chain(position.map(|value| (value.to_string(), false))),
        )
        .unwrap();
        let file = format!("name,x_m,y_m,z_m\n{row}");
        let points = Places::read("f", file.as_bytes(), &PlaceOptions::default()).unwrap().points;
        assert_eq!((points.label(0), points.xy(0)), (name, [position[0], position[1]]));
        assert_eq!(Layout::read("f", file.as_bytes()).unwrap().elements.position_of(0), position);
    }
}

#[test]
fn written_coordinates_and_patterns_are_read_back() {
    for seed in 0..500 {
        let rng = &mut rng(seed);
        let (degrees, minutes, seconds) =
            (rng.random_range(0..180), rng.random_range(0..60), rng.random_range(0.0..60.0));
        let west = -(f64::from(degrees) + f64::from(minutes) / 60.0 + seconds / 3600.0);
        for text in [
            format!("{degrees}°{minutes}'{seconds}\"W"),
            format!("-{degrees} {minutes} {seconds}"),
            west.to_string().replace('.', ","),
        ] {
            assert!(
                (parse_coordinate(&text, Axis::Longitude).unwrap() - west).abs() < 1e-12,
                "{text}"
            );
        }
        let gains: [f64; 2] = [(); 2].map(|()| rng.random_range(-50.0..50.0));
        let pattern = MeasuredPattern::read(
            "f",
            format!("angle_deg,gain_dbi\n0,{}\n90,{}", gains[0], gains[1]).as_bytes(),
        )
        .unwrap();
        assert_eq!([pattern.gain_dbi(1.0, 0.0, 0.0), pattern.gain_dbi(0.0, 1.0, 0.0)], gains);
    }
}

#[test]
fn resolved_settings_are_read_back_through_set() {
    for toml in [
        "",
        "study='footprint'\narray.kind='hybrid'",
        "study='cells'\nlink.model='tr38811'\narray.kind='panels'",
    ] {
        let case = Pipeline::from_text("a", toml, &[]).unwrap().cases.remove(0);
        // With all four of its parameters given, an environment would have no effect.
        let values = case.values.iter().filter(|(key, _)| **key != "link.a");
        let pairs: Vec<String> =
            values.map(|(key, value)| format!("{key}={}", show_value(value))).collect();
        assert_eq!(
            Settings::with(&pairs.iter().map(String::as_str).collect::<Vec<_>>()).unwrap(),
            case.settings
        );
    }
}
