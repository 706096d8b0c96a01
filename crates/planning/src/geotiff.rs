//! `plan.tif`: what a lone user outdoors would get, all over the region.

use std::io::Cursor;

use haps_geometry::Region;
use haps_numerics::to_db;
use haps_source::{Error, Result};
use haps_tables::Points;
use rayon::prelude::*;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;

use crate::reach::Reach;
use crate::{Fleet, Planner};

/// Each band's name and unit.
const BANDS: [(&str, &str); 4] =
    [("level_dbm", "dBm"), ("down_mbps", "Mbit/s"), ("up_mbps", "Mbit/s"), ("platform", "")];
const NO_DATA: f32 = -9999.0;
const MOST_CELLS: f64 = 160_000.0;
/// The sides that a cell may have, in seconds of arc.
const SIDES: [f64; 13] =
    [1.0, 3.0, 6.0, 10.0, 15.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 3600.0];
/// The best link is sought among so many of the nearest platforms, and beyond them only if none will do.
const NEAREST: usize = 4;
/// GDAL's tag for the names of bands.
const GDAL_METADATA: u16 = 42112;

/// Square cells of latitude and longitude, in rows from the north.
struct Grid {
    west_deg: f64,
    north_deg: f64,
    side_deg: f64,
    columns: usize,
    rows: usize,
}

impl Grid {
    fn encode(&self, values: &[f32]) -> tiff::TiffResult<Vec<u8>> {
        let band = |(sample, (name, unit)): (usize, &(&str, &str))| {
            format!(
                "<Item name=\"DESCRIPTION\" sample=\"{sample}\" role=\"description\">{name}</Item>\
                 <Item name=\"UNITTYPE\" sample=\"{sample}\" role=\"unittype\">{unit}</Item>"
            )
        };
        let bands: String = BANDS.iter().enumerate().map(band).collect();
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes)?;
        let mut image = encoder.image_directory()?;
        let start = image.write_data(values)?;
        for (tag, value) in [
            (Tag::ImageWidth, self.columns),
            (Tag::ImageLength, self.rows),
            (Tag::RowsPerStrip, self.rows),
            (Tag::StripOffsets, start as usize),
            (Tag::StripByteCounts, size_of_val(values)),
        ] {
            image.write_tag(tag, value as u32)?;
        }
        // Four uncompressed floats to a cell, in a geographic system, as areas, in EPSG:4326.
        let shorts: [(Tag, &[u16]); 8] = [
            (Tag::SamplesPerPixel, &[4]),
            (Tag::BitsPerSample, &[32; 4]),
            (Tag::SampleFormat, &[3; 4]),
            (Tag::ExtraSamples, &[0; 3]),
            (Tag::Compression, &[1]),
            (Tag::PhotometricInterpretation, &[1]),
            (Tag::PlanarConfiguration, &[1]),
            (
                Tag::GeoKeyDirectoryTag,
                &[1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326],
            ),
        ];
        shorts.into_iter().try_for_each(|(tag, values)| image.write_tag(tag, values))?;
        image.write_tag(Tag::ModelPixelScaleTag, &[self.side_deg, self.side_deg, 0.0][..])?;
        image.write_tag(
            Tag::ModelTiepointTag,
            &[0.0, 0.0, 0.0, self.west_deg, self.north_deg, 0.0][..],
        )?;
        image.write_tag(Tag::GdalNodata, NO_DATA.to_string().as_str())?;
        image.write_tag(
            Tag::Unknown(GDAL_METADATA),
            format!("<GDALMetadata>{bands}</GDALMetadata>").as_str(),
        )?;
        image.finish()?;
        Ok(bytes.into_inner())
    }
}

impl Planner<'_> {
    /// The finest grid that covers the region with no more than about [`MOST_CELLS`].
    fn grid(&self) -> Grid {
        let [low, high] = self.region_box();
        let window = self.projection.window(low, high);
        let [south, north] = window.latitudes_deg.map(|degrees| degrees.clamp(-90.0, 90.0));
        let fits = |side: &f64| window.width_deg * (north - south) <= MOST_CELLS * side * side;
        let side_deg = SIDES.into_iter().map(|seconds| seconds / 3600.0).find(fits).unwrap_or(1.0);
        let west = (window.west_deg + 180.0).rem_euclid(360.0) - 180.0;
        let (first, top) = ((west / side_deg).floor(), (north / side_deg).ceil());
        Grid {
            west_deg: first * side_deg,
            north_deg: top * side_deg,
            side_deg,
            columns: (((west + window.width_deg) / side_deg).ceil() - first).max(1.0) as usize,
            rows: (top - (south / side_deg).floor()).max(1.0) as usize,
        }
    }

    /// The bytes of `plan.tif` for `fleet`, which stands as at the start of any flight.
    pub(crate) fn geotiff(&self, reach: &Reach, fleet: &Fleet) -> Result<Vec<u8>> {
        let (grid, site) = (self.grid(), &self.prepared().site);
        let centre = |cell: usize| {
            let [column, row] =
                [cell % grid.columns, cell / grid.columns].map(|at| at as f64 + 0.5);
            let [x, y] = self.projection.to_plane([
                grid.west_deg + column * grid.side_deg,
                grid.north_deg - row * grid.side_deg,
            ]);
            (x, y)
        };
        let (x_m, y_m) = (0..grid.columns * grid.rows).into_par_iter().map(centre).unzip();
        // A cell on the region's border has a value too.
        let (cells, side_m) = (Points::at(x_m, y_m), 111e3 * grid.side_deg);
        let meets = |region: &Region, [x, y]: [f64; 2]| {
            (0..9).any(|at| {
                region.contains([
                    x + side_m * f64::from(at % 3 - 1),
                    y + side_m * f64::from(at / 3 - 1),
                ])
            })
        };
        let is_inside =
            |&cell: &usize| site.region.as_ref().is_none_or(|region| meets(region, cells.xy(cell)));
        let inside: Vec<usize> = (0..cells.len()).into_par_iter().filter(is_inside).collect();
        let mut values = vec![[NO_DATA; 4]; cells.len()];
        for (&cell, link) in inside.iter().zip(reach.of_fleet(
            &fleet.trial.poses[0],
            None,
            (&cells, &inside),
            NEAREST,
        )?) {
            let (level_dbm, none) = (to_db(link.snr * reach.noise_w()) + 30.0, f64::from(NO_DATA));
            // Beyond the horizon of every platform there is no signal.
            let [level_dbm, platform] =
                if link.snr > 1e-20 { [level_dbm, link.platform as f64] } else { [none; 2] };
            values[cell] =
                [level_dbm, link.down_mbps, link.up_mbps, platform].map(|value| value as f32);
        }
        grid.encode(values.as_flattened())
            .map_err(|cause| Error::system(format!("cannot make plan.tif: {cause}")))
    }
}
