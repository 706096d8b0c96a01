//! The workspace against `docs/architecture.md`.

use std::fs;
use std::path::Path;

use crate::support::repository;

const MOST_FILES: usize = 20;

#[test]
fn each_crate_depends_only_on_those_that_the_manual_lists_before_it() {
    let page = fs::read_to_string(repository("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Crate | Its job")).skip(2);
    let listed: Vec<&str> = rows.map_while(|row| row.split('`').nth(1)).collect();
    assert_eq!(listed.len(), fs::read_dir(repository("crates")).unwrap().count());
    for (place, &name) in listed.iter().enumerate() {
        let path = if name == "cli" {
            "Cargo.toml".to_owned()
        } else {
            format!("crates/{name}/Cargo.toml")
        };
        let manifest = fs::read_to_string(repository(&path)).unwrap();
        let section = manifest.split("[dependencies]").nth(1).unwrap().split("\n[").next().unwrap();
        for used in
            section.lines().filter_map(|line| line.strip_prefix("haps-")?.split(['.', ' ']).next())
        {
            assert!(
                listed[..place].contains(&used),
                "{name} depends on {used}, which is listed later"
            );
        }
    }
}

fn check_size(folder: &Path) {
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let sources = paths
        .iter()
        .filter(|path| path.extension().is_some_and(|ending| ending == "rs" || ending == "py"));
    assert!(
        sources.count() <= MOST_FILES,
        "{} has over {MOST_FILES} source files",
        folder.display()
    );
    // The record of a release is generated, with a file for each crate.
    paths
        .iter()
        .filter(|path| path.is_dir() && !path.ends_with("released/crates"))
        .for_each(|path| check_size(path));
}

#[test]
fn no_folder_has_over_twenty_source_files() {
    ["crates", "tests", "bench"].into_iter().for_each(|top| check_size(&repository(top)));
}

#[test]
fn every_file_of_tests_is_compiled() {
    let folders = fs::read_dir(repository("tests")).unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|folder| folder.join("mod.rs").exists()) {
        let declared = fs::read_to_string(folder.join("mod.rs")).unwrap();
        for path in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_name().unwrap().to_string_lossy();
            if let Some(module) = name.strip_suffix(".rs").filter(|&module| module != "mod") {
                assert!(declared.contains(&format!("mod {module};")), "{}", path.display());
            }
        }
    }
}
