//! The aggregate stage: statistics over users, drops and cases.
//!
//! [`CaseTables`] holds one case's rates and further tables, and [`CaseStatistics`] reduces them to
//! its row of the summary.
//!
//! ```
//! let rates_bps = vec![vec![1e9, 1e9], vec![3e9, 1e9]];
//! let (mean_gbps, _) = haps_aggregate::sum_rate_gbps(&rates_bps)?;
//! assert_eq!(mean_gbps, 3.0);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod array;
mod case;
mod drops;
mod each_drop;
mod frame;
mod limits;
mod payload;
mod service;
mod statistics;

use std::fs;
use std::path::Path;

use haps_source::{IoContext, Result};
use haps_tables::{Provenance, Record, SUMMARY, records_csv, write_records};

pub use case::{CaseStatistics, CaseTables};
pub use drops::{mean_and_interval, paired_difference, sum_rate_gbps};
pub use each_drop::{POOLED, mean_over_drops};
#[doc(hidden)]
pub use frame::Frame;
pub use haps_tables::Service;
pub use statistics::{jain_index, percentiles};

/// Raise this when the statistics change for the same rates.
pub const REVISION: u32 = 11;

/// The file with the summary as text.
pub const SUMMARY_CSV: &str = "summary.csv";

/// Gives every row the columns that any row has, so that they make one table.
pub fn align(rows: Vec<Record>) -> Vec<Record> {
    let mut blank = Record::new();
    for name in rows.iter().flat_map(Record::keys) {
        blank.entry(name).or_insert(serde_json::Value::Null);
    }
    let fill = |row| {
        let mut full = blank.clone();
        full.extend(row);
        full
    };
    rows.into_iter().map(fill).collect()
}

/// Writes `summary.parquet` and `summary.csv` into `folder`.
pub fn write_summary(folder: &Path, provenance: &Provenance, rows: &[Record]) -> Result<()> {
    write_records(&folder.join(SUMMARY), provenance, rows)?;
    let path = folder.join(SUMMARY_CSV);
    fs::write(&path, records_csv(rows)?).doing("write", &path)
}
