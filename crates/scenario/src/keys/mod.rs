//! The keys: what each takes, when it applies, and how they are shown to people and editors.

pub(crate) mod key;
pub(crate) mod manual;
pub(crate) mod own;
pub(crate) mod rules;
pub(crate) mod schema;
pub(crate) mod table;
