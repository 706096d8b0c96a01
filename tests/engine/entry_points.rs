//! Each stage crate runs from Parquet to Parquet, and `evaluate` runs with no tables. Both give the
//! engine's numbers, or refuse with a reason. `keys.rs` makes these checks on every study.

use std::collections::BTreeMap;
use std::path::PathBuf;

use haps_aggregate::CaseStatistics;
use haps_evaluate::{Assignment, DropModel, evaluate};
use haps_gain::Scene;
use haps_limits::Territory;
use haps_pipeline::Results;
use haps_scenario::Stage;
use haps_scenario::settings::Solver;
use haps_source::{Result, Warnings};
use haps_tables::*;

use crate::support::{Lab, assert_near, same_cells};

/// The engine's tables of a case, by file name.
type Files = BTreeMap<&'static str, PathBuf>;

const REFUSALS: [&str; 2] = ["cannot survey the flux", "needs the mask and its territory"];

/// The mask's ground, unless that is a region, which only the engine lays on the plane.
fn territory<'a>(results: &'a Results) -> Option<Territory<'a>> {
    let prepared = &results.job().cases[0];
    let mask = prepared.mask.as_ref().filter(|_| prepared.case.settings.pfd.region.is_none())?;
    Some(Territory { region: None, mask })
}

/// Writes the table `file`, and any that go with it, from the engine's earlier tables.
fn write(results: &Results, file: &str, io: &StageIo) -> Result<()> {
    let prepared = &results.job().cases[0];
    let settings = &prepared.case.settings;
    let scene = || Scene::open(settings, prepared.pattern.as_deref(), io);
    match file {
        ELEMENTS => haps_geometry::write_tables(&prepared.site, &io.output, &io.provenance),
        GAINS => haps_gain::write_table(&scene()?, io),
        SCHEDULE => haps_selection::write_schedule(&scene()?, io)
            .or_else(|_| haps_scheduling::write_table(&scene()?, territory(results), io)),
        SELECTION => haps_selection::write_selection_within(&scene()?, territory(results), io),
        PRECODER => haps_precoding::write_table_within(&scene()?, territory(results), io),
        COUPLING => haps_sinr::write_coupling(&scene()?, io),
        LIMITS => haps_limits::write_table(&scene()?, territory(results), io),
        POWER if settings.study.shares_power() => {
            haps_power::write_table(settings, io, &Warnings::default())
        }
        POWER => haps_sinr::write_lone_power(&scene()?, io),
        _ => haps_sinr::write_rates_from_tables(&scene()?, prepared.mask.as_ref(), io),
    }
}

/// Each entry point gives the engine's tables, which `results` has kept, or refuses.
pub fn check_entry_points(study: &str, results: &Results) {
    let steps: [&[&str]; 9] = [
        &[ELEMENTS, USERS, PLATFORMS, BEAMS],
        &[GAINS],
        &[SCHEDULE],
        &[SELECTION],
        &[PRECODER],
        &[COUPLING],
        &[LIMITS],
        &[POWER],
        &[RATES, LOADS, FLUX, BINDING, PEAKS, FLUX_MAP, LOBES, PATTERN, WORST_BEAM, PAYLOAD],
    ];
    let (lab, engine, prepared) = (Lab::new(), results.tables(0), &results.job().cases[0]);
    let provenance = Provenance::new("test", prepared.settings_for(Stage::Aggregate));
    let mut io = StageIo {
        inputs: Files::new(),
        output: lab.path(""),
        provenance,
        drops: None,
        progress: None,
    };
    for files in steps.into_iter().filter(|files| engine.contains_key(files[0])) {
        match write(results, files[0], &io) {
            Ok(()) => {
                for file in files {
                    let own = Some(lab.path(file)).filter(|path| path.exists());
                    let is_same = match (own, engine.get(file)) {
                        (Some(own), Some(engine)) => same_cells(&own, engine),
                        (own, engine) => own.is_none() && engine.is_none(),
                    };
                    assert!(is_same, "{file} differs under {study}");
                }
            }
            Err(error) => {
                let settings = &prepared.case.settings;
                let says = |reason: &&str| error.cause().contains(reason);
                let for_flux = settings.has_territory() && REFUSALS.iter().any(says);
                let for_loads = settings.follows_loads() && files[0] == POWER && says(&"coupling");
                let for_terrain =
                    settings.terrain.file.is_some() && says(&"cannot read terrain.file");
                let for_victims =
                    settings.victims.file.is_some() && says(&"cannot read victims.file");
                let for_uplink = settings.service.uplink_mbps.is_some() && says(&"uplink");
                let for_wiring = settings.is_wired() && says(&"knows only array.wiring");
                assert!(
                    for_wiring || for_flux || for_loads || for_terrain || for_uplink || for_victims,
                    "{study}: {error:?}"
                );
            }
        }
        // Like the engine, later stages compute the gains again.
        let read = engine.iter().filter(|(file, _)| files.contains(file) && **file != GAINS);
        io.inputs.extend(read.map(|(&file, path)| (file, path.clone())));
    }
    let row = CaseStatistics::read(&io).unwrap().row;
    for (column, value) in &row {
        assert_eq!(&results.summary[0][column], value, "{column} under {study}");
    }
    for column in ["target_met_fraction", "demand_ratio_min", "sum_rate_min_gbps"] {
        let is_read = row.contains_key(column);
        assert_eq!(is_read, results.summary[0].contains_key(column), "{column} under {study}");
    }
}

/// `evaluate` gives the engine's rates for the first drop.
pub fn check_evaluate(study: &str, results: &Results) {
    let settings = &results.job().cases[0].case.settings;
    let has_region = settings.pfd.enforce && settings.pfd.region.is_some();
    if !settings.study.shares_power() || settings.power.solver == Solver::Paper || has_region {
        return;
    }
    let evaluated = results.inspect(0, |aimed, heard, design| {
        let model = DropModel::new(*aimed)
            .with_users(*heard)
            .with_territory(territory(results))
            .with_victims(results.job().cases[0].victims());
        let mut assignment = Assignment::new(aimed.platforms());
        if let Some((schedule, _)) = &design.solution.power.turns {
            assignment = assignment.scheduled(schedule.clone());
        }
        evaluate(&model, &assignment).unwrap_or_else(|error| panic!("{study}: {error:?}"))
    });
    let own = evaluated.unwrap().rates.rate_bps;
    let engine =
        Table::open(&results.tables(0)[RATES]).unwrap().numbers("rate_bps", Bounds::ANY).unwrap();
    println!("{study}");
    // The engine's linear programmes stop at a gap of 10⁻⁶.
    assert_near(&own, &engine[..own.len()], 1e-4, 0.0);
}
