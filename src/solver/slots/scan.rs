//! The linear scans on which the solver spends its time, in portable and vector form.
//!
//! Both forms give the same result, bit for bit.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::{Bits, CLOSES, Span, portable};
use crate::solver::execution::{Isa, dispatch};

/// The place in a span where `release − light plans before` is highest; the last such place.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Cut {
    /// A plan's index, or the span's length for the end, which is released after all slots.
    pub place: usize,
    /// That highest value: the slots left of the cut which light plans cannot fill.
    pub unfilled: u32,
    /// The plans whose key is below the pivot.
    pub light: Bits,
}

impl Isa {
    /// The `slots` of `span` are numbered from its first release on.
    #[inline(always)]
    pub(crate) fn cut<Of>(self, span: &Span<'_, Of>, slots: u32, pivot: u64) -> Cut {
        let light = dispatch!(self, below(span.value, pivot));
        let releases = &*span.release;
        let first_slot = releases.first().map_or(0, |&release| release as i32);

        // The first plan of each word gives a lower bound on the highest value.
        let mut best = first_slot;
        let mut before = 0;
        for (&release, word) in releases.iter().step_by(64).zip(light.words()) {
            best = best.max(release as i32 - before);
            before += word.count_ones() as i32;
        }
        let at_end = first_slot + slots as i32 - before;
        let mut best = best.max(at_end);
        let mut place = 0;
        let mut before = 0;
        for (index, (releases, &word)) in releases.chunks(64).zip(light.words()).enumerate() {
            // Releases only rise, so most words can be ruled out by their last.
            if releases[releases.len() - 1] as i32 - before >= best {
                let (value, offset) = dispatch!(self, highest(releases, word));
                if value - before >= best {
                    best = value - before;
                    place = 64 * index + offset;
                }
            }
            before += word.count_ones() as i32;
        }
        let place = if at_end == best { span.len() } else { place };
        Cut { place, unfilled: (best - first_slot) as u32, light }
    }

    /// Shrinks `span` to the plans to `keep`. Of the others, those to `contract` each take a slot
    /// with them: a plan's release becomes the running maximum of `release − contracted before`.
    #[inline(always)]
    pub(crate) fn contract<Of>(self, span: &mut Span<'_, Of>, keep: &Bits, contract: &Bits) {
        debug_assert_eq!(keep.combine(contract, |kept, gone| kept & gone).count(), 0);
        // Where cost follows position, all but the end stays as it is.
        let whole_words = keep.words().iter().take_while(|&&word| word == u64::MAX).count();
        let keep = &keep.words()[whole_words..];
        let contract = &contract.words()[whole_words..];
        let (_, rest) = span.first(span.len()).split_at(64 * whole_words);
        let kept = dispatch!(self, compact(rest.value, rest.release, keep, Some(contract)));
        *span = span.take(64 * whole_words + kept);
    }

    /// Shrinks `span` to the plans to `keep`, whose releases stay as they are.
    #[inline(always)]
    pub(crate) fn retain<Of>(self, span: &mut Span<'_, Of>, keep: &Bits) {
        // Where cost follows position, all but the start stays where it is.
        let compacted = match keep.last_unset().map_or(0, |last| last + 1) {
            mixed if mixed <= span.len() / 2 => mixed,
            _ => span.len(),
        };
        let front = span.first(compacted);
        let kept = dispatch!(self, compact(front.value, front.release, keep.words(), None));
        if compacted == span.len() {
            *span = span.take(kept);
        } else {
            span.value.copy_within(..kept, compacted - kept);
            span.release.copy_within(..kept, compacted - kept);
            span.take(compacted - kept);
        }
    }

    /// Moves the n-th of `bits` to the place of the n-th set bit of `kept`, as `pdep` does within
    /// a word. That maps bits of the kept plans back to the span that they were kept from.
    #[inline(always)]
    pub(crate) fn deposit(self, bits: &Bits, kept: &Bits) -> Bits {
        dispatch!(self, deposit(bits, kept))
    }

    /// Which of `codes` are closes.
    #[inline(always)]
    pub(crate) fn closes(self, codes: &[u32]) -> Bits {
        dispatch!(self, below(codes, u64::from(CLOSES) << 32)).not()
    }

    /// Writes how many closes lie `before` each of `codes`, and returns how many there are in all.
    pub(crate) fn count_closes(self, codes: &[u32], before: &mut [u32]) -> u32 {
        dispatch!(self, count_closes(codes, before))
    }

    /// The opens that cost at most `price` together with some later close, and the closes that do
    /// with some earlier open.
    pub(crate) fn partnered(self, codes: &[u32], price: u32) -> Bits {
        dispatch!(self, partnered(codes, price))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_instruction_set_matches_the_portable_scans() {
        let plans = prop::collection::vec((0..6usize, 0..3u32), 1..330);
        let masks =
            prop::array::uniform2(prop::array::uniform6(prop_oneof![Just(u64::MAX), any::<u64>()]));
        let cases = (plans, 0..6usize, 0..330u64, 0..3u32, masks);
        crate::mix::for_all(
            3000,
            cases,
            |(plans, pivot_value, pivot_index, spare_slots, masks)| {
                let values = [0, 1, (1 << 31) - 1, 1 << 31, u32::MAX - 1, u32::MAX];
                let pivot = u64::from(values[pivot_value]) << 32 | pivot_index;
                let [keep, other] =
                    masks.map(|words| Bits::from_words(plans.len(), |index| words[index]));
                let contract = other.combine(&keep, |other, keep| other & !keep);
                let mut slots = 0;
                let mut memory: Vec<u32> = plans.iter().map(|plan| values[plan.0]).collect();
                memory.extend(plans.iter().map(|plan| (slots, slots += plan.1).0));
                for contracts in [true, false] {
                    let scan = |isa: Isa| {
                        let mut memory = memory.clone();
                        let mut span = Span::over(&mut memory);
                        let cut = isa.cut(&span, slots + spare_slots, pivot);
                        let price = values[pivot_value].min(u32::MAX - 1);
                        let bits = [
                            isa.closes(span.value),
                            isa.partnered(span.value, price),
                            isa.deposit(&other, &keep),
                        ];
                        let mut before = vec![0; span.len()];
                        let closes = (isa.count_closes(span.value, &mut before), before);
                        if contracts {
                            isa.contract(&mut span, &keep, &contract)
                        } else {
                            isa.retain(&mut span, &keep)
                        }
                        (
                            cut,
                            bits,
                            closes,
                            [span.value, span.release].map(|column| column.to_vec()),
                        )
                    };
                    for isa in Isa::available() {
                        assert_eq!(scan(Isa::Portable), scan(isa), "{isa:?}");
                    }
                }
            },
        );
    }
}
