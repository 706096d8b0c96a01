//! Bad settings: exit code 2, the place, the cure, and earlier output left as it was.

use crate::support::{Lab, assert_same};

#[test]
fn bad_settings_are_refused() {
    let lab = Lab::new();
    lab.run("");
    let before = lab.files("out");
    let check = |settings: &str, words: &[&str]| lab.attempt(settings).refused(words);
    check("users.cuont=3", &["--set users.cuont=3", "did you mean `users.count`"]);
    check("power_dbm=3", &["`platform.power_dbm` or `terminal.power_dbm`"]);
    check("element.beamwidth=3", &["`element.beamwidth_deg`"]);
    check("platform.power_dbm=nan", &["platform.power_dbm", "finite"]);
    check("platform.altitude_km=-inf", &["finite"]);
    check("element.beamwidth_deg=181", &["0.5 to 180"]);
    check("users.count=1.5", &["whole number"]);
    check("users.count=[4,9]", &["[sweep]"]);
    check("array.kind=hemisperical", &["did you mean `hemispherical`"]);
    check(
        "selection.elements_per_user=4000",
        &["4000 elements, but the array has 2650", "array.elements"],
    );
    check("selection.elements_per_user=[4,9]", &["2 values", "16 beams"]);
    check("users.layout=grid users.count=10", &["square", "9 or 16"]);
    check(
        "array.kind=rectangular array.radius_m=2",
        &["no case uses array.radius_m", "array.kind is hemispherical"],
    );
    check("study=coverage platform.power_dbm=40", &["no case uses platform.power_dbm"]);
    check("study=coverage power.method=max-min", &["each is on alone"]);
    check("precoding.method=rzf", &["closed-form", "no meaning", "ricean"]);
    check("hardware.phase_bits=2", &["closed-form"]);
    check(
        "selection.max_users_per_element=1 users.count=100",
        &["6400", "2650 elements × 1", "to 3"],
    );
    check("link.model=tr38811 link.carrier_ghz=10", &["link.band"]);
    check("users.file=absent.csv", &["absent.csv", "--set users.file"]);
    check("plot.x=users.cont", &["users.count"]);
    check("--geojson", &["platform.latitude_deg"]);
    check("fig31", &["fig31", "haps list"]);
    check("--shard 2/2", &["I from 0"]);
    assert_same(&before, &lab.files("out"));
}

#[test]
fn only_a_near_name_is_suggested() {
    let lab = Lab::new();
    for far in ["users.colour=2", "snow=3", "link.polarisation=h", "array.kind=banana", "nonsense"]
    {
        let outcome = lab.attempt(far);
        assert!(
            outcome.code == Some(2) && !outcome.err.contains("did you mean"),
            "{}",
            outcome.err
        );
    }
}

#[test]
fn a_pipeline_error_points_at_its_line() {
    let lab = Lab::new();
    let check = |toml: &str, words: &[&str]| {
        lab.write("study.toml", toml);
        lab.attempt("study.toml").refused(words);
    };
    check(
        "\n[selection]\nelements_per_user = 4000",
        &["┌─ study.toml:3:21", "3 │ elements_per_user = 4000", "= lower"],
    );
    check("seed = \"3\"", &["study.toml:1:8", "remove the quotes"]);
    check("beams.targets_km = [[\"1\", \"2\"]]", &["remove the quotes"]);
    check("hardware.failures_known = true", &["only when hardware.failed_fraction is set"]);
    check("hardware.attitude_known = false", &["only when hardware.roll_deg is set"]);
    check("[user]\ncount = 4", &["study.toml:2:1", "users.count"]);
    check("[users]\ncount = 4,5", &["study.toml:2:", "not valid TOML"]);
    check("[sweep]\n\"users.count\" = [4,\n0]", &["study.toml:3:1"]);
    check("[sweep]\n\"users.count\" = []", &["not a list"]);
    check("[sweep]\n\"users.count\" = [4, 4.0]", &["4 twice"]);
    check("users.count = 9\n[sweep]\n\"users.count\" = [4]", &["study.toml:1:", "[sweep] sets it"]);
    check(
        "users.count = 9\n[[case]]\nname = \"a\"\nusers.count = 4",
        &["study.toml:1:", "overrides it"],
    );
    check("[[case]]\nusers.count = 4", &["no name"]);
    check("[[case]]\nname = \"a\"\n[[case]]\nname = \"A\"", &["study.toml:4:", "twice"]);
    for name in ["../x", "/x", "..", "a\\\\b"] {
        check(
            &format!("[[case]]\nname = \"{name}\"\n[[case]]\nname = \"b\""),
            &["study.toml:2:", "case name"],
        );
    }
    assert_eq!(lab.files("").len(), 1);
}

#[test]
fn a_request_that_cannot_fit_is_refused_with_its_figure() {
    let lab = Lab::new();
    lab.attempt("users.count=1000000000").refused(&[
        "1000000000 users",
        "iB of memory",
        "lower users.count",
    ]);
    lab.attempt("study=coverage users.count=1e12").refused(&["memory"]);
    lab.attempt("array.elements=1e12").refused(&["lower array.elements"]);
    let thousand = format!("{:?}", (1..=1000).collect::<Vec<_>>());
    lab.write(
        "s.toml",
        format!(
            "[sweep]\nseed = {thousand}\n\"users.count\" = {thousand}\n\"users.drops\" = {thousand}"
        ),
    );
    lab.attempt("s.toml").refused(&["1000000000 cases", "limit"]);
    assert_eq!(lab.files("").len(), 1);
}

#[test]
fn a_long_or_large_run_says_so_first() {
    let lab = Lab::new();
    let dry = |settings: &str| lab.run(&format!("{settings} --dry-run"));
    dry("users.count=900 users.drops=1000").says(&["note", "hours", "exact"]);
    dry("users.count=900 users.drops=1000 power.solver=lp")
        .says(&["this run will take about", "exact"]);
    dry("study=coverage users.count=40000").says(&["will write up to", "--keep results"]);
    assert!(!dry("study=coverage users.count=40000 --keep results").err.contains("this run"));
    assert_eq!(lab.files("").len(), 0);
    lab.run("users.count=800 array.elements=300 --keep results");
    assert_eq!(lab.table("rates").settings().unwrap()["power.solver"], "exact");
}

#[test]
fn the_papers_solver_warns_of_its_limits_even_from_the_cache() {
    let lab = Lab::new();
    for keep in ["all", "all", "results"] {
        lab.run(&format!(
            "power.solver=paper users.count=1 sinr.model=line-of-sight --keep {keep}"
        ))
        .says(&["above 1500"]);
    }
    lab.run("power.solver=paper platform.power_dbm=10").says(&["over 1%"]);
    let [paper, exact] = ["paper", "exact"]
        .map(|solver| lab.run(&format!("power.solver={solver}")).number("se_min").exp2());
    assert!(paper <= exact && exact - paper < 0.01);
}
