//! The coupling stage.

use haps_duality::Mixed;
use haps_gain::{Reception, Targets, Weights};
use haps_scenario::Settings;
use haps_tables::{Coupling, Precoder, Ragged, Schedule, Selection};

/// S, C and n at the targets of one drop's beams.
pub fn couple(
    targets: &Targets,
    selection: &Selection,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    couple_weights(targets, &targets.analog_weights(selection), precoder, schedule)
}

/// `coupling`, which is the downlink's, in the direction that the settings name.
pub(crate) fn directed(settings: &Settings, coupling: Coupling) -> Coupling {
    if settings.is_uplink() { coupling.reversed() } else { coupling }
}

fn couple_slot(
    targets: &Targets,
    members: &[usize],
    analog: &Weights,
    precoder: Option<&Precoder>,
) -> Coupling {
    let downlink = if precoder.is_some() && Reception::needs_phases(targets.settings) {
        Mixed::new(targets.channel, members, analog, precoder).couple(targets, members)
    } else {
        targets.couple(members, &analog.radiated(members, precoder, targets.channel.len()))
    };
    directed(targets.settings, downlink)
}

/// The same, for any analog beams.
pub fn couple_weights(
    targets: &Targets,
    analog: &Weights,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    let beams = targets.points.len();
    let among = |members: &[usize]| couple_slot(targets, members, analog, precoder);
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
