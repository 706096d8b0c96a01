//! The engine as a library, and what holds for every way of running it.

use haps_pipeline::{Cache, Run, Silent, run};
use haps_scenario::settings::Keep;
use haps_scenario::{Pipeline, Stage};
use haps_source::ErrorKind;
use haps_tables::{Batch, Bounds, Provenance, Rows, Table, collect_table};

use crate::support::{Lab, repository};

fn pipeline(settings: &str) -> Pipeline {
    Pipeline::from_text("test", "", &settings.split_whitespace().collect::<Vec<_>>()).unwrap()
}

fn in_memory(batch: Batch) -> Table {
    let (provenance, rows) =
        (Provenance::new("test", Default::default()), Rows::by_drop(0..1, |_| 1, 1));
    collect_table("mine", &provenance, &rows, &|_| Ok(batch.clone())).unwrap()
}

fn numbers(table: &Table, column: &str) -> Vec<f64> {
    table.numbers(column, Bounds::ANY).unwrap()
}

#[test]
fn a_run_in_memory_has_the_tables_of_the_command() {
    let settings = "users.drops=2 sinr.model=ricean schedule.rf_chains=8 precoding.method=rzf";
    let lab = Lab::new();
    let printed = lab.run(settings).json();
    for keep in [Keep::All, Keep::Results] {
        let outcome = Run::new(pipeline(settings)).keep(keep).finish(&Silent).unwrap();
        assert_eq!(serde_json::json!(outcome.summary), printed["summary"]);
        for name in
            "elements users beams gains schedule selection precoder coupling power rates loads"
                .split(' ')
        {
            let (held, written) = (outcome.table(0, name).unwrap(), lab.table(name));
            assert_eq!(held.settings(), written.settings(), "{name}");
            for (column, _) in written.columns() {
                assert!(
                    held.texts(&column).unwrap() == written.texts(&column).unwrap(),
                    "{name}.{column}"
                );
            }
        }
    }
}

#[test]
fn own_users_bring_their_beams_and_nothing_of_them_is_cached() {
    let lab = Lab::new();
    lab.write("u.csv", "x_m,y_m\n0,500\n9000,-4000");
    let expected = lab.run("users.file=u.csv").gbps();
    let cache = Cache::at(&lab.path("shared"));
    let with = |x_m: [f64; 2]| {
        let users = Batch::default()
            .indices("user", 0..2)
            .numbers("x_m", x_m)
            .numbers("y_m", [500.0, -4000.0]);
        let outcome =
            Run::new(pipeline("")).table("users", in_memory(users)).cache(&cache).finish(&Silent);
        outcome.unwrap().summary[0]["sum_rate_gbps"].as_f64().unwrap()
    };
    assert_ne!(with([20_000.0, 0.0]), expected);
    assert_eq!(with([0.0, 9000.0]), expected);
    assert_eq!(cache.usage().into_keys().collect::<Vec<_>>(), ["geometry"]);
}

#[test]
fn errors_have_kinds() {
    let kind = |run: Run| run.finish(&Silent).err().unwrap().kind();
    let powers = || in_memory(Batch::default().indices("beam", 0..2).numbers("power_w", [1.0; 2]));
    let lab = Lab::new();
    lab.write("file", "");
    let unknown = Pipeline::from_text("test", "users.cuont = 4", &[]).unwrap_err();
    assert_eq!(unknown.kind(), ErrorKind::Setting);
    assert_eq!(kind(Run::new(pipeline("selection.elements_per_user=9999"))), ErrorKind::Setting);
    assert_eq!(kind(Run::new(pipeline("users.file=absent.csv"))), ErrorKind::InputFile);
    assert_eq!(kind(Run::new(pipeline("users.count=1e9"))), ErrorKind::TooLarge);
    assert_eq!(kind(Run::new(pipeline("")).table("power", powers())), ErrorKind::Table);
    assert_eq!(kind(Run::new(pipeline("")).table("schedule", powers())), ErrorKind::Table);
    assert_eq!(kind(Run::new(pipeline("")).table("powers", powers())), ErrorKind::Table);
    assert_eq!(
        kind(Run::new(pipeline("")).out(lab.path("file/out"), Default::default())),
        ErrorKind::Storage
    );
}

#[test]
fn each_drop_has_its_own_failures() {
    for known in [false, true] {
        let settings = format!(
            "sinr.model=ricean users.layout=grid users.drops=50 hardware.failed_fraction=0.3 hardware.failures_known={known}"
        );
        let outcome = run(pipeline(&settings)).unwrap();
        assert!(outcome.summary[0]["sum_rate_ci95_gbps"].as_f64() > Some(1e-4));
        let mut first_user: Vec<u64> = numbers(&outcome.table(0, "rates").unwrap(), "sinr")
            .iter()
            .step_by(16)
            .map(|sinr| sinr.to_bits())
            .collect();
        first_user.sort_unstable();
        first_user.dedup();
        assert_eq!(first_user.len(), 50);
        if known {
            // No beam takes an element that has failed in its own drop.
            let gains = outcome.table(0, "gains").unwrap().lists("gain", Bounds::ANY).unwrap();
            let chosen =
                outcome.table(0, "selection").unwrap().lists("elements", Bounds::ANY).unwrap();
            assert!(
                gains
                    .iter()
                    .zip(chosen.iter())
                    .all(|(gains, chosen)| chosen.iter().all(|&m| gains[m as usize] > 0.0))
            );
        }
    }
}

#[test]
fn a_sweep_or_drops_that_change_no_result_are_named() {
    let lab = Lab::new();
    let place = "users.layout=grid platform.longitude_deg=5 --sweep=platform.power_dbm=30,40";
    let run = lab.run(&format!("{place} --sweep=platform.latitude_deg=10,50"));
    assert!(
        !run.says(&["sweep of platform.latitude_deg changes no result"]).err.contains("power_dbm")
    );
    lab.run("users.layout=grid users.drops=3").says(&["every one of users.drops is the same"]);
}

#[test]
fn the_manual_lists_the_stages_as_they_are_declared() {
    let listed = Lab::new().haps("list --stages").ok().out;
    assert!(Stage::ALL.iter().all(|stage| listed.contains(stage.name())));
    let manual = std::fs::read_to_string(repository("docs/tables.md")).unwrap();
    assert!(manual.contains(&listed), "put the output of `haps list --stages` in docs/tables.md");
}
