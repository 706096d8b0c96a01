//! The executor's core: one step at work on one case.
//!
//! A step asks for an earlier step's data. That comes from its table if there is one, in memory, in
//! the cache or from the caller, and else is computed then and there for the block in hand. So a
//! run that keeps only its results is one in which the tables between them are nowhere.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use crate::declare::receivers::Protected;
use haps_gain::{Matrices, Targets};
use haps_geometry::Site;
use haps_inputs::{Curve, MeasuredPattern, Relief};
use haps_limits::Territory;
use haps_scenario::{Settings, Stage};
use haps_source::{Error, ErrorKind, Result, Warnings};
use haps_tables::{
    Analog, Assignment, Batch, COUPLING, Coupling, Dimensions, Elements, Keyed, PerDrop, Points,
    Table,
};

use crate::Prepared;
use crate::declare::{Erased, Inputs, Need, Own, Part, Provider, Step, typed};
use crate::engine::artifact::{Artifact, Tables};
use crate::engine::timings::Stopwatch;
use crate::steps::{BeamsStep, ElementsStep, StepId, site_parameters};
use crate::supplied::callbacks::Call;

/// What a session knows of one step.
#[derive(Default)]
struct StepState {
    view: OnceLock<Settings>,
    /// Its data in every drop, if that has been read from a table.
    loaded: Option<PerDrop<Erased>>,
    /// What all its blocks share.
    shared: OnceLock<Result<Erased>>,
}

pub(crate) struct Session<'a> {
    prepared: &'a Prepared,
    tables: &'a Tables,
    step: StepId,
    states: Vec<StepState>,
    dimensions: Dimensions,
    warnings: Warnings,
    /// Whether no setting is hidden. Nothing is stored then, so a step may see what it does not declare.
    is_wide: bool,
    pub stopwatch: Arc<Stopwatch>,
}

/// The steps whose data `step` draws on, in order.
fn lineage(prepared: &Prepared, tables: &Tables, step: StepId) -> BTreeSet<StepId> {
    let (mut found, mut open) = (BTreeSet::new(), vec![step]);
    while let Some(reader) = open.pop() {
        for (source, need) in prepared.sources(reader) {
            let skipped = need == Need::DoWithout && !tables.contains_key(source.file());
            if !skipped && found.insert(source) && !is_read(prepared, tables, source) {
                open.push(source);
            }
        }
    }
    found
}

/// Whether the data of `step` comes from a table.
fn is_read(prepared: &Prepared, tables: &Tables, step: StepId) -> bool {
    let recomputed = (step.is_recomputed)(&prepared.case.settings);
    prepared.own.has(step) || (tables.contains_key(step.file()) && !recomputed)
}

fn id_of<S: Step>() -> Result<StepId> {
    StepId::of_table(S::WRITES[0].file)
}

impl<'a> Session<'a> {
    /// Reads the tables that `step` draws on. It will compute `drops`, or else all that they have.
    pub fn open(
        prepared: &'a Prepared,
        tables: &'a Tables,
        step: StepId,
        drops: Option<Range<usize>>,
    ) -> Result<Self> {
        Self::empty(prepared, tables, step).loaded(drops)
    }

    /// Opens a session in which no setting is hidden, for work whose result is not stored.
    pub fn open_wide(prepared: &'a Prepared, tables: &'a Tables, step: StepId) -> Result<Self> {
        let session = Self { is_wide: true, ..Self::empty(prepared, tables, step) };
        for state in &session.states {
            state.view.get_or_init(|| prepared.case.settings.clone());
        }
        session.loaded(None)
    }

    fn empty(prepared: &'a Prepared, tables: &'a Tables, step: StepId) -> Self {
        Self {
            prepared,
            tables,
            step,
            states: StepId::all().map(|_| StepState::default()).collect(),
            dimensions: Dimensions { elements: 0, beams: PerDrop::new(0, Vec::new()), drops: 0..0 },
            warnings: Warnings::default(),
            is_wide: false,
            stopwatch: Arc::default(),
        }
    }

    /// Everything is read here, before any work in parallel could wait for it.
    fn loaded(mut self, drops: Option<Range<usize>>) -> Result<Self> {
        let lineage = lineage(self.prepared, self.tables, self.step);
        let beams = id_of::<BeamsStep>()?;
        for &step in lineage.range(..=beams) {
            if !self.load(step)? {
                let data = (step.compute)(&self.inputs_of(step), &Part::whole(0))?;
                self.states[step.0].loaded = Some(PerDrop::new(0, vec![data]));
            }
        }
        self.measure(drops)?;
        for &step in lineage.iter().filter(|&&step| step > beams) {
            self.load(step)?;
        }
        Ok(self)
    }

    /// Returns whether the step's data comes from a table.
    fn load(&mut self, step: StepId) -> Result<bool> {
        let held = self.tables.get(step.file());
        let Some(held) = held.filter(|_| is_read(self.prepared, self.tables, step)) else {
            return Ok(false);
        };
        let table = held.open()?;
        let name = table.name().to_owned();
        let own = Own { name: &name, settings: &self.prepared.case.settings };
        let own = self.prepared.own.has(step).then_some(&own);
        let loaded = (step.load)(&self.inputs_of(step), table, own);
        self.states[step.0].loaded = loaded.map_err(|error| error.of_kind(ErrorKind::Table))?;
        Ok(true)
    }

    /// Counts the elements and the beams, which every later table must fit.
    fn measure(&mut self, drops: Option<Range<usize>>) -> Result<()> {
        if let Some(array) = self.first_loaded::<ElementsStep>()? {
            self.dimensions.elements = array.elements.len();
        }
        if let Some(beams) = self.first_loaded::<BeamsStep>()? {
            self.dimensions.beams = beams.map(Points::len);
        } else if let Some(coupling) = self.prepared.own.tables.get(COUPLING) {
            self.dimensions.beams = Keyed::of(coupling.clone(), "beam")?.counts();
        }
        self.dimensions.drops = drops.unwrap_or(self.dimensions.beams.drops());
        Ok(())
    }

    fn first_loaded<S: Step>(&self) -> Result<Option<Arc<S::Data>>> {
        let loaded = self.states[id_of::<S>()?.0].loaded.as_ref();
        loaded.map(|data| typed(data[0].clone())).transpose()
    }

    fn inputs_of(&self, step: StepId) -> Inputs<'_> {
        let (computed, counted_s) = (Rc::default(), Rc::default());
        Inputs(Box::new(Working { session: self, step, computed, counted_s }))
    }

    /// The inputs for one block.
    pub fn inputs(&self) -> Inputs<'_> {
        self.inputs_of(self.step)
    }

    /// Whether a callback is called for each block.
    pub fn calls_back(&self) -> bool {
        let computed = lineage(self.prepared, self.tables, self.step)
            .into_iter()
            .filter(|&step| !is_read(self.prepared, self.tables, step));
        // The channel of a drop is asked for only once.
        let has_channels = self.prepared.own.channels().len() >= self.dimensions.drops.len();
        let is_asked = |step: StepId| step.stage != Stage::Gain || !has_channels;
        computed.chain([self.step]).any(|step| self.prepared.own.calls(step) && is_asked(step))
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.warnings.into_vec()
    }
}

/// One step of a session, at work on one block.
#[derive(Clone)]
struct Working<'a> {
    session: &'a Session<'a>,
    step: StepId,
    /// What has been computed for the block in hand.
    computed: Rc<RefCell<Vec<(StepId, Part, Erased)>>>,
    /// The time that the block has been charged for.
    counted_s: Rc<Cell<f64>>,
}

impl<'a> Working<'a> {
    fn check_site(&self) -> Result<()> {
        let settings = &self.session.prepared.case.settings;
        let parameters = (self.step.parameters)(settings);
        match self.session.is_wide
            || site_parameters(settings).iter().all(|key| parameters.contains(key))
        {
            true => Ok(()),
            false => Err(self.undeclared("the site")),
        }
    }

    /// Only the step that a callback stands in for gets it.
    fn call<F>(&self, function: &'a Option<F>) -> Result<Call<'a, F>> {
        let Prepared { own, case, .. } = self.session.prepared;
        let function = function.as_ref().filter(|_| own.calls(self.step));
        Ok(Call {
            function: function.ok_or_else(|| self.undeclared("a callback"))?,
            case,
            own,
            stopwatch: &self.session.stopwatch,
            counted_s: self.counted_s.clone(),
        })
    }

    fn undeclared(&self, what: &str) -> Error {
        Error::system(format!("the {} stage does not declare {what}", self.step.stage.name()))
    }
}

impl<'a> Provider<'a> for Working<'a> {
    fn settings(&self) -> &'a Settings {
        let session = self.session;
        session.states[self.step.0].view.get_or_init(|| session.prepared.view(self.step))
    }

    fn settings_behind_sources(&self) -> Option<&'a Settings> {
        let prepared = self.session.prepared;
        let is_built_in =
            prepared.steps().into_iter().all(|step| prepared.own.serial_of(step).is_none());
        is_built_in.then_some(&prepared.case.settings)
    }

    fn dimensions(&self) -> &'a Dimensions {
        &self.session.dimensions
    }

    fn layout(&self) -> Option<(Elements, Option<Vec<u32>>)> {
        let site = &self.session.prepared.site;
        self.settings().array.file.as_ref().map(|_| (site.elements(), site.wiring()))
    }

    fn pattern(&self) -> Option<&'a MeasuredPattern> {
        self.settings().element.file.as_ref().and(self.session.prepared.pattern.as_deref())
    }

    fn relief(&self) -> Option<Arc<Relief>> {
        self.settings().terrain.file.as_ref().and(self.session.prepared.relief().cloned())
    }

    fn mask(&self) -> Option<&'a Curve> {
        self.settings().pfd.mask.as_ref().and(self.session.prepared.mask.as_ref())
    }

    fn site(&self) -> Result<Site> {
        self.check_site()?;
        Ok(self.session.prepared.site.under(self.settings()))
    }

    fn territory(&self) -> Result<Option<Territory<'a>>> {
        let Some(mask) = self.mask().filter(|_| self.settings().has_territory()) else {
            return Ok(None);
        };
        let region = self.session.prepared.territory.as_deref();
        region.map(|_| self.check_site()).transpose()?;
        Ok(Some(Territory { region, mask }))
    }

    fn receivers(&self) -> Result<Option<&'a Protected>> {
        let victims = self
            .session
            .prepared
            .victims
            .as_ref()
            .filter(|_| self.settings().victims.file.is_some());
        victims.map(|victims| self.check_site().map(|()| victims)).transpose()
    }

    fn callback_settings(&self) -> Option<&'a Settings> {
        let Prepared { own, case, .. } = self.session.prepared;
        own.calls(self.step).then_some(&case.settings)
    }

    fn own_channel(&self, targets: &Targets) -> Result<Arc<Matrices>> {
        self.call(&self.session.prepared.own.channel)?.channel(targets)
    }

    fn own_slots(&self, targets: &Targets, beams: Assignment) -> Result<Assignment> {
        self.call(&self.session.prepared.own.scheduler)?.slots(targets, beams)
    }

    fn own_beams(&self, targets: &Targets, beams: &Assignment, part: &Part) -> Result<Analog> {
        self.call(&self.session.prepared.own.beamformer)?.beams(targets, beams, part)
    }

    fn own_powers(
        &self,
        drop: usize,
        coupling: &Coupling,
        assignment: &Assignment,
    ) -> Result<Option<(Own<'a>, Vec<f64>)>> {
        let Prepared { own, case, .. } = self.session.prepared;
        let from = |name| Own { name, settings: &case.settings };
        if let Ok(call) = self.call(&own.allocator) {
            return Ok(Some((
                from("the allocator's result"),
                call.powers_w(drop, coupling, assignment)?,
            )));
        }
        let Some(powers_w) = own.watts_of(drop) else { return Ok(None) };
        for key in ["power.method", "power.solver"].into_iter().filter(|key| case.was_given(key)) {
            self.warn(format!("the beamformer gives the powers, so {key} does not choose them"));
        }
        Ok(Some((from("the beamformer's result"), powers_w)))
    }

    fn reads(&self, file: &str) -> bool {
        let sources = self.session.prepared.sources(self.step);
        sources.iter().any(|(step, _)| step.writes.iter().any(|table| table.file == file))
    }

    fn fetch(&self, file: &str, part: &Part) -> Result<(Erased, bool)> {
        let source = StepId::writing(file).filter(|_| self.reads(file));
        let source = source.ok_or_else(|| self.undeclared(file))?;
        if let Some(loaded) = &self.session.states[source.0].loaded {
            return Ok((loaded[part.drop].clone(), true));
        }
        if let Some(data) = self.known(file, part) {
            return Ok((data, false));
        }
        let inputs = Inputs(Box::new(Self { step: source, ..self.clone() }));
        let compute = || (source.compute)(&inputs, part);
        let data = self.session.stopwatch.time(source.stage, &self.counted_s, compute)?;
        self.computed.borrow_mut().push((source, part.clone(), data.clone()));
        Ok((data, false))
    }

    fn known(&self, file: &str, part: &Part) -> Option<Erased> {
        let computed = self.computed.borrow();
        let found = computed.iter().find(|(step, of, _)| step.file() == file && of == part);
        found.map(|found| found.2.clone())
    }

    fn shared(&self) -> &OnceLock<Result<Erased>> {
        &self.session.states[self.step.0].shared
    }

    fn table(&self, file: &str) -> Result<Option<Table>> {
        if !self.reads(file) {
            return Err(self.undeclared(file));
        }
        self.session.tables.get(file).map(Artifact::open).transpose()
    }

    fn name_of(&self, file: &str) -> String {
        self.session.prepared.own.tables.get(file).map_or(file, Table::name).to_owned()
    }

    fn timed(&self, work: &dyn Fn() -> Result<Batch>) -> Result<Batch> {
        self.session.stopwatch.time(self.step.stage, &self.counted_s, work)
    }

    fn warn(&self, text: String) {
        self.session.warnings.extend([text]);
    }
}
