//! Which steps a job needs, and the executor that runs them.

pub(crate) mod alone;
pub(crate) mod execute;
pub(crate) mod explain;
pub(crate) mod observer;
pub(crate) mod plan;
pub(crate) mod product;
pub(crate) mod results;
pub(crate) mod run;
pub(crate) mod session;
pub(crate) mod timings;

pub(crate) use crate::declare::artifact;
