//! The files of `terrain.file`: finding those that a case's paths cross, and laying them on its plane.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use haps_inputs::{BelowSea, Ground, Relief, TerrainOptions, Tile, Window};
use haps_scenario::{Library, Settings, settings};
use haps_source::{Error, Remarks, Result, count, memory, some_of};
use haps_tables::{BEAMS, Keyed, PLATFORMS, Platforms, Points, Pose, USERS};

use crate::Prepared;
use crate::job::holdings::Holdings;
use crate::job::snapshot::{File, FileSnapshot, hash_of};
use crate::job::terrain_files::{check_overlaps, files_at};

const KEY: &str = "terrain.file";
/// Ground matters under a path until that is above the highest mountain.
const HIGHEST_GROUND_M: f64 = 8850.0;
/// The most paths that are searched for missing ground.
const MOST_PATHS: usize = 4000;

/// A case's terrain, and the way to more of it.
#[derive(Clone)]
pub(crate) struct Terrain {
    snapshot: FileSnapshot,
    library: Library,
    /// Of files and of folders.
    paths: Vec<String>,
    options: TerrainOptions,
    relief: Option<Arc<Relief>>,
    /// What is worth saying of the files.
    remarks: Remarks,
}

/// How the keys of `[terrain]` say that its files are to be read.
pub fn terrain_options(settings: &Settings) -> TerrainOptions {
    let unit_m = settings
        .terrain
        .unit
        .map(|unit| if unit == settings::HeightUnit::Ft { 0.3048 } else { 1.0 });
    let below_sea = match settings.terrain.below_sea {
        settings::BelowSea::Sea => BelowSea::Sea,
        settings::BelowSea::Land => BelowSea::Land,
        _ => BelowSea::Auto,
    };
    TerrainOptions { unit_m, below_sea }
}

/// The name of the SRTM tile that holds `[longitude, latitude]`.
fn tile_name([east, north]: [f64; 2]) -> String {
    let [east, north] =
        [(east + 180.0).rem_euclid(360.0) - 180.0, north].map(|degrees| degrees.floor() as i32);
    let (row, column) = (if north < 0 { 'S' } else { 'N' }, if east < 0 { 'W' } else { 'E' });
    format!("{row}{:02}{column}{:03}", north.abs(), east.abs())
}

impl Terrain {
    pub fn new(
        snapshot: FileSnapshot,
        library: Library,
        paths: &[String],
        options: TerrainOptions,
    ) -> Self {
        Self {
            snapshot,
            library,
            paths: paths.to_vec(),
            options,
            relief: None,
            remarks: Remarks::default(),
        }
    }

    /// The tiles that the file at `path` has for `window`. Any that an earlier case has is shared with it.
    fn tiles(&self, path: &str, window: &Window, holdings: &Holdings) -> Result<Vec<Arc<Tile>>> {
        let read_as = &format!("{path}{:?}", self.options);
        let (known, is_named) = (holdings.tiles(read_as), Tile::is_named(path));
        // Of an archive's tiles, an earlier window may have needed only some.
        let is_archive = path.to_lowercase().ends_with(".zip");
        if known.first().is_some_and(|tile| is_named || (!is_archive && tile.serves(window))) {
            return Ok(known);
        }
        if is_named {
            let file = holdings.beside(|| self.snapshot.read(self.library, path))?;
            holdings.count(KEY, path, file.bytes.len());
            if let Some(tile) = Tile::in_place(path, file, &self.options).map(Arc::new) {
                holdings.keep(read_as, tile.clone());
                return Ok(vec![tile]);
            }
        }
        let unread = std::fs::metadata(path).ok().filter(|_| !is_named && known.is_empty());
        let held_bytes = holdings.bytes() + unread.map_or(0, |file| file.len() as usize);
        let found = memory::beside(held_bytes, || {
            self.snapshot.tiles(self.library, path, window, &self.options)
        })?;
        let shared = |tile: Arc<Tile>| {
            let placement = tile.placement();
            known
                .iter()
                .find(|own| own.placement() == placement && own.name == tile.name)
                .cloned()
                .unwrap_or_else(|| {
                    holdings.count(
                        KEY,
                        &format!("{read_as}{}{placement}", tile.name),
                        tile.bytes(),
                    );
                    holdings.keep(read_as, tile.clone());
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
        let (mut listed, people) = (Vec::new(), self.case.settings.users.file.as_deref());
        for (index, path) in terrain.paths.iter().enumerate() {
            let files = files_at(path, people, &terrain.snapshot, &mut terrain.remarks)?;
            listed.extend(files.into_iter().map(|file| (index, file)));
        }
        for (index, path) in listed {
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
                tile.warnings
                    .iter()
                    .for_each(|warning| terrain.remarks.warn(format!("{}: {warning}", tile.name)));
            }
            files.iter().for_each(|(path, file)| self.holdings.count(KEY, path, file.bytes.len()));
            read.extend(files);
            tiles.extend(found.into_iter().map(|tile| (index, tile)));
        }
        check_overlaps(&tiles, &mut terrain.remarks)?;
        let tiles = tiles.into_iter().map(|tile| tile.1).collect();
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

    /// Says what was read, and how many of the people depend on ground of which little is known.
    pub(crate) fn check_terrain(&self, remarks: &mut Remarks) -> Result<()> {
        let Some((terrain, relief)) = self.terrain.as_ref().zip(self.relief()) else {
            return Ok(());
        };
        remarks.extend(&terrain.remarks);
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
        let (platforms, stride) =
            (self.platforms_overhead()?, people.len().div_ceil(MOST_PATHS).max(1));
        let (mut lacking, [mut standing, mut crossing, mut guessed]) = (BTreeSet::new(), [0.0; 3]);
        for place in (0..people.len()).filter(|&place| weight(place) > 0.0) {
            let from_m = people.xy(place);
            let (position, ground) = relief.ground(from_m);
            let mut missing = Vec::from_iter((!ground.has_data()).then_some((position, ground)));
            standing += weight(place) * missing.len() as f64;
            guessed += weight(place) * f64::from(ground == Ground::Guessed);
            let distance_m =
                |pose: &&Pose| (pose.at_m[0] - from_m[0]).hypot(pose.at_m[1] - from_m[1]);
            let nearest = platforms.iter().min_by(|a, b| distance_m(a).total_cmp(&distance_m(b)));
            if let Some(pose) = nearest.filter(|_| place % stride == 0) {
                let share = (HIGHEST_GROUND_M / pose.altitude_m).min(1.0);
                let to_m =
                    [0, 1].map(|axis| from_m[axis] + share * (pose.at_m[axis] - from_m[axis]));
                missing.extend(
                    relief
                        .ground_along(from_m, to_m)
                        .filter(|found| matches!(found.1, Ground::Void | Ground::Uncovered)),
                );
                crossing += weight(place)
                    * stride as f64
                    * f64::from(ground.has_data() && !missing.is_empty());
            }
            missing.dedup_by_key(|found| (found.0.map(f64::floor), found.1));
            lacking.extend(
                missing
                    .iter()
                    .filter(|found| found.1 == Ground::Uncovered)
                    .map(|found| tile_name(found.0)),
            );
        }
        let all: f64 = (0..people.len()).map(weight).sum();
        let share = |people: f64| match 100.0 * people / all {
            percent if percent < 0.05 => "under 0.1%".to_owned(),
            percent => format!("{:.1}%", percent.min(100.0)),
        };
        let whose = match (standing > 0.0, crossing > 0.0) {
            (true, true) => Some(format!(
                "{} of the people stand where terrain.file has no data or does not reach, and the paths of {} more cross such ground",
                share(standing),
                share(crossing)
            )),
            (true, false) => Some(format!(
                "{} of the people stand where terrain.file has no data or does not reach",
                share(standing)
            )),
            (false, true) => Some(format!(
                "the paths of {} of the people cross ground where terrain.file has no data or does not reach",
                share(crossing)
            )),
            (false, false) => None,
        };
        if let Some(whose) = whose {
            let tiles = match lacking.len() {
                0 => String::new(),
                all => format!(": {}", some_of(lacking, all)),
            };
            remarks.warn(format!("{whose}; it counts as at the sea's level or at the nearest height, so if it is land, add files that cover it{tiles}"));
        }
        if guessed > 0.0 {
            remarks.warn(format!("{} of the people stand where the ground is below 0, and the file cannot tell land from the sea's bed; it counts as sea, at 0 m, where it reaches the file's edge, and else as land; set terrain.below_sea to \"sea\" or \"land\"", share(guessed)));
        }
        Ok(())
    }

    /// The platforms as they stand in the first drop.
    fn platforms_overhead(&self) -> Result<Vec<Pose>> {
        let own = self.own.tables.get(PLATFORMS).map(|table| Platforms::of(table.clone()));
        let all = own.unwrap_or_else(|| self.site.platforms_in(1))?;
        Ok(all.items().first().map(|first| first.actual.clone()).unwrap_or_default())
    }
}
