//! The picture of a search: its progress, and the winner in each varied key.

use haps_plot::{Axis, Curve, Dot, Figure, Mark, Panel, Picture, Style};
use haps_scenario::Domain;

use crate::record::best_so_far;
use crate::{Found, Fresh, Status, Trial};

const TRIALS: Style = Style { colour: 0, dash: None, marker: Some(0) };
const MOST_DOTS: usize = 10_000;
const BEST: Style = Style { colour: 1, dash: Some(0), marker: None };

/// The two halves of the cut through the axis of a trial's array, with its top at 0.
fn section(trial: &Trial, key: &str) -> Option<[Vec<[f64; 2]>; 2]> {
    let half: Vec<[f64; 2]> = serde_json::from_value(trial.values.get(key)?.clone()).ok()?;
    let top_m = half.last()?[1];
    Some([-1.0, 1.0].map(|side| half.iter().map(|[r, z]| [side * r, z - top_m]).collect()))
}

impl Found<'_> {
    pub(crate) fn picture(&self, fresh: Option<&Fresh>) -> Picture {
        let mut panels = vec![self.progress_panel(fresh)];
        for varied in &self.problem.search.vary {
            panels.push(match varied.domain {
                Domain::Number { .. } | Domain::Whole { .. } => self.key_panel(varied.key.name),
                Domain::Profile { radius_m, depth_m } => {
                    self.profile_panel(varied.key.name, radius_m, depth_m)
                }
                Domain::Positions { .. } => self.fleet_panel(varied.key.name),
            });
        }
        let shared = self.best.shared();
        let title = shared.title.as_ref().unwrap_or(&self.best.name);
        Picture::on_page(Figure::new(title, panels), &shared.plot)
    }

    /// Each trial's score against `x`, the feasible apart from the rest.
    fn scatter(&self, x: impl Fn(usize, &Trial) -> Option<f64>) -> Vec<Mark> {
        let mut feasible = Curve::new("trial", TRIALS, Vec::new());
        let mut others = Curve::new("not feasible", Style::points(3), Vec::new());
        for (index, trial) in self.trials.iter().enumerate() {
            let curve = if trial.status == Status::Feasible { &mut feasible } else { &mut others };
            curve.points.extend(x(index, trial).zip(trial.score).map(<[f64; 2]>::from));
        }
        [feasible, others].into_iter().filter(|of| !of.points.is_empty()).map(Mark::Curve).collect()
    }

    fn score_axis(&self) -> Axis {
        Axis::labelled(&self.problem.search.objective.name)
    }

    fn progress_panel(&self, fresh: Option<&Fresh>) -> Panel {
        let mut marks = self.scatter(|index, _| Some(index as f64));
        let best = best_so_far(&self.trials).into_iter().enumerate();
        let points = best.filter_map(|(index, score)| Some([index as f64, score?])).collect();
        marks.push(Mark::Curve(Curve::new("best", BEST, points)));
        if let Some(fresh) = fresh {
            let ends = vec![[0.0, fresh.score], [(self.trials.len() - 1) as f64, fresh.score]];
            let mut curve = Curve::new("best, on fresh draws", Style::nth(2), ends);
            curve.band = vec![fresh.ci95; 2];
            marks.push(Mark::Curve(curve));
        }
        Panel::new(Axis::labelled("Trial"), self.score_axis(), marks)
    }

    fn key_panel(&self, key: &str) -> Panel {
        let value = |trial: &Trial| trial.values.get(key)?.as_f64();
        let mut marks = self.scatter(|_, trial| value(trial));
        let winner = value(self.winner()).zip(self.winner().score).map(<[f64; 2]>::from);
        marks.push(Mark::Curve(Curve::new("winner", Style::points(1), Vec::from_iter(winner))));
        Panel::new(Axis::labelled(key), self.score_axis(), marks)
    }

    fn fleet_panel(&self, key: &str) -> Panel {
        let positions = |trial: &Trial| -> Vec<[f64; 2]> {
            trial
                .values
                .get(key)
                .and_then(|value| serde_json::from_value(value.clone()).ok())
                .unwrap_or_default()
        };
        let tried =
            self.trials.iter().flat_map(positions).map(|at| Dot { at, radius: 0.8, rgb: [190; 3] });
        let marks = vec![
            Mark::Dots(tried.take(MOST_DOTS).collect()),
            Mark::Curve(Curve::new("start", Style::points(4), positions(&self.trials[0]))),
            Mark::Curve(Curve::new("winner", Style::points(1), positions(self.winner()))),
        ];
        let [x, y] = ["x, east (km)", "y, north (km)"].map(Axis::labelled);
        Panel { equal: true, ..Panel::new(x, y, marks) }
    }

    fn profile_panel(&self, key: &str, radius_m: f64, depth_m: f64) -> Panel {
        let (r, z) = (radius_m, -depth_m);
        let mut marks = vec![Mark::Outline(vec![[-r, 0.0], [-r, z], [r, z], [r, 0.0], [-r, 0.0]])];
        for (label, style, trial) in
            [("start", Style::nth(4), &self.trials[0]), ("best", BEST, self.winner())]
        {
            let halves = section(trial, key).into_iter().flatten();
            marks.extend(halves.map(|points| Mark::Curve(Curve::new(label, style, points))));
        }
        let padded = |label, low: f64, high: f64| Axis {
            range: Some([low - 0.1 * r, high + 0.1 * r]),
            ..Axis::labelled(label)
        };
        let (x, y) = (padded("Radius (m)", -r, r), padded("Height (m)", z, 0.0));
        Panel { equal: true, ..Panel::new(x, y, marks) }
    }
}
