//! The second table of the coupling stage: the limits on the powers, beside the budget.

use haps_gain::{Targets, Weights};
use haps_limits::Beams;
use haps_power::Request;
use haps_scenario::settings::Solver;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    Allocation, BEAMS, Coupling, ELEMENTS, GAINS, LIMITS, Limits, PLATFORMS, PRECODER, PerDrop,
    Precoder, SCHEDULE, SELECTION, Table, USERS,
};

use super::gain::GainStep;
use super::parameters::{ALLOCATION, PHASES, RECEPTION, limits};
use super::power::demands_mbps;
use super::precoding::PrecodingStep;
use super::schedule::assignment;
use super::selection::analog_weights;
use crate::output::Output;
use crate::resources::{Cost, Size};
use crate::session::Inputs;
use crate::step::{Layout, Part, Read, Step};

/// About as many points as a search for the flux's peaks evaluates.
const SEARCHED_POINTS: f64 = 3e4;

/// The time of one drop's search for the flux's peaks.
pub(super) fn search_seconds(size: &Size) -> f64 {
    let point = 1.5e-8 * size.used + 3e-10 * size.together * (size.taps + size.together);
    SEARCHED_POINTS * point * size.beams / size.together
}

/// The powers of one drop, for a step that must know them before the power stage has run.
pub(super) struct Planner<'a> {
    inputs: &'a Inputs<'a>,
    targets: &'a Targets<'a>,
    analog: &'a Weights,
}

impl<'a> Planner<'a> {
    pub fn new(inputs: &'a Inputs<'a>, targets: &'a Targets<'a>, analog: &'a Weights) -> Self {
        Self { inputs, targets, analog }
    }

    fn couple(&self, precoder: Option<&Precoder>) -> Result<Coupling> {
        let schedule = assignment(self.inputs, self.targets.drop)?.schedule().clone();
        Ok(haps_sinr::couple_weights(self.targets, self.analog, precoder, &schedule))
    }

    fn allocate(&self, coupling: &Coupling, limits: &Limits) -> Result<Allocation> {
        let (schedule, demands) = (
            assignment(self.inputs, self.targets.drop)?.schedule().clone(),
            demands_mbps(self.inputs, self.targets.drop)?,
        );
        let (mut request, platform) =
            (Request::new(self.inputs.settings(), coupling), self.targets.platforms());
        request.platform = Some(&platform);
        (request.schedule, request.demands_mbps, request.solver) =
            (Some(&schedule), demands.as_deref(), Solver::Exact);
        request.allocate(limits, &mut Vec::new())
    }

    /// `coupling` is that of the same beams, and is needed only for the flux.
    fn limits(&self, precoder: Option<&Precoder>, coupling: &Coupling) -> Result<Limits> {
        let schedule = assignment(self.inputs, self.targets.drop)?.schedule().clone();
        let beams =
            Beams { targets: self.targets, analog: self.analog, precoder, schedule: &schedule };
        let territory = self.inputs.territory()?.filter(|_| self.inputs.settings().pfd.enforce);
        beams.limits(territory, &|limits| Ok(self.allocate(coupling, limits)?.power.power_w))
    }

    /// What the power stage would give these beams.
    pub fn plan(&self, precoder: &Precoder) -> Result<Allocation> {
        let coupling = self.couple(Some(precoder))?;
        let has_limits = self.inputs.settings().has_limits();
        let limits = has_limits.then(|| self.limits(Some(precoder), &coupling)).transpose()?;
        self.allocate(&coupling, &limits.unwrap_or_default())
    }
}

pub(crate) struct LimitsStep;

impl Step for LimitsStep {
    type Data = Limits;
    const STAGE: Stage = Stage::Coupling;
    const REVISION: u32 = haps_limits::REVISION;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS).only(Settings::demand_is_in_file),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
        Read::of(SELECTION),
        Read::of(PRECODER),
    ];
    const WRITES: &[Layout] =
        &[Layout::new(LIMITS, &["drop", "name", "weights (a, one per beam)", "bound (b)"])
            .only(Settings::has_limits)];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_flux =
            if settings.pfd.enforce { [RECEPTION, ALLOCATION].concat() } else { Vec::new() };
        [PHASES, &limits(settings), &of_flux].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let (enforces, rows) = (f64::from(settings.pfd.enforce), size.used + 500.0);
        Cost {
            table_bytes: 8.0 * rows * size.beams * size.drops,
            drop_bytes: (32.0 * rows + enforces * 8.0 * SEARCHED_POINTS) * size.beams,
            seconds: (2e-8 * rows * size.beams + enforces * 2.0 * search_seconds(size))
                * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Limits> {
        let paths = inputs.read::<GainStep>(part.drop)?;
        let steered = inputs.read_if_any::<PrecodingStep>(part.drop)?;
        let (targets, precoder) =
            (paths.targets(inputs.settings()), steered.as_ref().map(|of| &of.precoder));
        let analog = analog_weights(inputs, &targets)?;
        let planner = Planner::new(inputs, &targets, &analog);
        let coupling =
            inputs.settings().pfd.enforce.then(|| planner.couple(precoder)).transpose()?;
        planner.limits(precoder, &coupling.unwrap_or_default())
    }

    fn write(output: &mut Output) -> Result<()> {
        let neighbours = output.inputs().neighbours();
        output.table(LIMITS, &neighbours.rows(neighbours.elements), |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.batch(block.drop))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Limits>>> {
        Limits::of(&table, inputs.neighbours()).map(Some)
    }
}
