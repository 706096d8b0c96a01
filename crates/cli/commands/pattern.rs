//! `haps pattern`.

use haps_inputs::{MeasuredPattern, PatternOptions};
use haps_pipeline::{Folder, Observer};
use haps_plot::{Axis, Curve, Figure, Mark, Panel, Style};
use haps_source::{Error, Result, read_bytes};
use serde_json::json;

use crate::arguments::{PatternFile, output_folder};
use crate::terminal::console::Console;
use crate::terminal::files::written;

/// How far below the peak the picture reaches.
const DEPTH_DB: f64 = 50.0;

pub fn figure(title: &str, pattern: &MeasuredPattern) -> Figure {
    let peak = pattern.peak_gain_dbi;
    let gain = Axis { range: Some([peak - DEPTH_DB, peak + 3.0]), ..Axis::labelled("Gain (dBi)") };
    let ticks: Vec<_> = (-3..=3)
        .map(|step| (f64::from(60 * step), (60 * step).to_string().replace('-', "−")))
        .collect();
    let cuts =
        [("Horizontal", "right of", &pattern.horizontal), ("Vertical", "below", &pattern.vertical)];
    let panels =
        cuts.into_iter().zip(pattern.beamwidths_deg()).map(|((name, toward, cut), width_deg)| {
            let points = (-720..=720)
                .map(|step| f64::from(step) / 4.0)
                .map(|angle| [angle, cut.around(angle)])
                .collect();
            let angle = Axis {
                range: Some([-180.0, 180.0]),
                ticks: Some(ticks.clone()),
                ..Axis::labelled(format!("Angle {toward} boresight (°)"))
            };
            let panel = Panel::new(
                angle,
                gain.clone(),
                vec![Mark::Curve(Curve::new("", Style::nth(0), points))],
            );
            Panel { title: format!("{name} cut, {width_deg:.1}° wide"), ..panel }
        });
    Figure::new(title, panels.collect())
}

/// The options have the ranges of the keys that they stand for.
fn options(arguments: &PatternFile) -> Result<PatternOptions> {
    let within = |flag: &str, value: Option<f64>, low: f64, high: f64| match value {
        Some(value) if !(low..=high).contains(&value) => {
            Err(Error::input(format!("{flag} cannot be {value}"))
                .help(format!("give a number from {low} to {high}")))
        }
        _ => Ok(value),
    };
    Ok(PatternOptions {
        carrier_ghz: within("--carrier-ghz", arguments.carrier_ghz, 0.01, 1000.0)?,
        gain_dbi: within("--gain-dbi", arguments.gain_dbi, -30.0, 60.0)?,
    })
}

pub fn pattern(arguments: &PatternFile, console: &Console) -> Result<()> {
    let file = &arguments.file;
    let (path, options) = (file.display().to_string(), options(arguments)?);
    let pattern = MeasuredPattern::read_with(&path, &read_bytes(file)?, options)?;
    let remarks = pattern.remarks(options.carrier_ghz);
    console.remarks(&remarks);
    let (bearing, radiated) = (pattern.peak_bearing(), pattern.radiated_fraction());
    let (peak, [across, along]) = (pattern.peak_gain_dbi, pattern.beamwidths_deg());
    let mut wrote = String::new();
    if !arguments.no_plot {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let out = output_folder(&arguments.out, &name);
        let mut folder = Folder::open(&out, "pattern")?;
        folder.write("", |scratch| figure(&name, &pattern).render()?.write(scratch, "pattern"))?;
        wrote = written(&out, &folder.commit(console)?);
    }
    if arguments.json {
        return console.json(&json!({
            "format": pattern.format,
            "peak_gain_dbi": peak,
            "beamwidth_h_deg": across,
            "beamwidth_v_deg": along,
            "peak_off_boresight_deg": bearing.off_boresight_deg(),
            "peak_right_deg": bearing.right_deg,
            "peak_down_deg": bearing.down_deg,
            "radiated_fraction": radiated,
            "notes": remarks.notes,
            "warnings": remarks.warnings,
        }));
    }
    let facts = [
        ("format", pattern.format.to_owned()),
        ("peak_gain_dbi", format!("{peak:.2}")),
        ("beamwidth_h_deg", format!("{across:.1}")),
        ("beamwidth_v_deg", format!("{along:.1}")),
        ("peak_off_boresight_deg", format!("{:.1}", bearing.off_boresight_deg())),
        ("peak_right_deg", format!("{:.1}", bearing.right_deg)),
        ("peak_down_deg", format!("{:.1}", bearing.down_deg)),
        ("radiated_fraction", format!("{radiated:.2}")),
    ];
    let lines = facts.map(|(name, value)| format!("{name:<24}{value}\n"));
    console.print(&(lines.concat() + &wrote))
}
