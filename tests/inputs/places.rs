//! Places and regions on the map.

use crate::support::{Lab, assert_near};

#[test]
fn a_spanish_table_is_read_as_it_is_and_weights_the_statistics() {
    let lab = Lab::new();
    let table = b"COD;NOMBRE_ACTUAL;POBLACION_MUNI;POBLACION_CAPITAL;LONGITUD_ETRS89;LATITUD_ETRS89\r\n\
        1;Le\xf3n;9000;1;-5,567;42,599\r\n2;La Ba\xf1eza;1000;1;-5,897;42,298\r\n3;Lejos;5;1;-3,7;40,4\r\n";
    lab.write("es.csv", table);
    let near = "users.file=es.csv users.radius_km=60 platform.latitude_deg=42.6 platform.longitude_deg=-5.6 power.method=equal";
    lab.run(&format!("{near} --geojson")).says(&[
        "latitude from `LATITUD_ETRS89`",
        "windows-1252",
        "left out 1",
    ]);
    assert_eq!(lab.table("rates").texts("name").unwrap(), ["León", "La Bañeza"]);
    let features: serde_json::Value = serde_json::from_str(&lab.text("out/rates.geojson")).unwrap();
    assert_eq!(
        features["features"][1]["geometry"]["coordinates"],
        serde_json::json!([-5.897, 42.298])
    );
    assert_eq!(
        features["features"][1]["properties"]["rate_bps"],
        lab.column("rates", "rate_bps")[1]
    );

    lab.attempt(&format!("{near} users.weight=population")).refused(&[
        "POBLACION_MUNI",
        "POBLACION_CAPITAL",
        "users.population_column",
    ]);
    let mean = lab.run(&format!("{near} users.population_column=poblacion_muni")).number("se_mean");
    let each = lab.column("rates", "spectral_efficiency");
    assert_near(&[mean], &[0.9 * each[0] + 0.1 * each[1]], 1e-12, 0.0);

    lab.run(&format!("{near} users.population_column=POBLACION_MUNI users.layout=population users.count=10 users.drops=200 --keep results"));
    let in_leon =
        lab.table("users").texts("name").unwrap().iter().filter(|name| *name == "León").count();
    assert!((1750..1850).contains(&in_leon), "{in_leon}");
}

#[test]
fn places_keep_their_geodesic_distance_and_azimuth() {
    let lab = Lab::new();
    // Vincenty's own example, as Geoscience Australia gives it: Flinders Peak to Buninyong.
    lab.write("u.csv", "lat,lon\n37°39'10.15610\"S,143°55'35.38390\"E");
    lab.run("users.file=u.csv platform.latitude_deg=-37.951033416667 platform.longitude_deg=144.424867888889");
    let [x, y] = ["x_m", "y_m"].map(|column| lab.column("users", column)[0]);
    assert_near(&[x.hypot(y)], &[54_972.271], 0.0, 0.002);
    assert_near(
        &[x.atan2(y).to_degrees() + 360.0],
        &[306.0 + 52.0 / 60.0 + 5.37 / 3600.0],
        0.0,
        1e-5,
    );
}

#[test]
fn the_meridian_and_the_pole_are_no_edge() {
    let lab = Lab::new();
    lab.write("fiji.csv", "lat,lon\n0,179.9\n0,-179.9");
    lab.run("users.file=fiji.csv");
    assert_near(&lab.column("users", "x_m"), &[-11_131.95, 11_131.95], 0.0, 0.01);
    lab.write("pole.csv", "lat,lon\n89.9,0\n89.9,180");
    lab.run("users.file=pole.csv");
    let [x, y] = ["x_m", "y_m"].map(|column| lab.column("users", column));
    assert_near(&[(x[0] - x[1]).hypot(y[0] - y[1])], &[22_338.8], 0.0, 0.1);
}

#[test]
fn a_region_bounds_drops_grids_and_beams_with_its_holes() {
    let lab = Lab::new();
    let square = |west: f64, east: f64, half: f64| {
        format!(
            "[[{west},-{half}],[{west},{half}],[{east},{half}],[{east},-{half}],[{west},-{half}]]"
        )
    };
    let (outline, hole, island) =
        (square(179.8, -179.8, 0.2), square(179.9, -179.9, 0.1), square(-179.7, -179.6, 0.05));
    lab.write(
        "r.json",
        format!(r#"{{"type":"MultiPolygon","coordinates":[[{outline},{hole}],[{island}]]}}"#),
    );
    for (study, count) in [
        ("study=coverage users.count=900", 900.0),
        ("study=cells users.count=2000 beams.count=30", 2000.0),
    ] {
        // 0.13 square degrees at the equator.
        lab.haps(&format!("run users.region=r.json {study} --out out")).ok().says(&["1600 km²"]);
        let (longitudes, latitudes) =
            (lab.column("rates", "longitude_deg"), lab.column("rates", "latitude_deg"));
        assert_near(&[latitudes.len() as f64], &[count], 0.03, 0.0);
        let reach =
            |(longitude, latitude): (&f64, &f64)| (180.0 - longitude.abs()).max(latitude.abs());
        let reaches: Vec<f64> = longitudes.iter().zip(&latitudes).map(reach).collect();
        assert!(
            reaches
                .iter()
                .all(|reach| (0.0999..0.2001).contains(reach) || (0.2999..0.4001).contains(reach))
        );
        assert_near(
            &[reaches.iter().filter(|&&reach| reach > 0.25).count() as f64 / count],
            &[1.0 / 13.0],
            0.0,
            0.02,
        );
    }
    assert_near(&[lab.column("beams", "x_m").len() as f64], &[30.0], 0.1, 0.0);
}

#[test]
fn geojson_and_parquet_places_give_the_rates_of_csv() {
    let lab = Lab::new();
    lab.write("u.csv", "name,lat,lon\nA,52.1,5.1\nB,52.2,5.3\nC,52.2,5.3");
    let expected = lab.run("users.file=u.csv").says(&["same position", "B and C"]).gbps();
    std::fs::copy(lab.path("out/users.parquet"), lab.path("u.parquet")).unwrap();
    lab.write("u.geojson", r#"{"type":"FeatureCollection","features":[
        {"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Point","coordinates":[5.1,52.1,9]}},
        {"type":"Feature","properties":null,"geometry":{"type":"MultiPoint","coordinates":[[5.3,52.2],[5.3,52.2]]}}]}"#);
    for file in ["u.parquet", "u.geojson"] {
        assert_eq!(lab.run(&format!("users.file={file}")).gbps(), expected);
    }
    assert_eq!(
        lab.run("users.file=u.csv study=cells beams.file=u.geojson").number("unserved_users"),
        0.0
    );
    assert_eq!(lab.column("rates", "beam"), [0.0, 1.0, 1.0]);
    let [efficiency, rates] =
        ["spectral_efficiency", "rate_bps"].map(|column| lab.column("rates", column));
    assert_near(&rates[..2], &[20e6 * efficiency[0], 10e6 * efficiency[1]], 1e-12, 0.0);
}
