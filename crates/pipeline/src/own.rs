//! Tables that the caller supplies, in place of what a stage would make.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use haps_geometry::Sizes;
use haps_scenario::{Settings, Stage};
use haps_source::{Error, ErrorKind, Remarks, Result};
use haps_tables::{BEAMS, COUPLING, ELEMENTS, Keyed, Table, USERS};

use crate::steps::{STATISTICS, StepId};

/// The index that pandas stores when a frame's rows have been picked or sorted.
const PANDAS_INDEX: &str = "__index_level_";

/// Some tables, by file name.
#[derive(Clone, Default)]
pub(crate) struct OwnTables {
    pub tables: BTreeMap<&'static str, Table>,
    /// Tells this set from any other in the process.
    serial: u64,
}

/// The setting that gives a case a stage which not every case has.
pub(crate) fn switch_of(stage: Stage) -> &'static str {
    match stage {
        Stage::Schedule => "set schedule.rf_chains",
        Stage::Precoding => "set precoding.method",
        _ => {
            "use study = \"multi-user\" or \"cells\"; at a fixed power, `power` follows `selection`"
        }
    }
}

/// The file of the table called `name`, with or without its ending.
pub(crate) fn file_named(name: &str) -> Result<&'static str> {
    let all =
        || StepId::all().flat_map(|step| step.writes).filter(|table| table.file != STATISTICS);
    let stem = |file: &'static str| file.trim_end_matches(".parquet");
    let found = all().find(|table| table.file == name || stem(table.file) == name);
    found.map(|table| table.file).ok_or_else(|| {
        let names: Vec<&str> = all().map(|table| stem(table.file)).collect();
        Error::input(format!("there is no table called `{name}`"))
            .help(format!("the tables are {}", names.join(", ")))
            .of_kind(ErrorKind::Table)
    })
}

impl OwnTables {
    pub fn new(tables: BTreeMap<&'static str, Table>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Self { tables, serial: SERIAL.fetch_add(1, Ordering::Relaxed) }
    }

    /// Whether they stand in for `step`.
    pub fn has(&self, step: StepId) -> bool {
        self.tables.contains_key(step.file())
    }

    /// What stands for their content in cache keys, if they stand in for `step`.
    pub fn serial_of(&self, step: StepId) -> Option<u64> {
        self.has(step).then_some(self.serial)
    }

    /// Refuses a table that a case with these settings would not use, and warns of such a column.
    pub fn check(&self, settings: &Settings, remarks: &mut Remarks) -> Result<()> {
        for step in StepId::all() {
            for layout in step.writes {
                let Some(table) = self.tables.get(layout.file) else { continue };
                if !step.stage.runs_in(settings) || !self.has(step) {
                    let cure = if self.has(step) {
                        format!("to use it, {}", switch_of(step.stage))
                    } else {
                        format!("give it together with {}", step.file())
                    };
                    return Err(
                        Error::input(format!("{} would not be used", table.name())).help(cure)
                    );
                }
                let mut unread: Vec<String> = table.columns().into_iter().map(|c| c.0).collect();
                unread.retain(|column| !layout.has(column) && !column.starts_with(PANDAS_INDEX));
                if !unread.is_empty() {
                    let (name, unread) = (table.name(), unread.join("`, `"));
                    remarks.warn(format!("{name}: no stage reads the column `{unread}`"));
                }
            }
        }
        Ok(())
    }

    /// Corrects the counts that the settings gave, by what the tables hold.
    pub fn measure(&self, settings: &Settings, sizes: &mut Sizes, drops: &mut usize) -> Result<()> {
        let mut most_rows = |file: &str, index| -> Result<Option<usize>> {
            let Some(table) = self.tables.get(file) else { return Ok(None) };
            let counts = Keyed::of(table.clone(), index)?.counts();
            *drops = counts.drops().len();
            Ok(counts.items().iter().copied().max())
        };
        if let Some(users) = most_rows(USERS, "user")? {
            sizes.users = users;
            if settings.study.aims_at_users() {
                sizes.beams = users;
            }
        }
        let counter = if self.tables.contains_key(BEAMS) { BEAMS } else { COUPLING };
        sizes.beams = most_rows(counter, "beam")?.unwrap_or(sizes.beams);
        sizes.elements = self.tables.get(ELEMENTS).map_or(sizes.elements, Table::rows);
        Ok(())
    }
}
