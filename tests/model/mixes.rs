//! Seeded mixes of keys. Each SINR, limit and summary is found again from the tables, by plain code.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use crate::support::{Lab, Outcome, assert_near};

const BASE: &str = "array.elements=80 array.radius_m=0.5 element.pattern=cosine element.gain_dbi=9 \
    users.count=9 users.side_km=30 link.earth=flat";
const USERS: usize = 9;
const WAVELENGTH_M: f64 = 0.15;
const BANDWIDTH_HZ: f64 = 20e6;

/// A mix takes one choice from each row.
#[rustfmt::skip]
const CHOICES: &[&[&str]] = &[
    &["sinr.model=ricean", "sinr.model=line-of-sight"],
    &["", "", "link.direction=uplink"],
    &["", "link.rate_model=nr"],
    &["", "platform.positions_km=[[-8,0],[7,3]]", "platform.positions_km=[[-8,0],[7,3],[0,-9]] beams.association=strongest"],
    &["", "users.drops=2", "flight.radius_km=1 flight.steps=2", "flight.radius_km=1 flight.steps=2 flight.lag_s=0.5"],
    &["", "", "hardware.yaw_deg=90 hardware.pitch_deg=5"],
    &["selection.elements_per_user=12", "selection.elements_per_user=12 selection.method=interference-aware selection.rounds=1", "selection.method=digital"],
    &["", "", "precoding.method=rzf", "precoding.method=max-min"],
    &["", "", "power.method=equal", "power.method=proportional-fair", "power.method=sum-rate", "power.demand_mbps=[1,2,3,4,5,6,7,8,0.1]"],
    &["", "", "power.element_limit_dbm=20"],
    &["", "", "", "victims.file=v.csv victims.enforce=true victims.limit_db=20"],
    &["", "", "csi.error=0.2", "csi.position_error_m=300"],
    &["", "", "", "payload.amplifier_efficiency=0.5", "lobes.enabled=true"],
    &["", "schedule.rf_chains=4", "schedule.method=best", "schedule.method=best schedule.rf_chains=4", "schedule.method=best schedule.effort=quick", "schedule.method=reuse schedule.reuse=3"],
    &["", "service.target_mbps=15", "service.target_mbps=15 service.policy=most-served",
        "service.target_mbps=15 service.uplink_mbps=1", "service.target_mbps=15 service.policy=most-served service.uplink_mbps=1"],
];

type Vector = [f64; 3];

/// `v` turned by a roll, then a pitch, then a yaw, with x to the right, y ahead and z up.
fn turned([x, y, z]: Vector, angles_deg: Vector) -> Vector {
    let [roll, pitch, yaw] = angles_deg.map(|angle| angle.to_radians().sin_cos());
    let (x, z) = (x * roll.1 + z * roll.0, z * roll.1 - x * roll.0);
    let (y, z) = (y * pitch.1 - z * pitch.0, y * pitch.0 + z * pitch.1);
    [x * yaw.1 + y * yaw.0, y * yaw.1 - x * yaw.0, z]
}

fn length(v: Vector) -> f64 {
    v.iter().map(|part| part * part).sum::<f64>().sqrt()
}

/// One drop's rows of a run's tables.
struct Tables<'a> {
    lab: &'a Lab,
    mix: &'a str,
    drop: usize,
}

impl Tables<'_> {
    fn has(&self, table: &str, column: &str) -> bool {
        self.lab.path(&format!("out/{table}.parquet")).exists()
            && self.lab.table(table).columns().iter().any(|own| own.0 == column)
    }

    fn rows<T>(&self, table: &str, all: Vec<T>) -> Vec<T> {
        let rows = all.into_iter().zip(self.lab.column(table, "drop"));
        rows.filter(|row| row.1 == self.drop as f64).map(|row| row.0).collect()
    }

    fn column(&self, table: &str, column: &str) -> Vec<f64> {
        self.rows(table, self.lab.column(table, column))
    }

    fn column_or(&self, table: &str, column: &str, usual: f64) -> Vec<f64> {
        if self.has(table, column) { self.column(table, column) } else { vec![usual; USERS] }
    }

    fn lists(&self, table: &str, column: &str) -> Option<Vec<Vec<f64>>> {
        self.has(table, column).then(|| self.rows(table, self.lab.lists(table, column)))
    }

    /// Each beam's weight on every element, of unit norm.
    fn weights(&self) -> Vec<Vec<Complex64>> {
        let [elements, phases, amplitudes] =
            ["elements", "phase_rad", "amplitude"].map(|name| self.lists("selection", name));
        let unit = |weights: Vec<Complex64>| {
            let norm = weights.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().max(1e-300);
            weights.iter().map(|weight| weight / norm).collect::<Vec<_>>()
        };
        let analog = |beam: usize| {
            let mut weights = vec![Complex64::ZERO; 80];
            for (tap, &element) in elements.as_ref().unwrap()[beam].iter().enumerate() {
                let amplitude = amplitudes.as_ref().map_or(1.0, |all| all[beam][tap]);
                weights[element as usize] =
                    Complex64::from_polar(amplitude, phases.as_ref().unwrap()[beam][tap]);
            }
            unit(weights)
        };
        let analog: Vec<_> = (0..USERS).map(analog).collect();
        let Some((real, imag)) = self.lists("precoder", "real").zip(self.lists("precoder", "imag"))
        else {
            return analog;
        };
        let mixed = |j: usize, m: usize| {
            (0..USERS).map(|i| Complex64::new(real[j][i], imag[j][i]) * analog[i][m]).sum()
        };
        (0..USERS).map(|j| unit((0..80).map(|m| mixed(j, m)).collect())).collect()
    }

    /// The coherent and the scattered power at each user, for a watt of one beam.
    fn heard(&self, platform: usize, weights: &[Complex64]) -> Vec<(f64, f64)> {
        let pose = |name: &str, usual: f64| self.column_or("platforms", name, usual)[platform];
        let mount = if self.mix.contains("hardware.yaw_deg") { [0.0, 5.0, 90.0] } else { [0.0; 3] };
        let attitude = ["roll_deg", "pitch_deg", "yaw_deg"].map(|name| pose(name, 0.0));
        let vectors = |names: [&str; 3]| -> Vec<Vector> {
            let [x, y, z] = names.map(|name| self.lab.column("elements", name));
            (0..80).map(|m| turned(turned([x[m], y[m], z[m]], mount), attitude)).collect()
        };
        let (positions, boresights) = (
            vectors(["x_m", "y_m", "z_m"]),
            vectors(["boresight_x", "boresight_y", "boresight_z"]),
        );
        let at = [pose("x_m", 0.0), pose("y_m", 0.0), pose("altitude_m", 20e3)];
        let toward = |(x, y): (f64, f64)| {
            let v = [x - at[0], y - at[1], -at[2]];
            let elevation_deg = (at[2] / length(v)).asin().to_degrees();
            let los = 1.0 / (1.0 + 9.61 * (-0.16 * (elevation_deg - 9.61)).exp());
            let path = (WAVELENGTH_M / (2.0 * TAU * length(v))).powi(2)
                * 10_f64.powf(-(los + (1.0 - los) * 20.0) / 10.0);
            let (mut field, mut spread, peak) = (Complex64::ZERO, 0.0, 10_f64.powf(0.9));
            for m in 0..80 {
                let cosine =
                    (0..3).map(|axis| boresights[m][axis] * v[axis]).sum::<f64>() / length(v);
                let gain = peak * cosine.max(0.0).powf(peak / 2.0 - 1.0);
                let range = length([0, 1, 2].map(|axis| v[axis] - positions[m][axis]));
                field +=
                    Complex64::from_polar(gain.sqrt(), TAU * range / WAVELENGTH_M) * weights[m];
                spread += gain * weights[m].norm_sqr();
            }
            let coherent = if self.mix.contains("ricean") { los } else { 1.0 };
            (path * coherent * field.norm_sqr(), path * (1.0 - coherent) * spread)
        };
        self.column("users", "x_m")
            .into_iter()
            .zip(self.column("users", "y_m"))
            .map(toward)
            .collect()
    }

    /// Checks the drop, and returns its rates.
    fn check(&self) -> Vec<f64> {
        let (mix, weights) = (self.mix, self.weights());
        let is_uplink = mix.contains("=uplink");
        let (watts, platform) =
            (self.column("power", "power_w"), self.column_or("rates", "platform", 0.0));
        let (slot, share) =
            (self.column_or("power", "slot", 0.0), self.column_or("power", "time_share", 1.0));
        let heard: Vec<_> =
            (0..USERS).map(|j| self.heard(platform[j] as usize, &weights[j])).collect();
        let noise_w =
            BANDWIDTH_HZ * 10_f64.powf((-204.0 + if is_uplink { 5.0 } else { 7.0 }) / 10.0);
        let together = |k: usize| {
            (0..USERS).filter(|&j| slot[j] == slot[k] && slot[k] >= 0.0).collect::<Vec<_>>()
        };
        let sinr_of = |k: usize| {
            let leak = |j: usize| {
                let (coherent, scattered) = if is_uplink { heard[k][j] } else { heard[j][k] };
                watts[j] * (scattered + if j == k { 0.0 } else { coherent })
            };
            watts[k] * heard[k][k].0 / (together(k).into_iter().map(leak).sum::<f64>() + noise_w)
        };
        let sinr = self.column("rates", "sinr");
        assert_near(&sinr, &(0..USERS).map(sinr_of).collect::<Vec<_>>(), 1e-3, 1e-9);

        let efficiency = |sinr: f64| match (mix.contains("=nr"), is_uplink) {
            (false, _) => (1.0 + sinr).log2(),
            (true, _) if sinr < 0.1 => 0.0,
            (true, false) => 0.6 * (1.0 + sinr.min(1e3)).log2(),
            (true, true) => 0.4 * (1.0 + sinr.min(10_f64.powf(2.2))).log2(),
        };
        let rates: Vec<f64> =
            (0..USERS).map(|k| BANDWIDTH_HZ * share[k] * efficiency(sinr[k])).collect();
        assert_near(&self.column("rates", "rate_bps"), &rates, 1e-9, 1e-6);

        let mut time = 0.0;
        for k in 0..USERS {
            let own: Vec<usize> =
                together(k).into_iter().filter(|&j| platform[j] == platform[k]).collect();
            assert!(own.len() <= if mix.contains("rf_chains") { 4 } else { USERS });
            assert!(slot[k] >= 0.0 || (watts[k], rates[k]) == (0.0, 0.0));
            time += if together(k).first() == Some(&k) { share[k] } else { 0.0 };
            let (used_w, budget_w) = if is_uplink {
                (watts[k], 0.199_526_3)
            } else {
                (own.iter().map(|&j| watts[j]).sum(), 100.0)
            };
            assert!(used_w <= budget_w * (1.0 + 1e-6), "{used_w} W");
            for m in (0..80).filter(|_| mix.contains("element_limit")) {
                let amplifier_w: f64 =
                    own.iter().map(|&j| watts[j] * weights[j][m].norm_sqr()).sum();
                assert!(amplifier_w <= 0.1 * (1.0 + 1e-5), "{amplifier_w} W");
            }
        }
        assert!(
            time <= 1.0 + 1e-9 && (time > 1.0 - 1e-9 || rates.iter().all(|&rate| rate == 0.0)),
            "{time}"
        );
        rates
    }
}

fn check_summary(outcome: &Outcome, lab: &Lab, mix: &str, rates: &[f64]) {
    let drops = (rates.len() / USERS) as f64;
    assert_near(&[outcome.gbps()], &[rates.iter().sum::<f64>() / drops / 1e9], 1e-9, 1e-12);
    // Under a lag the array is not where its beams were made for.
    if mix.contains("victims") && !mix.contains("lag_s") {
        assert!(outcome.number("i_over_n_db_max") <= 20.0 + 1e-4);
    }
    if mix.contains("payload") {
        let watts = lab.column("power", "power_w");
        let has_slots = lab.table("power").has("time_share");
        let shares =
            if has_slots { lab.column("power", "time_share") } else { vec![1.0; watts.len()] };
        let sent_w: f64 = watts.iter().zip(shares).map(|(watts, share)| watts * share).sum();
        assert_near(&[outcome.number("dc_power_w")], &[2.0 * sent_w / drops], 1e-9, 0.0);
    }
    if mix.contains("target_mbps") {
        let demands = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 0.1];
        let target =
            |row: usize| if mix.contains("demand_mbps") { demands[row % USERS] } else { 15.0 };
        let uplink = mix.contains("uplink_mbps").then(|| lab.column("rates", "uplink_rate_bps"));
        let sends = |&row: &usize| uplink.as_ref().is_none_or(|all| all[row] >= 1e6 * (1.0 - 1e-9));
        let served = (0..rates.len())
            .filter(|&row| rates[row] >= 1e6 * target(row) * (1.0 - 1e-9))
            .filter(sends)
            .count();
        assert_near(
            &[outcome.number("target_met_fraction")],
            &[served as f64 / rates.len() as f64],
            0.0,
            1e-9,
        );
    }
}

#[test]
fn plain_code_finds_each_sinr_limit_and_summary_of_a_mix() {
    let drawn = |seed: u64| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let choices: Vec<&str> = CHOICES.iter().map(|row| *row.choose(rng).unwrap()).collect();
        format!("{} seed={seed}", choices.join(" "))
    };
    let runs = |mix: &String| {
        let lab = Lab::new();
        lab.write("v.csv", "x_km,y_km\n20,-9");
        let outcome = lab.attempt(&format!("{BASE} {mix} --no-cache"));
        // A mix with no meaning is refused at the setting that spoils it.
        if outcome.code == Some(2) && outcome.err.contains("--set ") {
            return false;
        }
        let checked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let (outcome, drops) = (outcome.ok(), lab.table("rates").rows() / USERS);
            let rates: Vec<f64> =
                (0..drops).flat_map(|drop| Tables { lab: &lab, mix, drop }.check()).collect();
            check_summary(&outcome, &lab, mix, &rates);
            // A run with no tables between its stages gives the same bits.
            if mix.contains("digital") || mix.ends_with(['0', '5']) {
                let all = lab.tables("out");
                lab.haps(&format!(
                    "run {BASE} {mix} --no-cache --no-plot --keep results --out fused"
                ))
                .ok();
                let fused = lab.tables("fused");
                assert!(fused.contains_key("rates.parquet"));
                fused
                    .iter()
                    .for_each(|(name, table)| assert!(*table == all[name], "{name} differs"));
            }
        }));
        assert!(checked.is_ok(), "{BASE} {mix}");
        true
    };
    let valid: Vec<String> = (0..300).into_par_iter().map(drawn).filter(runs).collect();
    for choice in CHOICES.concat() {
        assert!(valid.iter().filter(|mix| mix.contains(choice)).count() >= 5, "{choice}");
    }
}
