//! What the paper takes for granted: that its array can be built, and that its rivals had a fair chance.

use haps_source::Result;

use crate::evidence::{Lab, listed};
use crate::{Claim, Test};

const ONE_BEAM: &str = r#"
study = "pattern"
beams.targets_km = [[0, 0]]
sweep = { "element.beamwidth_deg" = [25, 10] }
"#;
/// The most that a beam may radiate for each watt: a lone element's pattern leaves out coupling.
const MOST_RADIATED: f64 = 1.1;
const SHAPES: [&str; 5] = ["hemisphere", "disc", "cone", "drum", "panels"];

pub(crate) fn claims(lab: &Lab) -> Result<Vec<Claim>> {
    Ok(vec![conserves_energy(lab)?, best_in_a_fair_contest(lab)?])
}

fn conserves_energy(lab: &Lab) -> Result<Claim> {
    let (study, mut fractions) = (lab.study(ONE_BEAM)?, Vec::new());
    for width in [25, 10] {
        let case = study.case(&format!("beamwidth_deg={width}"))?;
        fractions.extend(case.column("lobes", "radiated_fraction")?);
    }
    let test = Test {
        id: "conserves-energy",
        statement: "The hemisphere is a passive array, and so radiates no more than it is fed.",
        rule: "A beam of 64 elements at nadir radiates at most 1.1 W for each watt: at both θ, or partly if at one.",
    };
    let parts: Vec<bool> = fractions.iter().map(|&fraction| fraction <= MOST_RADIATED).collect();
    Ok(test.judge_parts(
        &parts,
        format!("{} W for each watt, at θ 25° and 10°", listed(&fractions, 2)),
    ))
}

fn best_in_a_fair_contest(lab: &Lab) -> Result<Claim> {
    let contest = lab.figure("contest", &["users.drops=3"])?;
    let (mut parts, mut measured) = (Vec::new(), Vec::new());
    for ground in ["near", "far"] {
        for layout in ["grid", "uniform"] {
            let mut rates = Vec::new();
            for shape in SHAPES {
                rates.push(
                    contest
                        .named(&format!("{shape}, {ground}_layout-{layout}"))?
                        .number("sum_rate_gbps")?,
                );
            }
            parts.push(rates[1..].iter().all(|&rival| rates[0] > rival));
            measured.push(format!("{ground}, {layout}: {}", listed(&rates, 1)));
        }
    }
    let test = Test {
        id: "haa-best-fair",
        statement: "The hemisphere is the best shape, also among arrays that can be built and that get the same methods.",
        rule: "In the first three drops of the contest it has the highest sum rate near and far, for users on a grid and at random; or partly if for some of those four.",
    };
    Ok(test
        .judge_parts(&parts, format!("Gbit/s for {}; {}", SHAPES.join(", "), measured.join("; "))))
}
