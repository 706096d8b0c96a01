//! Which files of a folder are terrain.

use std::path::Path;
use std::sync::Arc;

use haps_inputs::{Tile, is_terrain_file, says_no_heights};
use haps_source::{Error, IoContext, Remarks, Result, some_of};

use crate::job::snapshot::FileSnapshot;

/// The levels of folders that are searched.
const MOST_DEPTH: usize = 4;
/// Terrain in formats that are not read. A folder that has only those is refused with their name.
const UNREAD: [&str; 7] = [".dt0", ".dt1", ".dt2", ".vrt", ".hgts", ".nc", ".img"];
/// Two files of one ground disagree if their mean heights differ by more than these metres and this share.
const TOLERANCE: (f64, f64) = (10.0, 0.15);

/// Adds the files in `folder` and in the folders below it, less the hidden ones.
fn list(folder: &Path, depth: usize, files: &mut Vec<String>) -> Result<()> {
    for entry in std::fs::read_dir(folder).doing("read", folder)? {
        let path = entry.doing("read", folder)?.path();
        if path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")) {
            continue;
        }
        if !path.is_dir() {
            files.push(path.display().to_string());
        } else if depth < MOST_DEPTH && std::fs::read_dir(&path).is_ok() {
            list(&path, depth + 1, files)?;
        }
    }
    Ok(())
}

/// The file at `path`, or those of terrain in the folder there, by name. `people` is the file that the study has
/// for those. The `snapshot` of a saved result has the files that its run read, whatever the folder holds now.
///
/// SRTM tiles are taken from the folders below too, and other rasters only if the folder has none of its own.
pub(super) fn files_at(
    path: &str,
    people: Option<&str>,
    snapshot: &FileSnapshot,
    remarks: &mut Remarks,
) -> Result<Vec<String>> {
    let (folder, saved) = (Path::new(path), snapshot.saved_paths());
    let mut all = Vec::new();
    match &saved {
        Some(held) if held.iter().any(|file| file == path) => return Ok(vec![path.to_owned()]),
        Some(held) => {
            all.extend(held.iter().filter(|file| Path::new(file).starts_with(folder)).cloned())
        }
        None if folder.is_dir() => list(folder, 1, &mut all)?,
        None => return Ok(vec![path.to_owned()]),
    }
    all.sort();
    let is_own = |file: &&String| Path::new(file).parent() == Some(folder);
    let real = |file: &str| std::fs::canonicalize(file).unwrap_or_else(|_| file.into());
    let people = people.map(real);
    let (mut files, mut others): (Vec<&String>, Vec<&String>) =
        all.iter().filter(|file| is_terrain_file(file)).partition(|file| {
            !says_no_heights(file) && (Tile::is_named(file) || Some(real(file)) != people)
        });
    if files.iter().any(is_own) {
        files.retain(|file| is_own(file) || Tile::is_named(file));
        others.retain(is_own);
    }
    if !others.is_empty() {
        remarks.note(format!(
            "terrain: passed over as holding no heights: {}",
            some_of(others.iter().map(|file| (*file).clone()), others.len())
        ));
    }
    if files.is_empty() && saved.is_none() {
        let is_unread = |file: &&String| {
            UNREAD
                .iter()
                .any(|ending| file.to_lowercase().trim_end_matches(".gz").ends_with(ending))
        };
        let beside = others
            .first()
            .map_or(String::new(), |file| format!(", since {file} seems to hold something else"));
        files.push(all.iter().find(is_unread).ok_or_else(|| {
            Error::input(format!("the folder {path} holds no terrain{beside}"))
                .help("name a file of heights, or a folder of .hgt, .tif, .asc or .zip")
        })?);
    }
    Ok(files.into_iter().cloned().collect())
}

/// Checks that `tiles` agree where they overlap. Each comes with the index of its path in `terrain.file`. Between
/// two paths, the user has said which comes first.
pub(super) fn check_overlaps(tiles: &[(usize, Arc<Tile>)], remarks: &mut Remarks) -> Result<()> {
    for (at, (own_path, own)) in tiles.iter().enumerate() {
        for (other_path, other) in &tiles[at + 1..] {
            let differ = |[a, b]: &[f64; 2]| {
                (a - b).abs() > TOLERANCE.0 + TOLERANCE.1 * a.abs().max(b.abs())
            };
            let Some([own_m, other_m]) = own.shared_means_m(other).filter(differ) else { continue };
            let cause = format!(
                "{} and {} cover the same ground, at {own_m:.0} m and at {other_m:.0} m on average, so one of them holds no heights there",
                own.name, other.name
            );
            if own_path == other_path {
                return Err(Error::input(cause).help("name the files of heights themselves in terrain.file; where those overlap, the first counts"));
            }
            remarks.warn(format!("{cause}; the first counts"));
        }
    }
    Ok(())
}
