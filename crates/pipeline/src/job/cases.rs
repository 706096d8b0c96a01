//! A pipeline with its input files read and its requests checked.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use haps_scenario::settings::Keep;
use haps_scenario::{Pipeline, Settings, Stage};
use haps_source::memory::{self, Limit};
use haps_source::{Error, ErrorKind, Remarks, Result, byte_size};

use crate::job::input_files::InputFiles;
use crate::job::rerun;
use crate::job::snapshot::FileSnapshot;
use crate::supplied::own::Supplied;
use crate::{ELEMENTS_DO_NOT_FIT, Prepared};

/// A pipeline that is ready to run.
pub struct Job {
    /// The pipeline as it was read.
    pub pipeline: Pipeline,
    /// Its cases, with their input files read and checked.
    pub cases: Vec<Prepared>,
    /// What is known before any stage runs.
    pub remarks: Remarks,
    /// The hash of each input file, by path.
    pub(crate) inputs: BTreeMap<String, String>,
}

impl Job {
    /// `keep` overrides the pipeline's own.
    pub fn new(pipeline: Pipeline, keep: Option<Keep>) -> Result<Self> {
        Self::with_tables(
            pipeline,
            keep,
            &Supplied::default(),
            &FileSnapshot::default(),
            Some(memory::limit()),
        )
    }

    /// A job that other machines will run. It is not held to this machine's memory.
    pub fn for_cluster(pipeline: Pipeline, keep: Option<Keep>) -> Result<Self> {
        Self::with_tables(pipeline, keep, &Supplied::default(), &FileSnapshot::default(), None)
    }

    /// For [`run_alone`](crate::run_alone). Only geometry takes its sizes from the settings, and
    /// the later stages may be the user's own.
    pub fn for_stage(pipeline: Pipeline, stage: Stage) -> Result<Self> {
        let mut job = Self::unchecked(pipeline, &FileSnapshot::default())?;
        for prepared in job.cases.iter().filter(|_| stage == Stage::Geometry) {
            prepared.check_memory(Some(memory::limit()))?;
            prepared.check_platforms()?;
            job.remarks.extend(&prepared.site.remarks);
        }
        if matches!(stage, Stage::Gain | Stage::Rate) {
            job.check_elements();
        }
        job.check_crowding();
        Ok(job)
    }

    /// Refuses a job that was opened [`unchecked`](Self::unchecked), if its results alone would not fit in memory.
    #[doc(hidden)]
    pub fn check_memory(mut self) -> Result<()> {
        self.cases.iter_mut().try_for_each(|prepared| {
            prepared.choose_solver(&mut Remarks::default());
            prepared.keep(Keep::Results);
            prepared.check_memory(Some(memory::limit()))
        })
    }

    pub(crate) fn with_tables(
        pipeline: Pipeline,
        keep: Option<Keep>,
        own: &Supplied,
        files: &FileSnapshot,
        limit: Option<&Limit>,
    ) -> Result<Self> {
        let cases = pipeline.cases.len();
        pipeline.rerun().map(|first| rerun::check_supplied(first, own, cases)).transpose()?;
        let keep = keep.unwrap_or(pipeline.shared().keep);
        let mut job = Self::unchecked(pipeline, files)?;
        job.settle((0..cases).map(|_| (own.for_case(), keep)), limit)?;
        Ok(job)
    }

    /// Gives each case what the caller supplies for it and the tables that it keeps, and checks it.
    pub(crate) fn settle(
        &mut self,
        choices: impl IntoIterator<Item = (Supplied, Keep)>,
        limit: Option<&Limit>,
    ) -> Result<()> {
        let cases = self.cases.iter_mut().zip(&mut self.pipeline.cases);
        for ((prepared, case), (own, keep)) in cases.zip(choices) {
            prepared.supply(own, &mut self.remarks)?;
            prepared.warn_of_idle_keys(&mut self.remarks);
            prepared.choose_solver(&mut self.remarks);
            case.clone_from(&prepared.case);
            prepared.keep(keep);
            if let Some(limit) = limit.filter(|_| keep == Keep::Auto) {
                prepared.shed_tables(limit, &mut self.remarks);
            }
            prepared.check(limit, &mut self.remarks)?;
        }
        self.check_elements();
        self.check_beam_sizes();
        self.check_crowding();
        limit.map_or(Ok(()), |limit| self.check_own_channels(limit))
    }

    /// Refuses a job whose channels from the caller would not fit in `limit`. They are all held to its end.
    fn check_own_channels(&self, limit: &Limit) -> Result<()> {
        let own =
            self.cases.iter().filter(|prepared| prepared.own.channel.is_some()).map(Prepared::size);
        let bytes: f64 =
            own.map(|size| 24.0 * size.users * size.platforms * size.elements * size.drops).sum();
        if bytes <= limit.bytes {
            return Ok(());
        }
        let (needed, held) = (byte_size(bytes), byte_size(limit.bytes));
        Err(Error::input(format!(
            "your channels of all cases and drops need {needed} of memory, and {} {held}",
            limit.holder
        ))
        .of_kind(ErrorKind::TooLarge)
        .help("lower users.drops, or run a few cases at a time"))
    }

    /// The pipeline with its `files` read, and nothing checked.
    #[doc(hidden)]
    pub fn unchecked(pipeline: Pipeline, files: &FileSnapshot) -> Result<Self> {
        let mut files = InputFiles::from(files);
        let mut cases = Vec::new();
        for case in &pipeline.cases {
            let prepared = files.prepare(pipeline.library, case);
            cases.push(prepared.map_err(|error| error.of_kind(ErrorKind::InputFile))?);
        }
        let (inputs, mut remarks) = files.finish();
        if let Some(first) = pipeline.rerun() {
            rerun::check_inputs(first, &inputs)?;
            rerun::compare_versions(first, &mut remarks);
            if !first.out_of_date.is_empty() {
                remarks.note(format!(
                    "the results beside {} are out of date, so this run may give others",
                    first.file
                ));
            }
        }
        if pipeline.search().is_some() {
            remarks.note("[optimize] is not used: this runs its starting point, and `haps optimize` searches");
        }
        Ok(Self { pipeline, cases, remarks, inputs })
    }

    /// Each distinct element is checked once, since that integrates its pattern.
    pub(crate) fn check_elements(&mut self) {
        let mut seen = HashSet::new();
        for prepared in &self.cases {
            let measured = prepared.pattern.as_ref().map(Arc::as_ptr);
            if seen.insert((format!("{:?}", prepared.case.settings.element), measured)) {
                prepared.check_element(&mut self.remarks);
            }
        }
    }

    /// Each distinct beam is checked once, since that builds its array.
    fn check_beam_sizes(&mut self) {
        let mut seen = HashSet::new();
        for prepared in &self.cases {
            let Settings { array, element, selection, .. } = &prepared.case.settings;
            if seen.insert(format!("{array:?}{element:?}{}", selection.most_elements())) {
                prepared.check_beam_size(&mut self.remarks);
            }
        }
    }

    pub(crate) fn check_crowding(&mut self) {
        let mut areas = self.cases.iter().filter_map(Prepared::element_areas_m2);
        if let Some((needed, held)) = areas.find(|(needed, held)| *needed > held * (1.0 + 1e-9)) {
            let fault = format!(
                "{ELEMENTS_DO_NOT_FIT}: one of this gain needs {needed:.3} m², and has {held:.3} m²"
            );
            if self.pipeline.shared().as_published {
                self.remarks.note(fault);
            } else {
                self.remarks.warn(format!("{fault}. Such an array radiates more than it is fed, so its rates cannot be had; preset = \"buildable\" has elements that fit (element.pattern = \"cosine\"), and lobes.enabled = true measures the excess in any study but coverage"));
            }
        }
    }

    /// A warning if a seed was given and no table depends on it.
    pub fn idle_seed(&self) -> Option<&'static str> {
        let given = self.cases.iter().any(|prepared| prepared.case.was_given("seed"));
        (given && !self.cases.iter().any(Prepared::is_random))
            .then_some("the seed changes nothing here, since nothing is drawn at random")
    }
}
