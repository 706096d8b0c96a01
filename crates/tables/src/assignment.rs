//! Who serves whom in one drop: user → beam → platform and slot.

use haps_source::Result;

use crate::{Batch, Block, Bounds, Dimensions, Keyed, PerDrop, Points, Pose, Schedule, Table};

/// The columns of slots and of platforms in `schedule.parquet`.
const DOWNLINK: [&str; 2] = ["slot", "platform"];
const UPLINK: [&str; 2] = ["uplink_slot", "uplink_platform"];

/// The number of the one among `centres` that is nearest a point, ties to the lowest. Beams join
/// platforms by this rule, and users join beams.
#[inline]
pub(crate) fn nearest(centres: impl Iterator<Item = [f64; 2]>, [x, y]: [f64; 2]) -> usize {
    let (mut best, mut least_m2) = (0, f64::INFINITY);
    for (centre, [centre_x, centre_y]) in centres.enumerate() {
        let squared_m2 = (x - centre_x).powi(2) + (y - centre_y).powi(2);
        if squared_m2 < least_m2 {
            (best, least_m2) = (centre, squared_m2);
        }
    }
    best
}

/// Gives a drop's beams on the platforms nearest them, and the number of platforms.
pub(crate) type Nearest<'a> = &'a dyn Fn(usize) -> Result<(Assignment, usize)>;

/// Each beam's platform and time slot, and each user's beam.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assignment {
    platform: Vec<usize>,
    schedule: Schedule,
    is_scheduled: bool,
    /// `None` where user k has beam k.
    beam: Option<Vec<usize>>,
    /// `None` where the uplink has the same slots and platforms, or there is none.
    uplink: Option<Box<Self>>,
}

impl Assignment {
    /// Beams on these platforms, all in one slot, of which beam k serves user k.
    pub fn new(platform: Vec<usize>) -> Self {
        Self { schedule: Schedule::together(platform.len()), platform, ..Self::default() }
    }

    /// Each beam on the platform whose pose is nearest its target. With no poses there is one platform.
    pub fn nearest(poses: &[Pose], targets: &Points) -> Self {
        Self::new((0..targets.len()).map(|beam| Pose::nearest(poses, targets.xy(beam))).collect())
    }

    /// The beams on their platforms, in the slots of `schedule`.
    ///
    /// # Panics
    /// If the schedule is for another number of beams.
    pub fn scheduled(self, schedule: Schedule) -> Self {
        assert_eq!(
            schedule.slot.len(),
            self.platform.len(),
            "a schedule needs a slot for each beam"
        );
        Self { schedule, is_scheduled: true, ..self }
    }

    /// The beams as they are, with user k on `beam[k]`.
    pub fn serving(self, beam: Vec<usize>) -> Self {
        Self { beam: Some(beam), ..self }
    }

    /// The beams as they are, with other slots and platforms in the `uplink`.
    pub fn with_uplink(self, uplink: Self) -> Self {
        Self { uplink: Some(Box::new(uplink)), ..self }
    }

    /// The slots and platforms of the uplink that `service.uplink_mbps` adds.
    pub fn uplink(&self) -> &Self {
        self.uplink.as_deref().unwrap_or(self)
    }

    /// Reads a schedule table. Unless that has the column `platform`, beams stay on those that
    /// `nearest` gives for their drop, beside the number of platforms there.
    #[doc(hidden)]
    pub fn of(table: Table, dimensions: &Dimensions, nearest: Nearest) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let mut all = Self::of_columns(&keyed, DOWNLINK, nearest)?;
        if keyed.table.has(UPLINK[0]) {
            let uplinks = Self::of_columns(&keyed, UPLINK, nearest)?;
            all = all.into_iter().zip(uplinks).map(|(down, up)| down.with_uplink(up)).collect();
        }
        Ok(PerDrop::new(keyed.drops().start, all))
    }

    fn of_columns(
        keyed: &Keyed,
        [slots, column]: [&str; 2],
        nearest: Nearest,
    ) -> Result<Vec<Self>> {
        let (schedules, mut all) = (Schedule::of_column(keyed, slots)?, Vec::new());
        for (drop, written) in
            schedules.drops().zip(keyed.optional(column, Bounds::index(1 << 20))?)
        {
            let (mut assignment, platforms) = nearest(drop)?;
            for (beam, &platform) in written.iter().flatten().enumerate() {
                if platform as usize >= platforms {
                    let cause = format!(
                        "beam {beam} is on platform {platform}, and the last is {}",
                        platforms - 1
                    );
                    return Err(keyed
                        .fault(column, drop, beam, cause)
                        .help("number the platforms from 0"));
                }
                assignment.platform[beam] = platform as usize;
            }
            all.push(assignment.scheduled(schedules[drop].clone()));
        }
        Ok(all)
    }

    /// Rows of `schedule.parquet`, which names the platforms if they were `chosen` too.
    #[doc(hidden)]
    pub fn batch(mut self, block: &Block, chosen: bool) -> Batch {
        let uplink = self.uplink.take().map(|uplink| (*uplink, UPLINK));
        let mut batch = Batch::keyed(block, "beam");
        for (own, [slots, platforms]) in [(self, DOWNLINK)].into_iter().chain(uplink) {
            batch = batch.indices(slots, own.schedule.slot.into_iter());
            if chosen {
                batch = batch.indices(platforms, own.platform.into_iter());
            }
        }
        batch
    }

    /// The platform of each beam.
    pub fn platforms(&self) -> &[usize] {
        &self.platform
    }

    /// The slot of each beam.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The slots if they were chosen, and `None` if all beams are simply on together.
    pub fn turns(&self) -> Option<&Schedule> {
        self.is_scheduled.then_some(&self.schedule)
    }

    /// The beam that serves `user`.
    pub fn beam_of(&self, user: usize) -> usize {
        self.beam.as_ref().map_or(user, |beam| beam[user])
    }

    /// The users of each beam, in a drop of so many `users`.
    pub fn users_by_beam(&self, users: usize) -> Vec<Vec<usize>> {
        let mut by_beam = vec![Vec::new(); self.platform.len()];
        (0..users).for_each(|user| by_beam[self.beam_of(user)].push(user));
        by_beam
    }

    /// The beams that one array carries at once: those of each slot on each platform.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        self.schedule.apart(&self.platform).groups()
    }

    /// Each platform that has some of `beams`, with their places among `beams`.
    pub fn by_platform(&self, beams: &[usize]) -> Vec<(usize, Vec<usize>)> {
        let slot = beams.iter().map(|&beam| self.platform[beam]).collect();
        let with_platform = |places: Vec<usize>| (self.platform[beams[places[0]]], places);
        Schedule { slot }.groups().into_iter().map(with_platform).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beams_join_the_nearest_platform_and_ties_go_to_the_lowest() {
        let poses = [-1.0, 1.0].map(|x| Pose { at_m: [x, 0.0], ..Pose::default() });
        let targets = Points::at(vec![5.0, 0.0, -5.0, 2.0], vec![0.0; 4]);
        let assignment = Assignment::nearest(&poses, &targets);
        assert_eq!(assignment.platforms(), [1, 0, 0, 1]);
        assert_eq!(assignment.by_platform(&[0, 2, 3]), [(0, vec![1]), (1, vec![0, 2])]);
        assert_eq!(Assignment::nearest(&[], &targets).groups(), [[0, 1, 2, 3]]);
        let scheduled = assignment.scheduled(Schedule { slot: vec![0, 0, 1, 0] });
        assert_eq!(scheduled.groups(), [vec![1], vec![0, 3], vec![2]]);
    }
}
