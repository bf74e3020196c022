//! A sequence of rising and falling runs in little memory: nothing for consecutive values, and a
//! byte for a small step.
//!
//! The size of each step within a run is a base-128 varint. No step is 0, so a 0 announces a count
//! of steps of 1. No other varint ends in a zero byte, so the steps can be read backwards too.

use std::ops::Range;

use crate::memory::{BufferList, OutOfMemory};

/// Fewer steps of 1 take no more room one by one than as a count.
const MIN_COUNTED_ONES: u64 = 3;
/// New steps gather until they take this many bytes, since appending to a `BufferList` is slow.
const STAGED_BYTES: usize = 1 << 12;
/// `look_up` tests this many plan numbers at once for lying in one range of consecutive values.
const NUMBERS_PER_TEST: usize = 64;

/// Values that rise or fall strictly.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub first: i64,
    pub last: i64,
    /// The index of the first value in the whole sequence.
    start: usize,
    /// Where the run's steps begin among all bytes.
    offset: usize,
}

impl Run {
    pub fn falls(&self) -> bool {
        self.last < self.first
    }

    /// Whether the run can go on with `value`.
    #[inline]
    fn accepts(&self, value: i64) -> bool {
        value > self.last && self.last >= self.first || value < self.last && self.last <= self.first
    }
}

#[derive(Default)]
pub(super) struct Runs {
    pub runs: Vec<Run>,
    /// The encoded steps that can be read. Those in `staged` follow them, and then `ones` steps of 1.
    steps: BufferList<u8>,
    staged: Vec<u8>,
    ones: u64,
    len: usize,
}

impl Runs {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that grows with the values. That leaves out the first run's own few bytes.
    pub fn bytes(&self) -> usize {
        self.steps.len() + self.staged.len() + self.runs.len().saturating_sub(1) * size_of::<Run>()
    }

    pub fn resident_bytes(&self) -> usize {
        self.bytes() - self.steps.len() + self.steps.resident_bytes()
    }

    /// Adds every value from `first` to `last`, upwards or downwards.
    #[inline]
    pub fn push_consecutive(&mut self, first: i64, last: i64) -> Result<(), OutOfMemory> {
        self.push(first);
        if first != last {
            // The second value settles which way the run goes, in a new run if need be.
            self.push(if first < last { first + 1 } else { first - 1 });
            let rest = first.abs_diff(last) - 1;
            self.runs.last_mut().expect("just pushed").last = last;
            self.len += rest as usize;
            self.ones += rest;
        }
        if self.staged.len() >= STAGED_BYTES { self.seal() } else { Ok(()) }
    }

    /// Makes all steps so far readable.
    pub fn seal(&mut self) -> Result<(), OutOfMemory> {
        self.write_ones();
        self.steps.extend(&self.staged).map(|()| self.staged.clear())
    }

    #[inline]
    fn push(&mut self, value: i64) {
        match self.runs.last_mut().filter(|run| run.accepts(value)) {
            Some(run) => match value.abs_diff(std::mem::replace(&mut run.last, value)) {
                1 => self.ones += 1,
                step => {
                    self.write_ones();
                    self.write_varint(step);
                }
            },
            None => {
                self.write_ones();
                let offset = self.steps.len() + self.staged.len();
                self.runs.push(Run { first: value, last: value, start: self.len, offset });
            }
        }
        self.len += 1;
    }

    fn write_ones(&mut self) {
        match std::mem::take(&mut self.ones) {
            ones @ ..MIN_COUNTED_ONES => (0..ones).for_each(|_| self.staged.push(1)),
            ones => [0, ones].into_iter().for_each(|number| self.write_varint(number)),
        }
    }

    fn write_varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.staged.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.staged.push(number as u8);
    }
}

/// Consecutive values of one run.
#[derive(Clone, Copy)]
pub(super) struct Consecutive {
    pub low: i64,
    pub high: i64,
    /// The index of `low` in the whole sequence.
    low_index: usize,
    pub falls: bool,
}

impl Consecutive {
    pub fn index_of(&self, value: i64) -> usize {
        let above = value.abs_diff(self.low) as usize;
        if self.falls { self.low_index - above } else { self.low_index + above }
    }
}

impl Runs {
    /// A function from an index to its value. Ask for indexes in ascending order.
    pub fn reader(&self) -> impl FnMut(usize) -> i64 {
        let mut cursor = RunCursor::new(self);
        move |index| {
            cursor.read_past(index);
            cursor.value_at(index)
        }
    }

    /// Replaces ascending `numbers`, which count the values from 1, with those values.
    pub fn look_up(&self, numbers: &mut [i64]) {
        let mut cursor = RunCursor::new(self);
        for numbers in numbers.chunks_mut(NUMBERS_PER_TEST) {
            cursor.read_past(numbers[0] as usize - 1);
            let are_all_read = numbers[numbers.len() - 1] as usize <= cursor.read;
            for number in numbers {
                // The compiler makes two loops of this, and one of them vectorises.
                if !are_all_read {
                    cursor.read_past(*number as usize - 1);
                }
                *number = cursor.value_at(*number as usize - 1);
            }
        }
    }

    /// The values of one run, from the lowest up.
    pub(super) fn ranges(&self, run_index: usize) -> impl Iterator<Item = Consecutive> {
        let run = self.runs[run_index];
        let falls = run.falls();
        let end = self.runs.get(run_index + 1).map_or(self.len, |next| next.start);
        let low = run.first.min(run.last);
        let lowest = Consecutive {
            low,
            high: low,
            low_index: if falls { end - 1 } else { run.start },
            falls,
        };
        let mut strides = self.strides_of(run_index);
        std::iter::successors(Some(lowest), move |below| {
            let stride = if falls { strides.next_back() } else { strides.next() }?;
            let high = below.high.wrapping_add(stride.distance as i64);
            let below_index = below.index_of(below.high);
            let low_index = if falls { below_index - 1 } else { below_index + 1 };
            Some(Consecutive { low: high - (stride.count as i64 - 1), high, low_index, falls })
        })
    }

    fn strides_of(&self, run_index: usize) -> Strides<'_> {
        let end = self.runs.get(run_index + 1).map_or(self.steps.len(), |next| next.offset);
        Strides { bytes: &self.steps, unread: self.runs[run_index].offset..end }
    }
}

/// A place in the values, which only moves on.
struct RunCursor<'a> {
    runs: &'a Runs,
    next_run: usize,
    strides: Strides<'a>,
    /// The number of values that have been read. They end in consecutive ones, which lead up or down
    /// to `last`.
    read: usize,
    last: i64,
    falls: bool,
}

impl<'a> RunCursor<'a> {
    fn new(runs: &'a Runs) -> Self {
        debug_assert!(runs.staged.is_empty() && runs.ones == 0, "the runs are sealed");
        let strides = Strides { bytes: &runs.steps, unread: 0..0 };
        Self { runs, next_run: 0, strides, read: 0, last: 0, falls: false }
    }

    #[inline(always)]
    fn read_past(&mut self, index: usize) {
        while self.read <= index {
            if let Some(stride) = self.strides.next() {
                self.read += stride.count;
                self.last = self.last.wrapping_add(self.signed(stride.distance as i64));
            } else {
                let run = &self.runs.runs[self.next_run];
                self.strides = self.runs.strides_of(self.next_run);
                self.next_run += 1;
                self.read += 1;
                self.last = run.first;
                self.falls = run.falls();
            }
        }
    }

    /// The value at `index`, which is among the consecutive ones that were read last.
    #[inline(always)]
    fn value_at(&self, index: usize) -> i64 {
        self.last - self.signed((self.read - 1 - index) as i64)
    }

    #[inline(always)]
    fn signed(&self, distance: i64) -> i64 {
        if self.falls { distance.wrapping_neg() } else { distance }
    }
}

/// What one entry of the encoding stands for: one step of any size, or many steps of 1.
struct Stride {
    /// The number of steps.
    count: usize,
    /// How far they lead together.
    distance: u64,
}

/// Decodes the steps of one run, from either end.
struct Strides<'a> {
    bytes: &'a BufferList<u8>,
    unread: Range<usize>,
}

impl Strides<'_> {
    #[inline]
    fn next(&mut self) -> Option<Stride> {
        match self.first_varint()? {
            0 => self.first_varint().map(|ones| Stride { count: ones as usize, distance: ones }),
            distance => Some(Stride { count: 1, distance }),
        }
    }

    #[inline]
    fn next_back(&mut self) -> Option<Stride> {
        let mut distance = u64::from(self.bytes.get(self.unread.next_back()?));
        while let Some(byte) = self.last_byte_if(|byte| byte >= 0x80) {
            distance = distance << 7 | u64::from(byte & 0x7F);
        }
        let is_a_count = self.last_byte_if(|byte| byte == 0).is_some();
        Some(Stride { count: if is_a_count { distance as usize } else { 1 }, distance })
    }

    #[inline]
    fn first_varint(&mut self) -> Option<u64> {
        let mut number = 0;
        let mut shift = 0;
        loop {
            let byte = self.bytes.get(self.unread.next()?);
            number |= u64::from(byte & 0x7F) << shift;
            shift += 7;
            if byte < 0x80 {
                return Some(number);
            }
        }
    }

    #[inline]
    fn last_byte_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let byte = self.bytes.get(self.unread.clone().next_back()?);
        self.unread.end -= usize::from(is_wanted(byte));
        is_wanted(byte).then_some(byte)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mix::mix;

    /// Asserts that `values` come back, forwards and by ranges. Returns the bytes that they took.
    fn bytes_of(values: &[i64]) -> usize {
        let mut runs = Runs::default();
        values.iter().for_each(|&value| runs.push_consecutive(value, value).unwrap());
        let bytes = runs.bytes();
        runs.seal().unwrap();
        for stride in [1, 7] {
            let mut read = runs.reader();
            assert!((0..values.len()).step_by(stride).all(|index| read(index) == values[index]));
            let mut numbers: Vec<_> = (1..=values.len() as i64).step_by(stride).collect();
            runs.look_up(&mut numbers);
            assert!(numbers.iter().eq(values.iter().step_by(stride)));
        }
        let mut seen = 0;
        for range in (0..runs.runs.len()).flat_map(|run| runs.ranges(run)) {
            for value in range.low..=range.high {
                assert_eq!(values[range.index_of(value)], value);
                seen += 1;
            }
        }
        assert_eq!(seen, values.len());
        bytes
    }

    #[test]
    fn values_come_back_at_the_stated_sizes() {
        for sign in [1, -1] {
            let with_steps = |most: u64| {
                let steps =
                    (0..3_000_000).map(move |index| sign * (1 + (mix(index) % most) as i64));
                steps
                    .scan(-5, |sum, step| Some(std::mem::replace(sum, *sum + step)))
                    .collect::<Vec<_>>()
            };
            assert_eq!(bytes_of(&with_steps(1)), 0);
            assert!(bytes_of(&with_steps(2)) <= 3_000_000);
            assert!(bytes_of(&with_steps(127)) <= 3_000_000);
            bytes_of(&with_steps(1 << 40));
        }
        bytes_of(&[i64::MIN, i64::MIN + 1, -1, i64::MAX - 1, i64::MAX]);
        bytes_of(&[i64::MIN, i64::MAX, i64::MAX, i64::MIN, 0, 0, 3, 2, 1, 0]);
    }
}
