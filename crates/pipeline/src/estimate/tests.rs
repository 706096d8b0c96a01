//! The estimates against counts of the work, and the memory that cases share.

use haps_scenario::Pipeline;
use haps_source::memory::Limit;
use tempfile::TempDir;

use crate::supplied::own::Supplied;
use crate::{FileSnapshot, Job};

/// A folder with `files`, each a name and its content.
fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// The job of `text`, in which `@` stands for the `folder`, within so many megabytes.
fn job_within(megabytes: f64, folder: &TempDir, text: &str) -> haps_source::Result<Job> {
    let text = text.replace('@', &folder.path().display().to_string());
    let pipeline = Pipeline::from_text(
        "test",
        &format!("preset = 'buildable'\nkeep = 'results'\n{text}"),
        &[],
    )?;
    let limit = Limit { bytes: 1e6 * megabytes, holder: "the test allows" };
    Job::with_tables(pipeline, None, &Supplied::default(), &FileSnapshot::default(), Some(&limit))
}

fn seconds(folder: &TempDir, text: &str) -> f64 {
    let case = &job_within(1e5, folder, text).unwrap().cases[0];
    case.steps().map(|step| case.cost(step).seconds).sum()
}

fn receivers(count: usize) -> Vec<u8> {
    let rows: String = (0..count).map(|row| format!("{},{}\n", row % 100, row / 100)).collect();
    format!("x_km,y_km\n{rows}").into_bytes()
}

/// An SRTM tile at the sea's level, with one peak.
fn tile(peak_m: i16) -> Vec<u8> {
    [&peak_m.to_be_bytes()[..], &vec![0; 2 * 1201 * 1201 - 2]].concat()
}

const ALPS: &str = "platform = { latitude_deg = 46.5, longitude_deg = 7.5 }\n";

#[test]
fn a_search_pays_for_the_limits_at_each_evaluation() {
    let folder = folder(&[
        ("v.csv", &receivers(2000)),
        ("m.csv", b"elevation_deg,pfd_dbw_m2_mhz\n0,-120\n90,-110"),
    ]);
    let of = |text: &str| seconds(&folder, &format!("users.count = 16\n{text}"));
    let quick = "schedule = { method = 'best', effort = 'quick' }\n";
    assert!(of("schedule.method = 'best'") > 5.0 * of(quick));
    for (section, file) in [("pfd", "mask = '@/m.csv'"), ("victims", "file = '@/v.csv'")] {
        let limit = format!("{section} = {{ {file}, enforce = true }}");
        let (once, searched) = (of(&limit) - of(""), of(&format!("{quick}{limit}")) - of(quick));
        assert!(
            once > 0.0 && (2.0..6.0).contains(&(searched / once)),
            "{section}: {once} {searched}"
        );
    }
}

#[test]
fn receivers_take_time_and_memory_by_their_number() {
    let folder = folder(&[("few.csv", &receivers(1000)), ("many.csv", &receivers(10_000))]);
    let [few, many] = ["few", "many"].map(|name| {
        seconds(&folder, &format!("victims.file = '@/{name}.csv'")) - seconds(&folder, "")
    });
    assert!((many / few - 10.0).abs() < 1e-6, "{few} {many}");
    for (text, cure) in [
        ("users.count = 600\nvictims.enforce = true", "users.count"),
        ("users.drops = 400", "users.drops"),
    ] {
        assert!(job_within(350.0, &folder, &format!("{text}\nvictims.file = '@/few.csv'")).is_ok());
        let error = job_within(350.0, &folder, &format!("{text}\nvictims.file = '@/many.csv'"))
            .err()
            .unwrap();
        let said = format!("{error:?}");
        assert!(said.contains("receivers in victims.file") && said.contains(cure), "{said}");
    }
}

#[test]
fn a_country_that_takes_just_over_3_gb_is_allowed_4_and_not_2() {
    let text = "users.count = 8814\nplatform.count = 16\nprecoding.method = 'rzf'\n\
        service = { policy = 'most-served', target_mbps = 10, uplink_mbps = 1 }\nschedule.effort = 'quick'";
    let fits = |megabytes: f64| job_within(megabytes, &folder(&[]), text).is_ok();
    assert_eq!([2000.0, 4000.0].map(fits), [false, true]);
}

#[test]
fn a_profile_is_as_long_as_the_ground_is_high() {
    let [flat, low, high] = [0, 1000, 3000].map(|peak_m| {
        let folder = folder(&[("N46E007.hgt", &tile(peak_m))]);
        let map = format!("{ALPS}study = 'coverage'\nlink.earth = 'sphere'\n");
        seconds(&folder, &format!("{map}terrain.file = '@'")) - seconds(&folder, &map)
    });
    assert!(flat > 0.0 && ((high - flat) / (low - flat) - 3.0).abs() < 1e-6, "{flat} {low} {high}");
}

#[test]
fn cases_hold_one_copy_of_a_file() {
    let grid = format!(
        "ncols 100\nnrows 100\nxllcorner 7\nyllcorner 46\ncellsize 0.01\n{}",
        "5 ".repeat(10_000)
    );
    let folder =
        folder(&[("g.asc", grid.as_bytes()), ("N46E007.hgt", &tile(9)), ("v.csv", &receivers(50))]);
    let held = |file: &str, sweep: &str| {
        let text = format!("{ALPS}terrain.file = '@/{file}'\nvictims.file = '@/v.csv'\n{sweep}");
        job_within(1e5, &folder, &text).unwrap().cases[0].holdings.bytes()
    };
    for file in ["g.asc", "N46E007.hgt"] {
        assert_eq!(
            held(file, "[sweep]\n'users.side_km' = [10, 20]\n'victims.limit_db' = [-6, -9]"),
            held(file, "")
        );
    }
    // The tile's heights are the bytes of its file.
    assert!(held("N46E007.hgt", "") < tile(9).len() + 10_000);
    let text = "users.file = '@/v.csv'\nstudy = 'cells'\n[sweep]\n'beams.count' = [4, 9]";
    let job = job_within(1e5, &folder, text).unwrap();
    let [first, second] = [0, 1].map(|case| job.cases[case].site.listed_places().unwrap().0);
    assert!(std::ptr::eq(first, second));
}
