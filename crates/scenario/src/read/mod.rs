//! From TOML text and arguments to cases.

pub(crate) mod changes;
pub(crate) mod document;
pub(crate) mod pipeline;
pub(crate) mod redraw;
pub(crate) mod rerun;
