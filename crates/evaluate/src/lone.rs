//! What a user gets from a platform that serves nobody else.

use haps_gain::Targets;
use haps_scenario::settings::SelectionMethod;
use haps_selection::Selector;
use haps_sinr::LoneLink;
use haps_source::Result;
use haps_tables::{Analog, Selection};
use rayon::prelude::*;

/// The users whose lone beams are in memory at once, on each thread.
const BLOCK: usize = 256;

/// The beams of a digital array that are each matched to their target, with the phases left to be derived.
fn matched(targets: &Targets) -> Analog {
    let amplitudes = |beam: usize| {
        let gains = targets.gains(beam);
        let total = gains.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        gains.into_iter().map(move |gain| (gain / total).sqrt())
    };
    let beams = 0..targets.points.len();
    let elements = beams.clone().map(|_| targets.all_elements()).collect();
    let mut analog = Analog::from(Selection { elements, phase_rad: None });
    analog.amplitude = Some(beams.map(amplitudes).collect());
    analog
}

/// The link of each of the `users` among `targets`, which one platform reaches, with all its chains.
pub fn lone_links(
    selector: &Selector,
    targets: &Targets,
    users: &[usize],
) -> Result<Vec<LoneLink>> {
    let of_block = |users: &[usize]| {
        targets.among(users, |some| {
            let beams = match some.settings.selection.method {
                SelectionMethod::Digital => matched(some),
                _ if some.settings.is_wired() => haps_selection::lone_beams(some)?,
                _ => selector.plain_beams(targets, users)?,
            };
            Ok(haps_sinr::lone_links(some, &beams))
        })
    };
    Ok(users.par_chunks(BLOCK).map(of_block).collect::<Result<Vec<_>>>()?.concat())
}
