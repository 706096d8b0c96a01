//! Zip archives, and the files that make up one data set.

use std::io::{Cursor, Read, Write};

use haps_source::memory::check_reading;
use haps_source::{Error, MAX_FILE_BYTES, Place, Result, byte_size};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::regions::shapefile::{PARTS, is_shapefile};
use crate::{is_raster, sidecars};

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// A path without its folders.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// A path without its last ending, and without `.gz` after that.
pub(crate) fn stem(path: &str) -> &str {
    let path = path.strip_suffix(".gz").unwrap_or(path);
    path.rsplit_once('.')
        .filter(|split| !split.1.contains(['/', '\\']))
        .map_or(path, |split| split.0)
}

/// Whether `path` has one of `endings`, in any letter case.
pub(crate) fn ends_in(path: &str, endings: &[&str]) -> bool {
    let path = path.to_lowercase();
    endings.iter().any(|ending| path.ends_with(ending))
}

/// The paths at which the file at `path`, which holds `bytes`, may have others that change what it means.
pub fn companions(path: &str, bytes: &[u8]) -> Vec<String> {
    let spellings = |part: &&str| [part.to_string(), part.to_uppercase()];
    match (is_raster(bytes), is_shapefile(bytes)) {
        (true, _) => sidecars(path).into(),
        (_, true) => {
            PARTS.iter().flat_map(spellings).map(|part| stem(path).to_owned() + &part).collect()
        }
        _ => Vec::new(),
    }
}

/// The bytes that a reader takes for the file at `path`. A shapefile is several files, and comes as a zip
/// archive of those that `read` finds.
pub fn read_data_set(path: &str, read: &dyn Fn(&str) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    let bytes = read(path)?;
    if !is_shapefile(&bytes) {
        return Ok(bytes);
    }
    let beside = companions(path, &bytes);
    let found = beside.iter().filter_map(|own| Some((file_name(own).to_owned(), read(own).ok()?)));
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let pack = || -> std::io::Result<Vec<u8>> {
        for (name, bytes) in
            [(format!("{}.shp", file_name(stem(path))), bytes)].into_iter().chain(found)
        {
            zip.start_file(name, options)?;
            zip.write_all(&bytes)?;
        }
        Ok(zip.finish()?.into_inner())
    };
    pack().map_err(|cause| Error::system(format!("cannot gather the files of {path}: {cause}")))
}

/// An open zip archive.
pub(crate) struct Archive<'a> {
    name: &'a str,
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The path of each file that is not hidden, with its index.
    files: Vec<(String, usize)>,
}

fn damaged(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this zip archive is damaged or cut short: {cause}"))
        .at(Place::named(name))
        .help("fetch it again")
}

impl<'a> Archive<'a> {
    pub fn open(name: &'a str, bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(name, cause))?;
        let mut files = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(|cause| damaged(name, cause))?;
            let path = String::from_utf8_lossy(entry.name_raw()).into_owned();
            // macOS adds a hidden twin of every file.
            files.extend((!file_name(&path).starts_with('.')).then_some((path, index)));
        }
        files.sort();
        Ok(Self { name, zip, files })
    }

    /// The paths of its files that have one of `endings`, in order.
    pub fn paths(&self, endings: &[&str]) -> Vec<String> {
        self.files.iter().map(|file| file.0.clone()).filter(|path| ends_in(path, endings)).collect()
    }

    /// The file at `path`, in any letter case, if there is one. It may unpack to as much as any input file.
    pub fn read(&mut self, path: &str) -> Result<Option<Vec<u8>>> {
        let name = self.name;
        let exact = self.files.iter().find(|file| file.0 == path);
        let found =
            exact.or_else(|| self.files.iter().find(|file| file.0.eq_ignore_ascii_case(path)));
        let Some(&(_, index)) = found else { return Ok(None) };
        let entry = self.zip.by_index(index).map_err(|cause| damaged(name, cause))?;
        let size = entry.size();
        if size > MAX_FILE_BYTES {
            let (path, limit) = (file_name(path), byte_size(MAX_FILE_BYTES as f64));
            return Err(Error::input(format!(
                "unpacked, {path} is larger than the limit of {limit}"
            ))
            .at(Place::named(name))
            .help(
                "unzip it, and cut out the part that the study needs; a bare TIFF may have 2 GiB",
            ));
        }
        check_reading(name, 2 * size as usize)?;
        let mut contents = Vec::with_capacity(size as usize);
        entry.take(size + 1).read_to_end(&mut contents).map_err(|cause| damaged(name, cause))?;
        if contents.len() as u64 != size {
            return Err(damaged(
                name,
                format!("{} has another size than it says", file_name(path)),
            ));
        }
        Ok(Some(contents))
    }

    /// The [`sidecars`] of the raster at `path`.
    pub fn sidecars(&mut self, path: &str) -> Result<[Option<Vec<u8>>; 3]> {
        let [metadata, mask, system] = sidecars(path).map(|path| self.read(&path));
        Ok([metadata?, mask?, system?])
    }
}
