//! Opening a table in whichever format its bytes have.

use haps_source::{Error, MAX_FILE_BYTES, Place, Result, Text, unpacked};
use haps_tables::Table;

use crate::sheet::foreign::refuse_foreign;
use crate::sheet::rows::{IsHeader, MAX_CELLS, MAX_ROWS, Row, Tally, too_large};
use crate::sheet::table::Sheet;
use crate::sheet::workbook::{self, is_workbook};

/// The most bytes that a Parquet file's cells may take as text.
const MAX_TEXT_BYTES: u64 = 4 * MAX_FILE_BYTES;

impl Sheet {
    /// Opens a table in any format. It may have no header.
    pub fn open(
        name: &str,
        bytes: &[u8],
        encoding: Option<&str>,
        is_header: IsHeader,
    ) -> Result<Self> {
        let bytes = unpacked(name, bytes)?;
        match Self::from_binary(name, &bytes, is_header)? {
            Some(sheet) => Ok(sheet),
            None => Self::from_any_text(Text::decode(name, &bytes, encoding)?, is_header),
        }
    }

    /// Opens Parquet or a workbook, or gives `None` if `bytes` are neither.
    pub fn from_binary(name: &str, bytes: &[u8], is_header: IsHeader) -> Result<Option<Self>> {
        refuse_foreign(name, bytes)?;
        if bytes.starts_with(b"PAR1") {
            return Self::from_parquet(name, bytes).map(Some);
        }
        is_workbook(bytes).then(|| workbook::read(name, bytes, is_header)).transpose()
    }

    fn from_parquet(name: &str, bytes: &[u8]) -> Result<Self> {
        let table = Table::from_bytes(name, bytes.to_vec())?;
        let header: Vec<String> = table.columns().into_iter().map(|(name, _)| name).collect();
        if table.rows() > MAX_ROWS || table.rows() * header.len() > MAX_CELLS {
            return Err(too_large(name));
        }
        let (mut rows, mut text_bytes) = (Vec::new(), 0);
        let mut tally = Tally::new(name, 3 * bytes.len());
        table.for_each_row(table.rows(), |cells| {
            text_bytes += cells.iter().map(|cell| cell.len() as u64).sum::<u64>();
            if text_bytes > MAX_TEXT_BYTES {
                return Err(Error::input("unpacked, its cells pass the limit of 1 GiB")
                    .at(Place::named(name))
                    .help("keep only the rows and columns that the study needs"));
            }
            tally.add(&cells)?;
            rows.push(Row {
                number: rows.len(),
                cells: cells.iter().map(|cell| cell.trim().into()).collect(),
            });
            Ok(())
        })?;
        for (column, unit) in table.durations() {
            let cells = rows.iter_mut().filter_map(|row| row.cells.get_mut(column));
            cells
                .filter(|cell| cell.parse::<i64>().is_ok())
                .for_each(|cell| *cell += &format!(" {unit}"));
        }
        Self::typed(name, "row", header, rows)
    }
}
