//! A case's region, the places that it and the radius keep, and those that lie far from the rest.

use haps_inputs::{BadCells, Boundary, Part, Polygon};
use haps_source::{Error, Place, Remarks, Result, count, some_of};
use haps_tables::Points;

use super::{Read, Site};

/// A few places are far from the others if a gap of this width parts them, and if they are
/// [`FAR_RATIO`] times as far from the middle as any of the others.
const FAR_M: f64 = 100e3;
const FAR_RATIO: f64 = 5.0;

/// The polygons in a `part` of any `file`.
pub(super) fn read_polygons(
    file: Option<&String>,
    part: &Part,
    read: Read,
    remarks: &mut Remarks,
) -> Result<Option<Vec<Polygon>>> {
    let Some(file) = file else { return Ok(None) };
    let (Boundary { polygons, notes }, warnings) = Boundary::read_part(file, &read(file)?, part)?;
    warnings.iter().for_each(|warning| remarks.warn(format!("{file}: {warning}")));
    if !notes.is_empty() {
        remarks.note(format!("{file}: {}", notes.join("; ")));
    }
    Ok(Some(polygons))
}

/// Makes the `warning` about far places the cure of an `error` that no place is near the platform.
/// Those places may be its cause, and a failed run shows no warnings.
pub(super) fn with_far_places(error: Error, warning: Option<&str>) -> Error {
    match warning {
        Some(warning) if error.cause().starts_with("none of") => {
            Error::input(error.cause()).help(warning)
        }
        _ => error,
    }
}

impl Site {
    pub(super) fn region_error(&self, cause: &str) -> Error {
        Error::input(cause).at(Place::named(&self.region_file))
    }

    pub(super) fn check_region(&mut self) -> Result<()> {
        let Some(region) = &self.region else { return Ok(()) };
        if region.area_m2 < 1.0 || region.fill() < 1e-4 {
            return Err(self
                .region_error(
                    "the region has no area, or fills under a ten-thousandth of the box around it",
                )
                .help("keep the polygons that one platform can serve"));
        }
        let file = &self.region_file;
        let mut note = format!("{file}: a region of {} km²", square_km(region.area_m2));
        // Neighbours overlap by slivers, where their common border has different vertices.
        if region.overlap_m2 > 1e-4 * region.area_m2 {
            note += &format!(", with {} km² of overlap counted once", square_km(region.overlap_m2));
        }
        self.remarks.note(note);
        if !region.repaired.is_empty() {
            let numbers = region.repaired.iter().map(|index| (index + 1).to_string());
            self.remarks.warn(format!(
                "{file}: repaired {} with a ring that crosses itself or a hole that is not inside (number {}); check the outline on the map",
                count(region.repaired.len(), "polygon"),
                some_of(numbers, region.repaired.len())
            ));
        }
        Ok(())
    }

    /// Leaves out the places, or the raster's cells, that lie inside the polygons of `file`.
    pub(super) fn leave_out_covered(&mut self, file: &str) -> Result<()> {
        let (Some(covered), Some(places)) = (&self.covered, &self.places) else {
            return Err(Error::input(
                "users.covered is on the map, and this study is on a bare plane",
            )
            .help("set platform.latitude_deg and platform.longitude_deg"));
        };
        let left = Vec::from_iter((0..places.len()).filter(|&at| !covered.contains(places.xy(at))));
        let kept = places.subset(left.iter().copied());
        let people =
            |places: &Points| places.population.as_ref().map(|all| all.iter().sum::<f64>());
        if kept.is_empty() || people(&kept) == Some(0.0) {
            return Err(Error::input(
                "these polygons cover all the people, so nobody is left to serve",
            )
            .at(Place::named(file))
            .help("give only the ground that has a network already"));
        }
        match people(places).zip(people(&kept)) {
            _ if kept.len() == places.len() => self.remarks.warn(format!(
                "{file}: these polygons cover none of the people, so nobody is left out"
            )),
            Some((all, left)) => self
                .remarks
                .note(format!("{file}: left out {:.0} people who are covered already", all - left)),
            None => self.remarks.note(format!(
                "{file}: left out {} covered already",
                count(places.len() - kept.len(), "place")
            )),
        }
        self.keep_places(&left);
        Ok(())
    }

    /// Keeps only the places with these indices.
    fn keep_places(&mut self, kept: &[usize]) {
        self.places = self.places.take().map(|places| places.subset(kept.iter().copied()).into());
        self.pieces = kept.iter().filter_map(|&place| self.pieces.get(place).cloned()).collect();
    }

    /// Whether `point` is inside any region and any radius.
    pub(super) fn bounds(&self, point: [f64; 2]) -> bool {
        self.settings
            .users
            .radius_km
            .is_none_or(|radius_km| point[0].hypot(point[1]) <= radius_km * 1e3)
            && self.region.as_ref().is_none_or(|region| region.contains(point))
    }

    /// Whether a person may stand at `point`: inside any region, and on ground that is not covered already.
    pub(super) fn admits(&self, point: [f64; 2]) -> bool {
        self.region.as_ref().is_none_or(|region| region.contains(point))
            && !self.covered.as_ref().is_some_and(|covered| covered.contains(point))
    }

    /// Keeps the places inside any radius and any region. `rows` has each place's row among the `bad_cells`.
    pub(super) fn filter_places(&mut self, rows: Vec<usize>, bad_cells: BadCells) -> Result<()> {
        let Some(places) = self.places.clone() else { return Ok(()) };
        let (mut all, noun) =
            (Vec::from_iter(0..places.len()), if self.has_polygons() { "piece" } else { "place" });
        let mut keep = |fits: &dyn Fn([f64; 2]) -> bool, bound: String| {
            let kept: Vec<usize> =
                all.iter().copied().filter(|&place| fits(places.xy(place))).collect();
            if kept.is_empty() {
                return Err(Error::input(format!("none of the {} is {bound}", count(all.len(), noun)))
                    .help("widen it, or move the platform with platform.latitude_deg and platform.longitude_deg"));
            }
            self.remarks.note(format!(
                "kept {} {bound}, and left out {}",
                count(kept.len(), noun),
                all.len() - kept.len()
            ));
            all = kept;
            Ok(())
        };
        if let Some(radius_km) = self.settings.users.radius_km {
            keep(
                &|[x, y]| x.hypot(y) <= radius_km * 1e3,
                format!("within {radius_km} km of the platform"),
            )?;
        }
        if let Some(region) = &self.region {
            keep(&|point| region.contains(point), "inside the region".into())?;
        }
        bad_cells.check(|row| all.binary_search_by_key(&row, |&place| rows[place]).is_ok())?;
        if all.len() < places.len() {
            self.keep_places(&all);
        }
        if self.population().is_some_and(|people| people <= 0.0) {
            return Err(Error::input("every place has a population of 0")
                .help("name another column with users.population_column"));
        }
        Ok(())
    }

    /// A warning about places that lie far from all the others. Call it before places are filtered. A
    /// far place that will be left out does no harm, unless the platform is centred `over_places`.
    pub(super) fn far_places_warning(&self, over_places: bool) -> Option<String> {
        let (places, users) = (self.places.as_ref()?, &self.settings.users);
        let is_kept = |point: [f64; 2]| self.bounds(point);
        let on_map = places.latitude_deg.is_some() && over_places;
        let mut far = far_places(places);
        far.retain(|&place| on_map || is_kept(places.xy(place)));
        // If the filter keeps none of the others, these are the places that were meant.
        let others_are_kept =
            (0..places.len()).any(|at| far.binary_search(&at).is_err() && is_kept(places.xy(at)));
        if far.is_empty() || !(on_map || others_are_kept) {
            return None;
        }
        Some(format!(
            "{}: far from all the other places{}: {}; correct or remove any row that is wrong",
            users.file.as_deref()?,
            if on_map { ", and pulling the platform away" } else { "" },
            some_of(far.iter().map(|&place| describe(places, place)), far.len())
        ))
    }
}

fn square_km(area_m2: f64) -> String {
    format!("{:.*}", if area_m2 < 1e7 { 2 } else { 0 }, area_m2 / 1e6)
}

fn position(places: &Points, place: usize) -> Option<[f64; 2]> {
    Some([places.latitude_deg.as_ref()?[place], places.longitude_deg.as_ref()?[place]])
}

fn describe(places: &Points, place: usize) -> String {
    let name = places.name.as_ref().map_or(String::new(), |names| format!("`{}` ", names[place]));
    let at = match (position(places, place), places.xy(place)) {
        (Some([latitude, longitude]), _) => format!("{latitude}, {longitude}"),
        (None, [x_m, y_m]) => format!("{x_m} m, {y_m} m"),
    };
    format!("data row {} ({name}at {at})", place + 1)
}

fn median(values: &[f64]) -> f64 {
    *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The sorted indices of the places that lie far from the rest. They are at most a third of the places,
/// beyond a gap; and any number at 0° N, 0° E, where geocoders put what they cannot find, if no other
/// place is near that point.
fn far_places(places: &Points) -> Vec<usize> {
    let distance_m =
        |place: usize, [x, y]: [f64; 2]| (places.x_m[place] - x).hypot(places.y_m[place] - y);
    let (mut far, located): (Vec<usize>, Vec<usize>) =
        (0..places.len()).partition(|&place| position(places, place) == Some([0.0; 2]));
    if located.is_empty() {
        return Vec::new();
    }
    if let Some(&zero) = far.first()
        && located.iter().any(|&place| distance_m(place, places.xy(zero)) < FAR_M)
    {
        far.clear();
    }
    let others = places.subset(located.iter().copied());
    let middle = [median(&others.x_m), median(&others.y_m)];
    let mut sorted_m: Vec<f64> = located.iter().map(|&place| distance_m(place, middle)).collect();
    sorted_m.sort_unstable_by(f64::total_cmp);
    let outer = &sorted_m[(2 * sorted_m.len()).div_ceil(3) - 1..];
    let is_gap = |pair: &&[f64]| pair[1] > pair[0] + FAR_M && pair[1] > FAR_RATIO * pair[0];
    if let Some(gap) = outer.windows(2).find(is_gap) {
        far.extend(located.iter().filter(|&&place| distance_m(place, middle) >= gap[1]));
    }
    far.sort_unstable();
    far
}
