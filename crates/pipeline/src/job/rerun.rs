//! The checks on a run that repeats another.

use std::collections::BTreeMap;

use haps_scenario::{Rerun, Stage};
use haps_source::{Error, ErrorKind, Place, Remarks, Result, some_of};

use crate::revision;
use crate::supplied::own::Supplied;

/// Refuses a job whose `inputs`, which are hashes by path, are not those of the first run.
pub(crate) fn check_inputs(rerun: &Rerun, inputs: &BTreeMap<String, String>) -> Result<()> {
    let is_among =
        |hash: &String, files: &BTreeMap<String, String>| files.values().any(|other| other == hash);
    let changed =
        inputs.iter().find(|(path, hash)| rerun.inputs.get(*path).is_some_and(|old| old != *hash));
    // With other settings a run may well read other files.
    let gone = rerun.inputs.iter().find(|file| !rerun.is_changed && !is_among(file.1, inputs));
    let added = inputs.iter().find(|file| !rerun.is_changed && !is_among(file.1, &rerun.inputs));
    let cause = match (changed, gone, added) {
        (Some((path, _)), ..) => format!("{path} has changed since that run: its hash is another"),
        (_, Some((path, _)), _) => format!("that run read {path}, and this one finds no such file"),
        (.., Some((path, _))) => format!("this run would read {path}, and that one did not"),
        _ => return Ok(()),
    };
    Err(Error::input(cause).at(Place::named(&rerun.file)).of_kind(ErrorKind::InputFile).help(
        "put back the files that it read; to run on others, name them under new paths with --set",
    ))
}

/// Refuses a job that lacks a callback or a table which the first run had. That had so many `cases`.
pub(crate) fn check_supplied(rerun: &Rerun, own: &Supplied, cases: usize) -> Result<()> {
    let files = &rerun.own_files;
    // A table from the caller serves every case.
    let fits_all = files.len() == cases * rerun.own_tables.len();
    let is_given = |name: &String| own.tables.contains_key(format!("{name}.parquet").as_str());
    if !(files.is_empty() || (fits_all && rerun.own_tables.iter().all(is_given))) {
        let names = some_of(files.iter().cloned(), files.len());
        return Err(Error::input(format!("that run had its own {names}, which the record does not hold"))
            .at(Place::named(&rerun.file))
            .help("put the record and its own tables in a folder, each at its path, and run `haps update` on that folder"));
    }
    let callbacks = rerun.callbacks.iter().filter(|name| !own.callbacks().contains(&name.as_str()));
    let tables = rerun.own_tables.iter().filter(|name| !is_given(name));
    let callbacks = callbacks.map(|name| (format!("its own {name}"), format!("{name}=…")));
    let tables =
        tables.map(|name| (format!("its own table `{name}`"), format!("tables={{\"{name}\": …}}")));
    let (lacks, arguments): (Vec<_>, Vec<_>) = callbacks.chain(tables).unzip();
    if lacks.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!(
        "that run had {}, which the record does not hold",
        lacks.join(" and ")
    ))
    .at(Place::named(&rerun.file))
    .help(format!(
        "repeat it in Python: haps.run(\"{}\", {})",
        rerun.file,
        arguments.join(", ")
    )))
}

/// The stages whose arithmetic may have changed since the first run.
pub(crate) fn revised_stages(rerun: &Rerun) -> Vec<Stage> {
    let is_revised = |stage: &Stage| rerun.revisions.get(stage.name()) != Some(&revision(*stage));
    Stage::ALL.into_iter().filter(is_revised).collect()
}

/// Warns if the first run was made by a program that may give other numbers.
pub(crate) fn compare_versions(rerun: &Rerun, remarks: &mut Remarks) {
    let (file, version) = (&rerun.file, env!("CARGO_PKG_VERSION"));
    let revised: Vec<&str> = revised_stages(rerun).into_iter().map(Stage::name).collect();
    if rerun.version != version {
        remarks.warn(format!(
            "{file} is from version {} of haps, and this is {version}, so the results may differ",
            rerun.version
        ));
    } else if rerun.revisions.is_empty() {
        remarks.warn(format!("{file} is from an earlier build of haps, so the results may differ"));
    } else if !revised.is_empty() {
        remarks.warn(format!(
            "{file} is from another build of haps, so the results may differ in these stages: {}",
            revised.join(", ")
        ));
    }
}
