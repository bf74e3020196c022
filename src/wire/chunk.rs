//! One request message to checked plans.

use std::ops::Range;

use bytes::{Buf, Bytes};
use prost::{DecodeError, Message};

use super::columns::{ColumnLength, all_columns};
use super::fields::Key;
use super::messages::{self, PlanColumns};
use super::rows::{read_usual, short_row_len};
use crate::model::{ColumnBuffer, Columns, InputError, Plan};

// The same in `SolveRequest` and `SweepRequest`.
const HEADER_FIELD: u32 = 1;
const ROW_FIELD: u32 = 2;
const COLUMNS_FIELD: u32 = 3;

/// As columns, so many fit in what a call is charged from its start.
const ROWS_PER_BATCH: usize = 1024;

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
    columns: PlanColumns,
    columns_read: usize,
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
        Ok(Self { header, message, rows, first_row_has_id, columns, columns_read: 0 })
    }

    /// How many plans it claims to hold, of those not read yet.
    pub fn len(&self) -> usize {
        self.rows + self.columns.directions.len() - self.columns_read
    }

    /// Whether its first plan has an id.
    pub fn has_ids(&self) -> bool {
        if self.rows > 0 { self.first_row_has_id } else { !self.columns.ids.is_empty() }
    }

    /// Checks and returns up to `most` more plans, rows first. They follow `before` others in a
    /// stream with or without ids. Columns of unequal lengths are refused even if no plan is left.
    pub fn read<'a>(
        &'a mut self,
        most: usize,
        (before, with_ids): (usize, bool),
        buffer: &'a mut ColumnBuffer,
    ) -> Result<Columns<'a>, ChunkError> {
        if self.rows > 0 {
            let count = self.rows.min(most).min(ROWS_PER_BATCH);
            self.read_rows(before + 1..before + 1 + count, with_ids, buffer)?;
            if self.len() == 0 {
                all_columns(&self.columns, before + count + 1)?;
            }
            return Ok(buffer.columns());
        }
        let all = all_columns(&self.columns, before + 1)?;
        let start = self.columns_read;
        self.columns_read = all.len().min(start + most);
        let columns = all.slice(start..self.columns_read);
        columns.check(before, with_ids)?;
        Ok(columns)
    }

    fn read_rows(
        &mut self,
        numbers: Range<usize>,
        with_ids: bool,
        buffer: &mut ColumnBuffer,
    ) -> Result<(), ChunkError> {
        buffer.resize(numbers.len(), with_ids);
        self.rows -= numbers.len();
        let mut rest = &self.message[..];
        let mut index = read_usual(&mut rest, buffer, 0);
        while index < numbers.len() {
            let plan = next_row(&mut rest, numbers.start + index)?;
            plan.check(numbers.start + index, with_ids)?;
            buffer.set(index, &plan);
            index = read_usual(&mut rest, buffer, index + 1);
        }
        self.message.advance(self.message.len() - rest.len());
        Ok(())
    }
}

/// The instance in one request, for the fuzzer: no other build has this function. It takes the
/// header of the public types, with which the fuzzer compares.
#[cfg(fuzzing)]
pub fn decode_request(message: &[u8]) -> Option<crate::Instance> {
    let mut builder = crate::InstanceBuilder::default();
    let mut buffer = ColumnBuffer::default();
    let mut chunk =
        Chunk::<super::proto::SolveHeader>::decode(Bytes::copy_from_slice(message)).ok()?;
    let with_ids = chunk.has_ids();
    let mut before = 0;
    loop {
        let columns = chunk.read(5, (before, with_ids), &mut buffer).ok()?;
        if columns.len() == 0 {
            return builder.build().ok();
        }
        before += columns.len();
        (0..columns.len()).try_for_each(|index| builder.extend(&[columns.plan(index)])).ok()?;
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

fn decode_row(key: Key, from: &mut &[u8]) -> Result<messages::Plan, DecodeError> {
    let mut row = messages::Plan::default();
    key.merge_value(&mut row, from).map(|()| row)
}
