//! A GeoTIFF's coordinate system, from its GeoKeys (OGC 19-008r4).

use tiff::tags::Tag;

use crate::raster::chunks::Tiff;
use crate::raster::georeference::{Fault, WARP};
use crate::raster::geotiff::text;
use crate::regions::system::{System, definition};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const MERIDIAN_LONGITUDE: u16 = 2061;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const USER_DEFINED: u16 = 32767;

/// Units of length by their codes, with their names and their metres.
const UNITS: [(u16, &str, f64); 3] =
    [(9001, "metre", 1.0), (9002, "foot", 0.3048), (9003, "US survey foot", 1200.0 / 3937.0)];
/// The vertical systems whose heights are in feet, by the code of that unit.
const IN_FEET: [(u16, &[u16]); 2] =
    [(9002, &[5754, 6130, 6131, 6132, 8050, 8228]), (9003, &[5702, 6360, 8052])];
/// PROJ's name for each method of projection that a system of the file's own may have.
#[rustfmt::skip]
const METHODS: [(u16, &str); 10] = [
    (1, "tmerc"), (7, "merc"), (8, "lcc"), (9, "lcc"), (10, "laea"), (11, "aea"), (12, "aeqd"), (16, "sterea"),
    (24, "sinu"), (28, "cea"),
];
/// PROJ's name for each parameter of those, with the keys that may hold it.
const PARAMETERS: [(&str, &[u16]); 7] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
];

/// The directory of GeoKeys, with the numbers and the text that it points into.
pub(super) struct Keys {
    directory: Vec<u16>,
    numbers: Vec<f64>,
    text: String,
}

fn of_its_own(what: &str) -> Fault {
    (format!("this raster has a system of its own, whose {what} haps does not know"), WARP)
}

impl Keys {
    pub fn read(tiff: &mut Tiff) -> Self {
        Self {
            directory: tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
            numbers: tiff.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
            text: text(tiff, Tag::GeoAsciiParamsTag).unwrap_or_default(),
        }
    }

    /// The value of the key `id`, or its place in the tag `home`.
    fn entry(&self, id: u16, home: u16) -> Option<u16> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [id, home]).map(|entry| entry[3])
    }

    fn code(&self, id: u16) -> Option<u16> {
        self.entry(id, 0).filter(|&code| code != USER_DEFINED && code != 0)
    }

    fn number(&self, id: u16) -> Option<f64> {
        self.numbers.get(usize::from(self.entry(id, Tag::GeoDoubleParamsTag.to_u16())?)).copied()
    }

    /// Whether a value stands for a point, and not for a cell that starts there.
    pub fn are_points(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    /// The name of the unit of heights, if the keys have a vertical system.
    pub fn vertical_unit(&self) -> Option<&'static str> {
        let of_system = |system: u16| {
            IN_FEET.iter().find(|own| own.1.contains(&system)).map_or(9001, |own| own.0)
        };
        let code =
            self.code(VERTICAL_UNIT).or_else(|| self.code(VERTICAL_SYSTEM).map(of_system))?;
        Some(UNITS.iter().find(|unit| unit.0 == code).map_or("a unit of its own", |unit| unit.1))
    }

    /// The code of the system of longitudes and latitudes. `None` if the keys give only an ellipsoid like
    /// that of WGS 84, or nothing.
    fn geographic_code(&self) -> Result<Option<u16>, Fault> {
        if let Some(code) = self.code(GEOGRAPHIC_SYSTEM) {
            return Ok(Some(code));
        }
        let is_shifted = self.code(PRIME_MERIDIAN).is_some_and(|code| code != 8901)
            || self.number(MERIDIAN_LONGITUDE).is_some_and(|east| east != 0.0);
        let is_in_degrees = self.code(ANGULAR_UNIT).is_none_or(|code| [9102, 9122].contains(&code));
        let is_older = self.code(ELLIPSOID).is_some_and(|code| ![7019, 7030].contains(&code))
            || self
                .number(SEMI_MAJOR_AXIS)
                .is_some_and(|metres| (metres - 6_378_137.0).abs() > 1.0);
        match self.code(DATUM) {
            _ if is_shifted || !is_in_degrees => Err(of_its_own("meridian or unit")),
            // A datum's code is 2000 above that of its system.
            Some(datum @ 6001..=6999) => Ok(Some(datum - 2000)),
            _ if is_older => Err(of_its_own("datum")),
            _ => Ok(None),
        }
    }

    fn unit_m(&self) -> Result<Option<f64>, Fault> {
        let listed = |code: u16| UNITS.iter().find(|unit| unit.0 == code).map(|unit| unit.2);
        let coded =
            self.code(LINEAR_UNIT).map(|code| listed(code).ok_or_else(|| of_its_own("unit")));
        Ok(coded.transpose()?.or(self.number(LINEAR_UNIT_SIZE)))
    }

    /// PROJ's parameters for a projected system that is given by its parts.
    fn parameters(&self) -> Result<String, Fault> {
        let unit_m = self.unit_m()?.unwrap_or(1.0);
        let is_sphere = self.number(SEMI_MINOR_AXIS).is_some()
            && self.number(SEMI_MINOR_AXIS) == self.number(SEMI_MAJOR_AXIS);
        let datum = match self.number(SEMI_MAJOR_AXIS).filter(|_| is_sphere) {
            Some(radius_m) => format!("+R={radius_m} +nadgrids=@null"),
            None => {
                let known = definition(self.geographic_code()?.unwrap_or(4326).into());
                let datum = known
                    .and_then(|known| known.strip_prefix("+proj=longlat"))
                    .filter(|own| !own.contains("+pm="));
                datum.ok_or_else(|| of_its_own("datum"))?.to_owned()
            }
        };
        let method = METHODS.iter().find(|method| Some(method.0) == self.code(METHOD));
        let mut words = match (method, self.code(PROJECTION)) {
            (Some(method), _) => format!("+proj={}", method.1),
            (_, Some(zone @ 16_001..=16_060)) => format!("+proj=utm +zone={}", zone - 16_000),
            (_, Some(zone @ 16_101..=16_160)) => {
                format!("+proj=utm +south +zone={}", zone - 16_100)
            }
            _ => return Err(of_its_own("projection")),
        };
        for (name, keys) in PARAMETERS {
            let Some(value) = keys.iter().find_map(|&key| self.number(key)) else { continue };
            words += &match (name, method.map(|method| method.0)) {
                ("x_0" | "y_0", _) => format!(" +{name}={}", value * unit_m),
                ("lat_1", Some(7 | 28)) => format!(" +lat_ts={value}"),
                // A cone with one standard parallel has it at its origin.
                ("lat_0", Some(9)) => format!(" +lat_0={value} +lat_1={value}"),
                _ => format!(" +{name}={value}"),
            };
        }
        Ok(format!("{words} +to_meter={unit_m} {datum}"))
    }

    /// The system of an EPSG `code`, in any other unit that the keys give.
    fn projected(&self, code: u16) -> Result<System, Fault> {
        let name = format!("EPSG:{code}");
        let system = System::named(&name).map_err(|cause| (cause, WARP))?;
        let other = self
            .unit_m()
            .unwrap_or(None)
            .zip(system.unit_m())
            .filter(|(own, usual)| (own / usual - 1.0).abs() > 1e-9);
        let Some(((unit_m, _), usual)) = other.zip(definition(code.into())) else {
            return Ok(system);
        };
        let words: Vec<&str> =
            usual.split(' ').filter(|word| !word.starts_with("+units=")).collect();
        System::of_parameters(&format!("+to_meter={unit_m} {}", words.join(" ")), &name)
            .map_err(|cause| (cause, WARP))
    }

    /// The system, or `None` if the keys name none.
    pub fn system(&self) -> Result<Option<System>, Fault> {
        let named = |name: &str| System::named(name).map_err(|cause| (cause, WARP));
        let wkt =
            self.text.split_once("ESRI PE String = ").and_then(|found| found.1.split('|').next());
        let is_geographic = match self.code(MODEL_TYPE) {
            Some(model) => model == 2,
            None => self.entry(PROJECTED_SYSTEM, 0).is_none(),
        };
        let has_model = self.code(MODEL_TYPE).is_some();
        match (is_geographic, self.code(PROJECTED_SYSTEM), wkt) {
            (false, Some(code), _) => {
                self.projected(code).or_else(|fault| wkt.map_or(Err(fault), named)).map(Some)
            }
            (.., Some(wkt))
                if !(is_geographic && has_model && self.code(GEOGRAPHIC_SYSTEM).is_some()) =>
            {
                named(wkt).map(Some)
            }
            (true, ..) => {
                self.geographic_code()?.map(|code| named(&format!("EPSG:{code}"))).transpose()
            }
            (false, ..) => System::of_parameters(&self.parameters()?, "its own projection")
                .map(Some)
                .map_err(|cause| (cause, WARP)),
        }
    }
}
