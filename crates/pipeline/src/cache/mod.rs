//! The cache of tables and pictures.

pub(crate) mod lease;
pub(crate) mod memo;
pub(crate) mod prune;
pub(crate) mod store;
pub(crate) mod transient;
