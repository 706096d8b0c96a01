//! End-to-end tests, through the binary. They are one program, so that it is linked once.

mod cli;
mod engine;
mod inputs;
mod model;
mod support;
