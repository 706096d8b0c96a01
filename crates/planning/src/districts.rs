//! The people of each named polygon.

use haps_geometry::{Projection, Region};
use haps_inputs::Districts;
use haps_source::{Error, Place, Remarks, Result};
use haps_tables::{Points, csv_line};
use rayon::prelude::*;

use crate::Fleet;
use crate::count::apportion;
use crate::trial::OUTCOMES;

/// The row of the people who live in no polygon.
const ELSEWHERE: &str = "(in no district)";

/// The district of each home, which is the one that holds its place or its cell's centre.
pub(crate) struct Membership {
    names: Vec<String>,
    /// An index in `names`, or their number for a home that is in none.
    of_home: Vec<usize>,
}

impl Membership {
    /// Where polygons overlap, a home belongs to the smallest.
    pub fn new(
        file: &str,
        districts: Districts,
        projection: &Projection,
        homes: &Points,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let regions: Vec<Region> =
            districts.areas.par_iter().map(|area| Region::project(&area.1, projection)).collect();
        let district = |home: usize| {
            let at = homes.xy(home);
            let holds = |own: &Region| {
                (0..2).all(|axis| (own.low[axis]..=own.high[axis]).contains(&at[axis]))
                    && own.contains(at)
            };
            let all: Vec<usize> = (0..regions.len()).filter(|&own| holds(&regions[own])).collect();
            let smallest =
                all.iter().min_by(|&&a, &&b| regions[a].area_m2.total_cmp(&regions[b].area_m2));
            (smallest.copied().unwrap_or(regions.len()), all.len() > 1)
        };
        let (of_home, is_shared): (Vec<usize>, Vec<bool>) =
            (0..homes.len()).into_par_iter().map(district).unzip();
        if of_home.iter().all(|&own| own == regions.len()) {
            return Err(Error::input("none of the people live in these polygons")
                .at(Place::named(file))
                .help("give the districts of the region that is planned"));
        }
        let people = homes.population.as_deref().unwrap_or_default();
        let shared: f64 = people
            .iter()
            .zip(is_shared)
            .map(|(people, is_shared)| people * f64::from(is_shared))
            .sum();
        if shared > 0.01 * people.iter().sum::<f64>() {
            remarks.warn(format!("{file}: {shared:.0} people live where its polygons overlap, and count only in the smallest"));
        }
        remarks.note(format!(
            "{file}: {}; {}",
            haps_source::count(regions.len(), "district"),
            districts.notes.join("; ")
        ));
        Ok(Self { names: districts.areas.into_iter().map(|area| area.0).collect(), of_home })
    }

    /// Each district's people by outcome, and last those in none. Each outcome adds up to the `fleet`'s.
    /// `homes` has the home of each point of the census.
    pub fn rows(&self, fleet: &Fleet, homes: &[usize]) -> Vec<(String, [u64; 4])> {
        let mut parts = [(); 4].map(|()| vec![0.0; self.names.len() + 1]);
        for (tally, &home) in fleet.tallies.iter().zip(homes) {
            (0..4).for_each(|outcome| parts[outcome][self.of_home[home]] += tally[outcome]);
        }
        // A district's people are rounded first, so that no draw changes their number.
        let sizes: Vec<f64> =
            (0..=self.names.len()).map(|row| parts.iter().map(|all| all[row]).sum()).collect();
        let mut left = apportion(&sizes, fleet.people.iter().sum());
        let mut rows = vec![[0; 4]; left.len()];
        for outcome in 1..OUTCOMES.len() {
            let mut owed = 0;
            for (row, people) in
                apportion(&parts[outcome], fleet.people[outcome]).into_iter().enumerate()
            {
                // What a full district cannot take passes to the next that has this outcome.
                let wanted =
                    people + if parts[outcome][row] > 0.0 { std::mem::take(&mut owed) } else { 0 };
                rows[row][outcome] = wanted.min(left[row]);
                (owed, left[row]) =
                    (owed + wanted - rows[row][outcome], left[row] - rows[row][outcome]);
            }
            for (row, left) in rows.iter_mut().zip(&mut left).rev() {
                let taken = owed.min(*left);
                (row[outcome], *left, owed) = (row[outcome] + taken, *left - taken, owed - taken);
            }
        }
        rows.iter_mut().zip(left).for_each(|(row, served)| row[0] = served);
        self.names.iter().cloned().chain([ELSEWHERE.to_owned()]).zip(rows).collect()
    }
}

/// The text of `districts.csv`.
pub(crate) fn csv(rows: &[(String, [u64; 4])]) -> Result<String> {
    let mut text = format!("name,people,{}\n", OUTCOMES.join(","));
    for (name, people) in rows {
        let numbers = [people.iter().sum()]
            .into_iter()
            .chain(*people)
            .map(|number| (number.to_string(), false));
        text += &csv_line([(name.clone(), true)].into_iter().chain(numbers))?;
    }
    Ok(text)
}
