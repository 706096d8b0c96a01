//! The path from every platform to every point of a drop, computed once.

use rayon::prelude::*;

use crate::{Losses, Ray, Targets};

/// The way from one platform to one ground point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The line from the array to the point.
    pub ray: Ray,
    /// What is lost along that line.
    pub losses: Losses,
}

/// For each platform and each of some points: the ray, and every loss.
///
/// A channel that is [linked](Targets::linked) to its points reads their paths here. It computes
/// those to any other point as they are asked for, which suits a map, whose points are seen once.
#[derive(Clone, Debug)]
pub struct Links {
    at_m: Vec<[f64; 2]>,
    /// Each point's number in its drop.
    numbers: Vec<usize>,
    /// The drop and the kind of the points, on which their shadowing depends.
    drop: usize,
    are_users: bool,
    /// By platform, and then by point.
    paths: Vec<Path>,
}

impl Links {
    /// Traces the path from every platform to every point of `targets`.
    pub fn of(targets: &Targets) -> Self {
        let (channel, points) = (targets.channel, targets.points);
        let path = |pair: usize| {
            let (platform, point) = (pair / points.len(), pair % points.len());
            let ray = channel.ray_to(platform, points.xy(point));
            Path { ray, losses: targets.modelled_losses(platform, point, &ray) }
        };
        let pairs = (0..channel.platforms() * points.len()).into_par_iter();
        let paths = pairs.with_min_len(512).map(path).collect();
        let at_m = (0..points.len()).map(|point| points.xy(point)).collect();
        Self {
            at_m,
            numbers: (0..points.len()).collect(),
            drop: targets.drop,
            are_users: targets.are_users,
            paths,
        }
    }

    /// The number of ground points.
    pub fn points(&self) -> usize {
        self.at_m.len()
    }

    /// The number of platforms.
    pub fn platforms(&self) -> usize {
        self.paths.len() / self.points().max(1)
    }

    /// The path from `platform` to `point`.
    pub fn path(&self, platform: usize, point: usize) -> &Path {
        &self.paths[platform * self.points() + point]
    }

    pub(crate) fn of_platform(&self, platform: usize) -> Self {
        let paths = self.paths[platform * self.points()..][..self.points()].to_vec();
        Self { at_m: self.at_m.clone(), numbers: self.numbers.clone(), paths, ..*self }
    }

    /// The paths to the points `members`, numbered from 0 in that order.
    pub(crate) fn among(&self, members: &[usize]) -> Self {
        let from = |platform| members.iter().map(move |&point| *self.path(platform, point));
        Self {
            at_m: members.iter().map(|&point| self.at_m[point]).collect(),
            numbers: members.iter().map(|&point| self.numbers[point]).collect(),
            paths: (0..self.platforms()).flat_map(from).collect(),
            ..*self
        }
    }

    /// A point's number in its drop.
    pub(crate) fn number_of(&self, point: usize) -> usize {
        self.numbers[point]
    }

    /// Whether `point` of `targets` is the point of that number here.
    #[inline]
    pub(crate) fn has(&self, targets: &Targets, point: usize) -> bool {
        self.at_m.get(point) == Some(&targets.points.xy(point))
            && (self.drop, self.are_users) == (targets.drop, targets.are_users)
    }
}
