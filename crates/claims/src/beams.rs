//! Claims about the shape of beams and cells: Figures 8, 9, 15 and 16.

use haps_aggregate::jain_index;
use haps_numerics::to_db;
use haps_source::Result;
use haps_tables::{COUPLING, RATES};

use crate::evidence::{Evidence, Lab, Outcome, falls, listed, rises};
use crate::sum_rate::ELEMENTS;
use crate::{Claim, Test};

const AT_NADIR: &str = r#"
users = { layout = "grid", count = 1 }
sweep = { "element.beamwidth_deg" = [10, 25], "selection.elements_per_user" = [16, 256] }
"#;
/// The beam at nadir, among the five of Figures 8 and 9.
const NADIR_BEAM: f64 = 2.0;

/// The nadir beam's half-power width on the ground in km, and its highest point more than two such
/// widths from its centre, in dB against its peak.
fn lobes(outcome: &Outcome) -> Result<[f64; 2]> {
    let [beam, x, y, sinr] =
        ["beam", "x_m", "y_m", "sinr"].map(|column| outcome.column(RATES, column));
    let (beam, x, y, sinr) = (beam?, x?, y?, sinr?);
    let beyond = |radius_m: f64| {
        let (beam, x, y, sinr) = (&beam, &x, &y, &sinr);
        (0..beam.len())
            .filter(move |&i| beam[i] == NADIR_BEAM && x[i].hypot(y[i]) >= radius_m)
            .map(|i| sinr[i])
    };
    let peak = beyond(0.0).fold(0.0, f64::max);
    let area_m2 =
        beyond(0.0).filter(|&sinr| sinr >= peak / 2.0).count() as f64 * (x[1] - x[0]).powi(2);
    let width_m = 2.0 * (area_m2 / std::f64::consts::PI).sqrt();
    let highest = beyond(2.0 * width_m).fold(0.0, f64::max);
    Ok([width_m / 1e3, to_db(highest / peak)])
}

pub(crate) fn footprints(lab: &Lab) -> Result<Vec<Claim>> {
    let nadir = lab.study(AT_NADIR)?;
    let signal_db = |width: u32, elements: u32| -> Result<f64> {
        let case = nadir.case(&format!("beamwidth_deg={width} elements_per_user={elements}"))?;
        Ok(to_db(case.column(COUPLING, "signal")?[0]))
    };
    let (narrow, wide) =
        ([signal_db(10, 16)?, signal_db(10, 256)?], [signal_db(25, 16)?, signal_db(25, 256)?]);

    let (small, large) = (lab.figure("fig08", &[])?, lab.figure("fig09", &[])?);
    let (mut parts, mut measured) = (Vec::new(), Vec::new());
    for width in [10, 25] {
        let of = |(figure, radius): (&Evidence, u32)| {
            lobes(figure.case(&format!("beamwidth_deg={width} radius_m={radius}"))?)
        };
        let all = [(&small, 3), (&large, 6), (&large, 9)]
            .into_iter()
            .map(of)
            .collect::<Result<Vec<_>>>()?;
        let [widths, peaks] =
            [0, 1].map(|part| all.iter().map(|lobes| lobes[part]).collect::<Vec<_>>());
        parts.push(falls(&widths) && rises(&peaks));
        let [widths, peaks] = [listed(&widths, 2), listed(&peaks, 1)];
        measured.push(format!("θ {width}°: widths {widths} km, highest far lobe {peaks} dB"));
    }
    Ok(vec![
        Test {
            id: "narrow-no-array-gain",
            statement: "Going from 16 to 256 elements in a beam adds no gain with 10° elements, but does with 25° ones (Figure 8).",
            rule: "The signal S at nadir does not rise at θ 10°, and rises by over 3 dB at θ 25°.",
        }
        .judge(narrow[1] <= narrow[0] && wide[1] > wide[0] + 3.0, format!("{:.1} → {:.1} dB at θ 10°; {:.1} → {:.1} dB at θ 25°", narrow[0], narrow[1], wide[0], wide[1])),
        Test {
            id: "radius",
            statement: "A larger hemisphere makes narrower beams, and stronger grating lobes (Figure 9).",
            rule: "Over radii of 3, 6 and 9 m the nadir beam's half-power width falls at each step, and its highest lobe beyond two such widths rises against its peak: at both θ, or partly if at one.",
        }
        .judge_parts(&parts, measured.join("; ")),
    ])
}

/// Jain's index of the spectral efficiency, in the case `{start}={value}` for each of `values`.
fn evenness(figure: &Evidence, start: &str, values: &[u32]) -> Result<Vec<f64>> {
    values
        .iter()
        .map(|value| Ok(jain_index(figure.case(&format!("{start}={value}"))?.efficiency()?, None)))
        .collect()
}

pub(crate) fn cells(lab: &Lab) -> Result<Vec<Claim>> {
    const BEAMS: [u32; 4] = [16, 64, 100, 196];
    let figure = lab.figure("fig15", &[])?;
    let starts = ["beamwidth_deg=10 count", "beamwidth_deg=25 count"];
    let [narrow, wide] = starts.map(|start| evenness(&figure, start, &BEAMS));
    let [narrow_medians, wide_medians] = starts.map(|start| figure.along("se_p50", start, &BEAMS));
    let (narrow, wide, narrow_medians, wide_medians) =
        (narrow?, wide?, narrow_medians?, wide_medians?);
    let by_elements = |overrides| {
        evenness(&lab.figure("fig16", overrides)?, "beamwidth_deg=25 elements_per_user", &ELEMENTS)
    };
    let (published, ricean) =
        (by_elements(&[])?, by_elements(&["sinr.model=ricean", "element.beamwidth_deg=25"])?);
    Ok(vec![
        Test {
            id: "more-beams-uniform",
            statement: "More beams make the users' spectral efficiencies more even (Figure 15).",
            rule: "Jain's index rises at every step over 16, 64, 100 and 196 beams, at each θ.",
        }
        .judge(rises(&narrow) && rises(&wide), format!("{} at θ 10°; {} at θ 25°", listed(&narrow, 3), listed(&wide, 3))),
        Test {
            id: "narrow-cells",
            statement: "In cells, 10° elements give a higher spectral efficiency than 25° ones (Figure 15).",
            rule: "The median is higher at θ 10° for most of 16, 64, 100 and 196 beams.",
        }
        .judge(
            narrow_medians.iter().zip(&wide_medians).filter(|(narrow, wide)| narrow > wide).count() > BEAMS.len() / 2,
            format!("{} bit/s/Hz at θ 10°; {} at θ 25°", listed(&narrow_medians, 2), listed(&wide_medians, 2)),
        ),
        Test {
            id: "homogeneity-falls",
            statement: "With 25° elements, the users' rates grow less even as each beam takes more elements (Figure 16).",
            rule: "Under the figure's own closed-form, Jain's index is lower with 256 elements than with 16.",
        }
        .judge(published[4] < published[0], format!("from 16 to 256 elements: {}; under ricean: {}", listed(&published, 3), listed(&ricean, 3))),
    ])
}
