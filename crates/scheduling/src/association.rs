//! The platform that each beam belongs to, before any search moves it.

use haps_evaluate::DropModel;
use haps_gain::Reception;
use haps_scenario::settings::Association;
use haps_source::Result;
use num_complex::Complex64;
use rayon::prelude::*;

/// S β² / σ² of Algorithm 1's beam from `platform`, at each target.
fn signals(model: &DropModel, platform: usize) -> Result<Vec<f64>> {
    let weights = model.beams_from(platform, &Vec::from_iter(0..model.targets().points.len()))?;
    Ok(model.targets().seen_from(platform, true, |targets| {
        let signal = |beam: usize| {
            let (taps, reception) = (&weights.0[beam], targets.reception(beam, &targets.ray(beam)));
            let elements: Vec<u32> = taps.iter().map(|tap| tap.0).collect();
            let parts = targets
                .steering_of(beam, &elements)
                .into_iter()
                .zip(taps)
                .map(|(wave, tap)| wave * tap.1);
            let field = match Reception::needs_phases(targets.settings) {
                true => parts.sum::<Complex64>().norm(),
                false => parts.map(|part| part.norm()).sum(),
            };
            reception.signal * field * field / reception.noise_w
        };
        (0..targets.points.len()).into_par_iter().map(signal).collect()
    }))
}

/// Each beam's platform, by `beams.association`. Ties go to the lowest. A gain table holds only the
/// path from the nearest platform, so under one the beams stay there.
pub(crate) fn platforms(model: &DropModel) -> Result<Vec<usize>> {
    let targets = model.targets();
    let (mut chosen, count) = (targets.platforms(), targets.channel.platforms());
    if targets.settings.beams.association == Association::Nearest
        || count == 1
        || targets.stored.is_some()
    {
        return Ok(chosen);
    }
    let mut greatest = vec![f64::MIN; chosen.len()];
    for platform in 0..count {
        for (beam, signal) in signals(model, platform)?.into_iter().enumerate() {
            if signal > greatest[beam] {
                (greatest[beam], chosen[beam]) = (signal, platform);
            }
        }
    }
    Ok(chosen)
}
