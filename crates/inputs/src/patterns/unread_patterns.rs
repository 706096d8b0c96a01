//! Antenna formats that are recognised only to be named, with a way to convert each.

use haps_source::{Error, Place, Result, Text};

const TO_SPHERICAL: &str = "in CST, set the farfield's coordinate system to spherical, with the beam toward θ = 0, and export it again";

/// How many numbers a line has, if it has nothing else.
fn numbers_in(line: &str) -> Option<usize> {
    let fields = || line.split_whitespace();
    fields().all(|field| field.parse::<f64>().is_ok()).then(|| fields().count())
}

pub(crate) fn refuse(text: &Text) -> Result<()> {
    let filled = text.body.lines().map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<String> = filled.take(200).map(str::to_lowercase).collect();
    let counts: Vec<_> = lines.iter().take(4).map(|line| numbers_in(line)).collect();
    let any_has = |words: &str| lines.iter().any(|line| line.contains(words));
    let has_card =
        |card: &str| lines.iter().any(|line| line.split([' ', '\t', ',']).next() == Some(card));

    // An .ffd opens with the ranges of θ and φ, and a GRASP cut with a title and seven numbers.
    let is_ffd = matches!(counts[..], [Some(3), Some(3), third, ..] if third == Some(4) || lines[2].starts_with("frequenc"));
    let is_cut = counts.windows(2).take(2).any(|pair| matches!(pair, [Some(7), Some(4 | 6)]));
    let is_nec_output =
        any_has("numerical electromagnetics code") || any_has("- radiation patterns -");
    let (format, cure) = if any_has("cst farfield source") || any_has("// #frequencies") {
        (
            "a CST farfield source (.ffs)",
            "in CST, plot the gain in 3D and export the plot data as ASCII",
        )
    } else if any_has("revnum:") && any_has("patcut:") {
        (
            "an NSMA antenna file (.adf)",
            "ask its maker for the MSI/Planet file, which has the same two cuts",
        )
    } else if lines
        .iter()
        .any(|line| line.starts_with("elev") && line.contains("azim") && line.contains('['))
    {
        ("a pattern over azimuth and elevation", TO_SPHERICAL)
    } else if lines.iter().any(|line| {
        let has = |name: &str| line.contains(name);
        line.contains('[')
            && (line.starts_with("alpha") || line.starts_with("epsi"))
            && has("alpha")
            && has("epsi")
    }) {
        ("a pattern over Ludwig's angles alpha and epsilon", TO_SPHERICAL)
    } else if is_ffd {
        (
            "an HFSS far-field data file (.ffd)",
            "in HFSS, make a far-field data table of dB(GainTotal) over Theta and Phi, and export it as CSV",
        )
    } else if is_cut || has_card("++++") {
        (
            "a GRASP cut or grid (.cut, .grd)",
            "write a CSV of theta_deg, phi_deg and gain_dbi, which is 10 log10(|E1|² + |E2|²) for a field normalised to 4π W",
        )
    } else if is_nec_output {
        (
            "NEC output",
            "copy THETA, PHI and TOTAL from its radiation patterns into a CSV of theta_deg, phi_deg and gain_dbi, with the beam toward θ = 0",
        )
    } else if has_card("gw") && (has_card("ge") || has_card("ce") || has_card("cm")) {
        (
            "a NEC model",
            "run it, and copy THETA, PHI and TOTAL from the output into a CSV of theta_deg, phi_deg and gain_dbi",
        )
    } else {
        return Ok(());
    };
    Err(Error::input(format!("this is {format}, which haps does not read"))
        .at(Place::named(&text.name))
        .help(cure))
}
