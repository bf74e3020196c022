//! The lightest way to fill all slots, one plan each and none before its release.
//!
//! Such sets of plans are the bases of a matroid, so taking plans greedily by weight is optimal.
//! The recursion does that in bulk. Call the plans below some bar light, and cut where
//! `release − light plans before` is highest. Left of the cut every light plan fills a slot, and
//! right of it light plans fill every slot, so one side goes on with heavy plans alone and the
//! other with light plans alone.
//!
//! A level of the recursion scans each plan twice. Sampled bars give O(log n) levels on average.
//! Past twice that, bars bisect the keys, so no input takes more than 3 log n + 32 levels.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod bits;
mod portable;
mod scan;
mod span;
mod weight;

pub(super) use bits::{Bits, bits_of, for_each_set, in_set_blocks};
pub(super) use scan::Cut;
pub(super) use span::Span;
use weight::weight_at;
pub(super) use weight::{
    CLOSES, HIGHEST_PRICE, axis_of, cost_of, direction_closes, is_close, reach,
};

use super::execution::{Cancelled, Execution, vectorized};
use crate::mix::spread;

/// So few plans are matched directly, with one bit for each slot.
const FEW: usize = 64;

/// The plans that fill a slot at `price`. `scratch` is as long as `plans`.
pub(super) fn fill(
    plans: &Span<'_>,
    slots: u32,
    price: u32,
    mut scratch: Span<'_>,
    execution: &Execution<'_>,
) -> Result<Bits, Cancelled> {
    weigh(plans, price, &mut scratch, execution);
    let sampled_levels = 2 * plans.len().max(1).ilog2();
    decide(Part { plans: scratch, slots, sampled_levels }, execution)
}

fn weigh(plans: &Span<'_>, price: u32, weighed: &mut Span<'_>, execution: &Execution<'_>) {
    weighed.release.copy_from_slice(plans.release);
    let weights = weighed.value.iter_mut().zip(&*plans.value);
    vectorized!(execution, move weights.for_each(|(weight, &code)| *weight = weight_at(code, price)));
}

/// Undecided plans, by weight, which can fill all of `slots`. So the first is released at the first.
struct Part<'a> {
    plans: Span<'a>,
    slots: u32,
    sampled_levels: u32,
}

/// The plans of `part` that fill a slot.
fn decide(part: Part<'_>, execution: &Execution<'_>) -> Result<Bits, Cancelled> {
    let (len, slots) = (part.plans.len(), part.slots);
    execution.scan(len)?;
    vectorized!(execution, move match len {
            _ if slots == 0 || slots as usize == len => Ok(Bits::filled(len, slots > 0)),
            ..=16 => Ok(match_few::<16>(&part)),
            17..=32 => Ok(match_few::<32>(&part)),
            33..=48 => Ok(match_few::<48>(&part)),
    49..=FEW => Ok(match_few::<FEW>(&part)),
            _ => divide(part, execution),
        })
}

#[inline(always)]
fn divide(part: Part<'_>, execution: &Execution<'_>) -> Result<Bits, Cancelled> {
    let (isa, len) = (execution.isa, part.plans.len());
    let Cut { place, unfilled, light } = isa.cut(&part.plans, part.slots, choose_bar(&part));
    let slots_passed =
        part.plans.release.get(place).map_or(part.slots, |slot| slot - part.plans.release[0]);
    let (left, right) = part.plans.split_at(place);
    let (left_light, right_light) = (light.slice(0..place), light.slice(place..len));
    let sampled_levels = part.sampled_levels.saturating_sub(1);
    let sides = [
        (left, unfilled, &left_light.not(), Some(&left_light)),
        (right, part.slots - slots_passed, &right_light, None),
    ];
    let [left_fills, right_fills] = execution.both(
        place.min(len - place),
        sides,
        |(mut plans, slots, undecided, contracted)| {
            if slots == 0 {
                return Ok(Bits::default());
            }
            match contracted {
                Some(contracted) => isa.contract(&mut plans, undecided, contracted),
                None => isa.retain(&mut plans, undecided),
            }
            Ok(isa.spread(&decide(Part { plans, slots, sampled_levels }, execution)?, undecided))
        },
    )?;
    let mut fills = Bits::filled(len, false);
    fills.set_from(0, &left_light);
    fills.set_from(0, &left_fills);
    fills.set_from(place, &right_fills);
    Ok(fills)
}

#[inline(always)]
fn choose_bar(part: &Part<'_>) -> u64 {
    match part.plans.len() {
        _ if part.sampled_levels == 0 => middle_bar(&part.plans),
        len @ ..512 => {
            let [a, b, c] = [len / 4, len / 2, len - len / 4].map(|index| part.plans.key(index));
            a.min(b).max(a.max(b).min(c)) + 1
        }
        ..8192 => sample_bar::<15>(part),
        _ => sample_bar::<63>(part),
    }
}

/// Halves the range of the weights; or the plans, if all weigh the same.
#[cold]
fn middle_bar(plans: &Span<'_>) -> u64 {
    let weights = || plans.value.iter().copied();
    let (lightest, heaviest) = (weights().fold(u32::MAX, u32::min), weights().fold(0, u32::max));
    match lightest == heaviest {
        true => plans.key(plans.len() / 2),
        false => u64::from(lightest.midpoint(heaviest) + 1) << 32,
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
fn match_few<const MOST: usize>(part: &Part<'_>) -> Bits {
    let weights = &*part.plans.value;
    let mut padded = [0; MOST];
    padded[..weights.len()].copy_from_slice(weights);
    // Vectors compare signed numbers.
    let signed = padded.map(|weight| (weight ^ 1 << 31) as i32);
    // Comparing all pairs has no branches, and beats sorting at this size.
    let mut lighter = [0u32; MOST];
    for &other in &signed[..weights.len()] {
        for (count, &weight) in lighter.iter_mut().zip(&signed) {
            *count += u32::from(other < weight);
        }
    }
    let (mut by_weight, mut tied) = ([0u8; FEW], [0u8; FEW]);
    for (index, &rank) in lighter[..weights.len()].iter().enumerate() {
        let tied = &mut tied[rank as usize % FEW];
        by_weight[(rank as usize + usize::from(*tied)) % FEW] = index as u8;
        *tied += 1;
    }
    // There are fewer slots than plans, so no shift reaches 64.
    let (mut free, mut fills) = ((1u64 << part.slots) - 1, 0);
    let (releases, first_slot) = (&*part.plans.release, part.plans.release[0]);
    for &index in &by_weight[..weights.len()] {
        let usable = free & (u64::MAX << (releases[usize::from(index)] - first_slot));
        free ^= usable & usable.wrapping_neg();
        fills |= u64::from(usable != 0) << index;
    }
    Bits::from_words(weights.len(), |_| fills)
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
            let (mut memory, mut spare, mut slots) = (vec![0; 2 * len], vec![0; 2 * len], 0);
            let plans = Span::over(&mut memory);
            for index in 0..len {
                plans.value[index] = mix(seed << 32 | index as u64) as u32 & mask;
                plans.release[index] = slots;
                slots += u32::from(is_close(plans.value[index]));
            }
            for sampled_levels in [0, 20] {
                let mut weighed = Span::over(&mut spare);
                weigh(&plans, price, &mut weighed, &execution);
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
