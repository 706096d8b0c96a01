//! A case, written out as a pipeline file.

use std::path::Path;

use haps_source::{IoContext, Result};

use crate::Pipeline;
use crate::keys::own::own_name;
use crate::read::pipeline::BUILT_IN;

impl Pipeline {
    /// Writes the first case as the pipeline file `name` in `folder`, to be run from anywhere:
    /// input files get absolute paths, and built-in ones are copied beside it.
    pub fn write_case(&self, folder: &Path, name: &str, comment: &str) -> Result<()> {
        let case = &self.cases[0];
        let mut text: String = comment.lines().map(|line| format!("# {line}\n")).collect();
        for key in case.keys().filter(|key| case.was_given(key.name)) {
            let Some(value) = case.values.get(key.name) else { continue };
            let value = key.with_paths(value.clone(), &|path| self.portable(path, folder))?;
            // A variable's name may have letters that TOML allows only in quotes.
            let quote = if own_name(key.name).is_some() { "\"" } else { "" };
            // JSON's numbers, lists and texts are TOML's too, but for this one character.
            text += &format!(
                "{quote}{}{quote} = {}\n",
                key.name,
                value.to_string().replace('\x7f', r"\u007f")
            );
        }
        let path = folder.join(name);
        std::fs::write(&path, text).doing("write", &path)
    }

    fn portable(&self, path: &str, folder: &Path) -> Result<String> {
        let Some(inner) = path.strip_prefix(BUILT_IN) else {
            let absolute = std::path::absolute(path).doing("find", Path::new(path))?;
            return Ok(absolute.display().to_string());
        };
        let name = inner.rsplit('/').next().unwrap_or(inner);
        let copy = folder.join(name);
        std::fs::write(&copy, self.library.read(path)?).doing("write", &copy)?;
        Ok(name.to_owned())
    }
}
