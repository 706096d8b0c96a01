//! The precoding stage: how the analog beams are mixed.

use haps_scenario::settings::PrecodingMethod;
use haps_scenario::{PrecoderGoal, Settings, Stage};
use haps_source::{Error, Result};
use haps_tables::{
    BEAMS, CHAINS, ELEMENTS, GAINS, PLATFORMS, PRECODER, PerDrop, SCHEDULE, SELECTION, Steered,
    Table, USERS,
};
use num_complex::Complex64;

use super::chains::{layout, layouts};
use super::limits::{protection_seconds, with_power_model};
use super::parameters::{RECEPTION, analog, budget, planning, when};
use super::schedule::assignment;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// The time that one drop's precoder takes.
pub(super) fn seconds(settings: &Settings, size: &Size) -> f64 {
    let rounds = match settings.precoding.method {
        PrecodingMethod::None => return 0.0,
        PrecodingMethod::Rzf => 1.5,
        PrecodingMethod::MaxMin => 6.0,
    };
    let (chains, joint) =
        (size.by_chains(settings), settings.is_coordinated() && size.platforms > 1.0);
    let (rounds, heard) = if joint { (3.0 * rounds, size.platforms) } else { (rounds, 1.0) };
    rounds
        * 1.5e-10
        * size.beams
        * (heard * size.together * size.used + 4.0 * chains.together.powi(2))
}

pub(crate) struct PrecodingStep;

impl Step for PrecodingStep {
    type Data = Steered;

    const STAGE: Stage = Stage::Precoding;
    const ARITHMETIC: &Arithmetic = &arithmetic::PRECODING;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(USERS)
            .only(|settings| settings.demand_is_in_file() && settings.precoder_follows_powers()),
        Read::of(PLATFORMS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
        Read::of(SELECTION),
        Read::of(CHAINS),
    ];
    const WRITES: &[Layout] = &[Layout::new(
        PRECODER,
        &[
            "drop",
            "beam",
            "real",
            "imag (D_ij over all beams i, or over the chains of its platform and slot)",
            "sinr_unlimited",
            "sinr_backed_off",
            "plain_real",
            "plain_imag",
            "power_unlimited_w",
            "time_share_unlimited",
            "power_backed_off_w",
            "time_share_backed_off (under limits, these last eight describe the precoder that would ignore the limits)",
        ],
    )];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_powers = match settings.precoder_follows_powers() {
            true => planning(settings),
            // In the uplink, power.method decides whether the combiner follows the powers.
            false => when(settings.is_uplink(), &["power.method"]).to_vec(),
        };
        [&["precoding"][..], &analog(settings), RECEPTION, budget(settings), &of_powers].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        let following = match settings.precoder_goal() {
            PrecoderGoal::Budget => 0.0,
            PrecoderGoal::Combiner => 3.0 * seconds(settings, size),
            // It plans with the plain precoder and with its own, and finds the fields at its guards.
            PrecoderGoal::Limits => {
                16.0 * seconds(settings, size) + 3.0 * protection_seconds(settings, size)
            }
        };
        let guards = f64::from(settings.victims.enforce && settings.precoder_follows_powers())
            * size.receivers;
        let heard = if settings.is_coordinated() { size.platforms.powi(2) / 2.0 } else { 1.0 };
        let of_chains =
            f64::from(settings.is_wired()) * 32.0 * size.beams * size.by_chains(settings).beams;
        let row = settings.wired_chains().map_or(size.beams, |chains| chains as f64);
        Cost {
            table_bytes: 16.0 * size.beams * row * size.drops,
            drop_bytes: heard * size.together * (120.0 * size.elements + 16.0 * guards) + of_chains,
            seconds: (seconds(settings, size) + following) * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Steered> {
        with_power_model(inputs, part.drop, |power_model| {
            haps_precoding::design(power_model, &|text| inputs.warn(text))
        })
    }

    fn write(output: &mut Output) -> Result<()> {
        let dimensions = output.inputs().dimensions();
        let rows = dimensions.rows(2 * dimensions.most_beams());
        output.table(PRECODER, &rows, |inputs, block| {
            let steered = Self::compute(inputs, &Part::of(block))?;
            Ok(match layout(inputs, block.drop)? {
                Some(layout) => steered.narrowed(&layout).batch(block),
                None => steered.batch(block),
            })
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Steered>>> {
        Steered::of_chains(table, inputs.dimensions(), layouts(inputs)?.as_ref()).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Steered>) -> Result<()> {
        // A row over a beam's own chains cannot reach another platform's or slot's.
        if own.settings.is_wired() {
            return Ok(());
        }
        for (drop, Steered { precoder, .. }) in data.each_mut() {
            let crosses = |group: &[usize]| {
                let mixes = |(row, own): (&[Complex64], &usize)| {
                    row.iter()
                        .zip(group)
                        .any(|(share, other)| share.norm_sqr() > 0.0 && other != own)
                };
                precoder.mix.iter().zip(group).any(mixes)
            };
            let assignment = assignment(inputs, drop)?;
            if crosses(assignment.platforms()) {
                return Err(Error::input(format!(
                    "{} mixes beams of different platforms",
                    own.name
                ))
                .help("make those entries 0: each platform precodes its own beams"));
            }
            if crosses(&assignment.schedule().slot) {
                inputs.warn(format!(
                    "{} mixes beams of different slots, which takes more chains than schedule.rf_chains",
                    own.name
                ));
            }
        }
        Ok(())
    }
}
