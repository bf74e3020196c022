//! One request message to plans in an instance.

use bytes::Bytes;
use prost::{DecodeError, Message};

use super::fields::Key;
use super::proto::{self, PlanColumns};
use crate::model::{InputError, InstanceBuilder, Plan, RawColumns};

// The same in `SolveRequest` and `SweepRequest`.
const HEADER_FIELD: u32 = 1;
const ROW_FIELD: u32 = 2;
const COLUMNS_FIELD: u32 = 3;

const ROWS_AT_ONCE: usize = 512;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ChunkError {
    #[error("a message is malformed: {0}")]
    Malformed(#[from] DecodeError),
    #[error(
        "plan {plan} on: columns.{column} has {bytes} bytes, but {plans} directions need {needed}"
    )]
    ColumnLength { plan: usize, column: &'static str, bytes: usize, plans: usize, needed: usize },
    #[error(transparent)]
    Input(#[from] InputError),
}

/// A request with header type `H`. Its rows stay encoded until they are packed.
pub(crate) struct Chunk<H> {
    pub header: Option<H>,
    message: Bytes,
    rows: usize,
    first_row_has_id: bool,
    columns: PlanColumns,
}

impl<H: Message + Default> Chunk<H> {
    pub fn decode(message: Bytes) -> Result<Self, ChunkError> {
        let (mut header, mut columns) = (None, PlanColumns::default());
        let (mut rows, mut first_row_has_id) = (0, false);
        let mut rest = &message[..];
        while !rest.is_empty() {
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

    /// How many plans it claims to hold.
    pub fn len(&self) -> usize {
        self.rows + self.columns.directions.len()
    }

    pub fn has_ids(&self) -> bool {
        self.first_row_has_id || !self.columns.ids.is_empty()
    }

    /// Checks the plans and adds them to `builder`, rows first.
    pub fn pack_into(&self, builder: &mut InstanceBuilder) -> Result<(), ChunkError> {
        if self.rows > 0 {
            self.pack_rows(builder)?;
        }
        let PlanColumns { directions, xs, ys, costs, ids } = &self.columns;
        let (first, plans) = (builder.len() + 1, directions.len());
        let raw = RawColumns {
            directions,
            xs: values("xs", xs, first, plans)?,
            ys: values("ys", ys, first, plans)?,
            costs: values("costs", costs, first, plans)?,
            ids: if ids.is_empty() { &[] } else { values("ids", ids, first, plans)? },
        };
        Ok(builder.extend_columns(&raw)?)
    }

    fn pack_rows(&self, builder: &mut InstanceBuilder) -> Result<(), ChunkError> {
        let mut batch = Vec::with_capacity(self.rows.min(ROWS_AT_ONCE));
        let mut rest = &self.message[..];
        while !rest.is_empty() {
            let key = Key::read(&mut rest)?;
            if key.number != ROW_FIELD {
                key.skip_value(&mut rest)?;
                continue;
            }
            let row = decode_row(key, &mut rest)?;
            let plan = Plan::narrow([row.direction.into(), row.x, row.y, row.cost], row.id);
            // Before a bad row too, so that the earliest fault is the one reported.
            if plan.is_err() || batch.len() == ROWS_AT_ONCE {
                builder.extend(&batch)?;
                batch.clear();
            }
            batch
                .push(plan.map_err(|(field, value)| field.out_of_range(builder.len() + 1, value))?);
        }
        Ok(builder.extend(&batch)?)
    }
}

/// The instance in one request, for the fuzzer: no other build has this function.
#[cfg(fuzzing)]
pub fn decode_request(message: &[u8]) -> Option<crate::Instance> {
    let mut builder = InstanceBuilder::default();
    let chunk = Chunk::<proto::SolveHeader>::decode(Bytes::copy_from_slice(message)).ok()?;
    chunk.pack_into(&mut builder).ok()?;
    builder.build().ok()
}

fn decode_row(key: Key, from: &mut &[u8]) -> Result<proto::Plan, DecodeError> {
    let mut row = proto::Plan::default();
    key.merge_value(&mut row, from).map(|()| row)
}

/// A column as one `N`-byte value for each of `plans`, of which `plan` is the first.
fn values<'a, const N: usize>(
    column: &'static str,
    bytes: &'a [u8],
    plan: usize,
    plans: usize,
) -> Result<&'a [[u8; N]], ChunkError> {
    match bytes.as_chunks() {
        (values, []) if values.len() == plans => Ok(values),
        _ => Err(ChunkError::ColumnLength {
            plan,
            column,
            bytes: bytes.len(),
            plans,
            needed: N * plans,
        }),
    }
}
