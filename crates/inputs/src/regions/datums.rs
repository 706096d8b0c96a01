//! How geodetic datums lie to WGS 84.

use crate::regions::system::definition;

/// EPSG codes of longitude and latitude on datums tied to the ITRF. They differ from WGS 84 by
/// the drift of their plate, a few metres at most. Older datums are off by up to hundreds.
pub(crate) const NEAR_WGS_84: [&[u32]; 6] = [
    // WGS 84 and the ITRF.
    &[4326, 4979, 8997, 8998, 8999, 9000, 9053, 9054, 9055, 9056, 9057, 9755, 9990],
    // ETRS89, and its national forms.
    &[
        4258, 4937, 4081, 4151, 4171, 4173, 4180, 4619, 4659, 4661, 4669, 4670, 4761, 4765, 5252,
        5324, 6706, 7798, 8086, 9067, 9702, 9777, 9782,
    ],
    // NAD83, Greenland and Mexico.
    &[4269, 4140, 4152, 4617, 4759, 6318, 6319, 4747, 4483, 6365],
    // SIRGAS, and its national forms.
    &[4674, 4989, 4170, 4189, 4190, 4686, 4694, 5340, 5360, 5373, 5381],
    // Australia, New Zealand, Japan, China, Korea, Taiwan, Malaysia and Indonesia.
    &[4283, 4939, 7843, 7844, 4167, 4612, 6668, 4490, 4737, 3824, 4742, 4755],
    // South Africa, and overseas France.
    &[4148, 4470, 4624, 4627, 4687, 4749, 5489],
];

/// Datums by a part of their name in ESRI's, GDAL's or the EPSG's spelling, each with the code of its
/// longitudes and latitudes. The first that fits counts.
#[rustfmt::skip]
const BY_NAME: [(&[&str], u32); 29] = [
    (&["CH1903"], 4149),
    (&["OSGB", "GREATBRITAIN1936"], 4277),
    (&["AMERSFOORT"], 4289),
    (&["HAUPTDREIECKSNETZ", "DHDN"], 4314),
    (&["MGI1901"], 3906),
    (&["MGI", "MILITARGEOGRAPHISCHE"], 4312),
    (&["BELGE1972"], 4313),
    (&["TM65", "TM75", "DATUMOF1965"], 4299),
    (&["GGRS", "GREEKGEODETIC"], 4121),
    (&["ISRAEL1993", "DISRAEL"], 4141),
    (&["JTSK", "JEDNOTNE", "TRIGONOMETRICALCADASTRAL"], 4156),
    (&["HUNGARIAN1972", "HUNGARIANDATUM1972"], 4237),
    (&["MONTEMARIO"], 4265),
    (&["NTF", "NOUVELLETRIANGULATION"], 4275),
    (&["RT1990", "RIKETS"], 4124),
    (&["EUROPEAN1950", "EUROPEANDATUM1950"], 4230),
    (&["NORTHAMERICAN1927", "NORTHAMERICANDATUM1927"], 4267),
    (&["PULKOVO1942"], 4284),
    (&["TOKYO"], 4301),
    (&["AUSTRALIAN1966", "AUSTRALIANGEODETICDATUM1966"], 4202),
    (&["SOUTHAMERICAN1969", "SOUTHAMERICANDATUM1969"], 4618),
    (&["NEWZEALAND1949", "NEWZEALANDGEODETICDATUM1949"], 4272),
    (&["HONGKONG1980"], 4611),
    (&["LUXEMBOURG1930", "LUXEMBOURGREFERENCEFRAME"], 4181),
    // These have the ellipsoid of WGS 84, and would otherwise be taken for it.
    (&["VIETNAM2000"], 4756),
    (&["KUWAITUTILITY"], 4319),
    (&["DNGN", "NATIONALGEODETICNETWORK"], 4318),
    (&["ST87"], 4750),
    (&["CYPRUSGEODETIC"], 6311),
];

/// The starts of the shifts that keep to 5 m all over their countries: those of Switzerland, Great Britain,
/// the Netherlands, Germany, Austria, Belgium, Ireland, Greece and Sweden.
#[rustfmt::skip]
const CLOSE_SHIFTS: [&str; 15] = [
    "+towgs84=674.", "+datum=OSGB36", "+towgs84=446.448", "+towgs84=565.", "+datum=potsdam", "+towgs84=598.1",
    "+datum=hermannskogel", "+towgs84=577.326", "+towgs84=-106.86", "+datum=ire65", "+towgs84=482.5",
    "+datum=GGRS87", "+towgs84=-199.87", "+towgs84=414.1", "+towgs84=419.3836",
];
/// NAD27's mean shift over the contiguous United States (EPSG:1173), in place of its grids.
const NAD27: &str = "+ellps=clrk66 +towgs84=-8,160,176";

/// How well a datum is tied to WGS 84 without a grid of shifts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    /// It needs no shift.
    Same,
    /// One shift keeps to 5 m.
    Close,
    Rough,
}

/// The name of the datum in `wkt`, in capitals and digits alone.
pub(crate) fn name_in(wkt: &str) -> String {
    let upper = wkt.to_uppercase();
    let after = ["DATUM[", "ENSEMBLE["].iter().find_map(|word| Some(upper.split_once(word)?.1));
    let name = after.and_then(|text| text.split('"').nth(1)).unwrap_or_default();
    name.chars().filter(char::is_ascii_alphanumeric).collect()
}

/// Whether a [name](name_in) is that of WGS 84.
pub(crate) fn is_wgs_84(name: &str) -> bool {
    ["WGS1984", "WGS84", "WORLDGEODETICSYSTEM1984"].iter().any(|own| name.contains(own))
}

/// The parameters that shift the datum of this [name](name_in) to WGS 84, if it is a known one.
pub(crate) fn shift_of(name: &str) -> Option<String> {
    let entry = BY_NAME.iter().find(|entry| entry.0.iter().any(|part| name.contains(part)))?;
    let parameters = definition(entry.1)?.replace("+datum=GGRS87", "+towgs84=-199.87,74.79,246.62");
    let is_shift = |word: &&str| word.starts_with("+towgs84=") || word.starts_with("+datum=");
    parameters.split(' ').find(is_shift).map(str::to_owned)
}

/// PROJ's `parameters`, each once, with a mean shift in place of any grid, and how well that fits. `None`
/// if they do not tie their datum to WGS 84.
pub(crate) fn without_grids(parameters: &str) -> Option<(String, Fit)> {
    let parameters = parameters.replace("+datum=NAD27", NAD27);
    let mut words: Vec<&str> = Vec::new();
    for word in parameters.split_whitespace() {
        let name = word.split('=').next();
        let is_grid = word.contains("grids=") && word != "+nadgrids=@null";
        if !is_grid && words.iter().all(|earlier| earlier.split('=').next() != name) {
            words.push(word);
        }
    }
    let has = |start: &str| words.iter().any(|word| word.starts_with(start));
    let has_same_ellipsoid = ["+ellps=GRS80", "+ellps=WGS84", "+a=6378137"].into_iter().any(has);
    let shift = words.iter().find_map(|word| word.strip_prefix("+towgs84="));
    // The shifts between the ITRF's own frames are under a metre or two.
    let is_slight =
        |shift: &str| shift.split(',').all(|part| part.parse().is_ok_and(|x: f64| x.abs() < 2.0));
    let fit = match shift {
        _ if has("+nadgrids=@null") => Fit::Same,
        _ if CLOSE_SHIFTS.into_iter().any(has) => Fit::Close,
        Some(shift) if has_same_ellipsoid && is_slight(shift) => Fit::Same,
        Some(_) => Fit::Rough,
        None if has("+datum=WGS84") || has("+datum=NAD83") => Fit::Same,
        None if has("+datum=") => Fit::Rough,
        None if has_same_ellipsoid => Fit::Same,
        None => return None,
    };
    Some((words.join(" "), fit))
}
