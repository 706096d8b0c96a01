//! Where a table's values are: in a Parquet file, or in Arrow arrays.

use std::cell::Cell;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use arrow::error::ArrowError;
use bytes::Bytes;
use haps_source::{Error, Result};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_schema};
use parquet::basic::LogicalType;
use parquet::file::reader::ChunkReader;
use parquet::schema::types::ColumnDescPtr;

#[derive(Clone)]
pub(crate) enum Encoded {
    Path(PathBuf),
    Bytes(Bytes),
}

#[derive(Clone)]
pub(crate) enum Source {
    Parquet(Encoded, ArrowReaderMetadata),
    /// Each batch counts as a row group.
    Arrow(SchemaRef, Arc<AssertUnwindSafe<Vec<RecordBatch>>>),
}

/// The part of a table to decode.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Column(usize),
    RowGroup(usize),
    Head(usize),
}

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would be the Parquet decoder's, which becomes an [`Error`]. A
/// panic hook can then keep quiet.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// Runs a decoder that panics on some kinds of damage, and gives `None` if it does.
pub fn guarded<T>(decode: impl FnOnce() -> T) -> Option<T> {
    DECODING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(false);
    outcome.ok()
}

/// Runs the Parquet decoder.
pub(crate) fn decoding<T, E: ToString>(
    name: &str,
    decode: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    let cause = match guarded(decode) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(cause)) => cause.to_string(),
        None => "its contents are inconsistent".to_owned(),
    };
    Err(Error::input(format!("{name} is not a readable Parquet file: {cause}"))
        .help("write it again"))
}

fn footer(name: &str, reader: &impl ChunkReader) -> Result<ArrowReaderMetadata> {
    // Without the writer's Arrow hints, categories and large lists come as their plain types.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    decoding(name, || ArrowReaderMetadata::load(reader, options))
}

/// The type that a column has after a trip through Parquet.
fn plain_type(kind: &DataType) -> DataType {
    match kind {
        DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::ListView(item)
        | DataType::LargeListView(item) => DataType::List(item.clone()),
        DataType::Dictionary(_, values) => plain_type(values),
        DataType::LargeUtf8 | DataType::Utf8View => DataType::Utf8,
        other => other.clone(),
    }
}

fn convert(
    batch: &RecordBatch,
    schema: &SchemaRef,
) -> std::result::Result<RecordBatch, ArrowError> {
    let mut columns = Vec::new();
    for (column, field) in batch.columns().iter().zip(schema.fields()) {
        columns.push(cast(column, field.data_type())?);
    }
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(schema.clone(), columns, &options)
}

fn reader(
    input: impl ChunkReader + 'static,
    metadata: &ArrowReaderMetadata,
    part: Part,
) -> parquet::errors::Result<ParquetRecordBatchReader> {
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(input, metadata.clone());
    match part {
        Part::Column(index) => {
            let nested = metadata.schema().field(index).data_type().is_nested();
            let mask = ProjectionMask::roots(builder.parquet_schema(), [index]);
            builder.with_projection(mask).with_batch_size(if nested { 256 } else { 16_384 })
        }
        Part::RowGroup(index) => builder.with_row_groups(vec![index]),
        Part::Head(rows) => builder.with_limit(rows).with_batch_size(256),
    }
    .build()
}

type Visitor<'a> = &'a mut dyn FnMut(RecordBatch) -> Result<()>;

fn visit_batches(batches: &[RecordBatch], part: Part, each: Visitor) -> Result<()> {
    match part {
        Part::RowGroup(index) => each(batches[index].clone())?,
        Part::Column(index) => {
            for batch in batches {
                each(batch.project(&[index]).map_err(|cause| Error::system(cause.to_string()))?)?;
            }
        }
        Part::Head(mut rows) => {
            for batch in batches {
                let taken = rows.min(batch.num_rows());
                each(batch.slice(0, taken))?;
                rows -= taken;
            }
        }
    }
    Ok(())
}

impl Source {
    pub fn of_file(name: &str, path: &Path, file: &File) -> Result<Self> {
        Ok(Self::Parquet(Encoded::Path(path.to_owned()), footer(name, file)?))
    }

    pub fn of_bytes(name: &str, bytes: Bytes) -> Result<Self> {
        let metadata = footer(name, &bytes)?;
        Ok(Self::Parquet(Encoded::Bytes(bytes), metadata))
    }

    pub fn of_batches(name: &str, schema: &SchemaRef, batches: &[RecordBatch]) -> Result<Self> {
        let plain = |field: &Arc<Field>| {
            Field::new(field.name(), plain_type(field.data_type()), field.is_nullable())
        };
        let fields: Vec<Field> = schema.fields().iter().map(plain).collect();
        let schema = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
        let mut converted = Vec::new();
        for batch in batches {
            let unreadable = |cause| Error::input(format!("{name} cannot be read: {cause}"));
            converted.push(convert(batch, &schema).map_err(unreadable)?);
        }
        Ok(Self::Arrow(schema, Arc::new(AssertUnwindSafe(converted))))
    }

    pub fn schema(&self) -> &SchemaRef {
        match self {
            Self::Parquet(_, metadata) => metadata.schema(),
            Self::Arrow(schema, _) => schema,
        }
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Parquet(_, file) => file.metadata().file_metadata().num_rows().max(0) as usize,
            Self::Arrow(_, batches) => batches.iter().map(RecordBatch::num_rows).sum(),
        }
    }

    pub fn row_groups(&self) -> usize {
        match self {
            Self::Parquet(_, file) => file.metadata().num_row_groups(),
            Self::Arrow(_, batches) => batches.len(),
        }
    }

    /// The keys and values that describe the whole table.
    pub fn metadata(&self) -> Vec<(String, String)> {
        match self {
            Self::Parquet(_, file) => {
                let pairs = file.metadata().file_metadata().key_value_metadata();
                let pairs = pairs.into_iter().flatten().cloned();
                pairs.map(|pair| (pair.key, pair.value.unwrap_or_default())).collect()
            }
            Self::Arrow(schema, _) => {
                let pairs = schema.metadata().iter();
                let mut pairs: Vec<_> = pairs.map(|(k, v)| (k.clone(), v.clone())).collect();
                pairs.sort();
                pairs
            }
        }
    }

    /// The columns of Parquet's own types for shapes, each with the system that it names.
    pub fn geometries(&self) -> Vec<(String, Option<String>)> {
        let Self::Parquet(_, file) = self else { return Vec::new() };
        let shaped = |column: &ColumnDescPtr| match column.logical_type_ref()? {
            LogicalType::Geometry(own) => Some((column.name().to_owned(), own.crs.clone())),
            LogicalType::Geography(own) => Some((column.name().to_owned(), own.crs.clone())),
            _ => None,
        };
        file.parquet_schema().columns().iter().filter_map(shaped).collect()
    }

    /// The columns that the writer's Arrow hints call durations, each with its unit.
    pub fn durations(&self) -> Vec<(usize, &'static str)> {
        let Self::Parquet(_, file) = self else { return Vec::new() };
        let pairs = file.metadata().file_metadata().key_value_metadata();
        let hinted =
            guarded(|| parquet_to_arrow_schema(file.parquet_schema(), pairs).ok()).flatten();
        let unit = |field: &Field| match field.data_type() {
            DataType::Duration(TimeUnit::Second) => Some("s"),
            DataType::Duration(TimeUnit::Millisecond) => Some("ms"),
            DataType::Duration(TimeUnit::Microsecond) => Some("us"),
            DataType::Duration(TimeUnit::Nanosecond) => Some("ns"),
            _ => None,
        };
        let fields = hinted.iter().flat_map(|schema| schema.fields().iter().enumerate());
        fields.filter_map(|(column, field)| Some((column, unit(field)?))).collect()
    }

    pub fn is_from_our_writer(&self) -> bool {
        let Self::Parquet(_, file) = self else { return false };
        file.metadata().file_metadata().created_by().is_some_and(|by| by.starts_with("parquet-rs"))
    }

    /// Calls `each` with `part` of the table called `name`, a batch at a time.
    pub fn visit(&self, name: &str, part: Part, each: Visitor) -> Result<()> {
        let (encoded, metadata) = match self {
            Self::Parquet(encoded, metadata) => (encoded, metadata),
            Self::Arrow(_, batches) => return visit_batches(batches, part, each),
        };
        let mut reader = decoding(name, || match encoded {
            Encoded::Path(path) => reader(File::open(path)?, metadata, part),
            Encoded::Bytes(bytes) => reader(bytes.clone(), metadata, part),
        })?;
        while let Some(batch) = decoding(name, || reader.next().transpose())? {
            each(batch)?;
        }
        Ok(())
    }
}
