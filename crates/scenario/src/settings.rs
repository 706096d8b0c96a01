//! The settings of one case, typed. Each field is the key of the same name in
//! [`KEYS`](crate::KEYS), which gives its meaning and range. A key that the case does not use holds
//! its default.

use serde::Deserialize;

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
    Preset { Paper, Buildable }
    Keep { Auto, All, Results, NoGains }
    ArrayKind { Hemispherical, Cylindrical, Rectangular, Hybrid, Panels, File, Revolved }
    HemisphereLayout { Fibonacci, Rings }
    PatternKind { Paper, Isotropic, #[serde(rename = "3gpp")] ThreeGpp, File, Cosine }
    LinkModel { AlHourani, Tr38811, FreeSpace }
    Direction { Downlink, Uplink }
    RateModel { Shannon, Nr }
    Environment { Urban, Suburban, DenseUrban, HighRise, Rural }
    Band { S, Ka }
    Earth { Flat, Sphere }
    UserLayout { Uniform, Grid, File, Region, Population }
    BeamLayout { Grid, People }
    Unit { M, Km }
    HeightUnit { M, Ft }
    BelowSea { Auto, Sea, Land }
    Weight { None, Population }
    SelectionMethod { Strongest, InterferenceAware, TunedPhases, Tuned, Digital }
    ScheduleMethod { Fewest, Best, Reuse }
    Association { Nearest, Strongest }
    Policy { Everyone, MostServed }
    Ties { First, Compact, Lot }
    PrecodingMethod { None, Rzf, MaxMin }
    FleetPrecoding { Separate, Coordinated }
    Wiring { PerUser, Full, Subarrays }
    PowerMethod { MaxMin, Equal, Fixed, ProportionalFair, MaxMinDemand, SumRate }
    Solver { Lp, Paper, Exact }
    SinrModel { ClosedForm, Ricean, LineOfSight, Instantaneous }
    Building { Traditional, Efficient }
    Effort { Thorough, Quick }
    PlotKind { Line, Cdf, Heatmap, Users, Array, Flux, Pattern, FluxMap, Distance, Service, Time }
    AxisScale { Linear, Log }
}

sections! {
    Settings {
        title: Option<String>, keep: Keep, as_published: bool, study: Study, seed: u64,
        preset: Preset, platform: Platform, array: Array, element: Element, link: Link,
        users: Users, beams: Beams, schedule: Schedule, selection: Selection, precoding: Precoding,
        power: Power, sinr: Sinr, hardware: Hardware, pfd: Pfd, plot: Plot, gains: Gains,
        terminal: Terminal, atmosphere: Atmosphere, flight: Flight, service: Service,
        terrain: Terrain, csi: Csi, payload: Payload, lobes: Lobes, victims: Victims,
    }
    Platform {
        altitude_km: f64, power_dbm: f64, latitude_deg: Option<f64>, longitude_deg: Option<f64>,
        noise_figure_db: f64, positions_km: Option<Vec<[f64; 2]>>, count: Option<usize>,
        file: Option<String>, latitude_column: Option<String>, longitude_column: Option<String>,
        x_column: Option<String>, y_column: Option<String>, unit: Option<Unit>,
        encoding: Option<String>, altitude_column: Option<String>, altitude_unit: Option<String>,
        layer: Option<String>,
    }
    Flight {
        file: Option<String>, radius_km: Option<f64>, speed_m_s: f64, steps: Option<usize>,
        lag_s: f64, time_column: Option<String>, time_unit: Option<String>,
        time_format: Option<String>, altitude_column: Option<String>,
        altitude_unit: Option<String>, heading_column: Option<String>,
        pitch_column: Option<String>, roll_column: Option<String>, angle_unit: Option<String>,
        rows: Option<String>, min_altitude_km: Option<f64>, window_s: Option<[f64; 2]>,
        repair: bool, layer: Option<String>,
    }
    Service { target_mbps: Option<f64>, policy: Policy, uplink_mbps: Option<f64> }
    Array {
        kind: ArrayKind, layout: HemisphereLayout, elements: usize, radius_m: f64, rows: usize,
        columns: usize, base_rows: usize, base_columns: usize, spacing_wavelengths: f64,
        panels: usize, tilt_deg: f64, file: Option<String>, profile_m: Option<Vec<[f64; 2]>>,
        unit: Option<String>, wiring: Wiring, chains_per_patch: usize,
    }
    Element {
        pattern: PatternKind, beamwidth_deg: f64, beamwidth_h_deg: f64, beamwidth_v_deg: f64,
        gain_dbi: f64, front_to_back_db: f64, file: Option<String>,
    }
    Link {
        carrier_ghz: f64, bandwidth_mhz: f64, noise_density_dbm_hz: f64, noise_figure_db: f64,
        model: LinkModel, environment: Environment, a: f64, b: f64, los_excess_db: f64,
        nlos_excess_db: f64, band: Option<Band>, shadowing: bool, earth: Earth,
        direction: Direction, rate_model: RateModel, extra_loss_db: f64, line_of_sight: bool,
    }
    Terminal { gain_dbi: f64, loss_db: f64, power_dbm: f64, height_m: f64 }
    Terrain { file: Option<Paths>, unit: Option<HeightUnit>, below_sea: BelowSea }
    Atmosphere {
        rain_mm_h: Option<f64>, availability_percent: f64, rain_height_km: f64,
        polarization_deg: f64, latitude_deg: f64, gas: bool, vapor_g_m3: f64,
    }
    Users {
        layout: UserLayout, count: usize, side_km: f64, drops: usize, region: Option<String>,
        file: Option<String>, radius_km: Option<f64>, spread_km: f64, name_column: Option<String>,
        latitude_column: Option<String>, longitude_column: Option<String>,
        x_column: Option<String>, y_column: Option<String>, unit: Option<Unit>,
        encoding: Option<String>, population_column: Option<String>, weight: Weight,
        demand_column: String, active_fraction: Option<f64>, density: bool,
        max_cells: Option<usize>, rows: Option<String>, no_data: Option<f64>, band: Option<usize>,
        indoor_fraction: f64, building: Building, people_per_km2: Option<f64>,
        cells: Option<usize>, covered: Option<String>, layer: Option<String>,
        region_layer: Option<String>, region_rows: Option<String>, covered_layer: Option<String>,
        covered_rows: Option<String>,
    }
    Beams {
        file: Option<String>, targets_km: Option<Vec<[f64; 2]>>, count: usize,
        latitude_column: Option<String>, longitude_column: Option<String>,
        x_column: Option<String>, y_column: Option<String>, unit: Option<Unit>,
        encoding: Option<String>, layout: BeamLayout, association: Association,
        lattice_sine: Option<f64>, layer: Option<String>,
    }
    Gains { phases: bool }
    Victims {
        file: Option<String>, gain_dbi: f64, noise_figure_db: f64, limit_db: f64, enforce: bool,
        latitude_column: Option<String>, longitude_column: Option<String>, x_column: Option<String>,
        y_column: Option<String>, unit: Option<Unit>, encoding: Option<String>,
        layer: Option<String>,
    }
    Lobes { enabled: bool }
    Payload {
        amplifier_efficiency: Option<f64>, chain_w: Option<f64>, shifter_w: Option<f64>,
        element_w: Option<f64>, fixed_w: Option<f64>,
    }
    Csi { error: f64, position_error_m: f64 }
    Schedule {
        rf_chains: Option<usize>, method: ScheduleMethod, reuse: usize, effort: Effort,
    }
    Selection {
        method: SelectionMethod, elements_per_user: PerBeam<usize>,
        max_users_per_element: Option<usize>, rounds: usize, ties: Ties, taper_db: f64,
    }
    Precoding { method: PrecodingMethod, keeps_limits: bool, fleet: FleetPrecoding }
    Power {
        method: PowerMethod, solver: Solver, beam_watts: f64, demand_mbps: Option<PerBeam<f64>>,
        element_limit_dbm: Option<f64>,
    }
    Sinr { model: SinrModel }
    Hardware {
        phase_bits: u32, phase_error_deg: f64, failed_fraction: f64, failures_known: bool,
        attitude_known: bool, roll_deg: f64, pitch_deg: f64, yaw_deg: f64, amplitude_error_db: f64,
        chain_error_db: f64, chain_error_deg: f64,
        position_error_mm: f64, attitude_error_deg: f64,
    }
    Pfd {
        enabled: bool, mask: Option<String>, region: Option<String>, enforce: bool,
        region_layer: Option<String>, region_rows: Option<String>,
    }
    Plot {
        kind: Option<PlotKind>, x: Option<String>, y: Option<String>, series: Option<Vec<String>>,
        panels: Option<Vec<String>>, columns: Option<usize>, x_range: Option<[f64; 2]>,
        y_range: Option<[f64; 2]>, color_range: Option<[f64; 2]>, x_label: Option<String>,
        y_label: Option<String>, labels: Option<Vec<String>>, width_mm: Option<f64>,
        font_pt: Option<f64>, places: Option<String>, font: Option<String>,
        x_scale: Option<AxisScale>, y_scale: Option<AxisScale>, places_layer: Option<String>,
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

/// One file or folder, or a list of them.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged)]
pub enum Paths {
    One(String),
    Several(Vec<String>),
}

impl Paths {
    pub fn all(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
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
            ArrayKind::Hemispherical | ArrayKind::Revolved => false,
            ArrayKind::File => self.unit.as_deref() == Some("wavelengths"),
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

impl SelectionMethod {
    /// Whether it searches for better beams than those of Algorithm 1.
    pub fn is_search(self) -> bool {
        !matches!(self, Self::Strongest | Self::Digital)
    }

    /// Whether a beam's phases may differ from those that match its target.
    pub fn tunes_phases(self) -> bool {
        match self {
            Self::Strongest | Self::InterferenceAware => false,
            Self::TunedPhases | Self::Tuned | Self::Digital => true,
        }
    }
}

impl Selection {
    /// The largest number of elements in any beam.
    pub fn most_elements(&self) -> usize {
        self.elements_per_user.values().iter().copied().max().unwrap_or(0)
    }
}
