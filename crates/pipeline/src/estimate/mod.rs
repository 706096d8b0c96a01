//! The memory, disk and time that a job will take.

pub(crate) mod extents;
pub(crate) mod forecast;
pub(crate) mod resources;
#[cfg(test)]
mod tests;
