//! Reading and writing any table, whatever its columns mean.

pub(crate) mod batch;
pub(crate) mod keyed;
pub(crate) mod read;
pub(crate) mod records;
pub(crate) mod source;
pub(crate) mod stage_io;
pub(crate) mod write;
