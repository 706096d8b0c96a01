//! Living within `ulimit -v` and `-d`, which count the address space that allocators reserve.
//!
//! mimalloc reserves 1 GiB at a time and glibc 64 MiB for each thread, used or not, and the next
//! thread's stack then finds no room. Both read their settings from the environment before `main`,
//! and only unsafe code can change them later. So under such a limit the program starts again.

use std::ffi::OsString;
use std::process::Command;

use crate::Launcher;

const THRIFTY: [(&str, &str); 3] = [
    ("MALLOC_ARENA_MAX", "1"),
    ("MIMALLOC_ARENA_RESERVE", "64MiB"),
    // A reservation is never given back, so larger blocks are mapped one by one.
    ("MIMALLOC_ARENA_MAX_OBJECT_SIZE", "32MiB"),
];

/// Whether address space is limited. Known on Linux only.
pub fn is_set() -> bool {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let soft_limit = |row: &str| {
        limits.lines().find_map(|line| line.strip_prefix(row))?.split_whitespace().next()
    };
    let rows = ["Max address space", "Max data size"];
    rows.into_iter().filter_map(soft_limit).any(|limit| limit != "unlimited")
}

/// Replaces this process with one whose allocators reserve little, if address space is limited.
pub fn restart_if_set(launcher: &Launcher, words: &[OsString]) {
    let is_thrifty = |(name, value): &(&str, &str)| std::env::var(name).as_deref() == Ok(*value);
    if !is_set() || THRIFTY.iter().all(is_thrifty) {
        return;
    }
    let Ok(start) = launcher.words() else { return };
    let mut command = Command::new(&start[0]);
    command.args(&start[1..]).args(words).envs(THRIFTY);
    // This returns only if it fails, and the memory guard then counts the larger reservations.
    #[cfg(unix)]
    drop(std::os::unix::process::CommandExt::exec(&mut command));
}
