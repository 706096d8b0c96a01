//! Dates, times of day and durations that are written out, as seconds.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Timelike};

use crate::sheet::number::parse_decimal;

pub(super) const DAY_S: f64 = 86_400.0;

/// The forms of date that are recognised. The last two can both fit one date, and the reader must then
/// check that they give the same time steps.
#[rustfmt::skip]
pub(super) const DATE_FORMS: &[&str] = &[
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d-%b-%Y", "%d-%m-%Y", "%d/%m/%Y", "%m/%d/%Y",
];

/// The seconds in a unit of time, and its name.
pub(super) fn unit_called(word: &str) -> Option<(f64, &'static str)> {
    Some(match word {
        "ns" | "nsec" | "nanos" | "nanoseconds" => (1e-9, "nanoseconds"),
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => (1e-6, "microseconds"),
        "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => (1e-3, "milliseconds"),
        "s" | "sec" | "secs" | "second" | "seconds" | "sod" | "sow" => (1.0, "seconds"),
        "min" | "mins" | "minute" | "minutes" => (60.0, "minutes"),
        "h" | "hr" | "hrs" | "hour" | "hours" => (3600.0, "hours"),
        "d" | "day" | "days" | "doy" | "jd" | "mjd" => (DAY_S, "days"),
        _ => return None,
    })
}

/// The seconds of a number such as 125900.5, if it can be hours, minutes and seconds.
pub(super) fn packed_s(value: f64) -> Option<f64> {
    let [hours, minutes, seconds] =
        [(value / 1e4).floor(), (value / 100.0).floor() % 100.0, value % 100.0];
    (value >= 0.0 && hours < 48.0 && minutes < 60.0 && seconds < 61.0)
        .then_some(3600.0 * hours + 60.0 * minutes + seconds)
}

/// The seconds in a time of day such as `12:00`, `1:02:03.5 PM` or `120000`, or in a duration such as
/// `36:00:00` or `-0:01:30`.
pub(super) fn clock_s(text: &str) -> Option<f64> {
    let text = text.trim().to_uppercase();
    let text = text.trim_end_matches("UTC").trim_end_matches('Z').trim();
    let half = ["AM", "PM"].iter().position(|half| text.ends_with(half));
    let parts: Option<Vec<f64>> =
        text.trim_end_matches(['A', 'P', 'M', ' ']).split(':').map(parse_decimal).collect();
    let seconds = match parts?[..] {
        [packed] => packed_s(packed)?,
        [hours, minutes @ 0.0..60.0] if minutes.fract() == 0.0 => {
            (3600.0 * hours.abs() + 60.0 * minutes).copysign(hours)
        }
        [hours, minutes @ 0.0..60.0, seconds @ 0.0..61.0] => {
            (3600.0 * hours.abs() + 60.0 * minutes + seconds).copysign(hours)
        }
        _ => return None,
    };
    Some(half.map_or(seconds, |half| seconds % (DAY_S / 2.0) + half as f64 * DAY_S / 2.0))
}

/// The seconds in a duration such as `90 s`, `PT90S`, or `1 days 00:01:30` as pandas writes it.
pub(super) fn duration_s(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    let text = text.trim_start_matches("pt");
    let (number, rest) = text.split_at(text.find(|c: char| c.is_alphabetic())?);
    let (unit, clock) = rest.split_once(' ').unwrap_or((rest, "0:00"));
    Some(parse_decimal(number)? * unit_called(unit.trim_end_matches(','))?.0 + clock_s(clock)?)
}

fn midnight_s(date: NaiveDate) -> f64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64
}

/// The Unix time of a date in `form`, with any time of day and zone after it.
pub(super) fn instant_s(text: &str, form: &str) -> Option<f64> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, form).ok()?;
    let rest = rest.trim_start_matches(['T', 't', ' ', '_']);
    let (clock, zone) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let digits = format!("{:0<4}", zone.get(1..).unwrap_or_default().replace(':', ""));
    let east_s = packed_s(100.0 * digits.parse::<f64>().ok()?)?
        * if zone.starts_with('-') { -1.0 } else { 1.0 };
    Some(midnight_s(date) + if clock.is_empty() { 0.0 } else { clock_s(clock)? } - east_s)
}

/// The time in seconds that `text` gives by a pattern of `strftime`.
pub(super) fn formatted_s(text: &str, pattern: &str) -> Option<f64> {
    let zoned = DateTime::parse_from_str(text, pattern).map(|time| time.to_utc());
    let dated =
        zoned.or_else(|_| NaiveDateTime::parse_from_str(text, pattern).map(|time| time.and_utc()));
    let of_day = |time: NaiveTime| {
        f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) / 1e9
    };
    let seconds = dated.map(|time| time.timestamp_micros() as f64 / 1e6);
    seconds
        .or_else(|_| NaiveTime::parse_from_str(text, pattern).map(of_day))
        .or_else(|_| NaiveDate::parse_from_str(text, pattern).map(midnight_s))
        .ok()
}

#[cfg(test)]
mod tests {
    use super::clock_s;

    #[test]
    fn a_minus_sign_applies_to_the_whole_duration() {
        let read = ["-0:01:30", "-1:30", "0:01:30"].map(clock_s);
        assert_eq!(read, [-90.0, -5400.0, 90.0].map(Some));
    }
}
