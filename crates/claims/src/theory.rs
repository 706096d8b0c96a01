//! The paper's propositions and corollaries, which have no figure.

use std::f64::consts::LOG2_E;

use haps_scenario::Pipeline;
use haps_source::Result;

use crate::evidence::{Lab, listed, rises};
use crate::validation::efficiency;
use crate::{Claim, Test, validate};

const ISOTROPIC: &str = r#"
keep = "results"
element.pattern = "isotropic"
platform.power_dbm = 120
power.method = "equal"
selection.elements_per_user = 16
sweep = { "users.count" = [16, 64, 256, 1024] }
"#;

const SELECTIONS: &str = r#"
keep = "results"
users = { layout = "grid", count = 196 }
power.solver = "exact"
[sweep]
"sinr.model" = ["closed-form", "ricean"]
"selection.elements_per_user" = [64, 256]
"selection.method" = ["strongest", "interference-aware"]
"#;

const DRAWS: usize = 400;

pub(crate) fn claims(lab: &Lab) -> Result<Vec<Claim>> {
    let isotropic = lab.study(ISOTROPIC)?.along("sum_rate_gbps", "count", &[16, 64, 256, 1024])?;
    let shares: Vec<f64> =
        isotropic.iter().map(|gbps| gbps * 1e9 / (20e6 * 16.0 * LOG2_E)).collect();

    let validation = lab
        .with(Pipeline::from_text("claim", "users.count = 64", &[])?, |results| {
            validate(results, DRAWS, lab.observer)
        })?;
    let users = &validation.cases[0].users;
    let short = users
        .iter()
        .filter(|user| {
            user.drawn.ergodic + 3.0 * user.drawn.ergodic_error < efficiency(user.formulas[0])
        })
        .count();

    let selections = lab.study(SELECTIONS)?;
    let (mut optimal, mut compared) = (true, Vec::new());
    for (model, elements) in
        [("ricean", 64), ("ricean", 256), ("closed-form", 64), ("closed-form", 256)]
    {
        let rates = selections.along(
            "sum_rate_gbps",
            &format!("model={model} elements_per_user={elements} method"),
            &["strongest", "interference-aware"],
        )?;
        optimal &= rates[1] <= 1.01 * rates[0];
        compared.push(format!("{model} at Mk {elements}: {:.2} → {:.2}", rates[0], rates[1]));
    }
    Ok(vec![
        Test {
            id: "corollary-2",
            statement: "With isotropic elements and no noise, the sum rate tends to bandwidth × Mk × log2 e.",
            rule: "Over 16, 64, 256 and 1024 users at Mk 16, its share of that limit rises, and ends within 1% of 1.",
        }
        .judge(rises(&shares) && (shares[3] - 1.0).abs() < 0.01, format!("shares {}", listed(&shares, 3))),
        Test {
            id: "achievable",
            statement: "Every user can reach the rate that Proposition 1 gives.",
            rule: "In one drop of 64 random users, no ergodic rate over 400 drawn channels is below it by more than three standard errors.",
        }
        .judge(short == 0, format!("{short} of {} users fall short", users.len())),
        Test {
            id: "selection-optimal",
            statement: "Taking the strongest elements is optimal when each user has many (Proposition 3).",
            rule: "On a grid of 196 users, interference-aware selection raises the sum rate by no more than 1%, under each model and at Mk 64 and 256.",
        }
        .judge(optimal, format!("Gbit/s under {}", compared.join("; "))),
    ])
}
