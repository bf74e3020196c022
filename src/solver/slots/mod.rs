//! The lightest way to fill all slots, one plan each and none before its release.
//!
//! Such sets of plans are the bases of a matroid, so taking plans greedily by weight is optimal.
//! The recursion does that in bulk. Call the plans below some pivot light, and cut where
//! `release − light plans before` is highest. Left of the cut every light plan fills a slot, and
//! right of it light plans fill every slot, so one side goes on with heavy plans alone and the
//! other with light plans alone.
//!
//! A level of the recursion scans each plan twice. Sampled pivots give O(log n) levels on average.
//! Past twice that, pivots bisect the keys, so no input takes more than 3 log n + 32 levels.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod bits;
mod portable;
mod scan;
mod span;
mod weight;
mod words;

#[cfg(target_arch = "x86_64")]
pub(crate) use bits::PLACES;
pub(crate) use bits::{Bits, bits_of, for_each_set, in_set_blocks};
pub(crate) use scan::Cut;
pub(crate) use span::{Codes, Scratch, Span, Weights};
use weight::weight_at;
pub(crate) use weight::{CLOSES, MAX_PRICE, axis_of, cost_of, direction_closes, is_close, reach};

use super::execution::{Execution, Stopped, vectorized};
use crate::mix::stratified_sample;

/// Parts up to this size are matched directly: a word has one bit for each of their slots.
const MAX_MATCHED_PLANS: usize = 64;
/// From these sizes on, a pivot comes from a sample of 15 plans or of 63, in place of 3. A better
/// pivot saves scans, and costs the same for any part. The `standard` benchmark retunes both.
const MIN_SMALL_SAMPLE_PLANS: usize = 512;
const MIN_LARGE_SAMPLE_PLANS: usize = 8192;

/// The plans that fill a slot at `price`. `scratch` is as long as `plans`.
pub(crate) fn fill(
    plans: &Span<'_, Codes>,
    slots: u32,
    price: u32,
    scratch: Span<'_, Scratch>,
    execution: &Execution<'_>,
) -> Result<Bits, Stopped> {
    let weighed = weigh(plans, price, scratch, execution);
    let sampled_levels = 2 * plans.len().max(1).ilog2();
    decide(Part { plans: weighed, slots, sampled_levels }, execution)
}

/// A copy of `plans` in `scratch`, with their weights at `price` in place of their codes.
fn weigh<'a>(
    plans: &Span<'_, Codes>,
    price: u32,
    scratch: Span<'a, Scratch>,
    execution: &Execution<'_>,
) -> Span<'a, Weights> {
    let weighed = scratch.holding();
    weighed.release.copy_from_slice(plans.release);
    let weights = weighed.value.iter_mut().zip(&*plans.value);
    vectorized!(execution.isa, move || {
        weights.for_each(|(weight, &code)| *weight = weight_at(code, price))
    });
    weighed
}

/// Undecided plans that can fill all of their slots. Some plan must then fill the first slot, so
/// the slots are numbered from the first plan's release on.
struct Part<'a> {
    plans: Span<'a, Weights>,
    slots: u32,
    /// How many more levels may take their pivot from a sample, before they bisect.
    sampled_levels: u32,
}

/// The plans of `part` that fill a slot.
fn decide(part: Part<'_>, execution: &Execution<'_>) -> Result<Bits, Stopped> {
    let len = part.plans.len();
    let slots = part.slots;
    debug_assert!(slots as usize <= len, "the plans of a part can fill its slots");
    debug_assert!(part.plans.release.is_sorted());
    execution.scan(len)?;
    vectorized!(execution.isa, move || match len {
        _ if slots == 0 || slots as usize == len => Ok(Bits::filled(len, slots > 0)),
        ..=16 => Ok(match_few::<16>(&part)),
        17..=32 => Ok(match_few::<32>(&part)),
        33..=48 => Ok(match_few::<48>(&part)),
        49..=MAX_MATCHED_PLANS => Ok(match_few::<MAX_MATCHED_PLANS>(&part)),
        _ => divide(part, execution),
    })
}

/// One level of the recursion: splits `part` at its cut, and decides each side alone.
#[inline(always)]
fn divide(part: Part<'_>, execution: &Execution<'_>) -> Result<Bits, Stopped> {
    let isa = execution.isa;
    let len = part.plans.len();
    let Cut { place, unfilled, light } = isa.cut(&part.plans, part.slots, choose_pivot(&part));
    let slots_passed =
        part.plans.release.get(place).map_or(part.slots, |slot| slot - part.plans.release[0]);
    let (left, right) = part.plans.split_at(place);
    let left_light = light.slice(0..place);
    let right_light = light.slice(place..len);
    let sampled_levels = part.sampled_levels.saturating_sub(1);
    // Left of the cut, the light plans fill a slot each. Right of it, no heavy plan fills any.
    let sides = [
        Side {
            plans: left,
            slots: unfilled,
            undecided: &left_light.not(),
            filling: Some(&left_light),
        },
        Side {
            plans: right,
            slots: part.slots - slots_passed,
            undecided: &right_light,
            filling: None,
        },
    ];
    let [left_fills, right_fills] = execution.both(place.min(len - place), sides, |side| {
        let Side { mut plans, slots, undecided, filling } = side;
        if slots == 0 {
            return Ok(Bits::default());
        }
        match filling {
            Some(filling) => isa.contract(&mut plans, undecided, filling),
            None => isa.retain(&mut plans, undecided),
        }
        Ok(isa.deposit(&decide(Part { plans, slots, sampled_levels }, execution)?, undecided))
    })?;
    let mut fills = light;
    fills.clear_from(place);
    fills.set_from(0, &left_fills);
    fills.set_from(place, &right_fills);
    Ok(fills)
}

/// The plans on one side of a cut.
struct Side<'a> {
    plans: Span<'a, Weights>,
    /// The slots that are left for the `undecided` plans.
    slots: u32,
    undecided: &'a Bits,
    /// The decided plans that fill a slot, if any do.
    filling: Option<&'a Bits>,
}

/// The key below which a plan counts as light.
#[inline(always)]
fn choose_pivot(part: &Part<'_>) -> u64 {
    match part.plans.len() {
        _ if part.sampled_levels == 0 => middle_pivot(&part.plans),
        len @ ..MIN_SMALL_SAMPLE_PLANS => {
            let [a, b, c] = [len / 4, len / 2, len - len / 4].map(|index| part.plans.key(index));
            a.min(b).max(a.max(b).min(c)) + 1
        }
        MIN_SMALL_SAMPLE_PLANS..MIN_LARGE_SAMPLE_PLANS => sample_pivot::<15>(part),
        _ => sample_pivot::<63>(part),
    }
}

/// A pivot that halves the range of the weights, or halves the plans if all weigh the same.
#[cold]
fn middle_pivot(plans: &Span<'_, Weights>) -> u64 {
    let weights = || plans.value.iter().copied();
    let lightest = weights().fold(u32::MAX, u32::min);
    let heaviest = weights().fold(0, u32::max);
    match lightest == heaviest {
        true => plans.key(plans.len() / 2),
        false => u64::from(lightest.midpoint(heaviest) + 1) << 32,
    }
}

/// If releases did not matter, the lightest `slots` plans would win. Aiming halfway between that
/// rank and the median removes most plans when they do not, and enough when they do.
fn sample_pivot<const SAMPLE: usize>(part: &Part<'_>) -> u64 {
    let len = part.plans.len();
    let mut keys = [0; SAMPLE];
    for (key, index) in keys.iter_mut().zip(stratified_sample(SAMPLE, len)) {
        *key = part.plans.key(index);
    }
    let rank = SAMPLE * (2 * part.slots as usize + len) / (4 * len);
    *keys.select_nth_unstable(rank).1 + 1
}

/// Greedy by weight: each plan takes the first free slot from its release on, if there is one.
#[inline(always)]
fn match_few<const WIDTH: usize>(part: &Part<'_>) -> Bits {
    let weights = &*part.plans.value;
    let mut padded = [0; WIDTH];
    padded[..weights.len()].copy_from_slice(weights);
    // Vectors compare signed numbers.
    let signed = padded.map(|weight| (weight ^ 1 << 31) as i32);
    // Comparing all pairs has no branches, and beats sorting at this size.
    let mut lighter = [0u32; WIDTH];
    for &other in &signed[..weights.len()] {
        for (count, &weight) in lighter.iter_mut().zip(&signed) {
            *count += u32::from(other < weight);
        }
    }
    let len = weights.len();
    // Equal weights share a rank, and so lower the sum. They go in position order.
    if lighter[..len].iter().sum::<u32>() as usize != len * (len - 1) / 2 {
        let mut tied = [0u8; MAX_MATCHED_PLANS];
        for rank in &mut lighter[..len] {
            let tied = &mut tied[*rank as usize % MAX_MATCHED_PLANS];
            *rank += u32::from(*tied);
            *tied += 1;
        }
    }
    let first_slot = part.plans.release[0];
    let mut by_weight = [[0u8; 2]; MAX_MATCHED_PLANS];
    for ((&rank, &release), index) in lighter.iter().zip(&*part.plans.release).zip(0..) {
        by_weight[rank as usize % MAX_MATCHED_PLANS] = [index, (release - first_slot) as u8];
    }
    // There are fewer slots than plans, so no shift reaches 64.
    let mut free = (1u64 << part.slots) - 1;
    let mut fills = 0;
    for &[index, release] in &by_weight[..len] {
        let usable = free & (u64::MAX << release);
        free ^= usable & usable.wrapping_neg();
        fills |= u64::from(usable != 0) << index;
    }
    Bits::from_words(len, |_| fills)
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::mix::mix;

    /// Each slot in turn takes the lightest plan released so far.
    fn fill_by_heap(plans: &Span<'_, Codes>, slots: u32, price: u32) -> Vec<u8> {
        let mut fills = vec![0; plans.len()];
        let mut heap = BinaryHeap::new();
        let mut next = 0;
        for slot in 0..slots {
            while next < plans.len() && plans.release[next] <= slot {
                let cost = i64::from(cost_of(plans.value[next]));
                let closes = is_close(plans.value[next]);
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
    fn sampled_and_bisected_pivots_agree_with_a_heap() {
        let cancel = AtomicBool::new(false);
        let execution = Execution::new(false, &cancel);
        for seed in 0..300 {
            let len = 1 + mix(seed) as usize % 3000;
            let mask = [u32::MAX, CLOSES | 3, CLOSES | 1 << 30 | 1][seed as usize % 3];
            let price = [0, 3, 1 << 30, 1 << 31, MAX_PRICE][seed as usize % 5];
            let mut memory = vec![0; 2 * len];
            let mut spare = vec![0; 2 * len];
            let mut slots = 0;
            let plans = Span::over(&mut memory).holding::<Codes>();
            for index in 0..len {
                plans.value[index] = mix(seed << 32 | index as u64) as u32 & mask;
                plans.release[index] = slots;
                slots += u32::from(is_close(plans.value[index]));
            }
            for sampled_levels in [0, 20] {
                let weighed = weigh(&plans, price, Span::over(&mut spare), &execution);
                let fills =
                    decide(Part { plans: weighed, slots, sampled_levels }, &execution).unwrap();
                let fills: Vec<u8> = (0..len)
                    .map(|index| (fills.words()[index / 64] >> (index % 64) & 1) as u8)
                    .collect();
                assert_eq!(fills, fill_by_heap(&plans, slots, price), "seed {seed}");
            }
        }
    }
}
