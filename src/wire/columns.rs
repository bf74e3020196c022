//! A batch as the proto's message, and back. Both share their bytes.

use super::proto::PlanColumns;
use crate::model::Batch;

#[derive(Debug, thiserror::Error)]
#[error("plan {plan} on: columns.{column} has {bytes} bytes, but {cause}")]
pub(crate) struct ColumnLength {
    plan: usize,
    pub column: &'static str,
    bytes: usize,
    cause: String,
}

impl PlanColumns {
    pub(crate) fn of(Batch { directions, xs, ys, costs, ids }: Batch) -> Self {
        match ys.is_empty() {
            true => Self { directions, boundaries: xs, costs, ids, ..Self::default() },
            false => Self { directions, xs, ys, costs, ids, ..Self::default() },
        }
    }

    /// Its first plan has the number `plan`. The values are still to be checked.
    pub(crate) fn into_batch(self, plan: usize) -> Result<Batch, ColumnLength> {
        let Self { directions, xs, ys, costs, ids, boundaries } = self;
        let plans = directions.len();
        let boundary_width = if boundaries.is_empty() { 0 } else { 4 };
        for (column, bytes, width) in [
            ("xs", xs.len(), 4 - boundary_width),
            ("ys", ys.len(), 4 - boundary_width),
            ("boundaries", boundaries.len(), boundary_width),
            ("costs", costs.len(), 4),
            ("ids", ids.len(), if ids.is_empty() { 0 } else { 8 }),
        ] {
            let cause = match width {
                _ if bytes == width * plans => continue,
                0 => "must be empty beside columns.boundaries".into(),
                _ => format!("{plans} directions need {}", width * plans),
            };
            return Err(ColumnLength { plan, column, bytes, cause });
        }
        let xs = if boundaries.is_empty() { xs } else { boundaries };
        Ok(Batch { directions, xs, ys, costs, ids })
    }
}
