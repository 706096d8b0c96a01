//! The planner, which `--dry-run` and the real run share: what each case needs, and what of that
//! the cache has.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::str::FromStr;

use haps_scenario::{Stage, show_value};
use haps_source::{Result, printable};
use haps_tables::{FORMAT_VERSION, Record};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::cache::{Address, Entry, key_of};
use crate::stages::revision;
use crate::{Cache, Job, Prepared, resources};

/// Share `index` of `count`, from 0.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match numbers {
            Some((index, count)) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N, with I from 0 to N − 1".into()),
        }
    }
}

impl Shard {
    /// This shard's drops of a case. Each case is cut into as many pieces as it can be, and the
    /// pieces are dealt out in turn; `dealt` counts those of the earlier cases.
    fn share(self, drops: usize, dealt: &mut usize) -> Option<Range<usize>> {
        let pieces = drops.min(self.count);
        let piece = if self.index >= *dealt {
            self.index - *dealt
        } else {
            self.count - (*dealt - self.index)
        };
        *dealt = (*dealt + pieces) % self.count;
        (piece < pieces).then(|| piece * drops / pieces..(piece + 1) * drops / pieces)
    }
}

/// One cache entry that the run needs. Cases with the same key share it.
pub(crate) struct Task {
    pub stage: Stage,
    /// The first case that needs it.
    pub case: usize,
    pub address: Address,
    /// Set once the entry is there.
    pub entry: Option<Entry>,
    /// Until then, what shards have left of it, and the gaps.
    pub pieces: Vec<(Range<usize>, Option<Entry>)>,
    /// Why it must be computed, if any of it must.
    reason: Option<String>,
}

/// What a run does about one stage of one case.
#[derive(Clone, Copy, Debug)]
pub struct StepReport<'a> {
    pub case: &'a str,
    pub stage: Stage,
    /// Why it runs; `None` if it is cached, or shared with an earlier case.
    pub reason: Option<&'a str>,
}

/// A job set against a cache.
pub struct Plan<'a> {
    pub(crate) job: &'a Job,
    pub(crate) cache: &'a Cache,
    pub(crate) tasks: Vec<Task>,
    /// For each case, the task of each stage whose tables it needs.
    pub(crate) needs: Vec<Vec<(Stage, usize)>>,
}

fn address(prepared: &Prepared, stage: Stage, drops: Range<usize>) -> Address {
    let revisions: Vec<u32> =
        prepared.case.stages().filter(|&earlier| earlier <= stage).map(revision).collect();
    let key =
        key_of(&json!([FORMAT_VERSION, stage.name(), revisions, prepared.settings_for(stage)]));
    Address { stage: stage.name(), key, drops }
}

/// Whether a case that keeps only results has a table of this stage.
fn is_result(stage: Stage) -> bool {
    matches!(stage, Stage::Geometry | Stage::Rate | Stage::Aggregate)
}

impl Job {
    /// Looks at the cache, and writes nothing. A shard plans only its own drops, and no aggregate.
    pub fn plan<'a>(&'a self, cache: &'a Cache, shard: Option<Shard>) -> Result<Plan<'a>> {
        let (mut tasks, mut needs, mut known, mut dealt) =
            (Vec::new(), Vec::new(), HashMap::new(), 0);
        for (case, prepared) in self.cases.iter().enumerate() {
            let all = 0..prepared.case.settings.users.drops;
            let own = shard.map_or(Some(all.clone()), |shard| shard.share(all.end, &mut dealt));
            let wanted = |&stage: &Stage| {
                (prepared.keeps_all || is_result(stage))
                    && !(shard.is_some() && stage == Stage::Aggregate)
            };
            let task = |stage| {
                // Every shard makes the whole geometry: it is cheap, and holds the elements.
                let drops = own
                    .clone()
                    .map(|own| if stage == Stage::Geometry { all.clone() } else { own })?;
                let index = *known.entry(address(prepared, stage, drops)).or_insert_with_key(
                    |address: &Address| {
                        tasks.push(Task {
                            stage,
                            case,
                            address: address.clone(),
                            entry: None,
                            pieces: Vec::new(),
                            reason: None,
                        });
                        tasks.len() - 1
                    },
                );
                Some((stage, index))
            };
            needs.push(prepared.case.stages().filter(wanted).filter_map(task).collect());
        }
        tasks.par_iter_mut().for_each(|task| {
            let whole = Address {
                drops: 0..self.cases[task.case].case.settings.users.drops,
                ..task.address.clone()
            };
            task.entry = cache.find(&whole);
            if task.entry.is_none() {
                task.pieces = cache.pieces(&task.address);
            }
            if let [(_, entry @ Some(_))] = &mut task.pieces[..] {
                task.entry = entry.take();
            }
        });
        let mut plan = Plan { job: self, cache, tasks, needs };
        plan.explain();
        let bytes = |task: &Task| {
            let prepared = &self.cases[task.case];
            let share = task.address.drops.len() as f64 / prepared.case.settings.users.drops as f64;
            share
                * resources::table_bytes(task.stage, &prepared.case.settings, prepared.site.sizes())
        };
        resources::check_disk(
            plan.tasks.iter().filter(|task| task.entry.is_none()).map(bytes).sum(),
            &cache.root,
        )?;
        Ok(plan)
    }
}

/// `platform.power_dbm 50 → 47`, for each key that differs.
pub(crate) fn changes(old: &Record, new: &Record) -> Vec<String> {
    let show = |value: Option<&Value>| {
        value.map_or("unset".to_owned(), |value| printable(&show_value(value), 24))
    };
    let keys: BTreeSet<&String> =
        old.keys().chain(new.keys()).filter(|key| old.get(*key) != new.get(*key)).collect();
    keys.into_iter()
        .map(|key| format!("{key} {} → {}", show(old.get(key)), show(new.get(key))))
        .collect()
}

impl Plan<'_> {
    /// Gives each task that must run its reason: the least change from any recent entry.
    fn explain(&mut self) {
        let mut recent = HashMap::new();
        let missing = |task: &&mut Task| {
            task.entry.is_none() && task.pieces.iter().any(|piece| piece.1.is_none())
        };
        for task in self.tasks.iter_mut().filter(missing) {
            let earlier = recent
                .entry(task.stage)
                .or_insert_with(|| self.cache.recent_settings(task.address.stage));
            let settings = self.job.cases[task.case].settings_for(task.stage);
            let distance = |old: &&Record| {
                settings.iter().filter(|(key, value)| old.get(*key) != Some(value)).count()
                    + old.len().saturating_sub(settings.len())
            };
            let nearest = earlier.iter().min_by_key(distance).map(|old| changes(old, &settings));
            task.reason = Some(match nearest {
                _ if self.cache.occupies(&task.address) => "its cache entry is damaged".to_owned(),
                _ if task.pieces.len() > 1 => "some of its drops are not in the cache".to_owned(),
                Some(changes) if (1..=4).contains(&changes.len()) => changes.join(", "),
                _ => "not in the cache".to_owned(),
            });
        }
    }

    /// Every stage of every case. Fused stages run when their case's rates do.
    pub fn steps(&self) -> impl Iterator<Item = StepReport<'_>> {
        self.job.cases.iter().zip(&self.needs).enumerate().flat_map(
            move |(index, (prepared, needs))| {
                prepared.case.stages().filter_map(move |stage| {
                    let task = &self.tasks[needs.iter().find(|need| need.0 >= stage)?.1];
                    Some(StepReport {
                        case: &prepared.case.name,
                        stage,
                        reason: task.reason.as_deref().filter(|_| task.case == index),
                    })
                })
            },
        )
    }
}
