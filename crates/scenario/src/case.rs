//! One case: what was given, completed by the defaults.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

use haps_source::{Error, Place, Result};
use serde_json::{Map, Value};

use crate::Rerun;
use crate::keys::key::When;
use crate::keys::own::own_name;
use crate::read::document::Entry;
use crate::settings::{ArrayKind, PatternKind, PerBeam, Preset, Solver};
use crate::{KEYS, Search, Settings, Stage};

/// Values by dotted key.
pub type Values = BTreeMap<&'static str, Value>;

/// One combination of settings.
#[derive(Clone, Debug)]
pub struct Case {
    /// Unique in its pipeline, and safe as the name of a folder.
    pub name: String,
    /// The name of its `[[case]]`, if it has one.
    pub variant: Option<String>,
    /// Its value of each swept key, in the order of [`Pipeline::swept`](crate::Pipeline::swept).
    pub swept: Vec<Value>,
    /// Every key that it uses, given or by default.
    pub values: Values,
    /// The values of all keys, typed.
    pub settings: Settings,
    /// Where each given key that it uses is written.
    pub(crate) places: BTreeMap<&'static str, Place>,
    /// For each given key that it does not use, a condition that failed.
    pub(crate) unmet: BTreeMap<&'static str, &'static When>,
    /// Its pipeline's `[optimize]`.
    pub(crate) search: Option<Arc<Search>>,
    /// The run that its pipeline repeats.
    pub(crate) rerun: Option<Arc<Rerun>>,
}

impl Case {
    /// Completes `entries`, of which a later one overrides an earlier one.
    pub(crate) fn resolve<'a>(entries: impl Iterator<Item = &'a Entry>) -> Result<Self> {
        let given: BTreeMap<_, _> = entries.map(|entry| (entry.key.name, entry)).collect();
        let mut values: Values = given.iter().map(|(&key, e)| (key, e.value.clone())).collect();
        let (mut places, mut unmet) = (BTreeMap::new(), BTreeMap::new());
        let variables = given.iter().filter(|entry| own_name(entry.0).is_some());
        places.extend(variables.map(|(&key, entry)| (key, entry.place.clone())));
        let mut nested = Map::new();
        for key in KEYS {
            let failed = key.when.iter().find(|when| !when.holds(&values));
            unmet.extend(
                failed.filter(|_| given.contains_key(key.name)).map(|when| (key.name, when)),
            );
            let used = failed.is_none();
            let entry = given.get(key.name).filter(|_| used);
            let value = entry.map(|e| e.value.clone()).or_else(|| key.default_value(&values));
            places.extend(entry.map(|entry| (key.name, entry.place.clone())));
            match value.clone().filter(|_| used) {
                Some(value) => drop(values.insert(key.name, value)),
                None => drop(values.remove(key.name)),
            }
            let value = value.unwrap_or_default();
            match key.name.split_once('.') {
                Some((section, field)) => {
                    nested.entry(section).or_insert(Value::Null)[field] = value
                }
                None => drop(nested.insert(key.name.to_owned(), value)),
            }
        }
        let settings = serde_json::from_value(nested.into()).map_err(|error| {
            Error::system(format!("the table of keys is inconsistent: {error}"))
        })?;
        let (name, swept) = (String::new(), Vec::new());
        let mut case = Self {
            name,
            variant: None,
            swept,
            values,
            settings,
            places,
            unmet,
            search: None,
            rerun: None,
        };
        case.fill_surface();
        if case.settings.array.kind != ArrayKind::File {
            case.fit_beams_to(case.settings.array.element_count());
        }
        Ok(case)
    }

    /// Gives a `cosine` element the gain 4πA / λ² of its share of the surface, unless it has one.
    fn fill_surface(&mut self) {
        let Settings { array, link, element, .. } = &self.settings;
        let fills = element.pattern == PatternKind::Cosine && !self.was_given("element.gain_dbi");
        if let Some(area_m2) = array.area_per_element_m2(link.wavelength_m()).filter(|_| fills) {
            let gain_dbi = 10.0 * (4.0 * PI * area_m2 / link.wavelength_m().powi(2)).log10();
            self.values.insert("element.gain_dbi", gain_dbi.into());
            self.settings.element.gain_dbi = gain_dbi;
        }
    }

    /// Lowers the preset's number of elements in a beam to all that an array of so many `elements` has.
    #[doc(hidden)]
    pub fn fit_beams_to(&mut self, elements: usize) {
        if self.settings.preset == Preset::Buildable {
            self.fit_any_beams_to(elements);
        }
    }

    /// Lowers the default number of elements in a beam, of any preset, to all that an array has.
    #[doc(hidden)]
    pub fn fit_any_beams_to(&mut self, elements: usize) {
        const PER_USER: &str = "selection.elements_per_user";
        if !self.was_given(PER_USER) && elements < self.settings.selection.most_elements() {
            self.values.insert(PER_USER, elements.into());
            self.settings.selection.elements_per_user = PerBeam::All(elements);
        }
    }

    /// Makes this the case of a fleet, if the caller's own table has several `platforms` and no key says so.
    #[doc(hidden)]
    pub fn fit_fleet_to(&mut self, platforms: usize) {
        if platforms > 1 && !self.settings.has_fleet() {
            self.settings.platform.count = Some(platforms);
            if self.settings.serves_most() && !self.was_given("beams.association") {
                self.settings.beams.association = crate::settings::Association::Strongest;
            }
        }
    }

    /// Gives the rain the latitude of a platform that is on the map, unless it has its own.
    pub fn place_at(&mut self, latitude_deg: f64) {
        const KEY: &str = "atmosphere.latitude_deg";
        if self.values.contains_key(KEY) && !self.was_given(KEY) {
            self.values.insert(KEY, latitude_deg.into());
            self.settings.atmosphere.latitude_deg = latitude_deg;
        }
    }

    /// Gives the gas the height of a platform that follows a track.
    pub fn fly_at(&mut self, altitude_km: f64) {
        self.settings.platform.altitude_km = altitude_km;
    }

    /// Whether the user wrote this key, as against taking its default.
    pub fn was_given(&self, key: &str) -> bool {
        self.places.contains_key(key)
    }

    /// The keys that were given for it, and that it does not use.
    #[doc(hidden)]
    pub fn missed_keys(&self) -> impl Iterator<Item = &'static str> + '_ {
        self.unmet.keys().copied()
    }

    /// Points `error` at the first of `keys` that the user wrote.
    pub fn blame(&self, keys: &[&str], error: Error) -> Error {
        match keys.iter().find_map(|key| self.places.get(key)) {
            Some(place) => error.at(place.clone()),
            None => error,
        }
    }

    /// This case, with the solver that finds the optimum directly.
    pub fn with_exact_solver(mut self) -> Self {
        self.values.insert("power.solver", "exact".into());
        self.settings.power.solver = Solver::Exact;
        self
    }

    /// The stages that this case runs, in order.
    pub fn stages(&self) -> impl Iterator<Item = Stage> + '_ {
        Stage::ALL.into_iter().filter(|stage| stage.runs_in(&self.settings))
    }
}
