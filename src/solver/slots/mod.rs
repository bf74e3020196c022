//! The lightest way to fill all slots, one plan each and none before its release.
//!
//! Such sets of plans are the bases of a matroid, so taking plans greedily by weight is optimal.
//! The recursion does that in bulk. Call the plans below some bar light, and cut where
//! `release − light plans before` is highest. Left of the cut every light plan fills a slot, and
//! right of it light plans fill every slot, so one side goes on with heavy plans alone and the
//! other with light plans alone.
//!
//! A level of the recursion scans each plan twice. Sampled bars give O(log n) levels on average.
//! Past twice that, bars bisect the 64-bit keys, so no input takes more than 2 log n + 64 levels.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod scan;
mod span;
mod weight;

pub(super) use scan::{Cut, Sieve};
pub(super) use span::Span;
use weight::weight_at;
pub(super) use weight::{CLOSES, HIGHEST_PRICE, axis_of, cost_of, direction_closes, is_close};

use super::execution::{Cancelled, Execution, vectorized};
use crate::mix::spread;

/// So few plans are matched directly, with one bit for each slot.
const FEW: usize = 64;

/// Sets `fills[i]` to whether plan `i` fills a slot at `price`. `scratch` is as long as `plans`.
pub(in crate::solver) fn fill(
    plans: &Span<'_>,
    slots: u32,
    price: u32,
    scratch: Span<'_>,
    fills: &mut [u8],
    execution: &Execution<'_>,
) -> Result<(), Cancelled> {
    let sampled_levels = 2 * plans.len().max(1).ilog2();
    Filling { codes: plans.value, price, execution }.run(
        plans,
        slots,
        scratch,
        fills,
        sampled_levels,
    )
}

struct Filling<'a> {
    codes: &'a [u32],
    price: u32,
    execution: &'a Execution<'a>,
}

/// The open question within one stretch of positions.
struct Part<'a> {
    /// The undecided plans: those of the stretch with `floor <= key < ceiling`. Lighter ones fill
    /// a slot and heavier ones do not.
    plans: Span<'a>,
    floor: u64,
    ceiling: u64,
    /// The undecided plans can fill all of these.
    slots: u32,
    /// The stretch's share of the result, which starts at position `start`.
    fills: &'a mut [u8],
    start: u32,
    sampled_levels: u32,
}

impl Filling<'_> {
    fn run(
        &self,
        plans: &Span<'_>,
        slots: u32,
        scratch: Span<'_>,
        fills: &mut [u8],
        sampled_levels: u32,
    ) -> Result<(), Cancelled> {
        scratch.release.copy_from_slice(plans.release);
        let price = self.price;
        vectorized!(self.execution, {
            let columns = scratch.value.iter_mut().zip(scratch.tag.iter_mut());
            for (position, ((weight, tag), &code)) in columns.zip(self.codes).enumerate() {
                (*weight, *tag) = (weight_at(code, price), position as u32);
            }
        });
        let (floor, ceiling) = (0, u64::MAX);
        self.decide(Part { plans: scratch, floor, ceiling, slots, fills, start: 0, sampled_levels })
    }

    fn decide(&self, mut part: Part<'_>) -> Result<(), Cancelled> {
        let len = part.plans.len();
        self.execution.scan(len)?;
        if part.slots == 0 {
            self.mark_below(part.floor, &mut part);
        } else if part.slots as usize == len {
            self.mark_below(part.ceiling, &mut part);
        } else if len <= FEW {
            self.mark_below(part.floor, &mut part);
            vectorized!(
                self.execution,
                match len {
                    ..=16 => match_few::<16>(&mut part),
                    17..=32 => match_few::<32>(&mut part),
                    _ => match_few::<FEW>(&mut part),
                }
            );
        } else {
            let sides = self.split(part);
            let smaller = sides[0].0.plans.len().min(sides[1].0.plans.len());
            self.execution.both(smaller, sides, |(mut side, sieve)| {
                if side.slots > 0 {
                    self.execution.isa.sift(&mut side.plans, sieve);
                }
                self.decide(side)
            })?;
        }
        Ok(())
    }

    /// The two sides of a cut, each with the sieve that leaves its undecided plans.
    fn split<'a>(&self, part: Part<'a>) -> [(Part<'a>, Sieve<'static>); 2] {
        let bar = choose_bar(&part);
        let cut = self.execution.isa.cut(&part.plans, part.slots, bar);
        let (first_slot, position) = match part.plans.tag.get(cut.place) {
            Some(&position) => (part.plans.release[cut.place], position),
            None => (part.slots, part.start + part.fills.len() as u32),
        };
        let plans = part.plans.split_at(cut.place);
        let fills = part.fills.split_at_mut((position - part.start) as usize);
        let sampled_levels = part.sampled_levels.saturating_sub(1);
        let left = Part {
            plans: plans.0,
            floor: bar,
            ceiling: part.ceiling,
            slots: cut.unfilled,
            fills: fills.0,
            start: part.start,
            sampled_levels,
        };
        let right = Part {
            plans: plans.1,
            floor: part.floor,
            ceiling: bar,
            slots: part.slots - first_slot,
            fills: fills.1,
            start: position,
            sampled_levels,
        };
        [(left, Sieve::Heavy { bar }), (right, Sieve::Light { bar, first_slot })]
    }

    /// Writes the whole stretch: a plan fills a slot if its key is below `bar`.
    fn mark_below(&self, bar: u64, part: &mut Part<'_>) {
        let (bar_weight, bar_position) = ((bar >> 32) as u32, bar as u32);
        let (price, start) = (self.price, part.start);
        let (codes, fills) = (&self.codes[start as usize..], &mut *part.fills);
        vectorized!(self.execution, {
            for (offset, (fills, &code)) in fills.iter_mut().zip(codes).enumerate() {
                let weight = weight_at(code, price);
                let early = start + (offset as u32) < bar_position;
                *fills = u8::from((weight < bar_weight) | ((weight == bar_weight) & early));
            }
        });
    }
}

fn choose_bar(part: &Part<'_>) -> u64 {
    match part.plans.len() {
        _ if part.sampled_levels == 0 => part.floor.midpoint(part.ceiling),
        len @ ..512 => {
            let [a, b, c] = [len / 4, len / 2, len - len / 4].map(|index| part.plans.key(index));
            a.min(b).max(a.max(b).min(c)) + 1
        }
        ..8192 => sample_bar::<15>(part),
        _ => sample_bar::<63>(part),
    }
}

/// If releases did not matter, the lightest `slots` plans would win. Aiming halfway between that
/// rank and the median removes most plans when they do not, and enough when they do.
fn sample_bar<const SAMPLE: usize>(part: &Part<'_>) -> u64 {
    let len = part.plans.len();
    let mut keys = [0; SAMPLE];
    for (key, index) in keys.iter_mut().zip(spread(SAMPLE, len)) {
        *key = part.plans.key(index);
    }
    let rank = SAMPLE * (2 * part.slots as usize + len) / (4 * len);
    *keys.select_nth_unstable(rank).1 + 1
}

/// Greedy by weight: each plan takes the first free slot from its release on, if there is one.
#[inline(always)]
fn match_few<const MOST: usize>(part: &mut Part<'_>) {
    let weights = &*part.plans.value;
    let mut padded = [0; MOST];
    padded[..weights.len()].copy_from_slice(weights);
    // Comparing all pairs has no branches, and beats sorting at this size.
    let mut lighter = [0u32; MOST];
    for &other in weights {
        for (count, &weight) in lighter.iter_mut().zip(&padded) {
            *count += u32::from(other < weight);
        }
    }
    let (mut by_weight, mut tied) = ([0u8; MOST], [0u8; MOST]);
    for (index, &rank) in lighter[..weights.len()].iter().enumerate() {
        let tied = &mut tied[rank as usize % MOST];
        by_weight[(rank as usize + usize::from(*tied)) % MOST] = index as u8;
        *tied += 1;
    }
    // There are fewer slots than plans, so no shift reaches 64.
    let mut free = (1u64 << part.slots) - 1;
    for &index in &by_weight[..weights.len()] {
        let usable = free & (u64::MAX << part.plans.release[usize::from(index)]);
        free ^= usable & usable.wrapping_neg();
        part.fills[(part.plans.tag[usize::from(index)] - part.start) as usize] =
            u8::from(usable != 0);
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::mix::mix;

    /// Each slot in turn takes the lightest plan released so far.
    fn fill_by_heap(plans: &Span<'_>, slots: u32, price: u32) -> Vec<u8> {
        let (mut fills, mut heap, mut next) = (vec![0; plans.len()], BinaryHeap::new(), 0);
        for slot in 0..slots {
            while next < plans.len() && plans.release[next] <= slot {
                let (cost, closes) =
                    (i64::from(cost_of(plans.value[next])), is_close(plans.value[next]));
                heap.push(Reverse((
                    if closes { i64::from(price) - cost } else { cost },
                    closes,
                    next,
                )));
                next += 1;
            }
            fills[heap.pop().unwrap().0.2] = 1;
        }
        fills
    }

    #[test]
    fn sampled_and_bisected_bars_agree_with_a_heap() {
        let cancel = AtomicBool::new(false);
        let execution = Execution::new(false, &cancel);
        for seed in 0..300 {
            let len = 1 + mix(seed) as usize % 3000;
            let mask = [u32::MAX, CLOSES | 3, CLOSES | 1 << 30 | 1][seed as usize % 3];
            let price = [0, 3, 1 << 30, 1 << 31, HIGHEST_PRICE][seed as usize % 5];
            let (mut memory, mut spare, mut slots) = (vec![0; 3 * len], vec![0; 3 * len], 0);
            let plans = Span::over(&mut memory);
            for index in 0..len {
                plans.value[index] = mix(seed << 32 | index as u64) as u32 & mask;
                plans.release[index] = slots;
                slots += u32::from(is_close(plans.value[index]));
            }
            for sampled_levels in [0, 20] {
                let mut fills = vec![9; len];
                let filling = Filling { codes: plans.value, price, execution: &execution };
                filling
                    .run(&plans, slots, Span::over(&mut spare), &mut fills, sampled_levels)
                    .unwrap();
                assert_eq!(fills, fill_by_heap(&plans, slots, price), "seed {seed}");
            }
        }
    }
}
