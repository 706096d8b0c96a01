//! What a figure shows. Coordinates are in the axes' own units.

pub type Point = [f64; 2];

/// Panels on a grid, with one legend and one colour bar for all.
#[derive(Clone, Debug)]
pub struct Figure {
    /// The line above all panels. It may be empty.
    pub title: String,
    /// The panels, by rows from the top left.
    pub panels: Vec<Panel>,
    /// The number of panels in a row.
    pub columns: usize,
    /// The scale of the marks that are coloured by value, if there are any.
    pub colour_bar: Option<ColourBar>,
}

/// The scale from values to colours.
#[derive(Clone, Debug)]
pub struct ColourBar {
    /// The quantity and its unit.
    pub label: String,
    /// Values beyond it take the end colours.
    pub range: [f64; 2],
}

/// One pair of axes, and what is drawn in them.
#[derive(Clone, Debug)]
pub struct Panel {
    /// The line above the panel. It may be empty.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// Whether a unit is as long on one axis as on the other.
    pub equal: bool,
    /// Drawn in order.
    pub marks: Vec<Mark>,
}

/// One axis of a panel.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    /// The quantity and its unit.
    pub label: String,
    /// The ends of the axis. By default they enclose the marks.
    pub range: Option<[f64; 2]>,
    /// Whether equal ratios take equal lengths.
    pub logarithmic: bool,
    /// Each tick's value and text; by default round numbers. An empty list on both axes hides the frame too.
    pub ticks: Option<Vec<(f64, String)>>,
}

/// Something that is drawn in a panel, in the units of its axes.
#[derive(Clone, Debug)]
pub enum Mark {
    /// A line through points, or their markers.
    Curve(Curve),
    /// Horizontal bars from zero, with a label for the legend.
    Bars(String, Style, Vec<Bar>),
    /// A grid of values, coloured by the colour bar.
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
    /// The index of the colour.
    pub colour: usize,
    /// `None` draws no line.
    pub dash: Option<usize>,
    /// The index of the marker. `None` draws none.
    pub marker: Option<usize>,
}

/// A series of points, with how it is drawn and named.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The curve's name in the legend. With an empty one it has no entry.
    pub label: String,
    /// Its colour, dashes and marker.
    pub style: Style,
    /// The points, in the order in which they are joined.
    pub points: Vec<Point>,
    /// The half-height of a band at each point, or empty.
    pub band: Vec<f64>,
}

/// One horizontal bar.
#[derive(Clone, Copy, Debug)]
pub struct Bar {
    /// Where its middle is on the vertical axis.
    pub centre: f64,
    /// Its extent along the vertical axis.
    pub thickness: f64,
    /// Its value on the horizontal axis.
    pub length: f64,
    /// Half the length of a whisker at its end.
    pub error: f64,
}

/// Values on a grid, by rows from the bottom. NaN is clear, and −∞ has the colour of a missed target.
#[derive(Clone, Debug)]
pub struct Raster {
    /// The grid's lower left corner.
    pub low: Point,
    /// The grid's upper right corner.
    pub high: Point,
    /// The number of values in a row.
    pub width: usize,
    /// The values, row after row.
    pub values: Vec<f32>,
}

/// A disc with a size and a colour of its own.
#[derive(Clone, Copy, Debug)]
pub struct Dot {
    /// Its centre.
    pub at: Point,
    /// The radius in typographic points.
    pub radius: f64,
    /// Its colour in sRGB.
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

    /// A panel with no title, whose axes are scaled independently.
    pub fn new(x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self { title: String::new(), x, y, equal: false, marks }
    }
}

impl Axis {
    /// A linear axis with this label, which encloses the marks.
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
    /// A curve with no band around it.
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
