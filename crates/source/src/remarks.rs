//! What is worth telling the user about a run that goes on.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// Notes and warnings, in order, each said once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks {
    /// What was taken or assumed, and needs no action.
    pub notes: Vec<String>,
    /// What may make a result wrong.
    pub warnings: Vec<String>,
}

fn add(list: &mut Vec<String>, text: String) {
    if !list.contains(&text) {
        list.push(text);
    }
}

impl Remarks {
    /// Adds a note: something that was done, and is probably what the user wants.
    pub fn note(&mut self, text: impl Into<String>) {
        add(&mut self.notes, text.into());
    }

    /// Adds a warning: something that may make a result mean less than it seems to.
    pub fn warn(&mut self, text: impl Into<String>) {
        add(&mut self.warnings, text.into());
    }

    /// Adds the notes and warnings of `other` that are not here yet.
    pub fn extend(&mut self, other: &Self) {
        other.notes.iter().for_each(|text| self.note(text));
        other.warnings.iter().for_each(|text| self.warn(text));
    }
}

/// The first five words of a remark, without numbers or plurals. Remarks of different cases that share
/// these words are shown as one.
pub fn remark_kind(text: &str) -> Vec<&str> {
    let words = text.split_whitespace().filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
    words.map(|word| word.trim_end_matches(['s', ',', ':'])).take(5).collect()
}

/// Warnings from work on several threads. They come out sorted, each once.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<BTreeSet<String>>);

impl Warnings {
    /// Adds `warnings`, from any thread.
    pub fn extend(&self, warnings: impl IntoIterator<Item = String>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings);
    }

    /// The warnings, sorted, each once.
    pub fn into_vec(self) -> Vec<String> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect()
    }
}
