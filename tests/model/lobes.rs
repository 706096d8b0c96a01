//! `study = "pattern"`.

use crate::support::{Lab, assert_near, repository};

const TWO_BEAMS: &str = "study=pattern beams.targets_km=[[0,0],[15,15]]";

#[test]
fn gains_and_radiated_fractions_match_the_reference() {
    let lab = Lab::new();
    let mut reader = csv::Reader::from_path(repository("tests/reference/lobes.csv")).unwrap();
    let rows: Vec<csv::StringRecord> = reader.records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 16);
    for case in rows.chunks(2) {
        let column =
            |at: usize| case.iter().map(|row| row[at].parse().unwrap()).collect::<Vec<_>>();
        lab.run(&format!(
            "{TWO_BEAMS} {} selection.elements_per_user={}",
            &case[0][0], &case[0][1]
        ));
        assert_near(&lab.column("lobes", "gain_dbi"), &column(3), 0.0, 0.01);
        assert_near(&lab.column("lobes", "radiated_fraction"), &column(4), 0.01, 0.0);
    }
}

/// A uniform line of N elements at half a wavelength is 0.886 × 2 / N radians wide, and its first
/// sidelobe is near −13.2 dB. A flat array at that spacing has the directivity 4πA / λ².
#[test]
fn a_uniform_rectangle_has_the_textbooks_pattern() {
    let lab = Lab::new();
    lab.run(
        "study=pattern beams.targets_km=[[0,0]] array.kind=rectangular array.rows=16 array.columns=32 \
         element.pattern=cosine selection.elements_per_user=512 power.beam_watts=10",
    );
    let lobe = |column: &str| lab.column("lobes", column);
    let width_deg = |elements: f64| (0.886 * 2.0 / elements).to_degrees();
    assert_near(&lobe("width_max_deg"), &[width_deg(16.0)], 0.01, 0.0);
    assert_near(&lobe("width_min_deg"), &[width_deg(32.0)], 0.01, 0.0);
    assert_near(&lobe("sidelobe_db"), &[-13.2], 0.0, 0.1);
    let aperture_dbi = 10.0 * (512.0 * std::f64::consts::PI).log10();
    assert_near(&lobe("directivity_dbi"), &[aperture_dbi], 0.0, 0.1);
    assert_near(&lobe("eirp_dbm"), &[lobe("gain_dbi")[0] + 40.0], 0.0, 1e-9);
}

#[test]
fn a_pattern_follows_the_precoder_the_errors_and_ones_own_weights() {
    let lab = Lab::new();
    let base = "study=pattern beams.targets_km=[[0,0],[0.6,0]] element.pattern=cosine";
    let gain_dbi = |more: &str| {
        lab.run(&format!("{base} {more}"));
        lab.column("lobes", "gain_dbi")[0]
    };
    let plain = gain_dbi("");
    assert!(gain_dbi("precoding.method=max-min") < plain - 0.1);
    // A Gaussian error of σ radians costs exp(−σ²): 2.1 dB at 40°.
    assert!((1.2..3.0).contains(&(plain - gain_dbi("hardware.phase_error_deg=40"))));

    gain_dbi("");
    let one_each = haps_tables::Batch::default()
        .indices("beam", 0..2)
        .number_lists("elements", [[0.0], [0.0]].into_iter().collect());
    lab.write_table("out/selection.parquet", one_each);
    lab.haps(&format!("stage rate {base} --dir out")).ok();
    assert_near(&lab.column("lobes", "radiated_fraction"), &[1.0; 2], 0.01, 0.0);
}

#[test]
fn elements_that_do_not_fit_are_a_warning_outside_the_papers_figures() {
    let lab = Lab::new();
    lab.run("").says(&["warning: the elements do not fit", "radiates more than it is fed"]);
    lab.run("as_published=true").says(&["note: the elements do not fit"]);
    assert!(!lab.run("array.radius_m=6.3").err.contains("do not fit"));
}
