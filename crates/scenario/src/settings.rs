//! The settings of one case, typed. Each field is the key of the same name in
//! [`KEYS`](crate::KEYS), which gives its meaning and range. A key that the case does not use holds
//! its default.

use haps_source::Result;
use serde::Deserialize;

use crate::Pipeline;
use crate::mask::{Blank, Maskable, Rule};

macro_rules! choices {
    ($($name:ident { $first:ident $(, $(#[$rename:meta])* $variant:ident)* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name { $first $(, $(#[$rename])* $variant)* }

        impl Blank for $name {
            const BLANK: Self = Self::$first;
        }
    )*};
}

macro_rules! sections {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Clone, Debug, PartialEq, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $(pub $field: $type),* }

        impl Maskable for $name {
            fn masked(&self, _: &'static str, name: &'static str, rule: Rule) -> Self {
                Self { $($field: self.$field.masked(name, stringify!($field), rule)),* }
            }
        }
    )*};
}

choices! {
    Study { MultiUser, Coverage, Footprint, Cells, Pattern }
    Keep { Auto, All, Results }
    ArrayKind { Hemispherical, Cylindrical, Rectangular, Hybrid, Panels, File, Revolved }
    HemisphereLayout { Fibonacci, Rings }
    PatternKind { Paper, Isotropic, #[serde(rename = "3gpp")] ThreeGpp, File, Cosine }
    LinkModel { AlHourani, Tr38811 }
    Environment { Urban, Suburban, DenseUrban, HighRise, Rural }
    Band { S, Ka }
    Earth { Flat, Sphere }
    UserLayout { Uniform, Grid, File, Region, Population }
    Unit { M, Km }
    Weight { None, Population }
    SelectionMethod { Strongest, InterferenceAware, TunedPhases, Tuned }
    Ties { First, Compact, Lot }
    PrecodingMethod { None, Rzf, MaxMin }
    PowerMethod { MaxMin, Equal, Fixed, ProportionalFair, MaxMinDemand }
    Solver { Lp, Paper, Exact }
    SinrModel { ClosedForm, Ricean, LineOfSight }
    PlotKind { Line, Cdf, Heatmap, Users, Array, Flux, Pattern }
}

sections! {
    Settings {
        title: Option<String>, keep: Keep, as_published: bool, study: Study, seed: u64,
        platform: Platform, array: Array, element: Element, link: Link, users: Users, beams: Beams,
        schedule: Schedule, selection: Selection, precoding: Precoding, power: Power, sinr: Sinr,
        hardware: Hardware, pfd: Pfd, plot: Plot, gains: Gains,
    }
    Platform {
        altitude_km: f64, power_dbm: f64, latitude_deg: Option<f64>, longitude_deg: Option<f64>,
    }
    Array {
        kind: ArrayKind, layout: HemisphereLayout, elements: usize, radius_m: f64,
        rows: usize, columns: usize, base_rows: usize, base_columns: usize,
        spacing_wavelengths: f64, panels: usize, tilt_deg: f64, file: Option<String>,
        profile_m: Option<Vec<[f64; 2]>>,
    }
    Element {
        pattern: PatternKind, beamwidth_deg: f64, beamwidth_h_deg: f64, beamwidth_v_deg: f64,
        gain_dbi: f64, front_to_back_db: f64, file: Option<String>,
    }
    Link {
        carrier_ghz: f64, bandwidth_mhz: f64, noise_density_dbm_hz: f64, noise_figure_db: f64,
        model: LinkModel, environment: Environment,
        a: f64, b: f64, los_excess_db: f64, nlos_excess_db: f64,
        band: Option<Band>, shadowing: bool, earth: Earth,
    }
    Users {
        layout: UserLayout, count: usize, side_km: f64, drops: usize,
        region: Option<String>, file: Option<String>, radius_km: Option<f64>, spread_km: f64,
        name_column: Option<String>,
        latitude_column: Option<String>, longitude_column: Option<String>,
        x_column: Option<String>, y_column: Option<String>, unit: Option<Unit>,
        encoding: Option<String>, population_column: Option<String>, weight: Weight,
        demand_column: String,
    }
    Beams {
        file: Option<String>, targets_km: Option<Vec<[f64; 2]>>, count: usize,
        latitude_column: Option<String>, longitude_column: Option<String>,
        x_column: Option<String>, y_column: Option<String>, unit: Option<Unit>,
        encoding: Option<String>,
    }
    Gains { phases: bool }
    Schedule { rf_chains: Option<usize> }
    Selection {
        method: SelectionMethod, elements_per_user: PerBeam<usize>,
        max_users_per_element: Option<usize>, rounds: usize, ties: Ties,
    }
    Precoding { method: PrecodingMethod }
    Power {
        method: PowerMethod, solver: Solver, beam_watts: f64, demand_mbps: Option<PerBeam<f64>>,
    }
    Sinr { model: SinrModel }
    Hardware {
        phase_bits: u32, phase_error_deg: f64, failed_fraction: f64, failures_known: bool,
        attitude_known: bool, roll_deg: f64, pitch_deg: f64, yaw_deg: f64,
    }
    Pfd { enabled: bool, mask: Option<String> }
    Plot {
        kind: Option<PlotKind>, x: Option<String>, y: Option<String>,
        series: Option<Vec<String>>, panels: Option<Vec<String>>, columns: Option<usize>,
        x_range: Option<[f64; 2]>, y_range: Option<[f64; 2]>, color_range: Option<[f64; 2]>,
        x_label: Option<String>, y_label: Option<String>, labels: Option<Vec<String>>,
        width_mm: Option<f64>, font_pt: Option<f64>,
    }
}

/// One value for all beams, or one for each.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged)]
pub enum PerBeam<T> {
    All(T),
    Each(Vec<T>),
}

impl<T: Copy> PerBeam<T> {
    pub fn of(&self, beam: usize) -> T {
        match self {
            Self::All(value) => *value,
            Self::Each(values) => values[beam],
        }
    }

    /// Every value that was given.
    pub fn values(&self) -> &[T] {
        match self {
            Self::All(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }

    /// Whether there is a value for each of `beams`.
    pub fn fits(&self, beams: usize) -> bool {
        !matches!(self, Self::Each(values) if values.len() != beams)
    }
}

impl Study {
    /// Whether beams are on together, and so interfere and share a budget.
    pub fn shares_power(self) -> bool {
        matches!(self, Self::MultiUser | Self::Cells | Self::Pattern)
    }

    /// Whether beam k aims at user k.
    pub fn aims_at_users(self) -> bool {
        matches!(self, Self::MultiUser | Self::Coverage)
    }
}

impl Array {
    pub fn is_spaced_in_wavelengths(&self) -> bool {
        match self.kind {
            ArrayKind::Hemispherical | ArrayKind::Revolved | ArrayKind::File => false,
            ArrayKind::Rectangular
            | ArrayKind::Cylindrical
            | ArrayKind::Hybrid
            | ArrayKind::Panels => true,
        }
    }
}

impl Band {
    /// The band of TR 38.811 that a carrier lies in.
    pub fn of(carrier_ghz: f64) -> Option<Self> {
        match carrier_ghz {
            1.0..=6.0 => Some(Self::S),
            17.0..=40.0 => Some(Self::Ka),
            _ => None,
        }
    }
}

impl Link {
    /// With c = 3×10⁸ m/s, as in the paper.
    pub fn wavelength_m(&self) -> f64 {
        0.3 / self.carrier_ghz
    }

    pub fn bandwidth_hz(&self) -> f64 {
        self.bandwidth_mhz * 1e6
    }

    /// σ², noise figure included.
    pub fn noise_w(&self) -> f64 {
        watts(self.noise_density_dbm_hz + self.noise_figure_db) * self.bandwidth_hz()
    }
}

impl SelectionMethod {
    /// Whether a beam's phases may differ from those that match its target.
    pub fn tunes_phases(self) -> bool {
        match self {
            Self::Strongest | Self::InterferenceAware => false,
            Self::TunedPhases | Self::Tuned => true,
        }
    }
}

impl Selection {
    /// The largest number of elements in any beam.
    pub fn most_elements(&self) -> usize {
        self.elements_per_user.values().iter().copied().max().unwrap_or(0)
    }
}

fn watts(dbm: f64) -> f64 {
    10f64.powf((dbm - 30.0) / 10.0)
}

impl Settings {
    /// The paper's scenario, changed by `KEY=VALUE` pairs.
    pub fn with(overrides: &[&str]) -> Result<Self> {
        Ok(Pipeline::from_text("default", "", overrides)?.cases.swap_remove(0).settings)
    }

    /// The power that beams share.
    pub fn budget_w(&self) -> f64 {
        watts(self.platform.power_dbm)
    }

    /// The total power of `beams` that are on together.
    pub fn total_power_w(&self, beams: usize) -> f64 {
        match self.power.method {
            PowerMethod::Fixed => self.power.beam_watts * beams as f64,
            PowerMethod::MaxMin
            | PowerMethod::Equal
            | PowerMethod::ProportionalFair
            | PowerMethod::MaxMinDemand => self.budget_w(),
        }
    }

    pub fn users_are_on_a_grid(&self) -> bool {
        self.users.layout == UserLayout::Grid
            || (self.users.layout == UserLayout::Region && !self.study.shares_power())
    }

    /// The radius of the disc that users and a grid of beams fill, if they fill one.
    pub fn disc_radius_m(&self) -> Option<f64> {
        let is_made = matches!(self.users.layout, UserLayout::Uniform | UserLayout::Grid);
        self.users.radius_km.filter(|_| is_made).map(|radius_km| radius_km * 1e3)
    }

    pub fn users_are_drawn(&self) -> bool {
        self.users.layout != UserLayout::File && !self.users_are_on_a_grid()
    }

    /// Whether each user draws its own shadowing.
    pub fn is_shadowed(&self) -> bool {
        self.link.model == LinkModel::Tr38811 && self.link.shadowing
    }

    /// Whether each user's demand comes from a column of `users.file`.
    pub fn demand_is_in_file(&self) -> bool {
        self.power.method == PowerMethod::MaxMinDemand && self.power.demand_mbps.is_none()
    }
}
