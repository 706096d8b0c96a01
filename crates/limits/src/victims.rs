//! Other people's receivers, and the interference that the beams bring them in free space:
//! I/N = Σⱼ pⱼ |F_j|² (λ / 4πd_j)² G / noise.

use std::f64::consts::PI;
use std::ops::Range;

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
/// The receivers whose gains are in memory at once.
const BLOCK: usize = 6144;

/// The receivers of `victims.file`. The keys of `[victims]` fill in what the file leaves out.
#[derive(Clone, Copy)]
pub struct Victims<'a>(pub &'a Receivers);

impl Victims<'_> {
    /// The error of work that must keep `victims.enforce`, and has no receivers.
    pub(crate) fn unread() -> Error {
        Error::input("this function cannot read victims.file")
            .help("use haps_pipeline::run, or run_alone")
    }

    fn blocks(self) -> impl Iterator<Item = Range<usize>> {
        let count = self.0.points.len();
        (0..count).step_by(BLOCK).map(move |first| first..count.min(first + BLOCK))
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
        let guard = |victim| Guard {
            at_m: self.0.points.xy(victim),
            most_w: limit / self.per_eirp_w(targets, victim),
        };
        (0..self.0.points.len()).map(guard).collect()
    }

    /// For each receiver of `block`, its I/N for a watt of each member of `slot`. `targets` gives the channel.
    fn rows(self, targets: &Targets, slot: &SlotBeams, block: Range<usize>) -> Vec<Vec<f64>> {
        let places: Vec<_> = block.clone().map(|victim| self.0.points.xy(victim)).collect();
        let mut rows = vec![Vec::new(); places.len()];
        for (platform, beams) in &slot.platforms {
            targets.seen_from(*platform, false, |targets| {
                let gains = beams.gains_at_terminals(targets, &places);
                for ((victim, row), gains) in block.clone().zip(&mut rows).zip(gains.iter()) {
                    let per_eirp_w = self.per_eirp_w(targets, victim);
                    row.extend(gains.iter().map(|gain| gain * per_eirp_w));
                }
            });
        }
        rows
    }

    /// Adds a row for each receiver, which holds in each of the `slots`.
    pub(crate) fn add_limits(self, targets: &Targets, slots: &[SlotBeams], limits: &mut Limits) {
        let bound = from_db(targets.settings.victims.limit_db);
        for block in self.blocks() {
            let rows: Vec<_> =
                slots.iter().map(|slot| self.rows(targets, slot, block.clone())).collect();
            for (row, victim) in block.enumerate() {
                let weights = slots.iter().zip(&rows).flat_map(|(slot, rows)| {
                    slot.members.iter().copied().zip(rows[row].iter().copied())
                });
                let name = self.name(victim).map_or(format!("victim {victim}"), str::to_owned);
                let name = format!("the interference at {name}");
                limits.push_sparse(name, targets.points.len(), weights, bound);
            }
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
            let rows = self.blocks().flat_map(|block| self.rows(actual, &slot, block));
            for (worst_db, row) in worst_db.iter_mut().zip(rows) {
                *worst_db = to_db(total_flux(actual.settings, &row, &power_w)).max(*worst_db);
            }
        }
        worst_db
    }

    /// `victims.parquet`, from each drop's number and interference, in any order.
    pub fn batch(self, mut drops: Vec<(usize, Vec<f64>)>) -> Batch {
        drops.sort_by_key(|drop| drop.0);
        let points = &self.0.points;
        let rows = || 0..drops.len() * points.len();
        let victims = || rows().map(|row| row % points.len());
        let names: Vec<String> =
            victims().map(|victim| self.name(victim).unwrap_or_default().to_owned()).collect();
        Batch::default()
            .indices("drop", rows().map(|row| drops[row / points.len()].0))
            .indices("victim", victims())
            .numbers("x_m", points.x_m.repeat(drops.len()))
            .numbers("y_m", points.y_m.repeat(drops.len()))
            .texts("name", &names)
            .numbers(
                "i_over_n_db",
                rows()
                    .map(|row| drops[row / points.len()].1[row % points.len()])
                    .collect::<Vec<_>>(),
            )
    }
}
