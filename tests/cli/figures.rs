//! The paper's figures, its claims, the drawn channels and the report.

use std::process::Command;

use crate::support::{Lab, Outcome, repository};

const FAILING: [&str; 8] = [
    "conserves-energy",
    "narrow-peaks-at-32",
    "raa-near",
    "narrow-at-64",
    "narrow-cells",
    "homogeneity-falls",
    "achievable",
    "selection-optimal",
];

#[test]
fn all_36_panels_are_drawn_once_and_the_claims_judged_from_them() {
    let lab = Lab::new();
    let mut panels = 0;
    for name in (4..=16).map(|number| format!("fig{number:02}")) {
        let ran = lab.haps(&format!("run {name} --json")).ok().ran();
        assert!(name != "fig14" || ran.is_empty(), "{ran}");
        let file = |ending: &str| lab.path(&format!("data/out/{name}/{name}.{ending}"));
        for (ending, start) in [("png", &b"\x89PNG"[..]), ("svg", b"<svg"), ("pdf", b"%PDF")] {
            let bytes = std::fs::read(file(ending)).unwrap();
            assert!(bytes.starts_with(start) && bytes.len() < 3_000_000, "{name}.{ending}");
        }
        panels += std::fs::read_to_string(file("svg")).unwrap().matches("<clipPath").count();
        let drawn_at = file("png").metadata().unwrap().modified().unwrap();
        assert!(
            !lab.haps(&format!("run {name}"))
                .ok()
                .says(&["plot       cached"])
                .err
                .contains(" ran")
        );
        assert_eq!(file("png").metadata().unwrap().modified().unwrap(), drawn_at);
    }
    assert_eq!(panels, 36);

    let claims = lab.haps("claims --json").ok().json();
    assert_eq!(claims.as_array().unwrap().len(), 23);
    for claim in claims.as_array().unwrap() {
        let expected = match claim["id"].as_str().unwrap() {
            "haa-uniform" | "radius" | "haa-best-fair" => "partly",
            id if FAILING.contains(&id) => "fails",
            _ => "holds",
        };
        assert_eq!(claim["verdict"], expected, "{claim}");
        assert!(
            claim["measured"].as_str().unwrap().contains(char::is_numeric)
                && claim["rule"].is_string()
        );
    }
}

#[test]
fn drawn_channels_agree_with_ricean_and_not_with_closed_form() {
    let lab = Lab::new();
    for case in lab
        .haps("validate --json --out out users.count=36 --draws 600")
        .ok()
        .json()
        .as_array()
        .unwrap()
    {
        assert!(
            (0.6..1.4).contains(&case["rms_errors"].as_f64().unwrap())
                && case["worst_errors"].as_f64().unwrap() < 4.5,
            "{case}"
        );
        assert!(case["ergodic_gbps"].as_f64() > case["ricean_gbps"].as_f64());
    }
    let [drawn, error, formula] = ["sinr_drawn", "sinr_drawn_error", "sinr_closed_form"]
        .map(|column| lab.column("validation", column));
    assert!(
        (0..72).filter(|&user| (drawn[user] - formula[user]).abs() > 5.0 * error[user]).count()
            > 36
    );
}

#[test]
fn users_text_stays_text_in_pictures_pages_and_csv() {
    let lab = Lab::new();
    lab.write("u.csv", "name,x_km,y_km\n<b>&x,1,2\n=1+1,-9,9\n-2,9,9\n@a,9,-9");
    lab.write("s.toml", "title = \"<script>\\u0001\\\"a\\\" & b</script>\"\nusers.file = \"u.csv\"\n[[case]]\nname = \"+<i>\"");
    lab.haps("run s.toml --out out").ok();
    lab.haps("report s.toml --out out").ok().says(&["the elements do not fit"]);
    let (svg, html) = (lab.text("out/s.svg"), lab.text("out/report.html"));
    assert!(
        svg.contains("&lt;b&gt;&amp;x")
            && html.contains("+&lt;i&gt;")
            && html.contains("data:image/svg+xml")
    );
    for page in [svg, html] {
        assert!(
            page.contains("&lt;script&gt;")
                && !["<script", "<b>", "<i>", "\u{1}"].iter().any(|markup| page.contains(markup))
        );
    }
    assert!(lab.text("out/summary.csv").contains("\n'+<i>,"));
    let rows = lab.haps("show out/users.parquet --csv").ok().out;
    assert!(
        rows.contains(",-9000.0,9000.0,'=1+1\n")
            && rows.contains(",'-2\n")
            && rows.contains(",'@a\n"),
        "{rows}"
    );
    assert_eq!(lab.table("users").texts("name").unwrap()[1], "=1+1");
}

#[test]
fn make_has_a_target_for_each_figure_and_passes_settings_on() {
    let make = |arguments: &[&str]| {
        Outcome::of(
            Command::new("make")
                .args(arguments)
                .env_remove("MAKEFLAGS")
                .current_dir(repository("")),
        )
        .ok()
        .out
    };
    assert_eq!(make(&["-n", "figures"]).matches(" run pipelines/fig").count(), 13);
    assert!(
        make(&["-n", "fig13", "SET=a=1 b=[2,3]"])
            .contains("fig13.toml --set 'a=1' --set 'b=[2,3]'")
    );
    assert!(
        ["fig04", "claims", "towns", "bench"].iter().all(|target| make(&["help"]).contains(target))
    );
}

#[test]
fn drawn_channels_are_cached_until_a_setting_or_their_number_changes() {
    let lab = Lab::new();
    let draw = |more: &str| lab.haps(&format!("validate --json users.count=4 {more}")).ok().json();
    let entries = || lab.files("data/cache/measured").len() / 2;
    let first = draw("--draws 20");
    assert_eq!((draw("--draws 20"), entries()), (first.clone(), 2));
    assert_eq!(draw("--draws 20 --no-cache"), first);
    // No table of the grid depends on the seed, but its draws do.
    assert_ne!(draw("--draws 20 seed=2")[0], first[0]);
    assert_ne!(draw("--draws 21")[0], first[0]);
    lab.haps("cache prune").ok();
    assert_eq!(entries(), 0);
}
