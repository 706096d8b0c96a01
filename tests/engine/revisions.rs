//! Each stage's arithmetic is pinned to its revision, so that no cache serves an older one's tables.
//!
//! `pins.tsv` holds the pins, and only this test writes their numbers. When a pin's numbers change,
//! raise the `REVISION` of the crate that changed them, and run the test with `HAPS_PIN=1`. That
//! records new numbers under a new revision, and never under the old one. To add a pin, write a row
//! with a stage and its settings.
//!
//! Rounding differs between processors. It could turn a search another way at a near tie, so the
//! searches here have few beams, at random places, and few elements.

use haps_pipeline::{revision, stage_manual};
use haps_scenario::Stage::{self, *};
use haps_scenario::{KEYS, Pipeline, json_schema};
use rayon::prelude::*;

use crate::engine::changes::{FILES, choices, schema_of};
use crate::support::{Lab, repository};

const PINS: &str = "tests/engine/pins.tsv";
const HEADER: &str = "stage\tsettings\tdigest\trevision\tse_mean\tlast_revision\tseal\n";

/// Settings that make a pin small, each used where it applies and the pin does not set it.
const SMALL: [&str; 8] = [
    "array.elements=200",
    "array.rows=6",
    "array.columns=7",
    "selection.elements_per_user=5",
    "users.count=9",
    "users.drops=2",
    "users.side_km=24",
    "keep=all",
];

/// A number, and the revision of all the arithmetic behind it.
#[derive(Clone, Copy)]
struct Pinned {
    value: f64,
    revision: u32,
}

impl Pinned {
    /// A value of `stage`. Its cache key holds the revisions of all earlier stages too.
    fn now(value: f64, stage: Stage) -> Self {
        let earlier = Stage::ALL.into_iter().filter(|&other| other <= stage);
        Self { value, revision: earlier.map(revision).sum() }
    }
}

struct Pin {
    stage: Stage,
    settings: String,
    /// The digest of the stage's tables, and the mean spectral efficiency, which holds the later
    /// stages to the same settings. `None` in a new row.
    numbers: Option<[Pinned; 2]>,
}

/// What a run says of a pin.
#[derive(Debug, PartialEq)]
enum Verdict {
    Holds,
    /// The row is new, or a revision has been raised.
    Unrecorded,
    ChangedUnderItsRevision,
}

impl Pin {
    fn all() -> Vec<Self> {
        let text = std::fs::read_to_string(repository(PINS)).unwrap();
        text.lines().skip(1).map(|row| Self::parse(row).unwrap()).collect()
    }

    fn parse(row: &str) -> Result<Self, String> {
        let cells: Vec<&str> = row.split('\t').collect();
        let pinned = |at: usize| Pinned {
            value: cells[at].parse().unwrap(),
            revision: cells[at + 1].parse().unwrap(),
        };
        let pin = Self {
            stage: Stage::ALL.into_iter().find(|stage| stage.name() == cells[0]).unwrap(),
            settings: cells[1].to_owned(),
            numbers: (cells.len() > 2).then(|| [pinned(2), pinned(4)]),
        };
        if pin.row() == row { Ok(pin) } else { Err(format!("this pin has been edited: {row}")) }
    }

    /// Its line of the file. The seal is a hash of the rest, so that an edited number shows.
    fn row(&self) -> String {
        let mut row = format!("{}\t{}", self.stage.name(), self.settings);
        if let Some(numbers) = self.numbers {
            for Pinned { value, revision } in numbers {
                row += &format!("\t{value:.12e}\t{revision}");
            }
            row += &format!("\t{}", &blake3::hash(row.as_bytes()).to_hex()[..8]);
        }
        row
    }

    fn small_settings(&self) -> Vec<&str> {
        let mut settings: Vec<&str> = self.settings.split_whitespace().collect();
        for small in SMALL {
            // A later setting overrides an earlier one.
            let tried = [&[small], &settings[..]].concat();
            if Pipeline::from_text("pin", "", &tried).is_ok() {
                settings = tried;
            }
        }
        settings
    }

    /// Its numbers as they are today, and the tables that the digest covers.
    fn measure(&self) -> ([Pinned; 2], Vec<&'static str>) {
        let lab = Lab::new();
        FILES.iter().for_each(|(name, bytes)| lab.write(name, bytes));
        let efficiency = lab.run(&self.small_settings().join(" ")).number("se_mean");
        assert!(efficiency > 1e-3, "{} serves no one, and so pins nothing", self.settings);
        let mut tables = tables_of(self.stage).to_vec();
        tables.retain(|table| lab.path(&format!("out/{table}.parquet")).exists());
        let digest = Pinned::now(digest_of_tables(&lab, &tables), self.stage);
        ([digest, Pinned::now(efficiency, Aggregate)], tables)
    }

    fn judge(&self, found: [Pinned; 2]) -> Verdict {
        let Some(pinned) = self.numbers else { return Verdict::Unrecorded };
        let tolerance = [1e-7, 1e-7 * pinned[1].value];
        let has_changed = |at: usize| (found[at].value - pinned[at].value).abs() >= tolerance[at];
        if (0..2).any(|at| has_changed(at) && found[at].revision <= pinned[at].revision) {
            Verdict::ChangedUnderItsRevision
        } else if (0..2).any(|at| found[at].revision != pinned[at].revision) {
            Verdict::Unrecorded
        } else {
            Verdict::Holds
        }
    }
}

fn tables_of(stage: Stage) -> &'static [&'static str] {
    match stage {
        Geometry => &["elements", "users", "beams", "platforms"],
        Gain => &["gains"],
        Schedule => &["schedule"],
        Selection => &["selection", "chains"],
        Precoding => &["precoder"],
        Coupling => &["coupling", "limits"],
        Power => &["power"],
        Rate => &[
            "rates",
            "loads",
            "flux",
            "lobes",
            "binding",
            "peaks",
            "flux_map",
            "pattern",
            "payload",
            "victims",
            "worst_beam",
        ],
        Aggregate => &["summary", "drops"],
    }
}

/// Moves with a column's order and by the share that its scale does, whatever its unit.
fn digest_of_column(values: &[f64]) -> f64 {
    let size: f64 = values.iter().map(|value| value.abs()).sum();
    let placed = values.iter().zip(1..).map(|(value, place)| value * f64::from(place).sin());
    if size == 0.0 { 0.0 } else { size.ln() + placed.sum::<f64>() / size }
}

fn digest_of_tables(lab: &Lab, tables: &[&str]) -> f64 {
    let mut digests = Vec::new();
    for table in tables {
        for (column, kind) in lab.table(table).columns() {
            if kind.starts_with("list") {
                digests.push(digest_of_column(&lab.lists(table, &column).concat()));
            } else if kind != "text" {
                digests.push(digest_of_column(&lab.column(table, &column)));
            }
        }
    }
    assert!(!digests.is_empty(), "the stage wrote no table");
    // Unequal weights, so that a gain in one column does not cancel a loss in the next.
    digests.iter().zip(1..).map(|(digest, place)| digest * (2.0 + f64::from(place).sin())).sum()
}

#[test]
fn each_stage_gives_the_numbers_of_its_revision() {
    let mut pins = Pin::all();
    let found: Vec<_> = pins.par_iter().map(Pin::measure).collect();
    let with = |verdict: Verdict| -> Vec<String> {
        let judged = pins.iter().zip(&found).filter(|(pin, found)| pin.judge(found.0) == verdict);
        judged.map(|(pin, _)| pin.row()).collect()
    };
    let changed = with(Verdict::ChangedUnderItsRevision);
    assert!(changed.is_empty(), "raise a revision, since these changed:\n{}", changed.join("\n"));

    // The manual's third column names every table that a step writes.
    for row in stage_manual().lines().skip(2) {
        let table = row.split('|').nth(3).unwrap().trim_matches([' ', '`']);
        assert!(found.iter().any(|found| found.1.contains(&table)), "no pin covers {table}");
    }

    if std::env::var_os("HAPS_PIN").is_none() {
        let unrecorded = with(Verdict::Unrecorded).len();
        return assert_eq!(unrecorded, 0, "run this test with HAPS_PIN=1");
    }
    let mut text = HEADER.to_owned();
    for (pin, found) in pins.iter_mut().zip(found) {
        if pin.judge(found.0) == Verdict::Unrecorded {
            pin.numbers = Some(found.0);
        }
        text += &(pin.row() + "\n");
    }
    std::fs::write(repository(PINS), text).unwrap();
}

#[test]
fn a_pin_cannot_change_without_its_revision() {
    let numbers = |value, revision| [Pinned { value, revision }, Pinned { value: 1.0, revision }];
    let pin = Pin { stage: Gain, settings: String::new(), numbers: Some(numbers(2.0, 7)) };
    assert_eq!(pin.judge(numbers(2.0, 7)), Verdict::Holds);
    assert_eq!(pin.judge(numbers(2.001, 7)), Verdict::ChangedUnderItsRevision);
    assert_eq!(pin.judge(numbers(2.001, 6)), Verdict::ChangedUnderItsRevision);
    assert_eq!(pin.judge(numbers(2.001, 8)), Verdict::Unrecorded);
    assert!(Pin::parse(&pin.row()).is_ok());
    assert!(Pin::parse(&pin.row().replacen("2.000", "2.001", 1)).is_err());
}

#[test]
fn every_stage_and_every_choice_has_a_pin() {
    let case_of =
        |pin: &Pin| Pipeline::from_text("pin", "", &pin.small_settings()).unwrap().cases.remove(0);
    let (pins, schema) = (Pin::all(), json_schema());
    let cases: Vec<_> = pins.iter().map(case_of).collect();
    let mut missing = Vec::new();
    for stage in Stage::ALL {
        if !pins.iter().any(|pin| pin.stage == stage) {
            missing.push(stage.name().to_owned());
        }
    }
    // The units of these files only scale what is read, which `tests/inputs` checks.
    let is_unit = |name: &str| name.ends_with("_unit") || name == "array.unit";
    for key in KEYS.iter().filter(|key| key.stage.is_some() && !is_unit(key.name)) {
        for choice in choices(schema_of(&schema, key)) {
            if !cases.iter().any(|case| case.values.get(key.name) == Some(&choice)) {
                missing.push(format!("{}={choice}", key.name));
            }
        }
    }
    assert!(missing.is_empty(), "add a row to {PINS} for {}", missing.join(", "));
}
