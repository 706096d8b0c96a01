//! An antenna pattern from a file of any known format, and its gain in any direction.

use haps_source::{Error, Place, Remarks, Result, Text};

use crate::patterns::frequency::Band;
use crate::patterns::gain_samples::{Sample, Samples, is_header};
use crate::patterns::msi::{self, Cuts};
use crate::patterns::sphere::Sphere;
use crate::patterns::{feko, unread_patterns};
use crate::sheet::table::Sheet;
use crate::{Bearing, Curve, NO_GAIN_DBI};

const GIVE_GAIN: &str = "give its peak as element.gain_dbi, or as --gain-dbi for `haps pattern`";

/// What a file may leave open.
#[derive(Clone, Copy, Debug, Default)]
pub struct PatternOptions {
    /// Chooses among a file's frequencies.
    pub carrier_ghz: Option<f64>,
    /// The peak gain of a normalised pattern.
    pub gain_dbi: Option<f64>,
}

#[derive(Clone, Debug)]
enum Shape {
    /// Made from the two cuts: the lower of their peaks, and the least value in either.
    Cuts {
        lower_peak_dbi: f64,
        floor_dbi: f64,
    },
    Sphere(Sphere),
    /// Gain against the angle from boresight.
    Radial(Curve),
}

/// The samples that [`MeasuredPattern::gain_dbi`] interpolates between.
#[derive(Clone, Copy, Debug)]
pub enum Sampled<'a> {
    /// The sum of the pattern's two cuts less the lower peak, down to the floor.
    Cuts {
        /// The lower of the two cuts' peaks.
        lower_peak_dbi: f64,
        /// The least gain in any direction.
        floor_dbi: f64,
    },
    /// A periodic curve in φ for each θ in degrees.
    Rings(&'a [(f64, Curve)]),
    /// A curve in θ.
    Radial(&'a Curve),
}

/// A measured or simulated pattern.
#[derive(Clone, Debug)]
pub struct MeasuredPattern {
    /// `msi`, `cst`, `hfss`, `feko` or `table`.
    pub format: &'static str,
    /// The greatest gain in any direction.
    pub peak_gain_dbi: f64,
    /// Gain in dBi against the angle to the right of boresight. Periodic.
    pub horizontal: Curve,
    /// Gain in dBi against the angle below boresight. Periodic.
    pub vertical: Curve,
    shape: Shape,
    pub(crate) band: Option<Band>,
    /// What was taken, converted and assumed.
    pub(crate) reading: Remarks,
}

/// The cut that `samples` give from one side of boresight to the other, closed behind.
fn closed_cut(mut samples: Vec<(f64, f64)>) -> Curve {
    let reach = samples.iter().map(|sample| sample.0.abs()).fold(0.0, f64::max) + 1e-6;
    if reach < 180.0 {
        samples.extend([(reach, NO_GAIN_DBI), (-reach, NO_GAIN_DBI)]);
    }
    Curve::periodic(samples)
}

/// Whether `text` is in a format that only patterns have, be it read or not.
pub(crate) fn is_named_format(text: &Text) -> bool {
    feko::is_feko(text) || msi::is_msi(text) || unread_patterns::refuse(text).is_err()
}

impl MeasuredPattern {
    /// Reads a file that holds absolute gains at one frequency.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        Self::read_with(name, bytes, PatternOptions::default())
    }

    /// Reads the bytes of a pattern's file, which messages call `name`, with `options` in place of guesses.
    pub fn read_with(name: &str, bytes: &[u8], options: PatternOptions) -> Result<Self> {
        if let Some(sheet) = Sheet::from_binary(name, bytes, &is_header)? {
            return Self::from_sheet(&sheet, options);
        }
        let text = Text::decode(name, bytes, None)?;
        if feko::is_feko(&text) {
            return Ok(Self { format: "feko", ..Self::from_sheet(&feko::read(&text)?, options)? });
        }
        let stated_band = Band::stated_in(&text.body);
        let pattern = if msi::is_msi(&text) {
            Self::from_msi(&text, options)?
        } else {
            unread_patterns::refuse(&text)?;
            Self::from_sheet(&Sheet::from_text(text, &is_header)?, options)?
        };
        Ok(Self { band: pattern.band.or(stated_band), ..pattern })
    }

    fn from_msi(text: &Text, options: PatternOptions) -> Result<Self> {
        let mut reading = Remarks::default();
        let Cuts { horizontal, vertical } = msi::read(text, &mut reading)?;
        let ((h_low, h_peak), (v_low, v_peak)) = (horizontal.extremes(), vertical.extremes());
        let shape = Shape::Cuts { lower_peak_dbi: h_peak.min(v_peak), floor_dbi: h_low.min(v_low) };
        let peak_gain_dbi = h_peak.max(v_peak);
        Self { format: "msi", peak_gain_dbi, horizontal, vertical, shape, band: None, reading }
            .with_absolute_gain(&text.name, false, options)
    }

    fn from_sheet(sheet: &Sheet, options: PatternOptions) -> Result<Self> {
        let mut reading = Remarks::default();
        let mut samples = Samples::read(sheet, options.carrier_ghz, &mut reading)?;
        let (format, band) = (samples.format, samples.band);
        let (peak_gain_dbi, [horizontal, vertical], shape) = if samples.lie_in_one_plane() {
            if format != "table" {
                reading.warn("there is one cut, so the pattern was assumed to be the same all round boresight; export φ = 0° and 90°, or the whole sphere");
            }
            let radial = radial_curve(sheet, samples.values)?;
            let sides = radial.samples().iter().flat_map(|&(at, gain)| [(at, gain), (-at, gain)]);
            let cut = closed_cut(sides.collect());
            (radial.extremes().1, [cut.clone(), cut], Shape::Radial(radial))
        } else {
            samples.mirror(&mut reading);
            let sphere = Sphere::new(sheet, &samples.values)?;
            let cuts = [180.0, 270.0].map(|phi_deg| closed_cut(sphere.cut(phi_deg)));
            (sphere.peak_dbi(), cuts, Shape::Sphere(sphere))
        };
        Self { format, peak_gain_dbi, horizontal, vertical, shape, band, reading }
            .with_absolute_gain(&sheet.name, samples.is_normalised, options)
    }

    /// Gives the peak gain in `options` to a pattern whose header says that it is normalised, or that
    /// looks normalised.
    fn with_absolute_gain(
        mut self,
        name: &str,
        says_normalised: bool,
        options: PatternOptions,
    ) -> Result<Self> {
        let refusal = |cause: &str| Error::input(cause).at(Place::named(name));
        if self.peak_gain_dbi <= NO_GAIN_DBI {
            return Err(refusal("the pattern has no gain in any direction").help("export it again"));
        }
        match (says_normalised || self.looks_normalised(), options.gain_dbi) {
            (true, Some(gain_dbi)) => {
                self.raise_peak_to(gain_dbi);
                self.reading.note(format!("the pattern is normalised, and was given a peak of {gain_dbi} dBi"));
            }
            (true, None) if says_normalised => {
                return Err(refusal("the pattern is normalised, so it holds no absolute gain").help(GIVE_GAIN));
            }
            (true, None) => self.reading.warn(format!("the peak is exactly 0 dB, so the pattern looks normalised; {GIVE_GAIN}")),
            (false, Some(gain_dbi)) => self.reading.warn(format!("the file has its own gain, so {gain_dbi} dBi is not used; element.gain_dbi and --gain-dbi are for a normalised file")),
            (false, None) => {}
        }
        Ok(self)
    }

    fn raise_peak_to(&mut self, gain_dbi: f64) {
        let rise_db = gain_dbi - self.peak_gain_dbi;
        self.peak_gain_dbi = gain_dbi;
        self.horizontal.raise(rise_db);
        self.vertical.raise(rise_db);
        match &mut self.shape {
            Shape::Cuts { lower_peak_dbi, floor_dbi } => {
                *lower_peak_dbi += rise_db;
                *floor_dbi += rise_db;
            }
            Shape::Sphere(sphere) => sphere.raise(rise_db),
            Shape::Radial(curve) => curve.raise(rise_db),
        }
    }

    /// Where the gain is highest. Of equal peaks, the one nearest to boresight.
    pub fn peak_bearing(&self) -> Bearing {
        match &self.shape {
            Shape::Cuts { .. } => {
                let (right_deg, down_deg) = (self.horizontal.peak_deg(), self.vertical.peak_deg());
                if down_deg.abs() <= 90.0 {
                    return Bearing::new(right_deg, down_deg);
                }
                // The vertical cut peaks in its back half, which lies at an azimuth of 180°.
                let in_front_deg = 180f64.copysign(down_deg) - down_deg;
                let lead_db = self.vertical.around(down_deg) - self.vertical.around(in_front_deg);
                let is_behind = lead_db > 3.0 && right_deg.abs() < 90.0;
                Bearing::new(if is_behind { 180.0 } else { right_deg }, in_front_deg)
            }
            Shape::Sphere(sphere) => sphere.peak_bearing(),
            Shape::Radial(curve) => Bearing::new(curve.peak_deg(), 0.0),
        }
    }

    /// The form in which the pattern's file gave its gains.
    pub fn sampled(&self) -> Sampled<'_> {
        match self.shape {
            Shape::Cuts { lower_peak_dbi, floor_dbi } => {
                Sampled::Cuts { lower_peak_dbi, floor_dbi }
            }
            Shape::Sphere(ref sphere) => Sampled::Rings(&sphere.0),
            Shape::Radial(ref curve) => Sampled::Radial(curve),
        }
    }

    /// The 3 dB widths of the horizontal and the vertical cut.
    pub fn beamwidths_deg(&self) -> [f64; 2] {
        [self.horizontal.half_power_width_deg(), self.vertical.half_power_width_deg()]
    }

    /// The gain toward a unit vector with these parts along the element's own axes.
    ///
    /// Two cuts become a sphere by adding their losses: the horizontal cut's at the azimuth and the
    /// front half of the vertical cut's at the elevation, down to the lowest value in either.
    /// Over θ and φ, boresight is θ = 0, and φ = 90° is up.
    pub fn gain_dbi(&self, forward: f64, right: f64, up: f64) -> f64 {
        let off_axis_deg = || (right * right + up * up).sqrt().atan2(forward).to_degrees();
        match &self.shape {
            Shape::Cuts { lower_peak_dbi, floor_dbi } => {
                let across = self.horizontal.around(right.atan2(forward).to_degrees());
                let along = self.vertical.around(-up.clamp(-1.0, 1.0).asin().to_degrees());
                (across + along - lower_peak_dbi).max(*floor_dbi)
            }
            Shape::Sphere(sphere) => sphere.gain_dbi(off_axis_deg(), up.atan2(-right).to_degrees()),
            Shape::Radial(curve) => match (off_axis_deg(), curve.samples().last()) {
                (angle, Some(last)) if angle <= last.0 + 1e-9 => curve.at(angle),
                _ => NO_GAIN_DBI,
            },
        }
    }
}

/// The gain against the angle from boresight. A table may run from −θ to θ, or from 0° to 360°, if its
/// two sides agree.
fn radial_curve(sheet: &Sheet, mut samples: Vec<Sample>) -> Result<Curve> {
    for sample in &mut samples {
        let angle = sample.theta_deg.abs();
        sample.theta_deg = angle.min((360.0 - angle).abs());
    }
    samples.sort_by(|a, b| a.theta_deg.total_cmp(&b.theta_deg));
    let same_angle = |a: &Sample, b: &Sample| (a.theta_deg - b.theta_deg).abs() < 1e-9;
    if let Some([_, second]) = samples.windows(2).find(|pair| {
        same_angle(&pair[0], &pair[1]) && (pair[0].gain_dbi - pair[1].gain_dbi).abs() > 0.01
    }) {
        return Err(sheet.row_error(second.row, format!("{}° from boresight has a second, different gain", second.theta_deg))
            .help("one cut is the same all round boresight; give an asymmetric pattern as MSI, or over theta and two or more planes of phi"));
    }
    samples.dedup_by(|a, b| same_angle(a, b));
    if samples.len() < 2 || samples[0].theta_deg > 5.0 {
        return Err(sheet
            .header_error("the angles do not run outward from 0°")
            .help("start at boresight, and give two angles or more"));
    }
    Ok(Curve::new(samples.iter().map(|sample| (sample.theta_deg, sample.gain_dbi)).collect()))
}
