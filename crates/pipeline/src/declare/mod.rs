//! What a step is, and all that it is given. Nothing here knows of any one step, or of the executor.

pub(crate) mod arithmetic;
pub(crate) mod artifact;
mod cost;
mod inputs;
mod output;
mod part;
pub(crate) mod receivers;
mod step;

pub(crate) use cost::{Cost, Size};
pub(crate) use inputs::{Inputs, NOTE, Provider, typed};
pub(crate) use output::{Output, Progress};
pub(crate) use part::Part;
pub(crate) use step::{Declaration, Erased, Layout, Need, Own, Read, Step};

#[test]
fn declarations_and_steps_import_only_the_declarations() {
    // In two parts, or this file would fail its own test.
    let root = concat!("crate", "::");
    for folder in ["declare", "steps"] {
        let folder = format!("{}/src/{folder}", env!("CARGO_MANIFEST_DIR"));
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            for import in std::fs::read_to_string(&path).unwrap().split(root).skip(1) {
                assert!(import.starts_with("declare::"), "{path:?} uses {import:.40}");
            }
        }
    }
}
