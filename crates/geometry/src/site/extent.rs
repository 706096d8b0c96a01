//! The part of the map that a study's paths cross.

use haps_inputs::Window;
use haps_scenario::settings::BeamLayout;
use haps_tables::Points;

use super::Site;
use crate::Projection;

/// The number of steps along each side of a box, to find its bounds on the map.
const ALONG: usize = 32;
/// Beyond a quarter of the way round the Earth, a box's edge is no longer its bound on the map.
const NEAR_M: f64 = 7e6;

/// A window that holds the box from `low` to `high` on the plane.
pub(super) fn window(projection: &Projection, low: [f64; 2], high: [f64; 2]) -> Window {
    if low.iter().chain(&high).any(|x| x.abs() >= NEAR_M) {
        return Window::WORLD;
    }
    let between = |axis: usize, step: usize| {
        low[axis] + (high[axis] - low[axis]) * step as f64 / ALONG as f64
    };
    let sides = |step: usize| {
        [
            [between(0, step), low[1]],
            [between(0, step), high[1]],
            [low[0], between(1, step)],
            [high[0], between(1, step)],
        ]
    };
    let middle_deg = projection.to_map([0, 1].map(|axis| between(axis, ALONG / 2)))[0];
    let (mut least, mut most) = ([f64::MAX; 2], [f64::MIN; 2]);
    for [longitude, latitude] in (0..=ALONG).flat_map(sides).map(|at| projection.to_map(at)) {
        let at = [(longitude - middle_deg + 180.0).rem_euclid(360.0) - 180.0, latitude];
        (least, most) = ([0, 1].map(|i| least[i].min(at[i])), [0, 1].map(|i| most[i].max(at[i])));
    }
    let margin = [0, 1].map(|axis| 0.01 * (most[axis] - least[axis]));
    let mut window = Window {
        west_deg: middle_deg + least[0] - margin[0],
        width_deg: most[0] - least[0] + 2.0 * margin[0],
        latitudes_deg: [least[1] - margin[1], most[1] + margin[1]],
    };
    for (end, pole_deg) in [-90.0, 90.0].into_iter().enumerate() {
        let pole = projection.to_plane([0.0, pole_deg]);
        if (0..2).all(|axis| (low[axis]..=high[axis]).contains(&pole[axis])) {
            (window.latitudes_deg[end], window.width_deg) = (pole_deg, 360.0);
        }
    }
    window
}

/// The least and the greatest x and y of some `points`, each with a disc of `reach_m` about it.
fn corners(points: impl Iterator<Item = [f64; 2]>, reach_m: f64) -> [[f64; 2]; 2] {
    points.fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], point| {
        [
            [0, 1].map(|axis| low[axis].min(point[axis] - reach_m)),
            [0, 1].map(|axis| high[axis].max(point[axis] + reach_m)),
        ]
    })
}

/// The corners of the square that reaches `reach_m` from the origin along each axis.
fn about_origin(reach_m: f64) -> [[f64; 2]; 2] {
    corners([[0.0; 2]].into_iter(), reach_m)
}

fn positions(points: &Points) -> impl Iterator<Item = [f64; 2]> + '_ {
    (0..points.len()).map(|point| points.xy(point))
}

impl Projection {
    /// A window that holds the box from `low` to `high` on the plane.
    #[doc(hidden)]
    pub fn window(&self, low: [f64; 2], high: [f64; 2]) -> Window {
        window(self, low, high)
    }
}

impl Site {
    /// The corners of a box that holds every user.
    #[doc(hidden)]
    pub fn user_box(&self) -> [[f64; 2]; 2] {
        match (&self.places, &self.region) {
            (Some(places), _) => corners(positions(places), self.farthest_from_home_m()),
            (_, Some(region)) => [region.low, region.high],
            _ => {
                let in_cells_m =
                    self.filled_lattice().map(|(lattice, cells)| lattice.reach_m(cells));
                let reach_m = in_cells_m.or(self.settings.disc_radius_m());
                about_origin(reach_m.unwrap_or(self.settings.users.side_km * 500.0))
            }
        }
    }

    /// A window that holds the users, the beams' targets, the platforms and some `further` points, and so
    /// every path between them; `None` off the map.
    #[doc(hidden)]
    pub fn window(&self, further: &[[f64; 2]]) -> Option<Window> {
        let (settings, users) = (&self.settings, self.user_box());
        // A normal error passes six standard deviations about once in a billion draws.
        let targets = corners(users.into_iter(), 6.0 * settings.csi.position_error_m);
        let mut all: Vec<[f64; 2]> = targets.iter().chain(further).copied().collect();
        match (&self.targets, self.targets_km(), &self.region) {
            _ if settings.study.aims_at_users() || settings.beams.layout == BeamLayout::People => {}
            (Some(targets), ..) => all.extend(positions(targets)),
            (_, Some(targets), _) => all.extend(targets.iter().map(|at| at.map(|km| km * 1e3))),
            (.., Some(region)) => all.extend([region.low, region.high]),
            _ if settings.disc_radius_m().is_some() => {}
            _ => all.extend(about_origin(settings.users.side_km * 500.0)),
        }
        all.extend(
            self.lattice().iter().flat_map(|lattice| about_origin(lattice.farthest_beam_m())),
        );
        // Platforms that are placed over the people stand among them.
        let homes = match settings.platform.count {
            Some(_) => users.to_vec(),
            None => self.positions_m().unwrap_or_default(),
        };
        let flown = match self.flown_track() {
            Some(track) => corners(positions(&track.points), 0.0),
            None => about_origin(settings.flight.radius_km.unwrap_or(0.0) * 1e3),
        };
        all.extend(
            homes.iter().flat_map(|[x, y]| flown.map(|[east, north]| [x + east, y + north])),
        );
        let [low, high] = corners(all.into_iter(), 1.0);
        Some(window(self.projection.as_ref()?, low, high))
    }
}
