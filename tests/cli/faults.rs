//! Things that go wrong around a run. None may lose a file, serve a wrong number or panic.
#![cfg(unix)]

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Duration;

use haps_pipeline::{Cache, Pruning};

use crate::support::{HAPS, Lab, Outcome, assert_same};

const SWEEP: &str =
    "users.drops = 4\n[sweep]\n\"users.count\" = [20, 40, 60]\n\"platform.power_dbm\" = [40, 50]";

fn with_clean_run() -> Lab {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    lab.haps("run s.toml --no-cache --no-plot --out clean").ok();
    lab
}

#[test]
fn a_killed_run_resumes_to_the_same_result() {
    let lab = with_clean_run();
    let start = || {
        lab.command("run s.toml --no-plot --out out")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let mut child = start();
    while !lab.path("data/cache/selection").exists() {
        assert!(child.try_wait().unwrap().is_none_or(|status| status.success()));
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!lab.run("s.toml --dry-run").ran().contains("gain"));
    for delay_ms in (1..120).step_by(4) {
        let mut child = start();
        std::thread::sleep(Duration::from_millis(delay_ms));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    lab.run("s.toml");
    assert_same(&lab.files("clean"), &lab.files("out"));
}

#[test]
fn a_damaged_entry_is_a_miss() {
    let lab = Lab::new();
    lab.haps("run --out out").ok();
    let clean = lab.files("out");
    for (name, bytes) in lab.files("data/cache") {
        let mut flipped = bytes.clone();
        flipped[bytes.len() / 2] ^= 1;
        for damaged in [&flipped[..], &bytes[..bytes.len() / 2]] {
            lab.write(&format!("data/cache/{name}"), damaged);
            std::fs::remove_dir_all(lab.path("out")).unwrap();
            let ran = lab.haps("run --out out --json").ok().ran();
            assert_eq!(ran, name.split('/').next().unwrap().replace("plot", ""));
            assert_same(&clean, &lab.files("out"));
        }
    }
}

#[test]
fn runs_at_once_share_a_cache_and_a_folder() {
    let lab = with_clean_run();
    std::thread::scope(|scope| {
        for out in ["a", "b", "b", "c"] {
            let lab = &lab;
            scope.spawn(move || lab.haps(&format!("run s.toml --no-plot --out {out}")).ok());
        }
    });
    ["a", "b", "c"].iter().for_each(|out| assert_same(&lab.files("clean"), &lab.files(out)));
}

/// A limit on a file's size makes writes fail part way, as a full disk does.
fn with_small_disk(lab: &Lab, arguments: &str) -> Outcome {
    let script =
        format!("trap '' XFSZ; ulimit -f 100; exec \"$0\" run --no-plot --out out {arguments}");
    Outcome::of(Command::new("sh").args(["-c", &script, HAPS]).current_dir(lab.path("")))
}

#[test]
fn a_full_disk_leaves_the_earlier_output() {
    let lab = Lab::new();
    lab.run("seed=2");
    lab.run("");
    let before = lab.files("out");
    // The first fails in the cache, and the second in the output folder.
    for seed in [3, 2] {
        assert_eq!(
            with_small_disk(&lab, &format!("--set seed={seed}"))
                .says(&["cannot write", "free some space"])
                .code,
            Some(1)
        );
        assert_same(&before, &lab.files("out"));
    }
    assert_eq!(lab.run("seed=3").gbps(), lab.run("seed=3 --no-cache").gbps());
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let lab = Lab::new();
    lab.write("file", "mine");
    lab.haps("run --out file/out").refused(&["file/out"]);
    lab.haps("run --cache file --shard 0/2").refused(&["in file/", "a folder is needed"]);
    assert_eq!(lab.text("file"), "mine");
}

#[test]
fn a_cache_that_cannot_be_written_costs_a_warning() {
    let lab = with_clean_run();
    lab.write("file", "mine");
    lab.run("s.toml --cache file").says(&["warning: the cache file cannot be written"]);
    assert_same(&lab.files("clean"), &lab.files("out"));
    lab.haps("run --cache file --out drawn").ok();
    assert!(lab.path("drawn/default.png").exists());
}

#[test]
fn a_cache_on_a_full_disk_costs_a_warning() {
    let lab = with_clean_run();
    // This file system reports no free space, and takes no file.
    lab.run("s.toml --cache /proc/haps").says(&["cannot be written, so this run keeps nothing"]);
    assert_same(&lab.files("clean"), &lab.files("out"));
}

#[test]
fn pruning_beside_a_run_never_fails_it() {
    let lab = with_clean_run();
    let cache = Cache::at(&lab.path("data/cache"));
    std::thread::scope(|scope| {
        let runs = scope.spawn(|| {
            for _ in 0..10 {
                lab.run("s.toml");
                assert_same(&lab.files("clean"), &lab.files("out"));
            }
        });
        let mut removed = 0;
        while !runs.is_finished() {
            removed += cache.prune(Pruning::default()).unwrap().0.entries;
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!(removed > 0);
    });
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let lab = Lab::new();
    lab.run("users.count=100");
    let mut child = lab
        .command("show out/gains.parquet --csv")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn the_users_own_files_in_the_output_folder_are_safe() {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    let mine = [
        "out/notes.txt",
        "out/cases/mine/rates.parquet",
        "out/cases/count-20_power_dbm-40/notes.txt",
    ];
    mine.iter().for_each(|name| lab.write(name, "mine"));
    lab.run("s.toml");
    lab.write("out/users.parquet", "mine");
    let before = lab.files("out");
    lab.attempt("").refused(&["users.parquet is there already", "--out"]);
    assert_same(&before, &lab.files("out"));
    std::fs::remove_file(lab.path("out/users.parquet")).unwrap();
    lab.run("");
    mine.iter().for_each(|name| assert_eq!(lab.text(name), "mine"));
    assert_eq!(lab.files("out/cases").len(), 2);
}
