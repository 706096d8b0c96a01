//! A plan in sentences, for the terminal and the page.

use haps_scenario::Settings;
use haps_source::count;

use crate::{Fleet, Plan, Sizing};

/// For each outcome: what it means, and what would change it.
pub(crate) const MEANINGS: [(&str, &str); 4] = [
    ("get the rates that were asked for", ""),
    (
        "have the terrain or the horizon between them and every platform",
        "They need platforms nearer to them or higher up, or masts on the ground.",
    ),
    (
        "have too weak a signal for these rates, even with a platform to themselves",
        "They need lower rates, more power, better terminals, or nearer platforms.",
    ),
    (
        "could be served alone, but no time is left for them",
        "They need more bandwidth, lower rates, or an array with narrower beams.",
    ),
];

/// A number with commas between its thousands: `742,600`.
pub(crate) fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

/// A share in per cent, to one decimal. It never rounds up to everyone.
pub(crate) fn percent(share: f64) -> String {
    format!("{:.1}%", if share < 1.0 { (100.0 * share).min(99.9) } else { 100.0 })
}

/// A position on the map, to so many `decimals`: `46.3500° N, 7.7000° E`.
pub(crate) fn position([latitude, longitude]: [f64; 2], decimals: usize) -> String {
    let longitude = (longitude + 180.0).rem_euclid(360.0) - 180.0;
    let (north, east) =
        (if latitude < 0.0 { 'S' } else { 'N' }, if longitude < 0.0 { 'W' } else { 'E' });
    format!("{:.decimals$}° {north}, {:.decimals$}° {east}", latitude.abs(), longitude.abs())
}

/// The rates that count as served: `10 Mbit/s down and 1 up`. Any demands take the place of the first.
pub(crate) fn wanted_rates(settings: &Settings) -> String {
    match (settings.target_mbps(), settings.service.uplink_mbps) {
        (Some(down), Some(up)) => format!("{down} Mbit/s down and {up} up"),
        (Some(down), None) => format!("{down} Mbit/s down"),
        (None, Some(up)) => format!("the demanded rate down and {up} Mbit/s up"),
        (None, None) => "the demanded rate down".to_owned(),
    }
}

impl Fleet {
    /// The start of a sentence about this fleet: `2 platforms serve`.
    fn serves(&self) -> String {
        format!(
            "{} serve{}",
            count(self.platforms(), "platform"),
            if self.platforms() == 1 { "s" } else { "" }
        )
    }

    pub(crate) fn interval_text(&self) -> String {
        format!(
            "{} to {}",
            percent(self.interval[0]).trim_end_matches('%'),
            percent(self.interval[1])
        )
    }
}

impl Plan {
    /// The answer, in one sentence.
    pub fn headline(&self) -> String {
        let (fleet, rates) = (self.chosen(), &self.wanted_rates);
        let found = format!(
            "{} {} of {} {} with {rates}",
            fleet.serves(),
            percent(fleet.share),
            thousands(self.people),
            if self.people == 1 { "person" } else { "people" }
        );
        let answer = match self.sizing {
            Sizing::Share(wanted) if self.reaches_share() && fleet.platforms() == 1 => {
                format!("{found}, which reaches {wanted}%")
            }
            Sizing::Share(wanted) if self.reaches_share() => {
                format!("{found}, and no smaller fleet that was found reaches {wanted}%")
            }
            Sizing::Share(wanted) => format!(
                "No fleet of up to {} reaches {wanted}%, of those that were found: at best, {found}",
                count(self.fleets.len(), "platform")
            ),
            Sizing::Fleets(_) => found,
        };
        match fleet.trial.broken_limits.join(", and ") {
            broken if broken.is_empty() => format!("{answer}."),
            broken => format!("{answer}, but {broken}."),
        }
    }

    /// What a reader must know beside the headline: how sure it is, and what binds.
    pub fn caveats(&self) -> Vec<String> {
        let fleet = self.chosen();
        let mut sentences = vec![format!(
            "The active users are a random draw, which leaves {} (95% interval).",
            fleet.interval_text()
        )];
        match (&self.sizing, fleet.chief_cause()) {
            (Sizing::Share(wanted), _)
                if self.reaches_share() && 100.0 * fleet.interval[0] < *wanted =>
            {
                sentences.push(format!("So the true share may be below {wanted}%."));
            }
            (Sizing::Share(_), Some(cause)) if !self.reaches_share() => {
                let ((meaning, cure), people) = (MEANINGS[cause], thousands(fleet.people[cause]));
                sentences.push(format!("What binds: {people} people {meaning}. {cure}"));
            }
            _ => {}
        }
        sentences.push(format!(
            "Each array is {:.1} m across, and had up to {} on at once.",
            self.array_width_m,
            count(fleet.trial.most_beams, "beam")
        ));
        sentences
    }

    /// The answer, as the command prints it.
    pub fn text(&self) -> String {
        let mut text = format!("{}\n{}\n\n", self.headline(), self.caveats().join("\n"));
        text +=
            "platforms      served   share   95% interval      hidden        weak     crowded\n";
        for fleet in &self.fleets {
            let [served, hidden, weak, crowded] = fleet.people.map(thousands);
            let (platforms, share, interval) =
                (fleet.platforms(), percent(fleet.share), fleet.interval_text());
            text += &format!(
                "{platforms:>9} {served:>11} {share:>7} {interval:>14} {hidden:>11} {weak:>11} {crowded:>11}{}\n",
                if fleet.trial.broken_limits.is_empty() { "" } else { "  breaks a limit" }
            );
        }
        text += "\n";
        for (number, &at) in self.chosen().positions_deg.iter().enumerate() {
            text += &format!("platform {} over {}\n", number + 1, position(at, 4));
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rates_that_are_named_are_those_that_count_as_served() {
        let rates = |more: &[&str]| {
            wanted_rates(&Settings::with(&[&["service.target_mbps=10"], more].concat()).unwrap())
        };
        assert_eq!(rates(&[]), "10 Mbit/s down");
        assert_eq!(rates(&["service.uplink_mbps=0.5"]), "10 Mbit/s down and 0.5 up");
        assert_eq!(rates(&["power.demand_mbps=1"]), "the demanded rate down");
    }
}
