//! The rows of the amplifiers, and of the peaks of the flux.

use std::collections::BTreeMap;

use haps_duality::Mixed;
use haps_gain::{Targets, Weights};
use haps_numerics::from_db;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Limits, Precoder, Schedule};

use crate::Victims;
use crate::{Exposure, Territory};

/// A row stands this far under the mask, since its peak moves a little as the powers change.
const HEADROOM_DB: f64 = 0.03;
const MOST_ROUNDS: usize = 60;

/// The beams of one drop, as they are meant to radiate.
#[derive(Clone, Copy)]
pub struct Beams<'a> {
    /// The beams' targets, with the channel to them.
    pub targets: &'a Targets<'a>,
    /// The weights of the analog beams.
    pub analog: &'a Weights,
    /// The digital weights, if there is a precoder.
    pub precoder: Option<&'a Precoder>,
    /// Each beam's slot.
    pub schedule: &'a Schedule,
}

/// The beams that are on together, from all platforms.
#[derive(Default)]
pub(crate) struct SlotBeams {
    /// The beams' numbers, one platform's after another's.
    pub members: Vec<usize>,
    /// Each platform's number, and its beams as they radiate.
    pub platforms: Vec<(usize, Mixed)>,
}

impl SlotBeams {
    /// The members' part of every beam's `power_w`.
    pub fn powers_w(&self, power_w: &[f64]) -> Vec<f64> {
        self.members.iter().map(|&beam| power_w[beam]).collect()
    }

    /// Each platform's number, with its members and their beams.
    pub fn by_platform(&self) -> impl Iterator<Item = (usize, &[usize], &Mixed)> {
        let mut rest = &self.members[..];
        self.platforms.iter().filter_map(move |(platform, mixed)| {
            Some((*platform, rest.split_off(..mixed.count())?, mixed))
        })
    }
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

    /// The beams of each slot.
    pub(crate) fn by_slot(&self) -> Vec<SlotBeams> {
        let mut slots: BTreeMap<usize, SlotBeams> = BTreeMap::new();
        for (members, mixed) in self.slots() {
            let slot = slots.entry(self.schedule.slot[members[0]]).or_default();
            slot.platforms.push((self.targets.platform(members[0]), mixed));
            slot.members.extend(members);
        }
        slots.into_values().collect()
    }

    /// The rows of the amplifiers, if the settings limit them, and those that keep the mask all over
    /// `territory` under the powers that `allocate` gives.
    pub fn limits(&self, territory: Option<Territory>, allocate: Allocate) -> Result<Limits> {
        self.limits_beside(territory, None, allocate)
    }

    /// The rows of [`limits`](Self::limits), and under `victims.enforce` those of the `victims`.
    pub(crate) fn limits_beside(
        &self,
        territory: Option<Territory>,
        victims: Option<Victims>,
        allocate: Allocate,
    ) -> Result<Limits> {
        let (slots, mut limits) = (self.by_slot(), Limits::default());
        if self.targets.settings.victims.enforce {
            victims.ok_or_else(Victims::unread)?.add_limits(self.targets, &slots, &mut limits);
        }
        if let Some(most_w) = self.targets.settings.element_limit_w() {
            self.add_amplifiers(&slots, most_w, &mut limits);
        }
        if let Some(territory) = territory {
            self.add_peaks(&slots, territory, allocate, &mut limits)?;
        }
        Ok(limits)
    }

    fn add_amplifiers(&self, slots: &[SlotBeams], most_w: f64, limits: &mut Limits) {
        let mut rows = BTreeMap::new();
        for (platform, members, mixed) in slots.iter().flat_map(SlotBeams::by_platform) {
            for (element, shares) in mixed.element_shares() {
                let row: &mut Vec<_> = rows.entry((platform, element)).or_default();
                row.extend(members.iter().copied().zip(shares).filter(|entry| entry.1 != 0.0));
            }
        }
        let beams = self.targets.points.len();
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
        slots: &[SlotBeams],
        territory: Territory,
        allocate: Allocate,
        limits: &mut Limits,
    ) -> Result<()> {
        let exposures = slots.iter().map(|slot| Exposure::of_slot(territory, self.targets, slot));
        let exposures = exposures.collect::<Result<Vec<_>>>()?;
        // The samples alone bring the powers near, and climbing to the peaks then takes few rounds.
        let mut climbs = false;
        for _ in 0..MOST_ROUNDS {
            let (power_w, mut is_kept) = (allocate(limits)?, true);
            for (slot, exposure) in slots.iter().zip(&exposures) {
                let own_w = slot.powers_w(&power_w);
                let peaks =
                    if climbs { exposure.peaks(&own_w) } else { exposure.highest_samples(&own_w) };
                for peak in peaks.into_iter().filter(|peak| peak.flux > peak.mask) {
                    let row = slot.members.iter().copied().zip(peak.row);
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
