//! One file for each command.

pub(crate) mod budget;
pub(crate) mod cache;
pub(crate) mod calibration;
pub(crate) mod inspect;
pub(crate) mod keys;
pub(crate) mod library;
pub(crate) mod optimize;
pub(crate) mod paper;
pub(crate) mod pattern;
pub(crate) mod plan;
pub(crate) mod plot;
pub(crate) mod report;
pub(crate) mod run;
pub(crate) mod show;
pub(crate) mod submit;
pub(crate) mod update;
mod weights;
