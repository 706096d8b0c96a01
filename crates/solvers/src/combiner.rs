//! The best combiner of the real uplink, at given powers of the terminals.

use std::ops::Deref;

use faer::Mat;
use num_complex::Complex64;

use crate::problem::{Problem, UserChannels, Users};
use crate::sparse::{Lists, transposed};

/// Some users, and the fields of some analog beams at them.
pub struct AnalogFields {
    /// The users.
    pub users: Users,
    /// F: users × chains.
    pub fields: Mat<Complex64>,
}

impl AnalogFields {
    /// The fields of the `analog` beams, which number the elements as `channels` does.
    pub fn new(channels: UserChannels, analog: &Lists) -> Self {
        Self { fields: channels.steering.combine(analog), users: channels.users }
    }

    /// Each terminal's power over its noise, which is referred to the array that hears it.
    fn prices(&self, power_w: &[f64]) -> Vec<f64> {
        power_w.iter().zip(&self.users.terms).map(|(watts, user)| watts / user.noise_w).collect()
    }
}

/// The minimum mean square error combiner, chains × served users, at unit norm:
///
/// d_j ∝ (Aᴴ (I + Σ_k λ_k V_k) A + Σ_k λ_k f_kᴴ f_k)⁻¹ f_jᴴ, with λ_k = p_k / n_k.
///
/// The sums run over the `served` terminals, which send `power_w`, and over the `others`, which come in
/// groups with their own powers and send to other arrays. `None` if the equations are singular.
pub fn combiner<'a>(
    analog: &Lists,
    served: &AnalogFields,
    power_w: &[f64],
    others: impl Iterator<Item = (impl Deref<Target = AnalogFields>, &'a [f64])>,
) -> Option<Mat<Complex64>> {
    let mut interferers = served.users.interferers(&served.prices(power_w));
    let mut sources = Mat::zeros(0, analog.len());
    for (heard, power_w) in others {
        let added = heard.users.interferers_over(0.0, &heard.prices(power_w));
        interferers.join(&mut sources, &heard.fields, &added);
    }
    let problem = Problem {
        users: &served.users,
        by_element: transposed(analog, served.users.gains.nrows()),
        fields: served.fields.clone(),
    };
    let sources = (sources.nrows() > 0).then_some(sources.as_ref());
    let mut mix = problem.filters_beside(&interferers, sources)?;
    problem.normalise(&mut mix);
    Some(mix)
}
