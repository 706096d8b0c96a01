//! What the caller supplies in place of a stage's work.

pub(crate) mod callbacks;
pub(crate) mod links;
pub(crate) mod own;
