//! Estimates of memory and disk, made before any heavy work.

use std::path::Path;

use haps_geometry::Sizes;
use haps_scenario::settings::{SelectionMethod, Solver};
use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result, byte_size, count};

use crate::{Prepared, memory};

/// The keys that make a request large, the likeliest first.
pub(crate) const SIZE_KEYS: [&str; 6] =
    ["users.count", "users.file", "beams.count", "users.drops", "array.elements", "array.rows"];
const GIB: f64 = (1u64 << 30) as f64;

/// The most beams that are on at once.
pub(crate) fn beams_together(settings: &Settings, sizes: Sizes) -> usize {
    match settings.study.shares_power() {
        true => sizes
            .beams
            .div_ceil(sizes.beams.div_ceil(settings.schedule.rf_chains.unwrap_or(usize::MAX))),
        false => 1,
    }
}

/// The size of a stage's tables before compression.
pub(crate) fn table_bytes(stage: Stage, settings: &Settings, sizes: Sizes) -> f64 {
    let [elements, users, beams] =
        [sizes.elements, sizes.users, sizes.beams].map(|count| count as f64);
    let each_drop = match stage {
        Stage::Geometry => 16.0 * (users + beams),
        Stage::Gain => 8.0 * beams * elements,
        Stage::Selection => 12.0 * beams * settings.selection.most_elements() as f64,
        Stage::Precoding => 16.0 * beams * beams,
        Stage::Coupling => 8.0 * beams * beams,
        Stage::Schedule | Stage::Power => 16.0 * beams,
        Stage::Rate => 40.0 * users,
        Stage::Aggregate => 0.0,
    };
    if stage.runs_in(settings) { each_drop * settings.users.drops as f64 } else { 0.0 }
}

/// Whether `auto` keeps every table.
pub(crate) fn tables_are_small(settings: &Settings, sizes: Sizes) -> bool {
    Stage::ALL.iter().all(|&stage| table_bytes(stage, settings, sizes) <= GIB)
}

/// The most memory that a case takes at once.
pub(crate) fn memory_bytes(prepared: &Prepared) -> f64 {
    let (settings, sizes) = (&prepared.case.settings, prepared.site.sizes());
    let [elements, users, beams, together, drops] = [
        sizes.elements,
        sizes.users,
        sizes.beams,
        beams_together(settings, sizes),
        settings.users.drops,
    ]
    .map(|count| count as f64);
    let threads = rayon::current_num_threads() as f64;
    let mut solving = 0.0;
    if settings.study.shares_power() {
        let per_entry = if settings.power.solver == Solver::Exact { 32.0 } else { 120.0 };
        let dense = Stage::Precoding.runs_in(settings)
            || settings.selection.method != SelectionMethod::Strongest
            || settings.selection.max_users_per_element.is_some();
        solving = 16.0 * beams * beams
            + per_entry * together * together
            + if dense { 120.0 * together * elements } else { 0.0 };
        if Stage::Schedule.runs_in(settings) && Stage::Precoding.runs_in(settings) {
            solving += 8.0 * beams * (2.0 * beams + elements);
        }
        solving += 100.0 * beams * settings.selection.most_elements() as f64;
    }
    let read_back = [Stage::Selection, Stage::Precoding, Stage::Coupling]
        .map(|stage| 3.0 * table_bytes(stage, settings, sizes));
    let kept = if prepared.keeps_all { read_back.iter().sum() } else { 0.0 };
    (64.0 * users.max(beams) + 400.0) * drops
        + 200.0 * elements * (1.0 + threads)
        + solving * drops.min(threads)
        + kept
}

pub(crate) fn check_memory(prepared: &Prepared) -> Result<()> {
    let (needed, sizes) = (memory_bytes(prepared), prepared.site.sizes());
    let drops = prepared.case.settings.users.drops;
    let request = format!(
        "{}, {}, {} and {}",
        count(sizes.users, "user"),
        count(sizes.beams, "beam"),
        count(sizes.elements, "element"),
        count(drops, "drop")
    );
    // Indices, and the offsets within a drop's coupling matrix, have 32 bits.
    let side = if prepared.case.settings.study.shares_power() {
        sizes.beams.saturating_pow(2)
    } else {
        sizes.beams
    };
    let limit = memory::limit();
    let cause = if needed > limit.bytes {
        format!(
            "{request} need about {} of memory, and {} {}",
            byte_size(needed),
            limit.holder,
            byte_size(limit.bytes)
        )
    } else if sizes.users.max(side).max(sizes.elements) > i32::MAX as usize {
        format!("{request} need over 2³¹ values in one column of a drop")
    } else {
        return Ok(());
    };
    let largest = [
        (sizes.users, "users.count"),
        (sizes.beams, "beams.count"),
        (sizes.elements / 1000, "array.elements"),
        (drops, "users.drops"),
    ];
    let key = largest.iter().rev().max_by_key(|entry| entry.0).map_or("", |entry| entry.1);
    let cure = if prepared.keeps_all { ", or run with --keep results" } else { "" };
    let error = prepared.case.blame(&[key], Error::input(cause).help(format!("lower {key}{cure}")));
    Err(prepared.case.blame(&SIZE_KEYS, error))
}

/// Refuses to put `bytes` of tables where there is not that much room.
pub(crate) fn check_disk(bytes: f64, folder: &Path) -> Result<()> {
    let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    match fs4::available_space(existing) {
        Ok(free) if bytes > free as f64 => Err(Error::input(format!(
            "the tables need up to {} of disk space, and {} has {} free",
            byte_size(bytes),
            folder.display(),
            byte_size(free as f64)
        ))
        .help("run with --keep results, lower users.count or users.drops, or make room (haps cache prune)")),
        _ => Ok(()),
    }
}
