//! The tables of `lobes.enabled`, which `study = "pattern"` sets.

use haps_source::Result;

use crate::{Batch, Bounds, Table};

/// One beam's far field in figures. `None` stands for one that does not exist, such as the
/// decibels of no gain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lobe {
    /// The drop that the beam is in.
    pub drop: usize,
    /// The beam's number in its drop.
    pub beam: usize,
    /// The gain toward the beam's target. The directivity is toward the target too.
    pub gain_dbi: Option<f64>,
    /// The mean gain over the sphere: watts radiated for each watt fed.
    pub radiated_fraction: f64,
    /// The gain toward the target, over the radiated fraction.
    pub directivity_dbi: Option<f64>,
    /// The main lobe's greatest width between its half-power points.
    pub width_max_deg: Option<f64>,
    /// The main lobe's least width between its half-power points.
    pub width_min_deg: Option<f64>,
    /// The highest sidelobe, relative to the main lobe's peak.
    pub sidelobe_db: Option<f64>,
    /// The beam's power times its gain.
    pub eirp_dbm: Option<f64>,
}

impl Lobe {
    /// The rows of `lobes.parquet`.
    pub fn batch(rows: &[Self]) -> Batch {
        let column = |of: fn(&Self) -> Option<f64>| rows.iter().map(of).collect::<Vec<_>>();
        Batch::default()
            .indices("drop", rows.iter().map(|row| row.drop))
            .indices("beam", rows.iter().map(|row| row.beam))
            .nullable("gain_dbi", column(|row| row.gain_dbi))
            .nullable("radiated_fraction", column(|row| Some(row.radiated_fraction)))
            .nullable("directivity_dbi", column(|row| row.directivity_dbi))
            .nullable("width_max_deg", column(|row| row.width_max_deg))
            .nullable("width_min_deg", column(|row| row.width_min_deg))
            .nullable("sidelobe_db", column(|row| row.sidelobe_db))
            .nullable("eirp_dbm", column(|row| row.eirp_dbm))
    }

    /// Every row of an open `lobes.parquet`.
    pub fn all_of(table: &Table) -> Result<Vec<Self>> {
        let indices = |column| table.numbers(column, Bounds::index(i32::MAX as usize));
        let (drop, beam) = (indices("drop")?, indices("beam")?);
        let radiated_fraction = table.numbers("radiated_fraction", Bounds::POSITIVE)?;
        let gain_dbi = with_nulls(table, "gain_dbi")?;
        let directivity_dbi = with_nulls(table, "directivity_dbi")?;
        let width_max_deg = with_nulls(table, "width_max_deg")?;
        let width_min_deg = with_nulls(table, "width_min_deg")?;
        let sidelobe_db = with_nulls(table, "sidelobe_db")?;
        let eirp_dbm = with_nulls(table, "eirp_dbm")?;
        let lobe = |row: usize| Self {
            drop: drop[row] as usize,
            beam: beam[row] as usize,
            gain_dbi: gain_dbi[row],
            radiated_fraction: radiated_fraction[row],
            directivity_dbi: directivity_dbi[row],
            width_max_deg: width_max_deg[row],
            width_min_deg: width_min_deg[row],
            sidelobe_db: sidelobe_db[row],
            eirp_dbm: eirp_dbm[row],
        };
        Ok((0..drop.len()).map(lobe).collect())
    }
}

fn with_nulls(table: &Table, column: &str) -> Result<Vec<Option<f64>>> {
    let mut values = Vec::new();
    for (row, text) in table.texts(column)?.iter().enumerate() {
        let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
        if value.is_none() && !text.is_empty() {
            return Err(table.fault(column, row, "a finite number or a null is needed"));
        }
        values.push(value);
    }
    Ok(values)
}

/// One beam's far field as samples, in the array's own frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BeamPattern {
    /// The beam's number in its drop.
    pub beam: usize,
    /// The greatest gain in each cell of 1° × 1°: by angle from nadir, then from east to north.
    pub sphere_dbi: Vec<f64>,
    /// At even steps from −180° to 180° off the main lobe's peak, away from nadir.
    pub elevation_cut_dbi: Vec<f64>,
    /// The gain along the cut at right angles to the elevation's, anticlockwise from above.
    pub cross_cut_dbi: Vec<f64>,
}

impl BeamPattern {
    /// The rows of `sphere_dbi`, each of twice as many cells.
    pub const ROWS: usize = 180;

    /// The angles from the main lobe's peak, along a cut of so many `samples`.
    #[doc(hidden)]
    pub fn cut_angles_deg(samples: usize) -> impl Iterator<Item = f64> {
        let step_deg = 360.0 / (samples.max(2) - 1) as f64;
        (0..samples).map(move |sample| sample as f64 * step_deg - 180.0)
    }

    /// Each list of angles is as long as the lists of gains that it belongs to.
    pub fn batch(rows: &[Self]) -> Batch {
        let middles_deg = |of: fn(usize) -> usize| {
            let middle = move |cell| of(cell) as f64 + 0.5;
            rows.iter().map(|row| (0..row.sphere_dbi.len()).map(middle)).collect()
        };
        let cuts_deg = rows.iter().map(|row| Self::cut_angles_deg(row.elevation_cut_dbi.len()));
        let lists = |of: fn(&Self) -> &Vec<f64>| rows.iter().map(|row| of(row).clone()).collect();
        Batch::default()
            .indices("beam", rows.iter().map(|row| row.beam))
            .number_lists("sphere_dbi", lists(|row| &row.sphere_dbi))
            .number_lists("elevation_cut_dbi", lists(|row| &row.elevation_cut_dbi))
            .number_lists("cross_cut_dbi", lists(|row| &row.cross_cut_dbi))
            .number_lists("sphere_nadir_deg", middles_deg(|cell| cell / (2 * Self::ROWS)))
            .number_lists("sphere_azimuth_deg", middles_deg(|cell| cell % (2 * Self::ROWS)))
            .number_lists("cut_angle_deg", cuts_deg.collect())
    }

    /// Every row of an open table of sampled patterns.
    pub fn all_of(table: &Table) -> Result<Vec<Self>> {
        let beams = table.numbers("beam", Bounds::index(i32::MAX as usize))?;
        let sphere = table.lists("sphere_dbi", Bounds::ANY)?;
        let elevation = table.lists("elevation_cut_dbi", Bounds::ANY)?;
        let cross = table.lists("cross_cut_dbi", Bounds::ANY)?;
        let cells = 2 * Self::ROWS * Self::ROWS;
        if let Some(row) = sphere.iter().position(|values| values.len() != cells) {
            return Err(table.fault("sphere_dbi", row, format!("{cells} values are needed")));
        }
        let pattern = |row: usize| Self {
            beam: beams[row] as usize,
            sphere_dbi: sphere[row].to_vec(),
            elevation_cut_dbi: elevation[row].to_vec(),
            cross_cut_dbi: cross[row].to_vec(),
        };
        Ok((0..beams.len()).map(pattern).collect())
    }
}

/// The beam with the highest sidelobe, as samples.
#[derive(Clone, Debug, Default)]
pub struct WorstBeam {
    /// The drop that the beam is in.
    pub drop: usize,
    /// Its highest sidelobe, relative to the main lobe's peak. `None` if no beam has a sidelobe.
    pub sidelobe_db: Option<f64>,
    /// The beam's number, and its far field.
    pub pattern: BeamPattern,
    /// The gain along the cut that runs from the peak through that sidelobe, which lies at a positive angle.
    pub sidelobe_cut_dbi: Vec<f64>,
}

impl WorstBeam {
    /// The worst of `all`. Of equal ones it is the first by drop and beam, in whatever order they come.
    pub fn among(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        let height = |own: &Self| own.sidelobe_db.unwrap_or(f64::MIN);
        let place = |own: &Self| (own.drop, own.pattern.beam);
        all.into_iter().max_by(|a, b| height(a).total_cmp(&height(b)).then(place(b).cmp(&place(a))))
    }

    /// The table, which has no row if no beam is ever on.
    pub fn batch(worst: Option<Self>) -> Batch {
        let patterns = Vec::from_iter(worst.iter().map(|own| own.pattern.clone()));
        BeamPattern::batch(&patterns)
            .indices("drop", worst.iter().map(|own| own.drop))
            .nullable("sidelobe_db", worst.iter().map(|own| own.sidelobe_db).collect())
            .number_lists(
                "sidelobe_cut_dbi",
                worst.into_iter().map(|own| own.sidelobe_cut_dbi).collect(),
            )
    }

    /// The row of an open `worst_beam.parquet`, if it has one.
    pub fn of(table: &Table) -> Result<Option<Self>> {
        let Some(pattern) = BeamPattern::all_of(table)?.into_iter().next() else { return Ok(None) };
        Ok(Some(Self {
            drop: table.numbers("drop", Bounds::index(i32::MAX as usize))?[0] as usize,
            sidelobe_db: with_nulls(table, "sidelobe_db")?[0],
            pattern,
            sidelobe_cut_dbi: table.lists("sidelobe_cut_dbi", Bounds::ANY)?[0].to_vec(),
        }))
    }
}
