//! The slots of the methods that look only at where beams point: `fewest` and `reuse`.

use haps_evaluate::DropModel;
use haps_gain::Targets;
use haps_scenario::settings::ScheduleMethod;
use haps_source::{Error, Result};
use haps_tables::{Assignment, Schedule};

use crate::reuse;
use crate::surrogate::Pairing;

/// The beams on their `platforms`, of which only those that are `on` get a slot. Under `best` the
/// slots are those of `fewest`, which that must beat.
pub(crate) fn slots(model: &DropModel, platforms: &[usize], on: &[bool]) -> Result<Assignment> {
    let (all, beams) =
        (model.targets(), (0..on.len()).filter(|&beam| on[beam]).collect::<Vec<_>>());
    let own = Assignment::new(beams.iter().map(|&beam| platforms[beam]).collect());
    let choose = |targets: &Targets| match targets.settings.schedule.method {
        ScheduleMethod::Reuse => reuse::pattern(targets),
        ScheduleMethod::Fewest | ScheduleMethod::Best => haps_selection::schedule(targets),
    };
    let chosen = all.among(&beams, |some| some.under(&own, choose));
    let mut slot = vec![Schedule::OFF; on.len()];
    beams.iter().zip(chosen.slot).for_each(|(&beam, own)| slot[beam] = own);
    let assignment = Assignment::new(platforms.to_vec()).scheduled(Schedule { slot });
    let fullest = assignment.groups().iter().map(Vec::len).max().unwrap_or(0);
    match all.settings.schedule.rf_chains {
        Some(chains) if fullest > chains => Err(Error::input(format!(
            "this pattern of reuse has {fullest} beams of one platform on at once, and schedule.rf_chains is {chains}"
        ))
        .help("raise schedule.reuse or schedule.rf_chains")),
        _ => Ok(assignment),
    }
}

/// As `fewest` spreads `links`, but over about so many `slots`. Each platform's beams are then far apart.
pub(crate) fn spread(model: &DropModel, links: &[Pairing], slots: usize) -> Vec<Vec<Pairing>> {
    let all = model.targets();
    let (beams, platforms): (Vec<usize>, Vec<usize>) = links.iter().copied().unzip();
    let own = Assignment::new(platforms);
    let mut settings = all.settings.clone();
    settings.schedule.rf_chains =
        own.groups().iter().map(|group| group.len().div_ceil(slots)).max();
    let chained = Targets { settings: &settings, ..all };
    let groups = chained.among(&beams, |some| some.under(&own, haps_selection::schedule)).groups();
    groups.into_iter().map(|slot| slot.into_iter().map(|at| links[at]).collect()).collect()
}
