//! What GDAL says of a band in XML: in a tag of the TIFF, or in a `.aux.xml` file beside it.

use crate::sheet::lengths::Length;
use crate::sheet::words::words;

/// What turns a stored value into the one that is meant.
#[derive(Clone, Debug)]
pub(crate) struct Meaning {
    pub no_data: Vec<f64>,
    pub scale: f64,
    pub offset: f64,
    /// The unit of the values, as the file names it.
    pub unit: Option<String>,
}

impl Default for Meaning {
    fn default() -> Self {
        Self { no_data: Vec::new(), scale: 1.0, offset: 0.0, unit: None }
    }
}

/// The text in the first element that has `mark` in its opening tag.
pub(crate) fn content<'a>(xml: &'a str, mark: &str) -> Option<&'a str> {
    xml.split_once(mark)?.1.split(['>', '<']).nth(1).map(str::trim)
}

impl Meaning {
    /// Takes the scale and the offset of `band`, from 0, from the TIFF's tag of metadata.
    pub fn take_tag(&mut self, xml: &str, band: usize) {
        let own = format!("sample=\"{band}\"");
        for item in
            xml.split("<Item").filter(|item| item.contains(&own) || !item.contains("sample="))
        {
            let number = |role| content(item, role)?.parse::<f64>().ok();
            self.scale = number("role=\"scale\"").unwrap_or(self.scale);
            self.offset = number("role=\"offset\"").unwrap_or(self.offset);
            let unit =
                ["role=\"unittype\"", "name=\"units\""].iter().find_map(|mark| content(item, mark));
            self.take_unit(unit);
        }
    }

    fn take_unit(&mut self, unit: Option<&str>) {
        self.unit = unit.filter(|unit| !unit.is_empty()).map(str::to_owned).or(self.unit.take());
    }

    /// The metres in the unit of the values, if that is a length.
    pub fn unit_m(&self) -> Option<f64> {
        let said = words(self.unit.as_deref()?);
        let is_us = said.iter().any(|word| ["us", "survey", "ftus"].contains(&word.as_str()));
        let length = |word: &String| match word.as_str() {
            "ftus" => Some(0.3048),
            "dm" | "decimetre" | "decimeter" => Some(0.1),
            word => Length::called(word).map(|unit| unit.metres),
        };
        let is_rate = said.iter().any(|word| ["per", "sq", "square"].contains(&word.as_str()))
            || self.unit.as_deref()?.contains(['/', '2', '²']);
        let metres = said.iter().find_map(length).filter(|_| !is_rate)?;
        Some(if is_us && metres == 0.3048 { 1200.0 / 3937.0 } else { metres })
    }

    /// Takes what a `.aux.xml` file says of `band`, from 0. As in GDAL, that goes before the TIFF's own.
    pub fn take_sidecar(&mut self, xml: &str, band: usize) {
        let own = format!("band=\"{}\"", band + 1);
        for part in xml.split("<PAMRasterBand").skip(1).filter(|part| part.contains(&own)) {
            let number = |element| content(part, element)?.parse::<f64>().ok();
            self.no_data.extend(number("<NoDataValue"));
            self.scale = number("<Scale").unwrap_or(self.scale);
            self.offset = number("<Offset").unwrap_or(self.offset);
            self.take_unit(content(part, "<UnitType"));
        }
    }

    /// The value that a `stored` one means, or NaN if it marks no data.
    pub fn of(&self, stored: f64) -> f64 {
        // It is given as text, which often has fewer digits than the value.
        let is_missing = |&none: &f64| {
            stored == none
                || (none.abs() > 1e10 && (stored / none - 1.0).abs() < 1e-5)
                || stored == f64::from(none as f32)
        };
        if self.no_data.iter().any(is_missing) {
            f64::NAN
        } else {
            stored * self.scale + self.offset
        }
    }
}
