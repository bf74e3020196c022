//! A plan's kind and cost in one `u32`, its *code*, and its weight at a price.
//!
//! East and North plans *open* a pair; West and South plans *close* one.

use crate::model::Plan;

/// Set in the code of a close. The other 31 bits are the cost.
pub(crate) const CLOSES: u32 = 1 << 31;

/// No pair costs more, so at this price as many pairs are selected as can be.
pub(crate) const MAX_PRICE: u32 = 2 * Plan::MAX_COST;

/// 0 for the x axis and 1 for the y axis, from a direction's code.
#[inline(always)]
pub(crate) fn axis_of(direction: u8) -> usize {
    usize::from(direction > 2)
}

/// Whether a direction's code is West's or South's.
#[inline(always)]
pub(crate) fn direction_closes(direction: u8) -> bool {
    direction & 1 == 1
}

/// Of two plans of one direction, the one with the higher reach protects all that the other does.
/// The same function maps a reach back to its boundary.
#[inline(always)]
pub(crate) fn reach(closes: bool, boundary: i32) -> i32 {
    boundary ^ (i32::from(closes) - 1)
}

#[inline(always)]
pub(crate) fn is_close(code: u32) -> bool {
    code >= CLOSES
}

#[inline(always)]
pub(crate) fn cost_of(code: u32) -> u32 {
    code & !CLOSES
}

/// An open weighs `cost` and a close `price − cost`, opens first at a tie. That takes 34 bits, so
/// this returns the weight's rank among all 2^32 codes, which orders plans the same way.
#[inline(always)]
pub(crate) fn weight_at(code: u32, price: u32) -> u32 {
    // How many costs of the other kind make a pair with this plan for at most `price`.
    let partners = (price + 1).saturating_sub(cost_of(code)).min(CLOSES);
    let rank_as_open = (code | CLOSES) - partners;
    if is_close(code) { !rank_as_open } else { rank_as_open }
}
