//! The built-in pipelines: `haps list` and `haps init`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use haps_plot::Grid;
use haps_scenario::{Library, Pipeline};
use haps_source::{Error, IoContext, Result};

use crate::terminal::console::Console;
use crate::terminal::table;

pub const LIBRARY: Library = Library(include!(concat!(env!("OUT_DIR"), "/library.rs")));
const TEMPLATE: &str = include_str!("../template.toml");

pub fn list(console: &Console) -> Result<()> {
    let row = |(name, _): (&str, _)| match Pipeline::built_in(name, &[], LIBRARY) {
        Ok(pipeline) => vec![
            name.to_owned(),
            pipeline.cases.len().to_string(),
            pipeline.shared().title.clone().unwrap_or_default(),
        ],
        Err(_) => vec![
            name.to_owned(),
            "-".to_owned(),
            "(it has an error, which running it shows)".to_owned(),
        ],
    };
    let header = ["pipeline", "cases", "title"].map(String::from).into();
    console.print(&table::render(&Grid { header, rows: LIBRARY.pipelines().map(row).collect() }))
}

/// Writes `<name>.toml`, and beside it any data files that it reads. It replaces nothing.
pub fn init(name: &str, console: &Console) -> Result<()> {
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    let toml = LIBRARY
        .pipelines()
        .find(|(built_in, _)| *built_in == stem)
        .map_or(TEMPLATE, |(_, text)| text);
    let path = PathBuf::from(format!("{stem}.toml"));
    let mut files = vec![(path.clone(), toml.replace("\"../data/", "\"").into_bytes())];
    for (data, bytes) in
        LIBRARY.files().filter(|(data, _)| toml.contains(&format!("\"../{data}\"")))
    {
        let beside = Path::new(data.trim_start_matches("data/"));
        if std::fs::read(beside).ok().as_ref() != Some(&bytes) {
            files.push((beside.to_owned(), bytes));
        }
    }
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(format!("{} is there already", taken.display()))
            .help("choose another name, or move that file away"));
    }
    let mut text = String::new();
    for (path, content) in files {
        File::create_new(&path)
            .and_then(|mut file| file.write_all(&content))
            .doing("write", &path)?;
        text += &format!("wrote {}\n", path.display());
    }
    console.print(&format!("{text}run it with: haps run {}\n", path.display()))
}
