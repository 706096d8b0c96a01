//! What a reader has to say of a file, beside its values.

/// The doubts about a file, and what in it was not read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// The doubts about the file. Each names its cause and its cure, but not the file.
    pub warnings: Vec<String>,
    /// The columns that were not read, as a message shows them.
    pub passed_over: Vec<String>,
}
