//! Explains why a stream does not fit, so that its refusal can name the cures.

use super::forecast::Forecast;
use super::pass;
use super::schedule::MIN_PLANS_PER_LAYER;
use crate::model::{Instance, Query};
use crate::solver::{Execution, Stopped};

/// Costs that are unrelated to position leave fewer plans for each layer, in any order and at any
/// length up to 2^40. A stream that holds more does so because its costs follow the area.
const MAX_PLANS_PER_LAYER: u64 = 112;

/// What takes up the memory of a stream that does not fit.
pub(crate) enum Bulk {
    /// The log of ids, with its size in bytes.
    Ids(u64),
    /// Plans that only the widest rule can drop.
    Ties,
    /// All the plans of a sweep without a limit.
    NoLimit,
    /// The plans that any stream needs for so high a coverage.
    Coverage,
    /// Plans that are cheaper than those that protect more, and so cannot be dropped.
    CostsByArea,
}

/// All that takes up much of a stream's memory, or would if the stream went on. There is at least one
/// such bulk. It looks at only a small sample of the plans `held`.
pub(super) fn bulks(
    held: &Instance,
    query: &Query,
    now: &Forecast,
    execution: &Execution<'_>,
) -> Result<Vec<Bulk>, Stopped> {
    let coverage = query.coverage;
    let plans_per_layer = held.len() as u64 / coverage;
    let plans_weigh = now.id_bytes() <= now.bytes() - now.bytes() / 4;
    // Whether costs tie is asked for a K that leaves room to drop most plans.
    let lower = Query { coverage: coverage.min(held.len() as u64 / 64).max(1), ..*query };
    let is_tied = (plans_weigh || plans_per_layer > MAX_PLANS_PER_LAYER)
        && held.len() > 1
        && pass::are_mostly_tied(held, &lower, execution)?;
    let of_plans = match plans_per_layer {
        _ if coverage == Query::NO_LIMIT => Some(Bulk::NoLimit),
        _ if !plans_weigh => None,
        plans if is_tied && plans > MIN_PLANS_PER_LAYER as u64 => None,
        ..=MAX_PLANS_PER_LAYER => Some(Bulk::Coverage),
        _ => Some(Bulk::CostsByArea),
    };
    // Consecutive ids take next to nothing, and any others at least a byte each.
    let ids_grow = now.id_bytes() > now.received as u64 / 2;
    // A plan that is kept needs its id, trusted or not.
    let keeps_most = matches!(of_plans, Some(Bulk::CostsByArea)) && 2 * held.len() > now.received;
    let ids_weigh = !plans_weigh || (ids_grow && !keeps_most);
    let of_ids = ids_weigh.then(|| Bulk::Ids(now.id_bytes()));
    Ok([of_plans, is_tied.then_some(Bulk::Ties), of_ids].into_iter().flatten().collect())
}
