//! The memory, disk and time that a job will take.

pub(crate) mod cost;
pub(crate) mod extents;
pub(crate) mod forecast;
pub(crate) mod resources;
pub(crate) mod search;
#[cfg(test)]
mod tests;
