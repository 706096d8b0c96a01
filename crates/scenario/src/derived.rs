//! What follows from a case's settings: quantities in SI units, and which features it has.

use haps_source::{Error, Result};

use crate::settings::*;
use crate::{Modem, PowerBudget};

/// What a precoder is designed for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PrecoderGoal {
    /// The budget alone, whatever powers are allocated later.
    Budget,
    /// The uplink's combiner, at the powers that the terminals will be given.
    Combiner,
    /// The limits on the amplifiers, the flux and protected receivers, which it steers around.
    Limits,
}

impl Link {
    /// The carrier's wavelength, with c = 3×10⁸ m/s as in the paper.
    pub fn wavelength_m(&self) -> f64 {
        0.3 / self.carrier_ghz
    }

    /// `link.bandwidth_mhz` in hertz.
    pub fn bandwidth_hz(&self) -> f64 {
        self.bandwidth_mhz * 1e6
    }

    /// σ² at a user, noise figure included.
    pub fn noise_w(&self) -> f64 {
        watts(self.noise_density_dbm_hz + self.noise_figure_db) * self.bandwidth_hz()
    }
}

impl Hardware {
    /// Whether the array has errors that are drawn at random, and that the beamformer never knows.
    #[doc(hidden)]
    pub fn has_errors(&self) -> bool {
        [
            self.phase_error_deg,
            self.amplitude_error_db,
            self.position_error_mm,
            self.attitude_error_deg,
            self.chain_error_db,
            self.chain_error_deg,
        ]
        .iter()
        .any(|&spread| spread > 0.0)
    }

    /// σ²: the variance of the complex factor by which an RF chain errs.
    #[doc(hidden)]
    pub fn chain_variance(&self) -> f64 {
        let nepers = self.chain_error_db * std::f64::consts::LN_10 / 20.0;
        // A step sees these keys only if there are errors, and `max` takes a hidden NaN for none.
        (nepers.powi(2) + self.chain_error_deg.to_radians().powi(2)).max(0.0)
    }
}

/// The radius of `link.earth = "sphere"`.
pub const EARTH_RADIUS_M: f64 = 6_371_000.0;

/// The whole rings about its centre that a hexagonal lattice of so many `points` has.
pub fn lattice_rings(points: usize) -> usize {
    ((12 * points.max(1) - 3).isqrt() - 3) / 6
}

fn watts(dbm: f64) -> f64 {
    10f64.powf((dbm - 30.0) / 10.0)
}

impl Settings {
    /// The power that beams share.
    pub fn budget_w(&self) -> f64 {
        watts(self.platform.power_dbm)
    }

    #[doc(hidden)]
    pub fn power_budget(&self) -> PowerBudget {
        match self.power.method {
            _ if self.is_uplink() => PowerBudget::PerTerminal(watts(self.terminal.power_dbm)),
            PowerMethod::Fixed => PowerBudget::PerBeam(self.power.beam_watts),
            _ => PowerBudget::PerPlatform(self.budget_w()),
        }
    }

    /// The total power of `beams` that are on together.
    pub fn total_power_w(&self, beams: usize) -> f64 {
        self.power_budget().total_w(beams)
    }

    /// Whether the users send and the platforms receive.
    pub fn is_uplink(&self) -> bool {
        self.link.direction == Direction::Uplink
    }

    /// The fixed power of one beam, which in the uplink is a terminal's full power.
    pub fn beam_w(&self) -> f64 {
        self.power_budget().terminal_w().unwrap_or(self.power.beam_watts)
    }

    /// The noise figure of whichever side receives.
    pub fn noise_figure_db(&self) -> f64 {
        if self.is_uplink() { self.platform.noise_figure_db } else { self.link.noise_figure_db }
    }

    /// σ² at whichever side receives, noise figure included.
    pub fn noise_w(&self) -> f64 {
        watts(self.link.noise_density_dbm_hz + self.noise_figure_db()) * self.link.bandwidth_hz()
    }

    #[doc(hidden)]
    pub fn modem(&self) -> Modem {
        Modem::new(self.link.rate_model, self.link.direction)
    }

    /// The spectral efficiency at an SINR, in bit/s/Hz.
    pub fn efficiency(&self, sinr: f64) -> f64 {
        self.modem().efficiency(sinr)
    }

    /// `power.element_limit_dbm` in watts, if it is set.
    pub fn element_limit_w(&self) -> Option<f64> {
        self.power.element_limit_dbm.map(watts)
    }

    /// Whether the amplifiers, the flux or protected receivers limit the powers.
    pub fn has_limits(&self) -> bool {
        self.power.element_limit_dbm.is_some() || self.pfd.enforce || self.victims.enforce
    }

    #[doc(hidden)]
    pub fn precoder_goal(&self) -> PrecoderGoal {
        let is_balanced = !matches!(self.power.method, PowerMethod::Equal | PowerMethod::Fixed);
        match self.precoding.method {
            PrecodingMethod::None => PrecoderGoal::Budget,
            PrecodingMethod::MaxMin if self.is_uplink() && is_balanced => PrecoderGoal::Combiner,
            _ if self.has_limits() && self.precoding.keeps_limits => PrecoderGoal::Limits,
            _ => PrecoderGoal::Budget,
        }
    }

    /// Whether the RF chains are parted from the beams, as under `full` and `subarrays`.
    #[doc(hidden)]
    pub fn is_wired(&self) -> bool {
        self.array.wiring != Wiring::PerUser
    }

    /// The chains that work in every slot on each platform, if they are parted from the beams.
    #[doc(hidden)]
    pub fn wired_chains(&self) -> Option<usize> {
        self.schedule.rf_chains.filter(|_| self.is_wired())
    }

    /// For a function that knows only one analog beam for each user.
    #[doc(hidden)]
    pub fn refuse_wiring(&self) -> Result<()> {
        if self.is_wired() {
            return Err(Error::input("this function knows only array.wiring = \"per-user\"")
                .help("use haps_pipeline::run, or run_alone"));
        }
        Ok(())
    }

    /// Whether each platform's filters take account of the other platforms' users. In the uplink the best
    /// combiner always does.
    #[doc(hidden)]
    pub fn spares_others(&self) -> bool {
        match self.link.direction {
            Direction::Downlink => self.precoding.fleet == FleetPrecoding::Coordinated,
            Direction::Uplink => {
                self.precoding.method == PrecodingMethod::MaxMin
                    || self.selection.method == SelectionMethod::Digital
            }
        }
    }

    /// Whether the platforms' precoders are made together, as they can be in the downlink.
    #[doc(hidden)]
    pub fn is_coordinated(&self) -> bool {
        !self.is_uplink() && self.spares_others()
    }

    /// Whether the precoder is made for the powers that will be allocated.
    pub fn precoder_follows_powers(&self) -> bool {
        self.precoder_goal() != PrecoderGoal::Budget
    }

    /// Whether the flux is searched for its peaks, and mapped.
    pub fn has_territory(&self) -> bool {
        self.pfd.region.is_some() || self.pfd.enforce
    }

    /// Whether each drop is an instant of a flight.
    pub fn flies(&self) -> bool {
        self.flight.steps.is_some()
    }

    /// Whether the platforms are given places of their own, be there one or more.
    pub fn has_fleet(&self) -> bool {
        let Platform { positions_km, count, file, .. } = &self.platform;
        positions_km.is_some() || count.is_some() || file.is_some()
    }

    /// Whether there is a fleet or a flight, and so a table of platforms.
    pub fn has_poses(&self) -> bool {
        self.has_fleet() || self.flies()
    }

    /// Whether as many as possible get their target, and the rest nothing.
    pub fn serves_most(&self) -> bool {
        self.service.policy == Policy::MostServed
    }

    /// Whether the rates say who is served, and why the others are not.
    #[doc(hidden)]
    pub fn gives_causes(&self) -> bool {
        self.serves_most() || self.service.uplink_mbps.is_some()
    }

    /// With `service.uplink_mbps`, the settings under which the same users are run in the uplink.
    #[doc(hidden)]
    pub fn uplink(&self) -> Option<Self> {
        let target_mbps = self.service.uplink_mbps?;
        let mut uplink = self.clone();
        uplink.link.direction = Direction::Uplink;
        (uplink.service.target_mbps, uplink.service.uplink_mbps) = (Some(target_mbps), None);
        // The demands and the limits are the downlink's.
        if uplink.power.method == PowerMethod::MaxMinDemand {
            uplink.power.method = PowerMethod::MaxMin;
        }
        (uplink.power.demand_mbps, uplink.power.element_limit_dbm) = (None, None);
        uplink.pfd = Pfd {
            enabled: false,
            mask: None,
            region: None,
            enforce: false,
            region_layer: None,
            region_rows: None,
        };
        (uplink.victims.file, uplink.victims.enforce) = (None, false);
        Some(uplink)
    }

    /// Whether the schedule stage chooses the users who are served.
    #[doc(hidden)]
    pub fn admits_users(&self) -> bool {
        self.serves_most() && self.study == Study::MultiUser
    }

    /// Whether the schedule stage asks what the users would get.
    #[doc(hidden)]
    pub fn schedules_by_rates(&self) -> bool {
        self.schedule.method == ScheduleMethod::Best || self.admits_users()
    }

    /// Whether the power stage must know which users each beam has.
    #[doc(hidden)]
    pub fn follows_loads(&self) -> bool {
        self.serves_most() && self.study == Study::Cells
    }

    /// Whether the schedule stage may put a beam on another platform than the nearest.
    #[doc(hidden)]
    pub fn chooses_platforms(&self) -> bool {
        self.chooses_among(1)
    }

    /// The same, where a table has so many `platforms`, which may be more than the keys give.
    #[doc(hidden)]
    pub fn chooses_among(&self, platforms: usize) -> bool {
        let by_signal = self.beams.association == Association::Strongest;
        let is_fleet = self.has_fleet() || platforms > 1;
        is_fleet && (by_signal || self.schedule.method == ScheduleMethod::Best)
    }

    /// The rate that counts as served. A user's own demand goes before it.
    #[doc(hidden)]
    pub fn target_mbps(&self) -> Option<f64> {
        let has_own = self.demands_mbps().is_some() && self.study.aims_at_users();
        self.service.target_mbps.filter(|_| !has_own)
    }

    /// The beams' demands if there are any: one for all, one for each, or none where the users bring
    /// their own.
    #[doc(hidden)]
    pub fn demands_mbps(&self) -> Option<&[f64]> {
        let listed = self.power.demand_mbps.as_ref().map_or(&[][..], PerBeam::values);
        (self.power.method == PowerMethod::MaxMinDemand).then_some(listed)
    }

    /// Whether a run draws the map of service.
    pub fn has_service_map(&self) -> bool {
        self.has_poses()
            || self.service.target_mbps.is_some()
            || self.users.active_fraction.is_some()
    }

    /// The share of the people who are drawn as users, where that sets their number.
    #[doc(hidden)]
    pub fn drawn_share(&self) -> Option<f64> {
        self.users.active_fraction.filter(|_| self.users.layout == UserLayout::Population)
    }

    /// The share of each place's people who are active, where a row stands for all of those.
    #[doc(hidden)]
    pub fn active_share(&self) -> Option<f64> {
        self.users.active_fraction.filter(|_| self.users.layout != UserLayout::Population)
    }

    /// Whether the users stand on a regular grid, in a square or in a region.
    pub fn users_are_on_a_grid(&self) -> bool {
        self.users.layout == UserLayout::Grid
            || (self.users.layout == UserLayout::Region && !self.study.shares_power())
    }

    /// The radius of the disc that users and a grid of beams fill, if they fill one.
    pub fn disc_radius_m(&self) -> Option<f64> {
        let is_made = matches!(self.users.layout, UserLayout::Uniform | UserLayout::Grid);
        self.users.radius_km.filter(|_| is_made).map(|radius_km| radius_km * 1e3)
    }

    /// The sine of the angle from nadir at which the platform sees the horizon.
    #[doc(hidden)]
    pub fn horizon_sine(&self) -> f64 {
        match self.link.earth {
            Earth::Flat => 1.0,
            Earth::Sphere => EARTH_RADIUS_M / (EARTH_RADIUS_M + 1e3 * self.platform.altitude_km),
        }
    }

    /// Whether the users' positions are random, and so differ between drops.
    pub fn users_are_drawn(&self) -> bool {
        self.users.layout != UserLayout::File && !self.users_are_on_a_grid()
    }

    /// Whether each user draws its own shadowing.
    pub fn is_shadowed(&self) -> bool {
        self.link.model == LinkModel::Tr38811 && self.link.shadowing
    }

    /// Whether each user draws anything for its path: shadowing, or a wall.
    #[doc(hidden)]
    pub fn draws_paths(&self) -> bool {
        self.is_shadowed() || self.users.indoor_fraction > 0.0
    }

    /// Whether a beam's target is off its user, and the path to it must have that user's shadowing and wall.
    #[doc(hidden)]
    pub fn draws_paths_off_targets(&self) -> bool {
        self.csi.position_error_m > 0.0 && self.draws_paths()
    }

    /// Whether each user's demand comes from a column of `users.file`.
    pub fn demand_is_in_file(&self) -> bool {
        self.power.method == PowerMethod::MaxMinDemand && self.power.demand_mbps.is_none()
    }
}
