//! Plans to columns.

use super::proto::PlanColumns;
use crate::model::{InputError, Plan};

/// Packs `plans`, which follow `before` others. Refuses what columns cannot express.
pub(crate) fn pack(
    plans: &[Plan],
    before: usize,
    with_ids: bool,
) -> Result<PlanColumns, InputError> {
    for (plan, number) in plans.iter().zip(before + 1..) {
        plan.check(number, with_ids)?;
    }
    fn column<const N: usize>(plans: &[Plan], field: impl Fn(&Plan) -> [u8; N]) -> bytes::Bytes {
        plans.iter().map(field).collect::<Vec<_>>().into_flattened().into()
    }
    let identified = if with_ids { plans } else { &[] };
    Ok(PlanColumns {
        directions: column(plans, |plan| [plan.direction as u8]),
        xs: column(plans, |plan| plan.x.to_le_bytes()),
        ys: column(plans, |plan| plan.y.to_le_bytes()),
        costs: column(plans, |plan| plan.cost.to_le_bytes()),
        ids: column(identified, |plan| plan.id.unwrap_or_default().to_le_bytes()),
    })
}
