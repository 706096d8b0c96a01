//! Files packed with gzip (RFC 1952).

use std::borrow::Cow;
use std::io::Read;

use flate2::read::MultiGzDecoder;

use crate::memory::check_reading;
use crate::{Error, MAX_FILE_BYTES, Place, Result, byte_size};

pub(crate) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

/// What a gzip file holds, up to [`MAX_FILE_BYTES`]. Any other file comes back as it is.
pub fn unpacked<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>> {
    if !is_gzip(bytes) {
        return Ok(Cow::Borrowed(bytes));
    }
    let fault = |cause: String| Error::input(cause).at(Place::named(name));
    let mut contents = Vec::new();
    let mut decoder = MultiGzDecoder::new(bytes);
    while contents.len() as u64 <= MAX_FILE_BYTES {
        // A vector that grows holds its old bytes and twice as many for a moment.
        check_reading(name, 3 * contents.len())?;
        match decoder.by_ref().take(1 << 22).read_to_end(&mut contents) {
            Ok(0) => break,
            Ok(_) => {}
            Err(cause) => {
                return Err(fault(format!("this gzip file is damaged or cut short: {cause}"))
                    .help("fetch or pack it again"));
            }
        }
    }
    if contents.len() as u64 > MAX_FILE_BYTES {
        let limit = byte_size(MAX_FILE_BYTES as f64);
        return Err(fault(format!("unpacked, this is larger than the limit of {limit}"))
            .help("keep only the rows and columns that the study needs"));
    }
    if is_gzip(&contents) {
        return Err(fault("this is a gzip file inside a gzip file".into()).help("unpack it once"));
    }
    Ok(Cow::Owned(contents))
}
