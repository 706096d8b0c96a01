//! How to start haps again: in a cluster's job, or in place of this process.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use haps_source::{IoContext, Result};

/// What started the command.
pub enum Launcher {
    /// The running executable is haps.
    Binary,
    /// The running executable is an interpreter, which these words turn into haps.
    Interpreter {
        /// The interpreter's executable.
        program: PathBuf,
        /// The arguments that come before those of haps.
        words: Vec<OsString>,
    },
}

impl Launcher {
    /// The program, and then the words that come before haps's own arguments.
    pub(crate) fn words(&self) -> Result<Vec<OsString>> {
        match self {
            Self::Binary => {
                Ok(vec![std::env::current_exe().doing("find haps from", Path::new("."))?.into()])
            }
            Self::Interpreter { program, words } => Ok([&[program.into()], &words[..]].concat()),
        }
    }
}
