//! Figures as SVG, PNG and PDF, and the HTML report. The font is embedded, and the machine's are
//! looked at only for letters that it lacks.
//!
//! A [`Figure`] is plain data, and a [`Picture`] is one with its page.
//! [`Pictures`] builds those of a pipeline from its `[plot]` and tables.
//!
//! ```
//! use haps_plot::{Axis, Curve, Figure, Mark, Panel, Style};
//!
//! let curve = Curve::new("rate", Style::nth(0), vec![[0.0, 1.0], [1.0, 3.0]]);
//! let panel = Panel::new(Axis::labelled("x"), Axis::labelled("y"), vec![Mark::Curve(curve)]);
//! let files = Figure::new("A line", vec![panel]).render()?;
//! assert!(files.png.starts_with(b"\x89PNG"));
//! # Ok::<(), haps_source::Error>(())
//! ```

mod canvas;
mod figure;
mod grid;
mod layout;
mod legend;
mod marks;
mod palette;
mod pdf;
mod picture;
mod render;
mod report;
mod scale;
mod study;
mod text;
mod typeface;

#[doc(hidden)]
pub use canvas::escape;
pub use figure::{Axis, Bar, ColourBar, Curve, Dot, Figure, Mark, Panel, Raster, Style};
pub use picture::Picture;
pub use render::Files;
pub use report::{Chapter, Grid, report_html};
pub use study::{CaseResults, CaseView, Pictures, SUFFIXES, ServiceMap};

/// Raise this when a picture changes for the same tables.
pub const REVISION: u32 = 14;
