//! Puts the plans of a subset side by side, a block at a time.

use crate::model::InstanceColumns;
use crate::solver::execution::{BLOCK, Isa, dispatch};

/// Columns whose first `len` places hold plans.
pub(super) struct Gathered {
    pub directions: [u8; BLOCK],
    pub boundaries: [i32; BLOCK],
    pub costs: [u32; BLOCK],
    pub arrivals: [u32; BLOCK],
    pub len: usize,
}

impl Gathered {
    pub const EMPTY: Self = Self {
        directions: [0; BLOCK],
        boundaries: [0; BLOCK],
        costs: [0; BLOCK],
        arrivals: [0; BLOCK],
        len: 0,
    };

    #[inline(always)]
    pub fn plans(&self) -> InstanceColumns<'_> {
        let Self { directions, boundaries, costs, len, .. } = self;
        InstanceColumns { directions, boundaries, costs }.slice(0..*len)
    }

    /// Whether it has room for the plans of one more word.
    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.len + 64 <= BLOCK
    }

    /// Adds the plan at `start + i` for each set bit i of `word`.
    #[inline(always)]
    pub fn add(&mut self, plans: InstanceColumns<'_>, start: usize, word: u64, isa: Isa) {
        if start + 64 <= plans.len() {
            dispatch!(isa, add(self, plans, start, word))
        } else {
            portable::add(self, plans, start, word)
        }
    }
}

mod portable {
    use super::{BLOCK, Gathered, InstanceColumns};
    use crate::solver::slots::for_each_set;

    #[inline(always)]
    pub fn add(to: &mut Gathered, plans: InstanceColumns<'_>, start: usize, word: u64) {
        let mut len = to.len;
        for_each_set(&[word], |bit| {
            to.directions[len % BLOCK] = plans.directions[start + bit];
            to.boundaries[len % BLOCK] = plans.boundaries[start + bit];
            to.costs[len % BLOCK] = plans.costs[start + bit];
            to.arrivals[len % BLOCK] = (start + bit) as u32;
            len += 1;
        });
        to.len = len;
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::must_cast;

    use super::{BLOCK, Gathered, InstanceColumns};
    use crate::solver::slots::PLACES;

    /// Moves the wanted plans of each eight to the front, and stores all eight. The next store
    /// overwrites the others. All 64 plans must exist.
    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub fn add(to: &mut Gathered, plans: InstanceColumns<'_>, start: usize, word: u64) {
        let directions = plans.directions[start..][..64].as_chunks::<8>().0;
        let boundaries = plans.boundaries[start..][..64].as_chunks::<8>().0;
        let costs = plans.costs[start..][..64].as_chunks::<8>().0;
        let mut len = to.len;
        for (eight, wanted) in word.to_le_bytes().into_iter().enumerate() {
            let places = _mm_cvtsi64_si128(PLACES[usize::from(wanted)] as i64);
            let lanes = _mm256_cvtepu8_epi32(places);
            let bytes = _mm_cvtsi64_si128(i64::from_le_bytes(directions[eight]));
            let direction = _mm_cvtsi128_si64(_mm_shuffle_epi8(bytes, places)).to_le_bytes();
            let boundary = _mm256_permutevar8x32_epi32(must_cast(boundaries[eight]), lanes);
            let cost = _mm256_permutevar8x32_epi32(must_cast(costs[eight]), lanes);
            let arrival = _mm256_add_epi32(lanes, _mm256_set1_epi32((start + 8 * eight) as i32));
            // There is room, so this changes nothing; it spares the checks of four bounds.
            let at = len.min(BLOCK - 8);
            to.directions[at..at + 8].copy_from_slice(&direction);
            to.boundaries[at..at + 8].copy_from_slice(&must_cast::<_, [i32; 8]>(boundary));
            to.costs[at..at + 8].copy_from_slice(&must_cast::<_, [u32; 8]>(cost));
            to.arrivals[at..at + 8].copy_from_slice(&must_cast::<_, [u32; 8]>(arrival));
            len += wanted.count_ones() as usize;
        }
        to.len = len;
    }
}
