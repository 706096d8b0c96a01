//! `haps pattern`.

use haps_inputs::MeasuredPattern;
use haps_pipeline::Folder;
use haps_plot::{Axis, Curve, Figure, Mark, Panel, Style};
use haps_source::{Result, read_bytes};
use serde_json::json;

use crate::arguments::{PatternFile, output_folder};
use crate::console::Console;
use crate::run::written;

/// How far below the peak the picture reaches.
const DEPTH_DB: f64 = 50.0;

fn figure(title: &str, pattern: &MeasuredPattern) -> Figure {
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

pub fn pattern(arguments: &PatternFile, console: &Console) -> Result<()> {
    let file = &arguments.file;
    let pattern = MeasuredPattern::read(&file.display().to_string(), &read_bytes(file)?)?;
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
        return console.json(&json!({"format": pattern.format, "peak_gain_dbi": peak, "beamwidth_h_deg": across, "beamwidth_v_deg": along}));
    }
    console.print(&format!("format           {}\npeak_gain_dbi    {peak:.2}\nbeamwidth_h_deg  {across:.1}\nbeamwidth_v_deg  {along:.1}\n{wrote}", pattern.format))
}
