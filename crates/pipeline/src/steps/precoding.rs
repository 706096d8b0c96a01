//! The precoding stage: how the analog beams are mixed.

use haps_scenario::settings::PrecodingMethod;
use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{
    BEAMS, ELEMENTS, GAINS, PRECODER, PerDrop, Precoder, SCHEDULE, SELECTION, Table,
};

use super::gain::GainStep;
use super::parameters::{PHASES, RECEPTION, budget};
use super::schedule::slots;
use super::selection::analog_weights;
use crate::output::Output;
use crate::resources::{Cost, Size};
use crate::session::Inputs;
use crate::step::{Layout, Own, Part, Read, Step};

/// The time that one drop's precoder takes.
pub(super) fn seconds(settings: &Settings, size: &Size) -> f64 {
    let rounds = match settings.precoding.method {
        PrecodingMethod::None => return 0.0,
        PrecodingMethod::Rzf => 1.5,
        PrecodingMethod::MaxMin => 6.0,
    };
    rounds * 1.5e-10 * size.beams * size.together * (size.used + 4.0 * size.together)
}

pub(crate) struct PrecodingStep;

impl Step for PrecodingStep {
    type Data = Precoder;

    const STAGE: Stage = Stage::Precoding;
    const REVISION: u32 = haps_precoding::REVISION;
    const READS: &[Read] = &[
        Read::of(ELEMENTS),
        Read::of(BEAMS),
        Read::of(GAINS),
        Read::of(SCHEDULE),
        Read::of(SELECTION),
    ];
    const WRITES: &[Layout] =
        &[Layout::new(PRECODER, &["drop", "beam", "real", "imag (D_ij over all beams i)"])];

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        [&["precoding"], PHASES, RECEPTION, budget(settings)].concat()
    }

    fn cost(settings: &Settings, size: &Size) -> Cost {
        Cost {
            table_bytes: 16.0 * size.beams * size.beams * size.drops,
            drop_bytes: 120.0 * size.together * size.elements,
            seconds: seconds(settings, size) * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, part: &Part) -> Result<Precoder> {
        let paths = inputs.read::<GainStep>(part.drop)?;
        let (targets, schedule) = (paths.targets(inputs.settings()), slots(inputs, part.drop)?);
        haps_precoding::precode_weights(&targets, &analog_weights(inputs, &targets)?, &schedule)
    }

    fn write(output: &mut Output) -> Result<()> {
        let neighbours = output.inputs().neighbours();
        let rows = neighbours.rows(2 * neighbours.most_beams());
        output.table(PRECODER, &rows, |inputs, block| {
            Ok(Self::compute(inputs, &Part::of(block))?.batch(block))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<Precoder>>> {
        Precoder::of(table, inputs.neighbours()).map(Some)
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Precoder>) -> Result<()> {
        for (drop, precoder) in data.each_mut() {
            let slot = &slots(inputs, drop)?.slot;
            let crosses = |beam: usize| {
                let mut shares = precoder.mix[beam].iter().zip(slot);
                shares.any(|(share, &other)| share.norm_sqr() > 0.0 && other != slot[beam])
            };
            if (0..slot.len()).any(crosses) {
                inputs.warn(format!(
                    "{} mixes beams of different slots, which takes more chains than schedule.rf_chains",
                    own.name
                ));
            }
        }
        Ok(())
    }
}
