//! Text files as people save them, and errors that point into them.
//!
//! Every other crate returns this crate's [`Error`], so a message looks the same whichever stage
//! raised it.
//!
//! ```
//! use haps_source::{Error, Text};
//!
//! let text = Text::decode("towns.csv", b"name\r\nLe\xf3n\r\n", None)?;
//! assert_eq!(text.body, "name\nLeón\n");
//! let error = Error::input("no such town").at(text.line(2)).help("check the spelling");
//! assert!(error.to_string().contains("towns.csv:2"));
//! # Ok::<(), Error>(())
//! ```

mod error;
mod gzip;
mod home;
#[doc(hidden)]
pub mod memory;
mod remarks;
mod text;
mod words;

pub use error::{Error, ErrorKind, IoContext, Place, Result};
pub use gzip::unpacked;
#[doc(hidden)]
pub use home::expand_home;
#[doc(hidden)]
pub use remarks::remark_kind;
pub use remarks::{Remarks, Warnings};
#[doc(hidden)]
pub use text::is_meant_as_utf8;
pub use text::{MAX_FILE_BYTES, Text, is_tiff, read_bytes};
pub use words::{byte_size, count, did_you_mean, most_frequent, nearest, printable, some_of};
