//! The link budget of any user of a finished run.

use haps_scenario::EARTH_RADIUS_M;
use haps_sinr::Budget;
use haps_source::{Error, Result, count, did_you_mean};
use haps_tables::{Bounds, Keyed, Points, RATES, USERS};

use crate::Outcome;
use crate::declare::Part;
use crate::engine::session::Session;
use crate::steps::{RateInputs, StepId};

const EARTH_RADIUS_KM: f64 = EARTH_RADIUS_M / 1e3;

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
            Err(Error::input(format!("there is no user `{wanted}`")).help(format!(
                "{near}give a name, a number from 0 to {}, `worst`, or LAT,LON",
                users.len() - 1
            )))
        }
        (several, None) => {
            Err(Error::input(format!("{} are called `{wanted}`", count(several.len(), "user")))
                .help(format!("give a number: one of {several:?}")))
        }
    }
}

/// The latitude and longitude that `wanted` gives, if it is two numbers.
fn position(wanted: &str) -> Option<[f64; 2]> {
    let (north, east) = wanted.split_once(',')?;
    Some([north.trim().parse().ok()?, east.trim().parse().ok()?])
}

/// The user nearest to a latitude and a longitude, and its distance in km.
fn nearest(users: &Points, [north, east]: [f64; 2]) -> Result<(usize, f64)> {
    if !(north.abs() <= 90.0 && east.abs() <= 360.0) {
        return Err(Error::input(format!("{north}, {east} is no place on the Earth"))
            .help("give the latitude and then the longitude, in degrees"));
    }
    let Some((latitudes, longitudes)) =
        users.latitude_deg.as_ref().zip(users.longitude_deg.as_ref())
    else {
        return Err(Error::input("these users have no latitudes and longitudes")
            .help("give a user's number, or put the run on the map with platform.latitude_deg and platform.longitude_deg"));
    };
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let distance_km = |(latitude, longitude): (&f64, &f64)| {
        let across =
            latitude.to_radians().cos() * north.to_radians().cos() * haversine(longitude - east);
        2.0 * EARTH_RADIUS_KM * (haversine(latitude - north) + across).sqrt().min(1.0).asin()
    };
    let distances = latitudes.iter().zip(longitudes).map(distance_km).enumerate();
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(|| Error::input("there are no users"))
}

impl Outcome {
    /// The user that is `wanted` among the `users` of a drop, and what to add to its name.
    fn choose(
        &self,
        case: usize,
        drop: usize,
        users: &Points,
        wanted: &str,
    ) -> Result<(usize, String)> {
        match (find(users, wanted), position(wanted)) {
            (Ok(user), _) => Ok((user, String::new())),
            (_, Some(at)) => nearest(users, at)
                .map(|(user, km)| (user, format!(" ({km:.1} km from {}, {})", at[0], at[1]))),
            _ if wanted.trim().eq_ignore_ascii_case("worst") => {
                let rates = Keyed::of(self.table(case, RATES)?, "user")?;
                // A caller's own table of rates may be of other users.
                if !rates.drops().contains(&drop) || rates.counts()[drop] != users.len() {
                    let name = rates.table.name();
                    return Err(Error::input(format!(
                        "{name} does not have a row for each user of drop {drop}"
                    ))
                    .help("give the user's name or number"));
                }
                let at = drop - rates.drops().start;
                let [rate_bps, sinr] = ["rate_bps", "sinr"].map(|column| {
                    rates.numbers(column, Bounds::POSITIVE).map(|mut all| all.swap_remove(at))
                });
                let (rate_bps, sinr) = (rate_bps?, sinr?);
                let order = |&a: &usize, &b: &usize| {
                    rate_bps[a].total_cmp(&rate_bps[b]).then(sinr[a].total_cmp(&sinr[b]))
                };
                Ok(((0..users.len()).min_by(order).unwrap_or(0), String::new()))
            }
            (Err(error), None) => Err(error),
        }
    }

    /// The budget of a `user` in a drop of a case. That is a number or a name; `worst`, for the one with
    /// the lowest rate; or `LAT,LON`, for the one nearest to that place.
    pub fn budget(&self, case: usize, drop: usize, user: &str) -> Result<Budget> {
        let users = Points::of(&Keyed::of(self.table(case, USERS)?, "user")?)?;
        if !users.drops().contains(&drop) {
            return Err(Error::input(format!("there is no drop {drop}"))
                .help(format!("give a number from 0 to {}", users.drops().end - 1)));
        }
        let (prepared, tables) = (&self.job.cases[case], &self.tables[case]);
        let (user, remark) = self.choose(case, drop, &users[drop], user)?;
        if StepId::all()
            .any(|step| prepared.own.would_call(step) && !tables.contains_key(step.file()))
        {
            return Err(Error::input(
                "what a callback gave was not kept, and it might not give it again",
            )
            .help("run with keep = \"all\""));
        }
        let session = Session::open(prepared, tables, StepId::of_table(RATES)?, None)?;
        let inputs = session.inputs();
        let decided =
            RateInputs::read(&inputs, &Part { rows: Some(user..user + 1), ..Part::whole(drop) })?;
        let mut budget = decided
            .with(&inputs, |believed, actual, design| Budget::of(believed, actual, design, user))?;
        budget.name += &remark;
        Ok(budget)
    }
}

#[cfg(test)]
mod tests {
    use haps_scenario::Pipeline;

    use super::*;
    use crate::{Run, Silent, run};

    #[test]
    fn the_worst_user_is_not_sought_among_the_rates_of_other_users() {
        let pipeline = |count: &str| Pipeline::from_text("", "", &[count]).unwrap();
        let two = run(pipeline("users.count=2")).unwrap();
        assert!(two.budget(0, 0, "worst").is_ok());
        let four = Run::new(pipeline("users.count=4")).table("rates", two.table(0, RATES).unwrap());
        assert!(four.finish(&Silent).unwrap().budget(0, 0, "worst").is_err());
    }
}
