//! The varied keys as a unit cube. A new kind of [`Domain`] needs an arm in each match here.

use haps_scenario::{Domain, Values, Varied};
use serde_json::{Value, json};

use crate::profile;

fn dimensions(domain: Domain) -> usize {
    match domain {
        Domain::Number { .. } | Domain::Whole { .. } => 1,
        Domain::Profile { .. } => profile::DIMENSIONS,
        Domain::Positions { platforms, .. } => 2 * platforms,
    }
}

fn value_at(domain: Domain, at: &[f64]) -> Value {
    match domain {
        Domain::Number { low, high } => {
            (low * (1.0 - at[0]) + high * at[0]).clamp(low, high).into()
        }
        Domain::Whole { low, high } => {
            ((low + at[0] * (high - low + 1.0)).floor().min(high) as u64).into()
        }
        Domain::Profile { radius_m, depth_m } => json!(profile::profile_m(at, radius_m, depth_m)),
        Domain::Positions { low_km: low, high_km: high, .. } => {
            let along = |share: &f64| value_at(Domain::Number { low, high }, &[*share]);
            at.chunks(2).map(|pair| pair.iter().map(along).collect::<Value>()).collect()
        }
    }
}

/// The coordinates at or near `value`, if it is within the domain.
fn locate(domain: Domain, value: &Value) -> Option<Vec<f64>> {
    let within = |low: f64, high: f64| value.as_f64().filter(|x| (low..=high).contains(x));
    match domain {
        Domain::Number { low, high } => Some(vec![(within(low, high)? - low) / (high - low)]),
        Domain::Whole { low, high } => {
            Some(vec![(within(low, high)? - low + 0.5) / (high - low + 1.0)])
        }
        Domain::Profile { radius_m, depth_m } => {
            let points: Vec<[f64; 2]> = serde_json::from_value(value.clone()).ok()?;
            profile::extent_m(&points).filter(|own| own[0] <= radius_m && own[1] <= depth_m)?;
            profile::nearest(&points, radius_m, depth_m)
        }
        Domain::Positions { low_km: low, high_km: high, .. } => {
            let all = value.as_array()?.iter().filter_map(Value::as_array).flatten();
            all.map(|km| Some(locate(Domain::Number { low, high }, km)?[0])).collect()
        }
    }
}

/// The points that every search tries: the ends of a range, or the plain shapes.
fn landmarks(domain: Domain) -> Vec<Vec<f64>> {
    match domain {
        Domain::Number { .. } | Domain::Whole { .. } => vec![vec![0.0], vec![1.0]],
        Domain::Profile { .. } => profile::PLAIN.map(Vec::from).into(),
        Domain::Positions { .. } => Vec::new(),
    }
}

#[derive(Clone, Copy)]
pub struct Space<'a>(pub &'a [Varied]);

impl Space<'_> {
    pub fn dimensions(self) -> usize {
        self.0.iter().map(|varied| dimensions(varied.domain)).sum()
    }

    pub fn values_at(self, point: &[f64]) -> Values {
        let point: Vec<f64> = point.iter().map(|x| x.clamp(0.0, 1.0)).collect();
        let (mut values, mut rest) = (Values::new(), &point[..]);
        for varied in self.0 {
            let (own, later) = rest.split_at(dimensions(varied.domain));
            values.insert(varied.key.name, value_at(varied.domain, own));
            rest = later;
        }
        values
    }

    /// Whether every varied key has a value within its domain.
    pub fn holds(self, values: &Values) -> bool {
        self.0.iter().all(|varied| Self::coordinates(varied, values).is_some())
    }

    /// A point at or near `values`. A key outside its domain takes the middle.
    pub fn point_near(self, values: &Values) -> Vec<f64> {
        let mut point = Vec::new();
        for varied in self.0 {
            let middle = vec![0.5; dimensions(varied.domain)];
            point.extend(Self::coordinates(varied, values).unwrap_or(middle));
        }
        point.into_iter().map(|x| x.clamp(0.0, 1.0)).collect()
    }

    /// `start`, with one key at a time moved to each of its landmarks.
    pub fn landmarks_from(self, start: &[f64]) -> Vec<Vec<f64>> {
        let (mut points, mut offset) = (Vec::new(), 0);
        for varied in self.0 {
            let end = offset + dimensions(varied.domain);
            for landmark in landmarks(varied.domain) {
                points.push([&start[..offset], &landmark, &start[end..]].concat());
            }
            offset = end;
        }
        points
    }

    fn coordinates(varied: &Varied, values: &Values) -> Option<Vec<f64>> {
        locate(varied.domain, values.get(varied.key.name)?)
    }
}
