//! What one person gets from a fleet that serves nobody else, by the engine's own link.

use haps_evaluate::{Selector, lone_links};
use haps_gain::{Channel, Targets};
use haps_pipeline::{Observer, Prepared};
use haps_scenario::Settings;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Points, Pose};
use rayon::prelude::*;

/// The points whose paths are in memory at once, on each thread.
const BLOCK: usize = 1024;

/// A lone user's link.
#[derive(Clone, Copy, Default)]
pub(crate) struct Alone {
    /// The platform from which it gets most.
    pub platform: usize,
    /// The signal over the noise from there, in the downlink.
    pub snr: f64,
    pub down_mbps: f64,
    pub up_mbps: f64,
    /// Whether it gets the rates that it wants.
    pub is_reached: bool,
    /// Whether it is not reached, and the terrain or the horizon hides every platform.
    pub is_hidden: bool,
}

/// The array and the ground of a plan, for platforms anywhere.
pub(crate) struct Reach<'a> {
    settings: &'a Settings,
    uplink: Settings,
    channel: Channel,
    selector: Selector<'a>,
    observer: &'a dyn Observer,
}

impl<'a> Reach<'a> {
    /// The terrain is read for all paths within the box that has these `corners_m`.
    pub fn new(
        prepared: &'a Prepared,
        corners_m: &[[f64; 2]],
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let (settings, site) = (&prepared.case.settings, &prepared.site);
        let (elements, relief) = (site.elements(), prepared.relief_around(corners_m)?);
        let wiring = haps_geometry::subarrays(settings, &elements, site.wiring())?;
        let channel =
            Channel::believed_over(settings, elements, prepared.pattern.as_deref(), relief)?
                .wired(wiring.as_deref());
        let mut both_ways = settings.clone();
        both_ways.service.uplink_mbps.get_or_insert(0.0);
        Ok(Self {
            uplink: both_ways.uplink().unwrap_or(both_ways),
            selector: Selector::owning(settings, channel.clone()),
            settings,
            channel,
            observer,
        })
    }

    /// The noise of the downlink, in watts.
    pub fn noise_w(&self) -> f64 {
        self.settings.noise_w()
    }

    /// The rate that a point wants in the downlink.
    fn wanted_mbps(&self, points: &Points, point: usize) -> f64 {
        let demands = self.settings.demands_mbps().unwrap_or_default();
        let listed =
            (!demands.is_empty()).then(|| demands.iter().sum::<f64>() / demands.len() as f64);
        let own = points.demand_mbps.as_ref().map(|all| all[point]);
        self.settings.target_mbps().or(listed).or(own).unwrap_or(0.0)
    }

    /// The links of the `members` of `points` from the platform in `pose`. With a `drop` they are its users, who
    /// have walls and shadowing of their own. Without one they stand outdoors, at the median loss.
    fn from(
        &self,
        pose: Pose,
        drop: Option<usize>,
        points: &Points,
        members: &[usize],
    ) -> Result<Vec<Alone>> {
        if self.observer.is_cancelled() {
            return Err(Error::system("the plan was stopped").of_kind(ErrorKind::Cancelled));
        }
        let (down, up) = (self.settings, &self.uplink);
        let (channel, some) =
            (self.channel.posed(&[pose], &[pose]), points.subset(members.iter().copied()));
        let targets = Targets {
            are_users: drop.is_some(),
            ..Targets::users(down, &channel, drop.unwrap_or(0), &some)
        };
        let links = lone_links(&self.selector, &targets, &Vec::from_iter(0..some.len()))?;
        // The gains are over the noise of the downlink.
        let terminal_w = up.total_power_w(1) * down.noise_w() / up.noise_w();
        let alone = |(point, link): (usize, haps_evaluate::LoneLink)| {
            let [down_mbps, up_mbps] = [(down, link.most_w), (up, terminal_w)]
                .map(|(way, watts)| way.link.bandwidth_mhz * way.efficiency(link.sinr(watts)));
            let is_reached = down_mbps >= self.wanted_mbps(&some, point)
                && up_mbps >= down.service.uplink_mbps.unwrap_or(0.0);
            Alone {
                snr: link.most_w * link.signal,
                down_mbps,
                up_mbps,
                is_reached,
                ..Alone::default()
            }
        };
        Ok(links.into_iter().enumerate().map(alone).collect())
    }

    /// The link of each of `points` from the one platform in `pose`, as users of drop 0.
    pub fn of_one(&self, pose: Pose, points: &Points) -> Result<Vec<Alone>> {
        self.from(pose, Some(0), points, &Vec::from_iter(0..points.len()))
    }

    /// The best link of each of the `members` of `points` from the platforms in `poses`. A point tries the
    /// `nearest` so many, and then farther ones until it is reached.
    pub fn of_fleet(
        &self,
        poses: &[Pose],
        drop: Option<usize>,
        (points, members): (&Points, &[usize]),
        nearest: usize,
    ) -> Result<Vec<Alone>> {
        let fleet = self.channel.posed(poses, poses);
        let of_block = |members: &[usize]| {
            let by_distance = |&point: &usize| {
                let ([x, y], mut order) = (points.xy(point), Vec::from_iter(0..poses.len()));
                let squared = |&from: &usize| {
                    (poses[from].at_m[0] - x).powi(2) + (poses[from].at_m[1] - y).powi(2)
                };
                order.sort_by(|a, b| squared(a).total_cmp(&squared(b)));
                order
            };
            let orders: Vec<Vec<usize>> = members.iter().map(by_distance).collect();
            let mut best = vec![Alone::default(); members.len()];
            for rank in 0..poses.len() {
                let mut open = vec![Vec::new(); poses.len()];
                for at in (0..members.len()).filter(|&at| rank < nearest || !best[at].is_reached) {
                    open[orders[at][rank]].push(at);
                }
                for (platform, open) in open.iter().enumerate().filter(|own| !own.1.is_empty()) {
                    let some = Vec::from_iter(open.iter().map(|&at| members[at]));
                    for (&at, link) in
                        open.iter().zip(self.from(poses[platform], drop, points, &some)?)
                    {
                        let merit = |link: Alone| (link.is_reached, link.down_mbps, link.snr);
                        if merit(link) > merit(best[at]) {
                            best[at] = Alone { platform, ..link };
                        }
                    }
                }
            }
            for ((link, &point), order) in best.iter_mut().zip(members).zip(&orders) {
                let is_in_sight = |&from: &usize| fleet.is_in_sight(from, points.xy(point));
                link.is_hidden = !link.is_reached && !order.iter().any(is_in_sight);
            }
            Ok(best)
        };
        Ok(members.par_chunks(BLOCK).map(of_block).collect::<Result<Vec<_>>>()?.concat())
    }
}
