//! A case's input files, read and put on the plane, and the points that follow from them.

mod area;
mod densities;
mod extent;
mod files;
mod fleet;
mod homes;
mod pieces;
mod raster;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use haps_inputs::{Part, Square, Track, read_data_set};
use haps_numerics::{Purpose, stream};
use haps_scenario::settings::{BeamLayout, UserLayout};
use haps_scenario::{Case, Settings};
use haps_source::{Error, Remarks, Result, some_of};
use haps_tables::{Elements, Points};

pub use homes::Census;
pub use raster::CellSize;

use crate::cluster::centres;
use crate::lattice::Lattice;
use crate::region::about_centroid;
use crate::{Projection, Region, area_per_element_m2, build_array, disc, drops};

/// The counts in one drop. A grid in a region may have a few more or fewer points.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The elements of one array.
    pub elements: usize,
    /// The users, or the points of a map.
    pub users: usize,
    /// The beams of all platforms.
    pub beams: usize,
}

/// Everything that the geometry stage needs. Opening one builds nothing whose size is a setting,
/// so a request can be refused for its size first.
#[derive(Clone, Debug)]
pub struct Site {
    pub(crate) settings: Settings,
    /// The projection between the map and the plane, if the site has a latitude and a longitude.
    pub projection: Option<Projection>,
    /// What `users.region` holds, on the plane.
    pub region: Option<Region>,
    /// The surface that each element has, if the array's kind defines one.
    pub area_per_element_m2: Option<f64>,
    /// What was taken from each file, and what is odd in it.
    pub remarks: Remarks,
    /// The columns that were not read, by file.
    #[doc(hidden)]
    pub passed_over: BTreeMap<String, Vec<String>>,
    /// What `users.covered` holds.
    #[doc(hidden)]
    pub covered: Option<Region>,
    /// The path in `users.region`, for messages.
    region_file: String,
    layout: Option<Elements>,
    /// The chain of each element of `layout`, if its file wires them.
    wiring: Option<Vec<u32>>,
    /// The cases of a sweep share them.
    places: Option<Arc<Points>>,
    /// The size of each place, if the places are cells of a raster.
    cell_size: Option<CellSize>,
    /// The shape of those cells, if the raster is projected.
    square: Option<Square>,
    /// The ground of each place, if the people were given for polygons.
    pieces: Arc<[pieces::Piece]>,
    /// The number of those polygons, with the least and the greatest longitude and latitude of their corners.
    polygons: Option<(usize, [[f64; 2]; 2])>,
    targets: Option<Points>,
    fleet: Option<Points>,
    /// Each platform's own altitude, if `platform.file` gives those.
    altitudes_m: Option<Vec<f64>>,
    track: Option<Arc<Track>>,
    /// A projection centred on the track, if its file is in latitude and longitude.
    track_centre: Option<Projection>,
}

/// The keys under which no platform need be over the origin.
const POSE_KEYS: [&str; 4] =
    ["platform.positions_km", "platform.file", "platform.count", "flight.steps"];

/// Gives the bytes of a file that a setting names.
type Read<'a> = &'a dyn Fn(&str) -> Result<Vec<u8>>;

/// A projection centred on `points`, if they have latitudes and longitudes.
fn centre_of(points: &Points) -> Option<Projection> {
    let positions = points.longitude_deg.as_ref()?.iter().zip(points.latitude_deg.as_ref()?);
    Some(Projection::about_mean(positions.map(|(&longitude, &latitude)| [longitude, latitude])))
}

impl Site {
    /// Reads and checks the files that `case` names, through `read`, and puts them on one plane.
    pub fn open(case: &Case, read: Read) -> Result<Self> {
        let settings = case.settings.clone();
        let mut log = files::Log::default();
        let (users, read): (_, Read) = (&settings.users, &|path| read_data_set(path, read));
        let part = Part::new("users.region_", &users.region_layer, users.region_rows.as_ref());
        let polygons = area::read_polygons(users.region.as_ref(), &part, read, &mut log.remarks)?;
        let part = Part::new("users.covered_", &users.covered_layer, users.covered_rows.as_ref());
        let covered = area::read_polygons(users.covered.as_ref(), &part, read, &mut log.remarks)?;
        let given = settings.platform.latitude_deg.zip(settings.platform.longitude_deg);
        let mut projection = given
            .map(|(latitude, longitude)| Projection::about(latitude, longitude))
            .or_else(|| polygons.as_deref().map(about_centroid));
        let people = users.file.as_ref().map(|file| {
            files::read_people(
                &settings,
                file,
                read,
                &mut projection,
                polygons.as_deref(),
                &mut log,
            )
        });
        let files::People { mut places, bad_cells, outlines, cell_size, square } =
            people.transpose()?.unwrap_or_default();
        let mut targets = files::read_targets(&settings, read, &mut log)?;
        let (layout, wiring) = files::read_layout(&settings, read, &mut log)?.unzip();
        let (mut fleet, altitudes_m) = files::read_fleet(case, read, &mut log)?.unzip();
        let mut track = files::read_track(&settings, read, &mut log)?;

        let files::Log { mut remarks, passed_over } = log;
        let track_centre = track.as_ref().and_then(|track| centre_of(&track.points));
        let over_places = projection.is_none();
        let mut located: Vec<&mut Points> =
            places.iter_mut().chain(&mut targets).chain(&mut fleet).collect();
        located.extend(track.as_mut().map(|track| &mut track.points));
        let projection = projection.or_else(|| located.iter().find_map(|points| centre_of(points)));
        if let Some(projection) = &projection {
            located.into_iter().for_each(|points| projection.complete(points));
            if given.is_none() {
                let Projection { latitude_deg, longitude_deg, .. } = projection;
                let subject = if case.values.keys().any(|key| POSE_KEYS.contains(key)) {
                    "x and y count from"
                } else {
                    "the platform is over"
                };
                remarks.note(format!("{subject} the centre of the inputs: latitude {latitude_deg:.5}, longitude {longitude_deg:.5}"));
            }
        }
        let region = polygons
            .zip(projection.as_ref())
            .map(|(polygons, about)| Region::project(&polygons, about));
        let covered = covered
            .zip(projection.as_ref())
            .map(|(polygons, about)| Region::project(&polygons, about));
        let area =
            area_per_element_m2(&settings.array, settings.link.wavelength_m(), layout.as_ref());
        let mut site = Self {
            region_file: settings.users.region.clone().unwrap_or_default(),
            settings,
            projection,
            region,
            covered,
            area_per_element_m2: area,
            remarks,
            passed_over,
            layout,
            wiring: wiring.flatten(),
            places: places.map(Arc::new),
            cell_size,
            square,
            pieces: Arc::default(),
            polygons: None,
            targets,
            fleet,
            altitudes_m: altitudes_m.flatten(),
            track: track.map(Arc::new),
            track_centre,
        };
        site.check_region()?;
        site.check_lattice(case)?;
        // A raster's cells are already those that are wanted.
        if let Some(bad_cells) = bad_cells {
            let far_places = site.far_places_warning(over_places);
            let rows = site.cut_polygons(outlines);
            site.filter_places(rows, bad_cells).map_err(|error| {
                let error =
                    area::with_far_places(error, far_places.as_deref().filter(|_| over_places));
                case.blame(&["users.radius_km", "users.region", "users.file"], error)
            })?;
            far_places.into_iter().for_each(|warning| site.remarks.warn(warning));
            site.warn_of_shared_positions();
        }
        if let Some(file) = &case.settings.users.covered {
            site.leave_out_covered(file).map_err(|error| case.blame(&["users.covered"], error))?;
        }
        site.check_homes(case)?;
        site.warn_of_places_off_the_grid(case);
        if let Some(beams) =
            site.beams_on_people().filter(|&beams| beams < site.settings.beams.count)
        {
            site.remarks.note(format!(
                "beams.count is more than the places, so each of those {beams} has a beam"
            ));
        }
        Ok(site)
    }

    /// This site's files on its plane, under settings that may ask for other counts, another seed or
    /// a built-in array.
    pub fn under(&self, settings: &Settings) -> Self {
        let mut site = Self { settings: settings.clone(), ..self.clone() };
        if settings.array.file.is_none() {
            (site.layout, site.wiring) = (None, None);
            site.area_per_element_m2 =
                area_per_element_m2(&settings.array, settings.link.wavelength_m(), None);
        }
        site
    }

    fn warn_of_shared_positions(&mut self) {
        let Some(places) =
            self.places.as_ref().filter(|_| self.settings.users.layout == UserLayout::File)
        else {
            return;
        };
        let mut first_at = HashMap::new();
        let first = |place: usize| {
            (*first_at.entry(places.xy(place).map(|x| (x + 0.0).to_bits())).or_insert(place), place)
        };
        let pairs: Vec<_> =
            (0..places.len()).map(first).filter(|(first, place)| first != place).collect();
        if !pairs.is_empty() {
            let name = |&(a, b): &(usize, usize)| match (places.label(a), places.label(b)) {
                (a, b) if a == b => format!("{a} (repeated)"),
                (a, b) => format!("{a} and {b}"),
            };
            let mut names: Vec<String> = pairs.iter().map(name).collect();
            names.dedup();
            self.remarks.warn(format!(
                "some users stand at the same position, so no beam can tell them apart: {}",
                some_of(names.iter().cloned(), names.len())
            ));
        }
    }

    fn warn_of_places_off_the_grid(&mut self, case: &Case) {
        let Some(places) =
            self.places.as_ref().filter(|_| case.values.contains_key("users.side_km"))
        else {
            return;
        };
        let side_km =
            places.x_m.iter().chain(&places.y_m).fold(0.0, |most, x| (x.abs() / 500.0).max(most));
        if side_km > self.settings.users.side_km {
            self.remarks.warn(format!(
                "some places lie outside the grid of beams; users.side_km = {:.0} covers all",
                side_km.ceil()
            ));
        }
    }

    /// The most beams that `beams.layout = "people"` gives, if that is set.
    fn beams_on_people(&self) -> Option<usize> {
        let (places, beams) = (self.places.as_ref()?, &self.settings.beams);
        let has_people =
            |&place: &usize| places.population.as_ref().is_none_or(|all| all[place] > 0.0);
        (beams.layout == BeamLayout::People && self.settings.users.layout == UserLayout::File)
            .then(|| (0..places.len()).filter(has_people).count().min(beams.count))
    }

    /// The places of `users.file`. If that is a raster, each is a square of its cells.
    #[doc(hidden)]
    pub fn listed_places(&self) -> Option<(&Points, Option<CellSize>)> {
        Some((self.places.as_deref()?, self.cell_size))
    }

    /// The number of polygons in `users.file`, with the least and the greatest longitude and latitude of their corners.
    #[doc(hidden)]
    pub fn polygons(&self) -> Option<(usize, [[f64; 2]; 2])> {
        self.polygons
    }

    /// Whether the places are pieces of polygons.
    #[doc(hidden)]
    pub fn has_polygons(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// Holds the places of `other` in place of its own, if they are equal. Returns whether they are.
    #[doc(hidden)]
    pub fn share_places_with(&mut self, other: &Self) -> bool {
        let are_equal = self.places == other.places;
        if are_equal {
            self.places.clone_from(&other.places);
        }
        are_equal
    }

    /// The rows of `flight.file`, on the plane.
    #[doc(hidden)]
    pub fn track(&self) -> Option<&Track> {
        self.track.as_deref()
    }

    /// The rows of `platform.file`, on the plane, and any altitudes of their own.
    #[doc(hidden)]
    pub fn listed_platforms(&self) -> Option<(&Points, Option<&[f64]>)> {
        Some((self.fleet.as_ref()?, self.altitudes_m.as_deref()))
    }

    /// How many elements, users and beams a drop has.
    pub fn sizes(&self) -> Sizes {
        let settings = &self.settings;
        let listed = self.places.as_deref().filter(|_| settings.users.layout == UserLayout::File);
        let users = listed.map_or(self.user_count(), Points::len);
        let targets = self.targets.as_ref().map(Points::len).or(self.targets_km().map(<[_]>::len));
        Sizes {
            elements: self
                .layout
                .as_ref()
                .map_or_else(|| settings.array.element_count(), Elements::len),
            users,
            beams: if settings.study.aims_at_users() {
                users
            } else {
                targets.or(self.beams_on_people()).unwrap_or(settings.beams.count)
            },
        }
    }

    fn targets_km(&self) -> Option<&[[f64; 2]]> {
        self.settings.beams.targets_km.as_deref()
    }

    /// The lattice of beams. Platforms that have their own altitudes see it from the mean of those.
    fn lattice(&self) -> Option<Lattice> {
        let altitude_km = self.track_altitude_km().unwrap_or(self.settings.platform.altitude_km);
        Lattice::of(&self.settings, altitude_km)
    }

    /// The lattice of beams and the number of its cells that users fill, under `users.cells`.
    fn filled_lattice(&self) -> Option<(Lattice, usize)> {
        self.lattice().zip(self.settings.users.cells)
    }

    /// Refuses a lattice that passes the horizon at the altitude which `platform.file` gives. The
    /// rules of the keys check it only at `platform.altitude_km`.
    fn check_lattice(&self, case: &Case) -> Result<()> {
        let Some((lattice, altitude_km)) = self.lattice().zip(self.track_altitude_km()) else {
            return Ok(());
        };
        let users_m = self.settings.users.cells.map_or(0.0, |cells| lattice.reach_m(cells));
        if lattice.farthest_beam_m().is_finite() && users_m.is_finite() {
            return Ok(());
        }
        let cause = format!(
            "the lattice reaches beyond the horizon from {altitude_km:.1} km, the mean altitude in platform.file"
        );
        let error =
            Error::input(cause).help("lower beams.lattice_sine, beams.count or users.cells");
        Err(case.blame(&["beams.lattice_sine"], error))
    }

    /// How far from the platform's ground point a user can stand.
    pub fn farthest_user_m(&self) -> f64 {
        if let Some((lattice, cells)) = self.filled_lattice() {
            return lattice.reach_m(cells);
        }
        let farthest = |most: f64, [x, y]: [f64; 2]| most.max(x.hypot(y));
        match (&self.places, &self.region) {
            (Some(places), _) => {
                (0..places.len()).map(|place| places.xy(place)).fold(0.0, farthest)
            }
            (_, Some(region)) => region.rings.iter().flatten().copied().fold(0.0, farthest),
            _ => {
                let corner_m = farthest(0.0, [self.settings.users.side_km * 500.0; 2]);
                self.settings.disc_radius_m().unwrap_or(corner_m)
            }
        }
    }

    /// The array: that of `array.file`, or the one that the keys of `[array]` describe.
    pub fn elements(&self) -> Elements {
        self.layout
            .clone()
            .unwrap_or_else(|| build_array(&self.settings.array, self.settings.link.wavelength_m()))
    }

    /// The chain of each element, if `array.file` wires them.
    #[doc(hidden)]
    pub fn wiring(&self) -> Option<Vec<u32>> {
        self.wiring.clone()
    }

    fn grid(&self, count: usize) -> Result<Points> {
        if let Some(radius_m) = self.settings.disc_radius_m() {
            return Ok(disc::grid(count, radius_m));
        }
        let Some(region) = &self.region else {
            return Ok(drops::square_grid(count.isqrt(), self.settings.users.side_km * 1e3));
        };
        Some(drops::grid_in_region(count, region, 40)).filter(|grid| !grid.is_empty()).ok_or_else(
            || {
                self.region_error("no point of the grid falls inside the region")
                    .help("ask for more points")
            },
        )
    }

    /// The users of one drop, which depend on no other drop. Under a flight they are those of drop 0.
    pub fn users(&self, drop: usize) -> Result<Points> {
        let (users, drop) = (&self.settings.users, if self.settings.flies() { 0 } else { drop });
        let rng = &mut stream(self.settings.seed, Purpose::Users, drop, [0; 2]);
        let mut points = match (&self.places, &self.region) {
            (Some(places), _) if users.layout == UserLayout::File => {
                return Ok(Points::clone(places));
            }
            (Some(places), _) => self.around_places(self.user_count(), places, rng),
            _ if self.settings.users_are_on_a_grid() => self.grid(users.count)?,
            (_, Some(region)) => Some(drops::uniform_in_region(users.count, region, rng))
                .filter(|points| points.len() == users.count)
                .ok_or_else(|| {
                    self.region_error("the region's rings enclose almost nothing")
                        .help("check that none repeats or crosses itself")
                })?,
            _ => match (self.filled_lattice(), self.settings.disc_radius_m()) {
                (Some((lattice, cells)), _) => lattice.users(users.count, cells, rng),
                (_, Some(radius_m)) => disc::uniform(users.count, radius_m, rng),
                _ => drops::uniform_in_square(users.count, users.side_km * 1e3, rng),
            },
        };
        if let Some(projection) = &self.projection {
            projection.complete(&mut points);
        }
        Ok(points)
    }

    /// The beams' targets, or `None` where each beam aims at its own user.
    pub fn beams(&self) -> Result<Option<Points>> {
        if self.settings.study.aims_at_users() {
            return Ok(None);
        }
        if let Some(lattice) = self.lattice() {
            return Ok(Some(lattice.beams()));
        }
        Ok(Some(match (&self.targets, self.targets_km()) {
            (Some(targets), _) => targets.clone(),
            (_, Some(targets)) => {
                let [x_m, y_m] =
                    [0, 1].map(|axis| targets.iter().map(|target| target[axis] * 1e3).collect());
                Points::at(x_m, y_m)
            }
            _ => match self.settings.beams.layout {
                BeamLayout::Grid => self.grid(self.settings.beams.count)?,
                BeamLayout::People => {
                    drops::collect(centres(&self.people()?, self.settings.beams.count).into_iter())
                }
            },
        }))
    }
}

#[cfg(test)]
mod tests {
    use haps_scenario::Pipeline;

    use super::*;

    /// Opens the site of these `KEY=VALUE` words. Any file is one platform at 600 km.
    fn open(words: &str) -> Result<Site> {
        let pairs: Vec<&str> = words.split(' ').collect();
        let case = Pipeline::from_text("test", "", &pairs)?.cases.remove(0);
        Site::open(&case, &|_| Ok(b"x_km,y_km,altitude_km\n0,0,600\n".to_vec()))
    }

    #[test]
    fn a_lattice_is_seen_from_the_altitude_in_a_fleets_file() {
        let fleet = "study=cells beams.count=7 platform.file=fleet.csv";
        let beams = open(&format!("{fleet} beams.lattice_sine=0.6")).unwrap().beams().unwrap();
        // A sine of 0.6 is a tangent of 0.75.
        assert!((beams.unwrap().x_m[1] - 450e3).abs() < 1e-6);
        // The horizon is at a sine of 0.997 from 20 km, and of 0.914 from 600 km.
        let error =
            open(&format!("{fleet} beams.lattice_sine=0.95 link.earth=sphere")).unwrap_err();
        assert!(error.cause().contains("beyond the horizon"), "{error}");
    }

    #[test]
    fn the_window_holds_targets_that_are_off_their_users() {
        let keys =
            "platform.latitude_deg=46 platform.longitude_deg=8 sinr.model=ricean users.side_km=1";
        let site = open(&format!("{keys} csi.position_error_m=1000")).unwrap();
        let north_deg = site.projection.as_ref().unwrap().to_map([0.0, 6500.0])[1];
        assert!(site.window(&[]).unwrap().latitudes_deg[1] >= north_deg);
    }

    #[test]
    fn the_window_holds_a_lattice_and_its_users() {
        let on_map = "study=cells platform.latitude_deg=46 platform.longitude_deg=8";
        for lattice in [
            "beams.lattice_sine=0.95 beams.count=7",
            "beams.lattice_sine=0.6 beams.count=1 users.cells=7",
        ] {
            let site = open(&format!("{on_map} {lattice}")).unwrap();
            let window = site.window(&[]).unwrap();
            for points in [site.users(0).unwrap(), site.beams().unwrap().unwrap()] {
                for point in 0..points.len() {
                    let [east, north] = site.projection.as_ref().unwrap().to_map(points.xy(point));
                    assert!((east - window.west_deg).rem_euclid(360.0) <= window.width_deg);
                    assert!((window.latitudes_deg[0]..=window.latitudes_deg[1]).contains(&north));
                }
            }
        }
    }
}
