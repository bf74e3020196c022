//! The scans on sixteen plans at a time. Each function has a twin in `portable`.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Cut, Sieve, Span};
use crate::solver::execution::Detected;

const LANES: usize = 16;

pub(super) fn cut_on(_: Detected, span: &Span<'_>, bar: u64) -> (Cut, u32) {
    // SAFETY: the features were detected.
    unsafe { cut(span, bar) }
}

pub(super) fn sift_on(_: Detected, span: &mut Span<'_>, sieve: Sieve<'_>) -> usize {
    // SAFETY: as above.
    unsafe { sift(span, sieve) }
}

#[target_feature(enable = "avx512f,avx512vpopcntdq,bmi2,popcnt")]
fn cut(span: &Span<'_>, bar: u64) -> (Cut, u32) {
    let len = span.len();
    assert!(span.release.len() == len && span.tag.len() == len);
    let mut places = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let (mut best, mut best_places, mut light_before) = (splat(0), splat(0), 0);
    for at in (0..len).step_by(LANES) {
        let live = live_lanes(len - at);
        // SAFETY: the live lanes lie within every column.
        let [value, release, tag] = unsafe { load(span, at, live) };
        let light = below(value, tag, bar) & live;
        let unfilled = _mm512_sub_epi32(release, count_before(light, light_before));
        let better = _mm512_mask_cmpge_epi32_mask(live, unfilled, best);
        best = _mm512_mask_max_epi32(best, live, best, unfilled);
        best_places = _mm512_mask_mov_epi32(best_places, better, places);
        places = _mm512_add_epi32(places, splat(LANES as u32));
        light_before += light.count_ones();
    }
    let unfilled = _mm512_reduce_max_epi32(best) as u32;
    let winners = _mm512_cmpeq_epi32_mask(best, splat(unfilled));
    let place = _mm512_mask_reduce_max_epu32(winners, best_places) as usize;
    (Cut { place, unfilled }, light_before)
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vpopcntdq,bmi2,popcnt")]
fn sift(span: &mut Span<'_>, sieve: Sieve<'_>) -> usize {
    match sieve {
        Sieve::Heavy { bar } => sift_by::<true>(span, 0, |_, _, value, tag| {
            let light = below(value, tag, bar);
            (!light, light)
        }),
        Sieve::Light { bar, first_slot } => {
            sift_by::<false>(span, first_slot, |_, _, value, tag| (below(value, tag, bar), 0))
        }
        Sieve::Settle { selected, fills } => {
            assert!(fills.len() >= span.len());
            sift_by::<true>(span, 0, |at, live, code, _| {
                // SAFETY: the live lanes lie within the span, and `fills` is as long.
                let fills = unsafe { _mm_maskz_loadu_epi8(live, fills.as_ptr().add(at).cast()) };
                let fills = _mm_test_epi8_mask(fills, fills);
                let keep = fills ^ _mm512_movepi32_mask(code) ^ if selected { 0 } else { !0 };
                (keep, !keep & fills)
            })
        }
    }
}

/// `fate` maps an offset, its live lanes, values and tags to the lanes to keep and to contract.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vpopcntdq,bmi2,popcnt")]
fn sift_by<const CONTRACTS: bool>(
    span: &mut Span<'_>,
    first_slot: u32,
    fate: impl Fn(usize, u16, __m512i, __m512i) -> (u16, u16),
) -> usize {
    let len = span.len();
    assert!(span.release.len() == len && span.tag.len() == len);
    let (mut kept, mut slots_gone, mut highest) = (0, first_slot, splat(0));
    for at in (0..len).step_by(LANES) {
        let live = live_lanes(len - at);
        // SAFETY: the live lanes lie within every column.
        let [value, release, tag] = unsafe { load(span, at, live) };
        let (keep, contract) = fate(at, live, value, tag);
        let mut release = _mm512_sub_epi32(release, count_before(contract, slots_gone));
        if CONTRACTS {
            release = _mm512_max_epi32(running_max(release), highest);
            highest = _mm512_permutexvar_epi32(splat(LANES as u32 - 1), release);
            slots_gone += contract.count_ones();
        }
        let columns = [&mut *span.value, &mut *span.release, &mut *span.tag];
        for (column, lanes) in columns.into_iter().zip([value, release, tag]) {
            let packed = _mm512_mask_compress_epi32(lanes, keep, lanes);
            // SAFETY: `kept <= at`, so this ends no later than the load above.
            unsafe { _mm512_mask_storeu_epi32(column.as_mut_ptr().add(kept).cast(), live, packed) };
        }
        kept += (keep & live).count_ones() as usize;
    }
    kept
}

/// # Safety
/// The `live` lanes from `at` on must lie within every column.
#[inline]
#[target_feature(enable = "avx512f")]
unsafe fn load(span: &Span<'_>, at: usize, live: u16) -> [__m512i; 3] {
    // SAFETY: masked lanes are not read, and the caller vouches for the others.
    let load =
        |column: &[u32]| unsafe { _mm512_maskz_loadu_epi32(live, column.as_ptr().add(at).cast()) };
    [load(span.value), load(span.release), load(span.tag)]
}

#[inline]
#[target_feature(enable = "bmi2")]
fn live_lanes(remaining: usize) -> u16 {
    _bzhi_u32(0xFFFF, remaining.min(LANES) as u32) as u16
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(value: u32) -> __m512i {
    _mm512_set1_epi32(value as i32)
}

/// The lanes whose key is below `bar`.
#[inline]
#[target_feature(enable = "avx512f")]
fn below(value: __m512i, tag: __m512i, bar: u64) -> u16 {
    let (bar_value, bar_tag) = (splat((bar >> 32) as u32), splat(bar as u32));
    let early = _mm512_cmplt_epu32_mask(tag, bar_tag);
    _mm512_cmplt_epu32_mask(value, bar_value)
        | _mm512_mask_cmpeq_epu32_mask(early, value, bar_value)
}

/// For each lane, `start` plus the number of lower lanes in `mask`.
#[inline]
#[target_feature(enable = "avx512f,avx512vpopcntdq")]
fn count_before(mask: u16, start: u32) -> __m512i {
    let lower = _mm512_setr_epi32(
        0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 16383, 32767,
    );
    _mm512_add_epi32(_mm512_popcnt_epi32(_mm512_and_si512(splat(mask.into()), lower)), splat(start))
}

/// For each lane, the highest of it and the lower lanes, where that is not negative.
#[inline]
#[target_feature(enable = "avx512f")]
fn running_max(lanes: __m512i) -> __m512i {
    let lanes = _mm512_max_epi32(lanes, _mm512_alignr_epi32::<15>(lanes, splat(0)));
    let lanes = _mm512_max_epi32(lanes, _mm512_alignr_epi32::<14>(lanes, splat(0)));
    let lanes = _mm512_max_epi32(lanes, _mm512_alignr_epi32::<12>(lanes, splat(0)));
    _mm512_max_epi32(lanes, _mm512_alignr_epi32::<8>(lanes, splat(0)))
}
