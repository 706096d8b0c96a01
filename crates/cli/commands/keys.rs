//! `haps keys`.

use haps_scenario::{KEYS, Key};
use haps_source::{Error, Result, did_you_mean, printable};

use crate::terminal::console::Console;
use crate::terminal::text::{width, wrap};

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
/// those whose meanings or choices have one. If there are none, any part of a name may match.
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
    let (mut found, others): (Vec<&Key>, Vec<&Key>) =
        KEYS.iter().partition(|key| begins_a_word(key.name));
    let is_a_choice =
        |key: &Key| key.range_in_words().strip_prefix("one of").is_some_and(begins_a_word);
    found.extend(others.into_iter().filter(|key| begins_a_word(key.meaning) || is_a_choice(key)));
    if found.is_empty() {
        found.extend(KEYS.iter().filter(|key| key.name.contains(&word)));
    }
    if found.is_empty() {
        let near = did_you_mean(&word, sections.into_iter().chain(KEYS.iter().map(|key| key.name)));
        return Err(Error::input(format!("no key matches `{}`", printable(&word, 60)))
            .help(format!("{near}`haps keys` lists the sections")));
    }
    console
        .print(&found.into_iter().map(|key| describe(key, width())).collect::<Vec<_>>().join("\n"))
}
