//! The crate's tests from outside. They are one program, so that it is linked once.

mod forms;
mod headers;
mod properties;
