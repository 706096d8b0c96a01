//! The coupling stage.

use haps_duality::FieldCache;
use haps_gain::{Targets, Weights};
use haps_tables::{Coupling, Precoder, Ragged, Schedule, Selection};

use crate::radiating::Radiating;
use crate::{OnAir, fleet};

/// S, C and n at the targets of one drop's beams.
pub fn couple(
    targets: &Targets,
    selection: &Selection,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    couple_weights(targets, &targets.analog_weights(selection), precoder, schedule)
}

impl OnAir {
    /// S, C and n among these beams, each of which has a user of its own.
    #[doc(hidden)]
    pub fn coupling(&self, actual: &Targets) -> Coupling {
        let radiate = &mut |beams: &[usize]| {
            let place_of = |beam| self.beams.partition_point(|other| other < beam);
            let places: Vec<usize> = beams.iter().map(place_of).collect();
            Radiating::new(actual, &places, &self.weights, None)
        };
        fleet::couple(actual, &actual.assignment(), &self.beams, radiate, &FieldCache::default())
    }
}

/// S, C and n at the targets of one drop's beams, whose analog weights are `analog`.
pub fn couple_weights(
    targets: &Targets,
    analog: &Weights,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
) -> Coupling {
    couple_again(targets, analog, precoder, schedule, &FieldCache::default())
}

/// What [`couple_weights`] gives, with a `cache` that has served only these `targets` and `analog` beams.
pub fn couple_again(
    targets: &Targets,
    analog: &Weights,
    precoder: Option<&Precoder>,
    schedule: &Schedule,
    cache: &FieldCache,
) -> Coupling {
    let (beams, assignment) = (targets.points.len(), targets.assignment());
    let among = |members: &[usize]| {
        let radiate = &mut |beams: &[usize]| Radiating::expected(targets, beams, analog, precoder);
        fleet::couple(targets, &assignment, members, radiate, cache)
    };
    let groups = schedule.groups();
    if let [all] = &groups[..]
        && all.len() == beams
    {
        return among(all);
    }
    let (mut signal, mut noise_w, mut coupling) =
        (vec![0.0; beams], vec![0.0; beams], vec![0.0; beams * beams]);
    for beam in (0..beams).filter(|&beam| schedule.slot[beam] == Schedule::OFF) {
        noise_w[beam] = targets.reception(beam, &targets.ray(beam)).noise_w;
    }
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

#[cfg(test)]
mod tests {
    use haps_gain::Channel;
    use haps_scenario::Settings;
    use haps_tables::{Points, Pose};

    use super::*;

    /// The coupling of three users under isotropic elements, 16 for each, from platforms at `x_m`.
    fn coupling(keys: &[&str], x_m: &[f64], slot: [usize; 3]) -> Coupling {
        let settings = Settings::with(
            &[&["element.pattern=isotropic", "link.model=free-space"], keys].concat(),
        )
        .unwrap();
        let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
        let pose = |&x: &f64| Pose { at_m: [x, 0.0], altitude_m: 2e4, ..Pose::default() };
        let poses: Vec<Pose> = x_m.iter().map(pose).collect();
        let channel = Channel::believed(&settings, elements, None).unwrap().posed(&poses, &poses);
        let users = Points::at(vec![0.0, 0.0, 4e4], vec![0.0, 2e4, 0.0]);
        let selection =
            Selection { elements: vec![0..16; 3].into_iter().collect(), phase_rad: None };
        couple(
            &Targets::users(&settings, &channel, 0, &users),
            &selection,
            None,
            &Schedule { slot: slot.into() },
        )
    }

    fn assert_row(found: &[f64], expected: [f64; 3]) {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
    }

    #[test]
    fn beams_in_other_slots_do_not_interfere() {
        let found = coupling(&[], &[], [0, 1, 0]);
        assert_row(&found.signal, [16.0; 3]);
        assert_row(&found.coupling[0], [1.0, 0.0, 1.0]);
        assert_row(&found.coupling[1], [0.0, 1.0, 0.0]);
    }

    #[test]
    fn a_lone_platform_is_a_fleet_of_one() {
        let keys = ["sinr.model=ricean"];
        assert_eq!(coupling(&keys, &[], [0; 3]), coupling(&keys, &[0.0], [0; 3]));
    }

    /// In free space, β² falls with the squared distance: 400 km² below a platform, and 2000 km² below the other.
    #[test]
    fn another_platforms_beam_comes_along_its_own_path() {
        assert_row(&coupling(&[], &[0.0, 4e4], [0; 3]).coupling[0], [1.0, 1.0, 400.0 / 2000.0]);
    }

    #[test]
    fn in_the_uplink_a_far_terminal_interferes_less() {
        assert_row(
            &coupling(&["link.direction=uplink"], &[], [0; 3]).coupling[0],
            [1.0, 400.0 / 800.0, 400.0 / 2000.0],
        );
    }
}
