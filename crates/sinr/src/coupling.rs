//! The coupling stage.

use haps_duality::Mixed;
use haps_gain::{Reception, Targets, Weights};
use haps_tables::Assignment;
use haps_tables::{Coupling, Precoder, Ragged, Schedule, Selection};

use crate::fleet;

/// S, C and n at the targets of one drop's beams.
pub fn couple(
    targets: &Targets,
    selection: &Selection,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    couple_weights(targets, &targets.analog_weights(selection), precoder, schedule)
}

/// S, C and n among the beams `members`, in the direction that the settings name. For some beams of
/// one platform, `radiated` gives their weights and `among` their coupling in the downlink.
pub(crate) fn couple_slot(
    heard: &Targets,
    assignment: &Assignment,
    members: &[usize],
    radiated: &dyn Fn(&[usize]) -> Weights,
    among: &dyn Fn(&Targets, &[usize]) -> Coupling,
) -> Coupling {
    heard.in_direction(fleet::couple(heard, assignment, members, among, radiated))
}

/// S, C and n at the targets of one drop's beams, whose analog weights are `analog`.
pub fn couple_weights(
    targets: &Targets,
    analog: &Weights,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    let beams = targets.points.len();
    let radiated = |members: &[usize]| analog.radiated(members, precoder, targets.channel.len());
    let on_one = |targets: &Targets, members: &[usize]| {
        if precoder.is_some() && Reception::needs_phases(targets.settings) {
            Mixed::new(targets.channel, members, analog, precoder).couple(targets, members)
        } else {
            targets.couple(members, &radiated(members))
        }
    };
    let assignment = targets.assignment();
    let among = |members: &[usize]| couple_slot(targets, &assignment, members, &radiated, &on_one);
    let groups = schedule.groups();
    if let [all] = &groups[..] {
        return among(all);
    }
    let (mut signal, mut noise_w, mut coupling) =
        (vec![0.0; beams], vec![0.0; beams], vec![0.0; beams * beams]);
    for members in groups {
        let slot = among(&members);
        for (k, &beam) in members.iter().enumerate() {
            (signal[beam], noise_w[beam]) = (slot.signal[k], slot.noise_w[k]);
            members
                .iter()
                .zip(&slot.coupling[k])
                .for_each(|(other, &value)| coupling[beam * beams + other] = value);
        }
    }
    Coupling { signal, noise_w, coupling: Ragged::even(coupling, beams) }
}
