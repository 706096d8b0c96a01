//! All that a step can see. Each piece is in its cache key.

use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

use crate::declare::receivers::Protected;
use haps_gain::{Matrices, Targets};
use haps_geometry::Site;
use haps_inputs::{Curve, MeasuredPattern, Relief};
use haps_limits::{Territory, Victims};
use haps_scenario::Settings;
use haps_source::{Error, Result};
use haps_tables::{Analog, Assignment, Batch, Coupling, Dimensions, Elements, Table};

use super::{Erased, Own, Part, Step};

/// Starts a step's remark that is no warning. Both kinds are stored in one list.
pub(crate) const NOTE: &str = "note: ";

/// What an executor gives one step for one block. An earlier step is named by its first table's `file`.
pub(crate) trait Provider<'a> {
    /// The step's parameters. Every other key is blank.
    fn settings(&self) -> &'a Settings;
    /// All the settings, for a remark on how the tables that the step reads were made, and never for a
    /// table. The keys of those tables cover them. There are none if the caller supplied any part.
    fn settings_behind_sources(&self) -> Option<&'a Settings>;
    fn dimensions(&self) -> &'a Dimensions;

    /// What `array.file` holds: the elements, and perhaps the chain of each.
    fn layout(&self) -> Option<(Elements, Option<Vec<u32>>)>;
    /// What `element.file` holds.
    fn pattern(&self) -> Option<&'a MeasuredPattern>;
    /// What `terrain.file` holds. Its hash covers the origin of the plane too.
    fn relief(&self) -> Option<Arc<Relief>>;
    /// What `pfd.mask` holds.
    fn mask(&self) -> Option<&'a Curve>;
    /// The places and the region, for a step whose parameters hold all that they depend on.
    fn site(&self) -> Result<Site>;
    /// The ground that the mask protects, if it is a region or the mask is enforced.
    fn territory(&self) -> Result<Option<Territory<'a>>>;
    /// What `victims.file` holds.
    fn receivers(&self) -> Result<Option<&'a Protected>>;

    /// The receivers whose limits `victims.enforce` keeps.
    fn victims(&self) -> Result<Option<Victims<'a>>> {
        Ok(self.receivers()?.map(Protected::to_keep))
    }

    /// All the settings, if a callback does this step's work. Such a step is never cached.
    fn callback_settings(&self) -> Option<&'a Settings>;
    fn own_channel(&self, targets: &Targets) -> Result<Arc<Matrices>>;
    fn own_slots(&self, targets: &Targets, beams: Assignment) -> Result<Assignment>;
    fn own_beams(&self, targets: &Targets, beams: &Assignment, part: &Part) -> Result<Analog>;
    /// The caller's powers for a drop, from its allocator or else with its beamformer's weights.
    fn own_powers(
        &self,
        drop: usize,
        coupling: &Coupling,
        assignment: &Assignment,
    ) -> Result<Option<(Own<'a>, Vec<f64>)>>;

    /// Whether this step reads that earlier one in this case.
    fn reads(&self, file: &str) -> bool;
    /// An earlier step's data, and whether that came from a table, and so is of the whole drop.
    fn fetch(&self, file: &str, part: &Part) -> Result<(Erased, bool)>;
    /// An earlier step's data, if that has been computed for the block in hand.
    fn known(&self, file: &str, part: &Part) -> Option<Erased>;
    /// What all the step's blocks share.
    fn shared(&self) -> &OnceLock<Result<Erased>>;
    /// A table of an earlier step as it is, if the case has it.
    fn table(&self, file: &str) -> Result<Option<Table>>;
    /// What messages call a table.
    fn name_of(&self, file: &str) -> String;

    /// Runs `work`, and charges its time to this step's stage.
    fn timed(&self, work: &dyn Fn() -> Result<Batch>) -> Result<Batch>;
    fn warn(&self, text: String);
}

/// A [`Provider`], with the earlier steps' data in their own types.
pub(crate) struct Inputs<'a>(pub Box<dyn Provider<'a> + 'a>);

impl<'a> Deref for Inputs<'a> {
    type Target = dyn Provider<'a> + 'a;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

pub(crate) fn typed<T: Send + Sync + 'static>(data: Erased) -> Result<Arc<T>> {
    data.downcast().map_err(|_| Error::system("a step's data has another type than it declares"))
}

impl Inputs<'_> {
    /// An earlier step's data for a whole drop.
    pub fn read<S: Step>(&self, drop: usize) -> Result<Arc<S::Data>> {
        typed(self.fetch(S::WRITES[0].file, &Part::whole(drop))?.0)
    }

    /// An earlier step's data for a whole drop, or `None` if this case has no such step or this step
    /// does not read it here.
    pub fn read_if_any<S: Step>(&self, drop: usize) -> Result<Option<Arc<S::Data>>> {
        self.reads(S::WRITES[0].file).then(|| self.read::<S>(drop)).transpose()
    }

    /// An earlier step's data for `part`. `cut` takes rows out of a whole drop's.
    pub fn read_part<S: Step>(
        &self,
        part: &Part,
        cut: impl FnOnce(&S::Data, Range<usize>) -> S::Data,
    ) -> Result<Arc<S::Data>> {
        let (data, is_whole) = self.fetch(S::WRITES[0].file, part)?;
        match part.rows.clone().filter(|_| is_whole) {
            Some(rows) => Ok(Arc::new(cut(&*typed::<S::Data>(data)?, rows))),
            None => typed(data),
        }
    }

    /// An earlier step's data for a whole drop, if that has been computed for the block in hand. A step may
    /// use it only in place of work of its own that would give the same bits.
    pub fn already_computed<S: Step>(&self, drop: usize) -> Result<Option<Arc<S::Data>>> {
        self.known(S::WRITES[0].file, &Part::whole(drop)).map(typed).transpose()
    }

    /// What `make` gives, made once for all the step's blocks. `make` may start no parallel work:
    /// a thread that waits for that work takes up other blocks, which would wait here.
    pub fn once<T: Send + Sync + 'static>(
        &self,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        typed(self.shared().get_or_init(|| Ok(Arc::new(make()?))).clone()?)
    }

    pub fn note(&self, text: &str) {
        self.warn(format!("{NOTE}{text}"));
    }
}
