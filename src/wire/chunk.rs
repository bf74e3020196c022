//! One request message to checked plans.

use bytes::{Buf, Bytes};
use prost::{DecodeError, Message};

use super::columns::ColumnLength;
use super::fields::Key;
use super::proto::{self, PlanColumns};
use super::rows::{Rows, short_row_len};
use crate::model::{Batch, InputError, Plan};
use crate::solver::execution::Isa;

// The same in `SolveRequest` and `SweepRequest`.
const HEADER_FIELD: u32 = 1;
const ROW_FIELD: u32 = 2;
const COLUMNS_FIELD: u32 = 3;

/// As columns, this many rows stay in the cache, and about fit in what their message is charged.
const ROWS_PER_BATCH: usize = 4096;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ChunkError {
    #[error("a message is malformed: {0}")]
    Malformed(#[from] DecodeError),
    #[error(transparent)]
    ColumnLength(#[from] ColumnLength),
    #[error(transparent)]
    Input(#[from] InputError),
}

/// A request with header type `H`. Its rows stay encoded until they are read.
pub(crate) struct Chunk<H> {
    pub header: Option<H>,
    /// From the next row on, while `rows` are left.
    message: Bytes,
    rows: usize,
    first_row_has_id: bool,
    /// The columns that have not been read.
    columns: PlanColumns,
}

impl<H: Message + Default> Chunk<H> {
    pub fn decode(message: Bytes) -> Result<Self, ChunkError> {
        let mut header = None;
        let mut columns = PlanColumns::default();
        let mut rows = 0;
        let mut first_row_has_id = false;
        let mut rest = &message[..];
        while !rest.is_empty() {
            if let Some(len) = short_row_len(rest).filter(|_| rows > 0) {
                rest = &rest[len..];
                rows += 1;
                continue;
            }
            let key = Key::read(&mut rest)?;
            match key.number {
                HEADER_FIELD => key.merge_value(header.get_or_insert_default(), &mut rest)?,
                COLUMNS_FIELD => {
                    // Decoding from `Bytes` shares the columns; from a slice it would copy them.
                    let mut shared = message.slice_ref(rest);
                    key.merge_value(&mut columns, &mut shared)?;
                    rest = &rest[rest.len() - shared.len()..];
                }
                ROW_FIELD if rows == 0 => {
                    first_row_has_id = decode_row(key, &mut rest)?.id.is_some()
                }
                _ => key.skip_value(&mut rest)?,
            }
            rows += usize::from(key.number == ROW_FIELD);
        }
        Ok(Self { header, message, rows, first_row_has_id, columns })
    }

    /// How many plans it claims to hold, of those not read yet.
    pub fn len(&self) -> usize {
        self.rows + self.columns.directions.len()
    }

    /// Whether its first plan has an id.
    pub fn has_ids(&self) -> bool {
        if self.rows > 0 { self.first_row_has_id } else { !self.columns.ids.is_empty() }
    }

    /// Checks and returns up to `most` more plans, rows first. They follow `before` others in a
    /// stream with or without ids. Columns of unequal lengths are refused even if no plan is left.
    pub fn read(
        &mut self,
        most: usize,
        before: usize,
        with_ids: bool,
    ) -> Result<Batch, ChunkError> {
        if self.rows > 0 {
            let batch =
                self.read_rows(self.rows.min(most).min(ROWS_PER_BATCH), before, with_ids)?;
            if self.len() == 0 {
                self.columns.clone().into_batch(before + batch.len() + 1)?;
            }
            return Ok(batch);
        }
        let mut rest = std::mem::take(&mut self.columns).into_batch(before + 1)?;
        let batch = rest.split_off_first(most);
        self.columns = PlanColumns::of(rest);
        batch.check(before, with_ids)?;
        Ok(batch)
    }

    fn read_rows(
        &mut self,
        count: usize,
        before: usize,
        with_ids: bool,
    ) -> Result<Batch, ChunkError> {
        let mut rows = Rows::new(count, with_ids);
        let mut rest = &self.message[..];
        let isa = Isa::best();
        rows.take_usual(&mut rest, isa);
        while rows.filled < count {
            let number = before + rows.filled + 1;
            let plan = next_row(&mut rest, number)?;
            plan.check(number, with_ids)?;
            rows.push(&plan);
            rows.take_usual(&mut rest, isa);
        }
        self.rows -= count;
        self.message.advance(self.message.len() - rest.len());
        Ok(rows.finish())
    }
}

/// The instance in one request, for the fuzzer: no other build has this function.
#[cfg(fuzzing)]
pub fn decode_request(message: &[u8]) -> Option<crate::Instance> {
    let mut builder = crate::InstanceBuilder::default();
    let mut chunk = Chunk::<proto::SolveHeader>::decode(Bytes::copy_from_slice(message)).ok()?;
    let with_ids = chunk.has_ids();
    let mut before = 0;
    loop {
        let batch = chunk.read(5, before, with_ids).ok()?;
        if batch.is_empty() {
            return builder.build().ok();
        }
        before += batch.len();
        builder.extend_from_batch(&batch).ok()?;
    }
}

/// The plan with this `number`, from the next row in any legal encoding.
#[cold]
fn next_row(from: &mut &[u8], number: usize) -> Result<Plan, ChunkError> {
    let row = loop {
        match Key::read(from)? {
            key if key.number == ROW_FIELD => break decode_row(key, from)?,
            key => key.skip_value(from)?,
        }
    };
    let plan = Plan::narrow([row.direction.into(), row.x, row.y, row.cost], row.id);
    Ok(plan.map_err(|(field, value)| field.out_of_range(number, value))?)
}

fn decode_row(key: Key, from: &mut &[u8]) -> Result<proto::Plan, DecodeError> {
    let mut row = proto::Plan::default();
    key.merge_value(&mut row, from).map(|()| row)
}
