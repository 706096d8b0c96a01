//! `haps show`.

use haps_plot::Grid;
use haps_scenario::show_value;
use haps_source::{Result, count, printable};
use haps_tables::{Record, Table, csv_line};

use super::weights;
use crate::arguments::Show;
use crate::terminal::console::Console;
use crate::terminal::table;

/// Values shown of a list.
const LIST_HEAD: usize = 3;

fn six_digits(value: f64) -> String {
    format!("{:?}", format!("{value:.5e}").parse().unwrap_or(value))
}

fn short(cell: &str, kind: &str) -> String {
    let number = |text: &str| match text.parse() {
        Ok(value) if kind.contains("float") => six_digits(value),
        _ => text.to_owned(),
    };
    match cell.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
        Some(list) if kind.starts_with("list") => {
            let items: Vec<&str> = list.split(", ").collect();
            let rest = if items.len() > LIST_HEAD {
                format!(", … {} in all", items.len())
            } else {
                String::new()
            };
            format!(
                "[{}{rest}]",
                items.into_iter().take(LIST_HEAD).map(number).collect::<Vec<_>>().join(", ")
            )
        }
        _ => number(cell),
    }
}

fn as_csv(table: &Table, rows: usize, console: &Console) -> Result<()> {
    let columns = table.columns();
    let is_number = |kind: &str| {
        ["int", "uint", "float", "decimal"].iter().any(|start| kind.starts_with(start))
    };
    let mut text = csv_line(columns.iter().map(|(name, _)| (name.clone(), true)))?;
    table.for_each_row(rows, |cells| {
        text += &csv_line(cells.into_iter().zip(columns.iter().map(|(_, kind)| !is_number(kind))))?;
        if text.len() > 1 << 16 { console.print(&std::mem::take(&mut text)) } else { Ok(()) }
    })?;
    console.print(&text)
}

pub fn show(arguments: &Show, console: &Console) -> Result<()> {
    let table = Table::open(&arguments.file)?;
    if arguments.weights {
        return weights::print(&table, &arguments.file, console);
    }
    if arguments.csv {
        return as_csv(&table, arguments.rows.unwrap_or(table.rows()), console);
    }
    let columns = table.columns();
    let mut text = format!("{}: {}\n\n", table.name(), count(table.rows(), "row"));
    let kinds = columns.iter().map(|(name, kind)| vec![name.clone(), kind.clone()]).collect();
    text += &table::render(&Grid { header: vec!["column".into(), "type".into()], rows: kinds });
    text.push('\n');
    for (key, value) in table.provenance() {
        let key = printable(key.trim_start_matches("haps."), 100);
        text += &match serde_json::from_str::<Record>(&value) {
            Ok(settings) => {
                let line = |(key, value): (&String, _)| {
                    format!("  {}\n", printable(&format!("{key} = {}", show_value(value)), 200))
                };
                format!("{key}:\n{}\n", settings.iter().map(line).collect::<String>())
            }
            Err(_) => format!("{key}: {}\n", printable(&value, 200)),
        };
    }
    let mut rows = Vec::new();
    table.for_each_row(arguments.rows.unwrap_or(10), |cells| {
        rows.push(cells.iter().zip(&columns).map(|(cell, (_, kind))| short(cell, kind)).collect());
        Ok(())
    })?;
    console.print(
        &(text
            + &table::render(&Grid {
                header: columns.into_iter().map(|(name, _)| name).collect(),
                rows,
            })),
    )
}
