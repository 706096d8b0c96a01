//! What Algorithm 1's beams from each platform bring to the users, for one watt and over the noise.
//!
//! A search for the most users, or among very many, leaves out what cannot matter. A platform then has beams
//! only toward the users for whom it is among the best, and disturbs only those who hear it.

use faer::Mat;
use haps_evaluate::{DropModel, LoneLink};
use haps_gain::{Field, LANES, Ray, Reception, Targets, Weights, Workspace};
use haps_numerics::Float;
use haps_scenario::Stage;
use haps_scenario::settings::{PrecodingMethod, ScheduleMethod, SelectionMethod, Wiring};
use haps_source::Result;
use num_complex::Complex32;
use rayon::prelude::*;

/// The variance of the taper that stands for a user's own beam, over that of the beam's elements.
const TAPER: f64 = 0.9;
/// The same under `full`, where spare chains widen a user's aperture.
const FULL_TAPER: f64 = 2.0;
/// What it costs a platform with spare chains to null another's user, as a share of the interference that it
/// would otherwise cause.
const UNSPARED: f32 = 0.03;
/// About so many beams of a platform are on at once in a crowded slot.
const USUAL_SLOT: usize = 100;
/// A small array has fewer on, however many chains it has: about one beam for so many elements.
const ELEMENTS_PER_BEAM: usize = 12;
/// A drop with more users is large: its search saves on memory and on calls of the judge.
pub const LARGE_DROP: usize = 2000;
/// The most platforms that may serve a user, and the least signal of each over that of the best.
const SERVERS: (usize, f64) = (4, 0.01);
const SERVERS_IN_A_LARGE_DROP: (usize, f64) = (3, 0.1);
/// A user hears each platform whose path has this share of the gain of its best platform's.
const HEARD: f64 = 1e-3;

/// The interference of each beam at each user, held both ways round so that either is one run of memory.
/// One more user, the last, hears nothing.
pub(crate) struct InterferenceGains {
    by_user: Vec<f32>,
    by_beam: Vec<f32>,
    beams: usize,
    users: usize,
}

impl InterferenceGains {
    fn new(mut by_user: Vec<f32>, beams: usize) -> Self {
        by_user.resize(by_user.len() + beams, 0.0);
        let users = by_user.len() / beams.max(1);
        let mut by_beam = vec![0.0; by_user.len()];
        for first in (0..users).step_by(LANES) {
            for beam in 0..beams {
                for user in first..users.min(first + LANES) {
                    by_beam[beam * users + user] = by_user[user * beams + beam];
                }
            }
        }
        Self { by_user, by_beam, beams, users }
    }

    /// The gain of each beam at the user in `place`.
    pub fn at_user(&self, place: usize) -> &[f32] {
        &self.by_user[place * self.beams..][..self.beams]
    }

    /// The gain of the beam in `place` at each user.
    pub fn of_beam(&self, place: usize) -> &[f32] {
        &self.by_beam[place * self.users..][..self.users]
    }
}

/// One platform's beams, and their gains.
pub(crate) struct PlatformGains {
    /// Each user's place in the lists here. Those with a beam come first, and then those who only hear it.
    pub place: Vec<u32>,
    pub beams: Weights,
    /// The link to each user of the drop.
    pub alone: Vec<LoneLink>,
    pub interference: InterferenceGains,
    /// The part of the interference that a precoder leaves among the platform's own users.
    pub uncancelled: Option<InterferenceGains>,
    /// The beams' correlations G, if they are precoded.
    pub correlations: Option<Mat<Complex32>>,
}

/// The users toward whom a platform has a beam, and the others who hear it.
struct Audience {
    served: Vec<usize>,
    disturbed: Vec<usize>,
}

/// The correlations of the channels of `users`, as the precoder can use them. It has only the analog beams
/// to mix, so the elements of a user's own beam count for more than the others: a Gaussian `taper`
/// about their centre weighs them. A digital array has none.
fn correlations(targets: &Targets, users: &[usize], beams: &Weights, taper: f64) -> Mat<Complex32> {
    let channel_of = |place: usize| {
        let mut waves = targets.steering(users[place]);
        if taper > 0.0 {
            let (elements, taps) = (&targets.channel.elements, &beams.0[place]);
            let positions = || taps.iter().map(|tap| elements.position_of(tap.0 as usize));
            let centre = [0, 1, 2]
                .map(|axis| positions().map(|at| at[axis]).sum::<f64>() / taps.len() as f64);
            let squared =
                |at: [f64; 3]| (0..3).map(|axis| (at[axis] - centre[axis]).powi(2)).sum::<f64>();
            let spread =
                (taper * positions().map(squared).sum::<f64>() / taps.len() as f64).max(1e-12);
            for (m, wave) in waves.iter_mut().enumerate() {
                *wave *= (-squared(elements.position_of(m)) / (2.0 * spread)).exp();
            }
        }
        waves
    };
    targets.among(users, |some| haps_selection::correlations(some, &channel_of))
}

/// Under `rzf`, about the power of each user in the dual uplink, over the noise and the scattered
/// power there. A user is nulled only as deeply as its SINR at that power.
pub(crate) fn even_w(targets: &Targets) -> Option<f64> {
    let (settings, separable) = (targets.settings, targets.channel.len() / ELEMENTS_PER_BEAM);
    let chains = settings.schedule.rf_chains.unwrap_or(usize::MAX);
    let together = chains.min(targets.points.len()).min(separable).clamp(1, USUAL_SLOT);
    (settings.precoding.method == PrecodingMethod::Rzf
        && settings.selection.method != SelectionMethod::Digital)
        .then(|| 0.3 * settings.total_power_w(together) / together as f64)
}

/// One user's gains from every beam.
#[derive(Default)]
struct Row {
    /// The signal of its own beam, if it has one.
    signal: f64,
    interference: Vec<f32>,
    uncancelled: Vec<f32>,
}

/// The row of each of `users`, in precision `T`. Each of the `beams` serves the user in its own place.
fn rows<T: Float>(targets: &Targets, users: &[usize], beams: &Weights) -> Vec<Row> {
    let settings = targets.settings;
    let is_digital = settings.selection.method == SelectionMethod::Digital;
    let nulls_others = (is_digital || settings.is_wired()) && settings.spares_others();
    // The errors of an analog beam's chain fill its nulls. Those of many small chains average out.
    let errs = !is_digital && settings.array.wiring != Wiring::Subarrays;
    let variance = f64::from(errs) * settings.hardware.chain_variance();
    let even_w = even_w(targets);
    let field = Field::<T>::new(targets.channel, beams, Reception::needs_phases(settings));
    let of_block = |work: &mut Workspace<T>, (block, users): (usize, &[usize])| {
        let rays: Vec<Ray> = users.iter().map(|&user| targets.ray(user)).collect();
        field.evaluate_at(targets, users, &rays, work);
        let of_user = |lane: usize| {
            let (place, reception) =
                (block * LANES + lane, targets.reception(users[lane], &rays[lane]));
            let (per_noise, mut row) = (reception.noise_w.recip(), Row::default());
            let own = work.arrivals.get(place);
            row.signal =
                own.map_or(0.0, |own| reception.signal * own.coherent[lane] / reception.noise_w);
            let residual = even_w.map_or(0.0, |watts| (1.0 + watts * row.signal).powi(-2) as f32);
            row.interference.reserve_exact(work.arrivals.len());
            for (beam, arrival) in work.arrivals.iter().enumerate() {
                let ((coherent, incoherent), serves) = (arrival.at(lane), beam == place);
                let whole = (reception.coupling(coherent, incoherent, serves) * per_noise) as f32;
                let scattered = (incoherent * (reception.incoherent / reception.noise_w)) as f32;
                let spared = scattered + UNSPARED * (whole - scattered);
                row.interference.push(if nulls_others { spared } else { whole });
                if own.is_some() {
                    let nulled = f64::from(whole - scattered) + f64::from(serves) * row.signal;
                    let left = residual * (whole - scattered);
                    row.uncancelled.push(scattered + left + (variance * nulled) as f32);
                }
            }
            row
        };
        Vec::from_iter((0..users.len()).map(of_user))
    };
    let blocks = users.par_chunks(LANES).enumerate().with_min_len(4);
    blocks.map_init(Workspace::default, of_block).flatten_iter().collect()
}

impl PlatformGains {
    fn new(
        model: &DropModel,
        platform: usize,
        mut alone: Vec<LoneLink>,
        Audience { served, disturbed }: Audience,
    ) -> Result<Self> {
        let (settings, beams) = (model.targets().settings, model.beams_from(platform, &served)?);
        let users = [&served[..], &disturbed].concat();
        let mut place = vec![users.len() as u32; alone.len()];
        (0..).zip(&users).for_each(|(at, &user)| place[user] = at);
        let is_digital = settings.selection.method == SelectionMethod::Digital;
        let taper = match settings.array.wiring {
            _ if is_digital => 0.0,
            Wiring::PerUser => TAPER,
            Wiring::Full => FULL_TAPER,
            Wiring::Subarrays => 0.0,
        };
        let is_precoded = is_digital || Stage::Precoding.runs_in(settings);
        let (rows, correlations) = model.targets().seen_from(platform, true, |targets| {
            let rows = match is_sparse(model) {
                true => rows::<f32>(targets, &users, &beams),
                false => rows::<f64>(targets, &users, &beams),
            };
            (rows, is_precoded.then(|| correlations(targets, &served, &beams, taper)))
        });
        let gains = |of: fn(&Row) -> &[f32]| {
            InterferenceGains::new(Vec::from_iter(rows.iter().map(of)).concat(), served.len())
        };
        for (at, (&user, row)) in served.iter().zip(&rows).enumerate() {
            let own = if is_precoded { &row.uncancelled } else { &row.interference };
            alone[user].scattered = own[at].into();
            // Spare chains give a user more than its own analog beam does.
            if !(is_digital || settings.is_wired()) {
                alone[user].signal = row.signal;
            }
        }
        Ok(Self {
            interference: gains(|row| &row.interference),
            uncancelled: is_precoded.then(|| gains(|row| &row.uncancelled)),
            place,
            beams,
            alone,
            correlations,
        })
    }

    /// Whether the platform has a beam toward `user`.
    pub fn has_beam(&self, user: usize) -> bool {
        (self.place[user] as usize) < self.beams.0.len()
    }
}

/// Whether the gains that cannot matter are left out. A gain table ties each beam to its platform, and so
/// do the methods other than `best`.
fn is_sparse(model: &DropModel) -> bool {
    let Targets { settings, points, stored, .. } = model.targets();
    settings.schedule.method == ScheduleMethod::Best
        && stored.is_none()
        && (settings.admits_users() || points.len() > LARGE_DROP)
}

/// Each platform's audience, from its link to each user `alone`.
fn audiences(model: &DropModel, alone: &[Vec<LoneLink>]) -> Vec<Audience> {
    let (settings, users, links) =
        (model.targets().settings, model.targets().points.len(), model.links());
    if !is_sparse(model) {
        let everyone = |_| Audience { served: (0..users).collect(), disturbed: Vec::new() };
        return alone.iter().map(everyone).collect();
    }
    let (mut most, mut least) = if users > LARGE_DROP { SERVERS_IN_A_LARGE_DROP } else { SERVERS };
    // The best platform may have to spare the ground or a receiver near the user.
    if settings.pfd.enforce || settings.victims.enforce {
        (most, least) = (alone.len(), 0.0);
    }
    let nobody = |_| Audience { served: Vec::new(), disturbed: Vec::new() };
    let (mut all, budget_w): (Vec<_>, _) =
        (alone.iter().map(nobody).collect(), settings.total_power_w(1));
    for user in 0..users {
        let link = |platform: usize| alone[platform][user];
        let mut order: Vec<usize> = (0..alone.len()).collect();
        order.sort_by(|&a, &b| link(b).sinr(budget_w).total_cmp(&link(a).sinr(budget_w)));
        if settings.efficiency(link(order[0]).sinr(budget_w)) == 0.0 {
            continue;
        }
        let path_db = |platform: usize| links.path(platform, user).losses.link.path_gain_db;
        for (rank, &platform) in order.iter().enumerate() {
            if rank < most && link(platform).signal >= least * link(order[0]).signal {
                all[platform].served.push(user);
            } else if haps_numerics::from_db(path_db(platform) - path_db(order[0])) >= HEARD {
                all[platform].disturbed.push(user);
            }
        }
    }
    all
}

/// The gains of the first so many `platforms` of a drop.
pub(crate) fn gains(model: &DropModel, platforms: usize) -> Result<Vec<PlatformGains>> {
    let everyone: Vec<usize> = (0..model.targets().points.len()).collect();
    let alone = (0..platforms).into_par_iter().map(|from| model.lone_links(from, &everyone));
    let alone = alone.collect::<Result<Vec<_>>>()?;
    let each = audiences(model, &alone).into_par_iter().zip(alone).enumerate();
    each.map(|(platform, (audience, alone))| PlatformGains::new(model, platform, alone, audience))
        .collect()
}
