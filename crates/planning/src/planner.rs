//! Running a request: its users, then each fleet in turn.

use haps_geometry::Projection;
use haps_pipeline::{Cache, FileSnapshot, Job, Observer, Prepared, Run};
use haps_scenario::{Library, Pipeline};
use haps_source::{Error, Remarks, Result};
use serde_json::{Value, json};

use crate::fleet::positions_key;
use crate::placement::Placer;
use crate::words::wanted_rates;
use crate::{Fleet, Request, Sizing};

/// A town in one row of a file is spread over a disc at this density, a usual one for built-up ground.
const TOWN_PEOPLE_PER_KM2: f64 = 2000.0;
/// Where a drop has fewer users, there are more drops, up to [`MOST_DROPS`].
const ENOUGH_USERS: usize = 400;
const MOST_DROPS: usize = 40;
/// The search for a share ends at this fleet, or when the last two platforms have added less than this.
const LARGEST_SOUGHT: usize = 32;
const LEAST_GAIN: f64 = 0.005;
/// The fleets that this search runs side by side. One alone leaves cores idle.
const SOUGHT_AT_ONCE: usize = 2;

/// A request with its files read.
pub struct Planner<'a> {
    pub(crate) request: Request,
    /// Every setting but the platforms' positions, as `KEY=VALUE`.
    settings: Vec<String>,
    /// The job of `settings`, with one platform over the origin.
    pub(crate) job: Job,
    pub(crate) projection: Projection,
    files: FileSnapshot,
    cache: Option<&'a Cache>,
    pub(crate) observer: &'a dyn Observer,
}

/// Platforms at some positions, with any change to the settings as `KEY=VALUE`.
pub(crate) struct Trial {
    pub positions_m: Vec<[f64; 2]>,
    pub change: Option<String>,
}

/// The answer to a [`Request`]: the fleets that were tried, and whom each serves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    pub people: u64,
    /// The fleets that were run, the smallest first.
    pub fleets: Vec<Fleet>,
    /// The warnings and notes of the fleets' runs.
    pub remarks: Remarks,
    pub(crate) sizing: Sizing,
    /// The rates that count as served, in words.
    pub(crate) wanted_rates: String,
}

impl Plan {
    /// The fleet that answers: the smallest that reaches the share, or else that serves the most.
    pub fn chosen(&self) -> &Fleet {
        self.fleets.iter().fold(&self.fleets[0], |best, fleet| {
            if fleet.share > best.share { fleet } else { best }
        })
    }

    /// Whether a share was sought, and the chosen fleet serves it.
    pub fn reaches_share(&self) -> bool {
        matches!(self.sizing, Sizing::Share(percent) if 100.0 * self.chosen().share >= percent - 1e-9)
    }

    /// What `--json` prints.
    pub fn json(&self) -> Value {
        json!({"people": self.people, "fleets": self.fleets.iter().map(Fleet::json).collect::<Vec<_>>()})
    }
}

impl<'a> Planner<'a> {
    /// Reads the files, and draws nobody yet. `observer` gets the progress of each run.
    pub fn new(
        request: Request,
        library: Library,
        cache: Option<&'a Cache>,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        request.check()?;
        let files = FileSnapshot::default();
        let open = |more: &[String]| {
            Job::unchecked(Pipeline::open(None, &request.settings(more), library)?, &files)
        };
        let (first, mut more) = (open(&[])?, Vec::new());
        let site = &first.cases[0].site;
        let Some(projection) = site.projection.clone() else {
            return Err(Error::input(format!(
                "{} has no latitudes and longitudes, and a plan is on the map",
                request.people
            ))
            .help("say where its x and y count from, with --around LAT,LON and --radius KM"));
        };
        let is_raster = site.listed_places().is_some_and(|places| places.1.is_some());
        if !is_raster && !request.sets("users.spread_km") {
            more.push(format!("users.people_per_km2={TOWN_PEOPLE_PER_KM2}"));
        }
        let drops = ENOUGH_USERS.div_ceil(site.sizes().users).min(MOST_DROPS);
        if drops > 1 && !request.sets("flight.") {
            more.push(format!("users.drops={drops}"));
        }
        let job = if more.is_empty() { first } else { open(&more)? };
        Ok(Self {
            settings: request.settings(&more),
            request,
            job,
            projection,
            files,
            cache,
            observer,
        })
    }

    pub(crate) fn prepared(&self) -> &Prepared {
        &self.job.cases[0]
    }

    pub(crate) fn people(&self) -> u64 {
        self.prepared().site.population().unwrap_or(0.0).round() as u64
    }

    /// Runs some `trials` side by side, as the cases of one pipeline. Adds to the `remarks`.
    pub(crate) fn run(
        &self,
        trials: Vec<Trial>,
        observer: &dyn Observer,
        remarks: &mut Remarks,
    ) -> Result<Vec<Fleet>> {
        let mut pipeline = Pipeline { cases: Vec::new(), ..self.job.pipeline.clone() };
        for Trial { positions_m, change } in &trials {
            let settings =
                [&self.settings[..], change.as_slice(), &[positions_key(positions_m)]].concat();
            pipeline.cases.extend(Pipeline::open(None, &settings, pipeline.library)?.cases);
        }
        let mut run = Run::new(pipeline).files(&self.files);
        if let Some(cache) = self.cache {
            run = run.cache(cache);
        }
        let outcome = run.finish(observer)?;
        remarks.extend(&outcome.remarks);
        let fleet = |(case, trial): (usize, Trial)| {
            let (rates, prepared) = (outcome.table(case, "rates")?, &outcome.job.cases[case]);
            // The steps of a flight all have the same users.
            let drawn = if prepared.case.settings.flies() {
                prepared.site.sizes().users
            } else {
                rates.rows()
            };
            Fleet::of(trial.positions_m, &self.projection, rates, self.people(), drawn)
        };
        trials.into_iter().enumerate().map(fleet).collect()
    }

    /// Places and runs each fleet that the request asks for.
    pub fn plan(&self) -> Result<Plan> {
        let (placer, sizing) = (Placer::new(self.prepared())?, self.request.sizing.clone());
        let mut sizes = match &sizing {
            Sizing::Fleets(sizes) => sizes.clone(),
            Sizing::Share(_) => (1..=LARGEST_SOUGHT).collect(),
        };
        sizes.sort_unstable();
        sizes.dedup();
        let mut plan = Plan {
            people: self.people(),
            fleets: Vec::new(),
            remarks: Remarks::default(),
            sizing,
            wanted_rates: wanted_rates(&self.prepared().case.settings),
        };
        let seeks_share = matches!(plan.sizing, Sizing::Share(_));
        for sizes in sizes.chunks(if seeks_share { SOUGHT_AT_ONCE } else { usize::MAX }) {
            let trials = sizes
                .iter()
                .map(|&size| Ok(Trial { positions_m: placer.place(size)?, change: None }));
            for fleet in
                self.run(trials.collect::<Result<_>>()?, self.observer, &mut plan.remarks)?
            {
                plan.fleets.push(fleet);
                let has_stalled = matches!(&plan.fleets[..], [.., before, _, last] if last.share - before.share < LEAST_GAIN);
                if seeks_share && (plan.reaches_share() || has_stalled) {
                    return Ok(plan);
                }
            }
        }
        Ok(plan)
    }
}
