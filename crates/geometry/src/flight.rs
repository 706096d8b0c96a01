//! How a platform moves about its position: round a banked circle, or along a track.

use std::f64::consts::TAU;

use haps_inputs::Track;
use haps_scenario::settings::Flight;
use haps_tables::Pose;

const GRAVITY_M_S2: f64 = 9.80665;

pub(crate) enum Path<'a> {
    Still { altitude_m: f64 },
    Circle { altitude_m: f64, radius_m: f64, speed_m_s: f64 },
    Track(&'a Track, Vec<f64>),
}

/// The heading at each row, along the leg that starts there. A platform that stands still keeps its
/// last heading.
fn headings_of_motion(track: &Track) -> Vec<f64> {
    let leg = |row: usize| {
        let ([x, y], [next_x, next_y]) = (track.points.xy(row - 1), track.points.xy(row));
        ([x, y] != [next_x, next_y]).then(|| (next_x - x).atan2(next_y - y).to_degrees())
    };
    let rows = track.time_s.len();
    let mut held = (1..rows).find_map(leg).unwrap_or(0.0);
    let mut headings = Vec::with_capacity(rows);
    for row in 0..rows {
        held = leg((row + 1).min(rows - 1)).unwrap_or(held);
        headings.push(held);
    }
    headings
}

impl<'a> Path<'a> {
    pub fn new(flight: &Flight, track: Option<&'a Track>, altitude_m: f64) -> Self {
        match (track, flight.radius_km) {
            (Some(track), _) => Self::Track(
                track,
                track.heading_deg.clone().unwrap_or_else(|| headings_of_motion(track)),
            ),
            (_, Some(radius_km)) => {
                Self::Circle { altitude_m, radius_m: radius_km * 1e3, speed_m_s: flight.speed_m_s }
            }
            _ => Self::Still { altitude_m },
        }
    }

    /// The time of one of `steps`. A circle's last step is one short of its first, and a track's is
    /// its end.
    pub fn time_s(&self, step: usize, steps: usize) -> f64 {
        match self {
            Self::Still { .. } => 0.0,
            Self::Circle { radius_m, speed_m_s, .. } => {
                step as f64 / steps as f64 * TAU * radius_m / speed_m_s
            }
            Self::Track(track, _) => step as f64 / (steps - 1).max(1) as f64 * track.duration_s(),
        }
    }

    /// The platform's pose at `time_s`. Before a track starts, the platform has its first pose.
    pub fn pose(&self, time_s: f64) -> Pose {
        match *self {
            Self::Still { altitude_m } => Pose { altitude_m, ..Pose::default() },
            Self::Circle { altitude_m, radius_m, speed_m_s } => {
                let turned = (speed_m_s * time_s / radius_m).rem_euclid(TAU);
                let bank = (speed_m_s.powi(2) / (GRAVITY_M_S2 * radius_m)).atan();
                let at_m = [radius_m * turned.cos(), radius_m * turned.sin()];
                Pose {
                    at_m,
                    altitude_m,
                    attitude_deg: [-bank.to_degrees(), 0.0, 0.0 - turned.to_degrees()],
                }
            }
            Self::Track(track, ref headings_deg) => {
                let times = &track.time_s;
                let next = times.partition_point(|&time| time <= time_s).clamp(1, times.len() - 1);
                let share =
                    ((time_s - times[next - 1]) / (times[next] - times[next - 1])).clamp(0.0, 1.0);
                let between = |all: &[f64]| all[next - 1] + share * (all[next] - all[next - 1]);
                let wrapped = |angle_deg: f64| angle_deg - 360.0 * (angle_deg / 360.0).round();
                let turning =
                    |all: &[f64]| all[next - 1] + share * wrapped(all[next] - all[next - 1]);
                let [roll_deg, pitch_deg] = [&track.roll_deg, &track.pitch_deg]
                    .map(|all| all.as_deref().map_or(0.0, |all| wrapped(turning(all))));
                // Without headings, the nose lies along the leg all its way.
                let yaw_deg = if track.heading_deg.is_some() {
                    turning(headings_deg)
                } else {
                    headings_deg[next - 1]
                };
                Pose {
                    at_m: [between(&track.points.x_m), between(&track.points.y_m)],
                    altitude_m: between(&track.altitude_m),
                    attitude_deg: [roll_deg, pitch_deg, yaw_deg.rem_euclid(360.0)],
                }
            }
        }
    }
}
