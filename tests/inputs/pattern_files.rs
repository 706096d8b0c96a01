//! Antenna patterns as solvers and vendors export them: each is read whole, or refused by cause.

use crate::support::{Lab, Outcome, assert_near, repository};

fn case(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/{name}"))).unwrap()
}

fn pattern(text: &str, options: &str) -> Outcome {
    let lab = Lab::new();
    lab.write("p", text);
    lab.haps(&format!("pattern p --json --no-plot {options}"))
}

#[track_caller]
fn check(text: &str, options: &str, facts: &[&str], expected: &[f64]) -> Outcome {
    let outcome = pattern(text, options).ok();
    let found: Vec<f64> = facts.iter().map(|fact| outcome.json()[fact].as_f64().unwrap()).collect();
    assert_near(&found, expected, 0.0, 0.005);
    outcome
}

const PEAK: &[&str] = &["peak_gain_dbi"];
const BEAM: &[&str] = &["peak_gain_dbi", "beamwidth_h_deg", "beamwidth_v_deg"];
const BEARING: &[&str] = &["peak_off_boresight_deg", "peak_right_deg", "peak_down_deg"];

#[test]
fn columns_are_cuts() {
    check(&case("two-cuts-hfss.csv"), "", BEAM, &[8.0, 60.0, 30.0]);
    let cuts = |phis: &[i32], rows: &str| {
        let name = |phi| format!(",dB(RealizedGainTotal)_1 [] - Freq='2GHz' Phi='{phi}deg'");
        format!("Theta [deg]{}\n{rows}", phis.iter().map(name).collect::<String>())
    };
    let round = cuts(&[0, 90, 180, 270], "0,8,8,8,8\n30,5,2,5,2\n90,-9,-9,-9,-9");
    check(&round, "", BEAM, &[8.0, 60.0, 30.0]);
    let quarter = cuts(&[0, 45, 90], "0,8,8,8\n30,5,4,2\n90,-9,-9,-9");
    check(&quarter, "", BEAM, &[8.0, 60.0, 30.0]).says(&["assumed to mirror"]);
    let named = "angle_deg,gain_phi0_dbi,gain_phi90_dbi\n0,8,8\n30,5,2\n90,-9,-9";
    check(named, "", BEAM, &[8.0, 60.0, 30.0]);
    let rings = "Phi [deg],dB(GainTotal) [] - Theta='0deg',dB(GainTotal) [] - Theta='30deg',dB(GainTotal) [] - Theta='90deg'\n0,8,5,-9\n90,8,2,-9\n180,8,5,-9\n270,8,2,-9";
    check(rings, "", BEAM, &[8.0, 60.0, 30.0]);
}

#[test]
fn columns_that_differ_otherwise_are_refused() {
    let designs = case("two-cuts-hfss.csv").replace("Phi='0deg'", "Phi='0deg' h='1mm'");
    pattern(&designs, "").refused(&["one design"]);
    pattern("angle,gain_a_dbi,gain_b_dbi\n0,8,7\n90,0,0", "").refused(&["could each be the gain"]);
    pattern("angle,gain_error_db\n0,1\n90,2", "").refused(&["not the columns of a pattern"]);
}

#[test]
fn the_carrier_chooses_among_frequencies() {
    let block = |hz: &str, peak: &str| {
        let text = case("feko.ffe").replace(" 8 -99 8", &format!(" {peak} -99 {peak}"));
        text.replace("#Result", &format!("#Frequency: {hz}\n#Result"))
    };
    for text in [
        case("two-frequencies-hfss.csv"),
        "Freq [MHz],Theta [deg],dB(GainTotal) []\n2000,0,8\n2000,90,-9\n3000,0,11\n3000,90,-9"
            .into(),
        "band,freq,angle,gain_dbi\nS,2 GHz,0,8\nS,2 GHz,90,-9\nS,3 GHz,0,11\nS,3 GHz,90,-9".into(),
        "angle_deg,gain_2GHz_dbi,gain_3.0GHz_dbi\n0,8,11\n90,-9,-9".into(),
        block("2.00000000E+009", "8") + &block("3.00000000E+009", "11"),
    ] {
        check(&text, "--carrier-ghz 2", PEAK, &[8.0]);
        check(&text, "--carrier-ghz 3", PEAK, &[11.0]);
        pattern(&text, "").refused(&["2 GHz", "3 GHz", "--carrier-ghz"]);
        pattern(&text, "--carrier-ghz 2.5").refused(&["none at the carrier"]);
    }
    pattern(&case("feko.ffe"), "--carrier-ghz 0").refused(&["--carrier-ghz cannot be 0"]);
}

#[test]
fn polarisations_are_added() {
    check(&case("cross-polar-hfss.csv"), "", PEAK, &[8.0137]).says(&["sum of the polarisations"]);
    let two = |first: &str, second: &str| format!("Theta [deg],{first},{second}\n0,5,5\n90,-9,-9");
    check(&two("dB(GainLHCP)", "dB(GainRHCP)"), "", PEAK, &[8.0103]);
    check(&two("dB(DirTheta)", "dB(DirPhi)"), "", PEAK, &[8.0103]);
    check(&two("dB(GainL3X)", "dB(GainL3Y)"), "", PEAK, &[8.0103]);
    check(&two("dB(GainTheta)", "dB(GainTotal)"), "", PEAK, &[5.0]).says(&["not needed"]);
    check(&two("Theta gain (dBi)", "Phi gain (dBi)"), "", PEAK, &[8.0103]);
    pattern(&two("dB(GainTheta)", "dB(GainRHCP)"), "").refused(&["only part of the gain"]);
}

#[test]
fn scales_and_angles_are_converted() {
    for name in ["variable-named-db-hfss.csv", "abs-gain-hfss.csv", "feko.ffe", "table-0-360.csv"] {
        check(&case(name), "", PEAK, &[8.0]);
    }
    for name in ["GainTotal", "mag(GainTotal)"] {
        let text = case("abs-gain-hfss.csv").replace("abs(GainTotal)", name);
        check(&text, "", PEAK, &[8.0]).says(&["ratio was assumed"]);
    }
    check("Theta [deg],dB20(GainTotal)\n0,16\n30,10\n90,0", "", BEAM, &[8.0, 60.0, 60.0]);
    check("Theta [deg],dB10(GainTotal)\n0,8\n30,5\n90,0", "", BEAM, &[8.0, 60.0, 60.0]);
    pattern("angle_deg,MeasuredGain\n0,8\n90,1", "").refused(&["does not give its unit"]);
    let radians = "angle_rad,gain_dbi\n0,8\n0.5236,5\n3.1416,-9\n5.7596,5\n6.2832,8";
    check(radians, "", BEAM, &[8.0, 60.0, 60.0]);
    pattern(&radians.replace("_rad", ""), "").refused(&["as radians do"]);
}

#[test]
fn a_normalised_pattern_needs_a_gain() {
    let text = case("normalised-hfss.csv");
    pattern(&text, "").refused(&["normalised", "element.gain_dbi"]);
    check(&text, "--gain-dbi 7", BEAM, &[7.0, 60.0, 60.0]);
    let unmarked = text.replace("dB10normalize", "dB");
    check(&unmarked, "", PEAK, &[0.0]).says(&["looks normalised"]);
    check(&unmarked, "--gain-dbi 7", PEAK, &[7.0]);
    check(&case("feko.ffe"), "--gain-dbi 7", PEAK, &[8.0]).says(&["7 dBi is not used"]);
}

#[test]
fn a_run_reads_its_pattern_under_its_own_keys() {
    let lab = Lab::new();
    lab.write("two.csv", case("two-frequencies-hfss.csv"));
    lab.write("flat.csv", case("normalised-hfss.csv").replace("dB10normalize", "dB"));
    lab.write("a.csv", "x,y,z\n0,0,0");
    lab.write("u.csv", "x_km,y_km\n0,0");
    let base = "array.file=a.csv users.file=u.csv selection.elements_per_user=1";
    // One folder serves them all, so a stale table would show.
    for (keys, expected_dbi) in [
        ("element.file=two.csv", 8.0),
        ("element.file=two.csv link.carrier_ghz=3", 11.0),
        ("element.file=flat.csv", 0.0),
        ("element.file=flat.csv element.gain_dbi=8", 8.0),
        ("element.file=flat.csv element.gain_dbi=5", 5.0),
    ] {
        lab.run(&format!("{base} {keys}")).says(&["peaks 0.0° from boresight and radiates"]);
        assert_near(&[10.0 * lab.lists("gains", "gain")[0][0].log10()], &[expected_dbi], 0.0, 1e-9);
    }
}

#[test]
fn msi_gains_and_counts() {
    let both = case("gain-both-units.msi");
    check(&both, "", PEAK, &[12.0]);
    check(&both.replace("9.85 dBd (12 dBi)", "12dBi/9,9dBd"), "", PEAK, &[12.0]);
    pattern(&both.replace("9.85", "12"), "").refused(&["p:2", "not 2.15 dB apart"]);
    check(&case("gain-no-unit.msi"), "", PEAK, &[14.15]).says(&["dBd was assumed"]);
    pattern(&case("count-too-low.msi"), "").refused(&["p:3", "more rows than it declares"]);
}

#[test]
fn the_peak_is_placed() {
    check(&case("beam-at-180.msi"), "", BEARING, &[180.0, 180.0, 0.0])
        .says(&["warning", "180° from boresight"]);
    let upward = case("feko.ffe").replace("30 90 5 -99 5", "30 90 9 -99 9");
    check(&upward, "", BEARING, &[30.0, 0.0, -30.0]);
    let leftward = case("feko.ffe").replace("30 0 5 -99 5", "30 0 9 -99 9");
    check(&leftward, "", BEARING, &[30.0, -30.0, 0.0]);
}

#[test]
fn power_is_conserved_or_warned_of() {
    // A gain of 2 (n + 1) cosⁿ θ in front radiates all of its power.
    for (power, factor) in [(2.0, 1.0), (2000.0, 1.0), (2.0, 2.0)] {
        let row = |step: i32| {
            let angle = f64::from(step) / 20.0;
            format!(
                "{angle},{:e}\n",
                factor * 2.0 * (power + 1.0) * angle.to_radians().cos().powf(power)
            )
        };
        let text = format!("angle_deg,gain_linear\n{}", (0..1800).map(row).collect::<String>());
        let outcome = check(&text, "", &["radiated_fraction"], &[factor]);
        assert_eq!(outcome.err.contains("times the power"), factor > 1.0);
    }
    let lab = Lab::new();
    lab.run("element.pattern=3gpp element.gain_dbi=30")
        .says(&["times the power", "element.gain_dbi"]);
    for keys in
        ["", "element.beamwidth_deg=10", "element.pattern=3gpp", "element.pattern=isotropic"]
    {
        assert!(!lab.run(keys).err.contains("times the power"), "{keys}");
    }
}

#[test]
fn a_file_for_another_frequency_is_warned_of() {
    let warns = |stated: &str| {
        let text = format!("FREQUENCY {stated}\n{}", case("gain-both-units.msi"));
        pattern(&text, "--carrier-ghz 2").ok().err.contains("was made for")
    };
    assert_eq!(["791", "28 GHz", "1960", "1710-2170 MHz"].map(warns), [true, true, false, false]);
    let lab = Lab::new();
    lab.write("p.csv", case("two-cuts-hfss.csv"));
    lab.run("element.file=p.csv link.carrier_ghz=3")
        .says(&["p.csv: the pattern was made for 2 GHz"]);
}

#[test]
fn what_is_no_gain_is_named() {
    pattern(&case("cst-efield.txt"), "").refused(&["is a field", "export the gain"]);
    for (text, name) in [
        ("Theta [deg],dB(rETotal) []\n0,20\n90,1", "is a field"),
        ("0 180 3\n0 360 3\nFrequencies 1\nFrequency 2e9\n1 0 0 0", ".ffd"),
        ("// CST Farfield Source File\n\n// Version:\n3.0", ".ffs"),
        ("Field data in cuts\n-180.0 1.0 361 0.0 3 1 2\n0.1E+01 0 0 0", "GRASP"),
        ("VERSION: TICRA-EM-FIELD-V0.1\n++++\n1\n1 3 2 1", "GRASP"),
        ("- - - RADIATION PATTERNS - - -\nTHETA PHI VERT. HOR. TOTAL", "NEC output"),
        ("CM dipole\nCE\nGW 1 9 0 0 -1 0 0 1 0.01\nGE 0\nEN", "NEC model"),
    ] {
        pattern(text, "").refused(&[name]);
    }
    let counts = "#No. of Theta Samples: 3\n#No. of Phi Samples: 5\n#Result";
    pattern(&case("feko.ffe").replace("#Result", counts), "")
        .refused(&["12 rows, and declares 15"]);
}
