//! `--sweep`.

use crate::support::{Lab, assert_same};

#[test]
fn a_sweep_on_the_command_line_equals_one_in_a_file() {
    let lab = Lab::new();
    lab.write("s.toml", "[sweep]\n\"users.count\" = [4, 9]\n\"array.kind\" = [\"panels\"]");
    lab.haps("run s.toml --no-cache --no-plot --out file").ok();
    lab.run("--sweep=users.count=4,9 --sweep=array.kind=panels");
    assert_same(&lab.tables("file"), &lab.tables("out"));
}

#[test]
fn a_sweep_replaces_the_value_or_the_sweep_in_the_file() {
    for file in [
        "users.count = 16",
        "[sweep]\n\"users.count\" = [1, 16, 25]",
        "[[case]]\nname = \"a\"\nusers.count = 16",
    ] {
        let lab = Lab::new();
        lab.write("s.toml", file);
        lab.run("s.toml --sweep=users.count=4,9");
        assert_eq!(lab.column("summary", "users.count"), [4.0, 9.0], "{file}");
    }
}

#[test]
fn stage_and_validate_take_a_sweep() {
    let lab = Lab::new();
    lab.haps("stage geometry --dir d --sweep=users.count=4,9").ok();
    assert!(lab.path("d/cases/count-9/users.parquet").exists());
    lab.write("s.toml", "");
    lab.haps("validate --draws 10 users.count=4 users.drops=2").ok().says(&["the first drop"]);
    let rows = lab.haps("validate s.toml --draws 10 --json --sweep=users.count=4,9").ok().json();
    assert_eq!(rows.as_array().unwrap().len(), 2);
}

#[test]
fn a_bad_sweep_is_refused_at_its_argument() {
    let lab = Lab::new();
    for (before, sweep, cause) in [
        ("", "users.count", "KEY=A,B,C"),
        ("", "users.cont=4,9", "did you mean `users.count`"),
        ("", "users.count=4,many", "cannot be `many`"),
        ("", "users.count=4,,9", "empty value"),
        ("", "users.count=", "empty value"),
        ("", "users.count=4,4.0", "has 4 twice"),
        ("", "users.count=[4,9]", "no brackets"),
        ("", "users.count=[4,9", "never closed"),
        ("", "title=a,b", "cannot differ between cases"),
        ("", "power.beam_watts=1,2", "no case uses"),
        ("users.count=4", "Users.Count=4,9", "both --set and --sweep"),
        ("--sweep=users.count=1", "users.count=4,9", "swept twice"),
    ] {
        lab.attempt(&format!("{before} --sweep={sweep}"))
            .refused(&[&format!("--sweep {sweep}"), cause]);
    }
}
