//! Limits on the beams' powers, and what they do to an allocation.

use std::sync::OnceLock;

use haps_source::Result;

use crate::ChainLayout;
use crate::{
    Batch, Block, Bounds, Dimensions, Keyed, PerDrop, Power, Precoder, Ragged, Schedule,
    SparseRows, Table,
};

/// Rows a·p ≤ b of one drop. Each holds in every slot, over the beams that are on.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    name: Vec<String>,
    /// In a fleet, an amplifier's row has only the beams of its own platform.
    weights: SparseRows,
    bound: Vec<f64>,
    /// Made only for a caller of [`rows`](Self::rows).
    dense: OnceLock<Ragged<f64>>,
}

impl PartialEq for Limits {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.weights, &self.bound) == (&other.name, &other.weights, &other.bound)
    }
}

impl Limits {
    /// `weights` has one for each beam. None is negative, nor is `bound`.
    pub fn push(&mut self, name: String, weights: impl IntoIterator<Item = f64>, bound: f64) {
        let weights = Vec::from_iter(weights);
        self.push_sparse(name, weights.len(), weights.into_iter().enumerate(), bound);
    }

    /// Adds a row from the weights of some of the `beams`, each with its number.
    pub fn push_sparse(
        &mut self,
        name: String,
        beams: usize,
        weights: impl IntoIterator<Item = (usize, f64)>,
        bound: f64,
    ) {
        self.name.push(name);
        self.weights.push(beams, weights);
        self.bound.push(bound);
        self.dense.take();
    }

    /// Each row's name, the beams and weights of its a that are not zero, and its b.
    pub fn sparse_rows(
        &self,
    ) -> impl Iterator<Item = (&str, impl Iterator<Item = (usize, f64)> + Clone, f64)> {
        (0..self.bound.len())
            .map(|row| (&*self.name[row], self.weights.entries(row), self.bound[row]))
    }

    /// The most power that `beam` may have with no other on; `None` if no row bears on it.
    #[doc(hidden)]
    pub fn most_alone_w(&self, beam: usize) -> Option<f64> {
        let allowed = self.sparse_rows().filter_map(|(_, mut weights, bound)| {
            weights.find(|entry| entry.0 == beam && entry.1 > 0.0).map(|entry| bound / entry.1)
        });
        allowed.reduce(f64::min)
    }

    fn dense_weights(&self) -> Ragged<f64> {
        (0..self.bound.len()).map(|row| self.weights.dense(row)).collect()
    }

    /// Whether there is no limit.
    pub fn is_empty(&self) -> bool {
        self.bound.is_empty()
    }

    /// Each row's name, a and b.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &[f64], f64)> {
        let weights = self.dense.get_or_init(|| self.dense_weights());
        (0..self.bound.len()).map(move |row| (&*self.name[row], &weights[row], self.bound[row]))
    }

    /// The rows of `limits.parquet` for `drop`.
    pub fn batch(self, drop: usize) -> Batch {
        Batch::default()
            .indices("drop", self.bound.iter().map(|_| drop))
            .texts("name", &self.name)
            .number_lists("weights", self.dense_weights())
            .numbers("bound", self.bound)
    }

    /// Without a column `drop`, every row holds in every drop.
    pub fn of(table: &Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let beams = &dimensions.beams;
        let mut all = vec![Self::default(); beams.drops().len()];
        let known = Bounds { low: beams.drops().start as f64, ..Bounds::index(beams.drops().end) };
        let drops = table.has("drop").then(|| table.numbers("drop", known)).transpose()?;
        let names = table.has("name").then(|| table.texts("name")).transpose()?;
        let weights = table.lists("weights", Bounds::POSITIVE)?;
        for (row, bound) in table.numbers("bound", Bounds::POSITIVE)?.into_iter().enumerate() {
            let name =
                names.as_ref().map(|names| names[row].clone()).filter(|name| !name.is_empty());
            let name = name.unwrap_or_else(|| format!("row {row} of the limits"));
            for drop in
                drops.as_ref().map_or(beams.drops(), |of| of[row] as usize..of[row] as usize + 1)
            {
                if weights[row].len() != beams[drop] {
                    let cause = format!(
                        "it has {} weights, and drop {drop} has {} beams",
                        weights[row].len(),
                        beams[drop]
                    );
                    return Err(table.fault("weights", row, cause).help("give one for each beam"));
                }
                all[drop - beams.drops().start].push(
                    name.clone(),
                    weights[row].iter().copied(),
                    bound,
                );
            }
        }
        Ok(PerDrop::new(beams.drops().start, all))
    }
}

const PLAIN: [&str; 2] = ["plain_real", "plain_imag"];
const LIMIT: &str = "limit";
const UNLIMITED: &str = "sinr_unlimited";
const BACKED_OFF: &str = "sinr_backed_off";
const ANY_SINR: Bounds = Bounds::between(0.0, f64::MAX);

/// `batch` with the columns of any `other` powers: `power_<name>_w`, and with slots `time_share_<name>`.
fn with_other(batch: Batch, name: &str, other: Option<Power>) -> Batch {
    let Some(Power { power_w, turns, .. }) = other else { return batch };
    batch
        .numbers(&format!("power_{name}_w"), power_w)
        .optional(&format!("time_share_{name}"), turns.map(|turns| turns.1))
}

/// Reads the columns of [`with_other`] in each drop. They do not say which slots their shares are of.
fn read_other(keyed: &Keyed, name: &str) -> Result<Vec<Option<Power>>> {
    let powers_w = keyed.optional(&format!("power_{name}_w"), Bounds::between(0.0, 1e12))?;
    let shares = keyed.optional(&format!("time_share_{name}"), Bounds::between(0.0, 1.0))?;
    let power = |(power_w, shares): (Option<Vec<f64>>, Option<Vec<f64>>)| {
        let turns = shares.map(|shares| (Schedule::default(), shares));
        Some(Power { power_w: power_w?, sinr: None, turns })
    };
    Ok(powers_w.into_iter().zip(shares).map(power).collect())
}

/// The powers of `other` in the slots of `power`, with its own shares of time if it has any.
#[doc(hidden)]
pub fn in_slots_of(power: &Power, other: Power) -> Power {
    let shares = other.turns.map(|turns| turns.1);
    let turns = power.turns.clone().map(|(slots, own)| (slots, shares.unwrap_or(own)));
    Power { turns, ..other }
}

/// Powers, and for each beam what holds them there if that may be more than one budget.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Allocation {
    /// The powers and the shares of time.
    pub power: Power,
    /// The name of the limit that binds in the beam's slot.
    pub limit: Option<Vec<String>>,
    /// The SINRs that these beams would plan without the table of limits.
    pub sinr_unlimited: Option<Vec<f64>>,
    /// The powers and shares of time that they would then have.
    pub unlimited: Option<Power>,
}

impl From<Power> for Allocation {
    fn from(power: Power) -> Self {
        Self { power, ..Self::default() }
    }
}

impl Allocation {
    /// The rows of `power.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        let batch = self.power.batch(block);
        let batch = if let Some(names) = &self.limit { batch.texts(LIMIT, names) } else { batch };
        with_other(batch.optional(UNLIMITED, self.sinr_unlimited), "unlimited", self.unlimited)
    }

    /// Checks an open table of powers, with any columns on limits, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        let powers = Power::of(table.clone(), dimensions)?;
        if !table.has(LIMIT) {
            return Ok(powers.into_map(|_, power| power.into()));
        }
        let (keyed, first) = (Keyed::of_beams(table, dimensions)?, powers.drops().start);
        let (mut limit, mut unlimited) =
            (keyed.optional_texts(LIMIT)?, keyed.optional(UNLIMITED, ANY_SINR)?);
        let mut free = read_other(&keyed, "unlimited")?;
        Ok(powers.into_map(|drop, power| Self {
            unlimited: free[drop - first].take().map(|free| in_slots_of(&power, free)),
            power,
            limit: limit[drop - first].take(),
            sinr_unlimited: unlimited[drop - first].take(),
        }))
    }
}

/// A precoder. If it steers around limits, it has what one that does not would plan for each beam.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Steered {
    /// The precoder that is used.
    pub precoder: Precoder,
    /// The SINRs of the precoder that ignores the limits, at powers that ignore them too.
    pub sinr_unlimited: Option<Vec<f64>>,
    /// The SINRs of that precoder, with its powers backed off to keep the limits.
    pub sinr_backed_off: Option<Vec<f64>>,
    /// The precoder that ignores the limits, with its powers under no limits and then backed off.
    pub plain: Option<(Precoder, [Power; 2])>,
}

impl From<Precoder> for Steered {
    fn from(precoder: Precoder) -> Self {
        Self { precoder, ..Self::default() }
    }
}

impl Steered {
    /// The rows of `precoder.parquet` for one block.
    pub fn batch(self, block: &Block) -> Batch {
        let batch = self
            .precoder
            .batch(block)
            .optional(UNLIMITED, self.sinr_unlimited)
            .optional(BACKED_OFF, self.sinr_backed_off);
        let Some((plain, [unlimited, backed_off])) = self.plain else { return batch };
        with_other(
            with_other(plain.with_columns(batch, PLAIN), "unlimited", Some(unlimited)),
            "backed_off",
            Some(backed_off),
        )
    }

    /// These precoders as their table holds them, when the chains have this `layout`.
    #[doc(hidden)]
    pub fn narrowed(mut self, layout: &ChainLayout) -> Self {
        let plain = self.plain.as_mut().map(|plain| &mut plain.0);
        plain.into_iter().chain([&mut self.precoder]).for_each(|own| *own = layout.narrowed(own));
        self
    }

    /// Checks an open table of a precoder, with any columns on limits, and splits it by drop.
    pub fn of(table: Table, dimensions: &Dimensions) -> Result<PerDrop<Self>> {
        Self::of_chains(table, dimensions, None)
    }

    /// Reads a table whose rows run over the chains of any `layouts`.
    #[doc(hidden)]
    pub fn of_chains(
        table: Table,
        dimensions: &Dimensions,
        layouts: Option<&PerDrop<ChainLayout>>,
    ) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of_beams(table, dimensions)?;
        let precoders = Precoder::of_columns(&keyed, ["real", "imag"], dimensions, layouts)?;
        let first = precoders.drops().start;
        let (mut unlimited, mut backed_off) =
            (keyed.optional(UNLIMITED, ANY_SINR)?, keyed.optional(BACKED_OFF, ANY_SINR)?);
        let plain = keyed
            .table
            .has(PLAIN[0])
            .then(|| Precoder::of_columns(&keyed, PLAIN, dimensions, layouts))
            .transpose()?;
        let (mut free, mut kept) =
            (read_other(&keyed, "unlimited")?, read_other(&keyed, "backed_off")?);
        let mut plain_in = |drop: usize| {
            Some((
                plain.as_ref()?[drop].clone(),
                [free[drop - first].take()?, kept[drop - first].take()?],
            ))
        };
        Ok(precoders.into_map(|drop, precoder| Self {
            precoder,
            plain: plain_in(drop),
            sinr_unlimited: unlimited[drop - first].take(),
            sinr_backed_off: backed_off[drop - first].take(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Provenance, Record, Rows, collect_table};

    #[test]
    fn a_row_belongs_to_a_whole_drop() {
        let dimensions =
            Dimensions { elements: 1, beams: PerDrop::new(0, vec![1, 1]), drops: 0..2 };
        let read = |drop: f64| {
            let batch = Batch::default()
                .numbers("drop", [drop])
                .number_lists("weights", Ragged::even(vec![1.0], 1))
                .numbers("bound", [2.0]);
            let provenance = Provenance::new("coupling", Record::new());
            let rows = Rows::by_drop(0..1, |_| 1, 1);
            let table = collect_table("limits", &provenance, &rows, &|_| Ok(batch.clone()))?;
            Limits::of(&table, &dimensions)
        };
        assert_eq!(read(1.0).unwrap().map(Limits::is_empty).items(), [true, false]);
        assert!(read(0.5).is_err());
    }
}
