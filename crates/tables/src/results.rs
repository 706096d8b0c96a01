//! The rate stage's tables.

use std::path::Path;

use haps_source::Result;

use crate::{Batch, Block, Bounds, Points, Provenance, Table, write_batch};

/// The column of `rates.parquet` that says how many users get a row's rate, where that is not one.
pub const ACTIVE_USERS: &str = "active_users";

/// The column of `rates.parquet` that says who is served, where the run chose that.
pub const SERVED: &str = "served";

/// What each user of a block gets.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rates {
    /// The serving beam.
    pub beam: Vec<usize>,
    /// The linear SINR, while the user is being served.
    pub sinr: Vec<f64>,
    /// log2(1 + SINR), while the user is being served.
    pub spectral_efficiency: Vec<f64>,
    /// The rate, as a mean over all the time.
    pub rate_bps: Vec<f64>,
}

impl Rates {
    /// `users` are all those of the block's drop.
    pub fn batch(self, block: &Block, users: &Points) -> Batch {
        let batch = Batch::keyed(block, "user").indices("beam", self.beam.into_iter());
        let batch = users
            .with_position(batch, &block.rows)
            .numbers("sinr", self.sinr)
            .numbers("spectral_efficiency", self.spectral_efficiency)
            .numbers("rate_bps", self.rate_bps);
        users.with_known(batch, &block.rows)
    }
}

fn keep_greater(own: &mut Vec<f64>, other: &[f64]) {
    own.resize(other.len(), f64::MIN);
    own.iter_mut().zip(other).for_each(|(own, other)| *own = own.max(*other));
}

/// Each element's greatest load in any drop and slot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Loads {
    /// The analog beams that use the element.
    pub beams: Vec<f64>,
    /// The mean power that it radiates.
    pub power_w: Vec<f64>,
}

impl Loads {
    /// Keeps the worse of the two for each element.
    pub fn absorb(&mut self, other: &Self) {
        keep_greater(&mut self.beams, &other.beams);
        keep_greater(&mut self.power_w, &other.power_w);
    }

    /// The rows of `loads.parquet`.
    pub fn batch(&self) -> Batch {
        Batch::default()
            .indices("element", 0..self.beams.len())
            .indices("beams", self.beams.iter().map(|&beams| beams as usize))
            .numbers("power_w", &self.power_w[..])
    }

    /// Writes `loads.parquet` to `path`.
    pub fn write(&self, path: &Path, provenance: &Provenance) -> Result<()> {
        write_batch(path, provenance, &self.batch())
    }

    /// Reads and checks `loads.parquet`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::of(&Table::open(path)?)
    }

    /// Checks an open table of loads.
    pub fn of(table: &Table) -> Result<Self> {
        let read = |column| table.numbers(column, Bounds::POSITIVE);
        Ok(Self { beams: read("beams")?, power_w: read("power_w")? })
    }
}

/// The greatest power flux density at each elevation, in any azimuth, drop and slot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Flux {
    /// The elevations at which the ground sees the platform.
    pub elevation_deg: Vec<f64>,
    /// The greatest flux density at each elevation.
    pub pfd_dbw_m2_mhz: Vec<f64>,
    /// The limit at each elevation, if there is a mask.
    pub mask_dbw_m2_mhz: Option<Vec<f64>>,
}

impl Flux {
    /// Keeps the worse of the two at each elevation.
    pub fn absorb(&mut self, other: &Self) {
        self.elevation_deg.clone_from(&other.elevation_deg);
        self.mask_dbw_m2_mhz.clone_from(&other.mask_dbw_m2_mhz);
        keep_greater(&mut self.pfd_dbw_m2_mhz, &other.pfd_dbw_m2_mhz);
    }

    /// The mask less the flux: negative where the mask is passed.
    pub fn margin_db(&self) -> Option<Vec<f64>> {
        let mask = self.mask_dbw_m2_mhz.as_ref()?;
        Some(mask.iter().zip(&self.pfd_dbw_m2_mhz).map(|(mask, pfd)| mask - pfd).collect())
    }

    /// The rows of `flux.parquet`.
    pub fn batch(&self) -> Batch {
        Batch::default()
            .numbers("elevation_deg", &self.elevation_deg[..])
            .numbers("pfd_dbw_m2_mhz", &self.pfd_dbw_m2_mhz[..])
            .optional("mask_dbw_m2_mhz", self.mask_dbw_m2_mhz.as_deref())
            .optional("margin_db", self.margin_db())
    }

    /// Writes `flux.parquet` to `path`.
    pub fn write(&self, path: &Path, provenance: &Provenance) -> Result<()> {
        write_batch(path, provenance, &self.batch())
    }

    /// Reads and checks `flux.parquet`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::of(&Table::open(path)?)
    }

    /// Checks an open table of flux densities.
    pub fn of(table: &Table) -> Result<Self> {
        let read = |column| table.numbers(column, Bounds::ANY);
        Ok(Self {
            elevation_deg: read("elevation_deg")?,
            pfd_dbw_m2_mhz: read("pfd_dbw_m2_mhz")?,
            mask_dbw_m2_mhz: table
                .has("mask_dbw_m2_mhz")
                .then(|| read("mask_dbw_m2_mhz"))
                .transpose()?,
        })
    }
}
