//! Which columns of a sheet hold the gain.

use haps_source::{Remarks, Result, printable, some_of};

use crate::NO_GAIN_DBI;
use crate::patterns::gain_heading::{Heading, POLARISATIONS, Quantity, Scale};
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;

pub(crate) const FORMATS: &str = "a pattern is an MSI/Planet file, a CST, HFSS or FEKO export of gain over theta and phi, or a table of angle_deg and gain_dbi";

#[derive(Clone)]
pub(crate) struct Column {
    pub index: usize,
    pub heading: Heading,
}

/// The columns that add up to the total gain under one setting.
pub(crate) type Trace = Vec<Column>;

pub(crate) fn names<'a>(sheet: &Sheet, columns: impl IntoIterator<Item = &'a Column>) -> String {
    let quoted = |column: &Column| format!("`{}`", printable(&sheet.header[column.index], 70));
    let names: Vec<String> = columns.into_iter().map(quoted).collect();
    some_of(names.iter().cloned(), names.len())
}

/// The traces of one quantity: absolute rather than normalised, a total rather than its parts, and
/// gain rather than directivity.
pub(crate) fn traces(sheet: &Sheet, remarks: &mut Remarks) -> Result<Vec<Trace>> {
    let headings = sheet.header.iter().map(|name| Heading::parse(name));
    let (gains, others): (Vec<Column>, Vec<Column>) = headings
        .enumerate()
        .map(|(index, heading)| Column { index, heading })
        .partition(|column| column.heading.is_gain());
    let best = gains.iter().map(|column| &column.heading).min_by_key(|heading| {
        let is_directivity = heading.quantity == Quantity::Directivity;
        (heading.is_normalised, heading.polarisation.is_some(), is_directivity)
    });
    let Some(best) = best else {
        let field = others.iter().find(|column| column.heading.quantity == Quantity::Field);
        return Err(match field {
            Some(_) => sheet
                .header_error(format!("{} is a field, not a gain", names(sheet, field)))
                .help("export the gain, the realised gain or the directivity"),
            None => sheet
                .header_error(format!("{} are not the columns of a pattern", sheet.column_list()))
                .help(FORMATS),
        });
    };

    let mut groups: Vec<Trace> = Vec::new();
    for column in &gains {
        let heading = &column.heading;
        if heading.quantity != best.quantity || heading.is_normalised != best.is_normalised {
            continue;
        }
        match groups.iter_mut().find(|group| group[0].heading.setting == heading.setting) {
            Some(group) => group.push(column.clone()),
            None => groups.push(vec![column.clone()]),
        }
    }
    let traces: Vec<Trace> =
        groups.iter().map(|group| total_of(sheet, group, remarks)).collect::<Result<_>>()?;
    let is_taken = |column: &Column| traces.iter().flatten().any(|t| t.index == column.index);
    let spare: Vec<_> = gains.iter().filter(|column| !is_taken(column)).collect();
    if !spare.is_empty() {
        remarks.note(format!("not needed for the total gain: {}", names(sheet, spare)));
    }
    Ok(traces)
}

/// Of the columns under one setting, the total, or else a whole set of polarisations.
fn total_of(sheet: &Sheet, group: &[Column], remarks: &mut Remarks) -> Result<Trace> {
    let find = |part: Option<&str>| -> Result<Option<Column>> {
        let found: Vec<_> = group.iter().filter(|c| c.heading.polarisation == part).collect();
        // One gain may stand twice, in two scales.
        let is_rival = |other: &&Column| {
            other.heading.scale == found[0].heading.scale
                || other.heading.unknown_words != found[0].heading.unknown_words
        };
        if found.iter().skip(1).any(is_rival) {
            return Err(sheet
                .header_error(format!("{} could each be the gain", names(sheet, found)))
                .help("keep one, or name them as cuts (gain_dbi phi=0, gain_dbi phi=90), frequencies (gain_dbi 2GHz) or polarisations (gain_co_dbi, gain_cross_dbi)"));
        }
        Ok(found.into_iter().min_by_key(|column| column.heading.scale.is_none()).cloned())
    };
    if let Some(total) = find(None)? {
        return Ok(vec![total]);
    }
    for set in POLARISATIONS {
        let parts: Option<Trace> =
            set.iter().map(|part| find(Some(part))).collect::<Result<_>>()?;
        let Some(parts) = parts else { continue };
        if parts[0].heading.is_normalised {
            return Err(sheet
                .header_error("polarisations that are normalised one by one cannot be added")
                .help("export the total gain"));
        }
        remarks.note("the gain is the sum of the polarisations");
        return Ok(parts);
    }
    let Some(co_polar) = find(Some("co"))? else {
        return Err(sheet
            .header_error(format!(
                "{}: only part of the gain, by polarisation",
                names(sheet, group)
            ))
            .help("export the total gain, or both polarisations"));
    };
    remarks.note("the co-polar gain stands for the total");
    Ok(vec![co_polar])
}

impl Column {
    /// A row is `None` where HFSS has no sample under this column's setting.
    fn gains_dbi(&self, sheet: &Sheet, remarks: &mut Remarks) -> Result<Vec<Option<f64>>> {
        let (heading, name) = (&self.heading, names(sheet, [self]));
        let Some(scale) = heading.scale else {
            return Err(sheet
                .header_error(format!("column {name} does not give its unit"))
                .help("call it gain_dbi, gain_dbd or gain_linear"));
        };
        match scale {
            Scale::Dbi => {}
            Scale::Dbd => remarks.note("dBd became dBi by adding 2.15"),
            Scale::Db20 => remarks.note("dB20 of a gain was halved to give dBi"),
            Scale::Ratio if heading.scale_is_assumed => remarks
                .note("the gain has no unit, so a power ratio was assumed, as HFSS writes it"),
            Scale::Ratio => remarks.note("power ratios became dBi"),
        }
        if !heading.unknown_words.is_empty() {
            let words = printable(&heading.unknown_words.join(" "), 70);
            remarks.warn(format!("`{words}` in the gain's name is not understood; rename the column if it is the plain gain"));
        }
        let (low, high) = if scale == Scale::Ratio { (0.0, 1e10) } else { (-1e4, 100.0) };
        let may_have_gaps = heading.setting != Default::default();
        sheet.column(self.index, |cell| match parse_decimal(cell) {
            Some(value) if (low..=high).contains(&value) => Ok(Some(scale.to_dbi(value))),
            Some(_) if scale == Scale::Ratio => {
                Err("is not a power ratio; if it is in dB, say so in the column's name".into())
            }
            Some(_) => Err(format!("is not from {low} to {high}")),
            None if cell.is_empty() && may_have_gaps => Ok(None),
            None if low < 0.0 && ["-inf", "-infinity"].contains(&&*cell.to_lowercase()) => {
                Ok(Some(NO_GAIN_DBI))
            }
            None => Err("is not a finite number".into()),
        })
    }
}

/// The total gain in each row.
pub(crate) fn gains_dbi(
    sheet: &Sheet,
    trace: &Trace,
    remarks: &mut Remarks,
) -> Result<Vec<Option<f64>>> {
    let power = |dbi: f64| if dbi <= NO_GAIN_DBI { 0.0 } else { 10f64.powf(dbi / 10.0) };
    let mut totals = trace[0].gains_dbi(sheet, remarks)?;
    for column in &trace[1..] {
        for (row, part) in column.gains_dbi(sheet, remarks)?.into_iter().enumerate() {
            totals[row] = match (totals[row], part) {
                (Some(sum), Some(part)) => Some(Scale::Ratio.to_dbi(power(sum) + power(part))),
                (None, None) => None,
                _ => {
                    return Err(sheet
                        .row_error(row, "one polarisation is empty")
                        .help("fill it in, or remove the row"));
                }
            };
        }
    }
    Ok(totals)
}
