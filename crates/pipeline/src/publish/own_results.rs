//! The caller's table of results, with a row for each drop of each case, read as a finished run.

use std::collections::BTreeMap;

use haps_aggregate::{Frame, POOLED, mean_and_interval};
use haps_scenario::{Case, KEYS, Key, show_value};
use haps_source::{Error, Result, did_you_mean};
use haps_tables::{Record, Table};
use serde_json::Value;

use crate::publish::finished::{CASE, Finished, FinishedCase, records, variant_in};

pub(crate) const DROP: &str = "drop";

/// The summary's name for the mean over the drops of a table's `column`. A run's `se_min` pools its
/// drops, so the mean of each drop's `se_min` goes by the name that a run gives that mean.
pub(crate) fn name_of_mean(column: &str) -> String {
    if POOLED.contains(&column) { format!("{column}_mean") } else { column.to_owned() }
}

/// The caller's table, with the part that each column plays.
struct Sheet<'a> {
    label: &'a str,
    rows: Vec<Record>,
    /// The columns that tell cases apart, each with its key or [`CASE`].
    keys: Vec<(String, &'static str)>,
    results: Vec<String>,
}

impl<'a> Sheet<'a> {
    fn of(label: &'a str, table: &Table) -> Result<Self> {
        let mut sheet =
            Self { label, rows: records(table)?, keys: Vec::new(), results: Vec::new() };
        if !table.has(DROP) {
            return Err(sheet
                .fault("has no column `drop`")
                .help("number each case's drops from 0"));
        }
        if sheet.rows.is_empty() {
            return Err(sheet
                .fault("has no rows")
                .help("give it a row for each drop of each case"));
        }
        let mut meanings = Vec::new();
        for field in table.schema().fields() {
            let meaning = sheet.take_column(field.name(), field.data_type().is_numeric())?;
            if meanings.contains(&meaning) {
                return Err(sheet
                    .fault(&format!("has two columns for {meaning}"))
                    .help("remove one"));
            }
            meanings.push(meaning);
        }
        if sheet.results.is_empty() {
            return Err(sheet
                .fault("has no column of results")
                .help("add one, such as sum_rate_gbps"));
        }
        Ok(sheet)
    }

    fn fault(&self, what: &str) -> Error {
        Error::input(format!("the table `{}` {what}", self.label))
    }

    /// Gives the column `name` its part, and returns its name in a summary.
    fn take_column(&mut self, name: &str, is_numeric: bool) -> Result<String> {
        let key = match Key::find(name) {
            _ if name == DROP => return Ok(DROP.to_owned()),
            _ if name == CASE => CASE,
            Ok(key) if key.name != "title" && !key.name.starts_with("plot.") => key.name,
            Err(_) if name.contains('.') => {
                let near = did_you_mean(name, KEYS.iter().map(|key| key.name));
                return Err(self.fault(&format!("has the unknown key `{name}`")).help(format!(
                    "{near}a swept variable of your own begins with `own.`, and a result's name has no dot"
                )));
            }
            Err(_) if !is_numeric => {
                return Err(self
                    .fault(&format!(
                        "has the column `{name}`, which is no key and holds no numbers"
                    ))
                    .help(format!("remove it, or call it own.{name} if it tells cases apart")));
            }
            Err(_) if name != "run" && !name.ends_with("_ci95") && !name.contains(',') => {
                self.results.push(name.to_owned());
                return Ok(name_of_mean(name));
            }
            _ => {
                return Err(self.fault(&format!("cannot have a column called `{name}`")).help(
                    "rename or remove it: figures use `run`, `title`, `plot.*`, commas and the ending `_ci95`",
                ));
            }
        };
        self.keys.push((name.to_owned(), key));
        Ok(key.to_owned())
    }

    /// Refuses an empty cell, a number that is not finite, and a drop that is no count.
    fn check_cells(&self) -> Result<()> {
        for (index, row) in self.rows.iter().enumerate() {
            if let Some((name, _)) = row.iter().find(|cell| cell.1.is_null() || cell.1 == "") {
                return Err(self
                    .fault(&format!(
                        "has a NaN, an infinity or no value in `{name}`, in row {index}"
                    ))
                    .help("give every drop a value, or remove the column; rows count from 0"));
            }
            if !row[DROP].as_f64().is_some_and(|drop| drop >= 0.0 && drop.fract() == 0.0) {
                return Err(self
                    .fault(&format!("has the drop {}, in row {index}", row[DROP]))
                    .help("drops are whole numbers from 0"));
            }
        }
        Ok(())
    }

    fn swept(&self) -> Vec<&'static str> {
        self.keys.iter().map(|key| key.1).filter(|&key| key != CASE).collect()
    }

    /// A row's value of a key. Of a case's name, it is the part that the swept keys do not give.
    fn value(&self, row: usize, key: &str) -> Value {
        let Some((column, _)) = self.keys.iter().find(|own| own.1 == key) else {
            return Value::Null;
        };
        let cell = &self.rows[row][column];
        if key != CASE {
            return cell.clone();
        }
        // A name that a run gave begins with that run's first swept key, whichever column that is here.
        let (name, swept) = (show_value(cell), self.swept());
        let variants = swept.iter().map(|key| variant_in(&name, &[key]));
        variants.min().unwrap_or(Some(name.clone())).into()
    }

    /// The case of a `row`, in words.
    fn case_name(&self, row: usize) -> String {
        let part = |(column, key): &(String, &str)| {
            format!("{key} = {}", show_value(&self.rows[row][column]))
        };
        match self.keys.is_empty() {
            true => "default".to_owned(),
            false => Vec::from_iter(self.keys.iter().map(part)).join(", "),
        }
    }

    /// Each case's first row, and its rows in order of their drops. Numeric keys rise from case to case.
    fn cases(&self) -> Result<Vec<(usize, Frame)>> {
        let keys: Vec<&str> = self.keys.iter().map(|key| key.1).collect();
        let numbers =
            |name: &str| Vec::from_iter(self.rows.iter().filter_map(|row| row[name].as_f64()));
        let drops = numbers(DROP);
        let mut results = Frame::new(drops.len()).with_numbers(DROP, drops.clone())?;
        for name in &self.results {
            results = results.with_numbers(&name_of_mean(name), numbers(name))?;
        }
        let by_key = Frame::of_keys(drops.len(), &keys, |row, key| self.value(row, key))?;
        let mut groups = by_key.groups(&keys)?;
        for key in keys.iter().rev() {
            let number = |rows: &[usize]| self.value(rows[0], key).as_f64().unwrap_or(0.0);
            groups.sort_by(|a, b| number(a).total_cmp(&number(b)));
        }
        let case = |mut rows: Vec<usize>| {
            // Sums then have one order, whatever that of the table's rows.
            rows.sort_by(|&a, &b| drops[a].total_cmp(&drops[b]));
            if let Some(twins) = rows.windows(2).find(|pair| drops[pair[0]] == drops[pair[1]]) {
                let (first, second) = (twins[0], twins[1]);
                let what = format!(
                    "has drop {} twice in one case, in rows {first} and {second}",
                    drops[first]
                );
                return Err(self.fault(&what).help(
                    "give one row for each drop of each case, and call each swept column by its key, such as platform.power_dbm or own.snr_db",
                ));
            }
            Ok((rows[0], results.take(&rows)?))
        };
        groups.into_iter().map(case).collect()
    }

    /// Refuses a case that lacks a drop of another: to leave out the drops in which a method failed
    /// would raise its mean.
    fn check_drops(&self, cases: &[(usize, Frame)]) -> Result<()> {
        let fullest = cases.iter().max_by_key(|case| case.1.rows());
        let Some((full, all)) = fullest.filter(|_| !self.swept().contains(&"users.drops")) else {
            return Ok(());
        };
        for (row, rows) in cases {
            if let Some(drop) = first_unpaired(all, &all.partners(rows, &[DROP])?)? {
                let (own, other) = (self.case_name(*row), self.case_name(*full));
                return Err(self
                    .fault(&format!("has drop {drop} for `{other}`, but not for `{own}`"))
                    .help("give every case the same drops"));
            }
        }
        Ok(())
    }
}

/// The first drop of `rows` that has none among its `partners`.
pub(crate) fn first_unpaired(rows: &Frame, partners: &[Option<usize>]) -> Result<Option<f64>> {
    let drops = rows.numbers(DROP)?;
    Ok(partners.iter().position(Option::is_none).map(|row| drops[row]))
}

impl Finished {
    /// The cases of the caller's `table`, each with the mean and the 95% interval of every result.
    pub fn of_table(label: &str, table: &Table) -> Result<Self> {
        let sheet = Sheet::of(label, table)?;
        sheet.check_cells()?;
        let (swept, groups, mut cases) = (sheet.swept(), sheet.cases()?, Vec::new());
        sheet.check_drops(&groups)?;
        let blank = Case::recorded(&Record::new())?;
        for (row, rows) in groups {
            let mut case = blank.clone();
            case.name = sheet.case_name(row);
            case.variant = sheet.value(row, CASE).as_str().map(str::to_owned);
            case.swept = swept.iter().map(|key| sheet.value(row, key)).collect();
            // A key that the table does not name has no value, so it pairs with no run's.
            case.values = swept.iter().copied().zip(case.swept.clone()).collect();
            let mut summary = Record::new();
            for name in rows.names().filter(|&name| name != DROP) {
                let (mean, interval) = mean_and_interval(rows.numbers(name)?);
                summary.insert(name.to_owned(), mean.into());
                summary.insert(format!("{name}_ci95"), interval.into());
            }
            let (tables, outline) = (BTreeMap::new(), Vec::new());
            cases.push(FinishedCase { case, summary, tables, outline, own_rows: Some(rows) });
        }
        Ok(Self { swept, cases })
    }

    /// The names of the means of its results, if it is the caller's table.
    pub fn own_columns(&self) -> Option<Vec<&str>> {
        Some(self.cases[0].own_rows.as_ref()?.names().filter(|&name| name != DROP).collect())
    }
}
