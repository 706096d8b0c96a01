//! The containers that typed tables are made of.

use std::ops::{Index, Range};

/// One `T` for each drop of a range, indexed by the drop's own number.
#[derive(Clone, Debug, PartialEq)]
pub struct PerDrop<T> {
    first: usize,
    items: Vec<T>,
}

impl<T> PerDrop<T> {
    /// One item for each drop, from drop `first` on.
    pub fn new(first: usize, items: Vec<T>) -> Self {
        Self { first, items }
    }

    /// The drops that have an item.
    pub fn drops(&self) -> Range<usize> {
        self.first..self.first + self.items.len()
    }

    /// The result of `convert` on each drop's item.
    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> PerDrop<U> {
        PerDrop::new(self.first, self.items.iter().map(convert).collect())
    }

    /// The items, in the order of their drops.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Each drop's number, and its item to change.
    pub fn each_mut(&mut self) -> impl Iterator<Item = (usize, &mut T)> {
        (self.first..).zip(&mut self.items)
    }

    /// Converts each item by value. `convert` is also told the number of its drop.
    pub fn into_map<U>(self, mut convert: impl FnMut(usize, T) -> U) -> PerDrop<U> {
        let numbered = (self.first..).zip(self.items);
        PerDrop::new(self.first, numbered.map(|(drop, item)| convert(drop, item)).collect())
    }
}

impl<T> Index<usize> for PerDrop<T> {
    type Output = T;

    fn index(&self, drop: usize) -> &T {
        &self.items[drop - self.first]
    }
}

/// Lists of unequal length, stored end to end.
#[derive(Clone, Debug, PartialEq)]
pub struct Ragged<T> {
    pub(crate) ends: Vec<usize>,
    pub(crate) values: Vec<T>,
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Self { ends: Vec::new(), values: Vec::new() }
    }
}

impl<T> Ragged<T> {
    /// `values` cut into rows of `width`.
    pub fn even(values: Vec<T>, width: usize) -> Self {
        Self { ends: (1..=values.len() / width.max(1)).map(|row| row * width).collect(), values }
    }

    /// Adds a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.values.extend(row);
        self.ends.push(self.values.len());
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The rows, in order.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len()).map(|row| &self[row])
    }

    pub(crate) fn part(&self, rows: Range<usize>) -> Self
    where
        T: Copy,
    {
        rows.map(|row| self[row].iter().copied()).collect()
    }

    /// Every row, end to end.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Rows of the same lengths, with `convert` applied to each value.
    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Ragged<U> {
        Ragged { ends: self.ends.clone(), values: self.values.iter().map(convert).collect() }
    }
}

impl<T> Index<usize> for Ragged<T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: usize) -> &[T] {
        &self.values[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

impl<T, Row: IntoIterator<Item = T>> FromIterator<Row> for Ragged<T> {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        let mut ragged = Self::default();
        rows.into_iter().for_each(|row| ragged.push(row));
        ragged
    }
}

/// Consecutive rows of one drop: the unit of parallel work.
#[derive(Clone, Debug)]
pub struct Block {
    /// The drop that the rows are in.
    pub drop: usize,
    /// The rows, counted from the drop's first.
    pub rows: Range<usize>,
}

impl Block {
    /// All `rows` of `drop`.
    pub fn whole(drop: usize, rows: usize) -> Self {
        Self { drop, rows: 0..rows }
    }
}

/// How a table's rows are cut into blocks, and the blocks gathered into row groups.
#[derive(Clone, Debug)]
pub struct Rows {
    pub(crate) blocks: Vec<Block>,
    pub(crate) per_group: usize,
}

impl Rows {
    /// About this many values in a row group keep its working memory in the processor's cache.
    const GROUP_VALUES: usize = 1 << 19;

    /// A block for each drop. `width` is the number of values in a row.
    pub fn by_drop(drops: Range<usize>, rows: impl Fn(usize) -> usize, width: usize) -> Self {
        let blocks = drops.map(|drop| Block::whole(drop, rows(drop))).collect();
        Self { blocks, per_group: (Self::GROUP_VALUES / width.max(1)).max(1) }
    }

    /// The blocks, in the order of the table.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// These rows in blocks of at most `most`, for work that treats each row alone.
    pub fn split(self, most: usize) -> Self {
        let size = most.clamp(1, self.per_group);
        let pieces = |Block { drop, rows }| {
            let end = rows.end;
            rows.step_by(size).map(move |start| Block { drop, rows: start..end.min(start + size) })
        };
        Self { blocks: self.blocks.into_iter().flat_map(pieces).collect(), ..self }
    }
}
