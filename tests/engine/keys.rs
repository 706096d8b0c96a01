//! Every key changes a result, no change of a key is served a stale one, and every way of running
//! a study agrees. There are thousands of studies, so each is run once for all these checks.

use std::collections::BTreeSet;
use std::fs;

use haps_pipeline::{Cache, Job, Results, Silent, draws_at_random};
use haps_scenario::settings::Keep;
use haps_scenario::{KEYS, Key};
use haps_source::ErrorKind;
use haps_tables::{Bounds, RATES, Table};
use rayon::prelude::*;

use crate::engine::changes::{FILES, Scenario, pictures, studies};
use crate::engine::entry_points::{check_entry_points, check_evaluate};
use crate::support::{Lab, assert_same, same_cells};

fn with_files() -> Lab {
    let lab = Lab::new();
    FILES.iter().for_each(|(name, bytes)| lab.write(name, bytes));
    lab
}

/// `None` if a pattern of reuse needs more chains than there are, which only the schedule shows.
fn compute<'a>(study: &str, job: &'a Job, cache: &'a Cache) -> Option<Results<'a>> {
    match job.plan(cache, None).unwrap().compute(&Silent) {
        Err(error) if error.cause().starts_with("this pattern of reuse has") => None,
        results => Some(results.unwrap_or_else(|error| panic!("{study}: {error:?}"))),
    }
}

/// A step that reads a key which it does not declare gets a blank. `inspect` hides nothing, and
/// computes again all that the `fused` run did not keep, so the two would then differ.
fn check_hidden_keys(study: &str, fused: &Results) {
    let prepared = &fused.job().cases[0];
    let unhidden = fused.inspect(0, |aimed, heard, design| {
        let points = 0..heard.points.len();
        haps_sinr::receive(aimed, heard, points, design, None, &|_| true).unwrap().rates.rate_bps
    });
    let unhidden = unhidden.unwrap();
    let rates = Table::open(&fused.tables(0)[RATES]).unwrap().numbers("rate_bps", Bounds::ANY);
    assert!(rates.unwrap()[..unhidden.len()] == unhidden, "a step misses a key under {study}");
    for stage in prepared.case.stages() {
        #[allow(deprecated)]
        let reach = prepared.case.values_for(stage);
        let seen = prepared.settings_for(stage);
        let missed = seen.into_iter().find(|(key, _)| !reach.contains_key(key.as_str()));
        assert_eq!(missed, None, "Stage::depends_on, for {stage:?} under {study}");
    }
    #[allow(deprecated)]
    let is_random = prepared.case.is_random();
    assert_eq!(is_random, draws_at_random(&prepared.case.settings), "{study}");
}

/// The two runs have the same summary, and the same bytes in every table.
fn check_fresh(study: &str, warm: &Results, cold: &Results) {
    assert_eq!(warm.summary, cold.summary, "the summary is stale under {study}");
    let (warm, cold) = (warm.tables(0), cold.tables(0));
    assert!(warm.keys().eq(cold.keys()), "a warm cache gives other tables under {study}");
    for (file, path) in warm {
        let is_same = fs::read(path).unwrap() == fs::read(&cold[file]).unwrap();
        assert!(is_same, "{file} is stale under {study}");
    }
}

/// Whether any number differs. The metadata repeats the settings, whether or not they had an effect.
fn differ(a: &Results, b: &Results) -> bool {
    let (ours, theirs) = (a.tables(0), b.tables(0));
    a.summary != b.summary
        || !ours.keys().eq(theirs.keys())
        || ours
            .iter()
            .any(|(file, path)| file.ends_with(".parquet") && !same_cells(path, &theirs[file]))
}

/// Runs the base and then each change on one cache, and each again on an empty one. Returns the key
/// of each change that ran, and whether it changed a result.
fn try_study(scenario: &Scenario) -> Vec<(&'static str, bool)> {
    let (lab, name, shared) = (with_files(), scenario.base.join(" "), Cache::temporary().unwrap());
    let job = |setting, keep| Job::new(scenario.in_folder(&lab.path(""), setting), Some(keep));
    let keep = match scenario.in_folder(&lab.path(""), None).shared().keep {
        Keep::Results => Keep::Results,
        _ => Keep::All,
    };
    let base = job(None, keep).unwrap_or_else(|error| panic!("{name}: {error:?}"));
    let base = compute(&name, &base, &shared).expect(&name);

    let mut tried = Vec::new();
    for change in scenario.changes.iter().map(Some).chain([None]) {
        let setting = change.map(|change| change.setting.as_str());
        let study = &format!("{name} {}", setting.unwrap_or_default());
        let (fused_job, whole_job) = match (job(setting, Keep::Results), job(setting, Keep::All)) {
            (Ok(fused), Ok(whole)) => (fused, whole),
            // A file may lack the column that a key names.
            (Err(error), Err(_))
                if [ErrorKind::InputFile, ErrorKind::Setting].contains(&error.kind()) =>
            {
                continue;
            }
            (fused, whole) => panic!("{study}: {:?}, {:?}", fused.err(), whole.err()),
        };
        let is_fused = keep == Keep::Results;
        let warm = compute(study, if is_fused { &fused_job } else { &whole_job }, &shared);
        let empty = Cache::temporary().unwrap();
        let fused = compute(study, &fused_job, &empty);
        assert_eq!(warm.is_some(), fused.is_some(), "only one run is refused under {study}");
        let Some((warm, fused)) = warm.zip(fused) else { continue };
        check_hidden_keys(study, &fused);
        // This adds only the tables that the fused run did not keep.
        let whole = compute(study, &whole_job, &empty).unwrap();
        check_fresh(study, &warm, if is_fused { &fused } else { &whole });
        check_entry_points(study, &whole);
        check_evaluate(study, &whole);
        tried.extend(change.map(|change| (change.key, differ(&warm, &base))));
    }
    tried
}

/// As [`try_study`] does, but through the command, which also draws.
fn try_picture(scenario: &Scenario) -> Vec<(&'static str, bool)> {
    let (lab, name) = (with_files(), scenario.base.join(" "));
    lab.write("study.toml", scenario.toml);
    let output = |more: &str, out: &str| {
        let outcome =
            lab.haps(&format!("run study.toml {name} {more} --json --threads 1 --out {out}"));
        (outcome.code != Some(2)).then(|| {
            let mut files = lab.files(out);
            files.retain(|file, _| file != "run.json");
            files.insert("--json".to_owned(), outcome.ok().json()["summary"].to_string().into());
            files
        })
    };
    let base = output("", "base").expect(&name);
    let mut tried = Vec::new();
    for change in &scenario.changes {
        let (setting, study) = (&change.setting, format!("{name} {}", change.setting));
        let (warm, cold) =
            (output(setting, "warm"), output(&format!("{setting} --no-cache"), "cold"));
        assert_eq!(warm.is_some(), cold.is_some(), "only one run is refused under {study}");
        let Some((warm, cold)) = warm.zip(cold) else { continue };
        println!("{study}");
        assert_same(&warm, &cold);
        let is_drawn = |file: &&String| file.ends_with(".svg") || file.ends_with(".csv");
        let is_redrawn = cold.keys().filter(is_drawn).any(|file| cold.get(file) != base.get(file));
        tried.push((change.key, is_redrawn || !cold.keys().eq(base.keys())));
    }
    tried
}

/// Each key that `is_wanted` has changed a result.
fn assert_effective(tried: &[(&str, bool)], is_wanted: impl Fn(&Key) -> bool) {
    let effective: BTreeSet<&str> =
        tried.iter().filter(|tried| tried.1).map(|tried| tried.0).collect();
    let idle = KEYS.iter().filter(|key| is_wanted(key) && !effective.contains(key.name));
    let idle: Vec<&str> = idle.map(|key| key.name).collect();
    assert!(
        idle.is_empty(),
        "{idle:?} change nothing: give each a scenario or a value in tests/engine/changes.rs, or pass it to its stage"
    );
}

#[test]
fn every_way_of_running_a_study_agrees() {
    let unchanged = |study: Scenario| drop(try_study(&Scenario { changes: Vec::new(), ..study }));
    studies().into_par_iter().with_max_len(1).for_each(unchanged);
}

/// It takes as long as all the other tests, so `make test` leaves it to `make test-keys`.
#[test]
fn every_key_of_a_stage_changes_a_result_and_every_way_of_running_agrees() {
    let tried: Vec<_> = studies().par_iter().with_max_len(1).flat_map_iter(try_study).collect();
    assert!(tried.len() > 500, "{}", tried.len());
    assert_effective(&tried, |key| key.stage.is_some());
}

#[test]
fn every_other_key_changes_the_output_and_a_warm_cache_gives_what_an_empty_one_does() {
    let tried: Vec<_> = pictures().iter().flat_map(try_picture).collect();
    // The first changes only what is said, which `lobes.rs` tests, and the second needs a font, which
    // `research.rs` brings.
    let is_tested_elsewhere = |key: &Key| ["as_published", "plot.font"].contains(&key.name);
    assert_effective(&tried, |key| key.stage.is_none() && !is_tested_elsewhere(key));
}
