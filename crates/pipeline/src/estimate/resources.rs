//! Estimates of memory, disk and time, made from the steps' declarations before any heavy work.

use std::path::Path;

use haps_scenario::settings::{PatternKind, ScheduleMethod, SelectionMethod, Wiring};
use haps_source::{Error, ErrorKind, Remarks, Result, byte_size, count, memory};
use haps_tables::{SCHEDULE, SELECTION};

use crate::Prepared;
use crate::declare::{Cost, Size};
use crate::steps::{FULLEST_SLOT, StepId};

/// The keys that make a request large, the likeliest first.
pub(crate) const SIZE_KEYS: [&str; 6] =
    ["users.count", "users.file", "beams.count", "users.drops", "array.elements", "array.rows"];
const GIB: f64 = (1u64 << 30) as f64;
/// What the smallest run takes.
const PROGRAM_BYTES: f64 = 100e6;
/// A table that a later step reads is held as Arrow, as numbers and by drop.
const COPIES_WHILE_READ: f64 = 3.0;

impl Prepared {
    /// The most beams that a platform has on at once, if all have as many.
    pub(crate) fn beams_together(&self) -> usize {
        let (settings, beams) =
            (&self.case.settings, self.sizes.beams.div_ceil(self.platform_count()));
        if !settings.study.shares_power() {
            return 1;
        }
        beams.div_ceil(beams.div_ceil(settings.schedule.rf_chains.unwrap_or(usize::MAX)))
    }

    pub(crate) fn size(&self) -> Size {
        let settings = &self.case.settings;
        let [elements, users, beams, together] =
            [self.sizes.elements, self.sizes.users, self.sizes.beams, self.beams_together()]
                .map(|count| count as f64);
        let is_dense =
            self.own.beamformer.is_some() || settings.selection.method == SelectionMethod::Digital;
        let chains = settings.wired_chains().map(|chains| chains as f64);
        let taps = match chains.filter(|_| settings.array.wiring == Wiring::Subarrays) {
            Some(chains) => elements / chains,
            None if is_dense => elements,
            None => settings.selection.most_elements() as f64,
        };
        let in_field =
            chains.unwrap_or(if settings.study.shares_power() { together } else { beams });
        Size {
            elements,
            users,
            beams,
            drops: self.drops as f64,
            platforms: self.platform_count() as f64,
            together,
            taps,
            used: elements.min(in_field * taps),
            pattern_seconds: match settings.element.pattern {
                PatternKind::Paper | PatternKind::Cosine => 0.0,
                PatternKind::Isotropic | PatternKind::ThreeGpp => 8e-9,
                PatternKind::File => 1e-8,
            },
            threads: rayon::current_num_threads() as f64,
            receivers: self
                .victims
                .as_ref()
                .map_or(0.0, |victims| victims.receivers.points.len() as f64),
            name_bytes: self.extents.name_bytes,
            flux_points: self.extents.flux_points,
            path_seconds: self.extents.path_seconds,
            keeps_all: self.keeps_all,
        }
    }

    pub(crate) fn cost(&self, step: StepId) -> Cost {
        self.cost_at(step, self.size())
    }

    fn cost_at(&self, step: StepId, size: Size) -> Cost {
        let settings = &self.case.settings;
        let mut cost = (step.cost)(settings, &size);
        // The time is that of the likely slots. The memory allows for twice their beams, or for all of a digital array's.
        if settings.schedule.method == ScheduleMethod::Best && size.together > FULLEST_SLOT {
            let in_slots_of = |beams: f64| (step.cost)(settings, &size.in_slots_of(beams));
            cost.seconds = in_slots_of(FULLEST_SLOT).seconds;
            if size.taps < size.elements {
                cost.drop_bytes = in_slots_of(2.0 * FULLEST_SLOT).drop_bytes;
            }
        }
        if step.file() == SELECTION && self.own.beamformer.is_some() {
            // Each weight has an amplitude too, beside its element and its phase.
            cost.table_bytes *= 20.0 / 12.0;
        }
        cost
    }

    /// Whether `auto` keeps every table.
    pub(crate) fn tables_are_small(&self) -> bool {
        self.steps().all(|step| self.cost(step).table_bytes <= GIB)
    }

    /// Keeps only the results, if a callback's tables are what would not fit in `limit`.
    pub(crate) fn shed_tables(&mut self, limit: &memory::Limit, remarks: &mut Remarks) {
        if self.keeps_all && !self.own.callbacks().is_empty() && self.needed_bytes() > limit.bytes {
            self.keeps_all = false;
            remarks.note(format!("the callback's tables would not fit in memory, where {} {}, so only the results are kept", limit.holder, byte_size(limit.bytes)));
        }
    }

    /// The most memory that the process takes while the case runs, with the input files of all cases.
    fn needed_bytes(&self) -> f64 {
        PROGRAM_BYTES + self.holdings.bytes() as f64 + self.memory_bytes()
    }

    /// The most memory that the case's own work takes at once.
    pub(crate) fn memory_bytes(&self) -> f64 {
        self.memory_bytes_at(self.size())
    }

    fn memory_bytes_at(&self, size: Size) -> f64 {
        let settings = &self.case.settings;
        // The schedule is finished before any later step starts, and those may all work on a drop at once.
        let (mut bytes, mut scheduling, mut others) = (0.0, 0.0_f64, 0.0);
        for step in self.steps() {
            let cost = self.cost_at(step, size);
            bytes += cost.held_bytes;
            *(if step.file() == SCHEDULE { &mut scheduling } else { &mut others }) +=
                cost.drop_bytes;
            if self.keeps_all && !step.is_result && !(step.is_recomputed)(settings) {
                bytes += COPIES_WHILE_READ * cost.table_bytes;
                // What follows from a callback is not cached, and so stays in memory.
                bytes += if self.own.callbacks().is_empty() { 0.0 } else { cost.table_bytes };
            }
        }
        bytes + scheduling.max(others) * size.drops.min(size.threads)
    }

    /// Refuses a case that needs more than `limit`, or more values than a column holds.
    pub(crate) fn check_memory(&self, limit: Option<&memory::Limit>) -> Result<()> {
        let (needed, sizes, drops) = (self.needed_bytes(), self.sizes, self.drops);
        let (size, own_bytes) = (self.size(), self.memory_bytes());
        let mut request = format!(
            "{}, {}, {} and {}",
            count(sizes.users, "user"),
            count(sizes.beams, "beam"),
            count(sizes.elements, "element"),
            count(drops, "drop")
        );
        if let Some(victims) = &self.victims {
            request = format!("{}, {request}", count(victims.receivers.points.len(), "receiver"));
        }
        let input_bytes = self.holdings.bytes() as f64;
        let largest_input =
            self.holdings.largest().filter(|_| input_bytes > own_bytes.max(PROGRAM_BYTES));
        if largest_input.is_some() {
            request = format!("{} of input files, {request}", byte_size(input_bytes));
        }
        // Indices, and the offsets within a drop's coupling matrix, have 32 bits.
        let is_square = self.case.settings.study.shares_power();
        let side = if is_square { sizes.beams.saturating_pow(2) } else { sizes.beams };
        let cause = if let Some(limit) = limit.filter(|limit| needed > limit.bytes) {
            let (needed, held) = (byte_size(needed), byte_size(limit.bytes));
            format!("{request} need about {needed} of memory, and {} {held}", limit.holder)
        } else if sizes.users.max(side).max(sizes.elements) > i32::MAX as usize {
            format!("{request} need over 2³¹ values in one column of a drop")
        } else {
            return Ok(());
        };
        let error = Error::input(cause).of_kind(ErrorKind::TooLarge);
        if let Some(key) = largest_input {
            let cure = format!(
                "keep only the part of {key} that the study needs, take a coarser file, or allow more memory"
            );
            return Err(self.case.blame(&[key], error.help(cure)));
        }
        let drops_key = if self.case.settings.flies() { "flight.steps" } else { "users.drops" };
        if own_bytes > 2.0 * self.memory_bytes_at(Size { receivers: 0.0, ..size }) {
            let other = match (self.case.settings.victims.enforce, drops) {
                (true, _) => ", lower users.count".to_owned(),
                (false, 1) => String::new(),
                (false, _) => format!(", lower {drops_key}"),
            };
            let cure = format!(
                "keep only the nearest receivers in victims.file{other}, or allow more memory"
            );
            return Err(self.case.blame(&["victims.file"], error.help(cure)));
        }
        let largest = [
            (sizes.users, "users.count"),
            (sizes.beams, "beams.count"),
            (sizes.elements / 1000, "array.elements"),
            (drops, drops_key),
            (self.case.settings.wired_chains().unwrap_or(0), "schedule.rf_chains"),
        ];
        let key = largest.iter().rev().max_by_key(|entry| entry.0).map_or("", |entry| entry.1);
        let cure = if self.keeps_all { ", or run with --keep results" } else { "" };
        let error = error.help(format!("lower {key}{cure}"));
        Err(self.case.blame(&SIZE_KEYS, self.case.blame(&[key], error)))
    }
}

/// Refuses to put `bytes` of tables in `folder`, or with none in memory, if there is no room.
pub(crate) fn check_room(bytes: f64, folder: Option<&Path>) -> Result<()> {
    let needed = byte_size(bytes);
    let cause = match folder {
        Some(folder) => {
            let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
            let free = fs4::available_space(existing).map_or(f64::INFINITY, |free| free as f64);
            (bytes > free).then(|| {
                let (folder, free) = (folder.display(), byte_size(free));
                format!(
                    "the tables need up to {needed} of disk space, and {folder} has {free} free"
                )
            })
        }
        None => {
            let memory::Limit { bytes: free, holder } = *memory::limit();
            (bytes > free).then(|| {
                format!("the tables need {needed} of memory, and {holder} {}", byte_size(free))
            })
        }
    };
    cause.map_or(Ok(()), |cause| {
        Err(Error::input(cause).of_kind(ErrorKind::TooLarge).help(
            "run with --keep results, lower users.count or users.drops, or make room (haps cache prune)",
        ))
    })
}

/// `40 s`, `12 minutes`, `2.5 hours`.
pub(crate) fn time_in_words(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        ..172_800.0 => format!("{:.1} hours", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}
