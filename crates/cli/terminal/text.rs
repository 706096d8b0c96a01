//! Text that fits the terminal.

/// The terminal's width in columns, or 80 if standard output is no terminal.
pub fn width() -> usize {
    terminal_size::terminal_size_of(std::io::stdout())
        .map_or(80, |size| usize::from(size.0.0))
        .max(40)
}

/// `start` and then `text`, in lines of at most `width`. Later lines begin with `indent` spaces. A word that
/// is longer than a line stays whole.
pub fn wrap(start: &str, text: &str, indent: usize, width: usize) -> String {
    let (mut lines, mut used, mut is_fresh) = (start.to_owned(), start.chars().count(), true);
    for word in text.split_whitespace() {
        let length = word.chars().count();
        if !is_fresh && used + 1 + length > width {
            lines += &format!("\n{:indent$}", "");
            used = indent;
        } else if !is_fresh {
            lines.push(' ');
            used += 1;
        }
        lines += word;
        (used, is_fresh) = (used + length, false);
    }
    lines + "\n"
}

#[cfg(test)]
mod tests {
    #[test]
    fn lines_break_between_words_and_hang() {
        assert_eq!(
            super::wrap("a: ", "one two three four", 2, 10),
            "a: one two\n  three\n  four\n"
        );
    }
}
