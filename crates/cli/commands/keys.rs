//! `haps keys`.

use haps_scenario::{KEYS, Key};
use haps_source::{Error, Result, did_you_mean, printable};

use crate::terminal::console::Console;
use crate::terminal::text::{width, wrap};

/// The keys that studies set most. Of those that match a word, the earlier comes first.
#[rustfmt::skip]
const MOST_WANTED: [&str; 33] = [
    "users.count", "platform.power_dbm", "platform.altitude_km", "platform.count", "link.carrier_ghz", "link.bandwidth_mhz",
    "array.kind", "array.elements", "selection.elements_per_user", "element.pattern", "beams.count", "element.beamwidth_deg",
    "element.gain_dbi", "link.noise_figure_db", "link.direction", "link.model", "sinr.model", "power.method",
    "precoding.method", "selection.method", "schedule.method", "schedule.rf_chains", "service.target_mbps", "link.rate_model",
    "users.file", "users.drops", "users.region", "users.radius_km", "terrain.file", "power.element_limit_dbm", "pfd.mask",
    "flight.radius_km", "platform.latitude_deg",
];
/// The endings of the keys that only say how to read a file.
const OF_READING: [&str; 5] = ["_column", "unit", "encoding", "layer", "_format"];

/// Where `key` stands among the keys that match a word in the same way.
fn rank(key: &&Key) -> (bool, usize) {
    let wanted = MOST_WANTED.iter().position(|&name| name == key.name);
    (
        OF_READING.iter().any(|ending| key.name.ends_with(ending)),
        wanted.unwrap_or(MOST_WANTED.len()),
    )
}

fn section(key: &Key) -> &'static str {
    key.name.split('.').next().unwrap_or_default()
}

fn describe(key: &Key, width: usize) -> String {
    let default = key.default_in_words();
    let unit = if default.parse::<f64>().is_ok() { key.unit() } else { "" };
    let head = wrap(
        &format!("{}  ", key.name),
        &format!("(default: {})", format!("{default} {unit}").trim_end()),
        4,
        width,
    );
    head + &wrap(
        "    ",
        &format!("{} It takes {}.", key.meaning_in_full(), key.range_in_words()),
        4,
        width,
    )
}

/// Prints the keys that match `word`: first those whose names have a word that begins with it, and then
/// those whose meanings or choices have one, each with the most wanted first. If there are none, any part of a name may match.
pub fn keys(word: Option<&str>, console: &Console) -> Result<()> {
    let mut sections: Vec<&str> = KEYS.iter().map(section).collect();
    sections.sort_unstable();
    sections.dedup();
    let Some(word) = word.map(|word| word.trim().to_lowercase()) else {
        let text = format!(
            "`haps keys WORD` shows the keys that match a word, such as one of these: {}.",
            sections.join(", ")
        );
        return console.print(&wrap("", &text, 0, width()));
    };
    let begins_a_word = |text: &str| {
        let text = text.to_lowercase();
        text.match_indices(&word).any(|(at, _)| !text[..at].ends_with(char::is_alphabetic))
    };
    let mut all: Vec<&Key> = KEYS.iter().collect();
    all.sort_by_key(|key| (key.name != word, rank(key)));
    let (mut found, others): (Vec<&Key>, Vec<&Key>) =
        all.iter().partition(|key| begins_a_word(key.name));
    let is_a_choice =
        |key: &Key| key.range_in_words().strip_prefix("one of").is_some_and(begins_a_word);
    found.extend(others.into_iter().filter(|key| begins_a_word(key.meaning) || is_a_choice(key)));
    if found.is_empty() {
        found.extend(all.into_iter().filter(|key| key.name.contains(&word)));
    }
    if found.is_empty() {
        let near = did_you_mean(&word, sections.into_iter().chain(KEYS.iter().map(|key| key.name)));
        return Err(Error::input(format!("no key matches `{}`", printable(&word, 60)))
            .help(format!("{near}`haps keys` lists the sections")));
    }
    console
        .print(&found.into_iter().map(|key| describe(key, width())).collect::<Vec<_>>().join("\n"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_most_wanted_keys_exist() {
        assert!(super::MOST_WANTED.iter().all(|name| haps_scenario::Key::find(name).is_ok()));
    }
}
