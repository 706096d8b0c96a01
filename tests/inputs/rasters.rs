//! Grids of people, as GeoTIFF.

use std::io::Cursor;

use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype::Gray32Float};
use tiff::tags::Tag;

use crate::support::{Lab, assert_near};

const CELLS: &str = "study=cells users.file=p.tif beams.layout=people beams.count=2 array.elements=100 link.earth=sphere";
const GEOGRAPHIC: &[u16] = &[1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326];
const NONE: f32 = -f32::MAX;

/// Cells of 0.01°, from 5° E and 45° N, with a strip for each row.
struct Grid {
    columns: usize,
    values: Vec<f32>,
    corner: [f64; 2],
    step_deg: f64,
    keys: &'static [u16],
    compression: Compression,
}

impl Grid {
    fn of(columns: usize, values: &[f32]) -> Self {
        Self {
            columns,
            values: values.to_vec(),
            corner: [5.0, 45.0],
            step_deg: 0.01,
            keys: GEOGRAPHIC,
            compression: Compression::Uncompressed,
        }
    }

    fn bytes(&self) -> Vec<u8> {
        let mut file = Cursor::new(Vec::new());
        let mut tiff = TiffEncoder::new(&mut file).unwrap().with_compression(self.compression);
        let mut image = tiff
            .new_image::<Gray32Float>(
                self.columns as u32,
                (self.values.len() / self.columns) as u32,
            )
            .unwrap();
        image.rows_per_strip(1).unwrap();
        let tags = image.encoder();
        tags.write_tag(Tag::ModelPixelScaleTag, &[self.step_deg, self.step_deg, 0.0][..]).unwrap();
        tags.write_tag(
            Tag::ModelTiepointTag,
            &[0.0, 0.0, 0.0, self.corner[0], self.corner[1], 0.0][..],
        )
        .unwrap();
        tags.write_tag(Tag::GeoKeyDirectoryTag, self.keys).unwrap();
        tags.write_tag(Tag::GdalNodata, "-3.40282e+38").unwrap();
        image.write_data(&self.values).unwrap();
        file.into_inner()
    }
}

/// `bytes` with another value in the entry of `tag`, which holds one number of the type `kind`.
fn with_tag(mut bytes: Vec<u8>, tag: u16, kind: u8, value: u32) -> Vec<u8> {
    let entry = [&tag.to_le_bytes()[..], &[kind, 0, 1, 0, 0, 0]].concat();
    let at = bytes.windows(8).position(|window| window == entry).unwrap();
    bytes[at + 8..at + 12].copy_from_slice(&value.to_le_bytes());
    bytes
}

#[test]
fn lzw_tiles_that_pass_the_edge_are_read() {
    let lab = Lab::new();
    lab.write("p.tif", include_bytes!("../fixtures/lzw-tiles.tif"));
    let people = |file: &str| {
        lab.run(&format!("{CELLS} users.file={file}"));
        lab.column("users", "population")
    };
    lab.write("strips.tif", include_bytes!("../../data/people.tif"));
    assert_eq!(people("p.tif"), people("strips.tif"));
}

#[test]
fn cells_with_people_become_places_at_their_centres() {
    let lab = Lab::new();
    for compression in
        [Compression::Uncompressed, Compression::Lzw, Compression::Deflate(DeflateLevel::Fast)]
    {
        lab.write(
            "p.tif",
            Grid { compression, ..Grid::of(3, &[10.0, NONE, 0.0, f32::NAN, 2.5, 7.5]) }.bytes(),
        );
        lab.run(CELLS).says(&["3 by 2 cells", "20 people in 3 cells"]);
        assert_eq!(lab.column("users", "population"), [10.0, 2.5, 7.5]);
        assert_near(&lab.column("users", "longitude_deg"), &[5.005, 5.015, 5.025], 0.0, 1e-12);
        assert_near(&lab.column("users", "latitude_deg"), &[44.995, 44.985, 44.985], 0.0, 1e-12);
    }
    let as_points = &[1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2];
    lab.write("p.tif", Grid { keys: as_points, ..Grid::of(1, &[1.0]) }.bytes());
    lab.run(CELLS).says(&["taken as WGS 84"]);
    assert_eq!(lab.column("users", "longitude_deg"), [5.0]);
}

#[test]
fn a_density_is_multiplied_by_the_cells_area() {
    let lab = Lab::new();
    lab.write("density.tif", Grid { corner: [5.0, 45.005], ..Grid::of(1, &[1000.0]) }.bytes());
    lab.run(&format!("{CELLS} users.file=density.tif users.density=true"));
    // At 45°, a degree spans 111.132 km north and 78.847 km east.
    assert_near(&lab.column("users", "population"), &[1000.0 * 1.11132 * 0.78847], 1e-5, 0.0);
    lab.run(&format!("{CELLS} users.file=density.tif")).says(&["users.density = true"]);
    lab.write("u.csv", "x_km,y_km,population\n1,2,3");
    lab.attempt("users.file=u.csv users.density=true").refused(&["for a raster"]);
}

#[test]
fn merging_keeps_the_people_and_their_centre() {
    let lab = Lab::new();
    let values: Vec<f32> = (0..900_u16).map(|cell| f32::from(cell % 7)).collect();
    lab.write("p.tif", Grid::of(30, &values).bytes());
    let moments = |more: &str| {
        lab.run(&format!("{CELLS} {more}"));
        let people = lab.column("users", "population");
        let sum = |column: &str| {
            lab.column("users", column).iter().zip(&people).map(|(at, people)| at * people).sum()
        };
        (people.len(), [people.iter().sum(), sum("longitude_deg"), sum("latitude_deg")])
    };
    let (whole, merged) = (moments(""), moments("users.max_cells=101"));
    assert_eq!((whole.0, merged.0), (771, 100));
    assert_near(&merged.1, &whole.1, 1e-12, 0.0);
}

#[test]
fn only_the_window_is_read() {
    let lab = Lab::new();
    // The last row would be refused.
    lab.write("p.tif", Grid::of(20, &[vec![1.0; 380], vec![-5.0; 20]].concat()).bytes());
    lab.attempt(CELLS).refused(&["row 19", "-5e0", "a_nodata"]);
    lab.write(
        "r.json",
        r#"{"type":"Polygon","coordinates":[[[5,44.95],[5.03,44.95],[5.03,45],[5,45],[5,44.95]]]}"#,
    );
    lab.run(&format!("{CELLS} users.region=r.json users.max_cells=2")).says(&["15 people"]);
    lab.run(&format!(
        "{CELLS} users.radius_km=1.2 platform.latitude_deg=44.955 platform.longitude_deg=5.105"
    ))
    .says(&["5 people"]);
    lab.run(&format!("{CELLS} users.radius_km=1"))
        .says(&["4 people", "latitude 44.90000, longitude 5.10000"]);
    let elsewhere =
        format!("{CELLS} users.radius_km=9 platform.latitude_deg=10 platform.longitude_deg=5");
    lab.attempt(&elsewhere).refused(&["no people in the region", "latitudes 44.80 to 45.00"]);
}

#[test]
fn a_window_may_cross_the_edge_of_a_map_of_the_world() {
    let lab = Lab::new();
    lab.write(
        "p.tif",
        Grid { corner: [-180.0, 0.5], step_deg: 1.0, ..Grid::of(360, &[1.0; 360]) }.bytes(),
    );
    lab.run(&format!("{CELLS} users.radius_km=100 platform.latitude_deg=0 platform.longitude_deg=180 users.max_cells=1")).says(&["2 people"]);
    assert_near(&lab.column("users", "x_m"), &[0.0], 0.0, 1e-3);
}

#[test]
fn an_unplaced_empty_or_damaged_raster_is_refused() {
    let (lab, plain) = (Lab::new(), Grid::of(2, &[1.0; 4]));
    let refused = |bytes: Vec<u8>, words: &[&str]| {
        lab.write("p.tif", bytes);
        lab.attempt(CELLS).refused(words);
    };
    let unknown = &[1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 1234];
    refused(
        Grid { keys: unknown, ..Grid::of(1, &[1.0]) }.bytes(),
        &["EPSG:1234", "gdalwarp", "p.tif"],
    );
    refused(
        Grid { corner: [5e5, 4e6], ..Grid::of(1, &[1.0]) }.bytes(),
        &["off the Earth", "-a_srs"],
    );
    refused(Grid::of(2, &[0.0, NONE]).bytes(), &["no people"]);
    refused(plain.bytes()[..40].to_vec(), &["damaged", "p.tif"]);
    refused(with_tag(plain.bytes(), 262, 3, 0), &["inverted", "MINISBLACK"]);
    lab.write("p.tif", plain.bytes());
    lab.attempt("users.region=p.tif").refused(&["only users.file"]);
    lab.attempt(&format!("{CELLS} users.name_column=name")).refused(&["no columns"]);
}

#[test]
fn a_raster_that_claims_too_many_cells_is_refused_unread() {
    let (lab, mut bytes) =
        (Lab::new(), Grid { step_deg: 1e-5, ..Grid::of(77, &[1.0; 77]) }.bytes());
    // The width, the length and the rows in a strip.
    for tag in [256, 257, 278] {
        bytes = with_tag(bytes, tag, 4, 100_000);
    }
    lab.write("p.tif", bytes);
    lab.attempt(CELLS).refused(&["10000000000 cells", "400000000", "users.region"]);
}

#[test]
fn no_damage_to_a_raster_makes_a_panic() {
    let whole = Grid { compression: Compression::Lzw, ..Grid::of(3, &[1.0; 6]) }.bytes();
    let mut refusals = 0;
    for (at, byte) in (0..whole.len()).flat_map(|at| [0, 1, 127, 255].map(|byte| (at, byte))) {
        let mut bytes = whole.clone();
        bytes[at] = byte;
        let read = haps_inputs::Raster::open("p.tif", &bytes).and_then(|raster| {
            raster.map(|mut raster| raster.read(&haps_inputs::Window::WORLD, true)).transpose()
        });
        match read {
            Ok(Some(cells)) => {
                assert!(cells.points().population.unwrap().iter().all(|people| people.is_finite()))
            }
            _ => refusals += 1,
        }
    }
    assert!(refusals > 100, "{refusals}");
}
