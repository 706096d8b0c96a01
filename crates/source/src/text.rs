//! Bytes to text: the one place that knows about encodings and line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::gzip::{is_gzip, unpacked};
use crate::memory::check_reading;
use crate::{Error, Place, Result, byte_size};

/// The largest input file. A list of a million places takes about 50 MiB.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// The largest TIFF, of which only a part is ever unpacked.
const MAX_TIFF_BYTES: u64 = 2 << 30;

/// Whether `bytes` start as TIFF or BigTIFF does.
pub fn is_tiff(bytes: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|start| bytes.starts_with(*start))
}

/// Reads an input file whole, unpacking it if it is gzip, up to [`MAX_FILE_BYTES`]. A TIFF may have
/// 2 GiB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| {
        Error::input(format!("cannot read {}: {cause}", path.display())).help(
            "a path in a pipeline is relative to that file, and any other to the working folder",
        )
    };
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    (&file).take(4).read_to_end(&mut bytes).map_err(unreadable)?;
    let most = if is_tiff(&bytes) { MAX_TIFF_BYTES } else { MAX_FILE_BYTES };
    let mut size = file.metadata().map_err(unreadable)?.len();
    if size <= most {
        // The bytes, and a reader's own copy of them.
        check_reading(&path.display().to_string(), 2 * size as usize)?;
        bytes.reserve_exact(size as usize);
        // A pipe or a device reports no size, so the read is bounded too.
        file.take(most).read_to_end(&mut bytes).map_err(unreadable)?;
        size = bytes.len() as u64;
    }
    if size > most {
        let limit = byte_size(most as f64);
        return Err(Error::input(format!(
            "{} is larger than the limit of {limit}",
            path.display()
        ))
        .help("keep only the rows and columns that the study needs"));
    }
    if is_gzip(&bytes) {
        return Ok(unpacked(&path.display().to_string(), &bytes)?.into_owned());
    }
    Ok(bytes)
}

/// A decoded file. Its lines end in `\n`, and it has no byte-order mark.
#[derive(Clone, Debug)]
pub struct Text {
    /// What messages call the file.
    pub name: String,
    /// The file's text.
    pub body: String,
    /// The encoding that it was read in.
    pub encoding: &'static str,
}

impl Text {
    /// Decodes by the byte-order mark, else by `label`, else as UTF-16, UTF-8 or Windows-1252.
    /// The bytes may be packed with gzip.
    pub fn decode(name: &str, bytes: &[u8], label: Option<&str>) -> Result<Self> {
        let bytes = &*unpacked(name, bytes)?;
        check_reading(name, 6 * bytes.len())?;
        let (encoding, mark) = match (Encoding::for_bom(bytes), label) {
            (Some(marked), _) => marked,
            (None, Some(label)) => {
                let known = Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                    Error::input(format!("`{label}` is not a known encoding"))
                        .help("use a name such as utf-8, windows-1250, macintosh or shift_jis")
                })?;
                (known, 0)
            }
            (None, None) => (unmarked_encoding(bytes), 0),
        };
        let (decoded, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let body = decoded.replace("\r\n", "\n").replace('\r', "\n");
        // DOS programs end a file with Ctrl-Z.
        let body = body.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned();
        let text = Self { name: name.to_owned(), body, encoding: encoding.name() };
        match text.body.find(|c| c == '\0' || (malformed && c == '\u{fffd}')) {
            Some(offset) => Err(Error::input(format!("this is not {} text", text.encoding))
                .at(Place { excerpt: None, ..text.place(offset) })
                .help("save the file as UTF-8 text; from a spreadsheet, export CSV")),
            None => Ok(text),
        }
    }

    /// The place of a byte offset in [`body`](Self::body).
    pub fn place(&self, offset: usize) -> Place {
        let before = &self.body[..self.body.floor_char_boundary(offset)];
        let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
        Place { column: Some(column), ..self.line(before.matches('\n').count() + 1) }
    }

    /// The place of a whole line, counted from 1.
    pub fn line(&self, line: usize) -> Place {
        let excerpt = self.body.lines().nth(line.saturating_sub(1));
        Place {
            origin: self.name.clone(),
            line: Some(line),
            column: None,
            excerpt: excerpt.map(|text| text.chars().take(400).collect()),
        }
    }
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16 every second byte of a digit or separator is zero.
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) * 4 > head.len() {
        UTF_16LE
    } else if zeros(0) * 4 > head.len() {
        UTF_16BE
    } else if is_meant_as_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Whether `bytes` are UTF-8, perhaps with a few invalid bytes. Such a file is reported as damaged,
/// because reading it by a code page would garble every accent in it.
#[doc(hidden)]
pub fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let (mut wide, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        wide += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    stray == 0 || wide > stray
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let units = || "a;León\r\n1;2\r".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"a;Le\xf3n\r\n1;2\n\x1a".to_vec(),
            "\u{feff}a;León\n1;2\n".into(),
        ] {
            assert_eq!(Text::decode("f", &bytes, None).unwrap().body, "a;León\n1;2\n");
        }
    }

    #[test]
    fn a_named_code_page_is_used() {
        let text = Text::decode("f", b"\xa3\xf3d\x9f", Some("windows-1250")).unwrap();
        assert_eq!(text.body, "Łódź");
    }

    #[test]
    fn damage_is_placed() {
        let error = Text::decode("f", b"\xef\xbb\xbfa\nbc\xff", None).unwrap_err();
        assert!(error.to_string().contains("f:2:3"), "{error}");
        let error = Text::decode("f", b"Le\xc3\xb3n\nA\xc3\xb1o\x92", None).unwrap_err();
        assert!(error.to_string().contains("f:2:4"), "{error}");
    }
}
