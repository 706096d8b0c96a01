//! People who are given for polygons, spread evenly over them.
//!
//! Each polygon is cut into pieces, which become places with their shares of its people. A piece that a
//! border crosses becomes a place on each side of it.

use haps_inputs::{Polygon, encloses};
use haps_numerics::extremes;
use haps_source::count;
use haps_tables::Points;
use rayon::prelude::*;

use super::Site;
use super::homes::even_point;
use super::raster::USUAL_CELLS;
use crate::drops::collect;
use crate::region::project_ring;

/// Where users are drawn, polygons are cut into about so many pieces, and no finer than this.
const DRAWN_PIECES: usize = 40_000;
const DRAWN_SIDE_M: f64 = 500.0;
/// Where each piece is a user, it is about as large as a cell of a raster of people.
const LISTED_SIDE_M: f64 = 1500.0;
/// The points that measure how a border divides a piece, and the most that are tried for those.
const SAMPLES: usize = 256;
const TRIES: usize = 100 * SAMPLES;
/// The polygons that are tried for lying inside another.
const PROBED: usize = 300;

/// A part of a polygon, on the plane.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    /// Outlines run anticlockwise and holes clockwise. A place that is a point has none.
    rings: Vec<Vec<[f64; 2]>>,
    low: [f64; 2],
    high: [f64; 2],
    pub area_m2: f64,
}

fn edges(ring: &[[f64; 2]]) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

fn signed_area_m2(ring: &[[f64; 2]]) -> f64 {
    edges(ring)
        .map(|(from, to)| (from[0] - to[0]) * (from[1] + to[1] - 2.0 * ring[0][1]) / 2.0)
        .sum()
}

impl Piece {
    fn of(mut rings: Vec<Vec<[f64; 2]>>) -> Self {
        rings.retain(|ring| ring.len() > 2);
        let along = |axis: usize| rings.iter().flatten().map(move |corner| corner[axis]);
        let low = [0, 1].map(|axis| along(axis).fold(f64::MAX, f64::min));
        let high = [0, 1].map(|axis| along(axis).fold(f64::MIN, f64::max));
        Self { area_m2: rings.iter().map(|ring| signed_area_m2(ring)).sum(), rings, low, high }
    }

    fn project(polygon: &Polygon, site: &Site) -> Self {
        let on_plane = |(index, ring): (usize, &Vec<[f64; 2]>)| {
            let mut ring: Vec<[f64; 2]> = site
                .projection
                .iter()
                .flat_map(|about| project_ring(ring, about))
                .map(Into::into)
                .collect();
            if !ring.is_empty() && (signed_area_m2(&ring) > 0.0) != (index == 0) {
                ring.reverse();
            }
            ring
        };
        Self::of(polygon.iter().enumerate().map(on_plane).collect())
    }

    /// What lies on one `side`, −1 or 1, of the line where the coordinate `axis` is `at` (Sutherland and Hodgman).
    fn clipped(&self, axis: usize, at: f64, side: f64) -> Self {
        let clip = |ring: &Vec<[f64; 2]>| {
            let mut kept = Vec::new();
            for (from, to) in edges(ring) {
                let [before, after] = [from, to].map(|corner| side * (corner[axis] - at));
                kept.extend((before >= 0.0).then_some(*from));
                let crossing = || {
                    [0, 1].map(|own| {
                        if own == axis {
                            at
                        } else {
                            from[own] + (to[own] - from[own]) * before / (before - after)
                        }
                    })
                };
                kept.extend((before * after < 0.0).then(crossing));
            }
            kept
        };
        Self::of(self.rings.iter().map(clip).collect())
    }

    fn meets(&self, [low, high]: [[f64; 2]; 2]) -> bool {
        (0..2).all(|axis| self.low[axis] <= high[axis] && low[axis] <= self.high[axis])
    }

    /// Halves it until no part that meets the `wanted` box is longer than `side_m`.
    fn cut(self, side_m: f64, wanted: [[f64; 2]; 2], pieces: &mut Vec<Self>) {
        let size = [0, 1].map(|axis| self.high[axis] - self.low[axis]);
        let axis = usize::from(size[1] > size[0]);
        if self.area_m2 > 1e-6 && size[axis] > side_m && self.meets(wanted) {
            for side in [-1.0, 1.0] {
                self.clipped(axis, self.low[axis] + size[axis] / 2.0, side)
                    .cut(side_m, wanted, pieces);
            }
        } else if self.area_m2 > 1e-6 {
            pieces.push(self);
        }
    }

    /// The position in its box for a point of the `unit` square, if that is inside it.
    pub fn at(&self, unit: [f64; 2]) -> Option<[f64; 2]> {
        Some(self.in_box(unit)).filter(|&point| encloses(&self.rings, point))
    }

    fn in_box(&self, unit: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.low[axis] + unit[axis] * (self.high[axis] - self.low[axis]))
    }

    pub fn is_point(&self) -> bool {
        self.rings.is_empty()
    }

    /// The longer side of its box.
    pub fn side_m(&self) -> f64 {
        (self.high[0] - self.low[0]).max(self.high[1] - self.low[1])
    }

    /// Points that fill it evenly, from the middle of its box on.
    fn points(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        let is_missed = (0..TRIES).all(|step| self.at(even_point(step)).is_none());
        let corner = self.rings.first().filter(|_| is_missed).map(|ring| ring[0]);
        (0..TRIES).filter_map(|step| self.at(even_point(step))).chain(corner)
    }

    /// A point on each of the sides of the borders that `side_of` tells apart, with that side's share of the area.
    fn divided<T: PartialEq>(&self, side_of: impl Fn([f64; 2]) -> T) -> Vec<([f64; 2], f64)> {
        let first = self.points().next().unwrap_or(self.low);
        let mut probes = (0..9)
            .map(|probe| self.in_box([probe % 3, probe / 3].map(|half| f64::from(half) / 2.0)));
        let own = side_of(first);
        if probes.all(|probe| side_of(probe) == own) {
            return vec![(first, 1.0)];
        }
        let (points, mut sides) =
            (Vec::from_iter(self.points().take(SAMPLES)), Vec::<(T, [f64; 2], f64)>::new());
        for &point in &points {
            let side = side_of(point);
            match sides.iter_mut().find(|known| known.0 == side) {
                Some(known) => known.2 += 1.0,
                None => sides.push((side, point, 1.0)),
            }
        }
        sides.into_iter().map(|(_, point, hits)| (point, hits / points.len() as f64)).collect()
    }
}

/// Whether some of the places' polygons lie inside those of another, as a country's and its districts' do.
fn overlap(places: &[Vec<Piece>]) -> bool {
    let is_shared = |own: usize| {
        let Some(point) = places[own].first().and_then(|piece| piece.points().next()) else {
            return false;
        };
        let holds = |piece: &Piece| piece.meets([point; 2]) && encloses(&piece.rings, point);
        places.iter().enumerate().any(|(other, pieces)| other != own && pieces.iter().any(holds))
    };
    (0..places.len()).into_par_iter().step_by(places.len().div_ceil(PROBED)).any(is_shared)
}

impl Site {
    /// The corners of the box outside which no place is kept.
    fn wanted_box(&self) -> [[f64; 2]; 2] {
        let reach_m = self.settings.users.radius_km.map_or(f64::MAX, |km| km * 1e3);
        self.region.as_ref().map_or([[-reach_m; 2], [reach_m; 2]], |region| {
            [region.low.map(|x| x.max(-reach_m)), region.high.map(|x| x.min(reach_m))]
        })
    }

    /// The longest side of a piece, for these `polygons`.
    fn piece_side_m(&self, polygons: &[Vec<Piece>]) -> f64 {
        let wanted @ [low, high] = self.wanted_box();
        let within = |piece: &Piece| {
            let side = |axis: usize| {
                (piece.high[axis].min(high[axis]) - piece.low[axis].max(low[axis])).max(0.0)
            };
            piece.area_m2.min(side(0) * side(1)) * f64::from(piece.meets(wanted))
        };
        let (most, least_m) = match self.settings.users_are_drawn() {
            true => (DRAWN_PIECES, DRAWN_SIDE_M),
            false => (USUAL_CELLS, LISTED_SIDE_M),
        };
        let most = self.settings.users.max_cells.unwrap_or(most) as f64;
        // Halving leaves sides of half that length at the least.
        least_m.max(2.0 * (polygons.iter().flatten().map(within).sum::<f64>() / most).sqrt())
    }

    /// Replaces each place that has `outlines` by its pieces, or with no people by one point inside it. Returns the
    /// row of the file for each new place.
    pub(super) fn cut_polygons(&mut self, outlines: Vec<Vec<Polygon>>) -> Vec<usize> {
        let Some(places) = self.places.clone() else { return Vec::new() };
        if outlines.is_empty() {
            return (0..places.len()).collect();
        }
        let areas = outlines.iter().filter(|own| !own.is_empty()).count();
        let along = |axis: usize| {
            extremes(outlines.iter().flatten().flatten().flatten().map(|corner| corner[axis]))
        };
        self.polygons = Some((areas, [0, 1].map(along)));
        let users = &self.settings.users;
        let project =
            |own: Vec<Polygon>| own.iter().map(|polygon| Piece::project(polygon, self)).collect();
        let polygons: Vec<Vec<Piece>> = outlines.into_par_iter().map(project).collect();
        let (has_people, file) =
            (places.population.is_some(), users.file.clone().unwrap_or_default());
        let overlaps = has_people && overlap(&polygons);
        let side_m = if has_people { self.piece_side_m(&polygons) } else { f64::MAX };
        let side_of = |point: [f64; 2]| {
            (
                self.bounds(point),
                self.covered.as_ref().is_some_and(|covered| covered.contains(point)),
            )
        };
        let of_place = |(row, polygons): (usize, Vec<Piece>)| {
            let mut pieces = Vec::new();
            polygons
                .into_iter()
                .for_each(|polygon| polygon.cut(side_m, self.wanted_box(), &mut pieces));
            if !has_people {
                pieces = Vec::from_iter(
                    pieces.into_iter().max_by(|a, b| a.area_m2.total_cmp(&b.area_m2)),
                );
            }
            let (area_m2, mut found) =
                (pieces.iter().map(|piece| piece.area_m2).sum::<f64>(), Vec::new());
            for piece in pieces {
                for (point, share) in piece.divided(|point| has_people.then(|| side_of(point))) {
                    let own = Piece { area_m2: share * piece.area_m2, ..piece.clone() };
                    found.push((row, point, own.area_m2 / area_m2, own));
                }
            }
            found.extend(found.is_empty().then(|| (row, places.xy(row), 1.0, Piece::default())));
            found
        };
        let found: Vec<_> = polygons.into_par_iter().enumerate().flat_map_iter(of_place).collect();
        let rows: Vec<usize> = found.iter().map(|own| own.0).collect();
        let Points { name, mut population, mut demand_mbps, .. } =
            places.subset(rows.iter().copied());
        for (people, (_, _, share, piece)) in population.iter_mut().flatten().zip(&found) {
            *people *= if users.density { piece.area_m2 / 1e6 } else { *share };
        }
        // A drawn user asks for its place's whole demand.
        for (demand, own) in demand_mbps
            .iter_mut()
            .flatten()
            .zip(&found)
            .filter(|_| !self.settings.users_are_drawn())
        {
            *demand *= own.2;
        }
        let mut cut =
            Points { name, population, demand_mbps, ..collect(found.iter().map(|own| own.1)) };
        self.projection.iter().for_each(|projection| projection.complete(&mut cut));
        let polygons = count(areas, "polygon");
        match &cut.population {
            Some(all) => self.remarks.note(format!("{file}: {:.0} people, spread evenly over {polygons} in {}", all.iter().sum::<f64>(), count(all.len(), "piece"))),
            None => self.remarks.warn(format!("{file}: each of its {polygons} counts as one user, whatever its people; set users.weight = \"population\", or for a region name it in users.region")),
        }
        if overlaps {
            self.remarks.warn(format!("{file}: some polygons lie inside others, as districts do in their country, so people may count twice; keep one level with users.rows = \"COLUMN=VALUE\""));
        }
        (self.places, self.pieces) =
            (Some(cut.into()), found.into_iter().map(|own| own.3).collect());
        rows
    }
}
