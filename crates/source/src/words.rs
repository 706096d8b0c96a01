//! Small pieces of messages.

/// The candidate of which `word` is most likely a misspelling.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(100).collect::<String>().to_lowercase();
    let last = |text: &str| text.rsplit('.').next().unwrap_or_default().to_owned();
    // The second term finds a right name in the wrong section, the third a name without its unit.
    let likeness = |candidate: &str| {
        strsim::normalized_damerau_levenshtein(&word, candidate)
            + strsim::normalized_damerau_levenshtein(&last(&word), &last(candidate))
            + f64::from(u8::from(candidate.starts_with(&word)))
    };
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1)
}

/// The hint ``did you mean `name`? ``, or nothing if `word` is no misspelling of any candidate.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.chars().take(100).collect::<String>().to_lowercase();
    let is_slip = |typed: &str, meant: &str| {
        // A name without its unit, or about one wrong letter in four.
        meant.strip_prefix(typed).is_some_and(|unit| unit.starts_with('_'))
            || strsim::damerau_levenshtein(typed, meant) <= (meant.len() / 4).min(2)
    };
    let last = |text: &str| text.rsplit('.').next().unwrap_or_default().to_owned();
    let near: Vec<&str> = candidates
        .into_iter()
        .filter(|candidate| is_slip(&last(&word), &last(candidate)))
        .collect();
    // A right name without its section may belong to several.
    let mut namesakes: Vec<&str> = near.iter().copied().filter(|name| last(name) == word).collect();
    if namesakes.len() > 1 {
        namesakes.sort_unstable();
        return format!("did you mean `{}`? ", namesakes.join("` or `"));
    }
    nearest(&word, near).map_or(String::new(), |name| format!("did you mean `{name}`? "))
}

/// `text` on one line, cut to `most` characters, with each control character replaced by a space.
pub fn printable(text: &str, most: usize) -> String {
    let plain = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.chars().take(most).map(plain).collect();
    if text.chars().nth(most).is_some() {
        shown.push('…');
    }
    shown
}

/// A number with its noun, in the singular or the plural: `1 user`, `2 users`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first few of `total` names: `a, b, c and 7 more`.
pub fn some_of(names: impl IntoIterator<Item = String>, total: usize) -> String {
    let shown: Vec<String> = names.into_iter().take(10).collect();
    match total.saturating_sub(shown.len()) {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// A size in binary units: `1.5 GiB`.
pub fn byte_size(bytes: f64) -> String {
    const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
    let step = ((bytes.max(1.0).log2() / 10.0) as usize).min(UNITS.len() - 1);
    format!("{:.*} {}", step.min(1), bytes / 1024f64.powi(step as i32), UNITS[step])
}

/// The item that comes most often, and the least of several such.
pub fn most_frequent<T: Ord>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts = std::collections::BTreeMap::new();
    items.into_iter().for_each(|item| *counts.entry(item).or_insert(0_usize) += 1);
    counts.into_iter().rev().max_by_key(|entry| entry.1).map(|entry| entry.0)
}
