//! What `[optimize]` asks for.

pub(crate) mod request;
pub(crate) mod search_table;
