//! The tables that every stage from `gain` on starts from, opened.

use std::sync::{Arc, OnceLock};

use haps_inputs::MeasuredPattern;
use haps_scenario::Settings;
use haps_source::Result;
use haps_tables::USERS;
use haps_tables::{
    Assignment, BEAMS, Dimensions, ELEMENTS, Elements, GAINS, Gains, PLATFORMS, PerDrop, Platforms,
    Points, StageIo, Table, wiring_of,
};

use crate::{Channel, Targets};

/// The array and the beams' targets, as the beamformer sees them.
pub struct Scene<'a> {
    /// The case's settings.
    pub settings: &'a Settings,
    /// The pattern of `element.file`, if there is one.
    pub measured: Option<&'a MeasuredPattern>,
    /// The array and its surroundings, before any drop's failures and poses.
    pub channel: Channel,
    /// The beams' targets in each drop.
    pub beams: Arc<PerDrop<Points>>,
    /// What the other tables of the case must agree with.
    pub neighbours: Dimensions,
    gains: Option<PerDrop<Gains>>,
    platforms: Option<PerDrop<Platforms>>,
    /// The channel of each drop that has failures or poses of its own.
    others: PerDrop<OnceLock<Option<Box<Channel>>>>,
}

impl<'a> Scene<'a> {
    /// Reads the elements, the beams and any platforms, and the gains if `io` has them. Without that
    /// table the gains are computed where they are needed, which is faster than reading them.
    pub fn open(
        settings: &'a Settings,
        measured: Option<&'a MeasuredPattern>,
        io: &StageIo,
    ) -> Result<Self> {
        Self::with_beams(settings, measured, io, Arc::new(Points::read_beams(io.input(BEAMS)?)?))
    }

    /// Opens the scene as [`open`](Self::open) does, with `beams` that are already in memory.
    pub fn with_beams(
        settings: &'a Settings,
        measured: Option<&'a MeasuredPattern>,
        io: &StageIo,
        beams: Arc<PerDrop<Points>>,
    ) -> Result<Self> {
        let platforms = io.platforms(settings.has_poses())?;
        for (all, drop) in
            platforms.iter().flat_map(|all| beams.drops().map(move |drop| (all, drop)))
        {
            Platforms::in_drop(all, drop, PLATFORMS)?;
        }
        let elements = Table::open(io.input(ELEMENTS)?)?;
        let mut channel = Channel::believed(settings, Elements::of(elements.clone())?, measured)?
            .wired(wiring_of(&elements)?.as_deref());
        let dimensions = io.dimensions(channel.len(), beams.map(Points::len));
        if settings.draws_paths_off_targets() {
            let users = Points::read_users(io.input(USERS)?)?;
            dimensions.check_user_for_each_beam(&users)?;
            channel = channel.aimed_off(Arc::clone(&beams), Arc::new(users));
        }
        let gains = io.optional(GAINS).map(|path| Gains::read(path, &dimensions)).transpose()?;
        let others = beams.map(|_| OnceLock::new());
        Ok(Self {
            settings,
            measured,
            channel,
            beams,
            neighbours: dimensions,
            gains,
            platforms,
            others,
        })
    }

    /// The platforms of a drop, if there is a fleet or a flight.
    #[doc(hidden)]
    pub fn platforms(&self, drop: usize) -> Option<&Platforms> {
        self.platforms.as_ref().map(|all| &all[drop])
    }

    /// Whether the schedule stage may put a beam on another platform than the nearest.
    #[doc(hidden)]
    pub fn chooses_platforms(&self) -> bool {
        self.settings.chooses_among(self.platforms.as_ref().map_or(1, Platforms::most))
    }

    /// Each drop's assignment, by the schedule if `io` has one.
    #[doc(hidden)]
    pub fn assignments(&self, io: &StageIo) -> Result<PerDrop<Assignment>> {
        let all = io.assignments(&self.neighbours, &|drop| {
            let targets = self.targets(drop);
            Ok((targets.assignment(), targets.channel.platforms()))
        })?;
        all.drops().try_for_each(|drop| self.targets(drop).check_assignment(&all[drop]))?;
        Ok(all)
    }

    /// The beams' targets in `drop`, as the beamformer takes the platforms to see them.
    pub fn targets(&self, drop: usize) -> Targets<'_> {
        let own = self.others[drop].get_or_init(|| {
            self.channel.at_instant(drop, self.platforms(drop), |of| &of.aimed).map(Box::new)
        });
        Targets {
            settings: self.settings,
            channel: own.as_deref().unwrap_or(&self.channel),
            drop,
            points: &self.beams[drop],
            are_users: self.settings.study.aims_at_users(),
            stored: self.gains.as_ref().map(|gains| &gains[drop]),
        }
    }

    /// The channel as it is in drop 0, which the users get.
    pub fn actual_channel(&self) -> Result<Channel> {
        Channel::actual(self.settings, self.channel.elements.clone(), self.measured)
    }
}
