//! Tables of text cells, from delimited text, Parquet or a workbook, and what their headers say.

pub(crate) mod airborne;
pub(crate) mod columns;
pub(crate) mod delimited;
pub(crate) mod filter;
pub(crate) mod foreign;
pub(crate) mod heading;
pub(crate) mod lengths;
pub(crate) mod lines;
pub(crate) mod number;
pub(crate) mod open;
pub(crate) mod rows;
pub(crate) mod table;
pub(crate) mod words;
pub(crate) mod workbook;
pub(crate) mod workbook_parts;
