//! Antenna patterns, as solvers and vendors export them.

pub(crate) mod feko;
pub(crate) mod frequency;
pub(crate) mod gain_columns;
pub(crate) mod gain_heading;
pub(crate) mod gain_samples;
pub(crate) mod measured;
pub(crate) mod msi;
pub(crate) mod radiation;
pub(crate) mod sphere;
pub(crate) mod unread_patterns;
