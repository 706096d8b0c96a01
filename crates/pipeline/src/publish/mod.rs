//! What a finished job gives its user: the summary, the pictures and the output folder.

pub(crate) mod budget;
pub(crate) mod channel;
pub(crate) mod comparison;
pub(crate) mod files;
pub(crate) mod finished;
pub(crate) mod folder;
pub(crate) mod geojson;
pub(crate) mod own_results;
pub(crate) mod paired;
pub(crate) mod pictures;
pub(crate) mod record;
pub(crate) mod saved;
pub(crate) mod subset;
pub(crate) mod summary;
