//! What a step is, and all that it is given. Nothing here knows of any one step, or of the executor.

pub(crate) mod arithmetic;
pub(crate) mod artifact;
mod cost;
mod output;
mod part;
mod step;

pub(crate) use cost::{Cost, Size};
pub(crate) use output::{Output, Progress};
pub(crate) use part::Part;
pub(crate) use step::{Declaration, Erased, Layout, Need, Own, Read, Step};
