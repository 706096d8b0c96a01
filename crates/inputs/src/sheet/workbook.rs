//! Excel workbooks (`.xlsx`), read cell by cell so that the limits hold while unpacking.

use std::io::{Cursor, Read, copy, sink};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use haps_source::memory::check_reading;
use haps_source::{Error, MAX_FILE_BYTES, Place, Result, byte_size, count, printable, some_of};
use zip::ZipArchive;

use crate::sheet::lines::{
    MAX_LINES_ABOVE_HEADER, column_numbers, count_values, without_empty_end,
};
use crate::sheet::rows::{IsHeader, MAX_CELLS, MAX_COLUMNS, Row, too_large};
use crate::sheet::table::Sheet;
use crate::sheet::workbook_parts::{awaits_calculation, hidden_rows};

/// Stands in a cell whose formula has no value yet.
pub(crate) const UNCOMPUTED: &str = "a formula that was never computed";

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A zip archive, or the container of Excel 97 and of workbooks with a password.
pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn damaged(name: &str, cause: impl ToString) -> Error {
    let cause = printable(&cause.to_string(), 200);
    Error::input(format!("this is not a readable Excel workbook: {cause}"))
        .at(Place::named(name))
        .help("save it again as .xlsx or CSV")
}

fn other_kind(name: &str, kind: &str) -> Error {
    Error::input(format!("this is {kind}, which is not read"))
        .at(Place::named(name))
        .help("save it as .xlsx or CSV")
}

/// Refuses an archive that is no `.xlsx`, or is too large. It unpacks and discards every part, since
/// the sizes that an archive declares may be false.
fn check_archive(name: &str, bytes: &[u8]) -> Result<()> {
    if !bytes.starts_with(b"PK") {
        return Err(other_kind(name, "an Excel 97 workbook (.xls), or one with a password"));
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(name, cause))?;
    for (part, kind) in [
        ("content.xml", "an OpenDocument spreadsheet (.ods)"),
        ("xl/workbook.bin", "a binary Excel workbook (.xlsb)"),
    ] {
        if archive.index_for_name(part).is_some() {
            return Err(other_kind(name, kind));
        }
    }
    let mut room = MAX_FILE_BYTES + 1;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|cause| damaged(name, cause))?;
        room -= copy(&mut part.take(room), &mut sink()).map_err(|cause| damaged(name, cause))?;
        if room == 0 {
            let limit = byte_size(MAX_FILE_BYTES as f64);
            return Err(Error::input(format!(
                "unpacked, this is larger than the limit of {limit}"
            ))
            .at(Place::named(name))
            .help("keep only the sheets, rows and columns that the study needs"));
        }
    }
    // As cells, the parts take up to three times their XML.
    check_reading(name, 3 * (MAX_FILE_BYTES + 1 - room) as usize)
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().to_owned()
        }
        DataRef::SharedString(text) => text.trim().to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        // Its serial number must not pass for a quantity.
        DataRef::DateTime(serial) if serial.is_duration() || serial.as_f64() < 1.0 => {
            let ms = (serial.as_f64() * 86_400e3).round() as u64;
            format!(
                "{:02}:{:02}:{:02}.{:03}",
                ms / 3_600_000,
                ms / 60_000 % 60,
                ms / 1000 % 60,
                ms % 1000
            )
        }
        DataRef::DateTime(serial) => {
            let (year, month, day, hour, minute, second, ms) = serial.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ms:03}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// What is left of the limits, which all the sheets share.
struct Room {
    cells: usize,
    /// A shared string is stored once, and may fill any number of cells.
    bytes: usize,
}

/// The rows of one sheet that are not empty, numbered as Excel shows them.
fn rows_of(
    name: &str,
    workbook: &mut Workbook,
    tab: &str,
    is_stale: bool,
    room: &mut Room,
) -> Result<Vec<Row>> {
    let mut cells = workbook.worksheet_cells_reader(tab).map_err(|cause| damaged(name, cause))?;
    let mut rows: Vec<Row> = Vec::new();
    while let Some(cell) = cells.next_cell_with_formula().map_err(|cause| damaged(name, cause))? {
        let (number, column) = (cell.pos.0 as usize + 1, cell.pos.1 as usize);
        let mut text = text_of(&cell.value);
        // Programs that write formulas and cannot compute them store 0, or nothing.
        if cell.formula.is_some() && is_stale && ["", "0"].contains(&text.as_str()) {
            text = UNCOMPUTED.to_owned();
        }
        if text.is_empty() {
            continue;
        }
        if rows.last().is_none_or(|last| last.number != number) {
            rows.push(Row { number, cells: Vec::new() });
        }
        let last = rows.len() - 1;
        let held = &mut rows[last].cells;
        let added = (column + 1).saturating_sub(held.len());
        if column >= MAX_COLUMNS || added > room.cells || text.len() > room.bytes {
            return Err(too_large(name));
        }
        room.cells -= added;
        room.bytes -= text.len();
        held.resize(held.len() + added, String::new());
        held[column] = text;
    }
    Ok(rows)
}

/// A sheet's table, under the row at `header_at`, or with numbered columns.
fn table(name: &str, tab: &str, mut rows: Vec<Row>, header_at: Option<usize>) -> Result<Sheet> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    if width * rows.len() > MAX_CELLS {
        return Err(too_large(name));
    }
    check_reading(name, 2 * width * rows.len() * size_of::<String>())?;
    let mut above: Vec<Row> = rows.drain(..header_at.map_or(0, |at| at + 1)).collect();
    let mut header = above.pop().map_or_else(|| column_numbers(width), |row| row.cells);
    rows.retain(|row| header_at.is_none() || row.cells != header);
    header = header.iter().map(|cell| cell.replace(['\r', '\n'], " ")).collect();
    // A cell cannot slip from its column here, so short and long rows are sound.
    header.resize(width, String::new());
    for row in &mut rows {
        row.cells.resize(width, String::new());
    }
    let tab = printable(tab, 40);
    let mut sheet = Sheet::typed(&format!("{name}, sheet `{tab}`"), "row", header, rows)?;
    sheet.has_header = header_at.is_some();
    sheet.remarks = above.into_iter().map(|row| without_empty_end(row.cells).join(" ")).collect();
    sheet.notes.push(format!("from sheet `{tab}`"));
    sheet.join_row_of_units();
    sheet.leave_out_footnotes();
    Ok(sheet)
}

/// The first visible sheet that has the header, or else the first with anything in it.
pub(crate) fn read(name: &str, bytes: &[u8], is_header: IsHeader) -> Result<Sheet> {
    check_archive(name, bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| damaged(name, cause))?;
    let mut tabs = workbook.sheets_metadata().to_vec();
    tabs.retain(|tab| tab.typ == SheetType::WorkSheet && tab.visible == SheetVisible::Visible);
    let mut room = Room { cells: MAX_CELLS, bytes: MAX_FILE_BYTES as usize };
    let (is_stale, mut first_filled) = (awaits_calculation(bytes), None);
    for (at, tab) in tabs.iter().enumerate() {
        let rows = rows_of(name, &mut workbook, &tab.name, is_stale, &mut room)?;
        let header_at =
            rows.iter().take(MAX_LINES_ABOVE_HEADER).position(|row| is_header(&row.cells));
        if header_at.is_some() {
            let sheet = table(name, &tab.name, rows, header_at)?;
            return Ok(with_notes(sheet, &tabs, at, bytes));
        }
        if first_filled.is_none() && !rows.is_empty() {
            first_filled = Some((at, rows));
        }
    }
    let (at, rows) = first_filled.ok_or_else(|| damaged(name, "its visible sheets are empty"))?;
    let first_data = rows.iter().position(|row| count_values(&row.cells) >= 2).unwrap_or(1);
    let sheet = table(name, &tabs[at].name, rows, first_data.checked_sub(1))?;
    Ok(with_notes(sheet, &tabs, at, bytes))
}

fn with_notes(mut sheet: Sheet, tabs: &[calamine::Sheet], taken: usize, bytes: &[u8]) -> Sheet {
    let hidden = hidden_rows(bytes, &tabs[taken].name);
    let read: Vec<usize> =
        (0..sheet.rows.len()).filter(|&row| hidden.contains(&sheet.rows[row].number)).collect();
    if !read.is_empty() {
        let (number, which) = (count(read.len(), "hidden row"), sheet.rows_listed(&read));
        sheet.notes.push(format!("read {number} too ({which})"));
    }
    if tabs.len() > 1 {
        let others = tabs[..taken].iter().chain(&tabs[taken + 1..]);
        let names = others.map(|tab| format!("`{}`", printable(&tab.name, 40)));
        sheet.notes.push(format!("not from {}", some_of(names, tabs.len() - 1)));
    }
    sheet
}
