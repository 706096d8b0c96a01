//! The settings of one case, typed. Each field is the key of the same name in
//! [`KEYS`](crate::KEYS), which gives its meaning and range. A key that the case does not use holds
//! its default.

use serde::Deserialize;

use crate::mask::{Blank, Maskable, Rule};

/// Declares the words that a key takes. Each word is followed by its meaning.
macro_rules! choices {
    ($($name:ident $keys:literal {
        $first:ident $meaning:literal $(, $(#[$rename:meta])* $variant:ident $other:literal)* $(,)?
    })*) => {$(
        #[doc = concat!("The choices of ", $keys, ".")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name { #[doc = $meaning] $first $(, #[doc = $other] $(#[$rename])* $variant)* }

        impl Blank for $name {
            const BLANK: Self = Self::$first;
        }
    )*};
}

macro_rules! sections {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[doc = concat!("The keys under `", stringify!($name), "`, typed. [`KEYS`](crate::KEYS) describes each.")]
        #[derive(Clone, Debug, PartialEq, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {$(
            #[doc = concat!("The value of the key `", stringify!($field), "`, which `haps keys ", stringify!($field), "` explains.")]
            pub $field: $type
        ),*}

        impl Maskable for $name {
            fn masked(&self, _: &'static str, name: &'static str, rule: Rule) -> Self {
                Self { $($field: self.$field.masked(name, stringify!($field), rule)),* }
            }
        }
    )*};
}

choices! {
    Study "`study`" {
        MultiUser "Each user has a beam.", Coverage "Each point is served alone.",
        Footprint "A few beams are mapped.", Cells "Users share fixed beams.",
        Pattern "The beams themselves are measured.",
    }
    Preset "`preset`" { Paper "The paper's defaults.", Buildable "The defaults of an array that can be built." }
    Keep "`keep`" {
        Auto "The size of the run decides.", All "Every table is written.",
        Results "Only the results are written.", NoGains "Every table but the gains is written.",
    }
    ArrayKind "`array.kind`" {
        Hemispherical "The lower half of a sphere.", Cylindrical "The side of an upright cylinder.",
        Rectangular "A plane that faces down.", Hybrid "A cylinder with a plane at its base.",
        Panels "Tilted planes in a ring.", File "The elements of `array.file`.",
        Revolved "A profile that is turned about the vertical.",
    }
    HemisphereLayout "`array.layout`" { Fibonacci "A spiral of equal areas.", Rings "Level rings." }
    PatternKind "`element.pattern`" {
        Paper "The paper's element.", Isotropic "The same gain in every direction.",
        #[serde(rename = "3gpp")] ThreeGpp "The element of 3GPP TR 38.901.",
        File "The pattern of `element.file`.", Cosine "A power of the cosine off boresight.",
    }
    LinkModel "`link.model`" {
        AlHourani "The air-to-ground model of Al-Hourani and others.",
        Tr38811 "The tables of 3GPP TR 38.811.", FreeSpace "Spreading alone.",
    }
    Direction "`link.direction`" { Downlink "The platforms send.", Uplink "The users send." }
    RateModel "`link.rate_model`" { Shannon "log₂(1 + SINR).", Nr "What a 5G NR modem carries." }
    Environment "`link.environment`" {
        Urban "A town.", Suburban "The edge of a town.", DenseUrban "The centre of a city.",
        HighRise "A district of towers.", Rural "Open country.",
    }
    Band "`link.band`" { S "The tables for 2 GHz.", Ka "The tables for 20 to 30 GHz." }
    Earth "`link.earth`" { Flat "The ground is a plane.", Sphere "The ground is a sphere." }
    UserLayout "`users.layout`" {
        Uniform "At random in a square.", Grid "On a grid in a square.",
        File "At the places of `users.file`.", Region "Within `users.region`.",
        Population "At random around the places of `users.file`, by their people.",
    }
    BeamLayout "`beams.layout`" { Grid "On a grid.", People "At the centres of groups of people." }
    Unit "a key that gives the unit of x and y" { M "Metres.", Km "Kilometres." }
    HeightUnit "`terrain.unit`" { M "Metres.", Ft "Feet." }
    BelowSea "`terrain.below_sea`" {
        Auto "The ground's place, depth and shape decide.",
        Sea "Ground below 0 is the sea's bed.", Land "Ground below 0 is land.",
    }
    Weight "`users.weight`" { None "Every place counts once.", Population "A place counts by its people." }
    SelectionMethod "`selection.method`" {
        Strongest "The elements with the most gain toward the target: the paper's Algorithm 1.",
        InterferenceAware "A search over the elements for the highest least SINR.",
        TunedPhases "A search over the phases, together with the precoder.",
        Tuned "A search over the elements, the phases and the precoder.",
        Digital "Every element has its own RF chain.",
    }
    ScheduleMethod "`schedule.method`" {
        Fewest "As few slots as the RF chains allow.", Best "A search for the highest least rate.",
        Reuse "A fixed pattern of reuse.",
    }
    Association "`beams.association`" { Nearest "The beam with the nearest target.", Strongest "The strongest beam." }
    Policy "`service.policy`" {
        Everyone "Every user gets a share.",
        MostServed "As many users as possible get their target, and the rest nothing.",
    }
    Ties "`selection.ties`" {
        First "The lowest index wins.", Compact "The element nearest to their middle wins.",
        Lot "Each beam draws at random.",
    }
    PrecodingMethod "`precoding.method`" {
        None "Analog beams alone.", Rzf "Regularised zero forcing.",
        MaxMin "The precoder with the highest least SINR.",
    }
    FleetPrecoding "`precoding.fleet`" {
        Separate "A platform precodes for its own users.",
        Coordinated "A platform also spares the other platforms' users.",
    }
    Wiring "`array.wiring`" {
        PerUser "Each beam that is on has one RF chain.",
        Full "Every chain has phase shifters to any elements.",
        Subarrays "Each element is wired to one chain.",
    }
    PowerMethod "`power.method`" {
        MaxMin "The highest least SINR.", Equal "Equal shares of the budget.",
        Fixed "`power.beam_watts` for each beam.", ProportionalFair "The greatest product of the rates.",
        MaxMinDemand "The highest least share of a demand.", SumRate "The greatest sum of the rates.",
    }
    Solver "`power.solver`" {
        Lp "Bisection over linear programmes.", Paper "That bisection, as the paper prints it.",
        Exact "The Perron vector.",
    }
    SinrModel "`sinr.model`" {
        ClosedForm "The paper's formula.", Ricean "The bound for a Ricean channel whose line of sight is known.",
        LineOfSight "A channel with no scattering.", Instantaneous "One draw of the Ricean channel, all of it known.",
    }
    Building "`users.building`" { Traditional "ITU-R P.2109's traditional walls.", Efficient "Its thermally efficient walls." }
    Effort "`schedule.effort`" { Thorough "The full search.", Quick "A shorter search, with slightly poorer slots." }
    PlotKind "`plot.kind`" {
        Line "A column of the summary against a swept key.", Cdf "The distribution of a column over the users.",
        Heatmap "A column of the rates over the ground.", Users "The users on the ground.",
        Array "The array's elements.", Flux "The power flux density against elevation.",
        Pattern "A beam's far field.", FluxMap "The power flux density over the ground.",
        Distance "A column of the rates against distance.", Service "A map of who is served.",
        Time "A column over the instants of a flight.",
    }
    AxisScale "`plot.x_scale` and `plot.y_scale`" { Linear "Equal differences take equal lengths.", Log "Equal ratios take equal lengths." }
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
    /// The value of every beam.
    All(T),
    /// A value for each beam, in their order.
    Each(Vec<T>),
}

impl<T: Copy> PerBeam<T> {
    /// The value of `beam`.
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
    /// A single path.
    One(String),
    /// A list of paths.
    Several(Vec<String>),
}

impl Paths {
    /// Every path, in the order given.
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
    /// Whether the elements' positions scale with the carrier's wavelength.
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
