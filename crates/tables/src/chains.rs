//! RF chains that are parted from the beams: which beams each serves, and `chains.parquet`.
//!
//! A drop's chains stand in one list, group after group. A group is the beams that one platform has on in
//! one slot. In memory a row of the precoder runs over that whole list, and in its table over its own group's.

use std::collections::BTreeMap;
use std::ops::Range;

use haps_source::{Result, count};
use num_complex::Complex64;

use crate::analog::{AMPLITUDE, at_unit_norm};
use crate::{
    Analog, Assignment, Batch, Bounds, ELEMENTS, PerDrop, Precoder, Ragged, Selection, Table,
};

/// The column that names a chain, in `chains.parquet` and in `elements.parquet`.
pub const CHAIN: &str = "chain";

/// Where each group's chains stand in the list of a drop.
#[derive(Clone, Debug)]
pub struct ChainLayout {
    /// The chains of one group.
    each: usize,
    /// Each group's platform and slot.
    groups: Vec<[usize; 2]>,
    /// The group of each beam that is ever on.
    group_of: Vec<Option<usize>>,
}

impl ChainLayout {
    /// The layout in which every group of `assignment` has so many `chains`.
    pub fn new(assignment: &Assignment, chains: usize) -> Self {
        let (platform, slot) = (assignment.platforms(), &assignment.schedule().slot);
        let (mut groups, mut group_of) = (Vec::new(), vec![None; platform.len()]);
        for beams in assignment.groups() {
            beams.iter().for_each(|&beam| group_of[beam] = Some(groups.len()));
            groups.push([platform[beams[0]], slot[beams[0]]]);
        }
        Self { each: chains, groups, group_of }
    }

    /// The chains that a beam may use. One that is never on has none.
    pub fn of_beam(&self, beam: usize) -> Range<usize> {
        self.group_of[beam].map_or(0..0, |group| group * self.each..(group + 1) * self.each)
    }

    /// The platform, the slot and the number of each chain.
    fn names(&self) -> impl Iterator<Item = [usize; 3]> + '_ {
        let of_group = |&[platform, slot]: &[usize; 2]| {
            (0..self.each).map(move |chain| [platform, slot, chain])
        };
        self.groups.iter().flat_map(of_group)
    }

    /// The `precoder` as its table holds it.
    pub fn narrowed(&self, precoder: &Precoder) -> Precoder {
        let own = |(beam, row): (usize, &[Complex64])| row[self.of_beam(beam)].to_vec();
        Precoder { mix: precoder.mix.iter().enumerate().map(own).collect() }
    }

    /// The `precoder` of a table, with rows over all the drop's chains.
    pub(crate) fn widened(&self, precoder: &Precoder) -> Precoder {
        let whole = |(beam, own): (usize, &[Complex64])| {
            let mut row = vec![Complex64::ZERO; self.groups.len() * self.each];
            row[self.of_beam(beam)].copy_from_slice(own);
            row
        };
        Precoder { mix: precoder.mix.iter().enumerate().map(whole).collect() }
    }

    /// One drop's rows of `chains.parquet`. `chains` has its phases.
    pub fn batch(&self, drop: usize, chains: Analog) -> Batch {
        let mut batch = Batch::default().indices("drop", self.names().map(|_| drop));
        for (at, column) in ["platform", "slot", CHAIN].into_iter().enumerate() {
            batch = batch.indices(column, self.names().map(|name| name[at]));
        }
        let Analog { selection: Selection { elements, phase_rad }, amplitude } = chains;
        let lists = [("phase_rad", phase_rad), (AMPLITUDE, amplitude)];
        lists.into_iter().fold(batch.index_lists("elements", &elements), |batch, list| match list {
            (column, Some(values)) => batch.number_lists(column, values),
            (_, None) => batch,
        })
    }

    /// Reads a table of chains for the drops of `layouts`, on an array of so many `elements`.
    pub fn read(
        table: &Table,
        layouts: &PerDrop<Self>,
        elements: usize,
    ) -> Result<PerDrop<Analog>> {
        let mut rows = rows_by_name(table)?;
        let taken = table
            .lists("elements", Bounds::index(elements))
            .map_err(|error| error.help(format!("list elements by their number in {ELEMENTS}")))?
            .map(|&element| element as u32);
        check_elements(table, &taken)?;
        let beside = |column: &str, bounds| {
            let lists = table.lists(column, bounds)?;
            let Some(row) = (0..lists.len()).find(|&row| lists[row].len() != taken[row].len())
            else {
                return Ok(lists);
            };
            let (held, wanted) = (count(lists[row].len(), "value"), taken[row].len());
            Err(table
                .fault(column, row, format!("the chain has {held}, and needs {wanted}"))
                .help("give one value per element of the chain"))
        };
        let phases = beside("phase_rad", Bounds::between(-1e12, 1e12))?;
        let amplitudes =
            table.has(AMPLITUDE).then(|| beside(AMPLITUDE, Bounds::POSITIVE)).transpose()?;

        let cure = "give schedule.rf_chains rows, numbered from 0, for each platform in each slot in which it has a beam";
        let mut all = Vec::new();
        for drop in layouts.drops() {
            let find = |[platform, slot, chain]: [usize; 3]| {
                rows.remove(&[drop, platform, slot, chain]).ok_or_else(|| {
                    let cause = format!("{} is missing", in_words([drop, platform, slot, chain]));
                    table.fault(CHAIN, table.rows().saturating_sub(1), cause).help(cure)
                })
            };
            let own = layouts[drop].names().map(find).collect::<Result<Vec<usize>>>()?;
            all.push(Analog {
                selection: Selection {
                    elements: own.iter().map(|&row| taken[row].to_vec()).collect(),
                    phase_rad: Some(own.iter().map(|&row| phases[row].to_vec()).collect()),
                },
                amplitude: amplitudes
                    .as_ref()
                    .map(|all| own.iter().map(|&row| at_unit_norm(&all[row])).collect()),
            });
        }
        match rows.into_iter().find(|(name, _)| layouts.drops().contains(&name[0])) {
            Some((name, row)) => Err(table
                .fault(CHAIN, row, format!("{} is one too many", in_words(name)))
                .help(cure)),
            None => Ok(PerDrop::new(layouts.drops().start, all)),
        }
    }
}

fn in_words([drop, platform, slot, chain]: [usize; 4]) -> String {
    format!("chain {chain} of platform {platform} in slot {slot} of drop {drop}")
}

/// Each row, by its drop, platform, slot and chain. Of these, any but the chain is 0 if it has no column.
fn rows_by_name(table: &Table) -> Result<BTreeMap<[usize; 4], usize>> {
    let mut names = vec![[0; 4]; table.rows()];
    for (at, column) in ["drop", "platform", "slot", CHAIN].into_iter().enumerate() {
        if column == CHAIN || table.has(column) {
            let values = table.numbers(column, Bounds::index(i32::MAX as usize))?;
            names.iter_mut().zip(values).for_each(|(name, value)| name[at] = value as usize);
        }
    }
    let mut rows = BTreeMap::new();
    for (row, name) in names.into_iter().enumerate() {
        if rows.insert(name, row).is_some() {
            let error = table.fault(CHAIN, row, format!("{} stands twice", in_words(name)));
            return Err(error.help("give each chain one row"));
        }
    }
    Ok(rows)
}

fn check_elements(table: &Table, elements: &Ragged<u32>) -> Result<()> {
    for (row, own) in elements.iter().enumerate() {
        let mut sorted = own.to_vec();
        sorted.sort_unstable();
        let cause = match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => format!("the chain has element {} twice", pair[0]),
            None if own.is_empty() => "the chain has no elements".to_owned(),
            None => continue,
        };
        let error = table.fault("elements", row, cause);
        return Err(error.help("give each chain one or more different elements"));
    }
    Ok(())
}

/// The chain that each element is wired to, by the column `chain` of a table of elements, if it has one.
pub fn wiring_of(elements: &Table) -> Result<Option<Vec<u32>>> {
    if !elements.has(CHAIN) {
        return Ok(None);
    }
    let keyed = crate::Keyed::of(elements.clone(), "element")?;
    let chains = keyed.numbers(CHAIN, Bounds::index(i32::MAX as usize))?.concat();
    Ok(Some(chains.into_iter().map(|chain| chain as u32).collect()))
}
