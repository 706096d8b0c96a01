//! `haps show --weights`: a row for each element of each beam, as a field solver takes its excitations.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use haps_source::{Error, Result};
use haps_tables::{BEAMS, Bounds, CHAIN, CHAINS, SCHEDULE, SELECTION, Table};
use num_complex::Complex64;

use crate::terminal::console::Console;

/// Some elements, each with its weight.
type Taps = Vec<(usize, Complex64)>;

/// The values of some columns of whole numbers in each row. A column that the table lacks holds 0.
fn keys(table: &Table, columns: &[&str]) -> Result<Vec<Vec<i64>>> {
    let mut keys = vec![Vec::new(); table.rows()];
    for column in columns {
        let values = match table.has(column) {
            true => table.numbers(column, Bounds::between(-1.0, 1e15))?,
            false => vec![0.0; table.rows()],
        };
        keys.iter_mut().zip(values).for_each(|(key, value)| key.push(value as i64));
    }
    Ok(keys)
}

fn at_unit_norm(mut taps: Taps) -> Taps {
    taps.retain(|tap| tap.1 != Complex64::ZERO);
    let norm = taps.iter().map(|tap| tap.1.norm_sqr()).sum::<f64>().sqrt();
    taps.into_iter().map(|(element, weight)| (element, weight / norm)).collect()
}

/// The analog beams of a table of the selection stage, by the `columns` that name them.
fn analog(table: &Table, columns: &[&str]) -> Result<BTreeMap<Vec<i64>, Taps>> {
    let elements = table.lists("elements", Bounds::index(u32::MAX as usize))?;
    let phases = table.lists("phase_rad", Bounds::ANY)?;
    let sizes =
        table.has("amplitude").then(|| table.lists("amplitude", Bounds::POSITIVE)).transpose()?;
    let of_row = |(row, key): (usize, Vec<i64>)| {
        let (elements, phases) = (&elements[row], &phases[row]);
        let sizes = sizes.as_ref().map_or(vec![1.0; elements.len()], |all| all[row].to_vec());
        if phases.len() != elements.len() || sizes.len() != elements.len() {
            return Err(table
                .fault("elements", row, "its lists differ in length")
                .help("give one value per element"));
        }
        let weights =
            sizes.into_iter().zip(phases).map(|(size, &phase)| Complex64::from_polar(size, phase));
        Ok((key, at_unit_norm(elements.iter().map(|&m| m as usize).zip(weights).collect())))
    };
    keys(table, columns)?.into_iter().enumerate().map(of_row).collect()
}

/// The `column` of a table with a row for each beam, by drop and beam.
fn by_beam(table: &Table, column: &str) -> Result<BTreeMap<Vec<i64>, i64>> {
    let rows = keys(table, &["drop", "beam", column])?.into_iter();
    Ok(rows.map(|row| (row[..2].to_vec(), row[2])).collect())
}

/// What each beam of the `precoder` radiates, by drop and beam. The other tables are those in its `folder`.
fn radiated(precoder: &Table, folder: &Path) -> Result<BTreeMap<Vec<i64>, Taps>> {
    let (is_wired, open) = (folder.join(CHAINS).exists(), |file| Table::open(&folder.join(file)));
    let (mut slots, mut platforms) = Default::default();
    let analog = match is_wired {
        true => {
            let schedule = open(SCHEDULE)?;
            slots = by_beam(&schedule, "slot")?;
            platforms = by_beam(
                &if schedule.has("platform") { schedule } else { open(BEAMS)? },
                "platform",
            )?;
            analog(&open(CHAINS)?, &["drop", "platform", "slot", CHAIN])?
        }
        false => analog(&open(SELECTION)?, &["drop", "beam"])?,
    };
    let (real, imag) = (precoder.lists("real", Bounds::ANY)?, precoder.lists("imag", Bounds::ANY)?);
    let of_row = |(row, key): (usize, Vec<i64>)| {
        let mut source = vec![key[0]];
        source.extend([&platforms, &slots].into_iter().filter_map(|all| all.get(&key)));
        let mut sum = BTreeMap::new();
        for (number, (&re, &im)) in (0..).zip(real[row].iter().zip(&imag[row])) {
            let taps = analog.get(&[&source[..], &[number]].concat()).ok_or_else(|| {
                let cause =
                    format!("it mixes analog beam {number}, which the folder's tables lack");
                precoder
                    .fault("real", row, cause)
                    .help("bring the folder up to date with `haps update`")
            })?;
            for &(element, weight) in taps.iter().filter(|_| (re, im) != (0.0, 0.0)) {
                *sum.entry(element).or_insert(Complex64::ZERO) += Complex64::new(re, im) * weight;
            }
        }
        Ok((key, at_unit_norm(sum.into_iter().collect())))
    };
    keys(precoder, &["drop", "beam"])?.into_iter().enumerate().map(of_row).collect()
}

/// Prints the weights of `table`, which lies at `path`.
pub(super) fn print(table: &Table, path: &Path, console: &Console) -> Result<()> {
    let is_chains = table.has(CHAIN) && table.has("elements");
    let columns: &[&str] =
        if is_chains { &["drop", "platform", "slot", CHAIN] } else { &["drop", "beam"] };
    let beams = if table.has("elements") {
        analog(table, columns)?
    } else if table.has("real") {
        radiated(table, path.parent().unwrap_or(Path::new("")))?
    } else {
        return Err(Error::input(format!("{} holds no weights", table.name()))
            .help("give selection.parquet, chains.parquet or precoder.parquet"));
    };
    console
        .print(&format!("{},element,amplitude,phase_rad,excitation_deg\n", columns.join(",")))?;
    for (key, taps) in beams {
        let (start, mut text) =
            (Vec::from_iter(key.iter().map(i64::to_string)).join(","), String::new());
        for (element, weight) in taps {
            // A field solver's phasors turn the other way, so its phase is the negative of the tables'.
            let (amplitude, phase_rad) = weight.to_polar();
            let excitation_deg = 0.0 - phase_rad.to_degrees();
            writeln!(text, "{start},{element},{amplitude},{phase_rad},{excitation_deg}").ok();
        }
        console.print(&text)?;
    }
    Ok(())
}
