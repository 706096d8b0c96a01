//! What can be refused, or is worth saying, before a case runs.

use std::f64::consts::PI;

use haps_gain::Pattern;
use haps_inputs::excess_power;
use haps_scenario::settings::{
    FleetPrecoding, PatternKind, SelectionMethod, SinrModel, Solver, Study, Wiring,
};
use haps_source::memory::Limit;
use haps_source::{Error, Remarks, Result, count};
use haps_tables::{CHAINS, COUPLING, ELEMENTS, PLATFORMS, POWER, PRECODER, Platforms, SELECTION};

use crate::estimate::resources::time_in_words;
use crate::steps::{check_altitude, check_poses, own_channel_obstacle, solver_seconds};
use crate::{CLOSED_FORM_NOTE, Prepared};

/// The time on one core from which a case's linear programmes count as slow.
const SLOW_LP_SECONDS: f64 = 5.0;
/// The subarrays of more elements are checked only once the case is known to fit in memory.
const MOST_WIRED_EARLY: usize = 100_000;
/// The most steps of a flight at which the users' distances are checked.
const CHECKED_STEPS: usize = 36;

impl Prepared {
    /// The greatest gain of one element.
    pub(crate) fn element_gain(&self) -> Option<f64> {
        Some(Pattern::new(&self.case.settings.element, self.pattern.as_deref()).ok()?.peak_gain())
    }

    /// The aperture G λ² / 4π that one element needs, and the surface that it has.
    pub(crate) fn element_areas_m2(&self) -> Option<(f64, f64)> {
        let needed =
            self.element_gain()? * self.case.settings.link.wavelength_m().powi(2) / (4.0 * PI);
        Some((needed, self.site.area_per_element_m2?))
    }

    /// `limit` is the memory that the case must fit in, if that is known.
    pub(crate) fn check(&self, limit: Option<&Limit>, remarks: &mut Remarks) -> Result<()> {
        let settings = &self.case.settings;
        self.check_wiring(remarks)?;
        let is_own = [SELECTION, CHAINS].iter().any(|file| self.own.tables.contains_key(file));
        if !is_own && self.own.beamformer.is_none() {
            self.check_selection()?;
            if settings.selection.method == SelectionMethod::Digital
                && self.case.was_given("selection.elements_per_user")
            {
                remarks.warn(
                    "digital beams use every element, whatever selection.elements_per_user says",
                );
            }
        }
        self.check_uplink()?;
        if let Some((cause, key)) =
            self.own.channel.as_ref().and_then(|_| own_channel_obstacle(settings))
        {
            let cure = match key {
                "sinr.model" => "set sinr.model to ricean".to_owned(),
                "study" => "set study to multi-user".to_owned(),
                _ => format!("remove {key}; csi.error blurs any channel"),
            };
            let error = Error::input(format!("your own channel cannot be used: {cause}"));
            return Err(self.case.blame(&[key], error.help(cure)));
        }
        self.check_memory(limit)?;
        // A region's grid has as many points as fit, which is known only once it is laid.
        if settings.power.demand_mbps.is_some() && settings.users.region.is_none() {
            haps_power::check_demands(settings, self.sizes.beams)
                .map_err(|error| self.case.blame(&["power.demand_mbps"], error))?;
        }
        remarks.extend(&self.site.remarks);
        if settings.study == Study::MultiUser && settings.sinr.model == SinrModel::ClosedForm {
            remarks.note(CLOSED_FORM_NOTE);
        }
        if self.drops > 1 && !settings.flies() && self.own.is_empty() && !self.is_random() {
            remarks
                .warn("nothing is drawn at random here, so every one of users.drops is the same");
        }
        self.check_terrain(remarks)?;
        let farthest_m = self.check_platforms()?;
        self.check_ranges(farthest_m, remarks);
        self.warn_of_pitfalls(remarks);
        Ok(())
    }

    /// Refuses subarrays that the array cannot have, and warns of keys that the wiring or the direction leaves idle.
    fn check_wiring(&self, remarks: &mut Remarks) -> Result<()> {
        let (case, settings) = (&self.case, &self.case.settings);
        if settings.is_uplink() && settings.precoding.fleet == FleetPrecoding::Coordinated {
            remarks.note("precoding.fleet concerns the downlink; in the uplink, a max-min combiner always counts every platform's terminals");
        }
        if settings.array.wiring != Wiring::Subarrays {
            return Ok(());
        }
        for key in ["selection.elements_per_user", "selection.max_users_per_element"] {
            if case.was_given(key) {
                remarks.warn(format!(
                    "a subarray has the elements that are wired to it, whatever {key} says"
                ));
            }
        }
        if self.site.wiring().is_some() && case.was_given("array.chains_per_patch") {
            remarks.warn("the column `chain` of array.file wires the elements, whatever array.chains_per_patch says");
        }
        if !self.own.tables.contains_key(ELEMENTS) && self.sizes.elements <= MOST_WIRED_EARLY {
            haps_geometry::subarrays(settings, &self.site.elements(), self.site.wiring())
                .map_err(|error| case.blame(&["schedule.rf_chains"], error))?;
        }
        Ok(())
    }

    /// Refuses beams or powers of the caller's own beside `service.uplink_mbps`: those are for one direction.
    fn check_uplink(&self) -> Result<()> {
        let is_own =
            |file: &&str| self.own.tables.get(*file).is_some_and(|table| !table.is_original());
        let has_own = self.own.beamformer.is_some()
            || self.own.allocator.is_some()
            || [SELECTION, CHAINS, PRECODER, COUPLING, POWER].iter().any(is_own);
        if has_own && self.case.settings.service.uplink_mbps.is_some() {
            let error = Error::input(
                "your own beams or powers are for one direction, and service.uplink_mbps runs both",
            )
            .help("remove the key, and run once more with link.direction = \"uplink\"");
            return Err(self.case.blame(&["service.uplink_mbps"], error));
        }
        Ok(())
    }

    /// Returns how far from its platform a user can stand.
    pub(crate) fn check_platforms(&self) -> Result<f64> {
        let settings = &self.case.settings;
        if !settings.has_poses() {
            return Ok(self.site.farthest_user_m());
        }
        if let Some(table) = self.own.tables.get(PLATFORMS) {
            let all = Platforms::of(table.clone())?;
            return self.site.farthest_from_m(&all.items()[..all.items().len().min(CHECKED_STEPS)]);
        }
        let blame = |error| {
            self.case.blame(&["platform.positions_km", "platform.file", "platform.count"], error)
        };
        check_altitude(settings, self.site.lowest_altitude_m())
            .map_err(|error| self.case.blame(&["flight.file"], error))?;
        let instants = self
            .site
            .platforms_in(settings.flight.steps.unwrap_or(1).min(CHECKED_STEPS))
            .map_err(blame)?;
        instants
            .items()
            .iter()
            .try_for_each(|platforms| check_poses(settings, platforms))
            .map_err(blame)?;
        self.site.farthest_from_m(instants.items())
    }

    /// Describes a pattern from a file, and warns of any pattern that is not physical.
    pub(crate) fn check_element(&self, remarks: &mut Remarks) {
        let settings = &self.case.settings;
        if let (Some(pattern), Some(path)) = (&self.pattern, &settings.element.file) {
            let [across, along] = pattern.beamwidths_deg();
            let Remarks { mut notes, warnings } = pattern.remarks(Some(settings.link.carrier_ghz));
            notes.insert(0, format!(
                "{} pattern of {:.2} dBi, {across:.1}° by {along:.1}°, which peaks {:.1}° from boresight and radiates {:.0}% of its power",
                pattern.format,
                pattern.peak_gain_dbi,
                pattern.peak_bearing().off_boresight_deg(),
                100.0 * pattern.radiated_fraction(),
            ));
            remarks.note(format!("{path}: {}", notes.join("; ")));
            warnings.iter().for_each(|warning| remarks.warn(format!("{path}: {warning}")));
        } else if let Ok(pattern) = Pattern::new(&settings.element, None)
            && let Some(cause) = excess_power(pattern.radiated_fraction())
        {
            let cure = if settings.element.pattern == PatternKind::ThreeGpp {
                "lower element.gain_dbi, narrow the beam, or raise element.front_to_back_db"
            } else {
                "raise element.front_to_back_db"
            };
            remarks.warn(format!("{cause}; {cure}"));
        }
    }

    fn check_selection(&self) -> Result<()> {
        let (case, settings, sizes) = (&self.case, &self.case.settings, self.sizes);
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
        let counted = counted.filter(|_| settings.array.wiring != Wiring::Subarrays);
        if let (Some(_), [each]) = (counted, settings.selection.elements_per_user.values()) {
            let together = settings.wired_chains().unwrap_or(self.beams_together());
            haps_selection::check_limit(
                settings,
                sizes.elements,
                together,
                together.saturating_mul(*each),
            )
            .map_err(|error| case.blame(&["selection.max_users_per_element"], error))?;
        }
        Ok(())
    }

    /// Takes `exact` where linear programmes would be slow, unless a solver is named.
    pub(crate) fn choose_solver(&mut self, remarks: &mut Remarks) {
        let settings = &self.case.settings;
        let solves = self.case.values.contains_key("power.solver")
            && !self.own.tables.contains_key(POWER)
            && self.own.allocator.is_none()
            && settings.power.solver != Solver::Exact;
        let seconds = solver_seconds(settings, &self.size(), settings.power.solver);
        if !solves || seconds < SLOW_LP_SECONDS {
            return;
        }
        let cause = format!(
            "linear programmes (lp) for {} beams at once and {} take about {} on one core",
            self.beams_together() * self.platform_count(),
            count(self.drops, "drop"),
            time_in_words(seconds)
        );
        if self.case.was_given("power.solver") {
            remarks.warn(format!("{cause}; --set power.solver=exact finds the optimum far sooner"));
        } else {
            remarks.note(format!(
                "{cause}, so this run uses power.solver = \"exact\", which finds the same optimum"
            ));
            self.case = self.case.clone().with_exact_solver();
        }
    }
}
