//! The stage graph, the cache and the output folder.
//!
//! [`Job::new`] reads a pipeline's input files and checks what it asks for. [`Job::plan`] says what
//! the cache lacks; [`Plan::compute`] makes that; and [`Results::publish`] copies it to a folder.
//! Nothing here prints: an [`Observer`] hears of progress and remarks.
//!
//! ```
//! use haps_pipeline::{Cache, Job, Silent};
//! use haps_scenario::Pipeline;
//!
//! let pipeline = Pipeline::from_text("small", "[users]\ncount = 4", &[])?;
//! let (job, cache) = (Job::new(pipeline, None)?, Cache::temporary()?);
//! let results = job.plan(&cache, None)?.compute(&Silent)?;
//! assert!(results.summary[0]["sum_rate_gbps"].as_f64() > Some(0.0));
//! assert!(job.plan(&cache, None)?.steps().all(|step| step.reason.is_none()));
//! # Ok::<(), haps_source::Error>(())
//! ```

mod alone;
mod cache;
mod execute;
mod folder;
mod fused;
mod geojson;
mod job;
mod memory;
mod observer;
mod plan;
mod prune;
mod resources;
mod results;
mod stages;

pub use alone::run_alone;
pub use cache::Cache;
pub use folder::Folder;
pub use job::{Job, Prepared};
pub use observer::{Observer, Silent};
pub use plan::{Plan, Shard, StepReport};
pub use prune::{Pruning, Usage};
pub use results::{Extras, Published, Results};
pub use stages::revision;
