//! Claims about coverage: Figures 5 and 11.

use haps_source::Result;

use crate::evidence::{Lab, listed};
use crate::{Claim, Test};

const KINDS: [&str; 4] = ["hemispherical", "cylindrical", "rectangular", "hybrid"];

pub(crate) fn arrays(lab: &Lab) -> Result<Vec<Claim>> {
    let figure = lab.figure("fig05", &[])?;
    // The percentage of points at which [HAA, CAA, RAA, HRCAA] meet a condition.
    let percent = |side_km: u32, condition: fn([f64; 4]) -> bool| -> Result<f64> {
        let maps = KINDS
            .iter()
            .map(|kind| figure.case(&format!("side_km={side_km} kind={kind}"))?.efficiency())
            .collect::<Result<Vec<_>>>()?;
        let points = maps[0].len();
        Ok(100.0
            * (0..points)
                .filter(|&point| condition([0, 1, 2, 3].map(|array| maps[array][point])))
                .count() as f64
            / points as f64)
    };
    let on_both = |condition| Ok([percent(60, condition)?, percent(200, condition)?]);
    let near = |column| figure.along(column, "side_km=60 kind", &KINDS);
    let best: Result<[f64; 2]> = on_both(|[haa, caa, raa, hybrid]| haa > caa.max(raa).max(hybrid));
    let (best, envelope) = (best?, on_both(|[_, caa, raa, hybrid]| hybrid >= caa.max(raa) - 0.05)?);
    let (caa_far, raa_near) =
        (percent(200, |[_, caa, raa, _]| caa > raa)?, percent(60, |[_, caa, raa, _]| raa > caa)?);
    let (means, jain, jain_far) = (
        near("se_mean")?,
        near("jain_index")?,
        figure.along("jain_index", "side_km=200 kind", &KINDS)?,
    );
    Ok(vec![
        Test {
            id: "haa-best",
            statement: "The hemisphere serves a lone user better than the cylinder, the rectangle and their hybrid (Figure 5).",
            rule: "It has the highest spectral efficiency at 95% of points or more, in both squares.",
        }
        .judge(
            best.iter().all(|&percent| percent >= 95.0),
            format!("{:.1}% of points at 60 km and {:.1}% at 200 km; medians at 60 km for HAA, CAA, RAA, HRCAA: {} bit/s/Hz", best[0], best[1], listed(&near("se_p50")?, 2)),
        ),
        Test {
            id: "caa-far",
            statement: "Over 200 km, most users do better under the cylinder than under the rectangle.",
            rule: "The cylinder is higher at over half of the points.",
        }
        .judge(caa_far > 50.0, format!("{caa_far:.1}% of points, and the two are equal at {:.1}%", percent(200, |[_, caa, raa, _]| caa == raa)?)),
        Test {
            id: "raa-near",
            statement: "Over 60 km, most users do better under the rectangle than under the cylinder.",
            rule: "The rectangle is higher at over half of the points.",
        }
        .judge(raa_near > 50.0, format!("{raa_near:.1}% of points; the means are {:.2} for RAA and {:.2} bit/s/Hz for CAA", means[2], means[1])),
        Test {
            id: "hybrid-envelope",
            statement: "The hybrid gives each user the better of the rectangle and the cylinder.",
            rule: "It is no more than 0.05 bit/s/Hz below either at 95% of points or more, in both squares.",
        }
        .judge(envelope.iter().all(|&percent| percent >= 95.0), format!("{:.1}% of points at 60 km and {:.1}% at 200 km", envelope[0], envelope[1])),
        Test {
            id: "haa-uniform",
            statement: "The hemisphere's rates are even over the ground, and the other arrays' are not.",
            rule: "Its Jain's index is at least 0.95, and each other array's is below that: in both squares, or partly if in one.",
        }
        .judge_parts(
            &[&jain, &jain_far].map(|all| all[0] >= 0.95 && all[1..].iter().all(|&index| index < 0.95)),
            format!("for HAA, CAA, RAA, HRCAA: {} at 60 km; {} at 200 km", listed(&jain, 3), listed(&jain_far, 3)),
        ),
    ])
}

pub(crate) fn element_count(lab: &Lab) -> Result<Vec<Claim>> {
    let figure = lab.figure("fig11", &[])?;
    let medians = |width: u32| -> Result<[Vec<f64>; 3]> {
        let along = |start: &str, sizes: &[u32]| {
            figure.along("se_p50", &format!("beamwidth_deg={width} {start}"), sizes)
        };
        Ok([
            along("elements", &[990, 2650])?,
            along("kind=cylindrical rows", &[30, 50])?,
            along("kind=rectangular rows", &[30, 50])?,
        ])
    };
    let (narrow, wide) = (medians(10)?, medians(25)?);
    let gains = |medians: &[Vec<f64>; 3]| medians.each_ref().map(|pair| pair[1] - pair[0]);
    let as_claimed = |[haa, caa, raa]: [f64; 3]| {
        haa > 0.1 && (-0.001..haa / 2.0).contains(&caa) && raa.abs() < 0.001
    };
    let words = |medians: &[Vec<f64>; 3]| {
        let [_, caa, raa] = gains(medians);
        format!("HAA {:.2} → {:.2}, CAA {caa:+.3}, RAA {raa:+.3}", medians[0][0], medians[0][1])
    };
    let test = Test {
        id: "more-elements",
        statement: "Going from 990 to 2650 elements helps the hemisphere, most with narrow elements; the cylinder gains little, and the rectangle nothing (Figure 11).",
        rule: "At each θ the median rises by over 0.1 bit/s/Hz for HAA, and by more at 10° than at 25°; by under half as much for CAA; and moves by under 0.001 for RAA.",
    };
    let holds = as_claimed(gains(&narrow))
        && as_claimed(gains(&wide))
        && gains(&narrow)[0] > gains(&wide)[0];
    Ok(vec![test.judge(
        holds,
        format!("medians in bit/s/Hz at θ 10°: {}; at θ 25°: {}", words(&narrow), words(&wide)),
    )])
}
