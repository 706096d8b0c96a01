//! Tables for people to read.

use haps_plot::Grid;
use haps_scenario::show_value;
use haps_source::printable;
use haps_tables::Record;
use serde_json::Value;

/// A number with two decimals, or with two digits if it is small.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 | 0.095..1e7 => format!("{value:.2}"),
        0.0095..0.095 => format!("{value:.3}"),
        _ => format!("{value:.1e}"),
    }
}

/// The `columns` of `rows`, each a key and its heading. A swept key's values are shown as given.
pub fn grid(rows: &[Record], columns: &[(&str, &str)]) -> Grid {
    let cell = |row: &Record, key: &str| match row.get(key) {
        None | Some(Value::Null) => "-".to_owned(),
        Some(value) if value.is_f64() && !key.contains('.') => {
            let value = value.as_f64().unwrap_or(0.0);
            if key.contains("_db") { format!("{value:.2}") } else { number(value) }
        }
        Some(value) => show_value(value),
    };
    Grid {
        header: columns.iter().map(|column| column.1.to_owned()).collect(),
        rows: rows
            .iter()
            .map(|row| columns.iter().map(|column| cell(row, column.0)).collect())
            .collect(),
    }
}

/// Every column of `rows`, under its own name.
pub fn whole_grid(rows: &[Record]) -> Grid {
    let names = rows.first().into_iter().flat_map(Record::keys);
    grid(rows, &names.map(|name| (name.as_str(), name.as_str())).collect::<Vec<_>>())
}

/// Aligned text: numbers to the right, and words to the left.
pub fn render(grid: &Grid) -> String {
    let lines: Vec<Vec<String>> = [&grid.header]
        .into_iter()
        .chain(&grid.rows)
        .map(|row| row.iter().map(|cell| printable(cell, 110)).collect())
        .collect();
    let layout = |column: usize| {
        let numeric = grid.rows.iter().all(|row| {
            row[column] == "-"
                || row[column].starts_with(|c: char| c.is_ascii_digit() || c == '-')
                    && row[column].parse::<f64>().is_ok()
        });
        (lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0), numeric)
    };
    let layouts: Vec<(usize, bool)> = (0..grid.header.len()).map(layout).collect();
    let padded = |(cell, &(width, numeric)): (&String, &(usize, bool))| {
        if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
    };
    lines
        .iter()
        .map(|line| {
            format!(
                "{}\n",
                line.iter().zip(&layouts).map(padded).collect::<Vec<_>>().join("  ").trim_end()
            )
        })
        .collect()
}
