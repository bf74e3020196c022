//! Plans to columns, and back.

use super::messages::PlanColumns;
use crate::model::{Columns, InputError, Plan};

/// Packs a stream of plans, one chunk at a time.
#[derive(Default)]
pub(crate) struct Packer {
    /// In all chunks so far.
    pub plans: usize,
    with_ids: Option<bool>,
}

impl Packer {
    /// The next `most` of `plans`, or fewer once it is `enough`; and whether they have ended.
    /// Refuses a plan that columns cannot express.
    #[inline]
    pub fn pack<Cause, E: From<InputError>>(
        &mut self,
        plans: &mut impl Iterator<Item = Result<Plan, Cause>>,
        source_failed: impl Fn(Cause) -> E,
        most: usize,
        enough: impl Fn() -> bool,
    ) -> Result<(PlanColumns, bool), E> {
        let mut cut_short = false;
        let mut directions = vec![0; most];
        let mut ids = Vec::new();
        let mut len = 0;
        let mut numbers = [(); 3].map(|()| vec![[0; 4]; most]);
        let [xs, ys, costs] = &mut numbers;
        for (((direction, x), y), cost) in directions.iter_mut().zip(xs).zip(ys).zip(costs) {
            // An adapter in between would keep the source from being inlined here.
            let Some(plan) = Iterator::next(plans) else { break };
            let plan = plan.map_err(&source_failed)?;
            len += 1;
            plan.check(self.plans + len, *self.with_ids.get_or_insert(plan.id.is_some()))?;
            *direction = plan.direction as u8;
            *cost = plan.cost.to_le_bytes();
            *x = plan.x.to_le_bytes();
            *y = plan.y.to_le_bytes();
            if let Some(id) = plan.id {
                ids.push(id.to_le_bytes());
            }
            if enough() {
                cut_short = true;
                break;
            }
        }
        self.plans += len;
        let first = |column: Vec<u8>, width: usize| bytes::Bytes::from(column).slice(..width * len);
        let [xs, ys, costs] = numbers.map(|column| first(column.into_flattened(), 4));
        let directions = first(directions, 1);
        let ids = ids.into_flattened().into();
        Ok((PlanColumns { directions, xs, ys, costs, ids }, len < most && !cut_short))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("plan {plan} on: columns.{column} has {bytes} bytes, but {plans} directions need {needed}")]
pub(crate) struct ColumnLength {
    plan: usize,
    pub column: &'static str,
    bytes: usize,
    plans: usize,
    needed: usize,
}

/// The values in `columns`, whose first plan has the number `first`.
pub(super) fn all_columns(
    columns: &PlanColumns,
    first: usize,
) -> Result<Columns<'_>, ColumnLength> {
    let PlanColumns { directions, xs, ys, costs, ids } = columns;
    let plans = directions.len();
    Ok(Columns {
        directions,
        xs: values("xs", xs, first, plans)?,
        ys: values("ys", ys, first, plans)?,
        costs: values("costs", costs, first, plans)?,
        ids: if ids.is_empty() { &[] } else { values("ids", ids, first, plans)? },
    })
}

/// A column as one `N`-byte value for each of `plans`, of which `plan` is the first.
fn values<'a, const N: usize>(
    column: &'static str,
    bytes: &'a [u8],
    plan: usize,
    plans: usize,
) -> Result<&'a [[u8; N]], ColumnLength> {
    match bytes.as_chunks() {
        (values, []) if values.len() == plans => Ok(values),
        _ => Err(ColumnLength { plan, column, bytes: bytes.len(), plans, needed: N * plans }),
    }
}
