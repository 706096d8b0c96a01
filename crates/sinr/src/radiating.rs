//! The beams that one platform has on together, in the form that gives their fields soonest.

use haps_duality::{FieldCache, Mixed};
use haps_gain::{Arrival, Reception, Targets, Weights};
use haps_gain::{Field, LANES, Ray, Workspace};
use haps_scenario::settings::SelectionMethod;
use haps_tables::Ragged;
use haps_tables::{Coupling, Precoder};

use crate::fleet::listen_at;
use crate::solution::element_powers_w;

pub(crate) enum Radiating {
    Weights(Weights),
    /// Precoded beams, whose weights would be dense.
    Mixed(Mixed),
}

impl Radiating {
    /// The `beams` of `analog`, each through its row of the precoder if there is one.
    pub fn new(
        targets: &Targets,
        beams: &[usize],
        analog: &Weights,
        precoder: Option<&Precoder>,
    ) -> Self {
        match precoder.is_some() && Reception::needs_phases(targets.settings) {
            true => Self::Mixed(Mixed::new(targets.channel, beams, analog, precoder)),
            false => Self::Weights(analog.radiated(beams, precoder, targets.channel.len())),
        }
    }

    /// What [`new`](Self::new) gives, with the mean interference that the errors of the chains add.
    pub fn expected(
        targets: &Targets,
        beams: &[usize],
        analog: &Weights,
        precoder: Option<&Precoder>,
    ) -> Self {
        let (variance, channel) = (targets.settings.hardware.chain_variance(), targets.channel);
        if variance == 0.0 {
            return Self::new(targets, beams, analog, precoder);
        }
        let mixed = match targets.settings.selection.method {
            SelectionMethod::Digital => {
                Mixed::of_elements(channel, &analog.radiated(beams, precoder, channel.len()))
            }
            _ => Mixed::new(channel, beams, analog, precoder),
        };
        Self::Mixed(mixed.erring(variance))
    }

    /// S, C and n among their own `users`, in the downlink.
    pub fn among(&self, targets: &Targets, users: &[usize], cache: &FieldCache) -> Coupling {
        match self {
            Self::Weights(weights) => targets.couple(users, weights),
            Self::Mixed(mixed) => mixed.couple_at(targets, users, true, cache),
        }
    }

    /// For each of the `users` of other platforms, its n on the path from this one, and its row of C.
    pub fn toward(
        &self,
        targets: &Targets,
        users: &[usize],
        cache: &FieldCache,
    ) -> Vec<(f64, Vec<f64>)> {
        match self {
            Self::Weights(weights) => listen_at(
                targets,
                users,
                weights,
                |_, reception: &Reception, arrivals: &[Arrival], lane| {
                    let parts = arrivals.iter().map(|arrival| arrival.at(lane));
                    let row = parts.map(|(coherent, incoherent)| {
                        reception.coupling(coherent, incoherent, false)
                    });
                    (reception.noise_w, row.collect())
                },
            ),
            Self::Mixed(mixed) => {
                let Coupling { noise_w, coupling, .. } =
                    mixed.couple_at(targets, users, false, cache);
                noise_w.into_iter().zip(coupling.iter().map(<[f64]>::to_vec)).collect()
            }
        }
    }

    /// For each of `points` at the level of the sea, each beam's |F|². `targets` gives one platform's channel.
    pub fn gains_toward(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        let weights = match self {
            Self::Weights(weights) => weights,
            Self::Mixed(mixed) => return mixed.gains_toward(targets, points),
        };
        let field = Field::<f64>::new(targets.channel, weights, true);
        let (mut gains, work) = (Ragged::default(), &mut Workspace::default());
        for points in points.chunks(LANES) {
            let rays: Vec<Ray> = points.iter().map(|&at| targets.channel.ray(at)).collect();
            field.evaluate(&rays, None, work);
            (0..rays.len())
                .for_each(|lane| gains.push(work.arrivals.iter().map(|beam| beam.coherent[lane])));
        }
        gains
    }

    /// The power of each of `elements`, when each beam has its `power_w`.
    pub fn element_powers_w(&self, power_w: &[f64], elements: usize) -> Vec<f64> {
        match self {
            Self::Weights(weights) => {
                element_powers_w(weights.0.iter().zip(power_w.iter().copied()), elements)
            }
            Self::Mixed(mixed) => {
                let mut element_w = vec![0.0; elements];
                for (element, shares) in mixed.element_shares() {
                    element_w[element] =
                        shares.zip(power_w).map(|(share, watts)| share * watts).sum();
                }
                element_w
            }
        }
    }
}
