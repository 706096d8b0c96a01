//! The channel toward the points of one drop.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use haps_numerics::wrap_turns;
use haps_scenario::Settings;
use haps_source::{Error, Result};
use haps_tables::{Assignment, Batch, Block, Coupling, Gains, Points, Ragged, Schedule, Selection};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::channel::Linked;
use crate::channel::own::OwnPaths;
use crate::weights::phasor;
use crate::{
    Channel, Field, LANES, Links, Losses, Path, PathGain, Ray, Reception, Weights, Workspace,
};

/// Some ground points as a channel sees them.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    /// The case's settings.
    pub settings: &'a Settings,
    /// The array and its surroundings.
    pub channel: &'a Channel,
    /// The drop, which decides every random draw.
    pub drop: usize,
    /// The ground points.
    pub points: &'a Points,
    /// Whether the points are users, who have shadowing of their own.
    pub are_users: bool,
    /// A gain table, which then stands in for the pattern and the propagation model.
    pub stored: Option<&'a Gains>,
}

impl<'a> Targets<'a> {
    /// The users of a drop, with gains from the channel's own pattern.
    pub fn users(
        settings: &'a Settings,
        channel: &'a Channel,
        drop: usize,
        points: &'a Points,
    ) -> Self {
        Self { settings, channel, drop, points, are_users: true, stored: None }
    }

    /// The channel with the [`Links`] to these points, which it then computes no more.
    pub fn linked(&self) -> Channel {
        let linked = Linked { links: self.links(), platform: self.platforms() };
        let mut channel = self.channel.clone();
        channel.linked = Some(linked);
        channel
    }

    /// The paths from every platform to every point.
    pub fn links(&self) -> Arc<Links> {
        self.known_links().cloned().unwrap_or_else(|| Arc::new(Links::of(self)))
    }

    /// The channel's links, if they are to these points.
    fn known_links(&self) -> Option<&'a Arc<Links>> {
        let holds_all = |links: &&Arc<Links>| {
            links.points() == self.points.len() && (0..links.points()).all(|at| links.has(self, at))
        };
        self.channel.linked.as_ref().map(|linked| &linked.links).filter(holds_all)
    }

    /// A point's number in its drop, of which these may be only some.
    pub(crate) fn number_of(&self, point: usize) -> usize {
        self.linked_at(point).map_or(point, |linked| linked.links.number_of(point))
    }

    /// Refuses an assignment that moves a beam away from the path that a gain table holds.
    #[doc(hidden)]
    pub fn check_assignment(&self, assignment: &Assignment) -> Result<()> {
        if self.stored.is_some() && assignment.platforms() != self.platforms() {
            return Err(Error::input(
                "a gain table holds only the path from the nearest platform, and the schedule moves a beam to another",
            )
            .help("remove the schedule's column `platform`, or the gain table"));
        }
        Ok(())
    }

    /// Calls `work` with these points, each reached from its platform in `assignment`.
    pub fn under<T>(&self, assignment: &Assignment, work: impl FnOnce(&Targets) -> T) -> T {
        let platform_of = |point| assignment.platforms()[assignment.beam_of(point)];
        let platform: Vec<usize> = (0..self.points.len()).map(platform_of).collect();
        if platform == self.platforms() {
            return work(self);
        }
        let mut channel = self.channel.clone();
        channel.linked = Some(Linked { links: self.links(), platform });
        work(&Targets { channel: &channel, ..*self })
    }

    /// Calls `work` with these points as one platform alone reaches them. A gain table holds only the
    /// path from a point's own platform, so it counts only if `work` keeps to this platform's `own`.
    #[doc(hidden)]
    pub fn seen_from<T>(&self, platform: usize, own: bool, work: impl FnOnce(&Targets) -> T) -> T {
        match self.channel.of_platform(platform) {
            Some(channel) => {
                work(&Targets { channel: &channel, stored: self.stored.filter(|_| own), ..*self })
            }
            None => work(self),
        }
    }

    /// Calls `work` with only the points `members`, numbered from 0 in that order.
    #[doc(hidden)]
    pub fn among<T>(&self, members: &[usize], work: impl FnOnce(&Targets) -> T) -> T {
        let points = self.points.subset(members.iter().copied());
        let stored = self.stored.map(|gains| gains.subset(members));
        let linked = self.known_links().map(|links| {
            let platform = members.iter().map(|&point| self.platform(point)).collect();
            let mut channel = self.channel.clone();
            channel.linked = Some(Linked { links: Arc::new(links.among(members)), platform });
            channel
        });
        let channel = linked.as_ref().unwrap_or(self.channel);
        work(&Targets { channel, points: &points, stored: stored.as_ref(), ..*self })
    }

    /// Calls `work` with these points on a channel that has no terrain, which the flux ignores.
    #[doc(hidden)]
    pub fn at_sea_level<T>(&self, work: impl FnOnce(&Targets) -> T) -> T {
        let level = self.channel.without_terrain();
        work(&Targets { channel: level.as_ref().unwrap_or(self.channel), ..*self })
    }

    #[inline]
    fn linked_at(&self, point: usize) -> Option<&'a Linked> {
        self.channel.linked.as_ref().filter(|linked| linked.links.has(self, point))
    }

    #[inline]
    fn path(&self, point: usize) -> Option<&'a Path> {
        self.linked_at(point).map(|linked| linked.links.path(linked.platform[point], point))
    }

    /// The ray to a point from its platform.
    pub fn ray(&self, point: usize) -> Ray {
        let found = || self.channel.ray_to(self.platform(point), self.points.xy(point));
        self.path(point).map_or_else(found, |path| path.ray)
    }

    /// The platform that reaches a point.
    pub fn platform(&self, point: usize) -> usize {
        let nearest = || self.channel.platform_at(self.points.xy(point));
        self.linked_at(point).map_or_else(nearest, |linked| linked.platform[point])
    }

    /// The platform that reaches each point.
    pub fn platforms(&self) -> Vec<usize> {
        (0..self.points.len()).map(|point| self.platform(point)).collect()
    }

    /// Each point's beam on the platform that reaches it, with all beams on together.
    pub fn assignment(&self) -> Assignment {
        Assignment::new(self.platforms())
    }

    /// The beams that one array carries at once: those of each slot on each platform.
    pub fn groups(&self, schedule: &Schedule) -> Vec<Vec<usize>> {
        schedule.apart(&self.platforms()).groups()
    }

    /// The model's losses, whatever a gain table says. `ray` is the point's own.
    #[inline]
    pub fn losses(&self, point: usize, ray: &Ray) -> Losses {
        let known = self.path(point).filter(|path| path.ray.distance_m == ray.distance_m);
        known.map_or_else(
            || self.modelled_losses(self.platform(point), point, ray),
            |path| path.losses,
        )
    }

    #[inline]
    pub(crate) fn modelled_losses(&self, platform: usize, point: usize, ray: &Ray) -> Losses {
        let user = self.are_users.then(|| (self.channel.drawn_in(self.drop), self.user_at(point)));
        let terrain = self.channel.obstruction(platform, self.points.xy(point), ray);
        self.channel.propagation.losses_over(ray.distance_m, ray.elevation_deg, user, terrain)
    }

    /// `ray` is the point's own.
    pub fn link(&self, point: usize, ray: &Ray) -> PathGain {
        let Some(stored) = self.stored else { return self.losses(point, ray).link };
        PathGain {
            los_probability: stored.los_probability[point],
            path_gain_db: stored.path_gain_db[point],
            rician_k: stored.rician_k.as_ref().map(|k| k[point]),
        }
    }

    /// `ray` is the point's own.
    pub fn reception(&self, point: usize, ray: &Ray) -> Reception {
        let (settings, error) = (self.settings, self.channel.knowledge.error);
        let modelled =
            Reception::new(settings.sinr.model, settings.noise_w(), &self.link(point, ray));
        match self.are_own() && Reception::needs_phases(settings) {
            true => modelled.of_own_paths(error, self.own_paths_scatter()),
            false => modelled.with_unknown(error),
        }
    }

    /// Every element's gain toward a point. On paths that are not the model's, it is that of the direct path.
    pub fn gains(&self, point: usize) -> Vec<f64> {
        let mut gains = vec![0.0; self.channel.len()];
        if self.stored.is_some() || self.are_own() {
            self.gains_of(point, &self.ray(point), &self.all_elements(), &mut gains);
        } else {
            self.channel.gains(&self.ray(point), &mut gains);
        }
        gains
    }

    /// The number of every element.
    #[doc(hidden)]
    pub fn all_elements(&self) -> Vec<u32> {
        (0..self.channel.len() as u32).collect()
    }

    /// The gains of `chosen` alone. `ray` is the point's own.
    pub fn gains_of(&self, point: usize, ray: &Ray, chosen: &[u32], gains: &mut Vec<f64>) {
        match self.own_paths(point, chosen) {
            Some(paths) => *gains = paths.gains().collect(),
            None if self.stored.is_none() => return self.channel.gains_of(ray, chosen, gains),
            None => self.nominal_gains_of(point, ray, chosen, gains),
        }
        gains
            .iter_mut()
            .zip(chosen)
            .for_each(|(gain, &m)| *gain *= self.channel.gain_factor(m as usize));
    }

    /// The gains of `chosen` by the pattern or the gain table, before any error of their amplitudes.
    fn nominal_gains_of(&self, point: usize, ray: &Ray, chosen: &[u32], gains: &mut Vec<f64>) {
        match self.stored {
            Some(stored) => {
                *gains = chosen.iter().map(|&m| stored.gain[point][m as usize]).collect()
            }
            None => self.channel.nominal_gains_of(ray, chosen, gains),
        }
    }

    /// The gains of which Q is made, for the `chosen` elements whose `steering` toward a point is known. They
    /// are its squared sizes, unless it is an estimate or its paths are not the model's.
    #[doc(hidden)]
    pub fn scattering_gains(
        &self,
        point: usize,
        chosen: &[u32],
        steering: &[Complex64],
    ) -> Vec<f64> {
        if let Some(paths) = self.known_own_paths(point, chosen) {
            let built = |(power, &m): (f64, &u32)| power * self.channel.gain_factor(m as usize);
            return paths.scattered.into_iter().zip(chosen).map(built).collect();
        }
        if !self.channel.is_estimate() {
            return steering.iter().map(Complex64::norm_sqr).collect();
        }
        let mut gains = Vec::new();
        self.gains_of(point, &self.ray(point), chosen, &mut gains);
        gains
    }

    /// The gain table's rows for `points`, as [`Field::evaluate`] takes them.
    pub fn stored_rows(&self, points: &[usize]) -> Option<Vec<&'a [f64]>> {
        self.stored.map(|table| points.iter().map(|&point| &table.gain[point]).collect())
    }

    /// Every element's √g b toward a point. On a channel that is an estimate, b is b̂ throughout.
    pub fn steering(&self, point: usize) -> Vec<Complex64> {
        self.steering_of(point, &self.all_elements())
    }

    /// The √g b of the `chosen` elements toward a point.
    pub fn steering_of(&self, point: usize, chosen: &[u32]) -> Vec<Complex64> {
        if let Some(paths) = self.known_own_paths(point, chosen) {
            let built =
                |(wave, &m): (Complex64, &u32)| wave * self.channel.gain_factor(m as usize).sqrt();
            return paths.mean.into_iter().zip(chosen).map(built).collect();
        }
        let (ray, mut gains) = (self.ray(point), Vec::new());
        self.gains_of(point, &ray, chosen, &mut gains);
        let mut waves = self.waves(&ray, chosen, &gains);
        for (wave, factor) in
            waves.iter_mut().zip(self.estimate_factors(point, chosen).into_iter().flatten())
        {
            *wave *= factor;
        }
        waves
    }

    /// The model's √g b of the `chosen` elements, before any error of their amplitudes or of the estimate.
    pub(crate) fn nominal_steering_of(&self, point: usize, chosen: &[u32]) -> Vec<Complex64> {
        let (ray, mut gains) = (self.ray(point), Vec::new());
        self.nominal_gains_of(point, &ray, chosen, &mut gains);
        self.waves(&ray, chosen, &gains)
    }

    /// √g b along `ray`, for the `chosen` elements with these `gains`.
    fn waves(&self, ray: &Ray, chosen: &[u32], gains: &[f64]) -> Vec<Complex64> {
        let turns = self.channel.turns_of(ray, chosen);
        let mut waves = vec![Complex64::ZERO; chosen.len()];
        self.channel.simd.run(
            #[inline(always)]
            || {
                for (wave, (gain, &turns)) in waves.iter_mut().zip(gains.iter().zip(&turns)) {
                    *wave = gain.sqrt() * phasor(turns);
                }
            },
        );
        waves
    }

    /// The argument of every element's b toward a point.
    pub fn arguments_rad(&self, point: usize) -> Vec<f64> {
        self.turns_of(point, &self.all_elements()).iter().map(|turns| TAU * turns).collect()
    }

    /// The argument of b for the `chosen` elements toward a point, in turns from −½ to ½.
    fn turns_of(&self, point: usize, chosen: &[u32]) -> Vec<f64> {
        if let Some(paths) = self.known_own_paths(point, chosen) {
            return paths.mean.iter().map(|wave| wave.arg() / TAU).collect();
        }
        let mut all = self.channel.turns_of(&self.ray(point), chosen);
        for (turns, factor) in
            all.iter_mut().zip(self.estimate_factors(point, chosen).into_iter().flatten())
        {
            *turns = wrap_turns(*turns + factor.arg() / TAU);
        }
        all
    }

    /// The rows of `gains.parquet`.
    pub fn table(&self, points: Range<usize>) -> Gains {
        let elements = self.channel.len();
        let mut gain = vec![0.0; points.len() * elements];
        let mut links = Vec::new();
        for (point, row) in points.zip(gain.chunks_mut(elements)) {
            let ray = self.ray(point);
            self.channel.nominal_gains(&ray, row);
            links.push(self.link(point, &ray));
        }
        Gains {
            los_probability: links.iter().map(|link| link.los_probability).collect(),
            path_gain_db: links.iter().map(|link| link.path_gain_db).collect(),
            rician_k: links.iter().map(|link| link.rician_k).collect(),
            gain: Ragged::even(gain, elements),
        }
    }

    /// The gain stage: a block of `gains.parquet`, with the phases if the settings ask for them.
    #[doc(hidden)]
    pub fn batch(&self, block: &Block) -> Batch {
        let (mut table, all) = (self.table(block.rows.clone()), self.all_elements());
        let given = |beam| self.channel.given().and_then(|_| self.own_paths(beam, &all));
        let own: Option<Vec<_>> = block.rows.clone().map(given).collect();
        if let Some(own) = &own {
            let direct =
                |paths: &OwnPaths| paths.mean.iter().map(Complex64::norm_sqr).collect::<Vec<_>>();
            let whole = |paths: &OwnPaths| {
                direct(paths).iter().zip(&paths.scattered).map(|(a, b)| a + b).collect::<Vec<_>>()
            };
            table.gain = own.iter().map(whole).collect();
            for ((share, paths), gains) in
                table.los_probability.iter_mut().zip(own).zip(table.gain.iter())
            {
                // `min` gives 1 for the 0 / 0 of a user whom nothing reaches.
                *share = (direct(paths).iter().sum::<f64>() / gains.iter().sum::<f64>()).min(1.0);
            }
        }
        let batch = table.batch(block);
        if !self.settings.gains.phases && own.is_none() {
            return batch;
        }
        let arguments = block.rows.clone().map(|beam| self.arguments_rad(beam));
        let batch = batch.number_lists("phase_rad", arguments.collect());
        let sizes = |beam: usize| -> Option<Vec<f64>> {
            if own.is_some() || !self.are_own() {
                return Some(
                    self.estimate_factors(beam, &all)?.into_iter().map(Complex64::norm).collect(),
                );
            }
            let drawn = self.known_own_paths(beam, &all)?.mean.into_iter();
            let size = |(drawn, model): (Complex64, Complex64)| {
                if model == Complex64::ZERO { 0.0 } else { drawn.norm() / model.norm() }
            };
            Some(drawn.zip(self.nominal_steering_of(beam, &all)).map(size).collect())
        };
        match block.rows.clone().map(sizes).collect() {
            Some(sizes) => batch.number_lists("magnitude", sizes),
            None => batch,
        }
    }

    /// The phases that bring `elements` into step at a point, as near as the phase shifters can.
    pub fn matched_phases(&self, point: usize, elements: &[u32]) -> Vec<f64> {
        let mut phases = self.turns_of(point, elements);
        match self.settings.hardware.phase_bits {
            0 => phases.iter_mut().for_each(|turns| *turns *= -TAU),
            bits => {
                let steps = f64::from(bits).exp2();
                phases
                    .iter_mut()
                    .for_each(|turns| *turns = -TAU * (*turns * steps).round() / steps);
            }
        }
        phases
    }

    /// The phases of row `row` of `selection`, whose beam aims at `point`.
    pub fn phases(&self, point: usize, selection: &Selection, row: usize) -> Vec<f64> {
        match &selection.phase_rad {
            Some(phases) => phases[row].to_vec(),
            None => self.matched_phases(point, &selection.elements[row]),
        }
    }

    /// The analog beams of a selection with a row for every point.
    pub fn analog_weights(&self, selection: &Selection) -> Weights {
        self.tapered_weights(selection, None)
    }

    /// The analog beams of a selection, with each beam's amplitudes if they are not equal.
    pub fn tapered_weights(
        &self,
        selection: &Selection,
        amplitude: Option<&Ragged<f64>>,
    ) -> Weights {
        let mut weights = Weights::default();
        for (beam, elements) in selection.elements.iter().enumerate() {
            let phases = self.phases(beam, selection, beam);
            weights.push_tapered(elements, &phases, amplitude.map(|all| &all[beam]));
        }
        weights
    }

    /// The coupling in the direction that the settings name, from that of the `downlink`.
    #[doc(hidden)]
    pub fn in_direction(&self, downlink: Coupling) -> Coupling {
        if self.settings.is_uplink() { downlink.reversed() } else { downlink }
    }

    /// S, C and n among the points `members`, when beam i of `weights` serves `members[i]`.
    pub fn couple(&self, members: &[usize], weights: &Weights) -> Coupling {
        let count = members.len();
        let field =
            Field::<f64>::new(self.channel, weights, Reception::needs_phases(self.settings));
        let (mut own, mut coupling) = (vec![(0.0, 0.0); count], vec![0.0; count * count]);
        let blocks = members
            .par_chunks(LANES)
            .zip(own.par_chunks_mut(LANES))
            .zip(coupling.par_chunks_mut(LANES * count.max(1)));
        blocks.enumerate().with_min_len(4).for_each_init(
            Workspace::default,
            |work, (block, ((points, own), rows))| {
                let rays: Vec<Ray> = points.iter().map(|&point| self.ray(point)).collect();
                field.evaluate_at(self, points, &rays, work);
                for (lane, row) in rows.chunks_mut(count).enumerate() {
                    let reception = self.reception(points[lane], &rays[lane]);
                    let arrival = |beam: usize| work.arrivals[beam].at(lane);
                    let signal = reception.fill_row(block * LANES + lane, arrival, row);
                    own[lane] = (signal, reception.noise_w);
                }
            },
        );
        let (signal, noise_w) = own.into_iter().unzip();
        Coupling { signal, noise_w, coupling: Ragged::even(coupling, count) }
    }
}
