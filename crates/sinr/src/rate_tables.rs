//! The rate stage's tables, put together from its blocks. The engine and the entry points from files
//! both make them here.

use std::sync::{Mutex, MutexGuard, PoisonError};

use haps_gain::Targets;
use haps_scenario::Settings;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{
    ACTIVE_USERS, BINDING, Batch, BeamPattern, Block, Dimensions, FLUX, LOADS, LOBES, Lobe,
    PATTERN, PerDrop, Points, Rates, Rows, WORST_BEAM, WorstBeam,
};
use haps_tables::{PAYLOAD, PayloadUse};

use crate::binding::Binding;
use crate::causes::{LoneLimits, with_causes};
use crate::payload::payload_use;
use crate::{Design, FarFields, Received, active_users, check_users, far_fields, rate_rows};

/// What the blocks, in any order, give the tables beside `rates.parquet`.
#[derive(Default)]
pub struct RateTables(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    worst: Received,
    far_fields: FarFields,
    bindings: Vec<Binding>,
    payloads: Vec<PayloadUse>,
}

impl RateTables {
    /// Checks the `users` of the table called `name`, and cuts them into blocks.
    pub fn rows(
        settings: &Settings,
        name: &str,
        users: &PerDrop<Points>,
        dimensions: &Dimensions,
    ) -> Result<Rows> {
        let counts = users.map(Points::len);
        check_users(settings.study, name, &counts, dimensions)
            .map_err(|error| error.of_kind(ErrorKind::Table))?;
        let lacks_people = users.items().iter().any(|of| of.population.is_none());
        if settings.active_share().is_some() && lacks_people {
            return Err(Error::input(format!(
                "users.active_fraction needs people, and {name} has no `population`"
            ))
            .help("add the column, or remove the key")
            .of_kind(ErrorKind::Table));
        }
        Ok(rate_rows(settings, dimensions.drops.clone(), &counts))
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds what a `block` of users has `received`, and returns its rows of `rates.parquet`.
    pub fn add(
        &self,
        believed: &Targets,
        actual: &Targets,
        design: Design,
        block: &Block,
        received: Received,
        limits: LoneLimits,
    ) -> Result<Batch> {
        if actual.settings.lobes.enabled && block.rows.start == 0 {
            let FarFields { lobes, patterns, worst } = far_fields(believed, actual, design)?;
            let all = &mut self.gathered().far_fields;
            all.lobes.extend(lobes);
            all.patterns.extend(patterns);
            all.worst = WorstBeam::among(all.worst.take().into_iter().chain(worst));
        }
        if actual.settings.study.shares_power() {
            let rows = payload_use(believed, design);
            self.gathered().payloads.extend(rows);
        }
        let binding = Binding::of(believed, actual, design, &received.rates);
        self.gathered().bindings.extend(binding);
        self.gathered().worst.absorb(&received);
        let Received { rates, uplink_rate_bps, .. } = received;
        if actual.settings.service.uplink_mbps.is_some() && uplink_rate_bps.is_none() {
            return Err(Error::input("this function cannot run the uplink of service.uplink_mbps")
                .help("use haps_pipeline::run, or run_alone"));
        }
        if !actual.settings.gives_causes() {
            return Ok(rate_batch(believed, actual, block, rates));
        }
        let batch = rate_batch(believed, actual, block, rates.clone())
            .optional("uplink_rate_bps", uplink_rate_bps.clone());
        with_causes(batch, believed, actual, design, &rates, uplink_rate_bps.as_deref(), limits)
    }

    /// The tables beside `rates.parquet`, by file name.
    pub fn finish(self, settings: &Settings) -> Vec<(&'static str, Batch)> {
        let Gathered { worst, mut far_fields, mut bindings, mut payloads } =
            std::mem::take(&mut *self.gathered());
        let mut tables = Vec::new();
        if settings.study.shares_power() {
            tables.push((LOADS, worst.loads.batch()));
            payloads.sort_by_key(|row| (row.drop, row.platform));
            tables.push((PAYLOAD, PayloadUse::batch(&payloads)));
        }
        if settings.pfd.enabled {
            tables.push((FLUX, worst.flux.batch()));
        }
        if settings.lobes.enabled {
            far_fields.lobes.sort_by_key(|lobe| (lobe.drop, lobe.beam));
            tables.push((LOBES, Lobe::batch(&far_fields.lobes)));
            tables.push((PATTERN, BeamPattern::batch(&far_fields.patterns)));
            tables.push((WORST_BEAM, WorstBeam::batch(far_fields.worst)));
        }
        if !bindings.is_empty() {
            bindings.sort_by_key(|binding| binding.drop);
            tables.push((BINDING, Binding::batch(&bindings)));
        }
        tables
    }
}

/// The rows of `rates.parquet` for a `block` of the users of `actual`, whose beams aim at the targets `believed`.
fn rate_batch(believed: &Targets, actual: &Targets, block: &Block, rates: Rates) -> Batch {
    let (users, platform_of) = (actual.points, |&beam: &usize| believed.platform(beam));
    let to_terrain =
        |(user, beam)| actual.channel.terrain_loss_db(platform_of(beam), users.xy(user));
    let terrain_db: Option<Vec<f64>> =
        block.rows.clone().zip(&rates.beam).map(to_terrain).collect();
    let platforms: Option<Vec<usize>> =
        believed.channel.is_posed().then(|| rates.beam.iter().map(platform_of).collect());
    let active = active_users(believed.settings, users);
    let batch = rates
        .batch(block, users)
        .optional(ACTIVE_USERS, active.as_ref().map(|all| &all[block.rows.clone()]))
        .optional("terrain_loss_db", terrain_db);
    match platforms {
        Some(platforms) => batch.indices("platform", platforms.into_iter()),
        None => batch,
    }
}
