//! A batch as the proto's message, and back. Both share their bytes.

use super::proto::PlanColumns;
use crate::model::Batch;

#[derive(Debug, thiserror::Error)]
#[error("plan {plan} on: columns.{column} has {bytes} bytes, but {plans} directions need {needed}")]
pub(crate) struct ColumnLength {
    plan: usize,
    pub column: &'static str,
    bytes: usize,
    plans: usize,
    needed: usize,
}

impl PlanColumns {
    pub(crate) fn of(Batch { directions, xs, ys, costs, ids }: Batch) -> Self {
        Self { directions, xs, ys, costs, ids }
    }

    /// Its first plan has the number `plan`. The values are still to be checked.
    pub(crate) fn into_batch(self, plan: usize) -> Result<Batch, ColumnLength> {
        let Self { directions, xs, ys, costs, ids } = self;
        let plans = directions.len();
        let id_width = if ids.is_empty() { 0 } else { 8 };
        for (column, bytes, width) in
            [("xs", &xs, 4), ("ys", &ys, 4), ("costs", &costs, 4), ("ids", &ids, id_width)]
        {
            if bytes.len() != width * plans {
                return Err(ColumnLength {
                    plan,
                    column,
                    bytes: bytes.len(),
                    plans,
                    needed: width * plans,
                });
            }
        }
        Ok(Batch { directions, xs, ys, costs, ids })
    }
}
