//! What GDAL says of a band in XML: in a tag of the TIFF, or in a `.aux.xml` file beside it.

/// What turns a stored value into the one that is meant.
#[derive(Clone, Debug)]
pub(crate) struct Meaning {
    pub no_data: Vec<f64>,
    pub scale: f64,
    pub offset: f64,
}

impl Default for Meaning {
    fn default() -> Self {
        Self { no_data: Vec::new(), scale: 1.0, offset: 0.0 }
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
        }
    }

    /// Takes what a `.aux.xml` file says of `band`, from 0. As in GDAL, that goes before the TIFF's own.
    pub fn take_sidecar(&mut self, xml: &str, band: usize) {
        let own = format!("band=\"{}\"", band + 1);
        for part in xml.split("<PAMRasterBand").skip(1).filter(|part| part.contains(&own)) {
            let number = |element| content(part, element)?.parse::<f64>().ok();
            self.no_data.extend(number("<NoDataValue"));
            self.scale = number("<Scale").unwrap_or(self.scale);
            self.offset = number("<Offset").unwrap_or(self.offset);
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
