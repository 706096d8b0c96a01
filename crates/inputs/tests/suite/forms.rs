//! Files as people save them give the clean file's values; doubtful ones are refused by place.

use haps_inputs::{Layout, MeasuredPattern, PlaceOptions, Places, read_mask, read_polygons};

fn places(text: &str) -> haps_source::Result<haps_tables::Points> {
    Ok(Places::read(
        "f",
        text.as_bytes(),
        &PlaceOptions { section: "users", ..Default::default() },
    )?
    .points)
}

#[track_caller]
fn refused<T: std::fmt::Debug>(result: haps_source::Result<T>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn places_in_any_usual_form() {
    let clean = places("name,lat,lon\nLeón,42.5,-5.25\n\"A, B\",-1.5,7").unwrap();
    for form in [
        "\u{feff}NAME;Latitude;LONGITUDE\r\nLeón;42,5;-5,25\r\nA, B;-1,5;7\r\n;;\r\n",
        "Towns: latitude and longitude\n\nlng\tlat\tname\n−5.25\t 42.5 \tLeo\u{301}n \n\n7\t-1.5\tA, B",
        "sep=,\n\"name\", \"lat (deg)\", \"lon (deg)\",\n\"León\", \"42,5\", \"-5,25\",\n \"A, B\" ,-1.5,+7,",
        "name|lat|lon\nLeón|42°30'N|5° 15′ 0″ W\nA, B|S 1:30|7e",
        "# name lat lon\nLeón   42.5N  5.25w\n# a remark\n\"A, B\" 1.5S 7E  ",
    ] {
        assert_eq!(places(form).unwrap(), clean, "{form}");
    }
    assert_eq!(
        places("X (km);Y (km)\n1,5;-2").unwrap(),
        places("x_m,y_m\n\"1,500.0\",-2e3").unwrap()
    );
}

#[test]
fn doubtful_places_are_refused() {
    refused(places("lat,lon\n1,2\n120.5,30"), &["f:3", "`lat`", "swapped"]);
    refused(places("lat,lon\n5W,42N"), &["f:2", "swapped"]);
    refused(places("lat,lon\n-5S,42"), &["both a minus sign"]);
    refused(places("lat,lon\n5°61',42"), &["minutes"]);
    refused(places("lat,lon\n1,\n"), &["f:2", "`lon` is empty"]);
    refused(places("lat,lon\nNaN,1"), &["f:2", "`lat`"]);
    refused(places("x,y\n1,2"), &["f:1", "metres or km", "users.unit"]);
    refused(places("x_m,y_m\n\"1,234\",2"), &["thousands"]);
    refused(places("lat,Latitude,lon\n1,1,2"), &["could both be", "users.latitude_column"]);
    refused(places("a,b\n1,2"), &["`a`, `b`", "longitude"]);
    refused(places("lat,lon,name\n1,2,\"open\n3,4,b"), &["f:2", "quote"]);
    refused(places("lat,lon\n"), &["no rows"]);
    refused(places("name,x_m,y_m\nA,1,2\nB,3,4\nGrand Total,4,6"), &["f:4", "a sum"]);
    // A spreadsheet has made a column break of every decimal comma.
    refused(
        places("AREA,HOJA,LONGITUD,LATITUD,,,\n50,69,0080-3,-5,116,43,39"),
        &["f:2", "`LONGITUD`", "`0080-3`", "decimal comma"],
    );
    refused(places("lat,lon\n43,39,-5,116"), &["do not line up"]);
    refused(places(&format!("{{\"a\":{}", "[".repeat(100_000))), &["recursion limit"]);
    refused(
        read_polygons("f", br#"{"type":"Point","coordinates":[1,2]}"#),
        &["feature 0", "a polygon is needed"],
    );
    refused(
        read_polygons("f", br#"{"type":"Polygon","coordinates":[[[40,120],[41,120],[41,121]]]}"#),
        &["swapped"],
    );
}

#[test]
fn layouts_by_vectors_angles_or_default() {
    let read = |text: &str| Layout::read("f", text.as_bytes());
    let plain = read("Name\tNumber\tE\t   N\t   U\n\nTile1\t0\t-79.5\t  6.25\t 1.5").unwrap();
    assert_eq!(
        (plain.elements.position_of(0), plain.elements.boresight_of(0)),
        ([-79.5, 6.25, 1.5], [0.0, 0.0, -1.0])
    );
    assert!(plain.columns.contains("faces down"));
    for text in [
        "x,y,z,nx,ny,nz\n1,0,0,0,3,-3",
        "x_mm,y_mm,z_mm,theta_deg,phi_deg\n1000,0,0,45,90",
        "east;north;up;Azimuth;Elevation\n1;0;0;0;-45",
    ] {
        let elements = read(text).unwrap().elements;
        let [x, y, z] = elements.boresight_of(0);
        assert!(
            elements.position_of(0)[0] == 1.0
                && x.abs() + (y - 0.5f64.sqrt()).abs() + (y + z).abs() < 1e-12,
            "{text}"
        );
    }
    refused(read("x,y,z,nx,ny\n0,0,0,1,0"), &["none for boresightz"]);
    refused(read("x,y,z,nx,ny,nz\n0,0,0,0,0,0"), &["f:2", "no length"]);
}

#[track_caller]
fn check_pattern(text: &str, format: &str, expected: [f64; 3]) {
    let pattern = MeasuredPattern::read("f", text.as_bytes()).unwrap();
    let [across, along] = pattern.beamwidths_deg();
    let found = [pattern.peak_gain_dbi, across, along];
    assert!(
        pattern.format == format
            && found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9),
        "{found:?}"
    );
}

#[test]
fn msi_files_with_their_quirks() {
    // Both cuts peak away from 0°, and neither reaches the header's gain.
    let cut = |peak: i32, slope: f64| {
        (0..360)
            .map(|a| {
                format!(
                    "{a}.0\t{}\r\n",
                    1.0 + slope * f64::from((a - peak + 180).rem_euclid(360) - 180).abs()
                )
            })
            .collect::<String>()
    };
    let file = |gain: &str| {
        format!(
            "NAME x\r\n{gain}\r\nTILT MECHANICAL\r\nHORIZONTAL\t360\r\n{}VERTICAL 360\r\n{}",
            cut(350, 0.125),
            cut(5, 0.5)
        )
    };
    for gain in ["GAIN 7.85", "GAIN 7.85 dBd", "gain\t  10 DBI", "GAIN (dBi) 10"] {
        check_pattern(&file(gain), "msi", [9.0, 48.0, 12.0]);
    }
    check_pattern(&file("GAIN 7.85").replace('.', ",").to_lowercase(), "msi", [9.0, 48.0, 12.0]);
    let read = |text: &str| MeasuredPattern::read("f", text.as_bytes());
    refused(read(&file("")), &["no GAIN"]);
    refused(
        read(file("GAIN 1").split("300.0\t33").next().unwrap()),
        &["VERTICAL cut has", "cut short"],
    );
}

#[test]
fn cst_and_hfss_exports() {
    // 60° wide in the plane φ = 0, and 120° in the plane φ = 90°.
    let gain = |theta: i32, phi: i32| {
        if theta.abs() > 90 {
            -200.0
        } else {
            7.0 - f64::from(theta.abs()) / if phi % 180 == 90 { 20.0 } else { 10.0 }
        }
    };
    let rows = |thetas: std::ops::RangeInclusive<i32>,
                phis: i32,
                line: &dyn Fn(i32, i32) -> String|
     -> String {
        (0..phis)
            .step_by(30)
            .flat_map(|phi| thetas.clone().step_by(5).map(move |theta| (theta, phi)))
            .map(|(theta, phi)| line(theta, phi))
            .collect()
    };
    let cst = rows(0..=180, 360, &|theta, phi| {
        format!("  {theta}.000   {phi}.000   {:e}   -7e1\n", gain(theta, phi))
    });
    let header =
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Phi  )[dBi   ]  \n-----------\n";
    check_pattern(&format!("{header}{cst}"), "cst", [7.0, 60.0, 120.0]);
    let hfss = rows(-180..=180, 181, &|theta, phi| format!("{phi},{theta},{}\n", gain(theta, phi)));
    check_pattern(
        &format!("Phi[deg],Theta[deg],dB(GainTotal)\n{hfss}"),
        "hfss",
        [7.0, 60.0, 120.0],
    );
    check_pattern("Angle_deg;Gain_dBi\n0;7\n60;1,0", "table", [7.0, 60.0, 60.0]);
    let read = |text: String| MeasuredPattern::read("f", text.as_bytes());
    refused(
        read(format!("{header}{}", cst.lines().take(37 * 7).collect::<Vec<_>>().join("\n"))),
        &["all the way round"],
    );
    refused(
        read(format!("Phi[deg],Theta[deg],dB(GainTotal)\n{hfss}0,5,1")),
        &["second, different gain"],
    );
    refused(read("angle,gain\n0,1\n9,0".into()), &["unit"]);
}

#[test]
fn a_mask_is_joined_by_lines_and_may_step() {
    let mask = read_mask("f", b"elevation_deg,pfd\n5,-120\n25,-110\n25,-100").unwrap();
    assert_eq!(
        [0.0, 15.0, 25.0, 90.0].map(|elevation| mask.at(elevation)),
        [-120.0, -115.0, -110.0, -100.0]
    );
}
