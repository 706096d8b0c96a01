//! Shards, and the script that submits them. `make test-slurm` runs it on a real Slurm.

use crate::support::{Lab, Outcome, assert_same};

const SWEEP: &str = "users.count = 9\npower.solver = \"paper\"\n[sweep]\n\"users.drops\" = [1, 7]\n\"platform.power_dbm\" = [10, 50]";

#[test]
fn shards_then_a_gathering_run_equal_one_run() {
    for (keep, shards) in [("all", 3), ("results", 3), ("all", 20)] {
        let lab = Lab::new();
        lab.write("s.toml", SWEEP);
        lab.haps(&format!("run s.toml --keep {keep} --no-cache --no-plot --out one")).ok();
        (0..shards).for_each(|shard| {
            drop(lab.run(&format!("s.toml --keep {keep} --shard {shard}/{shards}")))
        });
        assert!(!lab.path("out").exists());
        assert_eq!(lab.run(&format!("s.toml --keep {keep}")).says(&["paper's"]).ran(), "aggregate");
        assert_same(&lab.tables("one"), &lab.tables("out"));
    }
}

#[test]
fn a_plain_run_computes_what_a_lost_shard_left() {
    let lab = Lab::new();
    let settings = "users.drops=6 users.count=3 selection.elements_per_user=4 pfd.enabled=true";
    lab.haps(&format!("run {settings} --no-cache --no-plot --out one")).ok();
    [0, 2].iter().for_each(|shard| drop(lab.run(&format!("{settings} --shard {shard}/3"))));
    assert!(
        lab.haps(&format!("submit {settings} --shards 3 --dry-run"))
            .ok()
            .out
            .contains("--array=1 ")
    );
    assert!(lab.run(settings).out.contains("some of its drops"));
    assert_same(&lab.tables("one"), &lab.tables("out"));
    assert!(
        !lab.haps(&format!("submit {settings} --shards 3 --dry-run")).ok().out.contains("--array")
    );
}

/// Stands in for sbatch: it notes its options, and runs each task of the script at once.
#[cfg(unix)]
const SBATCH: &str = r#"#!/bin/sh
printf '%s\n' "$@" >> options.txt
cat > job.sh
case "$*" in *--array=0-1*) tasks="0 1" ;; *) tasks=0 ;; esac
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task sh job.sh >&2 || exit; done
echo "41;cluster"
"#;

#[cfg(unix)]
#[test]
fn submit_quotes_what_it_is_given_and_passes_options_on() {
    use std::os::unix::fs::PermissionsExt;

    let lab = Lab::new();
    let odd = "it's $(touch x) `touch y`; \"z\"";
    lab.write(&format!("{odd}.toml"), SWEEP);
    lab.write("bin/sbatch", SBATCH);
    std::fs::set_permissions(lab.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = lab.command("submit --shards 2 --no-plot --threads 1");
    command.args([
        &format!("{odd}.toml"),
        "--out",
        odd,
        "--set",
        &format!("title={odd}"),
        "--",
        "--time=5",
        "--comment",
        odd,
    ]);
    let path = format!("{}:/usr/bin:/bin", lab.path("bin").display());
    assert!(Outcome::of(command.env("PATH", path)).ok().out.contains("job array 41"));
    assert!(lab.text("job.sh").contains(" --threads=1 "));
    let options = lab.text("options.txt");
    assert!(
        options.contains("--dependency=afterok:41\n")
            && options.matches(&format!("--time=5\n--comment\n{odd}\n")).count() == 2,
        "{options}"
    );
    assert_eq!(lab.text(&format!("{odd}/summary.csv")).lines().count(), 5);
    assert!(!lab.path("x").exists() && !lab.path("y").exists());
    assert_eq!(
        Outcome::of(command.env("PATH", lab.path("nowhere"))).says(&["sbatch was not found"]).code,
        Some(1)
    );
}
