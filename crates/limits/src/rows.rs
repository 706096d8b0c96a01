//! The rows of the amplifiers, and of the peaks of the flux.

use std::collections::BTreeMap;

use haps_duality::Mixed;
use haps_gain::{Targets, Weights};
use haps_numerics::from_db;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Limits, Precoder, Schedule};

use crate::{Exposure, Territory};

/// A row stands this far under the mask, since its peak moves a little as the powers change.
const HEADROOM_DB: f64 = 0.03;
const MOST_ROUNDS: usize = 60;

/// The beams of one drop, as they are meant to radiate.
#[derive(Clone, Copy)]
pub struct Beams<'a> {
    pub targets: &'a Targets<'a>,
    pub analog: &'a Weights,
    pub precoder: Option<&'a Precoder>,
    pub schedule: &'a Schedule,
}

/// Gives each beam's power under some limits.
pub type Allocate<'a> = &'a dyn Fn(&Limits) -> Result<Vec<f64>>;

impl Beams<'_> {
    /// Each slot's beams on each platform, by number and as they radiate.
    pub fn slots(&self) -> Vec<(Vec<usize>, Mixed)> {
        let mixed = |members: Vec<usize>| {
            let mixed = Mixed::new(self.targets.channel, &members, self.analog, self.precoder);
            (members, mixed)
        };
        self.targets.groups(self.schedule).into_iter().map(mixed).collect()
    }

    /// The rows of the amplifiers, if the settings limit them, and those that keep the mask all over
    /// `territory` under the powers that `allocate` gives.
    pub fn limits(&self, territory: Option<Territory>, allocate: Allocate) -> Result<Limits> {
        let (slots, mut limits) = (self.slots(), Limits::default());
        if let Some(most_w) = self.targets.settings.element_limit_w() {
            self.add_amplifiers(&slots, most_w, &mut limits);
        }
        if let Some(territory) = territory {
            self.add_peaks(&slots, territory, allocate, &mut limits)?;
        }
        Ok(limits)
    }

    fn add_amplifiers(&self, slots: &[(Vec<usize>, Mixed)], most_w: f64, limits: &mut Limits) {
        let (platform, mut rows) = (self.targets.platforms(), BTreeMap::new());
        for (members, mixed) in slots {
            for (element, shares) in mixed.element_shares() {
                let row: &mut Vec<_> = rows.entry((platform[members[0]], element)).or_default();
                row.extend(members.iter().copied().zip(shares).filter(|entry| entry.1 != 0.0));
            }
        }
        let beams = platform.len();
        for ((platform, element), row) in rows {
            let on = if self.targets.channel.is_fleet() {
                format!(" on platform {platform}")
            } else {
                String::new()
            };
            limits.push_sparse(
                format!("the amplifier of element {element}{on}"),
                beams,
                row,
                most_w,
            );
        }
    }

    fn add_peaks(
        &self,
        slots: &[(Vec<usize>, Mixed)],
        territory: Territory,
        allocate: Allocate,
        limits: &mut Limits,
    ) -> Result<()> {
        let exposures =
            slots.iter().map(|(_, mixed)| Exposure::new(territory, self.targets, mixed));
        let exposures = exposures.collect::<Result<Vec<_>>>()?;
        // The samples alone bring the powers near, and climbing to the peaks then takes few rounds.
        let mut climbs = false;
        for _ in 0..MOST_ROUNDS {
            let (power_w, mut is_kept) = (allocate(limits)?, true);
            for ((members, _), exposure) in slots.iter().zip(&exposures) {
                let own_w: Vec<f64> = members.iter().map(|&beam| power_w[beam]).collect();
                let peaks =
                    if climbs { exposure.peaks(&own_w) } else { exposure.highest_samples(&own_w) };
                for peak in peaks.into_iter().filter(|peak| peak.flux > peak.mask) {
                    let row = members.iter().copied().zip(peak.row);
                    let [x_km, y_km] = peak.at_m.map(|metres| metres / 1e3);
                    limits.push_sparse(
                        format!("the flux at ({x_km:.1}, {y_km:.1}) km"),
                        power_w.len(),
                        row,
                        peak.mask * from_db(-HEADROOM_DB),
                    );
                    is_kept = false;
                }
            }
            if is_kept && climbs {
                return Ok(());
            }
            climbs |= is_kept;
        }
        Err(Error::system("the flux could not be brought under the mask")
            .of_kind(ErrorKind::Solver)
            .help("try power.method = \"max-min\""))
    }
}
