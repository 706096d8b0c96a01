//! How a stage is declared. The plan of a job, the cache's keys, the estimates and the manual's table of
//! stages know nothing of a stage but this.

use std::any::Any;
use std::sync::Arc;

use haps_scenario::{Settings, Stage};
use haps_source::Result;
use haps_tables::{PerDrop, Table};

use crate::declare::arithmetic::Arithmetic;
use crate::declare::{Cost, Inputs, Output, Part, Size};

/// A stage, or a part of one with its own cache key: `geometry` has four, and `coupling` two.
pub(crate) trait Step {
    /// What it gives for one drop, or for some rows of one.
    type Data: Send + Sync + 'static;

    const STAGE: Stage;
    /// The crate that does its work, with all those that that one calls.
    const ARITHMETIC: &Arithmetic;
    const READS: &[Read];
    /// The tables that it writes. The first names the step, which runs only if that table is wanted.
    const WRITES: &[Layout];
    /// Whether `--keep results` stores its tables.
    const IS_RESULT: bool = false;

    /// The keys and whole sections that it sees. The rest are hidden from it.
    fn parameters(settings: &Settings) -> Vec<&'static str>;

    fn cost(settings: &Settings, size: &Size) -> Cost;

    fn compute(inputs: &Inputs, part: &Part) -> Result<Self::Data>;

    /// Makes its tables, block by block.
    fn write(output: &mut Output) -> Result<()>;

    /// Its data from its first table; `None` if later steps take the tables as they are.
    fn load(_inputs: &Inputs, _table: Table) -> Result<Option<PerDrop<Self::Data>>> {
        Ok(None)
    }

    /// Whether later steps compute its data again sooner than they could read it.
    fn is_recomputed(_settings: &Settings) -> bool {
        false
    }

    /// Completes a table that the caller supplied, and warns of what in it breaks a setting or
    /// changes nothing.
    fn adopt(_inputs: &Inputs, _own: &Own, _data: &mut PerDrop<Self::Data>) -> Result<()> {
        Ok(())
    }
}

/// A table from the caller. Nothing that follows from one is shared, so it may see every setting.
pub(crate) struct Own<'a> {
    pub name: &'a str,
    pub settings: &'a Settings,
}

/// What `haps stage` does about a table that its folder lacks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Refuse,
    Compute,
    DoWithout,
}

/// An earlier step whose data a step reads, where that step runs.
#[derive(Clone, Copy)]
pub(crate) struct Read {
    /// Its first table.
    pub file: &'static str,
    pub need: Need,
    pub when: fn(&Settings) -> bool,
}

impl Read {
    pub const fn of(file: &'static str) -> Self {
        Self { file, need: Need::Refuse, when: |_| true }
    }

    pub const fn if_missing(self, need: Need) -> Self {
        Self { need, ..self }
    }

    pub const fn only(self, when: fn(&Settings) -> bool) -> Self {
        Self { when, ..self }
    }
}

/// A table that a step writes.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub file: &'static str,
    /// Each column's name, and perhaps a remark on it after a space.
    pub columns: &'static [&'static str],
    pub when: fn(&Settings) -> bool,
}

impl Layout {
    pub const fn new(file: &'static str, columns: &'static [&'static str]) -> Self {
        Self { file, columns, when: |_| true }
    }

    pub const fn only(self, when: fn(&Settings) -> bool) -> Self {
        Self { when, ..self }
    }

    pub fn has(&self, column: &str) -> bool {
        let mut names = self.columns.iter().filter_map(|text| text.split(' ').next());
        names.any(|name| name.eq_ignore_ascii_case(column.trim()))
    }
}

/// A step's data, of any type.
pub(crate) type Erased = Arc<dyn Any + Send + Sync>;

type Load = fn(&Inputs, Table, Option<&Own>) -> Result<Option<PerDrop<Erased>>>;

/// A [`Step`] as a value, so that all can stand in one list.
pub(crate) struct Declaration {
    pub stage: Stage,
    pub arithmetic: &'static Arithmetic,
    pub reads: &'static [Read],
    pub writes: &'static [Layout],
    pub is_result: bool,
    pub parameters: fn(&Settings) -> Vec<&'static str>,
    pub cost: fn(&Settings, &Size) -> Cost,
    pub is_recomputed: fn(&Settings) -> bool,
    pub compute: fn(&Inputs, &Part) -> Result<Erased>,
    pub write: fn(&mut Output) -> Result<()>,
    pub load: Load,
}

fn load<S: Step>(
    inputs: &Inputs,
    table: Table,
    own: Option<&Own>,
) -> Result<Option<PerDrop<Erased>>> {
    let Some(mut data) = S::load(inputs, table)? else { return Ok(None) };
    if let Some(own) = own {
        S::adopt(inputs, own, &mut data)?;
    }
    Ok(Some(data.into_map(|_, item| Arc::new(item) as Erased)))
}

impl Declaration {
    pub const fn of<S: Step>() -> Self {
        Self {
            stage: S::STAGE,
            arithmetic: S::ARITHMETIC,
            reads: S::READS,
            writes: S::WRITES,
            is_result: S::IS_RESULT,
            parameters: S::parameters,
            cost: S::cost,
            is_recomputed: S::is_recomputed,
            compute: |inputs, part| Ok(Arc::new(S::compute(inputs, part)?)),
            write: S::write,
            load: load::<S>,
        }
    }

    pub fn runs_in(&self, settings: &Settings) -> bool {
        self.stage.runs_in(settings) && (self.writes[0].when)(settings)
    }

    /// The file of its first table.
    pub fn file(&self) -> &'static str {
        self.writes[0].file
    }
}
