//! Tests every plan against the cutoffs of its direction.

use crate::model::InstanceColumns;
use crate::solver::execution::{Isa, dispatch};

/// The plans of one direction to keep: those that cost at most `inner`, and those that cost at most
/// `outer` if they reach past `edge`. At −1, no plan does.
#[derive(Clone, Copy)]
pub(crate) struct Cutoffs {
    pub inner: i32,
    pub outer: i32,
    pub edge: i32,
}

/// Sets a bit of `words`, which start as zeros, for each of the `plans` that is within its `cutoffs`.
/// Those go by the directions' codes.
#[inline(always)]
pub(crate) fn mark_within(
    cutoffs: [Cutoffs; 4],
    plans: InstanceColumns<'_>,
    words: &mut [u64],
    isa: Isa,
) {
    let (whole_words, rest) = words.split_at_mut(plans.len() / 64);
    let whole = 64 * whole_words.len();
    dispatch!(isa, mark(cutoffs, plans.slice(0..whole), whole_words));
    if !rest.is_empty() {
        portable::mark(cutoffs, plans.slice(whole..plans.len()), rest);
    }
}

mod portable {
    use std::hint::select_unpredictable;

    use super::{Cutoffs, InstanceColumns};
    use crate::solver::slots::{direction_closes, reach};

    pub fn mark(cutoffs: [Cutoffs; 4], plans: InstanceColumns<'_>, words: &mut [u64]) {
        for (word, start) in words.iter_mut().zip((0..).step_by(64)) {
            let InstanceColumns { directions, boundaries, costs } =
                plans.slice(start..plans.len().min(start + 64));
            for ((&direction, &boundary), &cost) in
                directions.iter().zip(boundaries).zip(costs).rev()
            {
                let Cutoffs { inner, outer, edge } = cutoffs[usize::from(direction - 1) % 4];
                let is_outer = reach(direction_closes(direction), boundary) > edge;
                *word = *word << 1
                    | u64::from(cost as i32 <= select_unpredictable(is_outer, outer, inner));
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::must_cast;

    use super::{Cutoffs, InstanceColumns};

    /// Eight plans at a time, in whole words. Each lane looks its cutoffs up in a table of four.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn mark(cutoffs: [Cutoffs; 4], plans: InstanceColumns<'_>, words: &mut [u64]) {
        // A lookup takes the low two bits of a direction's code, in either half of the vector.
        let table = |[west, east, south, north]: [i32; 4]| -> __m256 {
            must_cast([[north, west, east, south]; 2])
        };
        let inner = table(cutoffs.map(|cutoffs| cutoffs.inner));
        let outer = table(cutoffs.map(|cutoffs| cutoffs.outer));
        let edge = table(cutoffs.map(|cutoffs| cutoffs.edge));
        let to_reach = table([0, !0, 0, !0]);
        let eights = plans.directions.as_chunks::<8>().0.iter();
        let eights =
            eights.zip(plans.boundaries.as_chunks::<8>().0).zip(plans.costs.as_chunks::<8>().0);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
        for (((&directions, &boundaries), &costs), byte) in eights.zip(bytes) {
            let codes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(directions)));
            let own = |table| _mm256_castps_si256(_mm256_permutevar_ps(table, codes));
            let reach = _mm256_xor_si256(must_cast(boundaries), own(to_reach));
            let cutoff =
                _mm256_blendv_epi8(own(inner), own(outer), _mm256_cmpgt_epi32(reach, own(edge)));
            let too_dear = _mm256_cmpgt_epi32(must_cast(costs), cutoff);
            *byte = !_mm256_movemask_ps(_mm256_castsi256_ps(too_dear)) as u8;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mix::mix;

    /// A wrong mark would only spoil a guess, which no test of answers can see.
    #[test]
    fn every_instruction_set_marks_what_the_portable_code_does() {
        let draw = |column: u64| (0..1000).map(move |index| mix(column << 32 | index) % 8);
        let directions: Vec<u8> = draw(1).map(|number| number as u8 % 4 + 1).collect();
        let boundaries: Vec<i32> = draw(2).map(|number| number as i32 - 4).collect();
        let costs: Vec<u32> = draw(3).map(|number| number as u32).collect();
        let plans =
            InstanceColumns { directions: &directions, boundaries: &boundaries, costs: &costs };
        let cutoffs = [0, 1, 2, 3].map(|at| Cutoffs { inner: at - 1, outer: 7 - at, edge: at - 2 });
        let marks = |isa| {
            let mut words = [0; 16];
            mark_within(cutoffs, plans, &mut words, isa);
            words
        };
        assert!(marks(Isa::Portable).iter().all(|word| (1..64).contains(&word.count_ones())));
        assert!(Isa::available().all(|isa| marks(isa) == marks(Isa::Portable)));
    }
}
