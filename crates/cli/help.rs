//! The first page of `--help`, with the commands in groups.

use clap::{Command, CommandFactory};

use crate::arguments::Arguments;
use crate::terminal::text::wrap;

const GROUPS: [(&str, &[&str]); 5] = [
    ("Run", &["run", "update", "plan", "optimize", "stage", "submit"]),
    ("Find and write settings", &["list", "keys", "init", "schema", "completions"]),
    ("Look at results", &["budget", "plot", "show", "report", "cache"]),
    ("Look at input files", &["inspect", "pattern"]),
    ("Check the model", &["claims", "validate", "calibration"]),
];
const WIDTH: usize = 80;

/// The command line's definition.
pub fn command() -> Command {
    let command = Arguments::command();
    let line = |name: &&str| {
        let about =
            command.find_subcommand(name).and_then(Command::get_about).map(ToString::to_string);
        wrap(&format!("  {name:<13}"), &about.unwrap_or_default(), 15, WIDTH)
    };
    let group = |(title, names): (&str, &[&str])| {
        format!("{title}:\n{}\n", names.iter().map(line).collect::<String>())
    };
    let groups = GROUPS.map(group).concat();
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{groups}Options:\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_command_is_in_one_group() {
        let mut grouped = super::GROUPS.map(|group| group.1).concat();
        let command = super::command();
        let mut all: Vec<&str> = command.get_subcommands().map(clap::Command::get_name).collect();
        grouped.sort_unstable();
        all.sort_unstable();
        assert_eq!(grouped, all);
    }
}
