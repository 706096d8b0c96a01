//! The geometry stage. It is several steps, so that cases can share any one of its tables. Each
//! gives all its drops at once, as the data of drop 0.

use std::ops::Range;
use std::sync::Arc;

use haps_scenario::settings::{BeamLayout, Wiring};
use haps_scenario::{Settings, Stage};
use haps_source::{Error, Place, Result};
use haps_tables::{
    Assignment, BEAMS, Bounds, ELEMENTS, Elements, Keyed, PLATFORMS, PerDrop, Points, Table, USERS,
    wiring_of,
};

use super::parameters::{FLEET, FLIGHT, site, when};
use super::platforms::poses;
use crate::declare::arithmetic::{self, Arithmetic};
use crate::declare::{Cost, Inputs, Layout, Output, Own, Part, Read, Size, Step};

/// Users or beam targets, in every drop.
pub(crate) type AllPoints = Arc<PerDrop<Points>>;

fn only<T>(data: T) -> Result<Option<PerDrop<T>>> {
    Ok(Some(PerDrop::new(0, vec![data])))
}

/// The elements, and the chain of each if the wiring is fixed.
pub(crate) struct Array {
    pub elements: Elements,
    pub wiring: Option<Vec<u32>>,
}

pub(crate) struct ElementsStep;

impl Step for ElementsStep {
    type Data = Array;

    const STAGE: Stage = Stage::Geometry;
    const ARITHMETIC: &Arithmetic = &arithmetic::GEOMETRY;
    const READS: &[Read] = &[];
    const WRITES: &[Layout] = &[Layout::new(
        ELEMENTS,
        &[
            "element",
            "x_m",
            "y_m",
            "z_m",
            "boresight_x",
            "boresight_y",
            "boresight_z",
            "chain (under `subarrays`)",
        ],
    )];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_wiring = when(settings.array.wiring == Wiring::Subarrays, &["schedule.rf_chains"]);
        [
            &["array"],
            when(settings.array.is_spaced_in_wavelengths(), &["link.carrier_ghz"]),
            of_wiring,
        ]
        .concat()
    }

    fn cost(_: &Settings, size: &Size) -> Cost {
        let held_bytes = 200.0 * size.elements * (1.0 + size.threads);
        Cost { table_bytes: 56.0 * size.elements, held_bytes, ..Cost::default() }
    }

    fn compute(inputs: &Inputs, _: &Part) -> Result<Array> {
        let Settings { array, link, .. } = inputs.settings();
        let built = || (haps_geometry::build_array(array, link.wavelength_m()), None);
        let (elements, own) = inputs.layout().unwrap_or_else(built);
        Ok(Array { wiring: haps_geometry::subarrays(inputs.settings(), &elements, own)?, elements })
    }

    fn write(output: &mut Output) -> Result<()> {
        let Array { elements, wiring } = Self::compute(&output.inputs(), &Part::whole(0))?;
        output.whole(ELEMENTS, elements.wired_batch(wiring.as_deref()))
    }

    fn load(_: &Inputs, table: Table) -> Result<Option<PerDrop<Array>>> {
        only(Array { wiring: wiring_of(&table)?, elements: Elements::of(table)? })
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<Array>) -> Result<()> {
        for (_, Array { elements, wiring }) in data.each_mut() {
            if wiring.is_some() && own.settings.array.wiring != Wiring::Subarrays {
                let name = own.name;
                inputs.warn(format!("{name}: the column `chain` is not used; to use it, set array.wiring = \"subarrays\""));
            }
            *wiring = haps_geometry::subarrays(own.settings, elements, wiring.take())
                .map_err(|error| error.at(Place::named(own.name.to_owned())))?;
        }
        Ok(())
    }
}

const HEIGHT: &str = "z_m";

/// The heights above the sea of some `rows` of `users`, if there is terrain.
fn heights_m(inputs: &Inputs, users: &Points, rows: Range<usize>) -> Option<Vec<f64>> {
    let (relief, above_m) = (inputs.relief()?, inputs.settings().terminal.height_m);
    Some(rows.map(|user| relief.height_m(users.xy(user)) + above_m).collect())
}

pub(crate) struct UsersStep;

impl Step for UsersStep {
    type Data = AllPoints;

    const STAGE: Stage = Stage::Geometry;
    const ARITHMETIC: &Arithmetic = &arithmetic::GEOMETRY;
    const READS: &[Read] = &[];
    const WRITES: &[Layout] = &[Layout::new(
        USERS,
        &[
            "drop",
            "user",
            "x_m",
            "y_m",
            "name (where known)",
            "latitude_deg (on the map)",
            "longitude_deg (on the map)",
            "population (as a weight)",
            "demand_mbps (from a file)",
            "z_m (with terrain)",
        ],
    )];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let own = ["users.count", "users.drops", "users.spread_km", "terrain", "terminal.height_m"];
        [&site(settings)[..], &own, FLIGHT, when(settings.users_are_drawn(), &["seed"])].concat()
    }

    fn cost(_: &Settings, size: &Size) -> Cost {
        Cost {
            table_bytes: 16.0 * size.users * size.drops,
            held_bytes: (64.0 * size.users.max(size.beams) + 400.0) * size.drops,
            ..Cost::default()
        }
    }

    fn compute(inputs: &Inputs, _: &Part) -> Result<AllPoints> {
        inputs.site()?.all_users().map(Arc::new)
    }

    fn write(output: &mut Output) -> Result<()> {
        let users = Self::compute(&output.inputs(), &Part::whole(0))?;
        let rows = Points::rows(users.drops(), |drop| users[drop].len());
        output.table(USERS, &rows, |inputs, block| {
            let users = &users[block.drop];
            Ok(users
                .user_batch(block)
                .optional(HEIGHT, heights_m(inputs, users, block.rows.clone())))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<AllPoints>>> {
        let keyed = Keyed::of(table, "user")?;
        let users = Points::of(&keyed)?;
        for (users, written) in users.items().iter().zip(keyed.optional(HEIGHT, Bounds::ANY)?) {
            let Some(written) = written else { continue };
            let heights_m =
                heights_m(inputs, users, 0..users.len()).unwrap_or(vec![0.0; users.len()]);
            if written.iter().zip(heights_m).any(|(own, found)| (own - found).abs() > 0.01) {
                inputs.warn(format!("{}: no stage reads the column `{HEIGHT}`; a user's height comes from terrain.file and terminal.height_m", keyed.table.name()));
            }
        }
        only(Arc::new(users))
    }

    fn adopt(inputs: &Inputs, own: &Own, data: &mut PerDrop<AllPoints>) -> Result<()> {
        if data[0].items()[0].demand_mbps.is_some() && !own.settings.demand_is_in_file() {
            inputs.warn(format!(
                "{}: the column `demand_mbps` steers no power; it needs power.method = \"max-min-demand\" and no power.demand_mbps",
                own.name
            ));
        }
        Ok(())
    }
}

/// The users' own demands in a drop, if the method takes those.
pub(super) fn demands_mbps(inputs: &Inputs, drop: usize) -> Result<Option<Vec<f64>>> {
    let users =
        inputs.read_if_any::<UsersStep>(0)?.filter(|_| inputs.settings().demand_is_in_file());
    let Some(users) = users else { return Ok(None) };
    inputs.dimensions().check_user_for_each_beam(&users)?;
    Ok(users[drop].demand_mbps.clone())
}

pub(crate) struct BeamsStep;

impl Step for BeamsStep {
    type Data = AllPoints;

    const STAGE: Stage = Stage::Geometry;
    const ARITHMETIC: &Arithmetic = &arithmetic::GEOMETRY;
    const READS: &[Read] =
        &[Read::of(USERS).only(|settings| settings.study.aims_at_users()), Read::of(PLATFORMS)];
    const WRITES: &[Layout] = &[Layout::new(
        BEAMS,
        &[
            "drop",
            "beam",
            "x_m",
            "y_m",
            "platform (in a fleet or a flight, unless `schedule` has it)",
        ],
    )];
    const IS_RESULT: bool = true;

    fn parameters(settings: &Settings) -> Vec<&'static str> {
        let of_fleet = when(settings.chooses_platforms(), FLEET);
        if settings.study.aims_at_users() {
            let of_errors = when(settings.csi.position_error_m > 0.0, &["seed"]);
            return [&["study", "csi.position_error_m"], of_errors, of_fleet].concat();
        }
        [
            &site(settings)[..],
            &["users.drops"],
            of_fleet,
            when(settings.beams.layout == BeamLayout::People, &["users.spread_km"]),
        ]
        .concat()
    }

    fn cost(_: &Settings, size: &Size) -> Cost {
        Cost { table_bytes: 16.0 * size.beams * size.drops, ..Cost::default() }
    }

    fn compute(inputs: &Inputs, _: &Part) -> Result<AllPoints> {
        if inputs.settings().study.aims_at_users() {
            let users = AllPoints::clone(&*inputs.read::<UsersStep>(0)?);
            return Ok(
                haps_geometry::misplaced_targets(inputs.settings(), &users).map_or(users, Arc::new)
            );
        }
        let beams = inputs.site()?.all_beams()?;
        beams.map(Arc::new).ok_or_else(|| Error::system("a study with beams of its own has none"))
    }

    fn write(output: &mut Output) -> Result<()> {
        let beams = Self::compute(&output.inputs(), &Part::whole(0))?;
        let rows = Points::rows(beams.drops(), |drop| beams[drop].len());
        output.table(BEAMS, &rows, |inputs, block| {
            let poses =
                poses(inputs, block.drop)?.filter(|_| !inputs.settings().chooses_platforms());
            Ok(beams[block.drop].beam_batch_under(block, poses.as_ref()))
        })
    }

    fn load(inputs: &Inputs, table: Table) -> Result<Option<PerDrop<AllPoints>>> {
        if inputs.settings().csi.position_error_m > 0.0 && !table.is_original() {
            inputs.warn(format!(
                "{} gives the beams' targets, so csi.position_error_m does not move them",
                table.name()
            ));
        }
        let keyed = Keyed::of(table, "beam")?;
        let beams = Points::of(&keyed)?;
        for (drop, written) in beams.drops().zip(keyed.optional("platform", Bounds::ANY)?) {
            let Some(written) = written else { continue };
            let nearest =
                Assignment::nearest(&poses(inputs, drop)?.unwrap_or_default().aimed, &beams[drop]);
            if written.iter().zip(nearest.platforms()).any(|(&own, &nearest)| own != nearest as f64)
            {
                inputs.warn(format!("{}: no stage reads the column `platform`; a beam belongs to the platform nearest its target", keyed.table.name()));
            }
        }
        only(Arc::new(beams))
    }

    fn is_recomputed(settings: &Settings) -> bool {
        settings.study.aims_at_users()
    }
}
