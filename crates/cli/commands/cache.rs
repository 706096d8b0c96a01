//! `haps cache`.

use haps_pipeline::{Cache, Pruning, Usage};
use haps_plot::Grid;
use haps_source::{Result, byte_size};

use crate::arguments::{CacheAction, CacheCommand};
use crate::terminal::console::Console;
use crate::terminal::table;

fn in_words(usage: Usage) -> String {
    format!(
        "{} {}, {}",
        usage.entries,
        if usage.entries == 1 { "entry" } else { "entries" },
        byte_size(usage.bytes as f64)
    )
}

pub fn cache(arguments: &CacheCommand, console: &Console) -> Result<()> {
    let cache = Cache::at(&arguments.cache);
    match arguments.action {
        CacheAction::Info => {
            let usage = cache.usage();
            let total = Usage {
                entries: usage.values().map(|part| part.entries).sum(),
                bytes: usage.values().map(|part| part.bytes).sum(),
            };
            let rows = usage.iter().map(|(stage, part)| {
                vec![stage.to_string(), part.entries.to_string(), byte_size(part.bytes as f64)]
            });
            let grid = Grid {
                header: ["stage", "entries", "size"].map(String::from).into(),
                rows: rows.collect(),
            };
            console.print(&format!(
                "{}\n{}: {}\n",
                table::render(&grid),
                arguments.cache.display(),
                in_words(total)
            ))
        }
        CacheAction::Prune { older_than, max_size } => {
            let (removed, kept) =
                cache.prune(Pruning { newer_than: older_than, max_bytes: max_size })?;
            console.print(&format!("removed {}; kept {}\n", in_words(removed), in_words(kept)))
        }
    }
}
