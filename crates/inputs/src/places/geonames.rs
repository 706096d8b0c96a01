//! GeoNames' dumps, which have no header. Their columns are in the `readme.txt` beside them.

use haps_source::{Result, Text, count};

use crate::sheet::number::parse_decimal;
use crate::sheet::rows::{Row, Tally};
use crate::sheet::table::Sheet;
use crate::sheet::words::words;

/// How many columns a kind of dump has, and where the wanted ones are.
struct Dump {
    width: usize,
    columns: &'static [(&'static str, usize)],
}

const PLACES: Dump = Dump {
    width: 19,
    columns: &[
        ("name", 1),
        ("latitude", 4),
        ("longitude", 5),
        ("population", 14),
        ("feature_class", 6),
        ("feature_code", 7),
        ("country_code", 8),
    ],
};
const POSTAL_CODES: Dump =
    Dump { width: 12, columns: &[("name", 2), ("latitude", 9), ("longitude", 10)] };

fn recognise(line: &str) -> Option<Dump> {
    let cells: Vec<&str> = line.splitn(PLACES.width + 1, '\t').collect();
    let is_number = |at: usize| parse_decimal(cells[at]).is_some();
    let is_country =
        |at: usize| cells[at].len() == 2 && cells[at].chars().all(|c| c.is_ascii_uppercase());
    let is_date = |at: usize| cells[at].split('-').map(str::len).eq([4, 2, 2]);
    if cells.len() == PLACES.width && [0, 4, 5].into_iter().all(is_number) && is_date(18) {
        return Some(PLACES);
    }
    let is_postal = cells.len() == POSTAL_CODES.width && is_country(0) && cells[11].len() <= 1;
    (is_postal && is_number(9) && is_number(10) && !is_number(2)).then_some(POSTAL_CODES)
}

/// The places in a dump, or `None` if this is not one. A quote is a letter like any other there.
pub(crate) fn read(text: &Text) -> Result<Option<Sheet>> {
    let Some(dump) = text.body.lines().next().and_then(recognise) else { return Ok(None) };
    let (mut rows, mut tally) = (Vec::new(), Tally::new(&text.name, 3 * text.body.len()));
    for (at, line) in text.body.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        let cells: Vec<&str> = line.splitn(dump.width + 1, '\t').collect();
        if cells.len() != dump.width {
            let cause = format!("a row of this GeoNames dump needs {} fields", dump.width);
            return Err(haps_source::Error::input(cause)
                .at(text.line(at + 1))
                .help("fetch the file again, or remove the row"));
        }
        let cells: Vec<String> =
            dump.columns.iter().map(|&(_, column)| cells[column].trim().into()).collect();
        tally.add(&cells)?;
        rows.push(Row { number: at + 1, cells });
    }
    let header = dump.columns.iter().map(|&(name, _)| name.to_owned()).collect();
    let mut sheet = Sheet::typed(&text.name, "line", header, rows)?;
    sheet.notes.push("read as a GeoNames dump".into());
    Ok(Some(sheet))
}

/// Of a table with GeoNames' classes, keeps the populated places. Countries and districts hold the
/// same people again, and so do the sections of a town (`PPLX`).
pub(crate) fn keep_populated_places(sheet: &mut Sheet) {
    let column = |name: &str| sheet.header.iter().position(|own| words(own).concat() == name);
    let Some((class, code)) = column("featureclass").zip(column("featurecode")) else { return };
    let is_town = |(class, code): (&str, &str)| {
        class.eq_ignore_ascii_case("P") && !code.eq_ignore_ascii_case("PPLX")
    };
    let kept: Vec<bool> = sheet.cells(class).zip(sheet.cells(code)).map(is_town).collect();
    let left_out = kept.iter().filter(|&&is_kept| !is_kept).count();
    if (1..kept.len()).contains(&left_out) {
        sheet.retain(|row| kept[row]);
        let (rows, columns) = (count(left_out, "row"), sheet.listed(&[class, code]));
        sheet.notes.push(format!("kept the populated places by {columns}, and left out {rows} of districts, sections of towns and other features (users.rows chooses otherwise)"));
    }
}
