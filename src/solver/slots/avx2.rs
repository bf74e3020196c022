//! The scans on eight plans at a time. Each function has a twin in `portable`.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::portable::Compaction;
use super::{Bits, CLOSES};

const LANES: usize = 8;
const LANE_NUMBERS: __m256i = bytemuck::must_cast([0u32, 1, 2, 3, 4, 5, 6, 7]);

/// What the kernels look up for a set of lanes, which is a byte with a bit for each lane.
#[derive(Clone, Copy)]
struct LaneSet {
    /// The set's lanes in rising order. As a permutation, it moves them to the front.
    members: [u8; LANES],
    /// For each lane, how many lanes of the set are lower.
    lower: [u8; LANES],
}

static LANE_SETS: [LaneSet; 256] = {
    let mut sets = [LaneSet { members: [0; LANES], lower: [0; LANES] }; 256];
    let mut index = 0;
    while index < 256 * LANES {
        let set = index / LANES;
        let lane = index % LANES;
        let lower = (set & ((1 << lane) - 1)).count_ones();
        sets[set].members[lower as usize] = lane as u8;
        sets[set].lower[lane] = lower as u8;
        index += 1;
    }
    sets
};

/// Sets bit i if `values[i] << 32 | i < pivot`. The index matters only at a tie with the pivot's
/// value, so each word needs one comparison, or two if the pivot's index lies in it.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn below(values: &[u32], pivot: u64) -> Bits {
    let pivot_value = (pivot >> 32) as u32;
    let pivot_index = pivot as u32 as usize;
    let mut bits = Bits::filled(values.len(), false);
    for ((word, values), start) in
        bits.words_mut().iter_mut().zip(values.chunks(64)).zip((0..).step_by(64))
    {
        // Plans before the pivot's index are below it even at a tie.
        let early = pivot_index.saturating_sub(start);
        if early > 0 {
            *word = at_most(values, pivot_value) & u64::MAX >> (64 - early.min(64));
        }
        if early < values.len() && pivot_value > 0 {
            *word |= at_most(values, pivot_value - 1);
        }
    }
    bits
}

/// Sets bit i if `values[i] <= limit`, for 1 to 64 `values`.
#[inline]
#[target_feature(enable = "avx2")]
fn at_most(values: &[u32], limit: u32) -> u64 {
    let test = |lanes| _mm256_cmpeq_epi32(_mm256_min_epu32(lanes, splat(limit)), lanes);
    let Ok(values) = <&[u32; 64]>::try_from(values) else {
        let mut bits = 0;
        in_blocks(
            values.len(),
            #[inline(always)]
            |at, count| bits |= u64::from(signs(test(load(values, at, count)))) << at,
        );
        return bits & u64::MAX >> (64 - values.len());
    };
    let [a, b, c, d, e, f, g, h]: [__m256i; 8] = bytemuck::must_cast(*values);
    let gather = |a, b, c, d| {
        // Packing interleaves the vectors' halves.
        let bytes = _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
        let in_order =
            _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        u64::from(_mm256_movemask_epi8(in_order) as u32)
    };
    gather(test(a), test(b), test(c), test(d)) | gather(test(e), test(f), test(g), test(h)) << 32
}

/// The highest `releases[i] − light plans before i` among 1 to 64 plans, and the last i that has it.
///
/// Each lane keeps its own best value and place, and the lanes are compared at the end.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn highest(releases: &[u32], light: u64) -> (i32, usize) {
    debug_assert!((1..=64).contains(&releases.len()));
    let mut best = splat(0);
    let mut best_places = splat(0);
    let mut light_before = 0;
    in_blocks(
        releases.len(),
        #[inline(always)]
        |at, count| {
            // Lanes past the end read as 0, and count as lower than any place of a plan.
            let set = (light >> at) as u8;
            let value =
                _mm256_sub_epi32(load(releases, at, count), count_before(set, light_before));
            let mut places = _mm256_add_epi32(LANE_NUMBERS, splat(at as u32));
            if count < LANES {
                places = _mm256_and_si256(places, live(count));
            }
            best_places = _mm256_max_epi32(
                best_places,
                _mm256_andnot_si256(_mm256_cmpgt_epi32(best, value), places),
            );
            best = _mm256_max_epi32(best, value);
            light_before += set.count_ones();
        },
    );
    let value = highest_lane(best);
    let place = highest_lane(_mm256_and_si256(_mm256_cmpeq_epi32(best, splat(value)), best_places));
    (value as i32, place as usize)
}

/// Moves the plans to `keep` to the front and returns their number. In plain code:
///
/// ```text
/// for each plan:
///     release = max(release, plan.release − slots_gone)
///     if keep[plan]: append (plan.value, release)
///     if contract[plan]: slots_gone += 1
/// ```
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn compact(
    values: &mut [u32],
    releases: &mut [u32],
    keep: &[u64],
    contract: Option<&[u64]>,
) -> usize {
    let blocks = values.len() / LANES;
    let keep = bytemuck::cast_slice::<_, u8>(keep);
    let contract = contract.map(bytemuck::cast_slice::<_, u8>);
    let mut slots_gone = 0;
    let mut floor = splat(0);
    let kept = match contract {
        None => compact_blocks(values, releases, &keep[..blocks], |_, release| release),
        Some(sets) => compact_blocks(values, releases, &keep[..blocks], |block, release| {
            let release = _mm256_sub_epi32(release, count_before(sets[block], slots_gone));
            slots_gone += sets[block].count_ones();
            running_max(release, &mut floor)
        }),
    };
    // A masked store costs more than these few plans do one by one.
    let mut rest =
        Compaction { kept, slots_gone: slots_gone as i32, release: _mm256_cvtsi256_si32(floor) };
    let [keep, contract] = [keep, contract.unwrap_or_default()]
        .map(|sets| sets.get(blocks).map_or(0, |&set| set.into()));
    rest.run(values, releases, LANES * blocks..values.len(), keep, contract);
    rest.kept
}

/// Compacts whole blocks of eight plans, each by its byte of `keep`, and returns the plans kept.
/// `renumber` maps each block in order, by its number and its releases, to its new releases.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn compact_blocks(
    values: &mut [u32],
    releases: &mut [u32],
    keep: &[u8],
    mut renumber: impl FnMut(usize, __m256i) -> __m256i,
) -> usize {
    assert!(LANES * keep.len() <= values.len().min(releases.len()));
    let values = values.as_mut_ptr();
    let releases = releases.as_mut_ptr();
    let mut kept = 0;
    for (block, &set) in keep.iter().enumerate() {
        let order = widen(LANE_SETS[usize::from(set)].members);
        // SAFETY: the block lies within both columns, as asserted. `kept` is at most where it
        // starts, so the stores do too, and reach no plan that is still to be loaded.
        unsafe {
            let value = _mm256_loadu_si256(values.add(LANES * block).cast());
            let release = renumber(block, _mm256_loadu_si256(releases.add(LANES * block).cast()));
            _mm256_storeu_si256(values.add(kept).cast(), _mm256_permutevar8x32_epi32(value, order));
            _mm256_storeu_si256(
                releases.add(kept).cast(),
                _mm256_permutevar8x32_epi32(release, order),
            );
        }
        kept += set.count_ones() as usize;
    }
    kept
}

/// The n-th of `bits` at the n-th set bit of `kept`, with one `pdep` for each word.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn deposit(bits: &Bits, kept: &Bits) -> Bits {
    bits.deposit_by(kept, |bits, places| _pdep_u64(bits, places))
}

/// Writes how many closes lie `before` each plan, and returns how many there are in all.
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn count_closes(codes: &[u32], before: &mut [u32]) -> u32 {
    let mut closes = 0;
    in_blocks(
        codes.len(),
        #[inline(always)]
        |at, count| {
            let set = signs(load(codes, at, count));
            let counts: [u32; LANES] = bytemuck::must_cast(count_before(set, closes));
            before[at..][..count].copy_from_slice(&counts[..count]);
            closes += set.count_ones();
        },
    );
    closes
}

/// The plans that make a pair for at most `price` with some plan of the other kind.
///
/// A forward scan tests each close against the cheapest open so far, and a backward scan tests each
/// open against the cheapest close so far.
#[target_feature(enable = "avx2")]
pub(super) fn partnered(codes: &[u32], price: u32) -> Bits {
    let mut partnered = Bits::filled(codes.len(), false);
    let sets: &mut [u8] = bytemuck::cast_slice_mut(partnered.words_mut());
    // Returns the lanes with the top bit set that can afford an earlier lane without it. Such a
    // partner saves 2^31 − its cost and other lanes save 0, so a running maximum finds the cheapest.
    let affordable = |codes: __m256i, most_saved: &mut __m256i| {
        let cost = _mm256_andnot_si256(splat(CLOSES), codes);
        let saves = _mm256_sub_epi32(splat(CLOSES), _mm256_min_epu32(codes, splat(CLOSES)));
        let saved = running_max_unsigned(saves, most_saved);
        let total = _mm256_add_epi32(cost, _mm256_sub_epi32(splat(CLOSES), saved));
        let within = _mm256_cmpeq_epi32(_mm256_min_epu32(total, splat(price)), total);
        signs(_mm256_andnot_si256(
            _mm256_cmpeq_epi32(saved, splat(0)),
            _mm256_and_si256(within, codes),
        ))
    };
    let mut most_saved = splat(0);
    in_blocks(
        codes.len(),
        #[inline(always)]
        |at, count| sets[at / LANES] = affordable(load(codes, at, count), &mut most_saved),
    );
    // Backwards, with the kinds swapped. Lanes past the end read as opens, which offer nothing here.
    let backwards = _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0);
    let mut most_saved = splat(0);
    for at in (0..codes.len()).step_by(LANES).rev() {
        let swapped = _mm256_xor_si256(load(codes, at, LANES.min(codes.len() - at)), splat(CLOSES));
        let set = affordable(_mm256_permutevar8x32_epi32(swapped, backwards), &mut most_saved);
        sets[at / LANES] |= set.reverse_bits();
    }
    partnered
}

/// Calls `step` with the start and length of each block. Inlined, it knows a whole block's length.
#[inline(always)]
fn in_blocks(len: usize, mut step: impl FnMut(usize, usize)) {
    let mut at = 0;
    while at + LANES <= len {
        step(at, LANES);
        at += LANES;
    }
    if at < len {
        step(at, len - at);
    }
}

/// Loads `count <= LANES` values from `at` on, and fills the other lanes with zeros.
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

/// For each lane, `start` plus the number of lower lanes in `set`.
#[inline]
#[target_feature(enable = "avx2")]
fn count_before(set: u8, start: u32) -> __m256i {
    _mm256_add_epi32(widen(LANE_SETS[usize::from(set)].lower), splat(start))
}

macro_rules! running_max_by {
    ($name:ident, $max:ident) => {
        /// For each lane, the highest of it, the lower lanes and `floor`, which is not negative and
        /// the same in every lane. Raises `floor` to the highest of all.
        #[inline]
        #[target_feature(enable = "avx2")]
        fn $name(lanes: __m256i, floor: &mut __m256i) -> __m256i {
            let lanes = $max(lanes, _mm256_slli_si256::<4>(lanes));
            let lanes = $max(lanes, _mm256_slli_si256::<8>(lanes));
            let halves = _mm256_shuffle_epi32::<0xFF>(lanes);
            let swapped = _mm256_permute2x128_si256::<1>(halves, halves);
            let running = $max($max(lanes, *floor), _mm256_blend_epi32::<0x0F>(swapped, splat(0)));
            *floor = $max(*floor, $max(halves, swapped));
            running
        }
    };
}
running_max_by!(running_max, _mm256_max_epi32);
running_max_by!(running_max_unsigned, _mm256_max_epu32);

/// The highest of `lanes`, or 0 if all are negative.
#[inline]
#[target_feature(enable = "avx2")]
fn highest_lane(lanes: __m256i) -> u32 {
    _mm256_extract_epi32::<7>(running_max(lanes, &mut splat(0))) as u32
}
