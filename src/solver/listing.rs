//! From a selection in position order to the numbers of its plans, in arrival order.

use std::ops::Range;

use super::execution::{Cancelled, Execution, Isa, vectorized};
use super::slots::{Bits, for_each_set, in_set_blocks};
use crate::buffer::{Buffer, returnable, returnable_zeros};

/// So many numbers take fresh pages, which need no clearing, and whose faults threads can share.
/// The `scale` benchmark retunes it.
const MIN_FRESH_NUMBERS: usize = 1 << 19;
/// Where fewer than one plan in so many is listed, visiting each set bit beats a table of bytes.
const PLANS_PER_SPARSE_PLAN: usize = 16;
/// The words of the listing that one thread turns into numbers at a time.
const WORDS_PER_SHARE: usize = 1 << 12;

/// A bit for each plan, by arrival.
#[derive(Default)]
pub(crate) struct Listing(Bits);

impl Listing {
    /// The plans that are `chosen` on either axis, whose `arrivals` are the set bits of `members`.
    pub(super) fn new(
        members: &Bits,
        arrivals: [&[u32]; 2],
        chosen: [&Bits; 2],
        execution: &Execution<'_>,
    ) -> Result<Self, Cancelled> {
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

    /// All plans but the `others`.
    pub(super) fn without(others: &Bits) -> Self {
        Self(others.not())
    }

    pub fn has_any_from(&self, index: usize) -> bool {
        self.0.slice(index..self.0.len()).count() > 0
    }

    /// The index of each listed plan.
    pub fn indexes(&self) -> Buffer<u32> {
        let mut indexes = Buffer::scratch(self.count());
        write(self.0.words(), &mut indexes, |index| index as u32);
        indexes
    }

    /// How many plans are listed.
    pub fn count(&self) -> usize {
        vectorized!(Isa::best(), || self.0.count())
    }

    /// How many plans it has a bit for.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Appends the number of each listed plan among those of `indexes`, which start and end with
    /// a word of 64 plans, or at the end.
    pub fn append_numbers(&self, indexes: Range<usize>, numbers: &mut Vec<i64>) {
        debug_assert!(indexes.start.is_multiple_of(64));
        let words = &self.0.words()[indexes.start / 64..indexes.end.div_ceil(64)];
        vectorized!(Isa::best(), || in_set_blocks(words, |start, offsets| {
            let first = (indexes.start + start) as i64 + 1;
            numbers.extend(offsets.iter().map(|&offset| first + i64::from(offset)))
        }));
    }

    /// The number of each listed plan, from 1.
    pub fn numbers(&self, execution: &Execution<'_>) -> Result<Vec<i64>, Cancelled> {
        let words = self.0.words();
        let total = self.count();
        if total < self.0.len() / PLANS_PER_SPARSE_PLAN {
            let mut numbers = returnable(total);
            for_each_set(words, |index| numbers.push(index as i64 + 1));
            return Ok(numbers);
        } else if total < MIN_FRESH_NUMBERS {
            let mut numbers = returnable(total);
            self.append_numbers(0..self.0.len(), &mut numbers);
            return Ok(numbers);
        }
        let mut numbers = returnable_zeros(total);
        let mut room = &mut numbers[..];
        let shares = words.chunks(WORDS_PER_SHARE).zip((1..).step_by(64 * WORDS_PER_SHARE)).map(
            |(words, first)| {
                let count = words.iter().map(|word| word.count_ones() as usize).sum();
                (words, first, room.split_off_mut(..count).expect("counted"))
            },
        );
        execution.each(total, shares.collect(), |(words, first, room): (_, i64, _)| {
            vectorized!(execution.isa, || write(words, room, |index| first + index as i64));
            execution.check()
        })?;
        Ok(numbers)
    }
}

/// Fills `room` with a `value` for each set bit of `words`, by its index.
#[inline(always)]
fn write<T>(words: &[u64], mut room: &mut [T], value: impl Fn(usize) -> T) {
    in_set_blocks(words, |start, offsets| {
        let targets = room.split_off_mut(..offsets.len()).expect("counted").iter_mut();
        targets
            .zip(offsets)
            .for_each(|(target, &offset)| *target = value(start + usize::from(offset)));
    });
}
