//! Other people's receivers, and the interference that the beams bring them in free space:
//! I/N = Σⱼ pⱼ |F_j|² (λ / 4πd_j)² G / noise.

use std::f64::consts::PI;

use haps_duality::Guard;
use haps_gain::Targets;
use haps_inputs::Receivers;
use haps_numerics::{from_db, to_db};
use haps_sinr::{Design, total_flux};
use haps_source::Error;
use haps_tables::{Batch, Limits};

use crate::Beams;
use crate::rows::SlotBeams;

/// Stands for no interference at all, which has no decibels.
const FLOOR_DB: f64 = -300.0;

/// The receivers of `victims.file`. The keys of `[victims]` fill in what the file leaves out.
#[derive(Clone, Copy)]
pub struct Victims<'a>(pub &'a Receivers);

impl Victims<'_> {
    /// The error of work that must keep `victims.enforce`, and has no receivers.
    pub(crate) fn unread() -> Error {
        Error::input("this function cannot read victims.file")
            .help("use haps_pipeline::run, or run_alone")
    }

    fn places(self) -> Vec<[f64; 2]> {
        (0..self.0.points.len()).map(|victim| self.0.points.xy(victim)).collect()
    }

    /// A receiver's I/N for each watt of EIRP from the one platform of `targets`.
    fn per_eirp_w(self, targets: &Targets, victim: usize) -> f64 {
        let (link, keys) = (&targets.settings.link, &targets.settings.victims);
        let gain_dbi = self.0.gain_dbi[victim].unwrap_or(keys.gain_dbi);
        let noise_dbm_hz = link.noise_density_dbm_hz
            + self.0.noise_figure_db[victim].unwrap_or(keys.noise_figure_db);
        let distance_m = targets.channel.ray_to(0, self.0.points.xy(victim)).distance_m;
        let path_gain = (targets.channel.wavelength_m / (4.0 * PI * distance_m)).powi(2);
        1e3 * path_gain * from_db(gain_dbi - noise_dbm_hz) / link.bandwidth_hz()
    }

    /// What the one platform of `targets` may send toward each receiver.
    pub(crate) fn guards(self, targets: &Targets) -> Vec<Guard> {
        let limit = from_db(targets.settings.victims.limit_db);
        let guard =
            |(victim, at_m)| Guard { at_m, most_w: limit / self.per_eirp_w(targets, victim) };
        self.places().into_iter().enumerate().map(guard).collect()
    }

    /// For each receiver, its I/N for a watt of each member of `slot`. `targets` gives the channel.
    fn rows(self, targets: &Targets, slot: &SlotBeams) -> Vec<Vec<f64>> {
        let (places, mut rows) = (self.places(), vec![Vec::new(); self.0.points.len()]);
        for (platform, beams) in &slot.platforms {
            targets.seen_from(*platform, false, |targets| {
                for (victim, gains) in beams.gains_at_terminals(targets, &places).iter().enumerate()
                {
                    let per_eirp_w = self.per_eirp_w(targets, victim);
                    rows[victim].extend(gains.iter().map(|gain| gain * per_eirp_w));
                }
            });
        }
        rows
    }

    /// Adds a row for each receiver, which holds in each of the `slots`.
    pub(crate) fn add_limits(self, targets: &Targets, slots: &[SlotBeams], limits: &mut Limits) {
        let rows: Vec<_> = slots.iter().map(|slot| self.rows(targets, slot)).collect();
        let bound = from_db(targets.settings.victims.limit_db);
        for victim in 0..self.0.points.len() {
            let weights = slots.iter().zip(&rows).flat_map(|(slot, rows)| {
                slot.members.iter().copied().zip(rows[victim].iter().copied())
            });
            let name = self.name(victim).map_or(format!("victim {victim}"), str::to_owned);
            limits.push_sparse(
                format!("the interference at {name}"),
                targets.points.len(),
                weights,
                bound,
            );
        }
    }

    fn name(&self, victim: usize) -> Option<&str> {
        Some(self.0.points.name.as_ref()?[victim].as_str()).filter(|name| !name.is_empty())
    }

    /// Each receiver's I/N in decibels, in its worst slot. `design` was made for the targets `believed`, and
    /// is radiated by the array as `actual` has it.
    pub fn interference_db(self, believed: &Targets, actual: &Targets, design: Design) -> Vec<f64> {
        let (solution, mut worst_db) = (design.solution, vec![FLOOR_DB; self.0.points.len()]);
        let (analog, schedule) = (&design.analog(believed), &solution.power.schedule());
        for slot in
            (Beams { targets: believed, analog, precoder: solution.precoder.as_deref(), schedule })
                .by_slot()
        {
            let power_w = slot.powers_w(&solution.power.power_w);
            for (worst_db, row) in worst_db.iter_mut().zip(self.rows(actual, &slot)) {
                *worst_db = to_db(total_flux(actual.settings, &row, &power_w)).max(*worst_db);
            }
        }
        worst_db
    }

    /// `victims.parquet`, from each drop's number and interference, in any order.
    pub fn batch(self, mut drops: Vec<(usize, Vec<f64>)>) -> Batch {
        drops.sort_by_key(|drop| drop.0);
        let points = &self.0.points;
        let victims = || drops.iter().flat_map(|_| 0..points.len());
        let names: Vec<String> =
            victims().map(|victim| self.name(victim).unwrap_or_default().to_owned()).collect();
        Batch::default()
            .indices("drop", drops.iter().flat_map(|drop| drop.1.iter().map(|_| drop.0)))
            .indices("victim", victims())
            .numbers("x_m", points.x_m.repeat(drops.len()))
            .numbers("y_m", points.y_m.repeat(drops.len()))
            .texts("name", &names)
            .numbers(
                "i_over_n_db",
                drops.iter().flat_map(|drop| drop.1.iter().copied()).collect::<Vec<_>>(),
            )
    }
}
