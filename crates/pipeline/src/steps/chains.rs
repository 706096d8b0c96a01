//! The selection stage where `array.wiring` parts the RF chains from the beams: each chain's elements and phases.

use haps_scenario::settings::Wiring;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{Analog, CHAINS, ChainLayout, PerDrop, Selection, Table};

use super::geometry::ElementsStep;
use super::schedule::assignment;
use super::selection::{SelectionStep, check_bits, greatest_load};
use crate::declare::arithmetic::Arithmetic;
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// Where the chains of a drop stand, if they are parted from the beams.
pub(super) fn layout(inputs: &Inputs, drop: usize) -> Result<Option<ChainLayout>> {
    let of_chains = |chains| Ok(ChainLayout::new(&*assignment(inputs, drop)?, chains));
    inputs.settings().wired_chains().map(of_chains).transpose()
}

/// The [`layout`] of every drop.
pub(super) fn layouts(inputs: &Inputs) -> Result<Option<PerDrop<ChainLayout>>> {
    let drops = inputs.dimensions().drops.clone();
    let all: Option<Vec<_>> =
        drops.clone().map(|drop| layout(inputs, drop)).collect::<Result<_>>()?;
    Ok(all.map(|all| PerDrop::new(drops.start, all)))
}

pub(crate) struct ChainsStep;

impl Step for ChainsStep {
    type Data = Analog;

    const STAGE: Stage = Stage::Selection;
    const ARITHMETIC: &Arithmetic = SelectionStep::ARITHMETIC;
    const READS: &[Read] = SelectionStep::READS;
    const WRITES: &[Layout] = &[Layout::new(
        CHAINS,
        &[
            "drop",
            "platform",
            "slot",
            "chain",
            "elements",
            "phase_rad (one per element)",
            "amplitude (under a taper, or your own)",
        ],
    )
    .only(Settings::is_wired)];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        SelectionStep::parameters(settings)
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let cost = SelectionStep::cost(settings, &size.by_chains(settings));
        Cost { seconds: cost.seconds + 5e-8 * size.beams * size.elements * size.drops, ..cost }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Analog> {
        SelectionStep::compute(inputs, &Part::whole(part.drop))
    }

    fn write(output: &mut Output) -> Result<()> {
        let dimensions = output.inputs().dimensions();
        output.table(CHAINS, &dimensions.rows(dimensions.elements), |inputs, block| {
            let chains = Self::compute(inputs, &Part::of(block))?;
            let layout = layout(inputs, block.drop)?;
            Ok(layout.map(|layout| layout.batch(block.drop, chains)).unwrap_or_default())
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Analog>>> {
        let read = |all| ChainLayout::read(&table, &all, inputs.dimensions().elements);
        layouts(inputs)?.map(read).transpose()
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Analog>) -> Result<()> {
        let (settings, array) = (own.settings, inputs.read::<ElementsStep>(0)?);
        let chains = settings.wired_chains().unwrap_or(1);
        for Analog { selection, .. } in data.items() {
            selection.phase_rad.iter().for_each(|all| check_bits(inputs, own, all.values()));
            let cause = match (settings.array.wiring, &array.wiring) {
                (Wiring::Subarrays, Some(wiring)) => off_the_wiring(selection, wiring, chains),
                _ => over_the_limit(settings, selection, chains, array.elements.len()),
            };
            cause.into_iter().for_each(|cause| inputs.warn(format!("{} {cause}", own.name)));
        }
        Ok(())
    }
}

/// Says so if one of so many `chains` has an element that the fixed `wiring` gives to another.
fn off_the_wiring(selection: &Selection, wiring: &[u32], chains: usize) -> Option<String> {
    let strays = |(row, own): (usize, &[u32])| {
        own.iter().any(|&m| wiring[m as usize] as usize != row % chains)
    };
    selection.elements.iter().enumerate().any(strays).then(|| {
        "gives a chain elements that the subarrays wire to another; they are used as they are"
            .to_owned()
    })
}

/// Says so if an element has more of so many `chains` than the settings allow.
fn over_the_limit(
    settings: &Settings,
    selection: &Selection,
    chains: usize,
    elements: usize,
) -> Option<String> {
    let limit = settings.selection.max_users_per_element?;
    let rows = Vec::from_iter(0..selection.elements.len());
    let groups = Vec::from_iter(rows.chunks(chains).map(<[usize]>::to_vec));
    let most = greatest_load(selection, &groups, elements);
    (most > limit).then(|| {
        format!("puts {most} chains on one element, and selection.max_users_per_element is {limit}")
    })
}
