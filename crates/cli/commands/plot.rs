//! `haps plot`.

use std::fs;
use std::path::Path;

use haps_pipeline::{Comparison, Folder};
use haps_plot::Grid;
use haps_source::{Error, IoContext, Result};
use haps_tables::{Record, records_csv};

use crate::arguments::{Plot, output_folder};
use crate::terminal::console::Console;
use crate::terminal::files::written;
use crate::terminal::table;

const NAME: &str = "comparison";

/// The label and folder in `LABEL=DIR`. Both may contain `=`, so it is split where the rest names a folder.
fn split(argument: &str) -> (Option<&str>, &Path) {
    let at = |(index, _)| (Some(&argument[..index]), Path::new(&argument[index + 1..]));
    let whole = (None, Path::new(argument));
    let mut readings = [whole].into_iter().chain(argument.match_indices('=').map(at));
    let last = argument.rmatch_indices('=').next().map_or(whole, at);
    readings.find(|reading| reading.1.is_dir()).unwrap_or(last)
}

fn name_of(folder: &Path) -> String {
    let whole = folder.canonicalize().unwrap_or_default();
    folder.file_name().or(whole.file_name()).unwrap_or_default().to_string_lossy().into_owned()
}

fn gather(Plot { folders, label: labels, .. }: &Plot) -> Result<Comparison> {
    if !labels.is_empty() && labels.len() != folders.len() {
        let (labels, folders) = (labels.len(), folders.len());
        return Err(Error::input(format!("--label names {labels} of {folders} folders"))
            .help("give --label once for each folder, or write LABEL=DIR"));
    }
    let mut comparison = Comparison::new();
    for (index, argument) in folders.iter().enumerate() {
        let (own, folder) = split(argument);
        let label = match (own, labels.get(index)) {
            (Some(_), Some(_)) => {
                return Err(Error::input(format!("`{argument}` has a label, and --label another"))
                    .help("remove one"));
            }
            (Some(label), None) => label.to_owned(),
            (None, Some(label)) => label.clone(),
            (None, None) => name_of(folder),
        };
        comparison.add_folder(&label, folder)?;
    }
    Ok(comparison)
}

/// Each difference with its interval, as `0.0023 ± 4.0e-4`.
fn differences_grid(differences: &[Record]) -> Grid {
    let mut rows = differences.to_vec();
    let headings = [
        ("sum_rate_gbps", "Δ sum rate Gbit/s"),
        ("se_min_mean", "Δ mean least bit/s/Hz"),
        ("target_met_fraction_mean", "Δ mean share served"),
    ];
    let mut columns = vec![("run", "run"), ("case", "case")];
    for (column, heading) in
        headings.into_iter().filter(|column| differences[0].contains_key(column.0))
    {
        columns.push((column, heading));
        for row in &mut rows {
            let shown = |name: &str| row[name].as_f64().map(table::number);
            let parts: Vec<String> =
                [shown(column), shown(&format!("{column}_ci95"))].into_iter().flatten().collect();
            row[column] = parts.join(" ± ").into();
        }
    }
    table::grid(&rows, &columns)
}

pub fn plot(arguments: &Plot, console: &Console) -> Result<()> {
    let out = output_folder(&arguments.out, NAME);
    let endings = ["pdf", "png", "svg", "csv"];
    if !out.is_dir() && out.extension().is_some_and(|own| endings.iter().any(|of| own == *of)) {
        return Err(Error::input(format!("--out names a file, {}", out.display()))
            .help(format!("give a folder: it gets {NAME}.pdf, .svg and .png")));
    }
    let overrides: Vec<&str> = arguments.set.iter().map(String::as_str).collect();
    let mut comparison = gather(arguments)?;
    arguments.baseline.iter().try_for_each(|label| comparison.set_baseline(label))?;
    let (picture, differences) = (comparison.picture(&overrides)?, comparison.differences()?);
    let mut folder = Folder::open(&out, "plot")?;
    console.warn(picture.warnings());
    folder.write("", |scratch| picture.write(scratch, NAME))?;
    let mut shown = String::new();
    if !differences.is_empty() {
        folder.write("", |scratch| {
            let path = scratch.join(format!("{NAME}-differences.csv"));
            fs::write(&path, records_csv(&differences)?).doing("write", &path)
        })?;
        shown = table::render(&differences_grid(&differences)) + "\n";
    }
    console.print(&(shown + &written(&out, &folder.commit(console)?)))
}
