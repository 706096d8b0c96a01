//! The gain stage: the channel as the beamformer takes it to be.

use std::sync::Arc;

use haps_gain::{Channel, Matrices, Reception, Targets};
use haps_scenario::settings::{SinrModel, Study};
use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result};
use haps_tables::{
    BEAMS, ELEMENTS, GAINS, Gains, PLATFORMS, PerDrop, Platforms, Pose, Ragged, Table, USERS,
};
use num_complex::Complex64;

use super::geometry::{AllPoints, BeamsStep, ElementsStep, UsersStep};
use super::parameters::{ATTITUDE, CHANNEL, FLIGHT, when};
use super::platforms::poses;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

const PHASE: &str = "phase_rad";

/// The paths to one drop's targets. The gains along them are computed where they are needed, which
/// is faster than reading them.
pub(crate) struct Paths {
    channel: Arc<Channel>,
    beams: AllPoints,
    drop: usize,
    are_users: bool,
    /// The caller's table, where it differs from the model.
    own: Option<Gains>,
    /// That table's phases, until they are adopted, and whether they are those of an estimate.
    phases: Option<(Ragged<f64>, bool)>,
}

impl Paths {
    /// The targets as a step with these settings sees them.
    pub fn targets<'a>(&'a self, settings: &'a Settings) -> Targets<'a> {
        Targets {
            settings,
            channel: &self.channel,
            drop: self.drop,
            points: &self.beams[self.drop],
            are_users: self.are_users,
            stored: self.own.as_ref(),
        }
    }
}

/// The channel in `drop`, made from `first`, the channel of drop 0. In a fleet or a flight, `pick` chooses
/// between the actual poses and those that the beams are made for.
pub(super) fn in_drop(
    inputs: &Inputs,
    first: Arc<Channel>,
    drop: usize,
    pick: fn(&Platforms) -> &[Pose],
) -> Result<Arc<Channel>> {
    let platforms = poses(inputs, drop)?;
    Ok(first.at_instant(drop, platforms.as_ref(), pick).map_or(first, Arc::new))
}

/// Why a channel of the caller's own cannot hold under these settings, if it cannot: the cause, and its key.
pub(crate) fn own_channel_obstacle(settings: &Settings) -> Option<(String, &'static str)> {
    let hardware = &settings.hardware;
    let is_turned = [hardware.roll_deg, hardware.pitch_deg, hardware.yaw_deg] != [0.0; 3];
    let moves = [
        (hardware.position_error_mm > 0.0, "hardware.position_error_mm"),
        (hardware.attitude_error_deg > 0.0, "hardware.attitude_error_deg"),
        (is_turned && !hardware.attitude_known, "hardware.attitude_known"),
        (settings.flight.lag_s > 0.0, "flight.lag_s"),
        (settings.csi.position_error_m > 0.0, "csi.position_error_m"),
    ];
    if settings.study != Study::MultiUser {
        Some((
            "only study = \"multi-user\" has a beam for each user, all on together".to_owned(),
            "study",
        ))
    } else if settings.sinr.model == SinrModel::ClosedForm {
        Some(("sinr.model = \"closed-form\" ignores a channel's phases".to_owned(), "sinr.model"))
    } else {
        let key = moves.into_iter().find(|moved| moved.0)?.1;
        Some((
            format!("{key} needs the channel of a second geometry, which only the model can give"),
            key,
        ))
    }
}

/// Whether the `written` phases toward each of `targets` are its own.
fn has_phases_of(targets: &Targets, written: &Ragged<f64>) -> bool {
    written.iter().enumerate().all(|(beam, written)| {
        let model = targets.arguments_rad(beam);
        written.iter().zip(model).all(|(a, b)| (a - b).cos() >= 1.0 - 1e-9)
    })
}

/// The channel that a table's `gains` and `phases` make toward the `targets` of one platform, in the units
/// of an element's gain.
fn channel_of(targets: &Targets, gains: &Gains, phases: &Ragged<f64>) -> Matrices {
    let (targets, mut matrices) =
        (Targets { stored: Some(gains), ..*targets }, Matrices::default());
    for (beam, (gains, phases)) in gains.gain.iter().zip(phases.iter()).enumerate() {
        let shares = Reception::new(
            targets.settings.sinr.model,
            1.0,
            &targets.link(beam, &targets.ray(beam)),
        );
        let wave = |(gain, &phase): (&f64, &f64)| {
            Complex64::from_polar((shares.coherent * gain).sqrt(), phase)
        };
        matrices.mean.extend(gains.iter().zip(phases).map(wave));
        matrices.scattered.extend(gains.iter().map(|gain| shares.incoherent * gain));
    }
    matrices
}

impl Paths {
    /// Makes the phases of the caller's table, which has these `gains`, those of the channel, unless they are
    /// the model's. Returns whether it did.
    fn adopt_phases(&mut self, inputs: &Inputs, own: &Own, gains: &Gains) -> Result<bool> {
        let Some((phases, is_estimate)) = self.phases.take() else { return Ok(false) };
        let (targets, modelled) = (self.targets(own.settings), self.channel.as_modelled());
        if has_phases_of(&targets, &phases)
            || has_phases_of(&Targets { channel: &modelled, ..targets }, &phases)
        {
            return Ok(false);
        }
        let estimate = is_estimate
            .then(|| "with `magnitude` it is an estimate, which csi.error makes".to_owned());
        if let Some(reason) = estimate.or_else(|| Some(own_channel_obstacle(own.settings)?.0)) {
            inputs.warn(format!(
                "{}: no stage reads the column `{PHASE}`, since {reason}; phases follow from the positions of the elements and the beams",
                own.name
            ));
            return Ok(false);
        }
        if modelled.is_fleet() {
            return Err(Error::input(format!(
                "{} has phases of its own, and holds only one platform's path for each beam",
                own.name
            ))
            .help("give a fleet its channel in Python, with haps.run(channel=…)"));
        }
        let given = Arc::new(channel_of(&targets, gains, &phases));
        self.channel = Arc::new(Channel::clone(&self.channel).with_own(given));
        Ok(true)
    }
}

/// What the terrain adds to the paths of so many `points`, over all drops.
pub(super) fn paths_seconds(settings: &Settings, size: &Size, points: f64) -> f64 {
    let paths = points * if settings.study == Study::Coverage { 1.0 } else { size.platforms };
    size.path_seconds * paths * size.drops
}

pub(crate) struct GainStep;

impl Step for GainStep {
    type Data = Paths;

    const STAGE: Stage = Stage::Gain;
    const ARITHMETIC: &Arithmetic = &arithmetic::GAIN;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS).only(Settings::draws_paths_off_targets),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
    ];
    const WRITES: &[Layout] = &[Layout::new(
        GAINS,
        &[
            "drop",
            "beam",
            "los_probability",
            "path_gain_db",
            "gain (one per element)",
            "rician_k (under `tr38811`)",
            "phase_rad (the argument of b, or of its estimate or draw, with `gains.phases` or your own channel)",
            "magnitude (the size of that estimate or draw)",
        ],
    )];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let hardware = &settings.hardware;
        let known_to_fail = hardware.failures_known && hardware.failed_fraction > 0.0;
        let groups = [
            &["study", "gains", "csi.error", "hardware.attitude_known"],
            CHANNEL,
            FLIGHT,
            when(hardware.attitude_known, ATTITUDE),
            when(hardware.failures_known, &["hardware.failures_known", "hardware.failed_fraction"]),
            when(settings.sinr.model == SinrModel::Instantaneous, &["sinr.model", "seed"]),
            when(known_to_fail || settings.draws_paths() || settings.csi.error > 0.0, &["seed"]),
        ];
        groups.concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let entry_bytes = if settings.gains.phases { 16.0 } else { 8.0 };
        // On a map, the rate stage counts the paths.
        let passes =
            f64::from(settings.study.shares_power()) * if size.keeps_all { 4.0 } else { 1.0 };
        Cost {
            table_bytes: entry_bytes * size.beams * size.elements * size.drops,
            seconds: passes * paths_seconds(settings, size, size.beams),
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Paths> {
        let settings = inputs.settings();
        let first = inputs.once(|| {
            let (array, relief) = (inputs.read::<ElementsStep>(0)?, inputs.relief());
            let channel =
                Channel::believed_over(settings, array.elements.clone(), inputs.pattern(), relief)?
                    .wired(array.wiring.as_deref());
            let Some(users) = inputs.read_if_any::<UsersStep>(0)? else { return Ok(channel) };
            inputs.dimensions().check_user_for_each_beam(&users)?;
            Ok(channel.aimed_off(
                AllPoints::clone(&*inputs.read::<BeamsStep>(0)?),
                AllPoints::clone(&users),
            ))
        })?;
        let mut paths = Paths {
            channel: in_drop(inputs, first, part.drop, |platforms| &platforms.aimed)?,
            beams: AllPoints::clone(&*inputs.read::<BeamsStep>(0)?),
            drop: part.drop,
            are_users: settings.study.aims_at_users(),
            own: None,
            phases: None,
        };
        paths.channel.check_clearance()?;
        if settings.study.shares_power() {
            paths.channel = Arc::new(paths.targets(settings).linked());
        }
        if inputs.callback_settings().is_some() {
            let given = inputs.own_channel(&paths.targets(settings))?;
            paths.channel = Arc::new(Channel::clone(&paths.channel).with_own(given));
        }
        Ok(paths)
    }

    fn write(output: &mut Output) -> Result<()> {
        let rows = haps_gain::rows(output.inputs().dimensions());
        output.table(GAINS, &rows, |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.targets(inputs.settings()).batch(block))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Paths>>> {
        let mut tables = Gains::of(table.clone(), inputs.dimensions())?;
        let (first, mut all, is_estimate) =
            (tables.drops().start, Vec::new(), table.has("magnitude"));
        let mut phases = Gains::phases_of(table, inputs.dimensions())?.into_iter();
        for (drop, gains) in tables.each_mut() {
            let (paths, phases) = (
                Self::compute(inputs, &Part::whole(drop))?,
                phases.next().map(|of_drop| (of_drop, is_estimate)),
            );
            all.push(Paths { own: Some(std::mem::take(gains)), phases, ..paths });
        }
        Ok(Some(PerDrop::new(first, all)))
    }

    fn is_recomputed(_: &Settings) -> bool {
        true
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Paths>) -> Result<()> {
        for (_, paths) in data.each_mut() {
            let Some(gains) = paths.own.take() else { continue };
            let has_phases = paths.adopt_phases(inputs, own, &gains)?;
            let targets = paths.targets(inputs.settings());
            let model = targets.table(0..targets.points.len());
            let same_probabilities = gains.has_probabilities_of(&model);
            let reads_them = [SinrModel::Ricean, SinrModel::Instantaneous]
                .contains(&own.settings.sinr.model)
                && gains.rician_k.is_none();
            if !same_probabilities && !reads_them {
                inputs.warn(format!(
                    "{}: the column `los_probability` is not the model's, and only sinr.model = \"ricean\" with no `rician_k` reads it",
                    own.name
                ));
            }
            if has_phases
                || !(same_probabilities && gains.has_paths_of(&model) && gains.has_gains_of(&model))
            {
                paths.own = Some(gains);
            }
        }
        Ok(())
    }
}
