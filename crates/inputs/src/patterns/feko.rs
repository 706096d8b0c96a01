//! FEKO's far fields, `.ffe`: a block of rows for each frequency and request, under `#Key: value`
//! lines. Its gains are in dBi and its angles in degrees, though it does not say so.

use haps_source::{Error, Result, Text};

use crate::sheet::number::parse_decimal;
use crate::sheet::rows::{MAX_ROWS, Row};
use crate::sheet::table::Sheet;

/// The name in lower case and the value of a line such as `#Frequency: 2E+09`.
fn entry(line: &str) -> Option<(String, &str)> {
    let (key, value) = line.trim_start().strip_prefix('#')?.split_once(':')?;
    Some((key.trim_start_matches('#').trim().to_lowercase(), value.trim()))
}

pub(crate) fn is_feko(text: &Text) -> bool {
    let mut entries = text.body.lines().take(100).filter_map(entry);
    entries.any(|(key, _)| key == "file type" || key == "no. of theta samples")
}

/// The columns that a line of quoted names gives, with their units.
fn column_names(line: &str) -> Vec<String> {
    let with_unit = |name: &str| {
        let lower = name.to_lowercase();
        let is_gain = lower.contains("gain") || lower.contains("directivity");
        let is_angle = lower.starts_with("theta") || lower.starts_with("phi");
        format!(
            "{name}{}",
            if is_gain {
                " [dBi]"
            } else if is_angle {
                " [deg]"
            } else {
                ""
            }
        )
    };
    line.split('"').skip(1).step_by(2).map(with_unit).collect()
}

/// What the lines above a block say of it.
#[derive(Default)]
struct Block {
    frequency_hz: Option<String>,
    theta_count: Option<f64>,
    phi_count: Option<f64>,
    rows: usize,
    last_line: usize,
}

impl Block {
    fn check_count(&self, text: &Text) -> Result<()> {
        match self.theta_count.zip(self.phi_count).map(|(thetas, phis)| thetas * phis) {
            Some(declared) if declared != self.rows as f64 => {
                let cause = format!("this block has {} rows, and declares {declared}", self.rows);
                Err(Error::input(cause).at(text.line(self.last_line)).help("export the file again"))
            }
            _ => Ok(()),
        }
    }
}

/// All the blocks as one sheet, with the frequency as a last column.
pub(crate) fn read(text: &Text) -> Result<Sheet> {
    let (mut header, mut rows, mut block) = (Vec::new(), Vec::new(), Block::default());
    for (index, line) in text.body.lines().map(str::trim).enumerate() {
        let fault =
            |cause: &str, cure: &str| Error::input(cause).at(text.line(index + 1)).help(cure);
        if let Some((key, value)) = entry(line) {
            if block.rows > 0 && ["frequency", "no. of theta samples"].contains(&&*key) {
                block.check_count(text)?;
                block = Block { frequency_hz: block.frequency_hz, ..Block::default() };
            }
            let differs = |wanted: &str| !value.to_lowercase().starts_with(wanted);
            match key.as_str() {
                "file type" if differs("far") => {
                    return Err(fault("this FEKO file is no far field", "export the gain as .ffe"));
                }
                "coordinate system" if differs("spherical") => {
                    let cure = "request the far field in spherical coordinates";
                    return Err(fault("this far field is not over θ and φ", cure));
                }
                "frequency" => block.frequency_hz = Some(value.to_owned()),
                "no. of theta samples" => block.theta_count = parse_decimal(value),
                "no. of phi samples" => block.phi_count = parse_decimal(value),
                _ => {}
            }
        } else if line.trim_start_matches('#').trim_start().starts_with('"') {
            let mut names = column_names(line);
            names.extend(block.frequency_hz.as_ref().map(|_| "Frequency [Hz]".to_owned()));
            if !header.is_empty() && names != header {
                return Err(fault("this block has other columns", "export one request"));
            }
            header = names;
        } else if !line.is_empty() && !line.starts_with(['#', '*']) {
            if header.is_empty() {
                let cure = "keep the line that starts # \"Theta\" \"Phi\"";
                return Err(fault("no column names stand above this row", cure));
            }
            if rows.len() == MAX_ROWS || line.len() > 1000 || header.len() > 20 {
                return Err(fault("this far field is too large", "export one frequency's gain"));
            }
            let cells = line.split_whitespace().map(String::from).chain(block.frequency_hz.clone());
            rows.push(Row { number: index + 1, cells: cells.collect() });
            block.rows += 1;
        }
        block.last_line = index + 1;
    }
    block.check_count(text)?;
    Sheet::typed(&text.name, "line", header, rows)
}
