//! The size of a case, and what one step takes at that size.

/// The counts that a case's cost grows with. Users and beams are those of one drop.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub elements: f64,
    pub users: f64,
    pub beams: f64,
    pub drops: f64,
    pub platforms: f64,
    /// The most beams that a platform has on at once, if all have as many.
    pub together: f64,
    /// The most elements in a beam.
    pub taps: f64,
    /// The most elements that the beams of one field use.
    pub used: f64,
    /// What one element's gain takes beyond the paper's pattern.
    pub pattern_seconds: f64,
    pub threads: f64,
}

/// What one step of one case takes. Times are those of one core of a recent server, and are good
/// to a factor of about two.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    /// Its tables, before compression.
    pub table_bytes: f64,
    /// Memory for the whole case.
    pub held_bytes: f64,
    /// Memory for each drop that is being worked on.
    pub drop_bytes: f64,
    /// Without the time to store its tables.
    pub seconds: f64,
}
