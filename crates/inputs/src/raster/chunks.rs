//! The strips or tiles of one image in a TIFF, as numbers (TIFF 6.0, and its technical note 3).
//!
//! The `tiff` crate reads only the tags here. Its own decoder refuses some sound LZW strips, and
//! knows neither masks nor samples of 4 or 12 bits.

use std::io::{Cursor, Read};

use tiff::decoder::Decoder;
use tiff::tags::Tag;
use weezl::BitOrder;

use crate::raster::georeference::Fault;

pub(crate) type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

pub(crate) const STORE_PLAINLY: &str =
    "store it plainly: gdal_translate -ot Float32 -co COMPRESS=DEFLATE -co TILED=YES FILE out.tif";

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Fault {
    (format!("this TIFF is damaged or cut short: {cause}"), "download or export it again")
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Unsigned,
    Signed,
    Float,
}

/// One band of an image.
pub(crate) struct Image<'a> {
    file: &'a [u8],
    /// Columns and rows: of the whole, and of a strip or tile.
    pub size: [usize; 2],
    pub shape: [usize; 2],
    /// Where each chunk of the band starts in the file, and its bytes.
    extents: Vec<(u64, u64)>,
    /// The samples that a cell has in a chunk, and which of them is the band's.
    pub samples: usize,
    sample: usize,
    bits: usize,
    format: Format,
    compression: u32,
    predictor: u32,
}

fn unpack_bits(packed: &[u8], wanted: usize) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::new(), packed);
    while let ([code, after @ ..], true) = (rest, bytes.len() < wanted) {
        let (code, taken) = (
            usize::from(*code),
            if *code < 128 { usize::from(*code) + 1 } else { usize::from(*code > 128) },
        );
        let run;
        (run, rest) = after.split_at(taken.min(after.len()));
        bytes.extend(run.repeat(if code < 128 { 1 } else { 257 - code }));
    }
    bytes
}

fn unpack_lzw(mut packed: &[u8], wanted: usize) -> Result<Vec<u8>, Fault> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
    let (mut bytes, mut filled) = (vec![0; wanted], 0);
    // The decoder may take no byte and give none, and still have some in its buffer for the next call.
    let mut idle_calls = 0;
    while filled < wanted && idle_calls < 3 {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        (packed, filled) = (&packed[step.consumed_in..], filled + step.consumed_out);
        idle_calls = if step.consumed_in + step.consumed_out == 0 { idle_calls + 1 } else { 0 };
        if filled < wanted {
            step.status.map_err(damaged)?;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

impl<'a> Image<'a> {
    /// The `band`, from 0, of the image at which `tiff` stands. `file` is all its bytes.
    pub fn read(tiff: &mut Tiff, file: &'a [u8], band: usize) -> Result<Self, Fault> {
        let mut list =
            |tag: Tag| tiff.find_tag_unsigned_vec::<u64>(tag).ok().flatten().unwrap_or_default();
        let mut number =
            |tag: Tag, usual: usize| list(tag).first().map_or(usual, |&value| value as usize);
        let size = [number(Tag::ImageWidth, 0), number(Tag::ImageLength, 0)];
        let is_tiled = number(Tag::TileWidth, 0) > 0;
        let shape = match is_tiled {
            true => [number(Tag::TileWidth, 0), number(Tag::TileLength, 0)],
            false => [size[0], number(Tag::RowsPerStrip, size[1]).min(size[1])],
        };
        let (bands, is_planar) =
            (number(Tag::SamplesPerPixel, 1), number(Tag::PlanarConfiguration, 1) == 2);
        let [bits, format, compression, predictor] =
            [Tag::BitsPerSample, Tag::SampleFormat, Tag::Compression, Tag::Predictor]
                .map(|tag| number(tag, 1));
        let format = match (format, bits) {
            (1 | 4, 1..=32 | 64) if bits != 24 => Some(Format::Unsigned),
            (2, 8 | 16 | 32 | 64) => Some(Format::Signed),
            (3, 16 | 32 | 64) => Some(Format::Float),
            _ => None,
        };
        let is_known = [1, 5, 8, 32_946, 32_773, 50_000].contains(&compression)
            && (predictor == 1 || (predictor <= 3 && bits % 8 == 0));
        let Some(format) = format.filter(|_| is_known && number(Tag::FillOrder, 1) == 1) else {
            let cause = format!(
                "this TIFF is stored in a way that haps does not read: samples of {bits} bits, compression {compression} and predictor {predictor}"
            );
            return Err((cause, STORE_PLAINLY));
        };
        if size.contains(&0) || shape.contains(&0) {
            return Err(damaged("it has no size"));
        }
        let tags = if is_tiled {
            [Tag::TileOffsets, Tag::TileByteCounts]
        } else {
            [Tag::StripOffsets, Tag::StripByteCounts]
        };
        let [starts, lengths] = tags.map(list);
        let chunks = size[0].div_ceil(shape[0]).saturating_mul(size[1].div_ceil(shape[1]));
        let (before, samples, sample) =
            if is_planar { (chunks.saturating_mul(band), 1, 0) } else { (0, bands, band) };
        let extents = starts.into_iter().zip(lengths).skip(before).take(chunks).collect();
        Ok(Self {
            file,
            size,
            shape,
            extents,
            samples,
            sample,
            bits,
            format,
            compression: compression as u32,
            predictor: predictor as u32,
        })
    }

    /// The greatest value of its type, if that is one of whole numbers.
    pub fn greatest(&self) -> Option<f64> {
        let bits = self.bits as i32 - i32::from(self.format == Format::Signed);
        (self.format != Format::Float && self.bits >= 8).then(|| 2f64.powi(bits) - 1.0)
    }

    fn unpacked(&self, packed: &[u8], wanted: usize) -> Result<Vec<u8>, Fault> {
        let first = |reader: &mut dyn Read| {
            let mut bytes = Vec::new();
            reader.take(wanted as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(damaged)
        };
        match self.compression {
            1 => first(&mut &*packed),
            5 => unpack_lzw(packed, wanted),
            32_773 => Ok(unpack_bits(packed, wanted)),
            50_000 => first(&mut zstd::Decoder::new(packed).map_err(damaged)?),
            _ => first(&mut flate2::read::ZlibDecoder::new(packed)),
        }
    }

    /// The bits of each sample in a row, with any predictor undone.
    fn words(&self, row: &mut [u8]) -> Vec<u64> {
        let (count, width) = (self.shape[0] * self.samples, self.bits / 8);
        let join = |bytes: &mut dyn Iterator<Item = &u8>| {
            bytes.fold(0, |word, &byte| word << 8 | u64::from(byte))
        };
        if self.predictor == 3 {
            (self.samples..row.len())
                .for_each(|at| row[at] = row[at].wrapping_add(row[at - self.samples]));
            // The first bytes of all the samples come first, then the second ones, and so on.
            return (0..count).map(|at| join(&mut row[at..].iter().step_by(count))).collect();
        }
        let mut words: Vec<u64> = match self.bits % 8 {
            0 if self.file[0] == b'I' => {
                row.chunks(width).map(|bytes| join(&mut bytes.iter().rev())).collect()
            }
            0 => row.chunks(width).map(|bytes| join(&mut bytes.iter())).collect(),
            _ => {
                let bit = |at: usize| u64::from(row[at / 8] >> (7 - at % 8) & 1);
                (0..count)
                    .map(|at| {
                        (at * self.bits..(at + 1) * self.bits)
                            .fold(0, |word, at| word << 1 | bit(at))
                    })
                    .collect()
            }
        };
        if self.predictor == 2 {
            let mask = u64::MAX >> (64 - self.bits);
            (self.samples..count)
                .for_each(|at| words[at] = words[at].wrapping_add(words[at - self.samples]) & mask);
        }
        words
    }

    fn value(&self, word: u64) -> f64 {
        match (self.format, self.bits) {
            (Format::Unsigned, _) => word as f64,
            (Format::Signed, bits) => ((word << (64 - bits)) as i64 >> (64 - bits)) as f64,
            (Format::Float, 16) => half::f16::from_bits(word as u16).into(),
            (Format::Float, 32) => f32::from_bits(word as u32).into(),
            (Format::Float, _) => f64::from_bits(word),
        }
    }

    /// The values of the chunk in this column and row of chunks, by rows of its full width. A sparse
    /// file leaves out a chunk that has no data, and that is all NaN.
    pub fn chunk(&self, [across, down]: [usize; 2]) -> Result<Vec<f64>, Fault> {
        let rows = self.shape[1].min(self.size[1] - down * self.shape[1]);
        let extent = self.extents.get(down * self.size[0].div_ceil(self.shape[0]) + across);
        let &(start, length) = extent.ok_or_else(|| damaged("it lists too few strips or tiles"))?;
        if length == 0 {
            return Ok(vec![f64::NAN; rows * self.shape[0]]);
        }
        let packed = self.file.get(start as usize..start.saturating_add(length) as usize);
        let row_bytes = (self.shape[0] * self.samples * self.bits).div_ceil(8);
        let mut bytes = self.unpacked(
            packed.ok_or_else(|| damaged("a strip or tile lies beyond its end"))?,
            rows * row_bytes,
        )?;
        if bytes.len() < rows * row_bytes {
            return Err(damaged("a strip or tile is too short"));
        }
        let mut values = Vec::with_capacity(rows * self.shape[0]);
        for row in bytes.chunks_mut(row_bytes).take(rows) {
            values.extend(
                self.words(row)
                    .into_iter()
                    .skip(self.sample)
                    .step_by(self.samples)
                    .map(|word| self.value(word)),
            );
        }
        Ok(values)
    }
}
