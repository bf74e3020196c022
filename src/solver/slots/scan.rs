//! The two linear scans on which the solver spends its time, in portable and vector form.
//!
//! All forms give the same result, bit for bit.

use super::{Span, portable};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::solver::execution::Isa;

/// The place in a span where `release − light plans before` is highest; the last such place.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::solver) struct Cut {
    /// A plan's index, or the span's length for the end, whose release is the number of slots.
    pub place: usize,
    /// That highest value: the slots left of the cut which light plans cannot fill.
    pub unfilled: u32,
}

/// Which plans a sift keeps, and which it *contracts*: removes together with the slot they fill.
/// The rest are dropped. A plan is light if its key is below the bar.
#[derive(Clone, Copy)]
pub(in crate::solver) enum Sieve<'a> {
    /// Keeps heavy plans and contracts light ones.
    Heavy { bar: u64 },
    /// Keeps light plans, and renumbers the slots from `first_slot`.
    Light { bar: u64, first_slot: u32 },
    /// Keeps plans that are `selected` (or are not), and contracts the others that fill a slot.
    /// Selected opens and unselected closes have 1 in `fills`.
    Settle { selected: bool, fills: &'a [u8] },
}

impl Isa {
    pub(in crate::solver) fn cut(self, span: &Span<'_>, slots: u32, bar: u64) -> Cut {
        let (inner, light) = match self {
            Self::Portable => portable::cut(span, bar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(detected) => avx2::cut_on(detected, span, bar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(detected) => avx512::cut_on(detected, span, bar),
        };
        match slots.checked_sub(light) {
            Some(unfilled) if unfilled >= inner.unfilled => Cut { place: span.len(), unfilled },
            _ => inner,
        }
    }

    /// Shrinks `span` to the plans that `sieve` keeps. Each gets the running maximum of
    /// `release − plans contracted before it` as its release.
    pub(in crate::solver) fn sift(self, span: &mut Span<'_>, sieve: Sieve<'_>) {
        let kept = match self {
            Self::Portable => portable::sift(span, sieve),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(detected) => avx2::sift_on(detected, span, sieve),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(detected) => avx512::sift_on(detected, span, sieve),
        };
        *span = span.take(kept);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn every_instruction_set_matches_the_portable_scans(
            plans in prop::collection::vec((0..6usize, 0..3u32, 0..2u8), 1..100),
            (bar_value, bar_tag, spare_slots) in (0..6usize, 0..100u64, 0..3u32),
        ) {
            let values = [0, 1, (1 << 31) - 1, 1 << 31, u32::MAX - 1, u32::MAX];
            let bar = u64::from(values[bar_value]) << 32 | bar_tag;
            let fills: Vec<u8> = plans.iter().map(|plan| plan.2).collect();
            let mut slots = 0;
            let mut memory: Vec<u32> = plans.iter().map(|plan| values[plan.0]).collect();
            memory.extend(plans.iter().map(|plan| (slots, slots += plan.1).0));
            memory.extend(0..plans.len() as u32);
            for sieve in [
                Sieve::Heavy { bar },
                Sieve::Light { bar, first_slot: 0 },
                Sieve::Settle { selected: true, fills: &fills },
                Sieve::Settle { selected: false, fills: &fills },
            ] {
                let scan = |isa: Isa| {
                    let mut memory = memory.clone();
                    let mut span = Span::over(&mut memory);
                    let cut = isa.cut(&span, slots + spare_slots, bar);
                    isa.sift(&mut span, sieve);
                    (cut, [span.value, span.release, span.tag].map(|column| column.to_vec()))
                };
                for isa in Isa::available() {
                    prop_assert_eq!(scan(Isa::Portable), scan(isa), "{:?}", isa);
                }
            }
        }
    }
}
