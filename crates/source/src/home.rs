//! Paths that start at the home folder.

/// `path`, with the home folder in place of a `~` that it starts with. A shell does that only for a bare word,
/// and not in a file or after `KEY=`.
pub fn expand_home(path: &str) -> String {
    let rest = path
        .strip_prefix('~')
        .filter(|rest| rest.is_empty() || rest.starts_with(std::path::is_separator));
    let home = rest.and_then(|_| std::env::home_dir());
    home.zip(rest)
        .map_or_else(|| path.to_owned(), |(home, rest)| format!("{}{rest}", home.display()))
}
