//! The engine's errors and remarks, in the words of a plan's own options.

use std::sync::Arc;

use haps_pipeline::Observer;
use haps_source::{Error, Remarks};

/// What the engine says, and what a plan says in its place. Longer phrases come before their parts.
const PHRASES: [(&str, &str); 19] = [
    ("lower users.count or users.drops", "lower --active"),
    ("lower users.count", "lower --active, plan for a part with --region or --around"),
    (
        "fewer users.drops or users.count take less, and `haps submit` shares it out",
        "a lower --active, or a smaller region, takes less",
    ),
    ("run with --keep results, ", ""),
    (", or run with --keep results", ""),
    (", or use --keep results", ", or choose another disk with --out and --cache"),
    (", even with --keep results", ""),
    ("set users.density = true", "add --density"),
    ("remove users.density", "leave out --density"),
    (
        "move the platform with platform.latitude_deg and platform.longitude_deg",
        "check the centre that --around gives",
    ),
    (" and the platform's position", " and --around"),
    ("km of the platform", "km of the centre"),
    ("set users.region or users.radius_km", "give --region, or --around with --radius"),
    ("users.active_fraction", "--active"),
    ("users.indoor_fraction", "--indoors"),
    ("users.radius_km", "--radius"),
    ("users.region", "--region"),
    ("users.covered", "--covered"),
    ("terrain.file", "--terrain"),
];

/// The option that stands for a key, or the argument.
const OPTIONS: [(&str, &str); 7] = [
    ("users.file", "the file of people"),
    ("platform.positions_km", "--at"),
    ("platform.latitude_deg", "--around"),
    ("platform.longitude_deg", "--around"),
    ("service.target_mbps", "--down"),
    ("service.uplink_mbps", "--up"),
    ("users.density", "--density"),
];

fn reworded(text: &str) -> String {
    // A key that only starts as one of the phrases does, such as `users.region_rows`, stays as it is.
    let replaced = |text: String, (theirs, ours): &(&str, &str)| {
        text.replace(theirs, ours).replace(&format!("{ours}_"), &format!("{theirs}_"))
    };
    PHRASES.iter().fold(text.to_owned(), |text, phrase| {
        if phrase.1.is_empty() { text.replace(phrase.0, "") } else { replaced(text, phrase) }
    })
}

/// `error` as a plan reports it. A place that is one of the plan's own settings, and none of the `overrides`,
/// becomes the option that made it.
pub(crate) fn reword_error(error: Error, overrides: &[String]) -> Error {
    error.reworded(|text| match text.strip_prefix("--set ") {
        Some(setting) if !overrides.iter().any(|own| own == setting) => {
            let key = setting.split('=').next().unwrap_or_default().trim();
            let option = OPTIONS.iter().chain(&PHRASES).find(|pair| pair.0 == key);
            option.map_or(text, |pair| pair.1).to_owned()
        }
        Some(_) => text.to_owned(),
        None => reworded(text),
    })
}

/// The remarks of a run as a plan gives them. Which solver each of its many runs takes changes no answer.
pub(crate) fn reword_remarks(Remarks { notes, warnings }: &Remarks) -> Remarks {
    let matters = |text: &&String| !text.contains("so this run uses power.solver");
    let [notes, warnings] = [notes, warnings]
        .map(|all| all.iter().filter(matters).map(|text| reworded(text)).collect());
    Remarks { notes, warnings }
}

/// Passes on the progress of a run, and no remark: the plan tells only those of the fleets that it keeps.
pub(crate) struct Unremarked<'a>(pub &'a dyn Observer);

impl Observer for Unremarked<'_> {
    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.0.expect(pipeline, seconds);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.0.begin(name, steps)
    }
}

#[cfg(test)]
mod tests {
    use haps_source::Place;

    use super::*;

    #[test]
    fn an_error_names_the_plans_options_and_keeps_a_key_that_the_user_set() {
        let error = |origin: &str| {
            let error = Error::system("full").at(Place::named(origin));
            let cure = "free some space (haps cache prune), or use --keep results";
            reword_error(error.help(cure), &["users.density=2".to_owned()]).to_string()
        };
        let own = error("--set users.active_fraction=0.001");
        assert!(
            own.contains("┌─ --active\n") && own.contains("--out") && !own.contains("--keep"),
            "{own}"
        );
        assert!(error("--set users.density=2").contains("--set users.density=2"));
    }
}
