//! What the terminal shows.

pub(crate) mod console;
pub(crate) mod forecast;
pub(crate) mod progress;
pub(crate) mod signals;
pub(crate) mod table;
pub(crate) mod text;
