//! Pictures of the ground: a value for each user of the first drop.

use haps_scenario::settings::PlotKind;
use haps_source::{Error, Result};
use haps_tables::{Bounds, Keyed, POWER, RATES};

use super::{CaseResults, Pictures, labels};
use crate::scale::{padded, span};
use crate::{Axis, ColourBar, Curve, Figure, Mark, Panel, Raster, Style};

/// What a whole figure may hold, so that no file passes 3 MB.
const MOST_PIXELS: usize = 1_000_000;
const MOST_DISCS: usize = 12_000;
const MOST_TARGETS: usize = 1024;
const MOST_NAMES: usize = 60;

/// The least distance between different values, which is a grid's pitch.
fn pitch(values: &[f64]) -> f64 {
    let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    steps.filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min)
}

/// The mean value in each cell. A grid's cells are its own, or whole blocks of them if there are
/// more than `most_pixels`.
pub(super) fn raster(
    x_m: &[f64],
    y_m: &[f64],
    values: &[f64],
    on_grid: bool,
    most_pixels: usize,
) -> Raster {
    let spans = [x_m, y_m].map(|values| span(values.iter().copied()).unwrap_or_default());
    let longest = spans.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let own = if on_grid {
        pitch(x_m).min(pitch(y_m))
    } else {
        2.0 * longest / (values.len() as f64).sqrt()
    };
    let own = if own.is_finite() && own > 0.0 { own } else { 1000.0 };
    let cell = own * ((longest / own + 0.5) / (most_pixels as f64).sqrt()).ceil();
    let low = spans.map(|[low, _]| low - own / 2.0);
    let [width, height] = [0, 1].map(|axis| ((spans[axis][1] - low[axis]) / cell) as usize + 1);
    let mut sums = vec![(0.0, 0u32); width * height];
    for ((x, y), value) in x_m.iter().zip(y_m).zip(values).filter(|(_, value)| !value.is_nan()) {
        let sum =
            &mut sums[((y - low[1]) / cell) as usize * width + ((x - low[0]) / cell) as usize];
        *sum = (sum.0 + value, sum.1 + 1);
    }
    Raster {
        low: low.map(|metres| metres / 1e3),
        high: [(low[0] + cell * width as f64) / 1e3, (low[1] + cell * height as f64) / 1e3],
        width,
        values: sums.iter().map(|(sum, count)| (sum / f64::from(*count)) as f32).collect(),
    }
}

/// The legend's entry for the cells of an image that get nothing.
pub(super) fn no_service() -> Mark {
    Mark::Curve(Curve::new(
        "No service",
        Style { colour: 3, dash: Some(0), marker: Some(1) },
        Vec::new(),
    ))
}

pub(super) fn in_km([x_m, y_m]: [f64; 2]) -> [f64; 2] {
    [x_m / 1e3, y_m / 1e3]
}

pub(super) fn ground_panel(marks: Vec<Mark>) -> Panel {
    let [x, y] = ["x, east (km)", "y, north (km)"].map(Axis::labelled);
    Panel { equal: true, ..Panel::new(x, y, marks) }
}

fn first_drop(table: &Keyed, column: &str) -> Result<Vec<f64>> {
    Ok(table.numbers(column, Bounds::ANY)?.swap_remove(0))
}

/// The power of each of `beams`, or NaN for a beam that is off.
fn powers_dbm(beams: &[f64], power_w: &[f64]) -> Result<Vec<f64>> {
    let of_beam = |&beam: &f64| match power_w.get(beam as usize) {
        Some(&watts) if watts > 0.0 => Ok(10.0 * watts.log10() + 30.0),
        Some(_) => Ok(f64::NAN),
        None => Err(Error::input(format!("{RATES} names beam {beam}, which {POWER} lacks"))
            .help("the two tables are of different runs: make both again")),
    };
    beams.iter().map(of_beam).collect()
}

/// A case's panel, and the least and the greatest of its values.
fn map(view: &CaseResults, by_power: bool, panels: usize) -> Result<(Panel, Option<[f64; 2]>)> {
    let (settings, rates) = (&view.case.settings, Keyed::of(view.table(RATES)?, "user")?);
    let (x_m, y_m) = (first_drop(&rates, "x_m")?, first_drop(&rates, "y_m")?);
    let mut values = first_drop(&rates, "spectral_efficiency")?;
    if by_power {
        let power_w = first_drop(&Keyed::of(view.table(POWER)?, "beam")?, "power_w")?;
        values = powers_dbm(&first_drop(&rates, "beam")?, &power_w)?;
    }
    let at = |user: usize| in_km([x_m[user], y_m[user]]);
    let mut marks = Vec::new();
    let on_grid = settings.users_are_on_a_grid();
    if (on_grid && !settings.study.shares_power()) || values.len() > MOST_DISCS / panels {
        let mut image = raster(&x_m, &y_m, &values, on_grid, MOST_PIXELS / panels.max(2));
        let unserved = image.values.iter_mut().filter(|value| !by_power && **value == 0.0);
        let has_unserved = unserved.map(|value| *value = f32::INFINITY).count() > 0;
        marks.push(Mark::Raster(image));
        marks.extend(has_unserved.then(no_service));
    } else {
        let radius = (60.0 / (values.len() as f64).sqrt()).clamp(1.2, 4.5);
        marks.push(Mark::Values(
            radius,
            values.iter().enumerate().map(|(user, &value)| (at(user), value)).collect(),
        ));
        let names =
            rates.optional_texts("name")?.swap_remove(0).filter(|names| names.len() <= MOST_NAMES);
        marks.extend(names.map(|names| {
            Mark::Labels(
                names.into_iter().enumerate().map(|(user, name)| (at(user), name)).collect(),
            )
        }));
    }
    marks.extend(
        view.outline.iter().map(|ring| Mark::Outline(ring.iter().copied().map(in_km).collect())),
    );
    if !settings.study.aims_at_users() {
        let beams = &view.beams()?[0];
        marks.extend(
            (beams.len() <= MOST_TARGETS).then(|| {
                Mark::Targets((0..beams.len()).map(|beam| in_km(beams.xy(beam))).collect())
            }),
        );
    }
    Ok((ground_panel(marks), span(values.into_iter())))
}

/// Maps that colour each user by its beam's power, or by its spectral efficiency. A run with
/// `--keep results` has no power table, and so gets the second.
pub(super) fn maps(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let by_power =
        pictures.kind == PlotKind::Users && views.iter().all(|view| (view.open)(POWER).is_some());
    let mut ends = Vec::new();
    let mut figure = pictures.figure(
        if by_power { "Power allocated to each user" } else { "Spectral efficiency on the ground" },
        |cases| {
            let (panel, span) = map(&views[cases[0]], by_power, views.len())?;
            ends.extend(span.into_iter().flatten());
            Ok(panel)
        },
    )?;
    let (label, usual) = match by_power {
        true => ("Allocated power (dBm)", padded(span(ends.into_iter()).unwrap_or_default(), 0.0)),
        false => (labels::EFFICIENCY, [0.0, 10.0]),
    };
    figure.colour_bar = Some(ColourBar {
        label: label.into(),
        range: pictures.pipeline.shared().plot.color_range.unwrap_or(usual),
    });
    Ok(figure)
}

#[cfg(test)]
mod tests {
    use super::powers_dbm;

    #[test]
    fn a_user_shows_its_beams_power_and_a_missing_beam_is_an_error() {
        let dbm = powers_dbm(&[1.0, 0.0], &[0.0, 1.0]).unwrap();
        assert!(dbm[0] == 30.0 && dbm[1].is_nan());
        assert!(powers_dbm(&[2.0], &[0.0, 1.0]).is_err());
    }
}
