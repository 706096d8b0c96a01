//! The embedded font, and those of the machine for the letters that it lacks.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use fontdb::{Database, FaceInfo, ID, Stretch, Style, Weight};
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::pen::SvgPen;
use skrifa::{FontRef, GlyphId, MetadataProvider};

pub(crate) const FAMILY: &str = "DejaVu Sans";

/// One face of a font file. It lives as long as the process.
pub(crate) struct Typeface {
    pub data: &'static [u8],
    /// Its place in a collection of faces.
    pub index: u32,
    pub font: harfrust::Font,
}

pub(crate) static EMBEDDED: LazyLock<Typeface> =
    LazyLock::new(|| Typeface::new(dejavu::sans::regular(), 0).expect("the embedded font parses"));

/// Families that have the same widths, and so stand in for each other.
const ALIKE: [&[&str]; 3] = [
    &[
        "Times",
        "Times New Roman",
        "Liberation Serif",
        "Nimbus Roman",
        "Nimbus Roman No9 L",
        "TeX Gyre Termes",
        "Tinos",
        "FreeSerif",
    ],
    &[
        "Helvetica",
        "Arial",
        "Liberation Sans",
        "Nimbus Sans",
        "Nimbus Sans L",
        "TeX Gyre Heros",
        "Arimo",
        "FreeSans",
    ],
    &[
        "Courier",
        "Courier New",
        "Liberation Mono",
        "Nimbus Mono PS",
        "TeX Gyre Cursor",
        "Cousine",
        "FreeMono",
    ],
];

/// The machine's fonts. They are listed only once a letter is missing, or a family is asked for.
static INSTALLED: LazyLock<Mutex<Installed>> = LazyLock::new(|| {
    let mut database = Database::new();
    database.load_system_fonts();
    Mutex::new(Installed { database, loaded: HashMap::new(), by_letter: HashMap::new() })
});

struct Installed {
    database: Database,
    loaded: HashMap<ID, &'static Typeface>,
    by_letter: HashMap<char, Option<&'static Typeface>>,
}

/// Whether a face has an outline for `letter`. A font of coloured pictures has none.
fn draws(data: &[u8], index: u32, letter: char) -> bool {
    FontRef::from_index(data, index).is_ok_and(|font| {
        font.charmap().map(letter).is_some_and(|glyph| font.outline_glyphs().get(glyph).is_some())
    })
}

impl Installed {
    fn load(&mut self, id: ID) -> Option<&'static Typeface> {
        if !self.loaded.contains_key(&id) {
            let read = |data: &[u8], index| Typeface::new(data.to_vec().leak(), index);
            let face = self.database.with_face_data(id, read)??;
            self.loaded.insert(id, Box::leak(Box::new(face)));
        }
        Some(self.loaded[&id])
    }

    /// The machine's faces, with plain sans-serif ones first. Names break ties, so that every run takes the
    /// same face.
    fn faces(&self) -> Vec<&FaceInfo> {
        let rank = |face: &FaceInfo| {
            let (name, weight) = (&face.post_script_name, face.weight.0.abs_diff(Weight::NORMAL.0));
            (
                face.style != Style::Normal,
                weight,
                face.stretch != Stretch::Normal,
                !name.contains("Sans"),
                face.monospaced,
                name.clone(),
            )
        };
        let mut faces: Vec<&FaceInfo> = self.database.faces().collect();
        faces.sort_by_cached_key(|face| rank(face));
        faces
    }

    fn of_family(&mut self, family: &str) -> Option<&'static Typeface> {
        let is_of =
            |face: &&FaceInfo| face.families.iter().any(|own| own.0.eq_ignore_ascii_case(family));
        let id = self.faces().into_iter().find(is_of)?.id;
        self.load(id).filter(|face| draws(face.data, face.index, '0'))
    }

    fn with_letter(&mut self, letter: char) -> Option<&'static Typeface> {
        let faces = self.faces();
        let has_letter = |id: &ID| match self.loaded.get(id) {
            Some(face) => draws(face.data, face.index, letter),
            None => {
                self.database.with_face_data(*id, |data, index| draws(data, index, letter))
                    == Some(true)
            }
        };
        let id = faces.iter().map(|face| face.id).find(has_letter)?;
        self.load(id)
    }
}

impl Typeface {
    fn new(data: &'static [u8], index: u32) -> Option<Self> {
        Some(Self { data, index, font: harfrust::Font::new(data, index)? })
    }

    /// The regular face of `family`, or of one that stands in for it; `None` if the machine has neither.
    pub fn of_family(family: &str) -> Option<&'static Self> {
        let family = family.trim();
        if family.eq_ignore_ascii_case(FAMILY) {
            return Some(&EMBEDDED);
        }
        let alike = ALIKE
            .into_iter()
            .find(|group| group.iter().any(|name| name.eq_ignore_ascii_case(family)));
        let mut names = [family].into_iter().chain(alike.into_iter().flatten().copied());
        let mut installed = INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
        names.find_map(|name| installed.of_family(name))
    }

    pub fn has(&self, letter: char) -> bool {
        self.font.charmap().map_unicode(letter).is_some_and(|glyph| glyph.to_u32() != 0)
    }

    /// The embedded face if it has `letter`, and else one of the machine's.
    pub fn with_letter(letter: char) -> Option<&'static Self> {
        if EMBEDDED.has(letter) {
            return Some(&EMBEDDED);
        }
        let mut installed = INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
        if !installed.by_letter.contains_key(&letter) {
            let found = installed.with_letter(letter);
            installed.by_letter.insert(letter, found);
        }
        installed.by_letter[&letter]
    }

    pub fn units_per_em(&self) -> f64 {
        self.font.units_per_em().max(1).into()
    }

    /// A glyph as SVG path data, in the font's units with y upward.
    pub fn outline(&self, glyph: u32) -> String {
        let (mut pen, font) = (SvgPen::new(), FontRef::from_index(self.data, self.index));
        if let Some(outline) =
            font.ok().and_then(|font| font.outline_glyphs().get(GlyphId::new(glyph)))
        {
            outline.draw((Size::unscaled(), LocationRef::default()), &mut pen).ok();
        }
        pen.to_string()
    }
}
