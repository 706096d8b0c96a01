//! The power that the beams of one slot may use.

/// Whose power it is, and how many watts each has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PowerBudget {
    /// A platform's beams share these watts.
    PerPlatform(f64),
    /// Each beam sends these watts, under `power.method = "fixed"`.
    PerBeam(f64),
    /// Each terminal may send these watts, in the uplink.
    PerTerminal(f64),
}

impl PowerBudget {
    /// The total power of so many `beams`, which one platform has on together.
    pub fn total_w(self, beams: usize) -> f64 {
        match self {
            Self::PerPlatform(total_w) => total_w,
            Self::PerBeam(each_w) | Self::PerTerminal(each_w) => each_w * beams as f64,
        }
    }

    /// The keys that decide this budget. The last gives its size.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::PerPlatform(_) => &["platform.power_dbm"],
            Self::PerBeam(_) => &["power.method", "power.beam_watts"],
            Self::PerTerminal(_) => &["link.direction", "terminal.power_dbm"],
        }
    }

    /// The most that one beam may have, if that is a limit beside the total.
    pub fn terminal_w(self) -> Option<f64> {
        match self {
            Self::PerTerminal(each_w) => Some(each_w),
            Self::PerPlatform(_) | Self::PerBeam(_) => None,
        }
    }
}
