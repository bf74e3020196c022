//! From a selection in position order to the numbers of its plans, in arrival order.

use std::ops::Range;

use super::execution::{Execution, Isa, Stopped, vectorized};
use super::slots::{Bits, for_each_set, in_set_blocks};
use crate::memory::{Buffer, OutOfMemory};

/// A bit for each plan, by arrival.
pub(crate) struct Listing(Bits);

impl Listing {
    /// The plans that are `chosen` on either axis, whose `arrivals` are the set bits of `members`.
    pub(crate) fn new(
        members: &Bits,
        arrivals: [&[u32]; 2],
        chosen: [&Bits; 2],
        execution: &Execution<'_>,
    ) -> Result<Self, Stopped> {
        let [x_len, y_len] = arrivals.map(<[u32]>::len);
        let chosen_plans = vectorized!(execution.isa, || chosen[0].count() + chosen[1].count());
        // Where most plans are chosen, it is the others that are looked up.
        let by_the_others = 2 * chosen_plans > x_len + y_len;
        let [mut listed, on_y_axis] = execution.both(x_len.min(y_len), [0, 1], |axis| {
            let mut listed = Bits::filled(members.len(), false);
            let words = listed.words_mut();
            let arrivals = arrivals[axis];
            let others = by_the_others.then(|| chosen[axis].not());
            let places = others.as_ref().unwrap_or(chosen[axis]);
            let list = |place: usize| {
                let arrival = arrivals[place] as usize;
                words[arrival / 64] |= 1 << (arrival % 64);
            };
            vectorized!(execution.isa, move || for_each_set(places.words(), list));
            Ok(listed)
        })?;
        listed.set_from(0, &on_y_axis);
        Ok(Self(if by_the_others {
            members.combine(&listed, |member, other| member & !other)
        } else {
            listed
        }))
    }

    pub fn of_words(words: &[u64]) -> Self {
        Self(Bits::from_words(64 * words.len(), |index| words[index]))
    }

    /// The number of each listed plan, for a caller.
    pub fn numbers(&self) -> Vec<i64> {
        let mut numbers = vec![0; self.count()];
        self.write_numbers(0..self.len(), &mut numbers);
        numbers
    }

    /// How many listed plans have this `index` or a higher one.
    pub fn count_from(&self, index: usize) -> usize {
        let words = self.words().get(index / 64..).unwrap_or_default();
        let before =
            words.first().map_or(0, |word| (word & !(u64::MAX << (index % 64))).count_ones());
        vectorized!(Isa::best(), || words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum::<usize>())
            - before as usize
    }

    /// The bits, with the first plan's lowest.
    pub fn words(&self) -> &[u64] {
        self.0.words()
    }

    /// How many plans are listed.
    pub fn count(&self) -> usize {
        self.count_from(0)
    }

    /// How many plans it has a bit for.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The index of each listed plan.
    pub fn indexes(&self) -> Result<Buffer<u32>, OutOfMemory> {
        let mut indexes = Buffer::scratch(self.count())?;
        self.write(0..self.len(), &mut indexes, |index| index as u32);
        Ok(indexes)
    }

    /// Starts `room` with the number of each listed plan among these `plans`, and returns their
    /// count. The range starts and ends with a word of 64 plans, or at the end.
    pub fn write_numbers(&self, plans: Range<usize>, room: &mut [i64]) -> usize {
        self.write(plans, room, |index| index as i64 + 1)
    }

    #[inline(always)]
    fn write<T>(&self, plans: Range<usize>, room: &mut [T], value: impl Fn(usize) -> T) -> usize {
        debug_assert!(plans.start.is_multiple_of(64));
        let words = &self.0.words()[plans.start / 64..plans.end.div_ceil(64)];
        let mut count = 0;
        let write_block = |start: usize, offsets: &[u8]| {
            let first = plans.start + start;
            let targets = room[count..][..offsets.len()].iter_mut().zip(offsets);
            targets.for_each(|(target, &offset)| *target = value(first + usize::from(offset)));
            count += offsets.len();
        };
        vectorized!(Isa::best(), || in_set_blocks(words, write_block));
        count
    }
}
