//! The `haps` binary.

use std::process::ExitCode;

/// Row groups take and free megabytes at a time. The system allocator hands those back to the
/// kernel each time, and the page faults then cost as much as the arithmetic.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    ExitCode::from(haps::command(&haps::Launcher::Binary, &words))
}
