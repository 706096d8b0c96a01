//! A table or a text that a step has made, in a file or in memory.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use haps_source::{Error, IoContext, Result};
use haps_tables::Table;

/// One thing that a step has made.
#[derive(Clone)]
pub(crate) enum Artifact {
    File(PathBuf),
    Table(Table),
    Text(String),
}

impl Artifact {
    pub fn open(&self) -> Result<Table> {
        match self {
            Self::File(path) => Table::open(path),
            Self::Table(table) => Ok(table.clone()),
            Self::Text(_) => Err(Error::system("a text was taken for a table")),
        }
    }

    pub fn text(&self) -> Result<String> {
        match self {
            Self::File(path) => fs::read_to_string(path).doing("read", path),
            Self::Text(text) => Ok(text.clone()),
            Self::Table(_) => Err(Error::system("a table was taken for a text")),
        }
    }
}

/// The tables that a case has so far, by file name.
pub(crate) type Tables = BTreeMap<&'static str, Artifact>;
