//! `haps plan`.

use serde_json::Value;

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
    assert_near(&shares, &[served as f64 / 4000.0, 1.0], 0.0, 1e-9);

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
    lab.write("taken/plan.html", "mine");
    for (line, words) in [
        ("towns.csv --active 0", &["--active cannot be 0", "percentage"][..]),
        ("towns.csv --down -1", &["--down cannot be -1"]),
        ("towns.csv --share 101", &["--share cannot be 101"]),
        ("towns.csv --platforms 0,1", &["--platforms cannot be 0"]),
        ("towns.csv --share 90 --platforms 1", &["cannot be used with"]),
        ("towns.csv --around 46.5,7.5", &["--radius"]),
        ("towns.csv --around -120,7.5 --radius 5", &["the latitude first"]),
        ("towns.csv --active 0.001", &["is not one user"]),
        ("towns.csv platform.count=2", &["a plan sets platform.count itself", "--platforms"]),
        ("plane.csv", &["no latitudes and longitudes", "--around"]),
        ("towns.csv --out taken", &["plan.html"]),
    ] {
        lab.haps(&format!("plan {line}")).refused(words);
    }
    assert_eq!(lab.text("taken/plan.html"), "mine");
}
