//! Runs under `ulimit`: one that fits gives its results, and one that does not is refused.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::support::{HAPS, Lab, Outcome};

/// `haps run` on two threads, under `ulimit OPTION` of so many MiB.
fn limited(option: &str, mib: usize, line: &str) -> Outcome {
    limited_in(&Lab::new(), option, mib, line)
}

fn limited_in(lab: &Lab, option: &str, mib: usize, line: &str) -> Outcome {
    let plain = lab.command(&format!("run --no-cache --threads 2 {line}"));
    let script = format!("ulimit {option} {} && exec \"$@\"", mib * 1024);
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &script, "sh", HAPS]).args(plain.get_args()).current_dir(lab.path(""));
    Outcome::of(&mut command)
}

#[test]
fn a_run_too_large_for_a_ulimit_is_refused() {
    for option in ["-v", "-d"] {
        let holder = format!("ulimit {option} leaves");
        limited(option, 1000, "users.count=10000").refused(&[&holder, "users.count"]);
    }
}

#[test]
fn a_sweep_too_long_for_a_ulimit_is_refused() {
    let list = |count: usize| (0..count).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    let line = format!("--sweep=seed={} --sweep=platform.power_dbm={}", list(500), list(100));
    limited("-v", 1000, &line).refused(&["50000 cases", "ulimit -v", "--sweep seed=0,1,"]);
}

#[test]
fn a_small_run_fits_a_ulimit_and_gives_the_same_rate() {
    let free = Lab::new().run("users.count=16").gbps();
    for option in ["-v", "-d"] {
        assert_eq!(limited(option, 900, "users.count=16 --json").ok().gbps(), free);
    }
}

/// Just above 1 GiB, an allocator's first reservation could leave no room for a thread.
#[test]
fn no_ulimit_makes_a_small_run_abort() {
    let line = "users.count=4 --no-plot";
    // In one band of some 64 KiB, that reservation leaves too little for `main` to start.
    let starts = |mib: &usize| limited("-v", *mib, "--help").code == Some(0);
    let limits: Vec<usize> = (1024..1200).step_by(4).filter(starts).collect();
    assert!(limits.len() >= 43, "{limits:?}");
    for mib in limits {
        limited("-v", mib, line).ok();
    }
    for mib in (200..600).step_by(25) {
        let outcome = limited("-v", mib, line);
        if outcome.code != Some(0) {
            outcome.refused(&["ulimit -v"]);
        }
    }
}

#[test]
fn a_file_too_large_for_a_ulimit_is_refused() {
    let lab = Lab::new();
    lab.write("u.csv", format!("lat,lon,population\n{}", "52.123,5.123,17\n".repeat(2_500_000)));
    let point = r#"{"type":"Feature","properties":{"a":1},"geometry":{"type":"Point","coordinates":[5.1,52.1]}}"#;
    lab.write(
        "u.json",
        format!(
            r#"{{"type":"FeatureCollection","features":[{}]}}"#,
            vec![point; 650_000].join(",")
        ),
    );
    for file in ["u.csv", "u.json"] {
        limited_in(&lab, "-v", 560, &format!("study=coverage users.file={file} --dry-run"))
            .refused(&[file, "ulimit -v leaves"]);
    }
}

#[test]
fn a_fleets_amplifiers_and_a_large_export_fit_and_a_dense_search_for_peaks_is_refused() {
    const COSINE: &str =
        "element.pattern=cosine sinr.model=ricean power.solver=exact --no-plot --keep results";
    let fleet = "users.count=1000 platform.count=40 users.side_km=398 power.element_limit_dbm=5";
    limited("-v", 800, &format!("{COSINE} {fleet}")).ok();
    let map = "study=coverage array.elements=16 selection.elements_per_user=4 users.count=250000 service.target_mbps=1";
    limited("-v", 800, &format!("{map} platform.latitude_deg=1 platform.longitude_deg=1 --geojson --no-plot --keep results")).ok();
    let lab = Lab::new();
    lab.write("m.csv", "elevation_deg,pfd_dbw_m2_mhz\n0,-110\n90,-100");
    let flux = "users.count=144 precoding.method=max-min pfd.mask=m.csv pfd.enforce=true";
    limited_in(&lab, "-v", 600, &format!("{COSINE} {flux}")).refused(&["ulimit -v leaves"]);
}

/// A name for each tile of 1″ from 45° N, 7° E, all of one file that has this first sample.
fn sixteen_tiles(first: i16) -> Lab {
    let lab = Lab::new();
    lab.write("srtm/tile", [&first.to_be_bytes()[..], &vec![0; 2 * 3601 * 3601 - 2]].concat());
    for tile in 0..16 {
        let name = format!("srtm/N{}E{:03}.hgt", 45 + tile / 4, 7 + tile % 4);
        std::fs::hard_link(lab.path("srtm/tile"), lab.path(&name)).unwrap();
    }
    lab
}

#[test]
fn much_terrain_fits_a_ulimit_or_is_refused() {
    let line = "platform.latitude_deg=47 platform.longitude_deg=9 terrain.file=srtm users.side_km=250 users.count=4 --no-plot";
    limited_in(&sixteen_tiles(100), "-v", 976, line).ok().says(&["16 tiles"]);
    // A tile with a void is held twice: as its file, and mended.
    limited_in(&sixteen_tiles(i16::MIN), "-v", 600, &format!("{line} --dry-run"))
        .refused(&["ulimit -v leaves", "files before it"]);
}

#[test]
fn a_signal_leaves_no_temporary_folder() {
    use std::os::unix::process::ExitStatusExt;

    let lab = Lab::new();
    lab.write("towns.csv", "lat,lon,population\n46.5,7.25,30000\n46.5,7.75,10000\n");
    std::fs::create_dir(lab.path("tmp")).unwrap();
    let left = || std::fs::read_dir(lab.path("tmp")).unwrap().count();
    for line in ["plan towns.csv users.drops=500", "run users.drops=20000 --keep results"] {
        let mut command = lab.command(&format!("{line} --no-cache --threads 1"));
        let mut child = command
            .env("TMPDIR", lab.path("tmp"))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        while left() == 0 {
            assert!(child.try_wait().unwrap().is_none(), "{line}");
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
        assert_eq!((child.wait().unwrap().signal(), left()), (Some(15), 0), "{line}");
    }
}
