//! The geometry stage's tables: elements, users and beams.

use std::mem::take;
use std::ops::Range;
use std::path::Path;

use haps_source::Result;
use rayon::prelude::*;

use crate::assignment::nearest;
use crate::{
    Batch, Block, Bounds, Keyed, PerDrop, Platforms, Pose, Provenance, Rows, Table, write_batch,
    write_table,
};

const POSITION: [&str; 3] = ["x_m", "y_m", "z_m"];
const BORESIGHT: [&str; 3] = ["boresight_x", "boresight_y", "boresight_z"];
/// Half way round the Earth.
const ON_THE_GROUND: Bounds = Bounds::between(-2.1e7, 2.1e7);

/// An array, with one vector per coordinate: x east, y north, z up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Elements {
    /// Relative to the platform.
    pub position_m: [Vec<f64>; 3],
    /// Unit vectors.
    pub boresight: [Vec<f64>; 3],
}

impl Elements {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.position_m[0].len()
    }

    /// Whether the array has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds an element. `boresight` is a unit vector.
    pub fn push(&mut self, position_m: [f64; 3], boresight: [f64; 3]) {
        for axis in 0..3 {
            self.position_m[axis].push(position_m[axis]);
            self.boresight[axis].push(boresight[axis]);
        }
    }

    /// The position of `element` in the array's frame, in metres.
    #[inline(always)]
    pub fn position_of(&self, element: usize) -> [f64; 3] {
        let [x, y, z] = &self.position_m;
        [x[element], y[element], z[element]]
    }

    /// The unit vector along which `element` points, in the array's frame.
    #[inline(always)]
    pub fn boresight_of(&self, element: usize) -> [f64; 3] {
        let [x, y, z] = &self.boresight;
        [x[element], y[element], z[element]]
    }

    /// The rows of `elements.parquet`.
    pub fn batch(&self) -> Batch {
        let columns =
            POSITION.iter().zip(&self.position_m).chain(BORESIGHT.iter().zip(&self.boresight));
        let start = Batch::default().indices("element", 0..self.len());
        columns.fold(start, |batch, (name, values)| batch.numbers(name, &values[..]))
    }

    /// The table, with the chain of each element if the array has a fixed `wiring`.
    #[doc(hidden)]
    pub fn wired_batch(&self, wiring: Option<&[u32]>) -> Batch {
        match wiring {
            Some(chains) => self.batch().indices(crate::CHAIN, chains.iter().map(|&c| c as usize)),
            None => self.batch(),
        }
    }

    /// Writes `elements.parquet` to `path`.
    pub fn write(&self, path: &Path, provenance: &Provenance) -> Result<()> {
        write_batch(path, provenance, &self.batch())
    }

    /// Reads and checks `elements.parquet`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::of(Table::open(path)?)
    }

    /// Checks an open table of elements.
    pub fn of(table: Table) -> Result<Self> {
        let keyed = Keyed::of(table, "element")?;
        let read = |column, bound: f64| -> Result<Vec<f64>> {
            Ok(keyed.numbers(column, Bounds::between(-bound, bound))?.concat())
        };
        let mut elements = Self::default();
        for axis in 0..3 {
            elements.position_m[axis] = read(POSITION[axis], 1e8)?;
            elements.boresight[axis] = read(BORESIGHT[axis], 1.0 + 1e-6)?;
        }
        for element in 0..elements.len() {
            let length = elements.boresight_of(element).iter().map(|x| x * x).sum::<f64>().sqrt();
            if (length - 1.0).abs() > 1e-6 {
                let cause = format!("the boresight has length {length}");
                return Err(keyed
                    .fault(BORESIGHT[0], keyed.drops().start, element, cause)
                    .help("make it a unit vector"));
            }
        }
        Ok(elements)
    }
}

/// Users or beam targets on the ground, in one drop.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    /// How far east of the plane's origin each point is.
    pub x_m: Vec<f64>,
    /// How far north of the plane's origin each point is.
    pub y_m: Vec<f64>,
    /// Each point's name, if its file gives names.
    pub name: Option<Vec<String>>,
    /// Each point's latitude on WGS 84, if the site is on the map.
    pub latitude_deg: Option<Vec<f64>>,
    /// Each point's longitude on WGS 84, if the site is on the map.
    pub longitude_deg: Option<Vec<f64>>,
    /// Present when it weights the statistics.
    pub population: Option<Vec<f64>>,
    /// The rate that each point asks for, if its file gives demands.
    pub demand_mbps: Option<Vec<f64>>,
}

impl Points {
    /// Points with positions and nothing else.
    pub fn at(x_m: Vec<f64>, y_m: Vec<f64>) -> Self {
        Self { x_m, y_m, ..Self::default() }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.x_m.len()
    }

    /// Whether there is no point.
    pub fn is_empty(&self) -> bool {
        self.x_m.is_empty()
    }

    /// The metres east and north of `point`.
    #[inline]
    pub fn xy(&self, point: usize) -> [f64; 2] {
        [self.x_m[point], self.y_m[point]]
    }

    /// The point's name, or else `user 7`.
    pub fn label(&self, point: usize) -> String {
        let name = self.name.as_ref().map(|names| &names[point]).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| format!("user {point}"))
    }

    /// For each point, the number of the nearest of `centres`, ties to the lowest.
    pub fn nearest(&self, centres: &Self) -> Vec<usize> {
        let centres = || centres.x_m.iter().zip(&centres.y_m).map(|(&x, &y)| [x, y]);
        let of = |point: usize| nearest(centres(), self.xy(point));
        (0..self.len()).into_par_iter().with_min_len(1024).map(of).collect()
    }

    /// The points numbered `chosen`.
    pub fn subset(&self, chosen: impl Iterator<Item = usize> + Clone) -> Self {
        let of = |values: &Vec<f64>| chosen.clone().map(|point| values[point]).collect();
        Self {
            x_m: of(&self.x_m),
            y_m: of(&self.y_m),
            name: self
                .name
                .as_ref()
                .map(|names| chosen.clone().map(|point| names[point].clone()).collect()),
            latitude_deg: self.latitude_deg.as_ref().map(of),
            longitude_deg: self.longitude_deg.as_ref().map(of),
            population: self.population.as_ref().map(of),
            demand_mbps: self.demand_mbps.as_ref().map(of),
        }
    }

    /// The points of several `drops`, one after another.
    #[doc(hidden)]
    pub fn joined(drops: &[Self]) -> Self {
        fn join<T: Clone>(drops: &[Points], of: fn(&Points) -> Option<&Vec<T>>) -> Option<Vec<T>> {
            let columns: Option<Vec<&[T]>> =
                drops.iter().map(|drop| Some(&of(drop)?[..])).collect();
            Some(columns?.concat())
        }
        Self {
            x_m: drops.iter().flat_map(|drop| &drop.x_m).copied().collect(),
            y_m: drops.iter().flat_map(|drop| &drop.y_m).copied().collect(),
            name: join(drops, |drop| drop.name.as_ref()),
            latitude_deg: join(drops, |drop| drop.latitude_deg.as_ref()),
            longitude_deg: join(drops, |drop| drop.longitude_deg.as_ref()),
            population: join(drops, |drop| drop.population.as_ref()),
            demand_mbps: join(drops, |drop| drop.demand_mbps.as_ref()),
        }
    }

    pub(crate) fn with_position(&self, batch: Batch, rows: &Range<usize>) -> Batch {
        batch.numbers("x_m", &self.x_m[rows.clone()]).numbers("y_m", &self.y_m[rows.clone()])
    }

    /// Adds the columns that are there only where known.
    pub(crate) fn with_known(&self, mut batch: Batch, rows: &Range<usize>) -> Batch {
        if let Some(names) = &self.name {
            batch = batch.texts("name", &names[rows.clone()]);
        }
        for (column, values) in [
            ("latitude_deg", &self.latitude_deg),
            ("longitude_deg", &self.longitude_deg),
            ("population", &self.population),
            ("demand_mbps", &self.demand_mbps),
        ] {
            batch = batch.optional(column, values.as_ref().map(|values| &values[rows.clone()]));
        }
        batch
    }

    /// How the points of `drops` are cut into blocks, if each drop has `count(drop)`.
    pub fn rows(drops: Range<usize>, count: impl Fn(usize) -> usize) -> Rows {
        Rows::by_drop(drops, count, 4).split(1 << 15)
    }

    /// Rows of `users.parquet`.
    pub fn user_batch(&self, block: &Block) -> Batch {
        self.with_known(self.with_position(Batch::keyed(block, "user"), &block.rows), &block.rows)
    }

    /// Rows of `beams.parquet`.
    pub fn beam_batch(&self, block: &Block) -> Batch {
        self.with_position(Batch::keyed(block, "beam"), &block.rows)
    }

    /// Rows of `beams.parquet`, with the nearest of any `platforms`.
    #[doc(hidden)]
    pub fn beam_batch_under(&self, block: &Block, platforms: Option<&Platforms>) -> Batch {
        let batch = self.beam_batch(block);
        let Some(Platforms { aimed, .. }) = platforms else { return batch };
        batch
            .indices("platform", block.rows.clone().map(|beam| Pose::nearest(aimed, self.xy(beam))))
    }

    /// Writes `users.parquet` to `path`.
    pub fn write_users(path: &Path, provenance: &Provenance, users: &PerDrop<Self>) -> Result<()> {
        let rows = Self::rows(users.drops(), |drop| users[drop].len());
        write_table(path, provenance, &rows, &|block| Ok(users[block.drop].user_batch(block)))
    }

    /// Writes `beams.parquet` to `path`.
    pub fn write_beams(path: &Path, provenance: &Provenance, beams: &PerDrop<Self>) -> Result<()> {
        let rows = Self::rows(beams.drops(), |drop| beams[drop].len());
        write_table(path, provenance, &rows, &|block| Ok(beams[block.drop].beam_batch(block)))
    }

    /// Reads `users.parquet`, or the same columns of `rates.parquet`.
    pub fn read_users(path: &Path) -> Result<PerDrop<Self>> {
        Self::of(&Keyed::open(path, "user")?)
    }

    /// Reads and checks `beams.parquet`.
    pub fn read_beams(path: &Path) -> Result<PerDrop<Self>> {
        Self::of(&Keyed::open(path, "beam")?)
    }

    /// Reads a table of users or of beams.
    pub fn of(keyed: &Keyed) -> Result<PerDrop<Self>> {
        let (x, y) = rayon::join(
            || keyed.numbers("x_m", ON_THE_GROUND),
            || keyed.numbers("y_m", ON_THE_GROUND),
        );
        let (mut x, mut y) = (x?, y?);
        let mut name = keyed.optional_texts("name")?;
        let mut latitude = keyed.optional("latitude_deg", Bounds::between(-90.0, 90.0))?;
        let mut longitude = keyed.optional("longitude_deg", Bounds::between(-360.0, 360.0))?;
        let mut population = keyed.optional("population", Bounds::POSITIVE)?;
        let mut demand = keyed.optional("demand_mbps", Bounds::between(1e-6, 1e6))?;
        Ok(keyed.assemble(|at| Self {
            x_m: take(&mut x[at]),
            y_m: take(&mut y[at]),
            name: name[at].take(),
            latitude_deg: latitude[at].take(),
            longitude_deg: longitude[at].take(),
            population: population[at].take(),
            demand_mbps: demand[at].take(),
        }))
    }
}
