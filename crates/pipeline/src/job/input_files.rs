//! Reading the files that a pipeline names, and making each case ready with them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use haps_geometry::{Region, Site};
use haps_inputs::{
    Boundary, Curve, Mask, MeasuredPattern, Part, PatternOptions, Receivers, read_data_set,
};
use haps_scenario::{Case, KEYS, Library, Stage};
use haps_source::{Error, Remarks, Result, memory};
use haps_tables::Points;
use serde_json::Value;

use crate::Prepared;
use crate::declare::receivers::Protected;
use crate::estimate::extents::Extents;
use crate::job::holdings::Holdings;
use crate::job::snapshot::{File, FileSnapshot, hash_of};
use crate::job::terrain::{Terrain, terrain_options};
use crate::job::view::restricted;
use crate::steps::{StepId, site_parameters};
use crate::supplied::own::Supplied;

/// The memory for a place or a receiver that has been read, with a short name.
const PLACE_BYTES: usize = 80;

/// Input files, each read once however many cases name it, and so the same for all of them.
#[derive(Default)]
pub(crate) struct InputFiles {
    snapshot: FileSnapshot,
    contents: BTreeMap<String, Arc<File>>,
    /// The sites as read from their files, and then with the geometry stage's keys. Each map's key is
    /// the settings that its sites were made under.
    opened_sites: HashMap<String, Site>,
    sites: HashMap<String, Arc<Site>>,
    territories: HashMap<String, Arc<Region>>,
    landmarks: HashMap<String, Arc<Points>>,
    /// The receivers, and the limit of each that has its own.
    victims: HashMap<String, (Arc<Receivers>, Vec<Option<f64>>)>,
    patterns: HashMap<String, Arc<MeasuredPattern>>,
    holdings: Holdings,
    remarks: Remarks,
}

impl InputFiles {
    pub fn from(snapshot: &FileSnapshot) -> Self {
        Self { snapshot: snapshot.clone(), ..Self::default() }
    }

    /// The hash of each file by its path, and what was worth saying of them.
    pub fn finish(self) -> (BTreeMap<String, String>, Remarks) {
        (
            self.contents.into_iter().map(|(path, file)| (path, file.hash.clone())).collect(),
            self.remarks,
        )
    }

    pub fn prepare(&mut self, library: Library, case: &Case) -> Result<Prepared> {
        let hashes = self.read_all(library, case)?;
        let (settings, site) = (&case.settings, self.site(case)?);
        let pattern =
            settings.element.file.as_ref().map(|path| self.pattern(path, case)).transpose()?;
        let mask = settings.pfd.mask.as_ref().map(|path| self.mask(path));
        let territory = settings.pfd.region.as_ref().map(|path| self.territory(path, case, &site));
        let landmarks = settings.plot.places.as_ref().map(|path| self.landmarks(path, case, &site));
        let victims = settings.victims.file.as_ref().map(|path| self.victims(path, case, &site));
        let mut own_case = case.clone();
        own_case.fit_beams_to(site.sizes().elements);
        if let Some(projection) = &site.projection {
            own_case.place_at(projection.latitude_deg);
        }
        site.track_altitude_km().into_iter().for_each(|altitude_km| own_case.fly_at(altitude_km));
        let mut prepared = Prepared {
            terrain: None,
            case: own_case,
            territory: territory.transpose()?,
            landmarks: landmarks.transpose()?,
            victims: victims.transpose()?,
            sizes: site.sizes(),
            drops: settings.users.drops,
            site,
            pattern,
            mask: mask.transpose()?,
            keeps_all: true,
            keeps_file: BTreeMap::new(),
            hashes,
            extents: Extents::default(),
            holdings: self.holdings.clone(),
            own_platforms: None,
            own: Supplied::default(),
        };
        if let Some(paths) = &settings.terrain.file {
            let terrain = Terrain::new(
                self.snapshot.clone(),
                library,
                paths.all(),
                terrain_options(settings),
            );
            self.contents.extend(
                prepared
                    .lay_terrain(terrain, &[])
                    .map_err(|error| case.blame(&["terrain.file"], error))?,
            );
        }
        prepared.measure_extents();
        Ok(prepared)
    }

    /// Returns the hash of each file that `case` names, by key.
    fn read_all(
        &mut self,
        library: Library,
        case: &Case,
    ) -> Result<BTreeMap<&'static str, String>> {
        let mut hashes = BTreeMap::new();
        for key in KEYS.iter().filter(|key| key.is_file()) {
            let Some(path) = case.values.get(key.name).and_then(Value::as_str) else { continue };
            let read = || self.snapshot.read_with_sidecars(library, path);
            let files = self.holdings.beside(read);
            let files = files.map_err(|error| case.blame(&[key.name], error))?;
            let hash = files[1..]
                .iter()
                .fold(files[0].1.hash.clone(), |hash, file| hash_of(&(hash + &file.1.hash)));
            files
                .iter()
                .for_each(|(path, file)| self.holdings.count(key.name, path, file.bytes.len()));
            self.contents.extend(files);
            hashes.insert(key.name, hash);
        }
        Ok(hashes)
    }

    fn bytes(&self, path: &str) -> Result<Vec<u8>> {
        let file =
            self.contents.get(path).ok_or_else(|| Error::input(format!("there is no {path}")));
        file.map(|file| file.bytes.clone())
    }

    /// The bytes that a reader of places or regions takes for the file at `path`.
    fn data_set(&self, path: &str) -> Result<Vec<u8>> {
        read_data_set(path, &|path| self.bytes(path))
    }

    /// The files are read under no more settings than the steps that use them declare.
    fn site(&mut self, case: &Case) -> Result<Arc<Site>> {
        let settings = &case.settings;
        let showing = |parameters: &[&str]| restricted(settings, parameters, &BTreeMap::new());
        let mut parameters =
            [&site_parameters(settings)[..], &["array.file", "array.unit"]].concat();
        parameters.extend(settings.array.file.as_ref().map(|_| "array.wiring"));
        if settings.array.file.is_some() && settings.array.is_spaced_in_wavelengths() {
            parameters.push("link.carrier_ghz");
        }
        let for_reading = showing(&parameters);
        let geometry =
            StepId::all().filter(|step| step.stage == Stage::Geometry && step.runs_in(settings));
        parameters.extend(geometry.flat_map(|step| (step.parameters)(settings)));
        let whole = showing(&parameters);

        let uses = (
            case.values.contains_key("users.side_km"),
            case.was_given("users.spread_km"),
            settings.has_poses(),
        );
        let [read_as, used_as] = [&for_reading, &whole].map(|view| format!("{uses:?}{view:?}"));
        if !self.opened_sites.contains_key(&read_as) {
            let mut case = case.clone();
            case.settings = for_reading;
            // The readers count the bytes of their own files.
            let files: usize = self.contents.values().map(|file| file.bytes.len()).sum();
            let held_bytes = self.holdings.bytes().saturating_sub(files);
            let mut site =
                memory::beside(held_bytes, || Site::open(&case, &|path| self.bytes(path)))?;
            if !self.opened_sites.values().any(|other| site.share_places_with(other)) {
                let places = site.listed_places().map_or(0, |listed| listed.0.len());
                self.holdings.count("users.file", &read_as, PLACE_BYTES * places);
            }
            self.opened_sites.insert(read_as.clone(), site);
        }
        let opened = &self.opened_sites[&read_as];
        Ok(self.sites.entry(used_as).or_insert_with(|| Arc::new(opened.under(&whole))).clone())
    }

    fn territory(&mut self, path: &str, case: &Case, site: &Site) -> Result<Arc<Region>> {
        let Some(projection) = &site.projection else {
            let error = Error::input("pfd.region is on the map, and this study is on a bare plane")
                .help("set platform.latitude_deg and platform.longitude_deg");
            return Err(case.blame(&["pfd.region"], error));
        };
        let pfd = &case.settings.pfd;
        let part = Part::new("pfd.region_", &pfd.region_layer, pfd.region_rows.as_ref());
        let read_as =
            format!("{path}{part:?}{:?}", [projection.latitude_deg, projection.longitude_deg]);
        if !self.territories.contains_key(&read_as) {
            let (Boundary { polygons, mut notes }, warnings) =
                Boundary::read_part(path, &self.data_set(path)?, &part)?;
            warnings.iter().for_each(|warning| self.remarks.warn(format!("{path}: {warning}")));
            let region = Region::project(&polygons, projection);
            if region.area_m2 < 1.0 {
                let error = Error::input(format!("{path} has no area")).help("give polygons");
                return Err(case.blame(&["pfd.region"], error));
            }
            notes.insert(0, format!("a protected territory of {:.0} km²", region.area_m2 / 1e6));
            self.remarks.note(format!("{path}: {}", notes.join("; ")));
            self.territories.insert(read_as.clone(), Arc::new(region));
        }
        Ok(self.territories[&read_as].clone())
    }

    fn landmarks(&mut self, path: &str, case: &Case, site: &Site) -> Result<Arc<Points>> {
        let read_as = format!(
            "{path}{:?}",
            site.projection.as_ref().map(|at| [at.latitude_deg, at.longitude_deg])
        );
        if !self.landmarks.contains_key(&read_as) {
            let read = site.landmarks_in(
                path,
                &self.data_set(path)?,
                &case.settings.plot.places_layer,
                &mut self.remarks,
            );
            self.landmarks.insert(
                read_as.clone(),
                Arc::new(read.map_err(|error| case.blame(&["plot.places"], error))?),
            );
        }
        Ok(self.landmarks[&read_as].clone())
    }

    fn victims(&mut self, path: &str, case: &Case, site: &Site) -> Result<Protected> {
        let origin = site.projection.as_ref().map(|at| [at.latitude_deg, at.longitude_deg]);
        // The other keys of the section play no part in reading.
        let mut keys = case.settings.victims.clone();
        (keys.gain_dbi, keys.noise_figure_db, keys.limit_db, keys.enforce) = (0.0, 0.0, 0.0, false);
        let read_as = format!("{keys:?}{origin:?}");
        if !self.victims.contains_key(&read_as) {
            let read = site.victims(&case.settings, path, &self.data_set(path)?, &mut self.remarks);
            let (receivers, limits_db) =
                read.map_err(|error| case.blame(&["victims.file"], error))?;
            self.holdings.count("victims.file", &read_as, PLACE_BYTES * receivers.points.len());
            self.victims.insert(read_as.clone(), (Arc::new(receivers), limits_db));
        }
        let (receivers, limits_db) = &self.victims[&read_as];
        for (key, own) in [
            ("victims.gain_dbi", &receivers.gain_dbi),
            ("victims.noise_figure_db", &receivers.noise_figure_db),
            ("victims.limit_db", limits_db),
        ] {
            if case.was_given(key) && own.iter().all(Option::is_some) {
                self.remarks.warn(format!(
                    "{path} gives every receiver its own value, so {key} is not used"
                ));
            }
        }
        Ok(Protected::new(receivers.clone(), limits_db, &case.settings))
    }

    fn mask(&mut self, path: &String) -> Result<Curve> {
        let (Mask { curve, columns }, findings) =
            Mask::read_checked(path, &self.contents[path].bytes)?;
        findings
            .warnings
            .iter()
            .for_each(|warning| self.remarks.warn(format!("{path}: {warning}")));
        self.remarks.note(format!("{path}: {columns}"));
        Ok(curve)
    }

    /// Every step that uses the pattern declares both of the keys that it is read under.
    fn pattern(&mut self, path: &str, case: &Case) -> Result<Arc<MeasuredPattern>> {
        let options = PatternOptions {
            carrier_ghz: Some(case.settings.link.carrier_ghz),
            gain_dbi: case.values.get("element.gain_dbi").and_then(Value::as_f64),
        };
        let read_as = format!("{path}{options:?}");
        if !self.patterns.contains_key(&read_as) {
            let pattern = MeasuredPattern::read_with(path, &self.contents[path].bytes, options)?;
            self.patterns.insert(read_as.clone(), Arc::new(pattern));
        }
        Ok(self.patterns[&read_as].clone())
    }
}
