//! Colours, dashes and markers.

/// Okabe and Ito's colours, which stay apart under colour blindness, less the faint yellow.
const COLOURS: [[u8; 3]; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
];
const DASHES: [&str; 6] = ["none", "5 2.5", "1.3 2", "6 2 1.3 2", "9 3", "3 1.5 1.3 1.5 1.3 1.5"];
/// Paths about the origin, some 6 points across.
const MARKERS: [&str; 6] = [
    "m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0z",
    "m-2.4-2.4h4.8v4.8h-4.8z",
    "m0-3.3l3.1 5.4h-6.2z",
    "m0-3.4l3 3.4l-3 3.4l-3-3.4z",
    "m0 3.3l3.1-5.4h-6.2z",
    "m-1-3h2v2h2v2h-2v2h-2v-2h-2v-2h2z",
];
/// ColorBrewer's YlGnBu (Cynthia Brewer), from light yellow to dark blue.
const RAMP: [[u8; 3]; 9] = [
    [255, 255, 217],
    [237, 248, 177],
    [199, 233, 180],
    [127, 205, 187],
    [65, 182, 196],
    [29, 145, 192],
    [34, 94, 168],
    [37, 52, 148],
    [8, 29, 88],
];

pub(crate) fn colour(index: usize) -> [u8; 3] {
    COLOURS[index % COLOURS.len()]
}

pub(crate) fn dash(index: usize) -> &'static str {
    DASHES[index % DASHES.len()]
}

pub(crate) fn marker(index: usize) -> &'static str {
    MARKERS[index % MARKERS.len()]
}

/// The colour bar's colour at `share` from 0 to 1.
pub(crate) fn ramp(share: f64) -> [u8; 3] {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let (low, high) = (RAMP[position.floor() as usize], RAMP[position.ceil() as usize]);
    [0, 1, 2].map(|i| {
        (f64::from(low[i]) + (f64::from(high[i]) - f64::from(low[i])) * position.fract()).round()
            as u8
    })
}

pub(crate) fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
