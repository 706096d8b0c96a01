//! The list of the files that a command wrote.

use std::path::Path;

use haps_source::count;

/// The paths of `files`, with those in the cases' folders counted and not listed.
pub fn written(folder: &Path, files: &[String]) -> String {
    let (nested, top): (Vec<&String>, Vec<&String>) =
        files.iter().partition(|name| name.contains('/'));
    let mut text: String =
        top.iter().map(|name| format!("wrote {}\n", folder.join(name).display())).collect();
    if !nested.is_empty() {
        text += &format!(
            "wrote {} under {}\n",
            count(nested.len(), "file"),
            folder.join("cases").display()
        );
    }
    text
}
