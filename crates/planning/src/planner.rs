//! Running a request: its people, and then each fleet in turn.

use std::sync::Arc;

use haps_geometry::{Census, Projection};
use haps_inputs::{Districts, Part, read_data_set};
use haps_numerics::dot;
use haps_pipeline::{Cache, FileSnapshot, Job, Observer, Prepared};
use haps_scenario::{Library, Pipeline};
use haps_source::{Error, Remarks, Result};
use haps_tables::Elements;

use crate::advice::reword_error;
use crate::districts::Membership;
use crate::interval::LEAST_DROPS;
use crate::placement::{AIMS, Placer, bounds, no_room};
use crate::reach::Reach;
use crate::trial::{CROWDED, SERVED, Trial};
use crate::words::wanted_rates;
use crate::{Fleet, Plan, Request, Sizing, count};

/// A town in one row of a file is spread over a disc at this density, a usual one for built-up ground.
const TOWN_PEOPLE_PER_KM2: f64 = 2000.0;
/// The points of the census, if the homes are no more.
const CENSUS_POINTS: usize = 60_000;
/// Drops are pooled until they have so many users, and then until the interval is no wider than this each way.
const ENOUGH_USERS: usize = 2000;
const HALF_WIDTH: f64 = 0.02;
const MOST_DROPS: usize = 400;
/// One drop of so many users is within that interval, whatever the share.
const SURE_USERS: usize = 3000;
/// Proposals are judged on so many users. A second that is this near the best is run on all.
pub(crate) const JUDGING_USERS: usize = 700;
const NEAR_BEST: f64 = 0.01;
/// With more users times platforms than this, a run takes so long that only every other aim is tried, and only
/// if the first crowds out this share of the people.
const MANY_LINKS: usize = 100_000;
const OVERLOADED: f64 = 0.15;
/// The search for a share ends at this fleet, or when the last two platforms have added less than this.
const LARGEST_SOUGHT: usize = 32;
const LEAST_GAIN: f64 = 0.005;
/// How far from the origin the plane holds a platform.
const FARTHEST_M: f64 = 4.9e6;

/// A request with its files read.
pub struct Planner<'a> {
    pub(crate) request: Request,
    /// Every setting but the platforms' positions, as `KEY=VALUE`.
    settings: Vec<String>,
    /// The job of `settings`, with one platform over the origin.
    pub(crate) job: Job,
    pub(crate) projection: Projection,
    pub(crate) census: Census,
    districts: Option<Membership>,
    remarks: Remarks,
    pub(crate) files: FileSnapshot,
    pub(crate) cache: Option<&'a Cache>,
    pub(crate) observer: &'a dyn Observer,
}

/// The greatest distance between two of the `elements`, to within a few per cent.
fn width_m(elements: &Elements) -> f64 {
    let squared_m2 = |from: usize, to: usize| {
        let offset =
            [0, 1, 2].map(|axis| elements.position_of(to)[axis] - elements.position_of(from)[axis]);
        dot(offset, offset)
    };
    let farthest = |from: usize| {
        (0..elements.len()).max_by(|&a, &b| squared_m2(from, a).total_cmp(&squared_m2(from, b)))
    };
    let ends = (0..elements.len()).step_by(elements.len().div_ceil(64).max(1)).filter_map(farthest);
    ends.filter_map(|end| Some(squared_m2(end, farthest(end)?))).fold(0.0, f64::max).sqrt()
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
        let overrides = request.overrides.clone();
        Self::open(request, library, cache, observer)
            .map_err(|error| reword_error(error, &overrides))
    }

    fn open(
        request: Request,
        library: Library,
        cache: Option<&'a Cache>,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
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
        if site.user_box().as_flattened().iter().any(|x| x.abs() > FARTHEST_M) {
            let km = site.farthest_user_m() / 1e3;
            return Err(Error::input(format!("the people of {} live up to {km:.0} km from their centre, and a plan spans at most {} km each way", request.people, FARTHEST_M / 1e3))
                .help("plan for a part of them, with --region, or with --around and --radius"));
        }
        if site.has_towns() && !request.sets("users.spread_km") {
            more.push(format!("users.people_per_km2={TOWN_PEOPLE_PER_KM2}"));
        }
        let users = site.sizes().users;
        let drops = if users >= SURE_USERS {
            1
        } else {
            ENOUGH_USERS.div_ceil(users).clamp(LEAST_DROPS, MOST_DROPS)
        };
        if drops > 1 && !request.sets("flight.") {
            more.push(format!("users.drops={drops}"));
        }
        let job = if more.is_empty() { first } else { open(&more)? };
        let (site, mut remarks) = (&job.cases[0].site, Remarks::default());
        let membership = |file: &String| {
            let part =
                Part::new("--district-", &request.district_layer, request.district_rows.as_ref());
            let bytes = read_data_set(file, &|path| library.read(path))?;
            let districts = Districts::read(file, &bytes, request.district_name.as_deref(), &part)?;
            districts
                .warnings
                .iter()
                .for_each(|warning| remarks.warn(format!("{file}: {warning}")));
            let homes = site.listed_places().map(|listed| listed.0.clone()).unwrap_or_default();
            Membership::new(file, districts, &projection, &homes, &mut remarks)
        };
        let districts = request.districts.as_ref().map(membership).transpose()?;
        if request.at.is_empty()
            && (request.sets("platform.latitude_deg") || request.sets("platform.longitude_deg"))
        {
            remarks.warn("platform.latitude_deg and platform.longitude_deg move only the origin of x and y, and a plan places its platforms itself; to put one there, give --at LAT,LON");
        }
        Ok(Self {
            settings: request.settings(&more),
            census: site.census(CENSUS_POINTS),
            districts,
            remarks,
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

    /// The plan's pipeline, with `more` settings as `KEY=VALUE`.
    pub(crate) fn pipeline_with(&self, more: &[String]) -> Result<Pipeline> {
        Pipeline::open(None, &[&self.settings[..], more].concat(), self.job.pipeline.library)
    }

    /// The corners of a box that holds the region, or else the people.
    pub(crate) fn region_box(&self) -> [[f64; 2]; 2] {
        let Prepared { site, case, .. } = self.prepared();
        match (&site.region, case.settings.users.radius_km) {
            (Some(region), _) => [region.low, region.high],
            (_, Some(km)) => [[-1e3 * km; 2], [1e3 * km; 2]],
            _ => {
                let [low, high] = site.user_box();
                [low.map(|x| x - 2e3), high.map(|x| x + 2e3)]
            }
        }
    }

    /// The positions that the request gives.
    fn given_m(&self) -> Result<Vec<[f64; 2]>> {
        let on_plane = |&[latitude, longitude]: &[f64; 2]| {
            let at_m = self.projection.to_plane([longitude, latitude]).map(f64::round);
            if at_m.iter().all(|x| x.abs() <= FARTHEST_M) {
                return Ok(at_m);
            }
            let km = at_m[0].hypot(at_m[1]) / 1e3;
            Err(Error::input(format!("--at {latitude},{longitude} is {km:.0} km from the people"))
                .help("give the latitude first"))
        };
        self.request.at.iter().map(on_plane).collect()
    }

    /// The links from wherever a platform of this plan may be, to all its region.
    pub(crate) fn reach(&self) -> Result<Reach<'_>> {
        let mut corners = self.given_m()?;
        if corners.is_empty() {
            corners.extend(bounds(self.prepared().site.user_box()));
        }
        corners.extend(self.region_box());
        Reach::new(self.prepared(), &corners, self.observer)
    }

    /// The drops that have at least so many `users`, and no more than the plan pools.
    pub(crate) fn drops_for(&self, users: usize) -> usize {
        users
            .div_ceil(self.prepared().site.sizes().users)
            .min(self.prepared().case.settings.users.drops)
    }

    /// Counts every person under the fleet of `trial`. `alone` has them with the fleet to themselves.
    fn fleet(&self, reach: &Reach, trial: Trial, alone: Vec<count::Tally>) -> Result<Fleet> {
        let tallies = count::among_others(reach, &self.census.points, &trial, alone)?;
        Ok(Fleet::of(trial, tallies, &self.projection, self.people()))
    }

    /// The fleet at `positions_m` on so many `drops`, with its people alone.
    fn judge(
        &self,
        reach: &Reach,
        positions_m: &[[f64; 2]],
        drops: usize,
    ) -> Result<(Fleet, Vec<count::Tally>)> {
        let trial = self.run(positions_m, drops, None)?;
        let alone = count::alone(reach, &self.census.points, &trial)?;
        Ok((self.fleet(reach, trial, alone.clone())?, alone))
    }

    /// A fleet that has been [judged](Self::judge), on all the plan's drops, and on more if its interval is too wide.
    fn pool(&self, reach: &Reach, (mut fleet, alone): (Fleet, Vec<count::Tally>)) -> Result<Fleet> {
        let settings = &self.prepared().case.settings;
        let may_grow = !settings.flies() && !self.request.sets("users.drops");
        loop {
            let (drops, excess) =
                (fleet.trial.outcomes.len(), fleet.trial.draw.half_width() / HALF_WIDTH);
            let wanted = match drops < settings.users.drops {
                true => settings.users.drops,
                // Student's t falls as drops are added, so fewer are needed than the square of the excess.
                false if may_grow && excess > 1.0 => {
                    ((drops as f64 * excess.powf(1.6)).ceil() as usize).min(MOST_DROPS)
                }
                false => drops,
            };
            if wanted <= drops {
                return Ok(fleet);
            }
            fleet = self.fleet(
                reach,
                self.lengthen(Arc::unwrap_or_clone(fleet.trial), wanted)?,
                alone.clone(),
            )?;
        }
    }

    /// The best of the proposals for so many `platforms`. It serves no fewer than a `smaller` fleet.
    fn best(
        &self,
        reach: &Reach,
        placer: &Placer,
        platforms: usize,
        smaller: Option<&Fleet>,
    ) -> Result<Fleet> {
        let (drops, mut judged) = (self.drops_for(JUDGING_USERS), Vec::<(Fleet, _)>::new());
        let is_vast = self.prepared().site.sizes().users * platforms > MANY_LINKS;
        for aim in AIMS.into_iter().step_by(1 + usize::from(is_vast)) {
            let Some(positions_m) = placer.propose(aim, platforms)? else { continue };
            if judged.iter().all(|other| other.0.positions_m != positions_m) {
                judged.push(self.judge(reach, &positions_m, drops)?);
            }
            // The first aim reaches the most people, so the others can gain only the few whom it crowds out.
            let few = if is_vast { OVERLOADED } else { NEAR_BEST };
            if (judged[0].0.people[CROWDED] as f64) < few * self.people() as f64 {
                break;
            }
        }
        judged.sort_by(|a, b| b.0.share.total_cmp(&a.0.share));
        let highest = judged.first().ok_or_else(|| no_room(platforms))?.0.share;
        let near = judged.into_iter().take(2).filter(|own| own.0.share > highest - NEAR_BEST);
        let mut pooled = near.map(|own| self.pool(reach, own)).collect::<Result<Vec<_>>>()?;
        if let Some(smaller) =
            smaller.filter(|smaller| pooled.iter().all(|own| own.share < smaller.share))
        {
            let positions_m = placer.extend(&smaller.positions_m, platforms)?;
            let grown =
                self.pool(reach, self.judge(reach, &positions_m, smaller.trial.outcomes.len())?)?;
            pooled = vec![if grown.share < smaller.share {
                grown.serving_as(smaller, &self.projection)
            } else {
                grown
            }];
        }
        pooled
            .into_iter()
            .rev()
            .max_by(|a, b| a.share.total_cmp(&b.share))
            .ok_or_else(|| no_room(platforms))
    }

    /// Places and runs each fleet that the request asks for.
    pub fn plan(&self) -> Result<Plan> {
        self.find_plan().map_err(|error| reword_error(error, &self.request.overrides))
    }

    fn find_plan(&self) -> Result<Plan> {
        let (given_m, prepared) = (self.given_m()?, self.prepared());
        let sizing = if given_m.is_empty() {
            self.request.sizing.clone()
        } else {
            Sizing::Fleets(vec![given_m.len()])
        };
        let mut sizes = match &sizing {
            Sizing::Fleets(sizes) => sizes.clone(),
            Sizing::Share(_) => (1..=LARGEST_SOUGHT).collect(),
        };
        sizes.sort_unstable();
        sizes.dedup();
        self.check_size(sizes[0])?;
        let mut plan = Plan {
            people: self.people(),
            fleets: Vec::new(),
            remarks: self.remarks.clone(),
            sizing,
            wanted_rates: wanted_rates(&prepared.case.settings),
            array_width_m: width_m(&prepared.site.elements()),
            districts: None,
        };
        self.observer.remarks(&plan.remarks);
        let reach = &self.reach()?;
        let placer = given_m.is_empty().then(|| {
            let altitude_m = 1e3 * prepared.case.settings.platform.altitude_km;
            Placer::new(reach, altitude_m, &self.census.points, prepared.site.user_box())
        });
        let placer = placer.transpose()?;
        for size in sizes {
            let fleet = match &placer {
                Some(placer) => self.best(reach, placer, size, plan.fleets.last())?,
                None => {
                    self.pool(reach, self.judge(reach, &given_m, self.drops_for(usize::MAX))?)?
                }
            };
            self.observer.remarks(&fleet.trial.remarks);
            plan.remarks.extend(&fleet.trial.remarks);
            plan.fleets.push(fleet);
            let has_stalled = matches!(&plan.fleets[..], [.., before, _, last] if last.share - before.share < LEAST_GAIN);
            if matches!(plan.sizing, Sizing::Share(_)) && (plan.reaches_share() || has_stalled) {
                break;
            }
        }
        if plan.chosen().people[SERVED] == 0 && !given_m.is_empty() {
            let mut remarks = Remarks::default();
            remarks.warn(
                "the platforms of --at serve nobody; each needs LAT,LON, with the latitude first",
            );
            self.observer.remarks(&remarks);
            plan.remarks.extend(&remarks);
        }
        plan.districts =
            self.districts.as_ref().map(|all| all.rows(plan.chosen(), &self.census.home));
        Ok(plan)
    }

    /// Refuses, before any platform is placed, a fleet of so many `platforms` that would not fit in memory.
    fn check_size(&self, platforms: usize) -> Result<()> {
        let anywhere =
            crate::trial::positions_key(&Vec::from_iter((0..platforms).map(|at| [at as f64, 0.0])));
        Job::unchecked(self.pipeline_with(&[anywhere])?, &self.files)?.check_memory()
    }
}
