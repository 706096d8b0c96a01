//! Checks that a list of places is plausible: no people counted twice, and no swapped coordinates.

use std::collections::HashMap;

use haps_source::{printable, some_of};
use haps_tables::Points;

use crate::places::degrees;
use crate::regions::coordinate::Axis;
use crate::sheet::columns::Names;
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

/// The last word of a column that says what each place is.
const KIND: Names =
    &["type", "kind", "class", "level", "place", "fclass", "category", "tipo", "typ"];
#[rustfmt::skip]
const AREA: Names = &[
    "country", "state", "region", "province", "provincia", "county", "district", "canton", "kreis",
    "landkreis", "department", "departement", "prefecture", "governorate", "oblast", "total",
    "subtotal", "suburb", "borough", "quarter", "neighbourhood",
];
const TOWN: Names = &["city", "town", "village", "hamlet", "municipality", "municipio", "commune"];

fn mentions(text: &str, names: Names) -> bool {
    words(text).iter().any(|word| is_among(word, names))
}

/// A column that calls some places towns, and others districts.
fn mixed_kinds(sheet: &Sheet) -> Option<usize> {
    let is_kind = |&column: &usize| {
        words(&sheet.header[column]).last().is_some_and(|word| is_among(word, KIND))
    };
    let has = |column: usize, names: Names| {
        sheet.cells(column).any(|cell| is_among(&cell.to_lowercase(), names))
    };
    (0..sheet.header.len()).filter(is_kind).find(|&column| has(column, AREA) && has(column, TOWN))
}

/// The places that have just as many people as some rows right before or after them.
fn sums_of_neighbours(places: &Points) -> Vec<usize> {
    let Some(people) = &places.population else { return Vec::new() };
    let mut below = vec![0_i64];
    people.iter().for_each(|&own| below.push(below[below.len() - 1] + own.round() as i64));
    let row_at: HashMap<i64, usize> =
        below.iter().enumerate().map(|(row, &sum)| (sum, row)).collect();
    let is_sum = |&place: &usize| {
        let own = below[place + 1] - below[place];
        let after = row_at.get(&(below[place + 1] + own)).map(|end| end.saturating_sub(place + 1));
        let before = row_at.get(&(below[place] - own)).map(|&start| place.saturating_sub(start));
        // Two round numbers add up to a third by chance.
        let is_telling = own % 100 != 0 || mentions(&places.label(place), AREA);
        own >= 1000
            && after.max(before).is_some_and(|parts| parts >= if is_telling { 2 } else { 3 })
    };
    let sums: Vec<usize> = (0..people.len()).filter(is_sum).collect();
    // In a long list a few are sums by chance. Districts hold about as many people as their towns.
    let held: f64 = sums.iter().map(|&place| people[place]).sum();
    if held >= 0.3 * people.iter().sum::<f64>() { sums } else { Vec::new() }
}

fn double_counting(sheet: &Sheet, places: &Points, section: &str) -> Option<String> {
    places.population.as_ref()?;
    if let Some(column) = mixed_kinds(sheet) {
        let (name, kinds) = (printable(&sheet.header[column], 40), sheet.values_listed(column));
        return Some(format!(
            "`{name}` has both districts and towns ({kinds}), so people may count twice; keep one level, as with {section}.rows = \"{name}=city,town,village\""
        ));
    }
    let sums = sums_of_neighbours(places);
    let names = some_of(
        sums.iter().map(|&place| format!("`{}`", printable(&places.label(place), 40))),
        sums.len(),
    );
    (!sums.is_empty()).then(|| {
        format!("the population of {names} is the sum of the rows beside it, as a district's is of its towns, so people may count twice; leave it out with {section}.rows = \"COLUMN!=VALUE\"")
    })
}

/// GeoJSON whose properties give each point the other way round.
fn swapped_geometry(sheet: &Sheet, places: &Points, section: &str) -> Option<String> {
    let properties = sheet.header.get(2..).filter(|_| sheet.is_features())?;
    let column = |axis| degrees::candidates(properties, axis).first().map(|at| at + 2);
    let (latitude, longitude) = (column(Axis::Latitude)?, column(Axis::Longitude)?);
    let matching = |column: usize, taken: &[f64]| {
        let is_near = |(cell, degrees): &(&str, &f64)| {
            parse_decimal(cell).is_some_and(|own| (own - *degrees).abs() < 0.01)
        };
        sheet.cells(column).zip(taken).filter(is_near).count()
    };
    let (north, east) = (places.latitude_deg.as_ref()?, places.longitude_deg.as_ref()?);
    let crosswise = matching(latitude, east).min(matching(longitude, north));
    (crosswise > matching(latitude, north)).then(|| {
        let [latitude, longitude] = [latitude, longitude].map(|at| printable(&sheet.header[at], 40));
        format!("the geometry has the properties' latitude and longitude swapped; if the properties are right, set {section}.latitude_column = \"{latitude}\" and {section}.longitude_column = \"{longitude}\"")
    })
}

/// What is doubtful in `places`, which were read from `sheet` under the keys of `section`.
pub(crate) fn doubts(sheet: &Sheet, places: &Points, section: &str) -> Vec<String> {
    [double_counting, swapped_geometry]
        .iter()
        .filter_map(|check| check(sheet, places, section))
        .collect()
}
