//! The time that a run has left, from what was predicted and the progress made.
//!
//! Every time is in seconds, on a clock that the caller reads.

/// A stage's measured progress counts as much as its prediction once this share of it is done.
const TELLING_SHARE: f64 = 0.05;
/// A stage's measured progress also counts as much as its prediction once it has reported for this long.
const TELLING_SECONDS: f64 = 3.0;
/// The share of the whole prediction that is taken to have come true, so that a short stage that
/// is late does not multiply a long one.
const TRUSTED_SHARE: f64 = 0.1;

/// The stage that is running.
struct Current {
    predicted: Option<f64>,
    began: f64,
    steps: f64,
    steps_done: f64,
    last_report: f64,
}

pub struct Forecast {
    /// The predicted stages that have not begun.
    waiting: Vec<(&'static str, f64)>,
    current: Option<Current>,
    /// What the finished stages were to take, and what they took. Both start from the trusted share.
    predicted_so_far: f64,
    taken_so_far: f64,
    /// The most steps that can be under way at once.
    threads: f64,
}

impl Forecast {
    pub fn new(predicted: &[(&'static str, f64)], threads: usize) -> Self {
        let mut waiting = predicted.to_vec();
        waiting.retain(|(_, seconds)| seconds.is_finite() && *seconds >= 0.0);
        let trusted = 1.0 + TRUSTED_SHARE * waiting.iter().map(|stage| stage.1).sum::<f64>();
        Self {
            waiting,
            current: None,
            predicted_so_far: trusted,
            taken_so_far: trusted,
            threads: threads as f64,
        }
    }

    /// Ends the stage that is running, and begins `name`.
    pub fn begin(&mut self, name: &str, steps: usize, now: f64) {
        if let Some(Current { predicted: Some(predicted), began, .. }) = self.current.take() {
            self.predicted_so_far += predicted;
            self.taken_so_far += now - began;
        }
        let position = self.waiting.iter().position(|stage| stage.0 == name);
        let predicted = position.map(|position| self.waiting.remove(position).1);
        self.current = (steps > 0).then_some(Current {
            predicted,
            began: now,
            steps: steps as f64,
            steps_done: 0.0,
            last_report: now,
        });
    }

    /// `share` of a step is done.
    pub fn advance(&mut self, share: f64, now: f64) {
        if let Some(current) = &mut self.current
            && share > 0.0
        {
            current.steps_done = (current.steps_done + share).min(current.steps);
            current.last_report = now;
        }
    }

    /// `None` while there is neither a prediction nor progress to go by.
    pub fn seconds_left(&self, now: f64) -> Option<f64> {
        let pace = self.taken_so_far / self.predicted_so_far;
        let later = pace * self.waiting.iter().map(|stage| stage.1).sum::<f64>();
        match &self.current {
            Some(current) => Some(current.seconds_left(pace, self.threads, now)? + later),
            None => (!self.waiting.is_empty()).then_some(later),
        }
    }
}

impl Current {
    /// How long the whole stage takes, as it seemed at the last report.
    fn duration(&self, pace: f64) -> Option<f64> {
        let (done, taken) = (self.steps_done / self.steps, self.last_report - self.began);
        let measured = (done > 0.0).then(|| taken / done);
        let predicted = self.predicted.map(|seconds| pace * seconds);
        let (Some(measured), Some(predicted)) = (measured, predicted) else {
            return measured.or(predicted);
        };
        let evidence = done / TELLING_SHARE + taken / TELLING_SECONDS;
        let doubt = 1.0 / (1.0 + evidence * evidence);
        Some(doubt * predicted + (1.0 - doubt) * measured)
    }

    fn seconds_left(&self, pace: f64, threads: f64, now: f64) -> Option<f64> {
        let at_report = (1.0 - self.steps_done / self.steps) * self.duration(pace)?;
        let silence = now - self.last_report;
        let on_time = at_report - silence;
        // A late stage is expected to need half of its delay again. The second term keeps the time left
        // above 0 at the moment when the stage becomes late.
        let overrun = (silence - at_report) / 2.0 + silence / 20.0;
        // At best, every thread is about to finish a step.
        let most_done = (self.steps_done + threads).min(self.steps);
        let at_best = (now - self.began) * (self.steps / most_done - 1.0);
        Some(on_time.max(overrun).max(at_best))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A forecast on two threads, whose first stage began at 0.
    fn begun(predicted: &[(&'static str, f64)], steps: usize) -> Forecast {
        let mut forecast = Forecast::new(predicted, 2);
        forecast.begin(predicted[0].0, steps, 0.0);
        forecast
    }

    #[track_caller]
    fn check(forecast: &Forecast, now: f64, expected: f64, within: f64) {
        let left = forecast.seconds_left(now).unwrap();
        assert!((left - expected).abs() <= within, "{left} s left, and not {expected}");
    }

    #[test]
    fn a_true_prediction_counts_down_through_silence_and_stages() {
        let stages = [("gain", 60.0), ("power", 40.0)];
        check(&Forecast::new(&stages, 2), 0.0, 100.0, 1e-9);
        let mut forecast = begun(&stages, 1);
        check(&forecast, 50.0, 50.0, 1e-9);
        forecast.begin("power", 4, 60.0);
        check(&forecast, 60.0, 40.0, 1e-9);
        forecast.advance(1.0, 70.0);
        check(&forecast, 75.0, 25.0, 1e-9);
    }

    #[test]
    fn progress_corrects_a_prediction_either_way() {
        for predicted in [10.0, 1000.0] {
            let mut forecast = begun(&[("power", predicted)], 100);
            (1..=30).for_each(|second| forecast.advance(1.0, second.into()));
            check(&forecast, 30.0, 70.0, 3.0);
        }
    }

    #[test]
    fn a_first_early_report_does_not_undo_the_prediction() {
        let mut forecast = begun(&[("power", 100.0)], 1);
        forecast.advance(0.01, 0.001);
        check(&forecast, 0.001, 100.0, 5.0);
    }

    #[test]
    fn a_step_that_overruns_stretches_the_time_and_never_ends_it() {
        let forecast = begun(&[("power", 10.0)], 1);
        assert!((0..300).all(|tenth| forecast.seconds_left(f64::from(tenth) / 10.0) > Some(0.0)));
        check(&forecast, 20.0, 6.0, 1e-9);
        check(&forecast, 100.0, 50.0, 1e-9);
    }

    #[test]
    fn a_slow_first_step_of_many_stretches_them_all() {
        check(&begun(&[("power", 100.0)], 1000), 10.0, 4990.0, 1e-6);
    }

    #[test]
    fn a_long_stage_sets_the_pace_of_later_ones_and_a_short_one_does_not() {
        let mut forecast = begun(&[("gain", 100.0), ("power", 100.0)], 1);
        forecast.begin("power", 1, 300.0);
        check(&forecast, 300.0, 300.0, 40.0);
        let mut forecast = begun(&[("geometry", 0.01), ("power", 100.0)], 1);
        forecast.begin("power", 1, 0.5);
        check(&forecast, 0.5, 100.0, 5.0);
    }

    #[test]
    fn work_that_was_not_announced_is_timed_from_its_own_progress() {
        let mut forecast = begun(&[("rate", 1.0)], 1);
        forecast.begin("draws", 10, 50.0);
        assert_eq!(forecast.seconds_left(51.0), None);
        forecast.advance(2.0, 54.0);
        check(&forecast, 55.0, 15.0, 1e-9);
    }

    #[test]
    fn empty_stages_and_useless_predictions_are_passed_over() {
        let forecast = begun(&[("gain", 50.0), ("power", f64::NAN), ("rate", 7.0)], 0);
        check(&forecast, 0.0, 7.0, 1e-9);
    }
}
