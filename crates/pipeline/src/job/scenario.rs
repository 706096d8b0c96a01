//! One case, opened so that any drop's channel can be asked for with no run.

use std::collections::BTreeMap;

use haps_gain::{Channel, Targets};
use haps_scenario::{Library, Pipeline};
use haps_source::{Error, Remarks, Result};
use haps_tables::{PerDrop, Platforms};

use crate::supplied::links::{LinkMatrices, associated};
use crate::{FileSnapshot, Job};

/// A case with its files read. It touches no disk afterwards.
pub struct Scenario {
    job: Job,
    files: FileSnapshot,
    /// The channels of drop 0: as it is, and as the platforms believe it.
    channels: [Channel; 2],
    /// The poses of each step of a flight, or else of every drop.
    platforms: Option<PerDrop<Platforms>>,
}

impl Scenario {
    /// Opens the case of `pipeline` at this place among its cases.
    pub fn open(mut pipeline: Pipeline, case: usize) -> Result<Self> {
        pipeline.cases = vec![pipeline.cases.swap_remove(case)];
        // The other cases of a run may have read other files.
        pipeline.take_rerun();
        Self::over(pipeline, FileSnapshot::default())
    }

    fn over(pipeline: Pipeline, files: FileSnapshot) -> Result<Self> {
        let mut job = Job::unchecked(pipeline, &files)?;
        let prepared = &job.cases[0];
        prepared.check_platforms()?;
        prepared.check_terrain(&mut job.remarks)?;
        job.remarks.extend(&prepared.site.remarks);
        let (settings, pattern) = (&prepared.case.settings, prepared.pattern.as_deref());
        let [actual, believed] = [Channel::actual_over, Channel::believed_over].map(|over| {
            over(settings, prepared.site.elements(), pattern, prepared.relief().cloned())
        });
        let steps = if settings.flies() { settings.users.drops } else { 1 };
        let platforms =
            settings.has_poses().then(|| prepared.site.platforms_in(steps)).transpose()?;
        job.check_elements();
        job.check_crowding();
        Ok(Self { job, files, channels: [actual?, believed?], platforms })
    }

    /// The case's name.
    pub fn case(&self) -> &str {
        &self.job.cases[0].case.name
    }

    /// What is worth saying of its settings and files.
    pub fn remarks(&self) -> &Remarks {
        &self.job.remarks
    }

    /// The true channel to the users of `drop`.
    pub fn links(&self, drop: usize) -> Result<LinkMatrices> {
        let prepared = &self.job.cases[0];
        let (settings, steps) = (&prepared.case.settings, prepared.case.settings.users.drops);
        if settings.flies() && drop >= steps {
            return Err(Error::input(format!(
                "the drops of a flight are its steps, and there is no step {drop}"
            ))
            .help(format!("give a number from 0 to {}, or raise flight.steps", steps - 1)));
        }
        let poses =
            self.platforms.as_ref().map(|all| &all[if settings.flies() { drop } else { 0 }]);
        let [actual, believed] = &self.channels;
        let (users, moved) =
            (prepared.site.users(drop)?, actual.at_instant(drop, poses, |of| &of.actual));
        let actual = moved.as_ref().unwrap_or(actual);
        actual.check_clearance()?;
        let mut serving = vec![0; users.len()];
        if actual.is_fleet() {
            let all = PerDrop::new(drop, vec![users.clone()]);
            let aims = haps_geometry::misplaced_targets(settings, &all).unwrap_or(all);
            let moved = believed.at_instant(drop, poses, |of| &of.aimed);
            let mut fitted = prepared.case.clone();
            fitted.fit_any_beams_to(actual.len());
            serving = associated(&Targets::users(
                &fitted.settings,
                moved.as_ref().unwrap_or(believed),
                drop,
                &aims[drop],
            ))?;
        }
        let linked = Targets::users(settings, actual, drop, &users).linked();
        LinkMatrices::of(&Targets::users(settings, &linked, drop, &users), serving)
    }

    /// Its record, and its files by path, from which [`restore`](Self::restore) makes it again.
    pub fn save(&self) -> (String, BTreeMap<String, Vec<u8>>) {
        (self.job.record().to_string(), self.files.contents())
    }

    /// The scenario that [`save`](Self::save) took apart.
    pub fn restore(
        record: &str,
        files: BTreeMap<String, Vec<u8>>,
        library: Library,
    ) -> Result<Self> {
        Self::over(Pipeline::from_record(record, library)?, FileSnapshot::holding(files))
    }
}
