//! How a step is declared, which steps a job needs, and the executor that runs them.

pub(crate) mod alone;
pub(crate) mod arithmetic;
pub(crate) mod artifact;
pub(crate) mod execute;
pub(crate) mod explain;
pub(crate) mod observer;
pub(crate) mod output;
pub(crate) mod part;
pub(crate) mod plan;
pub(crate) mod product;
pub(crate) mod results;
pub(crate) mod run;
pub(crate) mod session;
pub(crate) mod step;
pub(crate) mod timings;
