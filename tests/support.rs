//! A scratch folder in which to run `haps`, and ways to look at what it did.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use arrow::compute::concat_batches;
use haps_tables::{Batch, Bounds, Provenance, Table, write_batch};
use serde_json::Value;

pub const HAPS: &str = env!("CARGO_BIN_EXE_haps");

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Lab(tempfile::TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Self { code: output.status.code(), out, err }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self
    }

    /// Standard error has all these words.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(
            words.iter().all(|word| self.err.contains(word)),
            "{words:?} are not all in:\n{}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn warns_of_nothing(self) -> Self {
        assert!(!self.err.contains("warning"), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn warns_of_nothing_about(self, word: &str) -> Self {
        assert!(
            !self.err.lines().any(|line| line.starts_with("warning") && line.contains(word)),
            "{}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn refused(self, words: &[&str]) {
        assert_eq!(self.code, Some(2), "{}{}", self.out, self.err);
        self.says(words);
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// A column of the first case's summary.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self.json()["summary"][0][column].as_f64().unwrap()
    }

    pub fn gbps(&self) -> f64 {
        self.number("sum_rate_gbps")
    }

    /// The stages that ran, in any case, each once.
    pub fn ran(&self) -> String {
        let mut names = Vec::new();
        for step in self.json()["stages"].as_array().unwrap() {
            let name = step["stage"].as_str().unwrap().to_owned();
            if step["status"] == "ran" && !names.contains(&name) {
                names.push(name);
            }
        }
        names.join(" ")
    }
}

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One that holds these `files` of `tests/cases`.
    pub fn with(files: &[&str]) -> Self {
        let lab = Self::new();
        files.iter().for_each(|file| {
            lab.write(file, fs::read(repository(&format!("tests/cases/{file}"))).unwrap())
        });
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn write_table(&self, name: &str, batch: Batch) {
        write_batch(&self.path(name), &Provenance::new("test", Default::default()), &batch)
            .unwrap();
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at spaces. A word such as `users.count=4` stands for `--set users.count=4`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(HAPS);
        for word in line.split_whitespace() {
            command
                .args((word.contains('=') && !word.starts_with('-')).then_some("--set"))
                .arg(word);
        }
        command.current_dir(self.0.path());
        command
    }

    pub fn haps(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    /// Runs into `out`, with no picture.
    pub fn attempt(&self, line: &str) -> Outcome {
        self.haps(&format!("run {line} --json --no-plot --out out"))
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        self.attempt(line).ok()
    }

    /// A column of `out/<table>.parquet`. Reading fails on a NaN.
    #[track_caller]
    pub fn column(&self, table: &str, column: &str) -> Vec<f64> {
        self.table(table).numbers(column, Bounds::ANY).unwrap()
    }

    #[track_caller]
    pub fn lists(&self, table: &str, column: &str) -> Vec<Vec<f64>> {
        self.table(table).lists(column, Bounds::ANY).unwrap().iter().map(<[f64]>::to_vec).collect()
    }

    #[track_caller]
    pub fn table(&self, table: &str) -> Table {
        Table::open(&self.path(&format!("out/{table}.parquet"))).unwrap()
    }

    /// Every file under a folder, but for the hidden ones. A `run.json` comes without its times, which no
    /// two runs share.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let (mut found, mut open) = (BTreeMap::new(), vec![self.path(folder)]);
        while let Some(path) = open.pop() {
            if path.is_dir() {
                let children = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
                open.extend(children.filter(|child| !child.ends_with(".haps")));
            } else if let Ok(mut bytes) = fs::read(&path) {
                if path.ends_with("run.json") {
                    let mut record: Value = serde_json::from_slice(&bytes).unwrap();
                    record["timings"].take();
                    bytes = record.to_string().into_bytes();
                }
                found.insert(
                    path.strip_prefix(self.path(folder)).unwrap().display().to_string(),
                    bytes,
                );
            }
        }
        found
    }

    /// Every table under a folder, as text with all its digits.
    pub fn tables(&self, folder: &str) -> BTreeMap<String, String> {
        let content = |(name, bytes): (String, Vec<u8>)| {
            let (table, mut text) = (Table::from_bytes(&name, bytes).unwrap(), String::new());
            let append = |cells: Vec<String>| {
                text += &(cells.join(",") + "\n");
                Ok(())
            };
            table.for_each_row(table.rows(), append).unwrap();
            (name, format!("{:?}\n{:?}\n{text}", table.provenance(), table.columns()))
        };
        self.files(folder)
            .into_iter()
            .filter(|file| file.0.ends_with(".parquet"))
            .map(content)
            .collect()
    }
}

/// The worst error is within `relative` of the expected value, or within `absolute`.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], relative: f64, absolute: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(!found.is_empty());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= absolute.max(relative * expected.abs()),
            "value {index}: {found} against {expected}"
        );
    }
}

/// Two sets of files or tables are the same. A failure names the file, and does not print it.
#[track_caller]
pub fn assert_same<T: PartialEq>(a: &BTreeMap<String, T>, b: &BTreeMap<String, T>) {
    assert!(!a.is_empty());
    assert_eq!(a.keys().collect::<Vec<_>>(), b.keys().collect::<Vec<_>>());
    a.iter().for_each(|(name, content)| assert!(*content == b[name], "{name} differs"));
}

/// Whether two Parquet files have the same columns and the same bits in them, whatever their metadata.
pub fn same_cells(a: &Path, b: &Path) -> bool {
    let [a, b] = [a, b].map(|path| Table::open(path).unwrap());
    let whole = |table: &Table| concat_batches(table.schema(), &table.batches().unwrap()).unwrap();
    a.columns() == b.columns() && whole(&a).columns() == whole(&b).columns()
}

/// An SRTM tile of 1201 samples on a side, with a height for each column and each row from the north.
pub fn hgt(height_m: impl Fn(usize, usize) -> i16) -> Vec<u8> {
    (0..1201 * 1201).flat_map(|cell| height_m(cell % 1201, cell / 1201).to_be_bytes()).collect()
}

/// A zip archive of these files, each with its path.
pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    use std::io::Write;
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default();
    for (path, bytes) in files {
        zip.start_file(path, options.compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
