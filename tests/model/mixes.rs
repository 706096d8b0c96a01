//! Seeded mixes of keys. Each SINR, limit and summary is found again from the tables, by plain code.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::TAU;

use haps_tables::{Bounds, Ragged, Table};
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
    &["", "", "", "array.wiring=full schedule.rf_chains=4 precoding.method=max-min", "array.wiring=subarrays schedule.rf_chains=4 precoding.method=max-min"],
    &["", "", "precoding.fleet=coordinated precoding.method=max-min"],
    &["", "", "", "", "hardware.chain_error_db=0.5 hardware.chain_error_deg=5"],
    &["", "", "link.direction=uplink"],
    &["", "link.rate_model=nr"],
    &["", "platform.positions_km=[[-8,0],[7,3]]", "platform.positions_km=[[-8,0],[7,3],[0,-9]] beams.association=strongest"],
    &["", "users.drops=2", "flight.radius_km=1 flight.steps=2", "flight.radius_km=1 flight.steps=2 flight.lag_s=0.5"],
    &["", "", "hardware.yaw_deg=90 hardware.pitch_deg=5"],
    &["selection.elements_per_user=12", "selection.elements_per_user=12 selection.method=interference-aware selection.rounds=1", "selection.method=digital",
        "selection.elements_per_user=12 selection.taper_db=6", "selection.elements_per_user=12 selection.method=tuned selection.rounds=1 precoding.method=max-min"],
    &["", "", "precoding.method=rzf", "precoding.method=max-min"],
    &["", "", "power.method=equal", "power.method=proportional-fair", "power.method=sum-rate", "power.demand_mbps=[1,2,3,4,5,6,7,8,0.1]"],
    &["", "", "power.element_limit_dbm=20"],
    &["", "", "", "victims.file=v.csv victims.enforce=true victims.limit_db=20", "victims.file=own.csv victims.enforce=true victims.limit_db=60"],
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

fn norm(weights: &[Complex64]) -> f64 {
    weights.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().max(1e-300)
}

fn sum_of(parts: &[Vec<Complex64>]) -> Vec<Complex64> {
    (0..80).map(|m| parts.iter().map(|own| own[m]).sum()).collect()
}

/// One drop's rows of a run's tables.
struct Tables<'a> {
    lab: &'a Lab,
    mix: &'a str,
    drop: usize,
    /// The columns that have been read, by table and name. Each value of a plain column is a list of one.
    read: RefCell<HashMap<String, Option<Vec<Vec<f64>>>>>,
}

impl Tables<'_> {
    /// The drop's rows of a column of lists or of numbers, if the run has it.
    fn lists(&self, table: &str, column: &str) -> Option<Vec<Vec<f64>>> {
        let read = || {
            let path = self.lab.path(&format!("out/{table}.parquet"));
            let table = path.exists().then(|| Table::open(&path).unwrap())?;
            let kind = table.columns().into_iter().find(|own| own.0 == column)?.1;
            let all = match kind.starts_with("list") {
                true => table.lists(column, Bounds::ANY).unwrap(),
                false => Ragged::even(table.numbers(column, Bounds::ANY).unwrap(), 1),
            };
            let drops = table.numbers("drop", Bounds::ANY).ok();
            let is_own = |row: usize| drops.as_ref().is_none_or(|all| all[row] == self.drop as f64);
            Some((0..all.len()).filter(|&row| is_own(row)).map(|row| all[row].to_vec()).collect())
        };
        self.read.borrow_mut().entry(format!("{table} {column}")).or_insert_with(read).clone()
    }

    fn column(&self, table: &str, column: &str) -> Vec<f64> {
        self.lists(table, column).unwrap().concat()
    }

    fn column_or(&self, table: &str, column: &str, usual: f64) -> Vec<f64> {
        self.lists(table, column).map_or(vec![usual; USERS], |all| all.concat())
    }

    /// The analog beams, each of unit norm on every element, in the order of their table.
    fn analog(&self, table: &str) -> Vec<Vec<Complex64>> {
        let [elements, phases, amplitudes] =
            ["elements", "phase_rad", "amplitude"].map(|name| self.lists(table, name));
        let (elements, phases) = (elements.unwrap(), phases.unwrap());
        let analog = |row: usize| {
            let mut weights = vec![Complex64::ZERO; 80];
            for (tap, &element) in elements[row].iter().enumerate() {
                let amplitude = amplitudes.as_ref().map_or(1.0, |all| all[row][tap]);
                weights[element as usize] = Complex64::from_polar(amplitude, phases[row][tap]);
            }
            let norm = norm(&weights);
            weights.iter().map(|weight| weight / norm).collect()
        };
        (0..elements.len()).map(analog).collect()
    }

    /// What each chain adds to the weights of beam `j`, whose sum has unit norm.
    fn parts(&self, j: usize) -> Vec<Vec<Complex64>> {
        let mut analog = if self.mix.contains("wiring") {
            let (slot, platform) =
                (self.column("power", "slot")[j], self.column_or("rates", "platform", 0.0)[j]);
            let names =
                self.column("chains", "slot").into_iter().zip(self.column("chains", "platform"));
            let own = self
                .analog("chains")
                .into_iter()
                .zip(names)
                .filter(|row| row.1 == (slot, platform));
            let own: Vec<_> = own.map(|row| row.0).collect();
            assert_eq!(own.len(), if slot < 0.0 { 0 } else { 4 });
            own
        } else {
            self.analog("selection")
        };
        let Some((real, imag)) = self.lists("precoder", "real").zip(self.lists("precoder", "imag"))
        else {
            return vec![analog.swap_remove(j)];
        };
        assert_eq!(real[j].len(), analog.len());
        let scale = |parts: &mut [Vec<Complex64>], factor: &dyn Fn(usize) -> Complex64| {
            (0..)
                .zip(parts)
                .for_each(|(i, own)| own.iter_mut().for_each(|weight| *weight *= factor(i)));
        };
        scale(&mut analog, &|i| Complex64::new(real[j][i], imag[j][i]));
        let norm = norm(&sum_of(&analog));
        scale(&mut analog, &|_| norm.recip().into());
        analog
    }

    /// The mean power that the errors of the chains bring to each user, for a watt of beam `j`.
    fn stray(&self, platform: usize, j: usize) -> Vec<f64> {
        let mut parts = self.parts(j);
        if self.mix.contains("digital") {
            let weights = sum_of(&parts);
            let alone = |m: usize| (0..80).map(|n| weights[m] * f64::from(m == n)).collect();
            parts = (0..80).map(alone).collect();
        }
        let variance = (0.5 * 10_f64.ln() / 20.0).powi(2) + 5_f64.to_radians().powi(2);
        let heard = self.heard(platform, &parts);
        (0..USERS).map(|k| variance * heard.iter().map(|part| part[k].0).sum::<f64>()).collect()
    }

    /// The coherent and the scattered power at each user, for a watt of each of `beams`.
    fn heard(&self, platform: usize, beams: &[Vec<Complex64>]) -> Vec<Vec<(f64, f64)>> {
        let pose = |name: &str, usual: f64| self.column_or("platforms", name, usual)[platform];
        let mount = if self.mix.contains("hardware.yaw_deg") { [0.0, 5.0, 90.0] } else { [0.0; 3] };
        let attitude = ["roll_deg", "pitch_deg", "yaw_deg"].map(|name| pose(name, 0.0));
        let vectors = |names: [&str; 3]| -> Vec<Vector> {
            let [x, y, z] = names.map(|name| self.column("elements", name));
            (0..80).map(|m| turned(turned([x[m], y[m], z[m]], mount), attitude)).collect()
        };
        let (positions, boresights) = (
            vectors(["x_m", "y_m", "z_m"]),
            vectors(["boresight_x", "boresight_y", "boresight_z"]),
        );
        let at = [pose("x_m", 0.0), pose("y_m", 0.0), pose("altitude_m", 20e3)];
        let toward = |weights: &[Complex64], (x, y): (f64, f64)| {
            let v = [x - at[0], y - at[1], -at[2]];
            let elevation_deg = (at[2] / length(v)).asin().to_degrees();
            let los = 1.0 / (1.0 + 9.61 * (-0.16 * (elevation_deg - 9.61)).exp());
            let path = (WAVELENGTH_M / (2.0 * TAU * length(v))).powi(2)
                * 10_f64.powf(-(los + (1.0 - los) * 20.0) / 10.0);
            let (mut field, mut spread, peak) = (Complex64::ZERO, 0.0, 10_f64.powf(0.9));
            for m in (0..80).filter(|&m| weights[m] != Complex64::ZERO) {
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
        let users: Vec<_> =
            self.column("users", "x_m").into_iter().zip(self.column("users", "y_m")).collect();
        beams.iter().map(|weights| users.iter().map(|&at| toward(weights, at)).collect()).collect()
    }

    /// Checks the drop, and returns its rates.
    fn check(&self) -> Vec<f64> {
        let (mix, weights) = (self.mix, Vec::from_iter((0..USERS).map(|j| sum_of(&self.parts(j)))));
        let is_uplink = mix.contains("=uplink");
        let (watts, platform) =
            (self.column("power", "power_w"), self.column_or("rates", "platform", 0.0));
        let (slot, share) =
            (self.column_or("power", "slot", 0.0), self.column_or("power", "time_share", 1.0));
        let heard: Vec<_> = (0..USERS)
            .map(|j| self.heard(platform[j] as usize, &weights[j..=j]).remove(0))
            .collect();
        let errs = mix.contains("chain_error");
        let stray =
            |j: usize| if errs { self.stray(platform[j] as usize, j) } else { vec![0.0; USERS] };
        let stray: Vec<_> = (0..USERS).map(stray).collect();
        let noise_w =
            BANDWIDTH_HZ * 10_f64.powf((-204.0 + if is_uplink { 5.0 } else { 7.0 }) / 10.0);
        let together = |k: usize| {
            (0..USERS).filter(|&j| slot[j] == slot[k] && slot[k] >= 0.0).collect::<Vec<_>>()
        };
        let sinr_of = |k: usize| {
            let leak = |j: usize| {
                let (beam, user) = if is_uplink { (k, j) } else { (j, k) };
                let (coherent, scattered) = heard[beam][user];
                watts[j] * (scattered + stray[beam][user] + if j == k { 0.0 } else { coherent })
            };
            watts[k] * heard[k][k].0 / (together(k).into_iter().map(leak).sum::<f64>() + noise_w)
        };
        let sinr = self.column("rates", "sinr");
        let expected: Vec<f64> = (0..USERS).map(sinr_of).collect();
        // No table has the chains' drawn errors. The plan has their variance, on the channel that is believed.
        if !errs {
            assert_near(&sinr, &expected, 1e-3, 1e-9);
        } else if !mix.contains("csi.") && !mix.contains("lag_s") {
            assert_near(&self.column("power", "sinr"), &expected, 1e-3, 1e-9);
        }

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
    // Under a lag or errors, the array does not radiate what its beams were made for.
    if mix.contains("victims") && !mix.contains("lag_s") && !mix.contains("chain_error") {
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
        lab.write("own.csv", "x_km,y_km,limit_db\n20,-9,20");
        let outcome = lab.attempt(&format!("{BASE} {mix} --no-cache"));
        // A mix with no meaning is refused at the setting that spoils it.
        if outcome.code == Some(2) && outcome.err.contains("--set ") {
            return false;
        }
        let checked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let (outcome, drops) = (outcome.ok(), lab.table("rates").rows() / USERS);
            let rates: Vec<f64> = (0..drops)
                .flat_map(|drop| Tables { lab: &lab, mix, drop, read: RefCell::default() }.check())
                .collect();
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
