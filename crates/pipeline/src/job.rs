//! A pipeline with its input files read and its requests checked.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use haps_geometry::{Region, Site, Sizes};
use haps_inputs::{Boundary, Curve, Mask, MeasuredPattern, PatternOptions};
use haps_scenario::settings::Keep;
use haps_scenario::{Case, KEYS, Library, Pipeline, Stage};
use haps_source::{Error, ErrorKind, Remarks, Result};
use haps_tables::Points;
use serde_json::Value;

use crate::memory::{self, Limit};
use crate::own::Supplied;
use crate::steps::{StepId, site_parameters};
use crate::view::restricted;

/// One case, ready to run.
#[derive(Clone)]
pub struct Prepared {
    pub case: Case,
    pub site: Arc<Site>,
    pub pattern: Option<Arc<MeasuredPattern>>,
    pub mask: Option<Curve>,
    /// Whether every table is written; otherwise the stages run fused.
    pub keeps_all: bool,
    /// The hash of each file that it reads, by key.
    pub(crate) hashes: BTreeMap<&'static str, String>,
    /// What `pfd.region` holds, on the site's plane.
    pub(crate) territory: Option<Arc<Region>>,
    /// What `plot.places` holds, on the same.
    pub(crate) landmarks: Option<Arc<Points>>,
    pub(crate) own: Supplied,
    /// From the settings, or from the caller's tables.
    pub(crate) sizes: Sizes,
    pub(crate) drops: usize,
}

/// A pipeline that is ready to run.
pub struct Job {
    pub pipeline: Pipeline,
    pub cases: Vec<Prepared>,
    /// What is known before any stage runs.
    pub remarks: Remarks,
    /// The hash of each input file, by path.
    pub(crate) inputs: BTreeMap<String, String>,
}

impl Job {
    /// `keep` overrides the pipeline's own.
    pub fn new(pipeline: Pipeline, keep: Option<Keep>) -> Result<Self> {
        Self::with_tables(pipeline, keep, &Supplied::default(), Some(memory::limit()))
    }

    /// The same, for a job that other machines will run, with memory of their own.
    pub fn for_cluster(pipeline: Pipeline, keep: Option<Keep>) -> Result<Self> {
        Self::with_tables(pipeline, keep, &Supplied::default(), None)
    }

    /// For [`run_alone`](crate::run_alone). Only geometry takes its sizes from the settings, and
    /// the later stages may be the user's own.
    pub fn for_stage(pipeline: Pipeline, stage: Stage) -> Result<Self> {
        let mut job = Self::unchecked(pipeline)?;
        for prepared in job.cases.iter().filter(|_| stage == Stage::Geometry) {
            prepared.check_memory(Some(memory::limit()))?;
            prepared.check_platforms()?;
            job.remarks.extend(&prepared.site.remarks);
        }
        if matches!(stage, Stage::Gain | Stage::Rate) {
            job.check_elements();
        }
        job.check_crowding();
        Ok(job)
    }

    pub(crate) fn with_tables(
        pipeline: Pipeline,
        keep: Option<Keep>,
        own: &Supplied,
        limit: Option<&Limit>,
    ) -> Result<Self> {
        let keep = keep.unwrap_or(pipeline.shared().keep);
        let mut job = Self::unchecked(pipeline)?;
        for (prepared, case) in job.cases.iter_mut().zip(&mut job.pipeline.cases) {
            prepared.supply(own.clone(), &mut job.remarks)?;
            prepared.warn_of_idle_keys(&mut job.remarks);
            prepared.choose_solver(&mut job.remarks);
            case.clone_from(&prepared.case);
            prepared.keeps_all = match keep {
                Keep::All => true,
                Keep::Auto => prepared.tables_are_small(),
                Keep::Results => false,
            };
            prepared.check(limit, &mut job.remarks)?;
        }
        job.check_elements();
        job.check_crowding();
        Ok(job)
    }

    fn unchecked(pipeline: Pipeline) -> Result<Self> {
        let mut files = Files::default();
        let mut cases = Vec::new();
        for case in &pipeline.cases {
            let prepared = files.prepare(pipeline.library, case);
            cases.push(prepared.map_err(|error| error.of_kind(ErrorKind::InputFile))?);
        }
        if pipeline.search().is_some() {
            files.remarks.note("[optimize] is not used: this runs its starting point, and `haps optimize` searches");
        }
        let inputs = files.contents.into_iter().map(|(path, file)| (path, file.hash)).collect();
        Ok(Self { pipeline, cases, remarks: files.remarks, inputs })
    }

    /// Each distinct element is checked once, since that integrates its pattern.
    fn check_elements(&mut self) {
        let mut seen = HashSet::new();
        for prepared in &self.cases {
            let measured = prepared.pattern.as_ref().map(Arc::as_ptr);
            if seen.insert((format!("{:?}", prepared.case.settings.element), measured)) {
                prepared.check_element(&mut self.remarks);
            }
        }
    }

    fn check_crowding(&mut self) {
        let mut areas = self.cases.iter().filter_map(Prepared::element_areas_m2);
        if let Some((needed, held)) = areas.find(|(needed, held)| *needed > held * (1.0 + 1e-9)) {
            let fault = format!(
                "the elements do not fit: one of this gain needs {needed:.3} m², and has {held:.3} m²"
            );
            if self.pipeline.shared().as_published {
                self.remarks.note(fault);
            } else {
                self.remarks.warn(format!("{fault}. Such an array radiates more than it is fed, so its rates cannot be had; element.pattern = \"cosine\" fits, and study = \"pattern\" measures the excess"));
            }
        }
    }

    /// A warning if a seed was given and no table depends on it.
    pub fn idle_seed(&self) -> Option<&'static str> {
        let given = self.cases.iter().any(|prepared| prepared.case.was_given("seed"));
        (given && !self.cases.iter().any(Prepared::is_random))
            .then_some("the seed changes nothing here, since nothing is drawn at random")
    }
}

impl Prepared {
    /// Takes tables from the caller, in place of those that their steps would make.
    pub(crate) fn supply(&mut self, own: Supplied, remarks: &mut Remarks) -> Result<()> {
        let settings = &self.case.settings;
        own.check(settings, remarks)
            .and_then(|()| own.measure(settings, &mut self.sizes, &mut self.drops))
            .map_err(|error| error.of_kind(ErrorKind::Table))?;
        self.own = own;
        self.compare_own_tables(remarks);
        Ok(())
    }

    /// Whether any step that runs sees the seed.
    pub(crate) fn is_random(&self) -> bool {
        let settings = &self.case.settings;
        let mut computed = self.steps().filter(|&step| !self.own.has(step));
        computed.any(|step| (step.parameters)(settings).contains(&"seed"))
    }
}

struct File {
    bytes: Vec<u8>,
    hash: String,
}

/// Input files, each read once however many cases name it, and so the same for all of them.
#[derive(Default)]
struct Files {
    contents: BTreeMap<String, File>,
    /// Both by the settings that they were made under.
    opened_sites: HashMap<String, Site>,
    sites: HashMap<String, Arc<Site>>,
    territories: HashMap<String, Arc<Region>>,
    landmarks: HashMap<String, Arc<Points>>,
    patterns: HashMap<String, Arc<MeasuredPattern>>,
    remarks: Remarks,
}

impl Files {
    fn prepare(&mut self, library: Library, case: &Case) -> Result<Prepared> {
        let hashes = self.read_all(library, case)?;
        let (settings, site) = (&case.settings, self.site(case)?);
        let pattern =
            settings.element.file.as_ref().map(|path| self.pattern(path, case)).transpose()?;
        let mask = settings.pfd.mask.as_ref().map(|path| self.mask(path));
        let territory = settings.pfd.region.as_ref().map(|path| self.territory(path, case, &site));
        let landmarks = settings.plot.places.as_ref().map(|path| self.landmarks(path, case, &site));
        let mut own_case = case.clone();
        if let Some(projection) = &site.projection {
            own_case.place_at(projection.latitude_deg);
        }
        site.track_altitude_km().into_iter().for_each(|altitude_km| own_case.fly_at(altitude_km));
        Ok(Prepared {
            case: own_case,
            territory: territory.transpose()?,
            landmarks: landmarks.transpose()?,
            sizes: site.sizes(),
            drops: settings.users.drops,
            site,
            pattern,
            mask: mask.transpose()?,
            keeps_all: true,
            hashes,
            own: Supplied::default(),
        })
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
            if !self.contents.contains_key(path) {
                let bytes = library.read(path).map_err(|error| case.blame(&[key.name], error))?;
                let hash = format!("blake3:{}", blake3::hash(&bytes));
                self.contents.insert(path.to_owned(), File { bytes, hash });
            }
            hashes.insert(key.name, self.contents[path].hash.clone());
        }
        Ok(hashes)
    }

    /// The files are read under no more settings than the steps that use them declare.
    fn site(&mut self, case: &Case) -> Result<Arc<Site>> {
        let settings = &case.settings;
        let showing = |parameters: &[&str]| restricted(settings, parameters, &BTreeMap::new());
        let mut parameters = [&site_parameters(settings)[..], &["array.file"]].concat();
        let for_reading = showing(&parameters);
        let geometry =
            StepId::all().filter(|step| step.stage == Stage::Geometry && step.runs_in(settings));
        parameters.extend(geometry.flat_map(|step| (step.parameters)(settings)));
        let whole = showing(&parameters);

        let uses = (case.values.contains_key("users.side_km"), settings.has_poses());
        let [read_as, used_as] = [&for_reading, &whole].map(|view| format!("{uses:?}{view:?}"));
        if !self.opened_sites.contains_key(&read_as) {
            let mut case = case.clone();
            case.settings = for_reading;
            let site = Site::open(&case, &|path| Ok(self.contents[path].bytes.clone()))?;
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
        let read_as = format!("{path}{:?}", [projection.latitude_deg, projection.longitude_deg]);
        if !self.territories.contains_key(&read_as) {
            let Boundary { polygons, mut notes } =
                Boundary::read(path, &self.contents[path].bytes)?;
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
        let read_as =
            format!("{:?}", site.projection.as_ref().map(|at| [at.latitude_deg, at.longitude_deg]));
        if !self.landmarks.contains_key(&read_as) {
            let read = site.landmarks(path, &self.contents[path].bytes, &mut self.remarks);
            self.landmarks.insert(
                read_as.clone(),
                Arc::new(read.map_err(|error| case.blame(&["plot.places"], error))?),
            );
        }
        Ok(self.landmarks[&read_as].clone())
    }

    fn mask(&mut self, path: &String) -> Result<Curve> {
        let Mask { curve, columns } = Mask::read(path, &self.contents[path].bytes)?;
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
