//! Leaves out plans that have no affordable partner, when the coverage asked for is low.
//!
//! At a price p, an open is selected only if it and some later close cost at most p together, and
//! a close only with some earlier open. Unlike `shortlist`, this needs the plans in order; in return
//! it works where cheap plans are many but cannot pair with each other.

use super::code::{self, CLOSES};
use super::span::Span;

/// Sets `hopeful` to 1 for each of `codes` that has a partner at `price`, and returns their number.
#[inline(always)]
pub(super) fn mark(codes: &[u32], price: u32, hopeful: &mut [u8]) -> usize {
    // With `CLOSES` flipped as needed, plans of the other kind stand above every cost.
    let affordable = |own: u32, partner: u32| {
        u8::from(((own | partner) < CLOSES) & (own.wrapping_add(partner) <= price))
    };
    let mut cheapest_open = u32::MAX;
    for (&code, hopeful) in codes.iter().zip(hopeful.iter_mut()) {
        *hopeful = affordable(code ^ CLOSES, cheapest_open);
        cheapest_open = cheapest_open.min(code);
    }
    let mut cheapest_close = u32::MAX;
    for (&code, hopeful) in codes.iter().zip(hopeful.iter_mut()).rev() {
        *hopeful |= affordable(code, cheapest_close);
        cheapest_close = cheapest_close.min(code ^ CLOSES);
    }
    hopeful.iter().map(|&hopeful| usize::from(hopeful)).sum()
}

/// Fills `copy` with the `hopeful` plans, and returns its slots. No plan may be contracted yet.
#[inline(always)]
pub(super) fn copy(plans: &Span<'_>, hopeful: &[u8], copy: &mut Span<'_>) -> u32 {
    let (mut copied, mut slots) = (0, 0);
    for (block, start) in hopeful.chunks(32).zip((0..).step_by(32)) {
        let mut left =
            block.iter().enumerate().fold(0, |bits, (bit, &set)| bits | u32::from(set) << bit);
        while left != 0 {
            let index = start + left.trailing_zeros() as usize;
            (copy.value[copied], copy.tag[copied]) = (plans.value[index], plans.tag[index]);
            copy.release[copied] = slots;
            slots += u32::from(code::closes(plans.value[index]));
            (copied, left) = (copied + 1, left & (left - 1));
        }
    }
    slots
}
