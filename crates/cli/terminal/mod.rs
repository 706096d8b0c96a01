//! What the terminal shows.

pub(crate) mod brief;
pub(crate) mod console;
pub(crate) mod files;
pub(crate) mod fit;
pub(crate) mod forecast;
pub(crate) mod progress;
pub(crate) mod signals;
pub(crate) mod summary;
pub(crate) mod table;
pub(crate) mod text;
