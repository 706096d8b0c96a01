//! Warnings of set-ups whose results follow their method's definition, and mislead.

use haps_gain::{Channel, Ray};
use haps_scenario::settings::{SelectionMethod, Study, UserLayout};
use haps_source::Remarks;
use haps_tables::{SELECTION, USERS};

use crate::Prepared;

/// The keys that set how many elements an array has.
const COUNT_KEYS: [&str; 4] = ["array.elements", "array.rows", "array.columns", "array.file"];
/// Bands of latitude, each with its northern edge in degrees. Beside it stand the least and the greatest
/// rain height in km above the sea, over all longitudes of the map of ITU-R P.839-4, rounded outward.
const RAIN_HEIGHTS: [(f64, [f64; 2]); 14] = [
    (-66.0, [0.3, 4.5]),
    (-48.0, [0.4, 2.4]),
    (-42.0, [1.1, 3.1]),
    (-37.5, [1.7, 4.0]),
    (-28.5, [2.1, 5.0]),
    (-22.5, [3.1, 6.0]),
    (-18.0, [3.6, 5.7]),
    (18.0, [4.2, 5.7]),
    (22.5, [3.7, 5.6]),
    (27.0, [3.2, 5.7]),
    (36.0, [2.1, 6.7]),
    (42.0, [1.6, 6.5]),
    (49.5, [1.1, 5.0]),
    (90.0, [0.3, 4.1]),
];
/// Where the rain may start higher than this, the default height may understate its loss by much.
const HIGH_RAIN_KM: f64 = 4.5;
/// No high-altitude aircraft banks more.
const STEEPEST_BANK_DEG: f64 = 45.0;
const GRAVITY_M_S2: f64 = 9.80665;
/// A place with more than this share of the people, and many beams' share, decides the result alone.
const LARGE_SHARE: f64 = 0.1;
/// Arrays with more elements are not built just to be checked.
const MOST_CHECKED_ELEMENTS: usize = 200_000;

impl Prepared {
    pub(crate) fn warn_of_pitfalls(&self, remarks: &mut Remarks) {
        let warnings = [self.missed_size(), self.steep_bank(), self.lone_target()];
        warnings.into_iter().flatten().for_each(|warning| remarks.warn(warning));
        self.check_rain_height(remarks);
        if !self.own.tables.contains_key(USERS) {
            self.coarse_people().into_iter().for_each(|warning| remarks.warn(warning));
        }
    }

    /// A count of elements that was given for a sweep of shapes reaches only some of them.
    fn missed_size(&self) -> Option<String> {
        let case = &self.case;
        let missed = case.missed_keys().find(|key| COUNT_KEYS.contains(key))?;
        let is_sized = COUNT_KEYS.iter().any(|key| case.was_given(key));
        let own: Vec<&str> =
            COUNT_KEYS.into_iter().filter(|key| case.values.contains_key(key)).collect();
        (!is_sized).then(|| {
            format!(
                "{missed} does not apply to the {} array, which has its default of {} elements; set {} for it",
                haps_scenario::show_value(&case.values["array.kind"]),
                self.sizes.elements,
                own.join(" and ")
            )
        })
    }

    /// Sets the default height of the rain against those of the latitude, if the case has one.
    fn check_rain_height(&self, remarks: &mut Remarks) {
        let (case, rain) = (&self.case, &self.case.settings.atmosphere);
        let is_placed = self.site.projection.is_some() || case.was_given("atmosphere.latitude_deg");
        let is_default = rain.rain_mm_h.is_some_and(|mm_h| mm_h > 0.0)
            && !case.was_given("atmosphere.rain_height_km");
        let band = RAIN_HEIGHTS.iter().find(|band| rain.latitude_deg <= band.0);
        let Some(&(_, [low_km, high_km])) = band.filter(|_| is_placed && is_default) else {
            return;
        };
        let default_km = rain.rain_height_km;
        let effect = if low_km > default_km {
            "understates its loss"
        } else if high_km < default_km {
            "overstates its loss"
        } else {
            "may be too low or too high"
        };
        let text = format!(
            "near a latitude of {:.0}°, ITU-R P.839 has the rain start from {low_km} to {high_km} km above the sea, by longitude, so the default of {default_km} km {effect}; set atmosphere.rain_height_km from its map",
            rain.latitude_deg
        );
        match (default_km..=HIGH_RAIN_KM).contains(&high_km) {
            true => remarks.note(text),
            false => remarks.warn(text),
        }
    }

    fn steep_bank(&self) -> Option<String> {
        let flight = &self.case.settings.flight;
        let bank_deg = (flight.speed_m_s.powi(2) / (GRAVITY_M_S2 * 1e3 * flight.radius_km?))
            .atan()
            .to_degrees();
        (bank_deg > STEEPEST_BANK_DEG).then(|| {
            format!("this circle needs a bank of {bank_deg:.2}°, which no platform can fly; raise flight.radius_km, or lower flight.speed_m_s")
        })
    }

    fn lone_target(&self) -> Option<String> {
        let settings = &self.case.settings;
        (settings.service.target_mbps.is_some() && !settings.study.shares_power()).then(|| {
            let direction = haps_scenario::show_value(&self.case.values["link.direction"]);
            format!("in this study each point is alone on the whole band, so the share that reaches service.target_mbps in the {direction} is that of a lone user; for users who share it, {}", settings.how_to_share_power())
        })
    }

    /// Where the rows of `users.file` are too coarse for what the study makes of them.
    fn coarse_people(&self) -> Option<String> {
        let settings = &self.case.settings;
        let (places, cells) =
            self.site.listed_places().filter(|_| settings.users.layout == UserLayout::File)?;
        match (settings.study, cells.map(|size| size.side)) {
            (Study::MultiUser, Some(_)) => settings.service.target_mbps.map(|_| {
                // Cells have no uplink.
                let has_uplink = settings.is_uplink() || settings.service.uplink_mbps.is_some();
                let other = if has_uplink { "" } else { ", or use study = \"cells\" with users.active_fraction" };
                format!("in multi-user each cell of the raster is one user with a beam of its own, whatever its people, so the share that is served means little; set users.layout = \"population\" and users.active_fraction to draw the active users{other}")
            }),
            (Study::Cells, Some(side)) if side > 1 && settings.users.max_cells.is_none() => Some(format!(
                "the raster's cells are merged {side} by {side}, which gathers people into fewer points and can move the share that is served by several points; raise users.max_cells, or bound the area with users.region or users.radius_km"
            )),
            (Study::Cells, None) => {
                let people = places.population.as_ref().filter(|_| settings.users.active_fraction.is_some())?;
                let largest = (0..people.len()).max_by(|&a, &b| people[a].total_cmp(&people[b]))?;
                let share = people[largest] / people.iter().sum::<f64>();
                (share > LARGE_SHARE && share * self.sizes.beams as f64 > 2.0).then(|| {
                    format!("{} is one point with {:.0}% of the people, so it gets one beam however many beams and platforms there are; use a raster of people, or draw users around the places with users.layout = \"population\" and users.spread_km", places.label(largest), 100.0 * share)
                })
            }
            _ => None,
        }
    }

    /// Warns if elements are so narrow that most of a beam's face away from its target. They then take
    /// their share of the power, and add next to no field.
    pub(crate) fn check_beam_size(&self, remarks: &mut Remarks) {
        let settings = &self.case.settings;
        let is_built_in = self.own.beamformer.is_none() && !self.own.tables.contains_key(SELECTION);
        let is_checked =
            is_built_in && !settings.as_published && self.sizes.elements <= MOST_CHECKED_ELEMENTS;
        if !is_checked
            || settings.selection.method == SelectionMethod::Digital
            || settings.is_wired()
        {
            return;
        }
        let mut level = settings.clone();
        (level.hardware.failed_fraction, level.atmosphere.rain_mm_h, level.atmosphere.gas) =
            (0.0, None, false);
        level.terrain.file = None;
        let Ok(channel) = Channel::believed(&level, self.site.elements(), self.pattern.as_deref())
        else {
            return;
        };
        // A target lies between the boresights, and seldom on one.
        let [x, y, z] = channel.elements.boresight_of(channel.len() / 2);
        let (sin, cos) = (1.0 / channel.len() as f64).sqrt().sin_cos();
        let direction = [x * cos - y * sin, x * sin + y * cos, z];
        let ray = Ray { direction, distance_m: 2e4, elevation_deg: 45.0 };
        let mut gains = vec![0.0; channel.len()];
        channel.gains(&ray, &mut gains);
        let (mut field, mut signals) = (0.0, Vec::new());
        for element in
            haps_selection::strongest(&gains, settings.selection.most_elements().min(gains.len()))
        {
            field += gains[element as usize].sqrt();
            signals.push(field * field / (signals.len() + 1) as f64);
        }
        let best =
            (0..signals.len()).max_by(|&a, &b| signals[a].total_cmp(&signals[b])).unwrap_or(0);
        if let Some(factor) =
            signals.last().map(|last| signals[best] / last).filter(|&factor| factor > 3.0)
        {
            remarks.warn(format!(
                "the elements are so narrow that most of a beam's {} face elsewhere, and only waste its power; selection.elements_per_user = {} gives {factor:.0} times the signal",
                signals.len(),
                best + 1
            ));
        }
    }
}
