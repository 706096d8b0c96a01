//! Every word of a header counts: it is applied, or it changes nothing, or the file is refused.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use haps_inputs::{Layout, Mask, MeasuredPattern, PlaceOptions, Places, read_polygons};
use haps_source::{MAX_FILE_BYTES, Result};
use haps_tables::Points;
use zip::{ZipWriter, write::SimpleFileOptions};

fn places(bytes: impl AsRef<[u8]>, options: PlaceOptions) -> Result<Points> {
    Ok(Places::read("f", bytes.as_ref(), &PlaceOptions { section: "users", ..options })?.points)
}

#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn one_position_in_many_forms() {
    for text in [
        "decimalLatitude,decimalLongitude\n-0.51,-64.26",
        "GEOID\tINTPTLAT20\tINTPTLONG  \n1\t-0.51\t-064.26",
        "\"LatD\", \"LatM\", \"LatS\", \"NS\", \"LonD\", \"LonM\", \"LonS\", \"EW\"\n0, 30, 36, \"S\", 64, 15, 36, \"W\"",
        "lat_d,lat_m,lat_s,long_d,long_m,long_s\n-0,30,36,-64,15,36",
        "lat_degrees,lat_minutes,lat_direction,lon_degrees,lon_minutes,lon_direction\n0,30.6,S,64,15.6,West",
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n-0,30,36,-64,15,36",
        "Latitude,min,sec,Longitude,min,sec\n-0,30,36,-64,15,36",
        "lat,N/S,lon,E/W\n0.51,S,64.26,W",
        "lat,,lon,,name\n0.51,S,64.26,W,a",
        "lat_s,lon_w\n0.51,64.26",
        "Latitud Sur,Longitud Oeste\n0.51,64.26 W",
        "latitude,longitude\ndegrees_north,degrees_east\n-0.51,-64.26\n1,1",
        "latitudeE7,longitudeE7\n-5100000,-642600000",
        "lat_min,lat_max,lat,lon_min,lon_max,lon\n-1,0,-0.51,-65,-64,-64.26",
        "Towns with latitude, longitude and size\nlat,lon,size\n-0.51,-64.26,1",
        "id,Location\n1,POINT Z (-64.26 -0.51 9)",
        "WKT\nPOINT (-64.26 -0.51)",
    ] {
        let points = places(text, PlaceOptions::default()).unwrap();
        let found = [points.latitude_deg.unwrap()[0], points.longitude_deg.unwrap()[0]];
        assert!((found[0] + 0.51).abs() + (found[1] + 64.26).abs() < 1e-9, "{text}: {found:?}");
    }
}

#[test]
fn doubtful_positions_are_refused() {
    for (text, words) in [
        ("lat_err,lon_err\n1,2", "no column holds"),
        ("lat,lon (°W)\n1,-2", "the name says west"),
        ("lat,lon (+W/-E)\n1,2", "not understood"),
        ("lat_gon,lon_gon\n1,2", "not understood"),
        ("lat,capital,lon\n1,S,2", "may hold the hemisphere"),
        ("lat,NS,lon\n-1,N,2", "says not"),
        ("lat,lon,lon_dir\n1,2,O", "E or W"),
        ("lat_deg,lat_min,lon\n1,61,2", "0 to 60"),
        ("lat_deg,lat_sec,lon\n1,6,2", "no column of minutes"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4", "could both be"),
        ("A,47.1,8.1\nB,47.2,8.3", "users.longitude_column to the column's number"),
    ] {
        refused(places(text, PlaceOptions::default()), words);
    }
}

#[test]
fn columns_by_number_keep_the_first_row_unless_it_is_a_header() {
    let options = PlaceOptions { latitude: Some("2"), longitude: Some("3"), ..Default::default() };
    for text in ["A,2,3\nB,4,5", "# towns\nA 2 3\nB 4 5", "a;b;c\nA;2;3\nB;4;5"] {
        assert_eq!(places(text, options).unwrap().latitude_deg.unwrap(), [2.0, 4.0], "{text}");
    }
}

#[test]
fn populations_and_demands_in_their_units() {
    let people = |names: &str, cells: &str| {
        let options = PlaceOptions { needs_population: true, ..Default::default() };
        places(format!("lat;lon;{names}\n1.5;2;{cells}"), options).map(|p| p.population.unwrap()[0])
    };
    for (names, cells) in [
        ("pop_rank;pop_density;POP2000", "1;2;2500"),
        ("Total population (thousands)", "2.5"),
        ("Population ('000)", "2.500"),
        ("pop 2020 in 1,000s", "2.5"),
        ("pop_millions", "0.0025"),
        ("Einwohner", "2.500\n1;2;3.300.000"),
    ] {
        assert_eq!(people(names, cells).unwrap(), 2500.0, "{names}");
    }
    refused(people("pop_rank", "1"), "no column holds the population");
    refused(people("population per km2", "1"), "no column holds the population");
    refused(people("pop (mil)", "1"), "in doubt");
    refused(people("pop (10,000)", "1"), "in doubt");

    let demand = |name: &str| {
        let options = PlaceOptions { needs_demand: true, ..Default::default() };
        places(format!("lat,lon,{name}\n1,2,2"), options).map(|p| p.demand_mbps.unwrap()[0])
    };
    for (name, mbps) in [
        ("Demand (Gbit/s)", 2e3),
        ("demand [kb/s]", 2e-3),
        ("demand_bps", 2e-6),
        ("DemandMbps", 2.0),
    ] {
        assert_eq!(demand(name).unwrap(), mbps, "{name}");
    }
    for name in ["demand (MB/s)", "demand_gb_month", "demand (bit/s/Hz)", "demand_furlongs"] {
        refused(demand(name), "in doubt");
    }
}

#[test]
fn a_feature_shares_its_people_among_its_points() {
    let text = "wkt,pop\n\"MULTIPOINT (1 2, 3 4)\",10\n,7\nPOINT (5 6),3";
    let points = places(text, PlaceOptions { needs_population: true, ..Default::default() });
    assert_eq!(points.unwrap().population.unwrap(), [5.0, 5.0, 3.0]);
}

#[test]
fn lengths_with_a_unit_come_before_a_column_of_points() {
    let points = places("x_km,y_km,geometry\n1,2,POINT (1 2)", PlaceOptions::default()).unwrap();
    assert_eq!((points.xy(0), points.latitude_deg), ([1e3, 2e3], None));
}

#[test]
fn a_layout_has_one_clear_unit() {
    let read = |text: &str| Layout::read("f", text.as_bytes()).map(|l| l.elements.position_m);
    for (text, x_m) in [
        ("x_ft,y_ft\n10,0", 3.048),
        ("Positions in centimetres\nx,y\n50,0", 0.5),
        ("# spacing 75 mm\nx,y\n2,0", 2.0),
        ("x,y,unit\n500,0,mm", 0.5),
        ("x,y\nmm,mm\n500,0\n0,0", 0.5),
        ("x,y\n# 1,0\n2,0", 2.0),
    ] {
        assert_eq!(read(text).unwrap()[0][0], x_m, "{text}");
    }
    refused(read("# in wavelengths\nx,y\n1,0"), "in doubt");
    refused(read("x_mm,y_mm,z\n1,0,5"), "`z` has no unit");
    refused(read("x,y,z_offset\n1,0,5"), "heights");
    refused(read("x,y,z,tilt\n1,0,5,9"), "face");
    refused(read("1,0,0\n2,0.5,0\n3,1,0"), "no header");
}

#[test]
fn a_mask_is_converted_or_refused() {
    let read = |name: &str| Mask::read("f", format!("elevation;{name}\n0;-150").as_bytes());
    for (name, expected) in [
        ("PFD dB(W/(m^2 MHz))", -150.0),
        ("pfd (dBm/m²/MHz)", -180.0),
        ("pfd_dbw_m2_4khz", -150.0 + 10.0 * 250f64.log10()),
        ("limit dBW/m2/kHz", -120.0),
        ("pfd_per_hz (dBW/m2/Hz)", -90.0),
    ] {
        assert_eq!(read(name).unwrap().curve.at(0.0), expected, "{name}");
    }
    for name in ["pfd (W/m2)", "limit dBuV/m", "pfd 2100 MHz", "pfd per 0.1 MHz"] {
        refused(read(name), "not understood");
    }
    refused(read("max_eirp"), "not the columns of a mask");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_reader_unpacks_gzip() {
    Layout::read("f", &gzip(b"x,y\n1,2")).unwrap();
    Mask::read("f", &gzip(b"elevation,pfd\n0,-120")).unwrap();
    MeasuredPattern::read("f", &gzip(b"angle_deg,gain_dbi\n0,7\n60,1")).unwrap();
    read_polygons("f", &gzip(br#"{"type":"Polygon","coordinates":[[[0,0],[0,1],[1,1],[0,0]]]}"#))
        .unwrap();
    let packed = gzip(b"lat,lon\n1,2");
    refused(places(&packed[..packed.len() - 5], PlaceOptions::default()), "cut short");
}

#[test]
fn the_size_limit_counts_unpacked_bytes() {
    let (megabyte, count) = (vec![b' '; 1 << 20], (MAX_FILE_BYTES >> 20) as usize + 1);
    refused(places(gzip(&megabyte).repeat(count), PlaceOptions::default()), "limit of 256");
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("xl/workbook.xml", SimpleFileOptions::default()).unwrap();
    (0..count).for_each(|_| archive.write_all(&megabyte).unwrap());
    let workbook = archive.finish().unwrap().into_inner();
    refused(places(workbook, PlaceOptions::default()), "limit of 256");
}
