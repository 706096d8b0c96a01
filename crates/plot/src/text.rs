//! Text as glyphs from left to right, in any script, and its breaking into lines.

use std::ops::Range;

use harfrust::{Buffer, Direction, Feature, ShapeOptions, ShaperFont, Tag};
use unicode_bidi::{BidiClass, ParagraphBidiInfo, bidi_class};
use unicode_script::{Script, UnicodeScript};

use crate::typeface::{EMBEDDED, Typeface};

/// A typeface at a size. Letters that it lacks come from another.
#[derive(Clone, Copy)]
pub(crate) struct Font {
    pub face: &'static Typeface,
    /// In the canvas's units.
    pub size: f64,
}

/// A glyph of a shaped run. Lengths are in ems.
pub(crate) struct Glyph {
    pub id: u32,
    /// The bytes of its run's text that it shows.
    pub letters: Range<usize>,
    pub advance: f64,
    /// The shift from its usual position, to the right and up.
    pub offset: [f64; 2],
}

/// Some text of one direction, in one typeface.
pub(crate) struct Run {
    pub face: &'static Typeface,
    pub text: String,
    pub glyphs: Vec<Glyph>,
}

impl Run {
    pub fn width(&self) -> f64 {
        self.glyphs.iter().map(|glyph| glyph.advance).sum()
    }

    /// Kerning and optional ligatures are off, so that a line is as wide as its letters.
    fn shaped(face: &'static Typeface, text: &str, is_leftward: bool) -> Self {
        let mut buffer = Buffer::new();
        buffer.push_str(text);
        buffer.set_direction(if is_leftward {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        buffer.guess_segment_properties();
        let off = [b"kern", b"liga"].map(|name| Feature::new(Tag::new(name), 0, ..));
        let options = ShapeOptions::new().features(&off);
        if harfrust::shape(&ShaperFont::new(&face.font), &mut buffer, options).is_err() {
            return Self::letter_by_letter(face, text);
        }
        let starts = || buffer.glyph_infos().iter().map(|info| info.cluster as usize);
        let ems = |units: i32| f64::from(units) / face.units_per_em();
        let mut glyphs = Vec::new();
        for (info, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            let start = info.cluster as usize;
            let end = starts().filter(|&other| other > start).min().unwrap_or(text.len());
            let (advance, offset) =
                (ems(place.x_advance), [place.x_offset, place.y_offset].map(ems));
            glyphs.push(Glyph { id: info.glyph_id, letters: start..end, advance, offset });
        }
        Self { face, text: text.to_owned(), glyphs }
    }

    fn letter_by_letter(face: &'static Typeface, text: &str) -> Self {
        let (charmap, metrics) = (face.font.charmap(), face.font.glyph_metrics());
        let glyph = |(start, letter): (usize, char)| {
            let id = charmap.map_unicode(letter).unwrap_or_default();
            let advance = f64::from(metrics.h_advance(id)) / face.units_per_em();
            Glyph {
                id: id.to_u32(),
                letters: start..start + letter.len_utf8(),
                advance,
                offset: [0.0; 2],
            }
        };
        Self { face, text: text.to_owned(), glyphs: text.char_indices().map(glyph).collect() }
    }
}

/// Whether it shows nothing by itself: a control, a joiner or a mark of direction.
fn is_unseen(letter: char) -> bool {
    letter.is_control()
        || bidi_class(letter) == BidiClass::BN
        || matches!(letter, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}')
}

/// Whether no font here has a shape for it.
pub(crate) fn is_missing(letter: char) -> bool {
    !is_unseen(letter) && Typeface::with_letter(letter).is_none()
}

/// Cuts `text` where the typeface or the script changes, since each is shaped alone. A mark stays with its letter.
fn by_typeface(text: &str, main: &'static Typeface) -> Vec<(&'static Typeface, Range<usize>)> {
    let mut parts: Vec<(&'static Typeface, Range<usize>)> = Vec::new();
    let mut script = None;
    for (start, letter) in text.char_indices() {
        let own =
            Some(letter.script()).filter(|own| ![Script::Common, Script::Inherited].contains(own));
        let goes_on = own.zip(script).is_none_or(|(own, last)| own == last);
        script = own.or(script);
        let (end, is_mark) = (start + letter.len_utf8(), bidi_class(letter) == BidiClass::NSM);
        let stays = |face: &&Typeface| is_unseen(letter) || (is_mark && face.has(letter));
        let kept = parts.last().map(|part| part.0).filter(stays);
        let face = kept
            .or_else(|| main.has(letter).then_some(main))
            .or_else(|| Typeface::with_letter(letter))
            .unwrap_or(&EMBEDDED);
        match parts.last_mut() {
            Some((last, range)) if goes_on && std::ptr::eq(*last, face) => range.end = end,
            _ => parts.push((face, start..end)),
        }
    }
    parts
}

/// One line, from left to right, by Unicode's bidirectional algorithm.
pub(crate) fn shape(text: &str, main: &'static Typeface) -> Vec<Run> {
    let text = text.replace(char::is_control, " ");
    if text.is_ascii() && text.chars().all(|letter| main.has(letter)) {
        return vec![Run::letter_by_letter(main, &text)];
    }
    let (levels, stretches) = ParagraphBidiInfo::new(&text, None).visual_runs(0..text.len());
    let mut runs = Vec::new();
    for stretch in stretches {
        let (is_leftward, text) = (levels[stretch.start].is_rtl(), &text[stretch]);
        let mut parts = by_typeface(text, main);
        if is_leftward {
            parts.reverse();
        }
        runs.extend(
            parts.into_iter().map(|(face, range)| Run::shaped(face, &text[range], is_leftward)),
        );
    }
    runs
}

pub(crate) fn text_width(text: &str, font: Font) -> f64 {
    shape(text, font.face).iter().map(Run::width).sum::<f64>() * font.size
}

/// `text`, cut short if it is wider than `width`.
pub(crate) fn fit(text: &str, font: Font, width: f64) -> String {
    if text_width(text, font) <= width {
        return text.to_owned();
    }
    let mut used = text_width("…", font);
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]), font);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// All of `text`, in lines no wider than `width`. A word that is wider is broken.
pub(crate) fn wrap(text: &str, font: Font, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        if let Some(line) = lines.last_mut()
            && text_width(&format!("{line} {word}"), font) <= width
        {
            *line += &format!(" {word}");
            continue;
        }
        let mut line = String::new();
        for c in word.chars() {
            if !line.is_empty() && text_width(&format!("{line}{c}"), font) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(c);
        }
        lines.push(line);
    }
    lines
}

/// `text` wrapped to `width` in up to `most` lines, of which the last is cut short if there are more.
pub(crate) fn wrap_within(text: &str, font: Font, width: f64, most: usize) -> Vec<String> {
    let mut lines = wrap(text, font, width);
    if lines.len() > most {
        let rest = lines.split_off(most - 1).join(" ");
        lines.push(fit(&rest, font, width));
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(text: &str) -> Vec<u32> {
        shape(text, &EMBEDDED).iter().flat_map(|run| &run.glyphs).map(|glyph| glyph.id).collect()
    }

    #[test]
    fn hebrew_runs_leftward_and_its_numbers_do_not() {
        assert_eq!(ids("אב 12"), [ids("12 "), ids("ב"), ids("א")].concat());
    }

    #[test]
    fn arabic_letters_join() {
        // Beh in its final, medial and initial forms.
        assert_eq!(ids("ببب"), ["\u{fe90}", "\u{fe92}", "\u{fe91}"].map(ids).concat());
        assert_eq!(ids("אב ببب")[..3], ids("ببب"));
    }

    #[test]
    fn only_a_letter_that_no_font_has_is_missing() {
        assert!(is_missing('\u{10fffd}'));
        assert!(!"é\u{200d}\n".contains(is_missing));
    }
}
