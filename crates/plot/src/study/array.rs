//! Arrays in three dimensions, with the elements of the first few beams or chains coloured, or else of every subarray.

use std::f64::consts::TAU;

use haps_scenario::settings::Wiring;
use haps_source::Result;
use haps_tables::{
    Analog, Bounds, CHAINS, Dimensions, ELEMENTS, Elements, Points, Ragged, SELECTION, wiring_of,
};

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
            format!("All {beams} share {shared} elements")
        }
        _ if beams > MOST_BEAMS => format!("The first {MOST_BEAMS} share {shared} elements"),
        _ => format!("{shared} elements are shared"),
    }
}

/// What is coloured: the elements of each beam or chain in the first drop, and the legend's words for the first few.
fn coloured(view: &CaseResults, elements: usize) -> Result<(Ragged<u32>, Vec<String>)> {
    if let Some(chains) = view.case.settings.wired_chains() {
        let all = view.table(CHAINS)?.lists("elements", Bounds::index(elements))?;
        let first = all.iter().take(chains).map(|own| own.iter().map(|&element| element as u32));
        let names = (0..chains.min(all.len()).min(MOST_BEAMS))
            .map(|chain| format!("Elements of chain {chain}"));
        return Ok((first.collect(), names.collect()));
    }
    let beams = view.beams()?;
    let dimensions = Dimensions { elements, beams: beams.map(Points::len), drops: 0..1 };
    let all = Analog::of(view.table(SELECTION)?, &dimensions)?[0].selection.elements.clone();
    let name = |beam: usize| {
        let [x, y] =
            beams[0].xy(beam).map(|metres| format!("{:.0}", metres / 1e3).replace('-', "−"));
        format!("Elements for ({x}, {y}) km")
    };
    let names = (0..all.len().min(MOST_BEAMS)).map(name).collect();
    Ok((all, names))
}

/// The colour of a subarray. The chains of one patch have one hue, from dark to light, and patches that follow
/// each other differ most.
fn subarray_colour(chain: usize, per_patch: usize, faces_viewer: bool) -> [u8; 3] {
    let turns = (chain / per_patch) as f64 * 0.618_034;
    let light = 0.3 + 0.4 * (chain % per_patch) as f64 / (per_patch.max(2) - 1) as f64;
    [0.0, 1.0, 2.0].map(|third: f64| {
        let value = light + 0.3 * (TAU * (turns + third / 3.0)).cos();
        (255.0 * if faces_viewer { value } else { 0.8 + 0.2 * value }) as u8
    })
}

/// The box that holds the elements: from west to east, from south to north, and in depth.
fn dimensions(elements: &Elements) -> String {
    let [east, north, up] = elements.position_m.each_ref().map(|along| {
        let [low, high] = span(along.iter().copied()).unwrap_or_default();
        high - low
    });
    let decimals = if east.max(north).max(up) < 1.0 { 3 } else { 2 };
    format!("{east:.decimals$} × {north:.decimals$} × {up:.decimals$} m")
}

fn panel(view: &CaseResults, panels: usize) -> Result<Panel> {
    let (table, array) = (view.table(ELEMENTS)?, &view.case.settings.array);
    let wiring = wiring_of(&table)?.filter(|_| array.wiring == Wiring::Subarrays);
    let elements = Elements::of(table)?;
    let (chosen, names) =
        if wiring.is_some() { Default::default() } else { coloured(view, elements.len())? };
    let mut holders = vec![Vec::new(); elements.len()];
    let mut marks = Vec::new();
    for (beam, name) in names.into_iter().enumerate() {
        chosen[beam].iter().for_each(|&element| holders[element as usize].push(beam));
        let style = Style { colour: beam, dash: Some(0), marker: Some(0) };
        marks.push(Mark::Curve(Curve::new(name, style, Vec::new())));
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
        if let Some(chain_of) = &wiring {
            let rgb =
                subarray_colour(chain_of[element] as usize, array.chains_per_patch, faces_viewer);
            dots.push(Dot { at, radius: if faces_viewer { 1.5 } else { 0.85 }, rgb });
            continue;
        }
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
    let middle = across[0].midpoint(across[1]);
    marks.push(Mark::Labels(vec![(
        [middle - 0.1 * size, along[0] - 0.34 * size],
        dimensions(&elements),
    )]));
    // Labels take no room of their own.
    marks.push(Mark::Outline(vec![[middle, along[0] - 0.38 * size]]));
    let bare = Axis { ticks: Some(Vec::new()), ..Axis::default() };
    Ok(Panel {
        equal: true,
        title: sharing(&holders, chosen.len()),
        ..Panel::new(bare.clone(), bare, marks)
    })
}

pub(super) fn arrays(pictures: &Pictures, views: &[CaseResults]) -> Result<Figure> {
    let mut shares = false;
    let is_fixed = views.iter().all(|view| view.case.settings.array.wiring == Wiring::Subarrays);
    let title = match is_fixed {
        true => "The array from below, with a colour for each RF chain",
        false => "The array, seen from below",
    };
    let mut figure = pictures.figure(title, |cases| {
        let panel = panel(&views[cases[0]], views.len())?;
        shares |= !panel.title.is_empty();
        Ok(panel)
    })?;
    if let Some(last) = figure.panels.last_mut().filter(|_| shares) {
        let style = Style { colour: SHARED_COLOUR, dash: Some(0), marker: Some(0) };
        last.marks.push(Mark::Curve(Curve::new(
            if views[0].case.settings.is_wired() {
                "Shared by several chains"
            } else {
                "Shared by several beams"
            },
            style,
            Vec::new(),
        )));
    }
    Ok(figure)
}
