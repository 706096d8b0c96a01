//! Embeds `pipelines/*.toml` and the files of `data/` that they name, so a new figure needs no Rust.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=pipelines");
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(root.join("pipelines"))? {
        let name = format!("pipelines/{}", entry?.file_name().to_string_lossy());
        // A file that is not UTF-8 is someone's own, and still runs by its path.
        let Some(text) =
            fs::read_to_string(root.join(&name)).ok().filter(|_| name.ends_with(".toml"))
        else {
            continue;
        };
        for path in text.split('"').filter_map(|quoted| quoted.strip_prefix("../")) {
            let Some(bytes) = fs::read(root.join(path)).ok().filter(|_| path.starts_with("data/"))
            else {
                continue;
            };
            println!("cargo::rerun-if-changed={path}");
            match String::from_utf8(bytes) {
                Ok(data) => files.insert(path.to_owned(), data),
                // `Library` stores a binary file as text, with one character for each byte.
                Err(binary) => files.insert(
                    format!("{path}.bytes"),
                    binary.into_bytes().into_iter().map(char::from).collect(),
                ),
            };
        }
        files.insert(name, text);
    }
    let entry =
        |(path, text): (String, String)| format!("({path:?}, \"{}\"),", text.escape_default());
    let source = format!("&[{}]", files.into_iter().map(entry).collect::<String>());
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("library.rs"), source)?)
}
