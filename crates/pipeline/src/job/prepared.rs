//! One case, with its input files read.

use std::collections::BTreeMap;
use std::sync::Arc;

use haps_geometry::{Region, Site, Sizes};
use haps_inputs::{Curve, MeasuredPattern};
use haps_limits::Victims;
use haps_scenario::Case;
use haps_scenario::settings::Keep;
use haps_source::{ErrorKind, Remarks, Result};
use haps_tables::{GAINS, PLATFORMS, Platforms, Points};

use crate::declare::Need;
use crate::declare::receivers::Protected;
use crate::estimate::extents::Extents;
use crate::job::holdings::Holdings;
use crate::job::terrain::Terrain;
use crate::steps::StepId;
use crate::supplied::own::Supplied;

/// One case, ready to run.
#[derive(Clone)]
pub struct Prepared {
    /// The case's name and settings.
    pub case: Case,
    /// Its places, regions and platforms, on one plane.
    pub site: Arc<Site>,
    /// What `element.file` holds.
    pub pattern: Option<Arc<MeasuredPattern>>,
    /// The limit on the power flux density against elevation, if there is one.
    pub mask: Option<Curve>,
    /// Whether the tables between the stages are written; otherwise the stages run fused.
    pub keeps_all: bool,
    /// The exceptions to `keeps_all`: whether each of these files is written.
    pub(crate) keeps_file: BTreeMap<&'static str, bool>,
    /// The hash of each file that it reads, by key.
    pub(crate) hashes: BTreeMap<&'static str, String>,
    /// What `pfd.region` holds, on the site's plane.
    pub(crate) territory: Option<Arc<Region>>,
    /// What `plot.places` holds, on the site's plane.
    pub(crate) landmarks: Option<Arc<Points>>,
    /// What `victims.file` holds, on the site's plane.
    pub(crate) victims: Option<Protected>,
    pub(crate) terrain: Option<Terrain>,
    pub(crate) holdings: Holdings,
    pub(crate) own: Supplied,
    /// The counts in one drop, from the settings or from the caller's tables.
    pub(crate) sizes: Sizes,
    pub(crate) drops: usize,
    pub(crate) extents: Extents,
    /// The most platforms in a drop of the caller's own table.
    pub(crate) own_platforms: Option<usize>,
}

impl Prepared {
    /// Whether the case has `step`. The caller's own scheduler, precoder or limits need no key to ask for
    /// them.
    pub(crate) fn has_step(&self, step: StepId) -> bool {
        step.runs_in(&self.case.settings) || self.own.has(step) || self.own.calls(step)
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = StepId> {
        StepId::all().filter(|&step| self.has_step(step))
    }

    /// The steps that `step` reads in this case.
    pub(crate) fn sources(&self, step: StepId) -> Vec<(StepId, Need)> {
        let mut sources = Vec::new();
        for read in step.reads.iter().filter(|read| (read.when)(&self.case.settings)) {
            let source = StepId::writing(read.file).filter(|&source| self.has_step(source));
            sources.extend(source.map(|source| (source, read.need)));
        }
        sources
    }

    /// Takes tables from the caller, in place of those that their steps would make.
    pub(crate) fn supply(&mut self, own: Supplied, remarks: &mut Remarks) -> Result<()> {
        if let Some(table) = own.tables.get(PLATFORMS).filter(|_| self.case.settings.has_poses()) {
            let all =
                Platforms::of(table.clone()).map_err(|error| error.of_kind(ErrorKind::Table))?;
            self.case.fit_fleet_to(Platforms::most(&all));
            self.own_platforms = Some(Platforms::most(&all));
        }
        let settings = &self.case.settings;
        own.check(settings, remarks)
            .and_then(|()| own.measure(settings, &mut self.sizes, &mut self.drops))
            .map_err(|error| error.of_kind(ErrorKind::Table))?;
        self.own = own;
        self.lay_terrain_under_own_tables()?;
        self.case.fit_beams_to(self.sizes.elements);
        self.compare_own_tables(remarks);
        Ok(())
    }

    /// Chooses the tables that are written.
    pub(crate) fn keep(&mut self, keep: Keep) {
        self.keeps_all = match keep {
            Keep::All | Keep::NoGains => true,
            Keep::Auto => self.tables_are_small(),
            Keep::Results => false,
        };
        self.keeps_file.extend((keep == Keep::NoGains).then_some((GAINS, false)));
    }

    /// Whether the tables of `step` are made whole, and not only for the block in hand.
    pub(crate) fn keeps(&self, step: StepId) -> bool {
        step.is_result || *self.keeps_file.get(step.file()).unwrap_or(&self.keeps_all)
    }

    /// The value of `keep` that writes the case's tables, where `auto` has been decided.
    pub(crate) fn kept(&self) -> &'static str {
        match (self.keeps_all, self.keeps_file.get(GAINS)) {
            (false, _) => "results",
            (true, Some(false)) => "no-gains",
            (true, _) => "all",
        }
    }

    /// The number of platforms, from the caller's table or from the settings.
    pub(crate) fn platform_count(&self) -> usize {
        self.own_platforms.unwrap_or_else(|| self.site.platform_count())
    }

    /// The named places of `plot.places`, on the site's plane.
    #[doc(hidden)]
    pub fn landmarks(&self) -> Option<&Points> {
        self.landmarks.as_deref()
    }

    /// The receivers whose limits `victims.enforce` keeps, on the site's plane.
    #[doc(hidden)]
    pub fn victims(&self) -> Option<Victims<'_>> {
        self.victims.as_ref().map(Protected::to_keep)
    }

    /// Whether any step that runs sees the seed.
    pub(crate) fn is_random(&self) -> bool {
        let settings = &self.case.settings;
        let mut computed = self.steps().filter(|&step| !self.own.has(step));
        computed.any(|step| (step.parameters)(settings).contains(&"seed"))
    }
}
