//! Keeping an output folder true to its tables, when a user edits them or runs single stages.
//!
//! The folder's ledger has the hash of each file as haps wrote it, so a table with another hash is
//! the user's own. A table is *stale* if one that it was made from has changed since.

pub(crate) mod after_stage;
pub(crate) mod journal;
pub(crate) mod remake;
pub(crate) mod survey;
