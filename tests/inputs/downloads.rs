//! Terrain, people and tracks in the forms in which they are downloaded.

use crate::support::{Lab, Outcome, assert_near, hgt, repository};

const SMALL: &str =
    "array.elements=20 selection.elements_per_user=2 study=coverage terminal.height_m=0";
const ALPS: &str = "46.55,8.55\n46.52,8.58\n";

/// Users at these `rows` of latitude and longitude.
fn attempt(lab: &Lab, keys: &str, rows: &str) -> Outcome {
    lab.write("users.csv", format!("lat,lon\n{rows}"));
    lab.attempt(&format!("{SMALL} users.file=users.csv terrain.file={keys}"))
}

fn stand_at(lab: &Lab, heights_m: &[f64]) {
    assert_near(&lab.column("users", "z_m"), heights_m, 0.0, 0.1);
}

/// An ASCII grid of cells of 0.1°, with its south-west corner at `[west, south]`.
fn grid([west, south]: [f64; 2], rows: &[&str]) -> String {
    let (columns, cells) = (rows[0].split(' ').count(), rows.join("\n"));
    format!(
        "ncols {columns}\nnrows {}\nxllcorner {west}\nyllcorner {south}\ncellsize 0.1\n{cells}\n",
        rows.len()
    )
}

#[test]
fn heights_are_in_metres_in_any_unit_system_and_packing() {
    let files = [
        "feet.tif",
        "void-untagged.tif",
        "void-at-edge.tif",
        "ASTGTMV003_N46E008.zip",
        "utm0.tif",
        "utm1.tif",
    ];
    let lab = Lab::with(&files);
    lab.write("skadi/N46/N46E008.hgt", hgt(|_, _| 1500));
    lab.write("bare.asc", grid([8.5, 46.5], &["4000"]));
    for (keys, height_m) in [
        ("feet.tif", 1219.2),
        ("bare.asc", 4000.0),
        ("bare.asc terrain.unit=ft", 1219.2),
        ("void-untagged.tif", 1500.0),
        ("void-at-edge.tif", 3000.0),
        ("ASTGTMV003_N46E008.zip", 1500.0),
        ("skadi", 1500.0),
    ] {
        let outcome = attempt(&lab, keys, ALPS).ok();
        assert_eq!(outcome.err.contains("has no data"), keys.starts_with("void"), "{keys}");
        stand_at(&lab, &[height_m; 2]);
    }
    attempt(&lab, r#"["utm0.tif","utm1.tif"]"#, "46.47527,11.73848\n46.51734,11.67254\n").ok();
    stand_at(&lab, &[1500.0; 2]);
}

#[test]
fn projected_terrain_has_its_summit_where_proj_has() {
    let lab = Lab::with(&["r-british.tif"]);
    attempt(&lab, "r-british.tif", "52.584303,-1.964535\n").ok();
    assert_near(&lab.column("users", "z_m"), &[600.0], 0.0, 2.0);
    // From the north-west, that summit is in the way.
    let from = "r-british.tif platform.latitude_deg=51.6 platform.longitude_deg=-0.3";
    attempt(&lab, from, "52.5933,-1.9793\n").ok();
    assert!(lab.column("rates", "terrain_loss_db")[0] > 20.0);
}

#[test]
fn a_folders_other_rasters_are_no_heights() {
    let lab = Lab::new();
    let level = |value: &str| grid([8.4, 46.4], &[[value; 3].join(" ").as_str(); 3]);
    lab.write("project/dem.asc", level("1500"));
    for other in ["che_ppp_2020", "Copernicus_DSM_N46_WBM", "dem_slope"] {
        lab.write(&format!("project/{other}.asc"), level("12"));
    }
    attempt(&lab, "project", ALPS).ok().says(&["passed over", "che_ppp_2020"]);
    stand_at(&lab, &[1500.0; 2]);
    lab.write("project/a.asc", level("12"));
    attempt(&lab, "project", ALPS).refused(&["a.asc", "dem.asc", "12 m", "1500 m"]);
    attempt(&lab, r#"["project/dem.asc","project/a.asc"]"#, ALPS).ok().says(&["the first counts"]);
    stand_at(&lab, &[1500.0; 2]);
}

#[test]
fn the_seas_bed_is_at_0_and_the_dead_seas_shore_is_not() {
    let lab = Lab::new();
    let shore = ["-300 -300 10 10"; 3];
    lab.write("coast.asc", grid([-17.0, 32.6], &shore));
    lab.write("deep.asc", grid([-17.0, 32.6], &["-2000 -300 10 10"; 3]));
    lab.write("dead-sea.asc", grid([35.4, 31.4], &["-700 -300 10 10"; 3]));
    lab.write("polder.asc", grid([-17.0, 32.6], &["-4 -4 10 10"; 3]));
    for (keys, rows, heights_m, is_a_guess) in [
        ("coast.asc", "32.75,-16.85\n32.75,-16.8\n", [0.0, 5.0], true),
        ("coast.asc terrain.below_sea=sea", "32.75,-16.85\n32.75,-16.8\n", [0.0, 5.0], false),
        (
            "coast.asc terrain.below_sea=land",
            "32.75,-16.85\n32.75,-16.8\n",
            [-300.0, -145.0],
            false,
        ),
        ("deep.asc", "32.75,-16.85\n32.75,-16.8\n", [0.0, 5.0], false),
        ("polder.asc", "32.75,-16.85\n32.75,-16.8\n", [-4.0, 3.0], false),
        ("dead-sea.asc", "31.55,35.55\n31.55,35.45\n", [-300.0, -450.0], false),
    ] {
        assert_eq!(
            attempt(&lab, keys, rows).ok().err.contains("terrain.below_sea"),
            is_a_guess,
            "{keys}"
        );
        stand_at(&lab, &heights_m);
    }
}

#[test]
fn a_seam_is_interpolated_and_a_missing_tile_is_named() {
    let lab = Lab::new();
    lab.write("two/west.asc", grid([7.8, 46.4], &["100 200"; 2]));
    lab.write("two/east.asc", grid([8.0, 46.4], &["600 700"; 2]));
    attempt(&lab, "two", "46.5,7.975\n46.5,8\n46.5,8.025\n").ok().warns_of_nothing_about("terrain");
    stand_at(&lab, &[300.0, 400.0, 500.0]);
    attempt(
        &lab,
        "two/west.asc platform.latitude_deg=46.5 platform.longitude_deg=8.6",
        "46.5,7.9\n",
    )
    .ok()
    .says(&["the paths of 100.0% of the people cross", "N46E008"]);
}

#[test]
fn what_is_not_read_is_named() {
    let lab = Lab::with(&["terrarium.tif", "n46.dt0.gz", "dem-as-people.tif"]);
    lab.write("all.vrt", "<VRTDataset rasterXSize=\"1\"></VRTDataset>");
    lab.write("nasadem/n46e008.hgts", [0; 100]);
    for (file, words) in [
        ("terrarium.tif", "coded as colours"),
        ("n46.dt0.gz", "gdal_translate /vsigzip/n46.dt0.gz"),
        ("all.vrt", "virtual raster"),
        ("nasadem", "NASADEM_HGT"),
    ] {
        attempt(&lab, file, ALPS).refused(&[words]);
    }
    assert_eq!(
        lab.haps("inspect dem-as-people.tif --json --no-plot").ok().json()["kind"],
        "terrain"
    );
    lab.write("glider.igc", "AXXX001\nHFDTE010625\nB1000004630000N00830000EA1800018050\n");
    lab.attempt("flight.file=glider.igc").refused(&["IGC"]);
    lab.write("cst.txt", "Alpha [deg.]  Epsi. [deg.]  Abs(Dir.)[dBi   ]\n-----\n0 0 3\n0 5 2\n");
    lab.attempt("element.file=cst.txt").refused(&["alpha and epsilon", "spherical"]);
    for remark in ["x and y are divided by lambda", "normalised to λ", "x/λ and y/λ"] {
        lab.write("layout.csv", format!("# {remark}\nx,y\n0,0\n0.5,0\n"));
        lab.attempt("array.file=layout.csv").refused(&["array.unit"]);
    }
}

#[test]
fn tracks_fleets_and_tables_mean_what_their_files_say() {
    let lab = Lab::with(&["scaled.ict", "missing.ict", "wgs.iwg1"]);
    let cells = (0..9).map(|cell| {
        format!(
            "{:.6},{:.6},1000\n",
            18.004_167 + f64::from(cell / 3) / 120.0,
            59.304_167 + f64::from(cell % 3) / 120.0
        )
    });
    lab.write("swe_pd_2020.csv", "lon,lat,pop\n".to_owned() + &cells.collect::<String>());
    lab.write("fleet.csv", "lat,lon,altitude\n46.5,8.4,19.5 km\n46.6,8.7,FL600\n");
    lab.write(
        "sites.csv",
        "Site,Lat,Lon\nA,46.9,9\nB,46.2,8.1\n,,\n* As filed, in 2020,\nSource: the licensee\n",
    );
    for (line, fact, expected) in [
        ("scaled.ict", "roll_deg", "[3.0,3.0]"),
        ("missing.ict", "rows", "7"),
        ("wgs.iwg1", "altitude_m", "[19050.0,19050.0]"),
        ("fleet.csv", "altitude_m", "[18288.0,19500.0]"),
        ("sites.csv", "places", "2"),
        // Nine cells of 30″ at 59.3° N have 0.4406 km² each.
        ("swe_pd_2020.csv users.density=true", "people", "3966.0"),
    ] {
        let found = lab.haps(&format!("inspect {line} --json --no-plot")).ok().json();
        assert_eq!(found[fact].to_string(), expected, "{line}");
    }
    lab.haps("inspect swe_pd_2020.csv --no-plot").ok().says(&["users.density"]);
    // A last place that lacks its position is no footnote.
    lab.write("sites.csv", "Site,Lat,Lon\nA,46.9,9\nB,,\n");
    lab.attempt("users.file=sites.csv").refused(&["sites.csv:3"]);
}

#[test]
fn a_receiver_has_its_own_limit_and_its_gain_in_dbd() {
    let lab = Lab::new();
    let keys = "array.elements=60 selection.elements_per_user=6 users.count=4 victims.file=v.csv victims.limit_db=50";
    lab.write("v.csv", "x_km,y_km,gain_dbi\n20,0,2.15\n-9,9,2.15\n");
    lab.run(keys);
    let free_db = lab.column("victims", "i_over_n_db");
    lab.write(
        "v.csv",
        format!("x_km,y_km,gain_dbd,limit_db\n20,0,0,{}\n-9,9,0,\n", free_db[0] - 10.0),
    );
    lab.run(keys).says(&["exceeds its limit_db by 10.0 dB"]);
    assert_near(&lab.column("victims", "i_over_n_db"), &free_db, 0.0, 1e-9);
    lab.run(&format!("{keys} victims.enforce=true")).warns_of_nothing_about("exceeds");
    assert_near(&lab.column("victims", "i_over_n_db")[..1], &[free_db[0] - 10.0], 0.0, 0.01);
    assert_near(&lab.column("victims", "limit_db"), &[free_db[0] - 10.0, 50.0], 0.0, 1e-9);
}

#[test]
fn a_tilde_is_the_home_folder() {
    let lab = Lab::new();
    lab.write("home/x.csv", std::fs::read(repository("tests/cases/twelve.csv")).unwrap());
    lab.write("own/study.toml", "users.file = \"~/x.csv\"");
    for line in ["users.file=~/x.csv --out=~/first", "own/study.toml --out ~/second"] {
        Outcome::of(lab.command(&format!("run --no-plot {line}")).env("HOME", lab.path("home")))
            .ok();
    }
    assert!(
        lab.path("home/first/rates.parquet").exists()
            && lab.path("home/second/rates.parquet").exists()
    );
}
