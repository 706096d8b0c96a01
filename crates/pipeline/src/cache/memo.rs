//! Slow measurements of a finished case, such as drawn channels, kept in the cache.

use std::fs;
use std::path::Path;

use haps_source::{IoContext, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::cache::store::{Address, key_of};
use crate::{Observer, Results};

/// The measurements' folder in the cache, and the one file of each entry.
pub(crate) const MEASURED: &str = "measured";
pub(crate) const MEASUREMENT: &str = "measurement.json";

impl Results<'_> {
    /// What `measure` gives for a case, from the cache if it is there. `name` must tell it from any
    /// other measurement of the same tables and settings, and so must change when its method does.
    pub fn remembered<T: Serialize + DeserializeOwned>(
        &self,
        case: usize,
        name: &str,
        observer: &dyn Observer,
        measure: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let plan = &self.plan;
        let tasks = || plan.needs[case].iter().map(|&task| &plan.tasks[task]);
        let Some(cache) = plan.cache.filter(|_| tasks().all(|task| task.is_stored)) else {
            return measure();
        };
        let keys: Vec<&String> = tasks().map(|task| &task.address.key).collect();
        let key = key_of(&json!([name, keys, self.job().cases[case].case.values]));
        let address = Address { stage: MEASURED, key, drops: 0..1 };
        plan.hold.lease.iter().for_each(|lease| lease.add(&address.key));
        let found = cache.find(&address).filter(|entry| entry.touch());
        let bytes = found.and_then(|entry| fs::read(entry.folder.join(MEASUREMENT)).ok());
        if let Some(known) = bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
            return Ok(known);
        }
        let measured = measure()?;
        let text = json!(measured).to_string();
        let write = |folder: &Path| {
            fs::write(folder.join(MEASUREMENT), &text).doing("write in", folder)?;
            Ok(Vec::new())
        };
        plan.store(&address, &write, observer)?;
        Ok(measured)
    }
}
