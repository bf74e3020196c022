//! The scans on eight plans at a time. Each function has a twin in `portable`.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Cut, Sieve, Span};
use crate::solver::execution::Detected;

const LANES: usize = 8;
const LANE_NUMBERS: __m256i = bytemuck::must_cast([0u32, 1, 2, 3, 4, 5, 6, 7]);

/// For each set of lanes: its members in order, and for each lane how many members are lower.
static LANE_SETS: [[[u8; LANES]; 2]; 256] = {
    let (mut sets, mut index) = ([[[0; LANES]; 2]; 256], 0);
    while index < 256 * LANES {
        let (set, lane) = (index / LANES, index % LANES);
        let lower = (set & ((1 << lane) - 1)).count_ones();
        sets[set][0][lower as usize] = lane as u8;
        sets[set][1][lane] = lower as u8;
        index += 1;
    }
    sets
};

pub(super) fn cut_on(_: Detected, span: &Span<'_>, bar: u64) -> (Cut, u32) {
    // SAFETY: the features were detected.
    unsafe { cut(span, bar) }
}

pub(super) fn sift_on(_: Detected, span: &mut Span<'_>, sieve: Sieve<'_>) -> usize {
    // SAFETY: as above.
    unsafe { sift(span, sieve) }
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
fn cut(span: &Span<'_>, bar: u64) -> (Cut, u32) {
    let len = span.len();
    let columns = [&span.value[..len], &span.release[..len], &span.tag[..len]];
    let (mut best, mut best_places, mut places, mut light_before) =
        (splat(0), splat(0), LANE_NUMBERS, 0);
    in_blocks(
        len,
        #[inline(always)]
        |at, count| {
            let [value, release, tag] = [
                load(columns[0], at, count),
                load(columns[1], at, count),
                load(columns[2], at, count),
            ];
            let light = below(value, tag, bar) & lowest_lanes(count);
            let mut unfilled = _mm256_sub_epi32(release, count_before(light, light_before));
            if count < LANES {
                unfilled = _mm256_blendv_epi8(splat(u32::MAX), unfilled, live(count));
            }
            let worse = _mm256_cmpgt_epi32(best, unfilled);
            best = _mm256_max_epi32(best, unfilled);
            best_places = _mm256_max_epi32(best_places, _mm256_andnot_si256(worse, places));
            places = _mm256_add_epi32(places, splat(LANES as u32));
            light_before += light.count_ones();
        },
    );
    let unfilled = highest(best);
    let place = highest(_mm256_and_si256(_mm256_cmpeq_epi32(best, splat(unfilled)), best_places));
    (Cut { place: place as usize, unfilled }, light_before)
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
fn sift(span: &mut Span<'_>, sieve: Sieve<'_>) -> usize {
    match sieve {
        Sieve::Heavy { bar } => sift_by::<true>(span, 0, |_, value, tag| {
            let light = below(value, tag, bar);
            (!light, light)
        }),
        Sieve::Light { bar, first_slot } => {
            sift_by::<false>(span, first_slot, |_, value, tag| (below(value, tag, bar), 0))
        }
        Sieve::Settle { selected, fills } => sift_by::<true>(span, 0, |at, code, _| {
            let bytes = fills[at..].first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|lane| fills.get(at + lane).copied().unwrap_or(0))
            });
            let fills = signs(_mm256_slli_epi32::<31>(widen(bytes)));
            let keep = fills ^ signs(code) ^ if selected { 0 } else { !0 };
            (keep, !keep & fills)
        }),
    }
}

/// `fate` maps an offset, and its values and tags, to the lanes to keep and to contract.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn sift_by<const CONTRACTS: bool>(
    span: &mut Span<'_>,
    first_slot: u32,
    fate: impl Fn(usize, __m256i, __m256i) -> (u8, u8),
) -> usize {
    let len = span.len();
    let Span { value: values, release: releases, tag: tags } = span.first(len);
    let (mut kept, mut slots_gone, mut floor) = (0, first_slot, splat(0));
    in_blocks(
        len,
        #[inline(always)]
        |at, count| {
            let [value, release, tag] =
                [load(values, at, count), load(releases, at, count), load(tags, at, count)];
            let (keep, contract) = fate(at, value, tag);
            let mut release = _mm256_sub_epi32(release, count_before(contract, slots_gone));
            if CONTRACTS {
                let running = running_max(release);
                release = _mm256_max_epi32(running, floor);
                floor = _mm256_max_epi32(floor, _mm256_permutevar8x32_epi32(running, splat(7)));
                slots_gone += contract.count_ones();
            }
            // `kept <= at`, so no store reaches a plan that is still to be loaded.
            let order = widen(LANE_SETS[usize::from(keep)][0]);
            store(values, kept, count, _mm256_permutevar8x32_epi32(value, order));
            store(releases, kept, count, _mm256_permutevar8x32_epi32(release, order));
            store(tags, kept, count, _mm256_permutevar8x32_epi32(tag, order));
            kept += (keep & lowest_lanes(count)).count_ones() as usize;
        },
    );
    kept
}

/// Calls `step` with the start and length of each block. Inlined, it knows a whole block's length.
#[inline(always)]
fn in_blocks(len: usize, mut step: impl FnMut(usize, usize)) {
    let mut at = 0;
    while at + LANES <= len {
        step(at, LANES);
        at += LANES;
    }
    step(at, len - at);
}

/// `count <= LANES` values from `at` on, then zeros.
#[inline]
#[target_feature(enable = "avx2")]
fn load(column: &[u32], at: usize, count: usize) -> __m256i {
    let values = &column[at..][..count];
    match <[u32; LANES]>::try_from(values) {
        Ok(whole) => bytemuck::must_cast(whole),
        // SAFETY: only the lanes within `values` are read.
        Err(_) => unsafe { _mm256_maskload_epi32(values.as_ptr().cast(), live(count)) },
    }
}

/// Writes the lowest `count <= LANES` lanes from `at` on.
#[inline]
#[target_feature(enable = "avx2")]
fn store(column: &mut [u32], at: usize, count: usize, lanes: __m256i) {
    let values = &mut column[at..][..count];
    match <&mut [u32; LANES]>::try_from(&mut *values) {
        Ok(whole) => *whole = bytemuck::must_cast(lanes),
        // SAFETY: only the lanes within `values` are written.
        Err(_) => unsafe { _mm256_maskstore_epi32(values.as_mut_ptr().cast(), live(count), lanes) },
    }
}

#[inline]
fn lowest_lanes(count: usize) -> u8 {
    ((1u32 << count) - 1) as u8
}

/// All ones in the lowest `count` lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn live(count: usize) -> __m256i {
    _mm256_cmpgt_epi32(splat(count as u32), LANE_NUMBERS)
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: [u8; LANES]) -> __m256i {
    _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(bytes)))
}

/// The lanes whose top bit is set.
#[inline]
#[target_feature(enable = "avx2")]
fn signs(lanes: __m256i) -> u8 {
    _mm256_movemask_ps(_mm256_castsi256_ps(lanes)) as u8
}

/// The lanes whose key is below `bar`. Flipping top bits makes a signed comparison unsigned.
#[inline]
#[target_feature(enable = "avx2")]
fn below(value: __m256i, tag: __m256i, bar: u64) -> u8 {
    let less = |lanes, limit: u32| {
        _mm256_cmpgt_epi32(splat(limit ^ 1 << 31), _mm256_xor_si256(lanes, splat(1 << 31)))
    };
    let (bar_value, bar_tag) = ((bar >> 32) as u32, bar as u32);
    let early_tie =
        _mm256_and_si256(_mm256_cmpeq_epi32(value, splat(bar_value)), less(tag, bar_tag));
    signs(_mm256_or_si256(less(value, bar_value), early_tie))
}

/// For each lane, `start` plus the number of lower lanes in `set`.
#[inline]
#[target_feature(enable = "avx2")]
fn count_before(set: u8, start: u32) -> __m256i {
    _mm256_add_epi32(widen(LANE_SETS[usize::from(set)][1]), splat(start))
}

/// For each lane, the highest of it and the lower lanes, where that is not negative.
#[inline]
#[target_feature(enable = "avx2")]
fn running_max(lanes: __m256i) -> __m256i {
    let lanes = _mm256_max_epi32(lanes, _mm256_slli_si256::<4>(lanes));
    let lanes = _mm256_max_epi32(lanes, _mm256_slli_si256::<8>(lanes));
    _mm256_max_epi32(
        lanes,
        _mm256_permutevar8x32_epi32(lanes, _mm256_setr_epi32(0, 1, 2, 3, 3, 3, 3, 3)),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn highest(lanes: __m256i) -> u32 {
    _mm256_extract_epi32::<7>(running_max(lanes)) as u32
}
