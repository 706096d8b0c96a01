//! The weighted minimum mean square error method, which climbs to a local optimum of the sum rate (Shi,
//! Razaviyayn, Luo and He, IEEE Trans. Signal Process. 59(9), 2011).
//!
//! User k receives the power T_k in all, noise included. Its error has the weight α_k = 1 + SINR_k, and
//! with q_k = SINR_k / T_k the next weights are
//!
//! w_j = √(α_j q_j) (diag(μ) + Σ_k q_k (V_k + h_kᴴ h_k))⁻¹ h_jᴴ.
//!
//! Those are the filters of the dual uplink. The multipliers μ of the budgets P keep Σ μ P = Σ q, as they
//! do at the optimum, and their ratios are sought until no budget is overspent.

use haps_numerics::inner;
use haps_tables::Coupling;

use crate::dual::mean_row;
use crate::fleet::{Fleet, Multipliers, Radiation};

const MOST_ROUNDS: usize = 400;
/// The climb ends after so many rounds that together add less than this share to the sum rate.
const PATIENCE: usize = 8;
const SETTLED: f64 = 1e-7;
/// A round seeks the multipliers so many times, or until no load is more than this above 1.
const MOST_TRIES: usize = 4;
const EXCESS: f64 = 1e-4;
/// A user whose dual power falls so far below the greatest is off, and stays there so that it can come back.
const LEAST_LOG_SHARE: f64 = -60.0;

/// Σ ln(1 + SINR).
pub(crate) fn sum_rate(coupling: &Coupling, power_w: &[f64]) -> f64 {
    coupling.sinr(power_w).into_iter().map(f64::ln_1p).sum()
}

/// ln q and ln α of each user.
fn state_at(coupling: &Coupling, power_w: &[f64]) -> Vec<[f64; 2]> {
    let of_user = |(k, sinr): (usize, f64)| {
        let received =
            1.0 + inner(&coupling.coupling[k], power_w) + power_w[k] * coupling.signal[k];
        [(sinr / received).max(1e-300).ln(), sinr.ln_1p()]
    };
    coupling.sinr(power_w).into_iter().enumerate().map(of_user).collect()
}

/// The filters and the powers that follow from a `state`. Together they spend the budgets' mean.
fn round(
    fleet: &Fleet,
    state: &[[f64; 2]],
    multipliers: &mut Multipliers,
) -> Option<(Radiation, Vec<f64>)> {
    let greatest = state.iter().map(|user| user[0]).fold(f64::MIN, f64::max);
    let dual_w: Vec<f64> =
        state.iter().map(|user| (user[0] - greatest).max(LEAST_LOG_SHARE).exp()).collect();
    let mut found = None;
    for _ in 0..MOST_TRIES {
        let now =
            fleet.radiate(&dual_w, &fleet.noise(&multipliers.weights, dual_w.iter().sum()))?;
        let mut power_w: Vec<f64> =
            state.iter().zip(&now.norms).map(|(user, norm)| user[1].exp() * norm).collect();
        let spent = inner(&mean_row(&now.rows, &multipliers.weights), &power_w);
        power_w.iter_mut().for_each(|watts| *watts /= spent);
        let loads = now.loads(&power_w);
        multipliers.follow(&loads);
        found = Some((now, power_w));
        if loads.iter().all(|&load| load < 1.0 + EXCESS) {
            break;
        }
    }
    found
}

/// Climbs from beams with this `coupling`, whose noise is 1, at `power_w`. Gives the best filters that it
/// finds with their powers, or `None` if none beats the start.
pub(crate) fn wmmse(
    fleet: &Fleet,
    coupling: &Coupling,
    power_w: &[f64],
) -> Option<(Radiation, Vec<f64>)> {
    let mut multipliers = Multipliers::new(fleet.budgets_w.len());
    let (mut best, mut best_rates) = (None, vec![sum_rate(coupling, power_w)]);
    let (mut state, mut last_rate, mut climbs) = (state_at(coupling, power_w), 0.0, 0.0);
    let mut ahead = state.clone();
    for _ in 0..MOST_ROUNDS {
        let Some((now, mut power_w)) = round(fleet, &ahead, &mut multipliers) else { break };
        let (next, free_rate) =
            (state_at(&now.coupling, &power_w), sum_rate(&now.coupling, &power_w));
        // At a high SNR the plain steps are tiny. Nesterov's momentum lengthens them until the rate falls.
        climbs = if free_rate >= last_rate { climbs + 1.0 } else { 1.0 };
        let momentum = (climbs - 1.0) / (climbs + 2.0);
        let pushed = |(next, old): (&[f64; 2], &[f64; 2])| {
            [0, 1].map(|part| next[part] + momentum * (next[part] - old[part]).clamp(-1.0, 1.0))
        };
        ahead = next.iter().zip(&state).map(pushed).collect();
        (state, last_rate) = (next, free_rate);

        let excess = now.loads(&power_w).into_iter().fold(0.0, f64::max);
        power_w.iter_mut().for_each(|watts| *watts /= excess);
        let (rate, most) = (sum_rate(&now.coupling, &power_w), best_rates[best_rates.len() - 1]);
        if rate > most {
            best = Some((now, power_w));
        }
        best_rates.push(most.max(rate));
        let earlier = best_rates.len().checked_sub(PATIENCE + 1).map(|at| best_rates[at]);
        if excess < 1.0 + EXCESS
            && earlier.is_some_and(|earlier| most.max(rate) < earlier * (1.0 + SETTLED))
        {
            break;
        }
    }
    best
}
