//! `haps inspect`: a file as a run would read it.

mod facts;
mod pictures;
mod terrain;

use std::path::Path;

use haps_inputs::{Boundary, Kind, Mask, Part, read_data_set, says_no_heights};
use haps_pipeline::{FileSnapshot, Folder, Job};
use haps_plot::Figure;
use haps_scenario::{Pipeline, show_value};
use haps_source::{Error, Remarks, Result, printable, read_bytes};
use serde_json::json;

use crate::arguments::{Inspect, output_folder};
use crate::commands::library::LIBRARY;
use crate::terminal::console::Console;
use crate::terminal::files::written;

/// A kind of file, as the command knows it.
#[derive(Clone, Copy)]
pub struct Role {
    kind: Kind,
    pub name: &'static str,
    /// The key that names such a file.
    key: &'static str,
    /// Further settings for reading such a file. The user's own settings replace them.
    settings: &'static [&'static str],
}

const fn role(
    kind: Kind,
    name: &'static str,
    key: &'static str,
    settings: &'static [&'static str],
) -> Role {
    Role { kind, name, key, settings }
}

pub const KINDS: [Role; 9] = [
    role(Kind::Places, "places", "users.file", &["users.weight=population"]),
    role(Kind::Raster, "raster", "users.file", &["users.max_cells=1000000"]),
    role(Kind::Region, "region", "users.region", &[]),
    role(Kind::Track, "track", "flight.file", &[]),
    role(Kind::Fleet, "fleet", "platform.file", &[]),
    role(Kind::Layout, "layout", "array.file", &[]),
    role(Kind::Pattern, "pattern", "element.file", &[]),
    role(Kind::Mask, "mask", "pfd.mask", &[]),
    role(Kind::Terrain, "terrain", "terrain.file", &[]),
];

fn role_of(arguments: &Inspect, bytes: &[u8]) -> Result<Role> {
    let sets = |start: &str| {
        arguments.set.iter().any(|pair| pair.trim().to_lowercase().starts_with(start))
    };
    let value = |ending: &str| {
        let pairs = arguments.set.iter().filter_map(|pair| pair.split_once('='));
        pairs
            .rev()
            .find(|pair| pair.0.trim().ends_with(ending))
            .map(|pair| pair.1.trim().trim_matches(['"', '\'']))
    };
    let part = Part { keys: "users.", layer: value("layer"), rows: None };
    let kind = match KINDS.into_iter().find(|role| arguments.kind.as_deref() == Some(role.name)) {
        Some(role) => return Ok(role),
        None if sets("flight.") => Kind::Track,
        None if sets("array.unit") => Kind::Layout,
        None if sets("users.region_") => Kind::Region,
        None if sets("terrain.") => Kind::Terrain,
        None => match Kind::of_part(&arguments.file, bytes, value(".encoding"), &part)? {
            Kind::Terrain if sets("users.") => Kind::Raster,
            Kind::Region if sets("users.population_column") || sets("users.weight") => Kind::Places,
            Kind::Fleet | Kind::Layout | Kind::Track if sets("users.") => Kind::Places,
            Kind::Places | Kind::Layout
                if sets("platform.") && !sets("users.") && !sets("platform.latitude_deg") =>
            {
                Kind::Fleet
            }
            kind => kind,
        },
    };
    Ok(KINDS.into_iter().find(|role| role.kind == kind).unwrap_or(KINDS[0]))
}

/// The one case that reads the file, with `more` settings before the user's.
fn job(arguments: &Inspect, role: Role, more: &[&str]) -> Result<Job> {
    let is_open = |pair: &&&str| {
        !arguments.set.iter().any(|own| own.split('=').next() == pair.split('=').next())
    };
    let mut settings: Vec<String> =
        more.iter().filter(is_open).map(|&pair| pair.to_owned()).collect();
    settings.push(format!("{}={}", role.key, json!(arguments.file)));
    // A file's kind may be known only once its layer is, so the keys of users.file choose that for any kind.
    let stem =
        if role.kind == Kind::Region { "users.region_" } else { role.key.trim_end_matches("file") };
    let for_role = |pair: &String| match pair.trim().strip_prefix("users.") {
        Some(rest) if rest.starts_with("layer") || rest.starts_with("rows") => {
            format!("{stem}{rest}")
        }
        _ => pair.clone(),
    };
    settings.extend(arguments.set.iter().map(for_role));
    Job::unchecked(Pipeline::open(None, &settings, LIBRARY)?, &FileSnapshot::default())
}

/// The job that reads the file. Places are read with their populations, or without if that fails.
fn open(arguments: &Inspect, role: Role, remarks: &mut Remarks) -> Result<Job> {
    job(arguments, role, role.settings).or_else(|error: Error| {
        let plain = job(arguments, role, &[])?;
        let is_of_people = !error.cause().contains("holds the population")
            && !error.cause().contains("users.weight");
        if role.kind == Kind::Places && is_of_people {
            remarks.warn(format!(
                "{}: its people cannot be read: {}; {}",
                arguments.file,
                error.cause(),
                error.cure().unwrap_or_default()
            ));
        }
        Ok(plain)
    })
}

/// What is understood of a file.
struct Reading {
    facts: facts::Facts,
    passed_over: Vec<String>,
    remarks: Remarks,
    figure: Option<Figure>,
}

/// The file as the one case of a job reads it.
fn read(arguments: &Inspect, role: Role, name: &str, bytes: &[u8]) -> Result<Reading> {
    let (file, mut remarks) = (&arguments.file, Remarks::default());
    let job = open(arguments, role, &mut remarks)?;
    let prepared = &job.cases[0];
    remarks.extend(&prepared.site.remarks);
    remarks.extend(&job.remarks);
    if let Some(pattern) = &prepared.pattern {
        let carrier_ghz = prepared
            .case
            .was_given("link.carrier_ghz")
            .then_some(prepared.case.settings.link.carrier_ghz);
        remarks.extend(&pattern.remarks(carrier_ghz));
    }
    if role.kind == Kind::Raster && arguments.kind.is_none() && !says_no_heights(file) {
        remarks.note("if these are heights and not people, add --as terrain");
    }
    let passed_over = match role.kind {
        Kind::Mask => Mask::read_checked(file, bytes)?.1.passed_over,
        _ => prepared.site.passed_over.get(file).cloned().unwrap_or_default(),
    };
    let (mut facts, figure) =
        (facts::of(role.kind, prepared), pictures::of(role.kind, name, prepared));
    if role.kind == Kind::Region {
        let users = &prepared.case.settings.users;
        let part = Part::new("users.region_", &users.region_layer, users.region_rows.as_ref());
        let (features, attributes) = Boundary::contents(file, bytes, &part)?;
        facts.insert(0, ("features", features.into()));
        facts.extend((!attributes.is_empty()).then(|| ("attributes", attributes.into())));
    }
    Ok(Reading { facts, passed_over, remarks, figure })
}

pub fn inspect(arguments: &Inspect, console: &Console) -> Result<()> {
    let (file, path) = (&arguments.file, Path::new(&arguments.file));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let bytes = read_data_set(file, &|path| read_bytes(Path::new(path)))?;
    let role = role_of(arguments, &bytes)?;
    let Reading { facts, passed_over, remarks, figure } = match role.kind {
        Kind::Terrain => terrain::read(arguments, &name, &bytes)?,
        _ => read(arguments, role, &name, &bytes)?,
    };
    console.warn(remarks.warnings.clone());

    let (out, mut files) = (output_folder(&arguments.out, &name), Vec::new());
    if let Some(figure) = figure.filter(|_| !arguments.no_plot) {
        console.warn(figure.warning());
        let drawn = Folder::open(&out, "inspect").and_then(|mut folder| {
            folder.write("", |scratch| figure.render()?.write(scratch, "inspect"))?;
            folder.commit(console)
        });
        files =
            drawn.inspect_err(|error| console.warn([error.cause().to_owned()])).unwrap_or_default();
    }
    if arguments.json {
        let mut object = json!({"file": file, "kind": role.name, "key": role.key});
        facts.into_iter().for_each(|(name, value)| object[name] = value);
        object["passed_over"] = passed_over.iter().map(|name| name.trim_matches('`')).collect();
        (object["notes"], object["warnings"]) = (json!(remarks.notes), json!(remarks.warnings));
        return console.json(&object);
    }
    let mut lines = vec![("kind", format!("{}, for {}", role.name, role.key))];
    lines.extend(facts.iter().map(|(name, value)| (*name, show_value(value))));
    let own = format!("{file}: ");
    let notes = remarks.notes.iter().filter(|note| !note.contains("the centre of the inputs"));
    let notes: Vec<String> = notes.map(|note| note.replace("; if ", ": if ")).collect();
    lines.extend(
        notes
            .iter()
            .flat_map(|note| note.trim_start_matches(&own).split("; "))
            .map(|part| ("read", part.to_owned())),
    );
    lines.extend((!passed_over.is_empty()).then(|| ("passed over", passed_over.join(", "))));
    let text: String = lines
        .iter()
        .map(|(name, value)| format!("{name:<22}{}\n", printable(value, 2000)))
        .collect();
    console.print(&(text + &written(&out, &files)))
}
