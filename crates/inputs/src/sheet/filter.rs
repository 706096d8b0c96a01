//! Keeping only some rows of a table.

use haps_source::{Result, count, printable, some_of};

use crate::sheet::table::Sheet;

impl Sheet {
    /// Keeps the rows that `is_kept` takes, by their index.
    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        let mut rows = 0..;
        self.rows.retain(|_| rows.next().is_some_and(&is_kept));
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
