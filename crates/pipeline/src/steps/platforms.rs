//! The part of the geometry stage that only a fleet or a flight has: the platforms' poses.

use haps_scenario::settings::Study;
use haps_scenario::{Settings, Stage};
use haps_source::{Error, Result};
use haps_tables::{PLATFORMS, PerDrop, Platforms, Table};

use super::parameters::site;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// Platforms that are nearer stand in one place: a solar aircraft spans most of this.
const APART_M: f64 = 100.0;

/// The platforms of a drop, if the case has a fleet or a flight.
pub(super) fn poses(inputs: &Inputs, drop: usize) -> Result<Option<Platforms>> {
    let Some(all) = inputs.read_if_any::<PlatformsStep>(0)? else { return Ok(None) };
    Platforms::in_drop(&all, drop, &inputs.name_of(PLATFORMS)).cloned().map(Some)
}

/// Refuses a platform that comes down into the rain.
pub(crate) fn check_altitude(settings: &Settings, lowest_m: f64) -> Result<()> {
    let rain = &settings.atmosphere;
    if rain.rain_mm_h.is_some() && lowest_m < 1e3 * rain.rain_height_km {
        return Err(Error::input(format!(
            "ITU-R P.618 needs a platform above the rain, and one is at {lowest_m:.0} m"
        ))
        .help("keep the higher part of the track, or lower atmosphere.rain_height_km"));
    }
    Ok(())
}

/// Refuses poses that cannot be, or that a case with these settings cannot use.
pub(crate) fn check_poses(settings: &Settings, platforms: &Platforms) -> Result<()> {
    platforms.actual.iter().try_for_each(|pose| check_altitude(settings, pose.altitude_m))?;
    if let Some([a, b]) = platforms.too_near(APART_M) {
        let [x_km, y_km] = platforms.actual[a].at_m.map(|metres| metres / 1e3);
        return Err(Error::input(format!(
            "platforms {a} and {b} are in one place, at ({x_km:.2}, {y_km:.2}) km"
        ))
        .help(format!("remove one, or move them at least {APART_M} m apart")));
    }
    let (cause, cure) = match settings.study {
        _ if platforms.actual.len() == 1 => return Ok(()),
        Study::Footprint | Study::Pattern => (
            "this study shows the beams of one array, and there is a fleet",
            "use study = \"cells\", or keep one platform",
        ),

        Study::MultiUser | Study::Coverage | Study::Cells => return Ok(()),
    };
    Err(Error::input(cause).help(cure))
}

pub(crate) struct PlatformsStep;

impl Step for PlatformsStep {
    type Data = PerDrop<Platforms>;

    const STAGE: Stage = Stage::Geometry;
    const ARITHMETIC: &Arithmetic = &arithmetic::GEOMETRY;
    const READS: &[Read] = &[];
    const WRITES: &[Layout] = &[Layout::new(
        PLATFORMS,
        &[
            "drop",
            "platform",
            "time_s",
            "x_m",
            "y_m",
            "altitude_m",
            "roll_deg",
            "pitch_deg",
            "yaw_deg",
            "aimed_x_m",
            "aimed_y_m",
            "aimed_altitude_m",
            "aimed_roll_deg",
            "aimed_pitch_deg",
            "aimed_yaw_deg (these six with a lag)",
        ],
    )
    .only(Settings::has_poses)];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let own = [
            "flight",
            "platform.positions_km",
            "platform.count",
            "platform.altitude_km",
            "users.drops",
            "users.spread_km",
        ];
        [&site(settings)[..], &own].concat()
    }

    fn cost(_: &Settings, size: &Size) -> Cost {
        let bytes = 120.0 * size.platforms * size.drops;
        Cost { table_bytes: bytes, held_bytes: bytes + 100.0 * size.drops, ..Cost::default() }
    }

    fn compute(inputs: &Inputs, _: &Part) -> Result<PerDrop<Platforms>> {
        inputs.site()?.platforms()
    }

    fn write(output: &mut Output) -> Result<()> {
        let all = Self::compute(&output.inputs(), &Part::whole(0))?;
        let lags = output.inputs().settings().flight.lag_s > 0.0;
        let rows = Platforms::rows(&all);
        output.table(PLATFORMS, &rows, |_, block| Ok(all[block.drop].batch(block, lags)))
    }

    fn load(_: &Inputs, table: Table) -> Result<Option<PerDrop<Self::Data>>> {
        Ok(Some(PerDrop::new(0, vec![Platforms::of(table)?])))
    }

    fn adopt(_: &Inputs, own: &Own, data: &mut PerDrop<Self::Data>) -> Result<()> {
        data[0].items().iter().try_for_each(|platforms| check_poses(own.settings, platforms))
    }
}
