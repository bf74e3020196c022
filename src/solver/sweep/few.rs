//! Prices the pairs of a small part directly, in place of further rounds of the search.
//!
//! At a low price the closes fill all slots. Take the opens cheapest first, and let each push out
//! the cheapest close that it can. By Gabow and Tarjan's theorem on matroids with elements of two
//! colours, these exchanges are the ones that a rising price makes, and each is made at the cost of
//! its two plans.

use super::{Pair, take_last_closes_first};
use crate::model::Ties;
use crate::solver::slots::{Codes, Span, cost_of, is_close};

/// A word has a bit for each close of such a part.
pub(super) const MAX_PAIRS: usize = 64;

/// A value for each open, or for each close, in position order. The rest is padding.
type Column<T> = [T; MAX_PAIRS];

/// Writes the `pairs` of `plans`, which all belong to one, cheapest first.
#[inline(always)]
pub(super) fn sort(plans: &Span<'_, Codes>, arrivals: &[u32], pairs: &mut [Pair], ties: Ties) {
    let count = pairs.len();
    // Each of these has the opens' column first.
    let mut costs = [[0; MAX_PAIRS]; 2];
    let mut releases = [[0; MAX_PAIRS]; 2];
    let mut names = [[0; MAX_PAIRS]; 2];
    let mut closes = 0;
    for (index, &code) in plans.value.iter().enumerate() {
        let kind = usize::from(is_close(code));
        let at =
            std::hint::select_unpredictable(is_close(code), closes, index - closes) % MAX_PAIRS;
        costs[kind][at] = cost_of(code);
        releases[kind][at] = (plans.release[index] - plans.release[0]) as u8;
        names[kind][at] = arrivals[index];
        closes += kind;
    }
    let prices = exchange(&costs, &releases, count);
    let opens = order::<false>(&prices[0], count);
    let closes = order::<false>(&prices[1], count);
    for ((pair, open), close) in pairs.iter_mut().zip(opens).zip(closes) {
        *pair = Pair { price: prices[0][open], open: names[0][open], close: names[1][close] };
    }
    if ties == Ties::Widest {
        take_last_closes_first(
            pairs,
            opens[..count].iter().map(|&open| [prices[0][open], costs[0][open]]),
        );
    }
}

/// The price at which each open and each close is first selected.
#[inline(always)]
fn exchange(
    costs: &[Column<u32>; 2],
    releases: &[Column<u8>; 2],
    count: usize,
) -> [Column<u32>; 2] {
    const SLOTS: Column<u8> = {
        let mut slots = [0; MAX_PAIRS];
        let mut slot = 0;
        while slot < MAX_PAIRS {
            slots[slot] = slot as u8;
            slot += 1;
        }
        slots
    };
    // Of two closes of one cost, the later is the heavier, and so is pushed out first.
    let closes = order::<true>(&costs[1], count);
    // For each slot, a bit for each close that is released at it or later, by its place in `closes`.
    let mut released_from = [0u64; MAX_PAIRS];
    for (rank, &close) in closes[..count].iter().enumerate() {
        released_from[usize::from(releases[1][close]) % MAX_PAIRS] |= 1 << rank;
    }
    // For each slot, how many slots from it on are filled by plans that are released before it.
    let mut slack = [1u8; MAX_PAIRS];
    let mut later = 0;
    for slot in (0..count).rev() {
        later |= released_from[slot];
        released_from[slot] = later;
        slack[slot] = (count - slot) as u8 - later.count_ones() as u8;
    }

    let mut prices = [[0; MAX_PAIRS]; 2];
    let mut filling = u64::MAX;
    for &open in &order::<false>(&costs[0], count)[..count] {
        // The open can push out any close from the last slot before its release that has no slack.
        let release = releases[0][open];
        let mut tight = 0;
        for (&slot, &slack) in SLOTS.iter().zip(&slack) {
            tight = tight.max(slot * u8::from((slack == 0) & (slot <= release)));
        }
        let rank =
            (released_from[usize::from(tight) % MAX_PAIRS] & filling).trailing_zeros() as usize;
        let close = closes[rank];
        filling ^= 1 << rank;
        let freed = releases[1][close];
        for (&slot, slack) in SLOTS.iter().zip(&mut slack) {
            *slack =
                slack.wrapping_add(u8::from(slot <= freed)).wrapping_sub(u8::from(slot <= release));
        }
        prices[0][open] = costs[0][open] + costs[1][close];
        prices[1][close] = prices[0][open];
    }
    prices
}

/// The indexes of the first `count` `keys`, lowest first. Equal keys keep their order, or with
/// `LATER_FIRST` reverse it. Comparing all pairs has no branches, and beats sorting at this size.
#[inline(always)]
fn order<const LATER_FIRST: bool>(keys: &Column<u32>, count: usize) -> Column<usize> {
    // Vectors compare signed numbers.
    let signed = keys.map(|key| (key ^ 1 << 31) as i32);
    let mut lower = [0u32; MAX_PAIRS];
    for &other in &signed[..count] {
        for (lower, &key) in lower.iter_mut().zip(&signed) {
            *lower += u32::from(other < key);
        }
    }
    let mut order = [0; MAX_PAIRS];
    let mut tied = [0u8; MAX_PAIRS];
    for index in (0..count).map(|turn| if LATER_FIRST { count - 1 - turn } else { turn }) {
        let rank = lower[index] as usize % MAX_PAIRS;
        order[(rank + usize::from(tied[rank])) % MAX_PAIRS] = index;
        tied[rank] += 1;
    }
    order
}
