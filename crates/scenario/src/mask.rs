//! Settings of which only some keys can be seen.
//!
//! A hidden key holds a blank that does not depend on its value: NaN for a real number, so that
//! using one shows in every result, and else zero, nothing, or the first choice.

use crate::settings::{Paths, PerBeam, Settings};

/// What a copy of the settings shows of one key.
#[derive(Clone, Copy, Debug)]
pub enum Shown<'a> {
    /// A blank value, whatever the key holds.
    Hidden,
    /// The key's own value.
    AsItIs,
    /// For a file, this text in place of its path.
    Instead(&'a str),
}

/// Decides for a key, from its section (empty at the top level) and its name there.
pub(crate) type Rule<'a> = &'a dyn Fn(&'static str, &'static str) -> Shown<'a>;

/// The value of a key, or a section of keys.
pub(crate) trait Maskable {
    fn masked(&self, section: &'static str, name: &'static str, rule: Rule) -> Self;
}

/// The value of one key.
pub(crate) trait Blank: Clone {
    const BLANK: Self;

    fn with_text(&self, _text: &str) -> Self {
        self.clone()
    }
}

impl<T: Blank> Maskable for T {
    fn masked(&self, section: &'static str, name: &'static str, rule: Rule) -> Self {
        match rule(section, name) {
            Shown::Hidden => T::BLANK,
            Shown::AsItIs => self.clone(),
            Shown::Instead(text) => self.with_text(text),
        }
    }
}

macro_rules! blanks {
    ($($type:ty = $blank:expr),*) => {$(
        impl Blank for $type {
            const BLANK: Self = $blank;
        }
    )*};
}

blanks!(f64 = f64::NAN, usize = 0, u32 = 0, u64 = 0, bool = false, [f64; 2] = [f64::NAN; 2]);

impl Blank for String {
    const BLANK: Self = Self::new();

    fn with_text(&self, text: &str) -> Self {
        text.to_owned()
    }
}

impl Blank for Paths {
    const BLANK: Self = Self::One(String::new());

    fn with_text(&self, text: &str) -> Self {
        Self::One(text.to_owned())
    }
}

impl<T: Clone> Blank for Vec<T> {
    const BLANK: Self = Self::new();
}

impl<T: Blank> Blank for PerBeam<T> {
    const BLANK: Self = Self::All(T::BLANK);
}

impl<T: Blank> Blank for Option<T> {
    const BLANK: Self = None;

    fn with_text(&self, text: &str) -> Self {
        self.as_ref().map(|value| value.with_text(text))
    }
}

impl Settings {
    /// A copy that shows of each key what `rule` says, given its section and its name there.
    pub fn showing<'a>(&self, rule: &'a dyn Fn(&'static str, &'static str) -> Shown<'a>) -> Self {
        self.masked("", "", rule)
    }
}
