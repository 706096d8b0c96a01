//! `haps plan`.

use serde_json::Value;
use tiff::tags::Tag;

use crate::support::{Lab, assert_near, hgt};

const SMALL: &str =
    "array.elements=400 array.radius_m=1 selection.elements_per_user=60 users.drops=1";

/// Two towns 40 km apart, each in a trench 2 km wide and 3 km deep, which one platform cannot both see into.
fn trenches() -> Lab {
    let lab = Lab::new();
    lab.write("towns.csv", "name,lat,lon,population\n<script>West</script>,46.5,7.25,3000\n\"East & \"\"Co\"\"\",46.5,7.75,1000\n");
    lab.write(
        "srtm/N46E007.hgt",
        hgt(
            |column, _| {
                if column.abs_diff(300) < 16 || column.abs_diff(900) < 16 { 0 } else { 3000 }
            },
        ),
    );
    lab
}

/// GeoJSON of boxes from 46° to 47° N, each with its properties and its two longitudes.
fn boxes(all: &[(&str, [f64; 2])]) -> String {
    let feature = |(properties, [west, east]): &(&str, [f64; 2])| {
        format!(
            r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{{"type":"Polygon","coordinates":[[[{west},46],[{east},46],[{east},47],[{west},47],[{west},46]]]}}}}"#
        )
    };
    format!(
        r#"{{"type":"FeatureCollection","features":[{}]}}"#,
        Vec::from_iter(all.iter().map(feature)).join(",")
    )
}

fn plan(lab: &Lab, more: &str) -> crate::support::Outcome {
    lab.haps(&format!(
        "plan towns.csv --terrain srtm --active 1 --down 1 --up 0.1 --out plan {SMALL} {more}"
    ))
}

#[test]
fn platforms_are_placed_with_the_terrain_in_view_and_plan_toml_repeats_them() {
    let lab = trenches();
    let answer = plan(&lab, "--platforms 2,1 --json").ok().json();
    let fleets = answer["fleets"].as_array().unwrap();
    assert_eq!((answer["people"].as_u64(), fleets.len()), (Some(4000), 2));
    let counts = |fleet: &Value| {
        let [hidden, weak, crowded] =
            ["hidden", "weak", "crowded"].map(|cause| fleet["unserved"][cause].as_u64().unwrap());
        [fleet["people_served"].as_u64().unwrap(), hidden, weak, crowded]
    };
    let [served, hidden, ..] = counts(&fleets[0]);
    assert!(served > 2400 && hidden > 400 && served + hidden == 4000, "{answer}");
    assert_eq!(counts(&fleets[1]), [4000, 0, 0, 0]);
    let longitudes = |fleet: &Value| {
        fleet["positions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|at| at[1].as_f64().unwrap())
            .collect::<Vec<_>>()
    };
    assert_near(
        &[longitudes(&fleets[0]), longitudes(&fleets[1])].concat(),
        &[7.25, 7.25, 7.75],
        0.0,
        0.05,
    );

    // From another folder, and with nothing cached.
    lab.write("elsewhere/plan.toml", lab.text("plan/plan.toml"));
    let again = lab.run("elsewhere/plan.toml --no-cache").json();
    let shares = [0, 1].map(|case| again["summary"][case]["target_met_fraction"].as_f64().unwrap());
    for (share, fleet) in shares.iter().zip(fleets) {
        let [low, high] = [0, 1].map(|end| fleet["interval"][end].as_f64().unwrap());
        assert!((low - 0.5..=high + 0.5).contains(&(4000.0 * share)), "{share} {fleet}");
    }

    let features: Value = serde_json::from_str(&lab.text("plan/plan.geojson")).unwrap();
    let count = |kind: &str| {
        features["features"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|feature| feature["properties"]["kind"] == kind)
            .count()
    };
    assert_eq!([count("platform"), count("user")], [2, 40]);
}

#[test]
fn drops_that_are_pooled_in_parts_are_those_of_one_run() {
    let lab = trenches();
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,0\n90,0");
    lab.write("dish.csv", "lat,lon\n46.9,7.5");
    let limits = "pfd.mask=mask.csv victims.file=dish.csv victims.limit_db=60";
    // A proposal is judged on 5 drops of 160 users, and then run on the other two.
    for (cache, more) in [("--no-cache", ""), ("", ""), ("", ""), ("", limits)] {
        let options = format!("--active 4 --down 8 --platforms 1 --out plan {cache} {more}");
        lab.haps(&format!("plan towns.csv --terrain srtm {options} {SMALL} users.drops=7")).ok();
        let features: Value = serde_json::from_str(&lab.text("plan/plan.geojson")).unwrap();
        let causes: Vec<&str> = (features["features"].as_array().unwrap().iter())
            .filter(|feature| feature["properties"]["kind"] == "user")
            .map(|user| user["properties"]["cause"].as_str().unwrap_or_default())
            .collect();
        assert!(causes.len() == 7 * 160 && causes[5 * 160..].contains(&"crowded"));
        let share = lab.run(&format!("plan/plan.toml {cache}")).number("target_met_fraction");
        assert_eq!(lab.table("rates").texts("cause").unwrap(), causes);
        let served = causes.iter().filter(|cause| cause.is_empty()).count();
        assert_near(&[share], &[served as f64 / 1120.0], 1e-12, 0.0);
    }
}

#[test]
fn the_page_stands_alone_and_keeps_names_as_text() {
    let lab = trenches();
    let printed = plan(&lab, "--platforms 1 --indoors 10").ok().out;
    let page = lab.text("plan/plan.html");
    assert!(page.contains(&format!("<h1>{}</h1>", printed.lines().next().unwrap())), "{printed}");
    let wanted = [
        "East &amp; &quot;Co&quot;",
        "&lt;script&gt;West",
        "data:image/png",
        "10% of the users are indoors, in traditional",
        "Twice as many people are active: 2%",
        "40% of the users are indoors",
        "The only platform is lost",
        "Each array is 2.0 m across, and had up to",
        "1.35 GB of downloads",
        // The whole of the smaller town, and not those of its users who were drawn.
        "hidden</td><td class=\"number\" dir=\"auto\">1,000</td><td class=\"number\" dir=\"auto\">1,000</td>",
    ];
    for words in wanted {
        assert!(page.contains(words), "{words}");
    }
    assert!(
        !page.contains("<script")
            && !page.contains("http")
            && !page.contains("not computed")
            && page.len() < 5_000_000
    );
}

#[test]
fn a_share_gives_the_fewest_platforms_or_what_binds() {
    let lab = trenches();
    let reached = plan(&lab, "--share 95").ok().out;
    assert!(
        reached
            .starts_with("2 platforms serve 100.0% of 4,000 people with 1 Mbit/s down and 0.1 up"),
        "{reached}"
    );
    assert!(
        reached.contains("may be below 95%") && reached.contains("platform 2 over 46."),
        "{reached}"
    );
    plan(&lab, "--share 95 terminal.power_dbm=-40 --json").ok().says(&["No fleet", "What binds"]);
    let missed = plan(&lab, "--share 95 terminal.power_dbm=-40").ok().out;
    assert!(
        missed.starts_with("No fleet of up to 3 platforms reaches 95%")
            && missed.contains("What binds"),
        "{missed}"
    );
}

#[test]
fn a_question_with_no_answer_is_refused_before_the_work() {
    let lab = trenches();
    lab.write("plane.csv", "x_km,y_km,population\n0,0,5000\n");
    lab.write("world.csv", "lat,lon,population\n38.7,-9.1,1e4\n35.7,139.7,1e4\n-32,115.8,1e4\n");
    lab.write("many.csv", "lat,lon,population\n46,7,1e9\n");
    lab.write("all.json", boxes(&[(r#""a":1,"b":2"#, [7.0, 8.0])]));
    lab.write("taken/plan.html", "mine");
    for (line, words) in [
        ("towns.csv --active 0", &["--active cannot be 0", "percentage"][..]),
        ("towns.csv --down -1", &["--down cannot be -1"]),
        ("towns.csv --share 101", &["--share cannot be 101"]),
        ("towns.csv --platforms 0,1", &["--platforms cannot be 0"]),
        ("towns.csv --share 90 --platforms 1", &["cannot be used with"]),
        ("towns.csv --around 46.5,7.5", &["--radius"]),
        ("towns.csv --around -120,7.5 --radius 5", &["the latitude first"]),
        ("towns.csv --active 0.001", &["is not one user", "raise --active"]),
        ("world.csv", &["from their centre", "--region"]),
        ("towns.csv --density", &["--density", "raster"]),
        ("many.csv", &["of memory", "lower --active"]),
        ("towns.csv --around 0,0 --radius 5", &["km of the centre", "--around"]),
        ("towns.csv --at 46.5,7.5 --platforms 1", &["cannot be used with"]),
        ("towns.csv --at 7.5,146.5", &["the latitude first"]),
        ("towns.csv platform.positions_km=[[0,0]]", &["--at LAT,LON"]),
        ("towns.csv --covered all.json", &["cover all the people"]),
        ("towns.csv --districts all.json", &["--district-name", "`a`, `b`"]),
        ("towns.csv --districts all.json --district-name c", &["no attribute `c`"]),
        ("towns.csv platform.count=2", &["a plan sets platform.count itself", "--platforms"]),
        ("plane.csv", &["no latitudes and longitudes", "--around"]),
        ("towns.csv --out taken", &["plan.html"]),
    ] {
        lab.haps(&format!("plan {line}")).refused(words);
    }
    assert_eq!(lab.text("taken/plan.html"), "mine");
}

#[test]
fn a_given_fleet_counts_every_person_of_every_district_under_any_seed() {
    let lab = trenches();
    lab.write(
        "d.json",
        boxes(&[
            (r#""id":1,"GMDNAME":"=West""#, [7.0, 7.4]),
            (r#""id":2,"GMDNAME":"Empty""#, [7.4, 7.6]),
        ]),
    );
    for seed in 1..3 {
        let answer = plan(&lab, &format!("--at 46.5,7.25 --districts d.json seed={seed} --json"))
            .ok()
            .json();
        assert_near(
            &[0, 1].map(|axis| answer["fleets"][0]["positions"][0][axis].as_f64().unwrap()),
            &[46.5, 7.25],
            0.0,
            1e-5,
        );
        assert_eq!(
            lab.text("plan/districts.csv"),
            "name,people,served,hidden,weak,crowded\n'=West,3000,3000,0,0,0\nEmpty,0,0,0,0,0\n(in no district),1000,0,1000,0,0\n"
        );
        assert_eq!(answer["districts"][2]["hidden"], 1000);
    }
    plan(&lab, "--at 46.5,7.25 --districts d.json --district-name ID").ok();
    assert!(lab.text("plan/districts.csv").contains("\n1,3000,"));
    plan(&lab, "--platforms 1 platform.latitude_deg=46.4 platform.longitude_deg=7.4")
        .ok()
        .says(&["only the origin", "--at"]);
}

#[test]
fn people_who_are_covered_already_are_not_counted_or_drawn() {
    let lab = trenches();
    lab.write("west.json", boxes(&[("", [7.0, 7.4])]));
    let answer = plan(&lab, "--platforms 1 --covered west.json --json")
        .ok()
        .says(&["left out 3000 people"])
        .json();
    assert_eq!([&answer["people"], &answer["fleets"][0]["people_served"]], [1000; 2]);
    lab.run("plan/plan.toml");
    assert!(lab.column("users", "longitude_deg").iter().all(|&east| east > 7.7));
}

#[test]
fn the_geotiff_has_a_lone_users_link_on_empty_ground_too() {
    let lab = Lab::new();
    lab.write("towns.csv", "lat,lon,population\n46.5,7.25,3000\n");
    lab.write("r.json", boxes(&[("", [7.0, 8.0])]));
    lab.haps(&format!(
        "plan towns.csv --region r.json --at 46.5,7.25 --at 46.5,7.75 --out plan {SMALL}"
    ))
    .ok();
    let bytes = std::fs::read(lab.path("plan/plan.tif")).unwrap();
    assert!(
        String::from_utf8_lossy(&bytes).contains(r#"sample="0" role="description">level_dbm<"#)
    );
    let mut image = tiff::decoder::Decoder::new(std::io::Cursor::new(bytes)).unwrap();
    let [side, corner] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag]
        .map(|tag| image.get_tag_f64_vec(tag).unwrap());
    let (columns, tiff::decoder::DecodingResult::F32(values)) =
        (image.dimensions().unwrap().0, image.read_image().unwrap())
    else {
        panic!("the bands are floats")
    };
    let [column, row] = [(7.9 - corner[3]) / side[0], (corner[4] - 46.2) / side[1]].map(f64::floor);
    let cell: Vec<f64> = values[4 * (row * f64::from(columns) + column) as usize..][..4]
        .iter()
        .map(|&own| own.into())
        .collect();
    // The engine gives the same to one user who stands in the middle of that cell.
    lab.write(
        "one.csv",
        format!(
            "lat,lon\n{},{}\n",
            corner[4] - (row + 0.5) * side[1],
            corner[3] + (column + 0.5) * side[0]
        ),
    );
    let alone = format!(
        "preset=buildable link.rate_model=nr {SMALL} users.file=one.csv platform.latitude_deg=46.5 platform.longitude_deg=7.75"
    );
    lab.run(&format!("{alone} service.target_mbps=1 service.uplink_mbps=0.1"));
    let rates = ["rate_bps", "uplink_rate_bps"].map(|column| lab.column("rates", column)[0] / 1e6);
    assert_near(&cell[1..], &[rates[0], rates[1], 1.0], 5e-3, 0.0);
    let [signal, noise_w] = ["signal", "noise_w"].map(|column| lab.column("coupling", column)[0]);
    // 100 W, over the noise of 20 MHz at a figure of 7 dB.
    assert_near(
        &cell[..1],
        &[10.0 * (100.0 * signal / noise_w).log10() - 174.0 + 7.0 + 73.01],
        0.0,
        0.1,
    );
}

#[test]
fn far_cities_are_taken_by_their_size_and_a_broken_limit_is_in_the_answer() {
    let lab = Lab::with(&["australia.csv"]);
    let printed = lab.haps(&format!("plan australia.csv --share 70 --out plan {SMALL}")).ok().out;
    // Sydney, Melbourne and Brisbane have 13,000 of the 17,160 people.
    assert!(
        printed.starts_with("3 platforms serve 75.8%")
            && printed.contains("no smaller fleet that was found"),
        "{printed}"
    );
    lab.write("mask.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-150\n90,-150");
    let printed = lab
        .haps(&format!("plan australia.csv --platforms 1 pfd.mask=mask.csv --out plan {SMALL}"))
        .ok()
        .out;
    assert!(
        printed.lines().next().unwrap().contains("but the power flux density exceeds its mask by"),
        "{printed}"
    );
}
