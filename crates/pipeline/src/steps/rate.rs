//! The rate stage: what the users get, on the channel as it is.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use haps_evaluate::{DropModel, uplink_rates_bps};
use haps_gain::{Channel, Targets};
use haps_limits::Survey;
use haps_scenario::settings::{SelectionMethod, SinrModel, Study};
use haps_scenario::{Settings, Stage};
use haps_sinr::{Design, LoneLimits, RateTables, Received, Solution};
use haps_source::{Error, Result};
use haps_tables::{
    Allocation, Analog, Assignment, BEAMS, BINDING, CHAINS, ELEMENTS, FLUX, FLUX_MAP, GAINS,
    LIMITS, LOADS, PAYLOAD, PEAKS, PLATFORMS, POWER, PRECODER, Points, Power, RATES, SCHEDULE,
    SELECTION, Steered, USERS, VICTIMS,
};

use super::coupling::{CouplingStep, field_seconds};
use super::gain::{GainStep, Paths, in_drop, paths_seconds};
use super::geometry::{AllPoints, ElementsStep, UsersStep};
use super::limits::{LimitsStep, receivers_seconds, search_seconds};
use super::parameters::{self, CHANNEL, FLIGHT, RECEPTION, when};
use super::power::PowerStep;
use super::precoding::PrecodingStep;
use super::schedule::ScheduleStep;
use super::selection::selection_of;
use super::{advice, lobes, lone_limits};
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Need, Output, Part, Read, Size, Step};

/// Some users, and all that was decided for them.
pub(crate) struct RateInputs {
    drop: usize,
    paths: Arc<Paths>,
    actual: Arc<Channel>,
    users: AllPoints,
    assignment: Option<Arc<Assignment>>,
    first_beam: usize,
    analog: Arc<Analog>,
    steered: Option<Arc<Steered>>,
    allocation: Arc<Allocation>,
    uplink_rate_bps: Option<Vec<f64>>,
}

/// The `actual` channel, with any that the caller gave for the `believed` targets. Where that or terrain calls
/// for it, it is linked to the `users`.
fn toward_users(
    inputs: &Inputs,
    believed: &Targets,
    actual: Arc<Channel>,
    users: &Points,
) -> Result<Arc<Channel>> {
    let (settings, given) = (believed.settings, believed.channel.given());
    if given.is_none() && !(actual.has_terrain() && settings.study.shares_power()) {
        return Ok(actual);
    }
    let linked = Targets::users(settings, &actual, believed.drop, users).linked();
    let Some(given) = given else { return Ok(Arc::new(linked)) };
    if (&believed.points.x_m, &believed.points.y_m) != (&users.x_m, &users.y_m) {
        return Err(Error::input(
            "your own channel is for the beams' targets, and the users are not at those",
        )
        .help("remove the table of beams"));
    }
    if settings.pfd.enabled || settings.victims.file.is_some() || settings.lobes.enabled {
        inputs.warn("your own channel is only that to the users: the flux, protected receivers and lobes come from the array's own pattern".to_owned());
    }
    Ok(Arc::new(linked.with_own(Arc::clone(given))))
}

/// Whether the `actual` channel may differ from the one that the beamformer believes in.
fn may_surprise(inputs: &Inputs, paths: &Paths, actual: &Channel) -> bool {
    let settings = inputs.settings();
    let (hardware, believed) = (&settings.hardware, paths.targets(settings));
    hardware.has_errors()
        || believed.channel.is_estimate()
        || settings.csi.position_error_m > 0.0
        || (hardware.failed_fraction > 0.0 && !hardware.failures_known)
        || !actual.stands_as(believed.channel)
}

/// Whether the users meet just the planned coupling. A caller's tables could put them elsewhere than the
/// beams' targets.
fn is_as_planned(inputs: &Inputs, paths: &Paths, actual: &Channel) -> bool {
    inputs.settings_behind_sources().is_some() && !may_surprise(inputs, paths, actual)
}

impl RateInputs {
    /// Reads what the earlier steps decided for `users`. `inputs` must be the rate stage's.
    pub fn read(inputs: &Inputs, users: &Part) -> Result<Self> {
        Self::read_with(inputs, users, false)
    }

    /// What [`read`](Self::read) gives. Any uplink is run first `if_uplink`, so that the matrices of the two
    /// directions are never in memory together.
    fn read_with(inputs: &Inputs, users: &Part, if_uplink: bool) -> Result<Self> {
        let (settings, drop) = (inputs.settings(), users.drop);
        let first = inputs.once(|| {
            let elements = inputs.read::<ElementsStep>(0)?.elements.clone();
            Channel::actual_over(settings, elements, inputs.pattern(), inputs.relief())
        })?;
        // Only on a coverage map does a user hear no beam but its own.
        // Its SINR is then the same for any order of the elements, unless their errors are drawn in that order.
        let in_any_order = settings.hardware.phase_error_deg == 0.0 && !settings.pfd.enabled;
        let beams = match settings.study {
            Study::Coverage => Part { in_any_order, ..users.clone() },
            _ => Part::whole(drop),
        };
        let (paths, assignment) =
            (inputs.read::<GainStep>(drop)?, inputs.read_if_any::<ScheduleStep>(drop)?);
        assignment.iter().try_for_each(|given| paths.targets(settings).check_assignment(given))?;
        let some_powers = |Allocation { power: all, .. }: &Allocation, beams: Range<usize>| {
            let sinr = all.sinr.as_ref().map(|sinr| sinr[beams.clone()].to_vec());
            Power { power_w: all.power_w[beams].to_vec(), sinr, turns: None }.into()
        };
        let users = AllPoints::clone(&*inputs.read::<UsersStep>(0)?);
        let actual = in_drop(inputs, first, drop, |platforms| &platforms.actual)?;
        let actual = toward_users(inputs, &paths.targets(settings), actual, &users[drop])?;
        let mut uplink_rate_bps = None;
        if if_uplink && settings.service.uplink_mbps.is_some() {
            let is_as_planned = is_as_planned(inputs, &paths, &actual);
            let actual = Targets::users(settings, &actual, drop, &users[drop]);
            let model = DropModel::new(paths.targets(settings))
                .with_users(actual)
                .as_planned(is_as_planned);
            let nearest = model.nearest();
            uplink_rate_bps = uplink_rates_bps(&model, assignment.as_deref().unwrap_or(&nearest))?;
        }
        Ok(Self {
            drop,
            actual,
            uplink_rate_bps,
            paths,
            users,
            assignment,
            first_beam: beams.rows_of(0).start,
            analog: selection_of(inputs, &beams)?,
            steered: inputs.read_if_any::<PrecodingStep>(drop)?,
            allocation: inputs.read_part::<PowerStep>(&beams, some_powers)?,
        })
    }

    /// Calls `measure` with the beams' targets as the beamformer sees them, the users as they hear
    /// the array, and the solution.
    pub fn with<T>(
        &self,
        inputs: &Inputs,
        measure: impl FnOnce(&Targets, &Targets, Design) -> T,
    ) -> T {
        let believed = self.paths.targets(inputs.settings());
        let actual =
            Targets::users(believed.settings, &self.actual, self.drop, &self.users[self.drop]);
        let unused = |reason: &str| {
            inputs.warn(format!(
                "{GAINS} steers the beams and their powers, but its gains and losses do not reach the rates: {reason}"
            ))
        };
        let solution = Solution {
            first_beam: self.first_beam,
            selection: Cow::Borrowed(&self.analog.selection),
            precoder: self.steered.as_ref().map(|of| Cow::Borrowed(&of.precoder)),
            power: Cow::Borrowed(&self.allocation.power),
        };
        let design = Design::new(&solution, self.analog.amplitude.as_ref())
            .allocated(&self.allocation, self.steered.as_deref());
        haps_sinr::with_users(
            &believed,
            &actual,
            self.assignment.as_deref(),
            &unused,
            |believed, actual| {
                design.with_chain_errors(believed, |design| measure(believed, actual, design))
            },
        )
    }

    fn receive(&self, inputs: &Inputs, part: &Part) -> Result<Received> {
        let territory = inputs.territory()?;
        let protects = |at_m| territory.is_none_or(|territory| territory.holds(at_m));
        let is_as_planned = is_as_planned(inputs, &self.paths, &self.actual);
        let coupling =
            inputs.already_computed::<CouplingStep>(self.drop)?.filter(|_| is_as_planned);
        let mut received = self.with(inputs, |believed, actual, design| {
            let (users, design) =
                (part.rows_of(actual.points.len()), design.coupled(coupling.as_deref()));
            haps_sinr::receive(believed, actual, users, design, inputs.mask(), &protects)
        })?;
        self.compare_with_plan(inputs, &received.rates.sinr);
        received.uplink_rate_bps.clone_from(&self.uplink_rate_bps);
        Ok(received)
    }

    /// Warns if the caller's tables led the allocation to expect other SINRs than the users get.
    fn compare_with_plan(&self, inputs: &Inputs, found: &[f64]) {
        let (settings, Some(planned)) = (inputs.settings(), &self.allocation.power.sinr) else {
            return;
        };
        let differs = |(planned, found): (&f64, &f64)| (planned - found).abs() > 1e-4 * planned;
        if !may_surprise(inputs, &self.paths, &self.actual)
            && settings.study.aims_at_users()
            && planned.iter().zip(found).any(differs)
        {
            inputs.warn(format!(
                "the SINRs differ from those in {POWER}: rates come from the users, gains, weights and power_w, and not from the coupling table or the column `sinr`"
            ));
        }
    }
}

pub(crate) struct RateStep;

impl Step for RateStep {
    type Data = Received;

    const STAGE: Stage = Stage::Rate;
    const ARITHMETIC: &Arithmetic = &arithmetic::RATE;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS).if_missing(Need::Compute),
        Read::of(SCHEDULE).if_missing(Need::Compute),
        Read::of(SELECTION),
        Read::of(CHAINS),
        Read::of(PRECODER),
        Read::of(LIMITS).if_missing(Need::DoWithout).only(Settings::gives_causes),
        Read::of(POWER),
    ];
    const WRITES: &[Layout] = &[
        Layout::new(
            RATES,
            &[
                "drop",
                "user",
                "beam",
                "x_m",
                "y_m",
                "sinr",
                "spectral_efficiency",
                "rate_bps",
                "name",
                "latitude_deg",
                "longitude_deg",
                "population",
                "demand_mbps (these five as in `users`)",
                "active_users (with `users.active_fraction`)",
                "terrain_loss_db (with terrain)",
                "platform (in a fleet or a flight)",
                "uplink_rate_bps (with `service.uplink_mbps`)",
                "served",
                "cause (both with that key, or under most-served)",
            ],
        ),
        Layout::new(LOADS, &["element", "beams", "power_w (both the most in any drop and slot)"])
            .only(|settings| settings.study.shares_power()),
        Layout::new(
            PAYLOAD,
            &[
                "drop",
                "platform",
                "rf_chains",
                "phase_shifters (each the most in any slot)",
                "sent_w (the mean over time)",
            ],
        )
        .only(|settings| settings.study.shares_power()),
        Layout::new(
            FLUX,
            &[
                "elevation_deg",
                "pfd_dbw_m2_mhz",
                "mask_dbw_m2_mhz (with a mask)",
                "margin_db (with a mask)",
            ],
        )
        .only(|settings| settings.pfd.enabled),
        Layout::new(
            BINDING,
            &[
                "drop",
                "limit (the one that binds most beams)",
                "planned_gbps",
                "unlimited_gbps",
                "backed_off_gbps",
            ],
        ),
        Layout::new(PEAKS, &["drop", "x_m", "y_m", "elevation_deg", "pfd_dbw_m2_mhz", "margin_db"])
            .only(Settings::has_territory),
        Layout::new(FLUX_MAP, &["x_m", "y_m", "pfd_dbw_m2_mhz (in drop 0, the most of any slot)"])
            .only(Settings::has_territory),
        Layout::new(
            VICTIMS,
            &[
                "drop",
                "victim",
                "x_m",
                "y_m",
                "name",
                "i_over_n_db (in its worst slot)",
                "limit_db (if any has its own)",
            ],
        )
        .only(|settings| settings.victims.file.is_some()),
        lobes::FIGURES,
        lobes::SAMPLES,
        lobes::WORST,
    ];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let hardware = &settings.hardware;
        let flawed = hardware.failed_fraction > 0.0 || hardware.has_errors();
        let of_service =
            if settings.serves_most() { parameters::allocation(settings) } else { Vec::new() };
        let groups = [
            &["study", "hardware", "csi.position_error_m", "pfd", "lobes", "link.rate_model"],
            parameters::activity(settings),
            when(!settings.study.aims_at_users(), &["beams.association"]),
            &of_service,
            &parameters::analog(settings),
            &lone_limits::parameters(settings),
            &parameters::uplink(settings),
            FLIGHT,
            &parameters::territory(settings)[..],
            &parameters::victims(settings),
            CHANNEL,
            RECEPTION,
            when(
                flawed || settings.draws_paths() || settings.sinr.model == SinrModel::Instantaneous,
                &["seed"],
            ),
            when(settings.selection.method == SelectionMethod::Digital, &["selection.method"]),
            // It sets the size of a block.
            when(settings.study == Study::Coverage, &["selection.elements_per_user"]),
        ];
        groups.concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let point = match settings.study {
            Study::Coverage => (8e-9 + size.pattern_seconds) * size.taps,
            Study::Footprint => (1.2e-9 + size.pattern_seconds) * size.used,
            Study::Cells | Study::Pattern => field_seconds(settings, size) / 3.0,
            Study::MultiUser => field_seconds(settings, size),
        };
        let mut seconds = size.users * (point + 2e-7);
        if settings.pfd.enabled {
            seconds += 30e3 * field_seconds(settings, size) * size.groups();
        }
        seconds +=
            f64::from(settings.has_territory()) * search_seconds(size) + receivers_seconds(size);
        let interferences = size.receivers * size.drops;
        let far_fields = lobes::cost(settings, size);
        let is_one_block = matches!(settings.study, Study::Cells | Study::Pattern);
        Cost {
            table_bytes: 40.0 * size.users * size.drops
                + (36.0 + size.name_bytes) * interferences
                + far_fields.table_bytes,
            // The table of the receivers is made whole, and then encoded.
            held_bytes: far_fields.held_bytes + (100.0 + 4.0 * size.name_bytes) * interferences,
            drop_bytes: far_fields.drop_bytes + if is_one_block { 110.0 * size.users } else { 0.0 },
            seconds: seconds * size.drops
                + paths_seconds(settings, size, size.users)
                + far_fields.seconds,
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Received> {
        RateInputs::read_with(inputs, part, true)?.receive(inputs, part)
    }

    fn write(output: &mut Output) -> Result<()> {
        let inputs = output.inputs();
        let (settings, dimensions) = (inputs.settings(), inputs.dimensions());
        let users = inputs.read::<UsersStep>(0)?;
        let rows = RateTables::rows(settings, &inputs.name_of(USERS), &users, dimensions)?;
        let (tables, surveys) = (RateTables::default(), Mutex::new(Vec::new()));
        let (protected, interference) = (inputs.receivers()?, Mutex::new(Vec::new()));
        let victims = protected.map(|protected| haps_limits::Victims(&protected.receivers));
        // Only a case that has limits and gives causes may ask for that table.
        let has_own_limits =
            matches!(inputs.table(LIMITS), Ok(Some(table)) if LoneLimits::is_own(&table, settings));
        output.table(RATES, &rows, |inputs, block| {
            let part = Part::of(block);
            let decided = RateInputs::read_with(inputs, &part, true)?;
            let (received, territory) = (decided.receive(inputs, &part)?, inputs.territory()?);
            let own_limits =
                has_own_limits.then(|| inputs.read::<LimitsStep>(block.drop)).transpose()?;
            decided.with(inputs, |believed, actual, design| {
                if let Some(territory) = territory.filter(|_| block.rows.start == 0) {
                    let survey = Survey::of(territory, believed, actual, design)?;
                    surveys.lock().unwrap_or_else(PoisonError::into_inner).push(survey);
                }
                if let Some(victims) = victims.filter(|_| block.rows.start == 0) {
                    let found_db = victims.interference_db(believed, actual, design);
                    interference
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .push((block.drop, found_db));
                }
                if settings.study.shares_power() {
                    advice::give(inputs, believed, design, &received.rates);
                }
                lone_limits::with(
                    inputs,
                    (believed, actual),
                    design,
                    own_limits.as_deref(),
                    |limits| tables.add(believed, actual, design, block, received, limits),
                )
            })
        })?;
        let mut further = tables.finish(settings);
        if settings.has_territory() {
            further.extend(Survey::tables(
                surveys.into_inner().unwrap_or_else(PoisonError::into_inner),
            ));
        }
        let interference = interference.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(victims) = victims {
            let limits_db =
                protected.and_then(|own| Some(own.limits_db.as_ref()?.repeat(interference.len())));
            let add = |batch: haps_tables::Batch, limits_db: Vec<f64>| {
                batch.numbers("limit_db", limits_db)
            };
            further.push((VICTIMS, limits_db.into_iter().fold(victims.batch(interference), add)));
        }
        further.into_iter().try_for_each(|(file, batch)| output.whole(file, batch))
    }
}
