//! Tables and functions that the caller supplies, in place of what a stage would do.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use haps_gain::Matrices;
use haps_geometry::Sizes;
use haps_scenario::settings::SinrModel;
use haps_scenario::{Settings, Stage};
use haps_source::{Error, ErrorKind, Remarks, Result};
use haps_tables::{
    BEAMS, COUPLING, ELEMENTS, GAINS, Keyed, PLATFORMS, POWER, PRECODER, SCHEDULE, SELECTION,
    Table, USERS,
};

use crate::steps::{STATISTICS, StepId};
use crate::supplied::callbacks::{Allocator, Beamformer, ChannelModel, Scheduler};

/// The index that pandas stores when a frame's rows have been picked or sorted.
const PANDAS_INDEX: &str = "__index_level_";

/// Some tables by file name, and some callbacks.
#[derive(Clone, Default)]
pub(crate) struct Supplied {
    pub tables: BTreeMap<&'static str, Table>,
    pub channel: Option<ChannelModel>,
    pub scheduler: Option<Scheduler>,
    pub beamformer: Option<Beamformer>,
    pub allocator: Option<Allocator>,
    /// Set if the tables stand in the output folder already. It holds those that are the user's; the rest
    /// are the other tables of their steps.
    pub in_folder: Option<BTreeSet<&'static str>>,
    /// The powers that the beamformer has given with its weights, by drop. Each case has its own.
    watts: Arc<Mutex<BTreeMap<usize, Vec<f64>>>>,
    /// What the channel's callback has given, by drop, since every stage needs it. Each case has its own.
    channels: Arc<Mutex<BTreeMap<usize, Arc<Matrices>>>>,
    /// Tells this set from any other in the process.
    serial: u64,
}

/// The setting that gives a case a stage which not every case has.
pub(crate) fn switch_of(stage: Stage) -> &'static str {
    match stage {
        Stage::Geometry => "set platform.positions_km, or a key of [flight]",
        Stage::Schedule => "set schedule.rf_chains or schedule.method",
        Stage::Precoding => "set precoding.method",
        _ => "use study = \"multi-user\"; at a fixed power, `power` follows `selection`",
    }
}

/// What to do about a table of the selection stage that is not for this wiring.
pub(crate) fn selection_cure(settings: &Settings) -> &'static str {
    match settings.is_wired() {
        true => {
            "under this array.wiring the stage's table is `chains`: give that, or set array.wiring = \"per-user\""
        }
        false => "to use it, set array.wiring to full or subarrays",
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

impl Supplied {
    pub fn new(tables: BTreeMap<&'static str, Table>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Self { tables, serial: SERIAL.fetch_add(1, Ordering::Relaxed), ..Self::default() }
    }

    /// The same tables and callbacks, for one case.
    pub fn for_case(&self) -> Self {
        Self { watts: Arc::default(), channels: Arc::default(), ..self.clone() }
    }

    /// Puts `refusal`, which is given a callback's name, in place of each of the `callbacks` of an earlier
    /// run that no table replaces.
    pub fn stand_in_for(&mut self, callbacks: &[String], refusal: fn(&str) -> Error) {
        let lacks = |name: &str, file: &str| {
            callbacks.iter().any(|own| own == name) && !self.tables.contains_key(file)
        };
        if lacks("channel", GAINS) {
            self.channel = Some(Arc::new(move |_| Err(refusal("channel"))));
        }
        if lacks("scheduler", SCHEDULE) {
            self.scheduler = Some(Arc::new(move |_| Err(refusal("scheduler"))));
        }
        if lacks("beamformer", SELECTION) {
            self.beamformer = Some(Arc::new(move |_| Err(refusal("beamformer"))));
        }
        if lacks("allocator", POWER) {
            self.allocator = Some(Arc::new(move |_| Err(refusal("allocator"))));
        }
    }

    /// The channels that the callback has given so far, by drop.
    pub fn channels(&self) -> MutexGuard<'_, BTreeMap<usize, Arc<Matrices>>> {
        self.channels.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watts(&self) -> MutexGuard<'_, BTreeMap<usize, Vec<f64>>> {
        self.watts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn keep_watts(&self, drop: usize, powers_w: Vec<f64>) {
        self.watts().insert(drop, powers_w);
    }

    /// The powers that the beamformer gave for a drop, once it has been called for that.
    pub fn watts_of(&self, drop: usize) -> Option<Vec<f64>> {
        self.watts().get(&drop).cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.tables.is_empty() && self.callbacks().is_empty()
    }

    /// The names of the callbacks that there are.
    pub fn callbacks(&self) -> Vec<&'static str> {
        let all = [
            ("channel", self.channel.is_some()),
            ("scheduler", self.scheduler.is_some()),
            ("beamformer", self.beamformer.is_some()),
            ("allocator", self.allocator.is_some()),
        ];
        all.into_iter().filter(|callback| callback.1).map(|callback| callback.0).collect()
    }

    /// Whether a table stands in for `step`.
    pub fn has(&self, step: StepId) -> bool {
        self.tables.contains_key(step.file())
    }

    /// Whether a callback does the work of `step`. Only its answers show that a beamformer sets the powers.
    pub fn calls(&self, step: StepId) -> bool {
        (step.file() == GAINS && self.channel.is_some())
            || (step.file() == SCHEDULE && self.scheduler.is_some())
            || (step.file() == SELECTION && self.beamformer.is_some())
            || (step.file() == POWER && (self.allocator.is_some() || !self.watts().is_empty()))
    }

    /// Whether to compute `step` after the run would ask a callback again. A channel's answers are held.
    pub fn would_call(&self, step: StepId) -> bool {
        self.calls(step) && (step.file() != GAINS || self.channels().is_empty())
    }

    /// What stands for their content in cache keys, if they stand in for `step`.
    pub fn serial_of(&self, step: StepId) -> Option<u64> {
        (self.has(step) || self.calls(step)).then_some(self.serial)
    }

    fn check_callbacks(&self, settings: &Settings) -> Result<()> {
        if let Some(step) = StepId::all().find(|&step| self.has(step) && self.calls(step)) {
            let cause =
                format!("a table and a callback both stand in for the {} stage", step.stage.name());
            return Err(Error::input(cause).help("give one of them"));
        }
        if self.beamformer.is_some() && settings.is_wired() {
            let cause = "a beamformer gives each user an analog beam, and under this array.wiring a chain belongs to no user";
            return Err(Error::input(cause)
                .help("give your own tables `chains` and `precoder`, or remove array.wiring"));
        }
        let who = self
            .allocator
            .as_ref()
            .map(|_| "an allocator")
            .or(self.scheduler.as_ref().map(|_| "a scheduler"));
        if let Some(who) = who.filter(|_| !settings.study.shares_power()) {
            return Err(Error::input(format!(
                "{who} needs beams that are on together, and here each is on alone"
            ))
            .help(settings.how_to_share_power()));
        }
        Ok(())
    }

    /// Why a case with these settings has no use for a table of `step`, if it has none.
    fn obstacle(&self, step: StepId, settings: &Settings) -> Option<String> {
        if step.stage == Stage::Aggregate {
            return Some("it follows from the rates: give those, or an earlier table".to_owned());
        }
        if !self.has(step) {
            return Some(format!("give it together with {}", step.file()));
        }
        if step.file() == PLATFORMS && !settings.has_poses() {
            return Some(format!("to use it, {}", switch_of(step.stage)));
        }
        if step.stage == Stage::Selection && !step.runs_in(settings) {
            return Some(selection_cure(settings).to_owned());
        }
        if step.file() != PRECODER {
            return (!step.stage.runs_in(settings))
                .then(|| format!("to use it, {}", switch_of(step.stage)));
        }
        if !settings.study.shares_power() {
            return Some(
                "a precoder needs beams that are on together, and here each is on alone".to_owned(),
            );
        }
        let ignores_phases = settings.sinr.model == SinrModel::ClosedForm;
        ignores_phases.then(|| {
            "closed-form ignores the weights' phases; set sinr.model to ricean or line-of-sight"
                .to_owned()
        })
    }

    /// Refuses a table that a case with these settings would not use, and warns of such a column.
    pub fn check(&self, settings: &Settings, remarks: &mut Remarks) -> Result<()> {
        self.check_callbacks(settings)?;
        for step in StepId::all() {
            for layout in step.writes {
                let Some(table) = self.tables.get(layout.file) else { continue };
                if let Some(cure) = self.obstacle(step, settings) {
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
