//! The built-in pipelines: `haps list` and `haps init`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use haps_plot::Grid;
use haps_scenario::{Library, Pipeline};
use haps_source::{Error, IoContext, Result, printable};

use crate::terminal::console::Console;
use crate::terminal::table;
use crate::terminal::text::{width, wrap};

/// The pipelines and data files that are built into the command.
pub const LIBRARY: Library = Library(include!(concat!(env!("OUT_DIR"), "/library.rs")));
const TEMPLATE: &str = include_str!("../template.toml");

/// A pipeline's first line puts it in one of these, as `# Group: links`. Any other is in the last.
const GROUPS: [&str; 5] = ["the paper", "array design", "links", "planning", "your own"];

/// A pipeline's name, its number of cases and its title.
fn row(name: &str) -> Vec<String> {
    let (cases, title) = match Pipeline::built_in(name, &[], LIBRARY) {
        Ok(pipeline) => {
            (pipeline.cases.len().to_string(), pipeline.shared().title.clone().unwrap_or_default())
        }
        Err(_) => ("-".to_owned(), "(it has an error, which running it shows)".to_owned()),
    };
    vec![name.to_owned(), cases, title]
}

/// On a terminal each group has a heading. A pipe gets one table, with the group in its last column.
pub fn list(console: &Console) -> Result<()> {
    let group_of = |text: &str| {
        let named = text.lines().next().and_then(|line| line.strip_prefix("# Group: "));
        GROUPS.into_iter().find(|&group| Some(group) == named).unwrap_or(GROUPS[4])
    };
    let (mut rows, mut page) = (Vec::new(), String::new());
    for group in GROUPS {
        let own = LIBRARY.pipelines().filter(|(_, text)| group_of(text) == group);
        for (at, mut row) in own.map(|(name, _)| row(name)).enumerate() {
            if at == 0 {
                page += &format!("\n{}{}:\n", group[..1].to_uppercase(), &group[1..]);
            }
            page += &wrap(&format!("  {:<16} ", row[0]), &printable(&row[2], 300), 19, width());
            row.push(group.to_owned());
            rows.push(row);
        }
    }
    if console.is_brief() {
        return console.print(&format!(
            "`haps run NAME` runs one, and `haps init NAME` writes a copy to edit.\n{page}"
        ));
    }
    let header = ["pipeline", "cases", "title", "group"].map(String::from).into();
    console.print(&table::render(&Grid { header, rows }))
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
