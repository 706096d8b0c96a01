//! The size of a case, and what one step takes at that size.

use haps_scenario::Settings;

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
    /// The rows of `victims.file`, and the mean length of their names.
    pub receivers: f64,
    pub name_bytes: f64,
    /// The points at which a search for the flux's peaks evaluates one platform's beams.
    pub flux_points: f64,
    /// What the terrain adds to one path.
    pub path_seconds: f64,
    /// Whether each stage runs on its own, and so finds the paths again.
    pub keeps_all: bool,
}

impl Size {
    /// This size with no more than `beams` on at once from a platform.
    pub fn in_slots_of(self, beams: f64) -> Self {
        let together = self.together.min(beams);
        Self { together, used: self.used.min(together * self.taps), ..self }
    }

    /// This size with its chains in place of its beams, where the two are parted.
    pub fn by_chains(self, settings: &Settings) -> Self {
        let Some(chains) = settings.wired_chains().map(|chains| chains as f64) else { return self };
        Self { beams: self.groups().max(self.platforms) * chains, together: chains, ..self }
    }

    /// The sets of beams that one platform has on at once, in a drop.
    pub fn groups(&self) -> f64 {
        self.beams / self.together
    }
}

/// What one step of one case takes. Times are those of one core of a recent server, and are good
/// to a factor of about three.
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
