//! What a figure shows. Coordinates are in the axes' own units.

pub type Point = [f64; 2];

/// Panels on a grid, with one legend and one colour bar for all.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
    pub columns: usize,
    pub colour_bar: Option<ColourBar>,
}

#[derive(Clone, Debug)]
pub struct ColourBar {
    pub label: String,
    /// Values beyond it take the end colours.
    pub range: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether a unit is as long on one axis as on the other.
    pub equal: bool,
    /// Drawn in order.
    pub marks: Vec<Mark>,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    /// The ends of the axis. By default they enclose the marks.
    pub range: Option<[f64; 2]>,
    pub logarithmic: bool,
    /// Each tick's value and text; by default round numbers. An empty list on both axes hides the frame too.
    pub ticks: Option<Vec<(f64, String)>>,
}

#[derive(Clone, Debug)]
pub enum Mark {
    Curve(Curve),
    /// Horizontal bars from zero, with a label for the legend.
    Bars(String, Style, Vec<Bar>),
    Raster(Raster),
    /// Discs in colours of their own.
    Dots(Vec<Dot>),
    /// Discs of one radius, coloured by the colour bar. NaN is a grey cross.
    Values(f64, Vec<(Point, f64)>),
    /// Red crosses.
    Targets(Vec<Point>),
    /// A thin dark line.
    Outline(Vec<Point>),
    /// Text beside points, the most important first. One that would cover another is left out. An empty
    /// text keeps the others away from a platform at that point.
    Labels(Vec<(Point, String)>),
}

/// Indices into the lists of colours, dashes and markers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub colour: usize,
    /// `None` draws no line.
    pub dash: Option<usize>,
    pub marker: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Curve {
    /// The curve's name in the legend. With an empty one it has no entry.
    pub label: String,
    pub style: Style,
    pub points: Vec<Point>,
    /// The half-height of a band at each point, or empty.
    pub band: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Bar {
    pub centre: f64,
    pub thickness: f64,
    pub length: f64,
    /// Half the length of a whisker at its end.
    pub error: f64,
}

/// Values on a grid, by rows from the bottom. NaN is clear, and −∞ has the colour of a missed target.
#[derive(Clone, Debug)]
pub struct Raster {
    pub low: Point,
    pub high: Point,
    pub width: usize,
    pub values: Vec<f32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Dot {
    pub at: Point,
    /// The radius in typographic points.
    pub radius: f64,
    pub rgb: [u8; 3],
}

impl Figure {
    /// Up to three panels stand in a row, and more in a near square.
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        let columns = if panels.len() <= 3 {
            panels.len()
        } else {
            (panels.len() as f64).sqrt().ceil() as usize
        };
        Self { title: title.into(), panels, columns, colour_bar: None }
    }

    /// Every text that it may show.
    pub(crate) fn texts(&self) -> Vec<&String> {
        let mut texts = vec![&self.title];
        texts.extend(self.colour_bar.iter().map(|bar| &bar.label));
        for Panel { title, x, y, marks, .. } in &self.panels {
            texts.extend([title, &x.label, &y.label]);
            texts.extend(x.ticks.iter().chain(&y.ticks).flatten().map(|tick| &tick.1));
            for mark in marks {
                match mark {
                    Mark::Curve(Curve { label, .. }) | Mark::Bars(label, ..) => texts.push(label),
                    Mark::Labels(labels) => texts.extend(labels.iter().map(|label| &label.1)),
                    _ => {}
                }
            }
        }
        texts
    }
}

impl Panel {
    /// For each point of its curves, whether a logarithmic axis leaves it out.
    pub(crate) fn left_out(&self) -> impl Iterator<Item = bool> {
        let points = self.marks.iter().flat_map(|mark| match mark {
            Mark::Curve(curve) => &curve.points[..],
            _ => &[],
        });
        points.map(|&[x, y]| (self.x.logarithmic && x <= 0.0) || (self.y.logarithmic && y <= 0.0))
    }

    pub(crate) fn has_bars(&self) -> bool {
        self.marks.iter().any(|mark| matches!(mark, Mark::Bars(..)))
    }

    pub fn new(x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self { title: String::new(), x, y, equal: false, marks }
    }
}

impl Axis {
    pub fn labelled(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }
}

impl Style {
    /// A line with its own colour and dash.
    pub fn nth(index: usize) -> Self {
        Self { colour: index, dash: Some(index), marker: None }
    }

    /// Markers alone, with their own colour and shape.
    pub fn points(index: usize) -> Self {
        Self { colour: index, dash: None, marker: Some(index) }
    }
}

impl Curve {
    pub fn new(label: impl Into<String>, style: Style, points: Vec<Point>) -> Self {
        Self { label: label.into(), style, points, band: Vec::new() }
    }
}

impl Mark {
    /// Points that the axes must hold.
    pub(crate) fn extent(&self) -> Vec<Point> {
        match self {
            Self::Curve(Curve { points, band, .. }) => {
                let edges = points
                    .iter()
                    .zip(band)
                    .flat_map(|([x, y], half)| [[*x, y - half], [*x, y + half]]);
                points.iter().copied().chain(edges).collect()
            }
            // The longest bar's value needs room beyond it.
            Self::Bars(_, _, bars) => bars
                .iter()
                .flat_map(|bar| {
                    let ends = [
                        (bar.length - bar.error).min(0.0),
                        1.12 * (bar.length.max(0.0) + bar.error),
                    ];
                    // A bar to the left has its value to the right of zero.
                    [ends[0], ends[1].max(-0.2 * ends[0])].map(|x| [x, bar.centre])
                })
                .collect(),
            Self::Raster(raster) => vec![raster.low, raster.high],
            Self::Dots(dots) => dots.iter().map(|dot| dot.at).collect(),
            Self::Values(_, values) => values.iter().map(|value| value.0).collect(),
            Self::Targets(points) | Self::Outline(points) => points.clone(),
            Self::Labels(_) => Vec::new(),
        }
    }
}
