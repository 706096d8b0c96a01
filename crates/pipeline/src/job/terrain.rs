//! The files of `terrain.file`: finding those that a case's paths cross, and laying them on its plane.

use std::path::Path;
use std::sync::Arc;

use haps_inputs::{Relief, Tile, Window};
use haps_scenario::Library;
use haps_source::{Error, IoContext, Remarks, Result, count, memory};
use haps_tables::{BEAMS, Keyed, PLATFORMS, Platforms, Points, USERS};

use crate::Prepared;
use crate::job::holdings::Holdings;
use crate::job::snapshot::{File, FileSnapshot, hash_of};

const KEY: &str = "terrain.file";
/// The files of a folder that are taken for terrain.
const ENDINGS: [&str; 7] = [".hgt", ".hgt.gz", ".zip", ".tif", ".tiff", ".tif.gz", ".asc"];

/// A case's terrain, and the way to more of it.
#[derive(Clone)]
pub(crate) struct Terrain {
    snapshot: FileSnapshot,
    library: Library,
    /// Of files and of folders.
    paths: Vec<String>,
    relief: Option<Arc<Relief>>,
}

fn is_terrain(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    !name.starts_with('.') && ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// The file at `path`, or those of terrain in the folder there, by name. The `snapshot` of a saved result
/// has the files that its run read, whatever the folder holds now.
fn files_at(path: &str, snapshot: &FileSnapshot) -> Result<Vec<String>> {
    let folder = Path::new(path);
    if let Some(mut held) = snapshot.saved_paths() {
        let is_inside = |file: &Path| file.parent() == Some(folder) && is_terrain(file);
        held.retain(|file| file == path || is_inside(Path::new(file)));
        return Ok(held);
    }
    if !folder.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).doing("read", folder)? {
        let file = entry.doing("read", folder)?.path();
        if is_terrain(&file) {
            files.push(file.display().to_string());
        }
    }
    if files.is_empty() {
        return Err(Error::input(format!("the folder {path} holds no terrain"))
            .help(format!("name the one whose own files end in {}", ENDINGS.join(", "))));
    }
    files.sort();
    Ok(files)
}

impl Terrain {
    pub fn new(snapshot: FileSnapshot, library: Library, paths: &[String]) -> Self {
        Self { snapshot, library, paths: paths.to_vec(), relief: None }
    }

    /// The tiles that the file at `path` has for `window`. Any that an earlier case has is shared with it.
    fn tiles(&self, path: &str, window: &Window, holdings: &Holdings) -> Result<Vec<Arc<Tile>>> {
        let (known, is_named) = (holdings.tiles(path), Tile::is_named(path));
        if known.first().is_some_and(|tile| is_named || tile.serves(window)) {
            return Ok(known);
        }
        if is_named {
            let file = holdings.beside(|| self.snapshot.read(self.library, path))?;
            holdings.count(KEY, path, file.bytes.len());
            if let Some(tile) = Tile::in_place(path, file).map(Arc::new) {
                holdings.keep(path, tile.clone());
                return Ok(vec![tile]);
            }
        }
        let unread = std::fs::metadata(path).ok().filter(|_| !is_named && known.is_empty());
        let held_bytes = holdings.bytes() + unread.map_or(0, |file| file.len() as usize);
        let found = memory::beside(held_bytes, || self.snapshot.tiles(self.library, path, window))?;
        let shared = |tile: Arc<Tile>| {
            let placement = tile.placement();
            known.iter().find(|own| own.placement() == placement).cloned().unwrap_or_else(|| {
                holdings.count(KEY, &format!("{path}{placement}"), tile.bytes());
                holdings.keep(path, tile.clone());
                tile
            })
        };
        Ok(found.into_iter().map(shared).collect())
    }
}

impl AsRef<[u8]> for File {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Prepared {
    /// The ground's heights on the site's plane, if the case has terrain.
    pub fn relief(&self) -> Option<&Arc<Relief>> {
        self.terrain.as_ref()?.relief.as_ref()
    }

    /// The ground's heights under some `further` points too, and under the paths between them and the users.
    #[doc(hidden)]
    pub fn relief_around(&self, further: &[[f64; 2]]) -> Result<Option<Arc<Relief>>> {
        let mut wider = self.clone();
        self.terrain.clone().map(|terrain| wider.lay_terrain(terrain, further)).transpose()?;
        Ok(wider.relief().cloned())
    }

    /// Reads the tiles under the site's paths and under some `further` points. Returns their files.
    pub(crate) fn lay_terrain(
        &mut self,
        mut terrain: Terrain,
        further: &[[f64; 2]],
    ) -> Result<Vec<(String, Arc<File>)>> {
        let Some((projection, window)) =
            self.site.projection.clone().zip(self.site.window(further))
        else {
            return Err(Error::input("terrain is on the map, and this study is on a bare plane")
                .help("set platform.latitude_deg and platform.longitude_deg"));
        };
        let (mut tiles, mut read) = (Vec::new(), Vec::new());
        // The same files give other heights about another origin, and under other names.
        let mut identity = format!("{:?}", [projection.latitude_deg, projection.longitude_deg]);
        let listed: Result<Vec<_>> =
            terrain.paths.iter().map(|path| files_at(path, &terrain.snapshot)).collect();
        for path in listed?.concat() {
            if !Tile::may_meet(&path, &window) && Path::new(&path).exists() {
                continue;
            }
            let found = terrain.tiles(&path, &window, &self.holdings)?;
            if found.is_empty() {
                continue;
            }
            let files = terrain.snapshot.read_with_sidecars(terrain.library, &path)?;
            for tile in &found {
                identity.extend(files.iter().map(|file| &file.1.hash[..]));
                identity += &tile.placement();
            }
            files.iter().for_each(|(path, file)| self.holdings.count(KEY, path, file.bytes.len()));
            read.extend(files);
            tiles.extend(found);
        }
        self.hashes.insert(KEY, hash_of(&identity));
        terrain.relief = Some(Arc::new(Relief::new(tiles, move |xy_m| projection.to_map(xy_m))));
        self.terrain = Some(terrain);
        Ok(read)
    }

    /// Reads the further tiles that the caller's own users, beams and platforms need.
    pub(crate) fn lay_terrain_under_own_tables(&mut self) -> Result<()> {
        let Some(terrain) = self.terrain.clone() else { return Ok(()) };
        let mut further = Vec::new();
        for (file, index) in [(USERS, "user"), (BEAMS, "beam")] {
            let Some(table) = self.own.tables.get(file) else { continue };
            let points = Points::joined(Points::of(&Keyed::of(table.clone(), index)?)?.items());
            further.extend((0..points.len()).map(|point| points.xy(point)));
        }
        if let Some(table) = self.own.tables.get(PLATFORMS) {
            for Platforms { actual, aimed, .. } in Platforms::of(table.clone())?.items() {
                further.extend(actual.iter().chain(aimed).map(|pose| pose.at_m));
            }
        }
        if !further.is_empty() {
            self.lay_terrain(terrain, &further)?;
        }
        Ok(())
    }

    /// Says what was read, and how many of the people stand on ground of which nothing is known.
    pub(crate) fn check_terrain(&self, remarks: &mut Remarks) -> Result<()> {
        let Some(relief) = self.relief() else { return Ok(()) };
        remarks.note(format!(
            "terrain: {} under the paths, up to {:.0} m",
            count(relief.tiles(), "tile"),
            relief.highest_m()
        ));
        let people = match self.own.tables.get(USERS) {
            Some(table) => Points::joined(Points::of(&Keyed::of(table.clone(), "user")?)?.items()),
            None => self.site.people()?,
        };
        let weight = |place: usize| people.population.as_ref().map_or(1.0, |all| all[place]);
        let unknown = (0..people.len()).filter(|&place| !relief.is_known(people.xy(place)));
        let percent =
            100.0 * unknown.map(weight).sum::<f64>() / (0..people.len()).map(weight).sum::<f64>();
        if percent > 0.0 {
            let share =
                if percent < 0.05 { "under 0.1".to_owned() } else { format!("{percent:.1}") };
            remarks.warn(format!("{share}% of the people stand where terrain.file has no data or does not reach, and count as at the sea's level or at the nearest height; if that ground is land, add files that cover it"));
        }
        Ok(())
    }
}
