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

/// Stands in for sbatch: it notes its options, refuses an index over 1000, and runs the script at
/// once for each task, or for those in `ONLY`. It answers with `ANSWER`.
#[cfg(unix)]
const SBATCH: &str = r#"#!/bin/sh
printf '%s\n' "$@" >> options.txt
cat > job.sh
tasks=0
for option; do
    case $option in --array=*)
        [ "${option##*[=,-]}" -le 1000 ] || exit
        range=${option#*=}
        tasks=${ONLY:-$(seq "${range%-*}" "${range#*-}")}
    esac
done
case "$*" in *haps-gather*) [ -z "$ONLY" ] || tasks= ;; esac
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task sh job.sh >&2 || exit; done
echo "$ANSWER"
"#;

/// `haps submit`, with the stand-in on its path.
#[cfg(unix)]
fn submit(lab: &Lab, line: &str, answer: &str) -> std::process::Command {
    use std::os::unix::fs::PermissionsExt;

    lab.write("bin/sbatch", SBATCH);
    std::fs::set_permissions(lab.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = lab.command(&format!("submit --no-plot {line}"));
    command.env("PATH", format!("{}:/usr/bin:/bin", lab.path("bin").display()));
    command.env("ANSWER", answer).env("ONLY", "");
    command
}

#[cfg(unix)]
#[test]
fn over_a_thousand_shards_share_the_tasks_of_one_array() {
    let lab = Lab::new();
    let settings = "users.count=1 users.drops=2002";
    let mut command = submit(&lab, &format!("{settings} --shards 2002"), "41");
    Outcome::of(command.env("ONLY", "1 999")).ok().says(&["up to 3 shards in turn"]);
    assert!(lab.text("options.txt").contains("--array=0-999\n"));
    // Those two tasks have made the shards 1, 1001, 2001, 999 and 1999.
    let again = lab.haps(&format!("submit {settings} --shards 2002 --dry-run")).ok().out;
    assert!(again.contains("--array=0,2-998 ") && again.contains("for 1997 of 2002"), "{again}");
}

#[cfg(unix)]
#[test]
fn the_gathering_job_goes_to_the_cluster_of_the_array() {
    for (answer, cluster) in [("41;west", "--clusters=west\n"), ("41", "")] {
        let lab = Lab::new();
        let line = "users.count=4 --shards 1 -- --clusters=east,west";
        Outcome::of(&mut submit(&lab, line, answer)).ok();
        let options = lab.text("options.txt");
        let expected = format!("east,west\n--parsable\n{cluster}--dependency=afterok:41\n");
        assert!(options.contains(&expected), "{options}");
    }
}

#[cfg(unix)]
#[test]
fn submit_passes_a_sweep_on_to_both_jobs() {
    let lab = Lab::new();
    let line = "--sweep=users.count=4,9 --shards 2 --out out";
    Outcome::of(&mut submit(&lab, line, "41")).ok().says(&["power      cached"]);
    assert_eq!(lab.column("summary", "users.count"), [4.0, 9.0]);
}

#[cfg(unix)]
#[test]
fn submit_quotes_what_it_is_given_and_passes_options_on() {
    let lab = Lab::new();
    let odd = "it's $(touch x) `touch y`; \"z\"";
    lab.write(&format!("{odd}.toml"), SWEEP);
    let mut command = submit(&lab, "--shards 2 --threads 1", "41;cluster");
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
    assert!(Outcome::of(&mut command).ok().out.contains("job array 41"));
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

#[cfg(unix)]
#[test]
fn no_array_is_left_without_its_gathering_job() {
    let lab = Lab::new();
    for option in ["--quiet", "-Q", "-HQ", "--test-only", "--test", "-a0-2%1", "--arr=1"] {
        let line = format!("users.count=4 --shards 1 -- {option}");
        Outcome::of(&mut submit(&lab, &line, "41")).refused(&[option]);
    }
    assert!(!lab.path("options.txt").exists());
    Outcome::of(&mut submit(
        &lab,
        "users.drops=3 --shards 3 --throttle 2 --dry-run -- -Aacct",
        "41",
    ))
    .ok();
    assert!(
        lab.haps("submit users.drops=3 --shards 3 --throttle 2 --dry-run")
            .out
            .contains("--array=0-2%2 ")
    );
    // This sbatch takes the array, and refuses the job that gathers.
    let mut command = submit(&lab, "users.count=4 --shards 1", "41");
    lab.write("bin/sbatch", "#!/bin/sh\ncase \"$*\" in *--array*) echo 41 ;; *) exit 1 ;; esac");
    std::fs::copy(lab.path("bin/sbatch"), lab.path("bin/scancel")).unwrap();
    lab.write("bin/scancel", "#!/bin/sh\necho \"$@\" > cancelled.txt");
    assert_eq!(Outcome::of(&mut command).code, Some(1));
    assert_eq!(lab.text("cancelled.txt"), "41\n");
}
