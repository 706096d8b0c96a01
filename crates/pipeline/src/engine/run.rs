//! The entry point: a pipeline in, its tables out.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use haps_plot::Figure;
use haps_scenario::Pipeline;
use haps_scenario::settings::Keep;
use haps_source::{Error, ErrorKind, Remarks, Result, memory};
use haps_tables::{Record, SUMMARY, Table, records_table};
use num_complex::Complex64;

use crate::engine::artifact::Tables;
use crate::engine::execute::make_tables;
use crate::engine::plan::Scope;
use crate::engine::product::CacheHold;
use crate::publish::pictures;
use crate::steps::StepId;
use crate::supplied::callbacks::{
    Allocator, BeamDrop, Beamformer, ChannelModel, PowerDrop, Scheduler,
};
use crate::supplied::own::{Supplied, file_named};
use crate::{
    Beamformed, Cache, Extras, FileSnapshot, Job, LinkMatrices, Matrices, Observer, Plan, Silent,
    Timings,
};

/// Runs a pipeline in memory, and returns its tables. It reads the input files that the settings
/// name, and touches no other. [`Run`] has the options.
pub fn run(pipeline: Pipeline) -> Result<Outcome> {
    Run::new(pipeline).finish(&Silent)
}

/// A pipeline, and how to run it.
pub struct Run<'a> {
    pipeline: Pipeline,
    keep: Option<Keep>,
    tables: Vec<(String, Table)>,
    channel: Option<ChannelModel>,
    scheduler: Option<Scheduler>,
    beamformer: Option<Beamformer>,
    allocator: Option<Allocator>,
    files: FileSnapshot,
    cache: Option<&'a Cache>,
    out: Option<(PathBuf, Extras)>,
    first_drop: usize,
}

impl<'a> Run<'a> {
    /// A run of `pipeline` as it is written, with no table or function of the caller's.
    pub fn new(pipeline: Pipeline) -> Self {
        Self {
            pipeline,
            keep: None,
            tables: Vec::new(),
            channel: None,
            scheduler: None,
            beamformer: None,
            allocator: None,
            files: FileSnapshot::default(),
            cache: None,
            out: None,
            first_drop: 0,
        }
    }

    /// Overrides the pipeline's `keep`.
    pub fn keep(self, keep: Keep) -> Self {
        Self { keep: Some(keep), ..self }
    }

    /// Uses `table` in every case, in place of the one called `name`: `users`, `selection`, and so
    /// on. What follows from it is never cached.
    pub fn table(mut self, name: &str, table: Table) -> Self {
        self.tables.push((name.to_owned(), table));
        self
    }

    /// Takes the analog beams from `function`, which gives complex weights at any scale: beams ×
    /// elements, by rows. It is called for each case and drop in order, and never cached.
    pub fn beamformer(
        self,
        function: impl Fn(BeamDrop) -> Result<Vec<Complex64>> + Send + Sync + 'static,
    ) -> Self {
        self.beamformer_with_powers(move |drop| Ok((function(drop)?, None)))
    }

    /// Takes the beams from `function` as [`beamformer`](Self::beamformer) does, and their powers too
    /// wherever it gives any.
    pub fn beamformer_with_powers(
        self,
        function: impl Fn(BeamDrop) -> Result<Beamformed> + Send + Sync + 'static,
    ) -> Self {
        Self { beamformer: Some(Arc::new(function)), ..self }
    }

    /// Takes each beam's power in watts from `function`, which is called in the same way.
    pub fn allocator(
        self,
        function: impl Fn(PowerDrop) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self { allocator: Some(Arc::new(function)), ..self }
    }

    /// Takes each beam's time slot from `function`, which is told what a beamformer is, with all beams in
    /// slot 0. A beam in slot −1 is never on.
    pub fn scheduler(
        self,
        function: impl Fn(BeamDrop) -> Result<Vec<i64>> + Send + Sync + 'static,
    ) -> Self {
        Self { scheduler: Some(Arc::new(function)), ..self }
    }

    /// Takes each drop's true channel from `function`, which is told the case's name, the drop's number and
    /// the model's links. It is called once for each case and drop, in order.
    #[doc(hidden)]
    pub fn channel(
        self,
        function: impl Fn((&str, usize, LinkMatrices)) -> Result<Matrices> + Send + Sync + 'static,
    ) -> Self {
        Self { channel: Some(Arc::new(function)), ..self }
    }

    /// Reads the input files through `files`, and so as any earlier run with it did.
    pub fn files(self, files: &FileSnapshot) -> Self {
        Self { files: files.clone(), ..self }
    }

    /// Takes from `cache` what it has, and leaves there what is computed.
    pub fn cache(self, cache: &'a Cache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Also writes an output folder, as `haps run` does.
    pub fn out(self, folder: PathBuf, extras: Extras) -> Self {
        Self { out: Some((folder, extras)), ..self }
    }

    /// Computes no drop before `first`, unless the run writes a folder. Its tables may still hold those drops.
    #[doc(hidden)]
    pub fn skip_drops(self, first: usize) -> Self {
        Self { first_drop: first, ..self }
    }

    /// Runs it. `observer` hears the progress, and each remark as it comes.
    pub fn finish(self, observer: &dyn Observer) -> Result<Outcome> {
        let mut tables = BTreeMap::new();
        for (name, table) in self.tables {
            tables.insert(file_named(&name)?, table);
        }
        let mut own = Supplied::new(tables);
        (own.channel, own.scheduler, own.beamformer, own.allocator) =
            (self.channel, self.scheduler, self.beamformer, self.allocator);
        let mut job =
            Job::with_tables(self.pipeline, self.keep, &own, &self.files, Some(memory::limit()))?;
        job.check_extras(self.out.as_ref().map_or(Extras::default(), |out| out.1))?;
        self.out.iter().try_for_each(|(folder, extras)| job.check_folder(folder, *extras))?;
        job.remarks.warnings.extend(job.idle_seed().map(str::to_owned));
        let observer = Recorder { observer, remarks: Mutex::default() };
        observer.remarks(&job.remarks);

        let scope = match (&self.out, self.cache) {
            (None, _) if self.first_drop > 0 => Scope::Rest(self.first_drop),
            (None, None) => Scope::Lazy,
            _ => Scope::Whole,
        };
        let results = Plan::new(&job, self.cache, scope)?.compute(&observer)?;
        if let Some((folder, extras)) = &self.out {
            results.publish(folder, *extras, &observer)?;
        }
        let tables = (0..job.cases.len()).map(|case| results.plan.tables(case)).collect();
        let (summary, hold, timings) = (results.summary, results.plan.hold, results.plan.timings);
        let remarks = observer.remarks.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Outcome { job, summary, remarks, timings, tables, files: self.files, _hold: hold })
    }
}

/// Passes everything on, and keeps the remarks.
struct Recorder<'a> {
    observer: &'a dyn Observer,
    remarks: Mutex<Remarks>,
}

impl Observer for Recorder<'_> {
    fn remarks(&self, remarks: &Remarks) {
        self.remarks.lock().unwrap_or_else(PoisonError::into_inner).extend(remarks);
        self.observer.remarks(remarks);
    }

    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.observer.expect(pipeline, seconds);
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled()
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.observer.begin(name, steps)
    }
}

/// A finished run. The cache entries that it reads are not pruned while it lasts.
pub struct Outcome {
    /// The pipeline and its cases.
    pub job: Job,
    /// A row for each case.
    pub summary: Vec<Record>,
    /// Every note and warning of the run.
    pub remarks: Remarks,
    /// How long the run's parts took.
    pub timings: Timings,
    pub(crate) tables: Vec<Tables>,
    pub(crate) files: FileSnapshot,
    pub(crate) _hold: CacheHold,
}

impl Outcome {
    /// The summary, with the types that `summary.parquet` has.
    pub fn summary_table(&self) -> Result<Table> {
        records_table(SUMMARY, &self.job.summary_provenance(), &self.summary)
    }

    /// The table called `name` of a case, by its place in the summary. One that the run did not
    /// keep is computed now.
    pub fn table(&self, case: usize, name: &str) -> Result<Table> {
        let file = file_named(name)?;
        let missing = |cause: String| Error::input(cause).of_kind(ErrorKind::Table);
        let tables =
            self.tables.get(case).ok_or_else(|| missing(format!("there is no case {case}")))?;
        if let Some(held) = tables.get(file) {
            return held.open();
        }
        let (prepared, step) = (&self.job.cases[case], StepId::of_table(file)?);
        if step.file() != file || !prepared.has_step(step) {
            return Err(missing(format!("the case `{}` has no {file}", prepared.case.name)));
        }
        if StepId::all().any(|earlier| {
            earlier <= step && prepared.own.would_call(earlier) && !earlier.is_result
        }) {
            let error =
                missing(format!("{file} was not kept, and a callback might not give it again"));
            return Err(error.help("run with keep = \"all\""));
        }
        make_tables(prepared, tables, step, None, None, &|_| Ok(()), Arc::default())?.tables[file]
            .open()
    }

    /// The pictures that `haps run` draws, each with what its files' names have after the
    /// pipeline's name.
    pub fn figures(&self) -> Result<Vec<(&'static str, Figure)>> {
        pictures::figures(&self.job, &self.summary, &self.tables)
    }
}
