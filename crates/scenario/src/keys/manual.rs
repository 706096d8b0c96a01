//! The table of keys, written out for people.

use serde_json::Value;

use crate::keys::key::Fallback;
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
        let conditions: Vec<_> = self.when.iter().map(|when| when.describe()).collect();
        match conditions.is_empty() {
            true => self.meaning.to_owned(),
            false => format!("{} Used when {}.", self.meaning, conditions.join("; and ")),
        }
    }
}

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
