//! Writing a table: row groups are computed and encoded in parallel, and appended in order.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{RecordBatch, new_empty_array};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use haps_source::{Error, IoContext, Result};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::basic::{Compression, Encoding};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnPath;
use rayon::prelude::*;

use crate::{Batch, Block, FORMAT_VERSION, Record, Rows, Table};

pub(crate) const VERSION_KEY: &str = "haps.format_version";
pub(crate) const SETTINGS_KEY: &str = "haps.settings";

/// What a file's metadata says of its making.
#[derive(Clone, Debug)]
pub struct Provenance {
    stage: String,
    pub(crate) settings: Record,
}

impl Provenance {
    /// The origin of a table that `stage` made under `settings`.
    pub fn new(stage: &str, settings: Record) -> Self {
        Self { stage: stage.to_owned(), settings }
    }

    fn metadata(&self) -> Vec<KeyValue> {
        let settings = serde_json::Value::from(self.settings.clone()).to_string();
        [
            (VERSION_KEY, FORMAT_VERSION.to_string()),
            ("haps.stage", self.stage.clone()),
            (SETTINGS_KEY, settings),
        ]
        .map(|(key, value)| KeyValue::new(key.to_owned(), value))
        .into()
    }
}

struct Writer {
    file: SerializedFileWriter<BufWriter<File>>,
    factory: ArrowRowGroupWriterFactory,
    schema: SchemaRef,
}

/// Indices are runs, which deltas shrink to nothing. Positions on a grid, and gains at zero or at
/// the pattern's floor, repeat, which LZ4 finds. Other floats are noise to any compressor.
fn properties(schema: &Schema, provenance: &Provenance) -> WriterProperties {
    let mut builder = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_write_batch_size(8192)
        .set_key_value_metadata(Some(provenance.metadata()));
    for field in schema.fields() {
        let name = field.name().as_str();
        let path = match field.data_type() {
            DataType::List(_) => {
                ColumnPath::new([name, "list", "element"].map(String::from).into())
            }
            _ => ColumnPath::new(vec![name.to_owned()]),
        };
        if field.data_type() == &DataType::Int32 {
            builder = builder.set_column_encoding(path, Encoding::DELTA_BINARY_PACKED);
        } else if ["x_m", "y_m", "name", "gain", "elements", "coupling", "real", "imag"]
            .contains(&name)
        {
            builder = builder.set_column_compression(path, Compression::LZ4_RAW);
        }
    }
    builder.build()
}

/// A column may hold nulls if it has any in `sample`, or if it is named in `nullable`.
fn schema_of(sample: &Batch, nullable: &[&str]) -> Schema {
    let fields = sample.0.iter().map(|(name, array)| {
        let has_nulls = array.null_count() > 0 || nullable.contains(&name.as_str());
        Field::new(name, array.data_type().clone(), has_nulls)
    });
    Schema::new(fields.collect::<Vec<_>>())
}

impl Writer {
    fn create(
        file: File,
        schema: SchemaRef,
        provenance: &Provenance,
    ) -> parquet::errors::Result<Self> {
        let options = ArrowWriterOptions::new()
            .with_properties(properties(&schema, provenance))
            .with_skip_arrow_metadata(true);
        let writer =
            ArrowWriter::try_new_with_options(BufWriter::new(file), schema.clone(), options)?;
        let (file, factory) = writer.into_serialized_writer()?;
        Ok(Self { file, factory, schema })
    }

    fn encode(&self, batches: &[Batch]) -> parquet::errors::Result<Vec<ArrowColumnChunk>> {
        let columns = self.factory.create_column_writers(0)?.into_par_iter().enumerate();
        columns
            .map(|(index, mut column)| {
                for batch in batches {
                    for leaf in compute_leaves(self.schema.field(index), &batch.0[index].1)? {
                        column.write(&leaf)?;
                    }
                }
                column.close()
            })
            .collect()
    }

    fn append(&mut self, chunks: Vec<ArrowColumnChunk>) -> parquet::errors::Result<()> {
        let mut group = self.file.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
        group.close().map(drop)
    }
}

fn failure(path: &Path, cause: ParquetError) -> Error {
    let cause = match cause {
        ParquetError::External(cause) => {
            cause.downcast().map_or_else(std::io::Error::other, |io| *io)
        }
        other => std::io::Error::other(other),
    };
    Err::<(), _>(cause).doing("write", path).unwrap_err()
}

/// Writes `groups` row groups. Only a few are in memory at a time. `nullable` must name every column
/// that has nulls only after the first batch.
fn write_groups(
    path: &Path,
    provenance: &Provenance,
    groups: usize,
    nullable: &[&str],
    make: &(dyn Fn(usize) -> Result<Vec<Batch>> + Sync),
) -> Result<()> {
    let failed = |cause| failure(path, cause);
    let first = if groups > 0 { make(0)? } else { Vec::new() };
    let sample = first
        .first()
        .ok_or_else(|| Error::input(format!("{} would have no rows", path.display())))?;
    let file = File::create(path).doing("write", path)?;
    let schema = Arc::new(schema_of(sample, nullable));
    let mut writer = Writer::create(file, schema, provenance).map_err(failed)?;
    writer.append(writer.encode(&first).map_err(failed)?).map_err(failed)?;
    drop(first);
    let wave = 4 * rayon::current_num_threads();
    for start in (1..groups).step_by(wave) {
        let encode = |group| writer.encode(&make(group)?).map_err(failed);
        let encoded: Vec<_> =
            (start..groups.min(start + wave)).into_par_iter().map(encode).collect();
        for chunks in encoded {
            writer.append(chunks?).map_err(failed)?;
        }
    }
    writer.file.close().map(drop).map_err(failed)
}

/// Writes the batch that `make` gives for each block of `rows`.
pub fn write_table(
    path: &Path,
    provenance: &Provenance,
    rows: &Rows,
    make: &(dyn Fn(&Block) -> Result<Batch> + Sync),
) -> Result<()> {
    let mut groups = Vec::new();
    let (mut start, mut held) = (0, 0);
    for (index, block) in rows.blocks.iter().enumerate() {
        held += block.rows.len();
        if held >= rows.per_group || index + 1 == rows.blocks.len() {
            groups.push(&rows.blocks[start..=index]);
            (start, held) = (index + 1, 0);
        }
    }
    write_groups(path, provenance, groups.len(), &[], &|group| make_all(groups[group], make))
}

fn make_all(
    blocks: &[Block],
    make: &(dyn Fn(&Block) -> Result<Batch> + Sync),
) -> Result<Vec<Batch>> {
    // Collected first, so that the error reported is the earliest whatever the threads did.
    blocks.par_iter().map(make).collect::<Vec<_>>().into_iter().collect()
}

/// What [`write_table`] would write, as a table in memory called `name`.
pub fn collect_table(
    name: &str,
    provenance: &Provenance,
    rows: &Rows,
    make: &(dyn Fn(&Block) -> Result<Batch> + Sync),
) -> Result<Table> {
    let batches = make_all(&rows.blocks, make)?;
    let sample =
        batches.first().ok_or_else(|| Error::input(format!("{name} would have no rows")))?;
    let pairs = provenance.metadata().into_iter();
    let metadata: HashMap<_, _> =
        pairs.map(|pair| (pair.key, pair.value.unwrap_or_default())).collect();
    let schema = Arc::new(schema_of(sample, &[]).with_metadata(metadata));
    let mut arrays = Vec::new();
    for Batch(columns) in batches {
        let batch =
            RecordBatch::try_new(schema.clone(), columns.into_iter().map(|c| c.1).collect());
        arrays.push(batch.map_err(|cause| Error::system(format!("cannot make {name}: {cause}")))?);
    }
    Table::from_batches(name, &schema, &arrays)
}

/// Writes an open table again, under `provenance`.
pub fn save_table(path: &Path, provenance: &Provenance, table: &Table) -> Result<()> {
    let whole = arrow::compute::concat_batches(table.schema(), &table.batches()?)
        .map_err(|cause| failure(path, cause.into()))?;
    let names = table.schema().fields().iter().map(|field| field.name().clone());
    write_batch(path, provenance, &Batch(names.zip(whole.columns().iter().cloned()).collect()))
}

/// Writes a table that is one batch.
pub fn write_batch(path: &Path, provenance: &Provenance, batch: &Batch) -> Result<()> {
    write_groups(path, provenance, 1, &[], &|_| Ok(vec![batch.clone()]))
}

/// Writes the rows of `parts`, which this crate wrote with the same columns, one after another.
pub fn concatenate(path: &Path, provenance: &Provenance, parts: &[PathBuf]) -> Result<()> {
    let tables = parts.iter().map(|part| Table::open(part)).collect::<Result<Vec<_>>>()?;
    let groups: Vec<_> =
        tables.iter().flat_map(|t| (0..t.row_groups()).map(move |g| (t, g))).collect();
    let empty = |table: &Table| {
        let column =
            |field: &Arc<Field>| (field.name().clone(), new_empty_array(field.data_type()));
        Batch(table.schema().fields().iter().map(column).collect())
    };
    if let Some(first) = tables.first().filter(|_| groups.is_empty()) {
        return write_batch(path, provenance, &empty(first));
    }
    let fields = tables.iter().flat_map(|table| table.schema().fields().iter());
    let nullable: Vec<&str> =
        fields.filter(|field| field.is_nullable()).map(|field| field.name().as_str()).collect();
    write_groups(path, provenance, groups.len(), &nullable, &|index| {
        let (table, group) = groups[index];
        // A group with no rows has no batch, and the writer needs one for the columns.
        table
            .row_group(group)
            .map(|batches| if batches.is_empty() { vec![empty(table)] } else { batches })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_null_in_a_later_part_stays_a_null() {
        let folder = tempfile::tempdir().unwrap();
        let provenance = Provenance::new("rate", Record::new());
        let parts = [("first", Some(-13.5)), ("second", None)].map(|(name, value)| {
            let path = folder.path().join(name);
            let batch = Batch::default().nullable("sidelobe_db", vec![value]);
            write_batch(&path, &provenance, &batch).unwrap();
            path
        });
        let whole = folder.path().join("whole");
        concatenate(&whole, &provenance, &parts).unwrap();
        assert_eq!(Table::open(&whole).unwrap().texts("sidelobe_db").unwrap(), ["-13.5", ""]);
    }
}
