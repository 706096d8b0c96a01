//! The analog beams' fields at the users, kept for work that tries several precoders.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use haps_gain::Targets;
use haps_solvers::{AnalogFields, Lists};

use crate::channels::user_channels;

/// The users whose channels are found at once, which then stay in the processor's cache.
pub(crate) const USERS: usize = 48;

/// Some analog beams, as [`lay_out`](crate::channels::lay_out) gives them.
pub(crate) struct AnalogBeams {
    /// The beams' numbers in the drop.
    pub numbers: Vec<usize>,
    /// The elements that any of the beams uses.
    pub used: Vec<u32>,
    /// Each beam's weights, by the elements' places in `used`.
    pub by_beam: Lists,
}

/// Keeps the fields of one set of analog beams on one channel. The default keeps nothing.
#[derive(Default)]
pub struct FieldCache(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    /// By the numbers of the analog beams and of the users.
    fields: HashMap<[Vec<usize>; 2], Arc<AnalogFields>>,
    free_bytes: usize,
}

impl FieldCache {
    /// A cache that keeps up to so many `bytes`, and computes any further fields again.
    pub fn of_bytes(bytes: usize) -> Self {
        Self(Mutex::new(Kept { free_bytes: bytes, ..Kept::default() }))
    }

    /// The fields of `beams` at `users`, whom `targets` sees from the platform of those beams.
    pub(crate) fn fields(
        &self,
        targets: &Targets,
        beams: &AnalogBeams,
        users: &[usize],
    ) -> Arc<AnalogFields> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = [beams.numbers.clone(), users.to_vec()];
        if let Some(known) = kept().fields.get(&key) {
            return Arc::clone(known);
        }
        let found =
            Arc::new(AnalogFields::new(user_channels(targets, users, &beams.used), &beams.by_beam));
        let (bytes, mut kept) =
            (users.len() * (8 * beams.used.len() + 16 * beams.numbers.len()), kept());
        if let Some(left) = kept.free_bytes.checked_sub(bytes) {
            kept.free_bytes = left;
            kept.fields.insert(key, Arc::clone(&found));
        }
        found
    }
}
