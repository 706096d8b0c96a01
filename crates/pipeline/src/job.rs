//! A pipeline with its input files read and its requests checked.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use haps_gain::{Ground, Pattern};
use haps_geometry::Site;
use haps_inputs::{Curve, MeasuredPattern, read_mask};
use haps_scenario::settings::{Earth, Keep, PowerMethod, SinrModel, Solver, Study};
use haps_scenario::{Case, KEYS, Pipeline, Stage};
use haps_source::{Error, Remarks, Result};
use haps_tables::Record;
use serde_json::{Value, json};

use crate::resources;

/// The error in elevation from which a flat Earth is worth a warning.
const FLAT_EARTH_ERROR_DEG: f64 = 0.5;
/// The times for one `lp` problem at which it is warned of, and refused unless it was asked for.
const SLOW_LP_SECONDS: f64 = 15.0;
const HOPELESS_LP_SECONDS: f64 = 200.0;

/// One case, ready to run.
pub struct Prepared {
    pub case: Case,
    pub site: Arc<Site>,
    pub pattern: Option<Arc<MeasuredPattern>>,
    pub mask: Option<Curve>,
    /// Whether every table is written; otherwise the stages run fused.
    pub keeps_all: bool,
    /// The hash of each file that it reads, by key.
    hashes: BTreeMap<&'static str, String>,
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

/// Input files, each read once however many cases name it, and so the same for all of them.
#[derive(Default)]
struct Inputs {
    files: BTreeMap<String, (Vec<u8>, String)>,
    sites: HashMap<String, Arc<Site>>,
    patterns: HashMap<String, Arc<MeasuredPattern>>,
}

impl Job {
    /// `keep` overrides the pipeline's own.
    pub fn new(pipeline: Pipeline, keep: Option<Keep>) -> Result<Self> {
        Self::checked(pipeline, keep, &Prepared::check)
    }

    /// For [`run_alone`](crate::run_alone). Only geometry takes its sizes from the settings, and
    /// the later stages may be the user's own.
    pub fn for_stage(pipeline: Pipeline, stage: Stage) -> Result<Self> {
        Self::checked(pipeline, Some(Keep::All), &|prepared, remarks| match stage {
            Stage::Geometry => prepared.check_site(remarks),
            _ => Ok(()),
        })
    }

    fn checked(
        pipeline: Pipeline,
        keep: Option<Keep>,
        check: &dyn Fn(&Prepared, &mut Remarks) -> Result<()>,
    ) -> Result<Self> {
        let keep = keep.unwrap_or(pipeline.shared().keep);
        let (mut inputs, mut remarks, mut cases) =
            (Inputs::default(), Remarks::default(), Vec::new());
        for case in &pipeline.cases {
            let prepared = inputs.prepare(&pipeline, case, keep)?;
            check(&prepared, &mut remarks)?;
            cases.push(prepared);
        }
        let crowded = cases
            .iter()
            .filter_map(Prepared::element_areas_m2)
            .find(|(needed, held)| needed > held);
        if let Some((needed, held)) = crowded {
            remarks.note(format!("the elements do not fit: one of this gain needs {needed:.3} m², and has {held:.3} m²"));
        }
        let inputs = inputs.files.into_iter().map(|(path, (_, hash))| (path, hash)).collect();
        Ok(Self { pipeline, cases, remarks, inputs })
    }

    /// A warning if a seed was given and no table depends on it.
    pub fn idle_seed(&self) -> Option<&'static str> {
        let cases = || self.pipeline.cases.iter();
        (cases().any(|case| case.was_given("seed")) && !cases().any(Case::is_random))
            .then_some("the seed changes nothing here, since nothing is drawn at random")
    }
}

impl Inputs {
    fn prepare(&mut self, pipeline: &Pipeline, case: &Case, keep: Keep) -> Result<Prepared> {
        let mut hashes = BTreeMap::new();
        for key in KEYS.iter().filter(|key| key.is_file()) {
            let Some(path) = case.values.get(key.name).and_then(Value::as_str) else { continue };
            if !self.files.contains_key(path) {
                let bytes =
                    pipeline.library.read(path).map_err(|error| case.blame(&[key.name], error))?;
                let hash = format!("blake3:{}", blake3::hash(&bytes));
                self.files.insert(path.to_owned(), (bytes, hash));
            }
            hashes.insert(key.name, self.files[path].1.clone());
        }
        let (settings, files) = (&case.settings, &self.files);
        let geometry = json!(case.values_for(Stage::Geometry)).to_string();
        if !self.sites.contains_key(&geometry) {
            self.sites.insert(
                geometry.clone(),
                Arc::new(Site::open(case, &|path| Ok(files[path].0.clone()))?),
            );
        }
        if let Some(path) =
            settings.element.file.as_ref().filter(|path| !self.patterns.contains_key(*path))
        {
            self.patterns
                .insert(path.clone(), Arc::new(MeasuredPattern::read(path, &files[path].0)?));
        }
        let site = self.sites[&geometry].clone();
        Ok(Prepared {
            keeps_all: keep == Keep::All
                || (keep == Keep::Auto && resources::tables_are_small(settings, site.sizes())),
            case: case.clone(),
            site,
            pattern: settings.element.file.as_ref().map(|path| self.patterns[path].clone()),
            mask: settings
                .pfd
                .mask
                .as_ref()
                .map(|path| read_mask(path, &files[path].0))
                .transpose()?,
            hashes,
        })
    }
}

impl Prepared {
    /// The settings that the tables of `stage` depend on, with a file's hash in place of its path.
    pub fn settings_for(&self, stage: Stage) -> Record {
        let entry = |(key, value): (&str, Value)| {
            (key.to_owned(), self.hashes.get(key).map_or(value, |hash| hash[..].into()))
        };
        self.case.values_for(stage).into_iter().map(entry).collect()
    }

    /// The aperture G λ² / 4π that one element needs, and the surface that it has.
    pub(crate) fn element_areas_m2(&self) -> Option<(f64, f64)> {
        let settings = &self.case.settings;
        let peak_gain = Pattern::new(&settings.element, self.pattern.as_deref()).ok()?.peak_gain();
        Some((
            peak_gain * settings.link.wavelength_m().powi(2) / (4.0 * std::f64::consts::PI),
            self.site.area_per_element_m2?,
        ))
    }

    fn check_site(&self, remarks: &mut Remarks) -> Result<()> {
        resources::check_memory(self)?;
        remarks.extend(&self.site.remarks);
        Ok(())
    }

    fn check(&self, remarks: &mut Remarks) -> Result<()> {
        let (case, settings, sizes) = (&self.case, &self.case.settings, self.site.sizes());
        let counted = settings.users.region.is_none().then_some(sizes.beams);
        let count_keys = [
            "selection.elements_per_user",
            "array.elements",
            "array.rows",
            "array.columns",
            "array.file",
        ];
        haps_selection::check_counts(settings, sizes.elements, counted)
            .map_err(|error| case.blame(&count_keys, error))?;
        self.check_site(remarks)?;
        let together = resources::beams_together(settings, sizes);
        if let (Some(_), [each]) = (counted, settings.selection.elements_per_user.values()) {
            haps_selection::check_limit(settings, sizes.elements, together, together * each)
                .map_err(|error| case.blame(&["selection.max_users_per_element"], error))?;
        }

        if let (Some(pattern), Some(path)) = (&self.pattern, &settings.element.file) {
            let [across, along] = pattern.beamwidths_deg();
            remarks.note(format!(
                "{path}: {} pattern of {:.2} dBi, {across:.1}° by {along:.1}°",
                pattern.format, pattern.peak_gain_dbi
            ));
        }
        if settings.study == Study::MultiUser && settings.sinr.model == SinrModel::ClosedForm {
            remarks.note("closed-form, the paper's formula, ignores coherent interference; --set sinr.model=ricean includes it");
        }
        let farthest_m = self.site.farthest_user_m();
        let elevation_deg =
            |earth| Ground { earth, ..Ground::new(settings) }.sight([farthest_m, 0.0]).1;
        if !case.was_given("link.earth")
            && elevation_deg(Earth::Flat) - elevation_deg(Earth::Sphere) > FLAT_EARTH_ERROR_DEG
        {
            remarks.warn(format!(
                "users stand up to {:.0} km away, where a flat Earth gives an elevation of {:.1}° and the true one is {:.1}°; set link.earth = \"sphere\"",
                farthest_m / 1e3,
                elevation_deg(Earth::Flat),
                elevation_deg(Earth::Sphere)
            ));
        }
        self.check_solver(together, remarks)
    }

    fn check_solver(&self, together: usize, remarks: &mut Remarks) -> Result<()> {
        let power = &self.case.settings.power;
        let seconds = haps_power::lp_seconds(together);
        let by_lp = matches!(power.method, PowerMethod::MaxMin | PowerMethod::MaxMinDemand)
            && power.solver != Solver::Exact;
        if !by_lp || seconds < SLOW_LP_SECONDS {
            return Ok(());
        }
        let cause = format!(
            "linear programmes (lp) for {together} beams at once take very long: about {seconds:.0} s a drop, or more"
        );
        let cure = "--set power.solver=exact finds the same optimum far sooner";
        if seconds > HOPELESS_LP_SECONDS && !self.case.was_given("power.solver") {
            let error = Error::input(cause)
                .help(format!("{cure}; users.radius_km or schedule.rf_chains leaves fewer beams; --set power.solver=lp waits all the same"));
            return Err(self.case.blame(&resources::SIZE_KEYS, error));
        }
        remarks.warn(format!("{cause}; {cure}"));
        Ok(())
    }
}
