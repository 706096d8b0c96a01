//! The engine: it runs a pipeline's stages in memory, through a cache, or on a folder.
//!
//! [`run()`] is the way in. It touches no file but those that the settings name:
//!
//! ```
//! use haps_scenario::Pipeline;
//! use haps_source::ErrorKind;
//! use haps_tables::Bounds;
//!
//! let outcome = haps_pipeline::run(Pipeline::from_text("small", "", &["users.count=4"])?)?;
//! assert!(outcome.summary[0]["sum_rate_gbps"].as_f64() > Some(0.0));
//! let power_w = outcome.table(0, "power")?.numbers("power_w", Bounds::POSITIVE)?;
//! assert!((power_w.iter().sum::<f64>() - 100.0).abs() < 1e-6);
//!
//! let huge = Pipeline::from_text("huge", "", &["users.count=1e9"])?;
//! assert!(haps_pipeline::run(huge).is_err_and(|error| error.kind() == ErrorKind::TooLarge));
//! # Ok::<(), haps_source::Error>(())
//! ```
//!
//! [`Run`] adds the caller's own tables and algorithms, a cache and an output folder. Nothing here prints: an
//! [`Observer`] hears of progress and remarks.
//!
//! A [`Job`] is a pipeline with each case [`Prepared`]. A [`Plan`] sets it against a [`Cache`], and
//! computing the plan gives [`Results`]. A step only reads, calls a stage's crate and writes.
//!
//! The command line takes the same path in parts. [`Job::new`] reads a pipeline's input files and
//! checks what it asks for; [`Job::plan`] says what the cache lacks; [`Plan::compute`] makes that;
//! and [`Results::publish`] copies it to a folder.
//!
//! ```
//! use haps_pipeline::{Cache, Job, Silent};
//! use haps_scenario::Pipeline;
//!
//! let pipeline = Pipeline::from_text("small", "[users]\ncount = 4", &[])?;
//! let (job, cache) = (Job::new(pipeline, None)?, Cache::temporary()?);
//! job.plan(&cache, None)?.compute(&Silent)?;
//! assert!(job.plan(&cache, None)?.steps().all(|step| step.reason.is_none()));
//! # Ok::<(), haps_source::Error>(())
//! ```

mod cache;
mod declare;
mod engine;
mod estimate;
mod job;
mod publish;
mod steps;
mod supplied;
mod update;

pub use cache::prune::{Pruning, Usage};
pub use cache::store::Cache;
#[doc(hidden)]
pub use cache::transient::remove_transients;
pub use engine::alone::run_alone;
pub use engine::observer::{Observer, Silent};
pub use engine::plan::{Plan, StepReport};
pub use engine::results::Results;
pub use engine::run::{Outcome, Run, run};
pub use engine::timings::Timings;
pub use job::cases::Job;
pub use job::prepared::Prepared;
pub use job::shard::Shard;
pub use job::snapshot::FileSnapshot;
#[doc(hidden)]
pub use job::terrain::terrain_options;
pub use publish::comparison::Comparison;
pub use publish::files::{Extras, Published};
pub use publish::folder::Folder;
#[doc(hidden)]
pub use publish::geojson::Collection;
#[doc(hidden)]
pub use publish::{saved::Saved, summary::broken_limits};
pub use steps::{draws_at_random, revision, stage_manual};
pub use supplied::callbacks::{BeamDrop, Beamformed, PowerDrop};
#[doc(hidden)]
pub use update::{after_stage::folder_pipeline, remake::Update};
#[doc(hidden)]
pub use {haps_gain::Matrices, job::scenario::Scenario, supplied::links::LinkMatrices};

/// The note on the paper's SINR formula. A terminal shows it and [`ELEMENTS_DO_NOT_FIT`] as one line.
#[doc(hidden)]
pub const CLOSED_FORM_NOTE: &str = "closed-form, the paper's formula, ignores coherent interference; --set sinr.model=ricean includes it";
/// The first words of the remark on elements that need more surface than they have.
#[doc(hidden)]
pub const ELEMENTS_DO_NOT_FIT: &str = "the elements do not fit";
