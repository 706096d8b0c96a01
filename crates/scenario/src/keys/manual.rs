//! The table of keys, written out for people.

use serde_json::Value;

use crate::keys::key::{Fallback, When};
use crate::{KEYS, Key, Values, show_value};

impl Key {
    /// The unit, which the name's ending gives.
    pub fn unit(&self) -> &'static str {
        const ENDINGS: [(&str, &str); 19] = [
            ("_mm", "mm"),
            ("_w", "W"),
            ("_mm_h", "mm/h"),
            ("_g_m3", "g/m³"),
            ("_percent", "%"),
            ("_m_s", "m/s"),
            ("_s", "s"),
            ("_km", "km"),
            ("_m", "m"),
            ("_deg", "°"),
            ("_dbm", "dBm"),
            ("_dbi", "dBi"),
            ("_db", "dB"),
            ("_ghz", "GHz"),
            ("_mhz", "MHz"),
            ("_dbm_hz", "dBm/Hz"),
            ("_watts", "W"),
            ("_mbps", "Mbit/s"),
            ("_wavelengths", "λ"),
        ];
        ENDINGS.iter().find(|(ending, _)| self.name.ends_with(ending)).map_or("", |found| found.1)
    }

    pub(crate) fn constant_default(&self) -> Option<Value> {
        matches!(self.fallback, Fallback::Is(_)).then(|| self.default_value(&Values::new()))?
    }

    /// Its default, as the manual gives it.
    pub fn default_in_words(&self) -> String {
        match self.fallback {
            Fallback::Rule(words, _) => words.to_owned(),
            _ => self.constant_default().map_or("not set".to_owned(), |value| show_value(&value)),
        }
    }

    /// The values that it takes, as the manual gives them.
    pub fn range_in_words(&self) -> String {
        self.kind.describe()
    }

    /// Its meaning, and when a case uses it.
    pub fn meaning_in_full(&self) -> String {
        if let Some((_, sentence)) = SENTENCES.iter().find(|written| written.0 == self.name) {
            return format!("{} {sentence}", self.meaning);
        }
        let conditions: Vec<_> = self.when.iter().map(|when| plainly(*when)).collect();
        match conditions.is_empty() {
            true => self.meaning.to_owned(),
            false => format!("{} It applies when {}.", self.meaning, conditions.join(", and ")),
        }
    }
}

/// `a, b or c`.
fn either(words: &[&str]) -> String {
    match words {
        [first @ .., last] if !first.is_empty() => format!("{} or {last}", first.join(", ")),
        _ => words.concat(),
    }
}

fn plainly(when: When) -> String {
    let given = |when: &When| if let When::Given(key) = *when { Some(key) } else { None };
    match when {
        When::Among(key, options) => format!("{key} is {}", either(options)),
        When::Any(all) => match all.iter().map(given).collect::<Option<Vec<_>>>() {
            Some(keys) => format!("{} is set", either(&keys)),
            None => all.iter().map(|when| plainly(*when)).collect::<Vec<_>>().join(", or when "),
        },
        other => other.describe(),
    }
}

/// When a key applies, where its conditions are too tangled to be read out.
const SENTENCES: [(&str, &str); 11] = [
    (
        "element.beamwidth_deg",
        "It applies to the paper's element, and to the 3gpp one unless you set both of that one's beamwidths.",
    ),
    (
        "element.gain_dbi",
        "It does not apply to the paper's element, whose beamwidth sets its gain.",
    ),
    (
        "link.environment",
        "It is not used in free space, or when you give all four of Al-Hourani's constants.",
    ),
    (
        "users.count",
        "It is not used when the users are a file's rows, or when users.active_fraction gives their number.",
    ),
    (
        "users.radius_km",
        "Without a file, it applies to uniform users or a grid, unless users.region is set.",
    ),
    (
        "users.active_fraction",
        "It applies when users.layout is population, and in the study cells when places are weighted by their people.",
    ),
    ("users.side_km", "It is not used when a region, a disc or a lattice's cells bound the users."),
    (
        "beams.association",
        "It applies in the studies cells and pattern, and to a fleet in multi-user.",
    ),
    (
        "precoding.keeps_limits",
        "It applies to a precoder under power.element_limit_dbm, pfd.enforce or victims.enforce.",
    ),
    (
        "power.solver",
        "It applies to max-min and max-min-demand, but not to most-served in the study cells.",
    ),
    (
        "users.demand_column",
        "It applies to max-min-demand in multi-user, with users from a file, unless power.demand_mbps is set.",
    ),
];

/// Every key with its unit, default and range, as Markdown tables.
pub fn key_manual() -> String {
    let section = |key: &Key| key.name.split_once('.').map_or("", |(section, _)| section);
    let mut sections: Vec<&str> = Vec::new();
    for name in KEYS.iter().map(section) {
        if !sections.contains(&name) {
            sections.push(name);
        }
    }
    let mut page = String::new();
    for name in sections {
        let heading = if name.is_empty() { "Top level".to_owned() } else { format!("`[{name}]`") };
        page += &format!(
            "\n### {heading}\n\n| Key | Unit | Default | Takes | Meaning |\n|---|---|---|---|---|\n"
        );
        for key in KEYS.iter().filter(|key| section(key) == name) {
            let cells = [key.default_in_words(), key.range_in_words(), key.meaning_in_full()];
            page += &format!("| `{}` | {} | {} |\n", key.name, key.unit(), cells.join(" | "));
        }
    }
    page
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_with_tangled_conditions_has_a_sentence_of_its_own() {
        assert!(SENTENCES.iter().all(|written| Key::find(written.0).is_ok()));
        for key in KEYS.iter().filter(|key| {
            key.when.len() > 1 && key.when.iter().any(|when| matches!(when, When::Any(_)))
        }) {
            assert!(SENTENCES.iter().any(|written| written.0 == key.name), "{}", key.name);
        }
    }
}
