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

mod alone;
mod arithmetic;
mod artifact;
mod budget;
mod cache;
mod callbacks;
mod checks;
mod comparison;
mod cost;
mod execute;
mod explain;
mod finished;
mod folder;
mod forecast;
mod geojson;
mod input_files;
mod job;
mod lease;
mod memo;
mod memory;
mod observer;
mod output;
mod own;
mod part;
mod pictures;
mod plan;
mod prepared;
mod product;
mod provenance;
mod prune;
mod publish;
mod resources;
mod results;
mod run;
mod session;
mod shard;
mod step;
mod steps;
mod summary;
mod validity;
mod view;

pub use alone::run_alone;
pub use cache::Cache;
pub use callbacks::{BeamDrop, PowerDrop};
pub use comparison::Comparison;
pub use folder::Folder;
pub use job::Job;
pub use observer::{Observer, Silent};
pub use plan::{Plan, StepReport};
pub use prepared::Prepared;
pub use prune::{Pruning, Usage};
pub use publish::{Extras, Published};
pub use results::Results;
pub use run::{Outcome, Run, run};
pub use shard::Shard;
pub use steps::{draws_at_random, revision, stage_manual};
