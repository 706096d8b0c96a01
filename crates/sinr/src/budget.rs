//! One user's link budget: the SINR of a run, line by line in decibels.

use haps_gain::{Field, Reception, Targets, Workspace};
use haps_numerics::{from_db, inner, to_db};
use haps_scenario::settings::Study;
use haps_source::{Error, Result};
use haps_tables::{Assignment, Schedule};
use serde::Serialize;

use crate::cells::time_shares;
use crate::studies::{footprint, shared};
use crate::{Design, OnAir, fleet};

/// One line of a budget.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Line {
    /// What the line counts, such as a gain or a loss.
    pub item: &'static str,
    /// `None` for the decibels of nothing. A loss is negative.
    pub value: Option<f64>,
    /// The unit of the value.
    pub unit: &'static str,
    /// Whether it follows from the lines above it.
    pub is_total: bool,
}

/// A user's lines, from the power that is sent to the rate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Budget {
    /// The user's number in its drop.
    pub user: usize,
    /// The user's name, if the places have names.
    pub name: String,
    /// The beam that serves the user.
    pub beam: usize,
    /// The distance from the serving platform.
    pub distance_km: f64,
    /// The elevation at which the user sees that platform.
    pub elevation_deg: f64,
    /// The lines, in the order in which they add up.
    pub lines: Vec<Line>,
}

/// A user's beam, and the beams that are on with it.
struct UserLink {
    assignment: Assignment,
    beam: usize,
    slot: OnAir,
    time_share: f64,
}

/// What arrives, each over the noise σ².
struct Arrivals {
    /// |F|² of the user's own beam.
    gain: f64,
    from_others: f64,
    from_scattering: f64,
}

impl UserLink {
    fn of(believed: &Targets, actual: &Targets, design: Design, user: usize) -> Self {
        let (solution, study) = (design.solution, actual.settings.study);
        if study == Study::Coverage {
            let (row, weights) =
                (user - solution.first_beam, design.analog_of(believed, user..user + 1));
            let slot =
                OnAir { beams: vec![user], weights, power_w: vec![solution.power.power_w[row]] };
            return Self { assignment: believed.assignment(), beam: user, slot, time_share: 1.0 };
        }
        let mut slots = design.on_air(believed);
        if study == Study::Footprint {
            let beam = footprint(actual, user..user + 1, &slots[0]).beam[0];
            let weights = slots[0].weights.radiated(&[beam], None, actual.channel.len());
            let slot = OnAir { beams: vec![beam], weights, power_w: vec![slots[0].power_w[beam]] };
            let assignment = believed.assignment().serving(vec![beam; user + 1]);
            return Self { assignment, beam, slot, time_share: 1.0 };
        }
        let assignment = design.assignment(believed, actual);
        let beam = assignment.beam_of(user);
        let time_share = if study.aims_at_users() {
            solution.power.time_share(beam)
        } else {
            let efficiency = shared(believed, actual, design).0.spectral_efficiency;
            time_shares(actual, &assignment, &solution.power, &efficiency)[user]
        };
        let slot = slots
            .swap_remove(slots.iter().position(|slot| slot.beams.contains(&beam)).unwrap_or(0));
        Self { assignment, beam, slot, time_share }
    }

    fn place(&self) -> usize {
        self.slot.beams.partition_point(|&beam| beam < self.beam)
    }

    /// `own` is from the user's own platform, and `all` from every one.
    fn arrivals(&self, own: &Targets, all: &Targets, user: usize) -> Arrivals {
        let (slot, place, ray) = (&self.slot, self.place(), own.ray(user));
        let weights = slot.weights.radiated(&[place], None, own.channel.len());
        let field = Field::<f64>::new(own.channel, &weights, Reception::needs_phases(own.settings));
        let (mut work, reception) = (Workspace::default(), own.reception(user, &ray));
        field.evaluate_at(own, &[user], &[ray], &mut work);
        let (gain, incoherent) = work.arrivals[0].at(0);
        let scattered = reception.coupling(gain, incoherent, true);
        let mut others_w = slot.power_w.clone();
        others_w[place] = 0.0;
        let from_others = if all.settings.study.aims_at_users() {
            inner(&slot.coupling(all).coupling[place], &others_w) / reception.noise_w
        } else {
            let others = OnAir { power_w: others_w, ..slot.clone() };
            fleet::received(all, &self.assignment, &others, &[user])[0][1]
        };
        let from_scattering = scattered * slot.power_w[place] / reception.noise_w;
        Arrivals { gain, from_others, from_scattering }
    }
}

/// Lines, and the sum of those since the last total.
#[derive(Default)]
struct Sheet {
    lines: Vec<Line>,
    sum: f64,
}

impl Sheet {
    fn show(&mut self, item: &'static str, value: f64, unit: &'static str, is_total: bool) {
        self.lines.push(Line {
            item,
            value: Some(value + 0.0).filter(|value| value.is_finite()),
            unit,
            is_total,
        });
    }

    fn add(&mut self, item: &'static str, value: f64, unit: &'static str) {
        self.show(item, value, unit, false);
        self.sum += value;
    }

    /// Adds a line to the sum, unless its value is 0 but for rounding.
    fn add_any(&mut self, item: &'static str, value: f64, unit: &'static str) {
        if value.abs() > 1e-9 {
            self.add(item, value, unit);
        }
    }

    fn total(&mut self, item: &'static str, unit: &'static str) -> f64 {
        self.show(item, self.sum, unit, true);
        self.sum
    }

    fn terminal(&mut self, actual: &Targets) {
        self.add("Terminal's gain", actual.settings.terminal.gain_dbi, "dBi");
        self.add_any("Terminal's loss", -actual.settings.terminal.loss_db, "dB");
    }

    /// Adds the lines from the power sent to the signal received, and returns that signal in dBm.
    fn signal(&mut self, actual: &Targets, user: usize, power_w: f64, gain: f64) -> f64 {
        let (settings, ray) = (actual.settings, actual.ray(user));
        let (losses, link, reception) =
            (actual.losses(user, &ray), actual.link(user, &ray), actual.reception(user, &ray));
        self.add("Power sent", to_db(1e3 * power_w), "dBm");
        let array: &dyn Fn(&mut Self) =
            &|sheet| sheet.add("Array's gain toward the user", to_db(gain), "dBi");
        let terminal: &dyn Fn(&mut Self) = &|sheet| sheet.terminal(actual);
        let [sender, receiver] =
            if settings.is_uplink() { [terminal, array] } else { [array, terminal] };
        sender(self);
        self.total("EIRP", "dBm");
        let before = self.sum;
        self.add("Free space", -losses.free_space_db, "dB");
        self.add_any("Terrain", -losses.terrain_db, "dB");
        self.add_any("Buildings and clutter", -losses.excess_db, "dB");
        self.add_any("Wall", -losses.wall_db, "dB");
        self.add_any("Rain", -losses.rain_db, "dB");
        self.add_any("Gas", -losses.gas_db, "dB");
        self.add_any("Extra loss", -settings.link.extra_loss_db, "dB");
        let modelled_db =
            self.sum - before + settings.terminal.gain_dbi - settings.terminal.loss_db;
        self.add_any("Correction to the gain table's path", link.path_gain_db - modelled_db, "dB");
        self.add_any(
            "Mean fading",
            to_db(settings.noise_w() / reception.noise_w) - link.path_gain_db,
            "dB",
        );
        self.add_any("Share that is not scattered", to_db(reception.signal), "dB");
        receiver(self);
        self.total("Signal received", "dBm")
    }
}

impl Budget {
    /// The link budget of a `user` of `actual`, under a `design` that was made for the targets `believed`.
    pub fn of(believed: &Targets, actual: &Targets, design: Design, user: usize) -> Result<Self> {
        let power = &design.solution.power;
        if power.turns.as_ref().is_some_and(|(slots, _)| {
            slots.slot[design.assignment(believed, actual).beam_of(user)] == Schedule::OFF
        }) {
            let name = actual.points.label(user);
            return Err(Error::input(format!("{name} has no link: its beam has no time slot"))
                .help("choose another user"));
        }
        let user_link = UserLink::of(believed, actual, design, user);
        actual.seen_from(believed.platform(user_link.beam), true, |own| {
            Self::of_link(own, user, &user_link, &user_link.arrivals(own, actual, user))
        })
    }

    /// `actual` is from the user's own platform.
    fn of_link(
        actual: &Targets,
        user: usize,
        user_link: &UserLink,
        arrivals: &Arrivals,
    ) -> Result<Self> {
        let (settings, ray, name) = (actual.settings, actual.ray(user), actual.points.label(user));
        let power_w = user_link.slot.power_w[user_link.place()];
        if arrivals.gain * power_w == 0.0 {
            let cause = if ray.is_visible() {
                "gets no power from any chosen element"
            } else {
                "is below the horizon"
            };
            return Err(
                Error::input(format!("{name} has no link: it {cause}")).help("choose another user")
            );
        }
        let mut sheet = Sheet::default();
        let signal_dbm = sheet.signal(actual, user, power_w, arrivals.gain);

        sheet.sum = 0.0;
        sheet.add("Noise density", settings.link.noise_density_dbm_hz, "dBm/Hz");
        sheet.add("Bandwidth", to_db(settings.link.bandwidth_hz()), "dBHz");
        sheet.add("Noise figure", settings.noise_figure_db(), "dB");
        let noise_dbm = sheet.total("Noise", "dBm");
        sheet.show(
            "Interference from other links",
            noise_dbm + to_db(arrivals.from_others),
            "dBm",
            false,
        );
        sheet.show(
            "Own signal, scattered",
            noise_dbm + to_db(arrivals.from_scattering),
            "dBm",
            false,
        );
        sheet.sum += to_db(1.0 + arrivals.from_others + arrivals.from_scattering);
        let sinr_db = signal_dbm - sheet.total("Noise and interference", "dBm");

        let efficiency = settings.efficiency(from_db(sinr_db));
        sheet.show("SNR", signal_dbm - noise_dbm, "dB", true);
        sheet.show("SINR", sinr_db, "dB", true);
        sheet.show("Spectral efficiency", efficiency, "bit/s/Hz", false);
        sheet.show("Share of time", 100.0 * user_link.time_share, "%", false);
        sheet.show(
            "Rate",
            efficiency * user_link.time_share * settings.link.bandwidth_mhz,
            "Mbit/s",
            true,
        );
        let (distance_km, elevation_deg) = (ray.distance_m / 1e3, ray.elevation_deg);
        Ok(Self {
            user,
            name,
            beam: user_link.beam,
            distance_km,
            elevation_deg,
            lines: sheet.lines,
        })
    }
}
