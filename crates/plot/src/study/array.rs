//! Arrays in three dimensions, with the elements of the first few beams coloured.

use haps_source::Result;
use haps_tables::{Analog, Dimensions, ELEMENTS, Elements, Points, SELECTION};

use super::{CaseResults, Pictures};
use crate::palette::colour;
use crate::scale::{round_length, span};
use crate::{Axis, Curve, Dot, Figure, Mark, Panel, Style};

const MOST_BEAMS: usize = 6;
/// The colour of an element that several beams share. It is black, which no beam has.
const SHARED_COLOUR: usize = MOST_BEAMS;
const MOST_DOTS: usize = 24_000;
/// The viewer stands to the south-east, and this far below the platform's horizon.
const VIEW_AZIMUTH_DEG: f64 = -60.0;
const VIEW_DEPRESSION_DEG: f64 = 32.0;

/// A vector's parts to the viewer's right, up, and toward the viewer.
fn project([x, y, z]: [f64; 3]) -> [f64; 3] {
    let ((sin_a, cos_a), (sin_d, cos_d)) =
        (VIEW_AZIMUTH_DEG.to_radians().sin_cos(), VIEW_DEPRESSION_DEG.to_radians().sin_cos());
    let outward = x * cos_a + y * sin_a;
    [y * cos_a - x * sin_a, outward * sin_d + z * cos_d, outward * cos_d - z * sin_d]
}

/// Three arrows of a round length, at the lower left of a picture `size` wide.
fn compass(corner: [f64; 2], size: f64) -> Vec<Mark> {
    let length = round_length(size / 5.0);
    let mut labels = Vec::new();
    let arrow = |(axis, name): (usize, &str)| {
        let [right, up, _] = project(std::array::from_fn(|i| if i == axis { length } else { 0.0 }));
        let tip = [corner[0] + right, corner[1] + up];
        labels.push((tip, format!("{} m {name}", (length * 1e6).round() / 1e6)));
        Mark::Outline(vec![corner, tip])
    };
    let mut marks: Vec<Mark> = ["east", "north", "up"].into_iter().enumerate().map(arrow).collect();
    marks.push(Mark::Labels(labels));
    marks
}

/// A heading that counts the shared elements, or is empty if there are none. `holders` has the coloured
/// beams that use each element.
fn sharing(holders: &[Vec<usize>], beams: usize) -> String {
    let shared = holders.iter().filter(|beams| beams.len() > 1).count();
    match shared {
        0 => String::new(),
        _ if holders.iter().all(|held| held.is_empty() || held.len() == beams) => {
            format!("{shared} shared by all {beams}")
        }
        _ if beams > MOST_BEAMS => format!("{shared} shared among the first {MOST_BEAMS}"),
        _ => format!("{shared} shared"),
    }
}

fn panel(view: &CaseResults, panels: usize) -> Result<Panel> {
    let (elements, beams) = (Elements::of(view.table(ELEMENTS)?)?, view.beams()?);
    let dimensions =
        Dimensions { elements: elements.len(), beams: beams.map(Points::len), drops: 0..1 };
    let selection = &Analog::of(view.table(SELECTION)?, &dimensions)?[0].selection;
    let mut holders = vec![Vec::new(); elements.len()];
    let mut marks = Vec::new();
    for (beam, chosen) in selection.elements.iter().enumerate().take(MOST_BEAMS) {
        chosen.iter().for_each(|&element| holders[element as usize].push(beam));
        let [x, y] =
            beams[0].xy(beam).map(|metres| format!("{:.0}", metres / 1e3).replace('-', "−"));
        let style = Style { colour: beam, dash: Some(0), marker: Some(0) };
        marks.push(Mark::Curve(Curve::new(
            format!("Elements for ({x}, {y}) km"),
            style,
            Vec::new(),
        )));
    }
    let stride = elements.len().div_ceil(MOST_DOTS / panels);
    let mut shown: Vec<(usize, [f64; 3])> = (0..elements.len())
        .step_by(stride)
        .map(|m| (m, project(elements.position_of(m))))
        .collect();
    shown.sort_by(|a, b| a.1[2].total_cmp(&b.1[2]));
    let mut dots = Vec::new();
    for &(element, [right, up, _]) in &shown {
        let (at, faces_viewer) = ([right, up], project(elements.boresight_of(element))[2] > 0.0);
        dots.push(match holders[element][..] {
            [] => Dot { at, radius: 0.85, rgb: [if faces_viewer { 140 } else { 218 }; 3] },
            [beam] => Dot { at, radius: 1.9, rgb: colour(beam) },
            _ => Dot { at, radius: 1.9, rgb: colour(SHARED_COLOUR) },
        });
    }
    let [across, along] =
        [0, 1].map(|axis| span(shown.iter().map(|dot| dot.1[axis])).unwrap_or_default());
    let size = (across[1] - across[0]).max(along[1] - along[0]).max(0.01);
    marks.push(Mark::Dots(dots));
    marks.extend(compass([(across[0] + across[1] - size) / 2.0, along[0] - 0.22 * size], size));
    let bare = Axis { ticks: Some(Vec::new()), ..Axis::default() };
    Ok(Panel {
        equal: true,
        title: sharing(&holders, selection.elements.len()),
        ..Panel::new(bare.clone(), bare, marks)
    })
}

pub(super) fn arrays(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let mut shares = false;
    let mut figure = pictures.figure("The array, seen from below", |cases| {
        let panel = panel(&views[cases[0]], views.len())?;
        shares |= !panel.title.is_empty();
        Ok(panel)
    })?;
    if let Some(last) = figure.panels.last_mut().filter(|_| shares) {
        let style = Style { colour: SHARED_COLOUR, dash: Some(0), marker: Some(0) };
        last.marks.push(Mark::Curve(Curve::new("Shared by several beams", style, Vec::new())));
    }
    Ok(figure)
}
