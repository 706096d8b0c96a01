//! The paper put to the test: a verdict on each of its claims, and its formulas against drawn
//! channels. Every verdict is computed from tables, by a rule that stands beside it.
//!
//! ```
//! use haps_pipeline::{Cache, Job, Silent};
//! use haps_scenario::Pipeline;
//!
//! let job = Job::new(Pipeline::from_text("small", "[users]\ncount = 4", &[])?, None)?;
//! let cache = Cache::temporary()?;
//! let results = job.plan(&cache, None)?.compute(&Silent)?;
//! let validation = haps_claims::validate(&results, 100, &Silent)?;
//! assert_eq!(validation.cases[0].users.len(), 4);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod beams;
mod buildable;
mod calibration;
mod coverage;
mod evidence;
mod sum_rate;
mod theory;
mod validation;

use haps_pipeline::{Cache, Observer};
use haps_scenario::Library;
use haps_source::Result;
use serde::Serialize;

pub use calibration::{Calibration, TOLERANCE_DB};
pub use validation::{CaseValidation, UserValidation, Validation, validate};

use crate::evidence::Lab;

/// A statement of the paper, and what the tables say of it.
#[derive(Clone, Debug, Serialize)]
pub struct Claim {
    /// A short name for the claim.
    pub id: &'static str,
    /// `holds`, `partly` or `fails`.
    pub verdict: &'static str,
    /// What the tables show, in a sentence with its figures.
    pub measured: String,
    /// The test that decides the verdict.
    pub rule: &'static str,
    /// What the paper says.
    pub statement: &'static str,
}

/// A claim before it is judged.
struct Test {
    id: &'static str,
    statement: &'static str,
    rule: &'static str,
}

impl Test {
    fn judge(self, holds: bool, measured: String) -> Claim {
        self.judge_parts(&[holds], measured)
    }

    /// For a rule that is tried in several settings, and may hold in only some.
    fn judge_parts(self, parts: &[bool], measured: String) -> Claim {
        let Self { id, statement, rule } = self;
        let verdict = match (parts.contains(&true), parts.contains(&false)) {
            (_, false) => "holds",
            (true, true) => "partly",
            (false, true) => "fails",
        };
        Claim { id, verdict, measured, rule, statement }
    }
}

/// Judges every claim. `library` has the figures' pipelines, which run if the cache lacks them.
pub fn claims(library: Library, cache: &Cache, observer: &dyn Observer) -> Result<Vec<Claim>> {
    let lab = Lab { library, cache, observer };
    let groups = [
        sum_rate::against_users,
        coverage::arrays,
        beams::footprints,
        coverage::element_count,
        sum_rate::against_power,
        beams::cells,
        theory::claims,
        buildable::claims,
    ];
    Ok(groups.iter().map(|judge| judge(&lab)).collect::<Result<Vec<_>>>()?.concat())
}
