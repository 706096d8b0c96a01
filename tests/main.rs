//! End-to-end tests, through the binary. They are one program, so that it is linked once.

mod cli;
mod engine;
mod inputs;
mod model;
mod service;
mod support;

/// The binary's allocator, which is as much faster for the studies that run in this process.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
