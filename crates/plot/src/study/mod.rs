//! The pictures of a pipeline: which to draw, and how its cases fall into panels and curves.

mod array;
mod axes;
mod cells;
mod curves;
mod flight;
mod flux_map;
mod labels;
mod maps;
mod pattern;
mod served;
mod service;

use std::collections::BTreeMap;
use std::path::PathBuf;

use haps_scenario::settings::{AxisScale, PlotKind, Study};
use haps_scenario::{Case, Key, Pipeline};
use haps_source::{Error, Result};
use haps_tables::{BEAMS, FLUX_MAP, Keyed, PLATFORMS, PerDrop, Points, Record, Table};
use serde_json::Value;

use crate::{Figure, Panel, Picture};

pub use served::ServiceMap;

/// The name of the dimension along which `[[case]]` entries differ.
const CASE: &str = "case";
/// The name of the dimension along which the runs of a comparison differ.
const RUN: &str = "run";
/// The suffixes that follow the pipeline's name in the file names of the further pictures.
pub const SUFFIXES: [&str; 4] = ["-flux", "-flux-map", "-map", "-time"];
const MOST_PANELS: usize = 36;
const MOST_CURVES: usize = 60;

/// What a picture may know of one case's results.
pub struct CaseView<'a> {
    /// The case, with its name and settings.
    pub case: &'a Case,
    /// The case's row of the summary.
    pub summary: &'a Record,
    /// The path of each table, by its file name.
    pub tables: BTreeMap<&'static str, PathBuf>,
    /// The rings of its region, in metres.
    pub outline: &'a [Vec<[f64; 2]>],
}

/// Opens a table by its file name, if the case has it.
type Open<'a> = Box<dyn Fn(&str) -> Option<Result<Table>> + 'a>;

/// What a picture may know of one case's results, whose tables may be in files or in memory.
pub struct CaseResults<'a> {
    case: &'a Case,
    summary: &'a Record,
    /// What stands in for the summary on the axis of the values, in a figure of differences.
    differences: Option<&'a Record>,
    outline: &'a [Vec<[f64; 2]>],
    border: &'a [Vec<[f64; 2]>],
    places: Option<&'a Points>,
    cell_deg: Option<[f64; 2]>,
    are_cells_merged: bool,
    open: Open<'a>,
}

impl<'a> CaseResults<'a> {
    /// `open` gives a table by its file name, or `None` if the case has no such table.
    pub fn new(
        case: &'a Case,
        summary: &'a Record,
        outline: &'a [Vec<[f64; 2]>],
        open: impl Fn(&str) -> Option<Result<Table>> + 'a,
    ) -> Self {
        Self {
            case,
            summary,
            differences: None,
            outline,
            border: &[],
            places: None,
            cell_deg: None,
            are_cells_merged: false,
            open: Box::new(open),
        }
    }

    /// These results with the rings of the protected territory, in metres.
    pub fn with_border(self, border: &'a [Vec<[f64; 2]>]) -> Self {
        Self { border, ..self }
    }

    /// These results with the places of `plot.places`.
    pub fn with_places(self, places: Option<&'a Points>) -> Self {
        Self { places, ..self }
    }

    /// These results with the degrees of longitude and of latitude that each cell of the users' raster spans.
    /// Cells that are merged each stand for several of the raster's own.
    #[doc(hidden)]
    pub fn with_cells(self, cell_deg: Option<[f64; 2]>, are_cells_merged: bool) -> Self {
        Self { cell_deg, are_cells_merged, ..self }
    }

    /// These results with their differences from a baseline. The half-width of a column's interval is in
    /// the column of that name with `_ci95` after it.
    #[doc(hidden)]
    pub fn with_differences(self, differences: Option<&'a Record>) -> Self {
        Self { differences, ..self }
    }

    /// The row from which a line plot takes its values.
    fn drawn(&self) -> &Record {
        self.differences.unwrap_or(self.summary)
    }

    fn table(&self, name: &str) -> Result<Table> {
        let missing = || {
            Error::input(format!("this picture needs {name}")).help("run it with keep = \"all\"")
        };
        (self.open)(name).ok_or_else(missing)?
    }

    fn beams(&self) -> Result<PerDrop<Points>> {
        Points::of(&Keyed::of(self.table(BEAMS)?, "beam")?)
    }
}

/// A pipeline's `[plot]`, with every dimension along which its cases differ given a role.
pub struct Pictures<'a> {
    pipeline: &'a Pipeline,
    /// In a comparison, the label of each case's run.
    runs: &'a [String],
    kind: PlotKind,
    /// Whether it is the picture that `[plot]` describes, and not one beside it.
    is_main: bool,
    /// The label of the run from which the results give the differences, if they do.
    baseline: Option<&'a str>,
    x: Option<&'static str>,
    /// The summary's column along the horizontal axis, in place of `x`.
    x_column: Option<&'a str>,
    /// With `x_column`, the dimensions through whose values a curve passes.
    path: Vec<&'static str>,
    series: Vec<&'static str>,
    panels: Vec<&'static str>,
}

/// Cases that agree on some dimensions, by their index, with the values there.
struct Group {
    values: Vec<Value>,
    cases: Vec<usize>,
}

/// Whether cases share a panel, each as a curve.
fn has_curves(kind: PlotKind) -> bool {
    match kind {
        PlotKind::Line | PlotKind::Cdf | PlotKind::Flux | PlotKind::Distance | PlotKind::Time => {
            true
        }
        PlotKind::Heatmap
        | PlotKind::Users
        | PlotKind::Array
        | PlotKind::Pattern
        | PlotKind::FluxMap
        | PlotKind::Service => false,
    }
}

impl<'a> Pictures<'a> {
    /// Checks `[plot]` against the cases, and fills in what it leaves open.
    pub fn plan(pipeline: &'a Pipeline) -> Result<Self> {
        Self::plan_runs(pipeline, &[])
    }

    /// Plans the pictures of the cases of several runs. `runs` has the label of each case's run.
    pub fn plan_runs(pipeline: &'a Pipeline, runs: &'a [String]) -> Result<Self> {
        if !runs.is_empty() && runs.len() != pipeline.cases.len() {
            return Err(Error::system("a comparison needs a label for each case"));
        }
        let (first, plot) = (&pipeline.cases[0], &pipeline.shared().plot);
        let dimension = |key: &str, name: &String| match name.eq_ignore_ascii_case(CASE) {
            true => Ok(CASE),
            false if !runs.is_empty() && name.eq_ignore_ascii_case(RUN) => Ok(RUN),
            false => {
                Key::find(name).map(|found| found.name).map_err(|error| first.blame(&[key], error))
            }
        };
        let list = |key, names: &Option<Vec<String>>| {
            names.iter().flatten().map(|name| dimension(key, name)).collect::<Result<Vec<_>>>()
        };
        // No column of the summary but a key's has a dot, so a misspelt key is still refused before the run.
        let is_column = |name: &&String| !name.contains('.') && dimension("plot.x", name).is_err();
        let x_column = plot.x.as_ref().filter(is_column).map(String::as_str);
        let x = plot.x.as_ref().filter(|_| x_column.is_none());
        let mut pictures = Self {
            pipeline,
            runs,
            kind: PlotKind::Line,
            is_main: true,
            baseline: None,
            x: x.map(|name| dimension("plot.x", name)).transpose()?,
            x_column,
            path: Vec::new(),
            series: list("plot.series", &plot.series)?,
            panels: list("plot.panels", &plot.panels)?,
        };
        let named: Vec<&str> =
            pictures.x.iter().chain(&pictures.series).chain(&pictures.panels).copied().collect();
        let all = pictures.all_cases();
        let mut open: Vec<&str> = [CASE].iter().chain(&pipeline.swept).copied().collect();
        let kinds = |dimensions: &[&str]| pictures.group(&all, dimensions).len();
        open.retain(|name| kinds(&[&named[..], &[name]].concat()) > kinds(&named));
        let mut open_run = (!runs.is_empty() && !named.contains(&RUN)).then_some(RUN);

        pictures.kind = plot.kind.unwrap_or_else(|| pictures.usual_kind());
        if x_column.is_some() {
            pictures.path = pictures.path_among(&open);
            open.retain(|name| !pictures.path.contains(name));
        } else if pictures.kind == PlotKind::Line && pictures.x.is_none() {
            let numeric = open.iter().position(|name| pictures.value(0, name).is_number());
            pictures.x = Some(match open.is_empty() {
                true => open_run.take().unwrap_or(CASE),
                false => open.remove(numeric.unwrap_or(0)),
            });
        }
        open.splice(..0, open_run);
        let has_curves = has_curves(pictures.kind);
        if has_curves { &mut pictures.series } else { &mut pictures.panels }.extend(open);

        let scales = [("plot.x_scale", plot.x_scale), ("plot.y_scale", plot.y_scale)];
        let log = scales.into_iter().find(|scale| scale.1 == Some(AxisScale::Log));
        let fault = if let Some((key, _)) = log.filter(|_| !has_curves) {
            (
                key,
                "this picture is a map, which has no log scale",
                "remove it, or set plot.kind = \"cdf\"",
            )
        } else if has_curves && plot.color_range.is_some() {
            (
                "plot.color_range",
                "this picture has no colour bar",
                "remove it, or set plot.kind = \"heatmap\"",
            )
        } else if pictures.kind == PlotKind::Flux
            && !pipeline.cases.iter().all(|case| case.settings.pfd.enabled)
        {
            ("plot.kind", "there is no flux to draw", "set pfd.enabled = true")
        } else if pictures.kind == PlotKind::FluxMap
            && !pipeline.cases.iter().all(|case| case.settings.has_territory())
        {
            ("plot.kind", "there is no map of the flux to draw", "set pfd.region or pfd.enforce")
        } else if pictures.kind == PlotKind::Time
            && !pipeline.cases.iter().all(|case| case.settings.flies())
        {
            ("plot.kind", "there is no flight to draw", "set flight.radius_km or flight.file")
        } else if pictures.kind == PlotKind::Pattern
            && !pipeline.cases.iter().all(|case| case.settings.lobes.enabled)
        {
            (
                "plot.kind",
                "there is no pattern to draw",
                "set lobes.enabled = true, or study = \"pattern\"",
            )
        } else {
            return Ok(pictures);
        };
        Err(first.blame(&[fault.0], Error::input(fault.1).help(fault.2)))
    }

    /// These pictures for results that hold differences from the run with the label `baseline`.
    #[doc(hidden)]
    pub fn against(self, baseline: &'a str) -> Self {
        Self { baseline: Some(baseline), ..self }
    }

    /// For each run, the first of the `open` dimensions that it varies and whose values are numbers.
    fn path_among(&self, open: &[&'static str]) -> Vec<&'static str> {
        let (runs, mut path) = (self.group(&self.all_cases(), &[RUN]), Vec::new());
        let varies = |run: &Group, name: &str| self.group(&run.cases, &[name]).len() > 1;
        for &name in open {
            let is_free = |run: &Group| {
                run.cases.iter().all(|&case| self.value(case, name).is_number())
                    && !path.iter().any(|&taken| varies(run, taken))
            };
            if runs.iter().filter(|run| varies(run, name)).all(is_free) {
                path.push(name);
            }
        }
        path
    }

    fn are_patterns(&self) -> bool {
        self.pipeline.cases.iter().all(|case| case.settings.study == Study::Pattern)
    }

    fn usual_kind(&self) -> PlotKind {
        let (settings, cases) = (self.pipeline.shared(), self.pipeline.cases.len());
        let runs = self.group(&self.all_cases(), &[RUN]).len();
        let (cases, is_alone) =
            (cases.div_ceil(runs), self.runs.is_empty() && self.series.is_empty());
        match settings.study {
            _ if settings.plot.x.is_some() || settings.plot.y.is_some() || cases > 12 => {
                PlotKind::Line
            }
            Study::MultiUser | Study::Cells
                if cases == 1 && is_alone && settings.has_service_map() =>
            {
                PlotKind::Service
            }
            Study::Cells if cases > 1 && settings.has_service_map() => PlotKind::Line,
            Study::MultiUser if cases == 1 && is_alone => PlotKind::Users,
            Study::MultiUser => PlotKind::Line,
            Study::Coverage | Study::Footprint if is_alone => PlotKind::Heatmap,
            Study::Pattern if self.series.is_empty() && self.are_patterns() => PlotKind::Pattern,
            _ => PlotKind::Cdf,
        }
    }

    fn value(&self, case: usize, dimension: &str) -> Value {
        if dimension == RUN {
            return self.runs.get(case).cloned().into();
        }
        let case = &self.pipeline.cases[case];
        match self.pipeline.swept.iter().position(|key| *key == dimension) {
            Some(axis) => case.swept[axis].clone(),
            None if dimension == CASE => {
                case.variant.as_deref().unwrap_or(&self.pipeline.name).into()
            }
            None => case.values.get(dimension).cloned().unwrap_or_default(),
        }
    }

    /// `cases` by their values on `dimensions`, in order of appearance.
    fn group(&self, cases: &[usize], dimensions: &[&str]) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        let mut places = std::collections::HashMap::new();
        for &case in cases {
            let values: Vec<Value> =
                dimensions.iter().map(|dimension| self.value(case, dimension)).collect();
            let place = *places.entry(values.clone()).or_insert(groups.len());
            if place == groups.len() {
                groups.push(Group { values, cases: Vec::new() });
            }
            groups[place].cases.push(case);
        }
        groups
    }

    fn all_cases(&self) -> Vec<usize> {
        (0..self.pipeline.cases.len()).collect()
    }

    /// Why no picture can be drawn, if there is too much for one.
    pub fn too_crowded(&self) -> Option<String> {
        let count = |dimensions: &[&str]| self.group(&self.all_cases(), dimensions).len();
        let (panels, curves) = (count(&self.panels), count(&self.series));
        let bars = if self.x.is_some_and(|x| !self.is_numeric(x)) {
            self.pipeline.cases.len() / panels
        } else {
            0
        };
        (panels > MOST_PANELS || curves.max(bars) > MOST_CURVES).then(|| {
            format!("no picture is drawn: it would have {panels} panels and {} curves or bars, and the limits are {MOST_PANELS} and {MOST_CURVES}", curves.max(bars))
        })
    }

    fn is_numeric(&self, dimension: &str) -> bool {
        // 99, 99.9 and 99.99 would stand on top of each other along an axis.
        dimension != "atmosphere.availability_percent"
            && self.all_cases().iter().all(|&case| self.value(case, dimension).is_number())
    }

    /// As [`draw`](Self::draw), for tables that are in files.
    pub fn figures(&self, views: &[CaseView]) -> Result<Vec<(&'static str, Figure)>> {
        let mut cases = Vec::new();
        for view in views {
            let open = |name: &str| view.tables.get(name).map(|path| Table::open(path));
            cases.push(CaseResults::new(view.case, view.summary, view.outline, open));
        }
        self.draw(&cases)
    }

    /// Draws each figure, and gives it with the suffix of its file names. The main one is first, and has none.
    pub fn draw(&self, views: &[CaseResults]) -> Result<Vec<(&'static str, Figure)>> {
        let settings = self.pipeline.shared();
        let plot = &settings.plot;
        if plot.y_label.is_some() && plot.y.as_ref().is_some_and(|columns| columns.contains(',')) {
            let error = Error::input("plot.y_label is one label, and plot.y has several columns")
                .help("remove plot.y_label, or draw one column at a time");
            return Err(self.pipeline.cases[0].blame(&["plot.y_label", "plot.y"], error));
        }
        let mut figure = self.draw_one(views)?;
        figure.columns = plot.columns.unwrap_or(figure.columns);
        axes::apply(&mut figure, &self.pipeline.cases[0])?;
        if let Some(baseline) = self.baseline.filter(|_| settings.title.is_some()) {
            axes::name_baseline(&mut figure, baseline);
        }
        if let Some(names) = &plot.labels {
            labels::rename(&mut figure, names)
                .map_err(|error| self.pipeline.cases[0].blame(&["plot.labels"], error))?;
        }
        let mut figures = vec![("", figure)];
        let all = |test: &dyn Fn(&CaseResults) -> bool| views.len() <= 12 && views.iter().all(test);
        let has_map =
            |view: &CaseResults| view.case.settings.has_service_map() || view.places.is_some();
        let further = [
            (PlotKind::Flux, all(&|view| view.case.settings.pfd.enabled)),
            (PlotKind::FluxMap, all(&|view| (view.open)(FLUX_MAP).is_some())),
            (
                PlotKind::Service,
                self.runs.is_empty() && all(&|_| true) && views.iter().any(has_map),
            ),
            (
                PlotKind::Time,
                all(&|view| view.case.settings.flies() && (view.open)(PLATFORMS).is_some()),
            ),
        ];
        for (suffix, (kind, is_wanted)) in SUFFIXES.into_iter().zip(further) {
            if is_wanted && kind != self.kind {
                figures.push((suffix, self.beside(kind).draw_one(views)?));
            }
        }
        Ok(figures)
    }

    /// A further picture of the same cases.
    fn beside(&self, kind: PlotKind) -> Self {
        let mut all: Vec<&str> = self
            .x
            .iter()
            .chain(&self.path)
            .chain(&self.panels)
            .chain(&self.series)
            .copied()
            .collect();
        all.retain(|dimension| self.group(&self.all_cases(), &[dimension]).len() > 1);
        let (series, panels) = if has_curves(kind) { (all, Vec::new()) } else { (Vec::new(), all) };
        Self {
            kind,
            is_main: false,
            x: None,
            x_column: None,
            path: Vec::new(),
            series,
            panels,
            ..*self
        }
    }

    fn draw_one(&self, views: &[CaseResults]) -> Result<Figure> {
        match self.kind {
            PlotKind::Line => curves::lines(self, views),
            PlotKind::Cdf => curves::cdfs(self, views),
            PlotKind::Flux => curves::fluxes(self, views),
            PlotKind::Heatmap | PlotKind::Users => maps::maps(self, views),
            PlotKind::FluxMap => flux_map::flux_maps(self, views),
            PlotKind::Distance => curves::distances(self, views),
            PlotKind::Pattern => pattern::patterns(self, views),
            PlotKind::Array => array::arrays(self, views),
            PlotKind::Service => service::maps(self, views),
            PlotKind::Time => flight::times(self, views),
        }
    }

    /// Draws each figure on the page that `[plot]` asks for.
    pub fn pictures(&self, views: &[CaseResults]) -> Result<Vec<(&'static str, Picture)>> {
        let plot = &self.pipeline.shared().plot;
        let on_page = |(suffix, figure)| (suffix, Picture::on_page(figure, plot));
        Ok(self.draw(views)?.into_iter().map(on_page).collect())
    }

    /// A figure with the panel that `draw` gives for each group of cases.
    fn figure(
        &self,
        usual_title: &str,
        mut draw: impl FnMut(&[usize]) -> Result<Panel>,
    ) -> Result<Figure> {
        let panel = |group: Group| {
            let (name, panel) = (self.describe(&self.panels, &group.values), draw(&group.cases)?);
            let colon = if name.is_empty() || panel.title.is_empty() { "" } else { ": " };
            Ok(Panel { title: format!("{name}{colon}{}", panel.title), ..panel })
        };
        let panels = self
            .group(&self.all_cases(), &self.panels)
            .into_iter()
            .map(panel)
            .collect::<Result<_>>()?;
        Ok(Figure::new(self.pipeline.shared().title.as_deref().unwrap_or(usual_title), panels))
    }

    fn describe(&self, dimensions: &[&str], values: &[Value]) -> String {
        dimensions
            .iter()
            .zip(values)
            .map(|(key, value)| labels::setting(key, value))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
