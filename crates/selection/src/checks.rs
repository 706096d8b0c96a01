//! What the settings ask of the selection, and whether the array can give it.

use haps_scenario::Settings;
use haps_scenario::settings::{SelectionMethod, Wiring};
use haps_source::{Error, Result, count};

/// Checks that each of `beams` can have its elements, out of `elements`.
pub fn check_counts(settings: &Settings, elements: usize, beams: Option<usize>) -> Result<()> {
    if settings.selection.method == SelectionMethod::Digital
        || settings.array.wiring == Wiring::Subarrays
    {
        return Ok(());
    }
    let (wanted, most) =
        (&settings.selection.elements_per_user, settings.selection.most_elements());
    if most > elements {
        return Err(Error::input(format!("each user asks for {most} elements, but the array has {elements}"))
            .help("lower selection.elements_per_user, or raise array.elements (array.rows and array.columns on a lattice)"));
    }
    match beams.filter(|&beams| !wanted.fits(beams)) {
        Some(beams) => Err(Error::input(format!(
            "selection.elements_per_user lists {}, but there are {}",
            count(wanted.values().len(), "value"),
            count(beams, "beam")
        ))
        .help("give one per beam, or one number for all; a list of cases belongs under [sweep]")),
        None => Ok(()),
    }
}

/// Checks that `beams` which are on together, and want `wanted` elements in all, fit the limit.
pub fn check_limit(
    settings: &Settings,
    elements: usize,
    beams: usize,
    wanted: usize,
) -> Result<()> {
    match settings.selection.max_users_per_element {
        Some(limit) if wanted > limit.saturating_mul(elements) => Err(Error::input(format!(
            "{} on together need {wanted} element connections, but {elements} elements × {limit} give {}",
            count(beams, if settings.is_wired() { "chain" } else { "beam" }),
            limit * elements
        ))
        .help(format!("raise selection.max_users_per_element to {}, or lower selection.elements_per_user", wanted.div_ceil(elements)))),
        _ => Ok(()),
    }
}

/// Whether one beam's elements depend on the other beams.
pub fn is_joint(settings: &Settings) -> bool {
    settings.selection.method != SelectionMethod::Strongest
        || settings.selection.max_users_per_element.is_some()
        || settings.is_wired()
}
