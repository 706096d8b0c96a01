//! Users who are drawn as a share of the people.

use crate::support::{Lab, assert_near};

const DRAWN: &str =
    "array.elements=20 selection.elements_per_user=2 study=coverage users.layout=population";

#[test]
fn a_user_stands_anywhere_in_its_cell_however_the_raster_is_merged() {
    let lab = Lab::new();
    lab.write(
        "people.asc",
        "ncols 2\nnrows 1\nxllcorner 5\nyllcorner 52\ncellsize 0.1\n30000 10004\n",
    );
    let keys = format!("{DRAWN} users.file=people.asc users.active_fraction=0.05");
    lab.run(&format!("{keys} users.max_cells=1")).says(&["merges nothing"]);
    let merged = lab.column("users", "longitude_deg");
    lab.run(&keys);
    let (east, north) = (lab.column("users", "longitude_deg"), lab.column("users", "latitude_deg"));
    assert_eq!((east.len(), &east), (2000, &merged));
    assert!(
        east.iter().all(|deg| (5.0..=5.2).contains(deg))
            && north.iter().all(|deg| (52.0..=52.1).contains(deg))
    );
    let below =
        |all: &[f64], deg: f64| all.iter().filter(|&&own| own < deg).count() as f64 / 2000.0;
    assert_near(
        &[below(&east, 5.02), below(&east, 5.1), below(&north, 52.02)],
        &[0.15, 0.75, 0.2],
        0.0,
        0.03,
    );

    lab.attempt(&format!("{keys} users.count=5")).refused(&["no case uses users.count"]);
    lab.attempt(&format!("{keys} users.spread_km=2")).refused(&["anywhere in its cell"]);
    lab.attempt(&format!("{keys} users.people_per_km2=9")).refused(&["is for places"]);
    lab.attempt(&format!("{keys} users.active_fraction=1e-6")).refused(&["is not one user"]);
}

#[test]
fn a_towns_disc_grows_with_its_people() {
    let lab = Lab::new();
    lab.write("towns.csv", "x_km,y_km,population\n-20,0,78540\n20,0,12566\n");
    lab.run(&format!(
        "{DRAWN} users.file=towns.csv users.active_fraction=0.02 users.people_per_km2=1000"
    ));
    let users: Vec<(f64, f64)> =
        lab.column("users", "x_m").into_iter().zip(lab.column("users", "y_m")).collect();
    let radius_m = |x_m: f64| {
        users.iter().map(|(x, y)| (x - x_m).hypot(*y)).filter(|&far| far < 2e4).fold(0.0, f64::max)
    };
    assert_near(&[radius_m(-2e4), radius_m(2e4)], &[5000.0, 2000.0], 0.02, 0.0);
}
