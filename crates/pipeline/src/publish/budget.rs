//! The link budget of any user of a finished run.

use haps_sinr::Budget;
use haps_source::{Error, Result, count, did_you_mean};
use haps_tables::{Keyed, Points, RATES, USERS};

use crate::Outcome;
use crate::engine::part::Part;
use crate::engine::session::Session;
use crate::steps::{RateInputs, StepId};

/// The place among `users` of the one with this name, or else this number.
fn find(users: &Points, wanted: &str) -> Result<usize> {
    let names = users.name.as_deref().unwrap_or_default();
    let is_named = |&user: &usize| names[user].to_lowercase() == wanted.trim().to_lowercase();
    let number = wanted.trim().parse().ok().filter(|&user| user < users.len());
    match ((0..names.len()).filter(is_named).collect::<Vec<_>>().as_slice(), number) {
        (_, Some(user)) | (&[user], None) => Ok(user),
        ([], None) => {
            let names: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
            let near = did_you_mean(wanted, names.iter().map(String::as_str));
            Err(Error::input(format!("there is no user `{wanted}`"))
                .help(format!("{near}give a name, or a number from 0 to {}", users.len() - 1)))
        }
        (several, None) => {
            Err(Error::input(format!("{} are called `{wanted}`", count(several.len(), "user")))
                .help(format!("give a number: one of {several:?}")))
        }
    }
}

impl Outcome {
    /// The budget of a `user`, by its number or else its name, in a drop of a case.
    pub fn budget(&self, case: usize, drop: usize, user: &str) -> Result<Budget> {
        let users = Points::of(&Keyed::of(self.table(case, USERS)?, "user")?)?;
        if !users.drops().contains(&drop) {
            return Err(Error::input(format!("there is no drop {drop}"))
                .help(format!("give a number from 0 to {}", users.drops().end - 1)));
        }
        let (prepared, tables, user) =
            (&self.job.cases[case], &self.tables[case], find(&users[drop], user)?);
        if StepId::all().any(|step| prepared.own.calls(step) && !tables.contains_key(step.file())) {
            return Err(Error::input(
                "what a callback gave was not kept, and it might not give it again",
            )
            .help("run with keep = \"all\""));
        }
        let session = Session::open(prepared, tables, StepId::of_table(RATES)?, None)?;
        let inputs = session.inputs();
        let decided = RateInputs::read(&inputs, &Part { drop, rows: Some(user..user + 1) })?;
        decided.with(&inputs, |believed, actual, design| Budget::of(believed, actual, design, user))
    }
}
