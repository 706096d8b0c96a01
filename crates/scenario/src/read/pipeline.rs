//! A pipeline: its file and overrides, expanded into cases.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use haps_source::{Error, Place, Result, Text, byte_size, did_you_mean, read_bytes};
use serde_json::Value;

use crate::keys::rules;
use crate::read::changes::Changes;
use crate::read::document::{Document, Entry, Variant};
use crate::read::rerun::is_record;
use crate::{Case, Key, Settings, show_value};

/// The most cases in one pipeline.
const MAX_CASES: f64 = 100_000.0;
/// Address space for one case's settings, plan and summary: about 60 KiB, and room to spare.
const CASE_BYTES: usize = 96 << 10;
const MAX_PIPELINE_BYTES: usize = 1 << 20;
/// Marks a path that names a file of the [`Library`].
pub(crate) const BUILT_IN: &str = "built-in:";

/// Files embedded in a program, by their path in the repository: `pipelines/fig13.toml`. One that is
/// not text has `.bytes` after its path, and a character for each byte.
#[derive(Clone, Copy, Debug, Default)]
pub struct Library(pub &'static [(&'static str, &'static str)]);

impl Library {
    /// The name and text of every pipeline.
    pub fn pipelines(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let name = |path: &'static str| path.strip_prefix("pipelines/")?.strip_suffix(".toml");
        self.0.iter().filter_map(move |&(path, text)| Some((name(path)?, text)))
    }

    /// The path and bytes of every file.
    pub fn files(self) -> impl Iterator<Item = (&'static str, Vec<u8>)> {
        self.0.iter().map(|&(path, text)| match path.strip_suffix(".bytes") {
            Some(path) => (path, text.chars().map(|byte| byte as u8).collect()),
            None => (path, text.into()),
        })
    }

    /// The bytes of a file that a setting names, embedded or on disk.
    pub fn read(self, path: &str) -> Result<Vec<u8>> {
        let embedded =
            path.strip_prefix(BUILT_IN).and_then(|inner| self.files().find(|file| file.0 == inner));
        embedded.map_or_else(|| read_bytes(Path::new(path)), |file| Ok(file.1))
    }
}

/// A study with all its cases.
#[derive(Clone, Debug)]
pub struct Pipeline {
    /// Names the output folder and the pictures.
    pub name: String,
    /// The swept keys, the slowest first.
    pub swept: Vec<&'static str>,
    /// Its cases, of which there is at least one.
    pub cases: Vec<Case>,
    /// The pipelines and data files that are built in, which this one may refer to.
    pub library: Library,
}

impl Pipeline {
    /// Opens a TOML file, a `run.json` or an embedded pipeline; with none, the paper's default scenario.
    pub fn open(
        wanted: Option<&str>,
        overrides: &[impl AsRef<str>],
        library: Library,
    ) -> Result<Self> {
        Self::open_with(wanted, overrides, &[""; 0], library)
    }

    /// As [`open`](Self::open), with sweeps of the form `KEY=A,B,C`. Each replaces the pipeline's
    /// own value or sweep of its key, which may not be among the overrides too.
    pub fn open_with(
        wanted: Option<&str>,
        overrides: &[impl AsRef<str>],
        sweeps: &[impl AsRef<str>],
        library: Library,
    ) -> Result<Self> {
        Self::open_implying(wanted, overrides, sweeps, &[], library)
    }

    /// As [`open_with`](Self::open_with). Each of the `implied` settings holds where its key is not given.
    #[doc(hidden)]
    pub fn open_implying(
        wanted: Option<&str>,
        overrides: &[impl AsRef<str>],
        sweeps: &[impl AsRef<str>],
        implied: &[&str],
        library: Library,
    ) -> Result<Self> {
        let mut changes = Changes::parse(overrides, sweeps)?;
        changes.implied = Changes::of_overrides(implied)?.overrides;
        let Some(wanted) = wanted else {
            return Self::expand("default", Document::default(), changes, library);
        };
        let path = Path::new(wanted);
        if !path.exists() || (path.is_dir() && library.pipelines().any(|(name, _)| name == wanted))
        {
            return Self::embedded(wanted, changes, library);
        }
        let bytes = read_bytes(path)?;
        let text = Text::decode(wanted, &bytes, None);
        if let Some(text) = text.as_ref().ok().filter(|text| is_record(text)) {
            return Self::repeating(Document::at(path, &text.body)?, changes, library);
        }
        if bytes.len() > MAX_PIPELINE_BYTES {
            return Err(Error::input("a pipeline file may not pass 1 MiB")
                .at(Place::named(wanted))
                .help("move long lists of points to beams.file"));
        }
        let folder = path.parent().unwrap_or(Path::new(""));
        let document = Document::parse(&text?, &|file| folder.join(file).display().to_string())?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = if name.trim_matches('.').is_empty() { "study" } else { &name };
        Self::expand(name, document, changes, library)
    }

    /// The pipeline that repeats the run whose record has this `text`, and stands at `path`.
    #[doc(hidden)]
    pub fn of_record(
        path: &Path,
        text: &str,
        overrides: &[impl AsRef<str>],
        sweeps: &[impl AsRef<str>],
        library: Library,
    ) -> Result<Self> {
        Self::repeating(Document::at(path, text)?, Changes::parse(overrides, sweeps)?, library)
    }

    /// The pipeline that repeats the run whose `run.json` has this `text`, with its paths as they are.
    #[doc(hidden)]
    pub fn from_record(text: &str, library: Library) -> Result<Self> {
        Self::repeating(
            Document::of_record("run.json", text, &str::to_owned)?,
            Changes::of_overrides(&[])?,
            library,
        )
    }

    fn repeating(mut document: Document, changes: Changes, library: Library) -> Result<Self> {
        let mut name = String::new();
        if let Some(rerun) = &mut document.rerun {
            rerun.is_changed = !(changes.overrides.is_empty() && changes.sweeps.is_empty());
            // The name becomes that of a folder and of files, so it may hold no path.
            name = Path::new(&rerun.name)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
        }
        Self::expand(if name.is_empty() { "study" } else { &name }, document, changes, library)
    }

    /// Opens an embedded pipeline, whatever files there are.
    pub fn built_in(name: &str, overrides: &[&str], library: Library) -> Result<Self> {
        Self::embedded(name, Changes::of_overrides(overrides)?, library)
    }

    fn embedded(name: &str, changes: Changes, library: Library) -> Result<Self> {
        let Some((_, toml)) = library.pipelines().find(|pipeline| pipeline.0 == name) else {
            let near = did_you_mean(name, library.pipelines().map(|(name, _)| name));
            return Err(Error::input(format!("there is no file or built-in pipeline `{name}`"))
                .help(format!("{near}`haps list` shows the built-in ones")));
        };
        let text = Text::decode(&format!("{name}.toml"), toml.as_bytes(), None)?;
        let embedded = |file: &str| format!("{BUILT_IN}{}", file.trim_start_matches("../"));
        Self::expand(name, Document::parse(&text, &embedded)?, changes, library)
    }

    /// Reads TOML text, whose paths are relative to the working folder.
    pub fn from_text(name: &str, toml: &str, overrides: &[&str]) -> Result<Self> {
        let text = Text::decode(&format!("{name}.toml"), toml.as_bytes(), None)?;
        let document = Document::parse(&text, &str::to_owned)?;
        Self::expand(name, document, Changes::of_overrides(overrides)?, Library::default())
    }

    /// Settings whose `title`, `keep` and `plot` hold for every case.
    pub fn shared(&self) -> &Settings {
        &self.cases[0].settings
    }

    fn expand(
        name: &str,
        mut document: Document,
        changes: Changes,
        library: Library,
    ) -> Result<Self> {
        for entry in changes.overrides {
            document.override_with(entry);
        }
        for axis in changes.sweeps {
            document.sweep_over(axis);
        }
        document.check_axes()?;
        let unnamed = Variant { name: String::new(), place: Place::default(), entries: Vec::new() };
        let named = !document.variants.is_empty();
        let variants = if named { &document.variants[..] } else { &[unnamed][..] };
        let swept: Vec<_> = document.sweep.iter().map(|axis| axis.key.name).collect();
        let combinations: usize = document.sweep.iter().map(|axis| axis.value.len()).product();
        document.check_room(variants.len() * combinations)?;

        let (mut cases, rerun) = (Vec::new(), document.rerun.take().map(Arc::new));
        for variant in variants {
            for combination in 0..combinations {
                let point = document.combination(combination);
                let given = document.entries.iter().chain(&variant.entries).chain(&point);
                let mut case = Case::resolve(changes.implied.iter().chain(given))?;
                case.variant = named.then(|| variant.name.clone());
                case.name = case_name(case.variant.as_deref(), &point);
                case.swept = point.into_iter().map(|entry| entry.value).collect();
                case.search = document
                    .search
                    .as_ref()
                    .map(|search| search.for_fleet_of(&case.settings).into());
                case.rerun.clone_from(&rerun);
                cases.push(case);
            }
        }
        document.check_all_used(&cases)?;
        cases.iter().try_for_each(rules::check)?;
        number_repeated_names(&mut cases);
        Ok(Self { name: name.to_owned(), swept, cases, library })
    }
}

impl Settings {
    /// The paper's scenario, changed by `KEY=VALUE` pairs.
    pub fn with(overrides: &[&str]) -> Result<Self> {
        Ok(Pipeline::from_text("default", "", overrides)?.cases.swap_remove(0).settings)
    }
}

impl Document {
    fn unset(&mut self, key: &Key) {
        let other = |old: &Entry| old.key.name != key.name;
        self.entries.retain(other);
        self.variants.iter_mut().for_each(|variant| variant.entries.retain(other));
    }

    /// A key that the file sweeps keeps its turn. A new one runs fastest.
    fn sweep_over(&mut self, axis: Entry<Vec<Value>>) {
        self.unset(axis.key);
        match self.sweep.iter_mut().find(|old| old.key.name == axis.key.name) {
            Some(old) => *old = axis,
            None => self.sweep.push(axis),
        }
    }

    fn override_with(&mut self, entry: Entry) {
        self.unset(entry.key);
        match self.sweep.iter_mut().find(|axis| axis.key.name == entry.key.name) {
            Some(axis) => (axis.value, axis.place) = (vec![entry.value], entry.place),
            None => self.entries.push(entry),
        }
    }

    /// The sweep's values at `index`, the last key running fastest.
    fn combination(&self, mut index: usize) -> Vec<Entry> {
        let mut point = Vec::new();
        for axis in self.sweep.iter().rev() {
            let value = axis.value[index % axis.value.len()].clone();
            point.insert(0, Entry { key: axis.key, value, place: axis.place.clone() });
            index /= axis.value.len();
        }
        point
    }

    fn check_axes(&self) -> Result<()> {
        let cases = self.sweep.iter().map(|axis| axis.value.len() as f64).product::<f64>()
            * self.variants.len().max(1) as f64;
        if let Some(longest) = self.sweep.iter().max_by_key(|axis| axis.value.len())
            && cases > MAX_CASES
        {
            return Err(Error::input(format!(
                "the sweep has {cases} cases, and the limit is {MAX_CASES}"
            ))
            .at(longest.place.clone())
            .help("shorten its lists, or name the combinations that matter with [[case]]"));
        }
        for axis in &self.sweep {
            let name = axis.key.name;
            let mut seen = HashSet::new();
            if let Some(repeat) = axis.value.iter().find(|value| !seen.insert(*value)) {
                let cause = format!("the sweep of {name} has {} twice", show_value(repeat));
                return Err(Error::input(cause).at(axis.place.clone()).help("remove one"));
            }
            let mut fixed =
                self.entries.iter().chain(self.variants.iter().flat_map(|v| &v.entries));
            if let Some(entry) = fixed.find(|entry| entry.key.name == name) {
                return Err(Error::input(format!(
                    "no case uses this {name}, because [sweep] sets it"
                ))
                .at(entry.place.clone())
                .help("remove it here, or from the sweep"));
            }
        }
        let mut seen = HashSet::new();
        for Variant { name, place, .. } in &self.variants {
            let fault = if name.trim_matches(['.', ' ']).is_empty() || name.len() > 100 {
                "is empty, only dots, or over 100 bytes long"
            } else if name.contains(|c: char| c.is_control() || "/\\".contains(c)) {
                "has a slash or a control character"
            } else if !seen.insert(name.to_lowercase()) {
                "is used twice"
            } else {
                continue;
            };
            return Err(Error::input(format!("the case name `{name}` {fault}"))
                .at(place.clone())
                .help(
                    "each case's name becomes a folder of its own: choose a plain, different one",
                ));
        }
        Ok(())
    }

    /// The memory guard sees cases only once they are made, which under a `ulimit` is too late. So
    /// their room is asked for here, in one block that is never touched.
    fn check_room(&self, cases: usize) -> Result<()> {
        let longest = self.sweep.iter().max_by_key(|axis| axis.value.len());
        let last_variant = self.variants.last().map(|variant| &variant.place);
        let Some(place) = longest.map(|axis| &axis.place).or(last_variant) else {
            return Ok(());
        };
        let (mut block, bytes) = (Vec::<u8>::new(), cases.saturating_mul(CASE_BYTES));
        // The compiler may leave out an allocation that nothing uses.
        if std::hint::black_box(&mut block).try_reserve_exact(bytes).is_ok() {
            std::hint::black_box(block);
            return Ok(());
        }
        Err(Error::input(format!(
            "{cases} cases need up to {} of memory, and the system refuses that much",
            byte_size(bytes as f64)
        ))
        .at(place.clone())
        .help("run fewer cases at a time, or raise ulimit -v or -d"))
    }

    fn check_all_used(&self, cases: &[Case]) -> Result<()> {
        let fixed = self.entries.iter().chain(self.variants.iter().flat_map(|v| &v.entries));
        let swept = self.sweep.iter().map(|axis| (axis.key, &axis.place));
        let mut written = fixed.map(|entry| (entry.key, &entry.place)).chain(swept);
        let used =
            |key: &Key, place| cases.iter().any(|case| case.places.get(key.name) == Some(place));
        let Some((key, place)) = written.find(|(key, place)| !used(key, *place)) else {
            return Ok(());
        };
        let cure = match cases.iter().find_map(|case| case.unmet.get(key.name)) {
            Some(when) => format!("remove it; it applies only when {}", when.describe()),
            None => "remove it; every [[case]] overrides it".to_owned(),
        };
        Err(Error::input(format!("no case uses {}", key.name)).at(place.clone()).help(cure))
    }
}

/// `HAA_count-16_beamwidth_deg-25`. There is no `=`, which Parquet readers take for a partition.
fn case_name(variant: Option<&str>, point: &[Entry]) -> String {
    let plain = |c: char| c.is_alphanumeric() || ".-_".contains(c);
    let part = |entry: &Entry| {
        let stem = |path: &str| {
            Ok(Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned())
        };
        let shown =
            show_value(&entry.key.with_paths(entry.value.clone(), &stem).unwrap_or_default());
        let words: Vec<_> = shown.split(|c| !plain(c)).filter(|word| !word.is_empty()).collect();
        format!("{}-{}", entry.key.name.rsplit('.').next().unwrap_or_default(), words.join("-"))
    };
    let parts: Vec<_> =
        variant.map(str::to_owned).into_iter().chain(point.iter().map(part)).collect();
    let name = if parts.is_empty() { "default".to_owned() } else { parts.join("_") };
    name[..name.floor_char_boundary(200)].to_owned()
}

/// Shortening can make two names equal, and some file systems ignore letter case.
fn number_repeated_names(cases: &mut [Case]) {
    let mut seen = HashSet::new();
    for (index, case) in cases.iter_mut().enumerate() {
        while !seen.insert(case.name.to_lowercase()) {
            case.name = format!("{}_{index}", case.name);
        }
    }
}
