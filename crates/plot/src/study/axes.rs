//! What the keys of `[plot]` do to the axes of a figure that has been drawn.

use haps_scenario::Case;
use haps_scenario::settings::AxisScale;
use haps_source::{Error, Result};

use crate::{Axis, Figure, Panel};

const SCALES: [&str; 2] = ["plot.x_scale", "plot.y_scale"];
const RANGES: [&str; 2] = ["plot.x_range", "plot.y_range"];

/// `index` is 0 for the horizontal axis, and 1 for the vertical.
fn axis_of(panel: &mut Panel, index: usize) -> &mut Axis {
    if index == 0 { &mut panel.x } else { &mut panel.y }
}

/// Gives every panel the ranges, labels and scales that `case` asks for.
pub(super) fn apply(figure: &mut Figure, case: &Case) -> Result<()> {
    let plot = &case.settings.plot;
    let asked =
        [(plot.x_range, &plot.x_label, plot.x_scale), (plot.y_range, &plot.y_label, plot.y_scale)];
    for panel in &mut figure.panels {
        for (index, (range, label, scale)) in asked.into_iter().enumerate() {
            let axis = axis_of(panel, index);
            axis.logarithmic = scale.map_or(axis.logarithmic, |scale| scale == AxisScale::Log);
            let usual = axis.range.filter(|ends| ends[0] > 0.0 || !axis.logarithmic);
            axis.range = range.or(usual);
            axis.label = label.clone().unwrap_or(axis.label.clone());
            if scale == Some(AxisScale::Log) {
                check_log(panel, index).map_err(|error| case.blame(&[SCALES[index]], error))?;
            }
        }
    }
    Ok(())
}

/// Refuses a logarithmic axis on which a panel cannot be drawn.
fn check_log(panel: &mut Panel, index: usize) -> Result<()> {
    let (scale, range) = (SCALES[index], RANGES[index]);
    let (cause, cure) = if panel.has_bars() {
        ("bars start at 0, so they have no log scale".to_owned(), format!("remove {scale}"))
    } else if axis_of(panel, index).range.is_some_and(|ends| ends[0] <= 0.0) {
        (
            format!("a log scale cannot start at or below 0, as {range} does"),
            format!("start {range} above 0"),
        )
    } else if panel.left_out().next().is_some() && panel.left_out().all(|is| is) {
        let label = &axis_of(panel, index).label;
        (
            format!("a log scale shows only values above 0, and `{label}` has none"),
            format!("remove {scale}; decibels are logarithmic already"),
        )
    } else {
        return Ok(());
    };
    Err(Error::input(cause).help(cure))
}

/// Names the `baseline` in a figure of differences whose title is the user's: after that title, or
/// on the axis of the differences if the title is empty.
pub(super) fn name_baseline(figure: &mut Figure, baseline: &str) {
    if !figure.title.trim().is_empty() {
        figure.title += &format!(" (difference from {baseline})");
        return;
    }
    for panel in &mut figure.panels {
        let index = usize::from(!panel.has_bars());
        let axis = axis_of(panel, index);
        let quantity = axis.label.trim_start_matches("Δ ");
        let colon = if quantity.is_empty() { "" } else { ": " };
        axis.label = format!("Δ from {baseline}{colon}{quantity}");
    }
}
