//! Reading any table, column by column.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Float64Type, Int32Type, SchemaRef};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use bytes::Bytes;
use haps_source::{Error, ErrorKind, Place, Result};

use crate::files::source::{Part, Source, decoding};
use crate::files::write::{SETTINGS_KEY, VERSION_KEY};
use crate::{Batch, FORMAT_VERSION, Ragged, Record};

/// The values that a numeric column may hold, ends included.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The least value allowed.
    pub low: f64,
    /// The greatest value allowed.
    pub high: f64,
    /// Whether only whole numbers are allowed.
    pub whole: bool,
}

impl Bounds {
    /// An index that may also be −1, for none.
    pub(crate) fn or_none(self) -> Self {
        Self { low: -1.0, ..self }
    }

    /// Wide enough for any physical value, and narrow enough that products stay finite.
    pub const POSITIVE: Self = Self::between(0.0, 1e100);
    /// Every number up to 10¹⁰⁰ in size.
    pub const ANY: Self = Self::between(-1e100, 1e100);

    /// Every number from `low` to `high`.
    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high, whole: false }
    }

    /// An index into `count` things.
    pub const fn index(count: usize) -> Self {
        Self { low: 0.0, high: count as f64 - 1.0, whole: true }
    }

    fn first_outside(self, values: &[f64]) -> Option<usize> {
        let inside =
            |&x: &f64| x >= self.low && x <= self.high && (!self.whole || x as i64 as f64 == x);
        values.iter().position(|x| !inside(x))
    }

    fn complaint(self, value: f64) -> String {
        let Self { low, high, .. } = self;
        match (value.is_nan(), self.whole) {
            (true, _) => "a value is missing, or NaN".to_owned(),
            (_, true) => format!("{value:?} is not a whole number from {low} to {high}")
                .replacen(".0 ", " ", 1),
            (_, false) => format!("{value:?} is not a number from {low:?} to {high:?}"),
        }
    }
}

/// Arrow prints a named time zone only with a database of them. The instants stay the same.
fn in_utc(kind: &DataType) -> DataType {
    match kind {
        DataType::Timestamp(unit, Some(_)) => DataType::Timestamp(*unit, Some("+00:00".into())),
        other => other.clone(),
    }
}

/// An open table: a Parquet file, or Arrow arrays in memory. A clone shares the data.
#[derive(Clone)]
pub struct Table {
    name: String,
    source: Source,
}

impl Table {
    /// Opens a Parquet file. Its columns are read when they are asked for.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path)
            .map_err(|cause| Error::input(format!("cannot read {name}: {cause}")))?;
        let source = Source::of_file(&name, path, &file)?;
        Self::checked(name, source)
    }

    /// Opens the bytes of a Parquet file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        Self::checked(name.to_owned(), Source::of_bytes(name, Bytes::from(bytes))?)
    }

    /// A table in memory, which messages call `name`. Every batch has `schema`.
    pub fn from_batches(name: &str, schema: &SchemaRef, batches: &[RecordBatch]) -> Result<Self> {
        Self::checked(name.to_owned(), Source::of_batches(name, schema, batches)?)
    }

    fn checked(name: String, source: Source) -> Result<Self> {
        let table = Self { name, source };
        let version = table.provenance().into_iter().find(|(key, _)| key == VERSION_KEY);
        match version {
            Some((_, version)) if !version.parse().is_ok_and(|v: u32| v <= FORMAT_VERSION) => {
                Err(Error::input(format!("{} has table format {version}, which is newer than this haps's {FORMAT_VERSION}", table.name))
                    .help("upgrade haps"))
            }
            _ => Ok(table),
        }
    }

    /// What messages call the table.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.source.rows()
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> &SchemaRef {
        self.source.schema()
    }

    /// Every row, as Arrow arrays.
    pub fn batches(&self) -> Result<Vec<RecordBatch>> {
        let mut batches = Vec::new();
        for group in 0..self.row_groups() {
            self.visit(Part::RowGroup(group), |batch| {
                batches.push(batch);
                Ok(())
            })?;
        }
        Ok(batches)
    }

    /// The metadata that haps wrote: empty in a user's own table.
    pub fn provenance(&self) -> Vec<(String, String)> {
        let mut pairs = self.source.metadata();
        pairs.retain(|(key, _)| key.starts_with("haps."));
        pairs
    }

    /// One entry of the file's key-value metadata, whoever wrote it.
    pub fn metadata(&self, key: &str) -> Option<String> {
        self.source.metadata().into_iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// The columns of Parquet's own types for shapes, each with the system that it names.
    #[doc(hidden)]
    pub fn geometries(&self) -> Vec<(String, Option<String>)> {
        self.source.geometries()
    }

    /// The columns of whole numbers that were written as durations, each with its unit.
    #[doc(hidden)]
    pub fn durations(&self) -> Vec<(usize, &'static str)> {
        self.source.durations()
    }

    /// The settings that it says it was made with.
    pub fn settings(&self) -> Option<Record> {
        let (_, text) = self.provenance().into_iter().find(|(key, _)| key == SETTINGS_KEY)?;
        serde_json::from_str(&text).ok()
    }

    /// Whether it is a file as haps wrote it. pyarrow carries the metadata over to an edited copy,
    /// so the writer's name counts too.
    pub fn is_original(&self) -> bool {
        self.settings().is_some() && self.source.is_from_our_writer()
    }

    /// Each column's name and type.
    pub fn columns(&self) -> Vec<(String, String)> {
        let kind = |field: &Field| match field.data_type() {
            DataType::List(item) => format!("list of {}", item.data_type()).to_lowercase(),
            DataType::Utf8 => "text".to_owned(),
            other => other.to_string().to_lowercase(),
        };
        self.schema().fields().iter().map(|field| (field.name().clone(), kind(field))).collect()
    }

    fn position(&self, column: &str) -> Option<usize> {
        let fields = self.schema().fields();
        let exact = fields.iter().position(|field| field.name() == column);
        exact.or_else(|| fields.iter().position(|f| f.name().trim().eq_ignore_ascii_case(column)))
    }

    /// Whether the table has a column of this name.
    pub fn has(&self, column: &str) -> bool {
        self.position(column).is_some()
    }

    /// An error in one cell. Rows count from 0, as in pandas.
    pub fn fault(&self, column: &str, row: usize, cause: impl Into<String>) -> Error {
        let place = Place::named(format!("{}, column `{column}`, row {row}", self.name));
        Error::input(cause).of_kind(ErrorKind::Table).at(place)
    }

    fn visit(&self, part: Part, mut each: impl FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        self.source.visit(&self.name, part, &mut each)
    }

    fn visit_column(
        &self,
        column: &str,
        mut each: impl FnMut(&ArrayRef) -> Result<()>,
    ) -> Result<()> {
        let index = self.position(column).ok_or_else(|| {
            let names: Vec<_> = self.columns().into_iter().map(|(name, _)| name).collect();
            Error::input(format!("{} has no column `{column}`", self.name))
                .help(format!("add it; the columns there are: {}", names.join(", ")))
        })?;
        let mut rows = 0;
        self.visit(Part::Column(index), |batch| {
            rows += batch.num_rows();
            each(batch.column(0))
        })?;
        decoding(&self.name, || if rows == self.rows() { Ok(()) } else { Err("rows are missing") })
    }

    /// Appends `array`, a missing value as NaN.
    fn append_numbers(&self, column: &str, array: &ArrayRef, into: &mut Vec<f64>) -> Result<()> {
        let kind = array.data_type();
        if let (Some(integers), 0) = (array.as_primitive_opt::<Int32Type>(), array.null_count()) {
            into.extend(integers.values().iter().map(|&value| f64::from(value)));
        } else if kind.is_numeric() || kind.is_null() || *kind == DataType::Boolean {
            let floats = decoding(&self.name, || cast(array, &DataType::Float64))?;
            match floats.as_primitive::<Float64Type>() {
                floats if floats.null_count() == 0 => into.extend_from_slice(floats.values()),
                floats => into.extend(floats.iter().map(|value| value.unwrap_or(f64::NAN))),
            }
        } else {
            let error = self.fault(column, 0, format!("numbers are needed, and this is {kind}"));
            return Err(error.help("write the column with an integer or float type"));
        }
        Ok(())
    }

    /// A numeric column. A null, a NaN or a value outside `bounds` is an error that names its row.
    pub fn numbers(&self, column: &str, bounds: Bounds) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.rows().min(1 << 24));
        self.visit_column(column, |array| self.append_numbers(column, array, &mut values))?;
        match bounds.first_outside(&values) {
            Some(row) => Err(self.fault(column, row, bounds.complaint(values[row]))),
            None => Ok(values),
        }
    }

    /// A column with a list of numbers in each row, all of which must be within `bounds`.
    pub fn lists(&self, column: &str, bounds: Bounds) -> Result<Ragged<f64>> {
        let mut lists = Ragged::default();
        self.visit_column(column, |array| {
            let Some(array) = array.as_list_opt::<i32>() else {
                let cause =
                    format!("a list is needed in each row, and this is {}", array.data_type());
                return Err(self
                    .fault(column, 0, cause)
                    .help("write one row per beam, with a list"));
            };
            if let Some(row) = (0..array.len()).find(|&row| array.is_null(row)) {
                return Err(self.fault(column, lists.len() + row, "the list is missing"));
            }
            let start = lists.values.len();
            // A slice of a longer array starts part way through its values.
            let offsets = array.offsets();
            let (first, last) = (offsets[0] as usize, offsets[array.len()] as usize);
            lists.ends.extend(offsets[1..].iter().map(|&end| start + end as usize - first));
            let values = array.values().slice(first, last - first);
            self.append_numbers(column, &values, &mut lists.values)
        })?;
        match bounds.first_outside(&lists.values) {
            Some(at) => {
                let row = lists.ends.partition_point(|&end| end <= at);
                Err(self.fault(column, row, bounds.complaint(lists.values[at])))
            }
            None => Ok(lists),
        }
    }

    fn append_texts(&self, array: &Arc<dyn Array>, into: &mut Vec<String>) -> Result<()> {
        decoding(&self.name, || {
            let array = cast(array, &in_utc(array.data_type()))?;
            let formatter = ArrayFormatter::try_new(&array, &FormatOptions::default())?;
            (0..array.len()).try_for_each(|row| {
                formatter.value(row).try_to_string().map(|text| into.push(text))
            })
        })
    }

    /// A column of any type as text. Floats keep every digit.
    pub fn texts(&self, column: &str) -> Result<Vec<String>> {
        let mut texts = Vec::new();
        self.visit_column(column, |array| self.append_texts(array, &mut texts))?;
        Ok(texts)
    }

    /// Calls `each` with the cells of the first `rows` rows, as text. A column that cannot be
    /// printed gives the name of its type.
    pub fn for_each_row(
        &self,
        rows: usize,
        mut each: impl FnMut(Vec<String>) -> Result<()>,
    ) -> Result<()> {
        self.visit(Part::Head(rows), |batch| {
            let mut columns = vec![Vec::new(); batch.num_columns()];
            for (array, texts) in batch.columns().iter().zip(&mut columns) {
                if self.append_texts(array, texts).is_err() {
                    // One column that has no text must not hide the others.
                    *texts = vec![format!("({})", array.data_type()); array.len()];
                }
            }
            (0..batch.num_rows()).try_for_each(|row| {
                each(columns.iter_mut().map(|c| std::mem::take(&mut c[row])).collect())
            })
        })
    }

    pub(crate) fn row_groups(&self) -> usize {
        self.source.row_groups()
    }

    pub(crate) fn row_group(&self, index: usize) -> Result<Vec<Batch>> {
        let mut batches = Vec::new();
        self.visit(Part::RowGroup(index), |batch| {
            let names = batch.schema_ref().fields().iter().map(|field| field.name().clone());
            batches.push(Batch(names.zip(batch.columns().iter().cloned()).collect()));
            Ok(())
        })?;
        Ok(batches)
    }
}
