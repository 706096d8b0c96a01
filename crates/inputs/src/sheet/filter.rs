//! Keeping only some rows of a table.

use haps_source::{Result, count, printable, some_of};

use crate::regions::shapes::is_shape;
use crate::sheet::lines::{count_values, filled_width};
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

/// The marks and the first words of a footnote.
const FOOTNOTE_MARKS: [char; 8] = ['*', '†', '‡', '©', '¹', '²', '(', '['];
#[rustfmt::skip]
const FOOTNOTE_WORDS: &[&str] = &[
    "source", "sources", "note", "notes", "footnote", "footnotes", "quelle", "fuente", "fonte", "nota", "copyright",
];
const MOST_FOOTNOTES: usize = 50;

impl Sheet {
    /// Keeps the rows that `is_kept` takes, by their index.
    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        let mut rows = 0..;
        self.rows.retain(|_| rows.next().is_some_and(&is_kept));
    }

    /// Leaves out the text below a table. It has no two numbers, and starts after an empty line or as a
    /// footnote does. A last row that only lacks its values stays, and is refused.
    pub fn leave_out_footnotes(&mut self) {
        let is_text = |&row: &usize| {
            let cells = &self.rows[row].cells;
            let is_short = filled_width(cells) < self.header.len() && count_values(cells) < 2;
            is_short
                && count_values(&cells[..1.min(cells.len())]) == 0
                && !cells.iter().any(|cell| is_shape(cell))
        };
        let opens = |&row: &usize| {
            let (cells, is_apart) =
                (&self.rows[row].cells, self.rows[row].number > self.rows[row - 1].number + 1);
            let first = cells.first().map_or("", String::as_str);
            (is_apart && filled_width(cells) == 1)
                || first.starts_with(FOOTNOTE_MARKS)
                || words(first).first().is_some_and(|word| is_among(word, FOOTNOTE_WORDS))
        };
        let last = (1..self.rows.len()).rev().take(MOST_FOOTNOTES).take_while(is_text);
        if let Some(first) = last.filter(opens).last() {
            let which = self.rows_listed(&Vec::from_iter(first..self.rows.len()));
            self.notes.push(format!("left out as a footnote: {which}"));
            self.rows.truncate(first);
        }
    }

    /// Keeps the rows that `rule` asks for: `COLUMN=A,B`, or `COLUMN!=A,B`. `key` is where it was set.
    pub fn filter(&mut self, rule: &str, key: &str) -> Result<()> {
        let Some((name, values)) = rule.split_once('=') else {
            let cause = format!("{key} cannot be `{}`", printable(rule, 60));
            return Err(self
                .header_error(cause)
                .help("write COLUMN=A,B to keep those rows, or COLUMN!=A,B to leave them out"));
        };
        let (column, is_wanted) =
            (self.named(name.trim().trim_end_matches('!').trim(), key)?, !name.ends_with('!'));
        let values: Vec<String> =
            values.split(',').map(|value| value.trim().to_lowercase()).collect();
        let kept: Vec<bool> = self
            .cells(column)
            .map(|cell| values.contains(&cell.to_lowercase()) == is_wanted)
            .collect();
        let left_out = kept.iter().filter(|&&is_kept| !is_kept).count();
        if left_out == kept.len() {
            let cure = format!("{} holds {}", self.listed(&[column]), self.values_listed(column));
            return Err(self.header_error(format!("{key} keeps no row")).help(cure));
        }
        self.retain(|row| kept[row]);
        self.notes.push(format!(
            "left out {} by {}",
            count(left_out, "row"),
            self.listed(&[column])
        ));
        Ok(())
    }

    /// The different values of a column, for a message.
    pub fn values_listed(&self, column: usize) -> String {
        let values: std::collections::BTreeSet<&str> = self.cells(column).collect();
        some_of(values.iter().map(|value| printable(value, 30)), values.len())
    }
}
